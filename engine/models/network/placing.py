"""Puts a survey's points on the Earth: control into the grid, and the grid under the network."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Bools, Floats
from ...core.gravity import Wrong
from ...core.mistakes import StudyError, at, named, quoted
from ...core.remedies import NAME_GRID, OR_LOCAL_CRS
from .earth import LOCAL, REFRACTION, Earth, Globe, local_grid
from .grid import Grid
from .survey import BASELINE, Observation, Point, Survey

_ASK = f"{NAME_GRID}, as in EPSG:25832."


class _Geoid:
    """Its height above the ellipsoid in m, between the points that state one: by the inverse square of the distance."""

    def __init__(self, points: Iterable[Point]) -> None:
        stated = [point for point in points if point.geoid is not None]
        self.heights = np.array([point.geoid for point in stated] or [0.0])
        self._places = np.array([point.xy or (np.nan, np.nan) for point in stated] or [(np.nan, np.nan)])

    def under(self, point: Point, xy: ArrayLike | None) -> float:
        if point.geoid is not None:
            return point.geoid
        away = self._places - (np.nan if xy is None else np.asarray(xy))
        weights = np.nan_to_num(1 / ((away**2).sum(axis=1) + 1e-6))
        return float(np.average(self.heights, weights=weights if weights.any() else None))


def in_grid(survey: Survey, earth: Earth, is_round: bool) -> Survey:
    """The survey with all control as x, y and z. It refuses what this Earth cannot take."""
    grid, points, warnings = earth.grid, dict(survey.points), list(survey.warnings)
    for name, point in survey.points.items():
        if point.geographic or point.geocentric or point.ellipsoidal_height is not None:
            with at(point.place):
                if grid is None:
                    raise StudyError(f"point {quoted(name)} is given on the ellipsoid, and not in a grid. {_ASK}")
                with at(f"point {quoted(name)}"):
                    points[name] = _projected(point, grid, survey.axes)
    geoid = _Geoid(points.values())
    if is_round and geoid.heights.any() and (lacking := [p.name for p in points.values() if p.geoid is None]):
        warnings.append(
            f"No geoid height is given for {named(lacking)}, so it is taken from the nearest that have one."
        )
    for point in [point for point in points.values() if point.ellipsoidal_height is not None]:
        points[point.name] = replace(point, z=(point.ellipsoidal_height or 0.0) - geoid.under(point, point.xy))
    for o in survey.observations:
        if o.kind in BASELINE and earth.crs == LOCAL:
            raise StudyError(f"a baseline is geocentric, and a local grid has no place on the Earth. {_ASK}", o.place)
        if o.kind in BASELINE and o.lift and not is_round:
            cause = f"on a flat Earth a baseline runs from mark to mark, so it can have no heights. {_ASK}"
            raise StudyError(cause, o.place)
    if not is_round and (idle := [name for name, p in points.items() if p.geoid or p.xi or p.eta]):
        warnings.append(
            f"The Earth is flat here, so the geoid and the deflections of {named(idle)} are not used. {_ASK}"
        )

    def filled(o: Observation) -> Observation:
        if o.station or not math.isnan(o.value):
            return o
        point = points[o.target]
        value = point.z if o.kind == "z" else point.xy and point.xy["xy".index(o.kind)]
        return o if value is None else replace(o, value=value)

    return replace(survey, points=points, observations=list(map(filled, survey.observations)), warnings=warnings)


def _projected(point: Point, grid: Grid, axes: str) -> Point:
    xy, height = point.xy, point.ellipsoidal_height
    if point.geocentric:
        xy, height = grid.from_geocentric(np.array(point.geocentric), axes)
        if abs(height) > 20_000:
            raise StudyError(f"its geocentric coordinates lie {height / 1000:,.0f} km from the ellipsoid.")
    elif point.geographic:
        xy = grid.projected(*point.geographic, axes)
    return replace(point, xy=xy, ellipsoidal_height=height)


def usual_height(survey: Survey, earth: Earth) -> float | None:
    """Of the points that have no z: the study's, or else the mean of the given ones."""
    given = [point.z for point in survey.points.values() if point.z is not None]
    return earth.height if earth.height is not None or not given else float(np.mean(given))


