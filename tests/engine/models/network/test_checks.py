"""The tests of a network against dense algebra, and against counts over simulated surveys of a known truth.

CALIBRATION_SURVEYS=2000 python -m pytest -s tests/engine/models/network/test_checks.py prints the documented figures.
"""

import os

import numpy as np
import pytest
from scipy import stats

import tribrach
from tests.engine.models.network.nets import DESIGNS, model, spec
from tests.engine.models.network.oracle import Net, survey

SURVEYS = int(os.environ.get("CALIBRATION_SURVEYS", 80))
TRUE = {"A": (0, 0), "B": (90, 10), "C": (70, 80), "D": (-10, 60), "E": (35, 40), "F": (120, 60)}
CENTRING = {"centring": {"sigma": "1 mm"}}


@pytest.mark.parametrize("design", ["levelling, fixed", "total station, partly free", "everything"])
def test_against_dense_algebra(design):
    kinds, roles, defect = DESIGNS[design]
    text = survey(1, kinds, roles, correlated=True)[0]
    ours, net = model(text, effects=CENTRING | {"scale": {"sigma": "20 ppm"}}), Net(text)
    state, residuals, cofactors = net.adjust(defect=defect)
    design_matrix, influences = net.design(state), ours.checks.influences.toarray()

    def of_residuals(covariance):
        weights = np.linalg.inv(covariance)
        weighted = weights @ design_matrix
        return weights - weighted @ np.linalg.pinv(design_matrix.T @ weighted, 1e-11, hermitian=True) @ weighted.T

    every = of_residuals(net.covariance + influences @ influences.T)
    assert ours.checks.square_sum == pytest.approx(residuals @ every @ residuals, 1e-5)
    np.testing.assert_allclose(ours.checks.normalised, every @ residuals / np.diag(every) ** 0.5, atol=1e-4)

    mdb = np.sqrt(17.0746 / np.diag(of_residuals(net.covariance)))
    moves = (cofactors @ design_matrix.T @ np.linalg.inv(net.covariance))[: len(net.unknowns)] * mdb
    owners = np.array([name for name, _ in net.unknowns])
    shifts = np.max([np.linalg.norm(moves[owners == name], axis=0) for name in set(owners)], axis=0)
    found = [(r.mdb, r.mdb_shift) for r in ours.checks.residuals]
    np.testing.assert_allclose(found, np.column_stack([mdb, shifts]), rtol=1e-4, atol=1e-9)


def surveyed(random, centring=0.001, blunder=0.0, noise=(1, 1), **keys):
    """Each point sights all others. Every tripod of every setup has its own centring error."""
    rows = []
    for station in TRUE:
        stands = {name: np.array(place) + random.normal(0, centring, 2) for name, place in TRUE.items()}
        for target in (name for name in TRUE if name != station):
            north, east = stands[target] - stands[station]
            direction = np.arctan2(east, north) * 200 / np.pi % 400 + random.normal(0, 0.0003 * noise[0])
            length = np.hypot(north, east) + random.normal(0, 0.001 * noise[1]) + blunder * (station + target == "CE")
            rows.append({"from": station, "to": target, "direction [gon]": direction, "distance [m]": length})
    points = [{"name": name, "x": x, "y": y, "fix": name in "AB"} for name, (x, y) in TRUE.items()]
    instrument = {"direction": "0.3 mgon", "distance": "1 mm"}
    tables = {"kind": "network", "points": points, "observations": rows, "axes": "ne", "instrument": instrument}
    return tribrach.Study(tables | keys)


def test_clean_surveys_with_declared_centring_are_accused_at_the_stated_level():
    random, counts = np.random.default_rng(1), np.zeros(5)
    for _ in range(SURVEYS):
        result = surveyed(random, effects=CENTRING).run(1024)
        entry, (low, high) = result.details.adjustment, result.outputs["E.x"]["mc"]["interval"]
        held = result.outputs["E.x"]["classical"]["interval"]
        failed = [not entry[key]["passed"] for key in ("global_test_all", "global_test")]
        counts += [low < 35 < high, any(r["suspect"] for r in entry["residuals"]), *failed, held[0] < 35 < held[1]]
    print("interval holds, any suspect, global test fails, that of Type A fails, classical holds:", counts / SURVEYS)
    for count, share in zip(counts, (0.95, 0.05, 0.05), strict=False):
        assert stats.binomtest(int(count), SURVEYS, share).pvalue > 0.001
    assert stats.binomtest(int(counts[4]), SURVEYS, result.outputs["E.x"]["classical"]["probability"]).pvalue > 0.001
    assert counts[3] > 0.9 * SURVEYS


def test_a_blunder_still_shows_among_centring_errors_and_snooping_removes_it():
    for seed in range(5):
        study = surveyed(np.random.default_rng(seed), blunder=0.015, effects=CENTRING)
        assert "Suspect observation: the distance from 'C' to 'E'" in " ".join(study.run(64).warnings)
        snooped = study.replace({"snoop": True}).run(64).to_dict()
        first = snooped["adjustment"]["removed"][0]
        assert (first["kind"], first["from"], first["to"]) == ("distance", "C", "E")
        by_hand = study.replace({"excluded": [r["number"] for r in snooped["adjustment"]["removed"]]}).run(64)
        assert by_hand.to_dict()["outputs"] == snooped["outputs"]


def test_variance_components_find_the_true_sigmas():
    random, factors = np.random.default_rng(2), []
    for _ in range(20):
        result = surveyed(random, 0, noise=(3, 0.5), variance_components=True).run(64)
        groups = result.details.adjustment["groups"].values()
        assert [group["sigma0"] for group in groups] == pytest.approx([1, 1], 1e-4)
        factors.append([group["factor"] for group in groups])
    # Each variance has some 22 degrees of freedom, so the mean of 20 is good to 7 %.
    assert np.mean(np.square(factors), axis=0) == pytest.approx([9, 0.25], 0.25)


def test_a_design_has_the_sigmas_of_the_survey_that_it_plans():
    text = survey(3, ("direction", "z-angle", "s-distance"), ["fix=xyz", "fix=xyz", "adj=xyz"], rough=0.01)[0]
    measured, planned = (tribrach.Study(spec(text, design=design)).run(64).to_dict() for design in (False, True))
    for name, entry in planned["outputs"].items():
        assert entry["classical"]["sigma"] == pytest.approx(measured["outputs"][name]["classical"]["sigma"], 0.02)
    assert planned["adjustment"]["sigma0"] is planned["adjustment"]["residuals"][0]["residual"] is None
