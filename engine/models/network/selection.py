"""Decide what takes part in the adjustment, with a warning for all that does not."""

from collections import defaultdict
from collections.abc import Container
from dataclasses import dataclass

from ...core.gravity import LeftOut
from ...core.mistakes import StudyError, first_few, named, quoted, suggestion
from .survey import FIXED, Observation, Survey

_SAID = {"xy": "x and y", "z": "z"}
_SUGGESTIONS = 20  # looking for a similar name is slow, and a long list of them helps nobody


@dataclass(frozen=True)
class Selection:
    kept: list[int]  # numbers of the observations
    used: set[tuple[str, str]]  # (point, "xy" or "z") that they touch
    warnings: list[str]
    hint: str  # on undeclared points, which may be why the rest cannot be solved


def select(survey: Survey, excluded: Container[int] = ()) -> Selection:
    observations = survey.observations
    lacking: dict[tuple[str, str], list[Observation]] = defaultdict(list)
    kept = []
    for number, observation in enumerate(observations):
        if number in excluded:
            continue
        if missing := gap(survey, observation):
            lacking[missing].append(observation)
        else:
            kept.append(number)

    warnings: list[str] = []
    for (name, part), left_out in lacking.items():
        cause = f"is neither fixed nor adjusted in {_SAID[part]}" if part else "is not declared"
        hint = suggestion(name, survey.points) if not part and len(warnings) < _SUGGESTIONS else ""
        which = first_few([f"the {o} ({o.place})" for o in left_out[:5]], 5, "; ", len(left_out))
        warnings.append(LeftOut(f"Point {quoted(name)} {cause}. Left out: {which}.{hint}"))

    sets: dict[int, list[int]] = defaultdict(list)
    for number in kept:
        if observations[number].kind == "direction":
            sets[observations[number].setup].append(number)
    useless = set()
    for members in sets.values():
        if len({observations[number].target for number in members}) < 2:
            useless.update(members)
            first = observations[members[0]]
            single = f"The direction set at {quoted(first.station)} ({first.place}) has the single target"
            warnings.append(LeftOut(f"{single} {quoted(first.target)}, so it measures no angle and is left out."))
    kept = [number for number in kept if number not in useless]

    used = {(name, part) for k in kept for name in observations[k].points for part in observations[k].parts}
    unknowns = 0
    for part, said in _SAID.items():
        untouched = []
        for name, point in survey.points.items():
            role = getattr(point, f"{part}_role")
            if role == FIXED and (name, part) in used and getattr(point, part) is None:
                raise StudyError(f"point {quoted(name)} is fixed in {said}, but no value is given.", point.place)
            if role not in (None, FIXED):
                unknowns += (name, part) in used
                untouched += [] if (name, part) in used else [name]
        if untouched:
            warnings.append(LeftOut(f"Left out, because no observation touches it: {said} of {named(untouched, 100)}."))
    if not unknowns:
        why = "".join(f" {warning}" for warning in warnings[:3])
        raise StudyError(f"there is nothing to adjust: no observation reaches a point that is to be adjusted.{why}")
    undeclared = [name for name, part in lacking if not part]
    hint = f" Observed but not declared, and so left out, which may be the cause: {named(undeclared)}."
    return Selection(kept, used, warnings, hint if undeclared else "")


def gap(survey: Survey, observation: Observation) -> tuple[str, str] | None:
    """The point that the observation cannot use, with the part that it lacks ("" for the whole point)."""
    for name in observation.points:
        if name not in survey.points:
            return name, ""
        for part in observation.parts:
            if getattr(survey.points[name], f"{part}_role") is None:
                return name, part
    return None
