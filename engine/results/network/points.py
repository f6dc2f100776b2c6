"""A network's result as surveyors list it: a row for each point, with σ and the ellipse in mm."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...core.mistakes import quoted
from ...methods.protocol import Output
from ...models.network.survey import DATUM, FIXED
from ...quantities.ellipses import EllipseEntry
from ...quantities.rounding import MISSING, counted, decimals, fixed, percent, span
from ..entries import figures
from ..findings import Findings
from ..headline import for_people
from ..tables import SIGMAS, Table, labelled, places_of
from ..written import Shown, Written
from .records import details_of, network_of

_OF_A_TIE = {"distance": "distance", "z": "height difference", "x": "difference in x", "y": "difference in y"}


class Adjusted(NamedTuple):
    """One point in m. Its arrays hold x, y and z, with NaN for what takes no part."""

    name: str
    role: str
    coordinates: Floats
    sigmas: dict[str, Floats]  # by method; NaN where the coordinate is fixed
    fuzzy: Floats  # the farthest that the systematic errors can take each coordinate
    ellipses: dict[str, EllipseEntry]  # by method


def adjusted_points(result: Findings) -> list[Adjusted]:
    """All points of the adjustment, the fixed ones too."""
    analysis = result.analysis
    model = network_of(result)
    equations, rows = model.equations, model.equations.columns[:-1]
    assert analysis.law

    def by_point(of_outputs: Floats) -> Floats:
        return np.where(rows >= 0, np.asarray(of_outputs)[rows], np.nan)

    sigmas = {"classical": model.classical_sigmas, "vpl1": analysis.law.sigma, "mc": analysis.mc.sigma}
    sigmas = {method: by_point(sigma) for method, sigma in sigmas.items()}
    fuzzy = np.full(rows.shape, np.nan)
    if analysis.cuts:
        fuzzy = by_point(np.abs(analysis.cuts.ranges[:, 0] - analysis.values[:, None]).max(axis=1))
    coordinates = np.where(equations.roles != "", model.adjustment.coordinates, np.nan)
    points = []
    for k, name in enumerate(equations.names):
        role = _role(equations.roles[k], is_free=model.adjustment.datum.defect > 0)
        by_method = {method: sigma[k] for method, sigma in sigmas.items()}
        ellipses = {method: shapes["ellipse"] for method, shapes in details_of(result).points.get(name, {}).items()}
        points.append(Adjusted(name, role, coordinates[k], by_method, fuzzy[k], ellipses))
    return points


def _role(roles: Sequence[str], *, is_free: bool) -> str:
    """Points carry the datum only where the control leaves something free."""
    has = {part: role for part, role in (("xy", roles[0]), ("z", roles[2])) if role}
    for role in (FIXED, DATUM) if is_free else (FIXED,):
        if parts := [part for part in has if has[part] == role]:
            return role if len(parts) == len(has) else f"{role} in {parts[0]}"
    return "adjusted"


def leading_output(result: Findings) -> str:
    """The last part of the first tie, or else the least certain coordinate of the least certain point."""
    analysis = result.analysis
    if tie := next((output.subject for output in analysis.model.outputs if output.start), None):
        return [*result.subjects[tie].values()][-1]
    variances = np.nan_to_num(analysis.law.sigma if analysis.law else analysis.mc.sigma) ** 2
    points = ([result.outputs.rows[name] for name in point.values()] for point in result.subjects.values())
    rows = max(points, key=lambda rows: variances[rows].sum(), default=[0])
    return analysis.model.outputs[max(rows, key=variances.__getitem__)].name


def spoken(name: str, output: Output | None) -> str:
    if not output or not output.point:
        return name.replace("_", " ")
    if output.start:
        return f"{_OF_A_TIE[output.axis]} from {output.start} to {output.point}"
    return f"{'height' if output.axis == 'z' else output.axis} of point {output.point}"


def points_line(result: Findings) -> str:
    """How many points are determined, and how well the least certain one is."""
    entry = details_of(result).adjustment
    points = [point for point in adjusted_points(result) if np.isfinite(point.sigmas["mc"]).any()]
    if not points:
        return "Too few trials gave a finite result to tell how certain the points are."
    sigmas = {point.name: float(np.sqrt(np.nansum(point.sigmas["mc"] ** 2))) for point in points}
    worst, count = max(sigmas, key=sigmas.__getitem__), counted(len(points), "point")
    subject = "The plan would determine" if entry.get("design") else "The adjustment determines"
    sigma = result.details.written.amount(sigmas[worst], "m", result.settings.digits)
    return (
        f"{subject} {count} from {counted(entry['observations'], 'observation')}. "
        f"The least certain is {quoted(worst)}, with a standard uncertainty of {sigma} over its coordinates."
    )


def _sizes(sizes: Sequence[float], units: Written, places: int) -> list[str]:
    return ["" if np.isnan(size) else fixed(units.small().factor * size, places) for size in sizes]


def _ellipse(point: Adjusted, method: str, units: Written, places: int) -> list[str]:
    if not (shape := point.ellipses.get(method)):
        return [MISSING if point.ellipses else ""] * 3
    return [
        *_sizes([shape["major"], shape["minor"]], units, places),
        fixed(units.whole("gon").factor * shape["angle"], 0),
    ]


def _places(points: list[Adjusted], units: Written, digits: int) -> int:
    """One decimal place of the sigmas for a whole table, so that its columns can be compared."""
    sigmas = np.array([point.sigmas["vpl1"] for point in points])
    real, (symbol, factor) = sigmas[sigmas > 1e-9], units.small()
    places = decimals(factor * (float(np.quantile(real, 0.25)) if real.size else 10.0 ** (digits - 5)), digits) or 0
    return max(places - (symbol == "mm" and places > 2 >= digits), 0)  # a micrometre is rarely worth its column


def _without_empty_columns(header: list[str], rows: list[list[str]]) -> Table:
    kept = [k for k in range(len(header)) if any(row[k] for row in rows)]
    return Table([header[k] for k in kept], [[row[k] for k in kept] for row in rows])


def _headings(start: str, shown: Shown) -> list[str]:
    return [f"{start}{axis} [{shown.symbol}]" for axis in "xyz"]


def _spread_headings(units: Written) -> list[str]:
    small = units.small()
    return [*_headings("σ", small), f"a [{small.symbol}]", f"b [{small.symbol}]", f"θ [{units.whole('gon').symbol}]"]


def points_table(result: Findings) -> Table:
    points, units = adjusted_points(result), result.details.written
    places = _places(points, units, result.settings.digits)
    whole_places, rows = places + 3 * (units.whole() != units.small()), []
    for point in points:
        coordinates = ["" if np.isnan(v) else fixed(units.whole().factor * v, whole_places) for v in point.coordinates]
        simulated = _sizes(point.sigmas["mc"].tolist(), units, places) + _ellipse(point, "mc", units, places)
        bounds = _sizes(point.fuzzy.tolist(), units, places)
        rows.append([point.name, *coordinates, *simulated, *bounds, point.role.replace("adjusted", "")])
    header = [*_headings("", units.whole()), *_spread_headings(units), *_headings("fuzzy ±", units.small())]
    return _without_empty_columns(["point", *header, "role"], rows)


def textbook_table(result: Findings) -> Table:
    """The same sigmas by the classical adjustment, which knows Type A alone, and by the first-order law over all."""
    points = [point for point in adjusted_points(result) if np.isfinite(point.sigmas["classical"]).any()]
    units, rows = result.details.written, []
    places = _places(points, units, result.settings.digits)
    for point in points:
        classical, first_order = (_sizes(point.sigmas[key].tolist(), units, places) for key in ("classical", "vpl1"))
        rows.append([point.name, *classical, *_ellipse(point, "classical", units, places), *first_order])
    header = [*_spread_headings(units), *_headings("first-order σ", units.small())]
    return _without_empty_columns(["point", *header], rows)


def outputs_of(result: Findings, names: Sequence[str], heading: str) -> Table:
    """Ties or parameters, with their sigmas in a smaller unit."""
    digits, coverage, units, rows = result.settings.digits, result.settings.coverage, result.details.written, []
    for name in names:
        metric, (entry, lead) = result.outputs[name], for_people(result, name)
        sigmas = [units.small(metric["unit"]).rounded(figures(metric, key)["sigma"] or 0, digits) for key in SIGMAS]
        places = places_of(entry, digits)
        spans = [span(ends, places) if ends else "" for ends in (lead.interval, lead.fuzzy)]
        rows.append([labelled(name, entry["unit"]), fixed(entry["value"], places), *sigmas, *spans])
    header = [heading, "value", *SIGMAS.values(), f"{percent(coverage)} interval", "fuzzy, α = 0"]
    return _without_empty_columns(header, rows)


def ties_table(result: Findings) -> Table:
    return outputs_of(result, [output.name for output in network_of(result).outputs if output.start], "tie")


def leading_tables(result: Findings) -> list[tuple[str, Table]]:
    """The points, the estimated parameters and the ties, each with its caption."""
    flat = bool(details_of(result).points)
    ellipses = "; standard ellipses with θ from +x towards +y" if flat else ""
    tables = [
        (f"Points, with σ by Monte Carlo over every influence{ellipses}", points_table(result)),
        ("The classical adjustment (Type A alone), and the first-order law", textbook_table(result)),
        ("Estimated with the network", outputs_of(result, network_of(result).equations.options.estimate, "unknown")),
        ("Ties", ties_table(result)),
    ]
    return [(caption, table) for caption, table in tables if table.rows]
