"""A trace as the text of formulas: the [let] and [outputs] of a study file."""

import math
import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from enum import IntEnum
from fractions import Fraction
from itertools import count
from typing import NamedTuple

from ...kernels.formula.tape import Op
from ...quantities.units import NO_DIMENSION, Dimension, Unit
from ..formula.functions import FUNCTIONS
from ..formula.graph import leaf
from ..formula.parser import NAME, parse
from ..formula.terms import Builder, Sense, Term
from . import dimensions
from .tracer import Traced

_LONGEST = 100  # characters of a part, beyond which it gets a name
_BASE_UNITS = ("m", "kg", "s", "K", "A")
_SPELT_OUT = {"m": "metre", "kg": "kilogram", "s": "second", "K": "kelvin", "A": "ampere", "rad": "radian"}
_ZERO_CELSIUS = 273.15


class _Binding(IntEnum):
    SUM = 0
    PRODUCT = 1
    POWER = 2
    ATOM = 3


class _Part(NamedTuple):
    text: str
    binding: _Binding
    term: Term  # what the formula language makes of it

    def within(self, binding: int) -> "_Part":
        return self if self.binding >= binding else _Part(f"({self.text})", _Binding.ATOM, self.term)


class Written(NamedTuple):
    let: dict[str, str]
    outputs: dict[str, dict[str, str]]


def _variables(steps: Sequence[Traced], taken: Collection[str]) -> dict[int, str]:
    """The names that steps have in the function itself, by their places."""
    names: dict[str, int] = {}
    for frame in dict.fromkeys(step.line.frame for step in steps if step.line):
        for name, value in frame.f_locals.items():
            is_free = name not in (*taken, *FUNCTIONS, "pi", "π") and re.fullmatch(NAME, name)
            if is_free and isinstance(value, Traced) and value.trace is steps[0].trace and value.operands:
                names.setdefault(name, value.place)
    return {place: name for name, place in names.items()}


def _digits(number: float) -> str:
    return repr(number + 0.0).removesuffix(".0")


class _Writer:
    def __init__(self, names: Collection[str], dimension: Mapping[int, Dimension]) -> None:
        self._names, self._dimension = names, dimension
        self._builder = Builder({}, ())
        self.parts: dict[int, _Part] = {}

    def _joined(self, template: str, binding: _Binding, *parts: _Part) -> _Part:
        holders = [f"_{k}" for k in range(len(parts))]
        self._builder.known = {holder: part.term for holder, part in zip(holders, parts, strict=True)}
        term = self._builder.term(parse(template.format(*holders)))
        return _Part(template.format(*(part.text for part in parts)), binding, term)

    def _operation(self, a: _Part, mark: str, b: _Part) -> _Part:
        if mark == "^":
            return self._joined("{}^{}", _Binding.POWER, a.within(_Binding.ATOM), b.within(_Binding.ATOM))
        binding = _Binding.SUM if mark in "+-" else _Binding.PRODUCT
        b = b.within(_Binding.ATOM if b.text.startswith("-") else binding + 1)
        return self._joined(f"{{}} {mark} {{}}", binding, a.within(binding), b)

    def _symbol(self, unit: str) -> str:
        """In a formula, 5 s is unclear if s is a name too."""
        return _SPELT_OUT[unit] if unit in self._names else unit

    def _amount(self, number: float, unit: str = "") -> _Part:
        binding = _Binding.PRODUCT if number < 0 else _Binding.POWER if unit else _Binding.ATOM
        return self._joined(f"{_digits(number)} {unit}".rstrip(), binding)

    def _constant(self, number: float, dimension: Dimension) -> _Part:
        if dimension == NO_DIMENSION and "pi" not in self._names:
            for text, multiple in (("pi", 1), ("2 * pi", 2), ("pi / 2", 0.5)):
                if number == multiple * math.pi:
                    return self._joined(text, _Binding.ATOM if multiple == 1 else _Binding.PRODUCT)
        part = None
        for unit, power in zip(map(self._symbol, _BASE_UNITS), dimension, strict=True):
            if power % 1 or abs(power) > 9:
                exponent = Fraction(power).limit_denominator(10**6)
                factor = self._joined(f"(1 {unit})^({exponent})", _Binding.POWER)
                part = self._operation(part or self._amount(number), "*", factor)
            elif power and part:
                factor = self._amount(1.0, unit if abs(power) == 1 else f"{unit}^{abs(power):g}")
                part = self._operation(part, "*" if power > 0 else "/", factor)
            elif power:
                part = self._amount(number, unit if power == 1 else f"{unit}^{power:g}")
        return part or self._amount(number)

    def in_radians(self, step: Traced) -> _Part:
        """A formula refuses a bare number as an angle. In a function, it is in radians."""
        part, radian = self.parts[step.place], self._symbol("rad")
        if part.term.sense is not Sense.BARE:
            return part
        if step.op == "constant":
            return self._amount(step.detail, radian)
        return self._operation(part, "*", self._amount(1.0, radian))

    def _matched(self, step: Traced, group: Sequence[Traced]) -> list[_Part]:
        """Operands that measure the same."""
        parts = [self.parts[one.place] for one in group]
        if any(part.term.sense is Sense.ANGLE for part in parts):
            return list(map(self.in_radians, group))
        if step.op != "+" and any(part.term.celsius == 1 for part in parts):
            for k, one in enumerate(group):  # t − 293.15 K is a difference, which a formula knows only as t − 20 °C
                if one.op == "constant" and one.detail > _ZERO_CELSIUS - 100:
                    parts[k] = self._amount(round(one.detail - _ZERO_CELSIUS, 12), "°C")
        return parts

    def part(self, step: Traced) -> _Part:
        """Its operands are in `parts`."""
        if step.op in ("constant", "number"):
            return self._constant(step.detail, self._dimension[step.place])
        parts = [part for group in dimensions.alike(step) for part in self._matched(step, group)]
        parts = parts or [self.parts[one.place] for one in step.operands]
        if dimensions.takes_plain_number(step) and parts[0].term.dimension != NO_DIMENSION:
            unit = self._constant(1.0, parts[0].term.dimension)
            plain = self._applied(step, [self._operation(parts[0], "/", unit), *parts[1:]])
            return self._operation(plain, "*", unit) if step.op == "floor" else plain
        return self._applied(step, parts)

    def _applied(self, step: Traced, parts: list[_Part]) -> _Part:
        match step.op:
            case "+" | "-" | "*" | "/" | "^":
                return self._operation(parts[0], step.op, parts[1])
            case "negative":
                return self._joined("-{}", _Binding.PRODUCT, parts[0].within(_Binding.POWER))
            case "epoch":
                return self._joined(f"{{}}[{step.detail}]", _Binding.ATOM, parts[0])
            case "where":
                return self._joined(f"where({{}} {step.detail} {{}}, {{}}, {{}})", _Binding.ATOM, *parts)
        function = "floor" if step.op == "whole" else step.op
        return self._joined(f"{function}({', '.join(['{}'] * len(parts))})", _Binding.ATOM, *parts)


