import csv
import io
import json
import math
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import tribrach
from tribrach import StudyError
from tribrach._cli import main
from tribrach.engine.studies.loading import example_names
from tribrach.engine.studies.sweeps.axes import changes_at, read_axes, read_pairs
from tribrach.engine.studies.sweeps.variables import suggestions

Z95 = stats.norm.ppf(0.975)


@pytest.fixture(scope="module")
def total():
    inputs = {
        "a": {"value": "1 m", "sigma": "3 mm"},
        "b": {"value": "2 m", "sigma": "4 mm"},
        "c": {"value": "0 m", "systematic": {"radius": "10 mm", "core": "2 mm"}},
    }
    return tribrach.formula({"y": {"formula": "a + b + c", "unit": "mm"}}, inputs)


def test_sigma_against_a_correlation_that_the_study_lacks(total):
    plain = total.replace({"inputs.c": "0 m"})
    table = tribrach.sweep(plain, {"a.sigma": "1mm:10cm:5:log", "rho(a,b)": "-0.8:0.8:3"}).table
    sigma, rho = table["a.sigma [mm]"], table["rho(a,b)"]
    assert sigma.tolist() == pytest.approx(np.repeat(np.geomspace(1, 100, 5), 3))
    assert rho.tolist() == [-0.8, 0, 0.8] * 5
    exact = np.sqrt(sigma**2 + 16 + 8 * rho * sigma)
    np.testing.assert_allclose(table.vpl1_sigma, exact, rtol=1e-12)
    np.testing.assert_allclose(table.vpl1_high, 3000 + Z95 * exact, rtol=1e-12)
    assert (abs(table.mc_sigma - exact) < 4 * table.mc_sigma_error).all()
    assert "fails" not in set(table.verdict)


def test_all_points_share_their_draws(total):
    sweep = tribrach.sweep(total.replace({"inputs.c": "0 m"}), {"sigma_scale": "1:1000:40:log"}, trials=1000)
    per_factor = sweep.grid("y", "mc_sigma") / sweep.axes[0].values
    assert np.ptp(per_factor) < 1e-9  # independent draws would scatter by 0.1


@pytest.mark.parametrize(
    ("example", "key", "values", "full"),
    [
        ("scanner-height", "z.distribution", ["normal", "rectangular"], "inputs.z.distribution"),
        ("scanner-height", "z.radius", ["0 mgon", "30 mgon"], "inputs.z.systematic.radius"),
        ("resection", "beta", ["51 gon", "50.01 gon"], "inputs.beta.value"),
        ("bridge-scan", "epochs", [2, 9], "inputs.*.epochs"),
        ("similarity", "source.sigma", ["1 mm", "20 mm"], "source.sigma"),
        ("line-fit", "method", ["wtls", "l1"], "method"),
        ("local-tie", "scale", ["0 ppm", "5 ppm"], "effects.scale.sigma"),
    ],
)
def test_a_point_has_the_digits_of_a_run_by_itself(example, key, values, full):
    study = tribrach.load(example)
    rows = tribrach.sweep(study, {key: values}, trials=640, seed=7).to_dict()["rows"]
    for k, value in enumerate(values):
        outputs = study.replace({full: value}).run(640, 7).outputs
        for row, (name, entry) in zip(rows[k * len(outputs) :], outputs.items(), strict=False):
            assert (row["output"], row["unit"], row["value"]) == (name, entry["unit"], entry["value"])
            assert [row["mc_sigma"], row["mc_low"], row["mc_high"]] == [entry["mc"]["sigma"], *entry["mc"]["interval"]]
            for method in ("classical", "vpl1", "vpl2", "gum2"):
                assert row.get(f"{method}_sigma") == entry.get(method, {}).get("sigma")
            if "fuzzy" in entry:
                assert [row["fuzzy_low"], row["fuzzy_high"]] == pytest.approx(entry["fuzzy"][0]["interval"], rel=1e-14)


