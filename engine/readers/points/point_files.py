"""Point files as the entries of a fit study: one table with both frames, a QGIS .points file, or two lists."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import PurePath
from typing import Any, NamedTuple

import numpy as np

from ...core.accounts import Account
from ...core.mistakes import StudyError, at, named
from ...core.remedies import ASSIGN_COLUMNS, ColumnQuestion
from ...models.fit.basis import mirrored
from ...models.fit.columns import MOST_POINTS
from ...models.fit.equations import FRAMES, TRANSFORMATIONS
from ..tables.account import Use, account_of
from ..tables.headings import is_known, read_heading
from ..tables.table import Table, read_table, units_by_table
from ..tables.vocabulary import is_length, squeezed
from .columns import PointColumns, assign
from .lists import Lists, matched, of_frame, side_by_side
from .qgis import map_unit
from .values import Values, read_values


class PointFile(NamedTuple):
    name: str
    table: Table
    map_unit: str = ""  # from the reference system that a QGIS file states
    chosen: tuple[tuple[str, object], ...] = ()  # of a list of further points: the user's column for a role


def point_file(name: str, data: bytes | str, sheet: str | None = None) -> PointFile:
    with at(name):
        table = read_table(data, is_known, sheet)
        if len(table.rows) > MOST_POINTS:
            raise StudyError(f"there are {len(table.rows):,} points; the limit is {MOST_POINTS:,}.")
    symbol, notes = map_unit(data)
    return PointFile(name, replace(table, notes=(*table.notes, *notes)), symbol)


def with_units(files: list[PointFile], units: Mapping[str, object]) -> list[PointFile]:
    """The files with the user's unit for some columns. Of two lists, "source.x" or "target.x" picks one."""
    prefixes = [f"{frame}." for frame in FRAMES] if len(files) > 1 else [""]
    chosen = units_by_table(dict(zip(prefixes, (file.table for file in files), strict=True)), units)
    return [
        file._replace(table=file.table.with_chosen_units(symbols)) for file, symbols in zip(files, chosen, strict=True)
    ]


def assignments(model: str, files: list[PointFile], chosen: Mapping[str, object]) -> list[PointColumns]:
    """Each file's columns. Of two lists, the second takes the `chosen` columns of the target."""
    if len(files) == 1:
        with at(files[0].name):
            return [assign(files[0].table, model, chosen)]
    if model not in TRANSFORMATIONS:
        raise StudyError(f"two lists of points make a transformation. For the model '{model}' give one table.")
    found = []
    for file, frame, other in zip(files, FRAMES, FRAMES[::-1], strict=True):
        columns = {role.replace(frame, "source"): column for role, column in chosen.items() if other not in role}
        columns = {
            role.removeprefix("source_") if role == "source_name" else role: column for role, column in columns.items()
        }
        with at(file.name):
            found.append(assign(file.table, model, columns, one_frame=True))
    return found


def taken(found: list[PointColumns]) -> dict[str, str]:
    """The file's column for each of ours, as `chosen` columns are written."""
    if len(found) == 1:
        return {role: found[0].label(role) for role in found[0].columns.known if role in found[0].roles}
    return {
        of_frame("source_name" if role == "name" else role, frame): side.label(role)
        for side, frame in zip(found, FRAMES, strict=True)
        for role in side.columns.known
        if role in side.roles
    }


def _further(columns: Lists, rows: list[int]) -> Lists:
    """Those rows' source columns. One that is empty throughout is left out, so that the frame's sigma holds."""
    further: Lists = {}
    for role, column in columns.items():
        cells = [column[k] for k in rows]
        if role in ("name", "enable"):
            further[role] = cells
        elif re.search(r"source|^(sigma_|radius_)?x\d*$", role) and not (
            role.startswith(("sigma", "radius", "rho")) and np.isnan(cells).all()
        ):
            further[role] = [0.0 if math.isnan(v) and role.startswith(("sigma", "radius", "rho")) else v for v in cells]
    return further


def _orient(model: str, found: list[PointColumns], points: Lists) -> dict[str, str] | None:
    """Where only one frame's headings name east and north, the columns to choose if its x has to be north."""
    if model not in TRANSFORMATIONS or model == "affine":
        return None
    axes = "xyz"[: len(found[0].columns.source)]
    sides = [(found[0], "source"), (found[-1], "target" if len(found) == 1 else "source")]
    compass = [side.headings[side.roles[f"{frame}_x"]].compass for side, frame in sides]
    if compass[0] == compass[1]:
        return None
    used = np.array(points.get("enable", [True] * len(points["source_x"])), bool)
    source, target = (np.array([points[f"{frame}_{axis}"] for axis in axes]).T[used] for frame in FRAMES)
    frame, columns = FRAMES[compass.index(True)], taken(found)
    east, north = columns[f"{frame}_x"], columns[f"{frame}_y"]
    if len(source) < len(axes) or (verdict := mirrored(source, target)) is False:
        return None
    if verdict is None:
        problem = (
            f"the {frame} has east and north, but nothing tells which of them the other frame's x points to, and "
            "these points cannot show it."
        )
        examples = (
            f"'{frame}_x={east},{frame}_y={north}' if x points east, or "
            f"'{frame}_x={north},{frame}_y={east}' if it points north"
        )
        raise StudyError(ColumnQuestion.of(problem, ASSIGN_COLUMNS, examples))
    return {f"{frame}_x": north, f"{frame}_y": east}


