"""What the drawing board is sent, as plain JSON values. Places are east and north on the screen, in metres."""

import math
from typing import Any

import numpy as np

from .....engine.models.least_squares import ellipse_factor
from .....engine.models.network.design.advice import Improvement, Ranking
from .....engine.models.network.design.sights import KITS, Sight
from .....engine.models.network.design.tolerance import Tolerance
from .....engine.models.network.grid import compass
from .....engine.models.network.survey import ANGULAR
from .....engine.quantities.rounding import percent
from .....engine.readers.network.corrections import role_of
from .....engine.results.network.design import entries, tables
from .....engine.results.network.records import details_of, network_of
from .....engine.results.written import METRIC
from .....engine.studies.design import Draft
from .....engine.studies.study import Result


def _key(sight: Sight) -> str:
    """It tells a sight from the others, and stays while points are dragged."""
    return f"{sight.numbers[0]} {sight.station} {sight.target}"


def sight_of(draft: Draft, key: object) -> tuple[Sight, bool] | None:
    return next((listed for listed in draft.sights if _key(listed[0]) == key), None)


def plan(draft: Draft) -> dict[str, object]:
    """A point without a position, as in levelling, stands on a circle until it is dragged."""
    placed = np.array([point.xy for point in draft.points.values() if point.xy] or [(0.0, 0.0)])
    centre, radius = placed.mean(axis=0), float(np.ptp(placed, axis=0).max()) or 200.0
    points = []
    for k, point in enumerate(draft.points.values()):
        turn = math.tau * k / len(draft.points)
        x, y = point.xy or (centre + radius * np.array([math.cos(turn), math.sin(turn)])).round().tolist()
        points.append({"name": point.name, "x": x, "y": y, "z": point.z, "role": role_of(point)})
    sights = []
    for sight, off in draft.sights:
        first = sight.observations[0]
        if all(name in draft.points for name in first.points):
            ends = {"from": sight.station, "to": sight.target, "back": first.backsight}
            sights.append({"key": _key(sight), **ends, "measures": tables.measured(sight.kinds), "off": off})
    axes = compass(draft.axes).tolist()
    measured = {row.observation.kind for row in draft.rows}
    kit = max((name for name in KITS if measured >= {*KITS[name]}), key=lambda name: len(KITS[name]), default="")
    return {"points": points, "sights": sights, "axes": axes, "next": draft.free_name(), "kit": kit}


def figures(result: Result) -> dict[str, object]:
    """Each point's ellipses as a, b and the angle from x to y, and how well each sight is controlled."""
    model, coverage, entry = network_of(result), result.settings.coverage, details_of(result).tolerance
    equations, subjects = model.equations, entry["subjects"] if entry else {}
    rows, points = equations.columns[:-1], dict[str, dict[str, object]]()
    for name, methods in details_of(result).points.items():
        # The ellipsoid's shadow, so that it can be held against the tolerance.
        factor = ellipse_factor(coverage, 3 if "ellipsoid" in methods["classical"] else 2)
        shapes = {key: methods[key]["ellipse"] for key in ("classical", "vpl1") if key in methods}
        points[name] = {k: [factor * e["major"], factor * e["minor"], 0.9 * e["angle"]] for k, e in shapes.items()}
    heights = np.flatnonzero((rows[:, 0] < 0) & (rows[:, 2] >= 0))
    for k, variance in zip(heights, model.point_covariances[heights, 2, 2] if len(heights) else (), strict=True):
        points[equations.names[k]] = {"bar": ellipse_factor(coverage, 1) * math.sqrt(variance)}
    for name in subjects.keys() & points.keys():
        points[name]["limited"] = True
    by_name = {name: output for output in model.outputs for name in (output.name, output.subject)}
    missed = [by_name[name] for name, subject in subjects.items() if not subject["holds"]]
    missing = [end for output in missed for end in (output.start, output.point) if end]

    sights: dict[tuple[str, ...], list[Any]] = {}
    for r in model.checks.residuals:
        o, (factor, unit) = r.observation, (2e5 / math.pi, "mgon") if r.observation.kind in ANGULAR else (1e3, "mm")
        words = "uncontrolled" if math.isnan(r.mdb) else f"r = {r.redundancy:.2f}, detects {factor * r.mdb:.3g} {unit}"
        sight = sights.setdefault((o.station, o.target), [o.station, o.target, 1.0, ""])
        sight[2] = min(sight[2], r.redundancy)
        sight[3] += f"\n{o.kind.replace('_', ' ')}: σ {factor * r.sigma:.3g} {unit}, {words}"
    unchecked = sum(math.isnan(r.mdb) for r in model.checks.residuals)
    checks = f"{unchecked or 'none'} {'are' if unchecked > 1 else 'is'} uncontrolled"
    return {
        "points": [[name, ellipses] for name, ellipses in points.items()],
        "missing": missing + (entry["unreached"] if entry else []),
        "sights": list(sights.values()),
        "limit": entry and entry["limit"],
        "holds": entry and entry["holds"],
        "coverage": percent(coverage),
        "verdict": tables.verdict_lines(result),
        "checks": f"Of {len(model.checks.residuals):,} observations, {checks}.",
    }


def ranking(tolerance: Tolerance, found: Ranking) -> dict[str, object]:
    entry = entries.ranking_entry(tolerance, found)
    ranked: dict[str, list[dict[str, object]]] = {"helpful": [], "spare": []}
    for key, changes in (("helpful", entry["helpful"]), ("spare", entry["spare"])):
        for change in changes:
            name, measures = tables.sight_name(change), tables.measured(change["kinds"])
            reach = tables.reach_digits(change["reach"], tolerance.limit, METRIC.small())
            ranked[key].append({"name": name, "measures": measures, "reach": reach, "missing": change.get("missing")})
    return dict(ranked)


def improvement(tolerance: Tolerance, possible: int, found: Improvement) -> dict[str, object]:
    assert tolerance.limit
    line = tables.improvement_line(
        entries.improvement_entry(tolerance, found), possible, tolerance.limit, METRIC.small()
    )
    return {"improvement": line, "added": [[sight.station, sight.target] for sight in found.added]}
