"""Variance propagation against closed forms, and the verdict on it."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

import tribrach
from tests.shorthand import bounded, close, normal, output, run, study, warned, within
from tribrach.engine.core.work import finish
from tribrach.engine.methods import monte_carlo
from tribrach.engine.methods.pairing import pair, pair_count
from tribrach.engine.methods.propagation import propagate
from tribrach.engine.methods.verdict import judge


@pytest.mark.parametrize("rho", [-1, -0.4, 0, 0.7, 1])
def test_second_order_is_exact_for_a_product_of_correlated_normals(rho):
    y = output("a * b", a=normal(3, 0.5), b=normal(-2, 0.8), correlations={("a", "b"): rho})
    first = (2 * 0.5) ** 2 + (3 * 0.8) ** 2 - 2 * rho * 3 * 2 * 0.5 * 0.8
    exact = math.sqrt(first + (1 + rho**2) * 0.4**2)
    assert y["vpl1"]["sigma"] == close(first**0.5)
    assert (y["vpl2"]["mean"], y["vpl2"]["sigma"], y["gum2"]["sigma"]) == close((-6 + rho * 0.4, exact, exact))


def test_second_order_is_exact_for_many_products_of_many_inputs():
    sigmas = np.linspace(1, 2, 120)
    inputs = {f"x{k}": normal(0, sigma) for k, sigma in enumerate(sigmas)}
    formulas = {f"y{k}": f"x{k} * x{k + 60} + x{k + 1}^2" for k in range(59)}
    outputs = tribrach.formula(formulas | {"twin": "y0", "kink": "abs(x0)"}, inputs).run(64).outputs
    for name, k in [*zip(formulas, range(59), strict=True), ("twin", 0)]:
        exact = sigmas[k + 1] ** 2, math.hypot(sigmas[k] * sigmas[k + 60], 2**0.5 * sigmas[k + 1] ** 2)
        assert (outputs[name]["vpl2"]["mean"], outputs[name]["vpl2"]["sigma"]) == close(exact)


def test_the_higher_order_form_has_the_whole_fourth_order_term():
    y = output("exp(x)", x=normal(0, 0.01))
    assert y["gum2"]["sigma"] == close(stats.lognorm(0.01).std(), 1e-8)
    assert y["vpl2"]["sigma"] ** 2 == close(1e-4 + 0.5e-8)


def test_a_negative_higher_order_variance_is_null_with_a_warning():
    result = run("sin(x)", x=normal(0, 1.5))
    assert result.outputs["y"]["gum2"]["sigma"] is None
    assert warned(result, "higher-order form has no result")


def test_the_budget_is_in_the_inputs_units_and_its_shares_add_up():
    inputs = {"s": normal("100 m", "3 mm", systematic={"radius": "6 mm"}), "z": normal("50 gon", "2 mgon")}
    y = output("s * cos(z)", unit="mm", correlations={("s", "z"): 0.5}, **inputs)
    slopes = {"s": 1000 * 0.5**0.5, "z": -1e5 * 0.5**0.5 * math.pi / 200}
    s, bound, z = slopes["s"] * 0.003, slopes["s"] * 0.006 / 6**0.5, slopes["z"] * 0.002
    total = s**2 + bound**2 + z**2 + s * z
    budget = y["vpl1"]["budget"]
    assert [(line["name"], line["part"]) for line in budget] == [("s", "random"), ("s", "systematic"), ("z", "random")]
    assert [line["sensitivity"] for line in budget] == close([slopes["s"], slopes["s"], slopes["z"]])
    assert [line["sigma"] for line in budget] == close([s, bound, -z])
    assert [line["share"] * total for line in budget] == close([s**2 + s * z / 2, bound**2, z**2 + s * z / 2])


def test_welch_satterthwaite_as_in_the_gum():
    # JCGM 100, G.4.1: 0.25 %, 0.57 % and 0.82 % from 10, 5 and 15 readings give 1.03 % and ν = 19.0.
    y = output("a * b * c", a=normal(1, 0.0025, dof=9), b=normal(1, 0.0057, dof=4), c=normal(1, 0.0082, dof=14))["vpl1"]
    assert y["sigma"] == within(0.0103, 5e-5)
    assert y["dof"] == close((25**2 + 57**2 + 82**2) ** 2 / (25**4 / 9 + 57**4 / 4 + 82**4 / 14))
    assert y["dof"] == within(19.0, 0.05)
    assert y["interval"] == close(stats.t(y["dof"], 1, y["sigma"]).interval(0.95))


def test_degrees_of_freedom_of_series_and_of_correlated_inputs():
    assert output("a", a=normal(0, 1))["vpl1"]["dof"] is None
    # One estimate of sigma serves all epochs, so averaging adds no degrees of freedom.
    assert output("mean(a)", a=normal(0, 1, dof=9, epochs=50))["vpl1"]["dof"] == close(9)
    inputs = {"a": normal(0, 1), "b": normal(0, 1), "c": normal(0, 1, dof=5)}
    apart = run("a + b + c", correlations={("a", "b"): 0.5, ("a", "c"): 0}, **inputs)
    assert apart.outputs["y"]["vpl1"]["dof"] == close(4**2 * 5)
    assert not warned(apart, "Welch")
    assert warned(run("a + c", correlations={("a", "c"): 0.5}, **inputs), "made for independent inputs, but c is")


def test_a_lopsided_systematic_error_moves_the_centre_without_a_jump_at_north():
    shape = {"left_radius": "1 mm", "right_radius": "19 mm"}
    y = output("azimuth(0, 0, 100 m, e)", unit="gon", e={"value": "-1 mm", "systematic": shape})
    assert [y["vpl1"]["mean"], y["vpl2"]["mean"]] == close([400 + 0.01 / math.pi] * 2)


@pytest.mark.parametrize("formula", ["abs(a)", "hypot(a, b)", "sqrt(a)", "max(a, b)", "azimuth(0, 0, a, b)", "1 / a"])
def test_no_derivative_gives_null_and_a_warning(formula):
    result = run(formula, a=normal(0, 1), b=normal(0, 1))
    assert result.outputs["y"]["vpl1"]["sigma"] is None
    assert warned(result, "first-order law cannot be used")


@pytest.mark.parametrize("fixed", [0, normal(0, 0), bounded(0, 0)])
def test_an_exact_input_needs_no_derivative(fixed):
    y = output("sqrt(c) + abs(c) + a", a=normal(1, 2), c=fixed)
    assert y["vpl1"]["sigma"] == y["vpl2"]["sigma"] == y["gum2"]["sigma"] == 2


def test_one_output_without_a_derivative_leaves_the_others_theirs():
    result = tribrach.formula({"kink": "abs(a)", "plain": "a + b"}, {"a": normal(0, 3), "b": normal(0, 4)}).run(100)
    assert result.outputs["plain"]["gum2"]["sigma"] == 5


def student(sigma, dof, **more):
    return normal(0, sigma, distribution="t", dof=dof, **more)


RECTANGULAR = normal(0, 1, distribution="rectangular")


@pytest.mark.parametrize(
    ("formula", "x", "trials", "findings", "words"),
    [
        ("x", normal(0, 2), 10**6, ("holds", "holds"), "law holds: its ends are within 0.050 of Monte Carlo's"),
        ("x", normal(0, 9), 50, ("undecided", "undecided"), "more are needed"),
        ("x", RECTANGULAR, 10**6, ("fails", "holds"), "the cause is the shape of the inputs"),
        ("exp(x)", normal(0, 0.3), 10**6, ("fails", "fails"), "% below Monte Carlo's, beyond the 1 % rule"),
        ("sin(x)", normal(0, 0.5), 10**6, ("fails", "fails"), "13 % above Monte Carlo's"),
        ("x^2", normal(0, 1), 10**4, ("fails", "fails"), "a σ of zero, but the result does vary"),
        ("sin(x)", normal("100 gon", "1 gon"), 10**4, ("fails", "fails"), "a σ of zero"),
        ("tan(2 * x)", bounded(0, 1), 1000, ("undecided", "fails"), "The first-order law fails: its σ is 0.0"),
        ("x - x", normal(1, 1), 1000, ("holds", "holds"), "does not vary"),
        ("sin(x)^2 + cos(x)^2", normal(1, 1), 1000, ("holds", "holds"), "does not vary"),
        ("x - mean(x)", bounded(0, 3, epochs=100), 1000, ("holds", "holds"), "does not vary"),
        ("6.674e-11 * x / 6.371e6^2", normal(5.97e24, 1e21), 10**6, ("holds", "holds"), "law holds"),
        ("5432109.8765 + x", normal(0, 1e-4), 10**6, ("holds", "holds"), "law holds"),
        ("x", normal(0, 1, dof=3), 10**6, ("holds", "holds"), "leaves out the interval's widening"),
        ("x", student(1, 5), 10**6, ("holds", "fails"), "draws wider t distributions"),
        ("exp(x)", student(0.5, 50), 10**6, ("fails", "fails"), "beyond the 1 % rule"),
        ("sqrt(x)", normal(-99, 1), 1000, ("undecided", "undecided"), "too few valid trials"),
    ],
)
def test_the_verdict(formula, x, trials, findings, words):
    result = run(formula, trials=trials, x=x)
    verdict = result.outputs["y"]["verdict"]
    assert (verdict["interval"], verdict["sigma"]) == findings
    assert words in verdict["text"]
    assert warned(result, "first-order") == ("fails" in findings and "wider t" not in words)


def test_a_small_t_part_is_not_taken_for_a_failure_of_the_law():
    result = run("a + b", trials=10**6, a=normal(0, 1), b=student(0.17, 3))
    assert result.outputs["y"]["verdict"]["sigma"] == "fails"
    assert not warned(result, "first-order")


def test_gaps_and_tolerance_are_those_of_jcgm_101():
    y = output("x", unit="mm", trials=10**5, x=normal("1 m", "35 mm", distribution="triangular"))
    assert y["verdict"]["tolerance"] == close(0.5)
    true_end = 35 * math.sqrt(6) * (1 - math.sqrt(0.05))
    assert y["verdict"]["gaps"] == pytest.approx(
        [1.959964 * 35 - true_end] * 2, abs=2.5 * max(y["mc"]["errors"]["interval"])
    )
    assert y["verdict"]["sigma_gap"] == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("trials", [10, 100, 1000])
def test_noise_alone_does_not_convict_a_linear_model(trials):
    model = study("x", x=normal(0, 9.4)).model
    law = propagate(model.derivatives(), model.errors)
    for sampler in map(model.errors.sampler, range(700)):
        mc = finish(monte_carlo.run(model, sampler, trials, 0.95))
        assert not judge(model.outputs, law, mc, finish(pair(model.errors, sampler, law, mc, 0.95)), 0.95, 2)[0].fails


@pytest.mark.parametrize(
    ("formula", "sigma"), [("c^p + z", 0.2), ("x^p + z", 0.2), ("x^n + z", math.hypot(0.1, 0.2)), ("x^c + z", 0.2)]
)
def test_a_power_has_derivatives_at_a_base_of_zero(formula, sigma):
    entry = output(formula, c=0, n=1, p=normal(4, 0.1), x=normal(0, 0.1), z=normal(5, 0.2))
    assert [entry[key]["sigma"] for key in ("vpl1", "vpl2", "gum2")] == pytest.approx([sigma] * 3)


def test_without_a_first_order_law_an_estimated_sigma_is_still_warned_of():
    assert warned(run("abs(x)", x=normal(0, 1, dof=2)), "may be too narrow")


def test_more_pairs_are_drawn_only_where_the_errors_are_few_enough():
    mc = SimpleNamespace(head=np.empty((1, 8192)), trials=10_000)
    assert [pair_count(SimpleNamespace(size=size), mc, most=True) for size in (10, 200_000)] == [8192, 768]
