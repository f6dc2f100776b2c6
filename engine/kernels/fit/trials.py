"""Trials of a fit: perturb the points, solve again, and report (the LS-MC of Rofatto et al. 2019).

coordinates = observed + L·e        e are the trial's errors, and L is sparse
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numba
from numba import types

from ...core.arrays import Floats
from ..by_address import Pointer, address_of, call_at, pointer_to, value_at
from ..draws import Sampler, draw
from ..jit import aligned
from ..lanes import DOUBLE, LANES
from ..threads import threaded, threads_for
from ..tracing import Cell, Traced, Value, constant, least, llvm, span, traced, when, where
from ..vmath import atan2
from .equations import Cells, Plan

NO_ANGLES, PLANE, SPACE = range(3)

Solver = Callable[[Pointer, Floats], None]

_addresses: dict[Solver, int] = {}


class _Job(NamedTuple):
    address: int  # of the solver
    plan: Plan
    sampler: Sampler
    first: int
    given: Floats
    memory: Floats  # a Workspace for each thread
    errors: Floats  # threads × errors × the trials of a task
    out: Floats


def _perturb(plan: Traced, errors: Cells, observed: Cells) -> None:
    for frame in span(0, plan.joint.shape[0]):
        # Half the sum of two squared normal numbers is exponential.
        start, last = plan.joint[frame][0], plan.joint[frame][1] - 2
        factor = llvm("sqrt", 0.5 * (errors[last] * errors[last] + errors[last + 1] * errors[last + 1]))
        for e in span(start, last):
            errors[e] *= factor
    for a in span(0, plan.coordinates.shape[0]):
        error = Cell(constant(DOUBLE, 0).spread(LANES))
        for k in span(plan.load_start[a], plan.load_start[a + 1]):
            error.value += errors[plan.load_error[k]] * plan.load_weight[k]
        observed[a] = error.value + plan.coordinates[a]


@traced()
def _prepare(job: Traced, thread: Traced, column: Traced, lane: Traced) -> None:
    """Put the points of LANES trials into the work, and the solution to start from. Lane 0 draws for the whole task."""
    plan, given, memory, draws = job.plan, job.given, job.memory[thread], job.errors[thread]
    moves = Cells(draws[0].since(lane), LANES, draws.shape[1])
    with when((given.shape[1] == 0) & (lane == 0)):
        draw(job.sampler, 0, draws.shape[0], job.first + column, draws)
    with when(given.shape[1] > 0):
        for e in span(0, least(given.shape[0], draws.shape[0])):
            moves[e] = given[e].load(column + lane, LANES)
    _perturb(plan, moves, Cells.of_workspace("observed", plan, memory))
    Cells.of_workspace("features", plan, memory)[0] = constant(DOUBLE, 1)
    matrix = Cells.of_workspace("matrix", plan, memory)
    for cell in span(0, plan.targets * plan.features):
        matrix[cell] = plan.start[cell].load(0, LANES)


def _mapped(plan: Traced, matrix: Cells, observed: Cells, point: Value, row: Value) -> Value:
    """As `equations.mapped`."""
    value, source = Cell(matrix[row * plan.features]), point * (plan.sources + plan.targets)
    with when(plan.curved):
        p, q = (Cell(constant(DOUBLE, start).spread(LANES)) for start in (1, 0))
        for j in span(1, plan.features):
            alpha, beta, gamma = (plan.recurrence[j - 1][k] for k in range(3))
            p.value, q.value = ((observed[source] - alpha) * p.value - beta * q.value) * gamma, p.value
            value.value += matrix[j] * p.value
    with when(~plan.curved):
        for c in span(0, plan.sources):
            value.value += matrix[row * plan.features + 1 + c] * observed[source + c]
    return value.value


def _angles(plan: Traced, results: Cells, scratch: Cells) -> None:
    """Scale and rotation from G = [t, scale·R] in the user's coordinates."""

    def r(row: int, column: int) -> Value:
        return results[row * plan.features + 1 + column]

    with when(plan.angles == PLANE):
        results[plan.at.scale] = llvm("sqrt", r(0, 0) * r(0, 0) + r(0, 1) * r(0, 1))
        results[plan.at.angles] = atan2(r(0, 1), r(0, 0))
    with when(plan.angles == SPACE):
        results[plan.at.scale] = llvm("sqrt", r(0, 0) * r(0, 0) + r(0, 1) * r(0, 1) + r(0, 2) * r(0, 2))
        # R = Rz·Ry·Rx. Taking rz from rx keeps the three consistent where ry is a right angle and only rz ∓ rx is
        # defined. Sines and cosines are up to a common factor, and one loop over them compiles one atan2.
        sin_x, cos_x = r(2, 1), r(2, 2) + 1e-200
        sin_y, cos_y = 0.0 - r(2, 0), llvm("sqrt", sin_x * sin_x + cos_x * cos_x)
        sin_z, cos_z = sin_x * r(0, 2) - cos_x * r(0, 1), cos_x * r(1, 1) - sin_x * r(1, 2)
        for k, value in enumerate((sin_x, cos_x, sin_y, cos_y, sin_z, cos_z)):
            scratch[k] = value
        for axis in span(0, 3):
            results[plan.at.angles + axis] = atan2(scratch[2 * axis], scratch[2 * axis + 1])


