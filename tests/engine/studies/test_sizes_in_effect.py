"""Whatever factors a study has, a size that a plan or a sweep states or varies is the one in effect."""

import json
import math
import sys

import numpy as np
import pytest
from scipy import stats

import tribrach
from tribrach._cli import main
from tribrach.engine.studies.study import Study
from tribrach.engine.studies.sweeps.variables import sizes, suggestions

Z95 = stats.norm.ppf(0.975)
LOOP = math.sqrt(2 / 3)  # the σ of a height in a loop of three equal height differences, over theirs


def planned(study, output, tolerance, source):
    found = tribrach.plan(study, output, tolerance, source, trials=2000).to_dict()
    return found["input"]["present"], found["vpl1"]["largest"]


def swept(study, output, vary):
    return tribrach.sweep(study, vary, trials=64).grid(output, "vpl1_sigma")


def total(**changes):
    inputs = {"a": {"value": "1000 m", "sigma": "3 mm"}, "b": {"value": "2 m", "sigma": "4 mm", "scaled": False}}
    return tribrach.formula({"y": {"formula": "a + b", "unit": "mm"}}, inputs).replace(changes)


def square(**changes):
    """Four points around the origin. The shift has half the σ of a coordinate."""
    corners = 100.0 * np.array([[1, 1], [1, -1], [-1, -1], [-1, 1]])
    return tribrach.fit("similarity", corners, corners + 5, sigma_target=0.01).replace(changes)


def loop(sigma="1 mm", **changes):
    points = [{"name": "A", "z": 100.0, "fix": "z"}, {"name": "B"}, {"name": "C"}]
    legs = {"from": [*"ABC"], "to": [*"BCA"], "height_difference": [1, 1, -2.001]}
    return tribrach.network(points, legs | {"sigma": [sigma] * 3}).replace(changes)


@pytest.mark.parametrize("scale", [0, 0.25, 1, 4])
def test_an_input(scale):
    study = total(sigma_scale=scale)
    assert planned(study, "y", "30 mm", "a") == pytest.approx((3 * scale, math.sqrt((30 / Z95) ** 2 - 16)), rel=2e-4)
    assert planned(study, "y", "30 mm", "b") == pytest.approx((4, math.sqrt((30 / Z95) ** 2 - 9 * scale**2)), rel=2e-4)
    for key, values, sigmas in (
        ("a.sigma", "1 2 mm", [1, 2]),
        ("a.sigma", "1 mm + 1 ppm; 2 mm + 3 ppm", [2, 5]),
        ("a.relative_sigma", [1e-6, 2e-6], [1, 2]),
    ):
        assert swept(study, "y", {key: values}) == pytest.approx(np.hypot(sigmas, 4))
    assert swept(study, "y", {"inputs.*.sigma": "1 2 mm"}) == pytest.approx(np.hypot([1, 2], [1, 2]))
    bounded = study.replace({"inputs.a.distribution": "rectangular"})
    assert swept(bounded, "y", {"a.half_width": "3 6 mm"}) == pytest.approx(np.sqrt([3 + 16, 12 + 16]))


@pytest.mark.parametrize(("factor", "scale"), [(0.25, 1), (1, 4), (0.25, 8)])
def test_a_frames_sigma_and_its_factor(factor, scale):
    study = square(**{"target.factor": factor, "sigma_scale": scale})
    assert sizes(study)["target"].symbol == "m"
    assert planned(study, "tx", "4 mm", "target") == pytest.approx((0.01 * factor * scale, 0.008 / Z95), rel=2e-4)
    assert swept(study, "tx", {"target.sigma": "2,5 5 mm"}) == pytest.approx([0.00125, 0.0025])
    assert swept(study, "tx", {"target.sigma": [0.002, 0.004]}) == pytest.approx([0.001, 0.002])
    assert swept(study, "tx", {"target.factor": [1, 3]}) == pytest.approx([0.005, 0.015])
    start = suggestions(study)["target.sigma"].partition(":")[0]
    assert float(start[:-2]) == pytest.approx(0.001 * factor * scale)

    by_axis = study.replace({"target.sigma": [0.01, 0.01]})  # not one σ, so that the factor is varied
    assert planned(by_axis, "tx", "4 mm", "target") == pytest.approx((factor * scale, 0.8 / Z95), rel=2e-4)


def test_a_frame_that_its_factor_has_made_exact():
    study = square(**{"source.sigma": 0.01, "source.factor": 0, "sigma_scale": 2})
    assert swept(study, "tx", {"source.sigma": "0 15 mm"}) == pytest.approx([0.01, 0.0125])


