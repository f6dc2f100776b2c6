"""Sights that are not what they seem: those in face II, and those along the plumb line."""

import math
from collections import defaultdict
from dataclasses import replace

from ...core.gravity import Note
from ...core.mistakes import named
from .survey import Observation, Survey

_HALF_TURN = math.cos(math.radians(179))  # two readings whose difference has a smaller cosine are in opposite faces
_PLUMB = 3.0  # sigmas of the zenith angle, within which a sight has no direction

Sight = tuple[int, str]  # the setup and the target


def _by_sight(survey: Survey, *kinds: str) -> dict[Sight, list[int]]:
    numbers = defaultdict(list)
    for number, o in enumerate(survey.observations):
        if o.kind in kinds:
            numbers[o.setup, o.target].append(number)
    return numbers


def with_faces(survey: Survey, *, reduced: bool) -> Survey:
    """The survey with a face for each zenith angle and direction.

    A direction has the face of the zenith angle that was written down with it. Any other goes by the first one of its
    sight, which has the face of the sight's first zenith angle. If they are `reduced`, all are in face I.
    """
    observations, zeniths = list(survey.observations), _by_sight(survey, "zenith_angle")
    for number in (number for numbers in zeniths.values() for number in numbers):
        observations[number] = replace(observations[number], face=2 if observations[number].value > math.pi else 1)
    guessed = []
    for sight, numbers in ({} if reduced else _by_sight(survey, "direction")).items():
        above = [observations[number] for number in zeniths.get(sight, [])]
        beside = defaultdict(set)
        for zenith in above:
            beside[zenith.place].add(zenith.face)
        read = [observations[number] for number in numbers]
        faces = [o.face or (max(beside[o.place]) if len(beside[o.place]) == 1 else 0) for o in read]
        first = next((k for k, face in enumerate(faces) if face), 0)
        usual = faces[first] or (above[0].face if above else 1)
        for number, o, face in zip(numbers, read, faces, strict=True):
            turned = math.cos(o.value - read[first].value) < _HALF_TURN
            observations[number] = replace(o, face=face or (3 - usual if turned else usual))
            guessed += [o.station] if turned and not above and not any(faces) else []
    warnings = list(survey.warnings)
    if guessed:
        warnings.append(
            f"At {named(list(dict.fromkeys(guessed)))}, directions to one target differ by half a turn, and no zenith "
            "angle tells their faces. The first reading of each target was taken as face I."
        )
    return replace(survey, observations=observations, warnings=warnings)


def in_face_one(o: Observation) -> Observation:
    return replace(o, value=o.value - math.pi, face=1) if o.kind == "direction" and o.face == 2 else o


def plumb_sights(survey: Survey) -> tuple[dict[int, list[Observation]], list[str]]:
    """What takes the place of the observations of vertical sights, by their numbers, and warnings.

    Straight up or down, a direction means nothing, and the zenith angle has no derivative. What it says is that the
    target lies on the plumb line: two offsets of zero, each as uncertain as the angle makes it at that distance.
    """
    observations, instead = survey.observations, dict[int, list[Observation]]()
    correlated = {block.first + k for block in survey.blocks for k in range(len(block.correlation))}
    directions, slopes, ends = _by_sight(survey, "direction"), _by_sight(survey, "slope_distance"), []
    for sight, numbers in _by_sight(survey, "zenith_angle").items():
        for number in set(numbers) - correlated:
            o = observations[number]
            if not (off := abs(math.sin(o.value))) < _PLUMB * o.sigma < 0.01:
                continue
            low, high = (getattr(survey.points.get(name), "z", None) for name in (o.station, o.target))
            lengths = [observations[k].value for k in slopes.get(sight, [])]
            lengths += [] if low is None or high is None else [abs(high + o.lift - low)]
            if lengths and lengths[0] > 0:
                sigma = lengths[0] * math.hypot(o.sigma, off / math.sqrt(2))
                instead[number] = [replace(o, kind=f"plumb_{axis}", value=0.0, sigma=sigma) for axis in "xy"]
                instead |= {k: [] for k in directions.get(sight, [])}
                ends.append(f"{o.station} – {o.target}")
    note = Note(
        f"A plumb sight has no direction: {named(list(dict.fromkeys(ends)))}. Its zenith angle counts as two offsets "
        "of 0 from the plumb line, and a direction that was read with it is left out."
    )
    return instead, [note] if ends else []
