"""A fit's points, from files, rows or columns of any spelling, into the columns that a study holds."""

import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ...core.mistakes import StudyError, at, choice, quoted, table, text
from ...models.fit.columns import MOST_POINTS, Columns, columns_of, count_predictors
from ...models.fit.equations import FRAMES, MODELS, SHAPE_NAMES
from ...quantities.units import unit
from ..tables.account import stored_account
from ..tables.numbers import PLAIN
from ..tables.table import Row, Table
from ..tables.vocabulary import split_unit, squeezed
from ..text import read_bytes
from .from_tables import array
from .held_files import chosen_of_lists, held_files
from .point_files import PointFile, point_file, read_further, read_points, with_units


def model_name(spec: Mapping[str, Any]) -> str:
    if "model" not in spec:
        raise StudyError(f"a fit needs a model: one of {', '.join(MODELS[:-1] + SHAPE_NAMES)}; or equations.")
    with at("model"):
        return choice(spec["model"], MODELS + SHAPE_NAMES, "model")


def _is_embedded(given: object, columns: Columns) -> bool:
    return isinstance(given, dict) and set(columns.coordinates) <= set(given) <= set(columns.known)


def _cell(value: object) -> str:
    if isinstance(value, float):
        # An exponent keeps 1.234 from being taken for a thousand and more.
        is_whole = value.is_integer() and abs(value) < 1e15
        return "" if math.isnan(value) else f"{value:.0f}" if is_whole else f"{value:.17e}"
    return str(value).strip()


def as_file(name: str, given: object, folder: Path | None, sheet: str | None) -> PointFile:
    if isinstance(given, PointFile):
        return given
    if isinstance(given, str):
        if folder is None:
            raise StudyError("this study may not name files. It must hold its points.", name)
        with at(given):
            data = read_bytes(folder / given)
        return point_file(given, data, sheet)
    with at(name):
        if isinstance(given, list):
            header = list(dict.fromkeys(key for row in given for key in table(row)))
            given = {key: [row.get(key, "") for row in given] for key in header}
        columns = table(given)
        lengths = {len(column) if isinstance(column, list) else -1 for column in columns.values()}
        if len(lengths) != 1 or not 0 < min(lengths) <= MOST_POINTS:
            raise StudyError(f"expected a file's name, or columns of equal length with 1 to {MOST_POINTS:,} points.")
        rows = tuple(Row(k, tuple(map(_cell, cells))) for k, cells in enumerate(zip(*columns.values(), strict=True), 1))
        headings, units = zip(*map(split_unit, columns), strict=True)
    return PointFile(name, Table(headings, units, rows, word="row"))


def origin_of(spec: Mapping[str, Any]) -> dict[str, Any]:
    """The study's `read_from`, checked: what was read, and how."""
    with at("read_from"):
        origin = dict(table(spec.get("read_from", {}), ("file", "columns", "units", "notes", "account")))
        if not isinstance(notes := origin.get("notes", []), list):
            raise StudyError("expected a list of sentences.", "notes")
        for words in (*notes, *table(origin.get("columns", {})).values(), *table(origin.get("units", {})).values()):
            text(words)
        with at("account"):
            return origin | ({"account": stored_account(origin["account"])} if "account" in origin else {})


def _with_entries(spec: Mapping[str, Any], entries: Mapping[str, Any]) -> dict[str, Any]:
    """The study with what `read_points` gave. A unit that the study states stays, unless the file has another."""
    whole = {key: value for key, value in spec.items() if key not in ("columns", "units", "sheet")} | dict(entries)
    origin = whole["read_from"]
    for frame in (frame for frame in FRAMES if frame in entries):
        with at(frame):
            symbol, stated = entries[frame]["unit"], dict(table(spec.get(frame, {})))
            if stated.get("unit", symbol) != symbol == "m":
                raise StudyError(f"the points were read in metres, not in {quoted(stated['unit'])}.", "unit")
            if "unit" not in stated and (written := origin.get("units", {}).get(frame)):
                stated = _in_written_unit(stated, written)
                if "covariance" in stated or stated != spec.get(frame, {}):
                    _note(origin, f"The {frame}'s bare sigmas and radii were taken in {written}, like its coordinates.")
            whole[frame] = {"unit": symbol, **stated}
    if squeezed(origin["columns"].get("source_x", "")) == "sourcex" and whole.get("source", {}).get("unit") == "px":
        stated = dict(table(spec.get("source", {})))
        if "unit" not in stated and re.search(r"\d ?([mck]?m|ft\w*)\b", str(list(stated.values()))):
            whole["source"]["unit"] = "m"
            _note(
                origin, "The source's uncertainty is a length, so sourceX and sourceY were taken as metres, not pixels."
            )
            for column in (column for column in origin["account"][0]["columns"] if column["unit"] == "px"):
                column |= {"unit": "m", "why": "its sigma is a length"}
    return whole


