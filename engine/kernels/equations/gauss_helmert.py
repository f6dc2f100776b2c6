"""Solves equations f(l̂, x) = 0 in each row of a table, with the least vᵀΣ⁻¹v (the Gauss-Helmert model).

l = observed + L·e                      e are the trial's errors, and L is sparse
w = f(l̂, x) + B·(l − l̂)                 a row's misclosures, with B = ∂f/∂l
P = (B·Σ·Bᵀ)⁻¹                          their weights
l̂ ← l − Σ·Bᵀ·P·w                        the adjusted variables
(N + μ·diag N)·z = −Σ RᵀAᵀ·P·w          with N = Σ RᵀAᵀ·P·A·R over the rows, and A = ∂f/∂x
x ← x + R·z

A tape gives one row's l̂, and its A, w and P in a form in which P is diagonal. R is a root of the unknowns' covariance,
which keeps N near the identity however strongly they are correlated. μ is Marquardt's damping, and mostly zero.
"""

import math
from typing import NamedTuple

from ...core.arrays import Floats, Ints
from ..by_address import Pointer, value_at
from ..draws import Sampler, draw
from ..formula.tape import run_in_place
from ..grids import Grid, eliminate, factorise, grid, substitute
from ..jit import aligned, part
from ..lanes import LANES, Lanes, anywhere, load, splat, sqrt, store, where
from ..threads import threaded, threads_for

# In these rounds a trial may go uphill, which along a curved valley is by far the quickest way down. One that gains
# nothing by it goes back.
_BOLD_FROM, _BOLD_UNTIL = 10, 20
# Rounds in which a trial must halve what is left, or no other waits for it. Most such run off to infinity.
_PATIENCE = 20
_HOPELESS = 1e8  # beyond this damping a step is as good as none, and the sum that it fails to beat must be stale


class Rows(NamedTuple):
    """Where the tape takes and leaves the figures of one row."""

    observed: Ints
    adjusted: Ints
    unknowns: Ints
    constants: Ints
    new_adjusted: Ints
    design: Ints  # equations × unknowns
    misclosures: Ints
    weights: Ints
    unrest: int  # the squared length, in σ, of the last change of l̂


class Plan(NamedTuple):
    code: Ints
    numbers: Floats  # what the tape's rows start with
    at: Rows
    observed: Floats  # rows × variables
    adjusted: Floats  # where l̂ starts
    constants: Floats  # rows × what the tape needs of their Σ
    load_start: Ints  # L, by its rows
    load_error: Ints
    load_weight: Floats
    start: Floats  # unknowns × trials, which repeat
    root: Floats  # R, upper triangular
    rounds: int
    tolerance: float  # of the last step, in σ
    foresight: float  # a step's square may exceed the tolerance's so many times, if the rate shows the next to meet it
    least_damping: float
    is_search: bool  # it starts damped, and gives the best that it has found even if that is no solution


@part
def _perturb(plan: Plan, errors: Floats, observed: Floats) -> None:
    width = plan.observed.shape[1]
    for row in range(len(plan.observed)):
        for j in range(width):
            error, cell = splat(0.0), row * width + j
            for k in range(plan.load_start[cell], plan.load_start[cell + 1]):
                error += load(errors, plan.load_error[k]) * plan.load_weight[k]
            store(observed, cell, error + plan.observed[row, j])


