"""The pages of fits."""

import numpy as np
import pytest
from playwright.sync_api import expect

PAIRS = "Punkt;x;y;Ost;Nord\n1;0;0;100,0;200,0\n2;10,0;0;110,0;200,1\n3;0;20,0;99,9;220,0\n4;10;20;110,1;220,0\n"


def paste(dashboard, text):
    dashboard.page.get_by_role("button", name="Paste a table").click()
    dashboard.page.get_by_role("textbox", name="Pasted table").fill(text)
    dashboard.page.get_by_role("button", name="Read pasted").click()


def click_at(dashboard, renderer, x, y):
    place = dashboard.page.evaluate(
        """([name, x, y]) => {
          const view = [...Bokeh.index.all_views()].find(view => view.model.renderers?.some(r => r.name == name))
          const box = view.canvas_view.events_el.getBoundingClientRect()
          return [box.left + view.frame.x_scale.compute(x), box.top + view.frame.y_scale.compute(y)]
        }""",
        [renderer, x, y],
    )
    dashboard.page.mouse.click(*place)


def width(columns):
    return np.nanmax(columns["x"][:41]) - np.nanmin(columns["x"][:41])


def test_similarity(dashboard):
    page = dashboard.open("similarity").page
    dashboard.tab("Map")
    dashboard.unfold("The fit")
    expect(dashboard.answer).to_contain_text("tx = 1050003.682 m, σ = 34 mm")
    assert dashboard.until("sigmas classical", bool)["share"][1] == pytest.approx(29, abs=1)  # the paper's Fig. 4
    before = width(dashboard.until("target ellipses", bool))
    dashboard.slide("Target σ", 4)
    dashboard.until("target ellipses", lambda columns: width(columns) == pytest.approx(2 * before))
    dashboard.slide("Target σ", -4)

    dashboard.choose("Scenario", "3: exact source")
    dashboard.until("sigmas classical", lambda columns: columns["share"] == pytest.approx([100] * 6, abs=1))
    click_at(dashboard, "points", 1049244.95, 49884.95)
    expect(page.locator(".adjustment")).to_contain_text("2 points, 0 degrees of freedom")

    dashboard.tab("Parameters")
    assert dashboard.until("marks 1", bool)["y"] == pytest.approx([2.5, 50, 97.5])
    dashboard.tab("The paper's table")
    expect(page.locator(".paper")).to_contain_text("354.8 (354.751)")


def test_own_points(dashboard):
    page = dashboard.open("similarity").page
    dashboard.tab("Your data")
    paste(dashboard, PAIRS.replace("99,9", "99,O"))
    expect(dashboard.answer).to_contain_text("line 4, column 'Ost': '99,O' is not a number")
    dashboard.add({"site.csv": PAIRS}, "Replace this file: Pasted 1")
    expect(dashboard.answer).to_contain_text("tx = 100.010 m")
    expect(page.get_by_role("combobox", name="Scenario")).to_be_hidden()
    expect(page.get_by_role("combobox", name="Ost is", exact=True).locator("option:checked")).to_have_text("target x")
    dashboard.choose("Nord is", "target x")
    expect(page.locator(".warnings")).to_contain_text("mirrored")
    dashboard.choose("Ost is", "target x")
    expect(dashboard.answer).to_contain_text("tx = 100.010 m")

    cell = page.get_by_label("target x [m] of point 2", exact=True)
    cell.fill("abc")
    expect(cell).to_have_attribute("aria-invalid", "true")
    page.get_by_label("use of point 2").uncheck()
    expect(cell).to_have_attribute("aria-invalid", "false")
    expect(cell).to_have_value("abc")

    dashboard.add({"new.txt": "N1 5.0 10.0\n"})
    expect(page.get_by_role("region", name="new.txt")).to_be_visible()
    dashboard.tab("Map")
    expect(page.locator(".adjustment")).to_contain_text("3 points")
    drawn = dashboard.until("points", lambda columns: "N1" in columns["name"])
    assert (drawn["x"][-1], drawn["y"][-1]) == pytest.approx((105, 210), abs=0.1)


def test_line_fit(dashboard):
    page = dashboard.open("line-fit").page
    for name, slope in (("wls", -0.611), ("tls", -0.546), ("approx", -0.463), ("wtls", -0.481)):
        line = dashboard.until(name, bool)
        assert np.polyfit(line["x"], line["y"], 1)[0] == pytest.approx(slope, abs=5e-4)
    band = dashboard.drawn("band")
    assert np.interp(0, band["x"], band["high"]) == pytest.approx(6.09, abs=0.05)  # the intercept's interval

    dashboard.tab("Estimators")
    expect(page.locator(".estimators")).to_contain_text("approximation0.01")
    dashboard.tab("The paper's tables")
    expect(page.get_by_role("cell", name="-0.480533407 (-0.480533407)")).to_be_visible()
    dashboard.tab("Residuals")
    dashboard.until("source ridges", lambda columns: len(columns["xs"]) == 10)

    dashboard.tab("Your data")
    paste(dashboard, "t\tU\n0\t1,0\n1\t3,1\n2\t4,9\n3\t7,0\n")
    expect(dashboard.answer).to_contain_text("intercept = 1.03")
    dashboard.choose("Output", "slope")
    expect(dashboard.answer).to_contain_text("slope = 1.98")
    page.get_by_label("y of point 4", exact=True).fill("8")
    expect(dashboard.answer).to_contain_text("slope = 2.28")


def test_a_start_is_typed_while_the_equation_gains_an_unknown(dashboard):
    page = dashboard.page
    dashboard.open("settlement&tab=Your%20data")
    page.get_by_role("textbox", name="Equation", exact=True).fill("s = c + final * (1 - exp(-t / tau))")
    start = page.get_by_role("textbox", name="Start of tau", exact=True)
    start.fill("12")
    expect(page.get_by_role("textbox", name="Start of c", exact=True)).to_be_visible()
    page.keyboard.type("0 day\n")
    expect(start).to_have_value("120 day")
    expect(page.get_by_role("textbox", name="Start of ")).to_have_count(3)
