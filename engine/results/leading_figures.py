"""The figures to lead with, where an answer must fit into one sentence. Mostly they are Monte Carlo's."""

from typing import Any, NamedTuple

import numpy as np

from ..quantities.rounding import amount, significant
from .findings import Findings

Ends = list[Any]


class Headline(NamedTuple):
    """In the output's unit. A number that does not exist is None."""

    sigma: float | None
    dof: float | None  # where the figures rest on so few degrees of freedom that it shows
    interval: Ends
    fuzzy: Ends | None

    def sigma_in_words(self, unit: str, digits: int) -> str:
        return amount(self.sigma, unit, digits) + (f" (ν = {self.dof:.3g})" if self.dof else "")


def headline(result: Findings, name: str, alpha: float = 0.0) -> Headline:
    entry, row, analysis = result.outputs[name], result.row(name), result.analysis
    sigma, interval, dof = entry["mc"]["sigma"], entry["mc"]["interval"], None
    fuzzy = entry["fuzzy"][round(10 * alpha)]["interval"] if "fuzzy" in entry else None
    if analysis.mc.wild[row]:
        sigma = None
    if (law := analysis.law) and analysis.verdicts and None not in interval:
        verdict, first = analysis.verdicts[row], entry["vpl1"]
        if law.drawn_sigma[row] > 1.001 * law.sigma[row]:
            # The standard uncertainty of readings is s/√n. The trials of a t distribution spread more, or without end.
            if not verdict.fails:
                sigma, dof = first["sigma"], first["dof"]
            elif np.isinf(law.drawn_sigma[row]):
                sigma = None
        if verdict.widened:
            # Monte Carlo takes an estimated sigma as exact, so its interval lacks the widening by Student's t.
            centre, stretch = entry["mc"]["mean"], law.widening(row, analysis.settings.coverage)
            wider = [centre + stretch * (end - centre) for end in interval] if verdict.fails else first["interval"]
            if fuzzy:
                fuzzy = [
                    None if end is None else end + new - old
                    for end, new, old in zip(fuzzy, wider, interval, strict=True)
                ]
            interval, dof = wider, first["dof"]
    return Headline(sigma, dof, interval, fuzzy)


def alarm(result: Findings) -> str:
    """A sentence if the data of a fit or a network contradict their sigmas, which spoils every interval."""
    adjustment = result.analysis.details.parts.get("adjustment") or {}
    test, found = adjustment.get("global_test"), []
    if test and not test["passed"] and adjustment["sigma0"] > 1:
        found.append(f"the data fail the global test (σ₀ = {significant(adjustment['sigma0'], 3)})")
    if suspects := sum(bool(np.any(row.get("suspect"))) for row in adjustment.get("residuals", [])):
        noun = "point" if result.study.kind == "fit" else "observation"
        if suspects > 1 and noun == "point" and result.analysis.details.parts["fit"]["method"] != "l1":
            # A least-squares fit marks several points only if it cannot tell which one holds the blunder.
            found.append(f"any one of {suspects:,} points may hold a blunder")
        else:
            found.append(f"{suspects:,} {noun}{'s are' if suspects > 1 else ' is'} suspect")
    return f"Do not rely on this yet: {', and '.join(found)}." if found else ""