def check_area(survey: Survey, grid: Grid) -> list[str]:
    """Warns of points that lie outside the CRS, and refuses those that cannot be meant."""
    given = {name: point.xy for name, point in survey.points.items() if point.xy}
    if not given:
        remedy = f"Give control, {OR_LOCAL_CRS}."
        raise StudyError(f"no point has coordinates, so the network has no place in {grid.name}. {remedy}")
    xy = np.array(list(given.values()))
    if grid.holds(xy, survey.axes):
        return []
    outside = [name for name, place in zip(given, xy, strict=True) if not grid.holds(place[None], survey.axes)]
    where, place = f"{named(outside)} outside the area of use of the CRS {grid.name}", survey.points[outside[0]].place
    if grid.holds(xy[:, ::-1], survey.axes):
        raise StudyError(f"the coordinates put {where}, but would fit with x and y swapped. Check the axes.", place)
    remedy = "Check the CRS, its zone and its unit."
    if np.isnan(grid.geographic(xy, survey.axes)).any():
        raise StudyError(f"the coordinates put {where}. {remedy}", place)
    return [Wrong(f"The coordinates put {where}, so its scale may be far off there. {remedy}")]


def with_grid_baselines(
    survey: Survey, observations: list[Observation], grid: Grid, height: float
) -> list[Observation]:
    """With rough grid differences in place of geocentric baselines, to find approximate coordinates."""
    vectors: dict[tuple[str, str], Floats] = defaultdict(lambda: np.zeros(3))
    for o in observations:
        if o.kind in BASELINE:
            vectors[o.station, o.target][BASELINE.index(o.kind)] = o.value
    if not vectors:
        return observations
    geoid = _Geoid(survey.points.values())

    def position(point: Point) -> Floats:
        heights = np.array([geoid.under(point, point.xy) + (height if point.z is None else point.z)])
        return grid.geocentric(*grid.geographic(np.array([point.xy]), survey.axes), heights)[0]

    links = defaultdict(list)
    for (a, b), vector in vectors.items():
        links[a].append((b, vector))
        links[b].append((a, -vector))
    given = sorted((p for p in survey.points.values() if p.xy), key=lambda p: p.z is None)
    positions: dict[str, Floats] = {}
    # A group of baselines that reaches no control starts at the first control point, which is near enough.
    for name, start in [(p.name, p) for p in given] + [(name, given[0]) for name in links]:
        if name in links and name not in positions:
            positions[name], queue = position(start), [name]
            for one in queue:
                for other, vector in links[one]:
                    if other not in positions:
                        positions[other] = positions[one] + vector
                        queue.append(other)
    found = {name: grid.from_geocentric(place, survey.axes) for name, place in positions.items()}
    xyz = {name: (*xy, above - geoid.under(survey.points[name], xy)) for name, (xy, above) in found.items()}

    def difference(o: Observation) -> float:
        return xyz[o.target][BASELINE.index(o.kind)] - xyz[o.station][BASELINE.index(o.kind)]

    return [replace(o, value=difference(o)) if o.kind in BASELINE else o for o in observations]


def globe_under(survey: Survey, earth: Earth, names: list[str], start: Floats, placed: Bools, height: float) -> Globe:
    """`start` and `placed` have one more row than `names`, for the origin of observed coordinates."""
    centre = start[placed, :2].mean(axis=0)
    geoid, points = _Geoid(survey.points.values()), [survey.points[name] for name in names]
    places = [point.xy or (start[k, :2] if placed[k] else None) for k, point in enumerate(points)]
    gravity = np.array([*((geoid.under(p, xy), p.xi, p.eta) for p, xy in zip(points, places, strict=True)), (0, 0, 0)])
    grid, refraction = earth.grid, REFRACTION if earth.refraction is None else earth.refraction
    on = grid or local_grid(centre, survey.axes, height)
    return Globe(on, survey.axes, grid is None, refraction, height, gravity[:, 0], gravity[:, 1:], placed, centre)
