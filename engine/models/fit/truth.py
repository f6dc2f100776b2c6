"""Where the truth may lie, for the methods whose trials about the observed points do not tell it.

A method that takes the source as exact is biased by its errors (regression dilution), and trials that add errors to the
observed points double that bias. The estimate of `l1` is not smooth, so such trials spread unlike the estimate itself.
Both are found by simulating a known truth: the adjusted points. All in SI units, with a row for each output.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...core.angles import wrapped
from ...core.arrays import Bools, Floats
from ...core.work import Work
from .model import MEDIAN_ERROR, Fit
from .snooping import misclosure_sigmas

NOTICEABLE = 0.2
"""A bias of this many sigmas, once the trials have doubled it, lowers the coverage of their 95 % interval to 93 %."""

_STEP = 2_000_000  # simulated coordinates between two chances to stop


class Bias(NamedTuple):
    size: Floats  # the median of the estimates, less the truth
    sigma: Floats  # their spread
    noticeable: Bools


class Truths(NamedTuple):
    trials: Floats  # outputs × trials: an interval or a region that holds a share of them holds the truth that often
    sigma: Floats  # of the estimate
    largest: Floats | None = None  # each trial's largest normalised residual, for l1


def dilution(fit: Fit) -> float:
    """The share of the source points' variance that their errors explain, in the direction where it is largest."""
    problem, sources = fit.problem, fit.equation.sources
    weights, points = problem.rough_weights, problem.working[:, :sources]
    mixing = problem.basis.mixing[:sources, :sources]
    errors = mixing * (weights @ fit.points.sigmas[:, :sources] ** 2) @ mixing.T
    return float(np.linalg.eigvals(np.linalg.solve(weights * points.T @ points, errors)).real.max())


def _count(fit: Fit, wanted: int, most: int) -> int:
    """As many trials as are wanted, within about a second's work."""
    return 64 * max(min(wanted, most, max(int(1e9 / fit.cost), 1024)) // 64, 4)


def _on_adjusted(fit: Fit, best: Fit) -> Fit:
    """`fit` with the points as `best` adjusts them, which it then passes through."""
    source = (best.points.coordinates - best.adjustment.residuals)[:, : fit.equation.sources]
    adjusted = np.hstack([source, best.adjustment.transform(source)[0]])
    return replace(fit, points=replace(fit.noisy, coordinates=adjusted))


def _deviations(fit: Fit, trials: Floats) -> Floats:
    away = trials - np.array([output.value for output in fit.outputs])[:, None]
    circular = [output.circular for output in fit.outputs]
    away[circular] = wrapped(away[circular])
    return away


def _converged(trials: Floats) -> Floats:
    return trials[:, np.isfinite(trials).all(axis=0)]


def bias_of(fit: Fit, best: Fit, seed: int, trials: int) -> Bias | None:
    """The bias of `fit` if the points as `best` adjusts them are the truth. None if too few trials converge."""
    known = _on_adjusted(fit, best)
    found = known.simulate(known.errors.sampler(seed, systematic=False), 0, _count(fit, trials, 2048))
    if (away := _converged(_deviations(known, found))).shape[1] < 64:
        return None
    low, size, high = np.quantile(away, [0.25, 0.5, 0.75], axis=1)
    sigma = (high - low) / (2 * MEDIAN_ERROR)
    # A median of n trials has a standard error of 1.25 σ/√n.
    limit = sigma * max(NOTICEABLE, 5 / math.sqrt(away.shape[1]))
    return Bias(size, sigma, abs(size) > np.maximum(limit, [10 * output.resolution for output in fit.outputs]))


def _placed(fit: Fit, away: Floats, seed: int) -> Floats:
    """Deviations about the fit's values, and widened as Student's t is if its sigmas have degrees of freedom."""
    dof = fit.distribution.dof
    if dof < fit.distribution.shape.dof and fit.estimated_sigma is None:
        away = away * np.sqrt(dof / np.random.default_rng(seed).chisquare(dof, away.shape[1]))
    return np.array([output.value for output in fit.outputs])[:, None] + away


def by_wtls(exact: Fit, seed: int, trials: int) -> Work[Truths | None]:
    """The trials of a fit by WTLS, which has no bias to speak of."""
    count, step, blocks = _count(exact, trials, 65_536), max(_STEP // exact.points.coordinates.size // 64, 1) * 64, []
    for first in range(0, count, step):
        blocks.append(exact.simulate(exact.errors.sampler(seed), first, min(step, count - first)))
        yield first / count
    away = _converged(_deviations(exact, np.hstack(blocks)))
    return Truths(_placed(exact, away, seed), away.std(axis=1)) if away.shape[1] > 1 else None


def by_pivot(fit: Fit, seed: int, trials: int) -> Work[Truths | None]:
    """For l1: the estimate less its simulated errors. An estimated sigma is estimated again in each trial, and the
    error scaled by how far that misses, as in Student's t. The result then does not depend on the true sigma."""
    known, sources, sigma = _on_adjusted(fit, fit), fit.equation.sources, fit.estimated_sigma
    count, step = _count(fit, trials, 65_536), max(_STEP // fit.points.coordinates.size // 64, 1) * 64
    blocks, sampler, spreads = [], known.errors.sampler(seed), misclosure_sigmas(fit.adjustment)[:, :, None]
    for first in range(0, count, step):
        found, residuals = known.simulate_with_residuals(sampler, first, min(step, count - first))
        sizes, misses = abs(residuals[:, sources:] / spreads).reshape(-1, found.shape[1]), np.ones(found.shape[1])
        if sigma:
            misses /= np.maximum(np.median(np.sort(sizes, axis=0)[-fit.adjustment.dof :], axis=0) / MEDIAN_ERROR, 1e-9)
        blocks.append(np.vstack([found, misses, sizes.max(axis=0) * misses]))
        yield first / count
    found = _converged(np.hstack(blocks))
    away = _deviations(known, found[:-2])
    return Truths(_placed(fit, -away * found[-2], seed), away.std(axis=1), found[-1]) if away.shape[1] > 1 else None
