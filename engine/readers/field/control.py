"""The points of a field book: which are control, and which carry the datum."""

import math
from dataclasses import replace
from typing import Any

from ...core.mistakes import StudyError, named
from ...core.remedies import NAME_PROJECTION
from ...models.network.survey import ADJUSTED, DATUM, FIXED, Observation, Point, Survey
from .book import Book, Position


def declare_points(
    survey: Survey, observations: list[Observation], book: Book, name: str, control: Survey | None
) -> None:
    """Control keeps its roles. The other points carry whatever datum it leaves open."""
    needs: dict[str, tuple[str, set[str]]] = {}
    for o in observations:
        for point in o.points:
            needs.setdefault(point, (o.place, set()))[1].update(o.parts)
    if control is None:
        given = {n: _point(n, f"{name}, line {line}", p) for n, (p, line) in book.control.items() if n in needs}
        if given:
            book.warnings.append(
                f"The file marks {named(given)} as control, so that is held fixed. If the coordinates are in a map "
                f"projection, {NAME_PROJECTION}. A table of control points takes the place of the file's."
            )
    else:
        given = control.points
        if given and not given.keys() & needs.keys():
            raise StudyError(f"none of its points ({named(needs, 6)}) is among the control points ({named(given, 6)}).")
        holds_datum = any({p.xy_role, p.z_role} & {FIXED, DATUM} for p in given.values())
        if given and not control.observations and not holds_datum:
            given = {n: _held(point) for n, point in given.items()}
            survey.warnings.append("The control points are held fixed, as none of them has 'fix', 'datum' or a sigma.")
    chosen = any(DATUM in (point.xy_role, point.z_role) for point in given.values())
    for point in (*given, *(point for point in needs if point not in given)):
        place, parts = needs.get(point, ("", set()))
        known = given.get(point, Point(point, place))
        roles: dict[str, Any] = {
            f"{part}_role": getattr(known, f"{part}_role") or (ADJUSTED if chosen else DATUM) for part in parts
        }
        survey.declare(replace(known, **roles))


def _point(name: str, place: str, position: Position) -> Point:
    xy = None if math.isnan(position.north + position.east) else position[:2]
    z = None if math.isnan(position.height) else position.height
    return _held(Point(name, place, xy, z))


def _held(point: Point) -> Point:
    xy = point.xy or point.geographic or point.geocentric
    z = point.z is not None or point.ellipsoidal_height is not None or point.geocentric
    return replace(point, xy_role=FIXED if xy else None, z_role=FIXED if z else None)