@pytest.mark.parametrize("first", [True, False])
def test_alpha_may_be_either_axis_and_take_any_value(total, first):
    vary = {"alpha": [0.25, 1, 0], "c.radius": ["10 mm", "20 mm"]}
    table = tribrach.sweep(total, vary if first else dict(reversed(vary.items())), trials=400_000).table
    radius = 2 + (1 - table.alpha) * (table["c.radius [mm]"] - 2)
    assert table.columns[0 if first else 1] == "alpha"
    np.testing.assert_allclose(table.fuzzy_high - 3000, 5 * Z95 + radius, atol=0.08)
    assert np.ptp(table.fuzzy_high - radius) < 1e-9


def test_the_mean_of_a_series_improves_with_the_root_of_the_epochs():
    study = tribrach.formula({"m": "mean(x)"}, {"x": {"value": 0, "sigma": 1, "epochs": 3}})
    table = tribrach.sweep(study, {"epochs": "1:30:12:log"}, trials=1000).table
    assert table.epochs.tolist() == [1, 2, 3, 5, 6, 9, 12, 16, 22, 30]  # rounded, and none twice
    np.testing.assert_allclose(table.vpl1_sigma, table.epochs**-0.5)


def test_run_settings_and_scenarios_can_be_swept(total):
    table = tribrach.sweep(total, {"coverage": [0.5, 0.99], "trials": [100, 10_000]}, trials=500).table
    np.testing.assert_allclose((table.vpl1_high - 3000) / table.vpl1_sigma, stats.norm.ppf(0.5 + table.coverage / 2))
    assert table.mc_sigma_error[0] > 7 * table.mc_sigma_error[1]
    # The scenario sets sigma_scale too, and the other axis holds over it wherever it stands.
    vary = {"sigma_scale": [1, 2], "scenario": "Variant 1,Variant 12"}
    sigmas = tribrach.sweep(tribrach.load("trig-levelling"), vary, trials=100).grid("h", "vpl1_sigma")
    np.testing.assert_allclose(sigmas / sigmas[0, 0], [[1, 1], [2, 2]])


def test_a_point_without_a_result_is_a_gap_with_its_cause(total):
    sweep = tribrach.sweep(total, {"a.sigma": "-2:2mm:5"}, trials=1000)
    assert np.isnan(sweep.grid("y", "mc_sigma")).tolist() == [True, True, False, False, False]
    of_the_law, warning = sweep.warnings
    assert "first-order law fails" in of_the_law  # the bounded error rules, and is not normal
    assert "a.sigma = -2 mm, and likewise at 1 more" in warning
    assert "must not be negative" in warning
    assert json.loads(json.dumps(sweep.to_dict(), allow_nan=False))["rows"][0]["mc_sigma"] is None


def test_outputs_may_differ_between_points():
    study = tribrach.fit("polynomial", [0, 1, 2, 3, 4], [1, 3, 5, 7, 9], sigma_target=0.1)
    sweep = tribrach.sweep(study, {"degree": [1, 2]}, trials=100)
    np.testing.assert_allclose(sweep.grid("b1", "value"), [2, 2])
    np.testing.assert_allclose(sweep.grid("b2", "value"), [math.nan, 0], atol=1e-12)


