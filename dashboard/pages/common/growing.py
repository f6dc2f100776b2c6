"""The tab that doubles all sigmas again and again, as Wyszkowska (2017) does in her Figs. 1 to 5."""

from collections.abc import Callable

import numpy as np
from panel.viewable import Viewable

from ....engine.core.mistakes import StudyError
from ....engine.core.work import Work
from ....engine.quantities.numbers import number
from ....engine.results.sentences import within
from ....engine.studies.study import Result
from ...controls.layout import FULL, Background, Tab, grid, plot, stack, text
from ...live.shared import kept
from ...live.state import State
from ...plots.common.curves import Curves
from ...plots.common.series import apart_from, growth_steps
from ...plots.style import literal
from ...report import markup


class Growth(Background):
    """Draws `curves` for the factors on all σ that the slider reaches, and keeps the slider's place on them."""

    def __init__(self, tab: Tab, curves: Curves, content: Viewable, told: Callable[[str], None] | None = None) -> None:
        """`told` gets the finding in words. Without it there is no note either, and the plot alone must tell."""
        super().__init__(tab, content)
        self._state, self._curves, self._told = tab.state, curves, told
        self._results: list[Result] = []
        self._drawn: object = None

    def redraw(self) -> None:
        result = self._state.result
        self._curves.mark(scale := _scale(result))
        lowest = 0 if scale >= 1 else -5
        key, store = (apart_from(result, "sigma_scale"), lowest), kept(result.study)

        def work() -> Work[list[Result]]:
            if "growth" not in store:
                store["growth"] = yield from growth_steps(result, lowest)
            return store["growth"]

        if "growth" in store:
            self.cancel()
            self._key, self._results = key, store["growth"]
            self._show("", dimmed=False)
        elif result.is_whole or not self._results:
            self.need(key, work, self._draw)
        elif key != self._key:  # a first look: the hand may still be moving, and must not wait for the curve
            self._dim(True)
        self._draw(self._results)

    def _draw(self, results: list[Result]) -> None:
        self._results, name = results, self._state.output
        if not results or name not in results[0].outputs or self._drawn == (results, name):
            return
        self._drawn, label = (results, name), within(results[0].study.spoken(name))
        factors = np.array([_scale(one) for one in results])
        parted = self._curves.draw(label, factors, [one.outputs[name] for one in results], "1 % apart at × {}")
        if parted is None:
            finding = "agree within 1 % all along, as far as the trials can tell"
        elif parted == factors[0]:
            finding = "are more than 1 % apart from the start"
        else:
            finding = f"part by 1 % after {np.log2(parted):.1f} doublings"
        if self._told:
            trials = f"Each point has {results[0].trials:,} trials."
            self._told(f"The first-order σ of {label} and Monte Carlo's {finding}. {trials}")

    def _show(self, html: str, *, dimmed: bool) -> None:
        if self._told:
            self.note.object = html
        self._dim(dimmed or (bool(html) and self._content.styles.get("opacity", "1") != "1"))

    def _failed(self, mistake: StudyError) -> None:
        super()._failed(mistake)
        self._results, self._drawn = [], None
        self._curves.first.title.text = literal(f"No curve: {mistake}")


def _scale(result: Result) -> float:
    return number(result.study.spec.get("sigma_scale", 1))


class Growing(Tab):
    in_report = "growing"

    def __init__(self, state: State) -> None:
        super().__init__(state)
        curves, words = Curves("factor on all σ"), text(css_classes=["finding"])
        plots = grid(plot(curves.sigmas, FULL), plot(curves.gaps, FULL))
        self._growth = Growth(self, curves, plots, lambda found: setattr(words, "object", markup.paragraph(found)))
        self.layout = stack(plots, words, self._growth.note)

    def redraw(self) -> None:
        self._growth.redraw()
