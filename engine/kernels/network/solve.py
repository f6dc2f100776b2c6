"""The exact non-linear least-squares solution of LANES trials at once, with no new factorisation.

All is counted from the nominal solution. The `state` holds the unknowns, one row of zeros for whatever is fixed, and
the changes of each sight's bearing, horizontal length, slope length and zenith angle. The observations are linear
in it, l = M·state, so with K = MᵀPM and load = MᵀP·l (observed less nominal), half of vᵀPv is, but for a constant,

    ½ stateᵀ·K·state − loadᵀ·state.

Its exact gradient, multiplied by the nominal Qxx, is the step. Where the steps vanish, so does the gradient.
"""

import math
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Ints
from ..jit import kernel, part, solver
from ..lanes import LANES, Lanes, anywhere, lane, load, splat, sqrt, store, where, with_lane

_PLAIN_STEPS = 30
_SEARCH_STEPS = 1500
_SEARCH_EVALUATIONS = 4000  # so that hopeless trials do not take for ever
_MEMORY = 24  # of L-BFGS, in steps
SEARCH_ARRAYS = 2 * _MEMORY + 4


class Matrix(NamedTuple):
    """Compressed sparse rows."""

    starts: Ints
    columns: Ints
    values: Floats


class Sights(NamedTuple):
    lines: Floats  # the nominal dx, dy, dz, horizontal length and slope length
    rows: Ints  # of the changes of bearing, horizontal length, slope length and zenith angle; −1 if not needed


class Factor(NamedTuple):
    """N = L·D·Lᵀ in the elimination `order`, and the S-transformation into the datum."""

    order: Ints
    lower: Matrix  # −L without its diagonal
    upper: Matrix  # its transpose
    inverse_pivots: Floats
    pinned: Ints
    motions: Matrix  # defect × unknowns
    conditions: Matrix


class Problem(NamedTuple):
    unknowns: int
    sights: Sights
    ends: Ints  # the state's rows of x, y and z at each sight's station, then at its target
    normals: Matrix  # K
    tangent: Matrix  # the nominal derivative of the state, transposed
    factor: Factor


@part
def row_sum(matrix: Matrix, row: int, vectors: Floats) -> Lanes:
    total = splat(0.0)
    for k in range(matrix.starts[row], matrix.starts[row + 1]):
        total += matrix.values[np.uint64(k)] * load(vectors, matrix.columns[np.uint64(k)])
    return total


@part
def _small_atan2(y: Lanes, x: Lanes) -> Lanes:
    """atan2 for any arguments, and fast where all the angles are below 0.02 rad."""
    t = y / x
    square = t * t
    if anywhere((square > 4e-4) + (x < 1e-300)):
        for k in range(LANES):
            t = with_lane(t, math.atan2(lane(y, k), lane(x, k)), k)
        return t
    return t + t * square * (-1 / 3 + square * (1 / 5 + square * (-1 / 7 + square * (1 / 9))))


@part
def measure(sights: Sights, sight: int, ex: Lanes, ey: Lanes, ez: Lanes, out: Floats) -> None:
    """Store how a sight's quantities change when its target moves by (ex, ey, ez) relative to its station."""
    x, y, z = sights.lines[sight, 0], sights.lines[sight, 1], sights.lines[sight, 2]
    flat, rows = sights.lines[sight, 3], sights.rows
    dx, dy, dz = x + ex, y + ey, z + ez
    square = dx * dx + dy * dy + 1e-60  # a plumb line must not divide by zero
    length = sqrt(square)
    store(out, rows[sight, 1], length - flat)
    if rows[sight, 0] >= 0:
        store(out, rows[sight, 0], _small_atan2(x * ey - y * ex, x * dx + y * dy))
    if rows[sight, 2] >= 0:
        store(out, rows[sight, 2], sqrt(square + dz * dz) - sights.lines[sight, 4])
    if rows[sight, 3] >= 0:
        store(out, rows[sight, 3], _small_atan2(z * (length - flat) - flat * ez, z * dz + flat * length))


@part
def _apart(state: Floats, ends: Ints, sight: int, axis: int) -> Lanes:
    return load(state, ends[sight, 3 + axis]) - load(state, ends[sight, axis])


