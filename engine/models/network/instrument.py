"""The instrument: its data sheet's sigmas, and the errors of it that a network can estimate."""

import math
from dataclasses import replace
from typing import NamedTuple

from ...core.mistakes import StudyError
from ...core.remedies import IN_INSTRUMENT
from .survey import DISTANCES, Observation, Survey

PARAMETERS = {"scale": "ppm", "additive_constant": "m", "refraction": "", "index": "gon", "collimation": "gon"}
"""What `estimate` may name, with the unit of its output."""

USUAL = {"direction": "1 mgon", "zenith_angle": "1 mgon", "distance": "2 mm + 2 ppm", "height_difference": "1 mm"}
"""For a field file whose study states no sigmas."""

_SHEET_ENTRY = {"angle": "direction", "azimuth": "direction", "slope_distance": "distance"}


class Sigma(NamedTuple):
    """Of one reading in one face, in m or rad."""

    key: str
    constant: float
    share: float = 0.0  # of the distance


Instrument = tuple[Sigma, ...]

_MGON = 1e-3 * math.pi / 200
USUAL_SIGMAS: Instrument = (
    Sigma("direction", _MGON),
    Sigma("zenith_angle", _MGON),
    Sigma("distance", 2e-3, 2e-6),
    Sigma("height_difference", 1e-3),
)
"""USUAL in SI units."""


def weighted(survey: Survey, stated: Instrument) -> tuple[Survey, Instrument]:
    """The survey with the instrument's sigma where an observation states none, and the sigmas that were needed."""
    given = {sigma.key: sigma for sigma in stated}
    sheet = ({sigma.key: sigma for sigma in USUAL_SIGMAS} if survey.from_field else {}) | given
    needed: dict[str, Sigma] = {}

    def complete(o: Observation) -> Observation:
        if not math.isnan(o.sigma):
            return o
        if (key := _SHEET_ENTRY.get(o.kind, o.kind)) not in sheet:
            other = f", or '{key}' in [instrument]" if key in USUAL else ""
            raise StudyError(f"the {o} has no standard deviation: give it a 'sigma'{other}.{survey.unread}", o.place)
        sigma = needed[key] = sheet[key]
        factor = math.sqrt((2 if o.kind == "angle" else 1) / o.readings)
        return replace(o, sigma=factor * sigma.constant, ppm=factor * sigma.share if o.kind in DISTANCES else 0.0)

    observations, warnings = list(map(complete, survey.observations)), list(survey.warnings)
    if assumed := [f"{key.replace('_', ' ')} {USUAL[key]}" for key in USUAL if key in needed and key not in given]:
        warnings.append(
            f"The file states no sigmas, so these defaults were assumed for one reading: {', '.join(assumed)}. "
            f"Give your instrument's {IN_INSTRUMENT}."
        )
    return replace(survey, observations=observations, warnings=warnings), tuple(needed.values())
