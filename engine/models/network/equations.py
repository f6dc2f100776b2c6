"""The observation equations of a survey, as arrays."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ...core.angles import wrapped
from ...core.arrays import Floats, Ints
from ...core.mistakes import StudyError, named, quoted
from ...core.remedies import ADD_LOCAL_CRS, FOR_A_PLAN
from . import placing
from .approximate import approximate
from .earth import FLAT, LOCAL, RADIUS, Earth, Globe
from .instrument import Instrument, weighted
from .legs import BEARING, HORIZONTAL, SLOPE, ZENITH, X, legs_of, lines_in_space, measure, measure_in_space
from .selection import select
from .sights import in_face_one, plumb_sights, with_faces
from .survey import ANGULAR, DATUM, FIXED, Observation, Survey

MAX_UNKNOWNS = 25_000


@dataclass(frozen=True)
class Options:
    """What a study says about its survey, beyond the files."""

    earth: Earth = field(default_factory=Earth)
    instrument: Instrument = ()
    estimate: tuple[str, ...] = ()
    design: bool = False  # the values follow from the coordinates
    excluded: frozenset[int] = frozenset()  # numbers of observations, from 0
    unplaced: frozenset[str] = frozenset()  # points whose approximate coordinates are not to be trusted
    reduced: bool = False  # the directions are those of face I, whatever the zenith angles beside them

    def without(self, numbers: Iterable[int]) -> "Options":
        """With more observations excluded."""
        return replace(self, excluded=self.excluded.union(numbers))


def matrix(rows: Ints, columns: Ints, values: Floats | float, shape: tuple[int, int]) -> sparse.csr_array:
    """A sparse matrix that sums the values at their places. A negative row or column stands for none."""
    rows, columns, entries = (each.ravel() for each in np.broadcast_arrays(rows, columns, values))
    real = (rows >= 0) & (columns >= 0) & (entries != 0)
    return sparse.csr_array((entries[real].astype(float), (rows[real], columns[real])), shape=shape)


def padded(rows: sparse.csr_array, width: int) -> sparse.csr_array:
    """With more columns of zeros."""
    return sparse.csr_array((rows.data, rows.indices, rows.indptr), shape=(rows.shape[0], width))


class Equations:
    """The unknowns are corrections to the approximate values.

    They are the coordinates, then the estimated errors of instrument and air, then one orientation for each set.
    """

    def __init__(self, survey: Survey, options: Options) -> None:
        earth = replace(options.earth, crs=options.earth.crs or (LOCAL if survey.from_field else FLAT))
        self.options, self.earth, is_round = options, earth, earth.crs != FLAT
        if not is_round and (earth.refraction is not None or "refraction" in options.estimate):
            raise StudyError(f"refraction belongs to the round Earth. {ADD_LOCAL_CRS}.")
        survey, self.instrument = weighted(placing.in_grid(survey, earth, is_round), options.instrument)
        self.survey = survey = with_faces(survey, reduced=options.reduced)
        instead, plumb = ({}, []) if options.design else plumb_sights(survey)
        dropped = {number for number, stand_ins in instead.items() if not stand_ins}
        selection = select(survey, options.excluded | dropped)
        self.warnings, self.hint = survey.warnings + plumb + selection.warnings, selection.hint + survey.unread
        taken = [(k, o) for k in selection.kept for o in instead.get(k, [survey.observations[k]])]
        self.numbers = np.array([number for number, _ in taken])  # in the survey
        self.observations = observations = [o for _, o in taken]
        self.names = [name for name in survey.points if {(name, "xy"), (name, "z")} & selection.used]
        self.kinds = np.array([o.kind for o in observations])
        self.values = np.array([o.value for o in observations])
        self.setups = np.array([o.setup for o in observations])
        self.stands = np.array([2 * o.setup if o.stand is None else 2 * o.stand + 1 for o in observations])
        self.faces = np.array([o.face for o in observations])
        self.angular = np.isin(self.kinds, ANGULAR)
        self.legs = legs_of(observations, self.names)
        self._number_unknowns(selection.used)

        originals = [survey.observations[k] for k in selection.kept if instead.get(k)]
        self.start, self.globe = self._start(observations + originals, selection.used, is_round)
        self.initial = np.array([self.refraction * (name == "refraction") for name in options.estimate])
        self._offsets = np.pi * ((self.kinds == "direction") & (self.faces == 2))
        self._orient()
        measured = zip(observations, self.values, strict=True)
        self.sigmas = np.array([o.sigma + o.ppm * abs(value) for o, value in measured])
        self.correlation_root, self.whitening = self._roots(self.numbers)

    def _number_unknowns(self, used: set[tuple[str, str]]) -> None:
        # Points × 3: "" where a coordinate takes no part. The last point is the origin.
        points, parts = self.survey.points, ("xy", "xy", "z")
        roles = [
            [getattr(points[name], f"{p}_role") if (name, p) in used else "" for p in parts] for name in self.names
        ]
        self.roles = np.array([*roles, [FIXED] * 3])
        unknown = (self.roles != FIXED) & (self.roles != "")
        self.coordinate_count = int(unknown.sum())
        self.output_count = self.coordinate_count + len(self.options.estimate)
        self.columns = np.full(self.roles.shape, -1)
        self.columns[unknown] = np.arange(self.coordinate_count)
        self.in_datum = self.roles[unknown] == DATUM
        directions = np.flatnonzero(self.kinds == "direction")
        _, firsts, sets = np.unique(self.setups[directions], return_index=True, return_inverse=True)
        self.unknown_count = self.output_count + len(firsts)
        if self.unknown_count > MAX_UNKNOWNS:
            raise StudyError(f"a network may have at most {MAX_UNKNOWNS:,} unknowns, not {self.unknown_count:,}.")
        self.shape = (len(self.kinds), self.unknown_count)
        self.orienting = matrix(directions, self.output_count + sets, -1.0, self.shape)

    def _start(
        self, observations: list[Observation], used: set[tuple[str, str]], is_round: bool
    ) -> tuple[Floats, Globe | None]:
        """The approximate coordinates, points × 3, and the Earth under them."""
        survey, grid, height = self.survey, self.earth.grid, placing.usual_height(self.survey, self.earth)
        is_round &= bool(self.legs.in_space.any())
        if is_round and grid:
            self.warnings += placing.check_area(survey, grid)
            if height is None and (self.legs.quantity != BEARING).any():
                self.warnings.append(
                    "No point has a height, so the survey was taken to lie at 0 m. Each 100 m above that would shorten "
                    'its distances in the grid by 16 ppm: give height in [earth], as in "300 m".'
                )
        if self.options.design:
            start = self._planned(used)
        else:
            for o in (o for o in observations if np.isnan(o.value)):
                raise StudyError(f"the {o} has no value. {FOR_A_PLAN}.{survey.unread}", o.place)
            observations = list(map(in_face_one, observations))
            if is_round and grid:
                observations = placing.with_grid_baselines(survey, observations, grid, height or 0.0)
            start, guessed = approximate(survey, observations, used, self.names, self.options.unplaced, self.hint)
            self.warnings += guessed
        start = np.vstack([start, np.zeros(3)])
        if not is_round:
            return start, None
        for row in np.flatnonzero(self.roles[:, 2] == ""):
            given = survey.points[self.names[row]].z
            start[row, 2] = (height or 0.0) if given is None else given
        placed = np.append(self.roles[:-1, 0] != "", False)
        return start, placing.globe_under(survey, self.earth, self.names, start, placed, height or 0.0)

    def _planned(self, used: set[tuple[str, str]]) -> Floats:
        """The given coordinates. Levelling alone needs no heights, as its uncertainty does not depend on them."""
        points = [self.survey.points[name] for name in self.names]
        sighted = {name for o in self.observations if len(o.parts) > 1 for name in o.points}
        lacking = [p for p in points if ((p.name, "xy") in used and not p.xy) or (p.name in sighted and p.z is None)]
        if lacking:
            names = named([p.name for p in lacking])
            raise StudyError(
                f"a design needs the coordinates of every point, and lacks those of {names}.", lacking[0].place
            )
        return np.array([[*(p.xy if p.xy and (p.name, "xy") in used else (0, 0)), p.z or 0.0] for p in points], float)

    def _orient(self) -> None:
        """Give each set its approximate orientation, or a design its values."""
        zero = np.zeros(self.unknown_count)
        if self.options.design:
            computed = self._computed(zero)[0]
            self.values = np.where(self.angular, computed % (2 * np.pi), computed)
        else:
            sets = -self.orienting
            self._offsets += sets @ np.angle(sets.T @ np.exp(1j * self.linearise(zero)[0]))

    @property
    def orientations(self) -> Floats:
        """The approximate orientation of each set: a bearing less the direction in face I."""
        sets = -self.orienting[:, self.output_count :]
        return -np.angle(sets.T @ np.exp(1j * (self._offsets - np.pi * (self.faces == 2))))

    @property
    def refraction(self) -> float:
        return self.globe.refraction if self.globe else 0.0

    def _roots(self, kept: Ints) -> tuple[sparse.csr_array, sparse.csr_array]:
        """The lower Cholesky factor of the observations' correlation matrix, and its inverse."""
        alone = np.ones(len(kept), bool)
        rows, columns, roots, inverses = [], [], [], []
        for block in self.survey.blocks:
            members = np.arange(*np.searchsorted(kept, [block.first, block.first + len(block.correlation)]))
            inner = kept[members] - block.first
            correlation = block.correlation[np.ix_(inner, inner)]
            count, labels = connected_components(correlation != 0, directed=False) if len(inner) else (0, inner)
            for part in (np.flatnonzero(labels == label) for label in range(count)):
                root = np.linalg.cholesky(correlation[np.ix_(part, part)])
                i, j = np.tril_indices(len(part))
                rows.append(members[part[i]])
                columns.append(members[part[j]])
                roots.append(root[i, j])
                inverses.append(np.linalg.inv(root)[i, j])
            alone[members] = False
        rest = np.flatnonzero(alone)
        places = np.concatenate([*rows, rest]), np.concatenate([*columns, rest])
        ones, square = np.ones(len(rest)), (len(kept), len(kept))
        root, inverse = (matrix(*places, np.concatenate([*entries, ones]), square) for entries in (roots, inverses))
        return root, inverse

    def shifts(self, corrections: Floats) -> Floats:
        """The corrections as points × 3."""
        return np.where(self.columns >= 0, corrections[self.columns], 0.0)

    def lines(self, corrections: Floats, *, flat: bool = False) -> Floats:
        """Each leg's dx, dy and dz from instrument to target, in the station's horizon."""
        legs, shifts = self.legs, self.shifts(corrections)
        # Large coordinates cancel before small ones are added.
        lines = (self.start[legs.target] - self.start[legs.station]) + (shifts[legs.target] - shifts[legs.station])
        lines[:, 2] += legs.lift
        if self.globe is None or flat:
            return lines
        return np.where(legs.in_space[:, None], lines_in_space(legs, self.globe.places(self.start + shifts)), lines)

    def sensitivity(self, name: str, lines: Floats) -> Floats:
        """How each leg's reading follows one of the PARAMETERS, in SI units."""
        legs, flat, slope = self.legs, np.hypot(*lines.T[:2]), np.linalg.norm(lines, axis=1)
        if name == "scale":
            return np.isin(legs.quantity, (HORIZONTAL, SLOPE)) * np.where(legs.quantity == SLOPE, slope, flat)
        if name == "additive_constant":
            return np.isin(legs.quantity, (HORIZONTAL, SLOPE)).astype(float)
        if name == "refraction":
            return (legs.quantity == ZENITH) * -legs.sign * slope / (2 * RADIUS)
        if name == "index":
            return (legs.quantity == ZENITH).astype(float)
        has_heights = (self.roles[legs.station, 2] != "") & (self.roles[legs.target, 2] != "")
        steepness = np.where(has_heights, slope / np.maximum(flat, 1e-7), 1.0)  # 1 / sin z
        faces = np.where(self.faces[legs.row] == 2, -1.0, 1.0)
        return (legs.in_space & (legs.quantity == BEARING)) * faces * legs.sign * steepness

    def by_observation(self, of_legs: Floats) -> Floats:
        return np.bincount(self.legs.row, of_legs).astype(float)

    def linearise(self, corrections: Floats, *, flat: bool = False) -> tuple[Floats, sparse.csr_array]:
        """The misclosures (observed less computed) and the design matrix. `flat` leaves the Earth's curvature out."""
        computed, design = self._computed(corrections, flat=flat)
        misclosures = self.values - computed
        misclosures[self.angular] = wrapped(misclosures[self.angular])
        return misclosures, design

    def _computed(self, corrections: Floats, *, flat: bool = False) -> tuple[Floats, sparse.csr_array]:
        legs, lines, sense, north = self.legs, self.lines(corrections, flat=True), self.survey.sense, self.survey.north
        self._check_apart(lines)
        values, gradients = measure(lines, legs.quantity, sense, north)
        gradients = np.hstack([gradients, -gradients])
        if self.globe and not flat:
            places = self.globe.places(self.start + self.shifts(corrections))
            curved, curved_gradients = measure_in_space(legs, places, sense, north)
            values = np.where(legs.in_space, curved, values)
            gradients = np.where(legs.in_space[:, None], curved_gradients, gradients)
            lines = np.where(legs.in_space[:, None], lines_in_space(legs, places), lines)
        values, gradients = legs.sign * values, legs.sign[:, None] * gradients
        columns = np.hstack([self.columns[legs.target], self.columns[legs.station]])
        if self.refraction:
            values += self.refraction * self.sensitivity("refraction", lines)
        for column, name in enumerate(self.options.estimate, self.coordinate_count):
            slopes = self.sensitivity(name, lines)
            values += corrections[column] * slopes
            columns = np.column_stack([columns, np.full(len(slopes), column)])
            gradients = np.column_stack([gradients, slopes])
        computed = self.by_observation(values) + self._offsets + self.orienting @ corrections
        return computed, matrix(legs.row[:, None], columns, gradients, self.shape) + self.orienting

    def _check_apart(self, lines: Floats) -> None:
        legs, flat = self.legs, np.hypot(lines[:, 0], lines[:, 1])
        length = np.where(legs.quantity == SLOPE, np.hypot(flat, lines[:, 2]), flat)
        for leg in np.flatnonzero((legs.quantity < X) & (length < 1e-7))[:1]:
            a, b = (quoted(self.names[end[leg]]) for end in (legs.station, legs.target))
            observation = self.observations[legs.row[leg]]
            where = "" if legs.quantity[leg] == SLOPE else " in x and y"
            raise StudyError(f"{a} and {b} coincide{where}, so the {observation} is not defined.", observation.place)
