"""Surveys on the round Earth from true places, by PROJ and plain vectors. It shares no code with the engine."""

import numpy as np
import pyproj

GON = 200 / np.pi
RADIUS = 6_371_000.0


class World:
    """`places` are easting, northing and height above the geoid, in metres, in a CRS whose unit is `metres`."""

    def __init__(self, crs, places, geoid=0.0, deflections=(0.0, 0.0), metres=1.0):
        crs, self.places = pyproj.CRS(crs), places
        to_degrees = pyproj.Transformer.from_crs(crs, crs.geodetic_crs, always_xy=True)
        cartesian = pyproj.Transformer.from_pipeline(
            f"+proj=cart +a={crs.ellipsoid.semi_major_metre} +b={crs.ellipsoid.semi_minor_metre}"
        )
        self.degrees, self.marks, self.horizons = {}, {}, {}
        for k, (name, (east, north, height)) in enumerate(places.items()):
            self.degrees[name] = longitude, latitude = to_degrees.transform(east / metres, north / metres)
            self.marks[name] = np.array(cartesian.transform(longitude, latitude, height + geoid))
            xi, eta = np.array(deflections) * (1 + k / 4)
            phi = np.radians(latitude) + xi
            lam = np.radians(longitude) + eta / np.cos(np.radians(latitude))
            up = np.array([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)])
            east = np.array([-np.sin(lam), np.cos(lam), 0])
            self.horizons[name] = np.array([east, np.cross(up, east), up])
        self.geoid, self.deflections = geoid, deflections

    def chord(self, a, b, hi=0.0, ht=0.0):
        return self.marks[b] + ht * self.horizons[b][2] - self.marks[a] - hi * self.horizons[a][2]

    def sight(self, a, b, hi=1.5, ht=1.8, k=0.13, face=1, scale=0.0, constant=0.0, index=0.0, collimation=0.0):
        """A table's row. The errors of the angles are in gon."""
        east, north, up = self.horizons[a] @ self.chord(a, b, hi, ht)
        slope = np.linalg.norm([east, north, up])
        zenith = np.arccos(up / slope) - k * slope / (2 * RADIUS)
        turn = GON * np.arctan2(east, north) + 37 * ord(a) + collimation / np.sin(zenith) * (1 if face == 1 else -1)
        return {
            "from": a,
            "to": b,
            "hi [m]": hi,
            "ht [m]": ht,
            "direction [gon]": (turn + 200 * (face - 1)) % 400,
            "zenith_angle [gon]": (GON * zenith if face == 1 else 400 - GON * zenith) + index,
            "slope_distance [m]": slope * (1 + scale) + constant,
        }

    def sights(self, faces=(1,), **errors):
        pairs = [(a, b) for a in self.places for b in self.places if a != b]
        return [self.sight(a, b, face=face, **errors) for a, b in pairs for face in faces]

    def points(self, fixed="AB"):
        """The new points get no coordinates."""
        rows = []
        for k, (name, place) in enumerate(self.places.items()):
            xi, eta = np.array(self.deflections) * (1 + k / 4)
            rows.append({"name": name, "geoid [m]": self.geoid, "xi [rad]": xi, "eta [rad]": eta})
            if name in fixed:
                rows[-1] |= dict(zip(("east [m]", "north [m]", "height [m]"), place, strict=True)) | {"fix": "xyz"}
        return rows


def scattered(seed, east, north, size=1500.0, count=5):
    offsets = np.random.default_rng(seed).uniform([-size, -size, 900], [size, size, 1200], (count, 3))
    return {name: offset + np.array([east, north, 0]) for name, offset in zip("ABCDEFGH", offsets, strict=False)}
