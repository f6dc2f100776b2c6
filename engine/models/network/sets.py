"""Sets of readings in two faces: their means, their scatter, and the instrument's errors that they reveal.

Lengths are in metres and angles in radians. A value that was not read is NaN.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from statistics import fmean, stdev
from typing import NamedTuple

import numpy as np

from ...core.angles import wrapped

KINDS = ("direction", "zenith_angle", "slope_distance", "distance")
SAME_ANGLE = math.pi / 2000  # 0.1 gon; readings that differ by more than this and SAME_PLACE are not of one target
SAME_PLACE = 0.05
_SEARCH = 50  # readings or groups that are looked through for one that agrees
_MOST_SETS = 100  # that get an orientation each in the scatter


@dataclass(frozen=True, eq=False)
class Reading:
    """One pointing."""

    line: int
    target: str
    values: dict[str, float]  # by KINDS, as read
    face: int = 1
    hi: float = 0.0
    ht: float = 0.0
    sigmas: dict[str, float] = field(default_factory=dict)  # those that the file states

    def reduced(self, kind: str) -> float:
        """The value as face I would have shown it."""
        value = self.values.get(kind, math.nan)
        return value if self.face == 1 else other_face(kind, value)

    @property
    def sine(self) -> float:
        """Of the zenith angle; a sight with none counts as level."""
        return max(abs(math.sin(self.values.get("zenith_angle", math.pi / 2))), 1e-6)

    @property
    def length(self) -> float:
        return self.values.get("slope_distance", self.values.get("distance", math.nan))


def other_face(kind: str, value: float) -> float:
    if kind == "direction":
        return (value + math.pi) % math.tau
    return math.tau - value if kind == "zenith_angle" else value


def difference(kind: str, first: Reading, second: Reading) -> float:
    apart = first.reduced(kind) - second.reduced(kind)
    return wrapped(apart) if kind == "direction" else apart


def _angle_limit(first: Reading, second: Reading) -> float:
    return SAME_ANGLE + max((SAME_PLACE / r.length for r in (first, second) if r.length > 0), default=0.0)


def _turned(first: Reading, second: Reading) -> bool:
    return abs(difference("direction", first, second)) * first.sine > _angle_limit(first, second)


def _elsewhere(first: Reading, second: Reading) -> bool:
    """Whether two readings cannot be of one target, however the circle lay."""
    if abs(first.length * first.sine - second.length * second.sine) > SAME_PLACE + first.length * SAME_ANGLE * abs(
        math.cos(first.values.get("zenith_angle", math.pi / 2))
    ):
        return True
    return (first.hi, first.ht) == (second.hi, second.ht) and (
        abs(difference("zenith_angle", first, second)) > _angle_limit(first, second)
        or abs(first.length - second.length) > SAME_PLACE
    )


def circle_positions(readings: Sequence[Reading]) -> list[list[Reading]]:
    """The readings of a setup, split wherever the horizontal circle was turned, as it may be between sets.

    That is where a known target has a new direction and nothing else new, and the next known target has one too.
    """
    positions: list[list[Reading]] = [[]]
    seen: dict[str, Reading] = {}
    for number, reading in enumerate(readings):
        earlier = seen.get(reading.target)
        if earlier and _turned(reading, earlier) and not _elsewhere(reading, earlier):
            later = readings[number + 1 : number + 1 + _SEARCH]
            witness = next((r for r in later if r.target in seen and r.target != reading.target), None)
            if witness is None or _turned(witness, seen[witness.target]):
                positions.append([])
                seen = {}
        positions[-1].append(reading)
        if "direction" in reading.values:
            seen.setdefault(reading.target, reading)
    return positions


def agreeing(readings: Sequence[Reading]) -> list[Reading]:
    """For each name, the largest group of readings that can be of one target. Of equal groups, the last."""
    groups: dict[str, list[list[Reading]]] = defaultdict(list)
    for reading in readings:
        of_target = groups[reading.target]
        fits = (
            group for group in of_target[-_SEARCH:] if not (_turned(reading, group[0]) or _elsewhere(reading, group[0]))
        )
        if group := next(fits, None):
            group.append(reading)
        else:
            of_target.append([reading])
    return sorted((r for of_target in groups.values() for r in max(reversed(of_target), key=len)), key=lambda r: r.line)


def sights(readings: Iterable[Reading], kind: str) -> list[list[Reading]]:
    """The readings that repeat each other. A direction does not depend on the heights."""
    found = defaultdict(list)
    for r in readings:
        if kind in r.values:
            found[(r.target,) if kind in ("direction", "distance") else (r.target, r.hi, r.ht)].append(r)
    return list(found.values())


def faces(sight: Sequence[Reading]) -> list[list[Reading]]:
    return [readings for face in (1, 2) if (readings := [r for r in sight if r.face == face])]


class Mean(NamedTuple):
    value: float
    sigma: float  # NaN unless every reading states one
    readings: float  # the number of readings whose plain mean would be as precise
    face: int  # 0 for a mean of both, which is written as face I


def mean(sight: Sequence[Reading], kind: str) -> Mean:
    """The two faces of an angle weigh the same, so that index and collimation cancel, however often each was read."""
    both = len(faces(sight)) == 2
    groups = faces(sight) if kind in ("direction", "zenith_angle") else [list(sight)]
    weighted = [(1 / (len(groups) * len(group)), r) for group in groups for r in group]
    value = sight[0].reduced(kind) + sum(w * difference(kind, r, sight[0]) for w, r in weighted)
    if not both and sight[0].face == 2:
        value = other_face(kind, value)
    sigma = math.sqrt(sum((w * r.sigmas.get(kind, math.nan)) ** 2 for w, r in weighted))
    readings = round(1 / sum(w**2 for w, _ in weighted), 9)
    return Mean(value % math.tau if kind == "direction" else value, sigma, readings, 0 if both else sight[0].face)


class Residual(NamedTuple):
    reading: Reading
    value: float  # the reading less what the setup's readings together make of it
    redundancy: float


def residuals(readings: Sequence[Reading], kind: str) -> list[Residual]:
    """Of the repeated readings of one circle position, by least squares. The redundancies add up to the freedom.

    A reading is its sight's value, ± the setup's index error or collimation c / sin z by its face, plus, for a
    direction, the orientation of its set. A set is each sight's first, second, ... reading in each face.
    """
    repeated = [sight for sight in sights(readings, kind) if len(sight) > 1]
    if not repeated:
        return []
    most = max(len(face) for sight in repeated for face in faces(sight))
    set_count = most if kind == "direction" and most <= _MOST_SETS else 0
    blocks = []
    for sight in repeated:
        block, count = np.zeros((len(sight), 2 + set_count)), Counter[int]()
        for row, r in zip(block, sight, strict=True):
            sign = 3 - 2 * r.face
            row[:2] = difference(kind, r, sight[0]), {"direction": sign / r.sine, "zenith_angle": sign}.get(kind, 0)
            if set_count:
                row[2 + count[r.face]] = 1
            count[r.face] += 1
        blocks.append(block - block.mean(axis=0))  # which eliminates the sight's own value
    table = np.vstack(blocks)
    basis, sizes, _ = np.linalg.svd(table[:, 1:], full_matrices=False)
    basis = basis[:, sizes > 1e-2]  # smaller ones come from the noise in sin z alone
    left = table[:, 0] - basis @ (basis.T @ table[:, 0])
    redundancy = np.array([1 - 1 / len(sight) for sight in repeated for _ in sight]) - (basis**2).sum(axis=1)
    members = [r for sight in repeated for r in sight]
    return [Residual(*each) for each in zip(members, left.tolist(), redundancy.tolist(), strict=True)]


class FaceError(NamedTuple):
    value: float
    sigma: float | None  # of the value, from its scatter between the sights
    sights: int


def face_error(positions: Iterable[Sequence[Reading]], kind: str) -> FaceError | None:
    """The collimation error for directions, or the index error for zenith angles: half of face I less face II."""
    errors = []
    for readings in positions:
        for sight in sights(readings, kind):
            if len(both := faces(sight)) == 2:
                first, second = (fmean(difference(kind, r, sight[0]) for r in face) for face in both)
                errors.append((first - second) / 2 * (sight[0].sine if kind == "direction" else 1))
    if not errors:
        return None
    return FaceError(fmean(errors), stdev(errors) / math.sqrt(len(errors)) if len(errors) > 1 else None, len(errors))
