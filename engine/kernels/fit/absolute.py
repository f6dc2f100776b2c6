"""Least absolute weighted residuals, for LANES trials at once.

With the weighted misclosures r and design matrix A, min Σ|r − A·δξ| is the linear programme

    min Σ(p + q)  with  A·δξ + p − q = r  and  p, q ≥ 0
    max rᵀa       with  Aᵀa = 0  and  s = 1 − a ≥ 0,  t = 1 + a ≥ 0        its dual

Mehrotra's interior-point method takes Newton's steps towards p·s = q·t = 0. Each solves normal equations AᵀWA with the
weights w = s·t / (p·t + q·s). It has no pivots, and so no branches. Where many solutions are equally good it finds one
in their middle, as a median does.
"""

import math

from ...core.arrays import Floats
from ..by_address import Pointer, value_at
from ..grids import eliminate, factorise, from_row, substitute
from ..jit import part, pasted, solver
from ..lanes import Lanes, anywhere, splat, where
from .equations import Plan, Workspace, advance, design, mapped, workspace_in

STATE = 9
_P, _Q, _S, _T, _WEIGHT, _DP, _DQ, _DA, _CENTRING = range(STATE)
_GAP = 1e-11  # relative to the sum
_ROUNDS = 100


@part
def _linearise(plan: Plan, work: Workspace) -> Lanes:
    """Fill the system with the weighted equations at G, and return the sum of their absolute misclosures."""
    total = splat(0.0)
    for p in range(plan.points):
        observed, rows = from_row(work.observed, p), from_row(work.system, p * plan.targets)
        design(plan, work, observed, rows)
        for r in range(plan.targets):
            rows[r, plan.unknowns] = observed[plan.sources + r] - mapped(plan, work, observed, r)
            weight = math.sqrt(plan.factor[p, r, r])
            for j in range(plan.unknowns + 1):
                rows[r, j] *= weight
            misclosure = rows[r, plan.unknowns]
            total += where(misclosure < 0.0, 0.0 - misclosure, misclosure)
    return total


@part
def _factorise_normal(plan: Plan, work: Workspace) -> None:
    unknowns, state = plan.unknowns, work.state
    for j in range(unknowns):
        for k in range(j + 1):
            work.normal[j, k] = splat(0.0)
    for i in range(plan.points * plan.targets):
        s, t = state[i, _S], state[i, _T]
        weight = state[i, _WEIGHT] = s * t / (state[i, _P] * t + state[i, _Q] * s)
        state[i, _DP] = state[i, _DQ] = state[i, _DA] = splat(0.0)
        for j in range(unknowns):
            weighted = work.system[i, j] * weight
            for k in range(j + 1):
                work.normal[j, k] += weighted * work.system[i, k]
    for j in range(unknowns):
        work.normal[j, j] *= 1.0 + 1e-14  # the matrix ends singular if the solution is not unique
    factorise(work.normal, unknowns)


@part
def _direction(plan: Plan, work: Workspace, centre: Lanes) -> tuple[Lanes, Lanes]:
    """Newton's step towards p·s = q·t = `centre`, corrected by the last one, into work.direction and the state.

    Returns the reciprocals of the longest primal and dual steps that keep everything positive.
    """
    unknowns, state, equations = plan.unknowns, work.state, plan.points * plan.targets
    for j in range(unknowns):
        work.right_side[j] = splat(0.0)
    for i in range(equations):
        s, t, da = state[i, _S], state[i, _T], state[i, _DA]
        dp = state[i, _DP] = (centre + state[i, _DP] * da) / s - state[i, _P]
        dq = state[i, _DQ] = (centre - state[i, _DQ] * da) / t - state[i, _Q]
        centring = state[i, _CENTRING] = state[i, _WEIGHT] * (dq - dp)
        for j in range(unknowns):
            work.right_side[j] += work.system[i, j] * (0.5 * (t - s) + centring)
    eliminate(work.normal, unknowns, work.right_side, 0)
    substitute(work.normal, unknowns, work.right_side, 0, work.direction)
    primal = dual = splat(0.0)
    for i in range(equations):
        moved = splat(0.0)
        for j in range(unknowns):
            moved += work.system[i, j] * work.direction[j]
        da = state[i, _DA] = state[i, _CENTRING] - state[i, _WEIGHT] * moved
        p, q, up, down = state[i, _P], state[i, _Q], da / state[i, _S], da / state[i, _T]
        dp = state[i, _DP] = state[i, _DP] + p * up
        dq = state[i, _DQ] = state[i, _DQ] - q * down
        fall = where(dp * q < dq * p, dp, dq) / where(dp * q < dq * p, 0.0 - p, 0.0 - q)
        primal = where(primal < fall, fall, primal)
        fall = where(da < 0.0, 0.0 - down, up)
        dual = where(dual < fall, fall, dual)
    return primal, dual


@pasted
def _programme(plan: Plan, work: Workspace, total: Lanes) -> Lanes:
    """Solve the linear programme into work.step. Returns its least sum, or NaN."""
    state, equations = work.state, plan.points * plan.targets
    slack, limit = total * (0.5 / equations) + 1e-3, (total + 1.0) * _GAP
    for i in range(equations):
        r = work.system[i, plan.unknowns]
        state[i, _P], state[i, _Q] = where(r < 0.0, 0.0, r) + slack, where(r < 0.0, 0.0 - r, 0.0) + slack
        state[i, _S] = state[i, _T] = splat(1.0)
    for j in range(plan.unknowns):
        work.step[j] = splat(0.0)
    gap = total + slack * (2 * equations)
    for _ in range(_ROUNDS):
        _factorise_normal(plan, work)
        centre = primal = dual = splat(0.0)
        for corrector in range(2):
            primal, dual = _direction(plan, work, centre)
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
            work.step[j] += where(gap < limit, 0.0, primal * work.direction[j])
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
def solve_absolute(pointer: Pointer, memory: Floats) -> None:
    plan: Plan = value_at(pointer)
    work = workspace_in(plan, memory)
    residuals = from_row(work.results, plan.at.residuals)
    least, gain = splat(math.nan), splat(math.inf)
    for turn in range(plan.rounds):
        total = _linearise(plan, work)
        before, promised = gain, _programme(plan, work, total)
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
                work.step[j] = where(before < 0.0, 0.0, work.step[j] * share)
        advance(plan, work)
        if not anywhere(gain > 0.0):
            break
    if plan.wants_residuals:
        for p in range(plan.points):
            observed, first = from_row(work.observed, p), p * (plan.sources + plan.targets)
            for c in range(plan.sources):
                residuals[first + c] = splat(0.0)
            for r in range(plan.targets):
                residuals[first + plan.sources + r] = observed[plan.sources + r] - mapped(plan, work, observed, r)
    work.results[plan.at.squares] = least
