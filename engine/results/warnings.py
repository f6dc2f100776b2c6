"""The warnings of a result: all that a reader must know before signing it."""

import math
from collections.abc import Iterator

import numpy as np

from ..core.arrays import Bools
from ..core.gravity import Failed, LeftOut, Note, Weak
from ..methods.adaptive import CAP
from ..methods.analysis import Analysis
from ..methods.propagation import taken_as_exact
from ..methods.verdict import in_words
from ..quantities.distributions import coverage_factor
from ..quantities.error_vector import Group
from ..quantities.rounding import counted, listed, percent, significant
from .conformance import conformance_of
from .details import Details

_ONE_BY_ONE = 4  # more outputs than this share one warning


class Verdict(Note):
    """The first-order law fails for an output. That spoils no answer, as answers then quote Monte Carlo."""

    output = words = ""  # where it is about one output alone

    @classmethod
    def on(cls, output: str, words: str) -> "Verdict":
        verdict = cls(f"{output}: {words}")
        verdict.output, verdict.words = output, words
        return verdict


def marked_warnings(analysis: Analysis, details: Details) -> list[str]:
    found = [*details.warnings, *map(Weak, analysis.model.errors.warnings), *_of_trials(analysis)]
    found += _of_verdicts(analysis)
    if details.truths is None:
        found += _of_estimates(analysis)
    found += map(Note, _of_laws(analysis))
    found += _of_limits(analysis, details)
    return found + [Weak(text) for part in (analysis.cuts, analysis.indices) if part for text in part.warnings]


def _names(analysis: Analysis, where: Bools) -> str:
    names = [output.name for output, chosen in zip(analysis.model.outputs, where, strict=True) if chosen]
    return listed(names) if names else ""


def _of_trials(analysis: Analysis) -> Iterator[str]:
    mc, settings = analysis.mc, analysis.settings
    yield from map(Note, settings.warnings(analysis.model.errors))
    if names := _names(analysis, np.isnan(analysis.values)):
        yield Failed(f"There is no finite value of {names} at the inputs' own values.")
    if mc.failed:
        share, names = significant(100 * mc.failed / mc.trials), _names(analysis, mc.valid < mc.trials)
        yield LeftOut(
            f"{mc.failed:,} of {mc.trials:,} trials ({share} %) gave no finite result for {names}. "
            "The statistics leave them out, and so describe only the rest."
        )
    fewest = int(mc.valid[mc.valid > 0].min(initial=mc.trials))
    if fewest * (1 - settings.coverage) < 19.5:
        enough = round(100 / (1 - settings.coverage) * mc.trials / fewest)
        yield Weak(
            f"{fewest:,} {'valid ' if fewest < mc.trials else ''}trials are too few for a {percent(settings.coverage)} "
            f"interval: fewer than ten lie beyond each end. Use {enough:,} or more."
        )
    if names := _names(analysis, mc.wild):
        yield Weak(
            f"A handful of extreme trials decides the mean and sigma of {names}, which may never settle. "
            "Rely on the interval."
        )
    if names := _names(analysis, (mc.valid > 1) & ~np.isfinite(mc.sigma)):
        yield Weak(f"The trials of {names} are too large for a sigma to be computed.")
    sources = analysis.model.errors.sources
    if heavy := [source.name for source in sources if source.shape.dof <= 2 and np.any(source.scale)]:
        yield Note(
            f"The t distribution of {listed(heavy)} has two degrees of freedom or fewer, and so no finite sigma. "
            "The Monte Carlo interval is still valid; its sigma is not."
        )
    shows = analysis.law is None or (analysis.law.drawn_sigma > 1.1 * analysis.law.sigma).any()
    if shows and (rough := [source.name for source in sources if 2 < source.shape.dof < 4 and np.any(source.scale)]):
        yield Note(
            f"The t distribution of {listed(rough)} has fewer than four degrees of freedom. Its tails are so heavy "
            "that Monte Carlo's sigma settles very slowly, and is mostly too small. The interval is not affected."
        )
    if analysis.settled is not None and (names := _names(analysis, ~analysis.settled)):
        digits = counted(settings.digits, "significant digit")
        yield Weak(f"The result for {names} did not settle to {digits} in {mc.trials:,} trials; the cap is {CAP:,}.")


