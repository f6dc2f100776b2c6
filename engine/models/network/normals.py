"""The sparse normal equations of a network, factored once and solved in its datum."""

from functools import cached_property

import numpy as np
from scipy import sparse

from ...core.arrays import Floats, Ints
from ...kernels.jit import aligned
from ...kernels.lanes import LANES
from ...kernels.network import inverse
from ...kernels.network.solve import Factor, Matrix, times_cofactors
from ...kernels.threads import threads_for
from .datum import MOST_DENSE, Datum, factored
from .equations import matrix

_CROWDED = 300  # unknowns in a row, as in a large covariance block; then a dense Qxx is quicker


def compressed(rows: sparse.sparray | Floats) -> Matrix:
    rows = sparse.csr_array(rows)
    return Matrix(rows.indptr.astype(np.int64), rows.indices.astype(np.int64), rows.data.astype(float))


class Normals:
    """The normal equations N = AᵀA of a whitened design matrix, factored without the datum's pinned unknowns."""

    def __init__(self, design: sparse.csr_array, datum: Datum) -> None:
        normal = (design.T @ design).tocsc()
        self.loose = np.setdiff1d(np.arange(normal.shape[0]), datum.pinned)
        self.small = normal.shape[0] <= MOST_DENSE
        self._known: tuple[sparse.csr_array, Matrix, Floats] | None = None  # the pattern, and the inverse on it
        self.conditions, self.pinned = datum.conditions, datum.pinned
        self.factor = factored(normal[self.loose][:, self.loose])
        null = -self._pinned_solve(normal[:, datum.pinned].toarray())
        null[datum.pinned] = np.eye(datum.defect)
        # The S-transformation I - motions · conditionsᵀ takes any solution into the datum.
        self.motions = null @ np.linalg.inv(datum.conditions.T @ null)

    def _pinned_solve(self, right: Floats) -> Floats:
        solution = np.zeros(right.shape)
        if len(self.loose):
            solution[self.loose] = self.factor.solve(right[self.loose])
        return solution

    def solve(self, right: Floats) -> Floats:
        """Qxx · right, in the datum."""
        solution = self._pinned_solve(right - self.conditions @ (self.motions.T @ right))
        solution -= self.motions @ (self.conditions.T @ solution)
        return solution

    @cached_property
    def for_kernel(self) -> Factor:
        order = self.loose[np.argsort(self.factor.perm_c)]
        below = sparse.tril(self.factor.L, -1, "coo")
        shape = (len(order), len(self.motions))
        lower = compressed(matrix(below.row, order[below.col], -below.data, shape))
        upper = compressed(matrix(below.col, order[below.row], -below.data, shape))
        datum = self.pinned, compressed(self.motions.T), compressed(self.conditions.T)
        return Factor(order, lower, upper, 1 / self.factor.U.diagonal(), *datum)

    def solve_many(self, vectors: sparse.sparray, rows: int) -> Floats:
        """The first `rows` of Qxx · vectorsᵀ. It is many times quicker than SuperLU for thousands of vectors."""
        count, unknowns = vectors.shape
        out = np.empty((rows, -(-count // LANES) * LANES))
        times_cofactors(self.for_kernel, compressed(vectors), unknowns, out)
        return out[:, :count]

    @cached_property
    def cofactors(self) -> Floats:
        """Qxx, the a-priori covariance of the unknowns (Niemeier and Tengen 2020, Eq. 7)."""
        count = len(self.motions)
        return np.ascontiguousarray(self.solve_many(sparse.eye_array(count), count))

    def diagonal(self, left: sparse.csr_array, right: sparse.csr_array) -> Floats:
        """The diagonal of left · Qxx · rightᵀ."""
        if self.small or left.nnz > _CROWDED * left.shape[0]:
            rows = [slice(first, first + 1024) for first in range(0, left.shape[0], 1024)]
            return np.concatenate(
                [[], *(right[batch].multiply(left[batch] @ self.cofactors).sum(axis=1) for batch in rows)]
            )
        order, found = self.for_kernel.order, np.empty(left.shape[0])
        inner = [sparse.csr_array(side[:, order]) for side in (left, right)]
        rows_left, selected = compressed(inner[0]), self._selected(abs(inner[0]).T @ abs(inner[1]))
        inverse.between(rows_left, *selected, compressed(inner[1]), found)
        # Into the datum: S·Q·Sᵀ with S = I − motions · conditionsᵀ.
        held = self._pinned_solve(self.conditions)
        moves, pulls = ([side @ each for side in (left, right)] for each in (self.motions, held))
        turned = moves[0] @ (self.conditions.T @ held) - pulls[0]
        return found + np.vecdot(turned, moves[1]) - np.vecdot(moves[0], pulls[1])

    def _selected(self, wanted: sparse.sparray) -> tuple[Matrix, Floats]:
        """The inverse without the pinned unknowns, in the elimination order: at least the `wanted` entries."""
        wanted = sparse.csr_array(sparse.triu(wanted + wanted.T, 1) != 0)
        if self._known is None or (wanted > self._known[0]).nnz:
            lower = sparse.csr_array(sparse.triu(self.factor.L.T, 1))
            both, size = compressed(wanted + (lower != 0)), len(self.loose)
            starts, rows = inverse.filled(both.starts, both.columns)
            pattern = sparse.csr_array((np.ones(len(rows), bool), rows, starts), shape=(size, size))
            pattern.sort_indices()
            self._known = pattern, compressed(pattern), np.empty(size)
            inverse.selected_inverse(compressed(lower), self.for_kernel.inverse_pivots, *self._known[1:])
        return self._known[1:]

    def _for_triples(self, triples: sparse.sparray) -> tuple[int, int, Matrix, Floats]:
        """Threads, tasks, the rows filled up to whole tasks, and room to work in."""
        tasks, filled = -(-triples.shape[0] // (3 * LANES)), sparse.csr_array(triples, copy=True)
        filled.resize((3 * LANES * tasks, len(self.motions)))
        threads = threads_for(tasks)
        return threads, tasks, compressed(filled), aligned(threads, 4, len(self.motions), LANES)

    def summed_responses(self, triples: sparse.sparray, loads: sparse.sparray, counts: list[int]) -> Floats:
        """With R = triples · Qxx · loadsᵀ, the 3 × 3 blocks of R·Rᵀ for each run of `counts` loads."""
        threads, tasks, rows, room = self._for_triples(triples)
        sums = np.zeros((len(counts), 6, tasks * LANES))
        stops = np.cumsum([0, *counts], dtype=np.int64)
        inverse.sum_responses(threads, tasks, self.for_kernel, rows, compressed(loads), stops, room, sums)
        return sums.swapaxes(1, 2)[:, : triples.shape[0] // 3, [[0, 3, 4], [3, 1, 5], [4, 5, 2]]]

    def largest_responses(self, triples: sparse.csr_array, loads: sparse.csr_array) -> tuple[Floats, Ints]:
        """For each load: the greatest length of any triple of triples · Qxx · load, and which triple that is."""
        if self.small:
            responses, found = self.solve_many(triples, len(self.motions)), []
            for first in range(0, loads.shape[0], 1024):
                moves = (loads[first : first + 1024] @ responses).reshape(-1, triples.shape[0] // 3, 3)
                squares = np.einsum("ijk,ijk->ij", moves, moves)
                found.append((squares.max(axis=1), squares.argmax(axis=1)))
            largest, which = (np.concatenate(each) for each in zip(*found, strict=True))
            return np.sqrt(largest), which
        threads, tasks, rows, room = self._for_triples(triples)
        largest, which = np.zeros((threads, loads.shape[0])), np.zeros((threads, loads.shape[0]), np.int64)
        inverse.largest_responses(threads, tasks, self.for_kernel, rows, compressed(loads), room, largest, which)
        greatest = largest.max(axis=0)
        return np.sqrt(greatest), np.where(largest == greatest, which, len(rows.starts)).min(axis=0)
