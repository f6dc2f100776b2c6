"""Read a network from two plain tables: its points and its observations."""

import math
import re
from statistics import median

from ...core.mistakes import at
from ...models.network.survey import Survey
from ...quantities.units import Unit
from ..tables.table import CHOSEN, is_number
from ..tables.vocabulary import PACKED, PACKED_WHOLE, is_length, squeezed
from .angles import IN_PARTS, OF_ANGLES, is_angle
from .columns import ANGLES
from .headings import KIND_WORDS, SIGHTED
from .level_book import read_level_book
from .observations import read_observations
from .points import read_points
from .sheet import File, OfCrs, Sheet, Usual

_PLANE = ("x", "y", "east", "north")
_LENGTHS = (
    *(*_PLANE, "z", "ellipsoidal_height", "geoid", "distance", "slope_distance", "height_difference", "dx", "dy", "dz"),
    *("value", "instrument_height", "target_height", "back_reading", "fore_reading", "side_reading"),
)
_SIGMAS = ("sigma", *(f"sigma_{owner}" for owner in (*SIGHTED, *_PLANE, "z")))
_FEET = {"ft", "ftUS"}
_LIKE_LENGTHS, _LIKE_SIGMAS = "like the other lengths", "like the sigmas"
_NO_UNIT, _ABOVE = "no unit is stated", "as a line above the table says"


def sheets_of(points: File | None, observations: File | None) -> dict[str, Sheet]:
    """Those tables that are given, by "points" and "observations", with a role for each column."""
    # A line that starts with # is a comment, unless a sight names that very point.
    text = observations.text if observations else ""
    names = frozenset(re.findall(r'(?m)(?<=[,;|\t ])(#[^\s,;|"]{1,40})(?=[ \t]*[,;|\t]| +[-+\d])', text))
    given = {"points": points, "observations": observations}
    sheets = {key: Sheet(file, key, names) for key, file in given.items() if file}
    if len(sheets) == 2:
        _line_lengths(sheets["points"], sheets["observations"])
        _sight_lengths(sheets["observations"])
    return sheets


def read_tables(
    points: File, observations: File | None, axes: str | None, clockwise: bool, crs: OfCrs | None = None
) -> Survey:
    """Without observations, the points are a field file's control. Bare coordinates follow the `crs`."""
    survey, sheets = Survey(clockwise=clockwise), sheets_of(points, observations)
    for table in reversed(sheets.values()):
        with at(table.name):
            table.assigned.check()
    sheet, book, grid = sheets["points"], sheets.get("observations"), crs.plane if crs else None
    for table in sheets.values():
        with at(table.name):
            table.usual.setdefault("lengths", _usual_length(table, sheet, book, grid))
    if book and not grid:
        with at(sheet.name):
            _weigh_feet(sheet, book)
    stated = sheet.stated_units(*_PLANE) or sheet.usual["lengths"].why in (CHOSEN, _ABOVE)
    sheet.usual["grid"] = Usual(grid.symbol, "the CRS's unit") if grid and not stated else sheet.usual["lengths"]
    sheet.usual["heights"] = sheet.usual["lengths"]
    if crs and crs.heights and sheet.usual["lengths"].why not in (CHOSEN, _ABOVE):
        said = f"Heights without a unit were read in {crs.heights.symbol}, the CRS's unit of heights."
        sheet.usual["heights"] = Usual(crs.heights.symbol, "the CRS's unit", said if crs.heights != grid else "")
    if book:
        with at(book.name):
            book.usual.setdefault("angles", _usual_angle(book))
            (read_level_book if book.assigned.is_level_book else read_observations)(book, survey)
    with at(sheet.name):
        read_points(sheet, survey, axes, crs.axes if crs else "ne")
    lengths = sheet.read_in(*_PLANE) or sheet.read_in("z") or (book.read_in(*_LENGTHS) if book else set())
    angles = set(filter(is_angle, book.read_in(*ANGLES, "value"))) if book else set()
    survey.feet = min(lengths) if len(lengths) == 1 and lengths <= _FEET else ""
    survey.degrees = bool(angles) and angles <= {"deg", *IN_PARTS}
    survey.sexagesimal = survey.degrees and angles != {"deg"}
    survey.unread = sheet.unread
    if sheet.unread and "fix" not in sheet.columns:
        survey.unread += " A point is fixed by 'yes' in a column named 'fix'."
    survey.unread += book.unread if book else ""
    survey.warnings += [f"{table.name}: {note}" for table in sheets.values() for note in table.notes]
    survey.account = [table.account() for table in sheets.values()]
    return survey


def _line_lengths(sheet: Sheet, book: Sheet) -> None:
    """In a levelling table, the distance is the length of the line, and no observation."""
    columns, rows = book.columns, book.table.rows
    if "distance" not in columns or book.assigned.reasons.get(columns["distance"]) == CHOSEN:
        return
    if columns.keys() & {"length", "sigma_distance", "slope_distance", "dx", *ANGLES}:
        return
    levelled = ("height_difference", "back_reading", "fore_reading", "side_reading", "value")
    if not all(any(book.entry(row, role) for role in levelled) for row in rows if book.entry(row, "distance")):
        return
    plane = (*_PLANE, "latitude", "ecef_x")
    placed = all(any(sheet.entry(row, role) for role in plane) for row in sheet.table.rows)
    sigmas = " ".join(
        book.table.units[k] + "".join(book.table.cells(k)[:5]) for r, k in columns.items() if "sigma" in r
    )
    if placed and "km" not in sigmas + book.table.units[columns["distance"]]:
        book.note("The distances were read as observations. If they are the lengths of the lines, head them 'length'.")
    else:
        book.assigned.take("distance", "length", "of the levelling line")
        if "km" not in sigmas:
            book.assigned.reasons[columns["length"]] += "; it counts only for a sigma per √km"


