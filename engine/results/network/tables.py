"""A network's result as tables of rounded text, for the terminal, the dashboard and reports."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...methods.normality import NAMES, SIGNIFICANCE
from ...models.network.ties import PARTS
from ...quantities.rounding import MISSING, decimals, fixed, percent, significant, span
from ..result import Result
from ..tables import Table, places_of

_SMALL_UNIT = {"m": "mm", "gon": "mgon"}
_COMPASS = {"n": "north", "e": "east", "s": "south", "w": "west"}


def axes_line(result: Result) -> str:
    """Empty for a network of heights alone."""
    parts = result.analysis.details.parts
    x, y = (_COMPASS[letter] for letter in parts["adjustment"]["axes"])
    return f"Axes: x points {x} and y {y}." if parts["points"] else ""


def adjustment_lines(result: Result) -> list[str]:
    entry = result.analysis.details.parts["adjustment"]
    lines = [
        f"{entry['observations']:,} observations, {entry['unknowns']:,} unknowns, datum defect {entry['defect']}, "
        f"{entry['dof']:,} degrees of freedom."
    ]
    if test := entry["global_test"]:
        low, high = test["sigma0_bounds"]
        outcome = "passed" if test["passed"] else "failed"
        lines.append(f"Global test {outcome}: σ₀ = {entry['sigma0']:.3f}, accepted from {low:.3f} to {high:.3f}.")
    return [*lines, axes] if (axes := axes_line(result)) else lines


def ellipses_table(result: Result) -> Table:
    """Each point's standard ellipse, classical and by Monte Carlo."""
    digits, rows = result.analysis.settings.digits, []
    for name, methods in result.analysis.details.parts["points"].items():
        rows.append([name])
        for method in ("classical", "mc"):
            if shape := methods.get(method, {}).get("ellipse"):
                places = decimals(1e3 * shape["major"], digits + 1)
                rows[-1] += [
                    *(fixed(1e3 * shape[axis], places) for axis in ("major", "minor")),
                    fixed(shape["angle"], 1),
                ]
            else:
                rows[-1] += [MISSING] * 3
    parts = ("a [mm]", "b [mm]", "θ [gon]")
    return Table(["point", f"classical {parts[0]}", *parts[1:], f"Monte Carlo {parts[0]}", *parts[1:]], rows)


def residuals_table(result: Result, most: int) -> Table:
    """The `most` observations with the largest normalised residuals, the largest first."""
    residuals = result.analysis.details.parts["adjustment"]["residuals"]
    rows = []
    for r in sorted(residuals, key=lambda r: -abs(r["normalised"] or 0))[:most]:
        places = decimals(1e3 * r["sigma"], 2)
        points = [r["from"], r.get("backsight"), r["to"]]
        sizes = [f"{fixed(1e3 * r[key], places)} {_SMALL_UNIT[r['unit']]}" for key in ("residual", "sigma")]
        name = f"{r['kind'].replace('_', ' ')} {' – '.join(filter(None, points))}"
        rows.append(
            [name, r["place"], *sizes, fixed(r["redundancy"], 2), fixed(r["normalised"], 2), "suspect" * r["suspect"]]
        )
    return Table(["observation", "place", "residual", "σ", "redundancy", "normalised", ""], rows)


def ties_table(result: Result) -> Table:
    """The vectors and distances between the study's pairs of points."""
    settings, rows = result.analysis.settings, []
    for name in result.outputs:
        if name.rpartition(".")[2] in PARTS:
            entry = result.outputs[name]
            sigmas = [
                significant(1e3 * (entry[key]["sigma"] or 0), settings.digits) for key in ("classical", "vpl1", "mc")
            ]
            places = places_of(entry, settings.digits)
            rows.append([name, fixed(entry["value"], places), *sigmas, span(entry["mc"]["interval"], places)])
    sigmas = [f"σ {method} [mm]" for method in ("classical", "first order", "Monte Carlo")]
    return Table(["tie", "value [m]", *sigmas, f"{percent(settings.coverage)} interval [m]"], rows)


def shares(result: Result, rows: Sequence[int]) -> dict[str, float]:
    """Each influence's share of the summed first-order variance of some outputs."""
    law, found = result.analysis.law, dict[str, float]()
    assert law is not None
    total = float(np.sum(law.sigma[list(rows)] ** 2))
    for line in law.budget:
        name = line.sources[0].name
        found[name] = found.get(name, 0.0) + (float(line.variance[list(rows)].sum()) / total if total else 0.0)
    return found


def shares_table(result: Result, columns: Mapping[str, Sequence[int]]) -> Table:
    found = [shares(result, rows) for rows in columns.values()]
    names = sorted(found[0], key=lambda name: -found[0][name])
    rows = [[name.replace("_", " "), *(f"{100 * each[name]:.1f} %" for each in found)] for name in names]
    return Table(["share of the variance", *columns], rows)


def p_value(p: float) -> str:
    return "< 0.001" if p < 0.001 else significant(p)


def normality_table(entries: Mapping[str, Mapping[str, Any]]) -> Table:
    """The p-values of some outputs, given as their `normality` entries."""
    rows = [[label, *(p_value(entry[key]["p"]) for entry in entries.values())] for key, label in NAMES.items()]
    return Table(["p-value", *entries], rows)


def normality_line(result: Result) -> str:
    entries = [own["normality"] for own in result.analysis.details.outputs.values() if "normality" in own]
    if not entries:
        return ""
    counts = [f"{label} {sum(entry[key]['p'] < SIGNIFICANCE for entry in entries)}" for key, label in NAMES.items()]
    return (
        f"Of {len(entries):,} outputs, the first {entries[0]['sample_size']:,} trials reject normality at the "
        f"{100 * SIGNIFICANCE:g} % level for: {', '.join(counts)}. Chance alone gives about "
        f"{SIGNIFICANCE * len(entries):.1f}."
    )