def read_points(model: str, files: list[PointFile], chosen: Mapping[str, object]) -> dict[str, Any]:
    """The entries `points`, `further` and `read_from` of a study, and each frame's unit under `source` and `target`."""
    found, notes, lists = assignments(model, files, chosen), [], []
    units: dict[str, str] = {}
    read: list[Values] = []
    for file, side, frame in zip(files, found, FRAMES, strict=False):
        with at(file.name):
            values = read_values(side)
        read.append(values)
        lists.append(values.columns)
        units |= {of_frame(role, frame): symbol for role, symbol in values.units.items()}
        prefix = f"{PurePath(file.name).name}: " if len(files) > 1 else ""
        notes += [prefix + note for note in (*file.table.notes, *side.notes, *values.notes)]
    if len(files) == 1:
        columns = side_by_side(found[0], lists[0], notes)
    else:
        columns = matched([file.name for file in files], lists, notes)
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
    symbols = _frame_units(files, found, units)
    entries |= {frame: {"unit": symbol} for frame, symbol in symbols.items()}
    ends = zip(FRAMES, (read[0], read[-1]), (first, last if len(files) == 1 else first), strict=True)
    written = {frame: values.written[role] for frame, values, role in ends}
    converted = {frame: symbol for frame, symbol in written.items() if is_length(symbol) and symbol != "m"}
    if model in TRANSFORMATIONS and converted and (bare := [frame for frame in FRAMES if frame not in symbols]):
        notes.append(f"The {bare[0]} has no unit, and was taken to be in metres, not in {min(converted.values())}.")
    if model not in TRANSFORMATIONS and len({read[0].written[role] for role in found[0].columns.source}) > 1:
        converted.pop("source", None)
    origin: dict[str, Any] = {"file": " and ".join(PurePath(file.name).name for file in files), "columns": taken(found)}
    origin["account"] = [
        _account(file, values, frame, symbols) for file, values, frame in zip(files, read, FRAMES, strict=False)
    ]
    added = {key: entry for key, entry in (("units", converted), ("notes", notes)) if entry}
    return entries | {"read_from": origin | added}


def _account(file: PointFile, values: Values, frame: str, symbols: Mapping[str, str]) -> Account:
    """Coordinates without a unit have that of their frame, from `symbols`."""
    uses = {}
    for k, (roles, symbol, why) in values.uses.items():
        roles = tuple(of_frame(role, frame) for role in roles)
        match = re.match(r"(sigma_|radius_)?(source|target)", "".join(roles))
        if match and not symbol:
            symbol = symbols.get(match[2], "m")
            reason = "the CRS's unit" if file.map_unit and match[2] == "target" else "no unit is stated"
            why = why if match[1] else "; ".join(filter(None, [why, reason]))
        uses[k] = Use(roles, symbol, why)
    return account_of(PurePath(file.name).name, file.table, uses)


def _frame_units(files: list[PointFile], found: list[PointColumns], units: dict[str, str]) -> dict[str, str]:
    first, symbols = found[0], {}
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
    if "source_x" in first.roles and "target_x" in first.roles:
        source, target = (squeezed(first.table.header[first.roles[f"{frame}_x"]]) for frame in FRAMES)
        symbols["source"] = symbols["source"] or ("px" if "pixel" in source or target == "mapx" else "")
        symbols["target"] = symbols["target"] or files[0].map_unit
    for frame, side in zip(FRAMES, (found[0], found[-1]), strict=True):
        column = side.roles.get(f"{frame}_x" if len(found) == 1 else "source_x")
        if column is not None and side.headings[column].geographic:
            symbols[frame] = symbols[frame] or "deg"
    return {frame: symbol for frame, symbol in symbols.items() if symbol}


def further_columns(model: str, file: PointFile, origin: Mapping[str, Any]) -> PointColumns:
    """They follow the source's: by the same headings, or else by headings for the same axes, as Y for "Y site"."""
    header, curve = file.table.header, model not in TRANSFORMATIONS
    axes = [read_heading(heading, curve) for heading in header]
    following = {}
    for role, heading in origin.get("columns", {}).items():
        if re.fullmatch(r"source_[xyz]|x\d*", role):
            wanted = read_heading(heading, curve).axes
            alike = [h for h, read in zip(header, axes, strict=True) if read.kind == "value" and read.axes == wanted]
            if header.count(heading) == 1:
                following[role] = heading
            elif not curve and len(wanted) == len(alike) == 1:
                following[role] = alike[0]
    chosen = dict(file.chosen)
    following = {role: h for role, h in following.items() if role not in chosen and h not in chosen.values()}
    found = assign(file.table, model, following | chosen, one_frame=True)
    found.reasons |= {found.roles[role]: "as in the fit's points" for role in following}
    return found


def read_further(model: str, file: PointFile, origin: Mapping[str, Any]) -> tuple[Lists, dict[str, Any]]:
    """A list of points to transform, and the study's `read_from` with its notes and account.

    Its unit follows the source's if it states none.
    """
    with at(file.name):
        found = further_columns(model, file, origin)
        values = read_values(found, origin.get("units", {}).get("source", ""))
        first = found.columns.source[0]
        if empty := [
            row for row, value in zip(file.table.rows, values.columns[first], strict=True) if math.isnan(value)
        ]:
            raise StudyError("the cell is empty.", file.table.place(empty[0], found.roles[first]))
    name = PurePath(file.name).name
    notes = [f"{name}: {note}" for note in (*file.table.notes, *found.notes, *values.notes)]
    notes = list(dict.fromkeys([*origin.get("notes", []), *notes]))
    accounts = [account for account in origin.get("account", []) if account["file"] in origin.get("file", "")]
    accounts.append(account_of(name, file.table, values.uses))
    further = _further(values.columns, list(range(len(file.table.rows))))
    return further, {**origin, "account": accounts} | ({"notes": notes} if notes else {})
