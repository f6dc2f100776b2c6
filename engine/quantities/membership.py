"""Fuzzy intervals with left and right reference functions (Neumann et al. 2008, Eq. 10)."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats
from ..kernels.draws import SCORES
from .distributions import Shape, tail_probabilities


class Flank(NamedTuple):
    """A reference function, which falls from 1 at the core's edge (u = 0) to 0 at the radius (u = 1)."""

    membership: Callable[[Floats], Floats]
    inverse: Callable[[Floats], Floats]


# Each reaches zero. One that does not, such as a Gaussian, would make the cut at α = 0 infinite.
FLANKS = {
    "linear": Flank(lambda u: 1 - u, lambda alpha: 1 - alpha),
    "parabolic": Flank(lambda u: 1 - u**2, lambda alpha: np.sqrt(1 - alpha)),
    "elliptic": Flank(lambda u: np.sqrt(1 - u**2), lambda alpha: np.sqrt(1 - alpha**2)),
    "cosine": Flank(lambda u: np.cos(np.pi * u / 2) ** 2, lambda alpha: np.arccos(2 * alpha - 1) / np.pi),
    "peaked": Flank(lambda u: (1 - u) ** 2, lambda alpha: 1 - np.sqrt(alpha)),
}


@dataclass(frozen=True)
class FuzzyInterval:
    """Membership is 1 within ±`core`, and falls to 0 at −`left` and at +`right`."""

    core: float = 0.0
    left: float = 1.0
    right: float = 1.0
    left_flank: str = "linear"
    right_flank: str = "linear"

    def cut(self, alphas: Floats) -> tuple[Floats, Floats]:
        """The lower and upper ends of the α-cuts (Eqs. 11 and 12)."""
        low = self.core + (self.left - self.core) * FLANKS[self.left_flank].inverse(alphas)
        high = self.core + (self.right - self.core) * FLANKS[self.right_flank].inverse(alphas)
        return -low, high


def _half_moments(core: float, radius: float, flank: str) -> Floats:
    """∫ xᵏ m(x) dx from 0 to `radius`, for k = 0, 1, 2."""
    nodes, weights = np.polynomial.legendre.leggauss(20)
    angle = (nodes + 1) * np.pi / 4  # u = sin(angle) makes even the elliptic flank smooth
    u = np.sin(angle)
    mass = FLANKS[flank].membership(u) * np.cos(angle) * weights * np.pi / 4 * (radius - core)
    return np.array([core ** (k + 1) / (k + 1) + mass @ (core + (radius - core) * u) ** k for k in range(3)])


@lru_cache(256)
def density(interval: FuzzyInterval) -> Shape:
    """The distribution whose density has the membership function's shape."""
    core = interval.core
    left = _half_moments(core, interval.left, interval.left_flank)
    right = _half_moments(core, interval.right, interval.right_flank)
    area = left[0] + right[0]
    mean = (right[1] - left[1]) / area

    u = np.sin(np.linspace(0, np.pi / 2, 2049))
    x = np.concatenate([-(core + (interval.left - core) * u)[::-1], core + (interval.right - core) * u])
    m = np.concatenate([FLANKS[interval.left_flank].membership(u)[::-1], FLANKS[interval.right_flank].membership(u)])
    cumulative = np.concatenate([[0], np.cumsum(np.diff(x) * (m[1:] + m[:-1]))])
    probability = np.where(SCORES < 0, tail_probabilities(), 1 - tail_probabilities())
    table = np.interp(probability * cumulative[-1], cumulative, x)
    return Shape("fuzzy", table, float(mean), float(np.sqrt((left[2] + right[2]) / area - mean**2)))
