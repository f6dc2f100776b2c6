"""Errors from a counter-based generator, or from scrambled Sobol sequences.

A draw depends on the seed, the error's stream and the trial's number alone, so threads and steps cannot change it.
Every error starts as a standard normal score. Scores are mixed to correlate them, and a table then maps
each to the error's own distribution. A slider move therefore shifts every trial smoothly.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..core.arrays import Floats, Ints
from .by_address import Pointer, value_at
from .lanes import DOUBLE, LANES, SINGLE, WORD
from .scores import pair, philox, quantile, radius, sobol
from .threads import threaded
from .tracing import Array, Cell, Traced, Value, constant, fma, greatest, least, llvm, span, traced, when, where

SCORES = np.linspace(-8.0, 8.0, 8193)
"""The normal scores at which a distribution is tabulated. Interpolating between them errs by about 1e-6 sigma."""

_TOGETHER = 512  # draws that go through each stage before the next begins


class Sampler(NamedTuple):
    """How to draw each error of a model. `Errors.sampler` makes one."""

    key: Ints  # the seed, for each error
    stream: Ints
    scale: Floats
    table: Ints  # a row of `tables`, or −1 for the normal distribution
    tables: Floats  # the standard error at each of SCORES
    mixed: Ints  # the size of the error's group of correlated errors; 1 if it stands alone
    mix_start: Ints  # where its row of the group's Cholesky factor starts in `mix`
    mix_count: Ints  # the length of that row, which ends at the error itself
    mix: Floats
    stretch: Ints  # of the first error of a multivariate t: a row of `tables`, by the length of its scores. Else −1
    sequences: NDArray[np.uint32]  # for each error, as quantities/sequences.py makes them; none for random draws

    @property
    def is_quasi(self) -> bool:
        """Then trial t is point t // LANES of the scramble t % LANES, and only the scrambles are independent."""
        return len(self.sequences) > 0


def _is_plain(sampler: Traced, e: Value) -> Value:
    return (sampler.mixed[e] == 1) & ((sampler.table[e] < 0) | (sampler.scale[e] == 0.0))


def _factor(sampler: Traced, e: Value) -> Value:
    """What an error's scores are multiplied by: its scale if it is plain, and else 1.

    Scores in single precision would now and then be a round number, or equal those of another error, and so hit a pole.
    A further factor within 4e-9 of 1, which is the error's own, fills the lower digits.
    """
    digits = ((sampler.stream[e] ^ (sampler.stream[e] >> 32)) & 0xFFFFF) | 1
    return fma(digits.to(DOUBLE), 2.0**-48 / 1.1, 1.0) * where(_is_plain(sampler, e), sampler.scale[e], 1.0)


def _is_idle(sampler: Traced, e: Value) -> Value:
    return (sampler.mixed[e] == 1) & (sampler.scale[e] == 0.0)


