"""A study's formulas as one checked graph. It does not depend on any value or sigma, so a slider move reuses it."""

import re
from dataclasses import dataclass
from functools import lru_cache
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from ...core.mistakes import StudyError, at, quoted
from ...kernels.formula.tape import Op
from ...quantities.numbers import plain
from ...quantities.units import Unit, describe
from .graph import Node, apply, in_order, leaf
from .parser import NAME, Name, Tree, names, parse
from .terms import Builder, Sense, Term, check_celsius

# In all formulas of a study.
MOST_CHARACTERS = 100_000
MOST_OPERATIONS = 20_000


class Declared(NamedTuple):
    """An input, as far as the formulas care."""

    name: str
    unit: Unit
    epochs: int


class Definition(NamedTuple):
    section: str  # "let" or "outputs"
    name: str
    formula: str
    unit: Unit | None = None
    circular: bool | None = None


class Target(NamedTuple):
    """An output."""

    name: str
    node: Node  # of a series, its typical epoch
    unit: Unit
    circular: bool
    epochs: int


class Polygon(NamedTuple):
    """A call of polygon_area."""

    place: str
    coordinates: tuple[Node, ...]  # of a series, its typical epoch


@dataclass(frozen=True, eq=False)
class Program:
    targets: tuple[Target, ...]
    warnings: tuple[str, ...]
    bare_angles: tuple[tuple[str, Node], ...]  # the calls whose angle has no unit, and that angle
    polygons: tuple[Polygon, ...]

    @property
    def roots(self) -> list[Node]:
        return [target.node for target in self.targets]


def check_name(name: str) -> None:
    if len(name) > 100 or not re.fullmatch(NAME, name):
        remedy = "Use up to 100 letters, digits and underscores, starting with a letter."
        raise StudyError(f"{quoted(name)} cannot be a name. {remedy}")


def _place(definition: Definition) -> str:
    return f"{definition.section}.{definition.name}" + (".formula" if definition.section == "outputs" else "")


def builder_of(inputs: tuple[Declared, ...], definitions: tuple[Definition, ...]) -> Builder:
    """It knows every input and every definition."""
    if (size := sum(len(definition.formula) for definition in definitions)) > MOST_CHARACTERS:
        raise StudyError(f"the formulas have {size:,} characters in all; the limit is {MOST_CHARACTERS:,}.", "outputs")
    known = {one.name: Term.measured(leaf(Op.INPUT, k), one.unit, one.epochs) for k, one in enumerate(inputs)}
    builder = Builder(known, [definition.name for definition in definitions])
    trees: dict[str, tuple[Definition, Tree]] = {}
    for definition in definitions:
        with at(_place(definition)):
            tree = parse(definition.formula)
        names_itself = tree == Name(definition.name) and definition.section == "outputs"
        if names_itself and definition.name in {*builder.known, *trees}:
            continue  # it only reports an input or an intermediate
        if definition.name in builder.known or definition.name in trees:
            cause = f"the name {quoted(definition.name)} is used twice. Choose another."
            raise StudyError(cause, f"{definition.section}.{definition.name}")
        trees[definition.name] = definition, tree

    needs = {name: [used for used in names(tree) if used in trees] for name, (_, tree) in trees.items()}
    try:
        order = list(TopologicalSorter(needs).static_order())
    except CycleError as cycle:
        circle = cycle.args[1][::-1]
        raise StudyError(f"it depends on itself: {' → '.join(circle[:12])}.", _place(trees[circle[0]][0])) from None
    for name in order:
        definition, tree = trees[name]
        with at(_place(definition)):
            builder.known[name] = builder.term(tree)
    return builder


@lru_cache(64)
def compile_program(inputs: tuple[Declared, ...], definitions: tuple[Definition, ...]) -> Program:
    builder = builder_of(inputs, definitions)
    targets = [_target(d, builder.known[d.name]) for d in definitions if d.section == "outputs"]
    if (size := len(in_order(target.node for target in targets))) > MOST_OPERATIONS:
        raise StudyError(f"the formulas have {size:,} operations; the limit is {MOST_OPERATIONS:,}.", "outputs")
    polygons = tuple(
        Polygon(place, tuple(map(_reported, corners)))
        for call, corners in builder.polygons
        for place in [_place(one) for one in definitions if call in plain(one.formula)][:1]
    )
    return Program(tuple(targets), tuple(dict.fromkeys(builder.warnings)), tuple(builder.bare_angles), polygons)


def _reported(term: Term) -> Node:
    return apply(Op.TYPICAL, term.node) if term.epochs else term.node


def _target(definition: Definition, term: Term) -> Target:
    unit = definition.unit or term.si_unit
    with at(_place(definition)):
        check_celsius(term)
    with at(f"outputs.{definition.name}.unit"):
        if unit.dimension != term.dimension:
            raise StudyError(
                f"the formula gives {describe(term.si_unit)}, "
                f"but the unit {quoted(unit.symbol)} is for {describe(unit)}."
            )
        if unit.is_angle and unit.factor != 1 and term.sense is Sense.BARE:
            raise StudyError(
                f"the formula gives a bare number, which would count as radians and be converted to {unit.symbol}. "
                "Give the inputs their angle unit, or leave the output's unit out."
            )
        if unit.offset and abs(term.celsius - 1) > 1e-9:
            raise StudyError(
                "only a temperature that came in °C can be reported in °C. For a difference use the unit K."
            )
    if definition.circular and not unit.is_angle:
        raise StudyError("only an output in an angle unit can be circular.", f"outputs.{definition.name}.circular")
    circular = unit.is_angle and definition.circular is not False
    return Target(definition.name, _reported(term), unit, circular, term.epochs)
