"""The [unknowns] of a study: each one's start value and unit."""

import math
from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from ...core.arrays import Floats
from ...core.mistakes import StudyError, at
from ...models.equations.dimensions import units_for
from ...models.formula.program import Declared
from ...quantities.numbers import Quantity, quantity
from ...quantities.units import unit


def _start(given: object) -> Quantity:
    """Its number is NaN if it is to be guessed: where the entry is empty, or a unit alone."""
    if isinstance(given, str) and not given.strip().startswith(tuple("0123456789+-−.")):
        with suppress(StudyError):
            return Quantity(math.nan, unit(given))
    return quantity(given)


def read_unknowns(
    stated: Mapping[str, object], names: list[str], equations: tuple[str, ...], variables: tuple[Declared, ...]
) -> tuple[tuple[Declared, ...], Floats]:
    """And their start values in SI units. One without a unit takes that which the equations ask for."""
    starts = {}
    for name in names:
        with at(f"unknowns.{name}"):
            starts[name] = _start(stated.get(name, ""))
    known = variables + tuple(Declared(name, start.unit, 0) for name, start in starts.items() if start.unit.symbol)
    found = units_for(equations, known, tuple(name for name, start in starts.items() if not start.unit.symbol))
    starts = {name: Quantity(start.number, found.get(name, start.unit)) for name, start in starts.items()}
    return tuple(Declared(name, one.unit, 0) for name, one in starts.items()), np.array([s.si for s in starts.values()])
