"""Where a field book's network is put if it has too little control: in the instrument's own frame.

Stored coordinates go stale, and may be placeholders. So each part of a network takes only one position, one bearing
and one height from them.
"""

import cmath
import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

from ...core.angles import GON_PER_RAD, wrapped
from ...core.mistakes import named, quoted
from ...models.network import sets
from ...models.network.survey import Observation, Point, Survey
from ...quantities.units import unit
from .book import Book, Circle, Position

_NOWHERE = Position(math.nan, math.nan, math.nan)
_SAME_TURN = 0.01  # rad


def _parts(observations: list[Observation]) -> list[list[Observation]]:
    """The groups of observations that no point joins, in the order of the file."""
    at_point = defaultdict(list)
    for o in observations:
        for name in o.points:
            at_point[name].append(o)
    part_of: dict[str, str] = {}
    for first in at_point:
        queue = [] if first in part_of else [first]
        part_of.setdefault(first, first)
        for name in queue:
            new = {other for o in at_point[name] for other in o.points if other not in part_of}
            part_of |= dict.fromkeys(new, first)
            queue += new
    parts = defaultdict(list)
    for o in observations:
        parts[part_of[o.target]].append(o)
    return list(parts.values())


def _names(part: list[Observation]) -> list[str]:
    return list(dict.fromkeys(name for o in part for name in o.points))


def _has_position(point: Point) -> bool:
    return bool(point.xy or point.geographic or point.geocentric)


def _has_height(point: Point) -> bool:
    return point.z is not None or point.ellipsoidal_height is not None or bool(point.geocentric)


def join_turned(book: Book, control: Survey | None) -> None:
    """Give the sights before a turn of the circle the orientation of those after it.

    Instruments differ in the turn's sign, and some have applied it already. Known points tell, if there are any.
    """
    for before, after, turn in book.turned:
        station, shown = _stored(book, after.station), []
        for r in before.readings:
            point = control.points.get(r.target) if control else None
            target = _north_east(complex(*point.xy), control.axes) if control and point and point.xy else None
            line = (_stored(book, r.target) if target is None else target) - station
            shown.append(cmath.phase(line) - r.reduced("direction"))
        fitting = (one for one in (turn, 0.0, -turn) if any(abs(wrapped(one - angle)) < _SAME_TURN for angle in shown))
        turn = next(fitting, turn)
        for k, r in enumerate(before.readings):
            turned = {"direction": (r.values["direction"] + turn) % math.tau} if "direction" in r.values else {}
            after.readings.insert(k, replace(r, values=r.values | turned))
        before.readings.clear()
        book.warnings.append(
            f"The sights that oriented {quoted(after.station)} are turned by {GON_PER_RAD * turn:.4f} gon, as its "
            "circle was, and so orient the later shots."
        )


def place(survey: Survey, observations: list[Observation], book: Book, circles: Mapping[int, Circle]) -> None:
    """Give each part the approximate coordinates that control does not. `circles` are by the observations' setup."""
    parts, said = _parts(observations), defaultdict(list)
    free = []
    for part in parts:
        found = {"positions": _in_plan(survey, part, book, circles), "heights": _in_height(survey, part, book)}
        for what, words in found.items():
            if words:
                said[what].append(words)
        free += [part] if any(found.values()) else []
    if said:
        book.warnings.append(
            f"No control gives {' or '.join(said)}, so they are those of a free network. It is placed with "
            f"{', and '.join(', '.join(words[:8]) for words in said.values())}."
        )
    if len(parts) > 1:
        falls = f"The network falls into {len(parts)} parts that no sight joins"
        adrift = [part[0].station for part in free if book.stored.keys().isdisjoint(_names(part))]
        if stored := [part[0].station for part in free if part[0].station not in adrift]:
            book.warnings.append(
                f"{falls}, and stored coordinates alone place those at {named(stored)}. A tie between two parts "
                "follows them, and its σ leaves out how well they agree."
            )
        if adrift:
            book.warnings.append(
                f"{falls}, and nothing places those at {named(adrift)}. Their coordinates, and ties to them, mean "
                "nothing beside the others. Give one of their points as control, or check the names."
            )


