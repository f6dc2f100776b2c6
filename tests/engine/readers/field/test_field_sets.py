"""The means of faces and sets, and what their scatter is said to be, against a simulated truth."""

import math

import numpy as np
import pytest
from scipy import stats

from tests.engine.readers.field.writers import GON, block, gsi, job, true_sight
from tribrach.engine.readers.field.formats import read_field


def read(setups, faces_apart=False):
    return read_field("job.gsi", gsi(setups, length="8"), None, faces_apart)


def said(survey):
    return " ".join(survey.warnings[1:] if "No control" in survey.warnings[0] else survey.warnings)


def find(survey, kind, target, station="A"):
    return [o for o in survey.observations if (o.kind, o.station, o.target) == (kind, station, target)]


def test_the_faces_reveal_collimation_and_index():
    field = read(job(collimation=0.003, index=-0.002)).field_file
    assert (field["collimation"]["value"], field["index"]["value"]) == pytest.approx((0.003, -0.002), abs=5e-6)
    assert all(entry["sigma"] < 1e-5 for entry in field["scatter"].values())


def test_faces_that_stay_apart_are_as_read():
    first, second = find(read(job(index=0.01), faces_apart=True), "zenith_angle", "B")
    true = true_sight("A", "B")[1]
    assert [GON * first.value, GON * second.value] == pytest.approx([true + 0.01, 400 - true + 0.01], abs=1e-5)
    assert [(o.face, o.readings) for o in (first, second)] == [(1, 2), (2, 2)]


def test_a_face_that_was_read_more_often_does_not_bring_the_index_error_back():
    setups = job(index=0.01)
    del setups[0][2][-1]
    (zenith,) = find(read(setups), "zenith_angle", "B")
    assert GON * zenith.value == pytest.approx(true_sight("A", "B")[1], abs=1e-5)
    assert zenith.readings == pytest.approx(1 / (1 / 4 / 2 + 1 / 4))


def test_a_circle_that_is_turned_between_sets_has_new_orientations_on_one_stand():
    survey = read(job(sets=3, turn=66.7))
    first, second = (find(survey, "direction", target) for target in ("B", "C"))
    angle = true_sight("A", "C")[0] - true_sight("A", "B")[0]
    assert [GON * (c.value - b.value) % 400 for b, c in zip(first, second, strict=True)] == pytest.approx([angle] * 3)
    assert (len({o.setup for o in first}), len({o.stand for o in first})) == (3, 1)
    assert not said(survey)


def test_a_circle_that_creeps_between_sets_is_no_scatter():
    assert read(job(sets=3, turn=0.005)).field_file["scatter"]["direction"]["sigma"] < 1e-5


def test_a_reading_with_the_wrong_name_is_not_meaned():
    setups = job()
    setups[0][2][4] = setups[0][2][4]._replace(target="B")
    survey = read(setups)
    assert find(survey, "slope_distance", "B")[0].value == pytest.approx(true_sight("A", "B")[2], abs=1e-5)
    assert "to 'B' (line 6)" in survey.warnings[0]


@pytest.mark.parametrize(
    ("part", "size", "words"), [("hz", 0.02, "direction"), ("v", 0.02, "zenith"), ("slope", 0.01, "dist")]
)
def test_a_blunder_within_a_mean_is_named(part, size, words):
    setups = job(sets=3, noise=0.3)
    shot = setups[0][2][7]
    setups[0][2][7] = shot._replace(**{part: getattr(shot, part) + size})
    assert all(each in said(read(setups)) for each in (f"A {words}", "'A' to 'C'", "(line 9)"))


def test_a_sight_in_one_face_keeps_the_index_error():
    setups = job(index=0.004, noise=0.3)
    setups[0][2].append(setups[0][2][0]._replace(target="SIDE"))
    assert "index error of 4.0 mgon" in said(read(setups))
    assert not said(read(setups, faces_apart=True))


def test_the_scatter_has_its_chi_squared_distribution_and_clean_jobs_get_no_warning():
    surveys = [read(job(collimation=0.002, index=0.001, noise=0.8, seed=seed, turn=0.002)) for seed in range(120)]
    assert not any(map(said, surveys))
    # 48 readings, less 12 sights, and for each setup its face error and the second set's orientation.
    for name, dof in (("direction", 28), ("zenith_angle", 32), ("distance", 36)):
        entries = [survey.field_file["scatter"][name] for survey in surveys]
        assert {entry["dof"] for entry in entries} == {dof}
        assert stats.kstest([dof * (e["sigma"] / 8e-4) ** 2 for e in entries], stats.chi2(dof).cdf).pvalue > 0.01
    for name, true in (("collimation", 0.002), ("index", 0.001)):
        scores = [(e["value"] - true) / e["sigma"] for e in (survey.field_file[name] for survey in surveys)]
        assert stats.kstest(scores, stats.t(11).cdf).pvalue > 0.01


def test_the_scatter_of_double_levelling():
    random, text = np.random.default_rng(3), ""
    for n in range(400):
        for word, name in ((331, n), (332, n + 1), (336, n + 1), (335, n)):
            text += block(("110001", f"P{name}"), (f"{word}.08", 1e5 * random.normal(1.5, 2e-4)))
    entry = read_field("line.gsi", text, None, False).field_file["scatter"]["height_difference"]
    assert entry["sigma"] == pytest.approx(2e-4 * math.sqrt(2), rel=3 / math.sqrt(2 * 400))
