"""Elementary functions without branches, so that loops over trials use vector instructions.

Numba's own `math.log`, `sin` and the like are scalar calls. These take floats or Lanes in a kernel, and any vector in
a traced function. They are within 4 ulp of the true value, except `power`. The coefficients, highest power first, come
from tests/engine/kernels/fit_coefficients.py.
"""

import math
from typing import Any, TypeAlias

import numpy as np

from .lanes import DOUBLE, LONG
from .tracing import Cell, fma, greatest, least, llvm, polynomial, traced, when, where

Real: TypeAlias = Any

_SIN = (
    1.5917988979397435e-10,
    -2.5051129896450185e-08,
    2.7557316093198404e-06,
    -0.00019841269836740532,
    0.008333333333330936,
    -0.16666666666666666,
)
_COS = (
    -1.138254464534925e-11,
    2.087614504941318e-09,
    -2.755731726587808e-07,
    2.48015872987544e-05,
    -0.0013888888888887389,
    0.041666666666666664,
)
_ATAN = (
    -0.019162068915902577,
    0.03921955253255129,
    -0.05085030492810941,
    0.058580687568615106,
    -0.06664502215671447,
    0.07692182535116648,
    -0.09090904549884611,
    0.11111111014561013,
    -0.14285714284657894,
    0.1999999999999548,
    -0.3333333333333333,
)
_ATANH = (
    0.14617807153417325,
    0.15331611722055008,
    0.1818289243253687,
    0.22222211089379496,
    0.28571428626253836,
    0.3999999999989889,
    0.666666666666667,
)
_EXP = (
    2.09147553258932e-09,
    2.5105312729622103e-08,
    2.755727347871858e-07,
    2.755725517000089e-06,
    2.480158732567746e-05,
    0.0001984126987500228,
    0.0013888888888883711,
    0.008333333333326084,
    0.04166666666666667,
    0.1666666666666667,
    0.5,
)

# π/2 and ln 2 in pieces with trailing zero bits, whose products with a whole number are exact (Cody and Waite).
_HALF_PI = (1.5707963267341256, 6.077100506303966e-11, 2.0222662487959506e-21)
_LN2 = (0.6931471806019545, -4.2009150726810846e-11)
_ROUNDER = 1.5 * 2.0**52  # adding it rounds to a whole number, which is left in the low bits
_ROUNDER_BITS, _ONE_BITS, _SQRT_HALF_BITS = np.array([_ROUNDER, 1.0, math.sqrt(0.5)]).view(np.int64).tolist()

SINCOS_LIMIT = 1e6
"""`sincos` is accurate up to this many radians; beyond it, call libm."""


def _reduced(x: Real) -> tuple[Real, Real]:
    """x less a whole number of right angles, and bits that end in that number."""
    shifted = fma(x, 2 / math.pi, _ROUNDER)
    for piece in _HALF_PI:
        x = fma(shifted - _ROUNDER, -piece, x)
    return x, shifted.view(LONG)


def _sine(x: Real) -> Real:
    return fma(x * (x * x), polynomial(x * x, _SIN, 1), x)


def _cosine(x: Real) -> Real:
    return polynomial(x * x, (polynomial(x * x, _COS, 1), -0.5, 1.0))


def _signed(size: Real, quadrant: Real) -> Real:
    return (size.view(LONG) ^ ((quadrant & 2) << 62)).view(DOUBLE)


@traced(2)
def sincos(x: Real) -> tuple[Real, Real]:
    """The sine and cosine of x radians, for |x| ≤ SINCOS_LIMIT."""
    rest, quadrant = _reduced(x)
    sine, cosine, odd = _sine(rest), _cosine(rest), (quadrant & 1) != 0
    return _signed(where(odd, cosine, sine), quadrant), _signed(where(odd, sine, cosine), quadrant + 1)


def wave(x: Real, right_angles: Real) -> Real:
    """The sine of a vector of x + right_angles·π/2. Trials mostly share a quadrant, and then need one polynomial."""
    rest, quadrant = _reduced(x)
    quadrant += right_angles
    size, odd = Cell(rest), (quadrant << 63) < 0
    with when((~odd).any()):
        size.value = _sine(rest)
    with when(odd.any()):
        size.value = where(odd, _cosine(rest), size.value)
    return _signed(size.value, quadrant)


