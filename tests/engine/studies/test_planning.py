import json
import math
import sys

import pytest
from scipy import stats
from scipy.optimize import brentq

import tribrach
from tribrach import StudyError
from tribrach._cli import main

Z95 = stats.norm.ppf(0.975)


def total(a=None, b="4 mm"):
    inputs = {"a": {"value": "1 m"} | (a or {"sigma": "3 mm"}), "b": {"value": "2 m", "sigma": b}, "k": "1 m"}
    return tribrach.formula({"y": {"formula": "a + b", "unit": "m"}}, inputs)


def agrees(part, key, exact):
    return abs(part[key] - exact) < 4 * part["errors"][key]


@pytest.mark.parametrize("start", ["0 mm", "0.001 mm", "3 mm", "5000 mm"])
def test_a_normal_sum_from_any_start(start):
    plan = tribrach.plan(total({"sigma": start}), "y", "±1.2 cm", "a", trials=200_000).to_dict()
    exact = math.sqrt((12 / Z95) ** 2 - 16)
    assert plan["input"]["unit"] == "mm"
    assert plan["vpl1"]["largest"] == pytest.approx(exact, rel=2e-4)
    assert agrees(plan["mc"], "largest", exact)
    assert plan["mc"]["errors"]["largest"] < 0.005 * exact
    probability = 2 * stats.norm.cdf(12 / math.hypot(float(start[:-3]), 4)) - 1
    assert plan["vpl1"]["probability"] == pytest.approx(probability)
    assert agrees(plan["mc"], "probability", probability)


def test_the_printed_sigma_meets_the_tolerance_and_a_larger_one_does_not():
    study = total()
    plan = tribrach.plan(study, "y", "12 mm", "a", trials=100_000, coverage=0.9)
    printed = plan.rounded.rows[1][2]

    def share(sigma):
        return (abs(study.replace({"inputs.a.sigma": sigma}).run(100_000).samples("y") - 3) <= 0.012).mean()

    assert share(printed) >= 0.9 > share(f"{1.002 * plan.sigma} mm")
    assert plan.probability == share("3 mm")


def test_a_rectangular_input_differs_from_the_first_order_law():
    study = total({"half_width": "3 mm", "distribution": "rectangular"}, "0 mm")
    plan = tribrach.plan(study, "y", "2 mm", "a", trials=200_000).to_dict()
    assert plan["input"]["present"] == pytest.approx(math.sqrt(3))
    assert agrees(plan["mc"], "probability", 2 / 3)
    assert agrees(plan["mc"], "largest", 2 / 0.95 / math.sqrt(3))
    assert plan["vpl1"]["largest"] == pytest.approx(2 / Z95, rel=2e-4)


def test_the_radial_error_of_a_point_is_rayleigh():
    axis = {"value": "0 m", "sigma": "1 mm"}
    study = tribrach.formula({"r": {"formula": "hypot(x, y)", "unit": "mm"}}, {"x": axis, "y": axis})
    plan = tribrach.plan(study, "r", "10 mm", "all", trials=200_000).to_dict()
    assert agrees(plan["mc"], "largest", 10 / stats.rayleigh.ppf(0.95))
    assert plan["vpl1"]["largest"] is None
    assert "first-order" in plan["warnings"][0]


def test_the_worst_case_puts_the_systematic_error_at_its_worse_end():
    study = total({"sigma": "1 mm", "systematic": {"left_radius": "5 mm", "right_radius": "1 mm"}}, "0 mm")
    plan = tribrach.plan(study, "y", "8 mm", "a", trials=200_000).to_dict()
    exact = brentq(lambda s: stats.norm.cdf(3 / s) - stats.norm.cdf(-13 / s) - 0.95, 0.1, 10)
    assert agrees(plan["fuzzy"], "largest", exact)
    assert plan["fuzzy"]["largest"] < plan["mc"]["largest"]


def test_a_failed_trial_is_outside():
    study = tribrach.formula({"y": "sqrt(x)"}, {"x": {"value": 1, "sigma": 1}})
    assert agrees(tribrach.plan(study, "y", 100, trials=100_000).to_dict()["mc"], "probability", stats.norm.cdf(1))


def test_no_sigma_is_small_enough_or_none_too_large():
    hopeless = tribrach.plan(total(), "y", "4 mm", "a", trials=100_000)
    assert hopeless.sigma == 0
    assert "cannot bring that to 95 %" in repr(hopeless)
    assert hopeless.limits["mc"].probability == pytest.approx(0.6827, abs=0.006)
    idle = tribrach.plan(total().replace({"outputs.y.formula": "b"}), "y", "10 mm", "a", trials=10_000)
    assert idle.sigma == math.inf
    assert idle.to_dict()["mc"]["unlimited"] is True


