"""Equations as graphs, with their derivatives. Nothing here depends on a value or a σ, so a slider reuses it all."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

from ...core.mistakes import StudyError, at, quoted
from ...kernels.formula.tape import Op
from ...quantities.units import Unit
from ..formula.calculus import along, gradient, rounding_bounds
from ..formula.graph import ONE, ZERO, Node, apply, in_order, leaf, rebuild
from ..formula.parser import Chain, Name, Tree, names, parse
from ..formula.program import Declared, Definition, builder_of
from ..formula.tape import Tape
from ..formula.terms import Sense

MOST_EQUATIONS = 30
MOST_UNKNOWNS = 30
MOST_VARIABLES = 60
MOST_OPERATIONS = 2_000


def sides_of(equation: str) -> tuple[Tree, Tree]:
    sides = re.split("(?<![<>])=", equation)
    if len(sides) != 2:
        raise StudyError(f"an equation has one =, as in 'y = a * exp(b * x)', and {quoted(equation)} does not.")
    with at("left side"):
        left = parse(sides[0])
    with at("right side"):
        return left, parse(sides[1])


def place_of(number: int, count: int) -> str:
    return f"equations.{number + 1}" if count > 1 else "equations"


def trees_of(equations: Sequence[str]) -> list[tuple[Tree, Tree]]:
    trees = []
    for number, equation in enumerate(equations):
        with at(place_of(number, len(equations))):
            trees.append(sides_of(equation))
    return trees


def names_in(equations: Sequence[str]) -> list[str]:
    """In the order in which they first stand."""
    used = (name for sides in trees_of(equations) for side in sides for name in names(side))
    return [name for name in dict.fromkeys(used) if name not in ("pi", "π")]


def slot(number: int) -> Node:
    """The leaf for one row of what a tape is given."""
    return leaf(Op.ERROR, number)


def _chained(outer: Node, inner: Node) -> Node:
    """At t = 0, √(t / tau) does not change with tau, although the root's slope is infinite."""
    return outer * inner if Op.CONSTANT in (outer.op, inner.op) else apply(Op.WEIGH, inner, outer)


def slots_under(nodes: Sequence[Node]) -> set[int]:
    return {int(node.number) for node in in_order(nodes) if node.op == Op.ERROR}


@dataclass(frozen=True, eq=False)
class System:
    """The graphs take the variables and then the unknowns, in SI units."""

    equations: tuple[str, ...]
    variables: tuple[Declared, ...]
    unknowns: tuple[Declared, ...]
    misclosures: list[Node]  # each equation's left side less its right
    units: list[Unit]  # of the misclosures
    targets: list[int]  # the variable that stands alone before each =; none unless all equations are of that form
    warnings: tuple[str, ...]

    @cached_property
    def slots(self) -> list[Node]:
        return [slot(k) for k in range(len(self.variables) + len(self.unknowns))]

    @cached_property
    def slopes(self) -> list[list[Node]]:
        """[B, A]: each equation's derivatives."""
        return list(map(self.slopes_of, self.misclosures))

    def slopes_of(self, node: Node) -> list[Node]:
        return gradient({node: ONE}, self.slots, _chained)

    @cached_property
    def tape(self) -> Tape:
        """The misclosures, their slopes, and how many machine epsilons rounding can move each misclosure."""
        bounds = rounding_bounds(self.misclosures, {one: apply(Op.ABS, one) for one in self.slots})
        return Tape([*self.misclosures, *(slope for row in self.slopes for slope in row), *bounds])

    @cached_property
    def plain_tape(self) -> Tape:
        """The misclosures alone."""
        return Tape(self.misclosures)

    @cached_property
    def hessian_tape(self) -> Tape:
        """The second derivatives of λᵀf. It is given λ last."""
        multipliers = [slot(len(self.slots) + e) for e in range(len(self.misclosures))]
        firsts = [dot(multipliers, column) for column in zip(*self.slopes, strict=True)]
        return Tape([second for one in self.slots for second in along(firsts, {one: ONE})])

    @cached_property
    def linear(self) -> list[int]:
        """Unknowns in which the equations are linear, all at once."""
        found: list[int] = []
        for k in range(len(self.variables), len(self.slots)):
            if not slots_under([row[j] for row in self.slopes for j in (*found, k)]) & {*found, k}:
                found.append(k)
        return [k - len(self.variables) for k in found]


def dot(first: Sequence[Node], second: Sequence[Node]) -> Node:
    return sum((a * b for a, b in zip(first, second, strict=True) if ZERO not in (a, b)), ZERO)


@lru_cache(64)
def compile_system(
    equations: tuple[str, ...],
    variables: tuple[Declared, ...],
    unknowns: tuple[Declared, ...],
    intermediates: tuple[Definition, ...] = (),
) -> System:
    for count, most, noun in (
        (len(variables), MOST_VARIABLES, "variables"),
        (len(unknowns), MOST_UNKNOWNS, "unknowns"),
    ):
        if count > most:
            raise StudyError(f"they have {count} {noun}; the limit is {most}.", "equations")
    builder, position = builder_of(variables + unknowns, intermediates), {v.name: k for k, v in enumerate(variables)}
    misclosures, units, targets = [], [], []
    for number, (left, right) in enumerate(trees_of(equations)):
        with at(place_of(number, len(equations))):
            term = builder.term(Chain(equations[number], left, (("-", right),)))
        # An azimuth starts again at north, so a direction that is read as 399 gon may meet one of 1 gon.
        turns = term.sense is Sense.ANGLE and any(node.op == Op.WRAP for node in in_order([term.node]))
        misclosures.append(apply(Op.WRAP, term.node, 0.0) if turns else term.node)
        if isinstance(left, Name) and left.source in position and left.source not in names(right):
            targets.append(position[left.source])
        alike = (one.unit for one in variables if one.unit.measures_like(term.si_unit))
        units.append(variables[targets[-1]].unit if len(targets) > number else next(alike, term.si_unit))
    if (size := len(in_order(misclosures))) > MOST_OPERATIONS:
        raise StudyError(f"they have {size:,} operations; the limit is {MOST_OPERATIONS:,}.", "equations")
    misclosures = rebuild(misclosures, lambda node, _: slot(int(node.number)) if node.op == Op.INPUT else None)
    targets = targets if len(set(targets)) == len(equations) else []
    return System(equations, variables, unknowns, misclosures, units, targets, tuple(dict.fromkeys(builder.warnings)))
