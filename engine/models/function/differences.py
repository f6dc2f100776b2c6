"""Numerical derivatives of a model that has no others. All in SI units.

They are central differences with Richardson's extrapolation. A step starts at an eighth of the error's σ, shrinks while
the model bends or kinks within it, and grows while the model's noise hides the slope, as at UTM coordinates. Steps are
powers of two, which can be added to a large value without rounding.
"""

from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple, TypeAlias

import numpy as np

from ...core.arrays import Bools, Floats
from ...methods.protocol import Curvature
from ...quantities.error_vector import Errors
from .routine import spread_of

Deviations: TypeAlias = Callable[[Floats], Floats]
"""From errors × k to outputs × k, both counted from the centre of the expansion. NaN where the model fails."""

MOST_CURVED = 12  # errors, up to which second derivatives are worth their calls

_PRECISION = 1e-7  # that a derivative should reach, as a share of the output's spread per σ
_USELESS = 0.02  # an error of this share says that there is no derivative
_MOST_DOUBLINGS = 22  # either way
_LINE = (np.arange(1, 21) + 0.4 * np.sin(np.arange(20) ** 2)) / 256  # in σ; even steps could keep in time with rounding


class Sizes(NamedTuple):
    """Of each output."""

    spread: Floats  # about its σ
    noise: Floats  # the σ of its rounding errors, and of what an iteration has left


def _fifth_differences() -> Floats:
    """The weights of the divided differences of each six neighbours on `_LINE`, as rows of length 1."""
    weights = np.zeros((len(_LINE) - 5, len(_LINE)))
    for k, row in enumerate(weights):
        six = _LINE[k : k + 6]
        row[k : k + 6] = 1 / (six[:, None] - six + np.eye(6)).prod(axis=1)
    return weights / np.linalg.norm(weights, axis=1, keepdims=True)


def sizes_of(deviations: Deviations, errors: Errors, grain: Floats, values: Floats) -> Sizes:
    """The noise comes from high differences along a short line, after Moré and Wild (2011).

    `grain` is the least step that each error's input resolves.
    """
    drawn = deviations(errors.sample(0, 12) - errors.mean[:, None])
    spread = spread_of(np.column_stack([np.zeros(len(values)), drawn]))
    direction = np.where(errors.sigma > 0, np.maximum(errors.sigma, 2**16 * grain), 0.0)
    along = deviations(np.outer(direction * np.cos(np.arange(1, errors.size + 1)), _LINE))
    noise = 1.5 * np.median(abs(np.nan_to_num(along) @ _fifth_differences().T), axis=1)
    return Sizes(spread, np.maximum(noise, np.nan_to_num(np.spacing(abs(values))) / 3))


