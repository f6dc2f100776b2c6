"""Own equations, shapes and conditions on a page, from a file to a saved study. The files are simulated."""

import math
import tomllib

import numpy as np
import pytest

import tribrach
from tests.dashboard.pages import hands
from tests.dashboard.pages.hands import Hand, figures
from tribrach.dashboard.plots.equations.curve import CurvePlot
from tribrach.dashboard.plots.equations.shape import ShapePlot

EQUATION = "sunk = final * day / (half + day)"
READINGS = {5: 4.6, 12: 9.6, 31: 19.3, 58: 26.7, 92: 32.6, 139: 36.6, 201: 40.1}
LEVELS = "Mark,day,sunk [mm],air [°C]\n" + "".join(f"M{t},{t},{s},{t % 7}\n" for t, s in READINGS.items())
RING = {f"R{k}": (612_000 + 7 * math.cos(k) + k % 2 / 500, 5_835_000 + 7 * math.sin(k)) for k in range(7)}


@pytest.fixture
def hand():
    hand = Hand(tribrach.load("distance").replace({"run.trials": 128}))
    hand.state.change({"run.trials": 256})
    return hand


def choose(hand, model):
    hand.data.redraw()
    hand.field("Model").chosen = model
    assert not hand.state.refusal


def drawn(plot, name):
    return plot.figure.select_one({"name": name}).data_source.data


def typed(hand):
    hand.add({"levels.csv": LEVELS})
    choose(hand, "own equation")
    hand.data.redraw()
    assert hand.field("Equation").value == "sunk = a + b * day"
    hand.field("Equation").value = EQUATION
    return hand


def test_an_equation_is_typed_and_outlasts_a_slip_a_new_file_and_a_reload(hand, tmp_path):
    (path := tmp_path / "levels.csv").write_text(LEVELS, "utf-8")
    assert typed(hand).values() == figures(tribrach.fit(EQUATION, path).run(64))
    assert [column["role"] for column in hand.file("levels.csv")["columns"]] == ["name", "day", "sunk", ""]
    assert "final and half are unknowns" in hand.data.editor._words.object

    hand.field("Start of half").value = "40"
    hand.field("σ of sunk").typed = "0.3 mm"
    sheet = hand.data.editor._table.sheet
    sheet.rows = [row | {"enable": "off"} if row["name"] == "M31" else row for row in sheet.rows]
    before = hand.values()
    hand.field("Equation").value = EQUATION[:-1]
    assert "closing bracket" in str(hand.state.mistake)
    hand.field("Equation").value = EQUATION
    assert hand.values() == before

    hand.add({"levels.csv": f"{LEVELS}M300,300,42.9,3\n"})
    assert "No longer" not in hand.told
    assert (hand.state.get("unknowns.half"), hand.state.get("variables.sunk.sigma")) == ("40", "0.3 mm")
    assert hand.state.get("points.enable") == [day != 31 for day in (*READINGS, 300)]
    assert hand.reloaded().values() == figures(tribrach.Study(tomllib.loads(hand.saved()), None).run()) != before
    hand.press("undo")
    assert hand.values() == before


def test_another_file_is_fitted_alike_only_if_it_has_the_columns(hand):
    typed(hand).add({"pier.csv": "day,sunk\n1,2.01\n3,4.27\n9,6.93\n20,8.35\n"})
    assert list(hand.values()) == ["final", "half"]
    hand.add({"line.csv": hands.CURVE})
    assert list(hand.values()) == ["intercept", "slope"]


def test_a_column_can_be_given_to_a_name(hand):
    typed(hand).field("Equation").value = "sunk = a + b * T"
    assert "cannot be told apart" in str(hand.state.mistake)
    hand.ask("levels.csv", "role", "T", "day")
    assert hand.values()["b"][0] == pytest.approx(np.polyfit(list(READINGS), list(READINGS.values()), 1)[0])


def test_the_curve_of_the_start_values_shows_where_the_fit_fails(hand):
    typed(hand).field("Equation").value = "sunk = p * q * day"
    hand.field("Start of p").value, hand.field("Start of q").value = "0.5", "0.4"
    line = drawn(hand.data.editor._picture.plot, "start")
    assert hand.state.status == "mistake"
    assert line["y"] == pytest.approx(0.2 * line["x"])


def test_a_list_becomes_a_circle_and_then_its_equation(hand):
    hand.add({"ring.csv": hands.listing(RING, "Punkt,E,N")})
    choose(hand, "circle")
    hand.field("σ of x, y").typed = "2 mm"
    radius = hand.values()["radius"]
    assert radius[0] == pytest.approx(7, abs=0.002)
    choose(hand, "sphere")
    assert "needs x, y, z" in str(hand.state.mistake)
    choose(hand, "own equation")
    assert "No longer applies: the variables' σ" in hand.told
    hand.field("Equation").value = "hypot(E - e0, N - n0) = r"
    for name in "EN":
        hand.field(f"σ of {name}").typed = "0.002"
    assert hand.values()["r"] == pytest.approx(radius, rel=1e-6)


def test_conditions_are_typed_under_edit(hand):
    hand.state.tab = "Edit"
    before = hand.values()
    hand.field("Unknowns").value = "u = 1 m"
    hand.field("Conditions").value = "u = xB - xA; u = yB - yA"
    assert hand.state.status == "ready", hand.state.mistake
    assert hand.state.result.to_dict()["adjustment"]["dof"] == 1
    hand.state.tab = "Conditions"
    assert "2 conditions, redundancy 1" in hand.bench.tabs["Conditions"].layout.object
    hand.state.tab = "Edit"
    hand.field("Unknowns").value = hand.field("Conditions").value = ""
    assert hand.values() == before


def test_the_band_of_a_line_is_the_textbooks():
    x = np.arange(8.0)
    result = tribrach.fit("y = a + b*x", x, x + np.cos(3 * x), sigma={"y": 1}).run(4096)
    (plot := CurvePlot()).draw(result)
    band, first_order = drawn(plot, "band"), drawn(plot, "vpl1")
    half = 1.959964 * np.sqrt(1 / 8 + (band["x"] - 3.5) ** 2 / 42)
    assert (band["high"] - band["low"]) / 2 == pytest.approx(half, rel=0.06)
    assert drawn(plot, "curve")["y"] - first_order["y"][: len(half)] == pytest.approx(half, rel=1e-6)


def test_a_shapes_residuals_are_drawn_outwards_by_the_stated_factor():
    result = tribrach.fit("circle", list(RING.values())).run(64)
    (plot := ShapePlot()).draw(result)
    x, y, radius = (entry["value"] for entry in result.outputs.values())
    factor, points = float(plot.figure.title.text.split("× ")[1].replace(",", "")), drawn(plot, "points")
    true = np.hypot(*(np.array(list(RING.values())) - [x, y]).T) - radius
    assert np.hypot(points["x"] - x, points["y"] - y) - radius == pytest.approx(factor * true, abs=1e-4)
