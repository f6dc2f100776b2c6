"""Two epochs as one model: the errors of both in, the displacements in the datum of the stable points out."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import numpy as np
from scipy import sparse

from ...core.arrays import Bools, Floats
from ...core.mistakes import StudyError, at, named, quoted, suggestion
from ...kernels.draws import Sampler
from ...methods.protocol import Derivatives, Output
from ...quantities.error_vector import part_of
from ...quantities.units import unit
from ..network.equations import Equations
from ..network.model import MAX_DERIVATIVES, NetworkModel, calibrated
from . import draws, motions
from .congruence import Congruence, Doubt, Search
from .epochs import Epoch, Overlap

MAX_COORDINATES = 6_000
_SETTLED = 1e-7  # m; how far a new fit of the epochs may bend the displacements without a new search


@dataclass(frozen=True)
class Question:
    """What a study asks of its epochs."""

    significance: float = 0.05
    reference: Sequence[str] | None = None  # the points among which the stable ones are sought; None for all
    stable: Sequence[str] | None = None  # the user's own choice, in place of the search
    limit: float | None = None  # m
    common: Collection[str] = ()  # effects with one draw for both epochs
    bearings: Mapping[str, float] = field(default_factory=dict)  # the site's own words for directions, in rad


_overlap = lru_cache(4)(Overlap)


class Deformation:
    """Arrays have a row for each output, unless they are points × 3 like `has`."""

    def __init__(self, epochs: Sequence[Epoch], networks: Sequence[NetworkModel], question: Question) -> None:
        self.epochs, self.networks, self.question = epochs, networks, question
        self.planned = any(epoch.options.design for epoch in epochs)
        self._overlap = overlap = _overlap(*epochs)
        self.names, self.has = overlap.names, overlap.has
        self.rows = np.where(self.has, np.cumsum(self.has).reshape(-1, 3) - 1, -1)  # of the outputs
        self.errors, later = draws.joined(networks[0], networks[1], question.common)
        self._errors = np.arange(networks[0].errors.size), later
        if (count := int(self.has.sum())) > MAX_COORDINATES or count * self.errors.size > MAX_DERIVATIVES:
            raise StudyError(
                f"{count:,} coordinates and {self.errors.size:,} errors are too many to compare. The limits are "
                f"{MAX_COORDINATES:,} coordinates, and {MAX_DERIVATIVES:,} for the product of both."
            )
        self._columns = [n.equations.columns[rows][self.has] for n, rows in zip(networks, overlap.rows, strict=True)]
        self.places, self._later = overlap.places(*(network.adjustment for network in networks))
        self._free = {*epochs[0].free_motions, *epochs[1].free_motions}
        self.motions = motions.independent(self._free, self.places, self.has)  # the datum defect of the comparison
        self._fields = motions.fields(self.motions, self.places, self.has)
        self.random = np.ones(self.errors.size, bool)
        for source in self.errors.sources:
            self.random[source.index] = source.interval is None

        key = "reference" if question.stable is None else "stable"
        with at(key):
            self.candidates = self._chosen(getattr(question, key))
        self._align(
            motions.robustly_fitted(self._free, self._later, self.places, self.has * self.candidates[:, None])[0]
        )
        for _ in range(3):
            with at(key):
                self.search = self._search()
            self.stable, before = self.search.steps[-1].members, self._shifts
            self._align(motions.fitted(self._free, self._later, self.places, 1.0 * self.has * self.stable[:, None]))
            if np.abs(self.in_datum(self._shifts - before)).max() < _SETTLED:
                break
        self.values = self.in_datum(self._shifts)
        noise = 8 * sum(max(output.resolution for output in network.outputs) for network in networks)
        compared = [(self.names[point], "xyz"[axis]) for point, axis in np.argwhere(self.has)]
        self.outputs = [
            Output(f"{point}.d{axis}", value, unit("m"), resolution=noise, point=point, axis=axis)
            for (point, axis), value in zip(compared, self.values.tolist(), strict=True)
        ]

    @property
    def equations(self) -> Equations:
        """The first epoch's, which a picture of the network shows."""
        return self.networks[0].equations

    @property
    def groups(self) -> list[str]:
        """The Type A groups of either epoch."""
        return [*dict.fromkeys(group for network in self.networks for group in network.groups)]

    @property
    def has_components(self) -> bool:
        """Whether variance components have given the weights."""
        return any(network.components for network in self.networks)

    def calibrated(self, squares: Floats) -> tuple[Floats, Floats]:
        """The sums of variances, sums × errors, as uncertain components leave them; and their degrees of freedom."""
        by_group = [
            (network, np.array([squares[:, errors[rows]].sum(axis=1) for rows in network.groups.values()]))
            for network, errors in zip(self.networks, self._errors, strict=True)
        ]
        return calibrated(squares.sum(axis=1), by_group)

    def doubt(self, slopes: Floats) -> Doubt:
        """About a statistic that is the sum of the squares of terms with these slopes, terms × errors."""
        if not self.has_components:
            return Doubt()
        squares = (slopes**2).sum(axis=0) * (self.errors.sigma * self.random) ** 2
        (variance,), (dof,) = self.calibrated(squares[None])
        return Doubt(variance / squares.sum(), dof) if squares.any() else Doubt()

    def _chosen(self, names: Sequence[str] | None) -> Bools:
        known = [*dict.fromkeys(name for epoch in self.epochs for name in epoch.survey.points)]
        for name in names or ():
            if name not in known:
                raise StudyError(f"neither epoch has a point {quoted(name)}.{suggestion(name, self.names)}")
        return np.ones(len(self.names), bool) if names is None else np.isin(self.names, names)

    def _align(self, fit: motions.Similarity) -> None:
        """Bring the second epoch onto the first. The datum's small motions do the rest."""
        # Where only the second epoch has measured lengths, they give the displacements their scale.
        lengths = [not {motions.SCALE, motions.PLAN_SCALE} & {*epoch.free_motions} for epoch in self.epochs]
        gain = np.ones(3)
        if lengths == [False, True]:
            gain = 1 / np.linalg.norm(fit.linear, axis=1)
        self._shifts = (gain * (fit(self._later) - self.places) * (not self.planned))[self.has]
        linear = gain[:, None] * fit.linear @ self._overlap.axes
        both = self.has[:, :, None] & self.has[:, None] & (linear != 0)
        point, axis, other = np.nonzero(both)
        count, row = len(self._shifts), self.rows[point, axis]
        of_first = -np.broadcast_to(gain, self.has.shape)[self.has], (np.arange(count), self._columns[0])
        entries = [of_first, (linear[axis, other], (row, self._columns[1][self.rows[point, other]]))]
        # From each epoch's outputs to the differences of the coordinates.
        shapes = [(count, len(network.outputs)) for network in self.networks]
        self._maps = [sparse.csr_array(entry, shape=shape) for entry, shape in zip(entries, shapes, strict=True)]

    def _slopes(self) -> Floats:
        """The Jacobian of the differences, before the datum is set."""
        slopes = np.zeros((len(self._shifts), self.errors.size))
        for network, mapping, errors in zip(self.networks, self._maps, self._errors, strict=True):
            slopes[:, errors] += mapping @ network.whole_jacobian
        return slopes

    def _type_a(self) -> Floats:
        """Their a-priori covariance."""
        parts = [
            mapping[:, columns] @ (mapping[:, columns] @ network.classical_covariance(columns.tolist())).T
            for network, mapping, columns in zip(self.networks, self._maps, self._columns, strict=True)
        ]
        return parts[0] + parts[1]

    @property
    def silent(self) -> bool:
        """Whether some Type A noise is switched off."""
        return any(not network.type_a[group].enabled for network in self.networks for group in network.groups)

    def _congruence(self, fields: Floats) -> Congruence:
        congruence = Congruence(self.has, self._shifts, self._covariance, fields, self.question.significance)
        if self.has_components and congruence.holds_datum(self.candidates):
            congruence.doubt = self.doubt(congruence.whitened(self.candidates, self._slopes()))
        return congruence

    def _search(self) -> Search:
        # The readings hold their noise even where the trials leave it out.
        type_b = self.random.copy()
        for network, errors in zip(self.networks, self._errors, strict=True):
            type_b[errors[: len(network.equations.values)]] = False
        spread = self._slopes()[:, type_b] * self.errors.sigma[type_b]
        self._covariance = self._type_a() + spread @ spread.T
        congruence = self._congruence(self._fields)
        if not congruence.holds_datum(self.candidates):
            chosen = [name for name, is_candidate in zip(self.names, self.candidates, strict=True) if is_candidate]
            raise StudyError(
                f"{named(chosen) or 'points that only one epoch has'} cannot hold the datum of the comparison, which "
                f"has these motions free: {', '.join(self.motions)}. Name more points that both epochs have."
            )
        if self.question.stable is not None:
            return Search([congruence.test(self.candidates)], [])
        return congruence.search(self.candidates)

    @cached_property
    def stretch(self) -> float | None:
        """A change of scale that alone makes the candidates congruent, where else several of them must have moved."""
        if self.search.steps[-1].passed and (self.candidates & ~self.stable).sum() < 2:
            return None
        rows = self.candidates[np.nonzero(self.has)[0]]
        for name in (motions.SCALE, motions.PLAN_SCALE) if self.has[:, 0].any() else ():
            congruence = self._congruence(fields := motions.fields([*self.motions, name], self.places, self.has))
            if congruence.holds_datum(self.candidates) and (test := congruence.test(self.candidates)).passed:
                size = np.linalg.lstsq(fields[rows], self._shifts[rows])[0][-1]
                return float(size / motions.reach(self.places, self.has)) if test.dof > 1 else None
        return None

    def holds_datum(self, points: Bools) -> bool:
        return self._congruence(self._fields).holds_datum(points)

    def in_datum(self, differences: Floats, stable: Bools | None = None) -> Floats:
        """The S-transformation: less the motion that gives the stable points their least sum of squares."""
        rows = (self.stable if stable is None else stable)[np.nonzero(self.has)[0]]
        # Unlike BLAS, einsum sums in one order, so a trial's digits do not depend on its neighbours or the threads.
        sizes = np.einsum("ij,j...->i...", np.linalg.pinv(self._fields[rows]), differences[rows])
        return differences - np.einsum("ij,j...->i...", self._fields, sizes)

    def _displacements(self, coordinates: Sequence[Floats]) -> Floats:
        changes = []
        for network, mapping, found in zip(self.networks, self._maps, coordinates, strict=True):
            changes.append(mapping @ (found - np.array([output.value for output in network.outputs])[:, None]))
        return np.ascontiguousarray(self.in_datum(changes[0] + changes[1]) + self.values[:, None])

    @property
    def cost(self) -> float:
        return sum(network.cost for network in self.networks) + 20.0 * len(self.outputs)

    def simulate(self, sampler: Sampler, first: int, count: int) -> Floats:
        pairs = zip(self.networks, self._errors, strict=True)
        epochs = [network.simulate(part_of(sampler, errors), first, count) for network, errors in pairs]
        return self._displacements(epochs)

    def evaluate(self, errors: Floats) -> Floats:
        pairs = zip(self.networks, self._errors, strict=True)
        return self._displacements([network.evaluate(errors[part]) for network, part in pairs])

    @cached_property
    def jacobian(self) -> Floats:
        return self.in_datum(self._slopes())

    def derivatives(self) -> Derivatives:
        mean = self.errors.mean
        return Derivatives(self.evaluate(mean[:, None])[:, 0] if mean.any() else self.values, self.jacobian)

    @cached_property
    def classical_covariance(self) -> Floats:
        """A-priori, of Type A alone."""
        return self.in_datum(self.in_datum(self._type_a()).T)

    @cached_property
    def typical_variance(self) -> float:
        """Of a difference of coordinates; beside it, a variance can be told from rounding noise."""
        return float(np.median(self._type_a().diagonal()))

    def shown_share(self, point: int) -> Floats:
        """The matrix from a point's movement to its displacement, as the datum partly follows a stable point."""
        rows = self.rows[point][self.has[point]]
        if not self.stable[point]:
            return np.eye(len(rows))
        return np.eye(len(rows)) - self._fields[rows] @ self._spread_of_datum @ self._fields[rows].T

    @cached_property
    def _spread_of_datum(self) -> Floats:
        inverse = np.linalg.pinv(self._fields[self.stable[np.nonzero(self.has)[0]]])
        return inverse @ inverse.T
