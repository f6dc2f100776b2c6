"""Numbers and quantities from text, as people type them."""

import math
import re
from functools import lru_cache
from numbers import Real
from typing import NamedTuple

from ..core.mistakes import StudyError, quoted
from .units import BARE, Unit, unit

LARGEST = 1e100
"""No number may be larger, so that its square and its sums stay finite."""

_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("−–—‐‑﹣－", "-")
    | dict.fromkeys("\u00a0\u2007\u2009\u202f\t", " ")
    | dict.fromkeys("′’‘´", "'")
    | dict.fromkeys("″”“", '"')
    | dict.fromkeys("º˚", "°")
    | dict.fromkeys("\u200b\ufeff", "")
)
_NUMBER = r"[-+]? ?(?:[0-9]{1,3}(?: [0-9]{3})+(?![0-9])[0-9.,]*|[0-9.,]*[0-9][.]?)(?:[eE][-+]?[0-9]+)?"
_QUANTITY = re.compile(rf"({_NUMBER}) *(.*)")
_PART = r"([0-9]+(?:[.,][0-9]+)?) *"
_SEXAGESIMAL = re.compile(rf"([-+]?) *(?:{_PART}° *)?(?:{_PART}' *)?(?:{_PART}\")?")


class Quantity(NamedTuple):
    number: float
    unit: Unit

    @property
    def si(self) -> float:
        return self.number * self.unit.factor + self.unit.offset

    @property
    def si_difference(self) -> float:
        """In SI units as a sigma or a difference: 0.5 °C is 0.5 K."""
        return self.number * self.unit.factor


def plain(text: str) -> str:
    """`text` with typographic minus signs, primes, degree signs and spaces replaced by the plain ones."""
    return text.translate(_TYPOGRAPHY).replace("''", '"').strip()


def number(value: object) -> float:
    """A finite number from a number or from text. A decimal comma is read where it can mean nothing else."""
    if isinstance(value, str):
        result = _number_from_text(plain(value))
    elif isinstance(value, Real) and not isinstance(value, bool):
        result = float(value) if abs(value) <= LARGEST else math.inf  # type: ignore[operator]
    else:
        raise StudyError(f"expected a number, not {quoted(value)}.")
    if not abs(result) <= LARGEST:
        raise StudyError(f"{quoted(value)} is not a finite number below {LARGEST:g}.")
    return result


def _number_from_text(text: str) -> float:
    if len(text) > 200 or not re.fullmatch(_NUMBER, text):
        raise StudyError(f"{quoted(text)} is not a number.")
    if re.fullmatch(r"[-+]? ?[1-9][0-9]{0,2},[0-9]{3}", text):
        remedy = f"Write {text.replace(',', '.')} or {text.replace(',', '')}."
        raise StudyError(f"the comma in {quoted(text)} could be a decimal comma or separate thousands. {remedy}")
    digits = text.replace(" ", "")
    for thousands, decimal in (",.", ".,"):
        group = rf"[{thousands}][0-9]{{3}}"
        if re.fullmatch(rf"[-+]?[1-9][0-9]{{0,2}}(?:(?:{group})+[{decimal}][0-9]+|(?:{group}){{2,}})", digits):
            digits = digits.replace(thousands, "")
    try:
        return float(digits.replace(",", "."))
    except ValueError:
        raise StudyError(f"{quoted(text)} is not a number.") from None


def quantity(value: object) -> Quantity:
    """A bare number, a number with a unit such as "3 mm", or an angle such as 67°39'33.8"."""
    if not isinstance(value, str):
        return Quantity(number(value), BARE)
    return _quantity_from_text(plain(value))


@lru_cache(1024)  # a sweep or a slider reads nearly the same study again and again
def _quantity_from_text(text: str) -> Quantity:
    if len(text) > 200:
        raise StudyError(f"{quoted(text)} is too long for a number with a unit.")
    if re.search(r"\d.*(±|\+/-)", text):
        raise StudyError(f"{quoted(text)} holds a value and its uncertainty. Give the sigma apart from the value.")
    if (angle := _SEXAGESIMAL.fullmatch(text)) and sum(part is not None for part in angle.groups()[1:]) > 1:
        return _sexagesimal(text, angle[1], angle.groups()[1:])
    if not (match := _QUANTITY.fullmatch(text)):
        raise StudyError(f"{quoted(text)} is not a number, or a number with a unit such as '3 mm'.")
    if re.match(r"[°'\"] *[0-9]", match[2]):
        raise StudyError(f"{quoted(text)} is not a complete angle. Write it like 67°39'33.8\".")
    return Quantity(number(match[1]), unit({"°": "deg", "'": "arcmin", '"': "arcsec"}.get(match[2], match[2])))


def _sexagesimal(text: str, sign: str, parts: tuple[str | None, ...]) -> Quantity:
    given = [(float(part.replace(",", ".")), 60**place) for place, part in enumerate(parts) if part is not None]
    if any(amount >= 60 for amount, _ in given[1:]):
        raise StudyError(f"the minutes and seconds in {quoted(text)} must be below 60.")
    if any(amount % 1 for amount, _ in given[:-1]):
        raise StudyError(f"only the last part of {quoted(text)} may have decimals.")
    degrees = number(sum(amount / per_degree for amount, per_degree in given))
    return Quantity(-degrees if sign == "-" else degrees, unit("deg"))
