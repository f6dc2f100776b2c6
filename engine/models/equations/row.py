"""What one row adds to a step of the adjustment, as a graph. kernels/equations/gauss_helmert.py has the equations.

As a graph, the algebra of a row skips every zero of B and Σ, and no equation needs a kernel of its own.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...kernels.equations.gauss_helmert import Rows
from ...kernels.formula.tape import Op
from ..formula.graph import ZERO, Node, as_node, leaf, rebuild
from ..formula.tape import InPlace, Tape
from .system import System, dot, slot, slots_under

STIFFENING = (
    1 + 1e-12
)  # on the diagonal of B·Σ·Bᵀ, which is singular where equations share their one uncertain variable

Cells = tuple[tuple[int, int], ...]


class RowTape(NamedTuple):
    """It is given l̂, x, l and the constants: Σ's cells, the inverses on its diagonal, and a floor for each equation.

    It gives the new l̂, A, w, the weights and the unrest.
    """

    tape: Tape
    in_place: InPlace
    at: Rows


class _Linearised(NamedTuple):
    adjusted: list[Node]
    design: list[list[Node]]
    misclosures: list[Node]
    weights: list[Node]


def _linearised(
    system: System, about: list[Node], observed: list[Node], covariance: list[list[Node]], floors: list[Node]
) -> _Linearised:
    """With B·Σ·Bᵀ = L·D·Lᵀ, the design and the misclosures come multiplied by L⁻¹, and the weights are D⁻¹."""
    width, count = len(observed), len(floors)
    moved = dict(zip(system.slots, about, strict=False))
    graphs = [node for f, slopes in zip(system.misclosures, system.slopes, strict=True) for node in (f, *slopes)]
    copies = iter(rebuild(graphs, lambda node, _: moved.get(node)))
    offsets = [ZERO if given is start else given - start for given, start in zip(observed, about, strict=True)]
    conditions, gains, sides = [], [], []
    for _ in range(count):
        value, *slopes = (next(copies) for _ in range(1 + len(system.slots)))
        conditions.append(slopes[:width])
        gains.append([dot(row, slopes[:width]) for row in covariance])
        sides.append([*slopes[width:], value + dot(slopes[:width], offsets)])

    lower: list[list[Node]] = []
    weights: list[Node] = []
    for e in range(count):
        scaled: list[Node] = []  # this row of L·D
        for k in range(e):
            scaled.append(dot(conditions[e], gains[k]) - dot(scaled, lower[k]))
        lower.append([dot([entry], [weight]) for entry, weight in zip(scaled, weights, strict=True)])
        variance = dot(conditions[e], gains[e])
        weights.append(
            1 / (dot([variance], [as_node(STIFFENING if count > 1 else 1)]) + floors[e] - dot(scaled, lower[e]))
        )
        sides[e] = [entry - dot(lower[e], [side[k] for side in sides[:e]]) for k, entry in enumerate(sides[e])]
    multipliers: list[Node] = []
    for e in reversed(range(count)):
        multipliers.insert(0, weights[e] * sides[e][-1] - dot([row[e] for row in lower[e + 1 :]], multipliers))
    adjusted = [given - dot([gain[j] for gain in gains], multipliers) for j, given in enumerate(observed)]
    return _Linearised(adjusted, [side[:-1] for side in sides], [side[-1] for side in sides], weights)


@lru_cache(64)
def row_tape(system: System, cells: Cells, has_floors: bool) -> RowTape:
    """`cells` are those of Σ, on and above its diagonal, that are not zero in every row."""
    width, size, count = len(system.variables), len(system.unknowns), len(system.misclosures)
    uncertain = [j for j, k in cells if j == k]
    given = [slot(k) for k in range(2 * width + size + len(cells) + len(uncertain) + count * has_floors)]
    observed, constants = given[width + size :][:width], iter(given[2 * width + size :])
    covariance = [[ZERO] * width for _ in range(width)]
    for j, k in cells:
        covariance[j][k] = covariance[k][j] = next(constants)
    inverses, floors = [next(constants) for _ in uncertain], list(constants) or [ZERO] * count

    about, unrest = observed, ZERO
    slopes = [row[k] for row in system.slopes for k in (*uncertain, *range(width, width + size))]
    if slots_under(slopes) & set(uncertain):
        # The unknowns have moved since l̂ was found. Following them first saves half of the rounds.
        before = [given[j] if j in uncertain else observed[j] for j in range(width)]
        about = _linearised(system, before, observed, covariance, floors).adjusted
    row = _linearised(system, about, observed, covariance, floors)
    if about is not observed:
        unrest = dot([(row.adjusted[j] - about[j]) ** 2 for j in uncertain], inverses)
    roots = [*row.adjusted, *(entry for line in row.design for entry in line), *row.misclosures, *row.weights, unrest]

    of_values = rebuild(roots, lambda node, _: leaf(Op.VALUE, node.number) if node.op == Op.ERROR else None)
    in_place = Tape(of_values).in_place(len(given))
    adjusted, unknowns, observed_at, constants_at = np.split(in_place.values, np.cumsum([width, size, width]))
    new, design, misclosures, weights, last = np.split(in_place.roots, np.cumsum([width, count * size, count, count]))
    design = design.reshape(count, size)
    at = Rows(observed_at, adjusted, unknowns, constants_at, new, design, misclosures, weights, int(last[0]))
    return RowTape(Tape(roots), in_place, at)
