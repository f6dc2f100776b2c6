"""The rows of a network's table of observations."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import takewhile
from statistics import median

import numpy as np

from ...core.mistakes import StudyError, at, quoted, suggestion
from ...core.remedies import GIVE_DEGREES
from ...models.network.survey import ANGULAR, Block, Observation, Survey, check_count
from ...quantities.numbers import Quantity, quantity
from ...quantities.units import describe, unit
from ..tables.rows import REMARK, TOTAL, LeftOut
from ..tables.table import Row, is_number
from ..tables.vocabulary import SWITCHES, is_length, squeezed, symbol_of
from .angles import IN_PARTS, is_angle, look_packed
from .headings import KIND_WORDS, SIGHTED
from .sheet import Sheet, Usual, table_unit

_FACES = dict.fromkeys(("1", "i", "l", "left", "d", "direct", "f1", "fl"), 1) | {"": 0}
_FACES |= dict.fromkeys(("2", "ii", "r", "right", "reverse", "f2", "fr"), 2)
_MOST_IN_FOOT = 12  # rows below the last target
_COPIED = 5  # rows in a run
_STAND_INS = {"elevation_angle": "zenith_angle", "back_reading": "height_difference"}
_VALUES = (*SIGHTED, *_STAND_INS, "fore_reading", "value", "dx", "dy", "dz")


def read_observations(book: Sheet, survey: Survey) -> None:
    if "enable" not in book.columns:
        roles, rows = [role for role in (*SIGHTED, "value") if role in book.columns], book.table.rows
        check_count(sum(bool(book.entry(row, role)) for row in rows if book.text(row, "to") for role in roles))
    setups: dict[tuple[str, str], int] = {}
    heights: dict[int, float] = {}  # of the instrument, which a field book gives once for a setup
    station, stand, noted = "", 0, set[str]()
    foot = set(takewhile(lambda row: not book.text(row, "to"), reversed(book.table.rows)))
    has_foot = len(foot) < min(len(book.table.rows), _MOST_IN_FOOT)
    for row in book.table.rows:
        if has_foot and row in foot and _is_foot(book, row):
            continue
        # A field book names the station once, and a new station starts a new setup.
        if book.text(row, "from") not in ("", '"', station):
            station, stand = book.text(row, "from"), stand + 1
        setup = setups.setdefault((station, book.text(row, "setup") or f" {stand}"), len(setups))
        if (instrument := book.length(row, "instrument_height")) is not None:
            heights[setup] = instrument
        if not book.text(row, "to") and book.text(row, "from") and not any(book.entry(row, role) for role in _VALUES):
            book.left_out.append(LeftOut(row, "names a station alone"))
            continue
        if not station or not book.text(row, "to"):
            raise StudyError("an observation needs a point in 'from' and one in 'to'.", book.place(row))
        if not _word(book, row, "enable", SWITCHES | {"": True, "x": True}, "yes or no"):
            book.left_out.append(LeftOut(row, "switched off"))
            continue
        if not (readings := list(_readings(book, row))):
            raise StudyError(f"the row has no observation: give a kind and a value.{book.unread}", book.place(row))
        instrument, target = _heights(book, row, [kind for kind, _ in readings], heights.get(setup), noted)
        place, face = f"{book.name}, {book.place(row)}", _word(book, row, "face", _FACES, "1 or 2")
        blank = Observation(
            "", station, book.text(row, "to"), 0.0, 0.0, place, setup, "", instrument, target, face=face
        )
        for kind, role in readings:
            if kind == "dx" and (correlation := _correlation(book, row)) is not None:
                survey.blocks.append(Block(len(survey.observations), correlation))
            value = _value(book, row, role, kind in ANGULAR)
            sigma, ppm = _sigma(book, row, kind, value, len(readings))
            backsight = book.text(row, "backsight") if kind == "angle" else ""
            with at(book.place(row)):
                if kind == "angle" and not backsight:
                    raise StudyError("an angle needs a point in the column 'backsight'.")
                survey.observe(replace(blank, kind=kind, value=value.si, sigma=sigma, ppm=ppm, backsight=backsight))
    if "side_reading" in book.columns and book.table.cells(book.columns["side_reading"]):
        book.note("Intermediate sights are not used here. They count in a level book, which has a row for each point.")
    _doubt_angles(book, survey)
    _doubt_copies(book)


def _is_foot(book: Sheet, row: Row) -> bool:
    """Leaves out a row below the last target, unless it looks like a sight that has lost its own."""
    stations = {book.text(other, "from") for other in book.table.rows if book.text(other, "to")}
    if book.text(row, "from") in stations - {""}:
        return False
    book.left_out.append(LeftOut(row, TOTAL if any(book.entry(row, role) for role in _VALUES) else REMARK))
    book.note(f"Left out, as it names no target: {book.place(row)} ({quoted(row.text)}).")
    return True


def _word(book: Sheet, row: Row, role: str, known: dict[str, int] | dict[str, bool], expected: str) -> int:
    if (word := book.text(row, role).lower()) not in known:
        raise StudyError(f"expected {expected}, not {quoted(word)}.", book.place(row, role))
    return known[word]


def _heights(book: Sheet, row: Row, kinds: list[str], of_setup: float | None, noted: set[str]) -> tuple[float, float]:
    """Of the instrument and the target. Only a sight takes the instrument's height from the rows above."""
    is_sight = bool({"slope_distance", "zenith_angle"} & set(kinds))
    instrument = of_setup if is_sight else book.length(row, "instrument_height")
    target = book.length(row, "target_height")

    def once(key: str, warning: str) -> None:
        if key not in noted:
            noted.add(key)
            book.note(f"{warning}, first on {book.place(row)}.")

    for role, height in (("instrument_height", instrument), ("target_height", target)):
        if is_sight and height is None and role in book.columns:
            once(role, f"An empty {role} was read as 0")
    if "height_difference" in kinds and (instrument or 0.0) != (target or 0.0):
        once("mark", "A height difference runs from mark to mark: the hi and ht beside it were not applied to it")
    if {"slope_distance", "zenith_angle"} <= set(kinds) and {"distance", "height_difference"} & set(kinds):
        once(
            "derived",
            "A horizontal distance or a height difference counts as a measurement of its own. Leave its column out if "
            "it was computed from the slope distance and zenith angle beside it",
        )
    return instrument or 0.0, target or 0.0


