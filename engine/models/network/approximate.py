"""Approximate coordinates for the points that lack them. Heights and positions help each other in turn."""

import cmath
import math
from collections import defaultdict, deque
from collections.abc import Container
from dataclasses import replace
from statistics import median

import numpy as np

from ...core.arrays import Floats
from ...core.mistakes import named
from .loci import clearly_worse, unit
from .plane import NORTH, Figure, Frame, Line
from .survey import ANGULAR, DISTANCES, FIXED, Observation, Point, Survey, Undetermined


def approximate(
    survey: Survey,
    observations: list[Observation],
    used: set[tuple[str, str]],
    names: list[str],
    unplaced: Container[str] = (),
    hint: str = "",
) -> tuple[Floats, list[str]]:
    """x, y and z of the named points (zero where a coordinate is not `used`), and warnings.

    What is given for the `unplaced` points counts only as far as it is fixed. `hint` ends a message of failure.
    """
    survey = replace(survey, points={n: _bare(p) if n in unplaced else p for n, p in survey.points.items()})
    observations = [replace(o, kind=f"d{o.kind[-1]}") if o.kind.startswith("plumb") else o for o in observations]
    search = _Search(survey, observations, used)
    steps = (search.level, search.place, search.trilaterate, search.rise, search.free_height, search.free_position)
    while (missing := search.missing()) and any(step() for step in steps):
        pass
    if missing:
        found: dict[str, Container[str]] = {"xy": search.places, "z": search.heights}
        raise Undetermined(
            f"cannot place {named(missing)}: the observations leave this undetermined, allow two mirror images, or "
            "form no figure that can be solved step by step. Add observations, or give approximate coordinates." + hint,
            survey.points[missing[0]].place,
        ).of((name, part) for name, part in used if name not in found[part])
    coordinates = np.zeros((len(names), 3))
    for row, name in zip(coordinates, names, strict=True):
        if (name, "xy") in used:
            turned = search.places[name] / search.north
            row[:2] = survey.points[name].xy or (turned.real, survey.sense * turned.imag)
        row[2] = search.heights.get(name, 0.0)
    _part_twins(coordinates, survey, observations, names)
    return coordinates, search.warnings


def _bare(point: Point) -> Point:
    return replace(point, xy=point.xy if point.xy_role == FIXED else None, z=point.z if point.z_role == FIXED else None)


def _part_twins(coordinates: Floats, survey: Survey, observations: list[Observation], names: list[str]) -> None:
    """Move apart the ends of a sight that share their approximate place, as an eccentric station and its centre may."""
    rows = {name: row for row, name in enumerate(names)}
    for o in sorted(observations, key=lambda o: o.kind not in DISTANCES):
        if o.kind in (*DISTANCES, *ANGULAR):
            for other in o.points[1:]:
                line = coordinates[rows[other]] - coordinates[rows[o.station]] + (0, 0, o.lift)
                free = [name for name in (other, o.station) if survey.points[name].xy_role != FIXED]
                if free and math.hypot(*line[: 3 if o.kind == "slope_distance" else 2]) < 1e-7:
                    length = o.value if o.kind in DISTANCES else 0.01
                    coordinates[rows[free[0]], :2] += length * np.array([math.cos(1), math.sin(1)])


