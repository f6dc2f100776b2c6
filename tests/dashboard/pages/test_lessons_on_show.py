"""A step's page shows the figures that its words quote, and a prediction's page shows no answer."""

import html
import re

import panel as pn
import pytest
from bokeh.models import GlyphRenderer, Label, LegendItem, Text, Title

import tribrach
from tribrach.dashboard.live.state import State
from tribrach.dashboard.pages.lessons.trials import Reel
from tribrach.dashboard.pages.workbench import Workbench
from tribrach.engine.studies.loading import example_names

NUMBER = r"[0-9]+(?:\.[0-9]+)?"
FIGURE = rf"({NUMBER})\s(?:[cm]?m|m?gon|%)(?![\w²/])|σ = ({NUMBER})\b(?![.\s]\w*[\dmg])|(0\.[0-9]+)"

# By example, lesson and step: what the words give as a setting, a constant or a sum of their own, and not as a result.
GIVEN = {
    ("azimuth", 1, 1): "10 141",
    ("azimuth", 1, 2): "164",
    ("azimuth", 1, 3): "400 115",
    ("azimuth", 1, 4): "164 400 77",  # it recalls step 2
    ("bridge-scan", 2, 2): "30",
    ("distance", 1, 1): "10",
    ("distance", 1, 3): "164",
    ("distance", 1, 4): "14",  # it recalls step 1
    ("levelling-line", 2, 2): "1.73",
    ("local-tie", 1, 2): "5",  # the answer against the pinned one
    ("local-tie", 1, 3): "0.1",
    ("parcel-survey", 1, 1): "0.4",  # the answer less the limit
    ("parcel-survey", 1, 3): "5",
    ("resection", 1, 1): "1.5",
    ("resection", 1, 3): "8",
    ("settlement", 1, 3): "0.5",
    ("track-radius", 1, 4): "60",
    ("trig-levelling", 1, 4): "7",
    ("trig-levelling", 1, 5): "0.7",
    ("trig-levelling", 2, 1): "5",
    ("tunnel-breakthrough", 1, 4): "0.3",
    ("valley-traverse", 1, 1): "0.13",
    ("valley-traverse", 1, 2): "12 0.13",  # the answer less the pinned one
    ("valley-traverse", 1, 3): "0.25",
}


def words_of(bench):
    """Above the view and in it. During a lesson, the line of figures under the answer is hidden."""
    found = [re.sub(r'<span class="figures">.*?</span>', "", bench.view.answer)]
    for reel in bench.view.body.select(Reel):
        reel.frame = reel.goal  # which a browser plays up to
    for board in bench.view.body.select(lambda part: isinstance(getattr(part, "figures", None), dict)):
        found += board.figures["verdict"]
    found += [pane.object or "" for pane in bench.view.body.select(pn.pane.HTML)]
    for model in (model for pane in bench.view.body.select(pn.pane.Bokeh) for model in pane.object.references()):
        if isinstance(model, Title | Label):
            found.append(str(model.text))
        elif isinstance(model, LegendItem) and model.visible:
            found.append(getattr(model.label, "value", ""))
        elif isinstance(model, GlyphRenderer) and isinstance(model.glyph, Text):
            found += map(str, model.data_source.data.get(getattr(model.glyph.text, "field", model.glyph.text), []))
    return html.unescape(re.sub("<[^>]+>", " ", " | ".join(found)))


def visible_figures(part):
    if not part.visible:
        return []
    if isinstance(part, pn.pane.Bokeh):
        return [part.object]
    return [figure for child in getattr(part, "objects", ()) for figure in visible_figures(child)]


def is_among(digits, shown):
    """The words may round what the page shows, but not add digits to it."""
    last = 10.0 ** -len(digits.partition(".")[2])
    return any(abs(number - float(digits)) <= 0.5001 * last for number in shown)


@pytest.mark.parametrize("example", [name for name in example_names() if tribrach.load(name).lessons])
def test_the_figures_that_a_step_quotes_are_on_show(example):
    study, missing = tribrach.load(example), {}
    bench = Workbench(State(study))
    for number, lesson in enumerate(study.lessons, 1):
        bench.player.act("open", number)
        for position, step in enumerate(lesson.steps, 1):
            while bench.state.step < position or bench.state.asking:
                bench.player.act("move", 1)
            shown = [float(digits) for digits in re.findall(NUMBER, words_of(bench))]
            quoted = ["".join(groups) for groups in re.findall(FIGURE, f"{step.title} {step.text}")]
            given = GIVEN.get((example, number, position), "").split()
            if absent := [digits for digits in quoted if digits not in given and not is_among(digits, shown)]:
                missing[example, number, position] = " ".join(absent)
    assert not missing


@pytest.mark.parametrize("example", ["trig-levelling", "jcgm-mass", "line-fit", "similarity", "valley-traverse", "dam"])
def test_a_prediction_shows_no_answer(example):
    lessons = [{"title": "Guess", "steps": [{"ask": "How much?", "text": "So much."}]}]
    bench = Workbench(State(tribrach.load(example).replace({"run.trials": 200, "lessons": lessons})))

    before = visible_figures(bench.view.body)
    bench.player.act("open", 1)
    for page in (bench, Workbench(State(bench.state.document))):  # as after a reload
        assert page.state.veiled
        sketches = visible_figures(page.view.body)
        assert [sketch.name for sketch in sketches] == (["sketch"] if example == "trig-levelling" else [])
        for sketch in sketches:
            drawn = {
                name: sketch.select_one({"name": name}).data_source.data for name in ("trials", "ellipses", "words")
            }
            assert len(drawn["trials"]["x"]) == len(drawn["ellipses"]["x"]) == 0
            assert {"h", "d = 100 m"} <= {*drawn["words"]["text"]}
    bench.player.act("move", 1)
    assert len(before) > 1
    assert visible_figures(bench.view.body) == before
    if example == "trig-levelling":
        assert len(before[0].select_one({"name": "trials"}).data_source.data["x"]) == 200
