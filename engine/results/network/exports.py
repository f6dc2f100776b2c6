"""A network's result for other programs: its coordinates as CSV, and its points, sights and ellipses as GeoJSON."""

import json
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...core.mistakes import StudyError
from ...models.least_squares import ellipse_factor
from ...models.network.grid import Grid, compass
from ..exports import csv_bytes
from ..findings import Findings
from .points import Adjusted, adjusted_points

_CORNERS = 48  # of an ellipse
# GeoJSON without a CRS is longitude and latitude. This older member tells GDAL, and so QGIS, that it is not.
_LOCAL = {"type": "name", "properties": {"name": 'LOCAL_CS["Local grid",UNIT["metre",1]]'}}


def _network(result: Findings) -> tuple[Any, Grid | None]:
    if result.study.kind != "network":
        raise StudyError(f"only a network has coordinates to export, and this is a {result.study.kind}.")
    model: Any = result.analysis.model
    return model, model.equations.earth.grid


def _rounded(value: float, places: int) -> float | None:
    return round(float(value), places) + 0.0 if math.isfinite(value) else None


def _figures(point: Adjusted, axes: str, grid: Grid | None) -> dict[str, Any]:
    """A point's columns. x and y carry their directions, as other programs do not agree on them."""
    names = [*(f"{axis}_{_WORDS[letter]}" for axis, letter in zip("xy", axes, strict=True)), "z"]
    row: dict[str, Any] = {"name": point.name, "role": point.role}
    row |= {f"{name}_m": _rounded(value, 6) for name, value in zip(names, point.coordinates, strict=True)}
    if grid and grid.metres != 1:
        unit = "_".join(grid.unit_name.split())
        row |= {f"{n}_{unit}": _rounded(v / grid.metres, 6) for n, v in zip(names, point.coordinates, strict=True)}
    for method, prefix in (("mc", ""), ("classical", "classical_")):
        shape = point.ellipses.get(method, dict.fromkeys(("major", "minor", "angle"), math.nan))
        row |= {f"{prefix}sigma_{a}_mm": _rounded(1e3 * s, 4) for a, s in zip("xyz", point.sigmas[method], strict=True)}
        row |= {f"{prefix}{key}_mm": _rounded(1e3 * shape[key], 4) for key in ("major", "minor")}
        row[f"{prefix}angle_gon"] = _rounded(shape["angle"], 2)
    return row | {f"fuzzy_{axis}_mm": _rounded(1e3 * size, 4) for axis, size in zip("xyz", point.fuzzy, strict=True)}


_WORDS = {"n": "north", "e": "east", "s": "south", "w": "west"}


def coordinates_csv(result: Findings) -> bytes:
    model, grid = _network(result)
    rows = [_figures(point, model.equations.survey.axes, grid) for point in adjusted_points(result)]
    header = [key for key in rows[0] if any(row[key] is not None for row in rows)]
    return csv_bytes(header, ([row[key] for key in header] for row in rows))


def _enlargement(points: list[Adjusted], lengths: list[float], factor: float) -> float:
    """A round number that makes a usual ellipse about a tenth as long as a usual sight."""
    majors = [factor * point.ellipses["mc"]["major"] for point in points if "mc" in point.ellipses]
    if not lengths or not any(majors):
        return 1.0
    wanted = max(0.1 * float(np.median(lengths)) / float(np.quantile(majors, 0.8) or max(majors)), 1.0)
    power = 10.0 ** math.floor(math.log10(wanted))
    return max(step * power for step in (1, 2, 5) if step * power <= wanted)


def geojson(result: Findings) -> bytes:
    """In WGS 84 if the study names a CRS (RFC 7946), and otherwise as east and north of its own frame."""
    model, grid = _network(result)
    axes, coverage = model.equations.survey.axes, result.analysis.settings.coverage
    points = [point for point in adjusted_points(result) if np.isfinite(point.coordinates[0])]
    if not points:
        raise StudyError("a map needs x and y, and this network has heights alone. Export it as CSV.")
    places = {point.name: point.coordinates[:2] for point in points}
    turn: Callable[[Floats], Floats] = (lambda xy: grid.in_wgs84(xy, axes)) if grid else (lambda xy: xy @ compass(axes))

    def feature(shape: str, xy: Any, properties: dict[str, Any]) -> dict[str, Any]:
        path = turn(np.array(xy)).round(11 if grid else 6).tolist()
        coordinates = {"Point": path[0], "LineString": path, "Polygon": [path]}[shape]
        return {"type": "Feature", "geometry": {"type": shape, "coordinates": coordinates}, "properties": properties}

    features = [feature("Point", [places[p.name]], {"what": "point"} | _figures(p, axes, grid)) for p in points]
    sights: dict[tuple[str, str], list[dict[str, Any]]] = {}
    for r in result.analysis.details.parts["adjustment"]["residuals"]:
        for end in (r["to"], r.get("backsight")):
            if r["from"] in places and end in places:
                sights.setdefault((r["from"], end), []).append(r)
    for (start, end), own in sights.items():
        tests = [abs(r["normalised_all"]) for r in own if r["normalised_all"] is not None]
        properties = {
            "what": "sight",
            "from": start,
            "to": end,
            "observations": ", ".join(dict.fromkeys(r["kind"] for r in own)),
            "least_redundancy": round(min(r["redundancy"] for r in own), 3),
            "largest_normalised": round(max(tests), 2) if tests else None,
            "suspect": any(r["suspect"] for r in own),
        }
        features.append(feature("LineString", [places[start], places[end]], properties))

    factor = ellipse_factor(coverage)
    times = _enlargement(points, [math.dist(places[a], places[b]) for a, b in sights], factor)
    # An outer ring runs anticlockwise on the map.
    around = np.linspace(0, 2 * np.pi, _CORNERS, endpoint=False) * np.linalg.det(compass(axes))
    for point in points:
        for method in ("classical", "mc"):
            if (shape := point.ellipses.get(method)) and shape["major"] > 0:
                ring = shape["major"] * np.cos(around) + 1j * shape["minor"] * np.sin(around)
                ring = np.append(ring, ring[0]) * times * factor * np.exp(1j * shape["angle"] * np.pi / 200)
                properties = {"what": "ellipse", "name": point.name, "method": method, "coverage": coverage}
                outline = places[point.name] + np.column_stack([ring.real, ring.imag])
                features.append(feature("Polygon", outline, properties | {"enlarged": times}))
    whole = {"type": "FeatureCollection", **({} if grid else {"crs": _LOCAL}), "features": features}
    return json.dumps(whole, ensure_ascii=False, allow_nan=False).encode(errors="replace")


EXPORTS = {"csv": coordinates_csv, "geojson": geojson}
