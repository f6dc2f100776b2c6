"""The first view: what is measured, the three answers, and how far the textbook formula can be trusted."""

from ...controls.layout import PICTURE, STORY, Tab, plot, stack
from ...live.state import State
from ...plots.common.answers import Budget, Shown
from ...plots.common.curves import Curves
from ...plots.common.story import Story
from ...plots.style import Window
from .growing import Growth

_GRID = {"display": "grid", "grid-template-columns": "var(--story-columns, minmax(0, 5fr) minmax(0, 6fr))"}
# On a phone the answers come first, so that they are on the screen with the controls.
_CSS = """
:host > div:nth-of-type(1) { grid-row: calc(1 + var(--picture-place, 0)) / span calc(2 - var(--picture-place, 0)); }
:host > div:nth-of-type(n + 2) { filter: var(--veil); }
"""


class _Causes(Tab):
    """The picture of a study that has no other."""

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._budget = Budget()
        self.layout = plot(self._budget.figure, PICTURE)

    def redraw(self) -> None:
        self._budget.draw(Shown.of(self.state.result, self.state.output))


class Overview(Tab):
    def __init__(self, state: State, picture: Tab | None) -> None:
        super().__init__(state)
        self.picture = picture or _Causes(state)
        self._story, self._window, self._curves = Story(), Window(), Curves("factor on all σ", brief=True)
        self._growth = Growth(state, self._curves, curves := plot(self._curves.sigmas, f"calc(0.92 * {STORY})"))
        self.layout = stack(self.picture.layout, plot(self._story.figure, f"calc(1.08 * {STORY})"), curves)
        self.layout.param.update(styles=_GRID | {"gap": "0 12px"}, stylesheets=[_CSS])

    def redraw(self) -> None:
        state = self.state
        self._story.draw(Shown.of(state.result, state.output, state.alpha, state.pinned, self._window))
        self.picture.redraw()
        self._growth.redraw()

    def leave(self) -> None:
        self.picture.leave()
        self._growth.cancel()
