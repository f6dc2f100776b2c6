"""Point files as the entries of a fit study: one table with both frames, a QGIS .points file, or two lists."""

import math
import re
from collections.abc import Mapping
from pathlib import PurePath
from typing import Any, NamedTuple

import numpy as np

from ...core.mistakes import StudyError, at, named
from ...models.fit.basis import mirrored
from ...models.fit.columns import MOST_POINTS
from ...models.fit.equations import FRAMES, TRANSFORMATIONS
from ...models.fit.points import repeated
from ..tables.table import Table, read_table
from .columns import ASK, Assignment, assign
from .headings import is_known
from .values import read_values

Lists = dict[str, list[Any]]


class PointFile(NamedTuple):
    name: str
    table: Table
    map_unit: str = ""  # from the reference system that a QGIS file states


def point_file(name: str, data: bytes | str, sheet: str | None = None) -> PointFile:
    with at(name):
        table = read_table(data, is_known, sheet)
        if len(table.rows) > MOST_POINTS:
            raise StudyError(f"there are {len(table.rows):,} points; the limit is {MOST_POINTS:,}.")
    start = data[:20_000].decode("latin-1") if isinstance(data, bytes) else data[:20_000]
    if system := re.search(r"^\W{0,4}#CRS: *(\w+)(.*)", start):
        feet = "foot" in system[2].rpartition("LENGTHUNIT")[2][:40].lower()
        return PointFile(name, table, "deg" if system[1] in ("GEOGCRS", "GEOGCS") else "ft" if feet else "")
    return PointFile(name, table)


def _of_frame(role: str, frame: str) -> str:
    """A list's columns are read as a source's, whichever frame they are of."""
    return role.replace("source", frame)


def assignments(model: str, files: list[PointFile], chosen: Mapping[str, object]) -> list[Assignment]:
    """Each file's columns. Of two lists, the second takes the `chosen` columns of the target."""
    if len(files) == 1:
        with at(files[0].name):
            return [assign(files[0].table, model, chosen)]
    if model not in TRANSFORMATIONS:
        raise StudyError(f"two lists of points make a transformation. For the model '{model}' give one table.")
    found = []
    for file, frame, other in zip(files, FRAMES, FRAMES[::-1], strict=True):
        own = {role.replace(frame, "source"): column for role, column in chosen.items() if other not in role}
        own = {role.removeprefix("source_") if role == "source_name" else role: column for role, column in own.items()}
        with at(file.name):
            found.append(assign(file.table, model, own, one_frame=True))
    return found


def taken(found: list[Assignment]) -> dict[str, str]:
    """The file's column for each of ours, as `chosen` columns are written."""
    if len(found) == 1:
        return {role: found[0].label(role) for role in found[0].columns.known if role in found[0].roles}
    return {
        _of_frame("source_name" if role == "name" else role, frame): own.label(role)
        for own, frame in zip(found, FRAMES, strict=True)
        for role in own.columns.known
        if role in own.roles
    }


def _matched(files: list[PointFile], lists: list[Lists], notes: list[str]) -> Lists:
    """One table from two lists. A point that is in only one of them gets NaN in the other frame."""
    places: list[dict[str, int]] = []
    for file, own in zip(files, lists, strict=True):
        if "name" not in own:
            raise StudyError(
                f"two lists are matched by name, and this one has no column of names. {ASK}name=1.", file.name
            )
        places.append({name: k for k, name in reversed(list(enumerate(own["name"])))})
        if twice := repeated(own["name"]):
            notes.append(f"A name is repeated in {PurePath(file.name).name}: {named(twice)}. Its first row was used.")
    if not places[0].keys() & places[1].keys():
        examples = "; ".join(f"{file.name} has {named(own['name'], 3)}" for file, own in zip(files, lists, strict=True))
        raise StudyError(f"the two lists have no point's name in common: {examples}.")
    names = list(dict.fromkeys(lists[0]["name"] + lists[1]["name"]))
    merged: Lists = {"name": names}
    for frame, own, place in zip(FRAMES, lists, places, strict=True):
        for role, column in own.items():
            if role == "enable":
                before = merged.get(role, [True] * len(names))
                merged[role] = [
                    on and (name not in place or column[place[name]]) for name, on in zip(names, before, strict=True)
                ]
            elif role != "name":
                merged[_of_frame(role, frame)] = [column[place[name]] if name in place else math.nan for name in names]
    return merged


def _further(columns: Lists, rows: list[int]) -> Lists:
    """Those rows' source columns. One that is empty throughout is left out, so that the frame's sigma holds."""
    further: Lists = {}
    for role, column in columns.items():
        own = [column[k] for k in rows]
        if role in ("name", "enable"):
            further[role] = own
        elif re.search(r"source|^(sigma_|radius_)?x\d*$", role) and not (
            role.startswith(("sigma", "radius", "rho")) and np.isnan(own).all()
        ):
            further[role] = [0.0 if math.isnan(v) and role.startswith(("sigma", "radius", "rho")) else v for v in own]
    return further


