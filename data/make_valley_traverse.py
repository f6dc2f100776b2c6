"""Write valley-traverse.gsi and valley-traverse.csv: a SIMULATED traverse in an invented Alpine valley.

The readings are the true values on the GRS 80 ellipsoid, with refraction, a collimation and an index error, and Type A
noise. The geoid is the ellipsoid. Run it as `python -m tribrach.data.make_valley_traverse`.
"""

import math
from pathlib import Path

import numpy as np
from pyproj import Transformer

SEED = 14
SETS = 2
REFRACTION, RADIUS = 0.13, 6_371_000
COLLIMATION, INDEX, ANGLE_SIGMA = 1.2e-3, -0.8e-3, 0.5e-3  # gon
GON = 200 / math.pi

# East and north in UTM zone 32 (EPSG:25832), the height, and the height of the tripod, in metres.
TRUE = {
    "CHURCH": (651_020.412, 5_205_410.077, 1288.305, 0.0),
    "A": (651_480.263, 5_205_020.518, 1251.642, 1.562),
    "1": (651_905.731, 5_204_790.204, 1274.118, 1.608),
    "2": (652_390.158, 5_204_702.846, 1309.573, 1.547),
    "3": (652_815.604, 5_204_431.392, 1338.950, 1.591),
    "4": (653_310.877, 5_204_388.665, 1381.227, 1.634),
    "B": (653_742.349, 5_204_120.931, 1422.784, 1.575),
    "MAST": (654_260.095, 5_204_305.480, 1519.461, 0.0),
    "HUT": (653_190.526, 5_205_930.713, 1702.836, 1.520),
    "DAM": (652_330.984, 5_202_962.157, 1688.409, 1.583),
}
CONTROL = ("CHURCH", "A", "B", "MAST")

# HUT and DAM are equally far from 3, but the instrument has stood on DAM alone.
SIGHTS = {
    "A": ("CHURCH", "1"),
    "1": ("A", "2"),
    "2": ("1", "3"),
    "3": ("2", "HUT", "4", "DAM"),
    "DAM": ("3",),
    "4": ("3", "B"),
    "B": ("4", "MAST"),
}


def true_sight(station: str, target: str) -> tuple[float, float, float]:
    """The azimuth and the refracted zenith angle in gon, and the chord."""
    geographic = Transformer.from_crs("EPSG:25832", "EPSG:4258", always_xy=True)
    geocentric = Transformer.from_crs("EPSG:4937", "EPSG:4936", always_xy=True)
    places = [(*geographic.transform(*TRUE[name][:2]), sum(TRUE[name][2:])) for name in (station, target)]
    start, end = (np.array(geocentric.transform(*place)) for place in places)
    longitude, latitude = np.radians(places[0][:2])
    east = np.array([-math.sin(longitude), math.cos(longitude), 0])
    up = np.array([math.cos(longitude), math.sin(longitude), math.tan(latitude)]) * math.cos(latitude)
    e, n, u = np.array([east, np.cross(up, east), up]) @ (end - start)
    chord = math.hypot(e, n, u)
    return GON * math.atan2(e, n), GON * (math.atan2(math.hypot(e, n), u) - REFRACTION * chord / (2 * RADIUS)), chord


def field_file() -> str:
    random = np.random.RandomState(SEED)  # NumPy promises never to change this generator's numbers
    lines = [("41", "SIMULATED", {"42....": f"SEED{SEED}"})]
    for station, targets in SIGHTS.items():
        lines.append(("11", station, {"88..16": f"{1e4 * TRUE[station][3]:.0f}"}))
        zero, sights = random.uniform(0, 400), {target: true_sight(station, target) for target in targets}
        for sign, order in ((1, targets), (-1, targets[::-1])) * SETS:
            for target in order:
                azimuth, zenith, chord = sights[target]
                direction = azimuth - zero + 100 * (1 - sign) + sign * COLLIMATION / math.sin(zenith / GON)
                direction += random.normal(0, ANGLE_SIGMA)
                zenith = sign * zenith + INDEX + random.normal(0, ANGLE_SIGMA)
                chord += random.normal(0, 1e-3 + 1.5e-6 * chord)
                numbers = (1e5 * (direction % 400), 1e5 * (zenith % 400), 1e4 * chord, 1e4 * TRUE[target][3])
                heads = ("21.322", "22.322", "31..06", "87..16")
                lines.append(("11", target, {head: f"{n:.0f}" for head, n in zip(heads, numbers, strict=True)}))
    return "".join(
        f"*{index}{number:04d}+{name:0>16} " + " ".join(f"{head}+{data:0>16}" for head, data in words.items()) + "\n"
        for number, (index, name, words) in enumerate(lines, 1)
    )


def control() -> str:
    rows = [f"{name},{TRUE[name][0]:.3f},{TRUE[name][1]:.3f},{TRUE[name][2]:.3f},yes\n" for name in CONTROL]
    return "".join(["name,east,north,height,fix\n", *rows])


if __name__ == "__main__":
    Path(__file__).with_name("valley-traverse.gsi").write_text(field_file(), encoding="utf-8")
    Path(__file__).with_name("valley-traverse.csv").write_text(control(), encoding="utf-8")
