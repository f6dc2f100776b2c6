"""A table with a row for each point and date: its coordinates and their σ."""

import math
import re
from contextlib import suppress
from pathlib import Path, PurePath

import numpy as np

from ...core.angles import wrapped
from ...core.arrays import Floats, Ints
from ...core.caches import recent
from ...core.dates import iso
from ...core.gravity import LeftOut
from ...core.mistakes import StudyError, at, first_few, named, quoted
from ...core.remedies import ASSIGN_COLUMNS, GIVE_SIGMA, SET_AXES, SET_MILLIMETRES, ColumnQuestion
from ...models.deformation.table import Positions
from ...quantities.numbers import Quantity
from ...quantities.units import unit
from ..study_tables import Tables
from ..tables import rows
from ..tables.cells import is_workbook, workbook_rows
from ..tables.dates import is_date, joined_dates, read_dates
from ..tables.table import CHOSEN, is_number
from ..tables.vocabulary import SWITCHES, is_length, squeezed
from ..text import check_size, decode, read_bytes
from .embedding import embedded_table
from .headings import CHANGES
from .sheet import File, Sheet, Usual
from .workbooks import rows_as_text

KEY = "coordinates"
MOST_PADDED = 3_000_000  # coordinates × the epochs of the point that has most

_AXIS, _FLATTENING = 6_378_137.0, 1 / 298.257222101  # GRS 80
_PLANS = (("x", "y"), ("east", "north"), ("longitude", "latitude"))
_GAP = re.compile(r"(?i)[-–—]*|nan|n[./]?a\.?|null|none|#n/a|#nv")
_ROWS = "Give it a row for each point and date, with the columns date, point and the coordinates."
_NO_MOVEMENT = 20.0  # metres
_FAR = 0.5  # metres. Larger changes without a unit are more likely millimetres
_OF_SIGMA = {"longitude": "east", "latitude": "north"}


def held(name: str, data: bytes) -> Tables:
    """The file as a study holds it. Of a workbook, that is the sheet with the most numbers."""
    with at(name):
        check_size(data)
        cells, notes = workbook_rows(data, None) if is_workbook(data) else ([], [])
        contents, notes = (rows_as_text(cells), notes) if cells else decode(data)
    return {"name": PurePath(name).name, "text": contents} | ({"notes": notes} if notes else {})


def embed(spec: Tables, folder: Path | None) -> Tables:
    """The study with its table's contents in place of its name."""
    entry = spec.get(KEY)
    chosen = {part: own for part, own in entry.items() if part != "file"} if isinstance(entry, dict) else {}
    if not isinstance(name := entry.get("file") if isinstance(entry, dict) else entry, str):
        return spec | {KEY: embedded_table(KEY, entry)} if isinstance(entry, list) else spec
    if folder is None:
        raise StudyError("this study may not name files. It must hold their text.", KEY)
    with at(KEY):
        with at(name):
            data = read_bytes(folder / name)
        return spec | {KEY: held(name, data) | chosen}


def is_by_date(entry: Tables) -> bool:
    """Whether a table has points that come again on other dates, or one point with its σ or its east and north.

    A list of points may note the date of each, and a lone height against dates is a curve to fit.
    """
    with suppress(StudyError):
        sheet = Sheet(File(entry["name"], entry["text"][:200_000].rpartition("\n")[0] or entry["text"]), KEY)
        roles = sheet.columns.keys()
        if "date" in roles and roles & {"x", "east", "latitude", "z"}:
            names = sheet.table.cells(sheet.columns["name"]) if "name" in roles else []
            is_receiver = roles & {"east", "latitude"} or (roles & {"sigma", "sigma_z"} and "z" in roles)
            return 1.5 * len(set(names)) <= len(names) if names else bool(is_receiver)
    return False


def _plan(sheet: Sheet) -> tuple[str, ...]:
    """The roles of the two horizontal axes, or none. A grid's outweigh latitude and longitude."""
    for pair in _PLANS:
        if len(found := [role for role in pair if role in sheet.columns]) == 1:
            raise StudyError(
                f"it has a column for {found[0]}, but none for {({*pair} - {*found}).pop()}.{sheet.unread}"
            )
    if {"x", "east"} <= sheet.columns.keys():
        raise StudyError("columns for east and north cannot go with x and y.")
    return next((pair for pair in _PLANS if pair[0] in sheet.columns), ())


