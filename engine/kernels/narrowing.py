"""Finds the part of the tails that the coverage intervals need, so that only that part is sorted.

Counting the tails into narrow buckets gives each possible interval's width to within two buckets. That rules most of
them out as the shortest one, or as its rivals, and leaves the result what a full sort would give.
"""

from collections.abc import Iterator

from ..core.arrays import Ints
from .coverage import Tails, starts_of
from .jit import entry
from .lanes import DOUBLE, LONG, WORD
from .tally import lanes_where
from .tracing import Array, Cell, Traced, Value, constant, fma, greatest, least, llvm, repeat, span, traced, when, where

_BUCKETS = 4096  # over half the output's spread. The first takes all that lies farther out.
_RIVAL = 8.0  # times the noise: twice what `coverage` allows, as buckets tell the noise only roughly


def _buckets(tail: Array, edge: Value, inverse_spread: Value) -> Iterator[tuple[Value, Value]]:
    """The places in a tail, and the buckets of some trials from there on."""
    most = tail.shape[0] & -16
    for start, stop, width in ((0, most, 16), (most, tail.shape[0], 1)):
        for t in span(start, stop, width):
            position = fma(tail.load(t, width) - edge, inverse_spread * (2.0 * _BUCKETS), _BUCKETS)
            yield t, least(greatest(position, 0.0), _BUCKETS - 1).to(WORD)


def _first_ranks(tail: Array, edge: Value, inverse_spread: Value) -> Array:
    """Of each bucket. Trials that equal the edge were not kept, so the last bucket has no end."""
    firsts, codes, total = Array.on_stack(WORD, _BUCKETS + 16), Array.on_stack(WORD, 16), Cell(constant(WORD, 0))
    for b in span(0, _BUCKETS, 8):
        firsts[b] = constant(WORD, *[0] * 8)
    for _, buckets in _buckets(tail, edge, inverse_spread):
        codes[0] = buckets
        for k in range(buckets.width):
            firsts[codes[k]] += 1
    for b in span(0, _BUCKETS):
        firsts[b], total.value = total.value, total.value + firsts[b]
    firsts[_BUCKETS] = 2**31 - 1
    return firsts


def _bucket_of(firsts: Array, rank: Value) -> Value:
    found, step = Cell(0), Cell(_BUCKETS // 2)
    with repeat(lambda: step.value > 0):
        found.value += where(firsts[found.value + step.value].to(LONG) <= rank, step.value, 0)
        step.value >>= 1
    return found.value


def _narrowest(lower: Array, upper: Array, starts: Value) -> Iterator[tuple[Value, Value, Value]]:
    """For each bucket i of the lower tail: its first rank, and that interval's bucket j in the upper tail.

    No interval that starts in i has a greater j, and the greater i + j is, the narrower is an interval.
    """
    j = Cell(_BUCKETS - 1)
    for i in span(0, _BUCKETS):
        with when(((r := lower[i].to(LONG)) < starts) & (lower[i] < lower[i + 1])):
            with repeat(lambda r=r: upper[j.value].to(LONG) > starts - 1 - r):  # type: ignore[misc]
                j.value -= 1
            yield r, i, j.value


@traced()
def _narrow(tails: Traced, coverage: Traced, inverse_spread: Traced, out: Traced) -> None:
    sides, starts = ((tails.lower, tails.low), (tails.upper, -tails.high)), starts_of(tails, coverage)
    lower, upper = (_first_ranks(*side, inverse_spread) for side in sides)
    best_r, best_i, best_j = Cell(0), Cell(0), Cell(0)
    for r, i, j in _narrowest(lower, upper, starts):
        with when((i > 0) & (j > 0) & (i + j > best_i.value + best_j.value)):
            best_r.value, best_i.value, best_j.value = r, i, j
    first, last = Cell((starts - 1) // 2), Cell((starts - 1) // 2)  # the interval with equal tails
    for r, i, j in _narrowest(lower, upper, starts):
        a, b, apart = ((best.value - now).to(DOUBLE) for best, now in ((best_i, i), (best_j, j), (best_r, r)))
        with when(a + b - 3.0 <= _RIVAL * llvm("sqrt", (a * a + b * b) / greatest(abs(apart), 1.0))):
            first.value, last.value = least(first.value, r), greatest(last.value, lower[i + 1].to(LONG))
    reach = 2 * llvm("sqrt", starts.to(DOUBLE)).to(LONG) + 4  # over which an end's error is found
    out[0], out[1] = greatest(first.value - reach, 0), least(last.value + reach, starts - 1)
    for k, (firsts, ranks) in enumerate(
        ((lower, (out[0], out[1])), (upper, (starts - 1 - out[1], starts - 1 - out[0])))
    ):
        tail, kept = sides[k][0], Cell(0)
        since, until = (_bucket_of(firsts, rank).to(WORD) for rank in ranks)
        for t, buckets in _buckets(*sides[k], inverse_spread):
            for place in lanes_where((buckets >= since) & (buckets <= until)):
                tail[kept.value] = tail[t + place]
                kept.value += 1
        out[2 + k], out[4 + k] = firsts[since].to(LONG), kept.value


@entry
def narrow(tails: Tails, coverage: float, inverse_spread: float, out: Ints) -> None:
    """Move the trials that matter to the front of both unsorted tails. `out` gets their window and their counts."""
    _narrow(tails, coverage, inverse_spread, out)
