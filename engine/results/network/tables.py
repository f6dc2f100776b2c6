"""A network's result as tables of rounded text, for the terminal, the dashboard and reports."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Literal

import numpy as np

from ...core.angles import COMPASS
from ...methods.normality import NAMES, SIGNIFICANCE, Normality
from ...quantities.rounding import MISSING, decimals, fixed, significant
from ..findings import Findings
from ..tables import Table
from ..written import Written
from .records import ResidualEntry, details_of, network_of
from .sets import sets_tables


def axes_line(result: Findings) -> str:
    """Empty for a network of heights alone."""
    details = details_of(result)
    x, y = (COMPASS[letter] for letter in details.adjustment["axes"])
    if not details.points:
        return ""
    if not (earth := details.earth):
        return f"Axes: x points {x} and y {y}. The Earth is taken as flat."
    is_assumed = "zenith_angles" in details.adjustment["groups"] and "refraction" not in result.outputs
    refraction = f", with a refraction of {earth['refraction']:g}" if is_assumed else ""
    return f"Axes: x points {x} and y {y}, in {earth['name']}. The Earth is round{refraction}."


def adjustment_lines(result: Findings) -> list[str]:
    entry, reliability = details_of(result).adjustment, details_of(result).reliability
    lines = [
        f"{'A design with ' if entry.get('design', False) else ''}{entry['observations']:,} observations, "
        f"{entry['unknowns']:,} unknowns, datum defect {entry['defect']}, {entry['dof']:,} degrees of freedom."
    ]
    if test := entry["global_test_all"]:
        low, high = test["sigma0_bounds"]
        outcome, sigma0 = "passed" if test["passed"] else "failed", f"{(test['statistic'] / entry['dof']) ** 0.5:.3f}"
        if sigma0 != (type_a := f"{entry['sigma0']:.3f}"):
            sigma0 += f" over every random error ({type_a} for Type A alone)"
        lines.append(f"Global test {outcome}: σ₀ = {sigma0}, accepted from {low:.3f} to {high:.3f}.")
    if entry.get("removed") == []:
        lines.append("Snooping found nothing to remove.")
    if critical := reliability and reliability["critical"]:
        lines.append(f"By simulation, the critical value of the largest normalised residual is {critical:.2f}.")
    return [*lines, axes] if (axes := axes_line(result)) else lines


def groups_table(result: Findings) -> Table:
    """Each Type A group's share of the redundancy, its σ₀, and with variance components the factor on its sigmas."""
    groups = details_of(result).adjustment["groups"]
    rows = [
        [name.replace("_", " "), f"{group['observations']:,}", fixed(group["redundancy"], 1), fixed(group["sigma0"], 2)]
        + ([f"× {significant(group['factor'], 3)}"] if "factor" in group else [])
        for name, group in groups.items()
    ]
    return Table(["group", "observations", "redundancy", "σ₀", "stated σ"][: len(rows[0])], rows)


def observation_name(r: ResidualEntry) -> str:
    return f"{r['kind'].replace('_', ' ')} {' – '.join(filter(None, [r['from'], r.get('backsight'), r['to']]))}"


def _observations_table(residuals: Sequence[ResidualEntry], units: Written) -> Table:
    tested = any(r["residual"] is not None for r in residuals)
    sizes: dict[Literal["residual", "sigma", "mdb", "mib"], str] = {"residual": "residual"} if tested else {}
    sizes |= {"sigma": "σ", "mdb": "detectable"}
    if any("mib" in r for r in residuals):
        sizes["mib"] = "identifiable"
    files, rows = {r["place"].rpartition(", ")[0] for r in residuals}, []
    same_file = f"{files.pop()}, " if len(files) == 1 else ""  # its name in every row would crowd out the figures
    for r in residuals:
        small, moved = units.small(r["unit"]), units.small()
        places, shift = decimals(small.factor * r["sigma"], 2), MISSING
        cells = [MISSING if r[key] is None else small.of(fixed(small.factor * r[key], places)) for key in sizes]
        if r["mdb_point"]:
            shift = f"{r['mdb_point']} by {moved.rounded(r['mdb_shift'])}"
        tests = [fixed(r["normalised_all"], 2), "suspect" if r["suspect"] else ""] if tested else []
        place = r["place"].removeprefix(same_file)
        rows.append([observation_name(r), place, *cells, shift, fixed(r["redundancy"], 2), *tests])
    header = ["observation", "place", *sizes.values(), "would move", "redundancy"]
    return Table([*header, "normalised", ""] if tested else header, rows)


