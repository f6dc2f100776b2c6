"""Equations linearised at their solution: the textbook covariances, the exact derivatives, and trials about it.

All in SI units. Arrays have the rows as their first axis. The symbols are those of kernels/equations/gauss_helmert.py.
"""

from functools import cached_property

import numpy as np

from ...core.arrays import Floats
from ...kernels.draws import Sampler
from ...kernels.equations.gauss_helmert import Plan, solve_trials
from ...kernels.lanes import LANES
from ...quantities.error_vector import no_draws
from ..fit.problem import Load
from .problem import NO_VALUES, Problem
from .row import STIFFENING

EXACT_TOLERANCE = 1e-9  # of the last step, in σ
TRIAL_TOLERANCE = 1e-4  # far below the noise of a million trials
_DRAWN = np.zeros((0, 0))


class Adjustment:
    """It raises LinAlgError where the equations are singular."""

    def __init__(self, problem: Problem, unknowns: Floats) -> None:
        self.problem, self.unknowns = problem, unknowns
        weighted = problem.weighted(unknowns)
        self.adjusted, self.dof = weighted.adjusted, weighted.design.shape[0] - len(unknowns)
        self.root = np.linalg.inv(np.linalg.qr(weighted.design, mode="r"))  # R·Rᵀ is the inverse normal matrix
        values, self.conditions, self.design, rounding = problem.slopes(self.adjusted, unknowns)
        # A variable that is exact needs no derivative, and may have none.
        self._moving = np.where(problem.variances[:, None] > 0, self.conditions, 0.0)
        self.misclosure_covariance = self._with_floors(self._moving @ problem.covariance @ self._moving.mT)
        self.weights: Floats = np.linalg.inv(self.misclosure_covariance).astype(float, copy=False)
        self.misclosures = values[..., None] + self._moving @ (problem.observed - self.adjusted)[..., None]
        self.multipliers = self.weights @ self.misclosures
        self.residuals = (problem.covariance @ self._moving.mT @ self.multipliers)[..., 0]  # observed − adjusted
        self.rounding = problem.rounding + float(np.sqrt((rounding**2 * np.einsum("ree->re", self.weights)).sum()))
        self.squares = float(np.square(weighted.misclosures).sum())  # vᵀΣ⁻¹v
        if self.squares < self.rounding**2 or not self.dof:
            self.squares, self.residuals, self.multipliers = 0.0, 0 * self.residuals + 0.0, 0 * self.multipliers + 0.0

    def _with_floors(self, covariance: Floats) -> Floats:
        diagonal = np.einsum("ree->re", covariance)
        diagonal[...] = diagonal * STIFFENING + self.problem.floors
        return covariance

    @cached_property
    def multiplier_covariance(self) -> Floats:
        """Of each row's λ. Data snooping divides by its diagonal."""
        absorbed = self.weights @ self.design @ self.root
        return self.weights - absorbed @ absorbed.mT

    @property
    def residual_covariances(self) -> Floats:
        gain = self.problem.covariance @ self._moving.mT
        return gain @ self.multiplier_covariance @ gain.mT

    @cached_property
    @np.errstate(all="ignore")
    def _derivatives(self) -> tuple[Floats, Floats, Floats, Floats]:
        """By the implicit function theorem on l̂ = l − Σ·Bᵀλ, f = 0 and Σ Aᵀλ = 0, with x = R·z.

        They are half the Hessian of vᵀΣ⁻¹v by z, what a change of l pulls z with, ∂l̂/∂l with z held, and ∂l̂/∂z.
        Unlike the textbook's form this keeps the terms that the residuals multiply, so it is exact.
        """
        problem, (rows, width), root = self.problem, self.adjusted.shape, self.root
        given = problem.columns(self.adjusted, self.unknowns, self.multipliers[..., 0])
        size = width + len(root)
        second = problem.system.hessian_tape.evaluate(NO_VALUES, given).T.reshape(rows, size, size)
        second[~np.isfinite(second)] = 0.0  # as that of x^b at 0, where the first derivatives tell what exists
        bending, coupling = second[:, :width, :width], second[:, :width, width:] @ root
        conditions, design = np.nan_to_num(self.conditions, posinf=0.0, neginf=0.0), self.design @ root

        give = np.linalg.inv(np.eye(width) + problem.covariance @ bending)
        covariance = give @ problem.covariance
        weights = np.linalg.inv(self._with_floors(conditions @ covariance @ conditions.mT))
        moved = design - conditions @ covariance @ coupling
        gain = covariance @ conditions.mT @ weights
        hessian = (moved.mT @ weights @ moved - coupling.mT @ covariance @ coupling).sum(axis=0)
        hessian += root.T @ second[:, width:, width:].sum(axis=0) @ root
        pulls = (moved.mT @ weights @ conditions + coupling.mT) @ give
        return hessian, pulls, give - gain @ conditions @ give, -gain @ moved - covariance @ coupling

    @property
    def is_minimum(self) -> bool:
        hessian = self._derivatives[0]
        return bool(np.isfinite(hessian).all() and (np.linalg.eigvalsh(hessian) > 1e-6).all())

    @cached_property
    def _scaled_response(self) -> Floats:
        hessian, pulls, *_ = self._derivatives
        sides = pulls.transpose(1, 0, 2).reshape(len(hessian), self.adjusted.size)
        return np.asarray(-np.linalg.solve(hessian, sides), float)

    @property
    def response(self) -> Floats:
        """∂x/∂l: unknowns × the variables of all rows."""
        return self.root @ self._scaled_response

    @property
    def adjusted_response(self) -> Floats:
        """∂l̂/∂l, for a problem of one row."""
        *_, direct, by_unknowns = self._derivatives
        return direct[0] + by_unknowns[0] @ self._scaled_response

    def plan(self, load: Load, tolerance: float) -> Plan:
        tolerance = max(tolerance, 4 * self.rounding)
        return self.problem.plan(load, self.unknowns[:, None], self.root, tolerance, self.adjusted)

    @property
    def cost(self) -> float:
        """Nanoseconds of a trial, roughly."""
        (rows, count, size), tape = self.design.shape, self.problem.system.tape
        return 4 * rows * (tape.cost + 0.2 * count * (size + 3) ** 2)


def simulate(plan: Plan, sampler: Sampler, first: int, count: int, adjusted: bool = False) -> Floats:
    """The unknowns in each trial, and below them the `adjusted` variables if those are wanted."""
    return solve_trials(plan, sampler, first, _DRAWN, count, plan.observed.size * adjusted)


def evaluate(plan: Plan, errors: Floats, adjusted: bool = False) -> Floats:
    """As `simulate`, for given errors."""
    count = errors.shape[1]
    given = np.zeros((len(errors), max(-(-count // LANES), 1) * LANES))
    given[:, :count] = errors
    return solve_trials(plan, no_draws(), 0, given, given.shape[1], plan.observed.size * adjusted)[:, :count]
