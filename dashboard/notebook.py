"""The dashboard and its plots in a notebook's cells."""

import sys
from collections.abc import Callable
from typing import Any

import panel as pn
from bokeh.layouts import column, row
from panel.viewable import Viewable

from ..engine.core.mistakes import StudyError, at, choice, quoted
from ..engine.core.work import finish
from ..engine.studies.planning import Plan, curves_of
from ..engine.studies.study import Result, Study
from ..engine.studies.sweeps.table import Sweep
from .controls import layout
from .controls.widgets import Button
from .live.document import document_of
from .live.state import State
from .live.worker import Lane
from .pages.desk import Desk
from .pages.downloads import Saver
from .plots.common.sensitivity import Chances
from .report.document import Answer, checked_alpha, first_output
from .report.gallery import SMALL, gallery
from .report.sections import Subject

_loaded_in: list[object] = []  # the cell that holds the scripts


def _load_scripts() -> None:
    """Into the cell that first needs them, and again whenever it is rerun. Inline, so that no internet is needed."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    cell = getattr(shell, "parent_header", {}).get("metadata", {}).get("cellId")
    if not _loaded_in or (cell and cell == _loaded_in[0]):
        _loaded_in.append(cell)
        pn.extension("katex", inline=True)


class _InCell(State):
    """The state of a dashboard in a cell, where nothing reaches the browser unless it is pushed there."""

    view_of_cell: Viewable = None

    def run(self) -> None:
        if self.result or self.history.can_undo or self.history.can_redo:
            super().run()
        else:  # at once, as an answer that came while the cell is still being drawn would be lost
            self._show(self.study_of(self.spec).run())

    def lane(self, *callbacks: Callable[[Any], None], urgent: bool = False) -> Lane:
        self._lanes.append(Lane(self._post and self._post_and_push, *callbacks, urgent=urgent))
        return self._lanes[-1]

    def _post_and_push(self, callback: Callable[[], None]) -> None:
        def pushed() -> None:
            callback()
            pn.io.push_notebook(self.view_of_cell)

        assert self._post
        self._post(pushed)


class Explorer(pn.viewable.Viewer):
    """A study's live dashboard. `study` and `result` follow its controls."""

    def __init__(self, study: Study) -> None:
        super().__init__()
        self._undo = Button(lambda _: self._state.undo(), label="Undo")
        self._redo = Button(lambda _: self._state.redo(), label="Redo")
        place = layout.stack()
        self._view = layout.stack(pn.Row(self._undo, self._redo, Saver(), margin=0), place)
        self._desk = Desk(place, self._follow, _InCell)
        self._desk.open(document_of(study))

    @property
    def _state(self) -> Any:
        return self._desk.state

    def _follow(self) -> None:
        self._state.view_of_cell = self._view
        self._undo.disabled, self._redo.disabled = not self._state.history.can_undo, not self._state.history.can_redo

    @property
    def study(self) -> Study:
        """The study as the controls now stand."""
        return self._state.study_of(self._state.spec)

    @property
    def result(self) -> Result:
        """The result of `study`. If the dashboard is still working on it, this waits."""
        return self._state.result if self._state.status == "ready" else self.study.run()

    def __panel__(self) -> Viewable:
        return self._view


def explore(study: Study) -> Explorer:
    """The live dashboard of a study, for the last line of a notebook's cell.

    Parameters
    ----------
    study : Study
        The one to start from.

    Returns
    -------
    view
        Its `study` and `result` follow the controls.

    Examples
    --------
    >>> view = tribrach.explore(tribrach.load("scanner-height"))
    >>> view.study.kind
    'formula'
    """
    if not isinstance(study, Study):
        raise StudyError(f"expected a Study, such as tribrach.load gives, not {quoted(study)}.")
    _load_scripts()
    return Explorer(study)


def plot(
    answer: Answer, name: str | None = None, output: str | tuple[str, str] | None = None, *, alpha: float = 0.0
) -> Any:
    """One plot, for a notebook's cell. Its axes state their units.

    Parameters
    ----------
    answer : Result, Sweep or Plan
        What is drawn.
    name : str
        Such as "histogram", "budget" or "map". A wrong one lists the right ones.
    output : str or pair of str
        The output to show, or the two of a "region".
    alpha : float
        The α-cut of the systematic errors, from 0 to 1 in steps of 0.1.

    Returns
    -------
    Panel layout
        Its `object` is the Bokeh figure, a layout of several, or a sweep's HoloViews object.

    Examples
    --------
    >>> drawn = tribrach.plot(tribrach.load("scanner-height").run(1000), "intervals")
    >>> drawn.object.title.text
    '95 % intervals'
    """
    if not isinstance(answer, Answer):
        raise StudyError(f"expected a Result, a Sweep or a Plan, not {quoted(answer)}. Run the study first.")
    _load_scripts()
    chosen, other = output if isinstance(output, tuple) else (output or first_output(answer), None)
    if isinstance(answer, Sweep):
        from .plots.common import sweep

        view = sweep.view(answer, chosen, name or sweep.names(answer)[0])
        return Plot(pn.pane.HoloViews(view, backend="bokeh", sizing_mode="stretch_width", height=420))
    if isinstance(answer, Plan):
        if not answer.source:
            raise StudyError("only a plan for an input has a plot. Name one, as in plan(study, 'h', '5 mm', 's').")
        (chances := Chances()).draw(answer, finish(curves_of(answer)))
        return Plot(layout.plot(chances.figure, "340px"))
    with at("output"):
        answer.row(chosen)
    plots = gallery(Subject(answer, chosen, checked_alpha(alpha), other))
    figures = finish(plots[name := choice(name or "histogram", plots, "plot")]())
    if len(figures) == 1:
        return Plot(layout.plot(figures[0], "320px" if name in SMALL else "440px"))
    for figure in figures:
        figure.update(sizing_mode="stretch_width", height=340 if len(figures) < 3 else 260)
    rows = (row(*figures[k : k + 2], sizing_mode="stretch_width") for k in range(0, len(figures), 2))
    return Plot(pn.pane.Bokeh(column(*rows, sizing_mode="stretch_width")))


class Plot(pn.viewable.Viewer):
    def __init__(self, pane: Viewable) -> None:
        super().__init__()
        self.object, self._pane = pane.object, pane

    def __panel__(self) -> Viewable:
        return pn.Column(self._pane, Saver(), sizing_mode="stretch_width", max_width=760)
