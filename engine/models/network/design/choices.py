"""All sights that a plan has or could have, and what taking or leaving one does to its reaches.

One network holds them all, so that a new sight shares the Type B draws of its setup and its points. With whitened
design rows A and influences B, the unknowns follow the errors by G = Q·Aᵀ·B. Taking (+) or leaving (−) the rows a and b
of a sight gives G + K·(b − a·G), with K = Q·aᵀ·(a·Q·aᵀ ± I)⁻¹: the sequential adjustment, applied to all errors.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from inspect import unwrap
from itertools import permutations

import numpy as np
from scipy import sparse

from ....core.arrays import Bools, Floats, Ints
from ....core.mistakes import StudyError
from ....core.work import Work
from ..datum import Datum
from ..equations import padded
from ..model import NetworkModel
from ..normals import Normals
from ..solving import adjusted
from ..survey import FIXED
from ..ties import Outputs
from .sights import Sight, Surveyor, instrument_of, kinds_for, length_of, sights_of
from .tolerance import Tolerance, factors_of, gathered, reaches, rows_of

MOST_POINTS = 200
MOST_SIGHTS = 5_000  # planned and possible
_SHORTEST = 0.5  # m; a nearer target is plumb, or cannot be focused
_UNORIENTED = 0.1  # rad, the σ that keeps the orientation of a set without directions regular
_BATCH = 300_000  # sights × subjects × rows in one step


def _new_sights(model: NetworkModel, tolerance: Tolerance, listed: Sequence[Sight]) -> Iterator[Sight]:
    """From each point to each other, where the plan lists no such sight. Control that it leaves unused counts too."""
    equations, survey = model.equations, model.equations.survey
    parts = _parts(model)
    taken = {(sight.station, sight.target, instrument_of(sight.observations[0].kind)) for sight in listed}
    surveyor, measured = Surveyor(survey, equations.options.instrument), set(equations.kinds.tolist())
    for station, target in permutations(parts, 2):
        length = length_of(survey, station, target)
        if length > tolerance.longest or not tolerance.longest or frozenset((station, target)) in tolerance.blocked:
            continue
        for kinds in kinds_for(measured, parts[station] & parts[target]):
            tool = instrument_of(kinds[0])
            if (station, target, tool) not in taken and (tool != "total station" or length >= _SHORTEST):
                yield surveyor.sight(station, target, kinds)


def _parts(model: NetworkModel) -> dict[str, set[str]]:
    """Of each point, what a sight may touch without bringing in more coordinates."""
    equations, found = model.equations, defaultdict(set)
    for name, roles in zip(equations.names, equations.roles, strict=False):
        found[name] = {part for part, role in (("xy", roles[0]), ("z", roles[2])) if role}
    for name, point in equations.survey.points.items():
        for part in ("xy", "z"):
            if getattr(point, f"{part}_role") == FIXED and getattr(point, part) is not None:
                found[name].add(part)
    return dict(found)


class Choices:
    """A plan is a set of numbers of `sights`. `planned` is the model's own."""

    def __init__(self, model: NetworkModel, tolerance: Tolerance, coverage: float) -> None:
        equations, survey = model.equations, model.equations.survey
        if len(equations.names) > MOST_POINTS:
            raise StudyError(f"sights are ranked for at most {MOST_POINTS} points, not for {len(equations.names):,}.")
        self.model, parts, excluded = model, _parts(model), equations.options.excluded

        def possible(sight: Sight) -> bool:
            return all(set(o.parts) <= parts.get(name, set()) for o in sight.observations for name in o.points)

        kept = (k for k in range(len(survey.observations)) if k not in excluded)
        planned, off = (list(filter(possible, sights_of(survey, numbers))) for numbers in (kept, sorted(excluded)))
        offered = [sight for sight in off if frozenset((sight.station, sight.target)) not in tolerance.blocked]
        self.sights, self.planned = planned + offered, frozenset(range(len(planned)))
        for sight in _new_sights(model, tolerance, planned + off):
            self.sights.append(sight)
            if len(self.sights) > MOST_SIGHTS:
                raise StudyError(
                    f"more than {MOST_SIGHTS:,} sights are possible, which is the limit of a ranking. Give a shorter "
                    'longest_sight, as in "300 m".'
                )
        try:
            self.whole = whole = self.adjusted(range(len(self.sights)))
        except StudyError as mistake:  # a lone direction counts once its set has a second, and brings its target in
            raise StudyError(f"with the sights that could be added, {mistake.cause}", *mistake.place) from None
        row_of = {number: row for row, number in enumerate(whole.equations.numbers.tolist())}
        fresh = iter(range(len(survey.observations), len(whole.equations.survey.observations)))
        numbers = [sight.numbers or [next(fresh) for _ in sight.observations] for sight in self.sights]
        self._rows = [np.array([row_of[k] for k in sight if k in row_of], np.int64) for sight in numbers]

        adjustment, count = whole.adjustment, whole.equations.unknown_count
        self._design = (adjustment.whitening @ adjustment.design).tocsr()
        self._influences = (adjustment.whitening @ whole.changes @ sparse.diags_array(whole.errors.sigma)).tocsr()
        self._subjects = rows_of(whole, tolerance.subjects)
        self._factors = factors_of(self._subjects, coverage)
        self._outputs = padded(Outputs(adjustment, whole.ties).of_unknowns, count)
        orientations = count - whole.equations.output_count
        self._priors = sparse.eye_array(orientations, count, k=count - orientations) / _UNORIENTED
        conditions = np.zeros((count, model.adjustment.datum.defect))
        conditions[: equations.coordinate_count] = model.adjustment.datum.conditions[: equations.coordinate_count]
        self._datum = Datum(conditions, model.adjustment.datum.pinned)

    def adjusted(self, plan: Collection[int]) -> NetworkModel:
        """A plan's own network, adjusted afresh."""
        model, equations = self.model, self.model.equations
        chosen = [self.sights[k] for k in sorted(plan)]
        dropped = {number for k in self.planned - set(plan) for number in self.sights[k].numbers}
        excluded = (equations.options.excluded | dropped) - {number for sight in chosen for number in sight.numbers}
        added = [o for sight in chosen if not sight.numbers for o in sight.observations]
        survey = replace(equations.survey, observations=equations.survey.observations + added, from_field=False)
        # Past the cache, which holds the networks that sliders come back to.
        stated = unwrap(adjusted)(survey, replace(equations.options, earth=equations.earth, excluded=excluded))
        return NetworkModel(stated, model.type_a, model.effects, model.chain.air, model.ties)

    def _solved(self, plan: Collection[int]) -> tuple[Floats, sparse.csr_array]:
        """Q, and Bᵀ·A."""
        taken = np.ones(self._design.shape[0], bool)
        for k in set(range(len(self.sights))) - set(plan):
            taken[self._rows[k]] = False
        design = self._design[taken]
        cofactors = Normals(sparse.vstack([design, self._priors], format="csr"), self._datum).cofactors
        return cofactors, (self._influences[taken].T @ design).tocsr()

    def _reaches(self, cofactors: Floats, spread: Floats) -> tuple[Floats, Floats]:
        """The subjects' covariance matrices and their reaches, where Q·spread·Q is the unknowns' covariance."""
        slopes = gathered(self._subjects, self._outputs @ cofactors)
        blocks = slopes @ spread @ slopes.mT
        return blocks, reaches(blocks, self._factors)

    def reach(self, plan: Collection[int]) -> Floats:
        cofactors, pulls = self._solved(plan)
        return self._reaches(cofactors, (pulls.T @ pulls).toarray())[1]

    def toggled(self, plan: Collection[int], sights: Sequence[int]) -> Work[Floats]:
        """Sights × subjects: the reaches if one sight alone is left out, or else taken. Infinite if a point is lost."""
        cofactors, pulls = self._solved(plan)
        spread = (pulls.T @ pulls).toarray()
        blocks, now = self._reaches(cofactors, spread)
        covariance = cofactors @ spread @ cofactors
        found, batches = np.tile(now, (len(sights), 1)), defaultdict(list)
        for place, k in enumerate(sights):
            batches[len(self._rows[k])].append(place)
        batches.pop(0, None)
        done = 0
        for size, places in batches.items():
            step = max(1, _BATCH // (size * max(len(now), len(cofactors))))
            for some in (places[first : first + step] for first in range(0, len(places), step)):
                yield done / len(sights)
                rows = np.array([self._rows[sights[place]] for place in some])
                signs = np.array([-1.0 if sights[place] in plan else 1.0 for place in some])
                change, lost = self._change(rows, signs, cofactors, covariance, pulls)
                found[some] = np.where(lost[:, None], np.inf, reaches(blocks + change, self._factors))
                done += len(some)
        return found

    def _change(
        self, rows: Ints, signs: Floats, cofactors: Floats, covariance: Floats, pulls: sparse.csr_array
    ) -> tuple[Floats, Bools]:
        """For sights of one size: sights × subjects × 3 × 3 to add to the covariances, and which are indispensable."""
        count, size = rows.shape
        design, influences = self._design[rows.ravel()], self._influences[rows.ravel()]
        a, shape = design.toarray().reshape(count, size, -1), (count, size, -1)
        gain, shared = design @ cofactors, (influences @ pulls) @ cofactors  # a·Q and b·Gᵀ
        cross = shared - design @ covariance  # (b − a·G)·Gᵀ
        products = np.empty((count, size, size))  # b·bᵀ
        for i, j in zip(*np.triu_indices(size), strict=True):
            products[:, i, j] = products[:, j, i] = influences[i::size].multiply(influences[j::size]).sum(axis=1)
        misfit = products - a @ shared.reshape(shape).mT - cross.reshape(shape) @ a.mT
        inner = gain.reshape(shape) @ a.mT + signs[:, None, None] * np.eye(size)
        lost = (signs < 0) & (np.linalg.eigvalsh(inner)[:, -1] > -1e-9)
        inner[lost] = np.eye(size)

        def by_subject(of_unknowns: Floats) -> Floats:
            picked = gathered(self._subjects, self._outputs @ of_unknowns.T)
            return picked.reshape(-1, 3, count, size).transpose(2, 0, 1, 3)

        weights = by_subject(gain) @ np.linalg.inv(inner)[:, None]
        half = weights @ (by_subject(cross) + weights @ misfit[:, None] / 2).mT
        return half + half.mT, lost

    def least_reach(self) -> Floats | None:
        """What no choice of these sights can get below, however they are weighted. None where that is not known.

        It is that of all of them, weighted by their whole covariance with Type B. By the Gauss-Markov theorem no
        other linear unbiased estimate has a smaller covariance. The Type B errors enter as unknowns, as in `Checks`.
        """
        whole, datum = self.whole, self.whole.adjustment.datum
        if datum.defect != self._datum.defect or not all(whole.type_a[name].enabled for name in whole.groups):
            return None
        observed = sparse.hstack([self._design, self._influences[:, self._design.shape[0] :]])
        count = observed.shape[1] - self._design.shape[1]
        priors = sparse.eye_array(count, observed.shape[1], k=self._design.shape[1])
        conditions = np.vstack([datum.conditions, np.zeros((count, datum.defect))])
        normals = Normals(sparse.vstack([observed, priors], format="csr"), Datum(conditions, datum.pinned))
        covariance = self._outputs @ normals.solve_many(padded(self._outputs, observed.shape[1]), self._design.shape[1])
        rows = self._subjects
        used = (rows[:, :, None] >= 0) & (rows[:, None, :] >= 0)
        return reaches(np.where(used, covariance[rows[:, :, None], rows[:, None, :]], 0.0), self._factors)
