"""What large networks need of Qxx, without ever holding it."""

import numpy as np

from ...core.arrays import Floats, Ints
from ..by_address import Pointer, value_at
from ..jit import kernel, part
from ..lanes import LANES, anywhere, lane, load, splat, store
from ..threads import threaded
from .solve import Factor, Matrix, precondition, row_sum


@kernel
def filled(starts: Ints, rows: Ints) -> tuple[Ints, Ints]:
    """The pattern of the Cholesky factor, from that of a matrix. Both are columns below the diagonal, unsorted."""
    size = len(starts) - 1
    begins, found = np.zeros(size + 1, np.int64), np.empty(4 * len(rows) + size, np.int64)
    seen, child, sibling = np.full(size, -1, np.int64), np.full(size, -1, np.int64), np.full(size, -1, np.int64)
    for column in range(size):
        end = begins[column]
        if end + size > len(found):
            larger = np.empty(2 * len(found), np.int64)
            for k in range(end):
                larger[k] = found[k]
            found = larger
        seen[column], parent = column, size
        # A column has its own rows, and those of its children in the elimination tree.
        for k in range(starts[column], starts[column + 1]):
            seen[rows[k]], found[end] = column, rows[k]
            end += 1
        below = child[column]
        while below >= 0:
            for k in range(begins[below], begins[below + 1]):
                if seen[found[k]] != column:
                    seen[found[k]], found[end] = column, found[k]
                    end += 1
            below = sibling[below]
        for k in range(begins[column], end):
            parent = min(parent, found[k])
        begins[column + 1] = end
        if parent < size:
            sibling[column], child[parent] = child[parent], column
    return begins, found[: begins[size]]


@kernel
def selected_inverse(lower: Matrix, inverse_pivots: Floats, inverse: Matrix, diagonal: Floats) -> None:
    """The entries of (L·D·Lᵀ)⁻¹ on a filled pattern, by Takahashi's recurrence Z = D⁻¹·L⁻¹ + (I − Lᵀ)·Z.

    `lower` holds the columns of L, and `inverse` the sorted pattern, both below the diagonal.
    """
    starts, rows, values = inverse
    factors, sums = np.zeros(len(diagonal)), np.zeros(len(diagonal))
    for column in range(len(diagonal) - 1, -1, -1):
        for k in range(lower.starts[column], lower.starts[column + 1]):
            factors[lower.columns[k]] = lower.values[k]
        for k in range(starts[column], starts[column + 1]):
            sums[rows[k]] = 0.0
        for k in range(starts[column], starts[column + 1]):
            other = rows[k]
            factor, total = factors[other], factors[other] * diagonal[other]
            for m in range(starts[other], starts[other + 1]):
                row, value = np.uint64(rows[np.uint64(m)]), values[np.uint64(m)]
                sums[row] += factor * value  # also for rows that this column lacks, which are never read
                total += factors[row] * value
            sums[other] += total
        diagonal[column] = inverse_pivots[column]
        for k in range(starts[column], starts[column + 1]):
            values[k] = -sums[rows[k]]
            diagonal[column] += factors[rows[k]] * sums[rows[k]]
            factors[rows[k]] = 0.0


@kernel
def between(left: Matrix, inverse: Matrix, diagonal: Floats, right: Matrix, out: Floats) -> None:
    """The diagonal of left · Z · rightᵀ. The pattern of Z must hold every pair of columns that meet in a row."""
    for row in range(len(out)):
        total = 0.0
        for a in range(left.starts[row], left.starts[row + 1]):
            for b in range(right.starts[row], right.starts[row + 1]):
                column, below = min(left.columns[a], right.columns[b]), max(left.columns[a], right.columns[b])
                low, high = inverse.starts[column], inverse.starts[column + 1]
                while high - low > 1:
                    middle = (low + high) // 2
                    low, high = (middle, high) if inverse.columns[middle] <= below else (low, middle)
                entry = diagonal[column] if column == below else inverse.values[low]
                total += left.values[a] * entry * right.values[b]
        out[row] = total


@part
def _solve_triples(factor: Factor, triples: Matrix, task: int, workspace: Floats) -> None:
    """Qxx times LANES triples of rows, into workspace[0], workspace[1] and workspace[2]."""
    right = workspace[3]
    for axis in range(3):
        for row in range(len(right)):
            store(right, row, 0.0)
        for t in range(LANES):
            row = 3 * (task * LANES + t) + axis
            for k in range(triples.starts[row], triples.starts[row + 1]):
                right[triples.columns[k], t] += triples.values[k]
        precondition(factor, right, workspace[axis])


@threaded
def sum_responses(job: Pointer, thread: int, task: int) -> None:
    """How triples of outputs, such as points, follow each row of `loads`: the sums of xx, yy, zz, xy, xz and yz.

    The rows from stops[k] to stops[k + 1] are summed into out[k], which is 6 × triples.
    """
    factor, triples, loads, stops, workspaces, out = value_at(job)
    _solve_triples(factor, triples, task, workspaces[thread])
    of_x, of_y, of_z = workspaces[thread, 0], workspaces[thread, 1], workspaces[thread, 2]
    for k in range(len(out)):
        sums, column = out[k], task * LANES
        for row in range(stops[k], stops[k + 1]):
            x, y, z = row_sum(loads, row, of_x), row_sum(loads, row, of_y), row_sum(loads, row, of_z)
            store(sums, 0, load(sums, 0, column) + x * x, column)
            store(sums, 1, load(sums, 1, column) + y * y, column)
            store(sums, 2, load(sums, 2, column) + z * z, column)
            store(sums, 3, load(sums, 3, column) + x * y, column)
            store(sums, 4, load(sums, 4, column) + x * z, column)
            store(sums, 5, load(sums, 5, column) + y * z, column)


@threaded
def largest_responses(job: Pointer, thread: int, task: int) -> None:
    """For each row of `loads`, the largest squared move of any triple, and the first triple that makes it."""
    factor, triples, loads, workspaces, largest, which = value_at(job)
    _solve_triples(factor, triples, task, workspaces[thread])
    of_x, of_y, of_z = workspaces[thread, 0], workspaces[thread, 1], workspaces[thread, 2]
    for row in range(len(loads.starts) - 1):
        x, y, z = row_sum(loads, row, of_x), row_sum(loads, row, of_y), row_sum(loads, row, of_z)
        squares = x * x + y * y + z * z
        if anywhere(splat(0.999 * largest[thread, row]) < squares):
            for t in range(LANES):
                size, triple, known = lane(squares, t), task * LANES + t, largest[thread, row]
                if size > known or (size == known and triple < which[thread, row]):
                    largest[thread, row], which[thread, row] = size, triple
