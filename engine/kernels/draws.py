"""Random errors from a counter-based generator: Philox4x32-10 (Salmon et al. 2011).

A draw depends on the seed, the error's stream and the trial's number alone, so threads and steps cannot change it.
Every error starts as a standard normal score. Scores are mixed to correlate them, and a table then maps
each to the error's own distribution. A slider move therefore shifts every trial smoothly.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.extending import intrinsic

from ..core.arrays import Floats, Ints
from .by_address import value_at
from .jit import inline, part, solver
from .lanes import LANES, Lanes, Words, as_vector, bits, from_bits, load, picking, sqrt, store, words_type
from .threads import threaded
from .vmath import ONE_BITS, ROUNDER, log_positive, sincos_quadrant

SCORES = np.linspace(-8.0, 8.0, 8193)
"""The normal scores at which a distribution is tabulated. Interpolating between them errs by about 1e-6 sigma."""

_LOW = 0xFFFFFFFF


class Sampler(NamedTuple):
    """How to draw each error of a model. `Errors.sampler` makes one."""

    key: Ints  # the seed, for each error
    stream: Ints
    scale: Floats
    table: Ints  # a row of `tables`, or −1 for the normal distribution
    tables: Floats  # the standard error at each of SCORES
    mixed: Ints  # the size of the error's group of correlated errors; 1 if it stands alone
    mix_start: Ints  # where its row of the group's Cholesky factor starts in `mix`
    mix_count: Ints  # the length of that row, which ends at the error itself
    mix: Floats


_State = tuple[Words, Words, Words, Words, int, int]


@part
def _round(state: _State) -> _State:
    c0, c1, c2, c3, k0, k1 = state
    p0, p1 = (c0 & _LOW) * 0xD2511F53, (c2 & _LOW) * 0xCD9E8D57
    return (p1 >> 32) ^ c1 ^ k0, p1, (p0 >> 32) ^ c3 ^ k1, p0, k0 + 0x9E3779B9, k1 + 0xBB67AE85


@inline
def philox(c0: Words, c1: Words, c2: Words, c3: Words, key: int) -> tuple[Words, Words, Words, Words]:
    """Four 32-bit words from four counter words and a 64-bit key. Only the low half of a counter word counts."""
    # In a loop, which LLVM would not unroll, the state would not fit AVX2's registers.
    half = _round(_round(_round(_round(_round((c0, c1, c2, c3, key, key >> 32))))))
    c0, c1, c2, c3, _, _ = _round(_round(_round(_round(_round(half)))))
    return c0 & _LOW, c1 & _LOW, c2 & _LOW, c3 & _LOW


@part
def _uniform(word: Words) -> Lanes:
    """(word + ½) / 2³², which lies strictly between 0 and 1."""
    return from_bits(ONE_BITS | (word << 20)) - (1.0 - 2.0**-33)


@part
def _box_muller(first: Words, second: Words) -> tuple[Lanes, Lanes]:
    """Two standard normal numbers, which reach 6.76 at most."""
    square, quarters = -2.0 * log_positive(_uniform(first)), 4.0 * _uniform(second)
    shifted = quarters + ROUNDER
    sine, cosine = sincos_quadrant((quarters - (shifted - ROUNDER)) * (math.pi / 2), bits(shifted))
    radius = sqrt(square)
    return radius * cosine, radius * sine


# A counter serves four trials, so Words of counters serve four batches of LANES trials, a quarter each.
_QUARTER = LANES // 4
_FOUR = types.UniTuple(types.int64, 4)


@intrinsic
def _by_quarters(_: Any, numbers: Any, step: Any) -> Any:
    """Words whose quarters start at the four `numbers`, and go up by `step`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        heads = words_type.vector(None)
        for k in range(4):
            heads = builder.insert_element(heads, builder.extract_value(args[0], k), args[1].type(k * _QUARTER))
        heads = builder.shuffle_vector(heads, heads, picking([k - k % _QUARTER for k in range(LANES)]))
        steps = as_vector(context, builder, types.int64, args[1], words_type)
        return builder.add(heads, builder.mul(steps, words_type.vector([k % _QUARTER for k in range(LANES)])))

    return words_type(_FOUR, types.int64), emit


@intrinsic
def _by_batches(_: Any, scores: Any) -> Any:
    """From the first to fourth score of every counter, the scores of each batch in the order of its trials."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        a, b, c, d = (builder.extract_value(args[0], k) for k in range(4))
        pairs = [builder.shuffle_vector(*two, picking([*range(2 * LANES)])) for two in ((a, b), (c, d))]
        orders = [[t % 4 * LANES + batch * _QUARTER + t // 4 for t in range(LANES)] for batch in range(4)]
        return context.make_tuple(builder, scores, [builder.shuffle_vector(*pairs, picking(o)) for o in orders])

    return scores(scores), emit


@part
def _next(place: tuple[int, int], out: Floats) -> tuple[int, int]:
    """The row and column of the next batch. The last is its own successor."""
    row, column = place
    return (row, column + LANES) if column + LANES < out.shape[1] else (row + 1, 0) if row + 1 < len(out) else place


@solver
def _normals(key: int, streams: Ints, first: int, out: Floats) -> None:
    """Standard normal scores, a row for each stream."""
    p = 0, 0
    for _ in range(0, out.size, 4 * LANES):
        q = _next(p, out)
        r = _next(q, out)
        s = _next(r, out)
        counter = _by_quarters((p[1] >> 2, q[1] >> 2, r[1] >> 2, s[1] >> 2), 1) + (first >> 2)
        stream = _by_quarters((streams[p[0]], streams[q[0]], streams[r[0]], streams[s[0]]), 0)
        a, b, c, d = philox(counter, counter >> 32, stream, stream >> 32, key)
        batches = _by_batches(_box_muller(a, b) + _box_muller(c, d))
        store(out, p[0], batches[0], p[1])
        store(out, q[0], batches[1], q[1])
        store(out, r[0], batches[2], r[1])
        store(out, s[0], batches[3], s[1])
        p = _next(s, out)


@part
def _scores(sampler: Sampler, start: int, stop: int, first: int, out: Floats) -> None:
    """Standard normal scores for each error that needs them. Neighbours with the same seed go through together."""
    since = start
    for e in range(start, stop + 1):
        idle = e < stop and sampler.scale[e] == 0.0 and sampler.mixed[e] == 1
        if since < e and (e == stop or idle or sampler.key[e] != sampler.key[since]):
            _normals(sampler.key[since], sampler.stream[since:e], first, out[since - start : e - start])
            since = e
        if idle:
            since = e + 1
            for t in range(0, out.shape[1], LANES):
                store(out, e - start, 0.0, t)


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

    `first` is a multiple of 4 and out.shape[1] one of LANES. The range must not split a group of correlated errors.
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


@threaded
def draw_all(job: Any, thread: int, task: int) -> None:
    """Fill `out`, errors × trials, with the trials from `first` on. A task is LANES of them, drawn in `room`."""
    sampler, first, room, out = value_at(job)
    rows = room[thread]
    column = task * LANES
    draw(sampler, 0, len(out), first + column, rows)
    for e in range(len(out)):
        store(out, e, load(rows, e), column)
