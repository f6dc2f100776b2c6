"""Least absolute weighted residuals, for LANES trials at once.

The linear programme min Σ|r − A·δ| is solved by Mehrotra's primal-dual interior-point method, which has no pivots
and so no branches. Where many solutions are equally good it finds one in their middle, as a median does.
The residual is p − q with p, q ≥ 0; the dual variable a lies between −1 and 1, and s = 1 − a, t = 1 + a.
"""

import math
from typing import Any

from ...core.arrays import Floats
from ..by_address import value_at
from ..grids import eliminate, factorise, from_row, substitute
from ..jit import part, pasted, solver
from ..lanes import Lanes, anywhere, splat, where
from .equations import Plan, Room, advance, design, mapped, residuals_of, room_in

STATE = 9
_P, _Q, _S, _T, _WEIGHT, _DP, _DQ, _DA, _PUSH = range(STATE)
_GAP = 1e-11  # relative to the sum
_ROUNDS = 100


@part
def _linearise(plan: Plan, room: Room) -> Lanes:
    """Fill the system with the weighted equations at G, and return the sum of their absolute misclosures."""
    total = splat(0.0)
    for p in range(plan.points):
        observed, rows = from_row(room.observed, p), from_row(room.system, p * plan.targets)
        design(plan, room, observed, rows)
        for r in range(plan.targets):
            rows[r, plan.unknowns] = observed[plan.sources + r] - mapped(plan, room, observed, r)
            weight = math.sqrt(plan.factor[p, r, r])
            for j in range(plan.unknowns + 1):
                rows[r, j] *= weight
            misclosure = rows[r, plan.unknowns]
            total += where(misclosure < 0.0, 0.0 - misclosure, misclosure)
    return total


@part
def _factorise_normal(plan: Plan, room: Room) -> None:
    unknowns, state = plan.unknowns, room.state
    for j in range(unknowns):
        for k in range(j + 1):
            room.normal[j, k] = splat(0.0)
    for i in range(plan.points * plan.targets):
        s, t = state[i, _S], state[i, _T]
        weight = state[i, _WEIGHT] = s * t / (state[i, _P] * t + state[i, _Q] * s)
        state[i, _DP] = state[i, _DQ] = state[i, _DA] = splat(0.0)
        for j in range(unknowns):
            weighted = room.system[i, j] * weight
            for k in range(j + 1):
                room.normal[j, k] += weighted * room.system[i, k]
    for j in range(unknowns):
        room.normal[j, j] *= 1.0 + 1e-14  # the matrix ends singular if the solution is not unique
    factorise(room.normal, unknowns)


@part
def _direction(plan: Plan, room: Room, centre: Lanes) -> tuple[Lanes, Lanes]:
    """Newton's step towards p·s = q·t = `centre`, corrected by the last one, into room.pull and the state.

    Returns the reciprocals of the longest primal and dual steps that keep everything positive.
    """
    unknowns, state, equations = plan.unknowns, room.state, plan.points * plan.targets
    for j in range(unknowns):
        room.sides[j] = splat(0.0)
    for i in range(equations):
        s, t, da = state[i, _S], state[i, _T], state[i, _DA]
        dp = state[i, _DP] = (centre + state[i, _DP] * da) / s - state[i, _P]
        dq = state[i, _DQ] = (centre - state[i, _DQ] * da) / t - state[i, _Q]
        push = state[i, _PUSH] = state[i, _WEIGHT] * (dq - dp)
        for j in range(unknowns):
            room.sides[j] += room.system[i, j] * (0.5 * (t - s) + push)
    eliminate(room.normal, unknowns, room.sides, 0)
    substitute(room.normal, unknowns, room.sides, 0, room.pull)
    primal = dual = splat(0.0)
    for i in range(equations):
        moved = splat(0.0)
        for j in range(unknowns):
            moved += room.system[i, j] * room.pull[j]
        da = state[i, _DA] = state[i, _PUSH] - state[i, _WEIGHT] * moved
        p, q, up, down = state[i, _P], state[i, _Q], da / state[i, _S], da / state[i, _T]
        dp = state[i, _DP] = state[i, _DP] + p * up
        dq = state[i, _DQ] = state[i, _DQ] - q * down
        fall = where(dp * q < dq * p, dp, dq) / where(dp * q < dq * p, 0.0 - p, 0.0 - q)
        primal = where(primal < fall, fall, primal)
        fall = where(da < 0.0, 0.0 - down, up)
        dual = where(dual < fall, fall, dual)
    return primal, dual


