"""The tab that shows the steps of the calculation."""

from ....engine.results.working.rendering import as_html
from ...controls.layout import Tab, text
from ...live.state import State


class WorkingTab(Tab):
    def __init__(self, state: State) -> None:
        super().__init__(state)
        self.layout = self._steps = text()

    def redraw(self) -> None:
        self._steps.object = as_html(self.state.result.working(self.state.output).steps)
