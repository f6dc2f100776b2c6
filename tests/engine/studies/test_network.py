"""Whole runs: closed forms for the influences, the three methods side by side, the example and the command line."""

import json
import math
import sys
from collections import Counter

import numpy as np
import pytest

import tribrach
from tests.engine.models.network.nets import LOCAL_TIE, spec, two_distances
from tests.engine.models.network.oracle import gama
from tests.engine.readers.test_network_tables import BOOK, POINTS
from tribrach import Study, StudyError
from tribrach._cli import main
from tribrach.data.make_local_tie import local_tie
from tribrach.engine.results.network.tables import shares

# P lies 1000 m north of A, level with it. Its orientation comes from an azimuth.
POLAR = gama("""<point id="A" x="0" y="0" z="0" fix="xyz"/><point id="P" adj="xyz"/>
<obs from="A"><azimuth to="P" val="0" stdev="1"/><z-angle to="P" val="100" stdev="1"/>
<s-distance to="P" val="1000" stdev="1"/></obs>""")
QUIET = {group: {"enabled": False} for group in ("azimuths", "zenith_angles", "distances")}


@pytest.mark.parametrize(
    ("name", "effect", "millimetres"),
    [
        ("pillar", {"sigma": "1 mm"}, [2**0.5, 2**0.5, 0]),
        ("pillar", {"sigma": "1 mm", "per": "network"}, [0, 0, 0]),
        ("centring", {"distribution": "rectangular", "half_width": "3 mm", "polar": True}, [3**0.5, 3**0.5, 0]),
        ("target_centre", {"sigma": "1 mm"}, [1, 1, 1]),
        ("instrument_height", {"distribution": "triangular", "half_width": "6 mm"}, [0, 0, 6**0.5]),
        ("target_height", {"systematic": {"radius": "3 mm", "core": "3 mm"}}, [0, 0, 3**0.5]),
        ("additive_constant", {"sigma": "0.2 mm"}, [0.2, 0, 0]),
        ("scale", {"sigma": "0.8 ppm"}, [0.8, 0, 0]),
        ("temperature", {"sigma": "1 K"}, [1.0, 0, 0]),
        ("pressure", {"sigma": "10 mbar"}, [2.80, 0, 0]),
    ],
)
def test_each_influence_alone_on_a_polar_point(name, effect, millimetres):
    outputs = Study(spec(POLAR, effects={name: effect}, type_a=QUIET)).run(40_000).outputs.values()
    for method in ("vpl1", "mc"):
        assert [1e3 * output[method]["sigma"] for output in outputs] == pytest.approx(millimetres, rel=0.018, abs=1e-4)
    assert next(iter(outputs))["classical"]["sigma"] == pytest.approx(1e-3)


@pytest.mark.parametrize(("per", "along", "across"), [("network", 25, 25 + 200), ("observation", 125, 125)])
def test_a_shared_constant_moves_a_point_along_the_bisector_alone(per, along, across):
    effects = {"additive_constant": {"sigma": "10 mm", "per": per}}
    result = Study(spec(two_distances(), effects=effects)).run(100_000)
    for method, tolerance in (("vpl1", 1e-6), ("mc", 0.012)):
        found = [1e3 * result.outputs[name][method]["sigma"] for name in ("P.x", "P.y")]
        assert found == pytest.approx([along**0.5, across**0.5], rel=tolerance)
    assert shares(result, [1]) == pytest.approx({"distances": 25 / across, "additive_constant": 1 - 25 / across})
    if per == "network":
        ellipses = {method: own["ellipse"] for method, own in result.to_dict()["points"]["P"].items()}
        assert ellipses["classical"]["major"] == pytest.approx(0.005)
        assert ellipses["vpl1"] == pytest.approx({"major": 0.015, "minor": 0.005, "angle": 100})
        assert ellipses["mc"] == pytest.approx(ellipses["vpl1"], rel=0.012)


@pytest.mark.parametrize(("per", "x_range"), [("network", 0.0), ("observation", 2 * 70.710678119 / 50)])
def test_fuzzy_ranges_are_those_of_the_exact_intersection(per, x_range):
    effects = {"additive_constant": {"systematic": {"radius": "1 m"}, "per": per}}
    outputs = Study(spec(two_distances(), effects=effects)).run(2000).outputs
    assert np.ptp(outputs["P.x"]["fuzzy"][0]["range"]) == pytest.approx(x_range, abs=1e-7)
    for cut in outputs["P.y"]["fuzzy"]:
        expected = [math.sqrt((70.710678119 + side * (1 - cut["alpha"])) ** 2 - 50**2) for side in (-1, 1)]
        assert cut["range"] == pytest.approx(expected, abs=1e-7)


