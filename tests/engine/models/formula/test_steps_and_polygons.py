"""Dotted names, polygon_area, and the functions that jump: where, sign and floor."""

import itertools
import math
from dataclasses import replace
from fractions import Fraction
from statistics import NormalDist

import numpy as np
import pytest
from scipy.optimize import least_squares

import tribrach
from tribrach import StudyError
from tribrach.dashboard.report.typeset import equation
from tribrach.engine.models.formula.model import Formula
from tribrach.engine.models.formula.parser import names, parse, spelled
from tribrach.engine.models.formula.program import Definition
from tribrach.engine.readers.formula import read_inputs
from tribrach.engine.results.working.expressions import derivative, typeset


def output(formula, trials=256, **inputs):
    result = tribrach.formula({"f": formula}, inputs).run(trials)
    return result.outputs["f"] | {"warnings": " ".join(result.warnings)}


def bounded(value, radius):
    return {"value": value, "systematic": {"radius": radius}}


def test_a_name_may_have_dots_or_stand_in_backticks():
    odd = ["A.x", "17.x", "A->B.distance", "P–1'.y", "sin"]
    (one,) = read_inputs({"inputs": {"a": {"value": "2 m", "sigma": "1 mm"}}}, 1.0)
    formula = " + ".join(f"{k} * {spelled(name)}" for k, name in enumerate(odd, 1))
    model = Formula([replace(one, name=name) for name in odd], {}, (Definition("outputs", "f", formula),))
    assert list(names(parse(formula))) == odd
    assert model.derivatives().jacobian.tolist() == [[1, 2, 3, 4, 5]]
    assert "A-&gt;B.distance" in typeset(parse(formula)).html
    assert r"\text{A→B.distance}" in equation("f", formula)
    assert output("17.m + 1.5m")["value"] == 18.5


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("17.x + s", "backticks, as in `17.x`"),
        ("1a.x", "backticks, as in `1a.x`"),
        ("A->B.distance", "backticks"),
        ("`17.x + s", "two backticks"),
        ("s < 1 m", "first argument of where"),
        ("where(s, 1, 2)", "a comparison"),
        ("where(s == s, 1, 2)", "a comparison"),
        ("where(0 < s < s, 1, 2)", "One comparison"),
        ("where(s < 1, 1, 2)", "dimensions differ"),
        ("where(s < 1 m, s, 2)", "dimensions differ"),
        ("where(t < 0, 1, 2)", "Write 0 °C"),
        ("sign(t)", "absolute zero"),
        ("floor(s)", "Divide by the step"),
        ("floor(5 gon)", "Divide by the step"),
        ("polygon_area(s, s, s, s)", "has 4 arguments"),
        ("polygon_area(s, s, s, s, s, s, s)", "each corner needs two"),
        ("polygon_area(0, 0, s, 0, 1, s)", "dimensions differ"),
        ("polygon_area(0, 0, s, s, s, 0, 0, s)", "f.formula: the polygon's side from corner 1 to 2 crosses that from"),
    ],
)
def test_a_mistake_gets_its_cause(formula, words):
    with pytest.raises(StudyError) as refusal:
        output(formula, s="2 m", t="20 °C")
    assert words in str(refusal.value)


@pytest.mark.parametrize("turn", [1, -1])
def test_an_area_keeps_its_digits_at_utm_coordinates(turn):
    random = np.random.default_rng(1)
    around = random.uniform(20, 60, 9) * np.exp(2j * np.pi * turn * np.arange(9) / 9)
    x, y = (32_500_000 + around.real).tolist(), (5_800_000 + around.imag).tolist()
    corners = {f"{a}{k}": {"value": f"{v[k]!r} m", "sigma": "1 cm"} for k in range(9) for a, v in (("x", x), ("y", y))}
    found = output(f"polygon_area({', '.join(corners)})", **corners)
    twice = sum(Fraction(x[k - 1]) * Fraction(y[k]) - Fraction(x[k]) * Fraction(y[k - 1]) for k in range(9))
    assert found["value"] == pytest.approx(abs(twice) / 2, rel=1e-14)
    diagonals = abs(np.roll(around, 1) - np.roll(around, -1))
    assert found["vpl1"]["sigma"] == pytest.approx(0.01 / 2 * np.linalg.norm(diagonals))
    assert tribrach.formula({"f": {"formula": "polygon_area(0, 0, s, 0, s, s)", "unit": "ha"}}, {"s": "1 m"})


def test_values_on_a_step():
    comparisons = [output(f"where(x {mark} 2, 1, 0)", x=2)["value"] for mark in ("<", "<=", ">", ">=", "≤")]
    assert comparisons == [0, 1, 0, 1, 1]
    assert [output("sign(x)", x=x)["value"] for x in ("-2 m", "0 m", "1 mm")] == [-1, 0, 1]
    assert [output("floor(x / 1 dm)", x=x)["value"] for x in ("0.3 m", "0.299 m", "-0.01 m")] == [3, 2, -1]


