"""The tab that runs a study over a grid of one or two settings."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import panel as pn
from bokeh.plotting import figure as Figure

from ....engine.core.mistakes import StudyError
from ....engine.core.work import Work, stage
from ....engine.studies.kinds import kind_of
from ....engine.studies.study import Study
from ....engine.studies.sweeps.axes import read_axes, read_pairs
from ....engine.studies.sweeps.grid import USUAL_TRIALS, settings_for, sweep_steps
from ....engine.studies.sweeps.variables import setting_in_words, suggestions
from ...controls.layout import Tab, grid, plot, stack, text
from ...controls.widgets import Select
from ...live.state import State
from ...report import markup
from .long_work import Form, Stoppable, is_behind, subject
from .sweep_fields import NOTHING, AxisFields

if TYPE_CHECKING:
    from ....engine.studies.sweeps.table import Sweep

MOST_POINTS = 10_000  # more cells than this would choke a browser
_MOST_ROWS = 50
_HEIGHT = "max(340px, var(--room, 520px) - 150px)"


def _usual(study: Study, offered: dict[str, str]) -> list[str]:
    """Two settings where a map of them takes a few seconds at most, and else one."""
    first, *others = offered
    second = [key for key in others if offered[key].count(":") > 1 and not key.startswith("run.")][:1]
    is_quick = kind_of(study.spec).is_light and study.model.cost < 40 and not study.model.errors.has_systematic
    return [f"{key}={offered[key]}" for key in [first, *(second if is_quick else ())]]


class SweepTab(Tab):
    def __init__(self, state: State) -> None:
        super().__init__(state)
        self.answer: Sweep | None = None  # the last finished sweep; a report of this tab leads with it
        self._swept: object = None
        self._axes = AxisFields("Vary", "", self._write), AxisFields("and", "and ", self._write)
        self._trials = Select(label="Trials a point", margin=(2, 8), sizing_mode=None, width=130)
        self._form = Form()
        self._form.watch(self._trials, lambda trials: state.change({"view.sweep_trials": trials}))
        self._plots, self._table = stack(), text(css_classes=["sweep"])
        content = stack(self._plots, self._table)
        self._work = Stoppable(self, content)
        self._work.row.align = "end"
        last = pn.Row(self._trials, self._work.row, sizing_mode="stretch_width", margin=0)
        self.layout = stack(*(axis.layout for axis in self._axes), last, content)

    def _write(self) -> None:
        self.state.change({"view.sweep": [pair for axis in self._axes if (pair := axis.pair)]})

    def redraw(self) -> None:
        if is_behind(self.state):
            return
        study = self.state.result.study
        offered = suggestions(study)
        texts = list(study.view.sweep) or _usual(study, offered)
        asked = settings_for(study, study.settings).trials
        trials = study.view.sweep_trials or (min(asked, USUAL_TRIALS) if isinstance(asked, int) else USUAL_TRIALS)
        for k, (axis, pair) in enumerate(zip(self._axes, [*texts, NOTHING], strict=False)):
            keys = dict.fromkeys([*([NOTHING] if k else []), *offered, pair.partition("=")[0].strip()])
            options = {setting_in_words(study, key): key for key in keys}
            axis.show(offered, options if len(options) == len(keys) else {key: key for key in keys}, pair)
        choices = {f"{count:,}": count for count in sorted({1_000, 10_000, 100_000, 1_000_000, trials})}
        self._form.show(self._trials, options=choices, value=trials)
        swept, output = (subject(study), texts, trials), self.state.output
        known = self.answer if swept == self._swept else None
        self._work.need(
            (swept, output), lambda: _drawn(study, texts, trials, output, known), partial(self._show, swept)
        )

    def _show(self, swept: object, found: tuple["Sweep", str, list[Figure]]) -> None:
        self.answer, output, figures = found
        self._swept = swept
        self._plots[:] = [grid(*(plot(figure, _HEIGHT, large=self.state.presenting) for figure in figures))]
        table = self.answer.rounded(output) if figures else None
        said = self.answer.sentences(output, labels=True) if figures else [f"{output} has no result."]
        parts = [markup.paragraph(" ".join(said))]
        parts += [markup.paragraph(warning, "box warning") for warning in self.answer.warnings]
        parts += [markup.table(table)] if table and len(table.rows) <= _MOST_ROWS else []
        parts.append(markup.paragraph(f"{self.answer.line}. Save has the whole table as CSV.", "note"))
        self._table.object = "".join(parts)

    @property
    def current(self) -> "Sweep | None":
        """The sweep, if it is that of the study on show."""
        return self.answer if self._work.is_done else None


def _drawn(
    study: Study, texts: list[str], trials: int, output: str, sweep: "Sweep | None"
) -> Work[tuple["Sweep", str, list[Figure]]]:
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