def _is_change(sheet: Sheet, role: str) -> bool:
    return squeezed(sheet.table.header[sheet.columns[role]]) in CHANGES


def _usual_length(sheet: Sheet, roles: list[str]) -> Usual:
    above = set(filter(is_length, sheet.table.units_above(of_sigmas=False)))
    places = [role for role in roles if not _is_change(sheet, role)]  # changes in mm say nothing of a height's unit
    stated = set(filter(is_length, sheet.stated_units(*(places or roles))))
    feet = sheet.stated_units(*(role for role in sheet.columns if role.startswith("sigma"))) & {"ft", "ftUS"}
    for symbols, why in ((above, "as a line above the table says"), (stated, "like the others"), (feet, "like the σ")):
        if len(symbols) == 1:
            return Usual(
                symbol := min(symbols), why, "" if symbol == "m" else f"Bare lengths were read in {symbol}, {why}."
            )
    return Usual("m", "no unit is stated")


def _values(sheet: Sheet, role: str) -> Floats:
    """In metres or radians; NaN where a cell is empty. The sheet is asked once for each unit, as rows are many."""
    table, k, is_angle = sheet.table, sheet.columns[role], role in _OF_SIGMA
    usual, like = (Usual("deg", "no unit is stated"), unit("deg")) if is_angle else (sheet.usual["lengths"], unit("m"))
    found, factors = np.full(len(table.rows), np.nan), dict[str, float]()
    for position, row in enumerate(table.rows):
        if not _GAP.fullmatch(cell := row.cells[k]):
            if is_angle or not is_number(cell):
                found[position] = sheet.measured(row, role, usual, like).si
                continue
            number, symbol = table.quantity(row, k)
            if symbol not in factors:
                factors[symbol] = sheet.measured(row, role, usual, like).unit.factor
            found[position] = number * factors[symbol]
    return found


def _sigmas(sheet: Sheet, role: str, needed: Floats, stated: float | None) -> Floats:
    own = f"sigma_{_OF_SIGMA.get(role, role)}"
    if own not in sheet.columns and role in ("east", "north"):  # sigma_x beside east and north
        own = "sigma_x" if (role == "east") == (sheet.columns["east"] < sheet.columns["north"]) else "sigma_y"
    columns = [sheet.columns[one] for one in (own, "sigma") if one in sheet.columns]
    like = Quantity(math.nan, unit(min(filter(is_length, sheet.read_in(role)), default="m")))
    found, known = np.full(len(needed), np.nan), dict[tuple[str, ...], float]()
    for position in np.flatnonzero(np.isfinite(needed)).tolist():
        row = sheet.table.rows[position]
        if (cells := tuple(row.cells[k] for k in columns)) not in known:
            sigma = sheet.sigma(row, own, like)[0]
            if math.isnan(sigma) and stated is None:
                where = (sheet.place(row),) if columns else ()
                raise StudyError(
                    f"{role} has no σ. Give it in a column such as 'sigma [mm]', or {GIVE_SIGMA}.{sheet.unread}", *where
                )
            if sigma <= 0:
                raise StudyError(
                    "a σ must lie above zero.", sheet.place(row, own if sheet.entry(row, own) else "sigma")
                )
            known[cells] = stated or 0.0 if math.isnan(sigma) else sigma
        found[position] = known[cells]
    return found


def _in_metres(angles: Floats, points: Ints) -> Floats:
    """East and north from longitude and latitude. Each point's movement takes the radii of curvature at that point."""
    first = np.full((2, points.max() + 1), np.nan)
    placed = np.flatnonzero(np.isfinite(angles).all(axis=0))[::-1]
    first[:, points[placed]] = angles[:, placed]
    squared = _FLATTENING * (2 - _FLATTENING)
    root = np.sqrt(1 - squared * np.sin(first[1]) ** 2)
    radii = _AXIS * np.array([np.cos(first[1]) / root, (1 - squared) / root**3])
    places = wrapped(first - angles[:, placed[-1:]]) * np.nanmean(radii, axis=1, keepdims=True)
    return places[:, points] + wrapped(angles - first[:, points]) * radii[:, points]