def residuals_table(result: Findings, most: int) -> Table:
    """The `most` observations with the largest normalised residuals, or of a design those with the least redundancy."""
    entry = details_of(result).adjustment
    planned = entry.get("design")
    ranked = sorted(entry["residuals"], key=lambda r: r["redundancy"] if planned else -abs(r["normalised_all"] or 0))
    whole = partial(_observations_table, ranked, units := result.details.written)
    return _observations_table(ranked[:most], units)._replace(length=len(ranked), whole=whole)


def checks_tables(result: Findings, all_up_to: int, else_most: int) -> list[tuple[str, Table]]:
    """What the observations say of themselves, each table with its caption."""
    entry = details_of(result).adjustment
    few = entry["observations"] <= all_up_to
    caption = "Residuals" if few else f"The {else_most} largest residuals"
    if entry.get("design"):
        caption = "Planned observations" if few else f"The {else_most} least controlled observations"
    tables = list(sets_tables(result))
    if len(entry["groups"]) > 1 or any("factor" in group for group in entry["groups"].values()):
        tables.append(("Groups", groups_table(result)))
    tables.append(
        ("Removed by snooping, in this order", _observations_table(entry.get("removed", []), result.details.written))
    )
    tables.append((caption, residuals_table(result, all_up_to if few else else_most)))
    return [(caption, table) for caption, table in tables if table.rows]


def shares(result: Findings, rows: Sequence[int]) -> dict[str, float]:
    """Each influence's share of the summed first-order variance of some outputs."""
    law, found = result.analysis.law, dict[str, float]()
    assert law is not None
    total = float(np.sum(law.sigma[list(rows)] ** 2))
    own = {source.name for source in network_of(result).errors.sources}  # a later stage's cannot reach these outputs
    for line in (line for line in law.budget if line.sources[0].name in own):
        name = line.sources[0].name
        found[name] = found.get(name, 0.0) + (float(line.variance[list(rows)].sum()) / total if total else 0.0)
    return found


def shares_table(result: Findings, columns: Mapping[str, Sequence[int]]) -> Table:
    found = [shares(result, rows) for rows in columns.values()]
    names = sorted(found[0], key=lambda name: -found[0][name])
    rows = [[name.replace("_", " "), *(f"{100 * each[name]:.1f} %" for each in found)] for name in names]
    return Table(["share of the variance", *columns], rows)


def p_value(p: float) -> str:
    return "< 0.001" if p < 0.001 else significant(p)


def normality_table(entries: Mapping[str, Normality]) -> Table:
    """The p-values of some outputs, given as their `normality` entries."""
    rows = [[label, *(p_value(entry[key]["p"]) for entry in entries.values())] for key, label in NAMES.items()]
    return Table(["p-value", *entries], rows)


def normality_line(result: Findings) -> str:
    entries = [output["normality"] for output in result.details.outputs.values() if "normality" in output]
    if not entries:
        return ""
    counts = [f"{label} {sum(entry[key]['p'] < SIGNIFICANCE for entry in entries)}" for key, label in NAMES.items()]
    return (
        f"Of {len(entries):,} outputs, the first {entries[0]['sample_size']:,} trials reject normality at the "
        f"{100 * SIGNIFICANCE:g} % level for: {', '.join(counts)}. Chance alone gives about "
        f"{SIGNIFICANCE * len(entries):.1f}."
    )
