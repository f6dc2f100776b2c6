"""The least-squares adjustment of a network in the Gauss-Markov model (Niemeier and Tengen 2020, Eqs. 1 to 8)."""

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ...core.arrays import Floats
from ...core.mistakes import StudyError, quoted
from ...kernels.lanes import LANES
from ...kernels.network.solve import Factor, Matrix, times_cofactors
from .datum import Datum
from .equations import Equations, matrix

_ITERATIONS = 200
_CONVERGED = 1e-7  # a step's length, in standard deviations
_ROUNDING = 1e-14  # of a step in metres, relative to the longest sight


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


class Adjustment:
    """The solution for a-priori standard deviations `sigmas`, by Gauss-Newton steps that are halved until they help."""

    def __init__(self, equations: Equations, datum: Datum, sigmas: Floats) -> None:
        self.equations, self.datum, self.sigmas = equations, datum, sigmas
        self.whitening = (equations.whitening @ sparse.diags_array(1 / sigmas)).tocsr()
        self.corrections = np.zeros(equations.unknown_count)
        misclosures, self.design = equations.linearise(self.corrections)
        first_misclosures = misclosures
        rounding = _ROUNDING * np.abs(equations.lines(self.corrections)).max()
        last = np.inf
        for self.iterations in range(1, _ITERATIONS + 1):
            design, misfit = self.whitening @ self.design, self.whitening @ misclosures
            try:
                self.normals = Normals(design, datum)
            except (RuntimeError, np.linalg.LinAlgError):
                raise self._no_convergence(first_misclosures) from None
            step = self.normals.solve(design.T @ misfit)
            length = float(np.linalg.norm(design @ step))
            at_noise = length >= last and np.abs(step).max() < 1e-7
            if length < _CONVERGED or np.abs(step).max() < rounding or at_noise:
                break
            if not np.isfinite(length):
                raise self._no_convergence(first_misclosures)
            last = length
            for _ in range(30):
                misclosures, self.design = equations.linearise(self.corrections + step)
                if np.linalg.norm(self.whitening @ misclosures) <= np.linalg.norm(misfit) + 1e-6:
                    break
                step /= 2
            else:
                raise self._no_convergence(first_misclosures)
            self.corrections += step
        else:
            raise self._no_convergence(first_misclosures)
        self.corrections += step
        self.residuals = -equations.linearise(self.corrections)[0]  # adjusted less observed
        self.coordinates = equations.start + equations.shifts(self.corrections)
        self.dof = len(sigmas) - equations.unknown_count + datum.defect
        self.weights = (self.whitening.T @ self.whitening).tocsr()
        self.square_sum = float(np.sum((self.whitening @ self.residuals) ** 2))

    def _no_convergence(self, first_misclosures: Floats) -> StudyError:
        equations = self.equations
        worst = np.argmax(np.abs(first_misclosures / self.sigmas))
        observation = equations.observations[worst]
        moved = np.linalg.norm(equations.shifts(self.corrections), axis=1)[:-1]
        return StudyError(
            f"the adjustment does not converge. Point {quoted(equations.names[moved.argmax()])} moved most, by "
            f"{moved.max():.3g} m, and the {observation} fits the approximate coordinates worst. Check both, and "
            "that the observations can meet at all.",
            observation.place,
        )

    @cached_property
    def cofactors(self) -> Floats:
        """Qxx, the a-priori covariance of the unknowns (Eq. 7)."""
        count = self.equations.unknown_count
        return np.ascontiguousarray(self.normals.solve_many(sparse.eye_array(count), count))

    def response(self, changes: sparse.csr_array) -> Floats:
        """How the coordinates follow changes of the observations (one in each column), to first order (Eq. 6)."""
        return self.normals.solve_many(changes.T @ (self.weights @ self.design), self.equations.coordinate_count)

    @cached_property
    def reliability(self) -> tuple[Floats, Floats]:
        """Redundancy numbers diag(Qvv·P), and Baarda's normalised residuals (P·v)ᵢ / √(P·Qvv·P)ᵢᵢ.

        An observation that no other checks has no normalised residual: NaN.
        """
        weighted = (self.weights @ self.design).tocsr()
        redundancy, variance = np.ones(len(self.sigmas)), self.weights.diagonal().copy()
        for first in range(0, len(self.sigmas), 1024):
            rows = slice(first, first + 1024)
            spread = weighted[rows] @ self.cofactors
            redundancy[rows] -= self.design[rows].multiply(spread).sum(axis=1)
            variance[rows] -= weighted[rows].multiply(spread).sum(axis=1)
        checked = variance > 1e-6 * self.weights.diagonal()
        normalised = (self.weights @ self.residuals) / np.sqrt(np.where(checked, variance, np.nan))
        return np.where(checked, redundancy, 0.0), normalised
