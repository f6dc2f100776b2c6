"""A network's result for other programs: its coordinates as CSV, and its points, sights and ellipses as GeoJSON."""

import json
import math
from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import ArrayLike

from ...core.angles import COMPASS, GON_PER_RAD
from ...core.arrays import Floats
from ...core.mistakes import StudyError
from ...models.least_squares import ellipse_factor
from ...models.network.equations import Equations
from ...models.network.grid import Grid, compass
from ...models.network.model import NetworkModel
from ...models.stages.chain import first_of
from ...quantities.ellipses import EllipseEntry, enlargement, outlines
from ..exports import csv_bytes
from ..findings import Findings
from .points import Adjusted, adjusted_points
from .records import ResidualEntry, details_of

# GeoJSON without a CRS is longitude and latitude. This older member tells GDAL, and so QGIS, that it is not.
_LOCAL = {"type": "name", "properties": {"name": 'LOCAL_CS["Local grid",UNIT["metre",1]]'}}


def _equations(result: Findings) -> Equations:
    if not isinstance(model := first_of(result.analysis.model), NetworkModel):
        raise StudyError(f"only a network has coordinates to export, and this is a {result.study.kind}.")
    return model.equations


def _rounded(value: float, places: int) -> float | None:
    return round(float(value), places) + 0.0 if math.isfinite(value) else None


def _figures(point: Adjusted, axes: str, grid: Grid | None) -> dict[str, object]:
    """A point's columns. x and y carry their directions, as other programs do not agree on them."""
    names = [*(f"{axis}_{COMPASS[letter]}" for axis, letter in zip("xy", axes, strict=True)), "z"]
    row: dict[str, object] = {"name": point.name, "role": point.role}
    row |= {f"{name}_m": _rounded(value, 6) for name, value in zip(names, point.coordinates, strict=True)}
    for name, value, (unit, metres) in zip(names, point.coordinates, grid.units if grid else (), strict=False):
        if metres != 1:
            row[f"{name}_{'_'.join(unit.split())}"] = _rounded(value / metres, 6)
    for method, prefix in (("mc", ""), ("classical", "classical_")):
        shape = point.ellipses.get(method, EllipseEntry(major=math.nan, minor=math.nan, angle=math.nan))
        row |= {f"{prefix}sigma_{a}_mm": _rounded(1e3 * s, 4) for a, s in zip("xyz", point.sigmas[method], strict=True)}
        row |= {f"{prefix}{key}_mm": _rounded(1e3 * shape[key], 4) for key in ("major", "minor")}
        row[f"{prefix}angle_gon"] = _rounded(shape["angle"], 2)
    return row | {f"fuzzy_{axis}_mm": _rounded(1e3 * size, 4) for axis, size in zip("xyz", point.fuzzy, strict=True)}


def coordinates_csv(result: Findings) -> bytes:
    equations = _equations(result)
    rows = [_figures(point, equations.survey.axes, equations.earth.grid) for point in adjusted_points(result)]
    header = [key for key in rows[0] if any(row[key] is not None for row in rows)]
    return csv_bytes(header, ([row[key] for key in header] for row in rows))


def _enlargement(points: list[Adjusted], lengths: list[float], factor: float) -> float:
    """It makes a usual ellipse about a tenth as long as a usual sight."""
    majors = [factor * point.ellipses["mc"]["major"] for point in points if "mc" in point.ellipses]
    if not lengths or not any(majors):
        return 1.0
    room = 0.1 * float(np.median(lengths))
    return enlargement(min(float(np.quantile(majors, 0.8) or max(majors)), room), room)


def doubt_on_the_map(result: Findings) -> str:
    """A sentence if the GeoJSON cannot be put where it belongs."""
    equations = _equations(result)
    grid, xy = equations.earth.grid, equations.start[:-1][equations.roles[:-1, 0] != "", :2]
    if not grid or not len(xy) or not grid.lacks_datum_shift(xy[:100], equations.survey.axes):
        return ""
    return (
        f"PROJ knows no datum shift from {grid.name[:80]} to WGS 84, so the GeoJSON may lie hundreds of metres off. "
        "Its properties hold the true grid coordinates. Name the CRS by its EPSG code, or give it +towgs84."
    )


def geojson(result: Findings) -> bytes:
    """In WGS 84 if the study names a CRS (RFC 7946), and otherwise as east and north of its own frame."""
    equations = _equations(result)
    grid, axes, coverage = equations.earth.grid, equations.survey.axes, result.settings.coverage
    points = [point for point in adjusted_points(result) if np.isfinite(point.coordinates[0])]
    if not points:
        raise StudyError("a map needs x and y, and this network has heights alone. Export it as CSV.")
    places = {point.name: point.coordinates[:2] for point in points}
    turn: Callable[[Floats], Floats] = (lambda xy: grid.in_wgs84(xy, axes)) if grid else (lambda xy: xy @ compass(axes))

    def feature(shape: str, xy: ArrayLike, properties: Mapping[str, object]) -> dict[str, object]:
        path = turn(np.array(xy)).round(11 if grid else 6).tolist()
        coordinates = {"Point": path[0], "LineString": path, "Polygon": [path]}[shape]
        return {"type": "Feature", "geometry": {"type": shape, "coordinates": coordinates}, "properties": properties}

    features = [feature("Point", [places[p.name]], {"what": "point"} | _figures(p, axes, grid)) for p in points]
    sights: dict[tuple[str, str], list[ResidualEntry]] = {}
    for r in details_of(result).adjustment["residuals"]:
        for end in (r["to"], r.get("backsight")):
            if end and r["from"] and {r["from"], end} <= places.keys():
                sights.setdefault((r["from"], end), []).append(r)
    for (start, end), residuals in sights.items():
        tests = [abs(r["normalised_all"]) for r in residuals if r["normalised_all"] is not None]
        properties = {
            "what": "sight",
            "from": start,
            "to": end,
            "observations": ", ".join(dict.fromkeys(r["kind"] for r in residuals)),
            "least_redundancy": round(min(r["redundancy"] for r in residuals), 3),
            "largest_normalised": round(max(tests), 2) if tests else None,
            "suspect": any(r["suspect"] for r in residuals),
        }
        features.append(feature("LineString", [places[start], places[end]], properties))

    factor = ellipse_factor(coverage)
    times = _enlargement(points, [math.dist(places[a], places[b]) for a, b in sights], factor)
    sense = round(np.linalg.det(compass(axes)))  # an outer ring runs anticlockwise on the map
    for point in points:
        for method in ("classical", "mc"):
            if (shape := point.ellipses.get(method)) and shape["major"] > 0:
                x, y = outlines(np.diag([shape["major"], shape["minor"]]) ** 2, times * factor)[:, ::sense]
                ring = (x + 1j * y) * np.exp(1j * shape["angle"] / GON_PER_RAD)
                properties = {"what": "ellipse", "name": point.name, "method": method, "coverage": coverage}
                outline = places[point.name] + np.column_stack([ring.real, ring.imag])
                features.append(feature("Polygon", outline, properties | {"enlarged": times}))
    whole = {"type": "FeatureCollection", **({} if grid else {"crs": _LOCAL}), "features": features}
    whole |= {"note": doubt} if (doubt := doubt_on_the_map(result)) else {}
    return json.dumps(whole, ensure_ascii=False, allow_nan=False).encode(errors="replace")


EXPORTS = {"csv": coordinates_csv, "geojson": geojson}
