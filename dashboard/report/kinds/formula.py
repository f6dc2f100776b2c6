"""The parts of a report that only a formula has."""

from functools import partial

from bokeh.plotting import figure as Figure

from ....engine.quantities.numbers import number
from ....engine.readers.study_tables import entry_at
from ....engine.results.tables import Table
from ....engine.studies.study import Result
from ...plots.formula import band, drift, epochs, resection
from ..markup import paragraph
from ..sections import Figures, Plots, Sections, Subject, alone
from ..stated import influences, stated
from ..template import Page, table


def _drift(subject: Subject) -> Figures:
    (drawn := drift.Drift()).draw((yield from drift.drift_steps(subject.result)))
    return drawn.figures


def _danger_circle(subject: Subject) -> Figures:
    results = yield from resection.approach_steps(subject.result)
    (drawn := resection.Approach()).place(subject.result)
    drawn.draw(subject.output, results)
    return drawn.figures


def _epochs(subject: Subject) -> Figures:
    result, by_epochs, bias = subject.result, epochs.Epochs(), epochs.Bias()
    by_epochs.draw((yield from epochs.epochs_steps(result)), subject.alpha)
    by_epochs.mark(number(entry_at(result.study.spec, epochs.KEY) or 0))
    bias.draw((yield from epochs.bias_steps(result)))
    return [by_epochs.figure, bias.figure]


_OF_LESSONS = {
    "azimuth-drift": ("drift", _drift),
    "danger-circle": ("danger-circle", _danger_circle),
    "epochs": ("epochs", _epochs),
}


_MOST_BANDS = 3  # that a report shows unasked


def _band(subject: Subject) -> Figure:
    """Of the chosen output, or else of the first series."""
    names = band.series_outputs(subject.result)
    (drawn := band.Band()).draw(subject.result, subject.output if subject.output in names else names[0], subject.alpha)
    return drawn.figure


def plots(subject: Subject) -> Plots:
    named = subject.result.study.view.lessons
    found: Plots = {name: partial(steps, subject) for lesson, (name, steps) in _OF_LESSONS.items() if lesson in named}
    return found | ({"series": alone(_band, subject)} if band.series_outputs(subject.result) else {})


def findings(page: Page, result: Result) -> list[str]:
    parts = []
    for name in band.series_outputs(result)[:_MOST_BANDS]:
        drawn = band.Band()
        parts.append(page.figure(drawn.figure, 300, partial(drawn.draw, result, name)))
        note = partial(band.band_note, result, name)
        parts.append(page.by_alpha(lambda alpha: paragraph(note(alpha), "note"), result.analysis.cuts))  # noqa: B023
    return parts + Sections().findings(page, result)


def inputs(result: Result) -> list[str]:
    spec = result.study.spec
    pairs = [[" and ".join(pair["between"]), stated(pair["rho"])] for pair in spec.get("correlations", [])]
    pairs += [[", ".join(names), "from their readings, taken in sets"] for names in spec.get("together", [])]
    formulas = [[name, formula] for name, formula in spec.get("let", {}).items()]
    conditions = spec.get("equations", [])
    formulas += [["condition", one] for one in ([conditions] if isinstance(conditions, str) else conditions)]
    formulas += [[name, f"unknown, from the start value {start}"] for name, start in spec.get("unknowns", {}).items()]
    formulas += [[name, entry["formula"]] for name, entry in spec["outputs"].items()]
    given = table(influences(spec.get("inputs", {}), "input"), words=True, most=300)
    correlations = table(Table(["correlation between", "ρ"], pairs))
    return [given, correlations, table(Table(["name", "formula"], formulas), words=True)]


def adjustment(result: Result) -> list[str]:
    """A formula's checks are those of its conditions."""
    if "equations" not in result.study.spec:
        return []
    from ....engine.results.equations.conditions import adjustment_blocks  # which loads SciPy

    return [table(rows, caption) for caption, rows in adjustment_blocks(result)]


SECTIONS = Sections(plots=plots, findings=findings, adjustment=adjustment, inputs=inputs)
