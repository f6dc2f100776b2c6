"""A plan against its tolerance, and the advice on it, against dense NumPy and closed forms."""

import csv
import io
import itertools
import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import tribrach
from tests.engine.models.network.nets import DESIGNS, spec
from tests.engine.models.network.oracle import survey
from tests.engine.models.network.plans import LEVELLING, MGON, PLANE, SPACE, Plan, reading, ring
from tests.shorthand import close, refusal, warned, within
from tribrach.engine.core.work import finish
from tribrach.engine.models.network.design.choices import Choices
from tribrach.engine.results.network.design.field_list import field_list
from tribrach.engine.studies.design import Draft, as_plan

PLANS = {
    "plane": ring(),
    "plane, free": ring(fixed=()),
    "space": ring(SPACE, count=5),
    "levelling": ring(LEVELLING, ("P0",)),
}
each_plan = pytest.mark.parametrize("plan", PLANS.values(), ids=PLANS)


def run(study, trials=500):
    return json.loads(json.dumps(study.run(trials).to_dict(), allow_nan=False))


def reaches(found, method="vpl1"):
    return {name: own["reach"][method] for name, own in found["tolerance"]["subjects"].items()}


def possible(plan):
    kinds = plan.sights[0][2]
    taken = {sight[:2] for sight in plan.sights}
    return [
        {"from": a, "to": b, "kinds": kinds} for a, b in itertools.permutations(plan.places, 2) if (a, b) not in taken
    ]


@each_plan
def test_who_misses_the_tolerance(plan):
    expected = plan.reaches()
    limit = 0.97 * max(expected.values())
    found = run(plan.study(tolerance=f"{limit} m"), 20_000)
    assert reaches(found) == close(expected, 1e-6)
    assert reaches(found, "classical") == close(plan.reaches(only=["type A"]), 1e-6)
    assert reaches(found, "mc") == close(expected, 0.02)
    assert not found["tolerance"]["holds"]
    for name, own in found["tolerance"]["subjects"].items():
        assert own["holds"] == (expected[name] <= limit)
    assert [r["redundancy"] for r in found["adjustment"]["residuals"]] == within(plan.redundancies(), 1e-6)


def test_a_large_network_needs_no_whole_jacobian(monkeypatch):
    monkeypatch.setattr("tribrach.engine.models.network.model._FEW_DERIVATIVES", 0)
    study = (plan := ring()).study(tolerance="5 mm", advise=True)
    assert not isinstance(study.model.jacobian, np.ndarray)
    assert reaches(run(study)) == close(plan.reaches(), 1e-6)


def test_the_blame_and_the_share_of_trials_within():
    plan = ring(effects={"centring": 4e-3, "scale": 2e-6})
    subjects = run(plan.study(tolerance="8 mm"), 20_000)["tolerance"]
    for name, own in subjects["subjects"].items():
        parts = {cause: by_point[name] for cause, by_point in plan.responses().items()}
        axes, sigmas, _ = np.linalg.svd(np.hstack(list(parts.values())), full_matrices=False)
        assert next(iter(own["shares"])) == "centring"
        assert own["shares"]["centring"] == close(((axes[:, 0] @ parts["centring"]) ** 2).sum() / sigmas[0] ** 2, 1e-6)
        share = np.mean(np.hypot(*(sigmas * np.random.default_rng(1).normal(size=(200_000, 2))).T) <= 0.008)
        assert own["within"] == within(share, 4 * (0.25 / subjects["trials"]) ** 0.5)


def test_a_systematic_error_widens_the_fuzzy_reach():
    plan = Plan({"A": (0, 0, 0), "P": (600, 800, 0)}, ("A",), [("A", "P", ("azimuth", "distance"))], angle=0.01 * MGON)
    study = plan.study(tolerance="12 mm", effects={"scale": {"systematic": {"radius": "5 ppm"}}})
    result = study.run(500)
    assert reaches(result.to_dict(), "fuzzy")["P"] == close(stats.chi2.ppf(0.95, 2) ** 0.5 * 0.003 + 0.005, 1e-4)
    assert "But with the systematic errors at their worst, P reaches 12.3 mm" in " ".join(str(result).split())