def _readings(book: Sheet, row: Row) -> Iterator[tuple[str, str]]:
    """The kind of each observation in a row, and the role of its value's column."""
    word = book.text(row, "kind")
    kind = KIND_WORDS.get(squeezed(word))
    if (word or book.entry(row, "value")) and kind is None:
        if "kind" not in book.columns:
            raise StudyError(f"a value needs its kind, in a column 'kind'.{book.unread}", book.place(row))
        cause = f"unknown kind of observation {quoted(word)}.{suggestion(word, [*SIGHTED, 'baseline'])}"
        raise StudyError(cause, book.place(row, "kind"))
    if kind == "baseline" or any(book.entry(row, f"d{axis}") for axis in "xyz"):
        yield from ((f"d{axis}", f"d{axis}") for axis in "xyz")
    if kind in SIGHTED and (book.entry(row, "value") or not book.entry(row, kind)):
        yield kind, "value"
    yield from ((kind, kind) for kind in SIGHTED if book.entry(row, kind))
    yield from (
        (kind, role) for role, kind in _STAND_INS.items() if book.entry(row, role) and not book.entry(row, kind)
    )


def _value(book: Sheet, row: Row, role: str, angular: bool) -> Quantity:
    """NaN for an observation that is only planned."""
    usual, like = (book.usual["angles"], unit("gon")) if angular else (book.usual["lengths"], unit("m"))
    if symbol := book.text(row, "unit"):
        symbol = symbol_of(symbol) or symbol
        with at(book.place(row, "unit")):
            if is_angle(symbol) if angular else symbol not in IN_PARTS and table_unit(symbol).measures_like(like):
                usual = Usual(symbol, "from the column of units")
            elif role == "value":
                table_unit(symbol)
                raise StudyError(f"{quoted(symbol)} is not a unit for {describe(like)}.")
    if not book.entry(row, role) and (role == "value" or not any(book.entry(row, f"d{axis}") for axis in "xyz")):
        return Quantity(math.nan, unit("deg") if usual.symbol in IN_PARTS else table_unit(usual.symbol))
    given = book.measured(row, role, usual, like)
    if role == "elevation_angle":
        return Quantity((math.pi / 2 - given.si) % math.tau / given.unit.factor, given.unit)
    if role == "back_reading":
        fore = book.measured(row, "fore_reading", usual, like)
        return Quantity(given.number - fore.si / given.unit.factor, given.unit)
    return given


