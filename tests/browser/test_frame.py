"""The page around a study: `panel serve`, Pin, Reset, Present, and a lost connection."""

import re
import socket
import subprocess
import sys
import time
from pathlib import Path

import psutil
from playwright.sync_api import expect

import tribrach
from tests.visitors import PATIENCE
from tribrach.dashboard.live import link
from tribrach.dashboard.live.document import begun, document_of
from tribrach.dashboard.plots.style import INK_ON


def test_pin_reset_undo_and_present(dashboard):
    page = dashboard.open("levelling-line").page
    page.get_by_role("button", name="Pin").click()
    expect(dashboard.answer).to_contain_text("Pinned")
    dashboard.slide("All σ", -4)
    expect(dashboard.answer).to_contain_text(
        both := re.compile(r"take 2\.4\smm.*Pinned: 0\.0\smm, give or take 4\.8\smm")
    )
    page.wait_for_timeout(600)
    page.reload()
    expect(dashboard.answer).to_contain_text(both)
    page.get_by_role("button", name="Reset").click()
    expect(dashboard.answer).not_to_contain_text(re.compile("σ = 1.2 mm|Pinned"))
    page.wait_for_function("location.hash == ''")
    page.get_by_role("button", name="Undo").click()
    expect(dashboard.answer).to_contain_text("σ = 1.2 mm")

    page.get_by_role("button", name="Unpin").click()
    page.get_by_role("button", name="Present").click()
    expect(page.get_by_role("button", name="Each input")).to_be_hidden()
    expect(dashboard.answer.locator("b")).to_have_css("font-size", "21px")
    expect(page.get_by_role("slider", name="All σ")).to_be_visible()
    dashboard.until("intervals", lambda bars: bars["method"] == ["vpl1", "mc"])

    page.get_by_text("Choose controls").click()
    page.get_by_role("checkbox", name="Show All σ").uncheck()
    page.get_by_role("checkbox", name="Show Coverage").check()
    page.get_by_role("combobox", name="Coverage").select_option(index=4)
    expect(dashboard.answer).to_contain_text(re.compile(r"99\s%"))
    page.wait_for_timeout(600)
    page.reload()
    expect(page.get_by_role("combobox", name="Coverage")).to_be_visible()
    expect(page.get_by_role("slider", name="All σ")).to_be_hidden()


def on_screen(page, locator):
    """Whether all of it lies in the window, with nothing over its middle."""
    box, window = locator.bounding_box(), page.viewport_size
    inside = (
        box["y"] >= 0 and box["y"] + box["height"] <= window["height"] and box["x"] + box["width"] <= window["width"]
    )
    uncovered = """element => {
      const {x, y, width, height} = element.getBoundingClientRect()
      return element.contains(element.getRootNode().elementFromPoint(x + width / 2, y + height / 2))
    }"""
    return inside and locator.evaluate(uncovered)


def test_the_whole_story_fits_a_projector_and_a_slider_and_its_plot_fit_a_phone(dashboard):
    page = dashboard.open("distance").page
    page.get_by_role("button", name="Add a systematic error").press("Enter")
    dashboard.until("intervals", lambda bars: bars["method"] == ["vpl1", "mc", "fuzzy"])
    dashboard.until("curves", bool)
    sliders = [page.get_by_role("slider", name=name) for name in ("All σ", "α-cut")]
    choices = [page.get_by_role("combobox", name=name, exact=True) for name in ("Distribution", "Scenario")]
    plots = page.locator(".bk-Figure").all()
    assert len(plots) == 3
    assert all(on_screen(page, part) for part in (*sliders, *choices, *plots))
    assert page.get_by_role("tab").all_inner_texts() == ["Overview", "Results", "Causes", "Checks", "What if", "Data"]

    page.set_viewport_size({"width": 390, "height": 844})
    expect(page.locator(".bench.narrow")).to_be_visible()
    answers = plots[0]
    page.wait_for_function("plot => plot.offsetWidth > 350 && plot.offsetHeight < 300", arg=answers.element_handle())
    assert all(on_screen(page, part) for part in (*sliders, *choices, answers))

    page.get_by_role("tab", name="Overview").press("End")
    page.keyboard.press("Enter")
    expect(page.get_by_role("tabpanel", name="Edit")).to_be_visible()