@pytest.fixture(scope="module")
def example():
    return tribrach.load("local-tie").run(40_000)


def test_the_example_has_the_size_of_the_papers_network_and_comes_from_its_script(example):
    assert local_tie() == LOCAL_TIE
    kinds = Counter(r["kind"] for r in example.to_dict()["adjustment"]["residuals"])
    expected = dict.fromkeys(("direction", "zenith_angle", "slope_distance"), 149)
    assert kinds == expected | dict.fromkeys(("dx", "dy", "dz"), 48) | {"height_difference": 43}
    assert len(example.to_dict()["points"]) == 31
    assert not example.warnings


def test_the_methods_agree_on_the_example(example):
    for output in example.outputs.values():
        assert output["mc"]["sigma"] == pytest.approx(output["vpl1"]["sigma"], rel=0.015)
        assert output["classical"]["sigma"] < output["vpl1"]["sigma"]
        assert sum(line["share"] for line in output["vpl1"]["budget"]) == pytest.approx(1)
        assert output["normality"]["sample_size"] == 1000


def test_the_scenarios_change_the_tie_as_their_names_say(example):
    ties = [example.study.scenario(name).run(256).outputs["11->180.distance"] for name in example.study.scenarios]
    paper, instrument, calibration, tripods, bounded = (tie["vpl1"]["sigma"] for tie in ties)
    assert calibration < instrument < paper < tripods
    (constant,) = (line["sigma"] for line in ties[0]["vpl1"]["budget"] if line["name"] == "additive_constant")
    assert np.ptp(ties[-1]["fuzzy"][0]["range"]) == pytest.approx(2 * 0.5 * constant / 0.2, rel=1e-3)
    assert bounded == pytest.approx(paper, rel=0.02)  # a triangle of ±0.5 mm has a sigma of 0.204 mm


def test_without_influences_the_first_order_law_is_the_classical_result():
    result = tribrach.load("local-tie").replace({"effects": None}).run(1000)
    for output in result.outputs.values():
        assert output["vpl1"]["sigma"] == pytest.approx(output["classical"]["sigma"], rel=1e-8)


def test_ties_and_ellipsoids_are_those_of_the_trials(example):
    start, end = (np.array([example.samples(f"{name}.{axis}") for axis in "xyz"]) for name in ("11", "180"))
    np.testing.assert_allclose(example.samples("11->180.dy"), (end - start)[1], rtol=0, atol=1e-11)
    np.testing.assert_allclose(example.samples("11->180.distance"), np.linalg.norm(end - start, axis=0), rtol=1e-13)
    ellipsoid = example.to_dict()["points"]["180"]["mc"]["ellipsoid"]
    along = np.cov(np.array(ellipsoid["directions"]) @ end)
    np.testing.assert_allclose(along, np.diag(np.square(ellipsoid["axes"])), atol=1e-14)


def test_a_saved_study_holds_its_network(example, tmp_path):
    example.study.save(tmp_path / "saved.toml")
    assert tribrach.load(tmp_path / "saved.toml").run(256, threads=1).to_dict() == example.study.run(256).to_dict()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"effects": {"centering": {"sigma": "1 mm"}}}, "effects: unknown key 'centering'. Did you mean 'centring'"),
        ({"effects": {"scale": {"sigma": "1 mm"}}}, "effects: scale: sigma: the unit does not fit"),
        ({"effects": {"scale": {"sigma": "1 ppm", "per": "day"}}}, "effects: scale: per: unknown way"),
        ({"effects": {"scale": {"per": "setup"}}}, "effects: scale: it needs a sigma"),
        ({"effects": {"scale": {"sigma": "1 ppm", "polar": True}}}, "polar belongs to"),
        ({"effects": {"temperature": {"sigma": "500 K"}}}, "effects: temperature: .*at most"),
        ({"type_a": {"distances": {"factor": 0}}}, "type_a: distances: factor: must lie between"),
        ({"atmosphere": {"temperature": "15 K"}}, "atmosphere: temperature: must lie between"),
        ({"ties": [["A", "Q"]]}, "ties: 'Q' is not a point"),
        ({"ties": ["A", "P"]}, "ties: expected a list of pairs"),
        ({"network": "/some/file.gkf"}, "network: this study may not name files"),
        ({"axes": "en"}, "axes: this belongs to tables"),
    ],
)
def test_mistakes_name_their_key(keys, message):
    with pytest.raises(StudyError, match=message):
        Study(spec(two_distances(), **keys), None)


def test_an_influence_that_reaches_nothing_is_named():
    result = Study(spec(two_distances(), effects={"target_height": {"sigma": "1 mm"}})).run(1000)
    assert "No observation of this network is subject to: target_height." in result.warnings


