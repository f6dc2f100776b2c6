"""The dimension of every step of a trace, with those of its bare constants solved for.

A step's dimension is linear in those of the constants. Each sum, comparison, function and stated unit is an equation,
and Gauss elimination solves them. A constant that they leave free is a pure number.
"""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import TypeAlias

from ...core.mistakes import StudyError, quoted
from ...quantities.units import NO_DIMENSION, Dimension, Unit, describe, si_unit
from .source_lines import in_brackets
from .tracer import Traced

Form: TypeAlias = dict[int, Fraction]
"""The power of each constant, by its place in the trace, and of each base dimension, by −1, −2 and so on."""

_KEEPING = ("+", "-", "min", "max", "hypot", "abs", "negative", "mean", "sum", "std", "epoch", "floor")
_ALIKE = ("+", "-", "min", "max", "hypot", "atan2", "azimuth")


def alike(step: Traced) -> list[tuple[Traced, ...]]:
    """The sets of its operands that must measure the same."""
    if step.op == "where":
        return [step.operands[:2], step.operands[2:]]
    return [step.operands] if step.op in _ALIKE else []


def takes_plain_number(step: Traced) -> bool:
    """Whether its first operand counts by its number in SI units, if it has a unit: log(a) − log(b) is sound."""
    return step.op in ("log", "log10", "log2", "floor") or (step.op == "^" and step.operands[1].op != "constant")


def _exact(power: float) -> Fraction:
    return Fraction(power).limit_denominator(10**6)


def _form(dimension: Dimension) -> Form:
    return {-1 - k: _exact(power) for k, power in enumerate(dimension) if power}


def _plus(a: Form, b: Form, factor: Fraction | int = 1) -> Form:
    total = dict(a)
    for key, power in b.items():
        total[key] = total.get(key, 0) + factor * power
    return {key: power for key, power in total.items() if power}


def _is_round(number: float) -> bool:
    """As the 2, the ½ and the π of a formula, which seldom have a unit."""
    return not number or any(abs(one) <= 10 and one % 1 == 0 for one in (number, 1 / number, 4 * number / math.pi))


class _Equations:
    def __init__(self, steps: Sequence[Traced]) -> None:
        self._solved: dict[int, Form] = {}
        # Where there is a choice, the unit goes to a constant that is added, though not to the 1 of d * (1 + k * t);
        # or else to one that is not round, to a divisor, and to the first.
        added = {one.place for step in steps for group in alike(step) for one in group}
        divisors = {step.operands[1].place for step in steps if step.op == "/"}
        self._rank = {
            place: (abs(number) != 1, place in added, not _is_round(number), place in divisors, -place)
            for place, number in ((step.place, step.detail) for step in steps if step.op == "constant")
        }

    def reduced(self, form: Form) -> Form:
        while (key := next((key for key in form if key in self._solved), None)) is not None:
            form = _plus(form, self._solved[key], form[key])
        return form

    def holds(self, a: Form, b: Form) -> bool:
        """Make the two equal, if the equations so far allow it."""
        difference = self.reduced(_plus(a, b, -1))
        if not (unknown := [key for key in difference if key >= 0]):
            return not difference
        pivot = max(unknown, key=self._rank.__getitem__)
        self._solved[pivot] = _plus({}, difference, -1 / difference[pivot])
        return True

    def dimension(self, form: Form) -> Dimension:
        form = self.reduced(form)
        return tuple(float(form.get(-1 - k, 0)) for k in range(len(NO_DIMENSION)))

    def words(self, form: Form) -> str:
        return describe(si_unit(self.dimension(form)))


def _form_of(step: Traced, of: Sequence[Form], inputs: Mapping[str, Unit]) -> Form:
    """`of` holds those of its operands."""
    match step.op:
        case "input":
            return _form(inputs[step.detail].dimension)
        case "constant":
            return {step.place: Fraction(1)}
        case "*" | "/":
            return _plus(of[0], of[1], 1 if step.op == "*" else -1)
        case "^" if not takes_plain_number(step):
            return _plus({}, of[0], _exact(step.operands[1].detail))
        case "sqrt":
            return _plus({}, of[0], Fraction(1, 2))
        case "where":
            return of[2]
    return of[0] if step.op in _KEEPING else {}


def _pure_operands(step: Traced) -> tuple[Traced, ...]:
    if step.op == "^":
        return step.operands[1:]
    is_free = step.op in (*_KEEPING, *_ALIKE, "*", "/", "sqrt", "where", "sign") or takes_plain_number(step)
    return () if is_free else step.operands


def solve(
    steps: Sequence[Traced], inputs: Mapping[str, Unit], outputs: Mapping[str, Traced], units: Mapping[str, Unit]
) -> dict[int, Dimension]:
    """By each step's place. `units` are those that are stated for outputs."""
    equations, forms = _Equations(steps), dict[int, Form]()
    remedy = "If that is meant, multiply by 1.0, which takes the unit that it needs."
    for step in steps:
        forms[step.place] = equations.reduced(_form_of(step, [forms[one.place] for one in step.operands], inputs))
        for first, *others in ([forms[one.place] for one in group] for group in alike(step)):
            for other in others:
                if not equations.holds(first, other):
                    differ = f"{equations.words(other)} stands beside {equations.words(first)}"
                    raise StudyError(f"the dimensions differ{in_brackets(step.line)}: {differ}. {remedy}", "f")
        for form in (forms[one.place] for one in _pure_operands(step)):
            if not equations.holds(form, {}):
                taker = "an exponent is" if step.op == "^" else f"{step.op} takes"
                wrong = f"{taker} an angle or a pure number, and not {equations.words(form)}"
                raise StudyError(f"wrong dimension{in_brackets(step.line)}: {wrong}. {remedy}", "f")
    for name, unit in units.items():
        if not equations.holds(form := forms[outputs[name].place], _form(unit.dimension)):
            cause = f"f gives {equations.words(form)}, but the unit {quoted(unit.symbol)} is for {describe(unit)}."
            raise StudyError(cause, f"units.{name}")
    for step in filter(takes_plain_number, steps):
        equations.holds(forms[step.operands[0].place], {})
    return {place: equations.dimension(form) for place, form in forms.items()}
