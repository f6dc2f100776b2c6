"""The views Sweep and Planner follow from the study alone."""

import panel as pn
import pytest

import tribrach
from tribrach.dashboard.controls.widgets import Entry, Select
from tribrach.dashboard.live.state import State
from tribrach.dashboard.pages.workbench import Workbench
from tribrach.engine.studies.study import Study


def opened(study, tab):
    bench = Workbench(State(study))
    bench.state.tab = tab
    return bench


def field(bench, label):
    return next(one for one in bench.select(lambda part: str(getattr(part, "label", "")).startswith(label)))


def on_show(part):
    """The fields and the words that can be seen."""
    if not part.visible:
        return []
    if isinstance(part, Entry | Select):
        return [(part.label, part.value)]
    if isinstance(part, pn.pane.HTML):
        return [part.object]
    return [shown for child in getattr(part, "objects", ()) for shown in on_show(child)]


def shown_as_if_built_anew(bench):
    shown = on_show(bench.view.body)
    assert on_show(opened(Study(bench.state.spec, None), bench.state.tab).view.body) == shown
    return str(shown)


def fit():
    """The shift has half the σ of a coordinate."""
    corners = [[100, 100], [100, -100], [-100, -100], [-100, 100]]
    study = tribrach.fit("similarity", corners, corners, sigma_target="10 mm")
    return study.replace({"run.trials": 2000, "view": {"output": "tx", "sweep_trials": 100}})


def test_the_planner_takes_the_sliders_sigma_and_its_usual_tolerance_stays():
    bench = opened(fit(), "Planner")
    assert "within ±20 mm" in shown_as_if_built_anew(bench)
    field(bench, "Target σ").value = -2
    assert field(bench, "Target σ").label == "Target σ: 2.5 mm"
    field(bench, "All σ").value = 1
    assert "within ±20 mm" in shown_as_if_built_anew(bench)
    field(bench, "All σ").value = 0
    field(bench, "Vary the σ of").value = "target"
    field(bench, "Tolerance").value = "3 mm"
    assert "it is now 2.5 mm" in shown_as_if_built_anew(bench)
    assert bench.tabs["Planner"].current.limits["vpl1"].size == pytest.approx(6 / 1.959964, rel=2e-4)
    field(bench, "Tolerance").value = "3 gon"
    assert "may be at most" not in shown_as_if_built_anew(bench)


def test_a_sweep_reads_a_list_as_it_is_typed():
    bench = opened(fit(), "Sweep")
    field(bench, "Target σ").value = -2
    field(bench, "Vary").value = "target.sigma"
    field(bench, "spacing").value = "list"
    for typed, tidied, millimetres in (
        ("0,5 1,5 2,5", "0,5; 1,5; 2,5", [0.5, 1.5, 2.5]),
        ("1 2 cm", "1 cm; 2 cm", [10, 20]),
        ("1; 2 cm; 3", "1 mm; 2 cm; 3 mm", [1, 20, 3]),
        ("1,5;", "1,5;", [1.5]),
    ):
        field(bench, "values [mm]").value = typed
        assert f"('values [mm]', '{tidied}')" in shown_as_if_built_anew(bench)
        assert 2000 * bench.tabs["Sweep"].current.grid("tx", "vpl1_sigma") == pytest.approx(millimetres)
    field(bench, "values").value = "0,5, 1,2"
    shown = shown_as_if_built_anew(bench)
    assert "('values [mm]', '0,5, 1,2')" in shown
    assert "can be read in two ways" in shown
    field(bench, "spacing").value = "log"
    assert "21 points" in shown_as_if_built_anew(bench)
    assert bench.tabs["Sweep"].current.axes[0].values[0] == pytest.approx(0.25)
