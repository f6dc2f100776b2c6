"""A straight line through uncorrelated points, for LANES trials at once, by Newton's method.

With r = y − a − b·x and its variance M(b), WTLS minimises Σ r²/M (Shen et al. 2011, Eq. 25), and the approximation
solves Σ r/M = Σ x·r/M = 0 (Eq. 18). Shen's own iteration converges linearly; it is the fallback far from the solution.
"""

import math
from typing import Any

from ...core.arrays import Floats
from ..by_address import value_at
from ..jit import part, solver
from ..lanes import Lanes, anywhere, splat, where
from .equations import Plan, Room, residuals_of, room_in


@part
def _multiplier(plan: Plan, room: Room, p: int, a: Lanes, b: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """A point's r, 1/M and λ = r/M, and how far its adjusted x lies from the observed one."""
    of_x, mixed, of_y = plan.covariance[p, 0, 0], plan.covariance[p, 0, 1], plan.covariance[p, 1, 1]
    lever = b * of_x - mixed
    weight = 1.0 / (b * (lever - mixed) + of_y)
    misclosure = room.observed[2 * p + 1] - a - b * room.observed[2 * p]
    return misclosure, weight, misclosure * weight, misclosure * weight * lever


@part
def _step(plan: Plan, room: Room, a: Lanes, b: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes, Lanes]:
    """Σ r²/M, the steps of a and b, their squared length in sigmas, and the length at which they are the last."""
    adjusts = 1.0 if plan.adjusts_source else 0.0
    squares = weights = pull = torque = first = second = far_first = far_second = splat(0.0)
    for p in range(plan.points):
        misclosure, weight, multiplier, shift = _multiplier(plan, room, p, a, b)
        x = room.observed[2 * p]
        foot, far = x + adjusts * shift, x + 2.0 * shift  # −∂λ/∂b is far/M
        squares += multiplier * misclosure
        weights, pull, torque = weights + weight, pull + multiplier, torque + multiplier * foot
        first, second = first + weight * foot, second + weight * foot * foot
        far_first += weight * far
        far_second += weight * far * (foot + adjusts * shift)
        far_second -= multiplier * multiplier * (adjusts * plan.covariance[p, 0, 0])
    # The 2 × 2 equations with a eliminated, as Shen has them and as Newton does.
    inverse, left = 1.0 / weights, far_first if plan.adjusts_source else first
    plain, exact = second - first * first * inverse, far_second - left * far_first * inverse
    doubt = (exact - 0.25 * plain) * (exact - 4.0 * plain)  # negative while the two are alike
    left, right = where(doubt < 0.0, left, first), where(doubt < 0.0, far_first, first)
    step_b = (torque - left * pull * inverse) / where(doubt < 0.0, exact, plain)
    step_a = (pull - right * step_b) * inverse
    rise = step_a + first * inverse * step_b
    # Newton's step leaves an error of about its own square, except next to the vertical.
    doubt = where(step_b * step_b < 1e-5 * (b * b + plan.steepness**2), doubt, 1.0)
    last = where(doubt < 0.0, 0.25 * plan.tolerance, plan.tolerance**2)
    return squares, step_a, step_b, weights * rise * rise + plain * step_b * step_b, last


@solver
def solve_line(pointer: Any, memory: Floats) -> None:
    plan: Plan = value_at(pointer)
    room = room_in(plan, memory)
    a = from_a = room.matrix[0]
    b = from_b = room.matrix[1]
    least, lowest, going = splat(math.nan), splat(math.inf), splat(1.0)
    step_a = step_b = splat(0.0)
    for _ in range(plan.rounds):
        squares, new_a, new_b, length, last = _step(plan, room, a, b)
        # Positive where the last step made things worse. It is then taken back by half.
        worse = squares - lowest * (1.0 + 1e-9) - 1e-6 if plan.adjusts_source else splat(-1.0)
        step_a, step_b = where(worse > 0.0, 0.5 * step_a, new_a), where(worse > 0.0, 0.5 * step_b, new_b)
        from_a, from_b = where(worse > 0.0, from_a, a), where(worse > 0.0, from_b, b)
        lowest = where(worse > 0.0, lowest, squares)
        stretch = splat(1.0)
        if plan.adjusts_source:  # as a turn of the line, a long step can pass through the vertical
            norm = from_b * from_b + plan.steepness**2
            stretch = norm / (norm - step_b * from_b)
        # A lane that has converged stands still, so that its result does not depend on its neighbours.
        a, b = where(going > 0.0, from_a + stretch * step_a, a), where(going > 0.0, from_b + stretch * step_b, b)
        left = splat(-1.0) if plan.rounds == 1 else where(worse > 0.0, 1.0, length - last)
        least = where(going > 0.0, where(left < 0.0, squares - length, math.nan), least)
        going = where(going > 0.0, left, going)
        if not anywhere(going > 0.0):
            break
    room.matrix[0], room.matrix[1], room.results[6] = a, b, least
    if plan.wants_residuals:
        residuals, squares = residuals_of(plan, room), splat(0.0)
        for p in range(plan.points):
            misclosure, _, multiplier, shift = _multiplier(plan, room, p, a, b)
            residuals[2 * p] = 0.0 - shift
            residuals[2 * p + 1] = multiplier * (plan.covariance[p, 1, 1] - b * plan.covariance[p, 0, 1])
            squares += multiplier * misclosure
        room.results[6] = squares + 0.0 * least
