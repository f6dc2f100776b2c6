"""Where a sketch's points lie, how their trials scatter, and what dragging one sets. All in SI units."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeAlias

import numpy as np

from ..core.angles import wrapped
from ..core.arrays import Floats
from ..core.mistakes import StudyError, at, choice
from ..core.work import Work
from ..kernels.formula.tape import Op
from ..methods import monte_carlo
from ..methods.propagation import propagate
from ..methods.regions import Ellipse, first_order_ellipse
from ..methods.settings import Settings
from ..models.formula.epochs import REDUCTIONS, are_alike
from ..models.formula.graph import Node, as_node, leaf, rebuild
from ..models.formula.model import Formula
from ..models.formula.parser import parse
from ..models.formula.program import Declared, Definition, Target, compile_program
from ..models.formula.tape import Tape
from ..models.formula.terms import Builder, Term
from ..models.formula.whole_series import WholeSeries
from ..models.stages.chain import first_of
from ..quantities.numbers import Quantity, number
from ..quantities.rounding import decimals, fixed
from ..quantities.units import Unit, describe, unit
from ..readers.formula import read_definitions, read_formula
from ..readers.study_tables import Key
from .sketch import Point, Sketch
from .study import Study

Place: TypeAlias = tuple[float, float]

POINTER = ("to_x", "to_y")
MOST_IN_CLOUD = 1024
_DOTS = 2048  # in all clouds together


@lru_cache(256)
def _tape(*roots: Node) -> Tape:
    """It is given the inputs' values in place of errors. Without errors, all epochs of a series are alike."""

    def plain(node: Node, operands: list[Node]) -> Node | None:
        if node.op in REDUCTIONS and operands:
            return operands[0]
        return leaf(Op.ERROR, node.number) if node.op == Op.INPUT else None

    return Tape(rebuild(list(roots), plain))


def _evaluate(roots: list[Node], model: Formula, pointer: Iterable[float] = ()) -> list[float]:
    """What is made from epochs that differ enters as the number that it is."""

    def known(node: Node, operands: list[Node]) -> Node | None:
        if node.op not in REDUCTIONS or not operands or are_alike([node], model.layout):
            return None
        return as_node(WholeSeries([node], model.layout, model.numbers, np.zeros(model.errors.size)).values[node][0])

    roots = rebuild(roots, known) if any(model.layout.epochs) else roots
    found = _tape(*roots).evaluate(np.empty(0), np.array([*model.values, *pointer]).reshape(-1, 1))[:, 0]
    return np.where(np.isfinite(found), found, np.nan).tolist()


def _like(term: Term, wanted: Unit, what: str) -> Node:
    if term.dimension != wanted.dimension or (wanted.is_angle and not term.si_unit.is_angle):
        raise StudyError(f"the formula gives {describe(term.si_unit)}, but {what} is {describe(wanted)}.")
    return term.node


@dataclass(frozen=True)
class _Graph:
    coordinates: list[Node]  # two for each point
    handles: dict[str, list[Node]]  # for each point, one for each input that it sets
    named: dict[str, Target]  # the outputs and intermediates


@lru_cache(64)
def _graph(sketch: Sketch, inputs: tuple[Declared, ...], definitions: tuple[Definition, ...]) -> _Graph:
    metre, names = unit("m"), {one.name for one in inputs} | {one.name for one in definitions}
    if any(point.drag for point in sketch.points) and names & set(POINTER):
        raise StudyError(f"{' and '.join(POINTER)} stand for the pointer here. Give yours other names.", "sketch")
    pointer = [Declared(name, metre, 0) for name in POINTER if name not in names]
    reported = {one.name for one in definitions if one.section == "outputs"}
    more = [Definition("outputs", one.name, one.name) for one in definitions if one.name not in reported]
    named = {target.name: target for target in compile_program(inputs, (*definitions, *more)).targets}
    known = {name: Term.measured(target.node, target.unit) for name, target in named.items()}
    leaves = [(one.name, Term.measured(leaf(Op.INPUT, k), one.unit)) for k, one in enumerate((*inputs, *pointer))]
    still, moving = Builder(known | dict(leaves[: len(inputs)]), []), Builder(known | dict(leaves), [])
    units = {one.name: one.unit for one in inputs}
    graph = _Graph([], {}, named)
    for point in sketch.points:
        with at(f"sketch.points.{point.name}.at"):
            graph.coordinates.extend(_like(still.term(parse(one)), metre, "a coordinate") for one in point.at)
        for name, formula in point.drag:
            with at(f"sketch.points.{point.name}.drag.{name}"):
                node = _like(moving.term(parse(formula)), units[choice(name, units, "input")], name)
            graph.handles.setdefault(point.name, []).append(node)
    return graph


@dataclass(frozen=True)
class Spread:
    """The errors of one point."""

    trials: Floats  # 2 × trials, as coordinates
    ellipse: Ellipse | None  # of the first-order law