def _orient(model: str, found: list[Assignment], points: Lists) -> dict[str, str] | None:
    """Where only one frame's headings name east and north, the columns to choose if its x has to be north."""
    if model not in TRANSFORMATIONS or model == "affine":
        return None
    axes = "xyz"[: len(found[0].columns.source)]
    sides = [(found[0], "source"), (found[-1], "target" if len(found) == 1 else "source")]
    compass = [own.headings[own.roles[f"{frame}_x"]].compass for own, frame in sides]
    if compass[0] == compass[1]:
        return None
    used = np.array(points.get("enable", [True] * len(points["source_x"])), bool)
    source, target = (np.array([points[f"{frame}_{axis}"] for axis in axes]).T[used] for frame in FRAMES)
    frame, columns = FRAMES[compass.index(True)], taken(found)
    east, north = columns[f"{frame}_x"], columns[f"{frame}_y"]
    if len(source) < len(axes) or (verdict := mirrored(source, target)) is False:
        return None
    if verdict is None:
        raise StudyError(
            f"the {frame} has east and north, but nothing tells which of them the other frame's x points to, and "
            f"these points cannot show it. {ASK}'{frame}_x={east},{frame}_y={north}' if x points east, or "
            f"'{frame}_x={north},{frame}_y={east}' if it points north."
        )
    return {f"{frame}_x": north, f"{frame}_y": east}


def read_points(model: str, files: list[PointFile], chosen: Mapping[str, object]) -> dict[str, Any]:
    """The entries `points`, `further` and `read_from` of a study, and each frame's unit under `source` and `target`."""
    found, notes, lists = assignments(model, files, chosen), [], []
    units: dict[str, str] = {}
    for file, own, frame in zip(files, found, FRAMES, strict=False):
        with at(file.name):
            values = read_values(own)
        lists.append(values.columns)
        units |= {_of_frame(role, frame): symbol for role, symbol in values.units.items()}
        prefix = f"{PurePath(file.name).name}: " * (len(files) > 1)
        notes += [prefix + note for note in (*file.table.notes, *own.notes, *values.notes)]
    columns = lists[0] if len(files) == 1 else _matched(files, lists, notes)
    first = found[0].columns.source[0]
    count, last = len(columns[first]), "target_x" if model in TRANSFORMATIONS else "y"
    switches, names = columns.get("enable", [True] * count), columns.get("name", [str(k + 1) for k in range(count)])
    lacking = [[k for k in range(count) if math.isnan(columns[role][k]) and switches[k]] for role in (first, last)]
    rows = sorted(set(range(count)) - {*lacking[0], *lacking[1]})
    if len(rows) < count:
        columns = {"name": names} | columns
    entries: dict[str, Any] = {"points": {role: [column[k] for k in rows] for role, column in columns.items()}}
    source, target = FRAMES if model in TRANSFORMATIONS else ("x", "y")
    if beyond := sorted(set(lacking[1]) - set(lacking[0])):
        entries["further"] = _further(columns, beyond)
        notes.append(f"These points have no {target}, so it is computed for them: {named([names[k] for k in beyond])}.")
    if lacking[0]:
        notes.append(f"These points have no {source} and were left out: {named([names[k] for k in lacking[0]])}.")

    if not any(role.startswith(("source_", "target_")) and role[-1] in "xy" for role in chosen):
        with at(files[-1].name):
            swap = _orient(model, found, entries["points"])
        if swap:
            entries = read_points(model, files, {**chosen, **swap})
            north = next(iter(swap.items()))
            notes.append(
                f"{north[0]} was taken from the northings (column '{north[1]}'), or the frames would be mirrored."
            )
            entries["read_from"]["notes"] = notes
            return entries
    for frame, symbol in _frame_units(files, found, units).items():
        entries[frame] = {"unit": symbol}
    origin = {"file": " and ".join(PurePath(file.name).name for file in files), "columns": taken(found)}
    return entries | {"read_from": origin | ({"notes": notes} if notes else {})}


def _frame_units(files: list[PointFile], found: list[Assignment], units: dict[str, str]) -> dict[str, str]:
    own, symbols = found[0], {}
    for frame in FRAMES:
        roles = [role for role in units if role.startswith(frame) or role[0] == {"source": "x", "target": "y"}[frame]]
        stated = {units[role] for role in roles}
        if len(stated - {""}) > 1 and roles[0].startswith(frame):
            raise StudyError(
                f"the {frame}'s coordinates are in different units: {' and '.join(sorted(stated - {''}))}.",
                files[0].name,
            )
        if len(stated) == 1 or roles[0].startswith(frame):
            symbols[frame] = max(stated)
    if "source_x" in own.roles and "target_x" in own.roles:
        source, target = (own.table.header[own.roles[f"{frame}_x"]].lower() for frame in FRAMES)
        symbols["source"] = symbols["source"] or "px" * ("pixel" in source or target == "mapx")
        symbols["target"] = symbols["target"] or files[0].map_unit or "deg" * target.startswith(("lon", "lat"))
    return {frame: symbol for frame, symbol in symbols.items() if symbol}


def read_further(model: str, file: PointFile, taken_before: Mapping[str, str]) -> tuple[Lists, list[str]]:
    """A list of points to transform, and notes. Its columns follow the source's where they have the same headings."""
    chosen = {
        role: heading
        for role, heading in taken_before.items()
        if re.fullmatch(r"source_[xyz]|x\d*", role) and file.table.header.count(heading) == 1
    }
    with at(file.name):
        found = assign(file.table, model, chosen, one_frame=True)
        values = read_values(found)
        first = found.columns.source[0]
        if empty := [
            row for row, value in zip(file.table.rows, values.columns[first], strict=True) if math.isnan(value)
        ]:
            raise StudyError("the cell is empty.", file.table.place(empty[0], found.roles[first]))
    notes = [f"{PurePath(file.name).name}: {note}" for note in (*file.table.notes, *found.notes, *values.notes)]
    return _further(values.columns, list(range(len(file.table.rows)))), notes