def _in_plan(survey: Survey, part: list[Observation], book: Book, circles: Mapping[int, Circle]) -> str:
    """Words on what has placed the part, if it has no control at all."""
    points = survey.points
    known = [point for point in map(points.__getitem__, _names(part)) if _has_position(point)]
    sights = [o for o in part if "distance" in o.kind and (not known or known[0].name in o.points)]
    if not sights or len(known) > 1 or not all(point.xy for point in known):
        return ""
    stored = (o for o in sights if not all(cmath.isnan(_stored(book, name)) for name in o.points))
    sight, words = sights[0] if known else next(stored, sights[0]), ""
    step = _on_axes(_step(sight, circles[sight.setup], book), survey.axes)
    survey.oriented = False
    if known:
        anchor, start = known[0].name, complex(*known[0].xy or ())
        book.warnings.append(
            f"Only {quoted(anchor)} has a position, so the network's rotation is free. It follows the "
            f"instrument's orientation at {quoted(sight.station)}."
        )
    else:
        anchor = next((name for name in sight.points if not cmath.isnan(_stored(book, name))), sight.station)
        start = 0j if cmath.isnan(_stored(book, anchor)) else _on_axes(_stored(book, anchor), survey.axes)
        points[anchor] = replace(points[anchor], xy=(start.real, start.imag))
        words = f"{quoted(anchor)} near {'its stored position' if start else 'x = y = 0'}"
    other, end = (sight.target, start + step) if anchor == sight.station else (sight.station, start - step)
    points[other] = replace(points[other], xy=(end.real, end.imag))
    return words


def _in_height(survey: Survey, part: list[Observation], book: Book) -> str:
    names = _names([o for o in part if "z" in o.parts])
    if not names or any(_has_height(survey.points[name]) for name in _names(part)):
        return ""
    heights = ((name, book.stored.get(name, _NOWHERE).height) for name in names)
    name, height = next((found for found in heights if not math.isnan(found[1])), (names[0], 0.0))
    survey.points[name] = replace(survey.points[name], z=height)
    symbol = survey.feet or "m"
    return f"{quoted(name)} near z = {height / unit(symbol).factor:.3f} {symbol}"


def _stored(book: Book, name: str) -> complex:
    """As north + i · east, or NaN. The file's own "north" and "east" may grow to the south and west."""
    return _north_east(complex(*book.stored.get(name, _NOWHERE)[:2]), book.axes)


def _on_axes(north_east: complex, axes: str) -> complex:
    """As x + iy."""
    along = {"n": north_east.real, "e": north_east.imag, "s": -north_east.real, "w": -north_east.imag}
    return complex(along[axes[0]], along[axes[1]])


def _north_east(xy: complex, axes: str) -> complex:
    ways = {"n": 1, "e": 1j, "s": -1, "w": -1j}
    return xy.real * ways[axes[0]] + xy.imag * ways[axes[1]]


def _step(sight: Observation, circle: Circle, book: Book) -> complex:
    """The sight in plan, as north + i · east. The first target with stored coordinates orients the circle."""
    directions, zeniths = (_means(circle, kind) for kind in ("direction", "zenith_angle"))
    directions.setdefault(sight.target, 0.0)
    lines = ((_stored(book, target) - _stored(book, sight.station), angle) for target, angle in directions.items())
    zero = next((cmath.phase(line) - angle for line, angle in lines if abs(line) > 0), circle.zero)
    sine = math.sin(zeniths.get(sight.target, math.pi / 2)) if sight.kind == "slope_distance" else 1.0
    return cmath.rect(sight.value * abs(sine), directions[sight.target] + zero)


def _means(circle: Circle, kind: str) -> dict[str, float]:
    """By target, as face I would show them."""
    means = ((sight[0].target, sets.mean(sight, kind)) for sight in sets.sights(circle.readings, kind))
    return {target: sets.other_face(kind, mean.value) if mean.face == 2 else mean.value for target, mean in means}
