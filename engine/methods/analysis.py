"""Applies every method to a model. All in SI units."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..core.arrays import Bools, Floats
from ..core.work import Spread, Work, stage
from ..quantities.error_vector import Errors
from . import adaptive, fuzzy, monte_carlo, sobol
from .limits import Limits
from .pairing import Estimate, pair, pair_count
from .propagation import Propagation, propagate, taken_as_exact
from .protocol import Model
from .rounding_noise import Noise
from .settings import Settings
from .verdict import Verdict, judge


@dataclass(frozen=True)
class Simulated:
    """The Monte Carlo run that has just been made."""

    trials: int
    seed: int
    coverage: float
    head: Floats  # the first trials, outputs × at most 8,192; NaN where one failed
    covariance: Floats  # of the outputs, over all trials
    random_head: Floats  # as `head`, without the systematic errors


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
    run: Simulated
    limits: Limits
    indices: sobol.Indices | None = None

    @cached_property
    def values(self) -> Floats:
        return Noise(self.model.outputs).places(np.array([output.value for output in self.model.outputs]))

    def with_bias_in(self, names: frozenset[str]) -> "Analysis":
        """With verdicts that know of a bias in the trials of these outputs."""
        if not (self.verdicts and names):
            return self
        pairs = zip(self.verdicts, self.model.outputs, strict=True)
        return replace(self, verdicts=[replace(verdict, biased=output.name in names) for verdict, output in pairs])


def analyse(
    model: Model, settings: Settings, spread: Spread | None = None, limits: Limits | None = None
) -> Work[Analysis]:
    """With `spread`, a cluster does the trials."""
    if not settings.sobol:
        return (yield from _methods(model, settings, spread, limits or {}))
    share = 1 / (len(sobol.groups_of(model.errors)) + 3)
    analysis = yield from stage(_methods(model, settings, spread, limits or {}), 0.0, share)
    # Always at random, as two scrambles of one sequence are not independent trial by trial.
    work = sobol.indices(model, model.errors.sampler(settings.seed), analysis.mc, spread)
    return replace(analysis, indices=(yield from stage(work, share, 1.0)))


def _with_tails_unseen(mc: monte_carlo.Summary, errors: Errors, paired: Estimate) -> monte_carlo.Summary:
    """Up to ν = 4, the trials of a t distribution cannot show how far their σ is off. The paired σ can."""
    if not any(2 < source.shape.dof <= 4 and np.any(source.scale) for source in errors.sources):
        return mc
    off = np.where(np.isfinite(paired.error), abs(mc.sigma - paired.value), 0.0)
    return replace(mc, sigma_error=np.maximum(mc.sigma_error, off))


def _methods(model: Model, settings: Settings, spread: Spread | None, limits: Limits) -> Work[Analysis]:
    errors, coverage = model.errors, settings.coverage
    sampler = settings.sampler(errors)
    trials, settled, start = settings.trials_for(errors.size), None, 0.0
    yield start
    if trials == "auto":
        start = 0.5
        trials, settled = yield from stage(adaptive.settle(model, sampler, coverage, settings.digits), 0.0, start)
    middle = (start + 0.95) / 2 if errors.has_systematic else 1.0
    work = monte_carlo.run(model, sampler, trials, coverage, spread, limits, everywhere=bool(taken_as_exact(errors)))
    mc = yield from stage(work, start, middle)

    yield middle
    derivatives = model.derivatives()
    yield middle
    law = propagate(derivatives, errors) if derivatives else None
    verdicts = cuts = random_only = None
    if law:
        for most in (False, True):
            pairs = yield from stage(pair(errors, sampler, law, mc, coverage, most), middle, middle)
            verdicts = judge(model.outputs, law, mc, pairs, coverage, settings.digits)
            is_open = np.array([verdict.interval == "undecided" and not verdict.fails for verdict in verdicts])
            if 2 * pairs.trials > pair_count(errors, mc, most=True) or not (is_open & pairs.may_help).any():
                break
        mc = _with_tails_unseen(mc, errors, pairs.sigma)
    if errors.has_systematic:
        sampler = settings.sampler(errors, systematic=False)
        count = trials if sampler.scale.any() else min(trials, 64)
        work = monte_carlo.run(model, sampler, count, coverage, spread, limits, everywhere=True)
        random_only = yield from stage(work, middle, 0.95)
        cuts = yield from stage(fuzzy.cuts(model, law.jacobian if law else None), 0.95, 1.0)

    run = Simulated(trials, settings.seed, coverage, mc.head, mc.covariance, (random_only or mc).head)
    noise = Noise(model.outputs)
    law = law and noise.law(law, mc)
    mc, random_only = noise.trials(mc, law), random_only and noise.trials(random_only, law)
    cuts = cuts and replace(cuts, ranges=noise.places(cuts.ranges))
    return Analysis(model, settings, mc, settled, law, verdicts, cuts, random_only, run, limits)
