"""The entry `series` of an output: its value, σ and intervals in every epoch, in its own unit."""

from typing import Any, cast

import numpy as np

from ...core.work import Work, stage
from ...methods import fuzzy
from ...methods.analysis import Simulated
from ...models.formula.bands import Band
from ...models.formula.model import Formula
from ...quantities.distributions import coverage_factor
from ..entries import Series

MOST_TRIALS = 4096
_MOST_KEPT = 2048 * 10_000  # trials of all epochs
_EVERY_ALPHA = 1000  # epochs; a longer series has three cuts


def series_entry(formula: Formula, row: int, run: Simulated) -> Work[Series]:
    """Its lists are still arrays."""
    target, errors = formula.program.targets[row], formula.errors
    band, place, size = Band(formula, target), target.unit.express, target.unit.factor
    count = min(run.trials, MOST_TRIALS, _MOST_KEPT // target.epochs)
    centres, sigmas, dofs = band.law()
    kinds, which = np.unique(dofs, return_inverse=True)
    halves = sigmas * np.array([coverage_factor(run.coverage, dof) for dof in kinds.tolist()])[which]
    mc = yield from stage(band.trials(errors.sampler(run.seed), count, run.coverage, run.head[row]), 0.0, 0.4)
    entry: dict[str, Any] = {
        "value": place(band.values),
        "vpl1": {"sigma": sigmas / size, "interval": place(np.column_stack([centres - halves, centres + halves]))},
        "mc": {"mean": place(mc.mean), "sigma": mc.sigma / size, "interval": place(mc.interval)},
    }
    if errors.has_systematic:
        sampler, typical = errors.sampler(run.seed, systematic=False), run.random_head[row]
        random = np.column_stack([band.values] * 2)
        if sampler.scale.any():
            random = (yield from stage(band.trials(sampler, count, run.coverage, typical), 0.4, 0.7)).interval
        alphas = fuzzy.ALPHAS[:: 1 if target.epochs <= _EVERY_ALPHA else 5]
        ranges = yield from stage(band.ranges(*errors.cuts(alphas)), 0.7, 1.0)
        with np.errstate(invalid="ignore"):
            intervals = fuzzy.intervals(random, ranges, band.values)
        entry["fuzzy"] = [
            {"alpha": alpha, "range": place(ranges[:, k]), "interval": place(intervals[:, k])}
            for k, alpha in enumerate(alphas.tolist())
        ]
    return cast(Series, entry | {"trials": count})