@traced()
def _report(job: Traced, thread: Traced, column: Traced) -> None:
    """Complete the results of LANES solved trials, and copy out those that are wanted."""
    plan, memory, cells = job.plan, job.memory[thread], job.plan.targets * job.plan.features
    results, matrix, observed = (Cells.of_workspace(name, plan, memory) for name in ("results", "matrix", "observed"))
    for r in span(0, plan.targets):
        for c in span(0, plan.features):
            raw = Cell(constant(DOUBLE, 0).spread(LANES))
            for k in span(where(plan.curved, c, least(c, 1)), plan.features):
                with when(plan.to_raw[k][c] != 0.0):
                    raw.value += matrix[r * plan.features + k] * plan.to_raw[k][c]
            results[r * plan.features + c] = raw.value + where(c == 0, plan.origin[r], 0.0)
        for p in span(0, plan.further):
            target = _mapped(plan, matrix, observed, plan.points + p, r)
            results[plan.at.further + p * plan.targets + r] = target + plan.origin[r]
    for lane in span(0, LANES, LANES // 2):  # all lanes at once would not fit the registers
        _angles(plan, *(Cells.of_workspace(name, plan, memory, lane, LANES // 2) for name in ("results", "change")))
    size = Cell(constant(DOUBLE, 0).spread(LANES))
    for cell in span(0, cells):
        results[plan.at.matrix + cell] = entry = matrix[cell]
        size.value += (entry * plan.per_reach[cell]) * (entry * plan.per_reach[cell])
    failed = where(size.value > 1.0, math.nan, results[plan.at.squares] * 0.0)
    for k in span(0, plan.rows.shape[0]):
        job.out[k][column] = results[plan.rows[k]] + failed


@threaded
def _run(pointer: Pointer, thread: int, task: int) -> None:
    (job,) = value_at(pointer)
    plan = pointer_to(job.plan)  # copying the plan for each call would take as long as a small fit
    memory, width = job.memory[thread], job.errors.shape[2]
    for lane in range(0, width, LANES):
        if task * width + lane < job.out.shape[1]:
            _prepare(job, thread, task * width, lane)
            call_at(job.address, (plan, memory))
            _report(job, thread, task * width + lane)


def solve_trials(solve: Solver, plan: Plan, sampler: Sampler, first: int, given: Floats, count: int) -> Floats:
    """plan.rows of the results, for `count` trials from `first` on, or for the `given` errors if any.

    `solve` gets a pointer to the plan. It iterates work.matrix to the solution, and leaves the least sum, or NaN,
    and the residuals in the results. All columns count in LANES.
    """
    if solve not in _addresses:  # the types never change, and finding them takes longer than a short run
        _addresses[solve] = address_of(solve, (types.CPointer(numba.typeof(plan)), types.float64[::1]))
    errors = len(sampler.scale)
    width = LANES * min(max(128 // max(errors, 1), 1), 8)  # as many trials as keep their errors in the first cache
    tasks = -(-count // width)
    threads, out = threads_for(tasks), aligned(len(plan.rows), count)
    memory, draws = aligned(threads, int(plan.layout[-1, 0]) * LANES), aligned(threads, errors, width)
    _run(threads, tasks, _Job(_addresses[solve], plan, sampler, first, given, memory, draws, out))
    return out