def test_the_branch_that_is_not_taken_leaves_no_trace():
    x = {"value": -2.0, "sigma": 0.01, "systematic": {"radius": 0.1}}
    chosen, plain = output("where(x > 0, where(log(x) < 1, sqrt(x), x), x^3)", x=x), output("x^3", x=x)
    assert chosen == plain
    assert output("where(sqrt(x) < 1, 1, 2)", x=-1)["value"] is None


def test_a_jump_fails_the_law_where_it_matters_and_only_there():
    x = {"value": 0.0, "sigma": 1.0}
    rare = output("x + where(x > 3.5, 40, 0)", 400_000, x=x)
    assert rare["vpl1"]["sigma"] == 1
    assert rare["verdict"]["sigma"] == "fails"
    assert output("x + where(x > 9, 40, 0)", 20_000, x=x)["verdict"]["interval"] == "holds"
    assert output("floor(x + 0.5)", 20_000, x=x)["verdict"]["interval"] == "fails"
    assert output("where(x < 1, 1, 0)", 100_000, x=x)["mc"]["mean"] == pytest.approx(NormalDist().cdf(1), abs=0.005)


@pytest.mark.parametrize(
    ("formula", "ends"),
    [
        ("floor(x)", (0, 2)),
        ("x - floor(x)", (0, 1)),
        ("where(x <= 0, 5, x)", (0, 5)),
        ("where(x > 1, sqrt(x - 1), y)", (-1, 1)),
        ("where(x < 1, x + 10, 12 - x) + y", (9, 12)),
        ("sign(y - 0.3) * x", (-2, 2)),
    ],
)
def test_ranges_across_steps_are_proven(formula, ends):
    found = output(formula, x=bounded(1, 1), y=bounded(0, 1))
    assert found["fuzzy"][0]["range"] == pytest.approx(ends, abs=1e-5)
    assert "fuzzy" not in found["warnings"]


def test_a_range_that_a_step_keeps_from_being_proven_says_so():
    found = output("(floor(x) - 0.5)^2 + y^2", x=bounded(1, 1), y=bounded(0, 1))
    assert found["fuzzy"][0]["range"] == pytest.approx((0.25, 3.25))
    assert "not beyond 0 to 3.25" in found["warnings"]


def test_no_value_on_a_grid_lies_outside_a_proven_range():
    random = np.random.default_rng(2)
    grid = np.array(list(itertools.product(np.linspace(-1, 1, 201), repeat=2))).T
    for _ in range(12):
        a, b, c, d = random.uniform(-2, 2, 4).round(2)
        formula = f"where(x * y < {a / 4}, {b} * x + floor({c} * y), sin({d} * x) - y) + sign(x - {d / 3}) * y"
        study = tribrach.formula({"f": formula}, {"x": bounded(0, 1), "y": bounded(0, 1)})
        result, values = study.run(64), study.model.evaluate(grid)[0]
        low, high = result.outputs["f"]["fuzzy"][0]["range"]
        assert (low, high) == pytest.approx((values.min(), values.max()), abs=0.1)
        if not any("not proven" in warning for warning in result.warnings):
            assert low - 1e-6 <= values.min() <= values.max() <= high + 1e-6


def test_the_working_differentiates_each_branch():
    rate = derivative("f", parse("where(x <= 1, x^2, floor(x))"), {"x": parse("1")})
    assert typeset(rate).plain == "where(x ≤ 1, 2 · x, 0)"
    study = tribrach.formula({"f": "where(x <= 1, x^2, sign(x))"}, {"x": {"value": 0.5, "sigma": 0.01}})
    assert "where(0.5 ≤ 1, 2 · 0.5, 0)" in str(study.run(64).working("f"))


def test_a_fit_of_an_equation_with_a_branch(tmp_path):
    t = np.arange(20.0)

    def curve(a, start):
        return a * np.sqrt(np.maximum(t - start, 0))

    s = curve(3, 6.4) + np.random.default_rng(3).normal(0, 0.1, 20)
    rows = "".join(f"{a},{b!r}\n" for a, b in zip(t, s.tolist(), strict=True))
    (tmp_path / "s.csv").write_text("t [day],s [mm]\n" + rows)
    study = tribrach.Study(
        {
            "kind": "fit",
            "equations": ["s = where(t <= start, 0, a * sqrt((t - start) / 1 day))"],
            "points": str(tmp_path / "s.csv"),
            "unknowns": {"a": "2.5 mm", "start": "6.3 day"},
            "variables": {"s": {"sigma": "0.1 mm"}},
        }
    )
    found, known = study.run(2048).outputs, least_squares(lambda p: (curve(*p) - s) / 0.1, [3, 6.4], xtol=1e-14)
    sigmas = np.sqrt(np.diag(np.linalg.inv(known.jac.T @ known.jac)))
    for name, value, sigma in zip(("a", "start"), known.x, sigmas, strict=True):
        assert found[name]["value"] == pytest.approx(value, rel=1e-6)
        assert math.isclose(found[name]["mc"]["sigma"], sigma, rel_tol=0.1)
