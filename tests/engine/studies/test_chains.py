"""Chains against closed forms, SciPy, and the same calculation done by hand on each study's own trials."""

import json
import math
import tomllib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize

import tribrach
from tests.shorthand import close, normal, refusal, warned, within
from tribrach._cli import _execute as command_line
from tribrach.data import make_chains
from tribrach.engine.models.network import model as network_model
from tribrach.engine.studies.loading import EXAMPLES

CORNERS = [f"{name}.{axis}" for name in "ABCDE" for axis in "xy"]
AREA = f"polygon_area({', '.join(CORNERS)})"
TARGETS = list(make_chains.TARGETS)
CIRCLE = {"name": "axis", "kind": "fit", "model": "circle", "points": TARGETS}
LINE = {"x": [20.0, 60, 140, 300, 520], "y": [1.4, 1.1, 1.6, 1.9, 3.2]}


def network(name="parcel-survey", **keys):
    return tribrach.Study({"kind": "network", "network": f"{name}.gkf", **keys}, EXAMPLES)


def first_order(study, names):
    """The values of some outputs, and their covariance."""
    model = study.model
    rows = [[output.name for output in model.outputs].index(name) for name in names]
    root = np.asarray(model.derivatives().jacobian)[rows] * model.errors.sigma
    return np.array([model.outputs[row].value for row in rows]), root @ root.T


def shoelace(corners):
    x, y = corners[0::2] - corners[0], corners[1::2] - corners[1]
    return abs((x * np.roll(y, -1, 0) - y * np.roll(x, -1, 0)).sum(axis=0)) / 2


def slopes(function, at, step=1e-4):
    return np.array([(function(at + h) - function(at - h)) / (2 * step) for h in step * np.eye(len(at))]).T


def test_the_examples_networks_are_those_of_their_script():
    for name in ("parcel-survey", "telescope-axis"):
        assert (EXAMPLES / f"{name}.gkf").read_text("utf-8") == getattr(make_chains, name.replace("-", "_"))()


def test_an_area_follows_the_corners_trial_by_trial_and_they_keep_their_digits():
    alone = network(effects={"scale": {"sigma": "30 ppm"}})
    before, after = alone.run(2000), alone.then({"area": AREA}).run(2000)
    assert all(after.outputs[name] == before.outputs[name] for name in before.outputs)
    assert after.samples("area") == close(shoelace(np.array([before.samples(name) for name in CORNERS])), 1e-11)
    values, covariance = first_order(alone, CORNERS)
    gradient, area = slopes(shoelace, values), after.outputs["area"]
    assert (area["value"], area["unit"]) == (close(shoelace(values)), "m^2")
    assert area["vpl1"]["sigma"] == close(math.sqrt(gradient @ covariance @ gradient), 1e-6)
    assert {line["name"] for line in area["vpl1"]["budget"]} == {"directions", "distances", "scale"}
    assert after.leading == "area"


def test_a_large_network_gives_the_same_without_its_whole_jacobian(monkeypatch):
    def chain():
        study = network(effects={"pillar": {"systematic": {"radius": "1 mm"}}}).then({"area": AREA})
        return study.then({"rest": "area - road"}, {"road": normal("120 m^2", "0.3 m^2")}).run(2000)

    whole = chain()
    monkeypatch.setattr(network_model, "_FEW_DERIVATIVES", 0)
    large = chain()
    assert not isinstance(large.analysis.law.jacobian, np.ndarray)
    for name in ("C.x", "area", "rest"):
        assert large.outputs[name]["vpl1"]["sigma"] == close(whole.outputs[name]["vpl1"]["sigma"], 1e-9)
        assert large.outputs[name]["fuzzy"][0]["range"] == close(whole.outputs[name]["fuzzy"][0]["range"], 1e-10)
    ellipses = [one.regions("C.x", "rest")["first_order"]["area"] for one in (large, whole)]
    assert ellipses[0] == close(ellipses[1], 1e-8)


