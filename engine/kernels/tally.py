"""Sums, histograms and tails of a block of trials.

Each slab of trials is summed by itself, and the slabs are added in order, so the threads cannot change a digit.
"""

import math
from collections.abc import Iterator

from llvmlite import ir

from ..core.arrays import Bools, Floats
from .by_address import Pointer, value_at
from .jit import entry
from .lanes import DOUBLE, LANES, LONG, SINGLE, WORD
from .threads import threaded
from .tracing import Array, Cell, Traced, Value, constant, fma, greatest, least, llvm, repeat, span, traced, when, where
from .vmath import wrap

SLAB = 8192
BINS = 100

# The columns of a frame, which says for each output where its trials lie.
CENTRE, INVERSE_SPREAD, FIRST_EDGE, INVERSE_BIN, LOW_TAIL, HIGH_TAIL = range(6)

PIECE = 520  # trials that stay in the first cache. Rows of 512 would all fall on the same cache sets.
TILE = 3  # nine sums from six loads keep the multipliers busy, and fit AVX2's registers

_GROUP = 64  # trials with a bit each in one word. A block's rows are whole groups.


def _zeros(width: int, element: ir.Type = DOUBLE) -> Cell:
    return Cell(constant(element, *[0] * width))


def _settle_row(row: Array, size: Value, circular: Value, value: Value) -> None:
    for t in span(0, size, 8):
        x = row.load(t, 8)
        row[t] = where(abs(x) < math.inf, where(circular != 0, wrap(x, value), x), math.nan)


@traced()
def _settle(block: Traced, circular: Traced, values: Traced) -> None:
    for k in span(0, block.shape[0]):
        _settle_row(block[k], block.shape[1], circular[k], values[k])


@entry
def settle(block: Floats, circular: Bools, values: Floats) -> None:
    """Bring each circular output within half a turn of its value, and turn infinities into NaN."""
    _settle(block, circular, values)


def _moments(row: Array, size: Value, frame: Array, out: Array, *, skipping: bool) -> None:
    centre, inverse_spread = frame[CENTRE], frame[INVERSE_SPREAD]
    n, s1, s2, s3, s4 = (_zeros(8) for _ in range(5))
    for t in span(0, size, 8):
        d = ((x := row.load(t, 8)) - centre) * inverse_spread
        if skipping:
            d = where(x == x, d, 0.0)
            n.value += where(x == x, 1.0, 0.0)
        square = d * d
        s1.value, s2.value = s1.value + d, s2.value + square
        s3.value, s4.value = fma(square, d, s3.value), fma(square, square, s4.value)
    for k, total in enumerate((n, s1, s2, s3, s4)):
        out[k] = total.value.total() if k or skipping else size.to(DOUBLE)


def lanes_where(*conditions: Value) -> Iterator[Value]:
    """A loop over the lanes in which a condition holds. Those of all `conditions`, 64 at most, are counted through."""
    marks = Cell(0)
    for k, condition in enumerate(conditions):
        marks.value |= condition.view(ir.IntType(condition.width)).to(LONG) << k * condition.width
    with repeat(lambda: marks.value != 0):
        yield llvm("cttz", marks.value)
        marks.value &= marks.value - 1


def _sort_out(row: Array, size: Value, frame: Array, counts: Array, found: Array) -> tuple[Value, Value]:
    """Add the trials to their bins, of which the outer two take all that lies beyond.

    Copy those in the low tail to found[0], and those in the high one to found[1], negated. Returns how many they are.
    """
    first_edge, inverse_bin, low, high = (frame[k] for k in (FIRST_EDGE, INVERSE_BIN, LOW_TAIL, HIGH_TAIL))
    codes, bins, lows, highs = Array.on_stack(WORD, _GROUP), Array.on_stack(WORD, BINS + 2), Cell(0), Cell(0)

    def position(x: Value) -> Value:
        return fma(x - first_edge, inverse_bin, 1.0).to(SINGLE)

    for b in span(0, BINS + 2):
        bins[b] = 0
    for start in span(0, size, _GROUP):
        outside = []
        for k in range(0, _GROUP, 16):
            place = position(row.load(start + k, 16))
            codes[k] = least(greatest(place, 0.0), BINS + 1.0).to(WORD)
            outside.append(~((place > position(low)) & (place < position(high))))  # rounding lets a few more through
        for t in span(0, _GROUP, 16):
            for k in range(16):
                bins[codes[t + k]] += 1
        for t in lanes_where(*outside):
            x = row[start + t]
            found[0][lows.value], found[1][highs.value] = x, -x
            lows.value += (x < low).to(LONG)
            highs.value += ((x > high) & (x >= low)).to(LONG)
    for b in span(0, BINS + 2):
        counts[b] += bins[b].to(LONG)
    return lows.value, highs.value


