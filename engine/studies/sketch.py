"""The [sketch] table of a formula study: a picture of what is measured. It changes no number."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any

from ..core.mistakes import StudyError, at, choice, flag, quoted, table, text
from ..models.formula.parser import parse
from ..quantities.numbers import number
from .page_settings import listed_tables, short_text

MOST_POINTS = 40
MOST_SHAPES = 100

MARKS = ("known", "station", "new", "none")
STYLES = ("sight", "edge", "guide", "ground", "area")


@dataclass(frozen=True)
class Point:
    name: str
    at: tuple[str, str]  # formulas
    mark: str
    label: str
    cloud: bool  # its trials are drawn
    drag: tuple[tuple[str, str], ...]  # inputs, each with the formula that sets it from to_x and to_y


@dataclass(frozen=True)
class Shape:
    """A line along points, an angle at the second of three, or a circle through three."""

    points: tuple[str, ...]
    label: str  # words, or the name of an input or output, which is then shown with its value
    style: str = "sight"
    magnetic: bool = False


@dataclass(frozen=True)
class Sketch:
    section: bool  # a side view, of distance and height; else a plan with x up and y to the right
    points: tuple[Point, ...]
    lines: tuple[Shape, ...]
    angles: tuple[Shape, ...]
    circles: tuple[Shape, ...]
    magnify: float | None  # the most by which the errors are magnified
    formulas: tuple[str, ...] | None  # the names of those to typeset; None for the output on show


def _formula(value: object) -> str:
    parse(formula := short_text(value, 2000))
    return formula


def _point(name: str, entry: object) -> Point:
    given = table(entry, ("at", "mark", "label", "cloud", "drag"))
    with at("at"):
        if not isinstance(place := given.get("at"), list) or len(place) != 2:
            raise StudyError('a point needs two formulas, as in at = ["xA", "yA"].')
        first, second = map(_formula, place)
    with at("mark"):
        mark = choice(given.get("mark", "none"), MARKS, "mark")
    with at("label"):
        label = short_text(given.get("label", "" if mark == "none" else name))
    with at("cloud"):
        cloud = flag(given.get("cloud", mark == "new"))
    drag = []
    with at("drag"):
        for target, formula in table(given.get("drag", {})).items():
            with at(target[:100]):
                drag.append((target, _formula(formula)))
    return Point(name, (first, second), mark, label, cloud, tuple(drag))


def _shape_reader(known: Collection[str], count: int | None, *keys: str) -> Callable[[object], Shape]:
    def read(entry: object) -> Shape:
        given = table(entry, ("points", "label", *keys))
        with at("points"):
            names = given.get("points")
            if not isinstance(names, list) or not (count or 2) <= len(names) <= (count or MOST_SHAPES):
                raise StudyError(f'list {count or f"2 to {MOST_SHAPES}"} points, as in ["A", "P", "B"].')
            points = tuple(choice(name, known, "point") for name in names)
        with at("label"):
            label = short_text(given.get("label", ""))
        with at("style"):
            style = choice(given.get("style", "sight"), STYLES, "style")
        with at("magnetic"):
            return Shape(points, label, style, flag(given.get("magnetic", False)))

    return read


def read_sketch(entries: Mapping[str, Any]) -> Sketch:
    """The names in its formulas are looked up only when it is drawn, so that it never keeps an edit from running."""
    given = table(entries, ("view", "points", "lines", "angles", "circles", "magnify", "formulas"))
    with at("view"):
        section = choice(given.get("view", "plan"), ("plan", "section"), "view") == "section"
    points = []
    with at("points"):
        if not 2 <= len(known := table(given.get("points", {}))) <= MOST_POINTS:
            raise StudyError(f"a sketch has 2 to {MOST_POINTS} points, under [sketch.points].")
        for name, entry in known.items():
            with at(name[:100]):
                points.append(_point(name, entry))

    def shapes(kind: str, count: int | None, *options: str) -> Any:
        read = _shape_reader(known, count, *options)
        return listed_tables(given.get(f"{kind}s", []), read, kind, f"sketch.{kind}s", MOST_SHAPES)

    lines, angles, circles = shapes("line", None, "style"), shapes("angle", 3), shapes("circle", 3, "magnetic")
    with at("magnify"):
        if (magnify := number(given["magnify"]) if "magnify" in given else None) is not None and magnify < 1:
            raise StudyError(f"the errors are magnified 1 time or more, not {quoted(magnify)}.")
    with at("formulas"):
        if not isinstance(names := given.get("formulas", []), list) or len(names) > 10:
            raise StudyError('list up to 10 outputs or intermediates, as in ["x", "y"].')
        formulas = tuple(map(text, names)) if "formulas" in given else None
    return Sketch(section, tuple(points), lines, angles, circles, magnify, formulas)
