"""Angles. They are in radians everywhere, until they are printed."""

import math
from typing import TypeVar

import numpy as np

from .arrays import Floats

Angles = TypeVar("Angles", float, Floats)

GON_PER_RAD = 200 / math.pi
COMPASS = {"n": "north", "e": "east", "s": "south", "w": "west"}


def wrapped(angles: Angles) -> Angles:
    """The same directions, within half a turn of zero."""
    if isinstance(angles, float):
        return math.remainder(angles, math.tau)
    return angles - math.tau * np.rint(angles / math.tau)