@each_plan
def test_the_predicted_effect_of_every_sight_is_that_of_adjusting_again(plan):
    model = plan.study(advise=True).model
    choices = Choices(model, model.demand, 0.95)
    assert len(choices.sights) == len(plan.places) * (len(plan.places) - 1)
    predicted = finish(choices.toggled(choices.planned, range(len(choices.sights))))
    for sight, row in zip(choices.sights, predicted, strict=True):
        own = [{"from": sight.station, "to": sight.target, "kinds": sight.kinds}]
        again = plan.changed(dropped=own) if sight.numbers else plan.changed(own)
        assert dict(zip(model.demand.subjects, row, strict=True)) == close(again.reaches(), 1e-5)


@each_plan
def test_the_ranking(plan):
    advice = run(plan.study(advise=True))["advice"]
    others = possible(plan)
    assert advice["possible"] == len(others)
    best = min(others, key=lambda own: sum(reach**8 for reach in plan.changed([own]).reaches().values()))
    assert close(plan.changed([best]).worst(), 1e-6) in (listed := [own["reach"] for own in advice["helpful"]])
    assert np.diff(listed).min() > -1e-9
    for own in advice["helpful"]:
        assert own["reach"] == close(plan.changed([own]).worst(), 1e-6)


def test_a_sight_that_could_go_keeps_the_tolerance_and_every_check():
    plan = ring().changed(possible(ring())[::2])
    spare = run(plan.study(advise=True, tolerance=f"{1.1 * plan.worst()} m"))["advice"]["spare"]
    assert len(spare) == 5
    for own in spare:
        without = plan.changed(dropped=[own])
        assert own["reach"] == close(without.worst(), 1e-6)
        assert own["reach"] <= 1.1 * plan.worst()
        assert without.redundancies().min() > 1e-6


@each_plan
def test_the_best_sights_are_added_until_the_plan_holds_and_none_is_needless(plan):
    limit = (plan.worst() + 2 * plan.changed(possible(plan)).worst()) / 3
    found = run(plan.study(advise=True, tolerance=f"{limit} m"))["advice"]["improvement"]
    assert found["outcome"] == "holds"
    assert found["reach"] == close(plan.changed(found["added"]).worst(), 1e-6)
    assert found["reach"] <= limit
    for own in found["added"]:
        assert plan.changed([other for other in found["added"] if other is not own]).worst() > limit


@each_plan
def test_no_added_sight_will_do(plan):
    least = plan.changed(possible(plan)).worst(best=True)
    result = plan.study(advise=True, tolerance=f"{0.99 * least} m").run(500)
    found = result.to_dict()["advice"]["improvement"]
    assert (found["outcome"], found["added"], found["reach"]) == ("impossible", [], close(least, 1e-6))
    assert "No added sight will do" in str(result)


def test_blocked_and_long_sights_are_not_offered():
    plan = ring()
    lengths = {
        (own["from"], own["to"]): reading("distance", plan.places[own["to"]] - plan.places[own["from"]])
        for own in possible(plan)
    }
    shortest = min(lengths, key=lengths.get)
    advice = run(plan.study(advise=True, longest_sight="600 m", blocked_sights=[list(shortest)]))["advice"]
    allowed = {ends for ends, length in lengths.items() if length <= 600 and {*ends} != {*shortest}}
    assert 0 < advice["possible"] == len(allowed) < len(lengths) - 2
    assert {(own["from"], own["to"]) for own in advice["helpful"]} <= allowed


def test_a_point_without_sights_misses():
    plan = ring()
    found = run(replace(plan, places=plan.places | {"Q": (0, 0, 0)}).study(tolerance="1 m"))["tolerance"]
    assert (found["holds"], found["unreached"]) == (False, ["Q"])


