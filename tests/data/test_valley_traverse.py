"""The example from a field file, against the truth that it was simulated from and the closed forms of refraction."""

import math
from importlib.resources import files

import pytest

import tribrach
from tribrach.data import make_valley_traverse as truth
from tribrach.engine.results.network.sets import sets_tables

STUDY = tribrach.load("valley-traverse")


def lift(target):
    """What a unit of k does to the height of a one-way sight from 3: s² sin z / 2R."""
    _, zenith, chord = truth.true_sight("3", target)
    return chord**2 * math.sin(zenith / truth.GON) / (2 * truth.RADIUS)


def sigma(scenario, name, method="vpl1"):
    return STUDY.scenario(scenario).run(1000).outputs[name][method]["sigma"]


def test_the_files_are_those_of_the_generator():
    for suffix, text in (("gsi", truth.field_file()), ("csv", truth.control())):
        assert (files("tribrach.data") / f"valley-traverse.{suffix}").read_text("utf-8") == text


@pytest.mark.parametrize("estimate", [[], ["refraction", "index", "collimation"]])
def test_the_truth_is_found(estimate):
    result = STUDY.scenario("Refraction ignored").replace({"estimate": estimate}).run(1000)
    true = {
        f"{n}.{a}": v for n in truth.TRUE.keys() - truth.CONTROL for a, v in zip("xyz", truth.TRUE[n], strict=False)
    }
    true |= {name: getattr(truth, name.upper()) for name in estimate}
    for name, value in true.items():
        assert abs(result.outputs[name]["value"] - value) < 3 * result.outputs[name]["classical"]["sigma"], name
    assert result.to_dict()["adjustment"]["global_test"]["passed"]


def test_refraction_moves_the_one_way_height_alone():
    usual, sunny = (STUDY.replace({"earth.refraction": k}).run(1000).outputs for k in (0.13, -0.5))
    assert sunny["HUT.z"]["value"] - usual["HUT.z"]["value"] == pytest.approx(0.63 * lift("HUT"), abs=2e-4)
    assert sunny["DAM.z"]["value"] == pytest.approx(usual["DAM.z"]["value"], abs=2e-4)


def test_reciprocal_sights_cancel_refraction_only_in_the_same_air():
    def added(scenario, name):
        return math.sqrt(abs(sigma(scenario, name) ** 2 - sigma("Refraction ignored", name) ** 2))

    assert added("The same air at both ends", "3->HUT.dz") == pytest.approx(0.25 * lift("HUT"), rel=0.01)
    assert added("The same air at both ends", "3->DAM.dz") < 2e-4
    assert added("Hours between the two ends", "3->DAM.dz") == pytest.approx(0.25 * lift("DAM") / 2**0.5, rel=0.01)


def test_the_figures_that_the_lesson_and_the_tutorial_quote():
    same, hours = "The same air at both ends", "Hours between the two ends"
    found = [sigma(same, "HUT.z", "classical"), sigma(same, "HUT.z"), sigma(same, "DAM.z"), sigma(hours, "DAM.z")]
    assert [round(1e3 * each) for each in found] == [6, 49, 5, 33]


def test_the_tables_of_the_sets():
    records, scatter, errors = (table.rows for _, table in sets_tables(STUDY.run(1000)))
    assert ["readings", "read", "60", ""] in records
    assert scatter[0] == ["direction", "60", "31", "0.55 mgon", "0.50 mgon", "1.11", "within σ"]
    assert scatter[2][4] == "2.1 mm"  # 1 mm + 1.5 ppm of the mean 727 m
    for (_, value, spread, _), true in zip(errors, (truth.COLLIMATION, truth.INDEX), strict=True):
        assert abs(float(value) - 1e3 * true) < 3 * float(spread)
    _, (_, strict), _ = sets_tables(STUDY.replace({"instrument.direction": "0.3 mgon"}).run(1000))
    assert strict.rows[0][-1] == "larger than σ"
    assert sets_tables(tribrach.load("local-tie").run(100)) == []


def test_a_forgotten_grid_is_named_as_the_cause():
    local = STUDY.replace({"earth.crs": None}).run(1000)
    assert any("as in a map projection" in warning and "--crs" in warning for warning in local.warnings)
    assert not any("projection" in warning for warning in STUDY.run(1000).warnings)
    assert "datum" not in str(local)
