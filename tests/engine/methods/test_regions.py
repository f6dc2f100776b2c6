"""Joint coverage regions against closed forms, and against trials that had no part in finding them."""

import math
from itertools import pairwise

import numpy as np
import pytest
from scipy import stats

import tribrach

NORMAL = {"value": 0, "sigma": 1}


def inside(outlines, points):
    """By the even-odd rule."""
    x, y = np.asarray(points)
    crossings = np.zeros(len(x), int)
    for outline in outlines:
        for (x0, y0), (x1, y1) in pairwise(outline):
            if y0 != y1:
                crossings += ((y0 > y) != (y1 > y)) & (x < x0 + (y - y0) * (x1 - x0) / (y1 - y0))
    return crossings % 2 == 1


@pytest.mark.parametrize("coverage", [0.5, 0.95])
def test_for_a_normal_pair_all_three_are_the_chi_square_ellipse(coverage):
    inputs = {"a": {"value": "5400000 m", "sigma": "2 mm"}, "b": {"value": "1 gon", "sigma": "3 mgon"}}
    outputs = {"x": "a", "y": {"formula": "b", "unit": "mgon"}}
    found = (
        tribrach.formula(outputs, inputs, correlations={("a", "b"): 0.8})
        .run(400_000, coverage=coverage)
        .regions("x", "y")
    )
    area = math.pi * stats.chi2.ppf(coverage, 2) * 0.002 * 3 * 0.6
    assert found["first_order"]["area"] == pytest.approx(area, rel=1e-9)
    assert found["first_order"]["centre"] == pytest.approx([5_400_000, 1000])
    assert found["first_order"]["share"] == pytest.approx(coverage, abs=0.004)
    assert found["ellipse"]["area"] == pytest.approx(area, rel=0.012)
    assert found["smallest"]["area"] == pytest.approx(area, rel=0.02)
    assert len(found["smallest"]["outlines"]) == 1


def test_the_ellipse_holds_the_stated_share_of_the_trials():
    result = tribrach.formula({"x": "a", "y": "exp(a / 2 + b / 3)"}, {"a": NORMAL, "b": NORMAL}).run(
        50_000, coverage=0.9
    )
    ellipse = result.regions("x", "y")["ellipse"]
    away = np.column_stack([result.samples("x"), result.samples("y")]) - ellipse["centre"]
    distances = np.sqrt(np.einsum("ti,ij,tj->t", away, np.linalg.inv(ellipse["covariance"]), away))
    assert (distances <= ellipse["factor"] * (1 + 1e-12)).mean() == pytest.approx(0.9, abs=3e-5)


def test_the_smallest_region_of_a_ring_has_a_hole():
    turn = {"value": 0, "distribution": "rectangular", "half_width": math.pi}
    study = tribrach.formula({"x": "r * cos(t)", "y": "r * sin(t)"}, {"r": {"value": 10, "sigma": 0.5}, "t": turn})
    smallest = study.run(400_000).regions("x", "y")["smallest"]
    assert smallest["area"] == pytest.approx(math.tau * 10 * 2 * 1.96 * 0.5, rel=0.03)
    assert inside(smallest["outlines"], [[0, 10], [0, 0]]).tolist() == [False, True]


@pytest.mark.parametrize("scenario", ["50.05 gon", "50.005 gon", "50.0005 gon"])
def test_near_the_danger_circle_the_regions_are_nothing_alike(scenario):
    study = tribrach.load("resection").scenario(scenario)
    found, fresh = study.run(400_000).regions("x", "y"), study.run(20_000, seed=2)
    assert found["first_order"]["share"] < 0.3
    assert found["smallest"]["area"] < found["ellipse"]["area"] / 5
    held = inside(found["smallest"]["outlines"], [fresh.samples("x"), fresh.samples("y")])
    assert held.mean() == pytest.approx(0.95, abs=0.008)


def test_trials_on_a_line_have_no_region():
    found = tribrach.formula({"x": "a", "y": "2 * a"}, {"a": NORMAL}).run(1000).regions("x", "y")
    assert (found["ellipse"], found["smallest"]) == (None, None)
    assert found["first_order"]["area"] == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("distribution", ["normal", "joint-laplace"])
def test_an_estimated_sigma_enlarges_every_region_by_f(distribution):
    source = np.array([[0, 0], [100, 0], [30, 80.0]])
    study = tribrach.fit("similarity", source, source + 0.01 * np.eye(3, 2), distribution=distribution)
    found = study.run(50_000).regions("tx", "ty")
    first, ellipse = found["first_order"], found["ellipse"]
    assert first["factor"] == pytest.approx(math.sqrt(2 * stats.f.ppf(0.95, 2, 2)))
    assert np.diag(ellipse["covariance"]) == pytest.approx(np.diag(first["covariance"]), rel=0.05)
    if distribution == "normal":
        assert [ellipse["area"], found["smallest"]["area"]] == pytest.approx([first["area"]] * 2, rel=0.04)


def test_the_degrees_of_freedom_of_another_output_enlarge_nothing():
    inputs = {"a": NORMAL, "b": NORMAL, "c": NORMAL | {"dof": 2}}
    found = tribrach.formula({"x": "a", "y": "b", "z": "c"}, inputs).run(1000).regions("x", "y")
    assert (found["widening"], found["first_order"]["factor"] ** 2) == pytest.approx((1, stats.chi2.ppf(0.95, 2)))