def _sight_lengths(book: Sheet) -> None:
    """Where nothing is levelled, a length is that of the sight."""
    columns = book.columns
    if "length" not in columns or book.assigned.reasons.get(columns["length"]) == CHOSEN:
        return
    label = book.table.label(columns["length"])
    if not columns.keys() & {"height_difference", "back_reading", "value", "distance", "slope_distance", "dx"}:
        book.assigned.take("length", "distance", "nothing is levelled")
        book.note(f"The column {label} was read as the horizontal distance. If it is not, head it 'slope_distance'.")
    elif columns.keys() & {*ANGLES, "slope_distance", "distance"} and not columns.keys() & {
        "height_difference",
        "value",
    }:
        book.note(f"The column {label} is not used: it counts only for the sigma of a levelling line.")


def _usual_length(read: Sheet, sheet: Sheet, book: Sheet | None, grid: Unit | None) -> Usual:
    """The unit of a table's bare lengths: its title's, or that of the lengths beside them, or else the metre."""

    def lengths(table: Sheet, roles: tuple[str, ...]) -> set[str]:
        return set(filter(is_length, table.stated_units(*roles)))

    def usual(symbol: str, why: str, others: set[str]) -> Usual:
        doubt = f", not in {min(others - {symbol})}" if others - {symbol} else ""
        warning = f"Lengths without a unit were read in {symbol}{doubt}: {why}."
        return Usual(symbol, why, warning if doubt or symbol != "m" else "")

    tables = [read, *(table for table in (sheet, book) if table and table is not read)]
    for table in tables:
        above = set(filter(is_length, table.table.units_above(of_sigmas=False)))
        if len(above) == 1 and (table is read or not lengths(read, _LENGTHS)):
            return usual(min(above), _ABOVE if table is read else f"as a line of {table.name} says", set())
    # Heights in cm beside bare east and north say nothing of those.
    heights = lengths(sheet, ("z",)) & {"m", *_FEET} if sheet.columns.keys() & _PLANE else lengths(sheet, ("z",))
    coordinates = lengths(sheet, _PLANE) | heights or ({grid.symbol} if grid else set())
    values = [lengths(table, _LENGTHS) | (coordinates if table is sheet else set()) for table in tables]
    everywhere = set().union(*values)
    feet = _FEET & everywhere.union(*(lengths(table, _SIGMAS) for table in tables))
    # A levelling's dh in mm or an instrument's height in cm says nothing of the other lengths, but coordinates do.
    for stated in values:
        if len(whole := stated & {"m", *_FEET} or stated & coordinates) == 1:
            return usual(min(whole), _LIKE_LENGTHS, feet | (coordinates - {"m"} if whole != {"m"} else feet))
    if len(feet) == 1 and "m" not in everywhere:
        return usual(min(feet), _LIKE_SIGMAS, set())
    return usual("m", _NO_UNIT, everywhere | feet)


def _weigh_feet(sheet: Sheet, book: Sheet) -> None:
    """Bare coordinates follow the observations into feet only if a distance between two points bears that out."""
    usual, axes = sheet.usual["lengths"], [role for role in _PLANE if role in sheet.columns]
    if usual.symbol not in _FEET or usual.why not in (_LIKE_LENGTHS, _LIKE_SIGMAS) or sheet.stated_units(*_LENGTHS):
        return
    rows = [row for row in sheet.table.rows if len(axes) == 2 and all(is_number(sheet.text(row, a)) for a in axes)]
    places = {sheet.text(row, "name"): [sheet.table.quantity(row, sheet.columns[a])[0] for a in axes] for row in rows}
    ratios, station = [], ""
    for row in book.table.rows:
        station, target = book.text(row, "from") or station, book.text(row, "to")
        is_distance = "distance" in KIND_WORDS.get(squeezed(book.text(row, "kind")), "")
        for role in ("distance", "slope_distance", *(["value"] if is_distance else [])):
            if station in places and target in places and is_number(book.text(row, role)):
                length = book.table.quantity(row, book.columns[role])[0]
                ratios += [math.dist(places[station], places[target]) / length] if length else []
    if places and not (ratios and 0.7 < median(ratios) < 1.4):
        warning = f"Coordinates without a unit were read in m, although the observations are in {usual.symbol}."
        sheet.usual["lengths"] = Usual("m", _NO_UNIT, warning)


def _usual_angle(book: Sheet) -> Usual:
    above = [symbol for symbol in book.table.units_above(of_sigmas=False) if is_angle(symbol)]
    values = set(filter(is_angle, book.stated_units(*ANGLES, "value")))
    sigmas = {OF_ANGLES.get(symbol.lower(), symbol) for symbol in book.stated_units(*_SIGMAS) if is_angle(symbol)}
    if len(above) == 1:
        symbol, why = above[0], _ABOVE
    elif len(values) == 1 and values <= {"gon", "deg", "rad", PACKED, PACKED_WHOLE}:
        symbol, why = min(values), "like the other angles"
    elif sigmas and sigmas <= {"arcsec", "deg"}:
        symbol, why = "deg", "as their sigmas are not in gon"
    else:
        return Usual("gon", _NO_UNIT, "Angles without a unit were read as gon.")
    return Usual(symbol, why, f"Angles without a unit were read as {symbol}, {why}.")
