"""A comparison as tables of rounded text, for the terminal, the dashboard and reports."""

import math
from collections.abc import Mapping

from ...quantities.rounding import MISSING, decimals, fixed, percent, significant
from ..findings import Findings
from ..tables import Table
from .records import Tests, comparison_of, is_dated


def chance(share: float) -> str:
    """A share of the trials, which never proves 0 or 100 %."""
    if share != share:
        return MISSING
    return "< 0.1 %" if share < 0.001 else "> 99.9 %" if share > 0.999 else f"{100 * share:.1f} %"


def components(result: Findings, prefix: str, symbol: str) -> tuple[list[str], list[list[str]]]:
    """The header and each point's cells for the outputs whose axes have this prefix, with Monte Carlo's σ."""
    part, factor, rows = comparison_of(result), result.details.written.small().factor, []
    axes = [axis for axis in "xyz" if any(prefix + axis in result.subjects[name] for name in part["points"])]
    planned, model = "design" in part, result.analysis.model
    for name in part["points"]:
        numbers = [result.outputs.rows.get(result.subjects[name].get(prefix + axis, "")) for axis in axes]
        pairs = {
            row: [
                factor * float(one[row]) / model.outputs[row].unit.factor
                for one in (result.analysis.values, result.analysis.mc.sigma)
            ]
            for row in numbers
            if row is not None
        }
        places = decimals(max(sigma for _, sigma in pairs.values()) or 1e-4 * factor, result.settings.digits)
        cells = [name, "datum" if name in part["stable"] else ""]
        for row in numbers:
            cells += ([MISSING] * 2 if row is None else [fixed(number, places) for number in pairs[row]])[planned:]
        length = fixed(math.hypot(*(value for value, _ in pairs.values())), places)
        rows.append(cells + ([length] if len(axes) > 1 and not planned else []))
    labels = [f"{'v' if prefix == 'v' else 'd'}{axis} [{symbol}]" for axis in axes]
    header = [word for label in labels for word in ([f"σ {label}"] if planned else [label, "σ"])]
    header += [f"{'speed' if prefix == 'v' else 'length'} [{symbol}]"] if len(axes) > 1 and not planned else []
    return ["point", "", *header], rows


def displacements_table(result: Findings) -> Table:
    part, unit = comparison_of(result), result.details.written.small()
    header, rows = components(result, "", unit.symbol)
    for cells, entry in zip(rows, part["points"].values(), strict=True):
        cells.append(significant(unit.factor * entry["detectable"], result.settings.digits))
        cells += [chance(entry["exceeds"])] if "exceeds" in entry else []
    over = [f"over {unit.stated(part['limit'])}"] if "limit" in part and "design" not in part else []
    return Table([*header, f"detectable [{unit.symbol}]", *over], rows)


def _statistic(value: float) -> str:
    return fixed(value, 1 if value < 1000 else 0)


def verdicts_table(points: Mapping[str, Tests]) -> Table:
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
    for k, epoch in enumerate(comparison_of(result)["epochs"]):
        word, test = epoch.get("date") or ("first", "second")[k], epoch["global_test_all"]
        counts = [f"{count:,}" for count in (epoch["points"], epoch["observations"], epoch["defect"], epoch["dof"])]
        outcome = MISSING if not test else "passed" if test["passed"] else "failed"
        rows.append([word, *counts, fixed(epoch["sigma0"], 2), outcome])
    return Table(["epoch", "points", "observations", "defect", "degrees of freedom", "σ₀", "global test"], rows)


def displacements_caption(result: Findings) -> str:
    if "design" in comparison_of(result):
        return "What the planned network can detect"
    return f"Displacements, the {'last' if is_dated(result) else 'second'} epoch less the first"


def verdicts_caption(result: Findings) -> str:
    return f"Verdicts at the {percent(comparison_of(result)['significance'])} level, with T = dᵀΣ⁻¹d"


def of_datum(result: Findings) -> list[tuple[str, Table]]:
    """None for a plan, or for a table of coordinates."""
    if not comparison_of(result)["search"]:
        return []
    return [
        ("The search for stable points, by the congruence test over every random error", search_table(result)),
        ("The epochs as free networks", epochs_table(result)),
    ]
