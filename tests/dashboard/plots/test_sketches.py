"""Sketches: their format, their geometry against the kernels and closed forms, and their handles."""

import math

import numpy as np
import pytest

import tribrach
from tribrach import StudyError
from tribrach.dashboard.plots.sketch.drawing import Drawing, Errors
from tribrach.dashboard.plots.sketch.figure import drawing_steps, sketch_figure
from tribrach.engine.core.work import finish
from tribrach.engine.models.formula.functions import FUNCTIONS, Takes
from tribrach.engine.studies.loading import example_names, example_tables
from tribrach.engine.studies.sketch_geometry import Geometry
from tribrach.engine.studies.study import Study

SURVEYS = [name for name in example_names() if "kind" not in example_tables(name) and not name.startswith("jcgm")]
ALONG = {"levelling-line": 1, "edm-reduction": 0}  # their handles move along this axis alone


@pytest.mark.parametrize("name", SURVEYS)
def test_a_dragged_point_goes_where_the_pointer_is(name):
    geometry, random = Geometry(tribrach.load(name)), np.random.default_rng(1)
    size, handles = Drawing(geometry).size, [point.name for point in geometry.sketch.points if point.drag]
    assert handles
    for point in handles:
        for _ in range(10):
            to = geometry.places[point] + size * random.uniform(-0.2, 0.2, 2) - (25 * (name == "resection"), 0)
            if name == "resection" and abs(math.hypot(to[0], to[1] - 50) - 50) < 0.12 * size:
                continue
            moved = Geometry(geometry.study.replace(geometry.dragged(point, tuple(to), size)))
            assert abs(moved.places[point] - to)[ALONG.get(name, slice(2))].max() < 0.004 * size


@pytest.mark.parametrize("name", SURVEYS)
def test_every_scenario_can_be_drawn(name):
    study = tribrach.load(name)
    for one in (study, *map(study.scenario, study.scenarios)):
        figure = sketch_figure(one.run(256))
        for part in ("trials", "words"):
            assert np.isfinite(figure.select_one({"name": part}).data_source.data["x"]).all()
        assert len(figure.select_one({"name": "ellipses"}).data_source.data["x"])


def test_a_hand_can_bring_the_point_to_millimetres_from_the_danger_circle_but_not_onto_it():
    geometry, gaps = Geometry(tribrach.load("resection")), []
    for short in (12, 8, 4, 2, 0):
        x, y = Geometry(geometry.study.replace(geometry.dragged("P", (49.999 - short, 50), 100))).places["P"]
        gaps.append(50 - math.hypot(x, y - 50))
    assert gaps == sorted(gaps, reverse=True)
    assert gaps[0] == pytest.approx(12, abs=0.2)
    assert 0.001 < gaps[-1] < 0.005


def test_the_cloud_is_the_runs_own_trials_and_the_ellipse_holds_its_share():
    result = tribrach.load("polar-point").run(1024)
    spread = finish(Geometry(result.study).spreads(result.analysis.settings, result.trials))["P"]
    assert spread.trials == pytest.approx(np.array([result.samples("x"), result.samples("y")]), abs=1e-9)
    away = spread.trials - spread.ellipse.centre[:, None]
    inside = np.sum(away * np.linalg.solve(spread.ellipse.covariance, away), axis=0) < spread.ellipse.factor**2
    assert inside.mean() == pytest.approx(0.95, abs=0.025)


def test_the_stated_magnification_is_the_one_drawn():
    drawing, errors = finish(drawing_steps(tribrach.load("distance").run(1024)))
    assert errors.factor == 300
    radius = 300 * 0.01 * math.sqrt(-2 * math.log(0.05))
    assert abs(errors.outlines[1] - drawing.places["B"]) == pytest.approx(radius)


def test_errors_along_a_line_get_the_interval_of_one_dimension():
    _, errors = finish(drawing_steps(tribrach.load("levelling-line").run(1024)))
    assert errors.flat
    assert errors.outlines[0].imag.max() == pytest.approx(errors.factor * 1.959964e-3)


