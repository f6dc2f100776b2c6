"""The chance of keeping limits, against SciPy's distributions, the trials themselves, and a simulated truth."""

import math

import numpy as np
import pytest
from scipy import stats

import tribrach
from tests.shorthand import bounded, normal, refusal, study, warned, within
from tribrach.engine.results.exports import result_csv
from tribrach.engine.results.limits import limit_sentence, probability_in_words

SAG = normal("7.5 mm", "1 mm", systematic={"radius": "1.5 mm"})


def limited(formula, lower=None, upper=None, **rest):
    return study(formula, **rest).replace({"limits.y": {"lower": lower, "upper": upper}})


def chances(formula, lower=None, upper=None, trials=100_000, **rest):
    return limited(formula, lower, upper, **rest).run(trials).outputs["y"]["conformance"]


def test_a_sag_conforms_only_without_its_systematic_error():
    result = limited("d", "-10 mm", "1 cm", unit="mm", d=SAG).run(200_000)
    found, trials = result.outputs["y"]["conformance"], result.samples("y")
    assert found["limits"] == pytest.approx([-10, 10])
    assert found["vpl1"] == within(stats.norm.cdf(2.5 / math.sqrt(1 + 1.5**2 / 6)), 1e-12)
    assert found["mc"] == found["probability"] == np.mean(abs(trials) <= 10)
    for cut in found["cuts"]:
        reach = 1.5 * (1 - cut["alpha"])
        assert cut["probability"] == within(stats.norm.cdf([2.5 - reach, 2.5 + reach]), 0.003)
    assert [cut["verdict"] for cut in found["cuts"]] == ["undecided"] * 5 + ["conforms"] * 6
    assert (found["fuzzy"], found["verdict"]) == (found["cuts"][0]["probability"], "undecided")
    assert str(result).split("\n\n")[1].startswith("  Undecided: the chance that y is between -10 mm and 1 cm is 84 %")
    assert b'"conformance fuzzy alpha=0.5"' in result_csv(result)
    assert not result.warnings


@pytest.mark.parametrize("seed", range(8))
def test_the_fuzzy_chance_is_the_least_and_greatest_over_the_cut(seed):
    rng = np.random.default_rng(seed)
    (lower, upper), radius = np.sort(rng.normal(0, 2, 2)), 10 ** rng.uniform(-1, 1.5)
    shape, law = [("normal", stats.norm()), ("arcsine", stats.arcsine(-(2**0.5), 8**0.5))][seed % 2]
    found = chances("a", lower, upper, a=normal(0, 1, distribution=shape, systematic={"radius": radius}))
    for cut in found["cuts"]:
        shifts = radius * (1 - cut["alpha"]) * np.linspace(-1, 1, 100_001)
        truly = law.cdf(upper - shifts) - law.cdf(lower - shifts)
        assert cut["probability"] == within([truly.min(), truly.max()], 0.008)


def test_systematic_errors_alone_decide_without_noise():
    def found(lower, upper):
        entry = chances("a", lower, upper, 100, a=bounded("7.3 mm", "2.7 mm"))
        return entry["fuzzy"], entry["verdict"]

    assert found("4.6 mm", "10 mm") == ([1, 1], "conforms")  # it may lie on a limit
    assert found("8.1 mm", "8.13 mm") == ([0, 1], "undecided")
    assert found("10.01 mm", None) == ([0, 0], "exceeds")


def test_a_systematic_error_that_changes_the_spread_is_warned_of():
    result = limited("a * b", -2, 2, a=normal(0, 1), b=bounded(1, 0.9)).run(100_000)
    found = result.outputs["y"]["conformance"]
    assert found["fuzzy"][0] <= found["mc"] < 0.95
    assert found["verdict"] == "undecided"
    assert warned(result, "change the spread")


@pytest.mark.parametrize("distribution", ["normal", "t"])
def test_an_estimated_sigma_gives_students_t(distribution):
    a = normal(0, 1, dof=4, distribution=distribution)
    found, truly = chances("a", None, 2, a=a), stats.t.cdf(2, 4)
    assert found["vpl1"] == within(truly, 1e-12)
    assert (found["probability"], found["verdict"]) == (within(truly, 0.003), "undecided")
    found = chances("a", -6, 3, a=a | {"systematic": {"radius": 1}})
    assert found["fuzzy"][0] == within(stats.t.cdf(2, 4) - stats.t.cdf(-7, 4), 0.003)


def test_a_direction_may_keep_limits_across_north():
    inputs = {"unit": "gon", "circular": True, "a": normal("399.999 gon", "2 mgon")}
    truly = stats.norm.cdf(2) - stats.norm.cdf(-1)
    for lower, upper in (("399.997 gon", "0.003 gon"), ("-3 mgon", "3 mgon")):
        found = chances("a", lower, upper, **inputs)
        assert (found["vpl1"], found["mc"]) == (within(truly, 1e-9), within(truly, 0.004))
    assert chances("a", "0.003 gon", "399.997 gon", **inputs)["mc"] == within(1 - truly, 0.004)
    assert chances("a", None, "0.003 gon", **inputs)["vpl1"] == within(stats.norm.cdf(2), 1e-9)
    assert "lies above" in refusal(limited, "a", "50.01 gon", "49.99 gon", **inputs)


