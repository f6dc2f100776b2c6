"""The least-squares adjustment of a network in the Gauss-Markov model (Niemeier and Tengen 2020, Eqs. 1 to 8)."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...core.arrays import Floats, Ints
from ...core.mistakes import StudyError, quoted
from .datum import Datum
from .equations import Equations, matrix
from .normals import Normals

_ITERATIONS = 200
_PLAIN_ITERATIONS = 8
_CONVERGED = 1e-7  # a step's length, in standard deviations
_ROUNDING = 1e-14  # of a step in metres, relative to the longest sight


class Reliability(NamedTuple):
    """With the Type A weights. An observation that no other checks has NaN for the last two."""

    redundancy: Floats  # diag(Qvv·P)
    variance: Floats  # diag(P·Qvv·P)
    normalised: Floats  # Baarda's (P·v)ᵢ / √varianceᵢ


class Adjustment:
    """The solution for a-priori standard deviations `sigmas`, by Gauss-Newton steps that are halved until they help."""

    def __init__(self, equations: Equations, datum: Datum, sigmas: Floats, start: Floats | None = None) -> None:
        self.equations, self.datum, self.sigmas = equations, datum, sigmas
        self.whitening = (equations.whitening @ sparse.diags_array(1 / sigmas)).tocsr()
        self.weights = (self.whitening.T @ self.whitening).tocsr()
        self.corrections = np.zeros(equations.unknown_count) if start is None else start.copy()
        self._iterate()
        misclosures, self.design = equations.linearise(self.corrections)
        self.residuals = 0 * misclosures if equations.options.design else -misclosures  # adjusted less observed
        self.coordinates = equations.start + equations.shifts(self.corrections)
        self.dof = len(sigmas) - equations.unknown_count + datum.defect
        self.square_sum = float(np.sum((self.whitening @ self.residuals) ** 2))

    def _linearised(self, step: Floats | float) -> tuple[Floats, sparse.csr_array]:
        misclosures, design = self.equations.linearise(self.corrections + step)
        return self.whitening @ misclosures, self.whitening @ design

    def _iterate(self) -> None:
        # Geocentric coordinates are rounded to a nanometre.
        rounding = 2e-8 if self.equations.globe else _ROUNDING * np.abs(self.equations.lines(self.corrections)).max()
        misfit, design = self._linearised(0.0)
        last, way, before = np.inf, np.zeros(0), np.zeros(0)
        for self.iterations in range(1, _ITERATIONS + 1):
            try:
                self.normals = Normals(design, self.datum)
            except (RuntimeError, np.linalg.LinAlgError):
                break
            descent = design.T @ misfit
            step = self.normals.solve(descent)
            length, largest = float(np.linalg.norm(design @ step)), np.abs(step).max()
            if length < _CONVERGED or largest < rounding or (length >= last and largest < max(1e-7, 50 * rounding)):
                self.corrections += step
                return
            if not np.isfinite(length):
                break
            if self.iterations > _PLAIN_ITERATIONS:
                # A residual that is large beside its line's length bends the problem in a way that Gauss-Newton
                # does not see, and it zigzags. Conjugate directions (Polak-Ribière) and a secant's step learn it.
                way = step + max(0.0, step @ (descent - before) / last**2) * way if len(way) else step
                way = way if way @ descent > 0 else step
                misfit_there, design_there = self._linearised(way)
                bending = way @ descent - (design_there @ way) @ misfit_there
                step = way * (min(way @ descent / bending, 10.0) if bending > 0 else 2.0)
            last, before, allowed = length, descent, np.linalg.norm(misfit) + 1e-6
            for _ in range(30):
                misfit, design = self._linearised(step)
                if np.linalg.norm(misfit) <= allowed or np.abs(step).max() < 500 * rounding:
                    break
                step = step / 2
            else:
                break
            self.corrections += step
        raise self._no_convergence()

    def _no_convergence(self) -> StudyError:
        equations = self.equations
        worst = np.argmax(np.abs(equations.linearise(np.zeros(equations.unknown_count))[0] / self.sigmas))
        observation = equations.observations[worst]
        moved = np.linalg.norm(equations.shifts(self.corrections), axis=1)[:-1]
        return StudyError(
            f"the adjustment does not converge. Point {quoted(equations.names[moved.argmax()])} moved most, by "
            f"{moved.max():.3g} m, and the {observation} fits the approximate coordinates worst. Check both, and "
            "that the observations can meet at all.",
            observation.place,
        )

    @property
    def cofactors(self) -> Floats:
        return self.normals.cofactors

    @cached_property
    def variances(self) -> Floats:
        """A-priori, of the coordinates and the estimated parameters."""
        picking = sparse.eye_array(self.equations.output_count, self.equations.unknown_count, format="csr")
        return np.maximum(self.normals.diagonal(picking, picking), 0.0)

    @cached_property
    def point_covariances(self) -> Floats:
        """A-priori, points × 3 × 3, with zeros for what is not adjusted."""
        columns = self.equations.columns[:-1]
        rows, shape = np.arange(9 * len(columns)).reshape(-1, 3, 3), (9 * len(columns), self.equations.unknown_count)
        left, right = (matrix(rows, index, 1.0, shape) for index in (columns[:, :, None], columns[:, None, :]))
        return self.normals.diagonal(left, right).reshape(-1, 3, 3)

    @cached_property
    def weighted_design(self) -> sparse.csr_array:
        return (self.weights @ self.design).tocsr()

    def response(self, changes: sparse.csr_array) -> Floats:
        """How coordinates and parameters follow each column of changes in the observations, to first order (Eq. 6)."""
        return self.normals.solve_many(changes.T @ self.weighted_design, self.equations.output_count)

    @cached_property
    def reliability(self) -> Reliability:
        weighted, weights = self.weighted_design, self.weights.diagonal()
        variance = weights - self.normals.diagonal(weighted, weighted)
        correlated = self.weights.nnz > len(weights)
        redundancy = 1 - self.normals.diagonal(weighted, self.design) if correlated else variance / weights
        checked = variance > 1e-6 * weights
        variance = np.where(checked, variance, np.nan)
        normalised = (self.weights @ self.residuals) / np.sqrt(variance)
        return Reliability(np.where(checked, redundancy, 0.0), variance, normalised)

    @cached_property
    def reach(self) -> tuple[Floats, Ints]:
        """For an error of one in each observation: the farthest that any point moves, and which point that is."""
        columns = self.equations.columns[:-1].ravel()
        points = matrix(np.arange(len(columns)), columns, 1.0, (len(columns), self.equations.unknown_count))
        return self.normals.largest_responses(points, self.weighted_design)
