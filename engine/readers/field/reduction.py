"""From a field book to a survey: the means of its sets, and the points with their roles."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from ...core.mistakes import StudyError, at, named, quoted
from ...models.network import sets
from ...models.network.sets import Reading
from ...models.network.survey import ADJUSTED, DATUM, FIXED, Observation, Point, Survey
from .book import UNUSABLE, Book, Position
from .scatter import evaluate

_NOWHERE = Position(math.nan, math.nan, math.nan)


class _Circle(NamedTuple):
    """The readings that share an orientation."""

    station: str
    stand: int  # the same for as long as the instrument stays on its tripod
    readings: list[Reading]


def reduce_book(book: Book, name: str, control: Survey | None, faces_apart: bool) -> Survey:
    survey = Survey(from_field=True, axes=book.axes if control is None else control.axes)
    if control is not None:
        survey.observations, survey.blocks = list(control.observations), list(control.blocks)
        _match_names(book, control)
    first = 1 + max((o.setup for o in survey.observations), default=-1)
    circles = _circles(book, first)
    found = [o for n, circle in enumerate(circles, first) for o in _means(circle, n, name, faces_apart)]
    for number, rise in enumerate(book.rises, first + len(circles)):
        value, place = sum(rise.values) / len(rise.values), f"{name}, line {rise.line}"
        found.append(
            Observation(
                "height_difference", rise.back, rise.fore, value, math.nan, place, number, readings=len(rise.values)
            )
        )
    if not found:
        raise StudyError(" ".join(["the file holds no readings of a total station or a level.", *book.left_out()]))
    for observation in found:
        with at(observation.place.rpartition(", ")[2]):
            survey.observe(observation)
    _declare(survey, found, book, name, control)
    evaluation, doubts = evaluate([(c.station, c.readings) for c in circles], book.rises, faces_apart)
    survey.warnings += [f"{name}: {warning}" for warning in (*book.left_out(), *book.warnings, *doubts)]
    survey.parts["field"] = {
        "file": name,
        "format": book.format,
        "records": book.account(),
        "setups": len({circle.stand for circle in circles}),
        "faces_apart": faces_apart,
        **evaluation,
    }
    return survey


def _match_names(book: Book, control: Survey) -> None:
    """GSI pads names with zeros, so its 12 is the control's 0012."""
    if "GSI" not in book.format:
        return
    new = {name.lstrip("0"): name for name in control.points if name.lstrip("0") not in control.points}
    for setup in book.setups:
        setup.station = new.get(setup.station, setup.station)
        setup.readings = [replace(r, target=new[r.target]) if r.target in new else r for r in setup.readings]
    book.rises = [r._replace(back=new.get(r.back, r.back), fore=new.get(r.fore, r.fore)) for r in book.rises]


def _circles(book: Book, first: int) -> list[_Circle]:
    circles: list[_Circle] = []
    strays: list[Reading] = []
    for setup in book.setups:
        for number, readings in enumerate(sets.circle_positions(setup.readings) if setup.readings else []):
            kept = sets.agreeing(readings)
            strays += set(readings).difference(kept)
            if number and len({r.target for r in kept}) == 1:
                book.warnings.append(
                    f"At {quoted(setup.station)}, the direction to {quoted(kept[0].target)} has changed in line "
                    f"{kept[0].line}, and is not used. If the instrument had turned, earlier directions may be wrong."
                )
            before = circles[-1] if circles else None
            stays = before and before.station == setup.station and before.readings[-1].hi == kept[0].hi
            circles.append(_Circle(setup.station, before.stand if before and stays else first + len(circles), kept))
    if strays:
        strays.sort(key=lambda r: r.line)
        what = f"a reading far from the other or later ones of its setup to {named((r.target for r in strays), 6)}"
        book.recount([r.line for r in strays], "readings", UNUSABLE, what)
    return circles