class _Search:
    """Each step returns whether it found anything."""

    def __init__(self, survey: Survey, observations: list[Observation], used: set[tuple[str, str]]) -> None:
        self.survey, self.observations, self.used = survey, observations, used
        self.north = cmath.rect(1, survey.north)
        points = survey.points.items()
        self.places = {name: self.turned(*p.xy) for name, p in points if p.xy and (name, "xy") in used}
        self.heights = {name: p.z for name, p in points if p.z is not None and (name, "z") in used}
        self.warnings: list[str] = []
        self.by_kind: dict[str, list[Observation]] = defaultdict(list)
        for o in observations:
            self.by_kind[o.kind].append(o)
        for o in self.by_kind["z"]:
            self.heights.setdefault(o.target, o.value)
        for x, y in self.pairs("x", "y"):
            self.places.setdefault(x.target, self.turned(x.value, y.value))

    def pairs(self, first: str, second: str) -> list[tuple[Observation, Observation]]:
        """The observations of two kinds that belong together. One may stand alone, and then places nothing."""
        seconds = {(o.station, o.target): o for o in self.by_kind[second]}
        return [(o, seconds[o.station, o.target]) for o in self.by_kind[first] if (o.station, o.target) in seconds]

    def turned(self, x: float, y: float) -> complex:
        return self.north * complex(x, self.survey.sense * y)

    def missing(self) -> list[str]:
        found: dict[str, Container[str]] = {"xy": self.places, "z": self.heights}
        return [n for n in self.survey.points if any((n, p) in self.used and n not in found[p] for p in found)]

    def medians(self, kind: str) -> dict[Line, float]:
        """One value for each line, both ways round. For zenith angles it is the sine, which is the same both ways."""
        values = defaultdict(list)
        for o in self.by_kind[kind]:
            for line in ((o.station, o.target), (o.target, o.station)):
                values[line].append(abs(math.sin(o.value)) if kind == "zenith_angle" else o.value)
        return {line: median(each) for line, each in values.items()}

    def span(self, o: Observation) -> float | None:
        if o.station in self.places and o.target in self.places:
            return abs(self.places[o.target] - self.places[o.station])
        return None

    def level(self) -> bool:
        """Heights from height differences, and from zenith angles along lines of known length."""
        rises = [(o, o.value) for o in self.by_kind["height_difference"] + self.by_kind["dz"]]
        slopes, flats = self.medians("slope_distance"), self.medians("distance")
        for o in self.by_kind["zenith_angle"]:
            line = (o.station, o.target)
            if line in slopes:
                rises.append((o, slopes[line] * math.cos(o.value) - o.lift))
            elif (flat := flats.get(line) or self.span(o)) and abs(math.sin(o.value)) > 1e-6:
                rises.append((o, flat * math.cos(o.value) / abs(math.sin(o.value)) - o.lift))
        links = defaultdict(list)
        for o, rise in rises:
            links[o.station].append((o.target, rise))
            links[o.target].append((o.station, -rise))
        before, queue = len(self.heights), deque(self.heights)
        while queue:
            for name, _ in links[queue.popleft()]:
                if name not in self.heights:
                    known = [self.heights[other] - rise for other, rise in links[name] if other in self.heights]
                    self.heights[name] = median(known)
                    queue.append(name)
        return len(self.heights) > before

    def frame(self) -> Frame:
        lengths: dict[Line, float] = {}
        sines, heights = self.medians("zenith_angle"), self.heights
        for o in self.by_kind["slope_distance"] + self.by_kind["zenith_angle"]:
            line = (o.station, o.target)
            if o.station in heights and o.target in heights:
                rise = heights[o.target] + o.lift - heights[o.station]
                if o.kind == "slope_distance":
                    lengths[line] = math.sqrt(max(o.value**2 - rise**2, 1e-6))
                elif abs(math.cos(o.value)) > 0.05:  # a flatter sight says too little about its length
                    lengths.setdefault(line, abs(rise * math.tan(o.value)))
        slopes = self.medians("slope_distance")
        lengths |= {line: slope * sines[line] for line, slope in slopes.items() if line in sines}
        lengths |= self.medians("distance")
        azimuths = {(o.station, o.target): cmath.rect(1, o.value) for o in self.by_kind["azimuth"]}
        for dx, dy in self.pairs("dx", "dy"):
            vector = self.turned(dx.value, dy.value)
            azimuths[dx.station, dx.target] = unit(vector)
            lengths[dx.station, dx.target] = lengths[dx.target, dx.station] = max(abs(vector), 1e-6)
        frame = Frame(Figure(self.observations, azimuths, lengths), turns={NORTH: 1})
        frame.add(self.places)
        return frame

    def place(self, *, free: bool = False) -> bool:
        frame = self.frame()
        if free:
            if new := frame.fit_in_local_frame(free=True):
                self.warnings.append(
                    f"Too few points have coordinates to place {named(new)}, so they are in a frame of their own, "
                    "as far as the observations leave its origin, orientation, scale or handedness open."
                )
        else:
            frame.settle_mirrors()
            while frame.fit_in_local_frame(free=False):
                frame.settle_mirrors()
        before, self.places = len(self.places), frame.places
        return len(self.places) > before

    def free_position(self) -> bool:
        return self.place(free=True)

    def spheres(self) -> dict[str, list[tuple[complex, float, float]]]:
        """For each point, the slope distances from finished points, as (place, height, radius)."""
        spheres = defaultdict(list)
        for o in self.by_kind["slope_distance"]:
            for name, other, lift in ((o.target, o.station, o.lift), (o.station, o.target, -o.lift)):
                if other in self.places and other in self.heights:
                    spheres[name].append((self.places[other], self.heights[other] - lift, o.value))
        return spheres

    def trilaterate(self) -> bool:
        """Points in space from three or more slope distances."""
        before = len(self.places)
        for name, spheres in self.spheres().items():
            if name in self.places or len(spheres) < 3:
                continue
            centres = np.array([(place.real, place.imag, height) for place, height, _ in spheres])
            radii = np.array([radius for *_, radius in spheres])
            middle = centres.mean(axis=0)
            _, extent, axes = np.linalg.svd(centres - middle, full_matrices=False)
            if extent[1] <= 1e-4 * extent[0]:
                continue
            # On the centres' principal axes, the differences of the squared distances give the first two coordinates.
            local = (centres - middle) @ axes.T
            powers = (local**2).sum(axis=1) - radii**2
            foot = powers @ local[:, :2] / (2 * extent[:2] ** 2)
            offset = math.sqrt(max(-powers.mean() - foot @ foot, 0.0))
            images = [middle + np.array([*foot, side * offset]) @ axes for side in (1, -1)]
            misfits = [self.misfit(name, complex(*image[:2]), image[2], spheres) for image in images]
            if clearly_worse(max(misfits), min(misfits), radii.mean()):
                best = images[np.argmin(misfits)]
                self.places[name] = complex(*best[:2])
                self.heights.setdefault(name, best[2])
        return len(self.places) > before

    def rise(self) -> bool:
        """Heights of placed points from slope distances alone."""
        before = len(self.heights)
        for name, spheres in self.spheres().items():
            if name in self.places and name not in self.heights:
                place = self.places[name]
                rise, height = max((math.sqrt(max(r**2 - abs(place - p) ** 2, 0.0)), h) for p, h, r in spheres)
                above, below = (self.misfit(name, place, height + side * rise, spheres) for side in (1, -1))
                if clearly_worse(max(above, below), min(above, below), rise):
                    self.heights[name] = height + (rise if above < below else -rise)
        return len(self.heights) > before

    def misfit(self, name: str, place: complex, height: float, spheres: list[tuple[complex, float, float]]) -> float:
        off = sum(abs(math.hypot(abs(place - p), height - h) - radius) for p, h, radius in spheres)
        return off + abs(height - self.heights.get(name, height))

    def free_height(self) -> bool:
        """Start from zero in a part of the network that has no height at all."""
        links = defaultdict(list)
        for o in self.observations:
            if "z" in o.parts and o.station:
                links[o.station].append(o.target)
                links[o.target].append(o.station)
        reached, queue = set(self.heights), list(self.heights)
        while queue:
            new = set(links[queue.pop()]) - reached
            reached |= new
            queue += new
        for name in self.survey.points:
            if (name, "z") in self.used and name not in reached:
                self.heights[name] = 0.0
                self.warnings.append(f"No height is given near {named([name])}, so its approximate height is set to 0.")
                return True
        return False