def test_a_fixed_point_is_a_constant():
    outputs = network().then({"north": "A.x - K1.x", "base": "distance(K1.x, K1.y, K2.x, K2.y)"}).run(500).outputs
    assert outputs["north"]["value"] == close(outputs["A.x"]["value"] - 1000, 1e-10)
    assert outputs["north"]["vpl1"]["sigma"] == close(outputs["A.x"]["vpl1"]["sigma"])
    assert (outputs["base"]["value"], outputs["base"]["mc"]["sigma"]) == (close(math.hypot(62, 81)), 0)


def circle_by_scipy(points, covariance):
    """Least vᵀΣ⁻¹v, with each point's angle on the circle as an unknown."""
    whiten = np.linalg.inv(np.linalg.cholesky(covariance))

    def residuals(unknowns):
        on_it = unknowns[:2] + unknowns[2] * np.column_stack([np.cos(unknowns[3:]), np.sin(unknowns[3:])])
        return whiten @ (points - on_it.ravel())

    start = [1016, 2021, 6, *np.arctan2(points[1::2] - 2021, points[0::2] - 1016)]
    return optimize.least_squares(residuals, start, jac="cs", xtol=1e-15, ftol=1e-15, gtol=1e-15)


def test_a_circle_weighs_its_points_by_their_full_covariance_in_every_trial():
    effects = {"centring": {"sigma": "0.5 mm"}, "pillar": {"systematic": {"radius": "0 mm"}}}
    names = [f"{name}.{axis}" for name in TARGETS for axis in "xy"]
    values, covariance = first_order(network("telescope-axis", effects=effects), names)
    result, found = (
        network("telescope-axis", effects=effects, then=[CIRCLE]).run(256),
        circle_by_scipy(values, covariance),
    )
    circle = ["axis.x", "axis.y", "axis.radius"]
    assert [result.outputs[name]["value"] for name in circle] == within(found.x[:3], 1e-8)
    sigmas = np.sqrt(np.linalg.inv(found.jac.T @ found.jac).diagonal()[:3])
    assert [result.outputs[name]["vpl1"]["sigma"] for name in circle] == close(sigmas, 1e-3)
    stage = result.to_dict()["stages"]["axis"]["adjustment"]
    assert (stage["dof"], stage["global_test"]["statistic"]) == (9, close(2 * found.cost, 1e-6))
    trials, fitted = (np.array([result.samples(name) for name in some]) for some in (names, circle))
    for k in range(3):
        assert fitted[:, k] == within(circle_by_scipy(trials[:, k], covariance).x[:3], 1e-7)


def test_points_that_are_no_circle_are_named_so():
    result = network(then=[CIRCLE | {"points": list("ABCDE")}]).run(128)
    assert warned(result, "In axis: The global test fails")
    assert result.details.alarm.endswith(", in axis.")


def test_a_line_through_exact_and_adjusted_points():
    stage = {"name": "edge", "kind": "fit", "model": "line", "points": ["K1", "B"]}
    outputs = network(then=[stage, {"outputs": {"direct": "(B.y - K1.y) / (B.x - K1.x)"}}]).run(2000).outputs
    for key in ("vpl1", "mc"):
        assert outputs["edge.slope"][key]["sigma"] == close(outputs["direct"][key]["sigma"], 1e-4)