def _means(circle: _Circle, setup: int, name: str, faces_apart: bool) -> Iterator[Observation]:
    found = []
    for kind in sets.KINDS:
        sights = sets.sights(circle.readings, kind)
        if kind == "direction" and len(sights) < 2:  # it measures no angle
            continue
        for sight in sights:
            for readings in sets.faces(sight) if faces_apart else [sight]:
                found.append((readings[0], kind, sets.mean(readings, kind)))
    for r, kind, mean in sorted(found, key=lambda each: each[0].line):
        yield Observation(
            kind, circle.station, r.target, mean.value, mean.sigma, f"{name}, line {r.line}", setup,
            hi=r.hi, ht=r.ht, face=mean.face, readings=mean.readings, stand=circle.stand,
        )  # fmt: skip


def _declare(survey: Survey, observations: list[Observation], book: Book, name: str, control: Survey | None) -> None:
    """Control keeps its roles. The other points carry whatever datum it leaves open."""
    needs: dict[str, tuple[str, set[str]]] = {}
    for o in observations:
        for point in o.points:
            needs.setdefault(point, (o.place, set()))[1].update(o.parts)
    if control is None:
        given = {n: _point(n, f"{name}, line {line}", p, FIXED) for n, (p, line) in book.control.items() if n in needs}
        if given:
            book.warnings.append(
                f"The file marks {named(given)} as control, so that is held fixed. If the coordinates are in a map "
                "projection, name it as the study's crs. A table of control points takes the place of the file's."
            )
    else:
        given = control.points
        if given and not given.keys() & needs.keys():
            raise StudyError(f"none of its points ({named(needs, 6)}) is among the control points ({named(given, 6)}).")
    chosen = any(DATUM in (point.xy_role, point.z_role) for point in given.values())
    for point in (*given, *(point for point in needs if point not in given)):
        place, parts = needs.get(point, ("", set()))
        known = given.get(point, Point(point, place))
        roles: dict[str, Any] = {
            f"{part}_role": getattr(known, f"{part}_role") or (ADJUSTED if chosen else DATUM) for part in parts
        }
        survey.declare(replace(known, **roles))
    _place(survey, observations, book)


def _point(name: str, place: str, position: Position, role: str) -> Point:
    xy = None if math.isnan(position.north + position.east) else position[:2]
    z = None if math.isnan(position.height) else position.height
    return Point(name, place, xy, z, role if xy else None, None if z is None else role)


def _place(survey: Survey, observations: list[Observation], book: Book) -> None:
    """Start a network that has no coordinates in the instrument's own frame, from its first station.

    Stored coordinates go stale, and may be placeholders. So they give only one position, one bearing and one height.
    """
    points, said = survey.points, {}
    used = [points[name] for name in {name for o in observations for name in o.points}]
    spatial = any(p.geocentric for p in used)
    sight = next((o for o in observations if "distance" in o.kind), None)
    if sight and not spatial and not any(p.xy or p.geographic for p in used):
        same = {o.kind: o for o in observations if (o.setup, o.target) == (sight.setup, sight.target)}
        start, end = (complex(*book.stored.get(name, _NOWHERE)[:2]) for name in sight.points)
        turn = same.get("direction")
        bearing = turn.value + math.pi * (turn.face == 2) if turn else 0.0
        along = end - start if abs(end - start) > 0 else complex(math.cos(bearing), math.sin(bearing))
        flat = sight.value * (abs(math.sin(same["zenith_angle"].value)) if "zenith_angle" in same else 1)
        known = not math.isnan(abs(start))
        start = start if known else 0j
        for name, place in zip(sight.points, (start, start + flat * along / abs(along)), strict=True):
            xy = (place.real, place.imag) if survey.axes[0] in "ns" else (place.imag, place.real)
            points[name] = replace(points[name], xy=xy)
        said["positions"] = f"{quoted(sight.station)} near {'its stored position' if known else 'x = y = 0'}"
    sight = next((o for o in observations if "z" in o.parts), None)
    if sight and not spatial and all(p.z is None and p.ellipsoidal_height is None for p in used):
        height = book.stored.get(sight.station, _NOWHERE).height
        points[sight.station] = replace(points[sight.station], z=0.0 if math.isnan(height) else height)
        said["heights"] = f"{quoted(sight.station)} near z = {points[sight.station].z:.3f} m"
    if said:
        book.warnings.append(
            f"No control gives {' or '.join(said)}, so they are those of a free network. It is placed with "
            f"{', and '.join(said.values())}."
        )
