"""Conditions and implicit unknowns in a formula study, against closed forms and SciPy."""

import numpy as np
import pytest
from scipy.optimize import brentq, minimize

import tribrach
from tests.shorthand import close, normal, refusal, warned, within

ANGLES = {
    "a": normal("52.3 gon", "0.9 mgon"),
    "b": normal("71.099 gon", "1.2 mgon"),
    "c": normal("76.599 gon", "1 mgon"),
}
TRIANGLE = "a + b + c = 200 gon"


def test_levelling_loops_with_correlations_follow_the_textbook():
    observed, sigmas = np.array([1.204, 0.511, -1.712, 0.899, -1.413, 0.3]), np.array([1, 2, 1.5, 1, 2, 1]) / 1000
    covariance = np.diag(sigmas**2)
    covariance[0, 1] = covariance[1, 0] = 0.4 * sigmas[0] * sigmas[1]
    covariance[2, 5] = covariance[5, 2] = -0.6 * sigmas[2] * sigmas[5]  # h5 is in no loop, and is corrected too
    conditions = np.array([[1, 1, 1, 0, 0, 0], [0, 1, 0, 1, 1, 0]])
    weights = np.linalg.inv(conditions @ covariance @ conditions.T)
    gain = covariance @ conditions.T @ weights
    adjusted, of_adjusted = observed - gain @ conditions @ observed, covariance - gain @ conditions @ covariance

    inputs = {
        f"h{k}": normal(f"{h} m", f"{sigma} m") for k, (h, sigma) in enumerate(zip(observed, sigmas, strict=True))
    }
    result = tribrach.formula(
        {name: name for name in inputs},
        inputs,
        correlations={("h0", "h1"): 0.4, ("h2", "h5"): -0.6},
        let={"loop": "h0 + h1 + h2"},
        equations=["loop = 0", "h1 + h3 = -h4"],
    ).run(50_000)
    for k, entry in enumerate(result.outputs.values()):
        assert entry["value"] == within(adjusted[k], 1e-12)
        assert entry["vpl1"]["sigma"] == close(of_adjusted[k, k] ** 0.5, 1e-9)
        assert entry["mc"]["sigma"] == close(of_adjusted[k, k] ** 0.5, 0.015)
    entry, misclosures = result.to_dict()["adjustment"], conditions @ observed
    assert entry["sigma0"] == close((misclosures @ weights @ misclosures / 2) ** 0.5, 1e-9)
    assert [row["redundancy"] for row in entry["residuals"]] == within((gain @ conditions).diagonal(), 1e-9)


def test_what_a_condition_fixes_does_not_vary_and_raises_no_alarm():
    result = tribrach.formula({"total": "a + b + c"}, ANGLES, equations=TRIANGLE).run(2000)
    assert result.outputs["total"]["value"] == close(np.pi)
    assert result.outputs["total"]["mc"]["sigma"] == 0
    assert result.warnings == []


def test_a_nonlinear_condition_has_exact_derivatives():
    observed, sigmas = np.array([3.1, 3.9, 5.3]), np.array([0.2, 0.1, 0.15])

    def first_side(sides):
        right = {"type": "eq", "fun": lambda v: v[0] ** 2 + v[1] ** 2 - v[2] ** 2, "jac": lambda v: 2 * v * [1, 1, -1]}
        squares = lambda v: ((((v - sides) / sigmas) ** 2).sum(), 2 * (v - sides) / sigmas**2)  # noqa: E731
        return minimize(squares, sides, jac=True, constraints=right, method="SLSQP", tol=1e-15).x[0]

    inputs = {name: normal(*pair) for name, *pair in zip("abc", observed, sigmas, strict=True)}
    entry = tribrach.formula({"y": "a"}, inputs, equations="a^2 + b^2 = c^2").run(1000).outputs["y"]
    slopes = [(first_side(observed + step) - first_side(observed - step)) / 0.01 for step in 0.005 * np.eye(3)]
    assert entry["value"] == close(first_side(observed), 1e-7)
    assert entry["vpl1"]["sigma"] == close(np.linalg.norm(slopes * sigmas), 1e-4)


@pytest.mark.parametrize("sigma_scale", [1, 0])
def test_keplers_equation_is_solved_in_every_trial_and_over_a_bounded_error(sigma_scale):
    inputs = {"M": normal(0.4, 0.08), "e": normal(0.6, 0.02, systematic={"radius": 0.05}), "d": normal(0, 1, epochs=4)}
    study = tribrach.formula({"y": "E + mean(d)", "E": "E"}, inputs, equations="M = E - e*sin(E)", unknowns={"E": 1})
    study = study.replace({"sigma_scale": sigma_scale})

    def anomaly(mean, e):
        return brentq(lambda E: E - e * np.sin(E) - mean, -1, 3, xtol=1e-14)

    result, errors = study.run(64), study.model.errors
    drawn = errors.sample(1, 64)
    moves = {name: sum(drawn[s.index].mean(axis=0) for s in errors.sources if s.name == name) for name in inputs}
    expected = [anomaly(0.4 + dm, 0.6 + de) for dm, de in zip(moves["M"], moves["e"], strict=True)]
    assert result.samples("y") == within(expected + moves["d"], 1e-8)
    assert result.outputs["E"]["fuzzy"][0]["range"] == within([anomaly(0.4, 0.55), anomaly(0.4, 0.65)], 1e-9)
    assert "adjustment" not in result.to_dict()


def test_equations_may_share_their_one_uncertain_input():
    inputs, unknowns = {"r": normal(4, 0.1)}, {"x": 1, "y": 1}
    study = tribrach.formula({"x": "x"}, inputs, equations=["x + y = r", "x - y = r / 2"], unknowns=unknowns)
    entry = study.run(4000).outputs["x"]
    assert [entry["value"], entry["vpl1"]["sigma"]] == close([3, 0.075], 1e-4)
    assert entry["mc"]["valid"] == 4000


def test_a_misclosure_beyond_the_sigmas_is_an_alarm():
    result = tribrach.formula({"a": "a"}, ANGLES, equations="a + b + c = 200.02 gon").run(1000)
    assert warned(result, "one of 'a', 'b', 'c' may hold a blunder")
    assert warned(result, "global test fails")


@pytest.mark.parametrize(
    ("equations", "unknowns", "words"),
    [
        ([TRIANGLE, "a + b = 200 gon - c"], None, "equations.2: it follows from"),
        ([TRIANGLE, "base = 251 m"], None, "equations.2: none of its inputs has a σ"),
        (["a + b + c = 200"], None, "an angle meets a bare number"),
        (["a + b + d = 200 gon"], None, "unknown name 'd'"),
        (["a + x = y"], {"x": "1 gon", "y": "1 gon"}, "2 unknowns need as many equations"),
        ([TRIANGLE], {"x": 1}, "no equation has this unknown"),
        ([TRIANGLE], {"a": 1}, "is an input too"),
        (["x^2 + 1 = sin(a) - 5"], {"x": 1}, "does not converge"),
    ],
)
def test_conditions_that_cannot_hold_are_refused(equations, unknowns, words):
    inputs = ANGLES | {"base": "250 m"}
    assert words in refusal(
        lambda: tribrach.formula({"a": "a"}, inputs, equations=equations, unknowns=unknowns).run(1000)
    )
