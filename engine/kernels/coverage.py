"""Coverage intervals from the sorted tails of the trials (JCGM 101, 7.7), with their own Monte Carlo errors."""

import math
from typing import NamedTuple

from ..core.arrays import Floats
from .jit import kernel, part

# The standard error of a shortest interval's place over its rivals' extent, fitted to repeated runs of normal,
# triangular, Laplace, lognormal and t outputs, and of rectangular and arcsine ones. The tests repeat such runs.
_SLIDE, _SLIDE_IF_FLAT = 0.125, 0.4


class Tails(NamedTuple):
    """Every `thinning`-th of one output's trials below `low`, and of those above `high` negated. Both ascend."""

    lower: Floats
    upper: Floats
    low: float
    high: float
    trials: int
    thinning: int


@part
def _ends(tails: Tails, starts: int, r: int) -> tuple[float, float]:
    """Of the r-th of `starts` possible intervals."""
    # Trials that equal a threshold were not kept. There are many of them where a formula has a flat part.
    s = starts - 1 - r
    return tails.lower[r] if r < tails.lower.size else tails.low, -tails.upper[
        s
    ] if s < tails.upper.size else tails.high


@part
def _errors(tails: Tails, starts: int, r: int) -> tuple[float, float]:
    """A rank has a binomial spread, and the trials beside it show what that is worth."""
    below, above = (r + 1) * tails.thinning / (tails.trials + 1), (starts - r) * tails.thinning / (tails.trials + 1)
    left = math.sqrt(tails.trials * below * (1 - below)) / tails.thinning
    right = math.sqrt(tails.trials * above * (1 - above)) / tails.thinning
    reach = math.ceil(2 * max(left, right))
    before, after = max(r - reach, 0), min(r + reach, starts - 1)
    (a, b), (c, d) = _ends(tails, starts, before), _ends(tails, starts, after)
    return left * (c - a) / (after - before), right * (d - b) / (after - before)


@part
def _sliding(tails: Tails, starts: int, best: int) -> tuple[float, float]:
    """The shortest interval can slide with little change in width, so its ends settle only as the cube root of the
    trials. Its rivals are the intervals that are wider by less than four times the noise of that difference.
    """
    low, high = _ends(tails, starts, best)
    first, last, flat = best, best, starts >= 200
    for side in (-1, 1):
        step, close = 1.0, True
        while step < 1.5 * starts:
            other = min(max(best + side * int(step), 0), starts - 1)
            a, b = _ends(tails, starts, other)
            noise = math.hypot(a - low, b - high) / math.sqrt(max(abs(other - best), 1) * tails.thinning)
            close = (b - a) - (high - low) <= 4 * noise
            if close:
                first, last = min(first, other), max(last, other)
            step *= 1.5
        flat &= close  # on a flat density every start is a rival, and the shortest interval may land anywhere
    (a, b), (c, d) = _ends(tails, starts, first), _ends(tails, starts, last)
    share = _SLIDE_IF_FLAT if flat else _SLIDE
    return share * (c - a), share * (d - b)


@kernel
def intervals(tails: Tails, coverage: float, out: Floats) -> None:
    """The rows of `out` get both ends of the interval with equal tails, of the shortest one, and their errors."""
    starts = max(1, (tails.trials - int(coverage * tails.trials + 0.5)) // tails.thinning)
    even, best, least = (starts - 1) // 2, 0, math.inf
    for r in range(starts):
        low, high = _ends(tails, starts, r)
        if high - low < least:
            best, least = r, high - low
    out[0, 0], out[0, 1] = _ends(tails, starts, even)
    out[1, 0], out[1, 1] = _ends(tails, starts, best)
    out[2, 0], out[2, 1] = _errors(tails, starts, even)
    ranked, slid = _errors(tails, starts, best), _sliding(tails, starts, best)
    out[3, 0], out[3, 1] = math.hypot(ranked[0], slid[0]), math.hypot(ranked[1], slid[1])
