"""The first view: what is measured, the three answers, and how far the textbook formula can be trusted."""

from functools import partial
from typing import Any

import panel as pn
from panel.viewable import Viewable

from ....engine.results.tables import budget_lines
from ....engine.studies.study import Result
from ...controls.layout import PICTURE, STORY, Background, Tab, plot, stack
from ...live.state import State
from ...plots.common.answers import Budget, Shown
from ...plots.common.curves import Curves
from ...plots.common.sensitivity import SobolBars
from ...plots.common.story import Story
from ...plots.style import Window
from .growing import Growth
from .sensitivity import with_indices

# The curve runs the study seven times more. Beyond these it waits until its own tab is opened.
_MOST_OUTPUTS, _MOST_COST = 400, 2e6  # nanoseconds a trial

_GRID = {"display": "grid", "grid-template-columns": "var(--story-columns, minmax(0, 5fr) minmax(0, 6fr))"}
# On a phone the answers come first, so that they are on the screen with the controls.
_CSS = """
:host > div:nth-of-type(1) { grid-row: calc(1 + var(--picture-place, 0)) / span calc(2 - var(--picture-place, 0)); }
:host(.veiled)::after { content: "The results follow your prediction."; padding: min(20vh, 12vw) 0; }
:host(.veiled)::after { text-align: center; font-size: var(--text, 14px); }
:host(.empty)::after { grid-column: 1 / -1; }
"""


def _show(part: Viewable, *, visible: bool) -> None:
    if part.visible != visible:
        if isinstance(part, pn.pane.Bokeh):  # while it is off the page, the pane would take back its figure's value
            part.object.visible = visible
        part.visible = visible


class _Causes(Tab):
    """The picture of a study that has no other: its budget, or Sobol indices where first order finds no variance."""

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self.layout = stack()
        self._bars: Budget | SobolBars | None = None
        self._work = Background(self, self.layout)

    def _shown(self, kind: type[Budget | SobolBars]) -> Any:
        if not isinstance(self._bars, kind):
            self._bars = kind()
            self.layout[:] = [plot(self._bars.figure, PICTURE, large=self.state.presenting)]
        return self._bars

    def redraw(self) -> None:
        result, name = self.state.result, self.state.output

        def draw(found: Result) -> None:
            self._shown(SobolBars).draw(name, found.outputs[name])

        if budget_lines(self.state.entry) or not self.state.entry["mc"]["sigma"]:
            self._work.cancel()
            self._shown(Budget).draw(Shown.of(result, name))
        else:
            self._work.need((result, name), partial(with_indices, result), draw)


class Overview(Tab):
    def __init__(self, state: State, picture: Tab | None) -> None:
        super().__init__(state)
        self.picture = picture or _Causes(state)
        self._story, self._window, self._curves = Story(), Window(), Curves("factor on all σ", brief=True)
        self._lower = curves = plot(self._curves.first, f"calc(0.92 * {STORY})")
        self._growth = Growth(self, self._curves, curves)
        self._upper = plot(self._story.figure, f"calc(1.08 * {STORY})")
        self._has_curves = True
        self.layout = stack(self.picture.layout, self._upper, curves)
        self.layout.param.update(styles=_GRID | {"gap": "0 12px"}, stylesheets=[_CSS])
        state.param.watch(self._veil, "veiled")
        self._veil()

    def _veil(self, *_: object) -> None:
        """A blur would still show the longest bar and the largest ellipse, so whatever holds an answer is hidden."""
        veiled, keeps_picture = self.state.veiled, getattr(self.picture, "veils_itself", False)
        _show(self.picture.layout, visible=keeps_picture or not veiled)
        _show(self._upper, visible=not veiled)
        _show(self._lower, visible=self._has_curves and not veiled)
        self.layout.css_classes = [] if not veiled else ["veiled"] if keeps_picture else ["veiled", "empty"]

    def redraw(self) -> None:
        state = self.state
        self._story.draw(Shown.of(state.result, state.output, state.alpha, state.pinned, self._window))
        self.picture.redraw()
        model = state.result.analysis.model
        self._has_curves = len(model.outputs) <= _MOST_OUTPUTS and model.cost <= _MOST_COST
        _show(self._lower, visible=self._has_curves and not state.veiled)
        if self._has_curves:
            self._growth.redraw()
        else:
            self._growth.cancel()

    def leave(self) -> None:
        self.picture.leave()
        self._growth.cancel()
