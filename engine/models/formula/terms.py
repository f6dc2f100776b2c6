"""Turns a formula's tree into a graph, checking dimensions, angles and epochs on the way."""

import math
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from enum import Enum, auto
from fractions import Fraction

from ...core.mistakes import StudyError, quoted, suggestion
from ...kernels.formula.tape import Op
from ...quantities.numbers import quantity
from ...quantities.rounding import counted
from ...quantities.units import NO_DIMENSION, Dimension, Unit, describe, si_unit, unit
from .functions import ALIASES, FUNCTIONS, OF_ONE_SERIES, Takes, compared
from .graph import ZERO, Node, apply, as_node
from .parser import BACKTICKS, COMPARISONS, EPOCH, Call, Chain, Name, Negative, Number, Tree, spelled

PER_RADIAN = [per_half_turn / math.pi for per_half_turn in (180, 200, 10_800, 200_000, 648_000, 2_000_000)]
# Textbook formulas divide by these to get radians or a plain ratio. Here the unit has already done that.
_CONVERSIONS = {
    "An angle": PER_RADIAN,
    "A value in ppm": [1e6],
    "A value in %": [100.0],
}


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
    converted: frozenset[str] = frozenset()  # the keys of _CONVERSIONS that its factors have already been through

    @classmethod
    def measured(cls, node: Node, unit_: Unit, epochs: int = 0) -> "Term":
        sense = Sense.ANGLE if unit_.is_angle else Sense.DERIVED if unit_.symbol else Sense.BARE
        converted = frozenset({"An angle" if unit_.is_angle else f"A value in {unit_.symbol}"} & set(_CONVERSIONS))
        return cls(node, unit_.dimension, sense, epochs, float(bool(unit_.offset)), converted)

    @property
    def si_unit(self) -> Unit:
        return unit("rad") if self.sense is Sense.ANGLE else si_unit(self.dimension)


