"""Bias, trials that run away, reliability, and the labels of intervals."""

import numpy as np
import pytest
from scipy import stats

import tribrach
from tests.shorthand import warned
from tribrach.engine.results.fit.tables import classical_table, residuals_table


def noisy_line(of_x, method):
    rng, x = np.random.default_rng(2), np.linspace(0, 10, 100)
    observed = rng.normal(x, of_x), rng.normal(1 + 2 * x, 0.3)
    return tribrach.fit("line", *observed, sigma_source=of_x, sigma_target=0.3, method=method).run(8192)


@pytest.mark.parametrize("method", ["wls", "approx", "l1"])
def test_regression_dilution_is_named_and_the_first_order_law_is_not_blamed(method):
    result = noisy_line(0.7, method)
    (warning,) = [text for text in result.warnings if "dilution" in text]
    size = float(warning.partition("slope comes out too small by about ")[2].partition(",")[0])
    assert size == pytest.approx(2 * 0.49 / (8.5 + 0.49), rel=0.25)
    assert "'wtls'" in warning
    assert not warned(result, "law fails")


@pytest.mark.parametrize(("of_x", "method"), [(0.7, "wtls"), (0.01, "wls"), (0.01, "l1")])
def test_no_bias_no_warning(of_x, method):
    result = noisy_line(of_x, method)
    assert not warned(result, "bias")
    assert not warned(result, "spread")


def test_trials_of_nearly_collinear_points_are_the_total_least_squares_solutions():
    source = np.array([[0, 0.001], [10, 10], [20.001, 20], [30, 30]])
    target = np.array([[100, 200.002], [110.001, 210], [120, 219.999], [130.002, 230]])
    study = tribrach.fit("affine", source, target, sigma_source=0.002, sigma_target=0.002)
    result = study.run(2048)
    points = study.model.perturbed(study.model.errors.sample(1, 2048))
    axes = np.linalg.svd(points - points.mean(axis=1, keepdims=True))[2][:, :2]
    exact = np.linalg.solve(axes[:, :, :2], axes[:, :, 2:])[:, 0, 0]
    assert np.isclose(result.samples("a11"), exact, rtol=1e-3, atol=1e-3).mean() > 0.995
    assert np.nanmax(abs(result.samples("a11"))) < 1e6
    assert warned(result, "nearly in a line")


def test_the_minimal_detectable_bias_is_baardas():
    source = np.array([[0, 0], [100, 0], [100, 80], [0, 60.0]])
    result = tribrach.fit("affine", source, source + 0.001 * np.eye(4, 2), sigma_target=0.005).run(64)
    design = np.column_stack([np.ones(4), source])
    expected = 0.005 * np.sqrt(17.0746 / (1 - np.diag(design @ np.linalg.pinv(design))))
    found = [row["mdb"] for row in result.to_dict()["adjustment"]["residuals"]]
    assert found == pytest.approx(np.column_stack([expected, expected]), rel=1e-5)
    table = residuals_table(result, 10)
    assert float(table.rows[0][table.header.index("MDB [mm]")]) == round(1e3 * expected[0])
    assert not warned(result, "uncontrolled")


def test_a_point_that_nothing_checks_is_uncontrolled():
    result = tribrach.fit("line", [0, 0, 0, 5], [1, 1.1, 0.9, 3], sigma_target=0.1, names=[*"ABCD"]).run(1000)
    assert [row["mdb"] is None for row in result.to_dict()["adjustment"]["residuals"]] == [False, False, False, True]
    assert any("uncontrolled" in text and "'D'" in text and "'A'" not in text for text in result.warnings)


def test_the_a_priori_t_interval_says_what_it_holds():
    result = tribrach.fit("line", [0, 1, 2, 3], [0, 1.1, 1.9, 3], sigma_target=0.1).run(64)
    held = 2 * stats.norm.cdf(stats.t.ppf(0.975, 2)) - 1
    assert result.outputs["slope"]["classical"]["probability"] == pytest.approx(held)
    assert classical_table(result).header[2::2] == ["t interval, holds 99.998 %", "95 % t interval"]
