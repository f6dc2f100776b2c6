"""A fit linearised at its solution: the textbook covariances, and the exact derivatives of the estimate.

In Shen et al. (2011), `design` is A or Ã, `misclosure_covariance` is Q_l and `multipliers` is λ.
"""

from functools import cached_property
from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...core.mistakes import StudyError
from .points import diagonal_blocks, on_diagonal
from .problem import Problem, conditions_of


class Adjustment:
    """Arrays have the groups of points as their first axis, and are in working coordinates unless they say so."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.solution = problem, problem.solution
        equation, matrix, groups = problem.equation, self.solution.matrix, problem.groups
        self.dof = len(problem.points) * equation.targets - equation.unknowns
        self.changes = equation.generators.copy()  # ∂G/∂unknowns
        if equation.turns:
            self.changes[:, :, 1:] = self.changes[:, :, 1:] @ matrix[:, 1:]
        feet = problem.working - self.solution.residuals * problem.adjusts_source
        self._features, self._slopes, self._bends = problem.basis.features(feet[:, : equation.sources])
        self.design = self._design(self._features).reshape(groups, -1, equation.unknowns)
        self.conditions = conditions_of(matrix @ self._slopes, groups)
        self.misclosure_covariance = self.conditions @ problem.covariance @ self.conditions.mT
        self._residuals = self.solution.residuals.reshape(groups, -1, 1)
        try:
            whitening = _inverse(np.linalg.cholesky(self.misclosure_covariance))
            weighted = (whitening @ self.design).reshape(-1, equation.unknowns)
            self.root = np.linalg.inv(np.linalg.qr(weighted, mode="r"))  # of the inverse normal matrix
        except np.linalg.LinAlgError:
            raise StudyError(
                "the points and their sigmas do not determine the fit: its equations are singular."
            ) from None
        self.weights = whitening.mT @ whitening
        self.misclosures = self.conditions @ self._residuals
        self.multipliers = self.weights @ self.misclosures

    def _design(self, features: Floats) -> Floats:
        """Points × targets × unknowns."""
        return (features @ self.changes.mT).transpose(1, 2, 0)

    @property
    def squares(self) -> float:
        """vᵀΣ⁻¹v."""
        return float((self.multipliers * self.misclosures).sum())

    @cached_property
    def values(self) -> Floats:
        return self.solution.values[list(self.problem.equation.outputs.values())]

    @cached_property
    def gradients(self) -> Floats:
        """The outputs' derivatives by the unknowns; NaN for angles at a pole."""
        equation, at = self.problem.equation, self.problem.rows()
        changes = self.changes @ self.problem.basis.to_raw
        rows = np.zeros((at.squares, equation.unknowns))
        rows[: equation.cells] = changes.reshape(equation.unknowns, -1).T
        if equation.conformal:
            scale, (_, ry, rz) = self.solution.values[at.scale], self.solution.angles
            with np.errstate(all="ignore"):
                spin = changes[:, :, 1:] @ self.solution.matrix[:, 1:].T / scale**2
            rows[at.scale] = scale * spin[:, 0, 0]
            if equation.targets == 2:
                rows[at.angles] = spin[:, 0, 1]
            else:
                about_x, about_y, about_z = spin[:, 2, 1], spin[:, 0, 2], spin[:, 1, 0]
                of_rx = (np.cos(rz) * about_x + np.sin(rz) * about_y) / (np.cos(ry) if np.cos(ry) > 1e-12 else np.nan)
                rows[at.angles :] = of_rx, np.cos(rz) * about_y - np.sin(rz) * about_x, about_z + np.sin(ry) * of_rx
        return rows[list(equation.outputs.values())]

    @property
    def covariance(self) -> Floats:
        """Of the outputs, a priori: the inverse normal matrix (Rofatto 2019, Eq. 10; Shen 2011, Eqs. 33 and 34)."""
        root = self.gradients @ self.root
        return root @ root.T

    def transform(self, source: Floats) -> tuple[Floats, Floats, Floats]:
        """The targets of points in the user's coordinates, and their derivatives by the unknowns and the source."""
        basis, sources = self.problem.basis, self.problem.equation.sources
        features, slopes, _ = basis.features(basis.working(source))
        targets = features @ self.solution.matrix.T + basis.centre[sources:]
        return targets, self._design(features), self.solution.matrix @ slopes @ basis.mixing[:sources, :sources]

    @cached_property
    def unmixing(self) -> Floats:
        """From a point's working coordinates to the user's."""
        return _inverse(self.problem.basis.mixing[None])[0]

    @property
    def residuals(self) -> Floats:
        """Observed − adjusted in the user's coordinates, points × coordinates (Shen's Eq. 24)."""
        return self.solution.residuals @ self.unmixing.T

    @cached_property
    def multiplier_covariance(self) -> Floats:
        """Of each group's λ. Data snooping divides by its diagonal."""
        absorbed = self.weights @ self.design @ self.root
        return self.weights - absorbed @ absorbed.mT

    @property
    def residual_covariances(self) -> Floats:
        """Of each point's residuals in the user's coordinates, to first order."""
        gain = self.problem.covariance @ self.conditions.mT
        blocks = diagonal_blocks(gain @ self.multiplier_covariance @ gain.mT, self.problem.equation.width)
        return self.unmixing @ blocks @ self.unmixing.T

    @cached_property
    def _design_slopes(self) -> Floats:
        """∂A/∂source: points × targets × unknowns × sources."""
        return self.changes.transpose(1, 0, 2)[None] @ self._slopes[:, None]

    @cached_property
    def _coupling(self) -> Floats:
        """∂(Aᵀλ)/∂coordinates: groups × coordinates × unknowns."""
        equation, count = self.problem.equation, len(self.problem.points)
        coupling = np.zeros((count, equation.width, equation.unknowns))
        coupling[:, : equation.sources] = np.einsum(
            "pr,prjc->pcj", self.multipliers.reshape(count, -1), self._design_slopes
        )
        return coupling.reshape(self.problem.groups, -1, equation.unknowns)

    def _on_sources(self, blocks: Floats) -> Floats:
        """Each group's matrix over all coordinates, from each point's over its source coordinates."""
        width = self.problem.equation.width
        whole = np.zeros((len(blocks), width, width))
        whole[:, : blocks.shape[1], : blocks.shape[2]] = blocks
        return on_diagonal(whole, self.problem.groups)

    @cached_property
    def response(self) -> Floats:
        """∂unknowns/∂coordinates, by the implicit function theorem on Aᵀλ = 0.

        Unlike the textbook's (AᵀPA)⁻¹AᵀP it keeps the terms that the residuals multiply, so it is exact.
        """
        problem, equation, count = self.problem, self.problem.equation, len(self.problem.points)
        covariance, conditions, coupling = problem.covariance, self.conditions, self._coupling
        multipliers, weights = self.multipliers.reshape(count, -1), self.weights
        hessian = np.zeros((equation.unknowns, equation.unknowns))
        if equation.turns:
            moments = multipliers.T @ self._features[:, 1:]
            hessian -= np.einsum("jrs,ksc,rc->jk", equation.generators[:, :, 1:], self.changes[:, :, 1:], moments)
        bends = self.solution.matrix @ self._bends
        bending = self._on_sources(multipliers[:, :, None] * bends) if equation.curved else None
        if problem.method == "approx":
            residuals = self.solution.residuals[:, : equation.sources]
            by_weights = np.einsum("prjc,pc->prj", self._design_slopes, residuals).reshape(self.design.shape)
            moved = self.design - by_weights - conditions @ covariance @ coupling
            if bending is not None:
                by_slope = np.concatenate([bends * residuals[:, None], np.zeros_like(bends)], axis=2)
                conditions = conditions + on_diagonal(by_slope, problem.groups) + conditions @ covariance @ bending
            hessian += (self.design.mT @ weights @ moved).sum(axis=0)
            right = conditions.mT @ weights @ self.design + coupling
        else:
            give = None if bending is None else np.linalg.inv(np.eye(covariance.shape[1]) - covariance @ bending)
            if give is not None:
                covariance = give @ covariance
                weights = _inverse(conditions @ covariance @ conditions.mT)
            moved = self.design - conditions @ covariance @ coupling
            hessian += (moved.mT @ weights @ moved - coupling.mT @ covariance @ coupling).sum(axis=0)
            right = conditions.mT @ weights @ moved + coupling
            right = right if give is None else give.mT @ right
        return self._solve(hessian, right.reshape(-1, equation.unknowns).T)

    def _solve(self, matrix: Floats, sides: Floats) -> Floats:
        """For a matrix near the normal one, whose root scales it."""
        try:
            return self.root @ np.linalg.solve(self.root.T @ matrix @ self.root, self.root.T @ sides)
        except np.linalg.LinAlgError:
            return np.full_like(sides, np.nan)

    def predicted_gap(self) -> Floats:
        """WTLS minus the approximation, for each output, predicted from the approximation (Shen's Eq. 23a).

        With C = ∂(Aᵀλ)/∂source, his ν·Q₀ is C·Σ·Cᵀ and his ν·Q₀·ξ is −C·v, which need no Kronecker form.
        """
        coupling = self._coupling
        normal = self.design.mT @ self.weights @ self.design - coupling.mT @ self.problem.covariance @ coupling
        return self.gradients @ self._solve(normal.sum(axis=0), -(coupling.mT @ self._residuals).sum(axis=0))[:, 0]


def _inverse(matrices: Any) -> Floats:
    return 1 / matrices if matrices.shape[1] == 1 else np.linalg.inv(matrices)
