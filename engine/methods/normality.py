"""Four tests of whether a sample is normal with unknown mean and sigma, for many samples at once."""

from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy import special

from ..core.arrays import Floats

SAMPLE_SIZE = 1000
"""As in Niemeier and Tengen (2020). With far more trials the tests reject departures that do not matter."""

SMALLEST, LARGEST = 12, 5000  # the sizes for which the approximations of the p-values hold
SIGNIFICANCE = 0.05
NAMES = {
    "shapiro_wilk": "Shapiro-Wilk",
    "anderson_darling": "Anderson-Darling",
    "lilliefors": "Lilliefors",
    "shapiro_francia": "Shapiro-Francia",
}

# Simulated quantiles of D·√n + 0.17/√n + 0.1/n, which hardly depend on n.
_LILLIEFORS_P = (1.0, 0.99, 0.95, 0.9, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2, 0.15, 0.1)
_LILLIEFORS_Z = (0.3, 0.379, 0.433, 0.467, 0.512, 0.55, 0.584, 0.62, 0.657, 0.7, 0.755, 0.79, 0.836)


Normality: TypeAlias = dict[str, Any]
"""An output's `normality` entry: the `sample_size`, and under each of NAMES a `statistic` and its `p`."""


class Outcome(NamedTuple):
    statistic: Floats
    p: Floats


def normality(samples: Floats) -> dict[str, Outcome]:
    """The tests of NAMES on each row of `samples`. A constant row gives NaN."""
    size = samples.shape[1]
    if not SMALLEST <= size <= LARGEST:
        raise ValueError(f"The tests need {SMALLEST} to {LARGEST} values, not {size}.")
    scores = np.sort(samples - samples[:, :1], axis=1)
    with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
        scores -= scores.mean(axis=1, keepdims=True)
        scores /= np.sqrt(np.einsum("ij,ij->i", scores, scores) / (size - 1))[:, None]
        tail = special.ndtr(-np.abs(scores))
        below, above = np.where(scores < 0, tail, 1 - tail), np.where(scores < 0, 1 - tail, tail)
        outcomes = _shapiro_wilk(scores), _anderson_darling(below, above), _lilliefors(below), _shapiro_francia(scores)
    return dict(zip(NAMES, outcomes, strict=True))


def sample_of(trials: Floats) -> Floats:
    """The first SAMPLE_SIZE columns in which no row has failed."""
    trials = trials[:, : 2 * SAMPLE_SIZE]
    return trials[:, np.flatnonzero(np.isfinite(trials).all(axis=0))[:SAMPLE_SIZE]]


def normality_entries(samples: Floats, resolutions: Floats) -> list[Normality | None]:
    """Each row's `normality` entry, from the first SAMPLE_SIZE valid trials; None if it cannot be tested."""
    samples = sample_of(samples)
    if samples.shape[1] < SMALLEST:
        return [None] * len(samples)
    tests = {name: np.column_stack(outcome).tolist() for name, outcome in normality(samples).items()}
    entries = []
    for row, varies in enumerate(np.ptp(samples, axis=1) > 100 * resolutions):
        found = {name: {"statistic": values[row][0], "p": values[row][1]} for name, values in tests.items()}
        entries.append({"sample_size": samples.shape[1], **found} if varies else None)
    return entries


@lru_cache(8)
def normal_quantiles(size: int) -> Floats:
    """Blom's approximation to the expected values of an ordered standard normal sample."""
    return special.ndtri((np.arange(1, size + 1) - 0.375) / (size + 0.25))


@lru_cache(8)
def envelope(size: int, coverage: float = 0.95) -> tuple[Floats, Floats]:
    """The point-wise bounds of an ordered standard normal sample, for a Q-Q plot. The k-th has a beta probability."""
    rank = np.arange(1, size + 1)
    low = special.ndtri(special.betaincinv(rank, size + 1 - rank, (1 - coverage) / 2))
    return low, -low[::-1]


def _squared_correlation(scores: Floats, weights: Floats) -> Floats:
    return np.minimum(np.einsum("ij,j->i", scores, weights) ** 2 / ((len(weights) - 1) * np.sum(weights**2)), 1.0)


def _shapiro_wilk(scores: Floats) -> Outcome:
    """By Royston's approximations of the weights and of the distribution of W."""
    size = scores.shape[1]
    expected, root, log = normal_quantiles(size), size**-0.5, np.log(size)
    ends = expected[-2:] / np.linalg.norm(expected)
    ends[0] += polyval(root, [0, 0.042981, -0.293762, -1.752461, 5.682633, -3.582633])
    ends[1] += polyval(root, [0, 0.221157, -0.147981, -2.071190, 4.434685, -2.706056])
    middle = expected[2:-2] * np.sqrt(1 - 2 * np.sum(ends**2)) / np.linalg.norm(expected[2:-2])
    w = _squared_correlation(scores, np.concatenate([-ends[::-1], middle, ends]))
    mean = polyval(log, [-1.5861, -0.31082, -0.083751, 0.0038915])
    sigma = np.exp(polyval(log, [-0.4803, -0.082676, 0.0030302]))
    return Outcome(w, special.ndtr((mean - np.log1p(-w)) / sigma))


def _shapiro_francia(scores: Floats) -> Outcome:
    """The squared correlation in the Q-Q plot, with Royston's normal approximation of log(1 − W′)."""
    w = _squared_correlation(scores, normal_quantiles(scores.shape[1]))
    u = np.log(scores.shape[1])
    mean, sigma = -1.2725 + 1.0521 * (np.log(u) - u), 1.0308 - 0.26758 * (np.log(u) + 2 / u)
    return Outcome(w, special.ndtr((mean - np.log1p(-w)) / sigma))


def _anderson_darling(below: Floats, above: Floats) -> Outcome:
    """A², with the p-value of D'Agostino and Stephens."""
    size = below.shape[1]
    logs = np.log(np.maximum(below * above[:, ::-1], 1e-300))
    a = -size - np.einsum("ij,j->i", logs, np.arange(1, 2 * size, 2) / size)
    z = np.minimum(a * (1 + 0.75 / size + 2.25 / size**2), 13.0)  # where the last formula ends, at p = 5e-31
    coefficients = [-13.436, 101.14, -223.73], [-8.318, 42.796, -59.938], [0.9177, -4.279, -1.38]
    low, middle, high = (polyval(z, each) for each in coefficients)
    pieces = [-np.expm1(low), -np.expm1(middle), np.exp(high)]
    return Outcome(a, np.select([z < 0.2, z < 0.34, z < 0.6], pieces, np.exp(polyval(z, [1.2937, -5.709, 0.0186]))))


def _lilliefors(below: Floats) -> Outcome:
    """Kolmogorov's distance, with the p-value of Dallal and Wilkinson up to 0.1 and from a table above."""
    size = below.shape[1]
    d = np.abs(below - (np.arange(size) + 0.5) / size).max(axis=1) + 0.5 / size
    n = min(size, 100)
    k = d * (size / n) ** 0.49 * np.sqrt(n + 2.78019)
    small = np.exp(-7.01256 * k**2 + 2.99587 * k - 0.122119 + 0.974598 / np.sqrt(n) + 1.67997 / n)
    large = np.interp(d * size**0.5 + 0.17 / size**0.5 + 0.1 / size, _LILLIEFORS_Z, _LILLIEFORS_P)
    return Outcome(d, np.where(small > 0.1, large, small))