def _switched_on(sheet: Sheet) -> list[bool]:
    words = [sheet.text(row, "enable").lower() for row in sheet.table.rows]
    for row, word in zip(sheet.table.rows, words, strict=True):
        if word and word not in SWITCHES:
            raise StudyError(f"expected yes or no, not {quoted(word)}.", sheet.place(row, "enable"))
    return [SWITCHES.get(word, True) for word in words]


@recent
def read_positions(file: File, axes: str | None, sigma: float | None) -> Positions:
    """`sigma` is in metres, for coordinates that have none of their own."""
    sheet = Sheet(file, KEY)
    with at(file.name):
        if sum(map(is_date, sheet.table.header)) > 1:
            raise StudyError(f"it has a column for each date. {_ROWS}")
        sheet.assigned.check()
        return _read(sheet, axes, sigma, file.notes)


def _without_coordinates(sheet: Sheet) -> StudyError:
    problem = f"the table needs coordinates: east and north, x and y, or a height.{sheet.unread}"
    if not (numbers := [k for k in sheet.assigned.unknown if sheet.table.holds_numbers(k)]):
        return StudyError(problem)
    if len(numbers) > 1 and "name" not in sheet.columns:
        problem += f" Has it a column for each point? {_ROWS}"
    problem += " A height, or its change, counts upwards."
    return StudyError(ColumnQuestion.of(problem, ASSIGN_COLUMNS, f"z={numbers[0] + 1}"))


def _doubt_metres(sheet: Sheet, role: str, values: Floats) -> None:
    """Bare coordinates are in metres, but bare displacements are as often in millimetres."""
    usual = sheet.usual["lengths"]
    is_bare = usual.symbol == "m" and usual.why != CHOSEN and not sheet.stated_units(role)
    if is_bare and _is_change(sheet, role) and (abs(values) > _FAR).any():
        sheet.note(f"The displacements have no unit, and were read in metres. If they are in mm, {SET_MILLIMETRES}.")


def _zeros_for_gaps(sheet: Sheet, values: Floats, points: Ints) -> Ints:
    """The rows of zeros that a logger writes for a missed target, whose point otherwise lies far from there."""
    away = np.where(np.isfinite(values).any(axis=0), np.nansum(abs(values), axis=0), np.inf)
    nearest = np.full(points.max() + 1, np.inf)
    np.minimum.at(nearest, points[away > 0], away[away > 0])
    found = np.flatnonzero((away == 0) & (nearest[points] > _NO_MOVEMENT) & np.isfinite(nearest[points]))
    if any(_is_change(sheet, role) for role in sheet.columns):
        return found[:0]
    if found.size:
        lines = first_few([str(sheet.table.rows[k].line) for k in found], 8)
        sheet.note(f"Coordinates of 0 were taken for missing values: {sheet.table.word} {lines}.")
        sheet.left_out += [rows.LeftOut(sheet.table.rows[k], "zeros in place of coordinates") for k in found]
    return found