def test_panel_serve_and_a_lost_connection(chromium, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    app = Path(__file__).parents[2] / "dashboard" / "app.py"
    command = [sys.executable, "-m", "panel", "serve", app, "--address", "127.0.0.1", "--port", str(port)]
    with (tmp_path / "log").open("w") as log:
        process = psutil.Popen(command, stdout=log, stderr=subprocess.STDOUT)
    page = chromium.new_page()
    try:
        deadline = time.monotonic() + PATIENCE
        while not any(one.status == psutil.CONN_LISTEN for one in process.net_connections()):
            assert time.monotonic() < deadline, (tmp_path / "log").read_text()
            time.sleep(0.1)
        page.goto(f"http://localhost:{port}/app?example=distance", timeout=1000 * PATIENCE)
        expect(page.locator(".answer")).to_contain_text("d = 141.421 m, σ = 14 mm")
        process.kill()
        expect(page.get_by_text("The connection is lost")).to_be_visible()
    finally:
        page.close()
        if process.poll() is None:
            process.kill()
        process.wait()


def test_ink_follows_the_theme_also_in_tabs_that_open_later(dashboard):
    page = dashboard.open("levelling-line").page
    inks = """() => [...new Set([...Bokeh.documents[0].all_models]
      .filter(model => model.type == "Text" || model.type == "Segment" && model.line_width.value == 2)
      .filter(model => model.name != "limit words")
      .map(model => (model.text_color ?? model.line_color).value))].join()"""
    page.wait_for_function(f"({inks})() == '{INK_ON['light']}'")
    page.get_by_label("Toggle theme").click()
    page.wait_for_function(f"({inks})() == '{INK_ON['dark']}'")
    dashboard.tab("Sobol")
    dashboard.until("sobol total", lambda bars: len(bars["share"]) == 3)
    assert page.evaluate(inks) == INK_ON["dark"]


def test_a_link_never_shows_the_example_that_it_replaces(dashboard):
    example = document_of(tribrach.load("local-tie"))
    own = {key: entry for key, entry in example.spec.items() if key != "scenarios"} | {"title": "My own"}
    page = dashboard.page
    page.add_init_script(
        """window.titles = new Set()
        const look = root => root.querySelectorAll("*").forEach(element => {
          if (element.shadowRoot) look(element.shadowRoot)
          const shown = element.matches("h2") && element.checkVisibility({opacityProperty: true})
          if (shown) titles.add(element.textContent)
        })
        setInterval(() => look(document), 30)"""
    )
    dashboard.open(f"local-tie#{link.encode(example, begun(own))}")
    page.wait_for_function("titles.has('My own')")
    assert page.evaluate("[...titles]") == ["My own"]
    expect(page.get_by_text("Opening the link")).to_be_hidden()


def test_a_damaged_link_shows_the_example_and_says_so(dashboard):
    page = dashboard.open("levelling-line#damaged").page
    expect(page.locator(".notice")).to_contain_text("damaged")
    page.wait_for_function(
        "element => element.checkVisibility({opacityProperty: true})", arg=page.locator("h2").element_handle()
    )


def test_a_button_works_in_the_moment_of_a_sliders_move(dashboard):
    page = dashboard.open("levelling-line").page
    both = [page.get_by_role("slider", name="All σ"), page.get_by_role("button", name="Pin")]
    page.evaluate(
        """([slider, button]) => {
          slider.value = 1
          slider.dispatchEvent(new Event("input"))
          button.click()
        }""",
        [one.element_handle() for one in both],
    )
    expect(dashboard.answer).to_contain_text("Pinned")
    dashboard.ready()
