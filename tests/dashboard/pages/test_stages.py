"""Stages on the pages and in the reports of every kind."""

import tomllib

import pytest

import tribrach
from tests.dashboard.pages import hands
from tests.dashboard.pages.hands import Hand
from tests.shorthand import close, normal
from tribrach.dashboard.controls import widgets
from tribrach.dashboard.pages.views import views_of_kind
from tribrach.dashboard.report.gallery import gallery
from tribrach.dashboard.report.sections import Subject, sections_of
from tribrach.engine.core.work import finish


def entry(hand, label):
    (found,) = [one for one in hand.bench.select(widgets.Entry) if one.label == label]
    return found


def test_a_result_is_added_mended_renamed_and_removed_and_the_network_stays():
    hand = Hand(tribrach.load("parcel-survey").replace({"run.trials": 128}))
    views, before = hand.bench.view.headings, hand.values()
    entry(hand, "New result").value = "side = distance(A.x, A.y, B.x, Q.y) [mm]"
    assert "no earlier stage has 'Q.y'" in str(hand.state.mistake)
    assert entry(hand, "Result side").value == "side = distance(A.x, A.y, B.x, Q.y) [mm]"
    assert entry(hand, "New result").value == ""
    entry(hand, "New result").value = "side = A.x + area"
    assert "the dimensions differ" in str(hand.state.mistake)
    assert entry(hand, "New result").value == ""
    entry(hand, "Result side").value = "side = distance(A.x, A.y, B.x, B.y) [mm]"
    assert (hand.state.output, hand.state.entry["unit"]) == ("side", "mm")
    assert hand.state.entry["value"] == pytest.approx(34207, abs=5)
    assert hand.bench.view.headings == views
    entry(hand, "New result").value = "where(side >= 1 m, side, 0 m) / 2"
    assert hand.state.output == "result"
    assert hand.state.entry["value"] == close(hand.state.result.outputs["side"]["value"] / 2000)

    entry(hand, "Result area").value = entry(hand, "Result area").value.replace("area =", "lot =")
    assert hand.state.spec["labels"] == {"lot": "The parcel's area"}
    hand.press("undo")
    hand = hand.reloaded()
    assert entry(hand, "Result result").value == "result = where(side >= 1 m, side, 0 m) / 2"
    assert tribrach.Study(tomllib.loads(hand.saved()), None).run().outputs["result"] == hand.state.entry
    for name in ("result", "side"):
        entry(hand, f"Result {name}").value = " "
    assert hand.values() == before


def test_results_stay_with_a_mended_file_and_are_named_when_other_data_come():
    hand = Hand(tribrach.load("distance").replace({"run.trials": 128}))
    hand.add({"p.csv": hands.points(), "s.csv": hands.sights()})
    entry(hand, "New result").value = f"twice = 2 * `{hand.state.output}`"
    hand.replace("s.csv", {"t.csv": hands.sights(seed=2)})
    assert (hand.state.status, hand.state.output) == ("ready", "twice")
    hand.add({"q.csv": hands.points(hands.OTHER_SITE), "u.csv": hands.sights(hands.OTHER_SITE)})
    assert (hand.state.status, hand.state.get("then")) == ("ready", None)
    assert "the added results" in hand.told


@pytest.mark.parametrize(
    "example", ["resection", "line-fit", "similarity", "settlement", "track-radius", "network-design", "dam"]
)
def test_each_kinds_own_views_and_report_show_a_chain(example, tmp_path):
    study = tribrach.load(example).replace({"run.trials": 128})
    first = study.run()
    stage = study.then({"y": f"k * `{first.leading}`"}, {"k": normal(2.0, 0.01)}, name="later")
    stage = stage.replace({("limits", "later.y"): {"lower": 0}})
    hand = Hand(stage)
    hand.state.output = "later.y"
    assert "later.y" in hand.bench.view.answer
    for title in ["", *(title for tabs in views_of_kind(hand.state).tabs(hand.state).values() for title in tabs)]:
        hand.bench.view.tab = title
        assert hand.state.status == "ready"
    (slider,) = [one for one in hand.bench.select(widgets.Slider) if one.label.startswith("σ of later.k")]
    slider.value += 1
    assert hand.state.get("then.1.inputs.k.sigma") == 0.02

    result = stage.run()
    assert all(result.outputs[name]["mc"] == first.outputs[name]["mc"] for name in first.outputs)
    assert result.kind.checks(result) == first.kind.checks(first)
    assert "later.y = " in result.as_text()
    subject = Subject(result, "later.y")
    assert all(finish(gallery(subject)[name]()) for name in sections_of(result).plots(subject))
    tribrach.report(result, tmp_path / "report.html", "later.y")
    assert "Stage 1, later: formulas" in (tmp_path / "report.html").read_text("utf-8")
    assert all(str(result.working(name)) for name in (first.leading, "later.y"))
