"""The page's state, its controls, its links and the compute thread, without a browser."""

import base64
import gc
import json
import queue
import threading
import weakref
import zlib

import numpy as np
import panel as pn
import pytest
from bokeh.core.property.vectorization import Value
from hypothesis import given, settings
from hypothesis import strategies as st

import tribrach
from tribrach.dashboard.controls import widgets
from tribrach.dashboard.live import link
from tribrach.dashboard.live.document import Document, document_of
from tribrach.dashboard.live.state import State
from tribrach.dashboard.live.worker import Lane
from tribrach.dashboard.pages.workbench import Workbench
from tribrach.dashboard.plots.common.curves import parting
from tribrach.engine.core.work import at_once
from tribrach.engine.studies.on_show import OnShow


def bench_of(name):
    return Workbench(State(tribrach.load(name).replace({"run.trials": 500})))


def field(bench, label):
    return next(one for one in bench.select(widgets._Field) if one.label.startswith(label))


@pytest.mark.parametrize("name", ["scanner-height", "distance", "resection", "edm-reduction", "jcgm-gauge-block"])
def test_every_scenario_and_both_ends_of_every_slider_give_a_result(name):
    bench = bench_of(name)
    state = bench.state
    for scenario in [*state.opened.scenarios, *state.opened.scenarios[:1]]:
        field(bench, "Scenario").value = scenario
        assert state.result.to_dict() == state.opened.scenario(scenario).run().to_dict()
        assert field(bench, "Scenario").value == scenario
    for position in range(len(bench.select(widgets.Slider))):
        for end in ("start", "end"):
            slider = bench.select(widgets.Slider)[position]
            if not slider.disabled:
                slider.value = getattr(slider, end)
                assert state.status == "ready" or "correlation" in str(state.mistake), (slider.label, state.mistake)
        state.set_spec(state.start)


def test_a_sigma_slider_scales_each_term_and_comes_back_to_the_written_text():
    inputs = {"s": {"value": "1 km", "sigma": "0.612345 mm + 1 ppm"}}
    bench = Workbench(State(tribrach.formula({"y": "s"}, inputs).replace({"run.trials": 100})))
    slider = field(bench, "σ of s")
    for position, sigma in ((1, "1.22 mm + 2 ppm"), (slider.start, "0 mm + 0 ppm"), (0, "0.612345 mm + 1 ppm")):
        slider.value = position
        assert bench.state.spec["inputs"]["s"]["sigma"] == sigma
        assert field(bench, "σ:").value == position


def test_a_slider_reads_a_sigma_as_the_engine_does():
    inputs = {"s": {"value": "1 km", "sigma": "+/-3 mm"}}
    bench = Workbench(State(tribrach.formula({"y": "s"}, inputs).replace({"run.trials": 100})))
    field(bench, "σ of s").value = 1
    assert bench.state.entry["vpl1"]["sigma"] == pytest.approx(0.006)


def test_a_change_of_distribution_keeps_the_sigma():
    inputs = {"x": {"value": 5, "distribution": "rectangular", "half_width": 1}}
    bench = Workbench(State(tribrach.formula({"y": "x"}, inputs).replace({"run.trials": 100})))
    for name in ("normal", "t", "trapezoidal", "lognormal", "arcsine"):
        field(bench, "Its distribution").value = name
        assert bench.state.entry["vpl1"]["sigma"] == pytest.approx(3**-0.5, rel=1e-5)
        assert bench.state.entry["vpl1"]["dof"] == (5 if name == "t" else None)


def test_a_closed_page_is_freed():
    bench = bench_of("scanner-height")
    bench.state.close()
    state = weakref.ref(bench.state)
    del bench
    gc.collect()
    assert state() is None


def test_the_curves_part_where_the_gap_passes_one_per_cent():
    x, quiet = np.array([1.0, 2, 4, 8]), np.zeros(4)
    assert parting(x, np.array([0, 0.005, -0.015, 0.1]), quiet) == pytest.approx(2 * 2**0.5)
    assert parting(x, np.array([0.012, 0.012, 0.012, 0.012]), quiet + 0.01) is None


_LEAVES = st.integers(-5, 5) | st.text("aα. ", max_size=3) | st.lists(st.integers(0, 3), max_size=2)
_TABLES = st.dictionaries(
    st.text("ab.", max_size=2),
    st.recursive(_LEAVES, lambda inner: st.dictionaries(st.sampled_from("abc"), inner), max_leaves=5),
)


