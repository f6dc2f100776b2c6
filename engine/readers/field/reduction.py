"""From a field book to a survey: the means of its sets, and the points with their roles."""

import math
from collections.abc import Iterator
from dataclasses import replace

from ...core.accounts import UNUSABLE
from ...core.mistakes import StudyError, at, named, quoted
from ...models.network import sets
from ...models.network.sets import Reading
from ...models.network.survey import Observation, Survey
from .book import Book, Circle
from .control import declare_points
from .placing import join_turned, place
from .scatter import evaluate


def reduce_book(book: Book, name: str, control: Survey | None, faces_apart: bool) -> Survey:
    survey = Survey(from_field=True, axes=book.axes if control is None else control.axes)
    survey.feet = control.feet if control else book.feet
    survey.degrees, survey.sexagesimal = book.degrees, book.sexagesimal
    if control is not None:
        survey.observations, survey.blocks = list(control.observations), list(control.blocks)
        _match_names(book, control)
    first = 1 + max((o.setup for o in survey.observations), default=-1)
    join_turned(book, control)
    circles = _circles(book, first)
    found = [o for n, circle in enumerate(circles, first) for o in _means(circle, n, name, faces_apart)]
    for number, rise in enumerate(book.rises, first + len(circles)):
        value, where = sum(rise.values) / len(rise.values), f"{name}, line {rise.line}"
        measured = Observation("height_difference", rise.back, rise.fore, value, math.nan, where, number)
        found.append(replace(measured, readings=len(rise.values)))
    if not found:
        raise StudyError(" ".join(["the file holds no readings of a total station or a level.", *book.left_out()]))
    for observation in found:
        with at(observation.place.rpartition(", ")[2]):
            survey.observe(observation)
    declare_points(survey, found, book, name, control)
    place(survey, found, book, dict(enumerate(circles, first)))
    evaluation, doubts = evaluate([(c.station, c.readings) for c in circles], book.rises, faces_apart)
    survey.warnings += [f"{name}: {warning}" for warning in (*book.left_out(), *book.warnings, *doubts)]
    survey.field_file = {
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
    if "GSI" in book.format:
        book.rename({name.lstrip("0"): name for name in control.points if name.lstrip("0") not in control.points})


def _circles(book: Book, first: int) -> list[Circle]:
    circles: list[Circle] = []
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
            stand = before.stand if before and stays else first + len(circles)
            circles.append(Circle(setup.station, stand, kept, 0.0 if number else setup.zero))
    if strays:
        strays.sort(key=lambda r: r.line)
        what = f"a reading far from the other or later ones of its setup to {named((r.target for r in strays), 6)}"
        book.recount([r.line for r in strays], "readings", UNUSABLE, what)
    return circles


def _means(circle: Circle, setup: int, name: str, faces_apart: bool) -> Iterator[Observation]:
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
