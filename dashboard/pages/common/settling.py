"""The tab that shows what more trials buy."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ....engine.core.arrays import Floats, Ints
from ....engine.core.work import Work
from ....engine.methods import monte_carlo
from ....engine.results.sentences import within
from ....engine.studies.study import Result
from ...controls.layout import FULL, Background, Tab, grid, plot, stack, text
from ...live.state import State
from ...plots.common.convergence import Convergence, course_steps, running_sigma
from .pair import affordable

_FINDING = (
    "Monte Carlo's σ is itself an estimate, and one more digit of it takes a hundred times the random trials. "
    "Quasi-random trials are spread more evenly, and get there sooner. "
    "On the right, lines are standard errors, and dots the distance from the best σ of all."
)


def sigmas_after(result: Result, names: Sequence[str], counts: Ints) -> Work[Floats]:
    """Each output's sigma after each count of random trials, in its unit."""
    model, rows = result.analysis.model, [result.row(name) for name in names]
    sampler = model.errors.sampler(result.settings.seed)
    trials = yield from monte_carlo.samples(model, sampler, int(counts.max()), rows)
    sigmas = np.array([running_sigma(series, counts) for series in trials])
    return sigmas / np.array([[model.outputs[row].unit.factor] for row in rows])


class Settling(Tab):
    in_report = "settling"

    def __init__(self, state: State, height: str = FULL) -> None:
        super().__init__(state)
        self._plots = Convergence()
        plots = grid(plot(self._plots.estimate, height), plot(self._plots.error, height))
        self._work = Background(self, plots)
        self.layout = stack(plots, text(_FINDING, css_classes=["finding"]), self._work.note)

    def redraw(self) -> None:
        result, name = self.state.result, self.state.output
        most = affordable(result, 2.0, 1_000_000)
        draw = partial(self._plots.show, within(result.study.spoken(name)), result.outputs[name])
        self._work.need((result, name), partial(course_steps, result, name, most), draw)
