"""Inputs from samples, from files and from SciPy's distributions."""

import tomllib

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tribrach
from tests.shorthand import close, normal, output, refusal, run, study, warned, within


def in_folder(folder, contents, **entry):
    (folder / "a.csv").write_text(contents, "utf-8")
    return tribrach.Study({"inputs": {"x": entry}, "outputs": {"y": "x"}}, folder)


def test_samples_are_drawn_as_they_are_distributed():
    samples = np.random.default_rng(1).gamma(2, 3, 2000)
    result = run("x", trials=200_000, x={"samples": samples, "unit": "mm"}, unit="mm")
    found = result.outputs["y"]
    assert (found["value"], found["vpl1"]["sigma"]) == close((samples.mean(), samples.std()))
    assert stats.ks_2samp(result.samples("y"), samples).statistic < 0.005
    assert found["verdict"]["cause"] == "shape"
    assert not warned(result, "too few")


def test_a_few_samples_keep_their_chances_and_get_a_warning():
    result = run("x", trials=100_000, x={"samples": [0, 0, 0, 1]})
    assert result.outputs["y"]["mc"]["mean"] == within(0.25, 0.005)
    assert result.outputs["y"]["mc"]["interval"] == within([0, 1], 1e-6)
    assert warned(result, "too few to show the tails")
    assert output("x", x={"samples": ["399.999 gon", "0.003 gon"]}, unit="gon")["vpl1"]["sigma"] == close(0.002, 1e-9)


def test_samples_take_a_correlation_and_the_factor_on_all_sigmas():
    x = {"samples": np.random.default_rng(2).exponential(1, 500)}
    both = tribrach.formula({"x": "x", "z": "z"}, {"x": x, "z": normal(0, 1)}, correlations={("x", "z"): 0.6})
    result = both.replace({"sigma_scale": 2}).run(100_000)
    assert np.corrcoef(result.samples("x"), result.samples("z"))[0, 1] == within(0.6, 0.01)
    assert result.outputs["x"]["mc"]["sigma"] == close(2 * x["samples"].std(), 0.02)


@pytest.mark.parametrize(
    "frozen", [stats.gamma(0.5, 3), stats.triang(0.2), stats.beta(0.5, 2), stats.t(3, 1e6, 1e-3), stats.weibull_min(5)]
)
def test_a_scipy_distribution_keeps_its_quantiles_in_a_saved_study(frozen):
    first = study("x", x={"distribution": frozen, "unit": "mm"}, unit="mm")
    saved = tribrach.Study(tomllib.loads(first.to_toml()), None)
    found, scores = saved.run(64).outputs["y"], np.linspace(-8, 8, 8193)
    assert (found["value"], found["vpl1"]["sigma"]) == close((frozen.mean(), frozen.std()))
    drawn = frozen.mean() + frozen.std() * saved.model.errors.sources[0].shape.table
    assert frozen.cdf(drawn) == within(stats.norm.cdf(scores), 1e-4)
    assert found == first.run(64).outputs["y"]


def test_a_distribution_replaces_an_inputs_value_and_sigma():
    changed = study("x", x=normal("25 m", "3 mm")).replace({"inputs.x.distribution": stats.uniform(24, 4)})
    assert changed.run(10_000).outputs["y"]["mc"]["interval"] == within([24.1, 27.9], 0.03)
    assert changed.replace({"inputs.x.samples": [1, 3]}).outputs["y"].value == 2
    assert (
        output("mean(x)", x={"distribution": stats.norm(0, 2), "epochs": 4, "autocorrelation": 1})["vpl1"]["sigma"] == 2
    )


def test_a_distribution_without_a_sigma_says_so():
    x = {"distribution": stats.cauchy(5, 2)}
    result = run("x", trials=200_000, x=x)
    assert result.outputs["y"]["value"] == 5
    assert result.outputs["y"]["mc"]["interval"] == close(stats.cauchy(5, 2).interval(0.95), 0.05)
    assert warned(result, "no finite sigma")
    assert "no correlation" in refusal(study, "x + z", x=x, z=normal(0, 1), correlations={("x", "z"): 0.2})


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ({"samples": [1.0]}, "inputs.x: samples: expected 2 to"),
        ({"samples": [[1, 2], [3, 4]]}, "entry 1"),
        ({"samples": [1, 2], "sigma": 1}, "leave out sigma"),
        ({"distribution": stats.norm(), "value": 1}, "leave out value"),
        ({"distribution": stats.poisson(3)}, "discrete"),
        ({"distribution": stats.gamma}, "one number for each parameter"),
        ({"distribution": stats.norm([1, 2])}, "one number for each parameter"),
        ({"distribution": stats.norm(0, -1)}, "not valid"),
        ({"distribution": {"quantiles": list(range(257, 0, -1))}}, "must ascend"),
        ({"value": 1, "unit": "m"}, "as in '25 m'"),
        ({"samples": "nowhere.csv"}, "nowhere.csv: cannot read the file"),
    ],
)
def test_a_mistake_gets_its_cause(entry, words):
    assert words in refusal(study, "x", x=entry)


