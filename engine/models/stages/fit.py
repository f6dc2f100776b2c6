"""A stage that fits a shape or equations to earlier points. All in SI units.

The points are correlated, as they come from one adjustment. So all of them make one row of a Gauss-Helmert problem,
whose covariance is theirs to first order. Every trial solves it again with those weights.
"""

from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.mistakes import StudyError
from ...kernels.draws import Sampler
from ...kernels.equations.gauss_helmert import Plan
from ...methods.protocol import Output
from ...quantities.error_vector import Errors
from ..equations.adjustment import EXACT_TOLERANCE, TRIAL_TOLERANCE, evaluate
from ..equations.model import EquationFit
from ..equations.problem import Problem
from ..equations.solving import solution_from
from ..equations.system import System, slot
from ..fit.problem import Load
from ..formula.graph import rebuild
from .chain import Slopes

MOST_EQUATIONS = 60  # over all points; the work of a trial grows with their cube
_RIDGE = 1e-9  # of each variance. The points of a free network have a singular covariance


@lru_cache(8)
def _in_one_row(system: System, points: int) -> System:
    """The equations of every point, over the variables of all."""
    width, misclosures = len(system.variables), []
    for point in range(points):
        places = [*range(point * width, (point + 1) * width), *(points * width + np.arange(len(system.unknowns)))]
        moved = {old: slot(int(new)) for old, new in zip(system.slots, places, strict=True)}
        misclosures += rebuild(system.misclosures, lambda node, _, moved=moved: moved.get(node))  # type: ignore[misc]
    equations, variables, units = system.equations * points, system.variables * points, system.units * points
    return System(equations, variables, system.unknowns, misclosures, units, [], system.warnings)


class PointsFit:
    """`rough` is the same fit without weights, which gives the equations and a start.

    `cells` are the places of the taken outputs among its coordinates, and `covariance` is theirs. Others are exact.
    """

    def __init__(self, takes: Ints, cells: Ints, covariance: Floats, rough: EquationFit) -> None:
        self.takes, self.rough, self.errors = takes, rough, Errors([])
        self._load = Load(cells, np.arange(len(cells)), np.ones(len(cells)))
        observed = rough.observed.reshape(1, -1)
        self.has_weights = bool(covariance.any())
        whole = np.zeros((observed.size, observed.size))
        if self.has_weights:
            whole[np.ix_(cells, cells)] = covariance + _RIDGE * np.diag(covariance.diagonal())
        else:
            np.fill_diagonal(whole, (1e-4 * np.ptp(observed)) ** 2)
        start = rough.adjustment.unknowns
        problem = Problem(_in_one_row(rough.system, len(rough.points)), observed, whole[None], start)
        if not (found := solution_from(problem, start)):
            raise StudyError("the fit does not converge with the points' own covariance. Look for a blunder.", "points")
        self.adjustment, self._reported = found, rough.reported_at(found)

    @cached_property
    def _gradients(self) -> Floats:
        return self._reported.derivatives().jacobian

    @cached_property
    def outputs(self) -> list[Output]:
        noise = np.nan_to_num(np.linalg.norm(self._gradients @ self.adjustment.root, axis=1)) * self.adjustment.rounding
        pairs = zip(self._reported.outputs, noise.tolist(), strict=True)
        return [replace(output, resolution=output.resolution + more) for output, more in pairs]

    @property
    def cost(self) -> float:
        return self.adjustment.cost + 0.4 * len(self.adjustment.problem.system.misclosures) ** 3

    @cached_property
    def _trial_plan(self) -> Plan:
        return self.adjustment.plan(self._load, TRIAL_TOLERANCE)

    def _solved(self, plan: Plan, moves: Floats) -> Floats:
        return self._reported.evaluate(evaluate(plan, moves) - self.adjustment.unknowns[:, None])

    def simulate(self, moves: Floats, sampler: Sampler, first: int, count: int) -> Floats:
        return self._solved(self._trial_plan, moves)

    def evaluate(self, moves: Floats, errors: Floats) -> Floats:
        return self._solved(self.adjustment.plan(self._load, EXACT_TOLERANCE), moves)

    def slopes(self, moves: Floats) -> Slopes:
        values = np.array([output.value for output in self.outputs])
        centre = self.evaluate(moves, moves[:0])[:, 0] if moves.any() else values
        by_taken = self._gradients @ self.adjustment.response[:, self._load.coordinate]
        return Slopes(centre, by_taken, np.zeros((len(values), 0)))
