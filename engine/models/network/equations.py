"""The observation equations, as arrays.

An observation is the signed sum of its legs: one quantity of the line between two points. An angle has two legs,
the others one. An observed coordinate is a leg from an extra, fixed point at the origin.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ...core.arrays import Floats, Ints
from ...core.mistakes import StudyError, quoted
from .approximate import approximate
from .selection import select
from .survey import ANGULAR, DATUM, FIXED, Survey

MAX_UNKNOWNS = 6_000

BEARING, HORIZONTAL, SLOPE, ZENITH, X, Y, Z = range(7)
_QUANTITY = {
    **dict.fromkeys(("direction", "angle", "azimuth"), BEARING),
    **{"distance": HORIZONTAL, "slope_distance": SLOPE, "zenith_angle": ZENITH, "height_difference": Z},
    **{"dx": X, "dy": Y, "dz": Z, "x": X, "y": Y, "z": Z},
}


@dataclass(frozen=True)
class Legs:
    row: Ints  # of the observation
    station: Ints
    target: Ints
    quantity: Ints
    sign: Floats
    lift: Floats  # the target's height less the instrument's


def wrapped(angles: Floats) -> Floats:
    """Angles brought within half a turn of zero."""
    return angles - 2 * np.pi * np.round(angles / (2 * np.pi))


def matrix(rows: Ints, columns: Ints, values: Floats | float, shape: tuple[int, int]) -> sparse.csr_array:
    """A sparse matrix that sums the values at their places. A negative row or column stands for none."""
    rows, columns, entries = (each.ravel() for each in np.broadcast_arrays(rows, columns, values))
    real = (rows >= 0) & (columns >= 0) & (entries != 0)
    return sparse.csr_array((entries[real].astype(float), (rows[real], columns[real])), shape=shape)


def measure(lines: Floats, quantity: Ints, sense: float, north: float = 0.0) -> tuple[Floats, Floats]:
    """Each line's quantity, and its gradient with respect to the line's dx, dy and dz."""
    dx, dy, dz = lines.T
    flat = np.hypot(dx, dy)
    slope = np.hypot(flat, dz)
    zero, one = np.zeros_like(dx), np.ones_like(dx)
    with np.errstate(divide="ignore", invalid="ignore"):
        tilt = dz / (flat * slope**2)
        table = np.array(
            [
                [north + sense * np.arctan2(dy, dx), -sense * dy / flat**2, sense * dx / flat**2, zero],
                [flat, dx / flat, dy / flat, zero],
                [slope, dx / slope, dy / slope, dz / slope],
                [np.arctan2(flat, dz), dx * tilt, dy * tilt, -flat / slope**2],
                [dx, one, zero, zero],
                [dy, zero, one, zero],
                [dz, zero, zero, one],
            ]
        )
    chosen = table[quantity, :, np.arange(len(lines))]
    return chosen[:, 0], chosen[:, 1:]


class Equations:
    """The unknowns are corrections to the approximate values: the coordinates, then one orientation for each set."""

    def __init__(self, survey: Survey) -> None:
        selection = select(survey)
        self.survey = survey
        self.observations = observations = [survey.observations[number] for number in selection.kept]
        self.names = [name for name in survey.points if {(name, "xy"), (name, "z")} & selection.used]
        self.kinds = np.array([o.kind for o in observations])
        self.values = np.array([o.value for o in observations])
        self.sigmas = np.array([o.sigma for o in observations])
        self.setups = np.array([o.setup for o in observations])
        self.angular = np.isin(self.kinds, ANGULAR)
        self.legs = self._legs()

        # Points × 3: "" where a coordinate takes no part. The last point is the origin.
        roles = [
            [
                getattr(survey.points[name], f"{p}_role") if (name, p) in selection.used else ""
                for p in ("xy", "xy", "z")
            ]
            for name in self.names
        ]
        self.roles = np.array([*roles, [FIXED] * 3])
        unknown = (self.roles != FIXED) & (self.roles != "")
        self.coordinate_count = int(unknown.sum())
        self.columns = np.full(self.roles.shape, -1)
        self.columns[unknown] = np.arange(self.coordinate_count)
        self.in_datum = self.roles[unknown] == DATUM
        directions = np.flatnonzero(self.kinds == "direction")
        _, firsts, sets = np.unique(self.setups[directions], return_index=True, return_inverse=True)
        self.unknown_count = self.coordinate_count + len(firsts)
        if self.unknown_count > MAX_UNKNOWNS:
            raise StudyError(f"a network may have at most {MAX_UNKNOWNS:,} unknowns, not {self.unknown_count:,}.")
        self.shape = (len(observations), self.unknown_count)
        self.orienting = matrix(directions, self.coordinate_count + sets, -1.0, self.shape)

        start, guessed = approximate(survey, observations, selection.used, self.names)
        self.start = np.vstack([start, np.zeros(3)])
        self.warnings = survey.warnings + selection.warnings + guessed
        self._offsets = np.zeros(len(observations))
        turns = np.zeros(len(firsts), complex)
        np.add.at(turns, sets, np.exp(1j * self.linearise(np.zeros(self.unknown_count))[0][directions]))
        self._offsets[directions] = np.angle(turns)[sets]
        self.correlation_root, self.whitening = self._roots(np.array(selection.kept))

    def _legs(self) -> Legs:
        number = {name: k for k, name in enumerate([*self.names, ""])}
        legs = []
        for row, o in enumerate(self.observations):
            quantity, face_two = _QUANTITY[o.kind], o.kind == "zenith_angle" and o.value > np.pi
            lift = o.lift if quantity in (SLOPE, ZENITH) else 0.0
            legs.append((row, number[o.station], number[o.target], quantity, -1.0 if face_two else 1.0, lift))
            if o.backsight:
                legs.append((row, number[o.station], number[o.backsight], quantity, -1.0, 0.0))
        return Legs(*(np.array(column) for column in zip(*legs, strict=True)))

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
        root, inverse = (
            matrix(*places, np.concatenate([*entries, np.ones(len(rest))]), (len(kept), len(kept)))
            for entries in (roots, inverses)
        )
        return root, inverse

    def shifts(self, corrections: Floats) -> Floats:
        """The corrections as points × 3."""
        return np.where(self.columns >= 0, corrections[self.columns], 0.0)

    def lines(self, corrections: Floats) -> Floats:
        """Each leg's dx, dy and dz from instrument to target. Large coordinates cancel before small ones are added."""
        legs, shifts = self.legs, self.shifts(corrections)
        lines = (self.start[legs.target] - self.start[legs.station]) + (shifts[legs.target] - shifts[legs.station])
        lines[:, 2] += legs.lift
        return lines

    def linearise(self, corrections: Floats) -> tuple[Floats, sparse.csr_array]:
        """The misclosures (observed less computed) and the design matrix."""
        legs, lines = self.legs, self.lines(corrections)
        self._check_apart(lines)
        values, gradients = measure(lines, legs.quantity, self.survey.sense, self.survey.north)
        computed = np.bincount(legs.row, legs.sign * values) + self._offsets + self.orienting @ corrections
        misclosures = self.values - computed
        misclosures[self.angular] = wrapped(misclosures[self.angular])
        gradients = legs.sign[:, None] * gradients
        columns = np.hstack([self.columns[legs.target], self.columns[legs.station]])
        design = matrix(legs.row[:, None], columns, np.hstack([gradients, -gradients]), self.shape)
        return misclosures, design + self.orienting

    def _check_apart(self, lines: Floats) -> None:
        legs, flat = self.legs, np.hypot(lines[:, 0], lines[:, 1])
        length = np.where(legs.quantity == SLOPE, np.hypot(flat, lines[:, 2]), flat)
        for leg in np.flatnonzero((legs.quantity < X) & (length < 1e-7))[:1]:
            a, b = (quoted(self.names[end[leg]]) for end in (legs.station, legs.target))
            observation = self.observations[legs.row[leg]]
            where = "" if legs.quantity[leg] == SLOPE else " in x and y"
            raise StudyError(f"{a} and {b} coincide{where}, so the {observation} is not defined.", observation.place)
