"""A list of values as people type it: with commas, semicolons or blanks between them, and decimal commas in them."""

import re
from contextlib import suppress
from itertools import pairwise

from ...core.mistakes import StudyError, quoted
from ...quantities.numbers import Quantity, plain, quantity
from ...quantities.uncertainty import summands

_COMMA = r"\s*(?:(?<!\d),|,(?!\d))\s*"  # one that cannot be a decimal comma
_BLANK = r"(?<![-+±\s])\s+(?=-?[.,]?\d)|(?<=\d)\s+(?=\+\d)"  # before a number, but not within "1 mm + 2 ppm"
_WITHIN_ANGLE = r"(?<=°)\s+(?=[\d.,]+ ?['\"])|(?<=')\s+(?=[\d.,]+ ?\")"
_THOUSANDS = r"(?<=\d) (?=\d{3}(?!\d))"
_WORDS = r"[a-z][\w-]*(\s+[a-z][\w-]*)+"


def _amount(piece: str) -> Quantity | None:
    """The piece as a quantity, or the first term of a sum such as "1 mm + 2 ppm"."""
    with suppress(StudyError):
        amounts = [*map(quantity, summands(piece))]
        # In "5 1" the 1 would pass for a unit.
        return amounts[0] if len(_apart(re.sub(_THOUSANDS, "", plain(piece)))) == 1 else None
    return None


def _apart(text: str) -> list[str]:
    """Cut wherever a number ends, so that a comma between digits is a decimal comma."""
    return re.split(f"{_COMMA}|{_BLANK}", re.sub(_WITHIN_ANGLE, "", plain(text)))


def _with_last_unit(pieces: list[str]) -> list[str]:
    """As in "1, 2, 5 mm", the unit may be written once, at the end."""
    amounts = [amount for piece in pieces if (amount := _amount(piece))]
    if len(amounts) < len(pieces) or any(amount.unit.symbol for amount in amounts[:-1]):
        return pieces
    symbol = amounts[-1].unit.symbol
    return [*(f"{piece} {symbol}".rstrip() for piece in pieces[:-1]), pieces[-1]]


def _are_numbers(pieces: list[str]) -> bool:
    """The 05 of "0,05" and the 000 of "1 000" are parts of a number, unless the list is written as "01,02"."""
    padded = [bool(re.match(r"0\d", piece)) for piece in pieces]
    return all(map(_amount, pieces)) and (padded[0] or not any(padded))


def _is_plausible(pieces: list[str]) -> bool:
    """Numbers that differ, and of which all have a unit or none. A 0 needs none."""
    if not _are_numbers(pieces):
        return False
    amounts = [amount for piece in _with_last_unit(pieces) if (amount := _amount(piece))]
    has_unit = {bool(amount.unit.symbol) for amount in amounts if amount.number}
    return len(has_unit) < 2 and len(set(amounts)) == len(amounts)


def _ambiguous(text: str, *readings: list[str]) -> StudyError:
    ways = " or ".join(quoted(joined(pieces)) for pieces in readings)
    return StudyError(f"{quoted(text)} can be read in two ways. Put semicolons between the values: {ways}.")


def _without_semicolons(text: str) -> list[str]:
    by_comma, apart = [piece.strip() for piece in text.split(",")], _apart(text)
    if by_comma == apart:
        return text.split() if re.fullmatch(_WORDS, text) else by_comma
    if _is_plausible(by_comma) and _is_plausible(apart):
        if len(by_comma) == 1:  # "10 100" is two values, as one would be no sweep
            return apart
        first, *others = (amount for piece in by_comma if (amount := _amount(piece)))
        lacks_unit = bool(first.number and not first.unit.symbol and others[-1].unit.symbol)
        rising = all(a.si < b.si for a, b in pairwise([first, *others]))
        if not re.search(r"\d,\d", text):  # "800, 1 200"
            return by_comma
        if not lacks_unit and not re.search(_BLANK, text) and (len(apart) == 1 or rising):
            return by_comma  # "1,5" and "0,1mm,2mm", but not "1,5 mm" or "0,5mm,1mm"
        raise _ambiguous(text, apart, by_comma)
    for is_good in (_is_plausible, _are_numbers):
        for pieces in (by_comma, apart):
            if is_good(pieces):
                return pieces
    if re.fullmatch(r"[-+\d\s.,]+[^\d,]*", plain(text)) and all(by_comma):
        raise StudyError(
            f"in {quoted(text)} it is not clear which commas or blanks stand between values, and which within them. "
            "Put semicolons between the values, as in '0,5; 1 000'."
        )
    return by_comma


def split(text: str, *, names: bool = False) -> list[str]:
    """The values of a list. Where it can be read in two ways, the mistake names both. `names` may hold blanks."""
    text = text.strip()
    if names:
        return [piece.strip() for piece in text.removesuffix(";").split(";" if ";" in text else ",")]
    if ";" not in text:
        return _with_last_unit(_without_semicolons(text.removesuffix(",")))
    pieces = []
    for piece in map(str.strip, text.removesuffix(";").split(";")):
        pieces += _apart(piece) if not _amount(piece) and _are_numbers(_apart(piece)) else [piece]
    return _with_last_unit(pieces)


def joined(pieces: list[str]) -> str:
    """The text that `split` takes apart into these pieces."""
    if len(pieces) == 1 and re.search(r",|\d\s+\d", pieces[0]):
        return f"{pieces[0]};"
    return "; ".join(pieces)
