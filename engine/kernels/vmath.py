"""Elementary functions without branches, so that loops over trials use vector instructions.

Numba's own `math.log`, `sin` and the like are scalar calls. These are within 4 ulp of the true value, except
`power`. The coefficients, highest power first, come from tests/engine/kernels/fit_coefficients.py.
"""

import math

import numpy as np

from .jit import inline
from .lanes import bits, from_bits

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
ROUNDER = 1.5 * 2.0**52  # adding it rounds to a whole number, which is left in the low bits
ONE_BITS = 0x3FF0000000000000
_SQRT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))

SINCOS_LIMIT = 1e6
"""`sincos` is accurate up to this many radians; beyond it, call libm."""


@inline
def _horner(x: float, coefficients: tuple[float, ...]) -> float:
    total = coefficients[0] * x + coefficients[1]
    for k in range(2, len(coefficients)):
        total = total * x + coefficients[k]
    return total


@inline
def sincos_quadrant(x: float, quadrant: int) -> tuple[float, float]:
    """The sine and cosine of x + quadrant·π/2, for |x| ≤ π/4. It takes Lanes and Words too."""
    z = x * x
    s = x + x * z * _horner(z, _SIN)
    c = 1.0 + z * (z * _horner(z, _COS) - 0.5)
    swap = (bits(s) ^ bits(c)) & (0 - (quadrant & 1))  # in odd quadrants
    return from_bits(bits(s) ^ swap ^ ((quadrant & 2) << 62)), from_bits(bits(c) ^ swap ^ (((quadrant + 1) & 2) << 62))


@inline
def sincos(x: float) -> tuple[float, float]:
    """The sine and cosine of x radians, for |x| ≤ SINCOS_LIMIT."""
    shifted = x * (2 / math.pi) + ROUNDER
    k = shifted - ROUNDER
    return sincos_quadrant(x - k * _HALF_PI[0] - k * _HALF_PI[1] - k * _HALF_PI[2], bits(shifted))


@inline
def atan2(y: float, x: float) -> float:
    """The angle from +x towards +y, from −π to π. NaN if both arguments are infinite."""
    steep = abs(y) > abs(x)
    small = abs(x) if steep else abs(y)
    large = abs(y) if steep else abs(x)
    diagonal = small > 0.41421356237309503 * large  # tan(π/8)
    above = small - large if diagonal else small
    below = small + large if diagonal else large
    t = above / (1.0 if below == 0.0 else below)
    angle = t + t * (t * t) * _horner(t * t, _ATAN) + (math.pi / 4 if diagonal else 0.0)
    angle = math.pi / 2 - angle if steep else angle
    angle = math.pi - angle if x < 0.0 else angle
    return -angle if y < 0.0 else angle


@inline
def wrap(angle: float, centre: float) -> float:
    """`angle` plus the whole turns that bring it within half a turn of `centre`."""
    return angle - math.tau * np.rint((angle - centre) * (1 / math.tau))


@inline
def log_positive(x: float) -> float:
    """The natural logarithm of a finite x ≥ 2.3e-308, with no checks. It takes Lanes too."""
    shifted = bits(x) + (ONE_BITS - _SQRT_HALF_BITS)
    f = from_bits((shifted & (2**52 - 1)) + _SQRT_HALF_BITS) - 1.0
    k = from_bits(bits(ROUNDER) | (shifted >> 52)) - (ROUNDER + 1023)  # AVX2 has no conversion from 64-bit integers
    s = f / (2.0 + f)
    return k * _LN2[0] + (f - s * (f - s * s * _horner(s * s, _ATANH)) + k * _LN2[1])


@inline
def log(x: float) -> float:
    tiny = x < 2.0**-1000
    y = log_positive(x * 2.0**64 if tiny else x) - (64 * math.log(2.0) if tiny else 0.0)
    y = y if x < math.inf else x
    y = -math.inf if x == 0.0 else y
    return math.nan if x < 0.0 else y


@inline
def log1p(x: float) -> float:
    u = 1.0 + x
    lost = (x - (u - 1.0)) / u  # what rounding 1 + x lost
    return log(u) + (lost if abs(lost) < 1.0 else 0.0)


@inline
def _exp_parts(x: float) -> tuple[float, float, float]:
    """p, a and b with exp(x) = (1 + p)·a·b. Two powers of two reach the subnormal and overflowing results."""
    x = -750.0 if x < -750.0 else x
    x = 750.0 if x > 750.0 else x
    shifted = x * (1 / math.log(2.0)) + ROUNDER
    k = shifted - ROUNDER
    r = x - k * _LN2[0] - k * _LN2[1]
    whole = bits(shifted) - bits(ROUNDER)
    half = whole >> 1
    return r + r * r * _horner(r, _EXP), from_bits((half + 1023) << 52), from_bits((whole - half + 1023) << 52)


@inline
def exp(x: float) -> float:
    p, a, b = _exp_parts(x)
    return (1.0 + p) * a * b


@inline
def expm1(x: float) -> float:
    p, a, b = _exp_parts(x)
    return (1.0 + p) * a * b if x > 700.0 else p * (a * b) + (a * b - 1.0)


@inline
def tanh(x: float) -> float:
    e = expm1(40.0 if abs(x) > 20.0 else 2.0 * abs(x))
    return math.copysign(e / (e + 2.0), x)


@inline
def asinh(x: float) -> float:
    size = abs(x)
    huge = size > 1e150  # its square would overflow
    y = log1p(size if huge else size + size * size / (1.0 + math.sqrt(1.0 + size * size)))
    return math.copysign(y + math.log(2.0) if huge else y, x)


@inline
def power(x: float, y: float) -> float:
    """x to the y, within 2·(1 + |y·ln x|) ulp. A negative x needs a whole y."""
    size = exp(0.0 if (y == 0.0) & (x == x) else y * log(abs(x)))
    negative = -size if np.rint(0.5 * y) != 0.5 * y else size
    negative = negative if np.rint(y) == y else math.nan
    return negative if x < 0.0 else size