class Builder:
    """`known` holds the terms that a formula may use; `names` are all that the study defines, known yet or not."""

    def __init__(self, known: Mapping[str, Term], names: Collection[str]) -> None:
        self.known = dict(known)
        self.names = {*known, *names}
        self.warnings: list[str] = []
        self.bare_angles: list[tuple[str, Node]] = []  # the calls whose angle has no unit, and that angle
        self.polygons: list[tuple[str, list[Term]]] = []  # the calls of polygon_area, and their coordinates

    def term(self, tree: Tree) -> Term:
        match tree:
            case Number():
                return self._number(tree)
            case Name():
                return self._name(tree.source)
            case Negative(operand=Number() as number):
                return self._number(number, "-")  # −5 °C is 268.15 K, not −278.15 K
            case Negative():
                term = self.term(tree.operand)
                return replace(term, node=-term.node, celsius=-term.celsius)
            case Call(arguments=(series, Number(digits=epoch))) if tree.function == EPOCH:
                return _at_epoch(self.term(series), int(epoch), tree.source)
            case Call():
                return self._call(tree)
            case Chain(rest=((mark, other),)) if mark in COMPARISONS:
                return _comparison(self.term(tree.first), mark, self.term(other), other.source)
            case Chain():
                term = self.term(tree.first)
                for mark, operand in tree.rest:
                    join = _sum if mark in "+-" else _power if mark == "^" else self._product
                    term = join(term, mark, self.term(operand), operand.source)
                return term

    def _number(self, tree: Number, sign: str = "") -> Term:
        if tree.unit and "." in tree.source and tree.source == tree.digits + tree.unit and self._is_name(tree):
            raise StudyError(f"{quoted(tree.source)} starts as a number does. {BACKTICKS.replace('17.x', tree.source)}")
        if (name := re.sub(r"[²³^].*", "", tree.unit)) in self.names or name in ("pi", "π"):
            raise StudyError(
                f"{quoted(tree.source)} is unclear, as {name} is also a name here. To multiply, write "
                f"{tree.digits}*{name}; for a number with that unit, add an input without uncertainty."
            )
        number = quantity(f"{sign}{tree.digits} {tree.unit}")
        return Term.measured(as_node(number.si), number.unit)

    def _is_name(self, tree: Number) -> bool:
        """Whether something like 17.x is meant as a name. 17.m is a length, unless the study has that name."""
        if tree.source in self.names or "." in tree.unit.partition("^")[0]:
            return True
        try:
            unit(tree.unit)
        except StudyError:
            return tree.digits.endswith(".")
        return False

    def _name(self, name: str) -> Term:
        if name in self.known:
            return self.known[name]
        if name in ("pi", "π"):
            return Term(as_node(math.pi), sense=Sense.PI)
        if name in FUNCTIONS:
            raise StudyError(f"{name} is a function. Write {name}({FUNCTIONS[name].parameters}).")
        raise StudyError(f"unknown name {quoted(name)}.{suggestion(name, sorted(map(spelled, self.names)))}")

    def _product(self, a: Term, mark: str, b: Term, source: str) -> Term:
        sign = 1 if mark == "*" else -1
        dimension = tuple(_fraction(p + sign * q) for p, q in zip(a.dimension, b.dimension, strict=True))
        senses = {a.sense, b.sense}
        if senses == {Sense.ANGLE, Sense.PI} and mark == "*":
            self.warnings.append(
                "A formula multiplies an angle by pi. Angles with a unit are already in radians there, "
                "and need no conversion."
            )
        for measured, constant in ((a, b), (b, a)):
            if constant.node.op == Op.CONSTANT and constant.sense in (Sense.BARE, Sense.PI):
                self._check_conversion(measured, abs(constant.node.number), divides=mark == "/" and constant is b)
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
        else:
            check_celsius(a, b)
            if mark == "*" and (a.celsius or b.celsius):
                self.warnings.append(
                    "A formula multiplies by a temperature in °C, which counts from absolute zero there: 5 °C is "
                    "278.15 K. If a difference is meant, give it in K."
                )
        node = a.node * b.node if mark == "*" else a.node / b.node
        # Dividing by 1 ppm gives the plain reading back, as an empirical formula needs it.
        converted = a.converted | b.converted if mark == "*" else a.converted - b.converted
        return Term(node, dimension, sense, _epochs(a, b), celsius, converted)

    def _check_conversion(self, term: Term, number: float, *, divides: bool) -> None:
        for kind in sorted(term.converted):
            divisor = number if divides or not number else 1 / number
            if any(math.isclose(divisor, usual, rel_tol=0.002) for usual in _CONVERSIONS[kind]):
                self.warnings.append(
                    f"{kind} is divided by {divisor:.6g} in a formula, but its unit has already converted it. "
                    "Leave that constant out, or the result is too small by that factor."
                )

    def _call(self, call: Call) -> Term:
        name = ALIASES.get(call.function, call.function)
        if name not in FUNCTIONS:
            hint = f" To multiply, write {name}*(...)." if name in self.names else suggestion(name, FUNCTIONS)
            raise StudyError(f"a formula has no function {quoted(name)}.{hint}")
        is_alone = len(call.arguments) == 1 and name in OF_ONE_SERIES
        takes, parameters, build = (OF_ONE_SERIES if is_alone else FUNCTIONS)[name]
        needed, given = parameters.removesuffix(", ...").count(",") + 1, len(call.arguments)
        if given < needed or (given > needed and not parameters.endswith("...")):
            raise StudyError(f"{quoted(call.source)} has {counted(given, 'argument')}. Write {name}({parameters}).")
        terms = [self.term(argument) for argument in call.arguments]
        first = terms[0]
        if takes is Takes.SERIES:
            if not first.epochs:
                hint = f" With 1 argument it takes one; else write {name}(x, y, ...)." if is_alone else ""
                raise StudyError(f"{name} needs a series, but no input in {quoted(call.source)} has epochs.{hint}")
            if name == "epoch":
                return Term(build(first.node, first.epochs), epochs=first.epochs)
            if name == "std" and first.epochs < 2:
                raise StudyError("std needs two epochs or more.")
            celsius = first.celsius * {"sum": first.epochs, "std": 0}.get(name, 1)
            return replace(first, node=build(first.node, first.epochs), epochs=0, celsius=celsius)

        if takes is Takes.CORNERS and given % 2:
            raise StudyError(f"{name} has {given} arguments, but each corner needs two: its x and its y.")
        node, epochs = build(*(term.node for term in terms)), _epochs(*terms)
        if takes is Takes.CHOICE:
            return replace(_branches(terms[1], terms[2], call.arguments[2].source), node=node, epochs=epochs)
        if takes is Takes.ANYTHING:
            if first.celsius:
                raise StudyError(f"a temperature counts from absolute zero here. Write {name}(t - 0 °C).")
            return Term(node, epochs=epochs)
        if name == "floor" and (first.dimension != NO_DIMENSION or first.sense is Sense.ANGLE):
            step = "1 gon" if first.sense is Sense.ANGLE else f"(1 {first.si_unit.symbol})"
            raise StudyError(
                f"floor takes a number without a unit, but {quoted(call.arguments[0].source)} is "
                f"{describe(first.si_unit)}. Divide by the step, as in floor(x / {step}) * {step}."
            )
        if takes is Takes.SQUARE:
            return replace(_power(first, "^", Term(as_node(0.5)), ""), node=node)
        alike = given if takes in (Takes.ALIKE, Takes.ALIKE_TO_ANGLE, Takes.CORNERS) else 0
        alike = given - 2 if takes is Takes.POINTS_AND_ANGLES else alike
        for term, argument in zip(terms[1:alike], call.arguments[1:alike], strict=True):
            first = _alike(first, term, argument.source)
        for term, argument in zip(terms[alike:], call.arguments[alike:], strict=True):
            if term.dimension != NO_DIMENSION:
                wanted = "an angle" if takes in (Takes.ANGLE, Takes.POINTS_AND_ANGLES) else "a number without a unit"
                found = f"{quoted(argument.source)} is {describe(term.si_unit)}"
                raise StudyError(f"wrong dimension: {name} takes {wanted}, but {found}.")
            if takes in (Takes.ANGLE, Takes.POINTS_AND_ANGLES) and term.sense is Sense.BARE:
                self.bare_angles.append((call.source, term.node))
        if takes is Takes.CORNERS:
            self.polygons.append((call.source, terms))
            return replace(_power(first, "^", Term(as_node(2)), ""), node=node, epochs=epochs)
        if takes in (Takes.ALIKE, Takes.POINTS_AND_ANGLES):
            return replace(first, node=node, epochs=epochs)
        bare = first.sense is Sense.BARE and name != "azimuth"
        if takes in (Takes.NUMBER_TO_ANGLE, Takes.ALIKE_TO_ANGLE):
            # In a study of bare numbers atan(x) + 1 is plain mathematics, not a forgotten unit.
            return Term(node, NO_DIMENSION, Sense.PI if bare or first.sense is Sense.PI else Sense.ANGLE, epochs)
        return Term(node, NO_DIMENSION, Sense.BARE if first.sense in (Sense.BARE, Sense.PI) else Sense.DERIVED, epochs)