def test_a_better_instrument_fails_the_global_test_and_says_why():
    result = tribrach.load("local-tie").replace({"type_a.distances.factor": 0.25}).run(1000)
    assert "The global test fails" in result.warnings[0]
    assert any(warning.startswith("The sigmas were scaled") for warning in result.warnings)


def test_hopeless_trials_are_counted_as_failed():
    result = tribrach.load("local-tie").replace({"effects": None, "sigma_scale": 1e6}).run(64)
    assert result.to_dict()["failed"] > 32


@pytest.fixture
def adjust(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    effects = 'format = 1\n[effects]\nadditive_constant = { sigma = "10 mm" }\n'
    files = {"net.gkf": two_distances(), "bad.gkf": two_distances(value=40), "points.csv": POINTS, "book.csv": BOOK}
    for name, text in (files | {"effects.toml": effects, "bad.toml": effects.replace("10 mm", "10")}).items():
        (tmp_path / name).write_text(text)

    def run(line):
        monkeypatch.setattr(sys, "argv", ["tribrach", "adjust", *line.split(), "--trials", "1000"])
        return main(), *capsys.readouterr()

    return run


def test_the_command_with_effects_and_a_tie(adjust):
    status, out, _ = adjust("net.gkf --effects effects.toml --tie A P --json")
    assert status == 0
    assert json.loads(out)["outputs"]["A->P.distance"]["vpl1"]["sigma"] == pytest.approx(math.hypot(0.005, 0.01))


def test_the_command_prints_the_adjustment(adjust):
    status, out, _ = adjust("points.csv book.csv --axes ne --effects effects.toml")
    assert status == 0
    for words in ("7 degrees of freedom", "Global test", "ellipses", "zenith angle A – P", "additive constant"):
        assert words in out


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("bad.gkf", "bad.gkf: line 7: the adjustment does not converge"),
        ("none.gkf", "none.gkf: cannot read the file"),
        ("net.gkf --effects bad.toml", "bad.toml: effects: additive_constant: sigma: '10' needs a unit"),
        ("points.csv", "points.csv: tables come in pairs"),
        ("book.csv points.csv", "points.csv: this looks like the table of points"),
    ],
)
def test_the_command_names_the_file(adjust, line, message):
    status, out, error = adjust(line)
    assert (status, out) == (2, "")
    assert error.startswith(f"tribrach: {message}")


def ring(sigma):
    """Eight points that are known to 10 mm, with exact distances from their centre and an unknown radius."""
    turns = np.arange(8) * 0.29
    points = [
        {"name": f"P{k}", "x": 12 * np.cos(t), "y": 12 * np.sin(t), "sigma": "10 mm"} for k, t in enumerate(turns)
    ]
    sights = [{"from": "C", "to": f"P{k}", "distance": 12, "sigma": sigma} for k in range(8)]
    design = np.column_stack([np.cos(turns), np.sin(turns), np.ones(8)])
    study = tribrach.network([*points, {"name": "C", "x": 0, "y": 0}], sights).replace(
        {"estimate": ["additive_constant"]}
    )
    return study, 0.01 * np.sqrt(np.linalg.inv(design.T @ design).diagonal())


@pytest.mark.parametrize("sigma", ["0.01 mm", "0.003 mm"])
def test_no_trial_fails_where_the_sigmas_differ_a_thousandfold(sigma):
    study, sigmas = ring(sigma)
    result = study.run(2048).to_dict()
    assert result["failed"] == 0
    assert [result["outputs"][name]["mc"]["sigma"] for name in ("C.x", "C.y")] == pytest.approx(sigmas[:2], rel=0.06)


def test_a_receivers_clock_is_estimated_from_pseudoranges():
    ways = np.random.default_rng(1).normal(size=(7, 3))
    ways[:, 2] = abs(ways[:, 2])
    ways /= np.linalg.norm(ways, axis=1, keepdims=True)
    points = [dict(zip("xyz", 2.2e7 * way, strict=True), name=f"S{k}", fix="yes") for k, way in enumerate(ways)]
    ranges = [{"from": "R", "to": f"S{k}", "slope_distance": 2.2e7 + 80, "sigma": "3 m"} for k in range(7)]
    study = tribrach.network([*points, {"name": "R", "x": 9, "y": 9, "z": 9}], ranges)
    clock = study.replace({"estimate": ["additive_constant"]}).run(64).outputs["additive_constant"]
    design = np.column_stack([ways, np.ones(7)])
    assert abs(clock["value"]) == pytest.approx(80, abs=1e-3)
    assert clock["vpl1"]["sigma"] == pytest.approx(3 * np.sqrt(np.linalg.inv(design.T @ design)[3, 3]), rel=1e-4)
