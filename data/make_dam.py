"""Write dam-1.gkf and dam-2.gkf: two epochs of a SIMULATED arch dam, whose true movements are known.

The readings hold Type A noise, and the influences that dam.toml states. Run it as `python -m tribrach.data.make_dam`.
"""

import math
from pathlib import Path

import numpy as np

SEED = 42  # chosen so that the lesson meets each verdict
GON = 200 / math.pi
SIGMAS = 0.0003, 0.0005  # of a direction in gon, and of a distance in m
CENTRING, PILLAR, SCALE = 0.0004, 0.00012, 2e-6  # the sigma and the bound of a point's offset in m; the scale's sigma

# North and east in metres. The river runs south.
PILLARS = {
    "R1": (1075, 835),
    "R2": (985, 870),
    "R3": (905, 925),
    "R4": (895, 1080),
    "R5": (975, 1135),
    "R6": (1070, 1170),
}
SLIP = {"R3": (-0.003, 0.005)}
BENDING = (0, 0, 0, 0, 3.5, 6.5, 8.0, 5.5, 2.0, 0, 0, 0)  # mm towards the arch's centre, from one bank to the other


def layout(crest: int = 12) -> tuple[dict[str, complex], dict[str, complex]]:
    """Each point's place in the first epoch and its movement, as north + i · east."""
    places = {name: complex(*xy) for name, xy in PILLARS.items()}
    moves = {name: complex(*SLIP.get(name, (0, 0))) for name in PILLARS}
    bending = np.interp(np.linspace(0, 1, crest), np.linspace(0, 1, len(BENDING)), BENDING)
    for k, (angle, size) in enumerate(zip(np.linspace(-0.85, 0.85, crest), bending, strict=True), 1):
        outwards = complex(math.cos(angle), math.sin(angle))
        places[f"P{k}"], moves[f"P{k}"] = 1000 + 1000j + 170 * outwards, -1e-3 * size * outwards
    return places, moves


def epoch(rough: dict[str, complex], true: dict[str, complex], scale: float, random: np.random.RandomState) -> str:
    def offset() -> complex:
        return complex(*(random.normal(0, CENTRING, 2) + random.triangular(-PILLAR, 0, PILLAR, 2)))

    centred = {name: place + offset() for name, place in true.items()}
    lines = [
        '<?xml version="1.0"?>',
        '<gama-local xmlns="http://www.gnu.org/software/gama/gama-local">',
        '<network axes-xy="ne" angles="left-handed">',
        "<description>A SIMULATED dam, written by make_dam.py.</description>",
        f'<points-observations direction-stdev="{1e4 * SIGMAS[0]:g}" distance-stdev="{1e3 * SIGMAS[1]:g}">',
        *(f'<point id="{name}" x="{own.real:.2f}" y="{own.imag:.2f}" adj="XY"/>' for name, own in rough.items()),
    ]
    for station in PILLARS:
        lines.append(f'<obs from="{station}">')
        zero = random.uniform(0, 400)
        for target in (name for name in true if name != station):
            sight = centred[target] - centred[station]
            direction = (GON * math.atan2(sight.imag, sight.real) - zero + random.normal(0, SIGMAS[0])) % 400
            distance = abs(sight) * (1 + scale) + random.normal(0, SIGMAS[1])
            lines.append(
                f' <direction to="{target}" val="{direction:.5f}"/> <distance to="{target}" val="{distance:.5f}"/>'
            )
        lines.append("</obs>")
    return "\n".join([*lines, "</points-observations>", "</network>", "</gama-local>", ""])


def dam(crest: int = 12, seed: int = SEED) -> tuple[str, str]:
    random = np.random.RandomState(seed)  # NumPy promises never to change this generator's numbers
    (places, moves), scale = layout(crest), random.normal(0, SCALE)
    later = {name: place + moves[name] for name, place in places.items()}
    return epoch(places, places, scale, random), epoch(places, later, scale, random)


if __name__ == "__main__":
    for number, text in enumerate(dam(), 1):
        Path(__file__).with_name(f"dam-{number}.gkf").write_text(text, encoding="utf-8")
