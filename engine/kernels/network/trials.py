"""Monte Carlo through a network: draw the influences, perturb the observations, adjust again."""

from typing import NamedTuple

from ...core.arrays import Floats, Ints
from ..by_address import Pointer, value_at
from ..draws import Sampler, draw
from ..jit import aligned, inline, kernel, part
from ..lanes import LANES, load, sqrt, store
from ..threads import threaded, threads_for
from ..vmath import exp, sincos
from .solve import SEARCH_ARRAYS, Matrix, Problem, Sights, iterate, measure, row_sum, search


class Air(NamedTuple):
    temperature: float  # K
    pressure: float  # Pa
    humidity: float  # relative, from 0 to 1
    wavelength: float  # of the distance meter's carrier, in m


class Perturbation(NamedTuple):
    """From errors to loads. The rows of `influences` are the errors, then the arguments, then the sights' changes."""

    errors: int
    influences: int
    arguments: Matrix  # temperature, pressure and humidity of each air; then offset and direction of each centring
    airs: int
    air: Air
    eccentricities: Matrix  # x, y and z of each sight's target relative to its instrument
    sights: Sights
    loading: Matrix  # the loads that the influences cause
    nominal_loads: Floats


class Results(NamedTuple):
    values: Floats  # the nominal coordinates and parameters, which come first among the unknowns
    ties: Ints  # the state's rows at both ends of each tie, as in `Problem.ends`
    tie_lines: Floats  # its nominal dx, dy and dz
    tie_rows: Ints  # the output rows of these and of its length; −1 for none
    tie_chords: Floats  # what its length on the Earth exceeds that in the grid by, and the derivatives of this


@inline
def refractivity(temperature: float, pressure: float, humidity: float, wavelength: float) -> float:
    """The group refractive index of moist air less one, by the IAG's closed formula of 1999. Units as in `Air`."""
    per_square_micron = (1e-6 / wavelength) ** 2
    standard = 287.6155 + per_square_micron * (4.88660 + 0.06800 * per_square_micron)
    celsius = temperature - 273.15
    vapour = humidity * 6.112 * exp(17.62 * celsius / (243.12 + celsius))  # hPa, by Magnus's formula
    return 1e-6 * (standard * (273.15 / 101325.0) * pressure - 11.27 * vapour) / temperature


@kernel
def air_scale(air: Air, warmer: Floats, denser: Floats, moister: Floats, out: Floats) -> None:
    """The relative error of a distance that is corrected with these errors in temperature, pressure and humidity."""
    temperature, pressure, humidity, wavelength = air
    true = refractivity(temperature, pressure, humidity, wavelength)
    for t in range(len(out)):
        assumed = refractivity(temperature + warmer[t], pressure + denser[t], humidity + moister[t], wavelength)
        out[t] = (true - assumed) / (1.0 + assumed)


@part
def _perturb(chain: Perturbation, influences: Floats, loads: Floats) -> None:
    arguments, eccentricities, sights, loading = chain.arguments, chain.eccentricities, chain.sights, chain.loading
    first, count = chain.errors, len(arguments.starts) - 1
    for row in range(count):
        store(influences, first + row, row_sum(arguments, row, influences))
    for row in range(first, first + 3 * chain.airs, 3):
        air_scale(chain.air, influences[row], influences[row + 1], influences[row + 2], loads[0])
        store(influences, row, load(loads, 0))
    for row in range(first + 3 * chain.airs, first + count, 2):
        for t in range(LANES):
            sine, cosine = sincos(influences[row + 1, t])
            influences[row + 1, t] = influences[row, t] * sine
            influences[row, t] *= cosine
    for s in range(len(sights.lines)):
        ex, ey = row_sum(eccentricities, 3 * s, influences), row_sum(eccentricities, 3 * s + 1, influences)
        measure(sights, s, ex, ey, row_sum(eccentricities, 3 * s + 2, influences), influences)
    for row in range(len(loads)):
        store(loads, row, chain.nominal_loads[row] + row_sum(loading, row, influences))


@part
def _write(results: Results, state: Floats, out: Floats, column: int) -> None:
    values, ties, lines, rows, chords = results
    for row in range(len(values)):
        store(out, row, values[row] + load(state, row), column)
    for tie in range(len(ties)):
        square = 0.0 * load(state, 0)
        for axis in range(3):
            if rows[tie, axis] >= 0:
                side = lines[tie, axis] + (load(state, ties[tie, 3 + axis]) - load(state, ties[tie, axis]))
                store(out, rows[tie, axis], side, column)
                square += side * side
        if rows[tie, 3] >= 0:
            excess = chords[tie, 6] + 0.0 * square
            for k in range(6):
                excess += chords[tie, k] * load(state, ties[tie, k])
            store(out, rows[tie, 3], sqrt(square) + excess, column)


class Job(NamedTuple):
    chain: Perturbation
    problem: Problem
    results: Results
    sampler: Sampler
    first: int  # the number of the first trial
    given: Floats  # errors × trials to take instead of drawing them, or an empty array
    tolerance: float


@threaded
def _run(pointer: Pointer, thread: int, task: int) -> None:
    job, all_influences, steps, vectors, memories, out = value_at(pointer)
    chain, problem = job.chain, job.problem
    influences, step, memory = all_influences[thread], steps[thread], memories[thread]
    loads, state, descent = vectors[thread, 0], vectors[thread, 1], vectors[thread, 2]
    column = task * LANES
    if job.given.size:
        for row in range(chain.errors):
            store(influences, row, load(job.given, row, column))
    else:
        draw(job.sampler, 0, chain.errors, job.first + column, influences)
    _perturb(chain, influences, loads)
    if not iterate(problem, loads, job.tolerance, state, descent, step):
        search(problem, loads, job.tolerance, state, descent, step, memory)
    _write(job.results, state, out, column)


def run_trials(job: Job, outputs: int, count: int) -> Floats:
    """The outputs of `count` trials, a multiple of LANES."""
    threads, unknowns, out = threads_for(count // LANES), job.problem.unknowns, aligned(outputs, count)
    shapes = (job.chain.influences,), (unknowns,), (3, len(job.chain.nominal_loads))
    workspace = [aligned(threads, *shape, LANES) for shape in (*shapes, (SEARCH_ARRAYS, max(unknowns, SEARCH_ARRAYS)))]
    _run(threads, count // LANES, job, *workspace, out)
    return out
