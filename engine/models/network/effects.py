"""The influences on a survey as a study writes them (Niemeier and Tengen 2020, Table 1)."""

from dataclasses import dataclass
from typing import NamedTuple

from ...quantities.uncertainty import RandomPart, SystematicPart
from .survey import GROUPS

SHARES = ("network", "setup", "point", "sight", "observation")
TYPE_A = tuple(dict.fromkeys(GROUPS.values()))


class Kind(NamedTuple):
    unit: str
    per: str  # who shares a draw unless the study says otherwise
    ends: tuple[str, ...]  # where it acts, which decides whose point `per = "point"` means
    axes: tuple[int, ...] = ()  # along which it moves an instrument or target; none if it acts on the readings
    antennas: bool = False  # whether it acts on GNSS baselines too


KINDS = {
    "pillar": Kind("mm", "point", ("station", "target"), (0, 1), antennas=True),
    "centring": Kind("mm", "setup", ("station", "target"), (0, 1), antennas=True),
    "target_centre": Kind("mm", "sight", ("target",), (0, 1, 2)),
    "instrument_height": Kind("mm", "setup", ("station",), (2,), antennas=True),
    "target_height": Kind("mm", "sight", ("target",), (2,), antennas=True),
    "additive_constant": Kind("mm", "network", ("target",)),
    "scale": Kind("ppm", "network", ("station",)),
    "temperature": Kind("K", "setup", ("station",)),
    "pressure": Kind("hPa", "setup", ("station",)),
    "humidity": Kind("%", "setup", ("station",)),
    "refraction": Kind("", "setup", ("station",)),
    "index": Kind("mgon", "setup", ("station",)),
    "collimation": Kind("mgon", "setup", ("station",)),
}
WEATHER = ("temperature", "pressure", "humidity")


class Link(NamedTuple):
    """A link of the influence chain: how one part of an effect reaches the observations, whatever its size."""

    name: str
    per: str
    polar: bool = False  # an offset in a direction that is uniform on the circle


@dataclass(frozen=True)
class Effect:
    link: Link
    part: RandomPart | SystematicPart


class TypeA(NamedTuple):
    factor: float = 1.0  # on the sigmas, and so on the weights
    enabled: bool = True  # if not, the observations keep their weights but get no noise
