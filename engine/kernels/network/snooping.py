"""Iterative data snooping in every trial (Lehmann 2012; Rofatto et al. 2020), with no new adjustment.

All is said of the normalised residuals w and their correlations ρ. A blunder of δ in observation i, counted in what it
adds to wᵢ, adds δ·ρᵢⱼ to wⱼ. Removing observation i leaves (wⱼ − ρᵢⱼ·wᵢ) / √(1 − ρᵢⱼ²).
"""

import math
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Ints
from ..by_address import Pointer, value_at
from ..draws import Sampler, draw
from ..jit import aligned, part, solver
from ..lanes import LANES, Lanes, load, splat, store, where
from ..threads import threaded, threads_for
from .solve import Factor, Matrix, precondition, row_sum
from .trials import Perturbation, _perturb

TIED = 1e-6
"""Two tests whose 1 − ρ² is below this are one and the same."""

DEEPEST = 32  # removals in one trial

FOUND, WITH_OTHERS, UNDECIDED, ACCUSED, MISSED = range(5)

# The bins of a blunder's size are the leading bits of the float: 64 to an octave, from 1/8 to 8,192.
_SHIFT, _FIRST_BIN, BINS = 46, (1023 - 3) * 64, 16 * 64
EDGES = ((_FIRST_BIN + np.arange(BINS + 1)) << _SHIFT).view(float)


class Tests(NamedTuple):
    """From errors to normalised residuals. The rows of a thread's `stack` are the observations, then the unknowns."""

    chain: Perturbation  # its loads are the errors of the observations
    right: Matrix  # AᵀP
    factor: Factor
    normalising: Matrix  # from the stack to w
    sampler: Sampler


class Workspace(NamedTuple):
    """For each thread."""

    influences: Floats
    stack: Floats
    right: Floats
    w: Floats
    peaks: Floats  # the largest |w| of each observation among the lanes
    rows: Floats  # one trial's statistics, their variances, and a row for each removal
    removed: Ints


