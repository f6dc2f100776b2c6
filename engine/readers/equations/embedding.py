"""The table of a fit by equations, or of a shape, from a file into the columns that a study holds.

For equations the study holds every column of numbers under its heading, such as "t [day]", so that another equation
needs no file. A shape's columns are x, y and z, in metres.
"""

import math
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path, PurePath
from typing import Any

from ...core.mistakes import StudyError, at, choice, first_few, named, quoted, table, text
from ...core.remedies import ASSIGN_COLUMNS, ColumnQuestion
from ...models.equations.shapes import SHAPES
from ...models.equations.system import MOST_EQUATIONS, names_in
from ...models.fit.columns import columns_of
from ..points.columns import PointColumns, assign, sorts_rows
from ..points.embedding import as_file
from ..points.held_files import file_held
from ..points.point_files import PointFile, with_units
from ..points.values import read_values
from ..study_tables import Tables
from ..tables.account import Use, account_of
from ..tables.columns import Assignment
from ..tables.dates import holds_dates, in_years
from ..tables.headings import read_heading
from ..tables.table import Row, Table
from ..tables.vocabulary import SWITCHES, is_length, unit_or_bare
from .roles import Columns, as_name, kind_of, roles_of


def equations_of(spec: Mapping[str, Any]) -> tuple[str, ...]:
    with at("equations"):
        given = spec.get("equations", [])
        equations = tuple(map(text, given if isinstance(given, list) else [given]))
        if not 0 < len(equations) <= MOST_EQUATIONS:
            raise StudyError(f'expected 1 to {MOST_EQUATIONS} equations, as in ["y = a * exp(b * x)"].')
    return equations


def _plain(words: str) -> str:
    """A shape's points are read as one frame of a transformation, but have no frame."""
    return words.replace("source_", "")


def shape_columns(shape: str, read: Table, chosen: Mapping[str, object], *, lenient: bool = False) -> PointColumns:
    """If `lenient`, columns that were chosen for another model wait until that is chosen again."""
    model = "helmert3d" if "z" in SHAPES[shape].axes else "similarity"
    in_frame = {_plain(role): role for role in columns_of(model).of_further.known}
    roles = {}
    for role, column in chosen.items():
        if _plain(role) in in_frame or not lenient:
            with at(f"columns.{role}"):
                roles[in_frame[choice(_plain(role), in_frame, "role")]] = column
    return assign(read, model, roles, one_frame=True)


def shape_uses(uses: Mapping[int, Use]) -> dict[int, Use]:
    return {k: use._replace(roles=tuple(map(_plain, use.roles))) for k, use in uses.items()}


def _of_shape(spec: Tables, file: PointFile, chosen: Mapping[str, object]) -> Tables:
    shape = spec["model"]
    found = shape_columns(shape, file.table, chosen, lenient="files" in spec)
    if not found.roles.keys() >= set(found.columns.coordinates):
        axes, has = SHAPES[shape].axes, named(filter(None, file.table.header)) or "no headings"
        example = ",".join(f"{axis}={k}" for k, axis in enumerate(axes, 1))
        problem = f"a {SHAPES[shape].noun} needs {', '.join(axes)}, and the table has {has}."
        raise StudyError(ColumnQuestion.of(problem, ASSIGN_COLUMNS, example))
    values = read_values(found)
    for role in found.columns.coordinates:
        if found.headings[found.roles[role]].geographic or values.units[role] not in ("", "m"):
            place = f"column {file.table.label(found.roles[role])}"
            raise StudyError("a shape's coordinates must be lengths. Project the points to a grid first.", place)
    points = {
        _plain(role): ["" if isinstance(cell, float) and math.isnan(cell) else cell for cell in column]
        for role, column in values.columns.items()
    }
    notes = [*file.table.notes, *map(_plain, found.notes), *values.notes]
    origin: Tables = {
        "notes": notes,
        "account": [account_of(PurePath(file.name).name, file.table, shape_uses(values.uses))],
    }
    if is_length(written := values.written["source_x"]) and written != "m":
        origin["units"] = {"source": written}
    return {"points": points, "read_from": origin}


def _numbers(read: Table, column: int) -> tuple[list[float | str], str]:
    """And their unit. A cell that is no such number stays text, and matters only if the equations use its column."""
    cells: list[float | str] = []
    symbol = None
    for row in read.rows:
        cells.append(row.cells[column])
        with suppress(StudyError):
            number, written = read.quantity(row, column)
            symbol = written if symbol is None else symbol
            given, wanted = unit_or_bare(written), unit_or_bare(symbol)
            if written == symbol or (given.symbol and given.measures_like(wanted) and not given.offset + wanted.offset):
                cells[-1] = number if written == symbol else number * given.factor / wanted.factor
    return cells, symbol or ""


