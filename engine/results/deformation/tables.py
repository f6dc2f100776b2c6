"""A comparison of two epochs as tables of rounded text, for the terminal, the dashboard and reports."""

from ...quantities.rounding import MISSING, decimals, fixed, percent, significant
from ..findings import Findings
from ..tables import Table
from .records import PointEntry, Points, comparison_of, model_of


def verdict_of(entry: PointEntry) -> str:
    """The verdict that knows most: the fuzzy one if there is one, and else Monte Carlo's."""
    return entry["fuzzy"]["verdict"] if "fuzzy" in entry else entry["mc"]["verdict"]


def leading_output(result: Findings) -> str:
    """The largest part of the largest movement; in a plan, the least certain part of the least sensitive point."""
    model, points = model_of(result), comparison_of(result)["points"]
    if model.planned:
        sizes, name = model.classical_covariance.diagonal(), max(points, key=lambda name: points[name]["detectable"])
    else:
        sizes = abs(model.values)
        name = max(points, key=lambda name: (verdict_of(points[name]) == "moved", points[name]["length"]))
    return max(result.subjects[name].values(), key=lambda output: sizes[result.row(output)])


def chance(share: float) -> str:
    """A share of the trials, which never proves 0 or 100 %."""
    if share != share:
        return MISSING
    return "< 0.1 %" if share < 0.001 else "> 99.9 %" if share > 0.999 else f"{100 * share:.1f} %"


def displacements_table(result: Findings) -> Table:
    """With Monte Carlo's σ."""
    part, digits, rows = comparison_of(result), result.settings.digits, []
    axes = sorted({axis for point in result.subjects.values() for axis in point})
    symbol, factor = unit = result.details.written.small()
    planned, sigmas, values = "design" in part, factor * result.analysis.mc.sigma, factor * result.analysis.values
    for name, entry in part["points"].items():
        numbers = [result.outputs.rows.get(result.subjects[name].get(axis, "")) for axis in axes]
        places = decimals(max(float(sigmas[row]) for row in numbers if row is not None) or 1e-4 * factor, digits)
        cells = [name, "datum" if name in part["stable"] else ""]
        for row in numbers:
            both = [MISSING] * 2 if row is None else [fixed(float(each[row]), places) for each in (values, sigmas)]
            cells += both[planned:]
        cells += [fixed(factor * entry["length"], places)] if len(axes) > 1 and not planned else []
        cells.append(significant(factor * entry["detectable"], digits))
        cells += [chance(entry["exceeds"])] if "exceeds" in entry else []
        rows.append(cells)
    shifts = [f"d{axis} [{symbol}]" for axis in axes]
    header = [label for shift in shifts for label in ([f"σ {shift}"] if planned else [shift, "σ"])]
    header += ([f"length [{symbol}]"] if len(axes) > 1 and not planned else []) + [f"detectable [{symbol}]"]
    header += [f"over {unit.stated(part['limit'])}"] if "limit" in part and not planned else []
    return Table(["point", "", *header], rows)


def _statistic(value: float) -> str:
    return fixed(value, 1 if value < 1000 else 0)


def verdicts_table(points: Points) -> Table:
    rows = []
    for name, entry in points.items():
        rows.append([name])
        for test in (entry["classical"], entry["mc"]):
            sign = ">" if test["verdict"] == "moved" else "≤"
            rows[-1] += [test["verdict"], f"{_statistic(test['statistic'])} {sign} {_statistic(test['limit'])}"]
        if fuzzy := entry.get("fuzzy"):
            rows[-1] += [fuzzy["verdict"], " to ".join(map(_statistic, fuzzy["range"]))]
    header = ["point", "classical", "T, limit", "Monte Carlo", "T, limit", "fuzzy", "range of T"]
    return Table(header[: len(rows[0])], rows)


def search_table(result: Findings) -> Table:
    rows = []
    for step in comparison_of(result)["search"]:
        group = f"without {', '.join(step['removed'])}" if step["removed"] else "all"
        test = _statistic(step["statistic"]), str(step["dof"]), _statistic(step["limit"])
        verdict = "not tested" if not step["dof"] else "congruent" if step["passed"] else "not congruent"
        rows.append([group, str(step["size"]), *test, verdict])
    return Table(["candidates", "points", "T", "dof", "limit", ""], rows)


def epochs_table(result: Findings) -> Table:
    rows = []
    for word, epoch in zip(("first", "second"), comparison_of(result)["epochs"], strict=True):
        test = epoch["global_test_all"]
        counts = [f"{count:,}" for count in (epoch["points"], epoch["observations"], epoch["defect"], epoch["dof"])]
        outcome = MISSING if not test else "passed" if test["passed"] else "failed"
        rows.append([word, *counts, fixed(epoch["sigma0"], 2), outcome])
    return Table(["epoch", "points", "observations", "defect", "degrees of freedom", "σ₀", "global test"], rows)


def displacements_caption(result: Findings) -> str:
    planned = "design" in comparison_of(result)
    return "What the planned network can detect" if planned else "Displacements, the second epoch less the first"


def verdicts_caption(result: Findings) -> str:
    return f"Verdicts at the {percent(comparison_of(result)['significance'])} level, with T = dᵀΣ⁻¹d"


def captioned(result: Findings) -> list[tuple[str, Table]]:
    part = comparison_of(result)
    if "design" in part:
        return [(displacements_caption(result), displacements_table(result))]
    return [
        (displacements_caption(result), displacements_table(result)),
        (verdicts_caption(result), verdicts_table(part["points"])),
        ("The search for stable points, by the congruence test over every random error", search_table(result)),
        ("The epochs as free networks", epochs_table(result)),
    ]
