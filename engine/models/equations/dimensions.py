"""The units of unknowns that state none, from those of the variables: in s = v * t they follow for v."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from itertools import product

import numpy as np

from ...core.arrays import Floats
from ...core.mistakes import StudyError
from ...quantities.numbers import quantity
from ...quantities.units import BARE, NO_DIMENSION, Unit, si_unit, unit
from ..formula.functions import ALIASES, FUNCTIONS, Takes
from ..formula.parser import Call, Chain, Name, Negative, Number, Tree
from ..formula.program import Declared
from .system import trees_of

# An angle counts as one more base. So does the logarithm of a unit's size, which then tells mm from m.
_BASES, _ANGLE, _SIZE = len(NO_DIMENSION) + 2, -2, -1


def _powers(of: Unit) -> Floats:
    return np.array([*of.dimension, of.is_angle, np.log(of.factor)], float)


def _plain_number(tree: Tree) -> float | None:
    match tree:
        case Number(unit=""):
            with suppress(ValueError):
                return float(tree.digits)
        case Negative() if (number := _plain_number(tree.operand)) is not None:
            return -number
        case Chain(rest=(("/", divisor),)) if (above := _plain_number(tree.first)) and (
            below := _plain_number(divisor)
        ):
            return above / below
    return None


class _Demands:
    """A dimension is a row: the powers of the unknowns' dimensions, then those of the bases. Each demand is zero."""

    def __init__(self, known: Mapping[str, Unit], unknowns: Sequence[str]) -> None:
        self._none = np.zeros(len(unknowns) + _BASES)
        self._of_name = dict(zip(unknowns, np.eye(len(unknowns), len(self._none)), strict=True))
        self._of_name |= {name: self._of_unit(one) for name, one in known.items()}
        self.rows: list[Floats] = [self._none]
        self.of_angles: list[Floats] = [self._none]  # a function may take an angle as well as a number

    def _of_unit(self, one: Unit) -> Floats:
        return np.append(self._none[:-_BASES], _powers(one))

    def alike(self, trees: Sequence[Tree]) -> Floats:
        first, *others = [self.of(tree) for tree in trees if _plain_number(tree) != 0] or [self._none]
        self.rows += [other - first for other in others]
        self.of_angles += [other - first for other in others]
        return first

    def of(self, tree: Tree) -> Floats:
        match tree:
            case Name():
                return self._of_name.get(tree.source, self._none)
            case Number():
                with suppress(StudyError):
                    return self._of_unit(quantity(f"{tree.digits} {tree.unit}").unit)
            case Negative():
                return self.of(tree.operand)
            case Chain(rest=(("^", exponent),)):
                if (power := _plain_number(exponent)) is not None:
                    return power * self.of(tree.first)
                self.rows += [self.of(tree.first), self.of(exponent)]
            case Chain() if tree.rest[0][0] not in "*/":  # a sum or a comparison
                return self.alike([tree.first, *(operand for _, operand in tree.rest)])
            case Chain():
                return self.of(tree.first) + sum(self.of(one) * (1 if mark == "*" else -1) for mark, one in tree.rest)
            case Call() if function := FUNCTIONS.get(ALIASES.get(tree.function, tree.function)):
                return self._of_call(function.takes, tree.arguments)
        return self._none

    def _of_call(self, takes: Takes, arguments: Sequence[Tree]) -> Floats:
        if takes in (Takes.CHOICE, Takes.ANYTHING):
            self.of(arguments[0])
            return self.alike(arguments[1:])
        if takes is Takes.CORNERS:
            return 2 * self.alike(arguments)
        first = self.alike(arguments[:-2] if takes is Takes.POINTS_AND_ANGLES else arguments)
        if takes in (Takes.ANGLE, Takes.NUMBER, Takes.NUMBER_TO_ANGLE):
            self.rows.append(first)
        if takes in (Takes.NUMBER_TO_ANGLE, Takes.ALIKE_TO_ANGLE):
            return self._of_unit(unit("rad"))
        return self._none if takes in (Takes.ANGLE, Takes.NUMBER) else first / 2 if takes is Takes.SQUARE else first


def _solved(rows: list[Floats], count: int) -> Floats:
    """Where the demands leave a choice, as between a and b in a * b, the later unknowns get no dimension."""
    matrix, sides = np.split(np.array(rows), [count], axis=1)
    ranks = [np.linalg.matrix_rank(matrix[:, : k + 1]) for k in range(count)]
    needed, powers = np.flatnonzero(np.diff(ranks, prepend=0)), np.zeros((count, _BASES))
    powers[needed] = np.linalg.lstsq(matrix[:, needed], -sides)[0]
    return powers.round(3) + 0.0


def _unit_of(powers: Floats, units: list[Unit]) -> Unit:
    """Made of the variables' own units where it can be, as mm/day is."""
    powers, size = powers[:_SIZE], powers[_SIZE]
    if not powers.any():
        return BARE

    def with_powers(wanted: Floats) -> list[Unit]:
        return [one for one in dict.fromkeys(units) if (_powers(one)[:_SIZE] == wanted).all() and not one.offset]

    choices = []
    for base, power in zip(np.eye(len(powers))[powers != 0], powers[powers != 0].tolist(), strict=True):
        symbols = [one.symbol for one in with_powers(base)][:3] or [
            "rad" if base[-1] else si_unit(tuple(base[:-1])).symbol
        ]
        choices.append([(power > 0, symbol if abs(power) == 1 else f"{symbol}^{abs(power):g}") for symbol in symbols])
    candidates = with_powers(powers)
    for parts in product(*choices):
        above = "*".join(symbol for is_above, symbol in parts if is_above) or "1"
        with suppress(StudyError):
            candidates.append(unit("/".join([above, *(symbol for is_above, symbol in parts if not is_above)])))
    if not candidates:
        return si_unit(tuple(powers[:-1].tolist()))
    return min(candidates, key=lambda one: round(abs(np.log(one.factor) - size), 2))


@lru_cache(64)
def units_for(equations: tuple[str, ...], known: tuple[Declared, ...], unknowns: tuple[str, ...]) -> dict[str, Unit]:
    """Where no units fit, the check of the equations names the place."""
    if not unknowns or not any(one.unit.symbol for one in known):
        return dict.fromkeys(unknowns, BARE)
    demands = _Demands({one.name: one.unit for one in known}, unknowns)
    for sides in trees_of(equations):
        demands.alike(sides)
    powers = _solved(demands.rows, len(unknowns))
    of_angles = _solved(demands.of_angles, len(unknowns))
    powers[:, _ANGLE] = of_angles[:, _ANGLE].round()
    powers[:, _SIZE] = np.where(powers[:, _ANGLE] != 0, of_angles[:, _SIZE], powers[:, _SIZE])
    return {name: _unit_of(row, [one.unit for one in known]) for name, row in zip(unknowns, powers, strict=True)}
