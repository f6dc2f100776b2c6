"""A network as a model: errors in, adjusted coordinates out."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ...core.arrays import Floats
from ...core.caches import recent
from ...core.mistakes import StudyError
from ...kernels.draws import Sampler
from ...kernels.lanes import LANES
from ...kernels.network.trials import Air, Job, run_trials
from ...methods.protocol import Derivatives, Output
from ...quantities import distributions
from ...quantities.error_vector import Errors, Source
from ...quantities.uncertainty import SystematicPart
from .adjustment import Adjustment
from .chain import Chain
from .checks import Checks, Residual
from .effects import Effect, TypeA
from .responses import Responses
from .solving import groups_of, likely_components, reweighted
from .survey import GROUPS
from .ties import Outputs, Ties
from .trials import Layout, Solver

MAX_DERIVATIVES = 200_000_000  # outputs × errors
_FEW_DERIVATIVES = 4_000_000
TRIAL_TOLERANCE = 1e-6  # in standard deviations
EXACT_TOLERANCE = 1e-9

# A slider move changes one stage, and the others are found here.
_chain = recent(Chain)
_layout = recent(Layout)
_outputs = recent(Outputs)


@recent
def _solver(stated: Adjustment, factors: tuple[float, ...]) -> Solver:
    return Solver(reweighted(stated, factors))


class NetworkModel:
    """`stated` is the adjustment with the survey's own sigmas. `components` multiply them, and then `type_a` does."""

    def __init__(
        self,
        stated: Adjustment,
        type_a: dict[str, TypeA],
        effects: list[Effect],
        air: Air,
        ties: Ties,
        components: dict[str, float] | None = None,
    ) -> None:
        self.equations, self.type_a, self.effects, self.ties = stated.equations, type_a, effects, ties
        self.groups, self.components, self._stated = groups_of(self.equations), components, stated
        self.removed: list[list[Residual]] | None = None  # by snooping, each with those that it could not be told from
        self._solver = _solver(stated, tuple(type_a[g].factor * (components or {}).get(g, 1.0) for g in self.groups))
        self.adjustment = self._solver.adjustment
        self.chain = _chain(stated, tuple(effect.link for effect in effects), air)
        self._outputs = _outputs(self.adjustment, ties)
        # Only the sums of squares of a large Jacobian are made, which do not serve every method.
        whole = any(getattr(effect.part, "dof", math.inf) < math.inf for effect in effects)
        draws = zip(effects, self.chain.indices, strict=True)
        bounded = sum(len(indices) for effect, indices in draws if isinstance(effect.part, SystematicPart))
        self._dense = whole or len(self.outputs) * self.chain.size <= _FEW_DERIVATIVES
        if len(self.outputs) * (count := self.chain.size if whole else bounded) > MAX_DERIVATIVES:
            which, hint = ("errors", ", give no effect a dof") if whole else ("systematic errors", "")
            raise StudyError(
                f"{len(self.outputs):,} outputs times {count:,} {which} exceed the limit of {MAX_DERIVATIVES:,}. "
                f"Let more observations share a draw{hint}, or split the network."
            )
        silent = tuple(kind for kind, group in GROUPS.items() if not type_a[group].enabled)
        self._layout = _layout(self._solver, self.chain, silent)

    @cached_property
    def errors(self) -> Errors:
        sources = [Source(name, rows, 1.0) for name, rows in self.groups.items()]
        for effect, index in zip(self.effects, self.chain.indices, strict=True):
            name = effect.link.name
            if effect.link.polar and len(index):
                sources.append(replace(effect.part.source(name, index[::2]), polar=True))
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
    def changes(self) -> sparse.csr_array:
        """How the observations follow the errors, to first order."""
        return self._layout.changes @ self.chain.first_order(self.errors.sigma)

    @cached_property
    def checks(self) -> Checks:
        random = [source.index for source in self.errors.sources[len(self.groups) :] if not source.interval]
        index = np.concatenate([np.zeros(0, np.int64), *random])
        index = index[self.errors.sigma[index] > 0]
        return Checks(self.adjustment, (self.changes[:, index] @ sparse.diags_array(self.errors.sigma[index])).tocsr())

    @cached_property
    def jacobian(self) -> Any:
        """An array, or for a large network Responses, which can be indexed like one."""
        if not self._dense:
            return Responses(self.adjustment, self._outputs.of_unknowns, self.changes, self.errors)
        return self.whole_jacobian

    @cached_property
    def whole_jacobian(self) -> Floats:
        of_unknowns = self.adjustment.response(self.changes)
        return self._outputs.of_unknowns @ of_unknowns if self.ties else of_unknowns

    @cached_property
    def group_variances(self) -> Floats:
        """Each Type A group's part of each output's variance: groups × outputs."""
        if not self._dense:
            return self.jacobian.variances()[: len(self.groups)]
        return np.array([(self.jacobian[:, rows] ** 2).sum(axis=1) for rows in self.groups.values()])

    @property
    def likely_components(self) -> list[tuple[float, float]]:
        """For each group: its likely factor over the estimated one, and the degrees of freedom of that."""
        estimated = self.components or {}
        likely = likely_components(self._stated) if estimated else {}
        return [
            (likely[g][0] / estimated.get(g, 1.0), likely[g][1]) if g in likely else (1, math.inf) for g in self.groups
        ]

    @property
    def has_components(self) -> bool:
        """Whether variance components have given the weights."""
        return bool(self.components)

    def calibrated(self, squares: Floats) -> tuple[Floats, Floats]:
        """The sums of variances, sums × errors, as uncertain components leave them; and their degrees of freedom."""
        by_group = np.array([squares[:, rows].sum(axis=1) for rows in self.groups.values()])
        return calibrated(squares.sum(axis=1), [(self, by_group)])

    @property
    def sigmas(self) -> Floats:
        """Of the outputs, by the first-order law over all errors."""
        parts = (self.jacobian * self.errors.sigma) ** 2 if self._dense else self.jacobian.variances().T
        return np.sqrt(parts.sum(axis=1))

    @property
    def point_covariances(self) -> Floats:
        """By the first-order law over all errors, points × 3 × 3."""
        if not self._dense:
            return self.jacobian.point_covariances
        rows = self.equations.columns[:-1]
        blocks = np.zeros((len(rows), 3, 3))
        for block, point in zip(blocks, rows.tolist(), strict=True):
            if axes := [axis for axis in range(3) if point[axis] >= 0]:
                part = self.jacobian[point[axes[0]] : point[axes[-1]] + 1] * self.errors.sigma
                block[axes[0] : axes[-1] + 1, axes[0] : axes[-1] + 1] = part @ part.T
        return blocks

    def derivatives(self) -> Derivatives:
        mean = self.errors.mean
        centre = self.evaluate(mean[:, None])[:, 0] if mean.any() else np.array([o.value for o in self.outputs])
        return Derivatives(centre, self.jacobian)

    def gradient(self, row: int) -> Floats:
        """An output's derivatives by the coordinates and the estimated parameters."""
        return self._outputs.of_unknowns[[row]].toarray()[0]

    def classical_covariance(self, rows: Sequence[int]) -> Floats:
        return self._outputs.classical_covariance(list(rows))

    @property
    def classical_sigmas(self) -> Floats:
        return np.array(self._outputs.classical_sigmas)


def calibrated(whole: Floats, by_group: Iterable[tuple[NetworkModel, Floats]]) -> tuple[Floats, Floats]:
    """Variances that allow for the uncertainty of the variance components, and their degrees of freedom.

    Each network gives its Type A groups' parts of the `whole` variances, groups × variances (JCGM 100, Eq. G.2b).
    """
    rest, added, scatter = whole.copy(), np.zeros(len(whole)), np.zeros(len(whole))
    for network, stated in by_group:
        ratios, dofs = np.array(network.likely_components).T[:, :, None]
        parts = stated * ratios**2
        # Weights that are estimated are not the best ones. This is the usual allowance for that in a weighted mean.
        weights = parts / np.maximum(parts.sum(axis=0), 1e-150)
        parts *= 1 + 4 * (weights * (1 - weights) / dofs).sum(axis=0)
        rest -= stated.sum(axis=0)
        added += parts.sum(axis=0)
        scatter += (parts**2 / dofs).sum(axis=0)
    variances = np.maximum(rest, 0.0) + added
    with np.errstate(all="ignore"):
        return variances, np.where(scatter > 1e-12 * variances**2, variances**2 / scatter, math.inf)
