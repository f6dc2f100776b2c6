"""The influences on a survey as a study writes them (Niemeier and Tengen 2020, Table 1)."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from ...core.mistakes import StudyError, at, choice, flag, quoted, table
from ...kernels.network.trials import Air
from ...quantities.numbers import number, quantity
from ...quantities.uncertainty import UNCERTAINTY_KEYS, RandomPart, SystematicPart, random_part, systematic_part
from ...quantities.units import describe, unit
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
# Far beyond any real influence; larger ones would take the air below absolute zero, or a distance below nothing.
_LARGEST = {"mm": "100 m", "ppm": "100000 ppm", "K": "30 K", "hPa": "200 hPa", "%": "100 %", "": "20", "mgon": "1 gon"}

# The usual value and the limits of each key of [atmosphere].
_AIR = {
    "temperature": ("15 °C", "-60 °C", "70 °C"),
    "pressure": ("1013.25 hPa", "300 hPa", "1500 hPa"),
    "humidity": ("60 %", "0 %", "100 %"),
    "wavelength": ("658 nm", "300 nm", "1700 nm"),
}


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


def read_effects(entries: object, sigma_scale: float) -> list[Effect]:
    """The enabled effects' random and systematic parts, in the order of KINDS."""
    given, effects = table(entries, KINDS), []
    for name, kind in KINDS.items():
        if name in given:
            with at(name):
                entry = table(given[name], (*UNCERTAINTY_KEYS, "per", "polar", "enabled"))
                parts = _parts(name, kind, entry, sigma_scale)
                effects += parts if _switch(entry, "enabled", default=True) else []
    return effects


def _switch(entry: Mapping[str, Any], key: str, *, default: bool) -> bool:
    with at(key):
        return flag(entry.get(key, default))


def _parts(name: str, kind: Kind, entry: Mapping[str, Any], sigma_scale: float) -> list[Effect]:
    like, polar = unit(kind.unit), _switch(entry, "polar", default=False)
    random = random_part(entry, like, None, sigma_scale)
    # Leaving a scenario takes its radius away, and an empty table remains.
    systematic = None if entry.get("systematic") == {} else systematic_part(entry, like)
    if not random and not systematic:
        raise StudyError("it needs a sigma, a half_width or a systematic radius.")
    sizes = [random.scale if random else 0.0, systematic.radius if systematic else 0.0]
    if max(sizes) > quantity(_LARGEST[kind.unit]).si:
        raise StudyError(f"its sigma or radius may be at most {_LARGEST[kind.unit]}.")
    if polar and (kind.axes != (0, 1) or not random):
        raise StudyError("polar belongs to the random part of pillar or centring alone.")
    with at("per"):
        per = choice(entry.get("per", kind.per), SHARES, "way to share a draw")
    effects = [Effect(Link(name, per, polar), random)] if random else []
    if systematic:
        with at("systematic"), at("per"):
            per = choice(entry["systematic"].get("per", per), SHARES, "way to share a draw")
        effects.append(Effect(Link(name, per), systematic))
    return effects


def read_type_a(entries: object, sigma_scale: float) -> dict[str, TypeA]:
    settings = dict.fromkeys(TYPE_A, TypeA(sigma_scale))
    for name, given in table(entries, TYPE_A).items():
        with at(name):
            entry = table(given, TypeA._fields)
            with at("factor"):
                factor = number(entry.get("factor", 1.0))
                if not 1e-4 <= factor <= 1e4:
                    raise StudyError(f"must lie between 0.0001 and 10000, not {factor:g}.")
            settings[name] = TypeA(factor * sigma_scale, _switch(entry, "enabled", default=True))
    return settings


def read_air(entries: object) -> Air:
    given, values = table(entries, _AIR), []
    for key, (usual, lowest, highest) in _AIR.items():
        with at(key):
            value, like = quantity(given.get(key, usual)), quantity(usual).unit
            if not value.unit.measures_like(like):
                raise StudyError(f"expected {describe(like)} such as '{usual}', not {quoted(given[key])}.")
            if not quantity(lowest).si <= value.si <= quantity(highest).si:
                raise StudyError(f"must lie between {lowest} and {highest}, not {quoted(given[key])}.")
            values.append(float(value.si))
    return Air(*values)
