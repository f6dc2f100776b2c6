"""Applies every method to a model. All in SI units."""

from dataclasses import dataclass, replace

import numpy as np

from tribrach.engine.arrays import Bools, Floats
from tribrach.engine.methods import adaptive, fuzzy, monte_carlo, sobol
from tribrach.engine.methods.propagation import Propagation, propagate
from tribrach.engine.methods.verdict import Verdict, judge
from tribrach.engine.models.protocol import Details, Model, Simulated
from tribrach.engine.settings import Settings
from tribrach.engine.work import Spread, Work, stage


@dataclass(frozen=True)
class Analysis:
    """A part is None where it does not apply."""

    model: Model
    settings: Settings
    mc: monte_carlo.Summary
    settled: Bools | None  # for each output, if the trials were "auto"
    law: Propagation | None
    verdicts: list[Verdict] | None
    cuts: fuzzy.Cuts | None
    random_only: monte_carlo.Summary | None  # the same trials without the systematic errors
    details: Details
    indices: sobol.Indices | None = None

    @property
    def values(self) -> Floats:
        return np.array([output.value for output in self.model.outputs])


def analyse(model: Model, settings: Settings, spread: Spread | None = None) -> Work[Analysis]:
    """With `spread`, a cluster does the trials."""
    if not settings.sobol:
        return (yield from _methods(model, settings, spread))
    share = 1 / (len(sobol.groups_of(model.errors)) + 3)
    analysis = yield from stage(_methods(model, settings, spread), 0.0, share)
    work = sobol.indices(model, model.errors.sampler(settings.seed), analysis.mc, spread)
    return replace(analysis, indices=(yield from stage(work, share, 1.0)))


def _methods(model: Model, settings: Settings, spread: Spread | None) -> Work[Analysis]:
    errors, coverage = model.errors, settings.coverage
    sampler = errors.sampler(settings.seed)
    trials, settled, start = settings.trials_for(errors.size), None, 0.0
    yield start
    if trials == "auto":
        start = 0.5
        trials, settled = yield from stage(adaptive.settle(model, sampler, coverage, settings.digits), 0.0, start)
    middle = (start + 0.9) / 2 if errors.has_systematic else 0.95
    mc = yield from stage(monte_carlo.run(model, sampler, trials, coverage, spread), start, middle)

    yield middle
    derivatives = model.derivatives()
    yield middle
    law = propagate(derivatives, errors) if derivatives else None
    verdicts = judge(model.outputs, law, mc, coverage, settings.digits) if law else None

    cuts = random_only = None
    if errors.has_systematic:
        sampler = errors.sampler(settings.seed, systematic=False)
        count = trials if sampler.scale.any() else min(trials, 64)
        random_only = yield from stage(monte_carlo.run(model, sampler, count, coverage, spread), middle, 0.9)
        cuts = yield from stage(fuzzy.cuts(model, law.jacobian if law else None), 0.9, 0.95)

    run = Simulated(trials, settings.seed, coverage, mc.head, mc.covariance)
    details = yield from stage(model.details(run), 0.95, 1.0)
    return Analysis(model, settings, mc, settled, law, verdicts, cuts, random_only, details)
