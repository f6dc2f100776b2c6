"""The one sigma and interval of an output that hold the truth as often as they say. Mostly they are Monte Carlo's."""

from typing import NamedTuple

import numpy as np

from ..quantities.rounding import amount
from .entries import Ends, Figures, OutputEntry
from .findings import Findings


class Headline(NamedTuple):
    """In the output's unit. A number that does not exist is None."""

    sigma: float | None
    dof: float | None  # where the figures rest on so few degrees of freedom that it shows
    interval: Ends
    fuzzy: Ends | None

    def sigma_in_words(self, unit: str, digits: int) -> str:
        return amount(self.sigma, unit, digits) + (f" (ν = {self.dof:.3g})" if self.dof else "")


def _stretched(part: Figures, factor: float) -> Ends:
    return [part["mean"] + factor * (end - part["mean"]) for end in part["interval"]]


def _moved(fuzzy: Ends | None, new: Ends, old: Ends) -> Ends | None:
    return fuzzy and [None if end is None else end + to - start for end, to, start in zip(fuzzy, new, old, strict=True)]


def headline(result: Findings, name: str, alpha: float = 0.0) -> Headline:
    return _headline(result, result.outputs[name], result.row(name), alpha)


def for_people(result: Findings, name: str, alpha: float = 0.0) -> tuple[OutputEntry, Headline]:
    """An output's entry and its headline, in the units of the user's file."""
    entry = result.as_written(name)
    return entry, _headline(result, entry, result.row(name), alpha)


def _headline(result: Findings, entry: OutputEntry, row: int, alpha: float) -> Headline:
    analysis = result.analysis
    sigma, interval, dof = None if analysis.mc.wild[row] else entry["mc"]["sigma"], entry["mc"]["interval"], None
    fuzzy = entry["fuzzy"][round(10 * alpha)]["interval"] if "fuzzy" in entry else None
    if None in interval:
        return Headline(sigma, dof, interval, fuzzy)
    if calibrated := entry.get("calibrated"):
        dof = calibrated.get("dof")
        return Headline(
            sigma and calibrated["sigma"],
            dof if dof and dof < 100 else None,
            calibrated["interval"],
            _moved(fuzzy, calibrated["interval"], interval),
        )
    if (law := analysis.law) and analysis.verdicts:
        verdict, first, coverage = analysis.verdicts[row], entry["vpl1"], analysis.settings.coverage
        if law.drawn_sigma[row] > 1.001 * law.sigma[row]:
            # The standard uncertainty of readings is s/√n. The trials of a t distribution spread more, or without end.
            if not verdict.fails:
                sigma, dof = first["sigma"], first["dof"]
            elif np.isinf(law.drawn_sigma[row]):
                sigma = None
        # Monte Carlo takes an estimated sigma as exact, so its intervals lack the widening by Student's t.
        if verdict.widened:
            interval = _stretched(entry["mc"], law.widening(row, coverage)) if verdict.fails else first["interval"]
            dof = first["dof"]
        if fuzzy and None not in (random := entry["random_only"])["interval"]:
            wider = _stretched(random, law.widening(row, coverage, systematic=False))
            fuzzy = _moved(fuzzy, wider, random["interval"])
    return Headline(sigma, dof, interval, fuzzy)