def _at_random(sampler: Traced, start: Value, stop: Value, first: Value, out: Array) -> None:
    """In three stages, between which the numbers wait in `out`. The processor overlaps the turns of short loops."""
    half = LANES // 2

    def batches() -> Iterator[tuple[Array, Value, tuple[Value, Value, Value]]]:
        for e in span(start, stop):
            with when(~_is_idle(sampler, e)):
                key, stream, factor = sampler.key[e], sampler.stream[e], _factor(sampler, e)
                for t in span(0, out.shape[1], LANES):
                    yield out[e - start].since(t), factor, (key, stream, first + t)

    def words(batch: Array, which: int) -> Value:
        return batch.load(which * half // 2, half // 2).view(WORD)

    for batch, _, counter in batches():
        batch[0] = philox(*counter).view(DOUBLE)
    for batch, _, _ in batches():
        batch[half] = radius(words(batch, 0)).view(DOUBLE)
    for batch, factor, _ in batches():
        scores = pair(words(batch, 2).view(SINGLE), words(batch, 0), words(batch, 1))
        batch[0], batch[half] = (score.to(DOUBLE) * factor for score in scores)


def _in_sequence(sampler: Traced, e: Value, first: Value, row: Array) -> None:
    factor = _factor(sampler, e)
    for t in span(0, row.shape[0], LANES):
        row[t] = sobol(sampler.sequences[e], first + t).view(DOUBLE)
    for t in span(0, row.shape[0], LANES):
        row[t] = quantile(row.load(t, LANES // 2).view(WORD)).to(DOUBLE) * factor


def _looked_up(table: Array, scores: Value) -> Value:
    """Four values of a table over SCORES."""
    cells = SCORES.size - 1
    position = least(greatest(fma(scores, cells / 16, cells / 2), 0.0), cells - 0.001)
    cell = position.to(WORD)
    a, b, c, d = (table.load(cell.lane(k), 2) for k in range(4))
    even, odd = a.pick(range(4), c), b.pick(range(4), d)
    low, high = even.pick([0, 4, 2, 6], odd), even.pick([1, 5, 3, 7], odd)
    return fma(position - cell.to(DOUBLE), high - low, low)


def _stretch(table: Array, count: Value, rows: Array) -> None:
    """Turn the normal scores in the first `count` rows into a multivariate t."""
    for t in span(0, rows.shape[1], 4):
        squares = Cell(constant(DOUBLE, *[0.0] * 4))
        for k in span(0, count):
            squares.value = fma(rows[k].load(t, 4), rows[k].load(t, 4), squares.value)
        factor = _looked_up(table, llvm("sqrt", squares.value) - 8.0)
        for k in span(0, count):
            rows[k][t] = rows[k].load(t, 4) * factor


def _finish(sampler: Traced, e: Value, out: Array, place: Value) -> None:
    """Mix the scores in out[place] with those before them, shape them and scale them."""
    row, scale, count = out[place], sampler.scale[e], sampler.mix_count[e]
    weights, is_shaped = sampler.mix.since(sampler.mix_start[e]), sampler.table[e] >= 0
    with when(sampler.mixed[e] > 1):
        factor = where(is_shaped, 1.0, scale)
        for t in span(0, row.shape[0], LANES):
            total = Cell(constant(DOUBLE, *[0.0] * LANES))
            for k in span(0, count):
                total.value = fma(out[place + 1 - count + k].load(t, LANES), weights[k], total.value)
            row[t] = total.value * factor
    with when(is_shaped):
        table = sampler.tables[sampler.table[e]]
        for t in span(0, row.shape[0], 4):
            row[t] = scale * _looked_up(table, row.load(t, 4))


@traced()
def draw(sampler: Traced, start: Traced, stop: Traced, first: Traced, out: Traced) -> None:
    """Fill out[0 : stop − start] with errors `start` to `stop`, for the trials from `first` on.

    `first` and out.shape[1] are multiples of LANES. The range must not split a group of correlated errors.
    """
    with when(sampler.sequences.shape[0] == 0):
        rows = (out.shape[1] + (_TOGETHER - 1)) // out.shape[1]
        for e in span(start, stop, rows):
            _at_random(sampler, e, least(e + rows, stop), first, out.since(e - start))
    with when(sampler.sequences.shape[0] > 0):
        for e in span(start, stop):
            _in_sequence(sampler, e, first, out[e - start])
    for e in span(start, stop):
        with when(sampler.stretch[e] >= 0):
            _stretch(sampler.tables[sampler.stretch[e]], sampler.mixed[e], out.since(e - start))
    # From the last to the first, so that each row is mixed from rows that still hold plain scores.
    for k in span(start, stop):
        e = stop - 1 - (k - start)
        with when(_is_idle(sampler, e)):
            for t in span(0, out.shape[1], 8):
                out[e - start][t] = constant(DOUBLE, *[0.0] * 8)
        with when(~_is_plain(sampler, e)):
            _finish(sampler, e, out, e - start)


@traced()
def _draw_all(job: Traced, thread: Traced, task: Traced) -> None:
    sampler, first, workspace, out = job
    draw(sampler, 0, out.shape[0], first + task * LANES, workspace[thread])
    for e in span(0, out.shape[0]):
        out[e][task * LANES] = workspace[thread][e].load(0, LANES)


@threaded
def draw_all(job: Pointer, thread: int, task: int) -> None:
    """Fill `out`, errors × trials, with the trials from `first` on. A task is LANES of them, drawn in `workspace`."""
    _draw_all(value_at(job), thread, task)
