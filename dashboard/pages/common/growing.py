"""The tab that doubles all sigmas again and again, as Wyszkowska (2017) does in her Figs. 1 to 5."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ....engine.core.work import Work
from ....engine.quantities.numbers import number
from ....engine.readers.study_tables import Key, replaced
from ....engine.results.result import Result
from ....engine.studies.sweeps import grid as sweep
from ...controls.layout import FULL, Background, Tab, grid, plot, stack, text
from ...live.state import State
from ...plots.common.curves import Curves
from ...report import markup


def apart_from(result: Result, *keys: Key) -> dict[str, Any]:
    """The study's tables without the entries that a sweep sets itself. If they are unchanged, so is the sweep."""
    spec = result.study.spec
    for key in keys:
        spec = replaced(spec, key, None)
    return spec


def swept(result: Result, points: Sequence[Mapping[Key, Any]], most_trials: int = 200_000) -> Work[list[Result]]:
    """The study of a result at other points, with no more trials than take a few seconds in all."""
    study = result.study
    asked = study.settings.trials_for(study.model.errors.size)
    affordable = max(2_000, int(float(f"{4e9 / (len(points) * max(study.model.cost, 1.0)):.1g}")))
    trials = min(most_trials, affordable, most_trials if asked == "auto" else asked)
    return sweep.results(study, points, replace(study.settings, trials=trials, sobol=False))


class Growing(Tab):
    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._curves, self._words = Curves("factor on all σ"), text(css_classes=["finding"])
        self._factors = 2.0 ** np.arange(0, state.view.doublings + 0.1, 0.5)
        self._results: list[Result] = []
        plots = grid(plot(self._curves.sigmas, FULL), plot(self._curves.gaps, FULL))
        self._work = Background(state, plots)
        self.layout = stack(plots, self._words, self._work.note)

    def redraw(self) -> None:
        result = self.state.result
        self._curves.mark(number(result.study.spec.get("sigma_scale", 1)))
        points: list[Mapping[Key, Any]] = [{"sigma_scale": factor} for factor in self._factors.tolist()]
        self._work.need(apart_from(result, "sigma_scale"), lambda: swept(result, points), self._draw)
        self._draw(self._results)

    def _draw(self, results: list[Result]) -> None:
        self._results, name = results, self.state.output
        if results and name in results[0].outputs:
            parted = self._curves.draw(name, self._factors, [one.outputs[name] for one in results], "1 % apart at × {}")
            if parted is None:
                finding = "agree within 1 % all along, as far as the trials can tell"
            elif parted == 1:
                finding = "are more than 1 % apart from the start"
            else:
                finding = f"part by 1 % after {np.log2(parted):.1f} doublings"
            self._words.object = markup.paragraph(
                f"The first-order σ of {name} and Monte Carlo's {finding}. Each point has {results[0].trials:,} trials."
            )

    def leave(self) -> None:
        self._work.cancel()