@pytest.mark.parametrize(
    ("contents", "more"),
    [
        ("d [mm]\n1.5\n2.5\n5\n", {}),
        ("Delays of May\n\nd (mm)\r\n1,5\r\n2,5\r\n5\r\n", {}),
        ("1.5 mm\n0.25 cm\n5 mm\n", {}),
        ("1.5\n2.5\n5\n", {"unit": "mm"}),
        ("n;d [mm]\n1;1,5\n2;2,5\n3;5\n", {"column": "d"}),
    ],
)
def test_a_file_becomes_part_of_the_study(tmp_path, contents, more):
    for key in ("samples", "values"):
        saved = tribrach.Study(tomllib.loads(in_folder(tmp_path, contents, **{key: "a.csv"}, **more).to_toml()), None)
        entry = saved.spec["inputs"]["x"]
        assert (entry[key], entry["unit"]) == (close([1.5, 2.5, 5]), "mm")
        assert saved.run(64).to_dict()["account"][0]["rows"] == 3


@pytest.mark.parametrize(
    ("contents", "entry", "words"),
    [
        ("n,d\n1,2\n2,3\n", {"samples": "a.csv"}, 'column = "d"'),
        ("n,d\n1,2\n2,3\n", {"values": "a.csv", "column": "e"}, "no column 'e'"),
        ("n,d\n1,2\n2,\n3,4\n", {"values": "a.csv", "column": "d"}, "line 3, column 'd': the cell is empty"),
        ("d\n1\n2x5\n3\n4\n", {"values": "a.csv"}, "line 3"),
        ("d\n1\nn/a\n3\n4\n", {"values": "a.csv"}, "line 3"),
        ("d\n1\n2\n\n3\n4\n", {"values": "a.csv"}, "line 4: it is empty"),
        ("1,5\n2,5\n3,25\n", {"values": "a.csv"}, "decimal comma"),
        ("d [mm]\n1\n2\n", {"samples": "a.csv", "unit": "m"}, "the column is in mm"),
        ("d [mm]\n1\n2 s\n", {"samples": "a.csv"}, "line 3"),
    ],
)
def test_a_bad_file_gets_the_place_and_the_cause(tmp_path, contents, entry, words):
    assert words in refusal(in_folder, tmp_path, contents, **entry)


def test_an_empty_sample_is_named_and_an_upload_may_name_no_file(tmp_path):
    assert warned(in_folder(tmp_path, "n,d\n1,2\n2,\n3,4\n", samples="a.csv", column="d").run(64), "left out: line 3")
    assert "may not name files" in refusal(tribrach.Study, {"inputs": {"x": {"samples": "a.csv"}}}, None)


@pytest.mark.parametrize(
    ("contents", "line"),
    [
        ("h\nNaN\n1\n2\n", 2),
        ("#N/A\n1\n2\n", 1),
        ('h\n""\n1\n2\n', 2),
        ("h\n1\n2\ninf\n", 4),
        ("t,h\nA,n/a\nB,1\nC,2\n", 2),
    ],
)
def test_a_series_does_not_lose_a_missing_first_or_last_epoch(tmp_path, contents, line):
    assert f"line {line}" in refusal(in_folder, tmp_path, contents, values="a.csv", sigma=1)


def test_samples_pass_over_a_time_without_a_reading_and_take_decimal_commas_before_a_unit(tmp_path):
    for contents in ("t,h [mm]\n10:00,1.5\n10:01,\n10:02,2.5\n", "h\n1,5 mm\n2,5 mm\n"):
        assert in_folder(tmp_path, contents, samples="a.csv").to_dict()["inputs"]["x"]["samples"] == [1.5, 2.5]


@pytest.mark.parametrize("contents", ["d\n1 µm\n2 µm\n", "d;unit\n1;µm\n0.002;mm\n"])
def test_a_unit_beside_the_numbers_is_taken(tmp_path, contents):
    entry = in_folder(tmp_path, contents, samples="a.csv").to_dict()["inputs"]["x"]
    assert (entry["samples"], entry["unit"]) == (close([1, 2]), "µm")


@pytest.mark.parametrize("first", [None, "about 1.5"])
def test_a_workbook_whose_first_number_is_lost_gets_a_warning(tmp_path, first):
    pd.DataFrame({"h": [first, 2.5, 3.5]}).to_excel(tmp_path / "a.xlsx", index=False)
    assert warned(in_folder(tmp_path, "", values="a.xlsx", sigma=1).run(64), "from row 3 on")
