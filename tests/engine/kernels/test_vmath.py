"""The vector maths against mpmath, through the tape's own compiled loops."""

import math

import mpmath as mp
import numpy as np
import pytest

from tribrach.engine.kernels.formula.tape import Op
from tribrach.engine.models.formula.graph import apply, leaf
from tribrach.engine.models.formula.tape import Tape

RANDOM = np.random.default_rng(1)
INF, NAN = math.inf, math.nan


def computed(op, *columns):
    tape = Tape([apply(op, *(leaf(Op.ERROR, k) for k in range(len(columns))))])
    return tape.evaluate(np.empty(0), np.array(columns, float))[0]


def ulps(op, exact, *columns):
    with mp.workdps(40):
        truths = [exact(*map(mp.mpf, row)) for row in np.array(columns).T.tolist()]
        found = computed(op, *columns).tolist()
        return np.array([float(abs(x - t) / math.ulp(float(t))) for x, t in zip(found, truths, strict=True)])


def decades(low, high, signed=False, count=400):
    return 10.0 ** RANDOM.uniform(low, high, count) * (RANDOM.choice([-1, 1], count) if signed else 1)


def even(low, high):
    return RANDOM.uniform(low, high, 600)


ANGLES = [even(-7, 7), decades(-300, 0, True), decades(0, 6, True), decades(6, 30, True), np.arange(1, 99) * np.pi / 2]
CASES = {
    Op.SIN: (mp.sin, ANGLES),
    Op.COS: (mp.cos, ANGLES),
    Op.EXP: (mp.exp, [even(-2, 2), even(-745, 709.7), decades(-30, 0, True)]),
    Op.EXPM1: (mp.expm1, [even(-2, 2), even(-800, 709.7), decades(-300, 0, True)]),
    Op.LOG: (mp.log, [even(0.3, 3), decades(-323, 308), 1 + decades(-15, -1, True)]),
    Op.LOG1P: (mp.log1p, [even(-1, 3), decades(-300, 308), -decades(-300, 0), decades(-15, 0) - 1]),
    Op.TANH: (mp.tanh, [even(-2, 2), even(-25, 25), decades(-300, 300, True)]),
    Op.ASINH: (mp.asinh, [even(-3, 3), decades(-300, 308, True)]),
}


@pytest.mark.parametrize("op", CASES, ids=lambda op: op.name)
def test_within_four_ulp(op):
    exact, ranges = CASES[op]
    assert ulps(op, exact, np.concatenate(ranges)).max() <= 4


def test_atan2_is_within_four_ulp_in_every_octant():
    y, x = (np.concatenate([even(-2, 2), even(-2, 2), decades(-100, 100, True)]) for _ in range(2))
    assert ulps(Op.ATAN2, mp.atan2, y, x).max() <= 4


def test_power_keeps_its_stated_bound():
    x, y = np.concatenate([decades(-6, 6, count=600), even(0.5, 2)]), np.concatenate([even(-20, 20), even(-3, 3)])
    assert (ulps(Op.POWER, mp.power, x, y) <= 2 * (1 + abs(y * np.log(x)))).all()


@pytest.mark.parametrize(
    ("op", "like"),
    [
        (Op.SIN, np.sin),
        (Op.COS, np.cos),
        (Op.EXP, np.exp),
        (Op.EXPM1, np.expm1),
        (Op.LOG, np.log),
        (Op.LOG1P, np.log1p),
        (Op.TANH, np.tanh),
        (Op.ASINH, np.arcsinh),
        (Op.SQRT, np.sqrt),
    ],
)
def test_special_values_are_those_of_numpy(op, like):
    x = np.array([0.0, -0.0, 1, -1, -2, 5e-324, 710, -750, 1e308, -1e308, INF, -INF, NAN])
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(computed(op, x), like(x), rtol=1e-15)


@pytest.mark.parametrize(
    ("op", "like"), [(Op.ATAN2, np.arctan2), (Op.POWER, np.power), (Op.MIN, np.minimum), (Op.MAX, np.maximum)]
)
def test_special_pairs_are_those_of_numpy(op, like):
    a, b = (grid.ravel() for grid in np.meshgrid(*[[0.0, 0.5, -0.5, 2, -2, 3, -3]] * 2))
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(computed(op, a, b), like(a, b), rtol=2e-15)
    # NumPy has NaN⁰ = 1, but a failed trial must stay failed.
    assert np.isnan(computed(op, [NAN, NAN, 1, 0], [0, 2, NAN, NAN])).all()
