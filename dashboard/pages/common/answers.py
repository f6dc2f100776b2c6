"""The tab that every study has: the three answers for one output, side by side."""

from ....engine.results.tables import budget_table, methods_table
from ...controls.layout import Tab, grid, plot, stack, text
from ...live.state import State
from ...plots.common.answers import Budget, Histogram, Intervals, Membership, Shown
from ...plots.style import Window
from ...report import markup


class Answers(Tab):
    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._window = Window()
        self._intervals = Intervals()
        self._plots = Histogram(), Membership(), self._intervals, Budget()
        self._methods, self._budget = text(css_classes=["methods"]), text()
        self.layout = stack(
            grid(*(plot(one.figure) for one in self._plots)), grid(self._methods, self._budget, narrowest=620)
        )

    def redraw(self) -> None:
        state = self.state
        shown = Shown.of(state.result, state.output, state.alpha, state.pinned, self._window)
        self._intervals.brief = state.presenting
        for one in self._plots:
            one.draw(shown)
        self._methods.object = markup.table(methods_table(shown.entry, shown.coverage, shown.digits, [state.alpha]))
        budget = budget_table(shown.entry, shown.digits)
        self._budget.object = markup.table(budget) if budget.rows else ""