@part
def _add_to_ends(descent: Floats, ends: Ints, sight: int, axis: int, derivative: Lanes) -> None:
    store(descent, ends[sight, axis], load(descent, ends[sight, axis]) - derivative)
    store(descent, ends[sight, 3 + axis], load(descent, ends[sight, 3 + axis]) + derivative)


@solver
def _descend(problem: Problem, loads: Floats, state: Floats, descent: Floats) -> None:
    """The negative gradient at the unknowns in `state`. The rows of `descent` after theirs get load − K·state."""
    sights, ends, normals = problem.sights, problem.ends, problem.normals
    lines, rows = sights
    for s in range(len(ends)):
        measure(sights, s, _apart(state, ends, s, 0), _apart(state, ends, s, 1), _apart(state, ends, s, 2), state)
    for row in range(len(state)):
        store(descent, row, load(loads, row) - row_sum(normals, row, state))
    for s in range(len(ends)):
        dx, dy = lines[s, 0] + _apart(state, ends, s, 0), lines[s, 1] + _apart(state, ends, s, 1)
        flat = lines[s, 3] + load(state, rows[s, 1])
        per_flat = 1.0 / flat
        along = load(descent, rows[s, 1]) * per_flat
        across = load(descent, rows[s, 0]) * per_flat * per_flat if rows[s, 0] >= 0 else splat(0.0)
        if rows[s, 2] >= 0:
            dz, per_slope = lines[s, 2] + _apart(state, ends, s, 2), 1.0 / (lines[s, 4] + load(state, rows[s, 2]))
            by_slope = load(descent, rows[s, 2]) * per_slope
            by_zenith = load(descent, rows[s, 3]) * per_slope * per_slope if rows[s, 3] >= 0 else splat(0.0)
            along += by_slope + by_zenith * dz * per_flat
            _add_to_ends(descent, ends, s, 2, by_slope * dz - by_zenith * flat)
        _add_to_ends(descent, ends, s, 0, along * dx - across * dy)
        _add_to_ends(descent, ends, s, 1, along * dy + across * dx)


@part
def _project(onto: Matrix, along: Matrix, vector: Floats) -> None:
    """vector −= alongᵀ·onto·vector. Each row of `onto` is orthogonal to the other rows of `along`."""
    for row in range(len(onto.starts) - 1):
        amount = row_sum(onto, row, vector)
        for k in range(along.starts[row], along.starts[row + 1]):
            store(vector, along.columns[k], load(vector, along.columns[k]) - along.values[k] * amount)


@solver
def precondition(factor: Factor, vector: Floats, out: Floats) -> None:
    """out = Qxx · vector."""
    order, lower, upper, inverse_pivots, pinned, motions, conditions = factor
    for row in range(len(out)):
        store(out, row, load(vector, row))
    _project(motions, conditions, out)
    for k in range(len(order)):
        store(out, order[k], load(out, order[k]) + row_sum(lower, k, out))
    for k in range(len(order) - 1, -1, -1):
        store(out, order[k], load(out, order[k]) * inverse_pivots[k] + row_sum(upper, k, out))
    for row in pinned:
        store(out, row, 0.0)
    _project(conditions, motions, out)


@kernel
def times_cofactors(factor: Factor, vectors: Matrix, unknowns: int, out: Floats) -> None:
    """Column k of `out` becomes the first rows of Qxx times row k of `vectors`. Its width is a multiple of LANES."""
    right, solution = np.empty((unknowns, LANES)), np.empty((unknowns, LANES))
    for first in range(0, out.shape[1], LANES):
        for row in range(unknowns):
            store(right, row, 0.0)
        for row in range(first, min(first + LANES, len(vectors.starts) - 1)):
            for k in range(vectors.starts[row], vectors.starts[row + 1]):
                right[vectors.columns[k], row - first] += vectors.values[k]
        precondition(factor, right, solution)
        for row in range(len(out)):
            store(out, row, load(solution, row), first)


@part
def _dot(count: int, a: Floats, b: Floats) -> Lanes:
    total = splat(0.0)
    for row in range(count):
        total += load(a, row) * load(b, row)
    return total


@part
def _add(count: int, base: Floats, factor: Lanes, step: Floats, out: Floats) -> None:
    for row in range(count):
        store(out, row, load(base, row) + factor * load(step, row))


