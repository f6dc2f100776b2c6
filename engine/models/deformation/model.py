"""Epochs as one model: the errors of all in, each point's displacement, velocity and forecast out.

Every output is a weighted sum of one coordinate over the epochs. A subclass says where those coordinates come from.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from ...core.dates import SECONDS, YEAR, iso
from ...core.mistakes import StudyError
from ...core.work import Work
from ...kernels.draws import Sampler
from ...methods import corners
from ...methods.protocol import Derivatives, Output, Ranges
from ...quantities.error_vector import Errors
from ...quantities.units import Unit, unit
from .congruence import Doubt
from .trends import Trend

MAX_COORDINATES = 6_000
MAX_WITH_DATES = 2_000  # coordinates, each of which then has up to three outputs

PER_YEAR = Unit("m/yr", 1 / (YEAR * SECONDS), (1.0, 0.0, -1.0, 0.0, 0.0))

Whitening = Callable[[Floats], tuple[Floats, int]]
"""Gives Σ^(−1/2) · columns, and the rank of Σ. Rows go through the epochs that have one axis, then through the next."""


@dataclass(frozen=True)
class Question:
    """What a study asks of its epochs."""

    significance: float = 0.05
    reference: Sequence[str] | None = None  # the points among which the stable ones are sought; None for all
    stable: Sequence[str] | None = None  # the user's own choice, in place of the search
    limit: float | None = None  # m
    common: Collection[str] = ()  # effects with one draw for all epochs
    bearings: Mapping[str, float] = field(default_factory=dict)  # the site's own words for directions, in rad
    correlation_times: Mapping[str, float] = field(default_factory=dict)  # of effects, in days
    until: float | None = None  # the day of a forecast
    annual: bool = False  # the trends have a yearly wave


class Vector(NamedTuple):
    """The displacements of all points, or their velocities."""

    rows: Ints  # of the outputs: points × 3, with −1 where a point lacks that axis
    unit: Unit

    def of(self, point: int) -> Ints:
        return self.rows[point][self.rows[point] >= 0]

    @property
    def every(self) -> slice:
        """Its outputs, which stand together."""
        return slice(int(self.rows[self.rows >= 0].min()), int(self.rows.max()) + 1)


class Deformation(ABC):
    """A coordinate is an entry of `has`. The first outputs are their displacements."""

    errors: Errors
    origin: object  # what was read from the first file, which no slider changes
    places: Floats  # points × 3, on the `axes`
    axes: str
    oriented: bool  # whether the axes are known to point that way
    feet: str  # the foot that the files are written in, if any
    groups: list[str]  # of Type A
    silent: bool  # whether some Type A noise is switched off
    planned = False
    has_components = False  # whether variance components have given the weights

    def __init__(self, names: list[str], has: Bools, present: Bools, days: Floats | None, question: Question) -> None:
        """`has` is points × 3, and `present` coordinates × epochs. `days` are points × epochs, and ascend."""
        self.names, self.has, self.present, self.days, self.question = names, has, present, days, question
        self.points, count = np.nonzero(has)[0], len(present)  # of each coordinate
        if count > (most := MAX_COORDINATES if days is None else MAX_WITH_DATES):
            dated = "" if days is None else " with dates"
            raise StudyError(f"{count:,} coordinates are too many to compare. The limit is {most:,}{dated}.")
        self.rows = np.where(has, np.cumsum(has).reshape(-1, 3) - 1, -1)
        self.displacement = Vector(self.rows, unit("m"))
        self.velocity = Vector(np.where(has, self.rows + count, -1), PER_YEAR)  # only with days
        self.stable = self.candidates = np.zeros(len(names), bool)
        self.first_epochs = present.argmax(axis=1)
        self.output_count = count * (1 if days is None else 2 if question.until is None else 3)

    @cached_property
    def starts(self) -> Floats:
        """Each point's first day, from which its displacement and its forecast count."""
        assert self.days is not None
        firsts = np.minimum.reduceat(self.first_epochs, np.searchsorted(self.points, np.arange(len(self.names))))
        return self.days[np.arange(len(self.names)), firsts]

    def _sum_up(self, shifts: Floats, variances: Floats | None, resolution: float) -> None:
        """Make the outputs from each coordinate in each epoch, and from its variance if there are days."""
        every = np.arange(len(shifts))
        self.shifts = (shifts - shifts[every, self.first_epochs, None]) * self.present
        change, last_epochs = np.zeros(shifts.shape), shifts.shape[1] - 1 - self.present[:, ::-1].argmax(axis=1)
        change[every, self.first_epochs], change[every, last_epochs] = -1.0, 1.0
        weights, kinds = [change], [("d", "", unit("m"))]
        if self.days is not None and variances is not None:
            years = (self.days - self.starts[:, None])[self.points] / YEAR
            self.trend = Trend(years, self.shifts, np.where(self.present, variances, np.inf), self.question.annual)
            weights.append(self.trend.slope_weights * PER_YEAR.factor)
            kinds.append(("v", "v", PER_YEAR))
            if self.question.until is not None:
                if self.question.until <= self.starts.min():
                    raise StudyError(
                        f"a forecast needs a date after the first epoch, {iso(self.starts.min())}.", "until"
                    )
                self.spans = np.maximum(self.question.until - self.starts, 1e-9) * SECONDS  # of each point's forecast
                weights.append(weights[1] * self.spans[self.points, None])
                kinds.append(("forecast_", "forecast_", unit("m")))
        self.weights = np.array(weights)  # kinds of output × coordinates × epochs
        self.values = np.einsum("kce,ce->kc", self.weights, self.shifts).ravel()
        noise = (resolution * abs(self.weights).sum(axis=2) / 2).tolist()
        compared = [(self.names[point], "xyz"[axis]) for point, axis in np.argwhere(self.has)]
        values = self.values.reshape(len(kinds), -1).tolist()
        self.outputs = [
            Output(f"{point}.{prefix}{axis}", value, like, resolution=least, point=point, axis=part + axis)
            for (prefix, part, like), *numbers in zip(kinds, values, noise, strict=True)
            for (point, axis), value, least in zip(compared, *numbers, strict=True)
        ]

    @cached_property
    def random(self) -> Bools:
        """For each error."""
        random = np.ones(self.errors.size, bool)
        for source in self.errors.sources:
            random[source.index] = source.interval is None
        return random

    def derivatives(self) -> Derivatives:
        mean = self.errors.mean
        return Derivatives(self.evaluate(mean[:, None])[:, 0] if mean.any() else self.values, self.jacobian)

    def ranges(self, low: Floats, high: Floats) -> Work[Ranges]:
        """With days they are the tangent's, as a search would adjust every epoch again for each corner."""
        if self.days is None:
            return (yield from corners.search(self, self.jacobian, low, high))
        slopes, low, high = self.jacobian[:, ~self.random], low[~self.random], high[~self.random]
        middles, radii = self.values[:, None] + slopes @ (high + low) / 2, abs(slopes) @ (high - low) / 2
        return Ranges(middles - radii, middles + radii, [])

    def typical_variance(self, vector: Vector) -> float:
        """Beside it, a variance can be told from rounding noise."""
        return float(np.median(self.raw_variances[vector.every]))

    def doubt(self, slopes: Floats) -> Doubt:
        """About a statistic that is the sum of the squares of terms with these slopes, terms × errors."""
        return Doubt()

    def in_datum(self, differences: Floats, stable: Bools | None = None) -> Floats:
        """Changes of the coordinates, in the datum of the stable points or of others."""
        return differences

    def shown_share(self, point: int) -> Floats:
        """The matrix from a point's movement to its displacement."""
        return np.eye(int(self.has[point].sum()))

    @property
    @abstractmethod
    def cost(self) -> float: ...

    @abstractmethod
    def simulate(self, sampler: Sampler, first: int, count: int) -> Floats: ...

    @abstractmethod
    def evaluate(self, errors: Floats) -> Floats: ...

    @property
    @abstractmethod
    def jacobian(self) -> Floats: ...

    @property
    @abstractmethod
    def classical_covariance(self) -> Floats:
        """Of the outputs: a-priori, and of Type A alone."""

    @property
    @abstractmethod
    def raw_variances(self) -> Floats:
        """The diagonal of that, before any datum is set."""

    @abstractmethod
    def series_sigmas(self, point: int) -> Floats:
        """Of the point's `shifts`, over every random error: axes × epochs."""

    @abstractmethod
    def sigmas_along(self, point: int, way: Floats) -> Floats:
        """Of the point's place in each epoch, along a unit vector on its axes."""

    @abstractmethod
    def whitening(self, point: int) -> Whitening:
        """For the point's coordinates over every random error."""
