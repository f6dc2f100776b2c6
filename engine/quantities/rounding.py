"""Numbers for people, rounded as the GUM recommends (JCGM 100, 7.2.6)."""

import math
import re
from collections.abc import Sequence

import numpy as np

from ..core.arrays import Floats
from ..core.mistakes import first_few

MISSING = "–"

SMALLER = {
    "m": ("mm", 1e3),
    "km": ("m", 1e3),
    "gon": ("mgon", 1e3),
    "deg": ("arcsec", 3600.0),
    "rad": ("mrad", 1e3),
    "m/yr": ("mm/yr", 1e3),
}
"""The unit in which surveyors speak of small amounts, and how many of it make one."""


def tolerance(sigma: Floats, digits: int) -> Floats:
    """Half a unit of the last of `digits` significant digits of sigma (JCGM 101, 7.9.2)."""
    with np.errstate(all="ignore"):
        # 0.0996 rounds to 0.10, whose last digit is ten times as large.
        return 0.5 * 10.0 ** (np.floor(np.log10(sigma / (1 - 0.5 * 10.0**-digits))) - digits + 1)


def decimals(sigma: float | None, digits: int = 2) -> int | None:
    """The decimal place of the last of `digits` significant digits of sigma. None if it has none."""
    if not sigma or not math.isfinite(sigma):
        return None
    return digits - 1 - int(f"{abs(sigma):.{digits - 1}e}".partition("e")[2])


def fixed(value: float | None, places: int | None) -> str:
    """`value` to a decimal place, which may lie before the point. With None, to 12 significant digits."""
    if value is None or not math.isfinite(value):
        return MISSING
    if places is None:
        return f"{value + 0.0:.12g}"
    rounded = round(value, places) + 0.0
    if not rounded:
        return f"{0:.{places}f}" if 0 < places < 13 else "0"
    magnitude = math.floor(math.log10(abs(rounded)))
    if not -7 <= magnitude < 12:
        return f"{rounded:.{min(max(magnitude + places, 0), 15)}e}"
    return f"{rounded:.{max(0, min(places, 15 - magnitude))}f}"


def significant(value: float | None, digits: int = 2) -> str:
    return fixed(value, decimals(value, digits))


def amount(value: float | None, unit: str, digits: int = 2) -> str:
    """A sigma or a difference with its unit, for a sentence: 0.18 mm rather than 0.00018 m."""
    if value and unit in SMALLER and abs(value) * SMALLER[unit][1] < 99.5:
        unit, value = SMALLER[unit][0], value * SMALLER[unit][1]
    return f"{significant(value, digits)} {unit}".rstrip()


def unbroken(words: str) -> str:
    """No line may break between a number and its unit."""
    return re.sub(r"(?<=\d) (?=(?:[cm]?m|m?gon|ppm)\b|%)", "\u00a0", words)


def span(ends: Sequence[float | None] | None, places: int | None) -> str:
    """An interval. An end that is None is unbounded or does not exist."""
    return MISSING if ends is None else f"[{fixed(ends[0], places)}, {fixed(ends[1], places)}]"


def percent(share: float) -> str:
    return f"{100 * share:.6g} %"


def likelihood(share: float) -> str:
    """A probability that was computed, with the digits that tell it from 100 %."""
    if share > 0.99999:
        return "over 99.999 %"
    return f"{round(100 * share, max(1, decimals(100 * (1 - share), 1) or 0)):g} %"


def listed(names: list[str], most: int = 6) -> str:
    """Names for a sentence: "a, b and c", or the first few and how many more there are."""
    if len(names) > most:
        return first_few(names, most - 1)
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def counted(count: int, noun: str) -> str:
    """As in "1 point" and "1,200 points"."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def round_down(size: float) -> float:
    """The next 1, 2 or 5 times a power of ten."""
    power = 10.0 ** math.floor(math.log10(size))
    return power * max(step for step in (1, 2, 5) if step * power <= size * (1 + 1e-9))
