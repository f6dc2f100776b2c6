"""Least squares with errors in both frames, for LANES trials at once (Shen et al. 2011, Eqs. 11 to 15).

The condition of a point is B·v = r, with B = [−∂target/∂source, I], residuals v and misclosure r.
M = B·Σ·Bᵀ is Shen's Q_l.
"""

import math
from typing import Any

from ...core.arrays import Floats
from ..by_address import value_at
from ..grids import Grid, eliminate, factorise, from_row, substitute
from ..jit import part, pasted, solver
from ..lanes import Lanes, anywhere, splat, where
from .equations import Plan, Room, advance, curve, design, mapped, residuals_of, room_in

FOOT_ROUNDS = 100


@part
def _misclose(plan: Plan, room: Room, observed: Grid, foot: Grid) -> None:
    """Put a group's misclosures into the last column of the system."""
    for p in range(plan.group):
        if plan.curved:
            value, slope, bend = curve(plan, room, foot[p, 0])
            room.system[p, plan.unknowns] = observed[p, 1] - value - slope * (observed[p, 0] - foot[p, 0])
            room.slope[p], room.bend[p] = slope, bend
        else:
            for r in range(plan.targets):
                value = mapped(plan, room, from_row(observed, p), r)
                room.system[p * plan.targets + r, plan.unknowns] = observed[p, plan.sources + r] - value


@part
def _weigh(plan: Plan, room: Room, group: int) -> None:
    """Factorise a group's M."""
    sources, targets, matrix = plan.sources, plan.targets, room.misclosure_covariance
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
                            entry -= room.slope[q * targets + s, c] * covariance
                    room.pull[a] = entry
                for r in range(s if p == q else 0, targets):
                    entry = room.pull[sources + r]
                    for c in range(sources):
                        entry -= room.slope[p * targets + r, c] * room.pull[c]
                    matrix[p * targets + r, q * targets + s] = entry
    factorise(matrix, size)


@part
def _pull(plan: Plan, room: Room) -> None:
    """λ and Bᵀλ of a group whose misclosures have been through `eliminate`."""
    sources, targets = plan.sources, plan.targets
    substitute(room.misclosure_covariance, plan.group * targets, room.system, plan.unknowns, room.multipliers)
    for p in range(plan.group):
        for c in range(sources):
            entry = splat(0.0)
            for r in range(p * targets, (p + 1) * targets):
                entry -= room.slope[r, c] * room.multipliers[r]
            room.pull[p, c] = entry
        for r in range(targets):
            room.pull[p, sources + r] = room.multipliers[p * targets + r]


@part
def _residual(plan: Plan, room: Room, group: int, coordinate: int) -> Lanes:
    """One element of v = Σ·Bᵀλ."""
    residual = splat(0.0)
    for a in range(plan.covariance.shape[2]):
        if plan.covariance[group, coordinate, a] != 0.0:
            residual += room.pull[a] * plan.covariance[group, coordinate, a]
    return residual


@part
def _move_feet(plan: Plan, room: Room, group: int, observed: Grid) -> Lanes:
    """Adjust a group's source coordinates. On a curve that takes rounds; returns this one's squared length."""
    moved = splat(0.0)
    for p in range(plan.group):
        for c in range(plan.sources):
            a = p * (plan.sources + plan.targets) + c
            foot = observed[a] - _residual(plan, room, group, a)
            variance = plan.covariance[group, a, a]
            if plan.curved and variance > 0.0:
                step = foot - room.foot[a]
                length, limit = step * step * (1.0 / variance), 0.25 * plan.tolerance**2 / plan.group
                if plan.group == 1:  # Newton's step, since the plain one diverges outside a sharp bend
                    determinant = variance * plan.covariance[group, 1, 1] - plan.covariance[group, 0, 1] ** 2
                    gain = 1.0 - room.multipliers[0] * room.bend[0] * room.misclosure_covariance[0] * determinant
                    foot = room.foot[a] + step / where(gain < 0.25, 0.25, gain)
                # A settled lane stands still, so that its result does not depend on its neighbours.
                foot, moved = where(length < limit, room.foot[a], foot), moved + where(length < limit, 0.0, length)
            room.foot[a] = foot
    return moved