class Geometry:
    """The sketch of a study, worked out. Raises StudyError if its formulas do not fit the study."""

    def __init__(self, study: Study) -> None:
        if not study.sketch or not isinstance(model := first_of(study.model), Formula):
            raise StudyError("this study has no [sketch].")
        self.study, self.sketch, self._inputs = study, study.sketch, {one.name: one for one in model.inputs}
        declared = tuple(Declared(one.name, one.value.unit, one.epochs) for one in model.inputs)
        self._graph = _graph(self.sketch, declared, read_definitions(study.spec))
        self._model = model
        found = _evaluate(self._graph.coordinates, model)
        self.places: dict[str, Place] = {  # NaN where a point has no place
            point.name: (found[2 * k], found[2 * k + 1]) for k, point in enumerate(self.sketch.points)
        }

    def value(self, name: str) -> Quantity | None:
        """Of an input, an output or an intermediate; the last two to five digits. None for other words."""
        if name in self._inputs:
            return self._inputs[name].value
        if target := self._graph.named.get(name):
            value = _evaluate([target.node], self._model)[0]
            reported = target.unit
            if reported.is_angle and name not in self.study.spec["outputs"]:  # an intermediate has no unit of its own
                given = {one.value.unit.symbol for one in self._inputs.values()}
                reported = unit("rad" if "rad" in given else "deg" if "deg" in given else "gon")
            return Quantity(float(f"{reported.express(value):.5g}"), reported)
        return None

    def circle(self, names: Iterable[str]) -> tuple[Place, float] | None:
        """The centre and radius of the circle through three points; None if they lie on a line."""
        a, b, c = (complex(*self.places[name]) for name in names)
        if not abs(cross := ((b - a).conjugate() * (c - a)).imag) > 1e-6 * abs(b - a) * abs(c - a):
            return None
        away = (abs(b - a) ** 2 * (c - a) - abs(c - a) ** 2 * (b - a)) / (2j * cross)
        return ((a + away).real, (a + away).imag), abs(away)

    def _attracted(self, point: Point, to: Place, reach: float) -> tuple[Place, float]:
        """Where a point goes, and how much finer it moves than the pointer.

        Within `reach` of a magnetic circle the point closes in with the fourth power of the pointer's distance. So a
        hand can bring it within millimetres of a circle of 100 m, but never onto it.
        """
        for shape in self.sketch.circles:
            if shape.magnetic and point.name not in shape.points and (circle := self.circle(shape.points)):
                centre, radius = complex(*circle[0]), circle[1]
                if (ray := complex(*to) - centre) and abs(gap := abs(ray) - radius) < reach:
                    share = max(abs(gap) / reach, 0.12)
                    place = centre + ray / abs(ray) * (radius + math.copysign(reach * share**4, gap))
                    return (place.real, place.imag), share**3
        return to, 1.0

    def dragged(self, name: str, to: Place, size: float) -> dict[Key, str]:
        """The changes to the study when a point is dragged `to` a place, in a picture `size` metres across."""
        point = next(point for point in self.sketch.points if point.name == name)
        (x, y), fineness = self._attracted(point, to, 0.12 * size)
        step, changes = 0.002 * size * fineness, dict[Key, str]()
        nearby = (x, y), (x + step, y), (x, y + step)
        here, *beside = (_evaluate(self._graph.handles[name], self._model, place) for place in nearby)
        for (target, formula), value, *near in zip(point.drag, here, *beside, strict=True):
            given = self._inputs[target].value.unit
            if math.isnan(value):
                return {}
            gaps = [wrapped(other - value) if given.is_angle else other - value for other in near]
            if given.is_angle and "azimuth" in formula:
                value %= math.tau
            # As many digits as a small move of the pointer changes.
            places = decimals(float(np.fmax(*np.abs(gaps))) / given.factor, 1)
            changes["inputs", target, "value"] = f"{fixed(given.express(value), places)} {given.symbol}".rstrip()
        return changes

    def spreads(self, settings: Settings, most: int) -> Work[dict[str, Spread]]:
        """For each point with a cloud: the first trials of the study's own run, `most` at most."""
        points = [point for point in self.sketch.points if point.cloud]
        if not points:
            return {}
        definitions = read_definitions(self.study.spec)
        let = {one.name: one.formula for one in definitions[::-1] if one.formula.strip() != one.name}
        outputs = {f"sketched__{2 * k + n}": one for k, point in enumerate(points) for n, one in enumerate(point.at)}
        spec = {**self.study.spec, "let": let, "outputs": outputs}
        with at("sketch"):
            model = read_formula(spec, number(spec.get("sigma_scale", 1.0)))
        count = min(most, MOST_IN_CLOUD, max(256, _DOTS // len(points)))
        sampler = model.errors.sampler(settings.seed)
        trials = yield from monte_carlo.samples(model, sampler, count, range(len(outputs)))
        law = propagate(model.derivatives(), model.errors)
        ellipses = [first_order_ellipse(model, law, [2 * k, 2 * k + 1], settings.coverage) for k in range(len(points))]
        return {point.name: Spread(trials[2 * k : 2 * k + 2], ellipses[k]) for k, point in enumerate(points)}
