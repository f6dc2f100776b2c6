"""Values as a slider's label writes them, and as a user types them there."""

import math

from ...engine.core.mistakes import StudyError, quoted
from ...engine.quantities.numbers import Quantity, plain, quantity
from ...engine.quantities.units import BARE, Unit, describe


def figure(number: float) -> str:
    """With all the digits that a user can have typed."""
    return f"{number + 0.0:.15g}"


def written(number: float, symbol: str) -> str | float:
    """As an entry of a study."""
    return f"{figure(number)} {symbol}" if symbol else float(figure(number))


def rounded(number: float, digits: int) -> float:
    return float(f"{number:.{digits}g}")


def worded(before: str, amount: str, after: str = "") -> dict[str, str]:
    """The parameters of a Slider whose label states this amount."""
    return {"label": before + amount + after, "amount": amount}


def typed_quantity(text: str, shown: Unit) -> Quantity:
    """A bare number takes the unit on show."""
    typed = quantity(text)
    if not typed.unit.symbol:
        return Quantity(typed.number, shown)
    if shown == BARE and typed.unit.is_ratio:
        return Quantity(rounded(typed.si, 15), BARE)
    if not typed.unit.measures_like(shown):
        raise StudyError(f"the unit does not fit: {quoted(text)} is {describe(typed.unit)}, not {describe(shown)}.")
    return typed


def typed_number(text: str, low: float = -math.inf, high: float = math.inf) -> float:
    """A bare number, or a share such as 30 %."""
    if not low <= (number := typed_quantity(text, BARE).number) <= high:
        raise StudyError(f"it must lie between {low:g} and {high:g}, not at {figure(number)}.")
    return number


def is_factor(text: str) -> bool:
    return plain(text).startswith(("×", "x", "*"))


def typed_factor(text: str) -> float:
    """Such as 2 or × 2."""
    if (factor := typed_number(plain(text)[1:] if is_factor(text) else text)) < 0:
        raise StudyError(f"{quoted(text)} must not be negative.")
    return factor
