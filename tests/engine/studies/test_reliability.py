"""The study keys `reliability`, `significance` and `blunder`."""

import json

import numpy as np
import pytest

import tribrach
from tests.engine.models.network.nets import DESIGNS, spec, two_distances
from tests.engine.models.network.oracle import survey
from tests.engine.models.network.test_snooping import levelling
from tribrach.engine.models.network import snooping

SQUARE = levelling("AB", "AC", "AD", "BC", "BD", "CD")


def study(text=SQUARE, **keys):
    return tribrach.Study(spec(text, **keys))


def run(text=SQUARE, **keys):
    return json.loads(json.dumps(study(text, **keys).run(20_000).to_dict(), allow_nan=False))


def test_without_the_key_nothing_is_simulated():
    found = run()
    assert "reliability" not in found
    assert "mib" not in found["adjustment"]["residuals"][0]


def test_a_design_has_the_reliability_of_its_survey():
    measured, planned = run(reliability=True), run(reliability=True, design=True)
    assert planned["reliability"] == pytest.approx(measured["reliability"])
    biases = [r["mib"] for r in planned["adjustment"]["residuals"]]
    assert biases == pytest.approx([np.mean(biases)] * 6, rel=0.015)  # by symmetry
    assert biases == pytest.approx([r["mib"] for r in measured["adjustment"]["residuals"]])


def test_a_small_network_is_the_same_on_the_round_earth():
    text = survey(1, *DESIGNS["total station, partly free"][:2], count=5)[0]
    flat, curved = (run(text, reliability=True, design=True, earth={"crs": crs}) for crs in ("flat", "local"))
    assert curved["reliability"]["critical"] == pytest.approx(flat["reliability"]["critical"], rel=1e-3)
    ours, theirs = ([r["mib"] for r in own["adjustment"]["residuals"]] for own in (curved, flat))
    assert ours == pytest.approx(theirs, rel=2e-3)


def test_snooping_takes_the_simulated_limit():
    text = SQUARE.replace('val="0"', 'val="0.0042"', 1)  # w = 2.97, between the true limit and Baarda's
    assert run(text, snoop=True)["adjustment"]["removed"] == []
    found = run(text, snoop=True, reliability=True)
    (removed,) = found["adjustment"]["removed"]
    assert removed["number"] == 1
    assert removed["mib"] == pytest.approx(run(reliability=True)["adjustment"]["residuals"][0]["mib"], rel=0.02)
    assert found["adjustment"]["threshold"] == found["reliability"]["critical"] < abs(removed["normalised"])
    assert run(text, snoop=True, reliability=True, significance=0.001)["adjustment"]["removed"] == []


def test_a_blunder_has_its_curves_and_its_closed_loop():
    found = run(blunder={"observation": 1, "size": "3 mm"})
    blunder = found["reliability"]["blunder"]
    curves, height = blunder["curves"], blunder["outputs"]["B.z"]
    assert blunder["mib"] == found["adjustment"]["residuals"][0]["mib"]
    assert np.interp(blunder["mib"], curves["size"], curves["found"]) == pytest.approx(0.8, abs=0.005)
    assert curves["missed"][0] == pytest.approx(0.95, abs=0.005)
    assert np.sum([curves[fate] for fate in snooping.FATES], axis=0) == pytest.approx(1)
    assert height["textbook"]["sigma"] == pytest.approx(found["outputs"]["B.z"]["classical"]["sigma"], rel=0.02)
    assert height["untested"]["mean"] - height["textbook"]["mean"] == pytest.approx(0.0015)  # 1 − r = ½
    assert 0 < height["snooped"]["mean"] < height["untested"]["mean"]
    assert height["snooped"]["covered"] < 0.7
    assert np.diff(height["edges"]) @ height["snooped"]["density"] == pytest.approx(1, abs=0.002)


def test_what_nothing_controls_passes_whole():
    found = run(two_distances(), blunder={"observation": 1, "size": "-1 m", "outputs": ["P.x"]})
    assert found["reliability"]["critical"] is None
    assert found["reliability"]["blunder"]["shares"]["missed"] == 1
    assert found["reliability"]["blunder"]["outputs"]["P.x"]["snooped"]["mean"] == pytest.approx(-(0.5**0.5), abs=1e-3)
    assert any("no critical value" in warning for warning in found["warnings"])


def test_a_high_significance_says_why_nothing_is_identifiable():
    found = run(reliability=True, significance=0.5)
    assert {r["mib"] for r in found["adjustment"]["residuals"]} == {None}
    assert any("accuses the innocent" in warning for warning in found["warnings"])


def test_the_work_comes_in_steps():
    done = []
    study(blunder={"observation": 2}).run(500_000, progress=done.append)
    assert done == sorted(done)
    assert len({share for share in done if share > 0.955}) > 5


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"significance": 0.01}, "significance.*needs --reliability"),
        ({"reliability": True, "significance": "5"}, "significance.*write 0.05"),
        ({"reliability": "yes"}, "reliability"),
        ({"blunder": {}}, "blunder.*number of its observation"),
        ({"blunder": {"observation": 7}}, "blunder: observation"),
        ({"blunder": {"observation": 2}, "excluded": [2]}, "takes no part"),
        ({"blunder": {"observation": 2, "size": "3 mgon"}}, "blunder: size.*a length"),
        ({"blunder": {"observation": 2, "size": 3}}, "blunder: size.*a length"),
        ({"blunder": {"observation": 2, "size": "1e9 m"}}, "million"),
        ({"blunder": {"observation": 2, "outputs": ["A.z"]}}, "blunder: outputs.*A.z"),
    ],
)
def test_mistakes(keys, message):
    with pytest.raises(tribrach.StudyError, match=message):
        study(**keys)


def test_too_large_a_network_is_refused_at_once(monkeypatch):
    monkeypatch.setattr(snooping, "MOST_OBSERVATIONS", 5)
    with pytest.raises(tribrach.StudyError, match=r"reliability.*at most 5 observations, not 6"):
        study(reliability=True)
