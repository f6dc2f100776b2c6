"""The tab for the residuals and tests of a formula's conditions."""

from ...controls.layout import Tab, text
from ...live.state import State
from ...report import markup

_NONE = "There are as many unknowns as equations, so no input is adjusted, and nothing can be tested."


class ConditionsTab(Tab):
    def __init__(self, state: State) -> None:
        super().__init__(state)
        self.layout = self._table = text(css_classes=["residuals"])

    def redraw(self) -> None:
        from ....engine.results.equations.conditions import adjustment_blocks  # which loads SciPy

        tables = [markup.table(rows, caption) for caption, rows in adjustment_blocks(self.state.result)]
        self._table.object = "".join(tables) or markup.paragraph(_NONE, "box")
