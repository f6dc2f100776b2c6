"""Two epochs against a plain dense comparison, and against the truth that they were simulated from."""

import itertools
import re

import numpy as np
import pytest
from scipy import optimize, stats

import tribrach
from tests.engine.models.deformation.surveys import LEVELLING, PILLARS, PLACES, PLANE, SPACE, Comparison, epoch, study
from tests.engine.models.network.globe import World, scattered
from tests.engine.readers.field import writers
from tribrach import StudyError
from tribrach.engine.models.deformation.zonotope import squared_reach
from tribrach.engine.results.deformation import sentences

MOVES = {"R3": (-6, 7, 8), "P2": (5, -3, -4)}
DEFECTS = {LEVELLING: 1, PLANE: 3, SPACE: 4, ("direction",): 4, ("azimuth", "distance"): 2, ("direction", "z-angle"): 5}


def pair(kinds=PLANE, moves=MOVES, later=None, seed=2, **options):
    random, noise = np.random.default_rng(seed), {"noise": options.pop("noise", 1.0)}
    return epoch(random, kinds, **noise), epoch(random, later or kinds, moves, **noise, **options)


def run(*epochs, trials=2000, **keys):
    return study(*epochs, **{"reference": PILLARS} | keys).run(trials)


def part(result):
    return result.to_dict()["deformation"]


def millimetres(result, point):
    return [1e3 * entry["value"] for name, entry in result.outputs.items() if name.startswith(f"{point}.")]


def said(result):
    return " ".join([sentences.answer(result), result.details.alarm, *result.warnings])


@pytest.mark.parametrize("kinds", DEFECTS, ids="+".join)
def test_against_a_dense_comparison(kinds):
    epochs, centring = pair(kinds), {"centring": {"sigma": "0.3 mm", "per": "point"}}
    result, plain = run(*epochs, effects=centring, trials=20_000), Comparison(*epochs, DEFECTS[kinds], 3e-4)
    found, stable = part(result), plain.congruent(PILLARS)[0]
    assert found["stable"] == stable == ["R1", "R2", "R4", "R5"]
    for step, group in zip(found["search"], (PILLARS, stable), strict=True):
        assert (step["statistic"], step["dof"]) == pytest.approx(plain.test(group, group, plain.every), 2e-3)

    into = plain.transformation(stable)
    outputs = [result.outputs[f"{name}.d{'xyz'[axis]}"] for name, axis in plain.unknowns]
    np.testing.assert_allclose([own["value"] for own in outputs], into @ plain.shifts, atol=1e-6)
    for method, covariance, tolerance in (("classical", plain.type_a, 1e-3), ("mc", plain.every, 0.025)):
        sigmas = np.sqrt(np.diag(into @ covariance @ into.T))
        np.testing.assert_allclose([own[method]["sigma"] for own in outputs], sigmas, tolerance)
        for name, entry in found["points"].items():
            statistic, dof = plain.test([name], stable, covariance)
            assert entry[method]["statistic"] == pytest.approx(statistic, 2e-3, 2e-3)
            assert entry[method]["limit"] == pytest.approx(stats.chi2.isf(0.05, dof), 2 * tolerance)

    low, high = outputs[0]["classical"]["interval"]
    assert outputs[0]["classical"]["probability"] == pytest.approx(
        2 * stats.norm.cdf((high - low) / 2 / sigmas[0]) - 1, 1e-3
    )

    for name in ("P1", "R1"):
        own = into[plain.rows([name])]
        shown = own[:, plain.rows([name])]
        weakest = np.linalg.eigvalsh(shown.T @ np.linalg.solve(own @ plain.every @ own.T, shown))[0]
        test = stats.chi2.isf(0.05, len(own)), len(own)
        needed = optimize.brentq(lambda size, test=test: stats.ncx2.sf(*test, size) - 0.8, 1, 50)
        assert found["points"][name]["detectable"] == pytest.approx(np.sqrt(needed / weakest), 0.025)


@pytest.mark.parametrize(("kinds", "defect"), [(LEVELLING, 1), (PLANE, 3)])
def test_the_search_finds_what_a_trial_of_every_subset_does(kinds, defect):
    for seed in (0, 2, 4, 5):
        random = np.random.default_rng(seed)
        moves = {name: random.normal(0, 2, 3) for name in random.choice(list(PLACES), seed + 2, replace=False)}
        epochs = pair(kinds, moves, seed=seed)
        found = part(study(*epochs).run(64))
        groups = [found["stable"], *(rival["points"] for rival in found["rivals"])]
        assert groups == Comparison(*epochs, defect).congruent(list(PLACES))


