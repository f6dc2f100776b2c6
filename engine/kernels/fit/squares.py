"""Least squares with errors in both frames, for LANES trials at once (Shen et al. 2011, Eqs. 11 to 15).

It minimises vᵀΣ⁻¹v, where the residuals v of all coordinates make target = G·φ(source) hold. Each round solves

    r  = target − G·φ(source)       the misclosures
    B  = [−∂target/∂source, I]      the conditions are B·v = r − A·δξ
    M  = B·Σ·Bᵀ                     the misclosures' covariance, Shen's Q_l
    λ  = M⁻¹·r,  v = Σ·Bᵀ·λ         Lagrange's multipliers, and the residuals
    (AᵀM⁻¹A)·δξ = AᵀM⁻¹r            the normal equations

WTLS forms the design matrix A at the adjusted source coordinates, and the approximation at the observed ones (Eq. 18).
Weighted least squares takes the source as exact, so that M never changes.
"""

import math

from ...core.arrays import Floats
from ..by_address import Pointer, value_at
from ..grids import Grid, eliminate, factorise, from_row, substitute
from ..jit import part, pasted, solver
from ..lanes import Lanes, anywhere, splat, where
from .equations import Plan, Workspace, advance, curve, design, mapped, workspace_in

ADJUSTING_ROUNDS = 100

# The columns of `history`, for each unknown.
_RIGHT_SIDE, _LAST_RIGHT_SIDE, _LAST_PLAIN_STEP, _LAST_STEP, _FIRST_DIAGONAL = range(HISTORY := 5)


@part
def _misclose(plan: Plan, work: Workspace, observed: Grid, adjusted: Grid) -> None:
    """Put a group's misclosures into the last column of the system."""
    for p in range(plan.group):
        if plan.curved:
            value, slope, curvature = curve(plan, work, adjusted[p, 0])
            work.system[p, plan.unknowns] = observed[p, 1] - value - slope * (observed[p, 0] - adjusted[p, 0])
            work.slope[p], work.curvature[p] = slope, curvature
        else:
            for r in range(plan.targets):
                value = mapped(plan, work, from_row(observed, p), r)
                work.system[p * plan.targets + r, plan.unknowns] = observed[p, plan.sources + r] - value


@part
def _weigh(plan: Plan, work: Workspace, group: int) -> None:
    """Factorise a group's M."""
    sources, targets, matrix = plan.sources, plan.targets, work.misclosure_covariance
    width, size = sources + targets, plan.group * targets
    if plan.fixed_weights:
        for i in range(size):
            for j in range(i + 1):
                matrix[i, j] = splat(plan.factor[group, i, j])
        return
    for q in range(plan.group):
        for s in range(targets):
            for p in range(q, plan.group):
                for a in range(width):
                    entry = splat(plan.covariance[group, p * width + a, q * width + sources + s])
                    for c in range(sources):
                        covariance = plan.covariance[group, p * width + a, q * width + c]
                        if covariance != 0.0:
                            entry -= work.slope[q * targets + s, c] * covariance
                    work.b_lambda[a] = entry
                for r in range(s if p == q else 0, targets):
                    entry = work.b_lambda[sources + r]
                    for c in range(sources):
                        entry -= work.slope[p * targets + r, c] * work.b_lambda[c]
                    matrix[p * targets + r, q * targets + s] = entry
    factorise(matrix, size)


@part
def _multipliers(plan: Plan, work: Workspace) -> None:
    """λ and Bᵀλ of a group whose misclosures have been through `eliminate`."""
    sources, targets = plan.sources, plan.targets
    substitute(work.misclosure_covariance, plan.group * targets, work.system, plan.unknowns, work.multipliers)
    for p in range(plan.group):
        for c in range(sources):
            entry = splat(0.0)
            for r in range(p * targets, (p + 1) * targets):
                entry -= work.slope[r, c] * work.multipliers[r]
            work.b_lambda[p, c] = entry
        for r in range(targets):
            work.b_lambda[p, sources + r] = work.multipliers[p * targets + r]


@part
def _residual(plan: Plan, work: Workspace, group: int, coordinate: int) -> Lanes:
    """One element of v = Σ·Bᵀλ."""
    residual = splat(0.0)
    for a in range(plan.covariance.shape[2]):
        if plan.covariance[group, coordinate, a] != 0.0:
            residual += work.b_lambda[a] * plan.covariance[group, coordinate, a]
    return residual


@part
def _adjust_source(plan: Plan, work: Workspace, group: int, observed: Grid) -> Lanes:
    """Adjust a group's source coordinates. On a curve that takes rounds; returns this one's squared length."""
    moved = splat(0.0)
    for p in range(plan.group):
        for c in range(plan.sources):
            a = p * (plan.sources + plan.targets) + c
            adjusted = observed[a] - _residual(plan, work, group, a)
            variance = plan.covariance[group, a, a]
            if plan.curved and variance > 0.0:
                step = adjusted - work.adjusted[a]
                length, limit = step * step * (1.0 / variance), 0.25 * plan.tolerance**2 / plan.group
                if plan.group == 1:  # Newton's step, since the plain one diverges outside a sharp bend
                    determinant = variance * plan.covariance[group, 1, 1] - plan.covariance[group, 0, 1] ** 2
                    gain = 1.0 - work.multipliers[0] * work.curvature[0] * work.misclosure_covariance[0] * determinant
                    adjusted = work.adjusted[a] + step / where(gain < 0.25, 0.25, gain)
                # A settled lane stands still, so that its result does not depend on its neighbours.
                adjusted = where(length < limit, work.adjusted[a], adjusted)
                moved = moved + where(length < limit, 0.0, length)
            work.adjusted[a] = adjusted
    return moved