def _read(sheet: Sheet, axes: str | None, sigma: float | None, notes_of_file: tuple[str, ...]) -> Positions:
    table, plan = sheet.table, _plan(sheet)
    if not (roles := [*plan, *(["z"] if "z" in sheet.columns else [])]):
        raise _without_coordinates(sheet)
    sheet.usual.setdefault("lengths", _usual_length(sheet, roles))
    values = np.full((3, len(table.rows)), np.nan)
    rows_of = {role: 2 if role == "z" else k for k, role in enumerate(roles)}
    for role, k in rows_of.items():
        values[k] = np.where(_switched_on(sheet), _values(sheet, role), np.nan)
        _doubt_metres(sheet, role, values[k])
    if (halves := np.isnan(values[0]) != np.isnan(values[1])).any():
        raise StudyError(
            f"{' and '.join(plan)} go together, but one is empty.", sheet.place(table.rows[halves.argmax()])
        )
    if plan == _PLANS[0] and ((abs(np.linalg.norm(values, axis=0) - 6.37e6) < 3e4) & (abs(values[2]) > 1e4)).any():
        raise StudyError("these look like geocentric X, Y and Z. Give east, north and up, or latitude and longitude.")
    used = np.isfinite(values).any(axis=0)
    sheet.left_out += [rows.LeftOut(table.rows[k], "no coordinates, or switched off") for k in np.flatnonzero(~used)]
    sigmas = np.full(values.shape, np.nan)
    for role, k in rows_of.items():
        sigmas[k] = _sigmas(sheet, role, values[k], sigma)

    dated = joined_dates(table, sheet.assigned.date_parts) if sheet.assigned.date_parts else table
    found, notes = read_dates(dated, sheet.columns["date"], sheet.columns.get("time"))
    called = [sheet.text(row, "name") if "name" in sheet.columns else PurePath(sheet.name).stem for row in table.rows]
    for k in np.flatnonzero(used).tolist():
        if found[k] is None or not called[k]:
            role = "date" if found[k] is None else "name"
            raise StudyError(f"the {role} is missing.", sheet.place(table.rows[k], role))
    numbers = {name: k for k, name in enumerate(dict.fromkeys(called))}
    points, days = np.array([numbers[name] for name in called]), np.array(found, float)
    values[:, _zeros_for_gaps(sheet, values, points)] = np.nan
    if plan == _PLANS[2] and np.isfinite(values[0]).any():
        values[:2] = _in_metres(values[:2], points)

    # A coordinate needs two dates, and its rows then go point by point in the order of time.
    has = np.array([np.bincount(points, np.isfinite(own), len(numbers)) > 1 for own in values]).T
    once = [name for name, k in numbers.items() if not has[k].any()]
    if not has.any():
        raise StudyError("no point has coordinates on two dates.")
    values[~has[points].T] = np.nan
    order = np.flatnonzero(np.isfinite(values).any(axis=0))
    order = order[np.lexsort((days[order], points[order]))]
    if (twice := np.flatnonzero((np.diff(points[order]) == 0) & (np.diff(days[order]) == 0))).size:
        first, second = (table.rows[k] for k in order[twice[0] : twice[0] + 2])
        who = quoted(called[order[twice[0]]]) if "name" in sheet.columns else "the table, which has no column of names,"
        cause = f"{who} has the date {iso(days[order[twice[0]]])} twice, also in {table.place(first)}."
        raise StudyError(f"{cause} Give the times of day, or keep one row.{sheet.unread}", table.place(second))
    kept, starts, inverse, counts = np.unique(points[order], return_index=True, return_inverse=True, return_counts=True)
    if has.sum() * counts.max() > MOST_PADDED:
        raise StudyError(f"its coordinates times the most dates of a point exceed {MOST_PADDED:,}. Split the table.")
    epochs = np.arange(len(order)) - starts[inverse]
    grid, times = np.full((2, len(kept), 3, counts.max()), np.nan), np.full((len(kept), counts.max()), -np.inf)
    grid[0, inverse, :, epochs], grid[1, inverse, :, epochs] = values.T[order], sigmas.T[order]
    times[inverse, epochs] = days[order]

    if plan == _PLANS[0] and not axes:
        sheet.note(f"x was taken as north and y as east. If x is east, {SET_AXES}.")
    if plan != _PLANS[0] and plan and axes not in (None, "en"):
        raise StudyError("its headings give the axes, so leave 'axes' out.")
    warnings: list[str] = [f"{sheet.name}: {note}" for note in (*notes_of_file, *sheet.notes, *notes)]
    warnings += [LeftOut(f"Measured on one date at most, and so not compared: {named(once, 100)}.")] if once else []
    lengths, names = sheet.read_in(*roles), list(numbers)
    return Positions(
        [names[k] for k in kept],
        has[kept],
        np.maximum.accumulate(times, axis=1),
        grid[0][has[kept]],
        grid[1][has[kept]],
        axes=(axes or "ne") if plan == _PLANS[0] else "en",
        feet=min(lengths) if len(lengths) == 1 and lengths <= {"ft", "ftUS"} else "",
        warnings=warnings,
        account=sheet.account(),
    )
