"""The view that plays Monte Carlo trial by trial, from one to a million."""

import param
from panel.custom import JSComponent

from ....engine.core.work import Work
from ....engine.methods import monte_carlo
from ....engine.models.formula.model import Formula
from ....engine.quantities.numbers import number
from ....engine.quantities.rounding import decimals, fixed
from ....engine.readers.formula import read_formula
from ....engine.studies.study import Result
from ...controls.component import MAKE, beside
from ...controls.layout import FULL, Background, Tab, grid, plot, stack
from ...live.state import State
from ...plots.sketch.drawing import symbol
from ...plots.sketch.trials import COUNTS, Film, Trials, film_steps

TITLE = "Trial by trial"

_TOLD = 19  # so many trials are told in words
_MOST_TOLD_INPUTS = 4
_CSS = """
div { width: 100%; display: flex; flex-wrap: wrap; gap: 4px 8px; align-items: center; font-size: var(--text, 14px); }
button { font: inherit; color: inherit; cursor: pointer; min-width: 5em; padding: 2px 10px; }
button { background: #2F7FB022; border: 1px solid #2F7FB0; border-radius: 4px; }
input { flex: 1 1 6em; min-width: 0; accent-color: light-dark(#2F7FB0, #7DB9DE); }
p { flex: 1 0 100%; margin: 0; min-height: 1.3em; }
"""


class Reel(JSComponent):
    """It moves `frame` on until it is at `goal`."""

    counts = param.List()
    frame = param.Integer()
    goal = param.Integer()
    words = param.String()

    _stylesheets = [_CSS]  # noqa: RUF012
    _esm = MAKE + beside(__file__, "reel.js")


def _draws(result: Result) -> Work[list[str]]:
    """What each of the first trials has drawn for a formula's uncertain inputs, if they are few."""
    model, spec = result.analysis.model, result.study.spec
    inputs = [one for one in model.inputs if one.random or one.systematic] if isinstance(model, Formula) else []
    if not 0 < len(inputs) <= _MOST_TOLD_INPUTS or any(one.epochs for one in inputs):
        return [""] * _TOLD
    shown = read_formula(
        spec | {"let": {}, "outputs": {one.name: one.name for one in inputs}}, number(spec.get("sigma_scale", 1))
    )
    sampler = shown.errors.sampler(result.settings.seed)
    columns = []
    for one, drawn in zip(
        inputs, (yield from monte_carlo.samples(shown, sampler, _TOLD, range(len(inputs)))), strict=True
    ):
        values = one.value.unit.express(drawn)
        places, unit = decimals(float(values.std())), one.value.unit.symbol
        columns.append([f"{symbol(one.name)} = {fixed(value, places)} {unit}".rstrip() for value in values])
    return [f"draws {', '.join(row)}, and " for row in zip(*columns, strict=True)]


class TrialByTrial(Tab):
    in_report = "trials"

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._plots, self._reel = Trials(), Reel(sizing_mode="stretch_width", margin=(2, 8))
        self._shown: tuple[Result, str, Film, list[str]] | None = None
        height = f"calc({FULL} - 1.5 * var(--text, 14px))"
        plots = grid(plot(self._plots.histogram, height), plot(self._plots.estimate, height))
        self._work = Background(self, plots)
        self.layout = stack(self._reel, plots, self._work.note)
        self._reel.param.watch(self._draw, "frame")
        self._reel.param.watch(self._stopped, "goal")
        state.param.watch(self._play, "played")

    def redraw(self) -> None:
        result, name = self.state.result, self.state.output
        counts = COUNTS[: COUNTS.searchsorted(max(2e9 / max(result.analysis.model.cost, 1.0), 2_000), "right")]

        def work() -> Work[tuple[Result, str, Film, list[str]]]:
            return result, name, (yield from film_steps(result, name, counts)), (yield from _draws(result))

        self._work.need((result.study.spec, name), work, self._load)

    def _load(self, shown: tuple[Result, str, Film, list[str]]) -> None:
        fresh, self._shown = not self._shown or len(shown[2].counts) != len(self._reel.counts), shown
        if fresh:
            frame = shown[2].frame(self.state.played)
            self._reel.param.update(counts=shown[2].counts.tolist(), frame=frame, goal=frame)
        self._draw()

    def _play(self, *_: object) -> None:
        """Forwards as a film, and backwards at once."""
        if self._shown:
            goal = self._shown[2].frame(self.state.played)
            self._reel.param.update(frame=min(self._reel.frame, goal), goal=goal)

    def _stopped(self, *_: object) -> None:
        if self._shown and self._shown[2].frame(self.state.played) != self._reel.goal:
            self.state.played = self._reel.counts[self._reel.goal]

    def _draw(self, *_: object) -> None:
        if not self._shown:
            return
        result, name, film, draws = self._shown
        frame, entry = min(self._reel.frame, len(film.counts) - 1), result.outputs[name]
        self._plots.draw(result, name, film, frame)
        if (count := int(film.counts[frame])) <= _TOLD:
            value = f"{fixed(film.first[count - 1], decimals(entry['mc']['sigma']))} {entry['unit']}".rstrip()
            self._reel.words = f"Trial {count} {draws[count - 1]}gives {name} = {value}."
        else:
            self._reel.words = f"{count:,} trials."
        self._reel.goal = self._reel.frame
