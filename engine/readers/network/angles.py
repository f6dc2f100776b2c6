"""Angles as field books write them: 30-15-00, 30 15 00, packed as 30.1500, or as a bearing such as N 30°15' E."""

import math
import re
from collections.abc import Iterable

from ...core.mistakes import StudyError, quoted
from ...quantities.numbers import Quantity, plain, quantity
from ...quantities.units import unit
from ..tables.vocabulary import PACKED, PACKED_WHOLE, SEXAGESIMAL, unit_or_bare

IN_PARTS = (PACKED, PACKED_WHOLE, SEXAGESIMAL)
# What these mean in a column of angles.
OF_ANGLES = dict.fromkeys(("s", "sec", "secs", "seconds", '"', "''", "″", "”"), "arcsec") | {"g": "gon"}

_PARTS = re.compile(r"""([+-]?\d+) ?[-: °d] ?(\d+)(?: ?[-: 'm] ?(\d+(?:[.,]\d+)?) ?["s]?|')""")
_BEARING = re.compile(r"([NS]) ?(\d.*?) ?([EW])")
_HEMISPHERE = re.compile(r"([NSEW]) ?(\d.*)|(\d.*?) ?([NSEW])")


def is_angle(symbol: str) -> bool:
    return symbol in IN_PARTS or unit_or_bare(OF_ANGLES.get(symbol.lower(), symbol)).is_angle


def written_angle(cell: str, symbol: str, *, geographic: bool = False) -> Quantity | None:
    """The angle in a cell that is more than a number, or None. `symbol` is its column's unit."""
    cell = plain(cell)
    if geographic and (found := _HEMISPHERE.fullmatch(cell)):
        sign = -1 if (found[1] or found[4]) in "SW" else 1
        return Quantity(sign * _degrees(found[2] or found[3], symbol), unit("deg"))
    if found := _BEARING.fullmatch(cell):
        if not 0 <= (degrees := _degrees(found[2], symbol)) <= 90:
            raise StudyError(f"the angle in the bearing {quoted(cell)} must not exceed 90°.")
        degrees = degrees if found[1] == "N" else 180 - degrees
        return Quantity(degrees if found[3] == "E" else 360 - degrees, unit("deg"))
    if found := _PARTS.fullmatch(cell):
        if symbol == "gon" and "°" not in cell:
            raise StudyError(f"{quoted(cell)} looks like degrees, minutes and seconds, but its column is in gon.")
        return quantity(f"{found[1]}°{found[2]}'{found[3] or 0}\"")
    return None


def _degrees(text: str, symbol: str) -> float:
    given = written_angle(text, symbol) or quantity(text)
    if given.unit.symbol:
        return math.degrees(given.si)
    return (
        unpacked(given.number, symbol).number if symbol in IN_PARTS else given.number * (0.9 if symbol == "gon" else 1)
    )


def _parts(number: float, symbol: str) -> tuple[int, int, float]:
    whole = round(abs(number) * (10_000 if symbol == PACKED else 1), 7)
    return int(whole // 10_000), int(whole // 100 % 100), whole % 100


def unpacked(number: float, symbol: str) -> Quantity:
    """The angle of a plain number under one of the units IN_PARTS."""
    if symbol == SEXAGESIMAL and number:
        raise StudyError(
            "a plain number cannot be read as 'dms'. If 249.5825 means 249°58'25\", give the unit D.MMSS. Or write it "
            "as 249-58-25, or give the unit deg for decimal degrees and arcsec for a sigma."
        )
    degrees, minutes, seconds = _parts(number, symbol)
    if minutes >= 60 or seconds >= 60:
        raise StudyError(f"{number:.12g} is not {symbol}: its minutes and seconds must be below 60.")
    return Quantity(math.copysign(degrees + minutes / 60 + seconds / 3600, number), unit("deg"))


def look_packed(numbers: Iterable[float]) -> bool:
    """Whether so many decimal angles would also be valid as D.MMSS that chance, 0.36 for each, cannot explain it."""
    parts = {_parts(number, PACKED)[1:] for number in numbers}
    telling = [pair for pair in parts if min(pair) > 0]
    return len({minutes for minutes, _ in telling}) >= 7 and all(max(pair) < 60 for pair in parts)