@pasted
def _accumulate(plan: Plan, room: Room, residuals: Grid, wants_residuals: bool) -> Lanes:
    """Form the normal equations at G, with their right side and rᵀM⁻¹r in a last row.

    Returns how far from settled the adjusted points on a curve are, in squared sigmas.
    """
    unknowns, targets, factor = plan.unknowns, plan.targets, room.misclosure_covariance
    size, width = plan.group * targets, plan.sources + targets
    for i in range(unknowns + 1):
        for j in range(i + 1):
            room.normal[i, j] = splat(0.0)
    if not plan.curved and (wants_residuals or not plan.fixed_weights):
        for p in range(plan.group):
            for r in range(targets):
                for c in range(plan.sources):
                    room.slope[p * targets + r, c] = room.matrix[r, 1 + c]
    unsettled = splat(0.0)
    for group in range(plan.points // plan.group):
        observed = from_row(room.observed, group * plan.group)
        foot = room.foot if plan.adjusts_source else observed
        if plan.curved and plan.adjusts_source:
            for p in range(plan.group):
                foot[p, 0] = observed[p, 0]
        moved = splat(0.0)
        for _ in range(FOOT_ROUNDS):
            _misclose(plan, room, observed, foot)
            _weigh(plan, room, group)
            eliminate(factor, size, room.system, unknowns)
            if plan.adjusts_source or wants_residuals:
                _pull(plan, room)
            if plan.adjusts_source:
                moved = _move_feet(plan, room, group, observed)
            if not anywhere(moved > 0.0):
                break
        unsettled = where(unsettled < moved, moved, unsettled)
        if wants_residuals:
            for a in range(plan.group * width):
                residuals[group * plan.group * width + a] = _residual(plan, room, group, a)
        for p in range(plan.group):
            design(plan, room, from_row(foot, p), from_row(room.system, p * targets))
        for j in range(unknowns):
            eliminate(factor, size, room.system, j)
        for r in range(size):
            for i in range(unknowns + 1):
                weighted = room.system[r, i] * factor[r, r]
                for j in range(i + 1):
                    room.normal[i, j] += weighted * room.system[r, j]
    return unsettled


@part
def _accelerate(plan: Plan, room: Room, turn: int, length: Lanes) -> None:
    """Lengthen or shorten the step by the secant through the last one (Anderson mixing of depth one).

    Shen's iteration converges only linearly. The columns of `history`: the right side; and from the round before,
    the right side, the plain step and the step taken. The last holds the first round's normal diagonal.
    """
    history, zero = room.history, splat(0.0)
    share = zero
    if turn > 0:
        above, below, curvature = zero, zero, zero
        for j in range(plan.unknowns):
            rise = history[j, 0] - history[j, 1]
            above += room.step[j] * rise
            below += (room.step[j] - history[j, 2]) * rise
            curvature -= history[j, 3] * rise
        share = above / below
        # Far out, or where the sum of squares bends down, the secant would lead to a maximum or a saddle.
        share = where(share < 1.0, where(share < -8.0, -8.0, share), zero)
        share = where(curvature > 0.0, where(below > 0.0, share, zero), zero)
        share = where(share < 0.0, where(length < 0.25, share, zero), share)
    for j in range(plan.unknowns):
        plain = taken = room.step[j]
        if turn > 0:
            taken = plain - share * (history[j, 3] + plain - history[j, 2])
        history[j, 1], history[j, 2], history[j, 3], room.step[j] = history[j, 0], plain, taken, taken


@solver
def solve_squares(pointer: Any, memory: Floats) -> None:
    plan: Plan = value_at(pointer)
    room = room_in(plan, memory)
    residuals = residuals_of(plan, room)
    unknowns, limit = plan.unknowns, plan.tolerance**2
    squares, length = splat(math.nan), splat(math.inf)
    solved = False
    for turn in range(plan.rounds + 1):
        unsettled = _accumulate(plan, room, residuals, solved)
        if solved:
            break
        right = from_row(room.normal, unknowns)
        for j in range(unknowns):
            room.history[j, 0] = room.sides[j] = right[j]
            if turn == 0:
                room.history[j, 4] = room.normal[j, j]
        factorise(room.normal, unknowns)
        eliminate(room.normal, unknowns, room.sides, 0)
        substitute(room.normal, unknowns, room.sides, 0, room.step)
        before, length = length, splat(0.0)
        for j in range(unknowns):
            length += room.step[j] * right[j]
        if plan.rounds == 1:
            squares = right[unknowns] - length
        else:
            # Towards an infinite slope the sigmas grow faster than the steps, so those count in the first sigmas too.
            for j in range(unknowns):
                unsettled += room.step[j] * room.step[j] * room.history[j, 4] * 1e-12
            # A lane that has converged stands still, so that its result does not depend on its neighbours.
            squares = where(
                before < limit, squares, where(length + unsettled < limit, right[unknowns] - length, math.nan)
            )
            _accelerate(plan, room, turn, length)
            for j in range(unknowns):
                room.step[j] = where(before < limit, 0.0, room.step[j])
            length = where(before < limit, before, length + unsettled)
        advance(plan, room)
        solved = turn + 1 == plan.rounds or not anywhere(limit < length)
        if solved and not plan.wants_residuals:
            break
    room.results[plan.targets * plan.features + 4] = squares
