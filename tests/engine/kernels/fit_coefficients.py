"""Print the coefficients of engine/kernels/vmath.py, Chebyshev fits made with mpmath, and those of scores.py."""

import mpmath as mp
import numpy as np
from scipy.special import ndtri

mp.mp.dps = 60


def fit(name, series, reach, terms):
    coefficients, error = mp.chebyfit(lambda z: mp.nsum(lambda k: series(k) * z**k, [0, 60]), reach, terms, error=True)
    print(f"{name} = {tuple(float(c) for c in coefficients)}  # error {mp.nstr(error, 2)}")


def least_maximum(x, y, weight, degree, below):
    """The ratio of polynomials that is nearest to y, by Lawson's reweighted least squares."""
    denominator, emphasis = np.ones((2, len(x)))
    for step in range(200):
        design = np.hstack([np.vander(x, degree + 1), -y[:, None] * np.vander(x, below + 1)[:, :-1]])
        root = np.sqrt(emphasis) * weight / denominator
        p, q = np.split(np.append(np.linalg.lstsq(design * root[:, None], y * root)[0], 1), [degree + 1])
        denominator = np.polyval(q, x)
        error = abs((np.polyval(p, x) / denominator - y) * weight)
        if step > 10:
            emphasis = emphasis * error / (emphasis * error).mean() + 1e-12
    return p, q


def fits_in_single_precision():
    nodes = (1 - np.cos(np.linspace(0.01, np.pi, 4000))) / 2
    f = 0.5**0.5 * (1 + nodes) - 1
    w = 33**nodes - 1
    x = np.sqrt(1 - 2**-w)
    ratio = -ndtri(2**-w / (1 + x) / 2) / x
    above, below = least_maximum(w / 8, ratio, 1 / ratio, 5, 5)
    powers = (-8.0) ** np.arange(-5, 1)
    return {
        "_LOG2": least_maximum(f, np.log2(1 + f) / f, abs(f), 6, 0)[0],
        "_SIN": least_maximum(nodes**2, np.sin(nodes * np.pi / 2) / nodes, 1, 4, 0)[0],
        "_COS": least_maximum(nodes**2, np.cos(nodes * np.pi / 2), 1, 4, 0)[0],
        "_ABOVE": above * powers,
        "_BELOW": below * powers,
    }


if __name__ == "__main__":
    quarter = [0, (mp.pi / 4) ** 2 * 1.001]
    fit("_SIN", lambda k: (-1) ** (k + 1) / mp.factorial(2 * k + 3), quarter, 6)
    fit("_COS", lambda k: (-1) ** k / mp.factorial(2 * k + 4), quarter, 6)
    fit("_ATAN", lambda k: (-1) ** (k + 1) / (2 * k + 3), [0, mp.tan(mp.pi / 8) ** 2 * 1.001], 11)
    fit("_ATANH", lambda k: 2 / (2 * k + 3), [0, (3 - 2 * mp.sqrt(2)) ** 2 * 1.001], 7)
    fit("_EXP", lambda k: 1 / mp.factorial(k + 2), [-mp.log(2) / 2 * 1.001, mp.log(2) / 2 * 1.001], 11)
    for name, coefficients in fits_in_single_precision().items():
        print(f"{name} = {tuple(float(f'{c:.9g}') for c in coefficients)}")
