"""An analysis as strict JSON, in each output's own unit."""

import math
from typing import Any

import numpy as np

from ..core.arrays import Floats
from ..methods import fuzzy
from ..methods.analysis import Analysis
from ..methods.propagation import Line, Propagation
from ..methods.protocol import Output
from ..methods.regions import Regions
from ..methods.sobol import Indices
from ..methods.verdict import in_words
from .conformance import conformance_entry, conformance_of
from .details import Details
from .entries import BudgetLine, OutputEntry, SobolEntry

FORMAT = 1
MOST_COVARIANCES = 300  # outputs; a larger matrix stays out of the JSON


def strict(value: Any) -> Any:
    """`value` in plain Python types, with None for each number that is not finite."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, dict):
        return {key: strict(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [strict(entry) for entry in value]
    if isinstance(value, np.ndarray | np.generic):
        finite = value.dtype.kind != "f" or np.isfinite(value).all()
        return value.tolist() if finite else strict(value.tolist())
    return value


def run_entries(analysis: Analysis) -> dict[str, object]:
    settings, mc = analysis.settings, analysis.mc
    entries: dict[str, object] = {
        "trials": mc.trials,
        "seed": settings.seed,
        "sampling": settings.sampling_for(analysis.model.errors),
        "coverage": settings.coverage,
        "digits": settings.digits,
        "failed": mc.failed,
    }
    return entries if analysis.settled is None else entries | {"settled": bool(analysis.settled.all())}


def covariance(analysis: Analysis) -> Floats:
    factors = np.array([output.unit.factor for output in analysis.model.outputs])
    return analysis.mc.covariance / np.outer(factors, factors)


def output_entry(analysis: Analysis, details: Details, k: int) -> OutputEntry:
    output, mc, law = analysis.model.outputs[k], analysis.mc, analysis.law
    place, size = output.unit.express, output.unit.factor
    entry: dict[str, object] = {"unit": output.unit.symbol, "value": place(analysis.values[k])}
    with np.errstate(all="ignore"):
        if law:
            entry["vpl1"] = {
                "mean": place(law.centre[k]),
                "sigma": law.sigma[k] / size,
                "interval": place(law.interval(k, analysis.settings.coverage)),
                "dof": law.dof[k],
                "budget": [_line(line, law, k, size) for line in law.budget],
            }
            if law.second_mean is not None and law.second_sigma is not None and law.gum_sigma is not None:
                entry["vpl2"] = {"mean": place(law.second_mean[k]), "sigma": law.second_sigma[k] / size}
                entry["gum2"] = {"sigma": law.gum_sigma[k] / size}
        entry["mc"] = {
            "mean": place(mc.mean[k]),
            "sigma": mc.sigma[k] / size,
            "interval": place(mc.intervals.equal_tails[k]),
            "shortest": place(mc.intervals.shortest[k]),
            "errors": {
                "mean": mc.mean_error[k] / size,
                "sigma": mc.sigma_error[k] / size,
                "interval": mc.intervals.equal_tails_error[k] / size,
                "shortest": mc.intervals.shortest_error[k] / size,
            },
            "valid": mc.valid[k],
            "histogram": {"range": place(mc.edges[k]), "counts": mc.counts[k]},
        }
        if analysis.cuts and (random := analysis.random_only):
            ranges, ends = analysis.cuts.ranges[k], random.intervals.equal_tails[k]
            widened = fuzzy.intervals(ends, ranges, analysis.values[k])
            mean, sigma = place(random.mean[k]), random.sigma[k] / size
            entry["random_only"] = {"mean": mean, "sigma": sigma, "interval": place(ends)}
            entry["fuzzy"] = [
                {"alpha": alpha, "range": place(cut), "interval": place(interval)}
                for alpha, cut, interval in zip(fuzzy.ALPHAS, ranges, widened, strict=True)
            ]
        if analysis.verdicts:
            verdict = analysis.verdicts[k]
            entry["verdict"] = {
                "interval": verdict.interval,
                "tolerance": verdict.tolerance / size,
                "gaps": verdict.gaps / size,
                "sigma": verdict.sigma,
                "sigma_gap": verdict.sigma_gap,
                "sigma_gap_error": verdict.sigma_gap_error,
                "cause": verdict.cause,
                "text": in_words(verdict, output),
            }
        if k in analysis.limits:
            entry["conformance"] = conformance_entry(analysis, k, conformance_of(analysis, details, k))
        if analysis.indices:
            entry["sobol"] = _sobol(analysis.indices, k, law)
    return strict(entry | details.outputs.get(output.name, {}))


def _sobol(indices: Indices, k: int, law: Propagation | None) -> dict[str, SobolEntry]:
    entries: dict[str, SobolEntry] = {}
    for g, names in enumerate(indices.groups):
        errors = {"first": indices.first_error[k, g], "total": indices.total_error[k, g]}
        entry = SobolEntry(first=indices.first[k, g], total=indices.total[k, g], errors=errors)
        entries["+".join(names)] = entry
        if law:
            shares = [line.variance[k] / law.sigma[k] ** 2 for line in law.budget if line.sources[0].name in names]
            entry["budget"] = sum(shares) if law.sigma[k] > 0 else math.nan
    return entries


def _line(line: Line, law: Propagation, k: int, size: float) -> BudgetLine:
    source, *others = line.sources
    part = "systematic" if source.interval else "random"
    share = line.variance[k] / law.sigma[k] ** 2 if law.sigma[k] else 0.0
    entry = BudgetLine(name=source.name, part=part, sigma=line.sigma[k] / size, share=share)
    if source.unit and source.index.size == 1 and not others:
        entry["input_unit"] = source.unit.symbol
        entry["input_sigma"] = float(np.sum(source.scale)) * source.shape.sigma / source.unit.factor
        slope = law.jacobian[k, source.index[0]] if line.sigma[k] else 0.0
        entry["sensitivity"] = slope * source.unit.factor / size
    return entry


def regions_entry(found: Regions, outputs: list[Output]) -> dict[str, Any]:
    factors = np.array([output.unit.factor for output in outputs])

    def placed(deviations: Floats) -> Floats:
        return np.array(
            [o.unit.express(np.nan_to_num(o.value) + away) for o, away in zip(outputs, deviations, strict=True)]
        ).T

    entry: dict[str, object] = {"trials": found.cloud.shape[1], "widening": found.widening}
    for key, ellipse in (("first_order", found.first_order), ("ellipse", found.ellipse)):
        entry[key] = ellipse and {
            "centre": placed(ellipse.centre),
            "covariance": ellipse.covariance / np.outer(factors, factors),
            "factor": ellipse.factor,
            "area": ellipse.area / factors.prod(),
            "share": ellipse.share,
        }
    entry["smallest"] = (smallest := found.smallest) and {
        "outlines": [placed(outline) for outline in smallest.outlines],
        "area": smallest.area / factors.prod(),
        "share": smallest.share,
    }
    return strict(entry)
