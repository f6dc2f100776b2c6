"""Trials of a fit: perturb the points, solve again, and report."""

import math
from typing import Any

import numba
from numba import types

from ...core.arrays import Floats
from ..by_address import address_of, call_at, pointer_to, value_at
from ..draws import Sampler, draw
from ..grids import Grid, from_row, grid
from ..jit import aligned, part
from ..lanes import LANES, splat, sqrt, where
from ..threads import threaded, threads_for
from ..vmath import atan2
from .equations import Plan, Room, mapped, room_in

NO_ANGLES, PLANE, SPACE = range(3)

_addresses: dict[Any, int] = {}


@part
def _perturb(plan: Plan, room: Room, errors: Grid) -> None:
    for frame in range(plan.joint.shape[0]):
        # Half the sum of two squared normal numbers is exponential.
        start, last = plan.joint[frame, 0], plan.joint[frame, 1] - 2
        factor = sqrt(0.5 * (errors[last, 0] * errors[last, 0] + errors[last + 1, 0] * errors[last + 1, 0]))
        for e in range(start, last):
            errors[e, 0] *= factor
    for a in range(plan.coordinates.size):
        error, k = splat(0.0), plan.load_start[a]
        while k < plan.load_start[a + 1]:  # mostly once, which a loop that LLVM unrolls would make slow
            error += errors[plan.load_error[k], 0] * plan.load_weight[k]
            k += 1
        room.observed[a] = error + plan.coordinates[a]


@part
def _atan2(memory: Floats, y: int, x: int, out: int) -> None:
    """Between rows of the results, which stand at the start of `memory`."""
    above, beside, angles = memory[y * LANES :], memory[x * LANES :], memory[out * LANES :]
    for t in range(LANES):
        angles[t] = atan2(above[t], beside[t])


@part
def _angles(plan: Plan, room: Room, memory: Floats) -> None:
    """Scale and rotation from the raw G."""
    results = room.results
    squares = results[1] * results[1] + results[2] * results[2]
    if plan.angles == PLANE:
        results[6] = sqrt(squares)
        _atan2(memory, 2, 1, 7)
        return
    # R = Rz·Ry·Rx. Taking rz from rx keeps the three consistent where ry is a right angle and only rz ∓ rx is defined.
    # The rows from 17 on are free until G is copied there.
    results[12] = sqrt(squares + results[3] * results[3])
    sine, cosine = results[10], results[11] + 1e-200
    results[17], results[18] = sine, cosine
    results[19], results[20] = 0.0 - results[9], sqrt(sine * sine + cosine * cosine)
    results[21], results[22] = sine * results[3] - cosine * results[2], cosine * results[6] - sine * results[7]
    for axis in range(3):
        _atan2(memory, 17 + 2 * axis, 18 + 2 * axis, 13 + axis)


@threaded
def _run(job: Any, thread: int, task: int) -> None:
    address, plan, sampler, first, given, memory, errors, out = value_at(job)
    own, draws = memory[thread], errors[thread]
    room, cells, (count, width) = room_in(plan, own), plan.targets * plan.features, draws.shape
    results, starts = room.results, grid(plan.start, 0, 1)
    room.features[0] = splat(1.0)
    pointer = pointer_to(plan)  # copying the plan for each call would take as long as a small fit
    column = task * width
    if given.shape[1] == 0:
        draw(sampler, 0, count, first + column, draws)
    for lane in range(0, min(width, out.shape[1] - column), LANES):
        if given.shape[1] == 0:
            moves = grid(draws, lane, width // LANES)
        else:
            moves = grid(given, column + lane, given.shape[1] // LANES)
        _perturb(plan, room, moves)
        for cell in range(cells):
            room.matrix[cell] = starts[cell]
        call_at(address, (pointer, own))
        for r in range(plan.targets):
            for c in range(plan.features):
                raw = splat(0.0)
                for k in range(c if plan.curved else min(c, 1), plan.features):
                    if plan.to_raw[k, c] != 0.0:
                        raw += room.matrix[r, k] * plan.to_raw[k, c]
                results[r * plan.features + c] = raw + (plan.origin[r] if c == 0 else 0.0)
            for p in range(plan.further):
                target = mapped(plan, room, from_row(room.observed, plan.points + p), r)
                results[2 * cells + 5 + p * plan.targets + r] = target + plan.origin[r]
        if plan.angles != NO_ANGLES:
            _angles(plan, room, own)
        size = splat(0.0)
        for cell in range(cells):
            results[cells + 5 + cell] = room.matrix[cell]
            share = room.matrix[cell] * plan.per_reach[cell]
            size += share * share
        wanted = grid(out, column + lane, out.shape[1] // LANES)
        failed = where(size > 1.0, math.nan, results[cells + 4] * 0.0)
        for k in range(plan.rows.size):
            wanted[k, 0] = results[plan.rows[k]] + failed


def solve_trials(solve: Any, plan: Plan, sampler: Sampler, first: int, given: Floats, count: int) -> Floats:
    """plan.rows of the results, for `count` trials from `first` on, or for the `given` errors if any.

    `solve` gets a pointer to the plan. It iterates room.matrix to the solution, and leaves the least sum, or NaN,
    and the residuals in the results. All columns count in LANES.
    """
    if solve not in _addresses:  # the types never change, and finding them takes longer than a short run
        _addresses[solve] = address_of(solve, (types.CPointer(numba.typeof(plan)), types.float64[::1]))
    errors = len(sampler.scale)
    width = LANES * min(max(128 // max(errors, 1), 1), 8)  # as many trials as keep their errors in the first cache
    tasks = -(-count // width)
    threads, out = threads_for(tasks), aligned(len(plan.rows), count)
    memory, draws = aligned(threads, int(plan.layout[-1, 0]) * LANES), aligned(threads, errors, width)
    _run(threads, tasks, _addresses[solve], plan, sampler, first, given, memory, draws, out)
    return out
