"""Random errors from a counter-based generator: Philox4x32-10 (Salmon et al. 2011).

A draw depends on the seed, the error's stream and the trial's number alone, so threads and steps cannot change it.
Every error starts as a standard normal score. Scores are mixed to correlate them, and a table then maps
each to the error's own distribution. A slider move therefore shifts every trial smoothly.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import prange
from numpy.typing import NDArray

from tribrach.engine.arrays import Floats, Ints
from tribrach.engine.kernels.jit import inline, parallel, part, solver
from tribrach.engine.kernels.vmath import from_bits, log_positive, sincos_quadrant

SCORES = np.linspace(-8.0, 8.0, 8193)
"""The normal scores at which a distribution is tabulated. Interpolating between them errs by about 1e-6 sigma."""

_LOW = np.uint64(0xFFFFFFFF)
_HALF = np.uint64(32)
_ONE_BITS = 0x3FF0000000000000
_WORD = np.uint64


class Sampler(NamedTuple):
    """How to draw each error of a model. `Errors.sampler` makes one."""

    key: NDArray[np.uint64]  # the seed, for each error
    stream: NDArray[np.uint64]
    scale: Floats
    table: Ints  # a row of `tables`, or −1 for the normal distribution
    tables: Floats  # the standard error at each of SCORES
    mixed: Ints  # the size of the error's group of correlated errors; 1 if it stands alone
    mix_start: Ints  # where its row of the group's Cholesky factor starts in `mix`
    mix_count: Ints  # the length of that row, which ends at the error itself
    mix: Floats


@inline
def philox(c0: _WORD, c1: _WORD, c2: _WORD, c3: _WORD, key: _WORD) -> tuple[_WORD, _WORD, _WORD, _WORD]:
    """Four 32-bit words from four counter words and a 64-bit key. Each word is held in 64 bits."""
    k0, k1 = key & _LOW, key >> _HALF
    for _ in range(10):
        p0 = (c0 & _LOW) * np.uint64(0xD2511F53)
        p1 = (c2 & _LOW) * np.uint64(0xCD9E8D57)
        c0, c1, c2, c3 = (p1 >> _HALF) ^ c1 ^ k0, p1, (p0 >> _HALF) ^ c3 ^ k1, p0
        k0, k1 = k0 + np.uint64(0x9E3779B9), k1 + np.uint64(0xBB67AE85)
    return c0 & _LOW, c1 & _LOW, c2 & _LOW, c3 & _LOW


@inline
def _uniform(word: _WORD) -> float:
    """(word + ½) / 2³², which lies strictly between 0 and 1."""
    return from_bits(_ONE_BITS | (np.int64(word) << 20)) - (1.0 - 2.0**-33)


@part
def _uniforms(key: _WORD, stream: _WORD, first: int, out: Floats) -> None:
    for j in range(out.size // 4):
        counter = np.uint64(first // 4 + j)
        a, b, c, d = philox(counter & _LOW, counter >> _HALF, stream & _LOW, stream >> _HALF, key)
        out[4 * j] = _uniform(a)
        out[4 * j + 1] = _uniform(b)
        out[4 * j + 2] = _uniform(c)
        out[4 * j + 3] = _uniform(d)


@part
def _box_muller(out: Floats) -> None:
    """Turns pairs of uniform numbers into standard normal ones, which reach 6.76 at most."""
    for j in range(out.size // 2):
        radius = math.sqrt(-2.0 * log_positive(out[2 * j]))
        quarters = 4.0 * out[2 * j + 1]
        quadrant = np.rint(quarters)
        sine, cosine = sincos_quadrant((quarters - quadrant) * (math.pi / 2), int(np.int32(quadrant)))
        out[2 * j] = radius * cosine
        out[2 * j + 1] = radius * sine


@solver
def _scores(sampler: Sampler, start: int, stop: int, first: int, out: Floats) -> None:
    """Standard normal scores for each error that needs them."""
    lanes, flat, done = out.shape[1], out.reshape(out.size), 0
    for e in range(start, stop):
        here, row = (e - start) * lanes, out[e - start]
        needed = sampler.scale[e] != 0.0 or sampler.mixed[e] > 1
        if needed:
            _uniforms(sampler.key[e], sampler.stream[e], first, row)
        else:
            for t in range(lanes):
                row[t] = 0.0
        # A short loop would wait on its own latency, so neighbouring rows go through together.
        if not needed or e == stop - 1 or here + lanes - done >= 1024:
            _box_muller(flat[done : here + lanes * needed])
            done = here + lanes


@part
def _shape(table: Floats, scale: float, out: Floats) -> None:
    cells = SCORES.size - 1
    for t in range(out.size):
        position = min(max((out[t] + 8.0) * (cells / 16.0), 0.0), cells - 0.001)
        cell = np.uint32(position)
        out[t] = scale * (table[cell] + (position - cell) * (table[cell + np.uint32(1)] - table[cell]))


@solver
def draw(sampler: Sampler, start: int, stop: int, first: int, out: Floats) -> None:
    """Fill out[0 : stop − start] with errors `start` to `stop`, for the trials from `first` on.

    `first` and out.shape[1] are multiples of 4, and the range must not split a group of correlated errors.
    """
    lanes = out.shape[1]
    _scores(sampler, start, stop, first, out)
    # From the last to the first, so that each row is mixed from rows that still hold plain scores.
    for e in range(stop - 1, start - 1, -1):
        row = out[e - start]
        others = sampler.mix_count[e] - 1
        if others > 0:
            weight = sampler.mix[sampler.mix_start[e] + others]
            for t in range(lanes):
                row[t] *= weight
            for k in range(others):
                weight, other = sampler.mix[sampler.mix_start[e] + k], out[e - start - others + k]
                for t in range(lanes):
                    row[t] += weight * other[t]
        scale = sampler.scale[e]
        if sampler.table[e] >= 0 and scale != 0.0:
            _shape(sampler.tables[sampler.table[e]], scale, row)
        elif scale != 1.0 and (scale != 0.0 or sampler.mixed[e] > 1):
            for t in range(lanes):
                row[t] *= scale


@parallel
def draw_all(sampler: Sampler, first: int, out: Floats) -> None:
    """Fill `out`, errors × trials, with every error of the trials from `first` on. Both count in 64s."""
    errors = out.shape[0]
    for block in prange(out.shape[1] // 64):
        rows = np.empty((errors, 64))
        draw(sampler, 0, errors, first + 64 * np.int64(block), rows)  # type: ignore[arg-type]
        for e in range(errors):
            for t in range(64):
                out[e, 64 * block + t] = rows[e, t]
