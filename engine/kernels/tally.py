"""Sums, histograms and tails of a block of trials.

Each slab of trials is summed by itself, and the slabs are added in order, so the threads cannot change a digit.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core.arrays import Bools, Floats, Ints
from .by_address import value_at
from .jit import inline, kernel, part, reduction, solver
from .threads import claim, threaded
from .vmath import wrap

SLAB = 8192
BINS = 100

# The columns of a frame, which says for each output where its trials lie.
CENTRE, INVERSE_SPREAD, FIRST_EDGE, INVERSE_BIN, LOW_TAIL, HIGH_TAIL = range(6)

PIECE = 520  # trials that stay in the first cache. Rows of 512 would all fall on the same cache sets.


@solver
def _settle_row(row: Floats, circular: bool, value: float) -> None:
    if circular:
        for t in range(row.size):
            row[t] = wrap(row[t], value)
    else:
        for t in range(row.size):
            row[t] = row[t] if abs(row[t]) < math.inf else math.nan


@kernel
def settle(block: Floats, circular: Bools, values: Floats) -> None:
    """Bring each circular output within half a turn of its value, and turn infinities into NaN."""
    for k in range(block.shape[0]):
        _settle_row(block[k], circular[k], values[k])


@reduction
def _moments(row: Floats, centre: float, inverse_spread: float, out: Floats) -> None:
    n = s1 = s2 = s3 = s4 = 0.0
    for t in range(row.size):
        valid = row[t] == row[t]
        d = _deviation(row[t], centre) * inverse_spread if valid else 0.0
        n += 1.0 if valid else 0.0
        s1 += d
        s2 += d * d
        s3 += d * d * d
        s4 += (d * d) * (d * d)
    out[0], out[1], out[2], out[3], out[4] = n, s1, s2, s3, s4


@inline
def _deviation(x: float, centre: float) -> float:
    # A function of its own keeps this subtraction out of the reordering that a reduction is allowed.
    return x - centre


@part
def _sort_out(row: Floats, frame: Floats, codes: NDArray[np.uint32], counts: Ints, tails: Floats) -> int:
    """Count the trials into their bins, and copy those in a tail. The outer two bins take all that lies beyond."""
    first_edge, inverse_bin, low, high = frame[FIRST_EDGE], frame[INVERSE_BIN], frame[LOW_TAIL], frame[HIGH_TAIL]
    for t in range(row.size):
        x = row[t]
        position = (x - first_edge) * inverse_bin + 1.0
        position = position if position > 0.0 else 0.0
        position = position if position < BINS + 1.0 else BINS + 1.0
        codes[t] = 2 * np.int32(position) + np.int32((x < low) | (x > high))
    kept = np.uint64(0)
    for t in range(row.size):
        code = np.uint64(codes[t])
        counts[code >> np.uint64(1)] += 1
        tails[kept] = row[t]
        kept += code & np.uint64(1)
    return int(kept)


@part
def _keep(found: Floats, low: float, spare: Floats, kept: Ints, k: int, tails: Floats) -> None:
    """Add trials to an output's `tails`: the low ones from the left, and the high ones, negated, from the right."""
    lows = highs = np.uint64(0)
    for t in range(found.size):
        x = found[t]
        found[lows], spare[highs] = x, -x
        lows, highs = lows + np.uint64(x < low), highs + np.uint64(x >= low)
    left = tails[claim(kept, k, 0, lows) :]
    right = tails[tails.size - claim(kept, k, 1, highs) - int(highs) :]
    for t in range(int(lows)):
        left[t] = found[t]
    for t in range(int(highs)):
        right[t] = spare[t]


@threaded
def tally(job: Any, thread: int, task: int) -> None:
    """Tally the first `count` columns of `block`, outputs × trials, which is settled on the way.

    A task is one slab of one output. Its `sums` are the valid trials and four powers of their deviation. Each thread
    has its own histograms in `bins`. `kept` counts the low and the high trials in `tails`, which come in any order.
    """
    block, count, circular, values, frames, codes, room, sums, bins, kept, tails = value_at(job)
    found = room[thread, 0]
    slab, k = divmod(task, len(block))  # so that a thread gets the trials that it has just made
    row, frame, size = block[k][slab * SLAB : min(count, (slab + 1) * SLAB)], frames[k], 0
    _settle_row(row, circular[k], values[k])
    _moments(row, frame[CENTRE], frame[INVERSE_SPREAD], sums[k, slab])
    for t in range(0, row.size, PIECE):
        size += _sort_out(row[t : t + PIECE], frame, codes[thread], bins[thread, k], found[size:])
    _keep(found[:size], frame[LOW_TAIL], room[thread, 1], kept, k, tails[k])


@reduction
def _add_products(rows: Floats, i: int, j: int, out: Floats) -> None:
    """Rows i to i + 3 times rows j to j + 3. Sixteen sums from eight loads keep the multipliers busy."""
    s00 = s01 = s02 = s03 = s10 = s11 = s12 = s13 = s20 = s21 = s22 = s23 = s30 = s31 = s32 = s33 = 0.0
    a0, a1, a2, a3 = rows[i], rows[i + 1], rows[i + 2], rows[i + 3]
    b0, b1, b2, b3 = rows[j], rows[j + 1], rows[j + 2], rows[j + 3]
    for t in range(rows.shape[1]):
        s00, s01, s02, s03 = s00 + a0[t] * b0[t], s01 + a0[t] * b1[t], s02 + a0[t] * b2[t], s03 + a0[t] * b3[t]
        s10, s11, s12, s13 = s10 + a1[t] * b0[t], s11 + a1[t] * b1[t], s12 + a1[t] * b2[t], s13 + a1[t] * b3[t]
        s20, s21, s22, s23 = s20 + a2[t] * b0[t], s21 + a2[t] * b1[t], s22 + a2[t] * b2[t], s23 + a2[t] * b3[t]
        s30, s31, s32, s33 = s30 + a3[t] * b0[t], s31 + a3[t] * b1[t], s32 + a3[t] * b2[t], s33 + a3[t] * b3[t]
    sums = (s00, s01, s02, s03, s10, s11, s12, s13, s20, s21, s22, s23, s30, s31, s32, s33)
    for k in range(16):
        out[i + k // 4, j + k % 4] += sums[k]


@threaded
def products(job: Any, thread: int, task: int) -> None:
    """Add the products of deviations to `out`, tasks × n × n, on and below the diagonal.

    n is the outputs rounded up to a multiple of 4. Each task takes an equal share of the trials, a PIECE at a time.
    """
    block, count, centres, room, out = value_at(job)
    rows, size = room[thread], out.shape[1]
    start, stop = task * count // len(out), (task + 1) * count // len(out)
    for first in range(start, stop, PIECE):
        for k in range(size):
            own = block[min(k, len(block) - 1)][first : min(first + PIECE, stop)]
            centre = centres[min(k, len(block) - 1)]
            for t in range(own.size):
                rows[k, t] = own[t] - centre
            for t in range(own.size, PIECE):
                rows[k, t] = 0.0
        for i in range(0, size, 4):
            for j in range(0, i + 1, 4):
                _add_products(rows, i, j, out[task])
