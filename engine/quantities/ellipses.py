"""Error ellipses, and how much a map enlarges them. A covariance is any array of 2 × 2 matrices in its last axes."""

import math
from typing import TypedDict

import numpy as np

from ..core.angles import GON_PER_RAD
from ..core.arrays import Floats
from .rounding import round_down


class EllipseEntry(TypedDict):
    """A standard ellipse in a result, with its angle in gon."""

    major: float
    minor: float
    angle: float


def error_ellipse(covariance: Floats) -> tuple[Floats, Floats, Floats]:
    """The standard semi-axes, and the major one's angle from the first axis to the second, from 0 to π."""
    xx, yy, xy = covariance[..., 0, 0], covariance[..., 1, 1], covariance[..., 0, 1]
    mean, radius = (xx + yy) / 2, np.hypot((xx - yy) / 2, xy)
    major, minor = np.sqrt(np.maximum(mean + radius, 0)), np.sqrt(np.maximum(mean - radius, 0))
    return major, minor, np.arctan2(2 * xy, xx - yy) / 2 % np.pi


def ellipse_entries(covariance: Floats) -> list[EllipseEntry]:
    major, minor, angle = error_ellipse(covariance)
    rows = np.column_stack([major, minor, angle * GON_PER_RAD]).tolist()
    return [EllipseEntry(major=a, minor=b, angle=theta) for a, b, theta in rows]


def outlines(covariance: Floats, factor: float, steps: int = 48) -> Floats:
    """`factor` times the standard ellipse, closed, from the first axis towards the second: … × 2 × steps + 1.

    The axes may have different units, so it is drawn from the sigmas and the correlation, not from the semi-axes.
    """
    sigmas = np.sqrt(np.maximum(np.einsum("...ii->...i", covariance), 0))
    rho = covariance[..., 0, 1] / np.maximum(sigmas.prod(axis=-1), 1e-300)
    phases = np.stack([0 * rho, np.arccos(np.clip(rho, -1, 1))], axis=-1)
    return factor * sigmas[..., None] * np.cos(np.append(np.arange(steps), 0) * math.tau / steps - phases[..., None])


def enlargement(largest: float, room: float, before: float = 0.0) -> float:
    """A round factor with which the `largest` length fits the `room`.

    The one from `before` stays while it suits, so that a slider is seen to change the ellipses.
    """
    if before and (not largest or 0.15 * room <= before * largest <= 1.3 * room):
        return before
    return round_down(room / largest) if largest else 1.0
