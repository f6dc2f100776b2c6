"""Turns a formula's tree into a graph, checking dimensions, angles and epochs on the way."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import Enum, auto

from tribrach.engine.kernels.tape import Op
from tribrach.engine.mistakes import StudyError, quoted, suggestion
from tribrach.engine.models.formula.functions import ALIASES, FUNCTIONS, Takes
from tribrach.engine.models.formula.graph import ZERO, Node, as_node
from tribrach.engine.models.formula.parser import Call, Chain, Name, Negative, Number, Tree
from tribrach.engine.numbers import quantity
from tribrach.engine.units import NO_DIMENSION, Dimension, Unit, describe, si_unit, unit


class Sense(Enum):
    """What a quantity without a dimension stands for. It decides whether it may be added to an angle."""

    BARE = auto()  # made of bare numbers alone: beside an angle it was surely meant in gon or degrees
    PI = auto()  # a multiple of π, which is in radians
    DERIVED = auto()  # anything else; a ratio of lengths is in radians too
    ANGLE = auto()


@dataclass(frozen=True)
class Term:
    node: Node
    dimension: Dimension = NO_DIMENSION
    sense: Sense = Sense.BARE
    epochs: int = 0  # 0 for a single number
    celsius: float = 0.0  # how many zero points of the Celsius scale it holds: 1 for a temperature, 0 for a difference

    @classmethod
    def measured(cls, node: Node, unit_: Unit, epochs: int = 0) -> "Term":
        sense = Sense.ANGLE if unit_.is_angle else Sense.DERIVED if unit_.symbol else Sense.BARE
        return cls(node, unit_.dimension, sense, epochs, float(bool(unit_.offset)))

    @property
    def si_unit(self) -> Unit:
        return unit("rad") if self.sense is Sense.ANGLE else si_unit(self.dimension)


class Builder:
    def __init__(self, known: Mapping[str, Term]) -> None:
        self.known = dict(known)
        self.warnings: list[str] = []

    def term(self, tree: Tree) -> Term:
        match tree:
            case Number():
                return self._number(tree)
            case Name():
                return self._name(tree.source)
            case Negative():
                term = self.term(tree.operand)
                return replace(term, node=-term.node, celsius=-term.celsius)
            case Call():
                return self._call(tree)
            case Chain():
                term = self.term(tree.first)
                for mark, operand in tree.rest:
                    join = _sum if mark in "+-" else _power if mark == "^" else self._product
                    term = join(term, mark, self.term(operand), operand.source)
                return term

    def _number(self, tree: Number) -> Term:
        if (name := re.sub(r"[²³^].*", "", tree.unit)) in self.known or name in ("pi", "π"):
            raise StudyError(
                f"{quoted(tree.source)} is unclear, as {name} is also a name here. To multiply, write {tree.digits}*{name}; "
                "for a number with that unit, add an input without uncertainty."
            )
        number = quantity(f"{tree.digits} {tree.unit}")
        return Term.measured(as_node(number.si), number.unit)

    def _name(self, name: str) -> Term:
        if name in self.known:
            return self.known[name]
        if name in ("pi", "π"):
            return Term(as_node(math.pi), sense=Sense.PI)
        if name in FUNCTIONS:
            raise StudyError(f"{name} is a function. Write {name}({FUNCTIONS[name].parameters}).")
        raise StudyError(f"unknown name {quoted(name)}.{suggestion(name, self.known)}")

    def _product(self, a: Term, mark: str, b: Term, source: str) -> Term:
        sign = 1 if mark == "*" else -1
        dimension = tuple(round(p + sign * q, 9) + 0.0 for p, q in zip(a.dimension, b.dimension, strict=True))
        senses = {a.sense, b.sense}
        if senses == {Sense.ANGLE, Sense.PI} and mark == "*":
            self.warnings.append(
                "A formula multiplies an angle by pi. Angles with a unit are already in radians there, "
                "and need no conversion."
            )
        if senses <= {Sense.BARE, Sense.PI}:
            sense = Sense.PI if Sense.PI in senses else Sense.BARE
        elif len(senses) == 2 and Sense.PI not in senses and a.dimension == b.dimension == NO_DIMENSION:
            sense = Sense.ANGLE if Sense.ANGLE in ({a.sense} if mark == "/" else senses) else Sense.DERIVED
        else:
            sense = Sense.DERIVED
        celsius = 0.0
        if b.node.op == Op.CONSTANT and b.node.number and b.dimension == NO_DIMENSION:
            celsius = a.celsius * b.node.number if mark == "*" else a.celsius / b.node.number
        elif a.node.op == Op.CONSTANT and mark == "*" and a.dimension == NO_DIMENSION:
            celsius = b.celsius * a.node.number
        return Term(a.node * b.node if mark == "*" else a.node / b.node, dimension, sense, _epochs(a, b), celsius)

    def _call(self, call: Call) -> Term:
        name = ALIASES.get(call.function, call.function)
        if name not in FUNCTIONS:
            hint = f" To multiply, write {name}*(...)." if name in self.known else suggestion(name, FUNCTIONS)
            raise StudyError(f"a formula has no function {quoted(name)}.{hint}")
        takes, parameters, build = FUNCTIONS[name]
        needed, given = parameters.removesuffix(", ...").count(",") + 1, len(call.arguments)
        if given < needed or (given > needed and not parameters.endswith("...")):
            raise StudyError(
                f"{quoted(call.source)} has {given} argument{'s' * (given > 1)}. Write {name}({parameters})."
            )
        terms = [self.term(argument) for argument in call.arguments]
        first = terms[0]
        if takes is Takes.SERIES:
            if not first.epochs:
                raise StudyError(f"{name} needs a series, but no input in {quoted(call.source)} has epochs.")
            celsius = first.celsius * (first.epochs if name == "sum" else 1)
            return replace(first, node=build(first.node, first.epochs), epochs=0, celsius=celsius)

        node, epochs = build(*(term.node for term in terms)), _epochs(*terms)
        if takes is Takes.SQUARE:
            return replace(_power(first, "^", Term(as_node(0.5)), ""), node=node)
        alike = {Takes.ALIKE: given, Takes.ALIKE_TO_ANGLE: given, Takes.POINTS_AND_ANGLES: given - 2}.get(takes, 0)
        for term, argument in zip(terms[1:alike], call.arguments[1:alike], strict=True):
            first = _alike(first, term, argument.source)
        for term, argument in zip(terms[alike:], call.arguments[alike:], strict=True):
            if term.dimension != NO_DIMENSION:
                wanted = "an angle" if takes in (Takes.ANGLE, Takes.POINTS_AND_ANGLES) else "a number without a unit"
                raise StudyError(
                    f"wrong dimension: {name} takes {wanted}, but {quoted(argument.source)} is {describe(term.si_unit)}."
                )
        if takes in (Takes.ALIKE, Takes.POINTS_AND_ANGLES):
            return replace(first, node=node, epochs=epochs)
        bare = first.sense is Sense.BARE and name != "azimuth"
        if takes in (Takes.NUMBER_TO_ANGLE, Takes.ALIKE_TO_ANGLE):
            # In a study of bare numbers atan(x) + 1 is plain mathematics, not a forgotten unit.
            return Term(node, NO_DIMENSION, Sense.PI if bare or first.sense is Sense.PI else Sense.ANGLE, epochs)
        return Term(node, NO_DIMENSION, Sense.BARE if first.sense in (Sense.BARE, Sense.PI) else Sense.DERIVED, epochs)


def _epochs(*terms: Term) -> int:
    lengths = sorted({term.epochs for term in terms} - {0})
    if len(lengths) > 1:
        raise StudyError(f"series of {lengths[0]} and {lengths[1]} epochs cannot be combined epoch by epoch.")
    return lengths[0] if lengths else 0


def _alike(a: Term, b: Term, source: str) -> Term:
    """What two terms that must measure the same have in common. A bare zero fits anything."""
    for zero, other in ((a, b), (b, a)):
        if zero.node is ZERO and zero.sense is Sense.BARE:
            return other
    if a.dimension != b.dimension:
        raise StudyError(
            f"the dimensions differ: {quoted(source)} is {describe(b.si_unit)}, but stands beside {describe(a.si_unit)}."
            + (" Give the number a unit, as in '5 m'." if Sense.BARE in (a.sense, b.sense) else "")
        )
    if {a.sense, b.sense} == {Sense.ANGLE, Sense.BARE}:
        raise StudyError(
            f"at {quoted(source)} an angle meets a bare number, which would count as radians. "
            "Give the number its unit, as in '200 gon', '180 deg' or '1 rad', or use pi."
        )
    return replace(a, sense=max(a.sense, b.sense, key=lambda sense: sense.value))


def _sum(a: Term, mark: str, b: Term, source: str) -> Term:
    common = _alike(a, b, source)
    for warm, other in ((a, b), (b, a)):
        if warm.celsius and not other.celsius and other.node.op == Op.CONSTANT and mark == "+":  # noqa: SIM102
            if abs(other.node.number - 273.1) < 0.2:
                raise StudyError("a temperature in °C is already in kelvin inside a formula; do not add 273.15 K.")
    node = a.node + b.node if mark == "+" else a.node - b.node
    return replace(
        common, node=node, epochs=_epochs(a, b), celsius=a.celsius + (b.celsius if mark == "+" else -b.celsius)
    )


def _power(a: Term, mark: str, b: Term, source: str) -> Term:
    if b.dimension != NO_DIMENSION:
        raise StudyError(f"wrong dimension: the exponent {quoted(source)} is {describe(b.si_unit)}.")
    if a.dimension != NO_DIMENSION and (b.node.op != Op.CONSTANT or abs(b.node.number) > 100):
        raise StudyError(f"a quantity with a unit needs a small, plain number as its exponent, not {quoted(source)}.")
    dimension = tuple(round(power * b.node.number, 9) + 0.0 if power else 0.0 for power in a.dimension)
    sense = Sense.BARE if {a.sense, b.sense} <= {Sense.BARE, Sense.PI} else Sense.DERIVED
    return Term(a.node**b.node, dimension, sense, _epochs(a, b))