def _of_limits(analysis: Analysis, details: Details) -> Iterator[str]:
    rows = [row for row in analysis.limits if analysis.cuts and conformance_of(analysis, details, row).stretched]
    if rows:
        yield Weak(
            f"The systematic errors do not only shift {listed([analysis.model.outputs[row].name for row in rows])}, "
            "but change the spread. The range of the chance of keeping the limits was widened to hold Monte Carlo's, "
            "and the true range is wider still."
        )


def _tied(group: Group) -> Bools:
    """The members that have a correlation other than zero."""
    return (abs(group.factor @ group.factor.T) > 1e-9).sum(axis=1) > 1


def _of_verdicts(analysis: Analysis) -> Iterator[str]:
    verdicts, outputs = analysis.verdicts or [], analysis.model.outputs
    failing = [k for k, verdict in enumerate(verdicts) if verdict.fails and not verdict.biased]
    if len(failing) > _ONE_BY_ONE:
        subjects = listed([outputs[k].name for k in failing])
        yield Verdict(f"The first-order law fails against Monte Carlo for {subjects}.")
    else:
        yield from (Verdict.on(outputs[k].name, in_words(verdicts[k], outputs[k])) for k in failing)


def _of_estimates(analysis: Analysis) -> Iterator[str]:
    law, coverage, cuts = analysis.law, analysis.settings.coverage, analysis.cuts
    if not (undrawn := taken_as_exact(analysis.model.errors)):
        return
    cause = "Monte Carlo takes estimated sigmas as exact, so its"
    blind = analysis.mc.sigma > 0
    if law and analysis.verdicts:
        blind &= ~(law.sigma > 0)
        factors = np.array([law.widening(k, coverage) if v.widened else 1.0 for k, v in enumerate(analysis.verdicts)])
        if names := _names(analysis, (factors > 1.01) & ~blind):
            yield Note(
                f"{cause} {'and the fuzzy ' if cuts else ''}intervals of {names} are too narrow. Student's t, as in "
                f"the interval of VPL I, widens them by up to {significant(100 * (factors[~blind].max() - 1))} %."
            )
    dof = min(source.dof for source in undrawn)
    most = coverage_factor(coverage, dof) / coverage_factor(coverage)
    if most > 1.01 and (names := _names(analysis, blind)):
        yield Weak(
            f"{cause} intervals of {names} may be too narrow. With no first-order law, nothing allows for "
            f"that. Student's t for ν = {dof:.3g} would enlarge the errors by {significant(100 * (most - 1))} %."
        )


def _of_laws(analysis: Analysis) -> Iterator[str]:
    law, errors = analysis.law, analysis.model.errors
    if not law:
        return
    for group in errors.groups:
        sources = [errors.sources[member] for member in group.members]
        if estimated := [
            s.name for s, row in zip(sources, _tied(group), strict=True) if row and s.dof < math.inf and not s.together
        ]:
            yield (
                f"Welch-Satterthwaite is made for independent inputs, but {listed(estimated)} "
                f"{'are' if estimated[1:] else 'is'} correlated. The effective degrees of freedom are only a guide."
            )
    if law.second_sigma is not None and law.gum_sigma is not None:
        first, second = np.isfinite(law.sigma), np.isfinite(law.second_sigma)
        if names := _names(analysis, first & ~second):
            yield f"VPL II has no result for {names}: a second derivative does not exist at these values."
        if names := _names(analysis, second & ~np.isfinite(law.gum_sigma)):
            yield f"The GUM's higher-order form has no result for {names}: it gives no positive, finite variance."
