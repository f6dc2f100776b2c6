"""The stated level and power, counted over simulated pairs of epochs. Each pair has its own search for stable points.

CALIBRATION_SURVEYS=1000 python -m pytest -s tests/engine/models/deformation/test_false_alarms.py prints the
documented figures.
"""

import os

import numpy as np
import pytest
from scipy import stats

import tribrach
from tests.engine.models.deformation.surveys import LEVELLING, PILLARS, PLANE, SPACE, Comparison, epoch, study
from tribrach.engine.results.deformation.sentences import answer
from tribrach.engine.results.headline import headline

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


def levelled(random, moves, names, reference):
    """Two levellings of a chain of points with 1 mm a section, and with two loops."""
    sections = [*zip(names, names[1:] + names[:1], strict=True), (names[0], names[len(names) // 2])]

    def epoch_with(heights):
        rises = ((a, b, heights.get(b, 0) - heights.get(a, 0) + random.normal(0, 1e-3)) for a, b in sections)
        observations = [{"from": a, "to": b, "dh [m]": rise, "sigma": "1 mm"} for a, b, rise in rises]
        return {"points": [{"name": name, "z": 0, "datum": "yes"} for name in names], "observations": observations}

    tables = {"kind": "deformation", "first": epoch_with({}), "second": epoch_with(moves), "reference": reference}
    return tribrach.Study(tables).run(2048, seed=int(random.integers(2**31)))


def test_a_still_building_is_said_to_have_moved_at_the_stated_level():
    """Neighbours along a levelling line err together, so their false alarms come in runs."""
    random, names, rows = np.random.default_rng(3), [f"P{k}" for k in range(43)], []
    for _ in range(PAIRS):
        result = levelled(random, {}, names, names[:3])
        rows.append(
            [result.details.deformation["any_moved"], "points moved" in answer(result), any(moved(result).values())]
        )
    print("\n43 still points: any_moved, a firm answer, some point's own test:", np.mean(rows, axis=0).round(4))
    assert stats.binomtest(sum(row[0] for row in rows), PAIRS, 0.05).pvalue > 0.001
    assert all(together or not firm for together, firm, _ in rows)


@pytest.mark.parametrize("millimetres", [0, 1.3])
def test_a_doubt_about_the_stable_points_is_named(millimetres):
    """The pillar R1 stands still, or moves by its detectable size, while P1 moves by 10 mm."""
    random, rows = np.random.default_rng(4), []
    moves = {"R1": millimetres * np.array([0.7, 0.7, 0]), "P1": np.array([10, 0, 0])}
    for _ in range(PAIRS):
        result = study(*surveyed(random, PLANE, False, moves), reference=PILLARS).run(256)
        (low, high), stable = result.outputs["P1.dx"]["vpl1"]["interval"], result.details.deformation["stable"]
        named = any(warning.startswith("The stable points are") for warning in result.warnings)
        holds, blamed = low <= 0.01 <= high, "R1" in stable and len(stable) < len(PILLARS)
        rows.append([holds, named, not (named or holds), blamed and not named])
    shares = np.mean(rows, axis=0)
    print(
        f"\nR1 moved by {millimetres} mm: the interval holds, a doubt, a silent miss, a silent blame:", shares.round(4)
    )
    assert stats.binomtest(round(shares[2] * PAIRS), PAIRS, 0.1, alternative="greater").pvalue > 0.001
    assert stats.binomtest(round(shares[3] * PAIRS), PAIRS, 0.05, alternative="greater").pvalue > 0.001


SITE = {"A": 0, "B": 300 + 20j, "C": 140 + 280j, "D": -40 + 190j, "P": 110 + 90j, "Q": 200 + 130j}


def sparse_epoch(random, factors):
    """The true σ of its directions and distances are the stated ones times `factors`."""
    rows = []
    for station, target in ((a, b) for a in "PQ" for b in SITE if a != b):
        line, (turn, stretch) = SITE[target] - SITE[station], random.normal(size=2) * factors
        direction, distance = (np.angle(line) * 200 / np.pi + 0.0005 * turn) % 400, abs(line) + 0.002 * stretch
        rows.append({"from": station, "to": target, "direction [gon]": direction, "distance": distance})
    points = [{"name": name, "x": z.real, "y": z.imag, "datum": "yes"} for name, z in SITE.items()]
    return {"points": points, "observations": rows, "axes": "ne"}


@pytest.mark.parametrize("factors", [(1, 1), (3, 1), (1, 3)][: 3 if "CALIBRATION_SURVEYS" in os.environ else 1])
def test_variance_components_at_nine_degrees_of_freedom(factors):
    random, rows, pairs = np.random.default_rng(5), [], 400 if "CALIBRATION_SURVEYS" in os.environ else 6
    keys = {"variance_components": True, "instrument": {"direction": "0.5 mgon", "distance": "2 mm"}}
    for _ in range(pairs):
        epochs = {key: sparse_epoch(random, factors) for key in ("first", "second")}
        own = tribrach.Study({"kind": "deformation", "reference": [*"ABCD"], **epochs, **keys})
        result = own.run(1024, seed=int(random.integers(2**31)))
        intervals = headline(result, "P.dx").interval, result.outputs["P.dx"]["vpl1"]["interval"]
        whole = result.details.deformation
        alarms = moved(result)["P"], moved(result, "classical")["P"], whole["any_moved"]
        rows.append([*(low <= 0 <= high for low, high in intervals), *alarms, not whole["search"][0]["passed"]])
    shares = np.mean(rows, axis=0)
    print(f"\n{factors}: calibrated, first order; alarms by mc, classical, any_moved, congruence:", shares.round(4))
    assert result.outputs["P.dx"]["calibrated"]["interval"] == intervals[0]
    for share in (1 - shares[0], *shares[[2, 4, 5]]):
        assert stats.binomtest(round(share * pairs), pairs, 0.05, alternative="greater").pvalue > 0.001


def test_one_variance_component_gives_the_textbooks_t_interval_and_f_tests():
    """Each epoch has two degrees of freedom. Their residuals are alike, so Welch-Satterthwaite pools them to four."""

    def epoch_with(rise):
        lines = [("A", "B", 0.002), ("B", "C", 0), ("C", "A", 0), ("A", "P", rise), ("P", "C", 0.001 - rise)]
        observations = [{"from": a, "to": b, "dh [m]": dh, "sigma": "3 mm"} for a, b, dh in lines]
        return {"points": [{"name": name, "z": 0, "datum": "yes"} for name in "ABCP"], "observations": observations}

    tables = {"kind": "deformation", "first": epoch_with(0), "second": epoch_with(0.004), "reference": [*"ABC"]}
    result = tribrach.Study(tables | {"variance_components": True}).run(100)  # so few that the limits come from χ²
    entry, whole = result.outputs["P.dz"], result.details.deformation
    half = stats.t.ppf(0.975, 4) * entry["vpl1"]["sigma"]
    assert entry["calibrated"]["interval"] == pytest.approx([0.004 - half, 0.004 + half], abs=1e-5)
    assert whole["points"]["P"]["mc"]["limit"] == pytest.approx(stats.f.ppf(0.95, 1, 4), rel=0.005)
    assert whole["search"][0]["limit"] == pytest.approx(2 * stats.f.ppf(0.95, 2, 4), rel=0.005)
