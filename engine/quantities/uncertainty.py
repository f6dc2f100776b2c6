"""An uncertain quantity as a study writes it: a value, a random part and a systematic part."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.angles import wrapped
from ..core.arrays import Floats, Ints
from ..core.mistakes import StudyError, at, choice, flag, quoted, table
from . import distributions
from .distributions import Shape
from .error_vector import Source
from .membership import FLANKS, FuzzyInterval
from .numbers import Quantity, number, plain, quantity
from .rounding import SMALLER
from .units import BARE, Unit, describe

SPREADS = ("sigma", "half_width", "relative_sigma")
UNCERTAINTY_KEYS = (*SPREADS, "distribution", "dof", "beta", "scaled", "systematic")
SYSTEMATIC_KEYS = ("radius", "core", "left_radius", "right_radius", "flank", "left_flank", "right_flank", "per")
MOST_READINGS = 100_000


@dataclass(frozen=True)
class RandomPart:
    shape: Shape
    scale: float  # SI units
    dof: float = math.inf

    def source(self, name: str, index: Ints) -> Source:
        return Source(name, index, self.scale, self.shape, self.dof)


@dataclass(frozen=True)
class SystematicPart:
    interval: FuzzyInterval  # in units of `radius`
    radius: float  # of the wider side, in SI units

    def source(self, name: str, index: Ints) -> Source:
        return Source.systematic(name, index, self.radius, self.interval)


def summands(text: str) -> list[str]:
    """The terms of a spread such as "0.6 mm + 1 ppm", or a data sheet's "±(0.6 mm + 1 ppm × D)"."""
    terms = re.sub(r"^\((.*)\)$", r"\1", re.sub(r"^(±|\+/?-) *", "", plain(text)))
    terms = re.sub(r"(?<=ppm) ?[x×·*] ?[DSL]$", "", terms)
    return re.split(r"(?<=.)(?<![0-9.][eE])\+|(?<=m) ?±", terms)


def spread(text: object, like: Unit, value: float | None = None) -> float:
    """A sigma, half-width or radius in SI units, for a quantity measured `like` this.

    Given the quantity's `value`, it may be relative ("1 %") or an instrument's plain sum ("0.6 mm + 1 ppm").
    """
    terms: Sequence[object] = [text]
    if isinstance(text, str):
        terms = summands(text)
    total = 0.0
    for term in map(quantity, terms):
        if term.number < 0:
            raise StudyError(f"{quoted(text)} must not be negative.")
        if term.unit.measures_like(like) or (term.number == 0 and not term.unit.symbol):
            total += term.si_difference
        elif term.unit.is_ratio and value is not None:
            if not like.symbol or like.offset:
                raise StudyError(
                    f"{quoted(text)} is ambiguous here: it could be a share of the value or an amount. "
                    "Write the amount itself, or use relative_sigma."
                )
            total += term.si * abs(value)
        elif not term.unit.symbol:
            raise StudyError(
                f"{quoted(text)} needs a unit, as in '{term.number:g} {SMALLER.get(like.symbol, [like.symbol])[0]}'."
            )
        else:
            raise StudyError(f"the unit does not fit: {quoted(text)} is {describe(term.unit)}, not {describe(like)}.")
    return total


def random_part(
    entry: Mapping[str, Any], like: Unit, value: float | None = None, sigma_scale: float = 1.0
) -> RandomPart | None:
    """The random part that the UNCERTAINTY_KEYS of `entry` describe. An influence has no `value`."""
    given = [key for key in SPREADS if key in entry]
    if len(given) > 1:
        raise StudyError(f"give only one of {' and '.join(given)}.", about=given[1])
    with at("distribution"):
        name = choice(entry.get("distribution", "normal"), distributions.NAMES, "distribution")
    with at("scaled"):
        factor = sigma_scale if flag(entry.get("scaled", True)) else 1.0
    if not given:
        if stray := [key for key in ("distribution", "dof", "beta") if key in entry]:
            raise StudyError(
                f"{stray[0]} needs a sigma or a half_width beside it.", about="dof" if "dof" in stray else "sigma"
            )
        return None
    (key,) = given
    with at(key):
        size = factor * (_relative(entry[key], value) if key == "relative_sigma" else spread(entry[key], like, value))
    with at("dof"):
        dof = math.inf if entry.get("dof", math.inf) == math.inf else number(entry["dof"])
        if dof < 1:
            raise StudyError(f"the degrees of freedom must be 1 or more, not {dof:g}.")
    shape = _shape(name, entry, dof, size, value)
    if key == "half_width":
        if shape.half_width == math.inf:
            cause = f"a {name} distribution has no half_width. Give its sigma, or a bounded distribution."
            raise StudyError(cause, about=key)
        size /= shape.half_width
    return RandomPart(shape, size, dof)