def workspace_for(tests: Tests, trials: int) -> Workspace:
    threads = threads_for(trials // LANES)
    count, unknowns = len(tests.normalising.starts) - 1, len(tests.right.starts) - 1
    heights = tests.chain.influences, count + unknowns, unknowns, count
    influences, stack, right, w = (aligned(threads, height, LANES) for height in heights)
    peaks, rows = aligned(threads, count + 16), aligned(threads, DEEPEST + 2, count)
    return Workspace(influences, stack, right, w, peaks, rows, np.empty((threads, 2 * DEEPEST), np.int64))


@part
def _larger(a: Lanes, b: Lanes) -> Lanes:
    return where(a > b, a, b)


@solver
def _clean(tests: Tests, first: int, workspace: Workspace, thread: int) -> None:
    """Draw LANES surveys without a blunder, and leave their errors in the stack and their w."""
    influences, stack = workspace.influences[thread], workspace.stack[thread]
    right, w = workspace.right[thread], workspace.w[thread]
    draw(tests.sampler, 0, tests.chain.errors, first, influences)
    _perturb(tests.chain, influences, stack[: len(w)])
    for row in range(len(right)):
        store(right, row, row_sum(tests.right, row, stack))
    precondition(tests.factor, right, stack[len(w) :])
    for row in range(len(w)):
        store(w, row, row_sum(tests.normalising, row, stack))


@threaded
def largest_squares(job: Pointer, thread: int, task: int) -> None:
    """The largest w² of each clean trial."""
    tests, first, workspace, out = value_at(job)
    _clean(tests, first + task * LANES, workspace, thread)
    w, largest = workspace.w[thread], splat(0.0)
    for row in range(len(w)):
        statistic = load(w, row)
        largest = _larger(statistic * statistic, largest)
    store(out, 0, largest, task * LANES)


@part
def _find_peaks(w: Floats, peaks: Floats) -> None:
    for row in range(len(w)):
        bits, peak = w[row].view(np.int64), 0  # as whole numbers, whose maximum the compiler may take in any order
        for t in range(LANES):
            peak = max(peak, bits[t] & (2**63 - 1))
        peaks[row] = np.int64(peak).view(np.float64)


@part
def _leads(w: Floats, peaks: Floats, rho: Floats, i: int, critical: float) -> tuple[Lanes, Lanes]:
    """What wᵢ must exceed to be the largest and suspect, and whether nothing is suspect once observation i is gone.

    Neither depends on the blunder's size, as rⱼ = wⱼ − ρ·wᵢ does not: wᵢ > |rⱼ + ρ·wᵢ| is a bound on wᵢ.
    """
    w_i, bound, left, reach = load(w, i), splat(critical), splat(0.0), critical + peaks[i]
    for j in range(len(w)):
        # Most observations are so loosely tied to this one that they matter in no lane.
        if abs(rho[j]) * reach + peaks[j] > critical and j != i:
            apart = 1.0 - rho[j] * rho[j]
            if apart < TIED:
                return bound, splat(0.0)
            rest, inverse = load(w, j) - rho[j] * w_i, 1.0 / apart
            above, below = rest * ((1.0 + rho[j]) * inverse), rest * ((rho[j] - 1.0) * inverse)
            bound, left = _larger(_larger(above, below), bound), _larger(rest * rest * inverse, left)
    return bound, left < critical * critical


@threaded
def least_blunders(job: Pointer, thread: int, task: int) -> None:
    """Count, for each of the `chosen` observations, the least blunder that each trial needs to remove it alone."""
    tests, first, workspace, correlations, critical, chosen, all_counts = value_at(job)
    _clean(tests, first + task * LANES, workspace, thread)
    w, peaks, counts, least = workspace.w[thread], workspace.peaks[thread], all_counts[thread], workspace.stack[thread]
    _find_peaks(w, peaks)
    for k in range(len(chosen)):
        i = chosen[k]
        bound, quiet = _leads(w, peaks, correlations[i], i, critical)
        store(least, 0, where(quiet, _larger(bound - load(w, i), splat(0.125)), 8192.0))
        for t in range(LANES):
            bits = int(np.float64(least[0, t]).view(np.int64)) >> _SHIFT
            counts[k, min(bits - _FIRST_BIN, BINS)] += 1


@solver
def _snoop(correlations: Floats, critical: float, i: int, turn: int, rows: Floats, removed: Ints) -> tuple[int, int]:
    """Snoop one trial, whose w are in rows[0]. Returns the fate of observation i, and how many were `removed`.

    The removals are the steps of a Cholesky factorisation of the correlations. Tied observations take `turn`s.
    """
    statistics, variances, count = rows[0], rows[1], len(correlations)
    variances[:] = 1.0
    depth, gone, undecided = 0, False, False
    while depth < DEEPEST:
        worst, largest = -1, critical * critical
        for j in range(count):
            if statistics[j] * statistics[j] > largest * variances[j]:
                worst, largest = j, statistics[j] * statistics[j] / variances[j]
        if worst < 0:
            break
        column, rho = rows[2 + depth], correlations[worst]
        scale = 1.0 / math.sqrt(variances[worst])
        for j in range(count):
            column[j] = rho[j] * scale
        for earlier in range(depth):
            other = rows[2 + earlier]
            weight = other[worst] * scale
            for j in range(count):
                column[j] -= weight * other[j]
        size, tied = statistics[worst] * scale, 0
        for j in range(count):
            statistics[j] -= size * column[j]
            variances[j] -= column[j] * column[j]
            tied += variances[j] < TIED
        undecided |= tied > 1 and variances[i] < TIED
        removed[depth], place = worst, turn % tied if tied > 1 else 0
        for j in range(count if tied > 1 else 0):
            if variances[j] < TIED:
                removed[depth] = j if place == 0 else removed[depth]
                variances[j], place = math.inf, place - 1
        variances[worst] = math.inf
        gone |= removed[depth] == i
        depth += 1
    if undecided or not depth:
        return UNDECIDED if undecided else MISSED, depth
    return (FOUND if depth == 1 else WITH_OTHERS) if gone else ACCUSED, depth


@part
def _largest_with(w: Floats, rho: Floats, size: float) -> Lanes:
    largest = splat(0.0)
    for j in range(len(w)):
        statistic = load(w, j) + size * rho[j]
        largest = _larger(statistic * statistic, largest)
    return largest


@part
def _take(w: Floats, t: int, rho: Floats, size: float, out: Floats) -> None:
    for j in range(len(w)):
        out[j] = w[j, t] + size * rho[j]


@threaded
def fates(job: Pointer, thread: int, task: int) -> None:
    """Count what snooping does about each of the `sizes` of a blunder in observation i."""
    tests, first, workspace, correlations, critical, i, sizes, all_counts = value_at(job)
    _clean(tests, first + task * LANES, workspace, thread)
    w, peaks, rows, counts = workspace.w[thread], workspace.peaks[thread], workspace.rows[thread], all_counts[thread]
    rho, known = correlations[i], workspace.stack[thread]
    _find_peaks(w, peaks)
    bound, quiet = _leads(w, peaks, rho, i, critical)
    least = where(quiet * rho[i], bound - load(w, i), math.inf)
    for k in range(len(sizes)):
        # The two usual fates are known for all lanes at once.
        missed = _largest_with(w, rho, sizes[k]) < critical * critical
        store(known, 0, where(least < sizes[k], FOUND, where(missed, MISSED, -1)))
        for t in range(LANES):
            fate = int(known[0, t])
            if fate < 0:
                _take(w, t, rho, sizes[k], rows[0])
                fate, _ = _snoop(correlations, critical, i, t, rows, workspace.removed[thread])
            counts[k, fate] += 1


class Loop(NamedTuple):
    """A blunder, and the adjustment that gives the coordinates, which weighs by Type A alone."""

    observation: int
    size: float  # in m or rad
    shift: float  # of its normalised residual
    correlations: Floats  # of the Type A tests
    roots: Floats  # √(P·Qvv·P)ᵢᵢ, of those too
    response: Floats  # outputs × observations


@part
def _estimate_biases(loop: Loop, errors: Floats, t: int, removed: Ints, system: Floats) -> None:
    """To remove observations is to estimate a bias for each. These end in the last column of `system`."""
    count = len(removed)
    for a in range(count):
        rho = loop.correlations[removed[a]]
        total = rho[loop.observation] * loop.roots[loop.observation] * loop.size
        for j in range(len(rho)):
            total += rho[j] * loop.roots[j] * errors[j, t]
        system[a, DEEPEST] = total
        for b in range(count):
            system[a, b] = rho[removed[b]]
    for a in range(count):
        for b in range(count):
            if b != a:
                factor = system[b, a] / system[a, a]
                for c in range(a, count):
                    system[b, c] -= factor * system[a, c]
                system[b, DEEPEST] -= factor * system[a, DEEPEST]
    for a in range(count):
        system[a, DEEPEST] /= system[a, a] * loop.roots[removed[a]]


@threaded
def closed_loop(job: Pointer, thread: int, task: int) -> None:
    """The outputs' errors in a `clean` survey, and those with the blunder once it has been `snooped`."""
    tests, first, workspace, correlations, critical, loop, systems, clean, snooped, fate = value_at(job)
    column, i, response = task * LANES, loop.observation, loop.response
    _clean(tests, first + column, workspace, thread)
    w, errors = workspace.w[thread], workspace.stack[thread]
    rows, removed = workspace.rows[thread], workspace.removed[thread]
    # The two usual fates are known for all lanes at once, and so is the bias of an observation that goes alone.
    rho, known, system = correlations[i], workspace.right[thread], systems[thread]
    _find_peaks(w, workspace.peaks[thread])
    bound, quiet = _leads(w, workspace.peaks[thread], rho, i, critical)
    found = where(quiet * rho[i], bound - load(w, i), math.inf) < loop.shift
    missed = _largest_with(w, rho, loop.shift) < critical * critical
    store(known, 0, where(found, FOUND, where(missed, MISSED, -1)))
    bias = splat(0.0)
    for j in range(len(w)):
        bias += (loop.correlations[i, j] * loop.roots[j]) * load(errors, j)
    left = where(found, bias * (-1.0 / loop.roots[i]), loop.size)
    for row in range(len(response)):
        total = splat(0.0)
        for j in range(len(w)):
            total += response[row, j] * load(errors, j)
        store(clean, row, total, column)
        store(snooped, row, total + response[row, i] * left, column)
    for t in range(LANES):
        fate[column + t] = int(known[0, t])
        if known[0, t] < 0:
            _take(w, t, rho, loop.shift, rows[0])
            fate[column + t], depth = _snoop(correlations, critical, i, first + column + t, rows, removed)
            _estimate_biases(loop, errors, t, removed[:depth], system)
            for row in range(len(response)):
                for a in range(depth):
                    snooped[row, column + t] -= response[row, removed[a]] * system[a, DEEPEST]