class _Ladder:
    """Central differences by each error, at its first step times 2^level."""

    def __init__(self, deviations: Deviations, first: Floats, noise: Floats) -> None:
        self._deviations, self._first, self._noise = deviations, first, noise[:, None]
        self._slopes: dict[int, Floats] = {}

    def slopes(self, level: int, wanted: Bools) -> Floats:
        """Outputs × errors. At each level, the errors that are `wanted` first must include all later ones."""
        if level not in self._slopes:
            self._slopes[level] = found = np.full((len(self._noise), len(wanted)), np.nan)
            for batch in np.array_split(np.flatnonzero(wanted), 1 + len(wanted) // 200):
                steps = self._first[batch] * 2.0**level
                moved = (np.arange(len(wanted))[:, None] == batch) * steps
                found[:, batch] = (self._deviations(moved) - self._deviations(-moved)) / (2 * steps)
        return self._slopes[level]

    def estimate(self, level: int, wanted: Bools) -> tuple[Floats, Floats, Floats]:
        """From this level and the two below: the derivatives, and their errors from bending and from noise."""
        wide, middle, narrow = (self.slopes(level - k, wanted) for k in range(3))
        coarse, fine = (4 * middle - wide) / 3, (4 * narrow - middle) / 3
        return (16 * fine - coarse) / 15, abs(fine - coarse), 5 * self._noise / (self._first * 2.0**level)


def jacobian(deviations: Deviations, errors: Errors, grain: Floats, sizes: Sizes) -> Floats:
    """Outputs × errors; NaN where there is no derivative."""
    active, sigma = errors.sigma > 0, np.where(errors.sigma > 0, errors.sigma, 1.0)
    first = np.exp2(np.round(np.log2(np.maximum(sigma / 8, 1024 * grain))))
    ladder, usual = _Ladder(deviations, first, sizes.noise), sizes.spread[:, None] / sigma
    best, bending, noise = start = ladder.estimate(0, active)
    doubt = np.nan_to_num(bending + noise, nan=np.inf)
    for way in (-1, 1):
        (found, bending, noise), going = start, np.tile(active, (len(best), 1))
        for level in range(way, way * _MOST_DOUBLINGS, way):
            going &= ~(doubt <= _PRECISION * (abs(np.nan_to_num(best)) + usual))
            if way < 0:
                going &= ~(bending <= 3 * noise) & (first * 2.0 ** (level - 2) >= grain)
            else:  # an output that has not moved at all does not depend on this error
                going &= (bending <= 3 * noise) & ((found != 0) | (usual > 0) & (noise > 1e-3 * usual))
            if not going.any():
                break
            found, bending, noise = ladder.estimate(level, going.sum(axis=0) > 0)
            better = going & (bending + noise < doubt)
            best, doubt = np.where(better, found, best), np.where(better, bending + noise, doubt)
    exists = (doubt <= _USELESS * (abs(best) + usual)) | ((best == 0) & np.isfinite(doubt))
    return np.where(active, np.where(exists, best, np.nan), 0.0)


def _higher(deviations: Deviations, root: Floats, towards: Floats, step: float) -> tuple[Floats, Floats]:
    """The Hessians along the columns of `root`, and how each output's trace changes along its column of `towards`."""
    count, outputs = root.shape[1], towards.shape[1]

    def bends(directions: Floats, about: Floats) -> Floats:
        moved = deviations(about[:, None] + step * np.hstack([directions, -directions]))
        return (sum(np.hsplit(moved, 2)) - 2 * deviations(about[:, None])) / step**2

    rows, columns = np.array(list(combinations(range(count), 2)), int).reshape(-1, 2).T
    found = bends(np.hstack([root, root[:, rows] + root[:, columns]]), np.zeros(len(root)))
    hessians = np.zeros((outputs, count, count))
    hessians[:, range(count), range(count)] = found[:, :count]
    mixed = (found[:, count:] - found[:, rows] - found[:, columns]) / 2
    hessians[:, rows, columns] = hessians[:, columns, rows] = mixed
    traces = [[bends(root, side * step * way)[k].sum() for side in (1, -1)] for k, way in enumerate(towards.T)]
    return hessians, np.array(traces) @ [1, -1] / (2 * step)


def curvature(deviations: Deviations, errors: Errors, slopes: Floats, sizes: Sizes) -> Curvature | None:
    """NaN where two steps disagree, as at a kink. None for many errors or outputs."""
    root = errors.whiten(np.eye(errors.size))
    root = root[:, root.any(axis=0)]
    if not 0 < root.shape[1] <= MOST_CURVED or len(slopes) > MOST_CURVED:
        return None
    whitened = errors.whiten(np.nan_to_num(slopes))
    sigma = np.linalg.norm(whitened, axis=1)
    towards = errors.colour(whitened).T / np.where(sigma > 0, sigma, 1.0)  # Σ·gradient, cut to the length of one σ
    noisiest = np.max(sizes.noise / np.where(sizes.spread > 0, sizes.spread, np.inf))
    step = float(np.clip(10 * noisiest**0.25, 1 / 32, 1))
    (wide, wide_third), (narrow, narrow_third) = (_higher(deviations, root, towards, h) for h in (step, step / 2))

    def extrapolated(wide: Floats, narrow: Floats, noise: Floats) -> Floats:
        """The outputs are the last axis."""
        found = (4 * narrow - wide) / 3
        is_smooth = abs(wide - narrow) <= _USELESS * (abs(found) + sizes.spread) + noise
        return np.where(is_smooth, np.where(abs(found) > noise, found, 0.0), np.nan)

    hessians = extrapolated(wide.T, narrow.T, 50 * sizes.noise / step**2).T
    third = extrapolated(wide_third, narrow_third, 100 * root.shape[1] * sizes.noise / step**3)
    return Curvature(np.trace(hessians, axis1=1, axis2=2), np.square(hessians).sum(axis=(1, 2)), sigma * third)
