"""Correlated errors of any distribution, by a Gaussian copula that is tuned to give the stated Pearson correlation.

The correlation of two shaped normal scores is a power series in the scores' own correlation, whose coefficients
are the products of the two shapes' Hermite coefficients (Mehler's formula).
"""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache, wraps
from itertools import combinations
from typing import TypeVar

import numpy as np

from ..core.arrays import Floats
from ..core.mistakes import StudyError
from ..kernels.draws import SCORES
from .distributions import Shape

T = TypeVar("T")

_POWERS = np.arange(1, 41)
_SLACK = 1e-9


@lru_cache(64)
def _hermite_coefficients(shape: Shape) -> Floats:
    weighted = shape.table * np.exp(-(SCORES**2) / 2)
    before, polynomial, coefficients = np.ones_like(SCORES), SCORES, []
    for k in _POWERS:
        coefficients.append(np.sum(weighted * polynomial))
        before, polynomial = polynomial, (SCORES * polynomial - math.sqrt(k) * before) / math.sqrt(k + 1)
    return np.array(coefficients) / math.hypot(*coefficients)


def pearson(a: Shape, b: Shape, of_scores: float) -> float:
    """The correlation of two errors whose normal scores have the correlation `of_scores`."""
    return float(np.sum(_hermite_coefficients(a) * _hermite_coefficients(b) * of_scores**_POWERS))


@lru_cache(1024)
def score_correlation(a: Shape, b: Shape, rho: float) -> float:
    """The correlation of the normal scores that gives the errors themselves the correlation `rho`."""
    if rho == 0 or a.name == b.name == "normal":
        return rho
    if min(a.dof, b.dof) <= 2:
        raise StudyError("a t distribution with 2 degrees of freedom or fewer has no variance, and so no correlation.")
    if not (a.has_sigma and b.has_sigma):
        raise StudyError("a distribution without a finite sigma has no correlation.")
    least, most = pearson(a, b, -1.0), pearson(a, b, 1.0)
    if not least - _SLACK <= rho <= most + _SLACK:
        raise StudyError(
            f"no {a.name} and {b.name} quantities like these can have the correlation {rho:g}; "
            f"it must lie between {math.ceil(least * 1e4) / 1e4} and {math.floor(most * 1e4) / 1e4}."
        )
    if not least + _SLACK < rho < most - _SLACK:
        return math.copysign(1.0, rho)
    low, high = -1.0, 1.0
    for _ in range(45):
        middle = (low + high) / 2
        low, high = (middle, high) if pearson(a, b, middle) < rho else (low, middle)
    return low


def _remembered(function: Callable[[Floats], T]) -> Callable[[Floats], T]:
    """For a small matrix LAPACK's overhead is most of the time, and a sweep meets the same matrix at many points."""
    by_rows = lru_cache(512)(lambda rows: function(np.array(rows)))
    return wraps(function)(
        lambda matrix: by_rows(tuple(map(tuple, matrix.tolist()))) if len(matrix) < 9 else function(matrix)
    )


@_remembered
def is_possible(correlations: Floats) -> bool:
    return bool(np.linalg.eigvalsh(correlations)[0] >= -_SLACK)


@_remembered
def triangular_factor(correlations: Floats) -> Floats:
    """A lower triangle L with L·Lᵀ = `correlations`, which may be singular. Negative eigenvalues count as zero."""
    values, vectors = np.linalg.eigh(correlations)
    root = vectors * np.sqrt(np.where(values > 1e-13, values, 0.0))
    lower = np.linalg.qr(root.T).R.T
    lower *= np.where(np.diag(lower) < 0, -1.0, 1.0)
    return lower / np.linalg.norm(lower, axis=1, keepdims=True)


def largest_miss(shapes: Sequence[Shape], factor: Floats, correlations: Floats) -> float:
    """How far the correlations that mixing the scores by `factor` gives are from those wanted."""
    of_scores = factor @ factor.T
    pairs = combinations(range(len(shapes)), 2)
    return max(abs(pearson(shapes[i], shapes[j], of_scores[i, j]) - correlations[i, j]) for i, j in pairs)
