"""A fit as a model: errors of the points in, parameters and transformed points out."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ...core.accounts import Account
from ...core.arrays import Floats, Ints
from ...core.mistakes import StudyError, named
from ...kernels.draws import Sampler
from ...kernels.fit.equations import Plan
from ...kernels.lanes import LANES
from ...methods.protocol import Derivatives, Output
from ...quantities.error_vector import Errors
from ...quantities.units import Unit, unit
from .adjustment import Adjustment
from .basis import EPSILON
from .curvature import curvature
from .equations import GENERAL, Equation
from .noise import Distribution, Noise
from .points import Frame, Points
from .problem import EXACT_TOLERANCE, HELD, TRIAL_TOLERANCE, Load, Problem

MOST_FOLLOWED = 20  # further points that are outputs too, so that every method works on them
MEDIAN_ERROR = 0.6744897501960817  # the median size of a normal error, in sigmas
_DRAWN = np.zeros((0, 0))


@dataclass(frozen=True, eq=False)
class Fit:
    equation: Equation
    method: str
    points: Points
    further: Points
    frames: list[Frame]
    distribution: Distribution
    sigma_scale: float = 1.0
    bias_correction: bool = False
    notes: list[str] = field(default_factory=list)  # warnings from reading the study
    taken: dict[str, str] = field(default_factory=dict)  # the file's column for each of ours
    account: list[Account] = field(default_factory=list)  # how its files were read

    def _with_target_sigma(self, sigma: float) -> Points:
        variances = np.diag(np.arange(self.equation.width) >= self.equation.sources) * sigma**2
        return replace(self.points, covariance=np.tile(variances, (len(self.points), 1, 1)))

    @property
    def _spread(self) -> float:
        return float(np.ptp(self.points.coordinates[:, self.equation.sources :], axis=0).max()) or 1.0

    @cached_property
    def estimated_sigma(self) -> float | None:
        """The target's sigma from the residuals, where no sigma is given. 0 if there are no residuals to tell."""
        if self.points.covariance.any():
            return None
        equation, spread = self.equation, self._spread
        problem = Problem(equation, self.method, self._with_target_sigma(1e-4 * spread))
        residuals = np.sort(np.abs(problem.solution.residuals[:, equation.sources :]), axis=None)
        dof = residuals.size - equation.unknowns
        floor = 50 * EPSILON * float(np.abs(self.points.coordinates[:, equation.sources :]).max())
        if self.method == "l1" and dof:
            # The fit passes through as many coordinates as it has unknowns, and the median ignores blunders.
            floor = max(floor, 1e-10 * spread)
            if (sigma := float(np.median(residuals[-dof:])) / MEDIAN_ERROR) > floor:
                return sigma
        sigma = math.sqrt(residuals @ residuals / dof) if dof else 0.0
        return sigma if sigma > floor else 0.0

    @property
    def errors_in_source(self) -> bool:
        return bool(self.points.sigmas[:, : self.equation.sources].any())

    @property
    def enlargement(self) -> float:
        """Of an estimated sigma. A frame's factor of 0 is how the stated sigmas were removed."""
        return self.frames[1].factor or self.sigma_scale

    @cached_property
    def noisy(self) -> Points:
        """The points with the covariance that their errors are drawn from."""
        sigma = self.estimated_sigma
        return self.points if sigma is None else self._with_target_sigma(sigma * self.enlargement)

    @cached_property
    def problem(self) -> Problem:
        points = self.noisy if self.noisy.covariance.any() else self._with_target_sigma(1e-4 * self._spread)
        return Problem(self.equation, self.method, points)

    @cached_property
    def adjustment(self) -> Adjustment:
        adjustment = Adjustment(self.problem)
        if self.problem.held.any():
            # A true constraint leaves next to nothing for the tiny variance that stands in for zero.
            share = np.abs(adjustment.multipliers * adjustment.misclosures)[self.problem.held].sum()
            if share > max(1e-6 / HELD, 0.5 * adjustment.squares) and self.method != "l1":
                raise StudyError(
                    f"no fit passes exactly through all the points that have a sigma of 0 ({named(self.held)}). "
                    "Give them sigmas."
                )
        return adjustment

    @cached_property
    def is_exact(self) -> bool:
        """Whether the residuals are nothing but the rounding of the coordinates."""
        coordinates, sources = self.points.coordinates, self.equation.sources
        frames = (slice(sources), slice(sources, None))
        residuals, sizes = np.abs(self.adjustment.residuals), np.abs(coordinates)
        are_rounding = (residuals[:, frame].max() <= 8 * EPSILON * sizes[:, frame].max() for frame in frames)
        return self.estimated_sigma == 0 or all(are_rounding)

    @property
    def squares(self) -> float:
        """vᵀΣ⁻¹v, without rounding noise."""
        return 0.0 if self.is_exact else self.adjustment.squares

    @property
    def held(self) -> list[str]:
        held = self.problem.held.repeat(len(self.points) // self.problem.groups)
        return [name for name, is_held in zip(self.points.names, held.tolist(), strict=True) if is_held]

    @cached_property
    def followed(self) -> Points:
        further = self.further
        if len(further) <= MOST_FOLLOWED:
            return further
        return Points([], further.coordinates[:0], further.covariance[:0], further.radii[:0])

    @property
    def sigma_dof(self) -> float:
        """The degrees of freedom behind the points' sigmas; infinite if they are known."""
        if self.estimated_sigma and self.distribution.dof == math.inf:
            return self.adjustment.dof
        return self.distribution.dof

    @cached_property
    def _noise(self) -> Noise:
        distribution = replace(self.distribution, dof=self.sigma_dof)
        return Noise(self.equation, self.noisy, self.followed, self.frames, distribution)

    @property
    def errors(self) -> Errors:
        return self._noise.errors

    def perturbed(self, errors: Floats) -> Floats:
        """The points' coordinates under errors as `evaluate` takes them. Several trials make a first axis."""
        load, coordinates = self._noise.load(np.eye(self.equation.width)), self.points.coordinates
        moves = np.zeros((coordinates.size + len(self.followed) * self.equation.width, *errors.shape[1:]))
        np.add.at(moves, load.coordinate, (load.weight * errors[load.error].T).T)
        return coordinates + moves[: coordinates.size].T.reshape(*errors.shape[1:], *coordinates.shape)

    def _unit(self, cell: int) -> Unit:
        equation, (source, target) = self.equation, (frame.unit for frame in self.frames)
        if cell >= equation.cells:
            return unit("gon") if cell > equation.cells else Unit("")
        column = cell % equation.features
        power = column if equation.curved else min(column, 1)
        if power == 0 or (not source and equation.targets == 1) or equation.name == GENERAL:
            symbol = target if power == 0 else ""
        elif equation.targets > 1 or not target or (source == target and power == 1):
            symbol = ""
        else:
            symbol = f"{target}/{source}" + (f"^{power}" if power > 1 else "")
        return unit("m") if symbol == "m" else Unit(symbol)

    @cached_property
    def outputs(self) -> list[Output]:
        equation, adjustment, basis = self.equation, self.adjustment, self.problem.basis
        terms = np.abs(adjustment.solution.matrix) @ np.abs(basis.to_raw)
        terms[:, 0] += np.abs(basis.centre[equation.sources :])
        resolutions = 4 * EPSILON * np.append(terms, [terms[:, 1:].max(), math.pi, math.pi, math.pi])
        if self.estimated_sigma == 0:  # an exact fit, whose only errors are those of rounding the coordinates
            rounding = EPSILON * np.abs(self.points.coordinates[:, equation.sources :]).max() / (1e-4 * self._spread)
            cells = list(equation.outputs.values())
            resolutions[cells] += rounding * np.nan_to_num(np.sqrt(adjustment.covariance.diagonal()))
        outputs = [
            Output(name, float(value), self._unit(cell), cell > equation.cells, float(resolutions[cell]))
            for (name, cell), value in zip(equation.outputs.items(), adjustment.values, strict=True)
        ]
        if len(self.followed):
            targets = adjustment.transform(self.followed.coordinates)[0].tolist()
            axes = "xyz" if equation.targets > 1 else "y"
            outputs += [
                Output(f"{name}.{axis}", value, self._unit(0), False, 4 * EPSILON * abs(value), name, axis)
                for name, target in zip(self.followed.names, targets, strict=True)
                for axis, value in zip(axes, target, strict=False)
            ]
        return outputs

    @property
    def cost(self) -> float:
        problem, equation = self.problem, self.equation
        size = len(self.points) * equation.targets / problem.groups
        rounds = 60 if self.method == "l1" else 5 if problem.weighs_source else 2 if equation.turns else 1
        each_round = problem.groups * size * (size**2 / 6 + (size + equation.unknowns) * equation.unknowns + 10) / 10
        return 3.0 * self.errors.size + rounds * each_round * (3 if equation.curved else 1)

    @cached_property
    def _load(self) -> Load:
        return self._noise.load(self.problem.basis.mixing)

    def _plan(self, rows: Ints, tolerance: float) -> Plan:
        return self.problem.plan(self._load, rows, tolerance, self.followed.coordinates)

    @property
    def _rows(self) -> Ints:
        at = self.problem.rows(len(self.followed))
        return np.append(list(self.equation.outputs.values()), np.arange(at.further, at.residuals))

    @cached_property
    def _trial_plan(self) -> Plan:
        return self._plan(self._rows, TRIAL_TOLERANCE)._replace(joint=self._noise.joint)

    def simulate(self, sampler: Sampler, first: int, count: int) -> Floats:
        if (joint := self._noise.joint).size:  # their common factor has no size to enlarge
            sampler = sampler._replace(scale=sampler.scale.copy())
            sampler.scale[joint[:, 1] - 1] = sampler.scale[joint[:, 1] - 2] = 1.0
        return self.problem.run(self._trial_plan, sampler, first, _DRAWN, count)

    def simulate_with_residuals(self, sampler: Sampler, first: int, count: int) -> tuple[Floats, Floats]:
        """As `simulate`, and the residuals in working coordinates: points × coordinates × trials."""
        rows = np.append(self._rows, self.problem.residual_rows(len(self.followed)))
        plan = self._plan(rows, TRIAL_TOLERANCE)._replace(joint=self._noise.joint)
        outputs, residuals = np.split(self.problem.run(plan, sampler, first, _DRAWN, count), [len(self.outputs)])
        return outputs, residuals.reshape(*self.points.coordinates.shape, count)

    def evaluate(self, errors: Floats) -> Floats:
        count = errors.shape[1]
        given = np.zeros((len(errors), -(-count // LANES) * LANES))
        given[:, :count] = errors
        plan = self._plan(self._rows, EXACT_TOLERANCE)
        return self.problem.run(plan, self.errors.sampler(0), 0, given, given.shape[1])[:, :count]

    def _other_trials(self, rows: Ints, sampler: Sampler, count: int) -> Floats:
        plan = self._plan(rows, TRIAL_TOLERANCE)._replace(joint=self._noise.joint)
        out = self.problem.run(plan, sampler, 0, _DRAWN, -(-count // 64) * 64)[:, :count]
        return out if np.isfinite(out[0]).all() else out[:, np.isfinite(out[0])]

    def residual_trials(self, seed: int, count: int, points: Ints | slice = slice(None)) -> Floats:
        """The residuals of the first trials, if they converge: points × coordinates × trials (Rofatto's Eq. 18)."""
        rows = self.problem.residual_rows(len(self.followed)).reshape(self.points.coordinates.shape)[points]
        trials = self._other_trials(rows.ravel(), self.errors.sampler(seed), count).reshape(*rows.shape, -1)
        return trials if self.equation.conformal else np.einsum("ij,pjt->pit", self.adjustment.unmixing, trials)

    def matrix_trials(self, seed: int, count: int) -> Floats:
        """G in working coordinates under the random errors: targets × features × trials that converge."""
        rows = self.problem.rows().matrix + np.arange(self.equation.cells)
        trials = self._other_trials(rows, self.errors.sampler(seed, systematic=False), count)
        return trials.reshape(self.equation.targets, self.equation.features, -1)

    def target_covariances(self, source: Floats, seed: int) -> Floats:
        """What the points' random errors give exact source points through the parameters: points × targets × targets.

        To first order, or for l1, which has no derivatives, from 4,096 trials.
        """
        equation, adjustment, basis = self.equation, self.adjustment, self.problem.basis
        if self.method == "l1":
            shape = equation.targets, equation.features
            of_cells = np.cov(self.matrix_trials(seed, 4096).reshape(equation.cells, -1)).reshape(shape + shape)
            features = basis.features(basis.working(source))[0]
            return np.einsum("pf,rfsg,pg->prs", features, of_cells, features)
        groups, size = self.noisy.root.shape[:2]
        root = adjustment.response.reshape(-1, groups, size).transpose(1, 0, 2) @ self.problem.mixing @ self.noisy.root
        design = adjustment.transform(source)[1]
        return design @ (root @ root.mT).sum(axis=0) @ design.mT

    def derivatives(self) -> Derivatives | None:
        if self.method == "l1":
            return None
        adjustment, load, equation, followed = self.adjustment, self._load, self.equation, self.followed
        _, design, slopes = adjustment.transform(followed.coordinates)
        by_unknowns = np.vstack([adjustment.gradients, design.reshape(-1, equation.unknowns)])
        by_source = np.zeros((len(by_unknowns), len(followed), equation.width))
        for k, slope in enumerate(slopes @ adjustment.unmixing[: equation.sources, : equation.sources]):
            first = len(equation.outputs) + k * equation.targets
            by_source[first : first + equation.targets, k, : equation.sources] = slope
        by_coordinates = np.hstack([by_unknowns @ adjustment.response, by_source.reshape(len(by_source), -1)])
        size = self.errors.size
        jacobian = np.array(
            [np.bincount(load.error, row[load.coordinate] * load.weight, size) for row in by_coordinates], float
        )
        mean = self.errors.mean
        centre = self.evaluate(mean[:, None])[:, 0] if mean.any() else np.array([o.value for o in self.outputs])
        return Derivatives(centre, jacobian, curvature(self, centre, jacobian))