def test_another_study_has_errors_of_its_own_and_its_degrees_of_freedom_go_on():
    calibration = tribrach.Study({"kind": "fit", "model": "line", "points": LINE})
    reading = tribrach.formula({"raw": "s"}, {"s": normal(400.0, 0.0)})
    chain = reading.then(calibration, name="cal").then({"c": "cal.intercept + cal.slope * raw"})
    _, covariance = np.polyfit(LINE["x"], LINE["y"], 1, cov=True)
    found = chain.run(2000).outputs["c"]["vpl1"]
    assert (found["sigma"], found["dof"]) == (close(math.sqrt([400, 1] @ covariance @ [400, 1]), 1e-9), close(3))
    twice = calibration.then(calibration, name="again").then({"d": "slope - again.slope"}).run(20_000).outputs["d"]
    assert twice["vpl1"]["sigma"] == close(math.sqrt(2 * covariance[0, 0]), 1e-9)
    assert twice["mc"]["sigma"] == close(twice["vpl1"]["sigma"], 0.02)
    assert twice["vpl1"]["dof"] == close(6)


def test_a_curves_parameters_have_the_units_of_its_columns():
    keys = {"source": {"unit": "km"}, "target": {"unit": "mm", "sigma": 0.4}}
    line = tribrach.Study({"kind": "fit", "model": "line", "points": LINE, **keys})
    found = line.then({"y": {"formula": "intercept + slope * 100 km", "unit": "mm"}}).run(500).outputs["y"]
    assert found["value"] == close(np.polyval(np.polyfit(LINE["x"], LINE["y"], 1), 100), 1e-9)


@settings(max_examples=12, deadline=None, derandomize=True)
@given(st.floats(0.5, 3), st.floats(0.01, 0.2), st.floats(0, 0.1), st.floats(0, 0.1))
def test_a_named_stage_equals_the_one_formula(value, sigma, left, right):
    a = normal(value, sigma, systematic={"left_radius": left, "right_radius": right})
    own = {"b": normal(2.0, 0.1, distribution="rectangular"), "c": normal(1.0, 0.05)}
    pair = [{"between": ["b", "c"], "rho": 0.5}]
    whole = tribrach.Study({"inputs": {"a": a, **own}, "correlations": pair, "outputs": {"y": "exp(a) * b + c"}})
    stage = {"name": "s", "inputs": own, "correlations": pair, "outputs": {"y": "u * b + c"}}
    chain = tribrach.Study({"inputs": {"a": a}, "outputs": {"u": "exp(a)"}, "then": [stage]})
    one, other = whole.run(256).outputs["y"], chain.run(256).outputs["s.y"]
    for key in ("mean", "sigma"):
        assert other["vpl1"][key] == close(one["vpl1"][key], 1e-10)
        assert other["vpl2"][key] == close(one["vpl2"][key], 1e-5)
    for cut, same in zip(one.get("fuzzy", []), other.get("fuzzy", []), strict=True):
        assert same["range"] == close(cut["range"], 1e-6)


def test_formulas_after_formulas_are_one_formula_study():
    inputs, own = {"x": normal(0.0, 1.0, systematic={"radius": 2.0})}, {"k": normal(1.0, 0.1)}
    chain = tribrach.formula({"u": "x * x"}, inputs).then({"y": "k * cos(u)"}, own).run(2000)
    whole = tribrach.formula({"u": "x * x", "y": "k * cos(u)"}, inputs | own).run(2000)
    assert chain.outputs["y"] == whole.outputs["y"]
    assert chain.outputs["y"]["fuzzy"][0]["range"] == within([-1, 1], 1e-6)
    assert "cos" in str(chain.working("y"))


def test_an_azimuth_at_north_goes_on_without_a_jump():
    north = tribrach.formula({"t": "azimuth(0, 0, 100, y)"}, {"y": normal(0.0, 0.1)})
    found = north.then({"half": "t / 2"}, name="s").run(4000).outputs["s.half"]
    assert found["mc"]["sigma"] == close(0.0005, 0.05)


