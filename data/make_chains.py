"""Write parcel-survey.gkf and telescope-axis.gkf: two SIMULATED plane networks.

The layouts are invented, and the observations are their true values plus Type A noise. Run it as
`python -m tribrach.data.make_chains`.
"""

import cmath
import math
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

SEED = 2027
GON = 200 / math.pi

# A place is north + i·east, in metres.
CONTROL = {"K1": 1000 + 2000j, "K2": 1062 + 2081j, "K3": 941 + 2058j}
CORNERS = {
    "A": 1012.4 + 2008.1j,
    "B": 1043.7 + 2021.9j,
    "C": 1036.2 + 2058.6j,
    "D": 1004.9 + 2066.3j,
    "E": 990.752 + 2031.5j,
}

PILLARS = {"1": 1000 + 2000j, "2": 1003 + 2041j, "3": 1032 + 2038j, "4": 1029 + 2004j}
AXIS, RADIUS, ANTENNA = 1016 + 2021j, 6.0, 1041 + 2058j
TARGETS = {f"T{k + 1}": AXIS + cmath.rect(RADIUS, k * math.tau / 12) for k in range(12)}


def survey(
    what: str,
    fixed: Mapping[str, complex],
    new: Mapping[str, complex],
    sights: Mapping[str, Sequence[str]],
    mgon: float,
    mm: float,
) -> str:
    random = np.random.RandomState(SEED)  # NumPy promises never to change this generator's numbers
    true = {**fixed, **new}
    body = [f'<point id="{name}" x="{z.real:.4f}" y="{z.imag:.4f}" fix="xy"/>' for name, z in fixed.items()]
    body += [f'<point id="{name}" x="{z.real:.1f}" y="{z.imag:.1f}" adj="xy"/>' for name, z in new.items()]
    for station, targets in sights.items():
        orientation = random.uniform(0, 400)
        body.append(f'<obs from="{station}">')
        for target in targets:
            length, azimuth = cmath.polar(true[target] - true[station])
            direction = (GON * azimuth - orientation + random.normal(0, mgon / 1e3)) % 400
            body.append(f' <direction to="{target}" val="{direction:.5f}"/>')
            body.append(f' <distance to="{target}" val="{length + random.normal(0, mm / 1e3):.5f}"/>')
        body.append("</obs>")
    return "\n".join(
        [
            '<?xml version="1.0"?>',
            '<gama-local xmlns="http://www.gnu.org/software/gama/gama-local">',
            '<network axes-xy="ne" angles="left-handed">',
            f"<description>A simulated {what}, written by make_chains.py with seed {SEED}.</description>",
            '<parameters sigma-apr="1" sigma-act="apriori"/>',
            f'<points-observations direction-stdev="{10 * mgon:g}" distance-stdev="{mm:g}">',
            *body,
            "</points-observations>\n</network>\n</gama-local>\n",
        ]
    )


def parcel_survey() -> str:
    sights = {"K1": ["K2", "K3", *CORNERS], "K2": ["K1", "K3", *CORNERS]}
    return survey("survey of a parcel", CONTROL, CORNERS, sights, 2.0, 3.0)


def telescope_axis() -> str:
    """The one target on the telescope is seen from the two pillars that it faces, at twelve azimuths."""
    sights = {pillar: [*(other for other in PILLARS if other != pillar), "GNSS"] for pillar in PILLARS}
    for name, place in TARGETS.items():
        for pillar in sorted(PILLARS, key=lambda pillar: abs(PILLARS[pillar] - place))[:2]:
            sights[pillar].append(name)
    fixed = {name: PILLARS[name] for name in "13"}
    new = {name: PILLARS[name] for name in "24"} | TARGETS | {"GNSS": ANTENNA}
    return survey("survey of a telescope", fixed, new, sights, 0.5, 0.6)


if __name__ == "__main__":
    Path(__file__).with_name("parcel-survey.gkf").write_text(parcel_survey(), encoding="utf-8")
    Path(__file__).with_name("telescope-axis.gkf").write_text(telescope_axis(), encoding="utf-8")
