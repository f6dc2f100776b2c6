"""A sketch's rings."""

import pytest
from playwright.sync_api import expect


def ring(dashboard):
    drawn = dashboard.until("handles", lambda _: True)
    return drawn["x"][0], drawn["y"][0]


def drag(dashboard, right, down):
    """In several moves, each of which reaches the server."""
    page, start = dashboard.page, ring(dashboard)
    page.locator(".bk-Figure").first.hover()  # which waits until it is at rest
    x, y = page.evaluate("""() => {
      const ring = [...Bokeh.index.all_views()].find(view => view.model.name == "handles")
      const {x, y} = ring.model.data_source.data
      const {frame, canvas_view} = ring.plot_view, {left, top} = canvas_view.events_el.getBoundingClientRect()
      return [left + frame.x_scale.compute(x[0]), top + frame.y_scale.compute(y[0])]
    }""")
    page.mouse.move(x, y)
    page.mouse.down()
    for share in (0.3, 0.6, 1):
        before = ring(dashboard)
        page.mouse.move(x + share * right, y + share * down)
        dashboard.until("handles", lambda now, before=before: (now["x"][0], now["y"][0]) != before)
    page.mouse.up()
    assert ring(dashboard) != start
    return ring(dashboard.ready())


def test_a_ring_moves_after_another_view_and_each_drag_is_one_step_of_undo(dashboard):
    page = dashboard.open("resection").page
    places = [ring(dashboard)]
    for right, down in ((0, 60), (40, 20)):
        dashboard.tab("Three answers")
        expect(page.get_by_role("cell", name="First order (VPL I)")).to_be_visible()
        dashboard.tab("")
        places.append(drag(dashboard, right, down))
    for place in reversed(places[:-1]):
        page.get_by_role("button", name="Undo").click()
        dashboard.until("handles", lambda now, place=place: (now["x"][0], now["y"][0]) == pytest.approx(place))
    expect(page.get_by_role("button", name="Undo")).to_be_disabled()
