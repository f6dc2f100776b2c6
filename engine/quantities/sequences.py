"""Scrambled Sobol sequences, with the direction numbers of Joe and Kuo (2008) that SciPy holds."""

import importlib.util
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..kernels.lanes import LANES

SCRAMBLES = LANES
MOST_ERRORS = 1000
"""With more dimensions than this, many pairs of them are spread no better than at random."""

_BITS = 32


@cache
def _directions() -> NDArray[np.uint32]:
    """Dimensions × bits of a point's number, each with its bits reversed."""
    # SciPy's own class does not tell them, and importing it would take longer than most runs.
    scipy = importlib.util.find_spec("scipy")
    assert scipy
    with np.load(Path(str(scipy.origin)).with_name("stats") / "_sobol_direction_numbers.npz") as file:
        polynomials, initial = file["poly"][:MOST_ERRORS].astype(np.int64), file["vinit"][:MOST_ERRORS]
    degrees, each = np.frexp(polynomials)[1] - 1, np.arange(MOST_ERRORS)
    numbers = np.ones((MOST_ERRORS, _BITS), np.int64)
    for k in range(_BITS):  # Sobol's recurrence
        new = numbers[each, np.maximum(k - degrees, 0)]
        for j in range(1, min(k, degrees.max()) + 1):
            new ^= (j <= degrees) * (polynomials >> np.maximum(degrees - j, 0) & 1) * numbers[:, k - j] << j
        numbers[1:, k] = np.where(k < degrees, initial[:, min(k, initial.shape[1] - 1)], new)[1:]
    places = np.arange(_BITS)
    return sum((numbers >> j & 1) << np.maximum(places - j, 0) for j in places).astype(np.uint32)  # type: ignore[union-attr]


def scrambled(errors: int, seed: int) -> NDArray[np.uint32]:
    """For each error its direction numbers, then five rows of keys with a column for each scramble."""
    sequences = np.empty((errors, 6, SCRAMBLES), np.uint32)
    if errors:
        sequences[:] = np.random.Philox(seed).random_raw(sequences.shape) >> 32
        sequences[:, 0] = _directions()[:errors]
        sequences[:, [2, 5]] <<= 1  # even and odd factors keep the hash one to one
        sequences[:, 3] |= 1
    return sequences
