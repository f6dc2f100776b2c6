"""Coordinates by date that already share a datum, as a monitoring system gives them. This model is linear."""

import math
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...core.accounts import Account
from ...core.arrays import Bools, Floats
from ...core.mistakes import StudyError
from ...kernels.draws import Sampler
from ...quantities.distributions import NORMAL
from ...quantities.error_vector import Errors, drawn, trials_at_once
from ...quantities.uncertainty import RandomPart, SystematicPart
from ..network.effects import TypeA
from .model import Deformation, Question, Whitening
from .wander import Wander, whitened_by_axis

GROUP, POSITION = "coordinates", "position"
MAX_DERIVATIVES = 50_000_000  # outputs × errors


@dataclass(frozen=True, eq=False)
class Positions:
    """In metres. A point with fewer epochs than others repeats its last day, with nothing present."""

    names: list[str]
    has: Bools  # points × 3
    days: Floats  # points × epochs
    values: Floats  # coordinates × epochs; NaN where one is absent
    sigmas: Floats
    axes: str
    feet: str
    warnings: list[str]
    account: Account


class Position(NamedTuple):
    """The effect that moves each point on each axis."""

    random: RandomPart | None = None
    systematic: SystematicPart | None = None


class TableDeformation(Deformation):
    def __init__(self, table: Positions, type_a: TypeA, position: Position, question: Question) -> None:
        super().__init__(table.names, table.has, np.isfinite(table.values), table.days, question)
        self.table, self.axes, self.oriented, self.feet = table, table.axes, True, table.feet
        self.origin, self.groups, self.silent = table, [GROUP], not type_a.enabled
        self.places = np.zeros(self.has.shape)
        self.places[self.has] = table.values[np.arange(len(self.points)), self.first_epochs]
        time = math.inf if POSITION in question.common else question.correlation_times.get(POSITION, 0.0)
        random = position.random
        self._wander = Wander(random.scale * random.shape.sigma if random else 0.0, time)
        self._sigmas = np.where(self.present, type_a.factor * table.sigmas, 0.0)
        anew = self._sigmas**2 + (self._wander.sigma**2 if time < math.inf else 0.0)
        self._sum_up(np.nan_to_num(table.values), anew, 16 * math.ulp(np.nanmax(abs(table.values))))

        # A block has the slopes of a coordinate's displacement and velocity by its own errors of one source.
        sums = self.weights[:2].swapaxes(0, 1)
        blocks: list[tuple[str, RandomPart | SystematicPart, Floats]]
        blocks = [(GROUP, RandomPart(NORMAL, float(type_a.enabled)), sums * self._sigmas[:, None])]
        for part, memory in zip(position, (time, math.inf if time == math.inf else 0.0), strict=True):
            if part and memory == math.inf:  # what all epochs share drops out
                blocks.append((POSITION, part, np.zeros((len(sums), 2, 1))))
            elif part:
                blocks.append((POSITION, part, Wander(1.0, memory).loads(table.days[self.points, None], sums)))
        sources, matrices, size = [], [], 0
        for name, part, block in blocks:
            matrices.append(self._matrix(_fewest(block) if _is_normal(part) else block))
            sources.append(part.source(name, size + np.arange(matrices[-1].shape[1])))
            size += matrices[-1].shape[1]
        if size * self.output_count > MAX_DERIVATIVES:
            raise StudyError(
                f"an effect that is bounded, or not normal, needs a draw for each coordinate on each date. That makes "
                f"{size:,} errors for {self.output_count:,} outputs, and the limit is {MAX_DERIVATIVES:,} for their "
                "product. Take fewer points at a time.",
                "effects",
                POSITION,
            )
        self.errors, self._type_a, self._slopes = Errors(sources), matrices[0], sparse.hstack(matrices, "csr")

    def _matrix(self, block: Floats) -> sparse.csr_array:
        """Outputs × the errors of one source."""
        if self.question.until is not None:
            block = np.concatenate([block, block[:, 1:] * self.spans[self.points, None, None]], axis=1)
        count, kinds, errors = block.shape
        columns = np.tile(np.arange(count * errors), kinds)
        starts = errors * np.arange(count * kinds + 1)
        return sparse.csr_array((block.swapaxes(0, 1).ravel(), columns, starts), (count * kinds, count * errors))

    @property
    def cost(self) -> float:
        return 3.0 * self.errors.size + self._slopes.nnz

    def simulate(self, sampler: Sampler, first: int, count: int) -> Floats:
        step = trials_at_once(self.errors.size)
        starts = range(0, count, step)
        return np.hstack([self.evaluate(drawn(sampler, first + k, min(step, count - k))) for k in starts])

    def evaluate(self, errors: Floats) -> Floats:
        return self._slopes @ errors + self.values[:, None]

    @cached_property
    def jacobian(self) -> Floats:
        return self._slopes.toarray()

    @cached_property
    def classical_covariance(self) -> Floats:
        return (self._type_a @ self._type_a.T).toarray()

    @property
    def raw_variances(self) -> Floats:
        return self.classical_covariance.diagonal()

    def series_sigmas(self, point: int) -> Floats:
        rows, days = self.displacement.of(point), self.table.days[point]
        first = self.first_epochs[rows, None]
        apart = 2 * self._wander.sigma**2 * (1 - self._wander.correlations(abs(days - days[first])))
        variances = self._sigmas[rows] ** 2 + self._sigmas[rows[:, None], first] ** 2 + apart
        return np.sqrt(variances) * (np.arange(len(days)) > first)

    def sigmas_along(self, point: int, way: Floats) -> Floats:
        return np.sqrt(way**2 @ self._sigmas[self.displacement.of(point)] ** 2 + self._wander.sigma**2)

    def whitening(self, point: int) -> Whitening:
        rows = self.displacement.of(point)
        noises = [(self._wander, self._sigmas[row, self.present[row]] ** 2) for row in rows]
        return partial(whitened_by_axis, self.table.days[point], self.present[rows], noises)


def _is_normal(part: RandomPart | SystematicPart) -> bool:
    return isinstance(part, RandomPart) and part.shape is NORMAL


def _fewest(block: Floats) -> Floats:
    """Two sums of many normal errors are distributed just as two sums of two, so more epochs need no more draws."""
    root = np.asarray(np.linalg.qr(block.mT, mode="r"))
    return root.mT * np.where(root.diagonal(axis1=1, axis2=2) < 0, -1.0, 1.0)[:, None]
