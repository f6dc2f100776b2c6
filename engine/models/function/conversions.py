"""Functions that convert units themselves, out of habit. Their numbers would be converted twice, and look right.

Each sign is one that a correct function hardly ever gives, as the function is refused for it.
"""

import dis
import inspect
import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from itertools import pairwise
from typing import Any

from ...core.mistakes import StudyError, quoted
from ...quantities.units import Unit
from ..formula.terms import PER_RADIAN
from .tracer import Traced

_AFTER_HALF_TURN = ("*", "pi", "np", "numpy", "math")  # as in x * 200 / pi and 200 / np.pi, but not radians(180)
_COLDEST = 100.0  # kelvin; no survey is that cold, and most numbers in °C or differences lie below


def _is_among(number: object, usual: list[float]) -> bool:
    return isinstance(number, int | float) and any(math.isclose(abs(number), one, rel_tol=0.002) for one in usual)


def _instructions(function: Callable[..., Any]) -> list[dis.Instruction]:
    """Empty for compiled code."""
    code = getattr(inspect.unwrap(function), "__code__", None)
    return [one for one in dis.get_instructions(code) if one.opname != "PUSH_NULL"] if code else []


def _knows_degrees(function: Callable[..., Any]) -> bool:
    """Whether it names a conversion from radians, holds a number for one, or multiplies by 180 or 200."""
    steps = _instructions(function)
    named = [one.argval for one in steps if one.opname.startswith("LOAD")]
    with suppress(TypeError, ValueError):
        outer = inspect.getclosurevars(function)
        named += [*outer.nonlocals.values(), *outer.globals.values()]
    return (
        any(one.argval in ("degrees", "rad2deg") for one in steps)
        or any(_is_among(one, PER_RADIAN) for one in named)
        or any(one.argval in (180, 200) and after.argrepr in _AFTER_HALF_TURN for one, after in pairwise(steps))
    )


def _last_factors(step: Traced) -> Iterator[float]:
    """The constants by which a value is scaled in its last step, its last two, and so on."""
    factor = 1.0
    while step.op in ("*", "/"):
        left, right = (float(one.detail) if one.op in ("constant", "number") else 0.0 for one in step.operands)
        if right:
            step, factor = step.operands[0], factor * right if step.op == "*" else factor / right
        elif left and step.op == "*":
            step, factor = step.operands[1], factor * left
        else:
            return
        yield factor


def _not_in_radians(name: str, unit: Unit) -> StudyError:
    cause = f"it converts the output {quoted(name)} from radians, but must return radians. Leave the conversion out:"
    return StudyError(f"{cause} units alone has it reported in {unit.symbol}.", "f")


def check_traced(outputs: Mapping[str, Traced], units: Mapping[str, Unit]) -> None:
    for name, unit in units.items():
        if unit.is_angle and any(_is_among(factor, PER_RADIAN) for factor in _last_factors(outputs[name])):
            raise _not_in_radians(name, unit)


def check_outputs(function: Callable[..., Any], values: Mapping[str, float], units: Mapping[str, Unit]) -> None:
    for name, unit in units.items():
        # A sum of angles may pass a full turn too, so that alone is no sign.
        if unit.is_angle and abs(values[name]) > 2.01 * math.pi and _knows_degrees(function):
            raise _not_in_radians(name, unit)
        if unit.offset and values[name] < _COLDEST:
            cause = f"the output {quoted(name)} would be {unit.express(values[name]):.5g} {unit.symbol}."
            raise StudyError(f"{cause} Return a temperature in kelvin. For a difference, state the unit K.", "f")


def check_inputs(function: Callable[..., Any], units: Mapping[str, Unit]) -> None:
    """Looks for `radians(z)` of an angle z that the function has not assigned anew."""
    steps, angles = _instructions(function), {name for name, unit in units.items() if unit.is_angle}
    for step in steps:
        if step.opname.startswith("STORE"):  # one step may name two variables
            angles -= set(step.argval) if isinstance(step.argval, tuple) else {step.argval}
    for called, argument, after in zip(steps, steps[1:], steps[2:], strict=False):
        if called.argval in ("radians", "deg2rad") and argument.argval in angles and "CALL" in after.opname:
            cause = f"it converts the input {quoted(argument.argval)} to radians, but gets it in radians already."
            raise StudyError(f"{cause} Leave {called.argval}() out.", "f")
