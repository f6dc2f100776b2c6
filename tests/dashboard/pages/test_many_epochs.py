"""Epochs with dates on a page, through the changes of mind of a monitoring job."""

import tomllib

import numpy as np
import pytest

import tribrach
from tests.dashboard.pages import hands
from tests.dashboard.pages.hands import Hand
from tests.engine.models.deformation.surveys import PLANE, epoch
from tribrach.dashboard.controls import widgets
from tribrach.dashboard.pages.deformation.page import tabs

NAMES = [f"dam-{year}-05-01.gkf" for year in range(2020, 2025)]
FILES = {name: epoch(np.random.default_rng(k), PLANE, {"P2": (3 * k, 0, 0)}) for k, name in enumerate(NAMES)}


def hand_with(files):
    hand = Hand(tribrach.load("distance"))
    hand.state.change({"run.trials": 256})
    hand.add(files)
    return hand


def entry(hand, label):
    return next(one for one in hand.bench.select(widgets.Entry) if one.label.startswith(label))


def test_campaigns_come_one_by_one_and_keep_the_settings_and_corrections():
    hand = hand_with({name: FILES[name] for name in NAMES[1:3]})
    hand.state.change({"limit": "20 mm", "reference": ["R1", "R2", "R3", "R4"]})
    hand.edit("points", "P3", "name", "crest")
    assert "P2.vx" not in hand.values()
    hand.add({NAMES[0]: FILES[NAMES[0]]})
    hand.add({name: FILES[name] for name in NAMES[3:]})
    spec = hand.state.spec
    assert list(spec["epochs"]) == [name[4:14] for name in NAMES]
    assert (spec["epochs"]["2022-05-01"]["renamed"], len(spec["reference"])) == ({"P3": "crest"}, 4)
    assert "to the north by 3.1\xa0mm a year, and will probably pass 20\xa0mm between" in hand.bench.view.answer

    hand.field("Forecast for").value = 24
    assert hand.state.get("until") == "2028-05-01"
    hand.add({"again.gkf": FILES[NAMES[1]].replace("<network", "<!-- mended -->\n<network")})
    assert hand.state.spec["epochs"]["2021-05-01"]["network"]["name"] == "again.gkf"
    hand.ask(NAMES[4], "remove")
    assert len(hand.state.spec["epochs"]) == 4
    hand.press("undo")
    assert hand.reloaded().values() == hand.values()
    assert hand.values()["P2.forecast_x"][0] == pytest.approx(0.024, abs=0.002)


def test_files_without_dates_are_asked_for_them():
    hand = hand_with({f"{letter}.gkf": FILES[name] for letter, name in zip("cab", NAMES, strict=False)})
    assert "Give each epoch its date" in hand.bench.view.answer
    fields = [entry(hand, f"Date of {letter}") for letter in "cab"]
    fields[0].value, fields[1].value = "1.5.2020", "soon"
    assert "'soon' is no date" in str(hand.state.refusal)
    fields[1].value, fields[2].value = "1 May 2021", "2021-05-01"
    assert "Another epoch has the date" in str(hand.state.refusal)
    fields[2].value = "2022-05-01"
    assert hand.values()["P2.vx"][0] == pytest.approx(0.003, abs=0.0006)
    assert fields[1].value == "2021-05-01"
    hand.field("Adjust this epoch alone").clicks += 1
    assert (hand.state.kind, hand.state.status) == ("network", "ready")


def test_a_table_grows_gets_its_noise_and_gives_way_to_networks(tmp_path):
    hand = hand_with({"m.csv": hands.BY_DATE.replace(",sigma [mm]", ",remark")})
    assert "has no σ" in hand.bench.view.answer
    entry(hand, "σ of rows").value = "1 mm"
    plain = hand.values()["P1.vx"]
    hand.field("position: correlation time").value = 8
    assert hand.state.get("effects.position") == {"sigma": "1 mm", "correlation_time": "180 day"}
    assert hand.values()["P1.vx"][1] > 1.5 * plain[1]
    hand.state.change({"annual": True, "until": "2030-01-01"})
    hand.add({"m.csv": hands.BY_DATE + "2022-01-15,P1,1300.008,1100,50,1\n"})
    assert (hand.state.get("annual"), hand.state.get("effects.position.sigma")) == (True, "1 mm")
    for title in (title for titles in tabs(hand.state).values() for title in titles):
        hand.bench.view.tab = title
    result = tribrach.Study(tomllib.loads(hand.saved()), None).run()
    tribrach.report(result, tmp_path / "report.html")
    assert "P1 moves to the east by 4.0 mm a year" in (tmp_path / "report.html").read_text("utf-8")

    hand.add(FILES)
    assert (hand.state.status, hand.state.get("effects")) == ("ready", None)
    assert "the influence 'position'" in hand.told


def test_a_lone_height_against_dates_is_a_curve_until_it_is_said_otherwise():
    hand = hand_with({"s.csv": "date,height\n2020-01-01,5.000\n2021-01-01,4.990\n2022-01-01,4.981\n"})
    assert hand.values()["slope"][0] == pytest.approx(-0.0095, abs=1e-4)
    hand.ask("s.csv", "use", ["coordinates"])
    hand.state.change({"sigma": "1 mm"})
    assert hand.values()["s.vz"][0] == pytest.approx(-0.0095, abs=1e-4)
