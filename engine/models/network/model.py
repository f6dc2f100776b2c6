"""A network as a model: errors in, adjusted coordinates out."""

import math
from collections.abc import Sequence
from functools import cached_property, lru_cache

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.mistakes import StudyError
from ...kernels.draws import Sampler
from ...kernels.lanes import LANES
from ...kernels.network.trials import Air, Job, run_trials
from ...methods.protocol import Derivatives, Output
from ...quantities import distributions
from ...quantities.error_vector import Errors, Source
from .adjustment import Adjustment
from .chain import Chain
from .datum import find_datum
from .effects import Effect, TypeA
from .equations import Equations
from .survey import GROUPS
from .ties import Outputs, Ties
from .trials import Layout, Solver

MAX_DERIVATIVES = 200_000_000  # outputs × errors
TRIAL_TOLERANCE = 1e-6  # in standard deviations
EXACT_TOLERANCE = 1e-9

# A slider move changes one stage, and the others are found here.
_datum = lru_cache(4)(find_datum)
_chain = lru_cache(4)(Chain)
_layout = lru_cache(4)(Layout)
_outputs = lru_cache(4)(Outputs)


@lru_cache(4)
def _groups(equations: Equations) -> dict[str, Ints]:
    """The observations of each Type A group that the network has."""
    groups = np.array([GROUPS[kind] for kind in equations.kinds])
    return {name: np.flatnonzero(groups == name) for name in dict.fromkeys(GROUPS.values()) if name in groups}


@lru_cache(4)
def _solver(equations: Equations, factors: tuple[float, ...]) -> Solver:
    sigmas = equations.sigmas.copy()
    for rows, factor in zip(_groups(equations).values(), factors, strict=True):
        sigmas[rows] *= factor
    return Solver(Adjustment(equations, _datum(equations), sigmas))


class NetworkModel:
    def __init__(
        self, equations: Equations, type_a: dict[str, TypeA], effects: list[Effect], air: Air, ties: Ties
    ) -> None:
        self.equations, self.effects, self.ties = equations, effects, ties
        self.groups = groups = _groups(equations)
        self._solver = _solver(equations, tuple(type_a[name].factor for name in groups))
        self.adjustment = self._solver.adjustment
        self.chain = _chain(equations, tuple(effect.link for effect in effects), air)
        self._outputs = _outputs(self.adjustment, ties)
        if len(self.outputs) * self.chain.size > MAX_DERIVATIVES:
            raise StudyError(
                f"{len(self.outputs):,} outputs times {self.chain.size:,} errors exceed the limit of "
                f"{MAX_DERIVATIVES:,}. Let more observations share a draw, or split the network."
            )
        silent = tuple(kind for kind, group in GROUPS.items() if not type_a[group].enabled)
        self._layout = _layout(self._solver, self.chain, silent)

    @cached_property
    def errors(self) -> Errors:
        sources = [Source(name, rows, 1.0) for name, rows in self.groups.items()]
        for effect, index in zip(self.effects, self.chain.indices, strict=True):
            name = effect.link.name
            if effect.link.polar and len(index):
                sources.append(effect.part.source(name, index[::2]))
                sources.append(Source(name, index[1::2], math.pi / math.sqrt(3), distributions.rectangular()))
            elif len(index):
                sources.append(effect.part.source(name, index))
        return Errors(sources)

    @property
    def outputs(self) -> Sequence[Output]:
        return self._outputs.outputs

    @property
    def cost(self) -> float:
        problem = self._solver.problem
        return 3.0 * self.chain.size + 15.0 * len(problem.ends) + 0.4 * len(problem.factor.lower.values)

    def _run(self, sampler: Sampler, first: int, given: Floats, count: int, tolerance: float) -> Floats:
        stages = self._layout.perturbation, self._solver.problem, self._outputs.results
        job = Job(*stages, sampler, int(first), given, max(tolerance, self._solver.rounding))
        return run_trials(job, len(self.outputs), count)

    def simulate(self, sampler: Sampler, first: int, count: int) -> Floats:
        return self._run(sampler, first, np.zeros((0, 0)), count, TRIAL_TOLERANCE)

    def evaluate(self, errors: Floats) -> Floats:
        count = errors.shape[1]
        given = np.zeros((len(errors), -(-count // LANES) * LANES))
        given[:, :count] = errors
        return self._run(self.errors.sampler(0), 0, given, given.shape[1], EXACT_TOLERANCE)[:, :count]

    @cached_property
    def jacobian(self) -> Floats:
        changes = self._layout.changes @ self.chain.first_order(self.errors.sigma)
        of_coordinates = self.adjustment.response(changes)
        return self._outputs.of_coordinates @ of_coordinates if self.ties else of_coordinates

    def derivatives(self) -> Derivatives:
        mean = self.errors.mean
        centre = self.evaluate(mean[:, None])[:, 0] if mean.any() else np.array([o.value for o in self.outputs])
        return Derivatives(centre, self.jacobian)

    def classical_covariance(self, rows: Sequence[int]) -> Floats:
        """The a-priori covariance matrix of some outputs, from Qxx."""
        count, derivatives = self.equations.coordinate_count, self._outputs.of_coordinates[list(rows)]
        return derivatives @ (derivatives @ self.adjustment.cofactors[:count])[:, :count].T

    @property
    def classical_sigmas(self) -> list[float]:
        return self._outputs.classical_sigmas
