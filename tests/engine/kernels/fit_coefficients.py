"""Print the polynomial coefficients of engine/kernels/vmath.py: Chebyshev fits made with mpmath."""

import mpmath as mp

mp.mp.dps = 60


def fit(name, series, reach, terms):
    coefficients, error = mp.chebyfit(lambda z: mp.nsum(lambda k: series(k) * z**k, [0, 60]), reach, terms, error=True)
    print(f"{name} = {tuple(float(c) for c in coefficients)}  # error {mp.nstr(error, 2)}")


if __name__ == "__main__":
    quarter = [0, (mp.pi / 4) ** 2 * 1.001]
    fit("_SIN", lambda k: (-1) ** (k + 1) / mp.factorial(2 * k + 3), quarter, 6)
    fit("_COS", lambda k: (-1) ** k / mp.factorial(2 * k + 4), quarter, 6)
    fit("_ATAN", lambda k: (-1) ** (k + 1) / (2 * k + 3), [0, mp.tan(mp.pi / 8) ** 2 * 1.001], 11)
    fit("_ATANH", lambda k: 2 / (2 * k + 3), [0, (3 - 2 * mp.sqrt(2)) ** 2 * 1.001], 7)
    fit("_EXP", lambda k: 1 / mp.factorial(k + 2), [-mp.log(2) / 2 * 1.001, mp.log(2) / 2 * 1.001], 11)
