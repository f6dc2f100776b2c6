"""Velocities and forecasts as tables of rounded text."""

import numpy as np

from ....core.dates import iso
from ....quantities.rounding import MISSING, fixed, percent, significant
from ...findings import Findings
from ...tables import Table
from ..records import Steady, comparison_of, model_of, verdict_of
from ..tables import chance, components, verdicts_table
from .entries import crossing_of, velocities_at

_CHANGES = {"outlier": "one epoch is off", "jump": "a jump", "bend": "another speed", "wave": "a yearly wave"}


def velocities_table(result: Findings, alpha: float = 0.0) -> Table:
    """With Monte Carlo's σ."""
    (symbol, factor), points = result.details.written.small(), velocities_at(result, alpha)
    header, rows = components(result, "v", f"{symbol}/yr")
    for cells, entry in zip(rows, points.values(), strict=True):
        cells += [significant(factor * entry["detectable"], result.settings.digits), verdict_of(entry)]
    return Table([*header, f"detectable [{symbol}/yr]", "verdict"], rows)


def _trend(steady: Steady) -> str:
    if change := steady.get("change"):
        return _CHANGES[change["sort"]] + ("" if change["sort"] == "wave" else f", {change['date'][:10]}")
    if steady.get("correlated"):
        return "correlated noise"
    return "not tested" if steady["passed"] is None else "steady" if steady["passed"] else "does not fit"


def trends_table(result: Findings) -> Table:
    (symbol, factor), rows = result.details.written.small(), []
    for name, entry in comparison_of(result)["points"].items():
        steady, dates = entry["steady"], list(map(str, entry["series"]["dates"]))
        rows.append([name, f"{len(dates):,}", dates[0][:10], dates[-1][:10]])
        rows[-1] += [fixed(steady["statistic"], 1), f"{steady['dof']:,}", fixed(steady["limit"], 1), _trend(steady)]
        if model_of(result).question.annual:
            amplitudes = [f"{axis} {significant(factor * size)}" for axis, size in entry.get("wave", {}).items()]
            rows[-1].append(", ".join(amplitudes) or MISSING)
    header = ["point", "epochs", "first", "last", "T", "dof", "limit", "trend", f"wave's amplitude [{symbol}]"]
    return Table(header[: len(rows[0])], rows)


def _between(first: str | None, last: str | None, digits: int) -> str:
    return "never" if not first else f"{first[:digits]} to {last[:digits]}" if last else f"from {first[:digits]}"


def _with_trends(result: Findings, header: list[str], rows: list[list[str]]) -> Table:
    """A forecast never stands without what the test of its trend has found."""
    points = comparison_of(result)["points"].values()
    return Table([*header, "trend"], [[*row, _trend(one["steady"])] for row, one in zip(rows, points, strict=True)])


def forecasts_table(result: Findings) -> Table:
    header, rows = components(result, "forecast_", result.details.written.small().symbol)
    crossings = [entry.get("crossing") for entry in comparison_of(result)["points"].values()]
    for cells, crossing in zip(rows, filter(None, crossings), strict=False):
        cells.append(chance(crossing["probability"]))
        if ends := crossing.get("fuzzy_probability"):
            cells.append(" to ".join(dict.fromkeys(map(chance, ends))))
    header += ["over the limit", "fuzzy, α = 0"][: len(rows[0]) - len(header)]
    return _with_trends(result, header, rows)


def crossings_table(result: Findings, alpha: float = 0.0) -> Table:
    model, rows = model_of(result), []
    digits = 7 if np.ptp(model.trend.years) > 1 else 10  # of a date: after a year of epochs, days say nothing
    for point, (name, velocity) in enumerate(velocities_at(result, alpha).items()):
        crossing = crossing_of(model, point, velocity)
        median = (crossing["median"] or "never")[:digits] if velocity["mc"]["verdict"] == "moved" else MISSING
        ranges = filter(None, (crossing["interval"], crossing.get("fuzzy")))
        rows.append([name, median, *(_between(first, last, digits) for first, last in ranges)])
    header = ["point", "date", f"{percent(result.settings.coverage)} interval", f"fuzzy, α = {alpha:g}"]
    return _with_trends(result, header[: len(rows[0])], rows)


def captioned(result: Findings, alpha: float = 0.0) -> dict[str, tuple[str, Table]]:
    question = model_of(result).question
    level = percent(question.significance)
    found = {"velocities": ("Velocities, with σ by Monte Carlo", velocities_table(result, alpha))}
    if question.limit:
        limit = result.details.written.small().stated(question.limit)
        found["crossings"] = f"When each trend reaches {limit}, if it goes on", crossings_table(result, alpha)
    if question.until is not None:
        caption = f"The displacement by {iso(question.until)}, if each trend goes on"
        found["forecasts"] = caption, forecasts_table(result)
    verdicts = verdicts_table(velocities_at(result, alpha))
    found["verdicts"] = f"Verdicts on the velocities at the {level} level, with T = vᵀΣ⁻¹v", verdicts
    caption = f"Does a steady trend fit? The residuals' test at the {level} level"
    return found | {"trends": (caption, trends_table(result))}
