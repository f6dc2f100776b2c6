"""The stated level and power, counted over simulated pairs of epochs. Each pair has its own search for stable points.

CALIBRATION_SURVEYS=1000 python -m pytest -s tests/engine/models/deformation/test_false_alarms.py prints the
documented figures.
"""

import os

import numpy as np
import pytest
from scipy import stats

from tests.engine.models.deformation.surveys import LEVELLING, PILLARS, PLANE, SPACE, Comparison, epoch, study
from tribrach.engine.results.deformation.sentences import answer

PAIRS = int(os.environ.get("CALIBRATION_SURVEYS", 30))
CENTRING, SCALE = 1e-3, 4e-6  # the half-width of a rectangle in m, and a σ
EFFECTS = {
    "centring": {"distribution": "rectangular", "half_width": f"{CENTRING} m", "per": "point"},
    "scale": {"sigma": f"{1e6 * SCALE} ppm"},
}
SITES = {"1D": (LEVELLING, 1, False), "2D with Type B": (PLANE, 3, True), "3D with Type B": (SPACE, 4, True)}


def surveyed(random, kinds, type_b, moves=None):
    def one(moves):
        errors = {"offset": lambda: random.uniform(-CENTRING, CENTRING, 2), "scale": random.normal(0, SCALE)}
        return epoch(random, kinds, moves, **(errors if type_b else {}))

    return one(None), one(moves)


def compared(random, kinds, type_b, moves=None):
    own = study(*surveyed(random, kinds, type_b, moves), reference=PILLARS, effects=EFFECTS if type_b else {})
    return own.run(2048, seed=int(random.integers(2**31)))


def moved(result, method="mc"):
    points = result.details.deformation["points"]
    return {name: entry[method]["verdict"] == "moved" for name, entry in points.items()}


@pytest.mark.parametrize("site", SITES)
def test_false_alarms_come_at_the_stated_level(site):
    (kinds, _, type_b), random, rows = SITES[site], np.random.default_rng(1), []
    for _ in range(PAIRS):
        result = compared(random, kinds, type_b)
        own, classical, words = moved(result), moved(result, "classical"), answer(result)
        firm = "points moved" in words and "false alarm" not in words
        failed = not result.details.deformation["search"][0]["passed"]
        rows.append([own["P1"], own["R1"], failed, *(np.mean([*each.values()]) for each in (own, classical)), firm])
    shares = np.mean(rows, axis=0)
    print(f"\n{site}: P1, R1, the congruence test, all points, the classical test, a firm answer:", shares.round(4))
    for share in shares[:3]:
        assert stats.binomtest(round(share * PAIRS), PAIRS, 0.05).pvalue > 0.001
    assert shares[3] == pytest.approx(0.05, abs=3.3 * stats.sem(rows)[3])
    assert shares[4] > 0.4 or not type_b


@pytest.mark.parametrize("site", SITES)
@pytest.mark.parametrize("name", ["P1", "R1"])
def test_the_detectable_movement_is_found_in_80_percent(site, name):
    (kinds, defect, type_b), random = SITES[site], np.random.default_rng(2)
    epochs = surveyed(random, kinds, type_b)
    plan = study(epochs[0], None, design=True, reference=PILLARS, effects=EFFECTS if type_b else {}).run(50_000)
    plain = Comparison(*epochs, defect)
    rows = plain.rows([name])
    shown = plain.transformation(PILLARS)[np.ix_(rows, rows)]
    worst = np.linalg.eigh(shown.T @ np.linalg.solve(plan.covariance[np.ix_(rows, rows)], shown))[1][:, 0]
    move = np.zeros(3)
    move[[axis for own, axis in plain.unknowns if own == name]] = worst
    move *= 1e3 * plan.to_dict()["deformation"]["points"][name]["detectable"]
    found = sum(moved(compared(random, kinds, type_b, {name: move}))[name] for _ in range(PAIRS))
    print(f"\n{site}: {np.linalg.norm(move):.2f} mm of {name} are found in {found / PAIRS:.4f}")
    assert stats.binomtest(found, PAIRS, 0.8).pvalue > 0.001
