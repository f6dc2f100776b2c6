"""An observation is the signed sum of its legs, each one quantity of the line between two points.

An angle has two legs, the others one. An observed coordinate is a leg from an extra, fixed point at the origin.
"""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from .earth import Places, chords
from .survey import BASELINE, Observation

BEARING, HORIZONTAL, SLOPE, ZENITH, X, Y, Z = range(7)
_QUANTITY = {
    **dict.fromkeys(("direction", "angle", "azimuth"), BEARING),
    **{"distance": HORIZONTAL, "slope_distance": SLOPE, "zenith_angle": ZENITH, "height_difference": Z},
    **{"dx": X, "dy": Y, "dz": Z, "x": X, "y": Y, "z": Z, "plumb_x": X, "plumb_y": Y},
}
_IN_THE_GRID = ("azimuth", "height_difference", "x", "y", "z")


@dataclass(frozen=True)
class Legs:
    row: Ints  # of the observation
    station: Ints
    target: Ints
    quantity: Ints
    sign: Floats
    hi: Floats
    ht: Floats
    baseline: Bools
    in_space: Bools  # the others are the same on a flat Earth and on a round one

    @property
    def lift(self) -> Floats:
        return self.ht - self.hi


def legs_of(observations: list[Observation], names: list[str]) -> Legs:
    number = {name: k for k, name in enumerate([*names, ""])}
    legs = []
    for row, o in enumerate(observations):
        station, quantity, in_space = number[o.station], _QUANTITY[o.kind], o.kind not in _IN_THE_GRID
        sign = -1.0 if o.kind == "zenith_angle" and o.face == 2 else 1.0
        hi, ht = (o.hi, o.ht) if in_space else (0.0, 0.0)
        legs.append((row, station, number[o.target], quantity, sign, hi, ht, o.kind in BASELINE, in_space))
        if o.backsight:
            legs.append((row, station, number[o.backsight], quantity, -1.0, hi, 0.0, False, True))
    return Legs(*(np.array(column) for column in zip(*legs, strict=True)))


def measure(lines: Floats, quantity: Ints, sense: float, north: float = 0.0) -> tuple[Floats, Floats]:
    """Each line's quantity, and its gradient with respect to the line's dx, dy and dz."""
    dx, dy, dz = lines.T
    flat = np.hypot(dx, dy)
    slope = np.hypot(flat, dz)
    zero, one = np.zeros_like(dx), np.ones_like(dx)
    with np.errstate(divide="ignore", invalid="ignore"):
        tilt = dz / (flat * slope**2)
        table = np.array(
            [
                [north + sense * np.arctan2(dy, dx), -sense * dy / flat**2, sense * dx / flat**2, zero],
                [flat, dx / flat, dy / flat, zero],
                [slope, dx / slope, dy / slope, dz / slope],
                [np.arctan2(flat, dz), dx * tilt, dy * tilt, -flat / slope**2],
                [dx, one, zero, zero],
                [dy, zero, one, zero],
                [dz, zero, zero, one],
            ]
        )
    chosen = table[quantity, :, np.arange(len(lines))]
    return chosen[:, 0], chosen[:, 1:]


def lines_in_space(legs: Legs, places: Places) -> Floats:
    """Each leg from instrument to target, along the grid's axes in the station's own horizon, and up its plumb line."""
    vectors = chords(places, legs.station, legs.target, legs.hi, legs.ht, np.zeros(len(legs.row), bool)).vectors
    return np.einsum("ki,kij->kj", vectors, places.frames[legs.station])


def measure_in_space(legs: Legs, places: Places, sense: float, north: float) -> tuple[Floats, Floats]:
    """Each leg's quantity on the round Earth, and its gradient by its target's grid x, y and z, then its station's."""
    level = legs.quantity == HORIZONTAL
    vectors, by_station, by_target = chords(places, legs.station, legs.target, legs.hi, legs.ht, level)
    frames = np.where(legs.baseline[:, None, None], np.eye(3), places.frames[legs.station])
    lines = np.einsum("ki,kij->kj", vectors, frames)
    values, gradients = measure(lines, np.where(level, SLOPE, legs.quantity), sense, north)
    geocentric = np.einsum("kij,kj->ki", frames, gradients)
    # A station that moves takes its horizon along, which tips the line in it.
    tipping = ~legs.baseline[:, None] * (gradients[:, 2:] * lines - lines[:, 2:] * gradients)
    tipped = np.einsum("ki,kij->kj", np.einsum("kij,kj->ki", frames, tipping), places.tilts[legs.station])
    of_target, of_station = (np.einsum("ki,kij->kj", geocentric, by_end) for by_end in (by_target, by_station))
    return values, np.hstack([of_target, of_station + tipped])