@solver
def iterate(problem: Problem, loads: Floats, tolerance: float, state: Floats, descent: Floats, step: Floats) -> bool:
    """Leave the solution in the first rows of `state`, to `tolerance` standard deviations. False if it was too slow."""
    count, tangent, limit = problem.unknowns, problem.tangent, tolerance**2
    store(state, count, 0.0)
    for row in range(count):
        store(descent, row, row_sum(tangent, row, loads))
    precondition(problem.factor, descent, state[:count])
    if len(problem.ends) == 0:
        return True  # levelling and baselines are linear
    before = _dot(count, descent, state)
    for _ in range(_PLAIN_STEPS):
        _descend(problem, loads, state, descent)
        precondition(problem.factor, descent, step)
        _add(count, state, splat(1.0), step, state)
        # Squared lengths in standard deviations. The steps shrink geometrically, so the next is about size² / before.
        size = _dot(count, descent, step)
        unfinished = (limit < size) * (limit * before < size * size)
        if not anywhere(unfinished):
            return True
        if anywhere(unfinished * (before < 4.0 * size)):
            break
        before = size
    return False


@part
def _objective(problem: Problem, loads: Floats, state: Floats) -> Lanes:
    total, normals = splat(0.0), problem.normals
    for row in range(len(state)):
        total += load(state, row) * (0.5 * row_sum(normals, row, state) - load(loads, row))
    return total


@solver
def search(
    problem: Problem, loads: Floats, tolerance: float, state: Floats, descent: Floats, step: Floats, memory: Floats
) -> None:
    """The full solve, for trials whose geometry is far from the nominal one: L-BFGS with a line search.

    It learns the true curvature, so it also converges where Gauss-Newton does not, as when two arcs fail to meet.
    A trial without a solution gets NaN. `memory` is room for SEARCH_ARRAYS arrays of the unknowns.
    """
    count, limit = problem.unknowns, tolerance**2
    for k in range(SEARCH_ARRAYS):
        for row in range(memory.shape[1]):
            store(memory[k], row, 0.0)
    moves, changes = memory[:_MEMORY], memory[_MEMORY:]
    weights, amounts, start, work = memory[-4], memory[-3], memory[-2], memory[-1]
    for row in range(count):
        store(state, row, 0.0)
    _descend(problem, loads, state, descent)
    objective, unfinished = _objective(problem, loads, state), splat(1.0)
    evaluations, scale = 0, splat(1.0)
    for iteration in range(_SEARCH_STEPS):
        _add(count, descent, splat(0.0), descent, work)
        for age in range(1, _MEMORY + 1):
            k = (iteration - age) % _MEMORY
            store(amounts, k, load(weights, k) * _dot(count, moves[k], work))
            _add(count, work, 0.0 - load(amounts, k), changes[k], work)
        precondition(problem.factor, work, step)
        _add(count, step, scale - 1.0, step, step)
        for age in range(_MEMORY, 0, -1):
            k = (iteration - age) % _MEMORY
            _add(count, step, load(amounts, k) - load(weights, k) * _dot(count, changes[k], step), moves[k], step)
        size = _dot(count, descent, step)
        unfinished = where(size < limit, 0.0, unfinished)
        if not anywhere(unfinished) or evaluations > _SEARCH_EVALUATIONS:
            break

        _add(count, state, splat(0.0), state, start)
        _add(count, descent, splat(0.0), descent, work)
        length, allowed = unfinished, objective + 1e-7 * (1.0 + sqrt(objective * objective))  # for rounding
        for _ in range(30):
            _add(count, start, length, step, state)
            _descend(problem, loads, state, descent)
            objective = _objective(problem, loads, state)
            evaluations += 1
            too_far = allowed - 1e-4 * length * size < objective
            if not anywhere(too_far):
                break
            length = where(too_far, 0.4 * length, length)
        k = iteration % _MEMORY
        _add(count, state, splat(-1.0), start, moves[k])
        _add(count, work, splat(-1.0), descent, changes[k])
        curvature = _dot(count, moves[k], changes[k])
        store(weights, k, where(curvature > 1e-200, 1.0 / curvature, 0.0))
        # Where σ differ a thousandfold, a slight turn of a sight makes the nominal Qxx far too large.
        precondition(problem.factor, changes[k], work)
        scale = where(curvature > 1e-200, curvature / _dot(count, changes[k], work), scale)
    for row in range(count):
        store(state, row, where(unfinished, np.nan, load(state, row)))
