"""What the page's plots hold, for networks of every dimension."""

import math

import numpy as np
import pytest

from tests.engine.models.network.nets import DESIGNS, spec, two_distances
from tests.engine.models.network.oracle import survey
from tribrach import Study
from tribrach.dashboard.live.state import State
from tribrach.dashboard.pages.views import views
from tribrach.dashboard.plots.network.causes import BONES, Ishikawa
from tribrach.dashboard.plots.network.map import Map
from tribrach.engine.models.network.effects import KINDS, TYPE_A


def drawn(plot, name):
    return plot.figure.select_one({"name": name}).data_source.data


@pytest.mark.parametrize(("axes", "across", "up"), [("ne", 15, 5), ("en", 5, 15), ("sw", 15, 5)])
def test_the_map_draws_confidence_ellipses_at_the_stated_scale_with_north_up(axes, across, up):
    text = two_distances().replace('"ne"', f'"{axes}"')
    plot = Map()
    plot.draw(Study(spec(text, effects={"additive_constant": {"sigma": "10 mm"}})).run(100_000))
    enlarged = float(plot.figure.title.text.split()[-2].replace(",", ""))
    to_millimetres = 1e3 / enlarged / math.sqrt(-2 * math.log(0.05))
    for name, expected in (("mc ellipses", [across, up]), ("classical ellipses", [5, 5])):
        reach = [(np.nanmax(drawn(plot, name)[axis][-50:]) - 50) * to_millimetres for axis in "xy"]
        assert reach == pytest.approx(expected, rel=0.015)
    assert plot.figure.x_range.flipped == plot.figure.y_range.flipped == (axes == "sw")


def test_the_ishikawa_diagram_has_a_place_for_every_influence():
    assert sorted(name for names in BONES.values() for name in names) == sorted([*TYPE_A, *KINDS])
    plot = Ishikawa()
    plot.draw(Study(spec(two_distances(), effects={"additive_constant": {"sigma": "10 mm"}})).run(100), "P.y")
    shares = dict(zip(*(drawn(plot, "causes")[column] for column in ("name", "share")), strict=True))
    assert [shares[name] for name in ("Total station", "Calibration", "Heights")] == pytest.approx([1 / 9, 8 / 9, 0])


@pytest.mark.parametrize("design", ["levelling, free", "angles, fixed", "total station, weighted", "everything"])
def test_the_tabs_show_every_kind_of_output(design):
    text = survey(1, *DESIGNS[design][:2], count=5)[0]
    state = State(Study(spec(text, ties=[["P0", "P4"]], run={"trials": 500})))
    tabs = {title: views(state)[title](state) for title in ("Map", "Normality", "Influences", "Ties", "Adjustment")}
    names = list(state.result.outputs)
    for state.output in (names[0], names[2], names[-1]):
        for tab in tabs.values():
            tab.redraw()
        shown = "".join(pane.object for pane in tabs["Normality"].layout.select(lambda p: "tests" in p.css_classes))
        assert state.output.replace(">", "&gt;") in shown
