"""A sketch as strokes, marks and words, for a figure or a small picture. A place is a complex number: right + i·up."""

import cmath
import math
import unicodedata
from collections.abc import Mapping
from contextlib import suppress
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ....engine.quantities.distributions import coverage_factor
from ....engine.quantities.ellipses import enlargement
from ....engine.quantities.rounding import fixed
from ....engine.studies.sketch import Shape
from ....engine.studies.sketch_geometry import Geometry, Place, Spread

STYLES = {  # width, opacity, dash
    "sight": (2.0, 1.0, "solid"),
    "edge": (3.0, 0.75, "solid"),
    "area": (2.5, 1.0, "solid"),
    "guide": (1.5, 0.8, "dashed"),
    "ground": (7.0, 0.3, "solid"),
    "angle": (1.2, 0.8, "solid"),
}

_ARC = 0.13  # the radius of an angle's arc, as a share of the sketch's size
_CLOUD = 0.24  # and the farthest that a magnified cloud may reach


class Stroke(NamedTuple):
    path: Any
    style: str  # that of a line, or "angle"


class Mark(NamedTuple):
    place: complex
    mark: str


class Words(NamedTuple):
    place: complex
    text: str
    side: complex  # the direction in which they would best stand off; 0 for right there


class Box(NamedTuple):
    low: complex
    high: complex

    @classmethod
    def around(cls, places: Any, margin: float = 0.0) -> "Box":
        finite = np.asarray(places)[np.isfinite(places)]
        if not finite.size:
            return cls(-1 - 1j, 1 + 1j)
        room = margin * (1 + 1j)
        low, high = complex(finite.real.min(), finite.imag.min()), complex(finite.real.max(), finite.imag.max())
        return cls(low - room, high + room)

    @property
    def size(self) -> float:
        return max((self.high - self.low).real, (self.high - self.low).imag)


def symbol(name: str) -> str:
    """α for alpha."""
    with suppress(KeyError):
        if name.islower() and name.isalpha():
            return unicodedata.lookup(f"GREEK SMALL LETTER {name.replace('lambda', 'lamda')}")
    return name


def _direction(way: complex) -> complex:
    return way / abs(way) if abs(way) > 0 else 1j


