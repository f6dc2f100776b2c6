"""Write local-tie.gkf: a SIMULATED network with the size and sigmas of Niemeier and Tengen (2020, section 5).

The observations at Metsähovi are not published. The layout here is invented, and the observations are its true values
plus Type A noise. Run it as `python -m tribrach.data.make_local_tie`.
"""

import math
from itertools import combinations
from pathlib import Path

import numpy as np

SEED = 2020
SIGHTS, BASELINES, LEVELLED = 149, 48, 43
GON = 200 / math.pi

# North, east and up, in metres.
PILLARS = {
    "1": (20, 35, 51), "2": (8, 105, 52), "3": (25, 180, 50), "4": (80, 225, 53), "5": (150, 205, 56),
    "6": (175, 135, 58), "7": (160, 60, 55), "8": (95, 12, 53), "9": (80, 80, 54), "10": (118, 112, 56),
    "12": (58, 138, 53), "13": (128, 160, 56),
}  # fmt: skip
MASTS = {"11": (52, 48, 72), "31": (140, 88, 61)}  # the permanent GNSS antennas
RADOME = {"171": (92, 160, 55), "172": (103, 172, 55), "173": (92, 184, 55), "174": (80, 172, 55), "180": (92, 172, 63)}
MARKS = {
    "21": (-5, 68, 50), "22": (40, 98, 52), "23": (2, 148, 49), "24": (45, 212, 51), "25": (118, 232, 54),
    "26": (180, 178, 57), "27": (186, 92, 57), "28": (130, 25, 54), "29": (55, 8, 52), "30": (112, 55, 55),
    "32": (88, 118, 54), "33": (152, 140, 57),
}  # fmt: skip


def local_tie() -> str:
    random = np.random.RandomState(SEED)  # NumPy promises never to change this generator's numbers
    true = {name: np.add(xyz, random.uniform(-1, 1, 3)) for name, xyz in (PILLARS | MASTS | RADOME | MARKS).items()}

    def length(pair: tuple[str, str]) -> float:
        return math.dist(true[pair[0]], true[pair[1]])

    def nearest(name: str, others: dict[str, tuple[int, int, int]], count: int) -> list[str]:
        return sorted(others.keys() - {name}, key=lambda other: length((name, other)))[:count]

    # The radome is tied to the outside through two openings alone.
    inside = [name for name in RADOME if name != "180"]
    sights = [(station, target) for station in inside for target in RADOME if target != station]
    sights += [pair for ends in (("171", "10"), ("171", "12"), ("173", "4")) for pair in (ends, ends[::-1])]
    sights += [(pillar, name) for name in MASTS for pillar in nearest(name, PILLARS, 6)]
    sights += [(pillar, name) for name in MARKS for pillar in nearest(name, PILLARS, 4)]
    between = [pair for ends in sorted(combinations(PILLARS, 2), key=length) for pair in (ends, ends[::-1])]
    sights += between[: SIGHTS - len(sights)]

    baselines = [("11", "31")] + [(mast, pillar) for mast in MASTS for pillar in PILLARS]
    baselines += sorted(combinations(PILLARS, 2), key=length, reverse=True)[: BASELINES - len(baselines)]
    ground = PILLARS | MARKS | {name: RADOME[name] for name in inside}
    lines = {(min(name, other), max(name, other)) for name in ground for other in nearest(name, ground, 2)}
    levelled = sorted(combinations(sorted(ground), 2), key=lambda pair: (pair not in lines, length(pair)))[:LEVELLED]

    body = []
    for name, xyz in true.items():
        x, y, z = np.round(xyz + np.array([1000, 2000, 0]), 2)
        body.append(f'<point id="{name}" x="{x:.2f}" y="{y:.2f}" z="{z:.2f}" adj="XYZ"/>')
    for station in [*PILLARS, *inside]:
        orientation = random.uniform(0, 400)
        body.append(f'<obs from="{station}" from_dh="0.2400">')
        for target in [target for start, target in sights if start == station]:
            height = 0.24 if target in PILLARS or target in inside else 0.1
            dx, dy, dz = true[target] - true[station] + (0, 0, height - 0.24)
            direction = (GON * math.atan2(dy, dx) - orientation + random.normal(0, 2e-4)) % 400
            zenith = GON * math.atan2(math.hypot(dx, dy), dz) + random.normal(0, 2e-4)
            slope = math.hypot(dx, dy, dz)
            slope += random.normal(0, 6e-4 + 1e-6 * slope)
            body.append(f' <direction to="{target}" val="{direction:.5f}"/>')
            body.append(f' <z-angle to="{target}" val="{zenith:.5f}" to_dh="{height:.4f}"/>')
            body.append(f' <s-distance to="{target}" val="{slope:.5f}" to_dh="{height:.4f}"/>')
        body.append("</obs>")
    body.append("<vectors>")
    for start, end in baselines:
        dx, dy, dz = true[end] - true[start] + random.normal(0, 3e-3, 3)
        body.append(f' <vec from="{start}" to="{end}" dx="{dx:.4f}" dy="{dy:.4f}" dz="{dz:.4f}"/>')
    body += [f' <cov-mat dim="{3 * BASELINES}" band="0">', *["  " + "9 " * 35 + "9"] * 4, " </cov-mat>", "</vectors>"]
    body.append("<height-differences>")
    for start, end in levelled:
        km = round(length((start, end)) / 1000, 3)
        rise = true[end][2] - true[start][2] + random.normal(0, 2e-3 * math.sqrt(km))
        body.append(f' <dh from="{start}" to="{end}" val="{rise:.5f}" dist="{km:.3f}"/>')
    body.append("</height-differences>")
    return "\n".join(
        [
            '<?xml version="1.0"?>',
            '<gama-local xmlns="http://www.gnu.org/software/gama/gama-local">',
            '<network axes-xy="ne" angles="left-handed">',
            f"<description>A simulated local-tie network, written by make_local_tie.py with seed {SEED}.</description>",
            '<parameters sigma-apr="2" sigma-act="apriori"/>',
            '<points-observations direction-stdev="2" zenith-angle-stdev="2" distance-stdev="0.6 1">',
            *body,
            "</points-observations>\n</network>\n</gama-local>\n",
        ]
    )


if __name__ == "__main__":
    Path(__file__).with_name("local-tie.gkf").write_text(local_tie(), encoding="utf-8")
