"""The units of tables and sentences for people, which follow the user's file. The JSON keeps metres and gon."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from ..core.accounts import Account
from ..quantities.rounding import amount, significant
from ..quantities.units import unit
from .entries import OutputEntry

_SIZED = ("value", "mean", "sigma", "interval", "shortest", "range", "sensitivity", "limits")  # in an output's unit


class Shown(NamedTuple):
    """A unit, and how many of it make one of the JSON's."""

    symbol: str
    factor: float

    @property
    def word(self) -> str:
        """As a file has it, and as it stands after a blank."""
        return {"°": "deg", "″": "arcsec"}.get(self.symbol, self.symbol)

    def of(self, digits: str) -> str:
        return f"{digits}{self.symbol}" if self.symbol in ("°", "″") else f"{digits} {self.symbol}".rstrip()

    def rounded(self, size: float, digits: int = 2) -> str:
        return self.of(significant(self.factor * size, digits))

    def stated(self, size: float) -> str:
        """A size that the user gave, such as a limit."""
        return self.of(f"{self.factor * size:g}")


class Written(NamedTuple):
    """How a file writes its numbers. A `symbol` is the unit that a figure has in the JSON."""

    feet: str = ""  # the symbol of its foot; empty for metres
    degrees: bool = False
    sexagesimal: bool = False

    def whole(self, symbol: str = "m") -> Shown:
        if symbol == "m" and self.feet:
            return Shown(self.feet, 1 / unit(self.feet).factor)
        if symbol in ("gon", "mgon") and self.degrees:
            return Shown("°", 0.9) if symbol == "gon" else Shown("″", 3.24)
        return Shown(symbol, 1.0)

    def small(self, symbol: str = "m") -> Shown:
        """For a σ or a residual."""
        if symbol == "gon":
            return Shown("″", 3240) if self.degrees else Shown("mgon", 1e3)
        return Shown("mm", 1e3) if symbol == "m" and not self.feet else self.whole(symbol)

    def amount(self, size: float, symbol: str = "m", digits: int = 2) -> str:
        """A σ or a difference, for a sentence."""
        return self.whole().rounded(size, digits) if self.feet and symbol == "m" else amount(size, symbol, digits)

    def reading(self, value: float, symbol: str) -> str:
        """An observed value, with an instrument's digits."""
        if symbol == "gon" and self.sexagesimal:
            minutes, hundredths = divmod(round(abs(value) * 324_000), 6000)
            return f"{'-' if value < 0 else ''}{minutes // 60}°{minutes % 60:02}′{hundredths / 100:05.2f}″"
        whole = self.whole(symbol)
        return whole.of(f"{whole.factor * value:.{5 if symbol == 'gon' else 4}f}")

    def entry(self, entry: OutputEntry) -> OutputEntry:
        """An output's entry with the figures of its methods in these units."""
        whole = self.whole(entry["unit"])
        return entry if whole.symbol == entry["unit"] else _scaled(entry, whole.factor) | {"unit": whole.word}


METRIC = Written()


def as_the_column(account: Sequence[Account], role: str) -> Written:
    """In feet, if the column that was read for `role` is."""
    units = {column["unit"] for read in account for column in read["columns"] if role in column["roles"]}
    return Written(min(units & {"ft", "ftUS"}, default=""))


def _scaled(part: Any, factor: float, key: str = "") -> Any:
    if isinstance(part, dict):
        return {name: _scaled(inner, factor, name) for name, inner in part.items()}
    if isinstance(part, list):
        return [_scaled(inner, factor, key) for inner in part]
    return factor * part if key in _SIZED and isinstance(part, float) else part
