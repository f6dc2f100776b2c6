"""Coverage intervals from the sorted tails of the trials (JCGM 101, 7.7), with their own Monte Carlo errors."""

import math
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Ints
from .jit import entry
from .lanes import DOUBLE, LONG
from .tracing import Array, Cell, Traced, Value, greatest, least, llvm, repeat, span, traced, when, where

# The standard error of a shortest interval's place over its rivals' extent, fitted to repeated runs of normal,
# triangular, Laplace, lognormal and t outputs, and of rectangular and arcsine ones. The tests repeat such runs.
_SLIDE, _SLIDE_IF_FLAT = 0.125, 0.4


class Tails(NamedTuple):
    """Every `thinning`-th of one output's trials below `low`, and of those above `high` negated. Both ascend.

    Only the intervals from window[0] to window[1] are looked at, and the two tails lack their first window[2] and
    window[3] trials.
    """

    lower: Floats
    upper: Floats
    low: float
    high: float
    trials: int
    thinning: int
    window: Ints


WHOLE = np.array([0, 2**62, 0, 0])


def starts_of(tails: Traced, coverage: Value) -> Value:
    """How many intervals there are to choose from."""
    inside = llvm("floor", coverage * tails.trials.to(DOUBLE) + 0.5).to(LONG)
    return greatest((tails.trials - inside) // tails.thinning, 1)


def _within(tails: Traced, starts: Value, r: Value) -> Value:
    return least(greatest(r, tails.window[0]), least(tails.window[1], starts - 1))


def _ends(tails: Traced, starts: Value, r: Value) -> tuple[Value, Value]:
    """Of the r-th of `starts` possible intervals."""
    # Trials that equal a threshold were not kept. There are many of them where a formula has a flat part.
    low, high = Cell(tails.low), Cell(tails.high)
    r, s = r - tails.window[2], starts - 1 - r - tails.window[3]
    with when(r < tails.lower.shape[0]):
        low.value = tails.lower[r]
    with when(s < tails.upper.shape[0]):
        high.value = -tails.upper[s]
    return low.value, high.value


def _errors(tails: Traced, starts: Value, r: Value) -> tuple[Value, Value]:
    """A rank has a binomial spread, and the trials beside it show what that is worth."""
    trials, thinning = tails.trials.to(DOUBLE), tails.thinning.to(DOUBLE)
    shares = (outside.to(DOUBLE) * thinning / (trials + 1) for outside in (r + 1, starts - r))
    left, right = (llvm("sqrt", trials * greatest(share * (1 - share), 0.0)) / thinning for share in shares)
    reach = llvm("ceil", 2 * greatest(left, right)).to(LONG)
    before, after = _within(tails, starts, r - reach), _within(tails, starts, r + reach)
    (a, b), (c, d) = _ends(tails, starts, before), _ends(tails, starts, after)
    return left * (c - a) / (after - before).to(DOUBLE), right * (d - b) / (after - before).to(DOUBLE)


def _sliding(tails: Traced, starts: Value, best: Value, out: Array) -> None:
    """The shortest interval can slide with little change in width, so its ends settle only as the cube root of the
    trials. Its rivals are the intervals that are wider by less than four times the noise of that difference.
    """
    low, high = _ends(tails, starts, best)
    first, last, flat, close, step = Cell(best), Cell(best), Cell(starts >= 200), Cell(starts > 0), Cell(1.0)
    for side in span(-1, 2, 2):
        step.value = 1.0
        with repeat(lambda: step.value < 1.5 * starts.to(DOUBLE)):
            other = least(greatest(best + side * step.value.to(LONG), 0), starts - 1)
            a, b = _ends(tails, starts, seen := _within(tails, starts, other))
            apart = greatest(abs((other - best).to(DOUBLE)), 1.0) * tails.thinning.to(DOUBLE)
            close.value = (b - a) - (high - low) <= 4 * llvm(
                "sqrt", ((a - low) * (a - low) + (b - high) * (b - high)) / apart
            )
            close.value &= seen == other
            with when(close.value):
                first.value, last.value = least(first.value, other), greatest(last.value, other)
            step.value *= 1.5
        flat.value &= close.value  # on a flat density every start is a rival, and the shortest may land anywhere
    (a, b), (c, d) = _ends(tails, starts, first.value), _ends(tails, starts, last.value)
    for k, share in enumerate((where(flat.value, 0.0, _SLIDE), where(flat.value, _SLIDE_IF_FLAT, 0.0))):
        out[k][0], out[k][1] = share * (c - a), share * (d - b)


@traced()
def _intervals(tails: Traced, coverage: Traced, out: Traced) -> None:
    starts = starts_of(tails, coverage)
    even, best, shortest = (starts - 1) // 2, Cell(tails.window[0]), Cell(math.inf)
    for r in span(tails.window[0], _within(tails, starts, starts) + 1):
        low, high = _ends(tails, starts, r)
        with when(high - low < shortest.value):
            best.value, shortest.value = r, high - low
    for k in span(0, 2):
        out[k][0], out[k][1] = _ends(tails, starts, where(k == 0, even, best.value))
        out[k + 2][0], out[k + 2][1] = _errors(tails, starts, where(k == 0, even, best.value))
    _sliding(tails, starts, best.value, out.since(4))


@entry
def intervals(tails: Tails, coverage: float, out: Floats) -> None:
    """The rows of `out` get both ends of the interval with equal tails and of the shortest one, and the errors of their
    ranks in independent trials. The error of the shortest one's place follows, in the last row if the density is flat.
    """
    _intervals(tails, coverage, out)
