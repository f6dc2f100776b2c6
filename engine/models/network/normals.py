"""The sparse normal equations of a network, factored once and solved in its datum."""

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ...core.arrays import Floats
from ...kernels.lanes import LANES
from ...kernels.network.solve import Factor, Matrix, times_cofactors
from .datum import Datum
from .equations import matrix


def compressed(rows: sparse.sparray | Floats) -> Matrix:
    rows = sparse.csr_array(rows)
    return Matrix(rows.indptr.astype(np.int64), rows.indices.astype(np.int64), rows.data.astype(float))


class Normals:
    """The normal equations N = AᵀA of a whitened design matrix, factored without the datum's pinned unknowns."""

    def __init__(self, design: sparse.csr_array, datum: Datum) -> None:
        normal = (design.T @ design).tocsc()
        self.loose = np.setdiff1d(np.arange(normal.shape[0]), datum.pinned)
        self.conditions, self.pinned = datum.conditions, datum.pinned
        # With these options SuperLU gives the sparse L·D·Lᵀ, in an order that keeps L thin.
        self.factor = splu(
            normal[self.loose][:, self.loose], "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True}
        )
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
        return Factor(
            order,
            compressed(matrix(below.row, order[below.col], -below.data, shape)),
            compressed(matrix(below.col, order[below.row], -below.data, shape)),
            1 / self.factor.U.diagonal(),
            self.pinned,
            compressed(self.motions.T),
            compressed(self.conditions.T),
        )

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
        rows = [slice(first, first + 1024) for first in range(0, left.shape[0], 1024)]
        return np.concatenate([[], *(right[own].multiply(left[own] @ self.cofactors).sum(axis=1) for own in rows)])