def _sigma(book: Sheet, row: Row, kind: str, value: Quantity, readings: int) -> tuple[float, float]:
    role = f"sigma_{kind[1] if kind in ('dx', 'dy', 'dz') else kind}"
    if readings > 1 and not book.entry(row, role) and "sigma" in book.columns:
        symbol = book.table.units[book.columns["sigma"]]
        if is_length(symbol) if kind in ANGULAR else is_angle(symbol):
            return math.nan, 0.0  # the row's one sigma is that of its other reading
    return book.sigma(row, role, value)


def _correlation(book: Sheet, row: Row) -> np.ndarray | None:
    def rho(role: str) -> float:
        if not book.entry(row, role):
            return 0.0
        number, symbol = book.table.quantity(row, book.columns[role])
        with at(book.place(row, role)):
            return quantity(f"{number:.17e} {symbol}").si

    xy, xz, yz = map(rho, ("rho_xy", "rho_xz", "rho_yz"))
    correlation = np.array([[1, xy, xz], [xy, 1, yz], [xz, yz, 1]])
    if math.hypot(xy, xz, yz) > 2 or np.linalg.eigvalsh(correlation)[0] < 1e-12:
        raise StudyError("the baseline's correlations are not positive definite.", book.place(row))
    return correlation if xy or xz or yz else None


def _doubt_angles(book: Sheet, survey: Survey) -> None:
    """Warn of angles whose sizes speak against the way in which they were read."""
    decimal = []
    for k in (book.columns[role] for role in ANGULAR if role in book.columns):
        if (book.table.units[k] or book.usual["angles"].symbol) not in IN_PARTS:
            decimal += [book.table.quantity(row, k)[0] for row in book.table.rows if is_number(row.cells[k])]
    if look_packed(decimal):
        book.note("The angles were read as decimals, but look packed. If 30.1500 is 30°15'00\", give the unit D.MMSS.")
    zeniths = [o.value for o in survey.observations if o.kind == "zenith_angle" and o.value >= 0]
    if len(zeniths) < 3:
        return
    if median(abs(math.sin(z)) for z in zeniths) < 0.4:
        book.note("Most zenith angles are nearly plumb. If they count from the horizon, head them 'elevation_angle'.")
    # Sights are mostly near the horizon, which is at 90 and 270 in degrees.
    bare = book.usual["angles"].warning and book.usual["angles"].symbol == "gon" and not book.stated_units(*ANGULAR)
    if bare and max(decimal, default=0) <= 360 and median(abs(z * 200 / math.pi % 180 - 90) for z in zeniths) < 3:
        book.note(f"The zenith angles lie about 90, as degrees would. If so, head them [deg], or {GIVE_DEGREES}.")


def _doubt_copies(book: Sheet) -> None:
    """Rows that were pasted twice would shrink every σ. Single readings may well repeat, but a run of them does not."""
    if len(book.table.rows) - len({row.cells for row in book.table.rows}) < _COPIED:
        return
    first: dict[tuple[str, ...], Row] = {}
    run: list[tuple[Row, Row]] = []
    for row in book.table.rows:
        if sum(len(book.entry(row, role)) for role in _VALUES) > 4:
            earlier = first.setdefault(row.cells, row)
            follows = bool(run) and earlier.line > run[-1][0].line
            run = [] if earlier is row else [*run, (earlier, row)] if follows else [(earlier, row)]
            if len(run) == _COPIED:
                book.note(
                    f"From {book.place(run[0][1])} on, rows repeat those from {book.place(run[0][0])} on, digit for "
                    "digit. Each counts as a measurement of its own: if they are a copy, delete them."
                )
                return
