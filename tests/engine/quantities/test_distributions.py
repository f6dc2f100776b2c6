"""Each distribution and each fuzzy shape against SciPy, and correlations between them."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

import tribrach
from tests.shorthand import bounded, close, normal, output, refusal, run, study, warned, within
from tribrach.engine.quantities.distributions import coverage_factor

R2, R3, R6 = np.sqrt([2, 3, 6])
LOG_VARIANCE = math.log(1 + 0.2**2)
# Each is the input 10 with these keys, and the same in SciPy.
RANDOM = [
    ({"sigma": 2}, stats.norm(10, 2)),
    ({"sigma": 2, "distribution": "rectangular"}, stats.uniform(10 - 2 * R3, 4 * R3)),
    ({"half_width": 2, "distribution": "rectangular"}, stats.uniform(8, 4)),
    ({"sigma": 2, "distribution": "triangular"}, stats.triang(0.5, 10 - 2 * R6, 4 * R6)),
    ({"half_width": 2, "distribution": "triangular"}, stats.triang(0.5, 8, 4)),
    ({"half_width": 2, "distribution": "trapezoidal"}, stats.trapezoid(0.25, 0.75, 8, 4)),
    ({"half_width": 2, "distribution": "trapezoidal", "beta": 0.8}, stats.trapezoid(0.1, 0.9, 8, 4)),
    ({"half_width": 2, "distribution": "arcsine"}, stats.arcsine(8, 4)),
    ({"sigma": 2, "distribution": "laplace"}, stats.laplace(10, R2)),
    ({"sigma": 2, "distribution": "lognormal"}, stats.lognorm(LOG_VARIANCE**0.5, 0, 10 / math.exp(LOG_VARIANCE / 2))),
    ({"sigma": 2, "distribution": "t", "dof": 1}, stats.t(1, 10, 2)),
    ({"sigma": 2, "distribution": "t", "dof": 4.5}, stats.t(4.5, 10, 2)),
]
SYSTEMATIC = [
    ({"radius": 2}, stats.triang(0.5, 8, 4)),
    ({"radius": 2, "core": 2}, stats.uniform(8, 4)),
    ({"radius": 2, "core": 1}, stats.trapezoid(0.25, 0.75, 8, 4)),
    ({"left_radius": 1, "right_radius": 3}, stats.triang(0.25, 9, 4)),
    ({"left_radius": 0, "right_radius": 3}, stats.triang(0, 10, 3)),
    ({"radius": 2, "flank": "parabolic"}, stats.beta(2, 2, 8, 4)),
    ({"radius": 2, "flank": "elliptic"}, stats.semicircular(10, 2)),
    ({"radius": 2, "flank": "cosine"}, stats.cosine(10, 2 / math.pi)),
    ({"left_radius": 0, "right_radius": 2, "flank": "peaked"}, stats.beta(1, 3, 10, 2)),
]


@pytest.mark.parametrize(("keys", "scipy"), RANDOM + [({"systematic": keys}, scipy) for keys, scipy in SYSTEMATIC])
def test_trials_follow_the_distribution(keys, scipy):
    result = run("x", trials=50_000, x={"value": 10, **keys})
    trials, first_order = result.samples("y"), result.outputs["y"]["vpl1"]
    assert stats.kstest(trials, scipy.cdf).pvalue > 1e-3
    assert scipy.support()[0] - 1e-12 <= trials.min() <= trials.max() <= scipy.support()[1] + 1e-12
    if keys.get("distribution") == "t":
        assert first_order["sigma"] == 2
        assert first_order["interval"] == close(scipy.interval(0.95), 1e-9)
    else:
        assert (first_order["mean"], first_order["sigma"]) == close((scipy.mean(), scipy.std()), 1e-9)


@pytest.mark.parametrize(("keys", "scipy"), RANDOM)
def test_each_trial_is_the_exact_quantile_of_its_normal_score(keys, scipy):
    scores = run("x", trials=20_000, x=normal(0, 1)).samples("y")
    trials = run("x", trials=20_000, x={"value": 10, **keys}).samples("y")
    np.testing.assert_allclose(trials - 10, scipy.ppf(stats.norm.cdf(scores)) - 10, rtol=2e-5, atol=4e-6)


def test_mixed_flanks_have_the_moments_of_their_membership_function():
    def membership(x):
        return 1 if abs(x) <= 1 else 1 - ((-x - 1) / 1) ** 2 if x < 0 else (1 - (x - 1) / 4) ** 2

    area, first, second = (
        integrate.quad(lambda x, k=k: x**k * membership(x), -2, 5, points=[-1, 1])[0] for k in range(3)
    )
    shape = {"core": 1, "left_radius": 2, "right_radius": 5, "left_flank": "parabolic", "right_flank": "peaked"}
    y = output("x", trials=200_000, x={"value": 0, "systematic": shape})
    moments = first / area, math.sqrt(second / area - (first / area) ** 2)
    assert (y["vpl1"]["mean"], y["vpl1"]["sigma"]) == close(moments, 1e-9)
    assert (y["mc"]["mean"], y["mc"]["sigma"]) == within(moments, 0.012)
    for cut in y["fuzzy"]:
        assert [membership(end) for end in cut["range"]] == within([cut["alpha"]] * 2, 1e-12)


def test_coverage_factors_are_those_of_the_gum():
    # JCGM 100, Table G.2
    found = [coverage_factor(p, dof) for p, dof in ((0.95, 1), (0.95, 9), (0.99, 16), (0.99, math.inf))]
    assert found == within([12.71, 2.26, 2.92, 2.576], 0.005)


def shaped(name, **more):
    return normal(5, 1, distribution=name, **more)


@pytest.mark.parametrize("rho", [-0.8, 0.3, 0.9])
@pytest.mark.parametrize(
    ("a", "b"),
    [
        (shaped("normal"), shaped("normal")),
        (shaped("rectangular"), shaped("rectangular")),
        (shaped("arcsine"), shaped("normal")),
        (shaped("laplace"), shaped("triangular")),
        (shaped("lognormal"), shaped("trapezoidal")),
        (shaped("t", dof=9), shaped("rectangular")),
    ],
)
def test_rho_is_the_pearson_correlation_of_the_inputs(a, b, rho):
    result = tribrach.formula({"a": "a", "b": "b"}, {"a": a, "b": b}, correlations={("a", "b"): rho}).run(400_000)
    assert np.corrcoef(result.samples("a"), result.samples("b"))[0, 1] == within(rho, 4.5 * (1 - rho**2) / 400_000**0.5)


def test_correlation_keeps_each_distribution():
    result = run("b", trials=50_000, a=shaped("laplace"), b=shaped("rectangular"), correlations={("a", "b"): 0.7})
    assert stats.kstest(result.samples("y"), stats.uniform(5 - R3, 2 * R3).cdf).pvalue > 1e-3


@pytest.mark.parametrize("name", ["normal", "rectangular", "arcsine"])
@pytest.mark.parametrize("rho", [1, -1])
def test_fully_correlated_errors_cancel(name, rho):
    result = run(f"a - {rho} * b", a=shaped(name), b=shaped(name), correlations={("a", "b"): rho})
    assert result.outputs["y"]["vpl1"]["sigma"] < 1e-12
    assert result.outputs["y"]["mc"]["sigma"] < 1e-12
    assert result.warnings == []


def test_a_singular_matrix_with_separate_groups_and_a_constant_between():
    matrix = np.eye(6)
    for i, j, rho in ((0, 3, -0.5), (0, 5, -0.5), (3, 5, -0.5), (1, 4, 0.6)):
        matrix[i, j] = matrix[j, i] = rho
    inputs = {f"x{k}": normal(k, 1) if k != 2 else 7 for k in range(6)}
    result = tribrach.formula({name: name for name in inputs}, inputs, correlations=matrix).run(400_000)
    matrix[2, 2] = 0
    np.testing.assert_allclose(result.covariance, matrix, atol=0.01)
    assert np.ptp(sum(result.samples(name) for name in ("x0", "x3", "x5"))) < 1e-12


def test_a_correlation_that_the_shapes_cannot_have_names_its_limit():
    message = refusal(study, "a + b", a=shaped("normal"), b=shaped("rectangular"), correlations={("a", "b"): 0.99})
    assert f"{math.sqrt(3 / math.pi):.4f}" in message


def test_a_matrix_that_the_copula_misses_is_reported():
    pairs = {("a", "b"): -0.5, ("a", "c"): -0.5, ("b", "c"): -0.5}
    assert warned(run("a + b", correlations=pairs, **dict.fromkeys("abc", shaped("rectangular"))), "cannot draw")


@pytest.mark.parametrize(
    ("pairs", "words"),
    [
        ({("a", "b"): 0.9, ("a", "c"): 0.9, ("b", "c"): -0.9}, "contradict each other"),
        ({("a", "b"): 1.1}, "between -1 and 1"),
        ({("a", "a"): 0.5}, "two different inputs"),
        ({("a", "b"): 0.5, ("b", "a"): 0.5}, "given twice"),
        ({("a", "B"): 0.5}, "Did you mean 'b'"),
        ({("a", "systematic"): 0.5}, "only random parts"),
        ({("a", "series"): 0.5}, "same number of epochs"),
        ({("a", "cauchy"): 0.5}, "no variance"),
    ],
)
def test_bad_correlations_are_refused(pairs, words):
    more = {"systematic": bounded(0, 1), "series": normal(0, 1, epochs=3), "cauchy": shaped("t", dof=1)}
    assert words in refusal(study, "a", correlations=pairs, **dict.fromkeys("abc", normal(0, 1)), **more)
