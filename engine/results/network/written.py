"""The units of a network's tables for people, which follow the user's file. The JSON keeps metres and gon."""

from typing import NamedTuple

from ...quantities.units import unit
from ..findings import Findings
from .records import network_of


class Shown(NamedTuple):
    """A unit, and how many of it make one of the JSON's."""

    symbol: str
    factor: float

    def of(self, digits: str) -> str:
        return f"{digits}″" if self.symbol == "″" else f"{digits} {self.symbol}".rstrip()


class Written(NamedTuple):
    length: Shown
    small_length: Shown  # of a σ or a residual
    angle: Shown
    small_angle: Shown

    def small(self, symbol: str) -> Shown:
        """For a figure that the JSON has in "m" or "gon"."""
        return self.small_length if symbol == "m" else self.small_angle


def written(result: Findings) -> Written:
    survey = network_of(result).equations.survey
    lengths = (
        [Shown(survey.feet, 1 / unit(survey.feet).factor)] * 2 if survey.feet else [Shown("m", 1), Shown("mm", 1e3)]
    )
    angles = [Shown("°", 0.9), Shown("″", 3240)] if survey.degrees else [Shown("gon", 1), Shown("mgon", 1e3)]
    return Written(*lengths, *angles)