def _switch(read: Table, row: Row, column: int) -> bool:
    if (word := row.cells[column].lower()) not in SWITCHES and word != "x":
        raise StudyError(f"expected 1 or 0, not {quoted(word)}.", read.place(row, column))
    return SWITCHES.get(word, True)


def _names_and_switches(read: Table, chosen: Mapping[str, object], numeric: list[int]) -> Assignment:
    found = Assignment(read, [read_heading(heading, True) for heading in read.header], chosen)
    for role in ("name", "enable"):
        headed = [k for k, heading in enumerate(found.headings) if heading.kind == role and read.cells(k)]
        words = [k for k in range(len(read.header)) if k not in numeric and len({*read.cells(k)}) == len(read.rows)]
        if guesses := headed or (words if role == "name" else []):
            found.roles[role] = guesses[0]
    found.overrule(found.given(chosen, "the table"))
    return found


def _of_equations(spec: Tables, file: PointFile, chosen: Mapping[str, object]) -> Tables:
    read = file.table
    names: list[str] = []
    with suppress(StudyError):  # the page must show the table while the equation is being typed
        names = names_in(equations_of(spec))
    wanted = {*names, *(str(column) for role, column in chosen.items() if role not in ("name", "enable"))}
    for k, heading in enumerate(read.header):
        if {heading, as_name(heading), str(k + 1)} & wanted and holds_dates(read, k):
            read = in_years(read, k)
    numeric = [k for k, heading in enumerate(read.header) if read.holds_numbers(k) or heading in names]
    found = _names_and_switches(read, chosen, numeric)
    points: dict[str, list[Any]] = {}
    if "name" in found.roles:
        points["name"] = [row.cells[found.roles["name"]] or read.place(row) for row in read.rows]
    if "enable" in found.roles:
        points["enable"] = [_switch(read, row, found.roles["enable"]) for row in read.rows]
    uses = {found.roles[role]: Use((role,)) for role in points}
    keys: dict[int, str] = {}
    for k in numeric:
        if read.key(k) not in ("name", "enable") and k != found.roles.get("enable"):
            cells, symbol = _numbers(read, k)
            keys[k] = f"{read.key(k)} [{symbol}]" if symbol else read.key(k)
            points[keys[k]] = cells
            uses.setdefault(k, Use((), symbol, read.reasons.get(k, "not in the equations")))
    columns = {role: keys.get(found.roles.get(role, -1), "") for role in chosen if role not in ("name", "enable")}

    used: set[str] = set()
    with suppress(StudyError):
        used = set(
            roles_of(Columns(points, columns), [n for n in names if n not in spec.get("unknowns", {})], []).values()
        )
    switches = points.get("enable", [True] * len(read.rows))
    for k, key in keys.items():
        for row, cell, on in zip(read.rows, points[key], switches, strict=True) if key in used else ():
            if on and cell and isinstance(cell, str):
                read.quantity(row, k)
                raise StudyError(f"the unit of {quoted(cell)} does not fit its column.", read.place(row, k))
    notes = list(read.notes)
    if empty := [read.label(k) for k, heading in enumerate(read.header) if kind_of(heading) and not read.cells(k)]:
        notes.append(f"Empty columns, which were not used: {first_few(empty, 8)}.")
    if words := [read.label(k) for k in range(len(read.header)) if k not in uses and sorts_rows(found, k)]:
        remedy = "If one says which points count, head it 'enable' and write yes or no."
        notes.append(f"Columns of words that were not used: {first_few(words, 8)}. {remedy}")
    origin = {"notes": notes, "account": [account_of(PurePath(file.name).name, read, uses)]}
    return {"points": points, "read_from": origin} | ({"columns": columns} if columns else {})


def embed_table(spec: Tables, folder: Path | None) -> Tables:
    if isinstance(spec.get("points"), dict) and "read_from" in spec and not spec.keys() & {"units", "sheet"}:
        return spec
    with at("columns"):
        chosen = dict(table(spec.get("columns", {})))
    with at("units"):
        units = table(spec.get("units", {}))
    with at("sheet"):
        sheet = text(spec["sheet"]) if "sheet" in spec else None
    if "points" in spec:
        (file,) = with_units([as_file("points", spec["points"], folder, sheet)], units)
    elif "points" in (files := table(spec.get("files", {}))):
        file = file_held(table(files["points"]))
        chosen = dict(file.chosen)
    else:
        raise StudyError('a fit needs its points, as in points = "points.csv".')
    with at(file.name):
        entries = (_of_equations if "equations" in spec else _of_shape)(spec, file, chosen)
    entries["read_from"] = {"file": PurePath(file.name).name} | {k: v for k, v in entries["read_from"].items() if v}
    return {key: entry for key, entry in spec.items() if key not in ("columns", "units", "sheet")} | entries
