"""Coverage intervals from the sorted tails of the trials (JCGM 101, 7.7), with their own Monte Carlo errors."""

import math
from typing import NamedTuple

import numpy as np

from tribrach.engine.arrays import Floats, Ints

# The standard error of a shortest interval's place over its rivals' extent, fitted to repeated runs of normal,
# triangular, Laplace, lognormal and t outputs, and of rectangular and arcsine ones. The tests repeat such runs.
_SLIDE, _SLIDE_IF_FLAT = 0.125, 0.4


class Intervals(NamedTuple):
    """Each is a lower and an upper end."""

    equal_tails: Floats
    shortest: Floats
    equal_tails_error: Floats
    shortest_error: Floats


def tail_share(coverage: float, pilot: int) -> float:
    """The share of trials to keep on each side. The shortest interval may leave all of 1 − p on one of them.

    The tails' thresholds come from `pilot` trials, so the share has a margin of six standard errors.
    """
    return 1 - coverage + 6 * math.sqrt(coverage * (1 - coverage) / pilot) + 10 / pilot


def _padded(tail: Floats, size: int, threshold: float) -> Floats:
    # Trials that equal the threshold were not kept. There are many of them where a formula has a flat part.
    if len(tail) >= size:
        return tail[:size]
    return np.concatenate([tail, np.full(size - len(tail), threshold if math.isfinite(threshold) else tail[-1])])


def intervals(tails: Floats, low: float, high: float, trials: int, coverage: float, thinning: int = 1) -> Intervals:
    """`tails` holds, sorted, every `thinning`-th of the trials that lie below `low` or above `high`."""
    starts = max(1, (trials - int(coverage * trials + 0.5)) // thinning)
    # The interval that starts at lower[r] ends at upper[r].
    lower = _padded(tails[: tails.searchsorted(low)], starts, low)
    upper = _padded(tails[tails.searchsorted(high, "right") :][::-1], starts, high)[::-1]
    widths = upper - lower
    even, best = (starts - 1) // 2, int(widths.argmin())

    def ends(r: int | Ints) -> Floats:
        return np.array([lower[r], upper[r]])

    def error(r: int) -> Floats:
        """A rank has a binomial spread, and the trials beside it show what that is worth."""
        share = (np.array([r, starts - 1 - r]) + 1) * thinning / (trials + 1)
        spread = np.sqrt(trials * share * (1 - share)) / thinning
        reach = math.ceil(2 * spread.max())
        before, after = max(r - reach, 0), min(r + reach, starts - 1)
        return spread * (ends(after) - ends(before)) / (after - before) if after > before else np.full(2, np.nan)

    # The shortest interval can slide with little change in width, so its ends settle only as the cube root of the
    # trials. Its rivals are the intervals that are wider by less than four times the noise of that difference.
    steps = (1.5 ** np.arange(math.ceil(math.log(starts, 1.5)) + 1)).astype(np.int64)
    others = np.clip(best + np.concatenate([-steps, [0], steps]), 0, starts - 1)
    moved = ends(others) - ends(best)[:, None]
    noise = np.hypot(*moved) / np.sqrt(np.maximum(abs(others - best), 1) * thinning)
    close = widths[others] - widths[best] <= 4 * noise
    rivals = moved[:, close]
    # On a flat density every start is a rival, and the shortest interval may land anywhere among them.
    flat = starts >= 200 and close[len(steps) - 1] and close[-1]
    sliding = (_SLIDE_IF_FLAT if flat else _SLIDE) * (rivals.max(axis=1) - rivals.min(axis=1))
    return Intervals(ends(even), ends(best), error(even), np.hypot(error(best), sliding))
