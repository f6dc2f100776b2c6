"""The tab that runs a study over a grid of one or two settings."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from ....engine.core.mistakes import StudyError
from ....engine.core.work import Work, stage
from ....engine.studies.study import Study
from ....engine.studies.sweeps.axes import read_axes, read_pairs
from ....engine.studies.sweeps.grid import USUAL_TRIALS, settings_for, sweep_steps
from ....engine.studies.sweeps.variables import suggestions
from ...controls.layout import Tab, grid, plot, stack, text
from ...controls.widgets import Entry, Select
from ...live.state import State
from ...plots.style import set_type
from ...report import markup
from .long_work import BOX, Form, Stoppable, is_behind, subject

if TYPE_CHECKING:
    from ....engine.studies.sweeps.table import Sweep

MOST_POINTS = 10_000  # more cells than this would choke a browser
_MOST_ROWS = 50
_HEIGHT = "clamp(380px, calc(100vh - 370px), 55vw)"
_NOTHING = "nothing else"
_HINT = "Values are first:last:count, with :log for equal ratios, or a list: 1,2,5. sigma_scale is the factor on all σ."


def _usual(study: Study, offered: dict[str, str]) -> list[str]:
    """Two settings where a map of them takes a few seconds at most, and else one."""
    first, *others = offered
    second = [key for key in others if offered[key].count(":") > 1 and not key.startswith("run.")][:1]
    is_quick = study.kind == "formula" and study.model.cost < 40 and not study.model.errors.has_systematic
    return [f"{key}={offered[key]}" for key in [first, *second[:is_quick]]]


class SweepTab(Tab):
    def __init__(self, state: State) -> None:
        super().__init__(state)
        self.answer: Sweep | None = None  # the last finished sweep; a report of this tab leads with it
        self._swept: object = None
        self._offered: dict[str, str] = {}
        self._keys = [Select(label=label, **BOX) for label in ("Vary", "and")]
        self._values = [Entry(label=label, **BOX) for label in ("over", "and over")]
        self._trials = Select(label="Trials a point", **BOX)
        self._form = Form()
        for k, (key, values) in enumerate(zip(self._keys, self._values, strict=True)):
            self._form.watch(key, partial(self._chosen, k))
            self._form.watch(values, self._write)
        self._form.watch(self._trials, lambda trials: state.change({"view.sweep_trials": trials}))
        self._plots, self._table = stack(), text(css_classes=["sweep"])
        content = stack(self._plots, self._table)
        self._work = Stoppable(state, content, self.redraw, _HINT)
        fields = [self._keys[0], self._values[0], self._keys[1], self._values[1], self._trials]
        self.layout = stack(grid(*fields, columns=5, narrowest=150), self._work.row, content)

    def _chosen(self, k: int, key: str) -> None:
        # At once: if it came with the next result, it could replace what the user has typed by then.
        self._form.show(self._values[k], value=self._offered.get(key, ""), disabled=key == _NOTHING)
        self._write()

    def _write(self, *_: object) -> None:
        pairs = [(key.value, values.value) for key, values in zip(self._keys, self._values, strict=True)]
        self.state.change({"view.sweep": [f"{key}={values}" for key, values in pairs if key != _NOTHING]})

    def redraw(self) -> None:
        if is_behind(self.state):
            return
        study = self.state.result.study
        self._offered = suggestions(study)
        texts = list(study.view.sweep) or _usual(study, self._offered)
        own = settings_for(study, study.settings).trials
        trials = study.view.sweep_trials or (min(own, USUAL_TRIALS) if isinstance(own, int) else USUAL_TRIALS)
        for k, pair in enumerate([*texts, _NOTHING][:2]):
            key, _, values = pair.partition("=")
            options = list(dict.fromkeys([*[_NOTHING] * k, *self._offered, key]))
            self._form.show(self._keys[k], options=options, value=key)
            self._form.show(self._values[k], value=values, disabled=key == _NOTHING)
        choices = {f"{count:,}": count for count in sorted({1_000, 10_000, 100_000, 1_000_000, trials})}
        self._form.show(self._trials, options=choices, value=trials)
        swept, output = (subject(study), texts, trials), self.state.output
        known = self.answer if swept == self._swept else None
        self._work.need(
            (swept, output), lambda: _drawn(study, texts, trials, output, known), partial(self._show, swept)
        )

    def _show(self, swept: object, found: tuple["Sweep", str, list[Any]]) -> None:
        self.answer, output, figures = found
        self._swept = swept
        for figure in figures:
            set_type(figure, large=self.state.presenting)
        self._plots[:] = [grid(*(plot(figure, _HEIGHT) for figure in figures))]
        table = self.answer.rounded(output) if figures else None
        parts = [markup.paragraph(" ".join(self.answer.sentences(output)) if figures else f"{output} has no result.")]
        parts += [markup.paragraph(warning, "box warning") for warning in self.answer.warnings]
        parts += [markup.table(table)] if table and len(table.rows) <= _MOST_ROWS else []
        parts.append(markup.paragraph(f"{self.answer.line}. Download holds the whole table as CSV.", "note"))
        self._table.object = "".join(parts)

    @property
    def current(self) -> "Sweep | None":
        """The sweep, if it is that of the study on show."""
        return self.answer if self._work.is_done else None

    def leave(self) -> None:
        self._work.cancel()


def _drawn(
    study: Study, texts: list[str], trials: int, output: str, sweep: "Sweep | None"
) -> Work[tuple["Sweep", str, list[Any]]]:
    if sweep is None:
        study, axes = read_axes(study, read_pairs(texts))
        if (points := len(axes[0].values) * len(axes[-1].values) ** (len(axes) - 1)) > MOST_POINTS:
            raise StudyError(
                f"the grid has {points:,} points. The dashboard draws {MOST_POINTS:,}; tribrach sweep does more."
            )
        settings = replace(study.settings, trials=trials, sobol=False)
        sweep = yield from stage(sweep_steps(study, axes, settings), 0.0, 0.95)
    from ...plots.common import sweep as plots  # HoloViews takes a second to import

    figures = []
    for name in plots.names(sweep) if output in sweep.units else []:
        yield 0.95
        figures.append(plots.figure(sweep, output, name))
    return sweep, output, figures
