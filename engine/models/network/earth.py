"""The round Earth under a network: where each point lies in space, and which way is up there."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from .grid import Grid, compass, grid_of, vertical

RADIUS = 6_371_000.0  # m, of the local grid's sphere and in the refraction angle k·s / 2R
REFRACTION = 0.13
FLAT, LOCAL = "flat", "local"

_STEP = 50.0  # m, for central differences of the projection; its rounding and its bending both stay below 1e-10


@dataclass(frozen=True)
class Earth:
    """The [earth] table of a study. None leaves an entry to the survey."""

    crs: str | None = None
    refraction: float | None = None
    height: float | None = None  # m, of the points that have no z

    @property
    def grid(self) -> Grid | None:
        return None if self.crs in (None, FLAT, LOCAL) else grid_of(self.crs)


def local_grid(centre: Floats, axes: str, height: float) -> Grid:
    """A stereographic grid about `centre`, true to scale at `height`."""
    east, north = (centre @ compass(axes)).tolist()
    return grid_of(f"+proj=stere +R={RADIUS} +k={1 + height / RADIUS!r} +x_0={east!r} +y_0={north!r} +type=crs")


class Places(NamedTuple):
    """Geocentric vectors of each point, with derivatives by its grid x, y and z in the last axis."""

    positions: Floats
    slopes: Floats  # of the positions
    normals: Floats  # of the ellipsoid
    tilts: Floats  # of the normals
    frames: Floats  # columns: level unit vectors along the grid's x and y, and the plumb line's zenith
    heights: Floats  # above the ellipsoid


class Chords(NamedTuple):
    """Geocentric vectors between pairs of points, with their derivatives by each end's grid x, y and z."""

    vectors: Floats
    by_station: Floats
    by_target: Floats


@dataclass(frozen=True, eq=False)
class Globe:
    """The Earth as one network needs it, with one entry for each point in the arrays."""

    grid: Grid
    axes: str
    local: bool
    refraction: float
    height: float
    geoid: Floats
    deflections: Floats  # ξ and η in rad
    placed: Bools  # the others have no x and y, and stand at the centre
    centre: Floats

    def places(self, coordinates: Floats) -> Places:
        xy, heights = np.where(self.placed[:, None], coordinates[:, :2], self.centre), coordinates[:, 2] + self.geoid
        around = (xy + _STEP * np.array([[0, 0], [1, 0], [0, 1], [-1, 0], [0, -1]])[:, None]).reshape(-1, 2)
        latitude, longitude = self.grid.geographic(around, self.axes)
        positions = self.grid.geocentric(latitude, longitude, np.tile(heights, 5)).reshape(5, -1, 3)
        normals = vertical(latitude, longitude).reshape(5, -1, 3)
        slopes = np.stack([*((positions[1:3] - positions[3:]) / (2 * _STEP)), normals[0]], axis=2)
        tilts = np.stack([*((normals[1:3] - normals[3:]) / (2 * _STEP)), np.zeros_like(normals[0])], axis=2)
        latitude, longitude, (xi, eta) = latitude[: len(xy)], longitude[: len(xy)], self.deflections.T
        up = vertical(latitude + xi, longitude + eta / np.cos(latitude))
        x = slopes[:, :, 0] - up * np.vecdot(up, slopes[:, :, 0])[:, None]
        x /= np.linalg.norm(x, axis=1, keepdims=True)
        y = np.cross(up, x) * np.linalg.det(compass(self.axes))
        return Places(positions[0], slopes, normals[0], tilts, np.stack([x, y, up], axis=2), heights)


def chords(places: Places, station: Ints, target: Ints, hi: Floats, ht: Floats, level: Bools) -> Chords:
    """From `hi` above each station to `ht` above its target, along their plumb lines.

    A `level` chord joins the two normals at the ends' mean height instead.
    """
    half = (places.heights[target] - places.heights[station]) / 2
    middle = level[:, None] * (places.normals[station] + places.normals[target]) / 2
    ends, slopes = [], []
    for end, lift in ((station, np.where(level, half, hi)), (target, np.where(level, -half, ht))):
        ends.append(lift[:, None] * np.where(level[:, None], places.normals[end], places.frames[end, :, 2]))
        slopes.append(places.slopes[end] + lift[:, None, None] * places.tilts[end])
        slopes[-1][:, :, 2] -= middle
    vectors = (places.positions[target] - places.positions[station]) + (ends[1] - ends[0])
    return Chords(vectors, -slopes[0], slopes[1])
