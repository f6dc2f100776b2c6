"""A plane similarity transformation of uncorrelated points, for LANES trials at once.

    X = tx + a·x + b·y          r = (X, Y) less the right sides
    Y = ty − b·x + a·y          M = R·Σ_source·Rᵀ + Σ_target,  with R = [[a, b], [−b, a]]

The design matrix of a point is A = [[1, 0, x, y], [0, 1, y, −x]], and each round solves (ΣAᵀM⁻¹A)·δξ = ΣAᵀM⁻¹r for
ξ = (tx, ty, a, b). Rofatto et al. (2019) weigh by the target alone, and then one round is exact.

It is the iteration of squares.py with the matrices written out, so that they stay in registers.
"""

import math

from ...core.arrays import Floats
from ..by_address import Pointer, value_at
from ..jit import solver
from ..lanes import DOUBLE, LANES
from ..tracing import Cell, Traced, Value, constant, repeat, span, traced, when, where
from .equations import Cells

_WIDTH = 8  # lanes that go through the iteration together

Pair = tuple[Value, Value]
Three = tuple[Value, Value, Value]
Four = tuple[Value, Value, Value, Value]


def _fixed_weights(plan: Traced, p: Value) -> Three:
    first, link, second = plan.factor[p][0][0], plan.factor[p][1][0], plan.factor[p][1][1]
    return first + link * link * second, -link * second, second


def _weights(plan: Traced, p: Value, a: Value, b: Value) -> Three:
    """The xx, xy and yy of the inverse of a point's misclosure covariance."""
    weights = [Cell(a) for _ in range(3)]
    with when(plan.fixed_weights):
        for weight, fixed in zip(weights, _fixed_weights(plan, p), strict=True):
            weight.value = fixed.spread(_WIDTH)
    with when(~plan.fixed_weights):
        covariance = plan.covariance[p]
        xx, xy, yy = covariance[0][0], covariance[0][1], covariance[1][1]
        aa, ab, bb = a * a, a * b, b * b
        upper = aa * xx + ab * (2.0 * xy) + bb * yy + covariance[2][2]
        mixed = ab * (yy - xx) + (aa - bb) * xy + covariance[2][3]
        lower = bb * xx - ab * (2.0 * xy) + aa * yy + covariance[3][3]
        inverse = 1.0 / (upper * lower - mixed * mixed)
        weights[0].value, weights[1].value, weights[2].value = lower * inverse, -mixed * inverse, upper * inverse
    return weights[0].value, weights[1].value, weights[2].value


def _misclosures(observed: Cells, p: Value, unknowns: Four) -> Pair:
    tx, ty, a, b = unknowns
    x, y = observed[4 * p], observed[4 * p + 1]
    return observed[4 * p + 2] - tx - a * x - b * y, observed[4 * p + 3] - ty + b * x - a * y


def _source_residuals(plan: Traced, p: Value, a: Value, b: Value, lx: Value, ly: Value) -> Pair:
    """v = Σ·Bᵀλ, with B = −R."""
    along_x, along_y, covariance = b * ly - a * lx, -b * lx - a * ly, plan.covariance[p]
    xx, xy, yy = covariance[0][0], covariance[0][1], covariance[1][1]
    return along_x * xx + along_y * xy, along_x * xy + along_y * yy