@pasted
def _programme(plan: Plan, room: Room, total: Lanes) -> Lanes:
    """Solve the linear programme into room.step. Returns its least sum, or NaN."""
    state, equations = room.state, plan.points * plan.targets
    slack, limit = total * (0.5 / equations) + 1e-3, (total + 1.0) * _GAP
    for i in range(equations):
        r = room.system[i, plan.unknowns]
        state[i, _P], state[i, _Q] = where(r < 0.0, 0.0, r) + slack, where(r < 0.0, 0.0 - r, 0.0) + slack
        state[i, _S] = state[i, _T] = splat(1.0)
    for j in range(plan.unknowns):
        room.step[j] = splat(0.0)
    gap = total + slack * (2 * equations)
    for _ in range(_ROUNDS):
        _factorise_normal(plan, room)
        centre = primal = dual = splat(0.0)
        for corrector in range(2):
            primal, dual = _direction(plan, room, centre)
            primal, dual = where(primal < 0.9995, 1.0, 0.9995 / primal), where(dual < 0.9995, 1.0, 0.9995 / dual)
            if corrector == 0:
                left = splat(0.0)
                for i in range(equations):
                    da = dual * state[i, _DA]
                    left += (state[i, _P] + primal * state[i, _DP]) * (state[i, _S] - da)
                    left += (state[i, _Q] + primal * state[i, _DQ]) * (state[i, _T] + da)
                ratio = left / gap
                centre = ratio * ratio * left * (0.5 / equations)
        # A lane that has converged stands still, so that its result does not depend on its neighbours.
        for j in range(plan.unknowns):
            room.step[j] += where(gap < limit, 0.0, primal * room.pull[j])
        left = splat(0.0)
        total = splat(0.0)
        for i in range(equations):
            da = where(gap < limit, 0.0, dual * state[i, _DA])
            p = state[i, _P] = state[i, _P] + where(gap < limit, 0.0, primal * state[i, _DP])
            q = state[i, _Q] = state[i, _Q] + where(gap < limit, 0.0, primal * state[i, _DQ])
            s, t = state[i, _S] - da, state[i, _T] + da
            state[i, _S], state[i, _T] = s, t
            left += p * s + q * t
            total += p + q
        gap = left
        if not anywhere(limit < gap):
            break
    return where(gap < limit, total, math.nan)


@solver
def solve_absolute(pointer: Any, memory: Floats) -> None:
    plan: Plan = value_at(pointer)
    room = room_in(plan, memory)
    residuals = residuals_of(plan, room)
    least, gain = splat(math.nan), splat(math.inf)
    for turn in range(plan.rounds):
        total = _linearise(plan, room)
        before, promised = gain, _programme(plan, room, total)
        if plan.rounds == 1:
            least = promised
        else:
            # A rotation needs a few programmes. Rarely its best value lies between two of their corners,
            # which they then visit in turn; shorter and shorter steps close in on it.
            share, limit = 1.0 if turn < 8 else 0.75 ** (turn - 7), plan.tolerance + 4.0 * _GAP * (total + 1.0)
            gain = (total - promised) * share
            gain = where(before < 0.0, before, where(gain < 0.0, 0.0 - gain, gain) - limit)
            least = where(before < 0.0, least, where(gain < 0.0, promised, math.nan))
            for j in range(plan.unknowns):
                room.step[j] = where(before < 0.0, 0.0, room.step[j] * share)
        advance(plan, room)
        if not anywhere(gain > 0.0):
            break
    if plan.wants_residuals:
        for p in range(plan.points):
            observed, first = from_row(room.observed, p), p * (plan.sources + plan.targets)
            for c in range(plan.sources):
                residuals[first + c] = splat(0.0)
            for r in range(plan.targets):
                residuals[first + plan.sources + r] = observed[plan.sources + r] - mapped(plan, room, observed, r)
    room.results[plan.targets * plan.features + 4] = least
