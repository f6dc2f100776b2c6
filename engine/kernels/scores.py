"""Random or quasi-random words of 32 bits for LANES trials, and standard normal scores from them. All is traced.

The scores are in single precision, which does twice as many in an instruction, and errs by some 1e-7.
"""

import math

import numpy as np

from .lanes import LANES, LONG, SINGLE, WORD
from .tracing import Array, Value, constant, fma, llvm, polynomial, where

ROUNDS = 7  # with which Philox passes TestU01's BigCrush, by its authors' tests

_LOW = 0xFFFFFFFF
_SQRT_HALF_BITS = int(np.float32(0.5**0.5).view(np.int32))
# From tests/engine/kernels/fit_coefficients.py: log₂(1 + f) / f; sin(xπ/2) / x and cos(xπ/2) in x²;
# and √2·erfinv(x) / x as a ratio in log₂(1 − x²).
_LOG2 = (0.170617263, -0.272688622, 0.297263754, -0.35896285, 0.480465035, -0.721375848, 1.44269973)
_SIN = (0.00015167874, -0.00467415797, 0.0796899272, -0.645963761, 1.57079632)
_COS = (0.000858192066, -0.0208106308, 0.253650747, -1.23369822, 0.999999954)
_ABOVE = (-4.61471007e-06, 0.000235292854, -0.00401251348, 0.0436387187, -0.315769337, 1.25331431)
_BELOW = (-1.56963102e-07, 3.91743529e-05, -0.000783675946, 0.0157607984, -0.0704842591, 1.0)


def philox(key: Value, stream: Value, trial: Value) -> Value:
    """Philox4x32 (Salmon et al. 2011). The first words of 8 counters come first, then their second, and so on."""
    counter = (trial >> 2) + constant(LONG, 0, 1, 4, 5, 2, 3, 6, 7)
    c0, c1, c2, c3, k0, k1 = counter, counter >> 32, stream, stream >> 32, key.spread(8), (key >> 32).spread(8)
    for _ in range(ROUNDS):  # only the low half of each number counts
        p0, p1 = (c0 & _LOW) * 0xD2511F53, (c2 & _LOW) * 0xCD9E8D57
        c0, c1, c2, c3 = (p1 >> 32) ^ (c1 ^ k0), p1, (p0 >> 32) ^ (c3 ^ k1), p0
        k0, k1 = k0 + 0x9E3779B9, k1 + 0xBB67AE85
    # With the counters in that order, one instruction picks the low halves from two registers.
    a, b, c, d = (word.view(WORD).pick([0, 2, 8, 10, 4, 6, 12, 14]) for word in (c0, c1, c2, c3))
    return a.pick(range(16), b).pick(range(LANES), c.pick(range(16), d))


def sobol(sequence: Array, trial: Value) -> Value:
    """One point of a Sobol sequence, in each of LANES scrambles.

    Its bits are reversed meanwhile. Sums and products then let each digit depend on the coarser ones alone, which is
    Owen's nested scrambling, done by a hash.
    """
    directions, shift, even, odd, other_shift, other_even = (sequence[k].load(0, LANES) for k in range(6))
    digits = (trial // LANES).to(WORD) & constant(WORD, *(1 << k for k in range(LANES)))
    point = where(digits != 0, directions, 0)
    for half in (16, 8, 4, 2, 1):
        point ^= point.pick([k ^ half for k in range(LANES)])
    point += shift
    point = (point ^ point * even) * odd + other_shift
    return llvm("bitreverse", point ^ point * other_even)


def _fraction(word: Value) -> Value:
    """(word + ½) / 2³¹ of a word with a sign. It is never 0."""
    return fma(word.to(SINGLE), 2.0**-31, 2.0**-32)


def _log2(x: Value) -> Value:
    bits = x.view(WORD) - _SQRT_HALF_BITS
    f = ((bits & (2**23 - 1)) + _SQRT_HALF_BITS).view(SINGLE) - 1.0
    return fma(f, polynomial(f, _LOG2, 1), bits.signed_shift(23).to(SINGLE))


def radius(word: Value) -> Value:
    """Box and Muller's √(−2 ln u), from the upper 31 bits. It is never 0, and reaches 6.66."""
    return llvm("sqrt", _log2(fma((word >> 1).to(SINGLE), 2.0**-31 - 2.0**-55, 2.0**-32)) * (-2 * math.log(2)))


def pair(length: Value, first: Value, second: Value) -> tuple[Value, Value]:
    """Two scores. `length` is the radius of `first`, whose last bit chooses the half circle, and `second` the angle."""
    x = _fraction(second)
    cosine = length * polynomial(x * x, _COS)
    return (cosine.view(WORD) ^ (first << 31)).view(SINGLE), length * x * polynomial(x * x, _SIN)


def quantile(word: Value) -> Value:
    """The score at the probability ½ + (word + ½) / 2³². It is slower than a pair, but keeps a sequence's order."""
    gap = _fraction((word ^ word.signed_shift(31)) ^ 0x7FFFFFFF)  # 1 − |x|, with all its digits
    logarithm = _log2(gap * (2.0 - gap))
    return _fraction(word) * polynomial(logarithm, _ABOVE) / polynomial(logarithm, _BELOW)
