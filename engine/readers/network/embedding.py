"""A network's files inside a study: each is a table with its `name`, its `text` and any `notes` from reading it.

A table may also have `columns` and `units`, which correct how it is read. One that a page has taken from a workbook
of several sheets keeps that `workbook` in base 64, and the name of its `sheet`.
"""

import codecs
import os
import re
import unicodedata
from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any

from ...core.caches import recent
from ...core.mistakes import StudyError, at, choice, flag, quoted, suggestion, table, text
from ...models.network.survey import AXES, Survey
from ..field import formats
from ..tables.cells import is_workbook
from ..tables.table import units_by_table
from ..text import check_size, decode, read_bytes
from .corrections import read_renamed
from .gama import read_gama
from .headings import ROLES
from .sheet import File, OfCrs, Sheet
from .tables import read_tables
from .workbooks import as_text, sheet_text

FILE_KEYS = ("network", "points", "observations")
SUFFIXES = (".gkf", ".xml", *formats.SUFFIXES, ".xlsx")  # of the files that can hold a whole network
_CHOICES = ("columns", "units")
_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,200}?encoding\s*=\s*["']([\w.-]{1,30})["']""")


def embedded(name: str, data: bytes, key: str, *, alone: bool = False) -> dict[str, Any]:
    """The file for one of FILE_KEYS. A workbook that comes `alone` must hold both tables."""
    with at(name):
        check_size(data)
        is_sheet = key != "network" and is_workbook(data)
        contents, notes = sheet_text(data, key, alone=alone) if is_sheet else decoded(data)
    return {"name": name, "text": contents} | ({"notes": notes} if notes else {})


def decoded(data: bytes) -> tuple[str, list[str]]:
    """XML's declared encoding counts only for bytes that are not UTF-8, as editors do not keep it up to date."""
    if declared := _DECLARED.match(data):
        for encoding in ("utf-8", re.sub(r"(?i)^cp-", "cp", declared[1].decode())):
            try:
                if codecs.lookup(encoding).name.startswith(("utf-8", "iso8859", "cp", "koi8", "gb", "euc", "shift")):
                    return decode(data.decode(encoding).encode())
            except (LookupError, UnicodeError):
                continue
    return decode(data)


def embedded_table(name: str, source: Any) -> dict[str, Any]:
    """A table from a path, a pandas table, a list of rows as dicts, or a dict of columns."""
    if isinstance(source, str | os.PathLike):
        with at(str(source)):
            data = read_bytes(Path(source))
        return embedded(Path(source).name, data, name)
    if hasattr(source, "reset_index"):
        source = (source.reset_index() if source.index.name else source).to_dict("list")
    with at(name):
        if isinstance(source, Mapping):
            if len({len(column) if hasattr(column, "__len__") else -1 for column in source.values()} | {-1}) != 2:
                raise StudyError("expected columns of equal length.")
            source = [dict(zip(source, row, strict=True)) for row in zip(*source.values(), strict=True)]
        if not isinstance(source, list | tuple):
            raise StudyError("expected a file's name, a table or a list of rows.")
        header = list(dict.fromkeys(key for row in source for key in table(row)))
    return {"name": name, "text": as_text([header, *([row.get(key) for key in header] for row in source)])}


def spec_of_file(name: str, data: bytes) -> dict[str, Any]:
    """The study of any one file that holds a network: gama-local XML, a field file, or a workbook with both tables."""
    short, keys = Path(name).name, ["network"]
    if is_workbook(data):
        keys = ["points", "observations"]
    elif formats.is_field_file(short, embedded(short, data, "network")["text"]):
        keys = ["observations"]
    return {"format": 1, "kind": "network", "title": Path(name).stem} | {
        k: embedded(short, data, k, alone=True) for k in keys
    }


def spec_of_tables(points: Any, observations: Any, **keys: Any) -> dict[str, Any]:
    """The study of two tables, each a path, a pandas table, a list of dicts or a dict of columns.

    A field file may stand for the observations, before or after its control points, which may then be None.
    """
    if isinstance(points, str | os.PathLike) and Path(points).suffix.lower() in formats.SUFFIXES:
        points, observations = observations, points
    given = {"points": points, "observations": observations}
    tables = {key: embedded_table(key, source) for key, source in given.items() if source is not None}
    return {"format": 1, "kind": "network", **tables, **keys}


def embed(spec: Mapping[str, Any], folder: Path | None) -> dict[str, Any]:
    """The study with its files' contents in place of their names."""
    whole = dict(spec)
    for key in FILE_KEYS:
        entry = spec.get(key)
        chosen = {part: choice for part, choice in entry.items() if part != "file"} if isinstance(entry, dict) else {}
        if isinstance(name := entry.get("file") if isinstance(entry, dict) else entry, str):
            if folder is None:
                raise StudyError("this study may not name files. It must hold their text.", key)
            with at(key):
                with at(name):
                    data = read_bytes(folder / name)
                whole[key] = embedded(Path(name).name, data, key) | chosen
        elif isinstance(spec.get(key), list) and key != "network":
            whole[key] = embedded_table(key, spec[key])
    return whole


def file_of(spec: Mapping[str, Any], key: str) -> File:
    with at(key):
        entry = table(spec[key], ("name", "text", "notes", "columns", "units", "workbook", "sheet"))
        notes = entry.get("notes", [])
        if "text" not in entry or not isinstance(notes, list):
            raise StudyError("expected a file's name, or a table with its text.")
        columns, units = (
            tuple((k, str(choice)) for k, choice in table(entry.get(part, {})).items()) for part in _CHOICES
        )
        # macOS may write ü as two characters, and a point's name must match whichever way it was typed.
        contents = unicodedata.normalize("NFC", text(entry["text"]))
        file = File(text(entry.get("name", key)), contents, tuple(map(text, notes)), columns, units)
    with at("renamed"):
        return file._replace(renamed=read_renamed(spec.get("renamed", {})))


def with_choices(spec: Mapping[str, Any], columns: Mapping[str, object], units: Mapping[str, object]) -> dict[str, Any]:
    """The study with the user's columns and units, each in the table that it fits or whose name it starts with."""
    whole = dict(spec)
    if not columns and not units:
        return whole
    files = {key: file_of(spec, key) for key in ROLES if key in spec}
    files = {key: file for key, file in files.items() if not formats.is_field_file(file.name, file.text)}
    if not files:
        raise StudyError("columns and units can be chosen only for tables.")
    tables = {f"{key}.": Sheet(file, key).table for key, file in files.items()}
    shared = {key: units[key] for key in ("lengths", "angles") if key in units}
    shares = units_by_table(tables, {key: symbol for key, symbol in units.items() if key not in shared})
    chosen: dict[str, dict[str, object]] = {key: {} for key in files}
    for name, column in columns.items():
        prefix, _, role = name.rpartition(".")
        with at(f"columns.{name}"):
            meant = [key for key in files if prefix in ("", key) and role in ROLES[key]]
            if not meant:
                raise StudyError(f"there is no such role.{suggestion(role, [r for key in files for r in ROLES[key]])}")
            meant = [key for key in meant if str(column) in tables[f"{key}."].header] or meant
            if len(meant) > 1:
                raise StudyError(f"both tables have this role. Write points.{role} or observations.{role}.")
        chosen[meant[0]][role] = column
    for key, symbols in zip(files, shares, strict=True):
        whole[key] = spec[key] | {
            part: choices for part, choices in zip(_CHOICES, (chosen[key], shared | symbols), strict=True) if choices
        }
    return whole


def in_network_file(spec: Mapping[str, Any]) -> AbstractContextManager[None]:
    """Names the XML file in a mistake. A place in a table holds its file's name already."""
    return at(file_of(spec, "network")[0]) if "network" in spec else nullcontext()


def survey_of(spec: Mapping[str, Any], crs: OfCrs | None = None, faces_apart: bool = False) -> Survey:
    """The same files give the same object, which nobody may change.

    Bare coordinates follow the study's `crs`. `faces_apart` keeps a field file's faces unmeaned.
    """
    given = [key for key in FILE_KEYS if key in spec]
    if given == ["network"]:
        if stray := [key for key in ("axes", "clockwise") if key in spec]:
            raise StudyError("this belongs to tables; gama-local XML states it on <network>.", stray[0])
        file = file_of(spec, "network")
        with at(file[0]):
            return _of_gama(file)
    with at("axes"):
        axes = choice(spec["axes"], AXES, "axes") if "axes" in spec else None
    with at("clockwise"):
        clockwise = flag(spec.get("clockwise", True))
    if "observations" in given and "network" not in given and formats.is_field_file(*file_of(spec, "observations")[:2]):
        control = file_of(spec, "points") if "points" in spec else None
        return _of_field(file_of(spec, "observations"), control, axes, crs, faces_apart)
    if given != ["points", "observations"]:
        raise StudyError("a network study needs either 'network' (gama-local XML), or 'points' and 'observations'.")
    return _of_tables(file_of(spec, "points"), file_of(spec, "observations"), axes, clockwise, crs)


@recent
def _of_gama(file: File) -> Survey:
    if (start := file.text.lstrip()[:200]) and "<" not in file.text:
        raise StudyError(
            f"this is neither gama-local XML nor a field file: it starts with {quoted(start.splitlines()[0])}. "
            f"{formats.READABLE}. A table needs a second one beside it: first the points, then the observations."
        )
    survey = read_gama(file.text, dict(file.renamed))
    survey.warnings += file[2]
    return survey


@recent
def _of_tables(points: File, observations: File, axes: str | None, clockwise: bool, crs: OfCrs | None) -> Survey:
    survey = read_tables(points, observations, axes, clockwise, crs)
    survey.warnings += _notes(points, observations)
    return survey


@recent
def _of_field(job: File, points: File | None, axes: str | None, crs: OfCrs | None, faces_apart: bool) -> Survey:
    control = read_tables(points, None, axes, True, crs) if points else None
    with at(job[0]):
        survey = formats.read_field(*job[:2], control, faces_apart, dict(job.renamed))
    if control:
        survey.account = survey.account or control.account
    said = [*(control.warnings if control else ()), *_notes(points, job)]
    survey.warnings += [line for line in said if line not in survey.warnings]
    return survey


def _notes(*files: File | None) -> list[str]:
    return [f"{file[0]}: {note}" for file in files if file for note in file[2]]
