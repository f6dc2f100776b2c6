"""The chance that an output keeps its limits, by each method, and the one that holds as often as it says.

That one is Monte Carlo's, with the allowances that `headline` makes for an interval.
"""

import math
from typing import NamedTuple

import numpy as np

from ..methods import conformance, fuzzy
from ..methods.analysis import Analysis
from ..methods.conformance import Chance
from ..methods.limits import Cumulative, Limit
from .details import Details
from .entries import ConformanceEntry, Figures

_CLEARLY = 4.0  # standard errors


class Conformance(NamedTuple):
    limit: Limit
    mc: Chance
    whole: Chance  # with the systematic errors taken as random, and estimated σ allowed for
    cuts: list[Chance]  # for each of fuzzy.ALPHAS, if the study has systematic errors
    stretched: bool = False  # the systematic errors change the spread, so the cuts were widened to hold Monte Carlo

    def at(self, alpha: float = 0.0) -> Chance:
        """The chance that decides."""
        return self.cuts[round(10 * alpha)] if self.cuts else self.whole


def _calibrated(analysis: Analysis, details: Details, row: int) -> Figures | None:
    found = details.outputs.get(analysis.model.outputs[row].name, {}).get("calibrated")
    return found if found and (found["sigma"] or 0) > 0 else None


def _whole(analysis: Analysis, details: Details, row: int) -> Cumulative:
    output, law, counted = analysis.model.outputs[row], analysis.law, analysis.mc.cumulative[row]
    if calibrated := _calibrated(analysis, details, row):
        if details.truths is not None and row < len(details.truths):
            found = conformance.of_trials(details.truths[row])
        else:
            sigma = calibrated["sigma"] * output.unit.factor
            found = conformance.student(output.value, sigma, calibrated.get("dof") or math.inf)
        return found._replace(shares=found.shares * counted.valid, valid=counted.valid)
    if not law:
        return counted
    return conformance.widened(counted, law.centre[row], law.sigma[row], law.drawn_dof[row], law.dof[row])


def _random(analysis: Analysis, details: Details, row: int) -> Cumulative:
    """The distribution under the random errors alone."""
    random = analysis.random_only
    assert random
    law, mc, counted, centre = analysis.law, analysis.mc, random.cumulative[row], random.mean[row]
    if not random.sigma[row] > 0:
        return counted
    variance = law.random_variance(row) if law else math.nan
    if calibrated := _calibrated(analysis, details, row):
        output = analysis.model.outputs[row]
        if law and "dof" in calibrated:  # a t distribution, from whose variance the systematic part is taken out
            whole = (calibrated["sigma"] * output.unit.factor) ** 2
            variance = max(whole - law.sigma[row] ** 2 + variance, 1e-12 * whole)
            dof = max((calibrated["dof"] or math.inf) * (variance / whole) ** 2, 1.0)
            found = conformance.student(centre, math.sqrt(variance), dof)
            return found._replace(shares=found.shares * counted.valid, valid=counted.valid)
        # What the calibration adds to the interval, in quadrature, belongs to the random errors.
        ends = np.array(calibrated["interval"]) * output.unit.factor + output.unit.offset
        intervals = ends, mc.intervals.equal_tails[row], random.intervals.equal_tails[row]
        new, old, own = (float(np.ptp(one)) for one in intervals)
        factor = math.sqrt(1 + (new**2 - old**2) / own**2) if new > old and own else new / (old or new or 1.0)
        shift = ends.mean() - mc.intervals.equal_tails[row].mean()
        trials = min(counted.trials, calibrated.get("trials", math.inf))
        return counted._replace(marks=centre + shift + factor * (counted.marks - centre), trials=trials)
    if not (law and variance > 0 and law.dof[row] < math.inf):
        return counted
    share, least = variance / law.sigma[row] ** 2, min(source.dof for source, _ in law.estimated)
    drawn, dof = (max(count * share**2, least) for count in (law.drawn_dof[row], law.dof[row]))
    return conformance.widened(counted, analysis.values[row], math.sqrt(variance), drawn, dof)


def _leaves(mc: Chance, cut: Chance) -> bool:
    """Monte Carlo draws the systematic errors within the cut 0, so its chance should lie within that cut's."""

    def is_below(low: float, low_trials: float, high: float, high_trials: float) -> bool:
        most = 1 - conformance.at_least(1 - low, low_trials, _CLEARLY)
        return most + 1e-3 < conformance.at_least(high, high_trials, _CLEARLY)

    too_low = is_below(mc.least, mc.trials, cut.least, cut.trials)
    return too_low or is_below(cut.greatest, cut.trials, mc.greatest, mc.trials)


def conformance_of(analysis: Analysis, details: Details, row: int) -> Conformance:
    limit = analysis.limits[row]
    mc = conformance.chance(analysis.mc.cumulative[row], limit)
    whole = conformance.chance(_whole(analysis, details, row), limit)
    if not (analysis.cuts and analysis.random_only):
        return Conformance(limit, mc, whole, [])
    reaches = analysis.cuts.ranges[row] - analysis.values[row]
    as_drawn = conformance.over_cuts(analysis.random_only.cumulative[row], limit, reaches[:1])[0]
    stretched = _leaves(mc, as_drawn)
    if not (stretched or reaches.any()):
        return Conformance(limit, mc, whole, [whole] * len(reaches))
    cuts = conformance.over_cuts(_random(analysis, details, row), limit, reaches)
    if stretched:
        cuts = [c._replace(least=min(c.least, whole.least), greatest=max(c.greatest, whole.greatest)) for c in cuts]
    cuts = [cut._replace(failed=max(cut.failed, mc.failed)) for cut in cuts]
    cuts = [cut._replace(least=min(cut.least, 1 - cut.failed)) for cut in cuts]
    return Conformance(limit, mc, whole, cuts, stretched)


def conformance_entry(analysis: Analysis, row: int, found: Conformance) -> ConformanceEntry:
    limit, law, coverage, share = found.limit, analysis.law, analysis.settings.coverage, found.mc.least
    entry = ConformanceEntry(
        limits=[analysis.model.outputs[row].unit.express(end) for end in (limit.lower, limit.upper)],
        mc=share,
        mc_error=math.sqrt(max(share * (1 - share), 1 / found.mc.trials) / found.mc.trials),
        probability=found.whole.least,
        verdict=found.at().verdict(coverage),
    )
    if law:
        entry["vpl1"] = conformance.by_law(limit, law.centre[row], law.sigma[row], law.dof[row])
    if found.cuts:
        entry["fuzzy"] = [found.at().least, found.at().greatest]
        entry["cuts"] = [
            {"alpha": alpha, "probability": [cut.least, cut.greatest], "verdict": cut.verdict(coverage)}
            for alpha, cut in zip(fuzzy.ALPHAS, found.cuts, strict=True)
        ]
    return entry