def test_a_fit():
    """The slope through x = 0 … 4 has the σ of one y over √10."""
    study = tribrach.fit("line", [0, 1, 2, 3, 4], [1, 3, 5, 7, 9], sigma_target=0.1)
    plan = tribrach.plan(study, "slope", 0.02, "y", trials=50_000).to_dict()
    assert agrees(plan["mc"], "largest", 0.02 / Z95 * math.sqrt(10) * plan["input"]["present"] / 0.1)


def test_a_network():
    """In a loop of three equal height differences, a height has √(2/3) of their σ."""
    points = [{"name": "A", "z": 100.0, "fix": "z"}, {"name": "B"}, {"name": "C"}]
    legs = {"from": [*"ABC"], "to": [*"BCA"], "height_difference": [1, 1, -2.001], "sigma": ["1 mm"] * 3}
    study = tribrach.network(points, legs)
    plan = tribrach.plan(study, "B.z", "3 mm", "levelling", trials=20_000).to_dict()
    assert agrees(plan["mc"], "largest", 3 / Z95 / math.sqrt(2 / 3))
    assert tribrach.plan(study, "B.z", "1000 km", "levelling", trials=100).sigma == math.inf


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("Y", "1 mm"), "output: unknown output 'Y'. Did you mean 'y'"),
        (("y", 5), "tolerance: '5' needs a unit"),
        (("y", "5 mgon"), "is an angle, but y is a length"),
        (("y", "0 mm"), "above zero"),
        (("y", "1 mm", "k"), "no sigma or half_width"),
        (("y", "1 mm", "A"), "Did you mean 'a'"),
    ],
)
def test_mistakes(arguments, message):
    with pytest.raises(StudyError, match=message):
        tribrach.plan(total(), *arguments)


def test_command_line(monkeypatch, capsys):
    def run(*words):
        monkeypatch.setattr(sys, "argv", ["tribrach", "plan", *words])
        return main(), *capsys.readouterr()

    status, out, _ = run("trig-levelling", "--tolerance=10mm", "--input", "alpha", "--trials", "10000", "--json")
    angle = math.radians(9)
    exact = math.sqrt((0.01 / Z95) ** 2 - (0.005 * math.sin(angle)) ** 2) / (100 * math.cos(angle)) * 200 / math.pi
    assert status == 0
    assert json.loads(out)["vpl1"]["largest"] == pytest.approx(exact, rel=2e-4)
    assert "--output: choose one of x and y" in run("resection", "--tolerance", "1m")[2]
    assert "--tolerance: '1' needs a unit" in run("trig-levelling", "--tolerance", "1")[2]
    assert "--trials: a plan needs a number" in run("trig-levelling", "--tolerance", "1m", "--trials", "auto")[2]


@pytest.mark.parametrize(("given", "shown"), [("12 mm", "±12 mm"), ("±1.2 cm", "±1.2 cm"), ("0.012 m", "±0.012 m")])
def test_the_answer_repeats_the_tolerance_in_its_own_unit(given, shown):
    plan = tribrach.plan(total(), "y", given, trials=1000).to_dict()
    assert f"within {shown} of" in plan["text"]
    assert (plan["tolerance"], plan["unit"]) == (pytest.approx(0.012), "m")


def test_an_estimated_sigma_counts_as_student_t_in_every_method():
    study = total({"sigma": "1 mm", "dof": 2, "systematic": {"radius": "0.001 mm"}}, "0 mm")
    plan = tribrach.plan(study, "y", "2 mm", "a", trials=50_000).to_dict()
    for method in ("mc", "fuzzy"):
        assert agrees(plan[method], "probability", 2 * stats.t.cdf(2, 2) - 1)
        assert agrees(plan[method], "largest", 2 / stats.t.ppf(0.975, 2))
    assert "2 degrees of freedom" in plan["warnings"][0]


@pytest.mark.parametrize("start", ["0.001 mm", "5 mm", "9 mm", "14 mm", "5000 mm"])
@pytest.mark.parametrize("tolerance", [7, 6.2, 5])
def test_an_error_that_cancels_another_has_a_window(start, tolerance):
    """The variance is s² − 19·s + 100."""
    inputs = {"a": {"value": "1 m", "sigma": start}, "b": {"value": "1 m", "sigma": "10 mm"}}
    study = tribrach.formula({"y": "a - b"}, inputs, correlations={("a", "b"): 0.95})
    plan = tribrach.plan(study, "y", f"{tolerance} mm", "a", trials=20_000).to_dict()
    if (square := 9.5**2 - 100 + (tolerance / Z95) ** 2) < 0:
        assert plan["vpl1"]["largest"] == plan["mc"]["largest"] == 0
        assert "at best, at 9." in plan["text"]
    else:
        window = [9.5 - math.sqrt(square), 9.5 + math.sqrt(square)]
        assert [plan["vpl1"]["smallest"], plan["vpl1"]["largest"]] == pytest.approx(window, rel=2e-4)
        assert [plan["mc"]["smallest"], plan["mc"]["largest"]] == pytest.approx(window, abs=0.4)
        assert "must lie between" in plan["text"]