class Drawing:
    def __init__(self, geometry: Geometry) -> None:
        self.geometry, sketch = geometry, geometry.sketch
        self.places = {name: complex(self.shown(place)) for name, place in geometry.places.items()}
        self.strokes: list[Stroke] = []
        self.words: list[Words] = []
        self._leaving: dict[str, list[complex]] = {name: [] for name in self.places}  # what a point's label must avoid
        self.box = Box.around(list(self.places.values()))
        for shape in sketch.circles:
            self._circle(shape)
        self.box = Box.around(np.concatenate([list(self.box), *(stroke.path for stroke in self.strokes)]))
        self.size = self.box.size or 1.0
        for shape in sketch.lines:
            self._line(shape)
        for shape in sketch.angles:
            self._angle(shape)
        placed = [point for point in sketch.points if cmath.isfinite(self.places[point.name])]
        self.marks = [Mark(self.places[point.name], point.mark) for point in placed if point.mark != "none"]
        self.handles = {point.name: self.places[point.name] for point in placed if point.drag}
        for point in placed:
            if words := point.name if point.label == point.name else self._label(point.label):
                self.words.append(Words(self.places[point.name], words, self._free_side(point.name)))

    def shown(self, place: Any) -> Any:
        """Coordinates as places in the picture. A plan has x up, as surveyors draw it."""
        return place[0] + 1j * place[1] if self.geometry.sketch.section else place[1] + 1j * place[0]

    def coordinates(self, place: complex) -> Place:
        return (place.real, place.imag) if self.geometry.sketch.section else (place.imag, place.real)

    def _label(self, words: str) -> str:
        if (value := self.geometry.value(words)) is None:
            return words
        return f"{symbol(words)} = {fixed(value.number, None)} {value.unit.symbol}".rstrip()

    def _free_side(self, name: str) -> complex:
        """The middle of the widest gap between the lines at a point."""
        turns = sorted(map(cmath.phase, self._leaving[name])) or [-math.pi / 2]
        gaps = np.diff([*turns, turns[0] + math.tau])
        return cmath.rect(1, turns[gaps.argmax()] + gaps.max() / 2)

    def _circle(self, shape: Shape) -> None:
        if (found := self.geometry.circle(shape.points)) and found[1] < 3 * self.box.size:
            centre, radius = complex(self.shown(found[0])), found[1]
            self.strokes.append(Stroke(centre + radius * np.exp(1j * np.linspace(0, math.tau, 121)), "guide"))
            side = cmath.rect(1, -math.pi / 3)
            self.words += [Words(centre + radius * side, self._label(shape.label), side)] if shape.label else []

    def _line(self, shape: Shape) -> None:
        path = np.array([self.places[name] for name in shape.points])
        if not np.isfinite(path).all():
            return
        self.strokes.append(Stroke(np.append(path, path[0]) if shape.style == "area" else path, shape.style))
        names = [*shape.points, *shape.points[: shape.style == "area"]]
        for a, b in pairwise(names):
            if way := self.places[b] - self.places[a]:
                self._leaving[a].append(way)
                self._leaving[b].append(-way)
        if shape.label and shape.style == "area":
            self.words.append(Words(path.mean(), self._label(shape.label), 0))
        elif shape.label:  # on the left of its way
            a, b = path[len(path) // 2 - 1 :][:2]
            self.words.append(Words((a + b) / 2, self._label(shape.label), 1j * _direction(b - a)))

    def _angle(self, shape: Shape) -> None:
        """Clockwise in a plan. In a section it is the smaller one, as a vertical angle can have either sign."""
        first, vertex, last = (self.places[name] for name in shape.points)
        if not (abs(first - vertex) > 0 and abs(last - vertex) > 0):
            return
        turn = cmath.phase((last - vertex) / (first - vertex))
        turn = turn if self.geometry.sketch.section else -(-turn % math.tau)
        # A narrow angle needs a wide arc to be seen, and a wide one a small arc to leave room.
        radius = _ARC * self.size * min(max(0.9 / max(abs(turn), 1e-9), 0.3), 2.6)
        radius = min(radius, 0.7 * abs(first - vertex), 0.7 * abs(last - vertex))
        arc = vertex + radius * _direction(first - vertex) * np.exp(1j * np.linspace(0, turn, 41))
        self.strokes.append(Stroke(np.array([vertex, *arc, vertex]), "angle"))
        self._leaving[shape.points[1]].append(arc[20] - vertex)
        way, words = _direction(arc[20] - vertex), self._label(shape.label)
        if abs(turn) < 1 and abs(way.imag) > 0.75:  # a narrow, upright wedge has room only for short lines
            words = words.replace(" = ", " =\n")
        self.words += [Words(arc[20], words, way)] if words else []


class Errors:
    """The clouds and first-order ellipses of a drawing, magnified about their points."""

    def __init__(self, drawing: Drawing, spreads: Mapping[str, Spread], coverage: float) -> None:
        placed = {name: spread for name, spread in spreads.items() if np.isfinite(spread.trials).all(axis=0).any()}
        trials = {
            name: drawing.shown(spread.trials[:, np.isfinite(spread.trials).all(axis=0)])
            for name, spread in placed.items()
        }
        centres = {name: drawing.places[name] for name in placed}
        reach = max((np.quantile(abs(trials[name] - centres[name]), 0.99) for name in placed), default=0.0)
        fitting = enlargement(reach, _CLOUD * drawing.size) if 1e-12 * drawing.size < reach < math.inf else 1
        # Twice the size would gain little, and a cloud that follows a line of the sketch would leave it.
        self.factor = min(drawing.geometry.sketch.magnify or math.inf, fitting if fitting >= 5 else 1)
        self.outlines: list[Any] = []
        self.flat = True  # no point's errors have an area
        dots = [np.empty(0, complex)]
        for name, spread in placed.items():
            centre = centres[name] if cmath.isfinite(centres[name]) else 0
            cloud = centre + self.factor * (trials[name] - centre)
            outline = (
                centre + self.factor * (drawing.shown(spread.ellipse.outline(73)) - centre) if spread.ellipse else None
            )
            if outline is not None and spread.ellipse and (along := _line_of(cloud)):
                # Dots on a line would hide each other, so they are strewn across a narrow band.
                across, middle = 0.018j * drawing.size * along, outline[:-1].mean()
                cloud = cloud + across * (np.arange(len(cloud)) * 0.618034 % 1 - 0.5) * 1.6
                half = abs(outline - middle).max() * along * coverage_factor(coverage, math.inf) / spread.ellipse.factor
                outline = middle + np.array([1, 1, -1, -1, 1]) * half + np.array([1, -1, -1, 1, 1]) * across
            else:
                self.flat = False
            dots.append(cloud)
            self.outlines += [] if outline is None else [outline]
        self.dots = np.concatenate(dots)


def _line_of(cloud: Any) -> complex | None:
    """The direction of the line on which all dots lie, if they do."""
    away = cloud - cloud.mean()
    far = complex(away[abs(away).argmax()])
    return _direction(far) if far and len(cloud) > 2 and abs((away / far).imag).max() < 1e-6 else None