@pytest.mark.parametrize("kinds", [LEVELLING, PLANE, SPACE, ("distance",), ("s-distance",)], ids="+".join)
def test_the_second_frame_and_what_it_fixes_do_not_matter(kinds):
    frame = {"turn": 137, "shift": (5e5, 4e6, 300), "axes": "en", "fixed": ("R1", "R3", "P2")}
    plain, other = (run(*pair(kinds, **own), trials=64).outputs for own in ({}, frame))
    for name, entry in plain.items():
        assert other[name]["value"] == pytest.approx(entry["value"], abs=1e-7)
        assert other[name]["vpl1"]["sigma"] == pytest.approx(entry["vpl1"]["sigma"], 1e-4)


@pytest.mark.parametrize(
    ("first", "second", "free"),
    [(PLANE, ("direction",), "scale"), (("direction",), PLANE, "scale"), (("azimuth", "distance"), PLANE, "rotation")],
)
def test_of_differing_defects_the_larger_holds(first, second, free):
    result = run(*pair(first, later=second, noise=0, turn=50))
    assert re.search(f"defects differ.* {free}\\.", said(result))
    assert millimetres(result, "P2") == pytest.approx([5, -3], abs=1e-3)


def test_a_movement_of_metres_drags_nothing_along():
    result = run(*pair(moves={"R1": (6000, 2000, 0), "P1": (-30_000, 7, 0)}, noise=0))
    assert millimetres(result, "P1") + millimetres(result, "P3") == pytest.approx([-30_000, 7, 0, 0], abs=1e-3)


@pytest.mark.parametrize("frames", [*itertools.product(["EPSG:25832", "local"], repeat=2)], ids=" to ".join)
def test_on_the_round_earth(frames):
    places = scattered(1, 700_000, 5_500_000, count=6)
    epochs, instrument = [], {"direction": "0.2 mgon", "zenith_angle": "0.3 mgon", "distance": "1 mm"}
    for crs, move, fixed in zip(frames, (0, np.array([0.02, -0.01, 0.03])), ("AB", "CE"), strict=True):
        world = World("EPSG:25832", places | {"E": places["E"] + move})
        tables = {"points": world.points(fixed), "observations": world.sights(), "instrument": instrument}
        epochs.append(tribrach.Study({"kind": "network", "earth": {"crs": crs}} | tables))
    result = tribrach.compare(*epochs).run(500)
    assert part(result)["stable"] == list("ABCDF")
    assert millimetres(result, "E") + millimetres(result, "F") == pytest.approx([20, -10, 30, 0, 0, 0], abs=0.02)


def test_field_files_that_start_on_other_stations_name_no_compass_point(tmp_path, monkeypatch):
    (tmp_path / "1.gsi").write_text(writers.gsi(writers.job()))
    later = writers.TRUE | {"C": (90.010, 130, 90.998)}
    monkeypatch.setattr(writers, "TRUE", dict(reversed(later.items())))
    (tmp_path / "2.gsi").write_text(writers.gsi(writers.job()))
    result = tribrach.compare(tmp_path / "1.gsi", tmp_path / "2.gsi").run(500)
    x, y, z = millimetres(result, "C")
    assert (np.hypot(x, y), z) == pytest.approx((10, -2), abs=0.1)
    assert sentences.answer(result) == "1 of 4 points moved: C, by 10 mm towards +x."


@pytest.mark.parametrize(
    "effect",
    [
        {"scale": {"sigma": "30 ppm"}},
        {"centring": {"sigma": "2 mm", "polar": True}},
        {"target_centre": {"sigma": "2 mm", "per": "observation"}},
    ],
    ids=lambda effect: next(iter(effect)),
)
def test_a_common_effect_cancels_whatever_the_second_frame(effect):
    epochs, common = pair(SPACE, turn=77, axes="sw"), {name: own | {"common": True} for name, own in effect.items()}
    anew, same = (run(*epochs, effects=own, stable=PILLARS).outputs["R1.dx"] for own in (effect, common))
    assert same["vpl1"]["sigma"] == pytest.approx(same["classical"]["sigma"], 1e-3)
    assert same["mc"]["sigma"] == pytest.approx(same["classical"]["sigma"], 0.06)
    assert anew["mc"]["sigma"] > 3 * same["mc"]["sigma"]