@settings(max_examples=100, derandomize=True, deadline=None)
@given(_TABLES, _TABLES)
def test_a_link_gives_back_the_study_in_its_order(start, spec):
    named = Document(start, start)
    document = named._replace(spec=spec, shown=OnShow("Edit", "α", 0.3, ("x", "y"), picked=(("Input", "s"),)))
    assert json.dumps(link.decode(named, link.encode(named, document))) == json.dumps(document)


EMPTY = document_of(None)


def packed(text):
    return base64.urlsafe_b64encode(zlib.compress(text.encode())).decode()


@pytest.mark.parametrize(
    "fragment",
    ["x", link.encode(EMPTY, EMPTY)[:-9], packed("[" * 10**6), packed(" " * 10**8), packed("{}"),
     packed('{"format": 2}'), packed('{"format":1,"changes":[[[],3]],"alpha":0,"output":"","tab":""}')],
    ids=range(7),
)  # fmt: skip
def test_a_damaged_link_is_refused(fragment):
    with pytest.raises(tribrach.StudyError, match=r"^the link: "):
        link.decode(EMPTY, fragment)


class Page:
    """Stands in for a page's own thread."""

    def __init__(self):
        self.calls, self.seen = queue.Queue(), []

    def lane(self, **options):
        return Lane(self.calls.put, self.seen.append, **options)

    def wait_for(self, answer):
        while answer not in self.seen:
            self.calls.get(timeout=60)()


def endless(started):
    while True:
        started.set()
        yield 0.0


def test_the_latest_job_wins_and_an_endless_one_starves_nobody():
    page, started = Page(), threading.Event()
    heavy, light = page.lane(urgent=True), page.lane()
    heavy.submit(endless(started), page.seen.append)
    assert started.wait(60)
    for number in range(50):
        light.submit(at_once(int, number), page.seen.append)
    page.wait_for(49)
    assert page.seen == sorted(page.seen)
    assert (heavy.busy, light.busy) == (True, False)
    heavy.submit(at_once(str, "replaced"), page.seen.append)
    page.wait_for("replaced")


def test_a_move_does_not_wait_behind_its_own_pages_full_run():
    page, started, second = Page(), threading.Event(), threading.Event()
    lane = page.lane(urgent=True)

    def full_run():
        started.set()
        second.wait(60)
        yield 0.0
        return "full run"

    lane.submit(full_run(), page.seen.append, later=True)
    assert started.wait(60)
    lane.submit(at_once(str, "move"), page.seen.append)
    second.set()
    page.wait_for("move")
    assert page.seen == ["move"]


def test_a_fault_is_reported_and_the_thread_goes_on():
    page = Page()
    lane = page.lane()
    lane.submit(at_once(divmod, 1, 0), page.seen.append)
    page.calls.get(timeout=60)()
    assert "ZeroDivisionError" in str(page.seen[0])
    lane.submit(at_once(str, "next"), page.seen.append)
    page.wait_for("next")


def test_the_banner_does_not_accuse_points_that_cannot_be_told_apart():
    assert "any one of 3 points may hold a blunder" in bench_of("similarity").view.answer


def test_a_presentation_still_says_that_the_law_fails():
    bench = Workbench(State(tribrach.load("jcgm-loss").replace({"run.trials": 10_000})))
    bench.state.presenting = True
    assert "The textbook formula fails here." in bench.view.answer


@pytest.mark.parametrize(
    "name", ["levelling-line", "jcgm-loss", "jcgm-gauge-block", "similarity", "line-fit", "local-tie"]
)
def test_one_click_adds_a_systematic_error_and_alpha_takes_the_place_of_the_button(name):
    bench = bench_of(name)
    button, slider = field(bench, "Add a systematic error"), field(bench, "α-cut")
    assert (button.visible, slider.visible) == (True, False)
    button.clicks += 1
    assert (button.visible, slider.visible) == (False, True)
    low, high = bench.state.entry["fuzzy"][0]["range"]
    assert low < high


@pytest.mark.parametrize("name", ["scanner-height", "similarity", "line-fit", "local-tie"])
def test_legends_stand_outside_the_frame_and_hold_words(name):
    """Bokeh takes a bare string that is assigned as a label for a column's name, and shows "Invalid field"."""
    figures = [pane.object for pane in bench_of(name).select(pn.pane.Bokeh) if pane.object.legend]
    assert figures
    for figure in figures:
        assert figure.legend[0] in figure.above
        assert all(isinstance(item.label, Value) for item in figure.legend[0].items)
