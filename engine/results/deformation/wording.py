"""Words for a point, a length and a direction."""

import math
from collections.abc import Sequence

import numpy as np

from ...core.angles import wrapped
from ...core.arrays import Floats
from ...models.deformation.model import Deformation
from ...models.network.grid import compass
from ...quantities.rounding import decimals, fixed, listed
from ..written import Shown

_WINDS = ("north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west")
_NEAR = math.radians(30)  # of a bearing that the study has named


def length(metres: float, unit: Shown) -> str:
    return unit.of(fixed(unit.factor * metres, max(0, decimals(unit.factor * metres, 2) or 0)))


def span_of(sizes: Sequence[float], unit: Shown) -> str:
    """From the least to the greatest of those that are finite; empty without any."""
    finite = sorted(filter(math.isfinite, sizes))
    ends = dict.fromkeys(length(size, unit) for size in finite[:1] + finite[-1:])
    return " to ".join(ends).replace(f" {unit.symbol} to", " to")


def called(name: str, *, opening: bool = False) -> str:
    """A name that is a number could be read as an amount."""
    return f"{'Point' if opening else 'point'} {name}" if name[:1].isdigit() else name


def undecided(names: list[str]) -> str:
    """A sentence after a blank; empty without any."""
    who = f"{len(names):,} points" if names[4:] else listed(names, 4) if names else ""
    if not names[4:] and who[:1].isdigit():
        who = f"Point{'s' if len(names) > 1 else ''} {who}"
    return f" {who} {'are' if names[1:] else 'is'} undecided, owing to systematic errors." if names else ""


def heading(model: Deformation, point: int, parts: Sequence[float] | Floats) -> str:
    """Where a vector on the point's axes goes, such as "downstream" or "down and to the east"."""
    shift = np.zeros(3)
    shift[model.has[point]] = parts
    east, north = shift[:2] @ compass(model.axes)
    bearing, level = math.atan2(east, north), math.hypot(east, north)
    gaps = {word: abs(wrapped(bearing - named)) for word, named in model.question.bearings.items()}
    near = [word for word in sorted(gaps, key=gaps.__getitem__) if gaps[word] <= _NEAR]
    way = f"to the {_WINDS[round(bearing / (math.pi / 4)) % 8]}"
    if not model.oriented:
        along = [axis for axis in (0, 1) if abs(shift[axis]) >= level * math.sin(math.pi / 8)]
        way = f"towards {', '.join(('-' if shift[axis] < 0 else '+') + 'xy'[axis] for axis in along)}"
    ways = [(level, near[0] if near else way), (abs(shift[2]), "up" if shift[2] > 0 else "down")]
    (most, first), (less, second) = sorted(ways, reverse=True)
    return f"{first} and {second}" if less > most / 2 else first