@pytest.mark.parametrize(
    ("text", "values", "unit"),
    [
        ("1:5mm:3", (1, 3, 5), "mm"),
        ("0:1 cm:2", (0, 1), "cm"),
        ("500mm:0,001km:2", (500, 1000), "mm"),
        ("−1 m : 1 m : 3", (-1, 0, 1), "m"),
        ("8m:1m:4:log", (8, 4, 2, 1), "m"),
        ("1,5 mm;2 cm", (1.5, 20), "mm"),
        ("5000000.0001m:5000000.0003m:3", (5000000.0001, 5000000.0002, 5000000.0003), "m"),
        ("1 mm + 1 ppm, 2 mm + 2 ppm", ("1 mm + 1 ppm", "2 mm + 2 ppm"), ""),
    ],
)
def test_values_as_people_write_them(total, text, values, unit):
    (axis,) = read_axes(total, {"a": text})[1]
    assert (axis.values, axis.unit) == (values, unit)
    assert len({axis.written(k) for k in range(len(values))}) == len(values)


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ({}, "one or two"),
        ({"a": "1m:2m:2", "b": "1m:2m:2", "c": "1m:2m:2"}, "one or two"),
        ({"aa.sigma": "1mm:2mm:2"}, "Did you mean 'a'"),
        ({"a.sgima": "1mm:2mm:2"}, "Did you mean 'sigma'"),
        ({"a.sigma": "1:2:2"}, "needs a unit"),
        ({"a.sigma": "1mm:2gon:2"}, "not a length"),
        ({"a.sigma": "1mm:2:2"}, "not a length"),
        ({"a.sigma": "1mm:2mm"}, "START:STOP:COUNT"),
        ({"a.sigma": "1mm:2mm:1"}, "COUNT: must lie between 2"),
        ({"a.sigma": "1mm:1mm:3"}, "must differ"),
        ({"a.sigma": "0mm:2mm:3:log"}, "above zero"),
        ({"a.sigma": "1mm:2mm:3:lgo"}, "Did you mean 'log'"),
        ({"a.sigma": ["1 mm", "0.1 cm"]}, "given twice"),
        ({"a.sigma": [math.nan]}, "finite"),
        ({"a.sigma": 3}, "list of values"),
        ({"a.sigma": iter(int, 1)}, "100,000 values"),
        ({"a.sigma": "1mm:2mm:2", "inputs.*.sigma": "1mm:2mm:2"}, "varied twice"),
        ({"a": "1m:2m:1000", "b": "1m:2m:1000"}, "1,000,000 points"),
        ({"alpha": "0:2:3"}, "from 0 to 1"),
        ({"title": "a,b"}, "changes no result"),
        ({"rho": "0:0.5:2"}, "no entry has 'rho'"),
        ({"epochs": "1:5:2"}, "no entry has 'epochs'"),
    ],
)
def test_mistakes_name_their_cause(total, vary, message):
    with pytest.raises(StudyError, match=message):
        tribrach.sweep(total, vary, trials=100)


def test_alpha_is_not_guessed():
    with pytest.raises(StudyError, match=r"'alpha\.value' or 'fuzzy\.alpha'"):
        tribrach.sweep(tribrach.load("resection"), {"alpha": "0:1:3"})
    with pytest.raises(StudyError, match="has none"):
        tribrach.sweep(tribrach.load("azimuth"), {"alpha": "0:1:3"})


WORDS = ["a", "c", "sigma", "radius", "inputs", "run", "fuzzy", "alpha", "*", "1", "rho(a,b)", "outputs", "y", "", "+"]
PIECES = ["1", "0", "-2", "2mm", "1e99", "3", "log", "normal", "true", "°", "0,5", " ", "auto"]


@settings(max_examples=300, deadline=None, derandomize=True)
@given(
    st.lists(st.sampled_from(WORDS), min_size=1, max_size=3),
    st.lists(st.sampled_from(PIECES), min_size=1, max_size=4),
    st.sampled_from(":,;"),
)
def test_any_text_gives_a_sweep_or_a_clear_mistake(total, key, values, separator):
    try:
        sweep = tribrach.sweep(total, {".".join(key): separator.join(values)}, trials=64)
    except StudyError:
        return
    assert len(json.loads(json.dumps(sweep.to_dict(), allow_nan=False))["rows"]) == sweep.shape[0]
    assert repr(sweep)
    assert read_axes(total, read_pairs([sweep.axes[0].pair]))[1][0].values == sweep.axes[0].values


@pytest.mark.parametrize("example", example_names())
def test_every_suggested_grid_starts_and_ends_on_a_valid_study(example):
    study = tribrach.load(example)
    for key, values in suggestions(study).items():
        swept, (axis,) = read_axes(study, {key: values})
        if key not in ("alpha", "fuzzy.alpha") and not key.startswith("rho"):  # correlations may contradict each other
            assert all(swept.replace(changes_at(swept, [(axis, k)])).model for k in (0, -1))


