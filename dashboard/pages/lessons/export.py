"""Makes a lesson's slides. Each step's view is built as on a page, and its figures and tables are taken out."""

from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, TypeAlias

import panel as pn
from panel.viewable import Viewable

from ....engine.core.mistakes import StudyError, at, choice
from ....engine.core.work import Work, stage
from ....engine.readers.study_tables import Tables
from ....engine.studies.lessons import Lesson, Step
from ....engine.studies.study import Study
from ...controls.layout import TabMaker
from ...live.state import State
from ...report import markup
from ...report.slides import Scene, slides_html, still
from ..banner import slide_html

Views: TypeAlias = Callable[[State], Mapping[str, TabMaker]]

_KATEX = Path(pn.__file__).parent / "dist" / "bundled" / "katex"


class _HeldLane:
    """A lane whose job waits until it is taken."""

    def __init__(self) -> None:
        self.job: tuple[Work[Any], Callable[[Any], None]] | None = None

    @property
    def busy(self) -> bool:
        return self.job is not None

    def submit(self, work: Work[Any], done: Callable[[Any], None], *, later: bool = False) -> None:
        self.job = work, done

    def cancel(self) -> None:
        self.job = None


class _Still(State):
    """The state of a page that nobody sees. Its work is done within `settle`, as a part of the caller's job."""

    still = True  # so that a sketch does not ask to be dragged

    def lane(self, *callbacks: Callable[[Any], None], urgent: bool = False) -> Any:
        lanes: list[Any] = self._lanes
        lanes.append(_HeldLane())
        return lanes[-1]

    def settle(self) -> Work[None]:
        lanes: list[Any] = self._lanes
        while lane := next((lane for lane in lanes if lane.busy), None):
            (work, done), lane.job = lane.job, None
            done((yield from work))


def _panes(part: Viewable) -> Iterator[Any]:
    if getattr(part, "visible", True):
        yield part
        for child in part.objects if isinstance(part, pn.layout.ListLike) else ():
            yield from _panes(child)


def _parts(state: _Still, make: TabMaker) -> Work[tuple[list[Any], str, str]]:
    """A view's figures, its words and tables, and its formula."""
    tab = make(state)
    tab.redraw()
    yield from state.settle()
    panes = list(_panes(tab.layout))
    figures = [pane.object for pane in panes if isinstance(pane, pn.pane.Bokeh) and pane.object]
    html = "".join(pane.object or "" for pane in panes if isinstance(pane, pn.pane.HTML))
    formula = "".join(pane.object for pane in panes if isinstance(pane, pn.pane.LaTeX) and pane.object)
    return figures, html, formula.replace("$", "").replace("\u200b", "")  # a slide is wide enough for it in one piece


def _scene(opened: Tables, lesson: Lesson, step: Step, views: Views) -> Work[Scene]:
    state = _Still(Study(lesson.tables(opened, step.setting), None))
    state.param.update(alpha=step.alpha, pair=step.pair, presenting=True, played=step.play or 1)
    state.pin(lesson.tables(opened, step.pin) if step.pin else None)
    yield from state.settle()
    state.ask_for_output(step.output and choice(step.output, state.result.outputs, "output"))
    makers = views(state)
    figures, html, formula = yield from _parts(state, makers[choice(step.tab, makers, "view")])
    if not figures and "<table" not in html:  # a view to edit in; the first one shows what came of that
        figures, html, formula = yield from _parts(state, makers[""])
        if state.result.details.judgement:
            figures, html = figures[:1], "".join(map(markup.block, state.result.kind.verdicts(state.result)))
        else:
            html += markup.paragraph(f"The view “{step.tab}” needs the dashboard itself.", "note")
    return Scene(still(figures), html, formula, slide_html(state))


def slides_steps(opened: Tables, subject: str, lesson: Lesson, views: Views) -> Work[str]:
    """`opened` are the tables of the study that holds the lesson, and `subject` is its title."""
    scenes, count = [], len(lesson.steps)
    for k, step in enumerate(lesson.steps):
        with at(f"step {k + 1}"):
            scenes.append((yield from stage(_scene(opened, lesson, step, views), k / count, (k + 1) / count)))
    if not (katex := next(_KATEX.rglob("katex.min.js"), None)):
        raise StudyError("this installation of Panel has no KaTeX to typeset the formulas.")
    return slides_html(subject, lesson, scenes, katex)
