"""The sights of a plan, and those that could be added to it."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from statistics import median
from typing import NamedTuple

from ..instrument import Instrument
from ..survey import BASELINE, Observation, Survey

KITS = {
    "direction and distance": ("direction", "distance"),
    "direction": ("direction",),
    "distance": ("distance",),
    "direction, zenith angle and slope distance": ("direction", "zenith_angle", "slope_distance"),
    "levelling": ("height_difference",),
    "azimuth": ("azimuth",),
    "baseline": BASELINE,
}
"""What one sight may measure."""

_ON_THE_SHEET = {"slope_distance": "distance", "azimuth": "direction"}
_STAND_INS = {"distance": "slope_distance", "slope_distance": "distance", "direction": "angle"}
_APART = {"height_difference": "levelling", "azimuth": "azimuth"} | dict.fromkeys(BASELINE, "baseline")


class Sight(NamedTuple):
    """What is measured with one pointing. It is added or left out as a whole."""

    observations: tuple[Observation, ...]
    numbers: tuple[int, ...] = ()  # in the survey, from 0; a new sight has none

    @property
    def station(self) -> str:
        return self.observations[0].station

    @property
    def target(self) -> str:
        return self.observations[0].target

    @property
    def kinds(self) -> list[str]:
        return list(dict.fromkeys("baseline" if o.kind in BASELINE else o.kind for o in self.observations))


def instrument_of(kind: str) -> str:
    return _APART.get(kind, "total station")


def sights_of(survey: Survey, numbers: Iterable[int]) -> list[Sight]:
    """Some of a survey's observations, by sight. An observed coordinate is none."""
    groups = defaultdict(list)
    for number in numbers:
        if (o := survey.observations[number]).station:
            groups[o.setup, o.station, o.target, o.backsight, instrument_of(o.kind)].append(number)
    return [Sight(tuple(survey.observations[k] for k in numbers), tuple(numbers)) for numbers in groups.values()]


def length_of(survey: Survey, start: str, end: str) -> float:
    """In the plane. NaN if a point has no position."""
    a, b = (survey.points[name].xy if name in survey.points else None for name in (start, end))
    return math.dist(a, b) if a and b else math.nan


class Surveyor:
    """Makes new sights in the manner of a plan's own: from the station's last setup, and with the plan's sigmas."""

    def __init__(self, survey: Survey, instrument: Instrument) -> None:
        self._survey, self._sheet = survey, {sigma.key for sigma in instrument}
        sighted = [o for o in survey.observations if instrument_of(o.kind) == "total station" and o.station]
        self._setups = {o.station: o for o in sorted(sighted, key=lambda o: o.kind == "direction")}
        self._heights = {o.target: o.ht for o in sighted}
        self._spare = 1 + max((max(o.setup, o.stand or 0) for o in survey.observations), default=0)
        self._numbers = {name: k for k, name in enumerate(survey.points)}
        self._stated = defaultdict(list)
        for o in survey.observations:
            if not math.isnan(o.sigma):
                self._stated[o.kind].append(o)
        self._sigmas: dict[str, tuple[float, float, float]] = {}

    def _usual(self, kind: str) -> tuple[float, float, float]:
        """The median sigma and its share of the distance among the plan's own of a kind, and their median length."""
        if kind not in self._sigmas:
            stated = self._stated[kind] or self._stated[_STAND_INS.get(kind, kind)]
            lengths = [length for o in stated if (length := length_of(self._survey, o.station, o.target)) > 0]
            sigmas = [o.sigma / (math.sqrt(2) if o.kind == "angle" else 1) for o in stated]
            ppm = median([o.ppm for o in stated] or [0.0])
            self._sigmas[kind] = median(sigmas or [math.nan]), ppm, median(lengths or [math.nan])
        return self._sigmas[kind]

    def _sigma(self, kind: str, length: float) -> tuple[float, float]:
        """NaN leaves it to the instrument's sheet, which has no gyro."""
        if _ON_THE_SHEET.get(kind, kind) in self._sheet and not (kind == "azimuth" and self._stated[kind]):
            return math.nan, 0.0
        sigma, ppm, usual = self._usual(kind)
        return sigma * (math.sqrt(length / usual) if kind == "height_difference" and length / usual > 0 else 1), ppm

    def sight(self, station: str, target: str, kinds: Sequence[str]) -> Sight:
        blank = Observation(
            "", station, target, math.nan, math.nan, "a new sight", self._spare + self._numbers[station]
        )
        if setup := self._setups.get(station):
            blank = replace(blank, setup=setup.setup, stand=setup.stand)
        if instrument_of(kinds[0]) == "total station":
            blank = replace(blank, hi=setup.hi if setup else 0.0, ht=self._heights.get(target, 0.0))
        length = length_of(self._survey, station, target)
        sigmas = (self._sigma(kind, length) for kind in kinds)
        return Sight(tuple(replace(blank, kind=k, sigma=s, ppm=ppm) for k, (s, ppm) in zip(kinds, sigmas, strict=True)))


def kinds_for(measured: set[str], parts: set[str]) -> list[tuple[str, ...]]:
    """What the plan's instruments can measure between two points that both have these `parts`, "xy" and "z".

    A gyro is too rare to be assumed at every station, so azimuths are offered only where the plan lists them.
    """
    station = ["direction"] if measured & {"direction", "angle"} else []
    if "z" in parts:
        station += [kind for kind in ("zenith_angle", "slope_distance") if kind in measured]
    if "slope_distance" not in station and measured & {"distance", "slope_distance"}:
        station.append("distance")
    found = [tuple(station)] if station and "xy" in parts else []
    found += [("height_difference",)] if "height_difference" in measured and "z" in parts else []
    return found + ([BASELINE] if "dx" in measured and len(parts) == 2 else [])
