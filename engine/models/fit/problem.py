"""A fit in working coordinates, laid out for the kernels, and its solution for the observed points."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from ...core.mistakes import StudyError
from ...kernels.draws import Sampler
from ...kernels.fit.absolute import STATE, solve_absolute
from ...kernels.fit.equations import Plan, Rows, Workspace
from ...kernels.fit.line import solve_line
from ...kernels.fit.similarity import solve_similarity
from ...kernels.fit.squares import HISTORY, solve_squares
from ...kernels.fit.trials import NO_ANGLES, PLANE, SPACE, solve_trials
from ...kernels.lanes import LANES
from ...quantities.error_vector import no_draws
from .basis import EPSILON, Basis, basis_for, starts
from .equations import Equation
from .points import Points, on_diagonal

EXACT_TOLERANCE = 1e-10  # of the last step, in sigmas
TRIAL_TOLERANCE = 1e-6
ROUNDS = 500
RUNAWAY = 1e5  # an iteration diverges if its slopes enlarge the misclosures' sigma so many times
HELD = 1e-10  # the variance that stands in for zero, as a share of a typical one


class Load(NamedTuple):
    """A sparse matrix from errors to the working coordinates of the points and then of the further points."""

    coordinate: Ints  # in rising order
    error: Ints
    weight: Floats


class Solution(NamedTuple):
    matrix: Floats  # G in working coordinates
    values: Floats  # G in the user's coordinates, row by row, then the scale and three angles
    residuals: Floats  # observed − adjusted, in working coordinates
    squares: float  # vᵀΣ⁻¹v, or for l1 the sum of absolute weighted residuals

    @property
    def angles(self) -> Floats:
        """The rotation in the plane first, or rx, ry and rz. Only a conformal model has them."""
        return self.values[self.matrix.size + 1 :]


@dataclass(frozen=True, eq=False)
class Problem:
    equation: Equation
    method: str
    points: Points

    @property
    def groups(self) -> int:
        """Of points whose weights are linked."""
        return len(self.points) if self.method == "l1" else len(self.points.covariance)

    @cached_property
    def weighs_source(self) -> bool:
        return self.method in ("wtls", "approx") and bool(self.points.sigmas[:, : self.equation.sources].any())

    @property
    def adjusts_source(self) -> bool:
        return self.method == "wtls" and self.weighs_source

    @cached_property
    def rough_weights(self) -> Floats:
        """One for each point, from the misclosure that a typical slope would give it."""
        sources, variances = self.equation.sources, self.points.sigmas**2
        spreads = self.points.coordinates.var(axis=0)
        rough = variances[:, sources:].sum(axis=1)
        if self.weighs_source:
            shares = variances[:, :sources] / np.where(spreads[:sources] > 0, spreads[:sources], np.inf)
            rough = rough + shares.mean(axis=1) * spreads[sources:].sum()
        return 1 / np.maximum(rough, HELD * _typical(rough))

    @cached_property
    def basis(self) -> Basis:
        return basis_for(self.equation, self.points.coordinates, self.rough_weights)

    @cached_property
    def working(self) -> Floats:
        return self.basis.working(self.points.coordinates)

    @cached_property
    def mixing(self) -> Floats:
        """From a group's coordinates to its working ones."""
        return on_diagonal(np.tile(self.basis.mixing, (len(self.points) // len(self.points.covariance), 1, 1)), 1)[0]

    @cached_property
    def _steepness(self) -> float:
        spreads = np.sqrt(self.rough_weights @ self.working**2)
        return float(spreads[-1] / spreads[0]) or 1.0 if self.equation.name == "line" else 1.0

    @property
    def _per_reach(self) -> Floats:
        """Errors in the source let the sum of squares level off towards infinite slopes, where steps look small."""
        equation = self.equation
        if not self.weighs_source or self.held.all():
            return np.zeros(equation.cells)
        slopes = self.basis.features(self.working[:, : equation.sources])[1]
        sigmas = np.sqrt(np.einsum("gii->gi", self.covariance)).reshape(self.working.shape)[:, None, : equation.sources]
        by_feature = np.sqrt(((slopes * sigmas) ** 2).sum(axis=2).mean(axis=0))
        at_start = np.sqrt(np.einsum("gii->gi", self._weighting[1]).mean()) + self.points.radii.max()
        return np.tile(by_feature / (RUNAWAY * at_start), equation.targets)

    @cached_property
    def _starts(self) -> Floats:
        """A start in each lane, since the sum of squares may have several minima where the source has errors."""
        equation, weights = self.equation, self.rough_weights[None]
        if not self.adjusts_source:
            return starts(self.basis, self.working, weights).repeat(LANES, axis=0)
        shaken = np.random.default_rng(0).exponential(size=(LANES, len(self.points))) ** 3 + 1e-3
        shaken[0] = 1.0
        matrices = starts(self.basis, self.working, weights * shaken)
        if equation.name == "line":
            fan = np.tan(np.linspace(-1.5, 1.5, LANES - 8)) * self._steepness
            matrices[8:, 0] = np.column_stack([np.zeros_like(fan), fan])
        return matrices

    @cached_property
    def _weighting(self) -> tuple[Floats, Floats, Bools]:
        equation, points = self.equation, self.points
        in_target = np.tile(np.arange(equation.width) >= equation.sources, len(points) // self.groups)
        if self.method == "l1":
            covariance = points.sigmas[:, :, None] ** 2 * np.diag(in_target)
        elif self.weighs_source:
            covariance = self.mixing @ points.covariance @ self.mixing.T
        else:
            covariance = points.covariance * np.outer(in_target, in_target)
        slopes = self._starts[0] @ self.basis.features(self.working[:, : equation.sources])[1]
        conditions = conditions_of(slopes, self.groups)
        misclosure = conditions @ covariance @ conditions.mT
        variances = np.einsum("gii->gi", misclosure)
        floor = HELD * _typical(variances)
        held = _lowest_variances(misclosure) <= np.maximum(1e-4 * floor, 1e-14 * variances.max(axis=1))
        covariance[held] += floor * np.diag(in_target)
        misclosure[held] += floor * np.eye(misclosure.shape[1])
        return covariance, misclosure, held

    @property
    def covariance(self) -> Floats:
        """The covariance of each group's working coordinates that the method weighs by."""
        return self._weighting[0]

    @property
    def held(self) -> Bools:
        """The groups with an error-free equation. It gets a tiny variance, which makes it a constraint."""
        return self._weighting[2]

    @cached_property
    def _plan(self) -> Plan:
        equation, basis, count = self.equation, self.basis, len(self.points)
        covariance, misclosure, _ = self._weighting
        factor = np.zeros((0, 0, 0))
        if not self.weighs_source:
            root = np.linalg.cholesky(misclosure)
            pivots = np.einsum("gii->gi", root).copy()
            factor = root / pivots[:, None, :]
            np.einsum("gii->gi", factor)[...] = pivots**-2
        sigmas = np.sqrt(_lowest_variances(misclosure)).repeat(count // self.groups)[:, None]
        sizes = np.abs(basis.features(self.working[:, : equation.sources])[0]) @ np.abs(self._starts[0]).T
        rounding = 8 * EPSILON * float(np.linalg.norm((sizes + np.abs(self.working[:, equation.sources :])) / sigmas))
        nothing = np.zeros(0, np.int64)
        return Plan(
            points=count,
            further=0,
            group=count // self.groups,
            sources=equation.sources,
            targets=equation.targets,
            features=equation.features,
            unknowns=equation.unknowns,
            curved=equation.curved,
            turns=equation.turns,
            fixed_weights=not self.weighs_source,
            adjusts_source=self.adjusts_source,
            wants_residuals=False,
            angles=NO_ANGLES if not equation.conformal else PLANE if equation.targets == 2 else SPACE,
            rounds=ROUNDS,
            tolerance=max(EXACT_TOLERANCE, rounding),
            steepness=self._steepness,
            coordinates=self.working.ravel(),
            load_start=np.zeros(self.working.size + 1, np.int64),
            load_error=nothing,
            load_weight=np.zeros(0),
            joint=nothing.reshape(0, 2),
            covariance=np.ascontiguousarray(covariance),
            factor=np.ascontiguousarray(factor),
            feature_of=np.ascontiguousarray(np.abs(equation.generators).argmax(axis=2).T),
            sign=np.ascontiguousarray(equation.generators.sum(axis=2).T),
            recurrence=basis.recurrence,
            start=np.ascontiguousarray(self._starts.reshape(LANES, -1).T),
            per_reach=self._per_reach,
            to_raw=np.ascontiguousarray(basis.to_raw),
            origin=basis.centre[equation.sources :].copy(),
            at=self.rows(),
            rows=nothing,
            layout=nothing.reshape(0, 2),
        )

    def rows(self, further: int = 0) -> Rows:
        """Of a trial's results, with so many further points."""
        return Rows.of(self.equation.cells, further * self.equation.targets)

    def residual_rows(self, further: int = 0) -> Ints:
        return self.rows(further).residuals + np.arange(self.working.size)

    @cached_property
    def solution(self) -> Solution:
        at, rows = self.rows(), np.arange(self.residual_rows()[-1] + 1)
        lanes = self.run(self._wanting(self._plan, rows), no_draws(), 0, np.zeros((0, LANES)), LANES)
        squares = np.nan_to_num(lanes[at.squares], nan=np.inf)
        if np.isinf(squares).all():
            raise StudyError(
                f"the method '{self.method}' does not converge on these points. Look for a blunder or swapped "
                "columns, and check that the points spread much further than their sigmas."
            )
        best = lanes[:, int(np.argmax(squares <= squares.min() * (1 + 1e-6) + 1e-6))]
        matrix, residuals = best[at.matrix : at.further], best[at.residuals :]
        shape = self.equation.targets, self.equation.features
        least = max(float(best[at.squares]), 0.0)
        return Solution(matrix.reshape(shape), best[: at.squares], residuals.reshape(self.working.shape), least)

    def plan(self, load: Load, rows: Ints, tolerance: float, further: Floats | None = None) -> Plan:
        """For trials that start from the solution. `further` holds source coordinates to transform."""
        equation, plan = self.equation, self._plan
        extra = np.zeros((0 if further is None else len(further), equation.width))
        if further is not None:
            extra[:, : equation.sources] = self.basis.working(further)
        coordinates = np.concatenate([plan.coordinates, extra.ravel()])
        plan = plan._replace(
            further=len(extra),
            at=self.rows(len(extra)),
            rounds=ROUNDS if equation.turns or self.weighs_source else 1,
            tolerance=max(tolerance, plan.tolerance),
            coordinates=coordinates,
            load_start=np.searchsorted(load.coordinate, np.arange(coordinates.size + 1)),
            load_error=load.error,
            load_weight=load.weight,
            start=self.solution.matrix.reshape(-1, 1).repeat(LANES, axis=1),
        )
        return self._wanting(plan, rows)

    def _wanting(self, plan: Plan, rows: Ints) -> Plan:
        width, group, unknowns = self.equation.width, plan.group, plan.unknowns
        residuals = bool(rows.max() >= plan.at.residuals)
        size, absolute = group * plan.targets, self.method == "l1"
        equations = plan.points * plan.targets if absolute else size
        shapes = Workspace(
            results=(plan.at.residuals + residuals * plan.points * width, 1),
            observed=(plan.points + plan.further, width),
            matrix=(plan.targets, plan.features),
            features=(plan.features, 1),
            adjusted=(group, width),
            slope=(size, plan.sources),
            curvature=(group, 1),
            misclosure_covariance=(size, size),
            system=(equations, unknowns + 1),
            multipliers=(size, 1),
            b_lambda=(group, width),
            normal=(unknowns + 1, unknowns + 1),
            right_side=(unknowns, 1),
            step=(unknowns, 1),
            history=(unknowns, HISTORY),
            change=(plan.targets + 1, plan.features),
            state=(equations * absolute, STATE),
            direction=(unknowns, 1),
        )
        heights, columns = np.array([*shapes, (0, 0)]).T  # the last marks the end
        layout = np.column_stack([np.cumsum(heights * columns) - heights * columns, columns])
        return plan._replace(rows=np.ascontiguousarray(rows, np.int64), wants_residuals=residuals, layout=layout)

    def run(self, plan: Plan, sampler: Sampler, first: int, given: Floats, count: int) -> Floats:
        """The plan's rows for `count` trials, a multiple of LANES: drawn, or with the `given` errors if any."""
        solve = solve_absolute if self.method == "l1" else solve_squares
        if solve is solve_squares and plan.group == 1:
            solve = {"line": solve_line, "similarity": solve_similarity}.get(self.equation.name, solve)
        found = solve_trials(solve, plan, sampler, int(first), given, int(count))
        if self.adjusts_source and solve is solve_squares and not self.equation.turns and np.isnan(found[0]).any():
            # A trial's solution may lie beyond the vertical as seen from the start. From G = 0 the first step leads
            # to the trial's own fit with an exact source, which lies on the right side.
            again = solve_trials(solve, plan._replace(start=0 * plan.start), sampler, int(first), given, int(count))
            np.copyto(found, again, where=np.isnan(found[0]))
        return found


def _lowest_variances(covariances: Floats) -> Floats:
    return np.asarray(covariances[:, 0] if covariances.shape[1] == 1 else np.linalg.eigvalsh(covariances))[:, 0]


def _typical(variances: Floats) -> float:
    positive = np.sort(variances[variances > 0])
    return float(positive[len(positive) // 2]) if positive.size else 1.0


def conditions_of(slopes: Floats, groups: int) -> Floats:
    """Each group's B = [−∂target/∂source, I], from the points' slopes."""
    identity = np.broadcast_to(np.eye(slopes.shape[1]), (len(slopes), slopes.shape[1], slopes.shape[1]))
    return on_diagonal(np.concatenate([-slopes, identity], axis=2), groups)
