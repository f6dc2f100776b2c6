"""A dashboard's Parameters and its controls follow each other, and a called function has a whole page."""

import math

import holoviews as hv
import numpy as np
import panel as pn
import pytest
from bokeh.models import BoxSelectTool, Drag, GlyphRenderer

import tribrach
from tests.dashboard.pages.hands import Hand
from tests.shorthand import close, normal, refusal
from tribrach.dashboard.controls import widgets
from tribrach.dashboard.live import link
from tribrach.dashboard.live.document import document_of

NAMES = ["sigma_scale", "distribution", "alpha", "scenario", "output"]
SIDES = {"a": normal("3 m", "3 mm", systematic={"radius": "1 mm"}), "b": normal("4 m", "5 mm")}


def called():
    study = tribrach.function(lambda a, b: {"d": math.hypot(a, b), "p": a * b}, SIDES, units={"d": "m", "p": "m^2"})
    return study.replace({"run.trials": 200, "scenarios": {"near": {}, "far": {"inputs.b.value": "40 m"}}})


def control(live, label):
    return next(one for one in live._desk.bench.select(widgets._Field) if one.label.startswith(label))


def settings(live):
    return [getattr(live, name) for name in NAMES]


def test_parameters_move_the_controls_and_undo_takes_each_back():
    live, results = tribrach.explore(called()), []
    live.param.watch(lambda event: results.append(event.new), "result")
    states = [settings(live)]
    assert states == [[1, "normal", 0, "near", "d"]]
    for name, value in zip(NAMES, [4, "laplace", 0.3, "far", "p"], strict=True):
        setattr(live, name, value)
        states.append(settings(live))
    labels = ["All σ", "Distribution", "α-cut", "Scenario", "Output"]
    assert [control(live, label).value for label in labels] == [2, "laplace", 0.3, "far", "p"]
    assert (len(results), results[-1]) == (3, live.result)
    assert live.result.outputs["p"]["value"] == close(120)
    for before in states[-2::-1]:
        live._state.undo()
        assert settings(live) == before
    assert not live._state.history.can_undo

    live.param.update(sigma_scale=2, scenario="far")
    live._state.undo()
    assert settings(live) == states[0]


def test_controls_move_the_parameters_and_what_is_bound_to_them():
    live, seen = tribrach.explore(called()), []
    pn.bind(
        lambda result, name: seen.append(result.outputs[name]["value"]),
        live.param.result,
        live.param.output,
        watch=True,
    )
    slider = pn.widgets.FloatSlider.from_param(live.param.sigma_scale)
    for label, value in [
        ("All σ", 1),
        ("Distribution", "arcsine"),
        ("α-cut", 0.5),
        ("Scenario", "far"),
        ("Output", "p"),
    ]:
        control(live, label).value = value
    assert settings(live) == [2, "arcsine", 0.5, "far", "p"]
    assert (slider.value, seen[-1]) == (2, close(120))
    control(live, "σ of b").value += 1
    assert live.result.study.spec["inputs"]["b"]["sigma"] != "5 mm"


def test_a_wrong_value_is_refused_and_a_mistake_hides_the_older_result():
    live = tribrach.explore(tribrach.load("similarity").replace({"run.trials": 200}))
    before = settings(live)
    for name, value in zip(NAMES, [-1, "gaussian", 0.25, "none", "q"], strict=True):
        with pytest.raises(ValueError, match=name):
            setattr(live, name, value)
    assert settings(live) == before
    live.distribution = "t"
    assert live.study.to_dict()["distribution"] == "t"
    live._state.change({"method": "guessing"})
    live.param.update(alpha=0.2)
    assert "guessing" in refusal(getattr, live, "result")


def test_a_called_function_has_every_view_but_no_file_and_no_link():
    hand = Hand(study := called())
    for tab in ("Three answers", "Two outputs", "Budget", "Working", "Your data"):
        hand.state.tab = tab
        assert hand.state.tab == tab
    hand.field("σ of a").value += 1
    assert hand.state.status == "ready"
    assert (hand.frame._browser.fragment, "never holds or runs code" in hand.frame.page.notice) == ("", True)
    hand.frame._saver.save = pytest.fail
    hand.press("toml")
    assert "never holds or runs code" in hand.frame.page.notice

    formula = document_of(tribrach.formula({"d": "a"}, SIDES))
    assert "Python function" in refusal(link.encode, formula, document_of(study))


def test_the_panels_of_the_draws_share_one_table_and_lead_with_the_main_cause():
    inputs = {"small": normal("5400000 m", "0.1 mm"), "bent": normal("0 m", "1 m"), "exact": "2 m"}
    result = tribrach.formula({"y": "small + bent^2 / exact"}, inputs).run(1000)
    layout = tribrach.plot(result, "draws").object
    drawn = hv.render(layout, backend="bokeh")
    (source,) = {renderer.data_source for renderer in drawn.select({"type": GlyphRenderer})}
    assert len(layout) == 3
    assert {type(tool) for tool in drawn.select({"type": Drag})} == {BoxSelectTool}  # a second would be the active one
    assert np.ptp(source.data["output"] - source.data["input1"] ** 2 / 2) < 0.001