def check_celsius(*terms: Term) -> None:
    """Refuse a sum or a multiple of Celsius temperatures, in which 273.15 K would count more than once."""
    if any(abs(term.celsius) > 1 + 1e-9 for term in terms):
        raise StudyError(
            "temperatures in °C are added or scaled here, but each counts from absolute zero: 20 °C + 1 °C is 567.3 K. "
            "Give a correction or a difference in K, and write (t - 0 °C) for the Celsius reading of t."
        )


def _fraction(power: float) -> float:
    """A dimension's power, kept so that three times a third is one."""
    if not abs(power) <= 1000:
        raise StudyError("the powers of the units grow beyond all use.")
    return power + 0.0 if power % 1 == 0 else float(Fraction(power).limit_denominator(10**6))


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
        hint = " Give the number a unit, as in '5 m'." if Sense.BARE in (a.sense, b.sense) else ""
        differ = f"{quoted(source)} is {describe(b.si_unit)}, but stands beside {describe(a.si_unit)}"
        raise StudyError(f"the dimensions differ: {differ}.{hint}")
    if {a.sense, b.sense} == {Sense.ANGLE, Sense.BARE}:
        remedy = "Give the number its unit, as in '200 gon', '180 deg' or '1 rad', or use pi."
        raise StudyError(f"at {quoted(source)} an angle meets a bare number, which would count as radians. {remedy}")
    return replace(a, sense=max(a.sense, b.sense, key=lambda sense: sense.value))


def _sum(a: Term, mark: str, b: Term, source: str) -> Term:
    common = _alike(a, b, source)
    for warm, other in ((a, b), (b, a)):
        zero_point = other.node.op == Op.CONSTANT and abs(other.node.number - 273.1) < 0.2
        if warm.celsius and not other.celsius and zero_point and mark == "+":
            raise StudyError("a temperature in °C is already in kelvin inside a formula; do not add 273.15 K.")
    node = a.node + b.node if mark == "+" else a.node - b.node
    celsius = a.celsius + (b.celsius if mark == "+" else -b.celsius)
    return replace(common, node=node, epochs=_epochs(a, b), celsius=celsius)


def _at_epoch(series: Term, epoch: int, source: str) -> Term:
    if not series.epochs:
        raise StudyError(f"{quoted(source)} asks for an epoch of what is no series. To multiply, use round brackets.")
    if not 1 <= epoch <= series.epochs:
        raise StudyError(f"there is no {quoted(source)}: its epochs count from 1 to {series.epochs:,}.")
    return replace(series, node=apply(Op.AT, series.node, epoch - 1), epochs=0)


def _branches(a: Term, b: Term, source: str) -> Term:
    """What two terms have in common of which either may stand for the other."""
    common = _alike(a, b, source)
    if any(abs(one.celsius - common.celsius) > 1e-9 for one in (a, b)) and any(one.node is ZERO for one in (a, b)):
        raise StudyError(f"at {quoted(source)} a temperature in °C meets a zero, which is 0 K here. Write 0 °C.")
    return replace(common, celsius=max(a.celsius, b.celsius, key=abs))


def _comparison(a: Term, mark: str, b: Term, source: str) -> Term:
    check_celsius(_branches(a, b, source))
    return Term(compared(a.node, mark, b.node), epochs=_epochs(a, b))


def _power(a: Term, mark: str, b: Term, source: str) -> Term:
    check_celsius(a)
    if b.dimension != NO_DIMENSION:
        raise StudyError(f"wrong dimension: the exponent {quoted(source)} is {describe(b.si_unit)}.")
    if a.dimension != NO_DIMENSION and (b.node.op != Op.CONSTANT or abs(b.node.number) > 100):
        raise StudyError(f"a quantity with a unit needs a small, plain number as its exponent, not {quoted(source)}.")
    dimension = tuple(_fraction(power * b.node.number) if power else 0.0 for power in a.dimension)
    sense = Sense.BARE if {a.sense, b.sense} <= {Sense.BARE, Sense.PI} else Sense.DERIVED
    return Term(a.node**b.node, dimension, sense, _epochs(a, b))