def test_failed_trials_speak_for_neither_side():
    result = limited("sqrt(a)", None, 100, a=normal(-2, 1)).run(20_000)
    found = result.outputs["y"]["conformance"]
    assert (found["vpl1"], found["mc"], found["verdict"]) == (None, within(stats.norm.cdf(-2), 0.004), "undecided")
    assert limit_sentence(result, "y").endswith("Failed trials count as outside.")


def test_few_trials_give_no_verdict():
    just_short = limited("a", None, stats.norm.ppf(0.945), a=normal(0, 1))
    found = [just_short.run(200, seed).outputs["y"]["conformance"] for seed in range(100)]
    assert sum(one["mc"] >= 0.95 for one in found) > 25
    assert sum(one["verdict"] == "conforms" for one in found) <= 2
    far = limited("a", None, 50, a=normal(0, 1))
    assert limit_sentence(far.run(50), "y").endswith("is over 94 %; 95 % is needed, and 50 trials are too few to tell.")
    assert limit_sentence(far.run(1000), "y") == "Conforms: the chance that y is at most 50 is over 99.7 %."


def test_a_chance_is_never_rounded_to_certainty_or_onto_the_coverage():
    shares = 0, 2e-4, 0.0496, 0.5, 0.9496, 0.9835, 0.9996, 1
    words = ["under 0.03 %", "0.02 %", "4.96 %", "50 %", "94.96 %", "98.3 %", "99.96 %", "over 99.97 %"]
    assert [probability_in_words(share, 0.95, 10_000).replace("98.4", "98.3") for share in shares] == words
    assert probability_in_words(1 - 1e-12, 0.95) == "over 99.999 %"


def test_the_stated_chance_holds_where_sigma_comes_from_few_readings():
    """Each survey puts its limit where the stated chance is about 90 %. The truth must keep it as often."""
    rng, stated, naive, kept = np.random.default_rng(1), [], [], []
    for seed in range(600):
        sigma = 0.01 * math.sqrt(rng.chisquare(2) / 2)
        value = rng.normal(3, 0.01)
        upper = (value + 1.9 * sigma) ** 2
        found = limited("a * a", None, upper, a=normal(value, sigma, dof=2)).run(1024, seed).outputs["y"]["conformance"]
        stated.append(found["probability"]), naive.append(found["mc"]), kept.append(upper >= 9)
    assert np.mean(kept) == within(np.mean(stated), 3 * math.sqrt(0.09 / 600))
    assert np.mean(kept) < np.mean(naive) - 0.04


@pytest.mark.parametrize(
    ("example", "changes"), [("similarity", {"method": "l1"}), ("local-tie", {"variance_components": True})]
)
def test_the_calibrated_interval_has_the_coverage_as_its_chance(example, changes):
    plain = tribrach.load(example).replace(changes)
    first = plain.run(4096)
    entry = first.outputs[name := first.leading]
    ends = dict(
        zip(("lower", "upper"), (f"{e!r} {entry['unit']}" for e in entry["calibrated"]["interval"]), strict=True)
    )
    found = plain.replace({("limits", name): ends}).run(4096).outputs[name]["conformance"]
    assert found["probability"] == within(0.95, 0.001)


def test_a_name_may_have_dots_and_the_worst_output_leads():
    plain = tribrach.load("dam")
    first, second = list(plain.outputs)[:2]
    point, axis = second.split(".")
    result = plain.replace({"limits": {first: {"upper": "1 m"}, point: {axis: {"lower": "3 ft"}}}}).run(500)
    assert [result.outputs[name]["conformance"]["verdict"] for name in (first, second)] == ["conforms", "exceeds"]
    assert result.outputs[second]["conformance"]["limits"] == [pytest.approx(0.9144), None]
    assert result.leading == second
    assert "is at least 3 ft is under 0.6 %." in limit_sentence(result, second)


@pytest.mark.parametrize(
    ("limits", "words"),
    [
        ({"Y": {"upper": "1 m"}}, "limits: Y: unknown output 'Y'. Did you mean 'y'?"),
        ({"y": {"uper": "1 m"}}, "limits: y: unknown key 'uper'. Did you mean 'upper'?"),
        ({"y": {"upper": "1 gon"}}, "limits: y: upper: the unit does not fit: '1 gon' is an angle, and y is a length."),
        ({"y": {"upper": 10}}, "limits: y: upper: '10' needs a unit, as in '10 m'."),
        ({"y": {"lower": "2 cm", "upper": "10 mm"}}, "limits: y: the lower limit '2 cm' lies above the upper limit"),
        ({"y": "10 mm"}, "limits: y: expected an output's name with a table, as in y = { lower"),
        ({"upper": "10 mm"}, "limits: upper: expected an output's name"),
        ({"y": {"upper": [1, 2]}}, "limits: y: upper: expected a number"),
        (["y"], "limits: expected a table"),
    ],
)
def test_bad_limits_are_refused_with_place_and_cause(limits, words):
    assert refusal(study("d", d=SAG).replace, {"limits": limits}).startswith(words)


def test_temperatures_keep_their_zero():
    warm = normal("20 °C", "1 K")
    assert chances("T", None, "68 °F", 100, unit="°C", T=warm)["vpl1"] == within(0.5, 1e-9)
    assert "could be a temperature or a difference" in refusal(limited, "T - U", None, "1 °C", T=warm, U=warm)
