"""The figures to lead with, where an answer must fit into one sentence. Mostly they are Monte Carlo's."""

import numpy as np

from ..quantities.rounding import significant
from .findings import Findings
from .headline import headline as headline


def leading_output(result: Findings) -> str:
    """The one that the study names, or its first. A network's is its first tie, or else its least certain point."""
    names = list(result.outputs)
    if result.study.view.output in names:
        return str(result.study.view.output)
    if result.study.kind != "network":
        return result.analysis.details.leading or names[0]
    parts = [name.rpartition(".") for name in names]
    if tie := next((own for own, _, part in parts if part in ("dx", "dy", "dz", "distance")), None):
        return [name for name, (own, *_) in zip(names, parts, strict=True) if own == tie][-1]
    analysis = result.analysis
    variances = np.nan_to_num(analysis.law.sigma if analysis.law else analysis.mc.sigma) ** 2
    points: dict[str, list[int]] = {}
    for row, (point, _, axis) in enumerate(parts):
        if axis in ("x", "y", "z"):
            points.setdefault(point, []).append(row)
    rows = max(points.values(), key=lambda own: variances[own].sum(), default=[0])
    return names[max(rows, key=variances.__getitem__)]


def law_fails(result: Findings, name: str) -> bool:
    """Whether the first-order law fails against Monte Carlo for an output."""
    return bool((verdicts := result.analysis.verdicts) and verdicts[result.row(name)].fails)


def alarm(result: Findings) -> str:
    """A sentence if the data of a fit or a network contradict their sigmas, which spoils every interval."""
    adjustment = result.analysis.details.parts.get("adjustment") or {}
    test, found = adjustment.get("global_test_all") or adjustment.get("global_test"), []
    if test and not test["passed"] and test["statistic"] > test["bounds"][1]:
        sigma0 = test["sigma0_bounds"][1] * (test["statistic"] / test["bounds"][1]) ** 0.5
        found.append(f"the data fail the global test (σ₀ = {significant(sigma0, 3)})")
    if result.analysis.details.biased:
        found.append("the method is biased by the errors in the source, so use 'wtls'")
    if suspects := sum(bool(np.any(row.get("suspect"))) for row in adjustment.get("residuals", [])):
        noun = "point" if result.study.kind == "fit" else "observation"
        if suspects > 1 and noun == "point" and result.analysis.details.parts["fit"]["method"] != "l1":
            # A least-squares fit marks several points only if it cannot tell which one holds the blunder.
            found.append(f"any one of {suspects:,} points may hold a blunder")
        else:
            found.append(f"{suspects:,} {noun}{'s are' if suspects > 1 else ' is'} suspect")
    return f"Do not rely on this yet: {', and '.join(found)}." if found else result.analysis.details.alarm
