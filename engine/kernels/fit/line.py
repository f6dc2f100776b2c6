"""A straight line through uncorrelated points, for LANES trials at once, by Newton's method.

    r = y − a − b·x                     a point's misclosure
    M = σy² − 2b·σxy + b²·σx²           its variance
    λ = r/M,  x̂ = x + λ·(b·σx² − σxy)    Lagrange's multiplier, and the adjusted x

WTLS minimises Σ r²/M (Shen et al. 2011, Eq. 25), and so solves Σ λ = Σ x̂·λ = 0. The approximation has x in place of x̂
(Eq. 18). Shen's own iteration takes the normal matrix Σ [1, x̂]ᵀ[1, x̂]/M for the derivative of these sums. It converges
linearly, and is the fallback far from the solution.
"""

import math

from ...core.arrays import Floats
from ..by_address import Pointer, value_at
from ..grids import from_row
from ..jit import part, solver
from ..lanes import Lanes, anywhere, splat, where
from .equations import Plan, Workspace, workspace_in


@part
def _multiplier(plan: Plan, work: Workspace, p: int, a: Lanes, b: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """A point's r, 1/M and λ = r/M, and how far its adjusted x lies from the observed one."""
    of_x, mixed, of_y = plan.covariance[p, 0, 0], plan.covariance[p, 0, 1], plan.covariance[p, 1, 1]
    with_x = b * of_x - mixed  # minus the covariance of r and x
    weight = 1.0 / (b * (with_x - mixed) + of_y)
    misclosure = work.observed[2 * p + 1] - a - b * work.observed[2 * p]
    return misclosure, weight, misclosure * weight, misclosure * weight * with_x


@part
def _step(plan: Plan, work: Workspace, a: Lanes, b: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes, Lanes]:
    """Σ r²/M, the steps of a and b, their squared length in sigmas, and the length at which they are the last."""
    adjusts = 1.0 if plan.adjusts_source else 0.0
    # By the unknowns a and b: the right side, the normal matrix n, and the exact derivative h.
    squares = right_a = right_b = n_aa = n_ab = n_bb = h_ab = h_bb = splat(0.0)
    for p in range(plan.points):
        misclosure, weight, multiplier, shift = _multiplier(plan, work, p, a, b)
        x = work.observed[2 * p]
        adjusted, beyond = x + adjusts * shift, x + 2.0 * shift  # −∂λ/∂b is beyond/M
        squares += multiplier * misclosure
        n_aa, right_a, right_b = n_aa + weight, right_a + multiplier, right_b + multiplier * adjusted
        n_ab, n_bb = n_ab + weight * adjusted, n_bb + weight * adjusted * adjusted
        h_ab += weight * beyond
        h_bb += weight * beyond * (adjusted + adjusts * shift)
        h_bb -= multiplier * multiplier * (adjusts * plan.covariance[p, 0, 0])
    # The 2 × 2 equations with a eliminated, as Shen has them and as Newton does.
    inverse, h_ba = 1.0 / n_aa, h_ab if plan.adjusts_source else n_ab
    plain, exact = n_bb - n_ab * n_ab * inverse, h_bb - h_ba * h_ab * inverse
    doubt = (exact - 0.25 * plain) * (exact - 4.0 * plain)  # negative while the two are alike
    lower, upper = where(doubt < 0.0, h_ba, n_ab), where(doubt < 0.0, h_ab, n_ab)
    step_b = (right_b - lower * right_a * inverse) / where(doubt < 0.0, exact, plain)
    step_a = (right_a - upper * step_b) * inverse
    rise = step_a + n_ab * inverse * step_b
    # Newton's step leaves an error of about its own square, except next to the vertical.
    doubt = where(step_b * step_b < 1e-5 * (b * b + plan.steepness**2), doubt, 1.0)
    last = where(doubt < 0.0, 0.25 * plan.tolerance, plan.tolerance**2)
    return squares, step_a, step_b, n_aa * rise * rise + plain * step_b * step_b, last


@solver
def solve_line(pointer: Pointer, memory: Floats) -> None:
    plan: Plan = value_at(pointer)
    work = workspace_in(plan, memory)
    a = from_a = work.matrix[0]
    b = from_b = work.matrix[1]
    least, lowest, going = splat(math.nan), splat(math.inf), splat(1.0)
    step_a = step_b = splat(0.0)
    for _ in range(plan.rounds):
        squares, new_a, new_b, length, last = _step(plan, work, a, b)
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
    work.matrix[0], work.matrix[1], work.results[plan.at.squares] = a, b, least
    if plan.wants_residuals:
        residuals, squares = from_row(work.results, plan.at.residuals), splat(0.0)
        for p in range(plan.points):
            misclosure, _, multiplier, shift = _multiplier(plan, work, p, a, b)
            residuals[2 * p] = 0.0 - shift
            residuals[2 * p + 1] = multiplier * (plan.covariance[p, 1, 1] - b * plan.covariance[p, 0, 1])
            squares += multiplier * misclosure
        work.results[plan.at.squares] = squares + 0.0 * least