@pytest.mark.parametrize("crs", ["local", "EPSG:25832"])
def test_advice_on_the_round_earth(crs):
    """A small network at the central meridian differs from the flat one by the grid's scale of 0.9996."""
    plan = ring(SPACE, count=5)
    plan = replace(plan, places={name: place + np.array([5e5, 55e5, 100]) for name, place in plan.places.items()})
    found = run(plan.study(advise=True, tolerance="1 mm", earth={"crs": crs}))
    assert reaches(found) == close(plan.reaches(), 1e-3)
    assert len(found["advice"]["helpful"]) == 5
    for own in found["advice"]["helpful"]:
        assert own["reach"] == close(plan.changed([own]).worst(), 1e-3)


def test_a_breakthrough_from_fixed_portals_in_closed_form():
    """Each angle turns the rest of its heading. With three tripods, its variance is 2 σ² + (1 + 4 + 1) (e / s)²."""
    leg, legs, gap, centring, angle = 400.0, 5, 100.0, 1e-3, 0.3 * MGON
    places, sights = {}, []
    for side, sign in (("W", -1), ("E", 1)):
        places |= {f"{side}{k}": (sign * (gap / 2 + (legs + 1 - k) * leg), 0, 0) for k in range(legs + 2)}
        sights += [(f"{side}{k}", f"{side}{k + step}", PLANE) for k in range(1, legs + 1) for step in (-1, 1)]
    plan = Plan(places, ("W0", "W1", "E0", "E1"), sights, angle=angle, effects={"centring": centring})
    found = run(plan.study(tolerance="50 mm", ties=[["W6", "E6"]], tolerance_of=["W6->E6.dy"]))
    arms = leg**2 * legs * (legs + 1) * (2 * legs + 1) / 6
    variance = 2 * arms * (2 * angle**2 + 6 * (centring / leg) ** 2)
    assert reaches(found) == close({"W6->E6.dy": stats.norm.ppf(0.975) * variance**0.5}, 1e-6)


def test_the_tunnel_and_the_figures_of_its_lesson():
    study = tribrach.load("tunnel-breakthrough")
    points, rows = (
        list(csv.reader(io.StringIO(study.spec[key]["text"]), delimiter=";"))[1:] for key in ("points", "observations")
    )
    sights = [(a, b, (kind,)) for k, (a, b, kind, _) in enumerate(rows, 1) if k not in study.spec["excluded"]]
    places = {name: (float(x), float(y), 0) for name, x, y, _ in points}
    plan = Plan(places, tuple("ABC"), sights, angle=0.2 * MGON, ppm=1, effects={"centring": 1.5e-3, "scale": 1e-6})
    miss = np.hstack([own["East"][1] - own["West"][1] for own in plan.responses().values()])
    assert reaches(run(study)) == close({"West->East.dy": stats.norm.ppf(0.975) * np.linalg.norm(miss)}, 1e-6)

    forced = study.scenario("Forced centring on wall brackets")
    told = {
        40: study.replace({"effects.centring.enabled": False}),
        74: study,
        65: study.scenario("A theodolite twice as good"),
        41.5: forced,
        22: forced.replace({"excluded": None}),
    }
    for figure, own in told.items():
        assert 1e3 * reaches(run(own))["West->East.dy"] == within(figure, 0.5)
        assert f"{figure} mm" in str(study.spec["lessons"])
    assert all(r["mdb"] for r in run(told[22])["adjustment"]["residuals"] if r["kind"] == "direction")
    outcomes = [
        run(study.replace({"advise": True, "tolerance": f"{mm} mm"}))["advice"]["improvement"] for mm in (50, 20)
    ]
    assert [own["outcome"] for own in outcomes] == ["holds", "impossible"]


