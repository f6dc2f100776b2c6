"""The one sentence that people quote must be right too, and natural slips must not pass in silence."""

from collections import Counter

import numpy as np
import pytest
from scipy import stats

import tribrach
from tribrach.engine.results import sentences
from tribrach.engine.results.headline import headline
from tribrach.engine.results.sentences import averaging, plain_answer, without_trials


def run(formula, trials=200_000, **inputs):
    return tribrach.formula({"y": formula}, inputs).run(trials)


def test_an_estimated_sigma_leads_with_the_t_interval():
    result = run("a", a={"value": "10 m", "sigma": "2 mm", "dof": 3})
    assert headline(result, "y").interval == pytest.approx(stats.t.interval(0.95, 3, 10, 0.002))
    assert "9.9936 to 10.0064 m" in sentences.brief_answer(result, "y", 0)
    assert "between 9.9936 and 10.0064 m" in sentences.answer(result, "y", 0)
    assert any("too narrow" in warning and "62 %" in warning for warning in result.warnings)


def test_the_fuzzy_interval_widens_with_it():
    result = run("a", a={"value": 0, "sigma": 1, "dof": 3, "systematic": {"radius": 0.1}})
    assert headline(result, "y").fuzzy[1] == pytest.approx(stats.t.ppf(0.975, 3) + 0.1, abs=0.03)


def test_a_fit_without_sigmas_leads_with_the_t_interval():
    x, y = np.arange(4.0), np.array([0.1, 0.9, 2.2, 2.9])
    result, theirs = tribrach.fit("line", x, y).run(100_000), stats.linregress(x, y)
    assert headline(result, "slope").interval == pytest.approx(stats.t.interval(0.95, 2, theirs.slope, theirs.stderr))


@pytest.mark.parametrize("readings", [[10.012, 10.015], [10.012, 10.015, 10.011], [10.012, 10.015, 10.011, 10.013]])
def test_readings_lead_with_their_standard_error(readings):
    lead = headline(run("a", a={"readings": readings}), "y")
    assert (lead.sigma, lead.dof) == pytest.approx((stats.sem(readings), len(readings) - 1))


def test_a_sigma_that_never_settles_is_not_quoted():
    assert "σ does not settle" in sentences.brief_answer(run("1 / a", a={"value": 1, "sigma": 1}), "y", 0)


@pytest.mark.parametrize(("last", "words"), [(4.0, ""), (5.0, "fail the global test")])
def test_a_blunder_raises_the_alarm(last, words):
    result = tribrach.fit("line", np.arange(5.0), np.array([0.01, 0.99, 2.0, 3.01, last]), sigma_target=0.01).run(1000)
    assert bool(result.details.alarm) == bool(words)
    assert words in sentences.answer(result, "slope", 0)


@pytest.mark.parametrize(
    ("formula", "a", "s", "words"),
    [
        ("s * tan(a)", 1.2504, "152 m", "counts as radians"),
        ("s * cos(a)", 78.42, 84.3, "counts as radians"),
        ("s * a * sin(30)", 1, 84.3, "counts as radians"),
        ("s * a / 63.662", "0.01 gon", "100 m", "already converted"),
        ("s * a / 206265", '10"', "100 m", "already converted"),
        ("s * a * 0.0157", "1 gon", "100 m", "already converted"),
        ("s * (1 + a / 1000000)", "25 ppm", "1000 m", "already converted"),
        ("s * (1 + 1e-6 * a)", "25 ppm", "1000 m", "already converted"),
        ("s * sin(a)", 1.25, 84.3, ""),
        ("s * sin(a)", "1.25 rad", "84.3 m", ""),
        ("s * sin(a * pi / 200)", 78.4, "84.3 m", ""),
        ("s * (1 + a / 1000000)", 25, "1000 m", ""),
        ("s * (a / 1 %) * 0.01", "60 %", "100 m", ""),
        ("s * a / 2", "1 gon", "100 m", ""),
    ],
)
def test_unit_slips_get_a_warning(formula, a, s, words):
    warnings = run(formula, 1000, a=a, s=s).warnings
    assert any(words in warning for warning in warnings) if words else not warnings


@pytest.mark.parametrize(
    ("text", "hint"), [("78.4 grad", "gon for 400"), ("30-15-00", "67°39'"), ("12 30 15", "67°39'")]
)
def test_other_ways_to_write_an_angle_get_the_right_hint(text, hint):
    with pytest.raises(tribrach.StudyError, match=hint):
        tribrach.formula({"y": "a"}, {"a": text})


def test_the_plain_answer_says_give_or_take_only_of_a_centred_interval():
    study = tribrach.formula({"y": "x", "square": "(x - 5 m)^2"}, {"x": {"value": "5 m", "sigma": "10 mm"}})
    result = study.replace({"labels.y": "length of the wall"}).run(200_000)
    assert plain_answer(result, "y", 0) == "Length of the wall: 5.000 m, give or take 20 mm with 95 % probability."
    assert "with 95 % probability between 0.00000 and 0.00050" in plain_answer(result, "square", 0)  # χ²: 5.02 σ²
    assert without_trials(study, None).startswith("y: σ = 10 mm by the textbook formula")


@pytest.mark.parametrize(
    ("per", "name", "said"),
    [("epoch", "h_mean", True), ("epoch", "w", False), ("epoch", "h", False), ("series", "h_mean", False)],
)
def test_averaging_is_pointed_out_only_where_it_shrinks_a_systematic_error(per, name, said):
    changes = {f"inputs.{own}.systematic.per": per for own in ("constant", "index", "step")}
    assert bool(averaging(tribrach.load("bridge-scan").replace(changes).run(200), name)) == said


def test_a_network_leads_with_its_tie_or_else_its_least_certain_point():
    study = tribrach.load("local-tie").replace({"view": None, "labels": None})
    result = study.run(64)
    assert plain_answer(result, result.leading, 0).startswith("Distance from 11 to 180: ")
    result = study.replace({"ties": None}).run(64)
    variances = Counter()
    for name, entry in result.outputs.items():
        variances[name.partition(".")[0]] += entry["vpl1"]["sigma"] ** 2
    assert result.leading.partition(".")[0] == variances.most_common(1)[0][0]
