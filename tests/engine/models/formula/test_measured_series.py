"""Measured series and noise that is correlated in time, against dense linear algebra and closed forms."""

import itertools
import json

import numpy as np
import pytest
from scipy.linalg import toeplitz

import tribrach
from tests.shorthand import bounded, close, normal, output, refusal, run, study, value, warned, within

H = [4.0, 2.5, 3.0, 7.0, 1.0, 6.5, 2.0, 5.0]


def measured(values=H, **more):
    return {"values": values, **more}


def test_the_functions_of_one_series():
    h = measured(unit="mm")
    found = [value(f"{name}(h)", h=h, unit="mm") for name in ("min", "max", "mean", "std", "sum", "first", "last")]
    assert found == close([1, 7, np.mean(H), np.std(H, ddof=1), sum(H), 4, 5])
    assert value("h[4] - (2 * h)[1]^2 / 1 mm", h=h, unit="mm") == close(7 - 64)
    assert value("sum(epoch(h))", h=h) == 36
    assert value("std(t)", t=measured(["20 °C", "22 °C"]), unit="K") == close(2**0.5)
    assert value("min(h)", h=measured(["1 m", "20 cm"])) == close(0.2)


@pytest.mark.parametrize(
    ("formula", "h", "words"),
    [
        ("h[0]", measured(), "count from 1 to 8"),
        ("h[9]", measured(), "count from 1 to 8"),
        ("h[-1]", measured(), "as in h[3]"),
        ("h[1]", 3, "no series"),
        ("std(h)", measured([1.0]), "two epochs"),
        ("h", measured(epochs=5), "it has 8 values"),
        ("h", measured(value=3), "in place of value"),
        ("h", measured([1.0, float("nan")]), "entry 2"),
        ("h", measured([1, "2 m"]), "like the others"),
        ("h", measured([0.0] * 10_001), "1 to 10,000 values"),
        ("h", measured(unit="m", sigma="2 ppm"), "differs from epoch to epoch"),
        ("h", measured(column="h"), "beside the name of a file"),
        ("h", normal(0, 1, autocorrelation=0.5), "epochs or values"),
        ("h", measured(autocorrelation=0.5), "needs a sigma"),
        ("h", measured(sigma=1, autocorrelation=1.5), "between -1 and 1"),
        ("h", measured(sigma=1, autocorrelation=0.5, distribution="rectangular"), "only normal noise"),
    ],
)
def test_a_mistake_gets_its_cause(formula, h, words):
    assert words in refusal(study, formula, h=h)


def test_the_words_on_a_series_name_its_epoch():
    result = study("h", h=measured(sigma=0.1)).replace({"limits.y.upper": 3}).run(1000)
    assert result.kind.plain_answer(result, "y", 0.0, True).startswith("y in epoch 2: 2.50")
    assert "the chance that y in epoch 2 is at most 3" in str(result)


def test_correlated_series_need_one_autocorrelation():
    a, b = measured(sigma=1, autocorrelation=0.5), measured(sigma=1)
    assert "same autocorrelation" in refusal(study, "a + b", a=a, b=b, correlations={("a", "b"): 0.3})


@pytest.mark.parametrize("rho", [0.0, 0.8, -0.6, 1.0])
def test_every_epoch_against_the_dense_covariance(rho):
    random, n = np.random.default_rng(4), 9
    values = np.concatenate([random.uniform(1, 2, 2 * n), [1.5, 0.0]])

    def model(x):
        a, b, k = x[:n] + x[-1], x[n : 2 * n], x[-2]
        return k * a * np.sin(b) - np.mean(a * b) + a[2] ** 2 - np.max(b) + np.std(a, ddof=1)

    inputs = {
        "a": measured(values[:n], sigma=1e-3, autocorrelation=rho, systematic={"radius": 2e-3}),
        "b": measured(values[n : 2 * n], sigma=2e-4, autocorrelation=rho),
        "k": normal(1.5, 1e-3, dof=4),
    }
    formula = "k * a * sin(b) - mean(a * b) + a[3]^2 - max(b) + std(a)"
    found = output(formula, trials=8192, correlations={("a", "b"): 0.5}, **inputs)
    jacobian = np.array([(model(values + step) - model(values - step)) / 2e-6 for step in 1e-6 * np.eye(len(values))]).T
    covariance = np.diag([0] * 2 * n + [1e-6, 4e-6 / 6])
    covariance[: 2 * n, : 2 * n] = np.kron([[1e-6, 1e-7], [1e-7, 4e-8]], toeplitz(rho ** np.arange(n)))
    sigmas, series = np.sqrt(np.diag(jacobian @ covariance @ jacobian.T)), found["series"]
    assert series["value"] == close(model(values))
    assert series["vpl1"]["sigma"] == close(sigmas, 1e-7)
    assert series["vpl1"]["interval"][1] == close(found["vpl1"]["interval"], 1e-10)
    assert series["mc"]["sigma"] == close(sigmas, 0.04)
    ends = np.array([model(values + np.eye(len(values))[-1] * shift) for shift in (-2e-3, 2e-3)]).T
    assert np.array(series["fuzzy"][0]["range"]) == within(np.sort(ends), 1e-9)
    json.dumps(found, allow_nan=False)