@pytest.mark.parametrize("size", [1, 2, 3])
def test_a_zonotope_against_all_corners_and_bounded_least_squares(size):
    random = np.random.default_rng(size)
    for _ in range(20):
        centre, edges = random.normal(0, 6, size), random.normal(size=(size, 9))
        corners = centre[:, None] + edges @ np.array(list(itertools.product((-1, 1), repeat=9))).T
        least = 2 * optimize.lsq_linear(edges, -centre, (-1, 1), "bvls").cost
        assert squared_reach(centre, edges) == pytest.approx((least, (corners**2).sum(axis=0).max()), abs=1e-6)


def test_the_chance_of_a_limit_and_the_fuzzy_range():
    epochs, stable = pair(("direction", "distance", "dh"), {"P2": (0, 0, -4)}), PILLARS
    found = part(run(*pair(LEVELLING, {"P2": (0, 0, -4)}), limit="4.2 mm", trials=40_000))["points"]["P2"]
    sigma = found["length"] / found["mc"]["statistic"] ** 0.5
    assert found["exceeds"] == pytest.approx(stats.norm.sf(0.0042, found["length"], sigma), abs=0.01)

    plain = Comparison(*epochs, 4)
    found = part(run(*epochs, effects={"pillar": {"systematic": {"radius": "0.1 mm"}}}))["points"]["P2"]
    own = plain.transformation(stable)[plain.rows(["P2"])]
    whitening = np.linalg.inv(np.linalg.cholesky(own @ plain.type_a @ own.T))
    edges = 2e-4 * whitening @ own[:, [axis < 2 for _, axis in plain.unknowns]]
    least = 2 * optimize.lsq_linear(edges, -whitening @ own @ plain.shifts, (-1, 1), "bvls").cost
    assert found["fuzzy"]["range"][0] == pytest.approx(least, 2e-3)


def test_a_clear_case_has_no_doubts():
    result = run(*pair(), bearings={"uphill": "150 gon"})
    assert re.fullmatch(r"2 of 8 points moved; the largest is R3, by 9\.\d mm uphill\. ", said(result))


def test_one_file_given_twice_is_doubted():
    first, _ = pair()
    assert "both epochs have the same readings" in run(first, first).details.alarm


def test_a_lone_slight_movement_may_be_a_false_alarm():
    slight, clear = (sentences.answer(run(*pair(moves={"P2": (size, 0, 0)}, noise=0))) for size in (1.15, 3))
    assert slight.endswith("to the north. Among so many points, that may be a false alarm.")
    assert clear == "1 of 8 points moved: P2, by 3.0 mm to the north."


def test_two_equally_good_groups_put_the_verdicts_in_doubt():
    result = study(*pair(moves=dict.fromkeys(("R1", "R2", "P1", "P2"), (8, 3, 0)))).run(500)
    groups = sorted([part(result)["stable"], part(result)["rivals"][0]["points"]])
    assert groups == [["R1", "R2", "P1", "P2"], ["R3", "R4", "R5", "P3"]]
    assert "two groups fit equally well" in said(result)
    assert "another group of points may be the stable one" in result.details.alarm


def test_a_congruent_minority_puts_the_verdicts_in_doubt():
    result = run(*pair(moves={"R1": (8, 3, 0), "R2": (-5, 9, 0), "R3": (7, 7, 0)}, noise=0))
    assert "only 2 of 5 points are congruent" in result.details.alarm


def test_without_a_congruent_group_no_point_is_said_to_have_moved():
    moves = dict(zip(PLACES, np.random.default_rng(4).normal(0, 15, (8, 3)), strict=True))
    result = run(*pair(moves=moves), limit="5 mm")
    assert part(result)["congruent"] is False
    assert re.search("cannot be told.*Do not rely.*No congruent group", said(result))
    words = " ".join([sentences.of_point(result, "P1"), *sentences.context(result)])
    assert "no stable points" in words
    assert not re.search("moved|exceeded", words)


@pytest.mark.parametrize("ppm", [6, -50])
def test_a_change_of_scale_is_named(ppm):
    epochs = pair(moves={}, scale=1e-6 * ppm, noise=0)
    result, declared = run(*epochs), run(*epochs, effects={"scale": {"sigma": f"{abs(ppm)} ppm"}})
    assert "change of scale" in result.details.alarm
    size, word = re.search(r"is ([\d.]+) ppm (\w+)", said(result)).groups()
    assert (float(size), word) == (pytest.approx(abs(ppm), 0.02), "larger" if ppm > 0 else "smaller")
    assert part(declared)["stable"] == PILLARS
    assert sentences.answer(declared).startswith("None of the 8")