def _note(origin: dict[str, Any], note: str) -> None:
    origin["notes"] = [*origin.get("notes", []), note]


def _in_written_unit(stated: Mapping[str, Any], symbol: str) -> dict[str, Any]:
    """A frame's entry, with its bare numbers in the unit that the file's coordinates had before they became metres."""

    def with_unit(size: Any) -> Any:
        if isinstance(size, list):
            return list(map(with_unit, size))
        return f"{size} {symbol}" if PLAIN.fullmatch(str(size).strip()) else size

    sizes = ("sigma", "radius", "core", "left_radius", "right_radius")
    found = {key: with_unit(entry) if key in sizes else entry for key, entry in stated.items()}
    if isinstance(found.get("systematic"), dict):
        found["systematic"] = _in_written_unit(found["systematic"], symbol)
    if "covariance" in found:
        with at("covariance"):
            found["covariance"] = (array(found["covariance"]) * unit(symbol).factor ** 2).tolist()
    return found


def _joined(first: Mapping[str, list[Any]], second: Mapping[str, list[Any]]) -> dict[str, list[Any]]:
    """Further points from the table of points, and from a table of their own."""
    sizes = [len(next(iter(part.values()))) for part in (first, second)]
    joined: dict[str, list[Any]] = {}
    for role in dict.fromkeys([*first, *second]):
        for part, size in zip((first, second), sizes, strict=True):
            default = [str(k + 1) for k in range(size)] if role == "name" else [role == "enable" or 0.0] * size
            joined[role] = joined.get(role, []) + part.get(role, default)
    return joined


def _of_files(spec: Mapping[str, Any], model: str) -> dict[str, Any]:
    """The keys that name the study's own `files`, as `points` and `further` name files beside it."""
    files = held_files(spec, model)
    entries: dict[str, Any] = {"further": files["further"]} if "further" in files else {}
    if "points" in files:
        return entries | {"points": files["points"], "columns": dict(files["points"].chosen)}
    if lacking := [frame for frame in FRAMES if frame not in files]:
        raise StudyError(f"the {lacking[0]}'s list of points is missing.")
    return entries | {"points": {frame: files[frame] for frame in FRAMES}, "columns": chosen_of_lists(files)}


def embed_points(spec: Mapping[str, Any], folder: Path | None) -> dict[str, Any]:
    model = model_name(spec)
    if "points" not in spec and "files" in spec:
        spec = {**spec, **_of_files(spec, model)}
    if "points" not in spec:
        raise StudyError('a fit needs its points, as in points = "points.csv".')
    whole, given, from_table = dict(spec), spec["points"], None
    with at("sheet"):
        sheet = text(spec["sheet"]) if "sheet" in spec else None
    columns = columns_of(model, count_predictors(given) if isinstance(given, dict) else 1)
    if is_fresh := "columns" in spec or "units" in spec or not _is_embedded(given, columns):
        with at("columns"):
            chosen = table(spec.get("columns", {}))
        with at("units"):
            units = table(spec.get("units", {}))
        if isinstance(given, dict) and set(given) == set(FRAMES):
            files = [as_file(f"points.{frame}", given[frame], folder, sheet) for frame in FRAMES]
        else:
            files = [as_file("points", given, folder, sheet)]
        entries = read_points(model, with_units(files, units), chosen)
        from_table = entries.get("further")
        whole = _with_entries(spec, entries)
    if "further" in spec:
        further, columns = spec["further"], columns_of(model, count_predictors(whole["points"])).of_further
        if not _is_embedded(further, columns) or (is_fresh and "source" in whole["read_from"].get("units", {})):
            further, whole["read_from"] = read_further(
                model, as_file("further", further, folder, None), origin_of(whole)
            )
        whole["further"] = _joined(from_table, further) if from_table else further
    return whole
