"""A comparison of two epochs as tables of rounded text, for the terminal, the dashboard and reports."""

from collections.abc import Mapping
from typing import Any

from ...quantities.rounding import MISSING, decimals, fixed, percent, significant
from ..findings import Findings
from ..tables import Table

Points = Mapping[str, Mapping[str, Any]]


def part_of(result: Findings) -> dict[str, Any]:
    """The result's `deformation`."""
    return dict(result.analysis.details.parts["deformation"])


def verdict_of(entry: Any) -> str:
    """The verdict that knows most: the fuzzy one if there is one, and else Monte Carlo's."""
    return str(entry.get("fuzzy", entry["mc"])["verdict"])


def chance(share: float) -> str:
    """A share of the trials, which never proves 0 or 100 %."""
    if share != share:
        return MISSING
    return "< 0.1 %" if share < 0.001 else "> 99.9 %" if share > 0.999 else f"{100 * share:.1f} %"


def displacements_table(result: Findings) -> Table:
    """With Monte Carlo's σ."""
    part, digits, rows = part_of(result), result.analysis.settings.digits, []
    axes = [
        axis for axis in ("dx", "dy", "dz") if any(f"{name}.{axis}" in result.outputs.rows for name in part["points"])
    ]
    planned, sigmas, values = "design" in part, 1e3 * result.analysis.mc.sigma, 1e3 * result.analysis.values
    for name, entry in part["points"].items():
        own = [result.outputs.rows.get(f"{name}.{axis}") for axis in axes]
        places = decimals(max(float(sigmas[row]) for row in own if row is not None) or 0.1, digits)
        cells = [name, "datum" * (name in part["stable"])]
        for row in own:
            both = [MISSING] * 2 if row is None else [fixed(float(each[row]), places) for each in (values, sigmas)]
            cells += both[planned:]
        cells += [fixed(1e3 * entry["length"], places)] if len(axes) > 1 and not planned else []
        cells += [significant(1e3 * entry["detectable"], digits)] + (
            [chance(entry["exceeds"])] if "exceeds" in entry else []
        )
        rows.append(cells)
    header = [label for axis in axes for label in ([f"σ {axis} [mm]"] if planned else [f"{axis} [mm]", "σ"])]
    header += ["length [mm]"] * (len(axes) > 1 and not planned) + ["detectable [mm]"]
    header += [f"over {1e3 * part['limit']:g} mm"] if "limit" in part and not planned else []
    return Table(["point", "", *header], rows)


def _statistic(value: float) -> str:
    return fixed(value, 1 if value < 1000 else 0)


def verdicts_table(points: Points) -> Table:
    rows = []
    for name, entry in points.items():
        rows.append([name])
        for own in (entry["classical"], entry["mc"]):
            sign = ">" if own["verdict"] == "moved" else "≤"
            rows[-1] += [own["verdict"], f"{_statistic(own['statistic'])} {sign} {_statistic(own['limit'])}"]
        if fuzzy := entry.get("fuzzy"):
            rows[-1] += [fuzzy["verdict"], " to ".join(map(_statistic, fuzzy["range"]))]
    header = ["point", "classical", "T, limit", "Monte Carlo", "T, limit", "fuzzy", "range of T"]
    return Table(header[: len(rows[0])], rows)


def search_table(result: Findings) -> Table:
    rows = [
        [
            f"without {', '.join(step['removed'])}" if step["removed"] else "all",
            str(step["size"]),
            _statistic(step["statistic"]),
            str(step["dof"]),
            _statistic(step["limit"]),
            "not tested" if not step["dof"] else "congruent" if step["passed"] else "not congruent",
        ]
        for step in part_of(result)["search"]
    ]
    return Table(["candidates", "points", "T", "dof", "limit", ""], rows)


def epochs_table(result: Findings) -> Table:
    rows = []
    for word, epoch in zip(("first", "second"), part_of(result)["epochs"], strict=True):
        test = epoch["global_test_all"]
        counts = [f"{epoch[key]:,}" for key in ("points", "observations", "defect", "dof")]
        rows.append(
            [
                word,
                *counts,
                fixed(epoch["sigma0"], 2),
                MISSING if not test else "passed" if test["passed"] else "failed",
            ]
        )
    return Table(["epoch", "points", "observations", "defect", "degrees of freedom", "σ₀", "global test"], rows)


def displacements_caption(result: Findings) -> str:
    planned = "design" in part_of(result)
    return "What the planned network can detect" if planned else "Displacements, the second epoch less the first"


def verdicts_caption(result: Findings) -> str:
    return f"Verdicts at the {percent(part_of(result)['significance'])} level, with T = dᵀΣ⁻¹d"


def captioned(result: Findings) -> list[tuple[str, Table]]:
    part = part_of(result)
    if "design" in part:
        return [(displacements_caption(result), displacements_table(result))]
    return [
        (displacements_caption(result), displacements_table(result)),
        (verdicts_caption(result), verdicts_table(part["points"])),
        ("The search for stable points, by the congruence test over every random error", search_table(result)),
        ("The epochs as free networks", epochs_table(result)),
    ]