@part
def _normal_equations(
    plan: Plan, tape: Floats, observed: Floats, adjusted: Floats, afresh: Lanes, normal: Grid, design: Grid
) -> tuple[Lanes, Lanes]:
    """N with its right-hand side as a last row, at the tape's unknowns. Returns vᵀΣ⁻¹v and the unrest of l̂."""
    at, size, width = plan.at, len(plan.root), plan.observed.shape[1]
    squares = unrest = splat(0.0)
    for cell in range((size + 1) * size):
        normal[cell] = splat(0.0)
    for row in range(len(plan.observed)):
        for j in range(width):
            store(tape, at.observed[j], load(observed, row * width + j))
            store(tape, at.adjusted[j], where(afresh, plan.adjusted[row, j], load(adjusted, row * width + j)))
        for j in range(len(at.constants)):
            store(tape, at.constants[j], plan.constants[row, j])
        run_in_place(plan.code, tape)
        for j in range(width):
            store(adjusted, row * width + j, load(tape, at.new_adjusted[j]))
        unrest += load(tape, at.unrest)
        for e in range(len(at.weights)):
            weight, misclosure = load(tape, at.weights[e]), load(tape, at.misclosures[e])
            squares += weight * misclosure * misclosure
            for k in range(size):
                slope = splat(0.0)
                for j in range(k + 1):
                    slope += load(tape, at.design[e, j]) * plan.root[j, k]
                design[k] = slope
                slope *= weight
                normal[size, k] -= slope * misclosure
                for j in range(k + 1):
                    normal[k, j] += slope * design[j]
    return squares, unrest


@part
def _step(normal: Grid, size: int, damping: Lanes, factor: Grid, side: Grid, step: Grid) -> Lanes:
    """Solve for z. Returns by how much it promises to lower vᵀΣ⁻¹v."""
    for k in range(size):
        for j in range(k):
            factor[k, j] = normal[k, j]
        factor[k, k] = normal[k, k] * (1.0 + damping) + 1e-300  # an unknown that R holds still has a pivot of zero
        side[k] = normal[size, k]
    factorise(factor, size)
    eliminate(factor, size, side, 0)
    substitute(factor, size, side, 0, step)
    promise = splat(0.0)
    for k in range(size):
        promise += step[k] * normal[size, k]
    return promise


@part
def _solve(plan: Plan, tape: Floats, observed: Floats, adjusted: Floats, memory: Floats) -> tuple[Lanes, Lanes]:
    """Iterate the tape's unknowns. Returns vᵀΣ⁻¹v, and where they have converged."""
    size, unknowns, limit = len(plan.root), plan.at.unknowns, plan.tolerance * plan.tolerance
    matrix, vector = (size + 1) * size * LANES, size * LANES
    normal, kept, factor = grid(memory, 0, size), grid(memory, matrix, size), grid(memory, 2 * matrix, size)
    best, step = grid(memory, 3 * matrix, 1), grid(memory, 3 * matrix + vector, 1)
    saved, scratch = grid(memory, 3 * matrix + 2 * vector, 1), grid(memory, 3 * matrix + 3 * vector, 1)
    least, to_beat, saved_sum, promise = splat(math.inf), splat(math.inf), splat(math.inf), splat(math.inf)
    damping, afresh, done, length = splat(1.0 if plan.is_search else 0.0), splat(1.0), splat(0.0), splat(0.0)
    is_stuck, checked = splat(0.0), splat(math.inf)
    for k in range(size):
        best[k], step[k] = load(tape, unknowns[k]), splat(0.0)
    for turn in range(plan.rounds):
        is_bold = _BOLD_FROM <= turn < _BOLD_UNTIL and not plan.is_search
        squares, unrest = _normal_equations(plan, tape, observed, adjusted, afresh, normal, scratch)
        taken = squares < where(damping > _HOPELESS, math.inf, splat(math.inf) if is_bold else to_beat)
        # Near the solution the sum is too flat to show an overshoot, but the slope along the step still does.
        slope = splat(0.0)
        for k in range(size):
            slope -= step[k] * normal[size, k]
            best[k] = where(taken, load(tape, unknowns[k]), best[k])
        for cell in range((size + 1) * size):
            kept[cell] = where(taken, normal[cell], kept[cell])
        doubt = 1e-9 + 100.0 * limit + unrest
        least, afresh = where(taken, squares, least), 1.0 - taken
        to_beat = where(taken, squares + doubt + 2.0 * sqrt(doubt * squares), to_beat)
        eased = where(damping < plan.least_damping, 0.0, damping / 5.0)
        raised = where(damping < plan.least_damping, plan.least_damping, 4.0 * damping)
        damping = (
            where(taken, 0.0, raised) if is_bold else where(taken * (1.0 - (slope > 0.6 * promise)), eased, raised)
        )

        promise = _step(kept, size, splat(0.0), factor, scratch, step)
        length, before = promise + unrest, length
        foreseen = (length < plan.foresight * limit) * (10.0 * length * length < limit * before)
        has_arrived = taken * ((length < limit) + foreseen) * (promise > -limit) * (squares < saved_sum)
        damping = where(has_arrived, 0.0, damping)
        if anywhere(damping > 0.0):
            promise = _step(kept, size, damping, factor, scratch, step)
        for j in range(size):
            move = splat(0.0)
            for k in range(j, size):
                move += plan.root[j, k] * step[k]
            store(tape, unknowns[j], where(done, load(tape, unknowns[j]), best[j] + move))
        done = where(has_arrived, 1.0, done)
        if turn % _PATIENCE == _PATIENCE - 1 and not plan.is_search:
            is_stuck = is_stuck + (1.0 - done) * (length > 0.5 * checked)
            checked = length
        if not anywhere((1.0 - done) * (least < math.inf) * (is_stuck < 0.5)):
            break
        if turn + 1 == _BOLD_FROM:
            saved_sum = to_beat
            for k in range(size):
                saved[k] = best[k]
        elif turn + 1 == _BOLD_UNTIL:
            lost, saved_sum = (1.0 - done) * (least > saved_sum), splat(math.inf)
            for k in range(size):
                store(tape, unknowns[k], where(lost, saved[k], load(tape, unknowns[k])))
            to_beat, promise, afresh = where(lost, math.inf, to_beat), where(lost, math.inf, promise), afresh + lost
    if plan.is_search:
        for k in range(size):
            store(tape, unknowns[k], best[k])
    return least, done


