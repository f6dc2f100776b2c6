"""A fit by equations, or of a shape, as a model: errors of the variables in, the unknowns out. All in SI units."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...core.accounts import Account
from ...core.arrays import Floats
from ...core.mistakes import StudyError, named
from ...kernels.draws import Sampler
from ...kernels.equations.gauss_helmert import Plan
from ...methods.protocol import Derivatives, Output
from ...quantities.distributions import NORMAL, Shape
from ...quantities.error_vector import Errors, Source
from ...quantities.membership import FuzzyInterval
from ...quantities.numbers import Quantity
from ...quantities.units import Unit, unit
from ..fit.curvature import curvature
from ..fit.points import Points
from ..fit.problem import Load
from ..formula.layout import Input
from ..formula.model import Formula
from ..formula.program import Definition
from . import shapes
from .adjustment import EXACT_TOLERANCE, TRIAL_TOLERANCE, Adjustment, evaluate, simulate
from .minima import Solved, least_minimum
from .problem import Problem
from .reported import as_input
from .solving import checked, solution_from
from .starts import search
from .system import System


class Variable(NamedTuple):
    name: str
    unit: Unit
    key: str  # of its column among the study's points
    heading: str
    factor: float = 1.0  # on its σ, which matters where that is estimated
    shape: Shape = NORMAL
    dof: float = math.inf
    interval: FuzzyInterval | None = None
    shared: bool = False  # one systematic error moves it in every row


@dataclass(frozen=True, eq=False)
class EquationFit:
    own: System | None  # the user's equations; a shape's depend on its attitude
    shape: str
    start: Floats  # NaN where it is to be guessed
    variables: list[Variable]
    points: Points
    rows: list[int]  # the place of each point in the study's table
    notes: list[str] = field(default_factory=list)
    account: list[Account] = field(default_factory=list)

    @cached_property
    def origin(self) -> Floats:
        """A shape is solved about its centroid, which keeps the digits of grid coordinates."""
        return self.points.coordinates.mean(axis=0) * bool(self.shape)

    @cached_property
    def observed(self) -> Floats:
        return self.points.coordinates - self.origin

    @cached_property
    def _shape_start(self) -> tuple[int, Floats]:
        return shapes.start_of(self.shape, self.observed)

    @property
    def system(self) -> System:
        return self.own or shapes.system_of(self.shape, self._shape_start[0])

    @cached_property
    def first_values(self) -> Floats:
        """Of the unknowns: those that are given, or else the best guess."""
        if self.shape:
            return self._shape_start[1]
        if np.isfinite(self.start).all():
            return self.start
        return np.vstack([search(self.system, self.observed, self.start)[0], np.nan_to_num(self.start, nan=1.0)])[0]

    @property
    def alike(self) -> list[int]:
        """The variables that share one σ, where none is given."""
        return (self.own and self.own.targets) or list(range(len(self.variables)))

    def _covariance_with(self, sigma: float) -> Floats:
        variances = np.isin(np.arange(len(self.variables)), self.alike) * sigma**2
        return np.tile(np.diag(variances), (len(self.points), 1, 1))

    @property
    def _stand_in(self) -> float:
        """For a σ that is not known yet. No solution depends on it."""
        return 1e-4 * float(np.ptp(self.observed[:, self.alike], axis=0).max()) or 1.0

    @cached_property
    def _solved(self) -> Solved:
        stated = self.points.covariance
        covariance = stated if stated.any() else self._covariance_with(self._stand_in)
        problem = Problem(self.system, self.observed, covariance, self.first_values)
        if not self.shape:
            found, warnings = least_minimum(problem, self.start, self.points.names, sigmas_known=bool(stated.any()))
            return Solved(checked(found, self.points.names), warnings)
        if shape := solution_from(problem, problem.start):
            return Solved(checked(shape, self.points.names), [])
        noun, cause = shapes.SHAPES[self.shape].noun, "They may lie too nearly on a straight line or in a plane"
        if exact := [
            one.name for one, variances in zip(self.variables, problem.variances.T, strict=True) if not variances.any()
        ]:
            cause = f"With {named(exact)} exact, a point may have no way onto it. Give every coordinate a σ"
        raise StudyError(f"the points determine no {noun}. {cause}. Look for a blunder, too.", "points")

    @property
    def warnings(self) -> list[str]:
        return self._solved.warnings

    @cached_property
    def estimated_sigma(self) -> float | None:
        """From the residuals, where no σ is given. 0 if there are no residuals to tell."""
        if self.points.covariance.any():
            return None
        found = self._solved.adjustment
        return self._stand_in * math.sqrt(found.squares / max(found.dof, 1))

    @property
    def enlargement(self) -> float:
        """Of an estimated σ."""
        return self.variables[self.alike[0]].factor

    @cached_property
    def noisy(self) -> Points:
        """The points with the covariance that their errors are drawn from."""
        if (sigma := self.estimated_sigma) is None:
            return self.points
        return replace(self.points, covariance=self._covariance_with(sigma * self.enlargement))

    @cached_property
    def adjustment(self) -> Adjustment:
        found = self._solved.adjustment
        if not self.estimated_sigma:
            return found
        return Adjustment(replace(found.problem, covariance=self.noisy.covariance), found.unknowns)

    @property
    def held(self) -> list[str]:
        return [self.points.names[row] for row in np.flatnonzero(self.adjustment.problem.held.any(axis=1))]

    @cached_property
    def sigma_dof(self) -> float:
        """The fewest degrees of freedom behind a variable's σ; infinite if all are known."""
        return min((source.dof for source in self.errors.sources), default=math.inf)

    @cached_property
    def _noise(self) -> tuple[Errors, Load]:
        points, sources, size = self.noisy, [], 0
        cells = np.arange(points.coordinates.size).reshape(points.coordinates.shape)
        random = np.full(cells.shape, -1)
        for j, one in enumerate(self.variables):
            if points.sigmas[:, j].any():
                random[:, j], size = size + np.arange(len(points)), size + len(points)
                dof, together = (self.adjustment.dof, "residuals") if self.estimated_sigma else (one.dof, "")
                dof = min(dof, one.dof)
                sources.append(Source(one.name, random[:, j], points.sigmas[:, j], one.shape, dof, together=together))
        row, moved, by = np.nonzero(points.root)
        entries = [(cells[row, moved], random[row, by], points.root[row, moved, by] / points.sigmas[row, by])]
        for j, one in enumerate(self.variables):
            if (radii := points.radii[:, j]).any():
                scale = radii.max(keepdims=True) if one.shared else radii
                index, size = size + np.arange(len(scale)), size + len(scale)
                sources.append(Source.systematic(one.name, index, scale, one.interval or FuzzyInterval()))
                weights = radii / np.where(scale > 0, scale, 1.0)
                entries.append((cells[:, j], np.broadcast_to(index, radii.shape), weights))
        cell, error, weight = (np.concatenate(part) for part in zip(*entries, strict=True))
        order = np.argsort(cell, kind="stable")
        return Errors(sources), Load(cell[order], error[order], weight[order])

    @property
    def errors(self) -> Errors:
        return self._noise[0]

    @cached_property
    def _reported(self) -> Formula:
        return self.reported_at(self.adjustment)

    def reported_at(self, found: Adjustment) -> Formula:
        """The outputs as formulas of the unknowns, whose errors are how far those move."""
        unknowns = self.system.unknowns
        sigmas = np.linalg.norm(found.root, axis=1)
        inputs = [as_input(*entries) for entries in zip(unknowns, found.unknowns, sigmas, strict=True)]
        if not self.shape:
            return Formula(inputs, {}, tuple(Definition("outputs", u.name, u.name, u.unit, False) for u in unknowns))
        for one, value in zip(self.variables, self.origin.tolist(), strict=True):
            inputs.append(Input(f"{one.name}c", Quantity(value, unit("m")), None, None, 0, False))
        return Formula(inputs, {}, shapes.outputs_of(self.shape, self._shape_start[0], found.unknowns))

    def _report(self, unknowns: Floats) -> Floats:
        return self._reported.evaluate(unknowns - self.adjustment.unknowns[:, None]) if self.shape else unknowns

    @cached_property
    def gradients(self) -> Floats:
        """The outputs' derivatives by the unknowns."""
        return self._reported.derivatives().jacobian if self.shape else np.eye(len(self.start))

    @cached_property
    def classical_sigmas(self) -> Floats:
        """From the inverse normal matrix."""
        return np.linalg.norm(self.gradients @ self.adjustment.root, axis=1)

    @cached_property
    def outputs(self) -> list[Output]:
        noise = np.nan_to_num(self.classical_sigmas) * self.adjustment.rounding
        pairs = zip(self._reported.outputs, noise.tolist(), strict=True)
        return [replace(output, resolution=output.resolution + more) for output, more in pairs]

    @property
    def cost(self) -> float:
        return 3.0 * self.errors.size + self.adjustment.cost

    @cached_property
    def _trial_plan(self) -> Plan:
        return self.adjustment.plan(self._noise[1], TRIAL_TOLERANCE)._replace(foresight=1e4)

    def simulate(self, sampler: Sampler, first: int, count: int) -> Floats:
        return self._report(simulate(self._trial_plan, sampler, first, count))

    def evaluate(self, errors: Floats) -> Floats:
        return self._report(evaluate(self.adjustment.plan(self._noise[1], EXACT_TOLERANCE), errors))

    def derivatives(self) -> Derivatives:
        (errors, load), by_variables = self._noise, self.gradients @ self.adjustment.response
        rows = [np.bincount(load.error, row[load.coordinate] * load.weight, errors.size) for row in by_variables]
        jacobian, values = np.array(rows, float), np.array([output.value for output in self.outputs])
        centre = self.evaluate(errors.mean[:, None])[:, 0] if errors.mean.any() else values
        return Derivatives(centre, jacobian, curvature(self, centre, jacobian))


def check_size(fit: EquationFit, equations: int, unknowns: list[str]) -> None:
    if (fewest := -(-len(unknowns) // equations)) > len(fit.points):
        what = f"a {shapes.SHAPES[fit.shape].noun} needs" if fit.shape else f"the unknowns {named(unknowns)} need"
        raise StudyError(f"{what} at least {fewest} points, and there are {len(fit.points)} in use.", "points")
