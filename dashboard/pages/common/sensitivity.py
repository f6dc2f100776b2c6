"""The tabs that ask which input matters, and how good it must be."""

from contextlib import suppress
from dataclasses import replace

import panel as pn

from ....engine.core.mistakes import StudyError, choice
from ....engine.core.work import Work, stage
from ....engine.methods import sobol
from ....engine.quantities.rounding import amount, round_down
from ....engine.results.tables import run_line, sobol_table
from ....engine.studies.factors import without_factors
from ....engine.studies.planning import Curves, Plan, curves_of, plan_steps
from ....engine.studies.study import Result, Study
from ....engine.studies.sweeps.variables import sizes
from ...controls.layout import FULL, Tab, grid, plot, stack, text
from ...controls.widgets import Entry, Select
from ...live.state import State
from ...plots.common.sensitivity import Chances, SobolBars
from ...report import markup
from .long_work import BOX, Form, Stoppable, is_behind, subject

_FEW_TRIALS = 2_000
_SOBOL_NOTE = (
    "Sobol first is the share of the variance that would go if a source were known exactly. Sobol total adds all "
    "its interactions with the others. In a linear model both equal the first-order budget. Correlated inputs count "
    "as one source; ± is one standard error, and the whiskers show two."
)
_PLAN_NOTE = "The probability to be reached is the coverage, set in the sidebar. "
_WORST_CASE_NOTE = "Monte Carlo treats systematic errors as random; the worst case lets them all pull one way. "


def with_indices(result: Result) -> Work[Result]:
    analysis = result.analysis
    if analysis.indices:
        return result
    sampler = analysis.model.errors.sampler(analysis.settings.seed)
    indices = yield from sobol.indices(analysis.model, sampler, analysis.mc)
    settings = replace(analysis.settings, sobol=True)
    return Result(result.study, replace(analysis, indices=indices, settings=settings), result.details)


class SobolTab(Tab):
    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._found: Result | None = None
        self._bars, self._table = SobolBars(), text(css_classes=["sobol"])
        content = grid(plot(self._bars.figure, FULL), self._table)
        hint = "Which source matters most? Sobol indices tell from the trials, also where the first-order law fails."
        self._work = Stoppable(self, content, hint)
        self.layout = stack(self._work.row, content)

    def redraw(self) -> None:
        result = self.state.result
        self._work.need((subject(result.study), result.settings), lambda: with_indices(result), self._show)
        if self._found:
            self._show(self._found)

    def _show(self, found: Result) -> None:
        self._found, name = found, self.state.output
        if name in found.outputs and (indices := found.analysis.indices):
            self._bars.draw(name, found.outputs[name])
            parts = [markup.table(sobol_table(found.outputs[name])), markup.paragraph(_SOBOL_NOTE, "note")]
            parts.append(markup.paragraph(f"{len(indices.groups) + 2} runs of {run_line(found)}.", "note"))
            self._table.object = "".join(parts + [markup.paragraph(text, "box warning") for text in indices.warnings])

    @property
    def current(self) -> Result | None:
        return self._found if self._work.is_done and self.state.status == "ready" else None


def _usual_tolerance(study: Study, output: str) -> Work[str]:
    """A round figure of 2 to 5 σ. It leaves out the factors, so that their sliders are seen to change the answer."""
    with suppress(StudyError):
        study = study.replace({**without_factors(study.spec), "advise": None})
    result = yield from study.steps(replace(study.settings, trials=_FEW_TRIALS, sobol=False))
    entry = result.outputs[choice(output, result.outputs, "output")]
    return amount(round_down(5 * (entry["mc"]["sigma"] or 0.2)), entry["unit"], 1)


def _planned(study: Study, output: str, tolerance: str | None, source: str, trials: int) -> Work[tuple[Plan, Curves]]:
    tolerance = tolerance or (yield from stage(_usual_tolerance(study, output), 0, 0))
    settings = replace(study.settings, trials=trials)
    plan = yield from stage(plan_steps(study, output, tolerance, source, settings), 0, 0.55)
    return plan, (yield from stage(curves_of(plan), 0.55, 1.0))


class PlanTab(Tab):
    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._plan: Plan | None = None
        self._tolerance, self._source = Entry(label="Tolerance ±", **BOX), Select(label="Vary the σ of", **BOX)
        self._form = Form()
        self._form.watch(self._tolerance, lambda entered: state.change({"view.tolerance": entered.strip() or None}))
        self._form.watch(self._source, lambda name: state.change({"view.planned": name}))
        self._chances, self._words = Chances(), text(css_classes=["plan"])
        content = grid(plot(self._chances.figure, FULL), self._words)
        self._work = Stoppable(self, content)
        fields = pn.Row(self._tolerance, self._source, width=440, margin=0)
        self._work.row.align = "center"
        self.layout = stack(pn.Row(fields, self._work.row, sizing_mode="stretch_width", margin=0), content)

    def redraw(self) -> None:
        if is_behind(self.state):
            return
        study, output = self.state.result.study, self.state.output
        known, tolerance = list(sizes(study)), study.view.tolerance
        source = study.view.planned if study.view.planned in known else known[-1]
        self._form.show(self._tolerance, value=tolerance or "")
        self._form.show(self._source, options=[known[-1], *known[:-1]], value=source)
        trials = study.settings.trials_for(study.model.errors.size)
        question = output, tolerance, source, 1_000_000 if trials == "auto" else trials
        self._work.need((subject(study), question), lambda: _planned(study, *question), self._show)

    def _show(self, found: tuple[Plan, Curves]) -> None:
        self._plan = plan = found[0]
        self._chances.draw(*found)
        parts = [markup.paragraph(" ".join(plan.sentences), "box"), markup.table(plan.rounded)]
        note = _PLAN_NOTE + (_WORST_CASE_NOTE if "fuzzy" in plan.chances else "")
        if not plan.study.view.tolerance:
            note = f"Until you enter a tolerance, it is a round figure that suits the stated σ. {note}"
        parts.append(markup.paragraph(f"{note}{plan.line}.", "note"))
        self._words.object = "".join(parts + [markup.paragraph(text, "box warning") for text in plan.warnings])

    @property
    def current(self) -> Plan | None:
        return self._plan if self._work.is_done else None
