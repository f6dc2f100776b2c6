"""The shoelace formula gives the area of a polygon only if its sides do not cross."""

from functools import lru_cache

import numpy as np

from ...core.arrays import Floats
from ...core.mistakes import StudyError
from .epochs import are_alike, unroll
from .layout import Layout
from .program import Polygon
from .tape import Tape
from .whole_series import WholeSeries


@lru_cache(32)
def _corners_tape(polygon: Polygon, layout: Layout) -> Tape:
    return Tape(unroll(list(polygon.coordinates), layout, lambda epochs: [epochs], lambda slot: False))


def check_sides(polygon: Polygon, layout: Layout, values: Floats) -> None:
    """Refuse a polygon that crosses itself at the inputs' values. Sides may touch, as they do along a cut to a hole."""
    if are_alike(list(polygon.coordinates), layout):
        corners = _corners_tape(polygon, layout).evaluate(values, np.empty((0, 1)))
    else:
        known = WholeSeries(polygon.coordinates, layout, values, np.zeros(layout.size)).values
        corners = np.array([known[node] for node in polygon.coordinates])
    x, y = corners.reshape(-1, 2).T
    with np.errstate(all="ignore"):
        dx, dy = (np.roll(axis, -1)[:, None] - axis[:, None] for axis in (x, y))
        # For each side and each corner: to which hand the corner lies, or 0 if rounding could put it on the line.
        left = dx * (y - y[:, None]) - dy * (x - x[:, None])
        hand = np.sign(left) * (abs(left) > 1e-14 * np.hypot(dx, dy) * abs(np.append(x, y)).max())
    straddles = hand * np.roll(hand, -1, axis=1) < 0
    for a, b in np.argwhere(straddles & straddles.T)[:1].tolist():
        first, second = (f"from corner {k + 1} to {(k + 1) % len(x) + 1}" for k in (a, b))
        cause = f"the polygon's side {first} crosses that {second}. List the corners in their order around it."
        raise StudyError(cause, polygon.place)