@pasted
def _accumulate(plan: Plan, work: Workspace, residuals: Grid, wants_residuals: bool) -> Lanes:
    """Form the normal equations at G, with their right side and rᵀM⁻¹r in a last row.

    Returns how far from settled the adjusted points on a curve are, in squared sigmas.
    """
    unknowns, targets, factor = plan.unknowns, plan.targets, work.misclosure_covariance
    size, width = plan.group * targets, plan.sources + targets
    for i in range(unknowns + 1):
        for j in range(i + 1):
            work.normal[i, j] = splat(0.0)
    if not plan.curved and (wants_residuals or not plan.fixed_weights):
        for p in range(plan.group):
            for r in range(targets):
                for c in range(plan.sources):
                    work.slope[p * targets + r, c] = work.matrix[r, 1 + c]
    unsettled = splat(0.0)
    for group in range(plan.points // plan.group):
        observed = from_row(work.observed, group * plan.group)
        adjusted = work.adjusted if plan.adjusts_source else observed
        if plan.curved and plan.adjusts_source:
            for p in range(plan.group):
                adjusted[p, 0] = observed[p, 0]
        moved = splat(0.0)
        for _ in range(ADJUSTING_ROUNDS):
            _misclose(plan, work, observed, adjusted)
            _weigh(plan, work, group)
            eliminate(factor, size, work.system, unknowns)
            if plan.adjusts_source or wants_residuals:
                _multipliers(plan, work)
            if plan.adjusts_source:
                moved = _adjust_source(plan, work, group, observed)
            if not anywhere(moved > 0.0):
                break
        unsettled = where(unsettled < moved, moved, unsettled)
        if wants_residuals:
            for a in range(plan.group * width):
                residuals[group * plan.group * width + a] = _residual(plan, work, group, a)
        for p in range(plan.group):
            design(plan, work, from_row(adjusted, p), from_row(work.system, p * targets))
        for j in range(unknowns):
            eliminate(factor, size, work.system, j)
        for r in range(size):
            for i in range(unknowns + 1):
                weighted = work.system[r, i] * factor[r, r]
                for j in range(i + 1):
                    work.normal[i, j] += weighted * work.system[r, j]
    return unsettled


@part
def _accelerate(plan: Plan, work: Workspace, turn: int, length: Lanes) -> None:
    """Lengthen or shorten the step by the secant through the last one (Anderson mixing of depth one).

    Shen's iteration converges only linearly.
    """
    history, zero = work.history, splat(0.0)
    share = zero
    if turn > 0:
        above, below, convexity = zero, zero, zero
        for j in range(plan.unknowns):
            rise = history[j, _RIGHT_SIDE] - history[j, _LAST_RIGHT_SIDE]
            above += work.step[j] * rise
            below += (work.step[j] - history[j, _LAST_PLAIN_STEP]) * rise
            convexity -= history[j, _LAST_STEP] * rise
        share = above / below
        # Far out, or where the sum of squares bends down, the secant would lead to a maximum or a saddle.
        share = where(share < 1.0, where(share < -8.0, -8.0, share), zero)
        share = where(convexity > 0.0, where(below > 0.0, share, zero), zero)
        share = where(share < 0.0, where(length < 0.25, share, zero), share)
    for j in range(plan.unknowns):
        plain = taken = work.step[j]
        if turn > 0:
            taken = plain - share * (history[j, _LAST_STEP] + plain - history[j, _LAST_PLAIN_STEP])
        history[j, _LAST_RIGHT_SIDE], history[j, _LAST_PLAIN_STEP] = history[j, _RIGHT_SIDE], plain
        history[j, _LAST_STEP] = work.step[j] = taken


@solver
def solve_squares(pointer: Pointer, memory: Floats) -> None:
    plan: Plan = value_at(pointer)
    work = workspace_in(plan, memory)
    residuals = from_row(work.results, plan.at.residuals)
    unknowns, limit = plan.unknowns, plan.tolerance**2
    squares, length = splat(math.nan), splat(math.inf)
    solved = False
    for turn in range(plan.rounds + 1):
        unsettled = _accumulate(plan, work, residuals, solved)
        if solved:
            break
        right = from_row(work.normal, unknowns)
        for j in range(unknowns):
            work.history[j, _RIGHT_SIDE] = work.right_side[j] = right[j]
            if turn == 0:
                work.history[j, _FIRST_DIAGONAL] = work.normal[j, j]
        factorise(work.normal, unknowns)
        eliminate(work.normal, unknowns, work.right_side, 0)
        substitute(work.normal, unknowns, work.right_side, 0, work.step)
        before, length = length, splat(0.0)
        for j in range(unknowns):
            length += work.step[j] * right[j]
        if plan.rounds == 1:
            squares = right[unknowns] - length
        else:
            # Towards an infinite slope the sigmas grow faster than the steps, so those count in the first sigmas too.
            for j in range(unknowns):
                unsettled += work.step[j] * work.step[j] * work.history[j, _FIRST_DIAGONAL] * 1e-12
            # A lane that has converged stands still, so that its result does not depend on its neighbours.
            squares = where(
                before < limit, squares, where(length + unsettled < limit, right[unknowns] - length, math.nan)
            )
            _accelerate(plan, work, turn, length)
            for j in range(unknowns):
                work.step[j] = where(before < limit, 0.0, work.step[j])
            length = where(before < limit, before, length + unsettled)
        advance(plan, work)
        solved = turn + 1 == plan.rounds or not anywhere(limit < length)
        if solved and not plan.wants_residuals:
            break
    work.results[plan.at.squares] = squares
