"""Epochs that are free networks. Their coordinates are compared in the datum of the points that are stable in all."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...core.arrays import Bools, Floats, Ints
from ...core.caches import recent
from ...core.dates import iso
from ...core.mistakes import StudyError, at, named, quoted, suggestion
from ...kernels.draws import Sampler
from ...quantities.error_vector import drawn, part_of
from ..network.equations import Equations
from ..network.model import MAX_DERIVATIVES, NetworkModel, calibrated
from . import motions
from .congruence import Congruence, Doubt, Search, fixes_all
from .draws import Draws
from .epochs import Epoch, Overlap
from .model import MAX_COORDINATES, Deformation, Question, Whitening

_SETTLED = 1e-7  # m; how far a new fit of the epochs may bend the displacements without a new search
_HELD = 1e-10  # of the typical variance; with less, the datum holds a coordinate

_overlap = recent(Overlap)


class _Noise(NamedTuple):
    """One epoch's random errors in the datum. The readings hold their noise even where the trials leave it out."""

    type_a: Floats  # the coordinates' covariance
    raw: Floats  # its diagonal before the datum is set
    errors: Ints  # the Type B ones that act on it
    loads: Floats  # coordinates × those errors, for one σ of each
    anew: Floats  # each coordinate's variance, without the effects that all epochs share