def test_progress_rises_and_an_exception_in_it_stops_the_work(total):
    seen = []
    tribrach.sweep(total, {"a.sigma": "1mm:2mm:40"}, trials=100, progress=seen.append)
    assert len(seen) > 40
    assert np.diff(seen).min() > -1e-12
    assert seen[-1] == pytest.approx(1)

    def stop(done):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        tribrach.sweep(total, {"a.sigma": "1mm:2mm:1000"}, trials=10**9, progress=stop)


def test_the_contour_lies_where_the_closed_form_puts_it():
    """exp(x) has the σ √(v·(v − 1))·exp(x), with v = exp(σ²), and the first-order law gives σ·exp(x)."""
    from scipy.optimize import brentq

    from tribrach.dashboard.plots.common.sweep import contours

    study = tribrach.formula({"y": "exp(k * x)"}, {"x": {"value": 0, "sigma": 1}, "k": 1})
    sweep = tribrach.sweep(study, {"x.sigma": "0.03:0.5:12:log", "k": [2, 0.5, 1]}, trials=2_000_000)
    limit = brentq(lambda s: s / math.sqrt(math.exp(s**2) * math.expm1(s**2)) - 0.99, 0.01, 1)
    (line,) = contours(sweep, np.log(abs(sweep.grid("y", "sigma_gap"))), math.log(0.01))
    on_grid = line[np.isin(line[:, 1].round(9), [0.5, 1, 2])]
    assert len(on_grid) == 3
    np.testing.assert_allclose(on_grid.prod(axis=1), limit, rtol=0.1)  # Monte Carlo's σ is itself off by up to 0.15 %


def test_command_line(monkeypatch, capsys, tmp_path):
    def run(*words):
        monkeypatch.setattr(sys, "argv", ["tribrach", "sweep", *map(str, words)])
        return main(), *capsys.readouterr()

    words = ["distance", "--vary", "xB.sigma+yB.sigma=1m:100m:3:log", "--vary=rho=0,0.5", "--trials", "2000"]
    status, out, _ = run(*words, "--json", "--csv", tmp_path / "d.csv")
    rows = json.loads(out)["rows"]
    written = list(csv.DictReader(io.StringIO((tmp_path / "d.csv").read_text("utf-8-sig"))))
    assert (status, len(rows)) == (0, 6)
    assert [float(row["mc_sigma"]) for row in written] == [row["mc_sigma"] for row in rows]
    assert rows[1]["vpl1_sigma"] == pytest.approx(math.sqrt(1.5 * 1.0001))
    assert "3 × 2 points, 2,000 trials each" in run(*words)[1]

    for extra, message in (
        (["distance"], "say what to vary"),
        (["distance", "--vary", "rho"], "KEY=START:STOP:COUNT"),
        ([*words, "--output", "D"], "--output: unknown output 'D'"),
        ([*words, "--csv", tmp_path / "no" / "d.csv"], "no such folder"),
        ([*words, "--coverage", "95"], "--coverage"),
    ):
        status, out, error = run(*extra)
        assert (status, out) == (2, "")
        assert message in error


def test_a_sweep_gives_the_chance_of_keeping_the_limits():
    sag = {"value": "7.5 mm", "sigma": "1 mm", "systematic": {"radius": "1.5 mm"}}
    study = tribrach.formula({"sag": "d", "free": "2 * d"}, {"d": sag}).replace({"limits.sag.upper": "10 mm"})
    found = tribrach.sweep(study, {"limits.sag.upper": ["10 mm", "20 mm"], "alpha": [0, 1]}, trials=4000)
    assert found.grid("sag", "conformance").tolist() == [["undecided", "conforms"], ["conforms", "conforms"]]
    assert found.grid("sag", "chance_low")[0] == pytest.approx(stats.norm.cdf([1, 2.5]), abs=0.02)
    assert [found.rounded(name).header[-1] for name in ("sag", "free")] == ["limits", "first order"]
    assert found.to_dict()["rows"][1]["chance_low"] is None
