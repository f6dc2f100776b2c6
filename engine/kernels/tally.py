"""Sums, histograms and tails of a block of trials.

Each slab of trials is summed by itself, and the slabs are added in order, so the threads cannot change a digit.
"""

import math

import numpy as np
from numba import prange

from tribrach.engine.arrays import Bools, Floats, Ints
from tribrach.engine.kernels.jit import inline, kernel, parallel, reduction
from tribrach.engine.kernels.vmath import wrap

SLAB = 8192
BINS = 100

# The columns of a frame, which says for each output where its trials lie.
CENTRE, INVERSE_SPREAD, FIRST_EDGE, INVERSE_BIN, LOW_TAIL, HIGH_TAIL = range(6)

_ROWS = 8  # of the covariance matrix in one task; they stay in the cache while the other outputs pass by


@kernel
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


@kernel
def _sort_out(row: Floats, frame: Floats, counts: Ints, tails: Floats) -> int:
    """Count the trials into their bins, and copy those in a tail. The outer two bins take all that lies beyond."""
    first_edge, inverse_bin, low, high = frame[FIRST_EDGE], frame[INVERSE_BIN], frame[LOW_TAIL], frame[HIGH_TAIL]
    codes = np.empty(row.size, np.uint32)
    for t in range(row.size):
        x = row[t]
        position = (x - first_edge) * inverse_bin + 1.0
        position = position if position > 0.0 else 0.0
        position = position if position < BINS + 1.0 else BINS + 1.0
        codes[t] = 2 * np.int32(position) + np.int32((x < low) | (x > high))
    kept = np.uint64(0)
    for t in range(row.size):
        counts[codes[t] >> np.uint32(1)] += 1
        tails[kept] = row[t]
        kept += np.uint64(codes[t] & np.uint32(1))
    return int(kept)


@parallel
def tally(
    block: Floats, count: int, circular: Bools, values: Floats, frames: Floats, sums: Floats, bins: Ints, tails: Floats
) -> None:
    """Tally the first `count` columns of `block`, outputs × trials, which is settled on the way.

    For each output and slab, `sums` gets the valid trials, four powers of their deviation and the size of the tails,
    and `bins` the histogram. The tails themselves go to the start of the slab's place in `tails`.
    """
    slabs = sums.shape[1]
    for task in prange(block.shape[0] * slabs):
        k, slab = np.int64(task) // slabs, np.int64(task) % slabs
        row = block[k][slab * SLAB : min(count, (slab + 1) * SLAB)]
        _settle_row(row, circular[k], values[k])
        _moments(row, frames[k, CENTRE], frames[k, INVERSE_SPREAD], sums[k, slab])
        sums[k, slab, 5] = _sort_out(row, frames[k], bins[k, slab], tails[k][slab * SLAB :])


@reduction
def _product(a: Floats, a_centre: float, b: Floats, b_centre: float) -> float:
    total = 0.0
    for t in range(a.size):
        total += _deviation(a[t], a_centre) * _deviation(b[t], b_centre)
    return total


@parallel
def products(block: Floats, count: int, centres: Floats, out: Floats) -> None:
    """The sums of products of deviations below the diagonal of `out`, slabs × outputs × outputs."""
    outputs = block.shape[0]
    groups = (outputs + _ROWS - 1) // _ROWS
    for task in prange(out.shape[0] * groups):
        slab, turn = np.int64(task) // groups, np.int64(task) % groups
        group = turn // 2 if turn % 2 else groups - 1 - turn // 2  # long and short rows in turn, to share the work
        start, stop = slab * SLAB, min(count, (slab + 1) * SLAB)
        last = min(outputs, (group + 1) * _ROWS)
        for j in range(last):
            for i in range(max(j, group * _ROWS), last):
                out[slab, i, j] = _product(block[i][start:stop], centres[i], block[j][start:stop], centres[j])
