"""Has this point moved? The statistic dᵀΣ⁻¹d of its displacement or velocity d, against a limit. In SI units."""

import math
from functools import cached_property

import numpy as np
from scipy import special

from ...core.arrays import Floats
from ..least_squares import POWER
from .model import Deformation, Vector
from .zonotope import squared_reach

FEWEST_BEYOND = 10  # trials beyond a limit that comes from them
_SINGULAR = 1e-10  # a variance, beside the point's largest or the network's typical one


class Ellipsoid:
    """A point's displacement and its covariance. A singular one takes its pseudo-inverse and its rank."""

    def __init__(self, shift: Floats, covariance: Floats, typical_variance: float) -> None:
        self.covariance = covariance
        variances, axes = np.linalg.eigh(covariance)
        kept = variances > _SINGULAR * max(variances[-1], typical_variance)
        self.whitening = (axes[:, kept] / np.sqrt(variances[kept])).T
        self.rank = int(kept.sum())
        self.white = self.whitening @ shift
        self.statistic = float(self.white @ self.white)

    def chi_squared(self, significance: float) -> float:
        return float(special.chdtri(self.rank, significance)) if self.rank else 0.0

    def range(self, slopes: Floats, low: Floats, high: Floats) -> tuple[float, float]:
        """Of the statistic, as errors with these `slopes` vary between their bounds."""
        if not self.rank or not (varying := (high > low) & slopes.any(axis=0)).any():
            return self.statistic, self.statistic
        slopes = self.whitening @ slopes[:, varying]
        middle, radius = (high + low)[varying] / 2, (high - low)[varying] / 2
        return squared_reach(self.white + slopes @ middle, slopes * radius)


class PointTest:
    def __init__(self, model: Deformation, point: int, vector: Vector) -> None:
        self._model, self._point = model, point
        self.rows = rows = vector.of(point)
        self.shift = model.values[rows]
        self._slopes = model.jacobian[rows]
        spread, typical = self._slopes * (model.errors.sigma * model.random), model.typical_variance(vector)
        self.classical = Ellipsoid(self.shift, model.classical_covariance[np.ix_(rows, rows)], typical)
        self.random = Ellipsoid(self.shift, spread @ spread.T, typical)

    @cached_property
    def _worst(self) -> Floats | None:
        """The whitened displacement that a movement of 1 m leaves in the direction in which it shows least."""
        shown = self._model.shown_share(self._point)
        if self.random.rank < len(self.rows) or np.linalg.svd(shown, compute_uv=False)[-1] < 1e-9:
            return None
        left, sizes, _ = np.linalg.svd(self.random.whitening @ shown)
        return left[:, -1] * sizes[-1]

    def limit_and_detectable(self, trials: Floats) -> tuple[float, float]:
        """From trials of the random errors about the estimate: the test's limit, and the movement found with POWER.

        With too few trials, both are those of normal errors. A movement that some direction hides is infinite.
        """
        significance, worst = self._model.question.significance, self._worst
        white = np.einsum("ij,jk->ik", self.random.whitening, trials - self.shift[:, None])
        squares = (white**2).sum(axis=0)
        if len(squares) * significance < FEWEST_BEYOND:
            limit = self.random.chi_squared(significance)
            shift = math.sqrt(special.chndtrinc(limit, self.random.rank, 1 - POWER)) if limit else math.inf
        else:
            limit = float(_quantile(squares, 1 - significance))
            shift = math.inf if worst is None else _found_shift(squares, worst @ white / np.linalg.norm(worst), limit)
        wider = _widening(self._model, self.random, self._slopes, significance)
        return wider * limit, math.inf if worst is None else math.sqrt(wider) * shift / float(np.linalg.norm(worst))

    def range(self, low: Floats, high: Floats) -> tuple[float, float]:
        """Of the statistic over every random error, as each error varies between its bounds."""
        return self.random.range(self._slopes, low, high)

    @cached_property
    def heading(self) -> Floats:
        """The unit vector along the estimate."""
        return self.shift / size if (size := np.linalg.norm(self.shift)) else np.eye(len(self.shift))[0]

    def lengths(self, trials: Floats, coverage: float) -> tuple[Floats, Floats]:
        """For each trial, a figure for the vector's least length and one for its greatest.

        Noise lengthens a vector, and never makes it zero. So the least is its part along the estimate, which can be.
        """
        noise = trials - self.shift[:, None]
        if self._model.has_components:
            noise *= math.sqrt(self._model.doubt(self.heading[None] @ self._slopes).widening(1, 1 - coverage))
        trials = self.shift[:, None] + noise
        return np.einsum("i,ij->j", self.heading, trials), np.linalg.norm(trials, axis=0)

    def reach(self, low: Floats, high: Floats) -> Floats:
        """How far systematic errors between these bounds can move those two figures: down, and up."""
        varying = (high > low) & self._slopes.any(axis=0)
        slopes, low, high = self._slopes[:, varying], low[varying], high[varying]
        along = self.heading @ slopes
        longest = math.sqrt(squared_reach(self.shift + slopes @ (high + low) / 2, slopes * (high - low) / 2)[1])
        return np.array([np.minimum(along * low, along * high).sum(), longest - np.linalg.norm(self.shift)])