@pytest.mark.parametrize(
    "changes", [{"sigma_scale": 0}, {"inputs.alpha.value": "50 gon", "inputs.beta.value": "50 gon"}]
)
def test_a_point_without_errors_or_without_a_place_is_no_fault(changes):
    result = tribrach.load("resection").replace(changes).run(256)
    assert isinstance(finish(drawing_steps(result))[1], Errors)
    assert "A" in sketch_figure(result).select_one({"name": "words"}).data_source.data["text"]


@pytest.mark.parametrize("name", [name for name, one in FUNCTIONS.items() if one.takes is not Takes.SERIES])
def test_each_function_places_a_point_as_the_kernel_would(name):
    count = len(FUNCTIONS[name].parameters.replace(", ...", "").split(","))
    values = [1.7 if name == "acosh" else 0.7, -0.4, 1.3, -2.1, 0.2, 3.0, 0.5, 0.8][:count]
    inputs = {f"v{k}": value for k, value in enumerate(values)}
    points = {"O": {"at": ["0 m", "0 m"]}, "P": {"at": ["f * 1 m", "v0^2.5 * 1 m"]}}
    call = f"{name}({'0 < ' * (name == 'where')}{', '.join(inputs)})"
    study = Study({"inputs": inputs, "outputs": {"f": call}, "sketch": {"points": points}})
    assert Geometry(study).places["P"] == pytest.approx((study.model.outputs[0].value, values[0] ** 2.5))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"sketch.points.A.at": ["xA"]}, "sketch: points: A: at: a point needs two formulas"),
        ({"sketch.points.A.at": ["__import__('os')", "yA"]}, "sketch: points: A: at:"),
        ({"sketch.points.A.mark": "know"}, "Did you mean 'known'?"),
        ({"sketch.lines.2.points": ["P", "Q"]}, "sketch: line 2: points: unknown point 'Q'"),
        ({"sketch.angles.1.points": ["P", "A"]}, "angle 1: points: list 3 points"),
        ({"sketch.magnify": 0}, "magnified 1 time or more"),
        ({"sketch.lines": [{"points": ["A", "B"]}] * 101}, "up to 100 lines"),
        ({"labels.x": 3}, "labels: x: expected text"),
        ({"lessons": [{"title": "No steps"}]}, "lesson 1: a lesson needs a title, and steps"),
        ({"lessons.1.steps.2.answer": 4}, "lesson 1: step 2: answer: must lie between 1 and 3"),
        ({"lessons.1.steps.2.ask": None}, "a step with choices needs ask"),
        ({"lessons.1.steps.1.alpha": 0.25}, "step 1: alpha: the α-cut is one of"),
        ({"lessons.1.steps.1.txt": ""}, "Did you mean 'text'?"),
        ({"lessons.1.steps.1.text": "x" * 2001}, "the limit is 2,000"),
    ],
)
def test_a_slip_in_the_form_is_refused_with_its_place(changes, words):
    with pytest.raises(StudyError) as refusal:
        tribrach.load("resection").replace(changes)
    assert words in str(refusal.value)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"outputs.y": None}, "sketch.points.P.at: unknown name 'y'"),
        ({"sketch.points.A.at": ["alpha", "yA"]}, "gives an angle, but a coordinate is a length"),
        ({"sketch.points.A.at": ["to_x", "yA"]}, "unknown name 'to_x'"),
        ({"sketch.points.P.drag.alpha": "to_x"}, "gives a length, but alpha is an angle"),
        ({"sketch.points.P.drag.gamma": "to_x"}, "unknown input 'gamma'"),
    ],
)
def test_a_sketch_that_does_not_fit_says_so_but_the_study_runs(changes, words):
    result = tribrach.load("resection").replace(changes).run(64)
    with pytest.raises(StudyError) as refusal:
        sketch_figure(result)
    assert words in str(refusal.value)


@pytest.mark.parametrize("name", [name for name in example_names() if "kind" not in example_tables(name)])
def test_each_input_and_output_of_a_formula_example_has_a_label(name):
    study = tribrach.load(name)
    assert set(study.labels) == {*study.spec["inputs"], *study.spec["outputs"]}
    assert study.label("unnamed") == "unnamed"
