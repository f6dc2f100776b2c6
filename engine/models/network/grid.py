"""A projected CRS, with PROJ as the authority on it. Grid coordinates are in metres, on a survey's own axes."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...core.mistakes import StudyError, quoted

_COMPASS = {"e": (1.0, 0.0), "w": (-1.0, 0.0), "n": (0.0, 1.0), "s": (0.0, -1.0)}
_LONGEST = 20_000  # characters of a CRS
_MARGIN = 3.0  # degrees beyond a CRS's area of use, as whole countries use one zone


def compass(axes: str) -> Floats:
    """The east and north parts of each of two axes, such as "ne", in its rows."""
    return np.array([_COMPASS[letter] for letter in axes])


@contextmanager
def _offline() -> Iterator[None]:
    """With PROJ_NETWORK=ON, PROJ would fetch its grids from the internet."""
    import pyproj

    before = pyproj.network.is_network_enabled()
    pyproj.network.set_network_enabled(False)
    try:
        yield
    finally:
        pyproj.network.set_network_enabled(before)


class Grid:
    def __init__(self, definition: str) -> None:
        import pyproj  # a flat network need not wait for it

        try:
            if len(definition) > _LONGEST:
                raise StudyError(f"a CRS may have at most {_LONGEST:,} characters.")
            crs = pyproj.CRS(definition)
            heights = [axis for axis in crs.axis_info if axis.direction == "up"]
            self._bound = None  # it states its own way to WGS 84
            while crs.is_bound or crs.is_compound:
                self._bound = crs if crs.is_bound else self._bound
                crs = (crs.source_crs if crs.is_bound else None) or crs.sub_crs_list[0]
            if not (crs.is_projected and crs.ellipsoid and crs.prime_meridian):
                raise StudyError(
                    f"{quoted(definition)} ({crs.name}) is no projected CRS. Name the grid that the results are to be "
                    "in, such as a UTM zone; control may then be given by latitude and longitude, or as geocentric XYZ."
                )
            self.crs = crs = crs.to_2d()
        except pyproj.exceptions.ProjError:
            remedy = "Write flat, local, or a projected CRS such as EPSG:25832."
            raise StudyError(f"PROJ knows no CRS {quoted(definition)}. {remedy}") from None
        try:
            self._inverse = pyproj.Transformer.from_crs(crs, pyproj.crs.GeographicCRS(datum=crs.datum))
        except pyproj.exceptions.ProjError:
            raise StudyError(f"PROJ knows {crs.name}, but cannot compute its projection. Name another CRS.") from None
        assert crs.ellipsoid
        assert crs.prime_meridian
        self.name = definition if crs.name == "unknown" else crs.name
        self.metres: float = crs.axis_info[0].unit_conversion_factor
        # The name and the size in m of the units of x, y and z.
        self.units = [
            (axis.unit_name, axis.unit_conversion_factor) for axis in [*crs.axis_info, *heights, crs.axis_info[0]][:3]
        ]
        self.has_heights = bool(heights)
        # Both axes of a polar grid point north or south, and only their names tell them apart.
        directions = [axis.direction for axis in crs.axis_info]
        words = directions if len(set(directions)) == 2 else [axis.name.lower() for axis in crs.axis_info]
        letters = "".join(word[:1] for word in words)
        if not set(letters) <= set(_COMPASS) or not round(np.linalg.det(compass(letters))):
            raise StudyError(f"the axes of {quoted(definition)} do not point east and north, or against them.")
        self._axes = compass(letters)
        self.usual_axes = "".join(sorted(letters, key=lambda letter: letter in "ew"))  # x along the meridian
        self._major = crs.ellipsoid.semi_major_metre
        self._squared_eccentricity = 1 - (crs.ellipsoid.semi_minor_metre / self._major) ** 2
        self._meridian = float(crs.prime_meridian.longitude) * float(crs.prime_meridian.unit_conversion_factor)

    def geographic(self, xy: Floats, axes: str) -> tuple[Floats, Floats]:
        """Latitudes, and longitudes from Greenwich, in rad. NaN off the grid."""
        projected = xy @ compass(axes) @ self._axes.T / self.metres
        longitude, latitude = np.radians(self._inverse.transform(projected[:, 0].tolist(), projected[:, 1].tolist()))
        valid = np.isfinite(latitude) & np.isfinite(longitude)
        return np.where(valid, latitude, np.nan), np.where(valid, longitude + self._meridian, np.nan)

    def in_wgs84(self, xy: Floats, axes: str) -> Floats:
        """Longitude and latitude in degrees, by the best change of datum that PROJ has without downloads."""
        projected = xy @ compass(axes) @ self._axes.T / self.metres
        with _offline():
            return np.array(self._to_wgs84.transform(projected[:, 0].tolist(), projected[:, 1].tolist())).T

    @cached_property
    def _to_wgs84(self) -> Any:
        import pyproj

        return pyproj.Transformer.from_crs(self._bound or self.crs, "OGC:CRS84")

    def lacks_datum_shift(self, xy: Floats, axes: str) -> bool:
        """Whether `in_wgs84` can only take the datum for WGS 84. On the modern ellipsoid that is good to metres."""
        import pyproj

        if self._bound or abs(self._major - 6_378_137) < 1e-3:
            return False
        projected = xy @ compass(axes) @ self._axes.T / self.metres
        with _offline():
            try:
                shift = pyproj.Transformer.from_crs(self.crs, "OGC:CRS84", allow_ballpark=False)
            except pyproj.exceptions.ProjError:
                return True
            shifted = np.array(shift.transform(projected[:, 0].tolist(), projected[:, 1].tolist())).T
        return not np.allclose(shifted, self.in_wgs84(xy, axes), rtol=0, atol=1e-4)

    def projected(self, latitude: float, longitude: float, axes: str) -> tuple[float, float]:
        """x and y of a latitude and a longitude from the datum's own meridian, in rad."""
        projected = self._inverse.transform(math.degrees(longitude), math.degrees(latitude), direction="INVERSE")
        if not np.isfinite(projected).all():
            raise StudyError(f"it lies where {self.name} has no coordinates.")
        x, y = compass(axes) @ self._axes.T @ projected * self.metres
        return float(x), float(y)

    def geocentric(self, latitude: Floats, longitude: Floats, height: Floats) -> Floats:
        """X, Y and Z in m, points × 3, for heights above the ellipsoid."""
        across = self._major / np.sqrt(1 - self._squared_eccentricity * np.sin(latitude) ** 2)
        places = (across + height)[:, None] * vertical(latitude, longitude)
        places[:, 2] -= self._squared_eccentricity * across * np.sin(latitude)
        return places

    def from_geocentric(self, place: Floats, axes: str) -> tuple[tuple[float, float], float]:
        """x and y, and the height above the ellipsoid."""
        off_axis, latitude = math.hypot(place[0], place[1]), 0.0
        for _ in range(10):  # each round gains two digits
            across = self._major / math.sqrt(1 - self._squared_eccentricity * math.sin(latitude) ** 2)
            latitude = math.atan2(place[2] + self._squared_eccentricity * across * math.sin(latitude), off_axis)
        height = off_axis * math.cos(latitude) + place[2] * math.sin(latitude) - self._major**2 / across
        return self.projected(latitude, math.atan2(place[1], place[0]) - self._meridian, axes), height

    def holds(self, xy: Floats, axes: str) -> bool:
        """Whether the points lie in or near the CRS's area of use."""
        latitude, longitude = np.degrees(self.geographic(xy, axes))
        if (area := self.crs.area_of_use) is None:
            return bool(np.isfinite(latitude).all())
        margin = _MARGIN / np.maximum(np.cos(np.radians(latitude)), 0.01)
        width = (area.east - area.west) % 360 or 360
        across = (longitude - area.west + margin) % 360 <= width + 2 * margin
        return bool((across & (area.south - _MARGIN <= latitude) & (latitude <= area.north + _MARGIN)).all())


grid_of = lru_cache(8)(Grid)


def vertical(latitude: Floats, longitude: Floats) -> Floats:
    """Geocentric unit vectors, points × 3."""
    level = np.cos(latitude)
    return np.column_stack([level * np.cos(longitude), level * np.sin(longitude), np.sin(latitude)])
