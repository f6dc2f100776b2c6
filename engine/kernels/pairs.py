"""Sums over one output's paired trials: `straight` through the tangent, and `curved` through the model."""

from ..core.arrays import Floats
from .jit import entry


@entry
def shift_within(straight: Floats, curved: Floats, low: float, high: float, within: int) -> tuple[float, float]:
    """How far the pairs move within a window that holds `within` of them, and the standard error of that.

    Clipping them to the window counts those that cross it, too.
    """
    moves = squares = own_moves = own = 0.0
    for k in range(len(straight)):
        before, after = straight[k], curved[k]
        if (before <= low and after <= low) or (before > high and after > high):
            continue
        move = (low if after < low else high if after > high else after) - min(max(before, low), high)
        moves, squares = moves + move, squares + move * move
        if low < before <= high:
            own_moves, own = own_moves + move, own + 1
    shift = moves / within
    return shift, abs(squares - 2 * shift * own_moves + shift * shift * own) ** 0.5 / within


@entry
def gain(straight: Floats, curved: Floats) -> tuple[float, float]:
    """The mean of what the curvature adds to a trial's square about the mean, and its standard error."""
    count, centre, gains, squares = len(straight), 0.0, 0.0, 0.0
    for k in range(count):
        centre += curved[k] - straight[k]
    centre /= count
    for k in range(count):
        bend = curved[k] - straight[k] - centre
        added = bend * (2 * straight[k] + bend)
        gains, squares = gains + added, squares + added * added
    return gains / count, abs(squares - gains * gains / count) ** 0.5 / count