def test_second_order_of_coloured_noise_in_closed_form():
    covariance = 4 * toeplitz(0.7 ** np.arange(12))
    found = output("sum(x^2)", x=normal(0, 2, epochs=12, autocorrelation=0.7))
    assert found["vpl2"] == close({"mean": 48, "sigma": np.sqrt(2 * (covariance**2).sum())})


def test_a_band_holds_a_known_truth_as_often_as_it_says():
    random, truth = np.random.default_rng(5), np.sin(np.arange(40) / 6)
    noise = np.linalg.cholesky(toeplitz(0.8 ** np.arange(40))) @ random.normal(0, 0.1, (40, 4000))
    series = output("h - mean(h)", trials=4096, h=measured(truth, sigma=0.1, autocorrelation=0.8))["series"]
    low, high = (np.array(series["mc"]["interval"]) - np.array(series["value"])[:, None]).T
    away = noise - noise.mean(axis=0)
    assert ((low[:, None] <= away) & (away <= high[:, None])).mean() == within(0.95, 0.006)


@pytest.mark.parametrize("epochs", [1, 2, 30])
def test_alike_epochs_give_the_band_of_equal_values(epochs):
    errors = {"sigma": 0.1, "systematic": {"radius": 0.2, "per": "epoch"}}
    for formula in ("h^2", "h - mean(h)", "h - first(h) + 3 * last(h)"):
        alike = output(formula, h={"value": 2.0, "epochs": epochs, **errors})["series"]
        each = output(formula, h=measured([2.0] * epochs, **errors))["series"]
        assert alike["vpl1"]["sigma"] == within(each["vpl1"]["sigma"], 1e-9)
        assert alike["mc"]["sigma"] == within(each["mc"]["sigma"], 0.04)
        assert np.array(alike["fuzzy"][3]["range"]) == within(np.array(each["fuzzy"][3]["range"]), 1e-9)


def test_an_offset_cancels_with_proof():
    h = measured(np.random.default_rng(6).normal(9, 0.002, 200), sigma=0.001, systematic={"radius": 0.01})
    outputs = {"sag": "mean(h) - min(h)", "span": "max(2 * h) - min(2 * h)", "s": "std(h)", "low": "min(h)"}
    result = tribrach.formula(outputs, {"h": h}).run(256)
    widths = [np.ptp(entry["fuzzy"][0]["range"]) for entry in result.outputs.values()]
    assert widths == within([0, 0, 0, 0.02], 1e-12)
    assert not warned(result, "fuzzy")


@pytest.mark.parametrize(("formula", "like"), [("max(h) - min(h)", np.ptp), ("std(h)", lambda h: np.std(h, ddof=1))])
def test_the_greatest_scatter_within_bounds_on_each_epoch(formula, like):
    found = output(formula, h=measured(systematic={"radius": 0.3, "per": "epoch"}))
    corners = np.array(H) + np.array(list(itertools.product((-0.3, 0.3), repeat=8)))
    assert found["fuzzy"][0]["range"][1] == close(max(map(like, corners)), 1e-7)


def test_the_largest_of_alike_epochs_has_no_derivative():
    result = run("max(x)", trials=50_000, x=normal(0, 1, epochs=5))
    assert result.outputs["y"]["mc"]["mean"] == within(1.16296, 0.012)  # the expected largest of five normal draws
    assert result.outputs["y"]["verdict"]["interval"] == "fails"
    assert output("max(x) - min(x)", x=bounded(0, 1, epochs=50, per="epoch"))["fuzzy"][0]["range"] == within(
        [0, 2], 1e-6
    )


def test_a_band_of_directions_stays_whole_across_north():
    y = measured([-0.01, 0.0, 0.01, 1.0], unit="m", sigma="1 cm", systematic={"radius": "2 cm"})
    series = output("azimuth(0, 0, 1 m, n)", n=y)["series"]
    for ends in (series["mc"]["interval"], series["fuzzy"][0]["range"]):
        assert (abs(np.array(ends) - np.array(series["value"])[:, None]) < 0.03).all()