class NetworkDeformation(Deformation):
    def __init__(
        self, epochs: Sequence[Epoch], networks: Sequence[NetworkModel], question: Question, days: Floats | None = None
    ) -> None:
        self._overlap = overlap = _overlap(*epochs)
        each = None if days is None else np.tile(days, (len(overlap.names), 1))
        super().__init__(overlap.names, overlap.has, overlap.present[:, overlap.has].T, each, question)
        self.epochs, self.networks, survey = epochs, networks, epochs[0].survey
        self.origin, self.axes, self.oriented, self.feet = survey, survey.axes, survey.oriented, survey.feet
        self.planned = any(epoch.options.design for epoch in epochs)
        self.groups = [*dict.fromkeys(group for network in networks for group in network.groups)]
        self.silent = any(not network.type_a[group].enabled for network in networks for group in network.groups)
        self.has_components = any(network.components for network in networks)
        self._draws = Draws(networks, days, question.common, question.correlation_times)
        self.errors = self._draws.errors
        if self.output_count * self.errors.size > MAX_DERIVATIVES:
            raise StudyError(
                f"{self.output_count:,} outputs and {self.errors.size:,} errors are too many to compare. The limit "
                f"is {MAX_DERIVATIVES:,} for their product."
            )
        self.always = overlap.present.all(axis=0)  # points × 3; only these coordinates can carry the datum
        self._free = {motion for epoch in epochs for motion in epoch.free_motions}
        self._places = overlap.places(*(network.adjustment for network in networks))
        key = "reference" if question.stable is None else "stable"
        with at(key):
            self.candidates = self._chosen(getattr(question, key)) & self.always.any(axis=1)
            self._find_datum()
        resolution = 16 * np.mean([max(output.resolution for output in network.outputs) for network in networks])
        variances = None
        if days is not None:
            least = _HELD * np.median([noise.raw for noise in self._noises], axis=1).max()
            variances = np.maximum(np.array([noise.anew for noise in self._noises]).T, least)
        self._sum_up(self.in_datum(self.aligned), variances, float(resolution))

    @property
    def equations(self) -> Equations:
        """The first epoch's, which a picture of the network shows."""
        return self.networks[0].equations

    def called(self, epoch: int) -> str:
        """Such as "first epoch", or "epoch of 2024-05-06"."""
        return f"{('first', 'second')[epoch]} epoch" if self.days is None else f"epoch of {iso(self.days[0, epoch])}"

    # The datum.

    def _chosen(self, names: Sequence[str] | None) -> Bools:
        known = {name for epoch in self.epochs for name in epoch.survey.points}
        for name in names or ():
            if name not in known:
                none = "neither" if len(self.epochs) == 2 else "no"
                raise StudyError(f"{none} epoch has a point {quoted(name)}.{suggestion(name, self.names)}")
        return np.ones(len(self.names), bool) if names is None else np.isin(self.names, names)

    def _carrying(self, points: Bools) -> Bools:
        """For each coordinate, whether it carries a datum that rests on these points."""
        return (self.always & points[:, None])[self.has]

    def holds_datum(self, points: Bools) -> bool:
        return fixes_all(self._fields[self._carrying(points)])

    def _find_datum(self) -> None:
        first, *later = self._places
        held = self.always & self.candidates[:, None]
        fits = [motions.robustly_fitted(self._free, places, first, held)[0] for places in later] if held.any() else []
        self.places, known = first, self._overlap.present[0] | ~self.has
        for fit, places, present in zip(fits, later, self._overlap.present[1:], strict=False):
            self.places, known = np.where(present & ~known, fit(places), self.places), known | present
        self.motions = motions.independent(self._free, self.places, self.has)  # the datum defect of the comparison
        self._fields = motions.fields(self.motions, self.places, self.has)
        if not (held.any() and self.holds_datum(self.candidates)):
            chosen = [name for name, is_candidate in zip(self.names, self.candidates, strict=True) if is_candidate]
            some, every = (
                ("only one epoch has", "both epochs") if len(later) == 1 else ("some epochs lack", "all epochs")
            )
            raise StudyError(
                f"{named(chosen) or f'points that {some}'} cannot hold the datum of the comparison, which has these "
                f"motions free: {', '.join(self.motions)}. Name more points that {every} have."
            )
        if (count := int(held.sum()) * len(later)) > MAX_COORDINATES:
            raise StudyError(
                f"the test for stable points would compare {count:,} coordinates over all epochs, and its limit is "
                f"{MAX_COORDINATES:,}. Name fewer reference points."
            )
        self._align(fits)
        for _ in range(3):
            self.search = self._search()
            self.stable, before = self.search.steps[-1].members, self.aligned
            weights = 1.0 * self.always * self.stable[:, None]
            self._align([motions.fitted(self._free, places, first, weights) for places in later])
            if np.abs(self.in_datum(self.aligned - before) * self.present).max() < _SETTLED:
                break

    def _align(self, fits: list[motions.Similarity]) -> None:
        """Bring the later epochs onto the first. The datum's small motions do the rest."""
        # Where the first epoch has measured no lengths, the next that has gives the displacements their scale.
        lengths = [not {motions.SCALE, motions.PLAN_SCALE} & {*epoch.free_motions} for epoch in self.epochs]
        gain = np.ones(3)
        if any(lengths) and not lengths[0]:
            gain = 1 / np.linalg.norm(fits[lengths.index(True) - 1].linear, axis=1)
        moved = [self.places, *(fit(places) for fit, places in zip(fits, self._places[1:], strict=True))]
        self.aligned = (gain * (np.array(moved) - self.places))[:, self.has].T * self.present * (not self.planned)
        self._maps = []  # from each epoch's outputs to the coordinates
        for k, (network, turn) in enumerate(zip(self.networks, [np.eye(3), *(f.linear for f in fits)], strict=True)):
            linear, present = gain[:, None] * turn @ self._overlap.axes[k], self._overlap.present[k]
            point, axis, other = np.nonzero(present[:, :, None] & present[:, None] & (linear != 0))
            where = self.rows[point, axis], network.equations.columns[self._overlap.rows[k, point], other]
            self._maps.append(sparse.csr_array((linear[axis, other], where), (len(self.points), len(network.outputs))))

    def _type_a(self, epoch: int, rows: Bools | slice = slice(None)) -> Floats:
        """The a-priori covariance of some coordinates, before the datum is set."""
        mapping = self._maps[epoch][rows]
        mapping = mapping[:, columns := np.unique(mapping.indices)]
        return mapping @ (mapping @ self.networks[epoch].classical_covariance(columns.tolist())).T

    @cached_property
    def _type_b(self) -> Bools:
        """For each error, whether it is a random influence."""
        type_b = self.random.copy()
        for network, errors in zip(self.networks, self._draws.places, strict=True):
            type_b[errors[: len(network.equations.values)]] = False
        return type_b

    def _point_by_point(self) -> Ints:
        """The order in which the congruence test takes the candidates' coordinates of one later epoch after another."""
        return np.argsort(np.tile(self.points[self._carrying(self.candidates)], len(self.epochs) - 1), kind="stable")

    def _differences(self, errors: Bools) -> Floats:
        """The slopes of the candidates' coordinates in each later epoch, less those in the first, by some errors."""
        rows, columns = self._carrying(self.candidates), np.cumsum(errors) - 1
        found = np.zeros((len(self.epochs), rows.sum(), errors.sum()))
        for k, network in enumerate(self.networks):
            touched, slopes = self._draws.slopes(k, self._maps[k][rows] @ network.whole_jacobian)
            found[k][:, columns[touched[errors[touched]]]] = slopes[:, errors[touched]]
        return np.concatenate(found[1:] - found[0])[self._point_by_point()]

    def _congruence(self, fields: Floats) -> Congruence:
        """One test for all epochs. Each may have moved as a whole by its own amounts of the `fields`."""
        rows, order, later = self._carrying(self.candidates), self._point_by_point(), len(self.epochs) - 1
        shifts = (self.aligned[rows, 1:] - self.aligned[rows, :1]).T.ravel()[order]
        has, free = np.tile(self.always & self.candidates[:, None], later), np.kron(np.eye(later), fields[rows])
        congruence = Congruence(has, shifts, self._covariance, free[order].astype(float), self.question.significance)
        if self.has_components and congruence.holds_datum(self.candidates):
            slopes = self._differences(np.ones(self.errors.size, bool))
            congruence.doubt = self.doubt(congruence.whitened(self.candidates, slopes))
        return congruence

    def _search(self) -> Search:
        rows, order, later = self._carrying(self.candidates), self._point_by_point(), len(self.epochs) - 1
        type_a, count = np.tile(self._type_a(0, rows), (later, later)), int(rows.sum())
        for k in range(later):
            type_a[k * count : (k + 1) * count, k * count : (k + 1) * count] += self._type_a(k + 1, rows)
        spread = self._differences(self._type_b) * self.errors.sigma[self._type_b]
        self._covariance = type_a[np.ix_(order, order)] + spread @ spread.T
        congruence = self._congruence(self._fields)
        if self.question.stable is not None:
            return Search([congruence.test(self.candidates)], [])
        return congruence.search(self.candidates)

    @cached_property
    def stretch(self) -> tuple[float, int] | None:
        """A change of scale that alone makes the candidates congruent, where else several of them must have moved.

        Of several epochs it is the largest change, and with it goes the epoch.
        """
        if self.search.steps[-1].passed and (self.candidates & ~self.stable).sum() < 2:
            return None
        rows, later = self._carrying(self.candidates), len(self.epochs) - 1
        for name in (motions.SCALE, motions.PLAN_SCALE) if self.has[:, 0].any() else ():
            congruence = self._congruence(fields := motions.fields([*self.motions, name], self.places, self.has))
            if congruence.holds_datum(self.candidates) and (test := congruence.test(self.candidates)).passed:
                sizes = np.linalg.lstsq(fields[rows], self.aligned[rows])[0][-1] / motions.reach(self.places, self.has)
                return (float(sizes[epoch := int(abs(sizes).argmax())]), epoch) if test.dof > later else None
        return None

    def in_datum(self, differences: Floats, stable: Bools | None = None) -> Floats:
        """The S-transformation: less the motion that gives the stable points their least sum of squares."""
        rows = self._carrying(self.stable if stable is None else stable)
        # Unlike BLAS, einsum sums in one order, so a trial's digits do not depend on its neighbours or the threads.
        sizes = np.einsum("ij,j...->i...", np.linalg.pinv(self._fields[rows]), differences[rows])
        return differences - np.einsum("ij,j...->i...", self._fields, sizes)

    def shown_share(self, point: int) -> Floats:
        """The datum partly follows a stable point."""
        rows = self.displacement.of(point)
        carried = self._fields[rows] * self._carrying(self.stable)[rows, None]
        return np.eye(len(rows)) - self._fields[rows] @ self._spread_of_datum @ carried.T

    @cached_property
    def _spread_of_datum(self) -> Floats:
        inverse = np.linalg.pinv(self._fields[self._carrying(self.stable)])
        return inverse @ inverse.T

    # Trials.

    @property
    def cost(self) -> float:
        return sum(network.cost + 10.0 * len(self.points) for network in self.networks)

    @cached_property
    def _to_sums(self) -> tuple[list[sparse.csr_array], sparse.csr_array]:
        """`in_datum` and the weights as matrices, since trials are many.

        Each epoch's matrix gives its share of the displacements and velocities before the datum is set, and under that
        the sizes of its motion. The other takes the sizes of all epochs to what they have added.
        """
        weights, rows, count = self.weights[:2], self._carrying(self.stable), len(self.points)
        to_sizes = np.zeros((len(self.motions), count))
        to_sizes[:, rows] = np.linalg.pinv(self._fields[rows])
        size = len(weights) * count
        stacked = sparse.vstack([*[sparse.eye_array(count)] * len(weights), sparse.csr_array(to_sizes)], "csr")
        matrices = []
        for k, mapping in enumerate(self._maps):
            stacked.data[:size] = weights[:, :, k].ravel()
            matrices.append(stacked @ mapping)
        return matrices, sparse.csr_array(np.einsum("kce,cm->kcem", weights, self._fields).reshape(size, -1))

    def _outputs(self, coordinates: Iterator[Floats]) -> Floats:
        """From the trials of one epoch after another, which it overwrites."""
        (matrices, added), sizes, total = self._to_sums, [], np.zeros((1, 1))
        for nominal, matrix, found in zip(self._nominal, matrices, coordinates, strict=True):
            found -= nominal
            shares, size = np.split(matrix @ found, [added.shape[0]])
            total = np.add(shares, total, out=shares)
            sizes.append(size.copy())
        total -= added @ np.vstack(sizes)
        if len(total) < len(self.outputs):
            total = np.vstack([total, total[len(self.points) :] * self.spans[self.points, None]])
        return total + self.values[:, None]

    @cached_property
    def _nominal(self) -> list[Floats]:
        return [np.array([[output.value] for output in network.outputs]) for network in self.networks]

    def simulate(self, sampler: Sampler, first: int, count: int) -> Floats:
        if self._draws.has_memory:  # the kernel draws each error on its own
            return self.evaluate(drawn(sampler, first, count))
        pairs = zip(self.networks, self._draws.places, strict=True)
        return self._outputs(network.simulate(part_of(sampler, errors), first, count) for network, errors in pairs)

    def evaluate(self, errors: Floats) -> Floats:
        return self._outputs(one.evaluate(self._draws.of_epoch(k, errors)) for k, one in enumerate(self.networks))

    # First order.

    @cached_property
    def jacobian(self) -> Floats:
        found = np.zeros((len(self.weights), len(self.points), self.errors.size))
        for k, network in enumerate(self.networks):
            touched, slopes = self._draws.slopes(k, self.in_datum(self._maps[k] @ network.whole_jacobian))
            for part, weights in zip(found, self.weights[:, :, k], strict=True):
                part[:, touched] += weights[:, None] * slopes
        return found.reshape(len(self.outputs), -1)

    def _covariances(self, epoch: int) -> tuple[Floats, Floats]:
        """Type A in the datum, and its diagonal before that."""
        raw = self._type_a(epoch)
        return self.in_datum(self.in_datum(raw).T), raw.diagonal().copy()

    @cached_property
    def _noises(self) -> list[_Noise]:
        noises = []
        for k, network in enumerate(self.networks):
            (type_a, raw), slopes = self._covariances(k), self.in_datum(self._maps[k] @ network.whole_jacobian)
            sources = network.errors.sources[len(network.groups) :]
            own = [s.index for s in sources if not s.interval and s.name not in self.question.common]
            anew = type_a.diagonal() + sum(((slopes[:, i] * network.errors.sigma[i]) ** 2).sum(axis=1) for i in own)
            touched, slopes = self._draws.slopes(k, slopes)
            errors = touched[kept := self._type_b[touched]]
            noises.append(_Noise(type_a, raw, errors, slopes[:, kept] * self.errors.sigma[errors], anew))
        return noises

    @cached_property
    def _classical(self) -> tuple[Floats, Floats]:
        kinds, count = self.weights.shape[:2]
        covariance, variances = np.zeros((kinds, count, kinds, count)), np.zeros((kinds, count))
        for k, weights in enumerate(self.weights.transpose(2, 0, 1)):
            type_a, raw = self._covariances(k) if self.days is None else self._noises[k][:2]
            covariance += np.einsum("ki,ij,lj->kilj", weights, type_a, weights)
            variances += weights**2 * raw
        return covariance.reshape(kinds * count, -1), variances.ravel()

    @property
    def classical_covariance(self) -> Floats:
        return self._classical[0]

    @property
    def raw_variances(self) -> Floats:
        return self._classical[1]

    def _series_covariance(self, point: int) -> Floats:
        """Axes × epochs × axes × epochs, over every random error."""
        rows, count, columns = self.displacement.of(point), len(self.epochs), np.cumsum(self._type_b) - 1
        loads = np.zeros((len(rows), count, self._type_b.sum()))
        for k, noise in enumerate(self._noises):
            loads[:, k, columns[noise.errors]] = noise.loads[rows]
        covariance = np.tensordot(loads, loads, (2, 2))
        for k, noise in enumerate(self._noises):
            covariance[:, k, :, k] += noise.type_a[np.ix_(rows, rows)]
        return covariance

    def series_sigmas(self, point: int) -> Floats:
        firsts, found = self.first_epochs[self.displacement.of(point)], []
        for own, first in zip(np.einsum("aeaf->aef", self._series_covariance(point)), firsts, strict=True):
            found.append(own.diagonal() + own[first, first] - 2 * own[first])
        return np.sqrt(np.maximum(found, 0.0))

    def sigmas_along(self, point: int, way: Floats) -> Floats:
        return np.sqrt(np.maximum(np.einsum("a,aebe,b->e", way, self._series_covariance(point), way), 0.0))

    def whitening(self, point: int) -> Whitening:
        present = self.present[self.displacement.of(point)].ravel()
        covariance = self._series_covariance(point).reshape(len(present), -1)[np.ix_(present, present)]
        variances, axes = np.linalg.eigh(covariance)
        kept = variances > _HELD * max(variances[-1], self.typical_variance(self.displacement))
        root = axes[:, kept] / np.sqrt(variances[kept]) @ axes[:, kept].T  # symmetric, so rows stay in their epochs
        return lambda columns: (root @ columns, int(kept.sum()))

    # Variance components.

    def calibrated(self, squares: Floats) -> tuple[Floats, Floats]:
        """The sums of variances, sums × errors, as uncertain components leave them; and their degrees of freedom."""
        by_group = [
            (network, np.array([squares[:, errors[rows]].sum(axis=1) for rows in network.groups.values()]))
            for network, errors in zip(self.networks, self._draws.places, strict=True)
        ]
        return calibrated(squares.sum(axis=1), by_group)

    def doubt(self, slopes: Floats) -> Doubt:
        if not self.has_components:
            return Doubt()
        squares = (slopes**2).sum(axis=0) * (self.errors.sigma * self.random) ** 2
        (variance,), (dof,) = self.calibrated(squares[None])
        return Doubt(variance / squares.sum(), dof) if squares.any() else Doubt()