def test_conditions_in_a_stage_weigh_what_they_take():
    first = tribrach.formula({"p": "a", "q": "a + b"}, {"a": normal(1.0, 0.1), "b": normal(0.1, 0.2)})
    stage = {"inputs": {"r": normal(1.3, 0.1)}, "equations": "q = r", "outputs": {"best": "q", "with_it": "p"}}
    outputs = first.replace({"then": [stage]}).run(2000).outputs
    assert (outputs["best"]["value"], outputs["with_it"]["value"]) == close((1.1 + 0.2 * 5 / 6, 1 + 0.2 / 6), 1e-9)
    assert outputs["best"]["vpl1"]["sigma"] == close((1 / 0.05 + 1 / 0.01) ** -0.5, 1e-9)


def test_a_calibrated_interval_goes_on():
    weighted = network("telescope-axis", variance_components=True).then({"same": "GNSS.x"}).run(500).outputs
    assert weighted["same"]["calibrated"]["interval"] == close(weighted["GNSS.x"]["calibrated"]["interval"])
    points = {"x": np.arange(9.0), "y": [0.1, 1.2, 1.9, 3.0, 4.3, 4.8, 6.1, 7.2, 7.9]}
    robust = tribrach.Study({"kind": "fit", "model": "line", "method": "l1", "points": points})
    outputs = robust.then({"twice": "2 * slope"}).run(2048).outputs
    assert outputs["twice"]["calibrated"]["interval"] == close(2 * np.array(outputs["slope"]["calibrated"]["interval"]))


def test_an_areas_interval_holds_the_truth_as_often_as_it_says():
    """The truth is the simulated parcel, and each survey is one of its trials."""
    result = network(effects={"additive_constant": {"sigma": "2 mm"}}).then({"area": AREA}).run(20_000)
    area, corners = result.outputs["area"], np.array([result.samples(name) for name in CORNERS])
    half = area["vpl1"]["interval"][1] - area["value"]
    assert (abs(shoelace(corners) - area["value"]) < half).mean() == within(0.95, 0.005)


def test_sobol_indices_sweeps_and_plans_go_back_to_the_first_causes():
    calibration = tribrach.formula({"k": "f"}, {"f": normal("0 m^2", "0.2 m^2")})
    chain = network().then({"area": AREA}).then(calibration, name="cal")
    chain = chain.then({"rest": "area - road + cal.k"}, {"road": normal("120 m^2", "0.3 m^2")})
    outputs = chain.run(20_000, sobol=True).outputs
    area, rest = outputs["area"]["vpl1"]["sigma"], outputs["rest"]
    assert {*rest["sobol"]} == {"directions", "distances", "cal.f", "road"}
    assert rest["sobol"]["road"]["total"] == within(0.09 / (area**2 + 0.13), 0.02)
    doubled = chain.replace({"sigma_scale": 2})
    for key, values, expected in (
        ("road.sigma", ["0.1 m^2", "1 m^2"], [(0.1, 0.4), (1, 0.4)]),
        ("cal.f.sigma", ["0.1 m^2", "1 m^2"], [(0.6, 0.1), (0.6, 1)]),
        ("cal", [1, 3], [(0.6, 0.2), (0.6, 0.6)]),
    ):
        table = tribrach.sweep(doubled, {key: values}, trials=128, outputs=["rest"]).table
        assert list(table["vpl1_sigma"]) == close([math.hypot(2 * area, *parts) for parts in expected], 1e-6)
    plan = tribrach.plan(chain, "rest", "1 m^2", "road", trials=4000)
    assert plan.to_dict()["vpl1"]["largest"] == close(math.sqrt(1.959964**-2 - area**2 - 0.04), 0.01)