@traced(1)
def atan2(y: Real, x: Real) -> Real:
    """The angle from +x towards +y, from −π to π. NaN if both arguments are infinite."""
    small, large = least(abs(y), abs(x)), greatest(abs(x), abs(y))  # a NaN ends up in one of them
    diagonal = small > 0.41421356237309503 * large  # tan(π/8)
    above, below = small - where(diagonal, large, 0.0), large + where(diagonal, small, 0.0)
    t = above / greatest(5e-324, below)
    angle = fma(t * (t * t), polynomial(t * t, _ATAN, 2), t + where(diagonal, math.pi / 4, 0.0))
    angle = where(abs(y) > abs(x), math.pi / 2 - angle, angle)
    return llvm("copysign", where(x < 0.0, math.pi - angle, angle), y + 0.0)


@traced(1)
def wrap(angle: Real, centre: Real) -> Real:
    """`angle` plus the whole turns that bring it within half a turn of `centre`."""
    return angle - math.tau * llvm("rint", (angle - centre) * (1 / math.tau))


@traced(1)
def log(x: Real) -> Real:
    tiny = x < 2.0**-1000
    shifted = where(tiny, x * 2.0**64, x).view(LONG) + (_ONE_BITS - _SQRT_HALF_BITS)
    f = ((shifted & (2**52 - 1)) + _SQRT_HALF_BITS).view(DOUBLE) - 1.0
    # AVX2 has no conversion from 64-bit integers.
    k = ((shifted >> 52) | _ROUNDER_BITS).view(DOUBLE) - (_ROUNDER + 1023) - where(tiny, 64.0, 0.0)
    s = f / (2.0 + f)
    y = k * _LN2[0] + (f - s * (f - s * s * polynomial(s * s, _ATANH, 1)) + k * _LN2[1])
    return where(x < 0.0, math.nan, where(x == 0.0, -math.inf, where(x < math.inf, y, x)))


@traced(1)
def log1p(x: Real) -> Real:
    u = 1.0 + x
    lost = (x - (u - 1.0)) / u  # what rounding 1 + x lost
    return log(u) + where(abs(lost) < 1.0, lost, 0.0)


def _exp_parts(x: Real) -> tuple[Real, Real, Real]:
    """p, a and b with exp(x) = (1 + p)·a·b. Two powers of two reach the subnormal and overflowing results."""
    x = where(x < -750.0, -750.0, x)
    x = where(x > 750.0, 750.0, x)
    shifted = x * (1 / math.log(2.0)) + _ROUNDER
    k = shifted - _ROUNDER
    r = x - k * _LN2[0] - k * _LN2[1]
    whole = shifted.view(LONG) - _ROUNDER_BITS
    a, b = (((exponent + 1023) << 52).view(DOUBLE) for exponent in (whole >> 1, whole - (whole >> 1)))
    return r + r * r * polynomial(r, _EXP, 1), a, b


@traced(1)
def exp(x: Real) -> Real:
    p, a, b = _exp_parts(x)
    return (1.0 + p) * a * b


@traced(1)
def expm1(x: Real) -> Real:
    p, a, b = _exp_parts(x)
    return where(x > 700.0, (1.0 + p) * a * b, p * (a * b) + (a * b - 1.0))


@traced(1)
def tanh(x: Real) -> Real:
    e = expm1(where(abs(x) > 20.0, 40.0, 2.0 * abs(x)))
    return llvm("copysign", e / (e + 2.0), x)


@traced(1)
def asinh(x: Real) -> Real:
    size = abs(x)
    huge = size > 1e150  # its square would overflow
    y = log1p(where(huge, size, size + size * size / (1.0 + llvm("sqrt", 1.0 + size * size))))
    return llvm("copysign", where(huge, y + math.log(2.0), y), x)


@traced(1)
def power(x: Real, y: Real) -> Real:
    """x to the y, within 2·(1 + |y·ln x|) ulp. A negative x needs a whole y."""
    size = exp(where((y == 0.0) & (x == x), 0.0, y * log(abs(x))))
    negative = where(llvm("rint", 0.5 * y) != 0.5 * y, -size, size)
    return where(x < 0.0, where(llvm("rint", y) == y, negative, math.nan), size)
