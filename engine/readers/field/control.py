"""The points of a field book: which are control, and where a network with too little control is put."""

import cmath
import math
from dataclasses import replace
from typing import Any

from ...core.mistakes import StudyError, named, quoted
from ...core.remedies import NAME_PROJECTION
from ...models.network.survey import ADJUSTED, DATUM, FIXED, Observation, Point, Survey
from .book import Book, Position

_NOWHERE = Position(math.nan, math.nan, math.nan)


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
    _place(survey, observations, book)


def _point(name: str, place: str, position: Position) -> Point:
    xy = None if math.isnan(position.north + position.east) else position[:2]
    z = None if math.isnan(position.height) else position.height
    return _held(Point(name, place, xy, z))


def _held(point: Point) -> Point:
    xy = point.xy or point.geographic or point.geocentric
    z = point.z is not None or point.ellipsoidal_height is not None or point.geocentric
    return replace(point, xy_role=FIXED if xy else None, z_role=FIXED if z else None)


def _place(survey: Survey, observations: list[Observation], book: Book) -> None:
    """Start a network that has too few coordinates in the instrument's own frame.

    Stored coordinates go stale, and may be placeholders. So they give only one position, one bearing and one height.
    """
    points, said = survey.points, {}
    used = [points[name] for name in {name for o in observations for name in o.points}]
    known = [p for p in used if p.xy or p.geographic or p.geocentric]
    sight = next((o for o in observations if "distance" in o.kind and (not known or known[0].name in o.points)), None)
    if sight and len(known) < 2 and all(p.xy for p in known):
        step = _step(sight, [o for o in observations if o.setup == sight.setup], book, survey.axes)
        survey.oriented = False
        if known:
            other, step = (sight.target, step) if known[0].name == sight.station else (sight.station, -step)
            start = complex(*known[0].xy or ())
            book.warnings.append(
                f"Only {quoted(known[0].name)} has a position, so the network's rotation is free. It follows the "
                f"instrument's orientation at {quoted(sight.station)}."
            )
        else:
            other, stored = sight.target, _stored(book, sight.station)
            start = 0j if cmath.isnan(stored) else _on_axes(stored, survey.axes)
            points[sight.station] = replace(points[sight.station], xy=(start.real, start.imag))
            said["positions"] = f"{quoted(sight.station)} near {'its stored position' if start else 'x = y = 0'}"
        points[other] = replace(points[other], xy=((start + step).real, (start + step).imag))
    sight = next((o for o in observations if "z" in o.parts), None)
    if sight and all(p.z is None and p.ellipsoidal_height is None and not p.geocentric for p in used):
        height = book.stored.get(sight.station, _NOWHERE).height
        points[sight.station] = replace(points[sight.station], z=0.0 if math.isnan(height) else height)
        said["heights"] = f"{quoted(sight.station)} near z = {points[sight.station].z:.3f} m"
    if said:
        book.warnings.append(
            f"No control gives {' or '.join(said)}, so they are those of a free network. It is placed with "
            f"{', and '.join(said.values())}."
        )


def _stored(book: Book, name: str) -> complex:
    """As north + i · east, or NaN. The file's own "north" and "east" may grow to the south and west."""
    return _on_axes(complex(*book.stored.get(name, _NOWHERE)[:2]), book.axes)


def _on_axes(north_east: complex, axes: str) -> complex:
    """As x + iy."""
    along = {"n": north_east.real, "e": north_east.imag, "s": -north_east.real, "w": -north_east.imag}
    return complex(along[axes[0]], along[axes[1]])


def _step(sight: Observation, setup: list[Observation], book: Book, axes: str) -> complex:
    """The sight in plan, as x + iy. The circle is oriented on the first target that has stored coordinates."""
    directions = {o.target: o.value + math.pi * (o.face == 2) for o in setup if o.kind == "direction"}
    directions.setdefault(sight.target, 0.0)
    bearing, station = directions[sight.target], _stored(book, sight.station)
    for target, direction in directions.items():
        if abs(line := _stored(book, target) - station) > 0:
            bearing += cmath.phase(line) - direction
            break
    zeniths = [o.value for o in setup if (o.kind, o.target) == ("zenith_angle", sight.target)]
    sine = abs(math.sin(zeniths[0])) if zeniths and sight.kind == "slope_distance" else 1.0
    return _on_axes(cmath.rect(sight.value * sine, bearing), axes)
