"""The distributions of random errors, each as a map from a standard normal score to a standard error."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, lru_cache
from statistics import NormalDist

import numpy as np

from ..core.arrays import Floats
from ..kernels.draws import SCORES


@dataclass(frozen=True, eq=False)
class Shape:
    """A distribution in standard form. An error is its scale times a draw from this."""

    name: str
    table: Floats  # the quantile at the probability of each of SCORES
    mean: float = 0.0
    sigma: float = 1.0  # what variance propagation takes; for t that is the scale (JCGM 101, 6.4.9)
    half_width: float = math.inf
    dof: float = math.inf  # finite for t alone
    has_sigma: bool = True  # else `sigma` is half the width of the central 68 %, as no finite one exists

    @property
    def deviation(self) -> float:
        """The true standard deviation; infinite for t with two degrees of freedom or fewer."""
        return self.sigma / math.sqrt(1 - 2 / self.dof) if self.dof > 2 else math.inf


@cache
def tail_probabilities() -> Floats:
    """The normal probability beyond each of SCORES, on its own side."""
    return np.array([0.5 * math.erfc(abs(z) / math.sqrt(2)) for z in SCORES.tolist()])


def _symmetric(upper_quantile: Callable[[Floats], Floats]) -> Floats:
    return np.sign(SCORES) * upper_quantile(tail_probabilities())


NORMAL = Shape("normal", SCORES)


@lru_cache(64)
def trapezoidal(beta: float, name: str = "trapezoidal") -> Shape:
    """`beta` is the ratio of the top to the base (JCGM 100, 4.3.9)."""
    half_width = math.sqrt(6 / (1 + beta**2))

    def upper_quantile(p: Floats) -> Floats:
        on_flank = p < (1 - beta) / (2 * (1 + beta))
        return half_width * np.where(on_flank, 1 - np.sqrt(2 * p * (1 - beta**2)), (0.5 - p) * (1 + beta))

    return Shape(name, _symmetric(upper_quantile), half_width=half_width)


def rectangular() -> Shape:
    return trapezoidal(1.0, "rectangular")


def triangular() -> Shape:
    return trapezoidal(0.0, "triangular")


@cache
def arcsine() -> Shape:
    return Shape("arcsine", _symmetric(lambda p: math.sqrt(2) * np.cos(np.pi * p)), half_width=math.sqrt(2))


@cache
def laplace() -> Shape:
    return Shape("laplace", _symmetric(lambda p: -np.log(2 * p) / math.sqrt(2)))


@lru_cache(64)
def student(dof: float) -> Shape:
    from scipy.special import stdtrit  # importing SciPy takes longer than most runs

    return Shape("t", _symmetric(lambda p: -stdtrit(dof, p)), dof=dof)


@lru_cache(16)
def stretch_to_student(count: int, dof: float) -> Floats:
    """The factor that turns `count` normal scores into a multivariate t, by their length, which is SCORES + 8.

    Both distributions are spherical, so only the length changes: from that of χ² to that of count · F(count, dof).
    """
    from scipy.special import betaincinv, chdtrc

    lengths = np.maximum(SCORES - SCORES[0], 1e-4)
    shares = np.maximum(betaincinv(dof / 2, count / 2, chdtrc(count, lengths**2)), 1e-200)
    return np.sqrt(dof * (1 - shares) / shares) / lengths


@lru_cache(64)
def lognormal(relative_sigma: float) -> Shape:
    """The error of a lognormal quantity whose standard deviation is `relative_sigma` times its mean."""
    variance = math.log1p(relative_sigma**2)
    if variance == 0:
        return NORMAL
    return Shape("lognormal", np.expm1(math.sqrt(variance) * SCORES - variance / 2) / relative_sigma)


@lru_cache(16)
def sampled(samples: bytes) -> Shape:
    """The distribution that gives each of these numbers the same chance, about their mean and in units of their σ."""
    ordered = np.sort(np.frombuffer(samples))
    if ordered[0] == ordered[-1]:
        return NORMAL
    ordered = (ordered - ordered.mean()) / ordered.std()
    # Each entry is the mean over the chances nearest to it, so that a step between two entries keeps the mean.
    below = np.where(SCORES < 0, tail_probabilities(), 1 - tail_probabilities())
    ranks = len(ordered) * np.concatenate([[0.0], (below[:-1] + below[1:]) / 2, [1.0]])
    sums = np.interp(ranks, np.arange(len(ordered) + 1), np.append(0.0, ordered.cumsum()))
    ends = ordered[np.minimum(ranks.astype(int), len(ordered) - 1)]
    return Shape("sampled", np.clip(np.diff(sums) / np.maximum(np.diff(ranks), 1e-30), ends[:-1], ends[1:]))


KEPT_SCORES = SCORES[::32]
"""The normal scores at which a study holds the quantiles of a distribution that came from Python."""


@lru_cache(64)
def tabulated(name: str, quantiles: bytes, has_sigma: bool) -> Shape:
    """The distribution with these standard errors at KEPT_SCORES."""
    if np.allclose(kept := np.frombuffer(quantiles), KEPT_SCORES, rtol=0, atol=1e-5):
        return NORMAL
    from scipy.interpolate import PchipInterpolator

    # Under asinh even Cauchy's tails are nearly a parabola.
    table = np.sinh(PchipInterpolator(KEPT_SCORES, np.arcsinh(kept))(SCORES))
    return Shape(f"'{name}'", table, has_sigma=has_sigma)


PLAIN: dict[str, Callable[[], Shape]] = {
    "normal": lambda: NORMAL,
    "rectangular": rectangular,
    "triangular": triangular,
    "arcsine": arcsine,
    "laplace": laplace,
}
"""The distributions that need no parameter."""

NAMES = ("normal", "rectangular", "triangular", "trapezoidal", "arcsine", "laplace", "lognormal", "t")


def coverage_factor(coverage: float, dof: float = math.inf) -> float:
    """The k for which ±k·sigma holds the share `coverage` of a t distribution (JCGM 100, G.3)."""
    if dof > 1e12:
        return NormalDist().inv_cdf((1 + coverage) / 2)
    from scipy.special import stdtrit

    return float(stdtrit(dof, (1 + coverage) / 2))