@traced()
def _tally(job: Traced, thread: Traced, task: Traced) -> None:
    block, count, circular, values, frames, workspace, sums, bins, kept, tails = job
    slab, k = task // block.shape[0], task % block.shape[0]  # so that a thread gets the trials that it has just made
    row, frame, powers = block[k].since(slab * SLAB), frames[k], sums[k][slab]
    trials = least(count - slab * SLAB, SLAB)
    size = (trials + (_GROUP - 1)) & -_GROUP
    for t in span(trials, size):
        row[t] = math.nan
    _moments(row, size, frame, powers, skipping=False)
    # Mostly the fourth powers prove that every trial is finite, and within half a turn where that matters.
    turn = (math.pi - abs(frame[CENTRE] - values[k])) * frame[INVERSE_SPREAD]
    with when(~(llvm("sqrt", llvm("sqrt", powers[4])) < where(circular[k] != 0, 0.99 * turn, math.inf))):
        _settle_row(row, size, circular[k], values[k])
        _moments(row, size, frame, powers, skipping=True)
    lows, highs = _sort_out(row, size, frame, bins[thread][k], workspace[thread])
    tails[k].since(kept[k].claim(0, lows)).copy_from(workspace[thread][0], lows)
    tails[k].since(tails.shape[1] - kept[k].claim(1, highs) - highs).copy_from(workspace[thread][1], highs)


@threaded
def tally(job: Pointer, thread: int, task: int) -> None:
    """Tally the first `count` columns of `block`, outputs × trials. It is settled on the way, and the rest made NaN.

    A task is one slab of one output. Its `sums` are the valid trials and four powers of their deviation. Each thread
    has its own histograms in `bins`. `kept` counts the trials in `tails`, which come in any order: the low ones from
    the left, and the high ones, negated, from the right.
    """
    _tally(value_at(job), thread, task)


@traced()
def _products(job: Traced, thread: Traced, task: Traced) -> None:
    block, count, centres, workspace, out = job
    rows, size, products = workspace[thread], out.shape[1], out[task]
    start, stop = task * count // out.shape[0], (task + 1) * count // out.shape[0]
    for first in span(start, stop, PIECE):
        length = least(stop - first, PIECE)
        for k in span(0, block.shape[0]):
            row, centre = block[k].since(first), centres[k]
            for t in span(0, length & -8, 8):
                rows[k][t] = row.load(t, 8) - centre
            for t in span(length & -8, length):
                rows[k][t] = row[t] - centre
            for t in span(length, PIECE):
                rows[k][t] = 0.0
        for i in span(0, size, TILE):
            for j in span(0, i + 1, TILE):
                sums = {(a, b): _zeros(4) for a in range(TILE) for b in range(TILE)}
                for t in span(0, length, 4):
                    for (a, b), total in sums.items():
                        total.value = fma(rows[i + a].load(t, 4), rows[j + b].load(t, 4), total.value)
                for (a, b), total in sums.items():
                    products[i + a][j + b] += total.value.total()


@threaded
def products(job: Pointer, thread: int, task: int) -> None:
    """Add the products of deviations to `out`, tasks × n × n, on and below the diagonal.

    n is the outputs rounded up to whole TILEs, and `workspace` starts as zeros. The tasks share the trials equally.
    """
    _products(value_at(job), thread, task)


@traced()
def _by_scramble(job: Traced, thread: Traced, k: Traced) -> None:
    block, frames, marks, out = job
    row, centre, inverse_spread, sums = block[k], frames[k][CENTRE], frames[k][INVERSE_SPREAD], out[k]
    piece = Array.on_stack(SINGLE, 2048)
    for start in span(0, block.shape[1], 2048):
        length = least(block.shape[1] - start, 2048)
        for t in span(0, length, LANES):
            d = (row.load(start + t, LANES) - centre) * inverse_spread
            piece[t], valid = d.to(SINGLE), d == d
            for place, term in enumerate((1.0, d, d * d)):
                sums[place][0] = sums[place].load(0, LANES) + where(valid, term, 0.0)
        for m in span(0, marks.shape[1]):
            mark, below = marks[k][m].to(SINGLE), _zeros(LANES, WORD)
            for t in span(0, length, LANES):
                below.value += (piece.load(t, LANES) < mark).to(WORD)
            sums[3 + m][0] = sums[3 + m].load(0, LANES) + below.value.to(DOUBLE)


@threaded
def by_scramble(job: Pointer, thread: int, task: int) -> None:
    """Add the sums of each scramble of a tallied block to `out`, outputs × (3 + marks) × LANES. A task is an output.

    They are the valid trials, two powers of their scaled deviation, and how many of those are below each of `marks`.
    """
    _by_scramble(value_at(job), thread, task)