@pytest.mark.parametrize("changes", [{}, {"target.sigma": 5.0, "target.factor": 0}])
def test_a_sigma_from_the_residuals(changes):
    """The residuals of this line are ±0.1 and ±0.3, and the squares of x about its mean sum to 5."""
    study = tribrach.fit("line", [0, 1, 2, 3], [0.1, 0.7, 2.3, 2.9]).replace({**changes, "sigma_scale": 3})
    largest = 1 / stats.t.ppf(0.975, 2) / math.sqrt(0.2 / 2 / 5)
    assert planned(study, "slope", 1, "y") == pytest.approx((3, largest), rel=2e-4)


@pytest.mark.parametrize(("factor", "scale"), [(0.5, 1), (1, 4), (3, 0.5)])
def test_a_networks_observations_and_influences(factor, scale):
    study = loop(**{"type_a.levelling.factor": factor, "sigma_scale": scale})
    assert planned(study, "B.z", "3 mm", "levelling") == pytest.approx((factor * scale, 3 / Z95 / LOOP), rel=2e-4)
    assert swept(study, "B.z", {"type_a.levelling.factor": [1, 2]}) == pytest.approx([1e-3 * LOOP, 2e-3 * LOOP])

    text = study.spec["observations"]["text"].replace("1 mm", "")
    by_sheet = study.replace({"observations.text": text, "instrument.height_difference": "1 mm"})
    assert swept(by_sheet, "B.z", {"instrument.height_difference": "2 3 mm"}) == pytest.approx(
        [2e-3 * LOOP, 3e-3 * LOOP]
    )


def test_an_influence_on_a_network():
    study = tribrach.load("local-tie").replace({"effects": {"additive_constant": {"sigma": "0.2 mm"}}})
    vary, name = {"additive_constant.sigma": "0 1 mm"}, "11->180.distance"
    shares = [np.diff(swept(study.replace({"sigma_scale": scale}), name, vary) ** 2) for scale in (1, 4)]
    assert shares[1] == pytest.approx(shares[0], rel=1e-6)
    assert sizes(study.replace({"sigma_scale": 4}))["additive_constant"].number == pytest.approx(0.8)


def test_two_epochs_with_factors_of_their_own():
    epoch = {key: entry for key, entry in loop().spec.items() if key in ("points", "observations")}
    epoch |= {"sigma_scale": 3, "type_a": {"levelling": {"factor": 0.5}}}
    study = Study({"kind": "deformation", "first": epoch, "second": epoch, "stable": ["A"], "sigma_scale": 2})
    sigma = math.sqrt(2) * LOOP
    assert planned(study, "B.dz", "3 mm", "levelling") == pytest.approx((3, 3 / Z95 / sigma), rel=2e-4)
    assert swept(study, "B.dz", {"type_a.levelling.factor": [1, 2]}) == pytest.approx([1e-3 * sigma, 2e-3 * sigma])


def test_a_scenarios_factors_are_counted():
    study = square(scenarios={"good": {"target.factor": 0.1}, "poor": {"sigma_scale": 7}})
    sigmas = swept(study, "tx", {"target.sigma": "2 4 mm", "scenario": "good,poor"})
    np.testing.assert_allclose(sigmas, [[0.001, 0.001], [0.002, 0.002]])


def test_a_factor_on_the_other_axis_multiplies_and_the_sweep_says_so():
    study = square(**{"target.factor": 0.25, "sigma_scale": 8})
    for factor in ("sigma_scale", "target.factor"):
        sweep = tribrach.sweep(study, {"target.sigma": "2 4 mm", factor: [1, 3]}, trials=64)
        np.testing.assert_allclose(sweep.grid("tx", "vpl1_sigma"), [[0.001, 0.003], [0.002, 0.006]])
        assert f"target.sigma is multiplied by {factor}" in repr(sweep)


def test_command_line(monkeypatch, capsys, tmp_path):
    def run(command, *words):
        monkeypatch.setattr(sys, "argv", ["tribrach", command, str(path), "--output=tx", "--trials=2000", *words])
        assert main() == 0
        return capsys.readouterr().out

    square(**{"target.sigma": "10 mm", "target.factor": 0.25}).save(path := tmp_path / "study.toml")
    said = " ".join(run("plan", "--tolerance=4mm", "--input=target").split())
    assert "it is now 2.5 mm. These are sizes in effect: the study multiplies the one that it states by 0.25." in said
    rows = json.loads(run("sweep", "--vary=target.sigma=0,5 1,5 2,5 mm", "--json"))["rows"]
    assert [row["vpl1_sigma"] for row in rows] == pytest.approx([0.00025, 0.00075, 0.00125])