def _step(plan: Traced, observed: Cells, unknowns: Four, *, plain: bool) -> tuple[Four, Value, Value]:
    """The step of tx, ty, a and b; its squared length in sigmas; and rᵀM⁻¹r before it.

    A `plain` fit has fixed weights and takes the source as observed. Its weights are then the same in all lanes.
    """
    a, b = unknowns[2:]
    zero = constant(DOUBLE, 0)
    sums = [Cell(zero.spread(1 if plain and k < 3 else _WIDTH)) for k in range(15)]
    for p in span(0, plan.points):
        wxx, wxy, wyy = _fixed_weights(plan, p) if plain else _weights(plan, p, a, b)
        rx, ry = _misclosures(observed, p, unknowns)
        lx, ly = wxx * rx + wxy * ry, wxy * rx + wyy * ry
        x, y = observed[4 * p], observed[4 * p + 1]
        if not plain:
            vx, vy = _source_residuals(plan, p, a, b, lx, ly)
            x, y = where(plan.adjusts_source, x - vx, x), where(plan.adjusts_source, y - vy, y)
        ax, ay, bx, by = wxx * x + wxy * y, wxy * x + wyy * y, wxx * y - wxy * x, wxy * y - wyy * x
        terms = [[wxx], [wxy], [wyy], [ax], [ay], [bx], [by], [x * ax, y * ay], [x * bx, y * by], [y * bx, -x * by]]
        terms += [[lx], [ly], [x * lx, y * ly], [y * lx, -x * ly], [rx * lx, ry * ly]]
        for total, parts in zip(sums, terms, strict=True):
            total.value = sum(parts, total.value)
    # The normal matrix and its right side, by the unknowns' initials: x and y for the shifts.
    xx, xy, yy, xa, ya, xb, yb, aa, ab, bb, right_x, right_y, right_a, right_b, squares = (
        total.value for total in sums
    )
    # The shifts are eliminated as a block, which needs two divisions in all.
    inverse = 1.0 / (xx * yy - xy * xy)
    ax, ay = (yy * xa - xy * ya) * inverse, (xx * ya - xy * xa) * inverse
    bx, by = (yy * xb - xy * yb) * inverse, (xx * yb - xy * xb) * inverse
    shift_x, shift_y = (yy * right_x - xy * right_y) * inverse, (xx * right_y - xy * right_x) * inverse
    aa, ab, bb = aa - ax * xa - ay * ya, ab - ax * xb - ay * yb, bb - bx * xb - by * yb
    right_a, right_b = right_a - ax * right_x - ay * right_y, right_b - bx * right_x - by * right_y
    inverse = 1.0 / (aa * bb - ab * ab)
    step_a, step_b = (bb * right_a - ab * right_b) * inverse, (aa * right_b - ab * right_a) * inverse
    step_x, step_y = shift_x - ax * step_a - bx * step_b, shift_y - ay * step_a - by * step_b
    length = right_x * shift_x + right_y * shift_y + right_a * step_a + right_b * step_b
    return (step_x, step_y, step_a, step_b), length, squares


def _iterate(plan: Traced, observed: Cells, matrix: Cells, *, plain: bool) -> Value:
    """Returns the least sum, or NaN."""
    least, going = (Cell(constant(DOUBLE, start).spread(_WIDTH)) for start in (math.nan, 1))
    rounds = Cell(0)
    with repeat(lambda: (rounds.value < plan.rounds) & (going.value > 0.0).any()):
        unknowns, moving = (matrix[0], matrix[3], matrix[1], matrix[2]), going.value > 0.0
        step, length, squares = _step(plan, observed, unknowns, plain=plain)
        # A lane that has converged stands still, so that its result does not depend on its neighbours.
        tx, ty, a, b = (unknown + where(moving, change, 0.0) for unknown, change in zip(unknowns, step, strict=True))
        matrix[0], matrix[1], matrix[2], matrix[3], matrix[4], matrix[5] = tx, a, b, ty, 0.0 - b, a
        left = where(plan.rounds == 1, -1.0, length - plan.tolerance * plan.tolerance)
        least.value = where(moving, where(left < 0.0, squares - length, math.nan), least.value)
        going.value = where(moving, left, going.value)
        rounds.value += 1
    return least.value


@traced()
def _solve(plan: Traced, memory: Traced) -> None:
    is_plain = plan.fixed_weights & ~plan.adjusts_source
    for lane in span(0, LANES, _WIDTH):
        names = "results", "matrix", "observed"
        results, matrix, observed = (Cells.of_workspace(name, plan, memory, lane, _WIDTH) for name in names)
        for plain in (True, False):
            with when(is_plain == plain):
                results[plan.at.squares] = _iterate(plan, observed, matrix, plain=plain)
        for p in span(0, where(plan.wants_residuals, plan.points, 0)):
            a, b = matrix[1], matrix[2]
            wxx, wxy, wyy = _weights(plan, p, a, b)
            rx, ry = _misclosures(observed, p, (matrix[0], matrix[3], a, b))
            vx, vy = _source_residuals(plan, p, a, b, wxx * rx + wxy * ry, wxy * rx + wyy * ry)
            for k, residual in enumerate((vx, vy, rx + a * vx + b * vy, ry - b * vx + a * vy)):
                results[plan.at.residuals + 4 * p + k] = residual


@solver
def solve_similarity(pointer: Pointer, memory: Floats) -> None:
    _solve(value_at(pointer), memory)
