"""A plane similarity transformation of uncorrelated points, for LANES trials at once.

It is the iteration of fit_squares with the matrices written out, so that they stay in registers.
"""

import math
from typing import Any

from ...core.arrays import Floats
from ..by_address import value_at
from ..jit import part, solver
from ..lanes import Lanes, anywhere, splat, where
from .equations import Plan, Room, residuals_of, room_in

Four = tuple[Lanes, Lanes, Lanes, Lanes]


@part
def _weights(plan: Plan, p: int, a: Lanes, b: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """The xx, xy and yy of the inverse of a point's misclosure covariance."""
    if plan.fixed_weights:
        first, link, second = plan.factor[p, 0, 0], plan.factor[p, 1, 0], plan.factor[p, 1, 1]
        return splat(first + link * link * second), splat(-link * second), splat(second)
    xx, xy, yy = plan.covariance[p, 0, 0], plan.covariance[p, 0, 1], plan.covariance[p, 1, 1]
    aa, ab, bb = a * a, a * b, b * b
    upper = aa * xx + ab * (2.0 * xy) + bb * yy + plan.covariance[p, 2, 2]
    mixed = ab * (yy - xx) + (aa - bb) * xy + plan.covariance[p, 2, 3]
    lower = bb * xx - ab * (2.0 * xy) + aa * yy + plan.covariance[p, 3, 3]
    inverse = 1.0 / (upper * lower - mixed * mixed)
    return lower * inverse, 0.0 - mixed * inverse, upper * inverse


@part
def _misclosures(room: Room, p: int, unknowns: Four) -> tuple[Lanes, Lanes]:
    tx, ty, a, b = unknowns
    x, y = room.observed[4 * p], room.observed[4 * p + 1]
    return room.observed[4 * p + 2] - tx - a * x - b * y, room.observed[4 * p + 3] - ty + b * x - a * y


@part
def _source_residuals(plan: Plan, p: int, a: Lanes, b: Lanes, lx: Lanes, ly: Lanes) -> tuple[Lanes, Lanes]:
    pull_x, pull_y = b * ly - a * lx, 0.0 - b * lx - a * ly
    xx, xy, yy = plan.covariance[p, 0, 0], plan.covariance[p, 0, 1], plan.covariance[p, 1, 1]
    return pull_x * xx + pull_y * xy, pull_x * xy + pull_y * yy


@part
def _step(plan: Plan, room: Room, unknowns: Four) -> tuple[Four, Lanes, Lanes]:
    """The step of tx, ty, a and b; its squared length in sigmas; and rᵀM⁻¹r before it."""
    a, b = unknowns[2:]
    # The normal matrix and its right side, by the unknowns' initials: x and y for the shifts.
    xx = xy = yy = xa = ya = xb = yb = aa = ab = bb = on_x = on_y = on_a = on_b = squares = splat(0.0)
    for p in range(plan.points):
        wxx, wxy, wyy = _weights(plan, p, a, b)
        rx, ry = _misclosures(room, p, unknowns)
        lx, ly = wxx * rx + wxy * ry, wxy * rx + wyy * ry
        x, y = room.observed[4 * p], room.observed[4 * p + 1]
        if plan.adjusts_source:
            vx, vy = _source_residuals(plan, p, a, b, lx, ly)
            x, y = x - vx, y - vy
        ax, ay, bx, by = wxx * x + wxy * y, wxy * x + wyy * y, wxx * y - wxy * x, wxy * y - wyy * x
        xx, xy, yy, xa, ya, xb, yb = xx + wxx, xy + wxy, yy + wyy, xa + ax, ya + ay, xb + bx, yb + by
        aa, ab, bb = aa + x * ax + y * ay, ab + x * bx + y * by, bb + y * bx - x * by
        on_x, on_y, on_a, on_b = on_x + lx, on_y + ly, on_a + x * lx + y * ly, on_b + y * lx - x * ly
        squares += rx * lx + ry * ly
    # The shifts are eliminated as a block, which needs two divisions in all.
    inverse = 1.0 / (xx * yy - xy * xy)
    ax, ay = (yy * xa - xy * ya) * inverse, (xx * ya - xy * xa) * inverse
    bx, by = (yy * xb - xy * yb) * inverse, (xx * yb - xy * xb) * inverse
    shift_x, shift_y = (yy * on_x - xy * on_y) * inverse, (xx * on_y - xy * on_x) * inverse
    aa, ab, bb = aa - ax * xa - ay * ya, ab - ax * xb - ay * yb, bb - bx * xb - by * yb
    on_a, on_b = on_a - ax * on_x - ay * on_y, on_b - bx * on_x - by * on_y
    inverse = 1.0 / (aa * bb - ab * ab)
    step_a, step_b = (bb * on_a - ab * on_b) * inverse, (aa * on_b - ab * on_a) * inverse
    step_x, step_y = shift_x - ax * step_a - bx * step_b, shift_y - ay * step_a - by * step_b
    length = on_x * shift_x + on_y * shift_y + on_a * step_a + on_b * step_b
    return (step_x, step_y, step_a, step_b), length, squares


@solver
def solve_similarity(pointer: Any, memory: Floats) -> None:
    plan: Plan = value_at(pointer)
    room = room_in(plan, memory)
    matrix = room.matrix
    tx, a, b, ty = matrix[0], matrix[1], matrix[2], matrix[3]
    least, going = splat(math.nan), splat(1.0)
    for _ in range(plan.rounds):
        step, length, squares = _step(plan, room, (tx, ty, a, b))
        # A lane that has converged stands still, so that its result does not depend on its neighbours.
        tx, ty = tx + where(going > 0.0, step[0], 0.0), ty + where(going > 0.0, step[1], 0.0)
        a, b = a + where(going > 0.0, step[2], 0.0), b + where(going > 0.0, step[3], 0.0)
        left = splat(-1.0) if plan.rounds == 1 else length - plan.tolerance**2
        least = where(going > 0.0, where(left < 0.0, squares - length, math.nan), least)
        going = where(going > 0.0, left, going)
        if not anywhere(going > 0.0):
            break
    matrix[0], matrix[1], matrix[2], matrix[3], matrix[4], matrix[5] = tx, a, b, ty, 0.0 - b, a
    room.results[10] = least
    if plan.wants_residuals:
        residuals = residuals_of(plan, room)
        for p in range(plan.points):
            wxx, wxy, wyy = _weights(plan, p, a, b)
            rx, ry = _misclosures(room, p, (tx, ty, a, b))
            vx, vy = _source_residuals(plan, p, a, b, wxx * rx + wxy * ry, wxy * rx + wyy * ry)
            residuals[4 * p], residuals[4 * p + 1] = vx, vy
            residuals[4 * p + 2], residuals[4 * p + 3] = rx + a * vx + b * vy, ry - b * vx + a * vy
