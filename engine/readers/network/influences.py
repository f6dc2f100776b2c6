"""The tables [effects], [type_a] and [atmosphere] of a network's study."""

from collections.abc import Mapping

from ...core.mistakes import StudyError, at, choice, flag, quoted, table
from ...kernels.network.trials import Air
from ...models.network.effects import KINDS, SHARES, TYPE_A, Effect, Link, TypeA
from ...quantities.numbers import number, quantity
from ...quantities.uncertainty import UNCERTAINTY_KEYS, random_part, systematic_part
from ...quantities.units import describe, unit

# Far beyond any real influence; larger ones would take the air below absolute zero, or a distance below nothing.
_LARGEST = {"mm": "100 m", "ppm": "100000 ppm", "K": "30 K", "hPa": "200 hPa", "%": "100 %", "": "20", "mgon": "1 gon"}

# The usual value and the limits of each key of [atmosphere].
_AIR = {
    "temperature": ("15 °C", "-60 °C", "70 °C"),
    "pressure": ("1013.25 hPa", "300 hPa", "1500 hPa"),
    "humidity": ("60 %", "0 %", "100 %"),
    "wavelength": ("658 nm", "300 nm", "1700 nm"),
}


def read_effects(entries: object, sigma_scale: float) -> list[Effect]:
    """The enabled effects' random and systematic parts, in the order of KINDS."""
    given, effects = table(entries, KINDS), []
    for name in KINDS:
        if name in given:
            with at(name):
                entry = table(given[name], (*UNCERTAINTY_KEYS, "per", "polar", "enabled"))
                parts = _parts(name, entry, sigma_scale)
                if _switch(entry, "enabled", default=True):
                    effects += parts
    return effects


def _switch(entry: Mapping[str, object], key: str, *, default: bool) -> bool:
    with at(key):
        return flag(entry.get(key, default))


def _shared_per(entry: object, default: str) -> str:
    with at("per"):
        return choice(table(entry).get("per", default), SHARES, "way to share a draw")


def _parts(name: str, entry: Mapping[str, object], sigma_scale: float) -> list[Effect]:
    kind, polar = KINDS[name], _switch(entry, "polar", default=False)
    random = random_part(entry, unit(kind.unit), None, sigma_scale)
    # Leaving a scenario takes its radius away, and an empty table remains.
    systematic = None if entry.get("systematic") == {} else systematic_part(entry, unit(kind.unit))
    if not random and not systematic:
        raise StudyError("it needs a sigma, a half_width or a systematic radius.")
    sizes = [random.scale if random else 0.0, systematic.radius if systematic else 0.0]
    if max(sizes) > quantity(_LARGEST[kind.unit]).si:
        raise StudyError(f"its sigma or radius may be at most {_LARGEST[kind.unit]}.")
    if polar and (kind.axes != (0, 1) or not random):
        raise StudyError("polar belongs to the random part of pillar or centring alone.")
    per = _shared_per(entry, kind.per)
    effects = [Effect(Link(name, per, polar), random)] if random else []
    if systematic:
        with at("systematic"):
            effects.append(Effect(Link(name, _shared_per(entry["systematic"], per)), systematic))
    return effects


def read_type_a(entries: object, sigma_scale: float) -> dict[str, TypeA]:
    """The settings of every group of observations, with `sigma_scale` in their factors."""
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
    """The atmosphere, in SI units."""
    given, values = table(entries, _AIR), []
    for key, (usual, lowest, highest) in _AIR.items():
        with at(key):
            value, usual_unit = quantity(given.get(key, usual)), quantity(usual).unit
            if not value.unit.measures_like(usual_unit):
                raise StudyError(f"expected {describe(usual_unit)} such as '{usual}', not {quoted(given[key])}.")
            if not quantity(lowest).si <= value.si <= quantity(highest).si:
                raise StudyError(f"must lie between {lowest} and {highest}, not {quoted(given[key])}.")
            values.append(float(value.si))
    return Air(*values)