def test_the_field_list_with_its_readings_is_a_table_of_observations():
    plan = ring(SPACE)
    planned = plan.study().run(500)
    rows = list(csv.DictReader(io.StringIO(field_list(planned).decode("utf-8-sig"))))
    assert [(row["from"], row["to"], row["kind"]) for row in rows] == [
        (a, b, k) for a, b, kinds in sorted(plan.sights) for k in kinds
    ]
    for row in rows:
        value = reading(row["kind"], plan.places[row["to"]] - plan.places[row["from"]])
        row["value"] = f"{value / MGON / 1000 % 400 if row['unit'] == 'gon' else value:.8f}"
        assert float(row["remark"].split()[1]) == within(float(row["value"]), 0.005)
    measured = plan.study(design=False, observations=rows).run(500)
    for name, entry in planned.outputs.items():
        assert measured.outputs[name]["value"] == within(entry["value"], 1e-6)
        assert measured.outputs[name]["vpl1"]["sigma"] == close(entry["vpl1"]["sigma"], 1e-3)
    assert "belongs to a planned network" in refusal(field_list, measured)


@pytest.mark.parametrize("name", [*DESIGNS, "local-tie", "valley-traverse"])
def test_any_network_becomes_a_plan_with_the_same_accuracy(name):
    if name in DESIGNS:
        study = tribrach.Study(spec(survey(2, *DESIGNS[name][:2], count=4)[0], effects={"centring": {"sigma": "1 mm"}}))
    else:
        study = tribrach.load(name)
    tables = as_plan(study.spec, study.model)
    assert Draft.of(tables).tables() == tables
    before, after = (own.run(100) for own in (study, tribrach.Study(tables)))
    # The oracle correlates each baseline or observed coordinate with the next, which a table cannot say.
    dropped = name in DESIGNS and bool({"vec", "coordinates"} & {*DESIGNS[name][0]})
    assert warned(after, "the others were dropped") == dropped
    assert list(after.outputs) == list(before.outputs)
    for method in [] if dropped else ["classical"] if warned(after, "each set is a setup") else ["classical", "vpl1"]:
        for output, entry in before.outputs.items():
            assert after.outputs[output][method]["sigma"] == close(entry[method]["sigma"], 1e-3)


def test_a_plan_is_saved_swept_and_reported(tmp_path):
    plan = ring()
    study = plan.study(tolerance="6 mm", advise=True, blocked_sights=[["P0", "P3"]])
    study.save(tmp_path / "plan.toml")
    assert run(tribrach.load(tmp_path / "plan.toml")) == run(study)

    sigmas = [0.0001, 0.001, 0.004]
    sweep = tribrach.sweep(study, {"centring.sigma": [f"{own} m" for own in sigmas]}, outputs="P3.x", trials=200)
    expected = [replace(plan, effects=plan.effects | {"centring": own}).worst() for own in sigmas]
    assert sweep.table.worst_reach.tolist() == close(expected, 1e-6)
    assert sweep.table.tolerance.tolist() == ["holds" if own <= 0.006 else "misses" for own in expected]

    tribrach.report(study.replace({"tolerance": "5 mm"}).run(500), tmp_path / "plan.html")
    report = (tmp_path / "plan.html").read_text(encoding="utf-8")
    assert report.index("The plan misses the tolerance of 5 mm") < report.index("Sights that would help most")


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"tolerance": 5}, "tolerance: expected a length with its unit"),
        ({"tolerance": "5 mgon"}, "tolerance: expected a length"),
        ({"tolerance": "-5 mm"}, "tolerance: must lie between"),
        ({"tolerance": "5 mm", "tolerance_of": ["P9"]}, "tolerance_of: unknown new point, tie or output 'P9'"),
        ({"tolerance": "5 mm", "tolerance_of": "P2"}, "tolerance_of: expected a list"),
        ({"longest_sight": "far"}, "longest_sight: "),
        ({"blocked_sights": ["P1", "P2"]}, "blocked_sights: expected a list of pairs"),
        ({"blocked_sights": [["P1", "P22"]]}, "blocked_sights: 'P22' is not a point"),
        ({"advise": "please"}, "advise: "),
    ],
)
def test_bad_input_has_its_place_and_cause(keys, words):
    assert words in refusal(ring().study, **keys)


def test_only_a_plan_is_advised():
    assert "advise: sights are ranked for a plan" in refusal(tribrach.load("local-tie").replace, {"advise": True})