def test_bounded_errors_are_not_taken_for_a_change_of_shape():
    result = run(*pair(moves={}, scale=5e-5), effects={"scale": {"systematic": {"radius": "50 ppm"}}})
    assert part(result)["congruent"] is False
    assert re.match(r"Movement is neither proven nor ruled out. \d points are undecided", sentences.answer(result))
    assert "changed its shape" in sentences.answer(result, alpha=1.0)


def test_a_blunder_is_named_and_snooping_removes_it(monkeypatch):
    first, second = pair(moves={})
    second = re.sub(r'(?<=<distance to="P1" val=")[\d.]+', lambda old: str(float(old[0]) + 0.02), second, count=1)
    assert re.search("second epoch fails its global test.*distance from 'R1' to 'P1'", said(run(first, second)))
    assert re.match("None of the 8.*Snooping removed the distance", said(run(first, second, snoop=True)))
    monkeypatch.setattr("tribrach.engine.models.network.snooping.MOST_REMOVED", 0)
    with pytest.raises(StudyError, match="snoop: suspects remain after 0 removals"):
        run(first, second, snoop=True)


def test_a_plan_detects_what_its_survey_will():
    first, second = pair(moves={})
    planned, measured = run(first, None, design=True), run(first, second)
    for name, entry in part(planned)["points"].items():
        assert entry["detectable"] == pytest.approx(part(measured)["points"][name]["detectable"], 1e-3)
        assert "verdict" not in entry["mc"]
    bounded = {"target_height": {"systematic": {"radius": "1 mm", "per": "point"}}}
    result = run(pair(SPACE)[0], None, design=True, effects=bounded)
    most = max(entry["fuzzy"][0]["range"][1] for entry in result.outputs.values())
    assert f"feign up to {1e3 * most:.1f} mm" in " ".join(sentences.context(result))


@pytest.mark.parametrize(
    ("epochs", "keys", "words"),
    [
        ((pair()[0], pair()[1].replace('"R', '"Q').replace('"P', '"O')), {}, "no point in common"),
        (pair(later=LEVELLING), {}, "no coordinate in common"),
        (pair(("s-distance",), later=LEVELLING), {}, "no plumb line"),
        (pair(), {"reference": ["R1", "R2", "R9"]}, "reference: neither epoch has a point 'R9'"),
        (pair(), {"stable": ["R1"]}, "stable: 'R1' cannot hold the datum"),
        (pair(), {"significance": 5}, "write 0.05"),
        (pair(), {"limit": "5"}, "limit: .* needs a unit"),
        ((pair()[0], None), {}, "second epoch is missing"),
    ],
    ids=lambda own: own if isinstance(own, str) else "",
)
def test_mistakes(epochs, keys, words):
    with pytest.raises(StudyError, match=words):
        study(*epochs, **keys)


def test_a_saved_study_sweeps_sobol_and_plans_follow(tmp_path):
    own = study(*pair(), reference=PILLARS, effects={"centring": {"sigma": "0.3 mm", "per": "point"}})
    own.save(tmp_path / "saved.toml")
    result = own.run(4000, sobol=True)
    assert tribrach.load(tmp_path / "saved.toml").run(4000, sobol=True, threads=1).to_dict() == result.to_dict()
    entry = result.outputs["P2.dx"]
    assert entry["sobol"]["centring"]["total"] == pytest.approx(entry["sobol"]["centring"]["budget"], abs=0.05)
    sizes = tribrach.sweep(own, {"significance": [0.01, 0.05]}, outputs="P2.dx", trials=4000).table.detectable
    assert sizes[0] > sizes[1] == part(result)["points"]["P2"]["detectable"]
    chance = 2 * stats.norm.cdf(0.001 / entry["vpl1"]["sigma"]) - 1
    assert tribrach.plan(own, "P2.dx", "1 mm", trials=4000).probability == pytest.approx(chance, abs=0.02)


def test_a_bounded_error_that_hardly_reaches_a_coordinate_raises_no_doubt():
    tunnel = {"R1": (20, 2, 0), "R2": (50, 3, 0)} | {f"P{k}": (4 * k + 1, k % 5, 1 + k % 4) for k in range(18)}
    epochs = (re.sub('<[^<]* to="R.*', "", epoch(np.random.default_rng(seed), SPACE, places=tunnel)) for seed in (1, 2))
    result = study(*epochs, effects={"target_height": {"systematic": {"radius": "0.3 mm", "per": "point"}}}).run(64)
    assert "is not proven" not in said(result)
