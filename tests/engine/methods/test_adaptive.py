"""trials = "auto" (JCGM 101, 7.9)."""

import numpy as np
import pytest
from scipy import stats

from tests.shorthand import normal, study, warned
from tribrach.engine.methods import adaptive


@pytest.fixture
def low_cap(monkeypatch):
    monkeypatch.setattr(adaptive, "CAP", 1_000_000)


def test_the_digits_are_right_as_often_as_promised():
    problem, errors, trials = study("x", x=normal(0, 4)), [], []
    for seed in range(30):
        result = problem.run("auto", seed)
        mc = result.outputs["y"]["mc"]
        errors.append(np.subtract([mc["mean"], mc["sigma"], *mc["interval"]], [0, 4, *stats.norm(0, 4).interval(0.95)]))
        trials.append(result.trials)
        assert result.to_dict()["settled"] is True
    assert (np.abs(errors) <= 0.05).mean(axis=0).min() >= 0.85
    # An end of the interval has the standard error 2.67 σ/√M, and twice that must be within 0.05.
    assert np.median(trials) == pytest.approx((2 * 2.67 * 4 / 0.05) ** 2, rel=0.35)


def test_the_result_is_that_of_a_run_with_as_many_trials():
    problem = study("exp(x)", x=normal(0, 0.3))
    automatic = problem.run("auto")
    assert automatic.to_dict()["outputs"] == problem.run(automatic.trials).to_dict()["outputs"]
    assert automatic.trials > problem.run("auto", digits=1).trials


@pytest.mark.usefixtures("low_cap")
@pytest.mark.parametrize("digits", [1, 2])
@pytest.mark.parametrize(("value", "sigma"), [(0, 1), (1, 1), (1, 0.4), (1, 0.3)])
@pytest.mark.parametrize("seed", [1, 2])
def test_one_over_x_near_zero_does_not_settle(value, sigma, digits, seed):
    result = study("1 / x", x=normal(value, sigma)).run("auto", seed, digits=digits)
    assert result.to_dict()["settled"] is False
    assert 980_000 < result.trials <= 1_000_000
    assert warned(result, "did not settle")


def test_one_over_x_far_from_zero_settles():
    assert study("1 / x", x=normal(1, 0.1)).run("auto").to_dict()["settled"] is True


@pytest.mark.usefixtures("low_cap")
def test_too_many_digits_stop_at_the_cap():
    assert warned(study("x", x=normal(0, 1)).run("auto", digits=5), "did not settle to 5 significant digits")


@pytest.mark.parametrize(("formula", "settled"), [("3", True), ("sin(x)^2 + cos(x)^2", True), ("sqrt(x - 99)", False)])
def test_constant_and_empty_results_stop_early(formula, settled):
    result = study(formula, x=normal(0, 1)).run("auto").to_dict()
    assert result["trials"] < 200_000
    assert result["settled"] is settled