@threaded
def _run(job: Pointer, thread: int, task: int) -> None:
    plan, sampler, first, given, tapes, all_errors, variables, memories, out = value_at(job)
    tape, errors, column = tapes[thread], all_errors[thread], task * LANES
    observed, adjusted, unknowns = variables[thread, 0], variables[thread, 1], plan.at.unknowns
    if given.shape[1]:
        for e in range(len(errors)):
            store(errors, e, load(given, e, column))
    else:
        draw(sampler, 0, len(errors), first + column, errors)
    _perturb(plan, errors, observed)
    for k in range(len(unknowns)):
        store(tape, unknowns[k], load(plan.start, k, column % plan.start.shape[1]))
    squares, done = _solve(plan, tape, observed, adjusted, memories[thread])
    failed = where(done, 0.0, 0.0 if plan.is_search else math.nan)
    for k in range(len(out)):
        if k < len(unknowns):
            store(out, k, load(tape, unknowns[k]) + failed, column)
        else:
            store(out, k, (squares if plan.is_search else load(adjusted, k - len(unknowns))) + failed, column)


def solve_trials(plan: Plan, sampler: Sampler, first: int, given: Floats, count: int, more: int = 0) -> Floats:
    """The unknowns in `count` trials from `first` on, or for the `given` errors if any; NaN where one fails.

    Below them stand the first `more` adjusted variables, or a search's vᵀΣ⁻¹v. All columns count in LANES.
    """
    size, threads = len(plan.root), threads_for(count // LANES)
    tapes, out = aligned(threads, len(plan.numbers), LANES), aligned(size + more, count)
    tapes[:] = plan.numbers[:, None]
    errors = aligned(threads, len(given) if given.shape[1] else len(sampler.scale), LANES)
    variables = aligned(threads, 2, plan.observed.size, LANES)
    memories = aligned(threads, (3 * size + 7) * size * LANES)
    _run(threads, count // LANES, plan, sampler, int(first), given, tapes, errors, variables, memories, out)
    return out
