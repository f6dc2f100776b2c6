"""The network page, used as a person would."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

import tribrach

# Through the views, as the document lists a replaced figure for another half a minute.
POINTS = """[...Bokeh.index].flatMap(root => [...root.views.query(view => view.model.name == "points")])[0]"""


def wait_for_points(dashboard, count):
    dashboard.page.wait_for_function(f"{POINTS}?.model.data_source.get_length() == {count}", polling=100)


def click_on_map(dashboard, name):
    x, y = dashboard.page.evaluate(
        """name => {
          const view = POINTS
          const [plot, source] = [view.plot_view, view.model.data_source]
          const k = source.get_array("name").indexOf(name), box = plot.el.getBoundingClientRect()
          return [box.left + plot.frame.x_scale.compute(source.get_array("x")[k]),
                  box.top + plot.frame.y_scale.compute(source.get_array("y")[k])]
        }""".replace("POINTS", POINTS),
        name,
    )
    dashboard.page.mouse.click(x, y)


def share(columns, name):
    return columns["share"][columns["name"].index(name)]


def test_the_map_the_influences_and_a_tie(dashboard):
    page, study = dashboard.open("local-tie").page, tribrach.load("local-tie")
    wait_for_points(dashboard, 31)
    click_on_map(dashboard, "11")
    expect(dashboard.answer).to_contain_text("11.x =")
    dashboard.tab("Map")
    dashboard.unfold("Each influence")
    result = study.run()
    expected = 1e3 * (result.samples("11.z") - result.outputs["11.z"]["value"])
    dashboard.until("xz", lambda cloud: np.allclose(cloud["y"], expected[: len(cloud["y"])], atol=1e-5))

    dashboard.tab("Normality")
    expect(page.locator(".tests")).to_contain_text(f"{result.outputs['11.z']['normality']['lilliefors']['p']:.2g}")
    assert len(dashboard.until("quantiles z", lambda columns: True)["y"]) == 1000

    dashboard.tab("Influences")
    dashboard.choose("Scenario", "A constant that is only bounded")
    expect(dashboard.answer).to_contain_text("if systematic errors add up")
    dashboard.choose("Scenario", "The paper's values")
    expect(dashboard.answer).not_to_contain_text("systematic")
    dashboard.slide("additive constant", -4)
    budget = study.replace({"effects.additive_constant.sigma": "0.1 mm"}).run(64).outputs["11.x"]["vpl1"]["budget"]
    (halved,) = (line["share"] for line in budget if line["name"] == "additive_constant")
    dashboard.until("causes", lambda columns: share(columns, "additive_constant") == pytest.approx(halved))
    page.get_by_role("switch", name="pillar").click()
    dashboard.until("causes", lambda columns: share(columns, "pillar") > 0.05)

    dashboard.tab("Ties")
    dashboard.choose("From", "11")
    dashboard.choose("To", "31")
    page.get_by_role("button", name="Add tie").click()
    expect(page.locator(".ties")).to_contain_text("11->31.distance")
    expect(dashboard.answer).to_contain_text("11->31.distance =")


def test_uploads(dashboard):
    page = dashboard.open("local-tie").page
    dashboard.tab("Your data")
    dashboard.add({"broken.gkf": "<gama-local>\n<network>\n</gama-local>"})
    expect(dashboard.answer).to_contain_text("broken.gkf: line 3: broken XML")
    dashboard.add({"points.csv": "name;z;fix\nBM;100,0;yes\n<b>N</b>;;\n"})
    expect(dashboard.answer).to_contain_text("Add the observations")
    dashboard.add({"levels.csv": "from;to;dh;sigma [mm]\nBM;<b>N</b>;1,5002;1\n<b>N</b>;BM;-1,4998;1\n"})
    expect(dashboard.answer).to_contain_text("<b>N</b>.z = 101.50000 m, σ = 0.7")
    dashboard.tab("Map")
    dashboard.unfold("Each influence")
    wait_for_points(dashboard, 2)
    expect(page.get_by_role("slider", name="directions")).to_have_count(0)


def test_a_click_switches_an_observation_off_and_a_blunder_is_followed(dashboard, tmp_path):
    page = dashboard.open("valley-traverse").page
    dashboard.tab("Reliability")
    dashboard.until("uncontrolled", lambda marks: len(marks["number"]) == 4)
    number, x, y = page.evaluate(
        """() => {
          const view = [...Bokeh.index.all_views()].find(view => view.model.name == "r ≥ 0.3")
          const [plot, source] = [view.plot_view, view.model.data_source]
          const k = [...source.get_array("name")].findIndex(name => name.endsWith("slope distance 3 – DAM"))
          const box = plot.el.getBoundingClientRect()
          return [source.get_array("number")[k], box.left + plot.frame.x_scale.compute(source.get_array("x")[k]),
                  box.top + plot.frame.y_scale.compute(source.get_array("y")[k])]
        }"""
    )
    page.mouse.click(x, y)
    dashboard.until("off", lambda marks: marks["number"] == [number])
    # The distance back from the dam has lost its only check.
    dashboard.until("uncontrolled", lambda marks: len(marks["number"]) > 4)
    dashboard.saved("Save study").save_as(path := tmp_path / "mine.toml")
    assert tribrach.load(path).to_dict()["excluded"] == [{"kind": "slope_distance", "from": "3", "to": "DAM"}]

    dashboard.tab("Blunder")
    expect(page.locator(".blunder")).to_contain_text("simulated surveys")
    dashboard.choose("A blunder in", "3: slope distance A – CHURCH")
    expect(page.locator(".blunder")).to_contain_text(re.compile(r"'CHURCH', in .* surveys: found in (79|80)\."))
    dashboard.slide("Size", -40)
    expect(page.locator(".blunder")).to_contain_text("missed in 9")
