"""Series against closed forms, and against the same study with an input for every epoch."""

import math
import re
import tracemalloc

import numpy as np
import pytest

import tribrach
from tests.shorthand import bounded, close, normal, output, run, warned, within


def written_out(formula, epoch, epochs):
    """`formula` at one epoch, with a name for each epoch of a, b and c. Reductions take square brackets here."""
    while inner := re.search(r"(mean|sum|first|last)\[([^][]*)\]", formula):
        terms = [f"({written_out(inner[2], k, epochs)})" for k in range(epochs)]
        total = f"({' + '.join(terms)})"
        whole = {"mean": f"({total} / {epochs})", "sum": total, "first": terms[0], "last": terms[-1]}[inner[1]]
        formula = formula.replace(inner[0], whole)
    return re.sub(r"\b[abc]\b", rf"\g<0>{epoch}", formula)


@pytest.mark.parametrize("epochs", [1, 2, 3, 6, 7, 10])
@pytest.mark.parametrize(
    "formula",
    [
        "a * cos(b + c) * k - mean[a * cos(b + c)]",
        "sqrt(mean[(a - mean[a * k])^2]) + sum[b * c]",
        "exp(first[a] * last[b] / 4) * mean[a * c] / mean[b] + a * first[c]",
    ],
)
def test_all_three_laws_are_those_of_the_study_written_out(formula, epochs):
    a, b, k = normal(2, 0.2), normal(1, 0.1, distribution="rectangular"), normal(1.5, 0.05)
    c = {"value": 0.3, "systematic": {"left_radius": 0.1, "right_radius": 0.3}}
    series = {"a": a | {"epochs": epochs}, "b": b | {"epochs": epochs}, "k": k}
    series["c"] = {"value": 0.3, "epochs": epochs, "systematic": c["systematic"] | {"per": "epoch"}}
    short = output(formula.replace("[", "(").replace("]", ")"), correlations={("a", "b"): 0.6}, **series)
    inputs = {f"{name}{e}": entry for e in range(epochs) for name, entry in zip("abc", (a, b, c), strict=True)}
    pairs = {(f"a{e}", f"b{e}"): 0.6 for e in range(epochs)}
    long = output(written_out(formula, min(1, epochs - 1), epochs), correlations=pairs, k=k, **inputs)
    for method, key in (("vpl1", "mean"), ("vpl1", "sigma"), ("vpl2", "mean"), ("vpl2", "sigma"), ("gum2", "sigma")):
        assert short[method][key] == close(long[method][key], 1e-10)
    assert short["fuzzy"][0]["range"] == within(long["fuzzy"][0]["range"], 1e-7)


@pytest.mark.parametrize("epochs", [5, 100])
@pytest.mark.parametrize("per", ["series", "epoch"])
def test_means_and_residuals_in_closed_form(epochs, per):
    outputs = {"level": "mean(x)", "total": "sum(x)", "w": "x - level", "change": "last(x) - first(x)"}
    inputs = {"x": normal(10, 3, epochs=epochs, systematic={"radius": 2, "per": per})}
    found = tribrach.formula(outputs, inputs).run(30_000).outputs
    own, shared = (9 + 4 / 6, 0) if per == "epoch" else (9, 4 / 6)
    level, apart = own / epochs + shared, per == "epoch"
    variances = [level, level * epochs**2, own * (1 - 1 / epochs), 2 * own]
    radii = [2, 2 * epochs, 4 * (1 - 1 / epochs) * apart, 4 * apart]
    for entry, variance, radius in zip(found.values(), variances, radii, strict=True):
        assert entry["vpl1"]["sigma"] == close(variance**0.5)
        assert entry["mc"]["sigma"] == close(variance**0.5, 0.02)
        assert entry["fuzzy"][0]["range"] == within([entry["value"] - radius, entry["value"] + radius], 1e-11)
    assert [entry.get("epochs") for entry in found.values()] == [None, None, epochs, None]


def test_the_sample_variance_has_its_chi_square_moments():
    y = output("sum((x - mean(x))^2)", trials=30_000, x=normal(5, 1, epochs=50))
    assert (y["vpl2"]["mean"], y["vpl2"]["sigma"]) == close((49, 98**0.5))
    assert (y["mc"]["mean"], y["mc"]["sigma"]) == close((49, 98**0.5), 0.02)


def test_series_of_different_lengths_meet_through_their_means():
    y = output(
        "mean(a) * mean(b) * last(c)", a=normal(1, 1, epochs=20), b=normal(1, 1, epochs=50), c=normal(1, 1, epochs=20)
    )
    parts = np.array([1 / 20, 1 / 50, 1])
    assert y["vpl2"]["sigma"] ** 2 == close(parts.sum() + parts @ np.roll(parts, 1))


def test_correlation_holds_within_an_epoch_and_not_across():
    outputs = {"a1": "first(a)", "b1": "first(b)", "b9": "last(b)"}
    inputs = dict.fromkeys("ab", normal(0, 1, epochs=9))
    result = tribrach.formula(outputs, inputs, correlations={("a", "b"): 0.5}).run(200_000)
    np.testing.assert_allclose(result.covariance, [[1, 0.5, 0], [0.5, 1, 0], [0, 0, 1]], atol=0.012)


def test_an_inner_extreme_in_every_epoch():
    result = run("x * (1 - x) - mean(x * (1 - x))", x=bounded(0.4, 0.3, epochs=1000, per="epoch"), trials=100)
    assert result.outputs["y"]["fuzzy"][0]["range"] == close([-0.16 * 0.999, 0.16 * 0.999], 1e-7)
    assert not warned(result, "fuzzy range")


def test_a_scatter_of_bounded_epochs_is_found_but_not_claimed_as_proven():
    result = run("mean((x - mean(x))^2)", x=bounded(0, 1, epochs=100, per="epoch"), trials=100)
    assert result.outputs["y"]["fuzzy"][0]["range"] == within([0, 1], 1e-3)
    assert warned(result, "not proven")


def test_a_thousand_epochs_of_seven_inputs_build_no_large_matrix():
    tribrach.load("bridge-scan").run(100)
    tracemalloc.start()
    result = tribrach.load("bridge-scan").replace({"inputs.*.epochs": 1000}).run(2000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 40e6  # 7,000 × 7,000 numbers take 392 MB
    h, mean, w = result.outputs.values()
    assert mean["vpl1"]["sigma"] == close(h["vpl1"]["sigma"] / math.sqrt(1000))
    assert mean["mc"]["sigma"] == close(mean["vpl1"]["sigma"], 0.07)
    assert mean["fuzzy"][0]["range"] == close(h["fuzzy"][0]["range"])
    assert w["fuzzy"][0]["range"][1] == close(0.999 * np.ptp(h["fuzzy"][0]["range"]), 1e-9)
    assert not warned(result, "fuzzy range")