def _widening(model: Deformation, shape: Ellipsoid, slopes: Floats, significance: float) -> float:
    """The factor on a point's limit that allows for the uncertainty of variance components. Without them it is 1."""
    return float(model.doubt(shape.whitening @ slopes).widening(shape.rank, significance))


def any_moved(model: Deformation, vector: Vector, trials: Floats, low: Floats, high: Floats) -> bool:
    """The test of all points at once: their largest statistic, against the largest one in each of the `trials`.

    It is made in the datum of all the candidates, since the search for stable points has seen the data. The systematic
    errors may lie anywhere between `low` and `high`.
    """
    significance, typical = model.question.significance, model.typical_variance(vector)
    shifts, slopes = model.values[vector.every], model.jacobian[vector.every]
    noise = trials[vector.every] - shifts[:, None]
    if (model.stable != model.candidates).any():
        shifts, slopes, noise = (model.in_datum(each, model.candidates) for each in (shifts, slopes, noise))
    largest, tests = np.zeros(noise.shape[1]), []
    for rows in (rows[rows >= 0] for rows in model.rows):
        spread = slopes[rows] * (model.errors.sigma * model.random)
        if (shape := Ellipsoid(shifts[rows], spread @ spread.T, typical)).rank:
            limit = shape.chi_squared(significance / len(model.names))  # Bonferroni's, which evens out the ranks
            largest = np.maximum(
                largest, (np.einsum("ij,jk->ik", shape.whitening, noise[rows]) ** 2).sum(axis=0) / limit
            )
            wider = _widening(model, shape, slopes[rows], significance / len(model.names))
            tests.append((shape, rows, wider * limit))
    factor = _quantile(largest, 1 - significance) if len(largest) * significance >= FEWEST_BEYOND else 1.0
    beyond = (test for test in tests if test[0].statistic > factor * test[2] or (low + high).any())
    return any(shape.range(slopes[rows], low, high)[0] > factor * limit for shape, rows, limit in beyond)


def _quantile(values: Floats, share: float) -> float:
    rank = min(int(share * (len(values) + 1)), len(values)) - 1
    return float(np.partition(values, rank)[rank])


def _found_shift(squares: Floats, along: Floats, limit: float) -> float:
    """The shift m at which |z + m·u|² exceeds the limit in the share POWER of the trials z, from |z|² and z·u."""
    # A trial misses the shifts between the two roots of that quadratic.
    square = limit - squares + along**2
    root = np.where(square > 0, np.sqrt(np.abs(square)), -math.inf)
    shift = _quantile(root - along, POWER)
    beyond = np.count_nonzero((square > 0) & (-root - along > shift)) / len(squares)
    return _quantile(root - along, POWER - beyond) if beyond else shift


def verdict(low: float, high: float, limit: float) -> str:
    """For a statistic that lies between `low` and `high`."""
    return "moved" if low > limit else "stable" if high <= limit else "undecided"
