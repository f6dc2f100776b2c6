"""Monte Carlo's σ and interval with most of their noise taken out, by pairing trials with the model's tangent.

The same errors go through the model and through its tangent. The two results differ by the curvature alone, which a
few trials show well, and the tangent's own distribution is known without trials. All in SI units.
"""

import math
from typing import NamedTuple

import numpy as np

from ..core.arrays import Bools, Floats
from ..core.work import Work
from ..kernels.draws import Sampler
from ..kernels.lanes import LANES
from ..kernels.pairs import gain, shift_within
from ..quantities.error_vector import Errors, drawn, trials_at_once
from .monte_carlo import Summary
from .propagation import Propagation
from .tangent import Tangent, linearised

_FEWEST_PAIRS = 768
_SHARE = 16  # trials to a pair, so that pairing takes a small part of a run
_MOST_DRAWN = 100_000_000  # numbers, for pairs beyond that share; with more, they would take longer than the run
_ON_ONE_THREAD = 2**18  # multiplications
_WIDEST = 128  # errors in one piece
_LONG = 2**29  # multiplications, beside which the spinning of BLAS's threads is short
_WINDOW = 0.4  # of a tail's share, on each side of an interval's end
_FEWEST_WITHIN = 5  # pairs in that window


class Estimate(NamedTuple):
    value: Floats
    error: Floats  # its standard error; infinite where there is no estimate


class Pairs(NamedTuple):
    trials: int
    tangent: Tangent
    shifts: Estimate  # outputs × 2: how far the curvature moves each end of the tangent's interval
    sigma: Estimate

    @property
    def may_help(self) -> Bools:
        """The outputs whose curvature shows at all, so that more pairs would tell it better."""
        errors = self.shifts.error.max(axis=1)
        return self.tangent.is_known & (errors > 1e-3 * self.sigma.value) & (errors < 0.1 * self.sigma.value)


def pair_count(errors: Errors, mc: Summary, most: bool) -> int:
    """A small share of the run's first trials, or the `most` that it has kept and that are quick to draw again."""
    affordable = _MOST_DRAWN // max(errors.size, 1) if most else 0
    return min(int(mc.head.shape[1]), max(_FEWEST_PAIRS, mc.trials // _SHARE, affordable))


def pair(
    errors: Errors, sampler: Sampler, law: Propagation, mc: Summary, coverage: float, most: bool = False
) -> Work[Pairs]:
    count = pair_count(errors, mc, most)
    step, parts = trials_at_once(errors.size), []
    for first in range(0, count, step):
        trials = drawn(sampler, first, min(step, -(-(count - first) // LANES) * LANES))
        with np.errstate(all="ignore"):
            parts.append(_product(law.jacobian, linearised(errors, trials)))
        yield first / count
    straight, curved = np.hstack(parts)[:, :count], mc.head[:, :count] - law.centre[:, None]
    tangent = Tangent(errors, law)
    with np.errstate(all="ignore"):
        shifts, sigma = _shifts(straight, curved, law.sigma, coverage), _sigma(straight, curved, law.drawn_sigma)
        # Failed or rare, wild trials are not among so few pairs. The whole run has seen them.
        shifts.error[mc.valid < mc.trials] = math.inf
        is_tame = (mc.kurtosis < tangent.kurtosis + 1 + 25 / np.sqrt(mc.valid)) & (mc.valid == mc.trials)
        sigma.error[~(is_tame & tangent.is_known & np.isfinite(sigma.value)) | (count < 2 * LANES)] = math.inf
    return Pairs(count, tangent, shifts, sigma)


def _product(jacobian: Floats, errors: Floats) -> Floats:
    """In pieces that BLAS does on one thread. Its other threads would spin on long after, and hold up ours."""
    if not isinstance(jacobian, np.ndarray) or jacobian.size * errors.shape[1] > _LONG:
        return jacobian @ errors
    rows, size = jacobian.shape
    if rows > 8 and size > 2 * _WIDEST:  # a piece of a row or two would be several times as slow
        return sum(_product(jacobian[:, k : k + _WIDEST], errors[k : k + _WIDEST]) for k in range(0, size, _WIDEST))  # type: ignore[return-value]
    height = min(rows, max(1, _ON_ONE_THREAD // (LANES * max(size, 1))))
    blocks = np.vstack([jacobian, np.zeros((-rows % height, size))]).reshape(-(-rows // height), 1, height, size)
    columns = np.ascontiguousarray(errors.reshape(size, errors.shape[1] // LANES, LANES).swapaxes(0, 1))
    return (blocks @ columns).swapaxes(1, 2).reshape(-1, errors.shape[1])[:rows]


def _shifts(straight: Floats, curved: Floats, sigma: Floats, coverage: float) -> Estimate:
    """How far the trials move within a window about each end."""
    count, tail = straight.shape[1], (1 - coverage) / 2
    first, last = (round(count * tail * share) for share in (1 - _WINDOW, 1 + _WINDOW))
    found = np.full((2, len(straight), 2), math.inf)
    for k, ordered in enumerate(np.sort(straight) if last - first >= _FEWEST_WITHIN else ()):
        for end, (low, high) in enumerate(((ordered[first], ordered[last]), (ordered[~last], ordered[~first]))):
            shift, error = shift_within(straight[k], curved[k], low, high, last - first)
            # The shift varies across the window, and one as large as the window is cut off by it.
            error += abs(shift) * (0.02 + abs(shift) / min(sigma[k], 3 * (high - low)))
            found[:, k, end] = shift, error if error >= 0 else math.inf
    return Estimate(*found)


def _sigma(straight: Floats, curved: Floats, of_tangent: Floats) -> Estimate:
    """From the tangent's variance, plus what the curvature adds."""
    gains, errors = np.array(list(map(gain, straight, curved))).T
    sigma = np.sqrt(of_tangent**2 + gains)
    return Estimate(sigma, errors / (2 * sigma))