def _converts(step: Traced) -> bool:
    """Whether it may turn radians into another unit, as a factor of 63.66 does."""
    factors = [abs(one.detail) for one in step.operands if one.op in ("constant", "number")]
    return any((step.op == "*" and factor > 2) or (step.op == "/" and factor < 0.5) for factor in factors)


def written(
    steps: Sequence[Traced],
    dimension: Mapping[int, Dimension],
    inputs: Mapping[str, Unit],
    outputs: Mapping[str, Traced],
    units: Mapping[str, Unit],
) -> Written:
    """A part gets a name if it has one in the function, is used twice, or grows long."""
    reported = {step.place: name for name, step in reversed(list(outputs.items()))}
    named = _variables(steps, [*inputs, *outputs])
    taken = {*inputs, *outputs, *named.values()}
    numbered = (name for k in count(1) if (name := f"t{k}") not in taken)
    uses = Counter(one.place for step in steps for one in step.operands)
    uses.update(step.operands[0].place for step in steps if step.op == "epoch")  # only a name can have an index
    writer, formulas, converted = _Writer(taken, dimension), dict[str, str](), set[int]()
    for step in steps:
        if step.op == "input":
            term = Term.measured(leaf(Op.INPUT, step.place), inputs[step.detail], step.epochs)
            part = _Part(step.detail, _Binding.ATOM, term)
        else:
            part = writer.part(step)
        if part.term.sense is Sense.ANGLE and (_converts(step) or any(o.place in converted for o in step.operands)):
            converted.add(step.place)
        writer.parts[step.place] = part
        name = reported.get(step.place) or named.get(step.place, "")
        if step.operands and (name or uses[step.place] > 1 or len(part.text) > _LONGEST):
            if name in units and units[name].is_angle:
                part = writer.in_radians(step)
            formulas[name := name or next(numbered)] = part.text
            writer.parts[step.place] = _Part(name, _Binding.ATOM, part.term)

    entries = {}
    for name, step in outputs.items():
        part = writer.in_radians(step) if name in units and units[name].is_angle else writer.parts[step.place]
        entries[name] = {"formula": formulas.pop(name, part.text)}
        if name in units or step.place in converted:  # as radians, its trials would be brought within half a turn
            entries[name]["unit"] = units[name].symbol if name in units else "1"
    return Written(formulas, entries)