def test_the_command_line_adds_a_files_stages_and_a_saved_chain_holds_its_files(tmp_path, capsys):
    (tmp_path / "stages").mkdir()
    (tmp_path / "stages/line.csv").write_text("x,y\n1,1.1\n2,1.9\n3,3.2\n4,3.9\n")
    (tmp_path / "stages/cal.toml").write_text('kind = "fit"\nmodel = "line"\npoints = "line.csv"')
    stages = '[[then]]\nname = "cal"\nstudy = "cal.toml"\n[[then]]\noutputs.d = "cal.slope * (B.x - A.x)"'
    (tmp_path / "stages/then.toml").write_text(stages)
    words = ["adjust", str(EXAMPLES / "parcel-survey.gkf"), "--then", str(tmp_path / "stages/then.toml")]
    command_line([*words, "--trials", "200", "--json"])
    outputs = json.loads(capsys.readouterr().out)["outputs"]
    assert outputs["d"]["value"] == close(0.97 * (outputs["B.x"]["value"] - outputs["A.x"]["value"]), 1e-9)
    study = tribrach.Study(network().to_dict() | tomllib.loads(stages), tmp_path / "stages")
    assert tribrach.Study(tomllib.loads(study.to_toml()), None).run(200).outputs["d"] == outputs["d"]
    (tmp_path / "stages/then.toml").write_text('[[then]]\noutputs.d = "area - Q.x"')
    assert "then.toml: then.1: outputs.d: " in refusal(command_line, ["run", "parcel-survey", *words[2:]])
    (tmp_path / "self.toml").write_text('outputs.y = "1"\n[[then]]\nname = "me"\nstudy = "self.toml"')
    assert "Does one name itself?" in refusal(tribrach.load, tmp_path / "self.toml")


@pytest.mark.parametrize(
    ("then", "message"),
    [
        ({"outputs": {"d": "A.x"}}, "then: write each stage under [[then]]"),
        ([{"outputs": {"d": "A.x - Q.x"}}], "then.1: outputs.d: no earlier stage has 'Q.x'"),
        ([{"outputs": {"d": "A.z"}}], "then.1: outputs.d: there is no 'A.z'. 'A' has 'A.x', 'A.y'."),
        ([{"outputs": {"d": "A - B"}}], "'A' is no single number"),
        ([{"outputs": {"d": "e"}}, {"outputs": {"e": "A.x"}}], "then.1: outputs.d: no earlier stage has 'e'"),
        ([{"outputs": {"d": "A.x + 5 gon"}}], "then.1: outputs.d.formula: the dimensions differ"),
        ([{"outputs": {"d": {"formula": "A.x", "unit": "ha"}}}], "then.1: outputs.d.unit: the formula gives a length"),
        ([{"outputs": {"d": "A.x"}}] * 2, "then.2: outputs.d: an earlier output is called 'd' too"),
        ([{"inputs": {"distances": 1}, "outputs": {"d": "A.x"}}], "an earlier source of errors is called"),
        ([{"inputs": {"h": normal("1 m", "1 mm", epochs=5)}, "outputs": {"d": "A.x + h"}}], "this is a series"),
        ([{"output": {}}], "then.1: unknown key 'output'. Did you mean 'outputs'?"),
        ([{"study": "other.toml", "name": "o"}], "then.1: study: other.toml: "),
        ([{"study": {"outputs": {"y": "1"}}}], "then.1: a study needs a name"),
        ([{"kind": "network"}], "Put any other into a study file of its own"),
        ([CIRCLE | {"name": "A"}], "then.1: name: there is 'A.x' already"),
        ([CIRCLE], "then.1: points: no earlier stage has coordinates of 'T1'"),
        ([CIRCLE | {"points": list("ABCA")}], "then.1: points: 'A' is named twice"),
        ([CIRCLE | {"points": list("AB")}], "a circle needs at least 3 points"),
        ([CIRCLE | {"points": list("ABCDE"), "model": "sphere"}], "there is no 'A.z'"),
        ([CIRCLE | {"points": ["A"] * 61}], "the limit for this fit in a stage is 60"),
        ([CIRCLE | {"model": "similarity"}], "then.1: model: unknown model 'similarity'"),
        ([{"outputs": {f"d{k}": "A.x"}} for k in range(51)], "the limit is 50"),
    ],
)
def test_a_mistake_has_its_place_and_cause(then, message):
    assert message in refusal(network, then=then)
