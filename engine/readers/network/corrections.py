"""A study's corrections of its survey. Each names what it is about, so it outlasts a mended file."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from ...core.caches import recent
from ...core.mistakes import StudyError, at, choice, quoted, suggestion, table, text, whole_number
from ...models.network.survey import ADJUSTED, DATUM, FIXED, GROUPS, Observation, Point, Survey
from ...quantities.numbers import number

KEYS = ("renamed", "roles", "excluded")
ROLES = {"fixed": FIXED, "new": ADJUSTED, "datum": DATUM}

_SAME = 1e-9  # metres or radians, within which two values are one reading


class Sighting(NamedTuple):
    """What an observation measures. Several may measure the same."""

    kind: str
    station: str
    backsight: str
    target: str

    @classmethod
    def of(cls, observation: Observation) -> "Sighting":
        return cls(observation.kind, observation.station, observation.backsight, observation.target)

    @classmethod
    def named_by(cls, entry: Mapping[str, Any]) -> "Sighting":
        with at("kind"):
            kind = choice(entry.get("kind"), GROUPS, "kind of observation")
        return cls(kind, *(str(entry.get(key, "")) for key in ("from", "backsight", "to")))

    def __str__(self) -> str:
        return str(Observation(self.kind, self.station, self.target, 0.0, 0.0, "", backsight=self.backsight))


@recent
def numbers_by_sighting(survey: Survey) -> dict[Sighting, list[int]]:
    """The observations' numbers count from 0."""
    numbers = defaultdict(list)
    for k, observation in enumerate(survey.observations):
        numbers[Sighting.of(observation)].append(k)
    return dict(numbers)


def _with_value(survey: Survey, numbers: list[int], value: float) -> list[int]:
    return [k for k in numbers if abs(survey.observations[k].value - value) <= _SAME]


def entry_for(survey: Survey, k: int) -> dict[str, Any]:
    """Names one observation. Of a repeated one it also holds the value, and its turn among those with that value."""
    o = survey.observations[k]
    names = {"kind": o.kind, "from": o.station, "backsight": o.backsight, "to": o.target}
    entry: dict[str, Any] = {key: name for key, name in names.items() if name}
    alike = numbers_by_sighting(survey)[Sighting.of(o)]
    if len(alike) > 1 and (equal := _with_value(survey, alike, o.value)):  # a planned one has no value
        entry["value"], alike = o.value, equal
    return entry | ({"repeat": alike.index(k) + 1} if len(alike) > 1 else {})


def numbers_of(entry: object, survey: Survey) -> list[int]:
    """The observations that an entry of `excluded` stands for, counted from 0. There may be none."""
    if not isinstance(entry, Mapping):
        return [whole_number(entry, 1, len(survey.observations)) - 1]
    table(entry, ("kind", "from", "backsight", "to", "value", "repeat"))
    numbers = numbers_by_sighting(survey).get(Sighting.named_by(entry), [])
    if "value" in entry:
        with at("value"):
            numbers = _with_value(survey, numbers, number(entry["value"]))
    if "repeat" in entry:
        with at("repeat"):
            numbers = numbers[whole_number(entry["repeat"], 1, 10**6) - 1 :][:1]
    return numbers


def read_excluded(entries: object, survey: Survey) -> frozenset[int]:
    if not isinstance(entries, list | tuple):
        raise StudyError(
            'expected observations, as in [{ kind = "distance", from = "A", to = "B" }], or their numbers.'
        )
    excluded = set()
    for entry in entries:
        if not (numbers := numbers_of(entry, survey)):
            which = " with that value" if "value" in entry else ""
            raise StudyError(f"the survey has no {Sighting.named_by(entry)}{which}.")
        excluded.update(numbers)
    return frozenset(excluded)


def named_entries(survey: Survey, numbers: Iterable[int]) -> list[dict[str, Any]] | None:
    """The entry `excluded` for these observations, or None if there are none."""
    return [entry_for(survey, k) for k in sorted(numbers)] or None


def read_renamed(entries: object) -> tuple[tuple[str, str], ...]:
    """Each name as the files spell it, with the one to take its place."""
    pairs = []
    for written, meant in table(entries).items():
        with at(written[:100]):
            if not (name := " ".join(text(meant).split())):
                raise StudyError("the new name is empty.")
        pairs.append((written, name))
    return tuple(pairs)


def with_roles(survey: Survey, entries: object) -> tuple[Survey, frozenset[int]]:
    """The survey with the study's `roles`, and the observed coordinates that fixing their point has made idle."""
    if not (given := table(entries)):
        return survey, frozenset()
    for name, role in given.items():
        if name not in survey.points:
            raise StudyError(f"the survey has no point {quoted(name)}.{suggestion(name, survey.points)}")
        with at(name):
            choice(role, ROLES, "role")
    fixed = {name for name, role in given.items() if role == "fixed"}
    idle = (k for k, o in enumerate(survey.observations) if not o.station and o.target in fixed)
    return _with_roles(survey, tuple(given.items())), frozenset(idle)


@recent  # the adjustment is found again by the survey's identity
def _with_roles(survey: Survey, roles: tuple[tuple[str, str], ...]) -> Survey:
    return replace(survey, points=survey.points | {name: _in_role(survey.points[name], ROLES[r]) for name, r in roles})


def _in_role(point: Point, role: str) -> Point:
    """Only a coordinate that is given can be fixed."""
    if role != FIXED:
        return replace(point, xy_role=point.xy_role and role, z_role=point.z_role and role)
    placed = point.xy or point.geographic or point.geocentric
    levelled = point.z is not None or point.ellipsoidal_height is not None or point.geocentric
    if not placed and not levelled:
        raise StudyError(f"point {quoted(point.name)} cannot be fixed, as no file gives its coordinates.")
    return replace(point, xy_role=FIXED if placed else point.xy_role, z_role=FIXED if levelled else point.z_role)


def role_of(point: Point) -> str:
    """In the words of ROLES. A point that is fixed in height alone, and new in plan, counts as new."""
    roles = {point.xy_role, point.z_role}
    return "datum" if DATUM in roles else "fixed" if FIXED in roles and point.xy_role != ADJUSTED else "new"
