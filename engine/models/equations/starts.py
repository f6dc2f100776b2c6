"""Start values: many at once, with a lane of the kernel for each. The search knows no σ, so a slider reuses it."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...kernels.equations.gauss_helmert import solve_trials
from ...kernels.lanes import LANES
from ...quantities.error_vector import no_draws
from .problem import NO_LOAD, Problem
from .system import System
from .waves import are_aliased, has_waves

_MOST_ROWS = 100
_DRAWN, _FOLLOWED = 32 * LANES, 4 * LANES
_BUDGET = 1e8  # nanoseconds, roughly


class Found(NamedTuple):
    unknowns: Floats  # starts × unknowns
    squares: Floats  # infinite where there is no value


def few_rows(observed: Floats) -> Floats:
    """At random, as a regular choice could hide a wave."""
    if len(observed) <= _MOST_ROWS:
        return observed
    return observed[np.random.default_rng(0).choice(len(observed), _MOST_ROWS, replace=False)]


def improved(system: System, observed: Floats, sigmas: Floats, starts: Floats, rounds: int, free: Floats) -> Found:
    """Each of `starts` after so many rounds, in which the unknowns move that are `free`."""
    covariance = np.tile(np.diag(sigmas**2), (len(observed), 1, 1))
    lanes = np.resize(starts, (-(-len(starts) // LANES) * LANES, starts.shape[1])).T
    plan = Problem(system, observed, covariance, starts[0]).plan(NO_LOAD, lanes, np.diag(free), 1e-7)
    plan = plan._replace(rounds=rounds, least_damping=1e-12, is_search=True)
    found = solve_trials(plan, no_draws(), 0, np.zeros((0, lanes.shape[1])), lanes.shape[1], 1)[:, : len(starts)]
    return Found(found[:-1].T, np.where(found[-1] >= 0, found[-1], np.inf))


def _drawn(system: System, observed: Floats, start: Floats) -> Floats:
    """About the given start values, and of the sizes that the variables suggest."""
    random, shape = np.random.default_rng(0), (_DRAWN, len(start))
    spans = np.ptp(observed, axis=0)
    spans = np.where(spans > 0, spans, 1.0)
    sizes = np.concatenate([np.ones(2), spans, 1 / spans, 20 / spans, (spans[:, None] / spans).ravel()[:4]])
    sized = random.choice(sizes, shape) * 10 ** random.normal(-0.3, 0.6, shape) * random.choice([1, 1, 1, -1], shape)
    places = observed.min(axis=0) + spans * random.uniform(-0.1, 1.1, (_DRAWN, len(spans)))
    placed = np.take_along_axis(places, random.integers(len(spans), size=shape), axis=1)
    # Periods and frequencies from two steps up to the whole range, evenly in the frequency.
    periods = random.choice(spans, shape) / random.uniform(0.5, len(observed) / 2 + 1, shape)
    waves = np.choose(random.integers(3, size=shape), [periods, 1 / periods, 2 * np.pi / periods])
    sized = np.where((random.random(shape) < 0.6) & has_waves(system), waves, sized)
    guesses = np.where(random.random(shape) < 0.3, placed, sized)
    near = start * 10 ** (random.normal(0, 1, shape) * random.choice([0.03, 0.3, 1.0], (_DRAWN, 1)))
    return np.where(np.isnan(start) | (start == 0) | (random.random((_DRAWN, 1)) < 0.3), guesses, near)


def _algebraic(system: System, observed: Floats) -> Floats:
    """For equations that are linear in all unknowns: the least sum of their plain misclosures."""
    zeros = np.zeros(len(system.unknowns))
    slopes = Problem(system, observed, np.zeros(0), zeros).slopes(observed, zeros)
    design, sides = (np.nan_to_num(part, posinf=0.0, neginf=0.0) for part in (slopes.by_unknowns, slopes.misclosures))
    lengths = np.maximum(np.linalg.norm(design := design.reshape(-1, len(zeros)), axis=0), 1e-200)
    return np.linalg.lstsq(design / lengths, -sides.ravel())[0] / lengths


@lru_cache(8)
def _search(system: System, data: bytes, start_data: bytes) -> tuple[Floats, bool]:
    every, start = np.frombuffer(data).reshape(-1, len(system.variables)), np.frombuffer(start_data)
    observed = few_rows(every)
    sigmas = np.where(np.ptp(observed, axis=0) > 0, observed.std(axis=0), 1.0)
    if system.targets:
        sigmas = sigmas * np.isin(np.arange(len(sigmas)), system.targets)

    def resolved(starts: Floats, rounds: int, free: Floats) -> Found:
        found = improved(system, observed, sigmas, starts, rounds, free)
        return found._replace(squares=np.where(are_aliased(system, every, found.unknowns), np.inf, found.squares))

    # Linear unknowns come first, or their poor starts would throw the others far off.
    is_linear = np.isin(np.arange(len(start)), system.linear)
    first = resolved(_drawn(system, observed, start), 10 if is_linear.any() else 1, is_linear.astype(float))
    starts = first.unknowns[np.argsort(first.squares, kind="stable")[:_FOLLOWED]]
    if is_given := bool(np.isfinite(start).all()):
        starts[-1] = start
    rounds = int(np.clip(_BUDGET / (_FOLLOWED * len(observed) * (system.tape.cost + len(start) ** 2 / 5)), 30, 300))
    found = resolved(starts, rounds, np.ones(len(start)))

    # Of equally good solutions, such as a width and its negative, people expect the positive and plain one.
    order = np.argsort(found.squares, kind="stable")[: np.isfinite(found.squares).sum()]
    are_best = found.squares[order] <= found.squares.min() * (1 + 1e-5) + 1e-20
    best, others = found.unknowns[order[are_best]], found.unknowns[order[~are_best]]
    plainest = np.lexsort([np.log1p(abs(best)).sum(axis=1).round(1), (best < 0).sum(axis=1)])
    is_better = not is_given or found.squares.min() < 0.9 * found.squares[-1] - 1e-20
    direct = [_algebraic(system, every)] if is_linear.all() else []
    return np.vstack([*direct, best[plainest[:2]], others[:2]]), bool(is_better)


def search(system: System, observed: Floats, start: Floats) -> tuple[Floats, bool]:
    """A few start values, the best first, and whether it beats `start`. That is NaN where none is given."""
    return _search(system, observed.tobytes(), start.tobytes())