def _relative(text: object, value: float | None) -> float:
    share = quantity(text)
    if value is None:
        raise StudyError("there is no value for it to be relative to. Give a sigma.")
    if share.number < 0 or (share.unit.symbol and not share.unit.is_ratio):
        raise StudyError(f"expected a share such as 0.01 or '1 %', not {quoted(text)}.")
    return share.si * abs(value)


def _shape(name: str, entry: Mapping[str, Any], dof: float, sigma: float, value: float | None) -> Shape:
    if name == "trapezoidal":
        with at("beta"):
            beta = number(entry.get("beta", 0.5))
            if not 0 <= beta <= 1:
                raise StudyError(f"the ratio of the top to the base must lie between 0 and 1, not {beta:g}.")
        return distributions.trapezoidal(beta)
    if "beta" in entry:
        raise StudyError("beta belongs to the trapezoidal distribution alone.")
    if name == "t":
        if dof == math.inf:
            raise StudyError("a t distribution needs its degrees of freedom, as in dof = 9.", about="dof")
        return distributions.student(dof)
    if name == "lognormal":
        if value is None or value <= 0 or sigma > 1e6 * value:
            raise StudyError("a lognormal distribution needs a value above zero, which is its mean.", about="value")
        return distributions.lognormal(sigma / value)
    return distributions.PLAIN[name]()


def systematic_part(entry: Mapping[str, Any], like: Unit, value: float | None = None) -> SystematicPart | None:
    """The fuzzy interval under the key `systematic` of `entry`. Its `per` is left to the caller."""
    if "systematic" not in entry:
        return None
    with at("systematic"):
        part = table(entry["systematic"], SYSTEMATIC_KEYS)

        def size(key: str) -> float:
            with at(key):
                return spread(part.get(key, 0), like, value)

        def flank(key: str) -> str:
            key = key if key in part else "flank"
            with at(key):
                return choice(part.get(key, "linear"), FLANKS, "flank")

        sides = [key if key in part else "radius" for key in ("left_radius", "right_radius")]
        if any(key not in part for key in sides):
            raise StudyError("it needs a radius, or a left_radius and a right_radius.")
        core, left, right = size("core"), size(sides[0]), size(sides[1])
        if core > min(left, right) * (1 + 1e-12):
            raise StudyError(f"the core {quoted(part['core'])} must not be larger than the radius.")
        flanks = flank("left_flank"), flank("right_flank")
        if (radius := max(left, right)) == 0:
            return SystematicPart(FuzzyInterval(), 0.0)
        interval = FuzzyInterval(min(core, left, right) / radius, left / radius, right / radius, *flanks)
        return SystematicPart(interval, radius)


def read_readings(entry: Mapping[str, Any]) -> tuple[Quantity, Floats]:
    """The first of `readings`, and how far each lies from it, in SI units."""
    with at("readings"):
        texts = entry["readings"]
        if not isinstance(texts, list) or not 2 <= len(texts) <= MOST_READINGS:
            raise StudyError(f"expected a list of 2 to {MOST_READINGS:,} readings.")
        readings = []
        for position, text in enumerate(texts, 1):
            with at(f"reading {position}"):
                readings.append(quantity(text))
                if not readings[-1].unit.measures_like(readings[0].unit):
                    raise StudyError(f"{quoted(text)} is not {describe(readings[0].unit)} like the first reading.")
    first = readings[0]
    offsets = np.array([reading.si - first.si for reading in readings])
    if first.unit.is_angle:  # 399.999 gon and 0.001 gon are neighbours
        offsets = wrapped(offsets)
    return first, offsets


def type_a(entry: Mapping[str, Any], sigma_scale: float = 1.0) -> tuple[Quantity, RandomPart]:
    """The mean of `readings` and its uncertainty s/√n (JCGM 100, 4.2), a t distribution (JCGM 101, 6.4.9)."""
    if clash := [key for key in ("value", "dof", *SPREADS) if key in entry]:
        raise StudyError(f"readings stand in place of {clash[0]}; give one or the other.", about=clash[0])
    first, offsets = read_readings(entry)
    mean = Quantity(first.number + float(offsets.mean()) / first.unit.factor, first.unit)
    sigma = float(offsets.std(ddof=1)) / math.sqrt(len(offsets))
    stated = {"distribution": "t", **entry, "sigma": sigma, "dof": len(offsets) - 1}
    part = random_part(stated, BARE, mean.si, sigma_scale)
    assert part is not None
    return mean, part
