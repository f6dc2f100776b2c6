"""Every plot of a result by its name, finished and without a page: for `tribrach.plot` and for reports."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ...engine.core.mistakes import StudyError, choice
from ...engine.core.work import Work, at_once
from ...engine.quantities.numbers import number
from ...engine.readers.study_tables import entry_at
from ...engine.results.fit.tables import parameter_names
from ...engine.results.result import Result
from ...engine.results.sentences import spoken
from ...engine.studies import paper_experiments
from ..plots.common.answers import Budget, Histogram, Intervals, Membership, Shown
from ..plots.common.cloud import Cloud
from ..plots.common.convergence import Convergence, course_steps
from ..plots.common.curves import Curves
from ..plots.common.sensitivity import SobolBars
from ..plots.common.series import growth_steps
from ..plots.common.story import Story
from ..plots.fit import experiment, spread
from ..plots.fit.parts import fit_of
from ..plots.formula import drift, epochs, resection
from ..plots.sketch.figure import sketch_figure
from ..plots.sketch.trials import trials_figure
from .kinds import kind_of

Figures: TypeAlias = Work[list[Any]]

SMALL: dict[str, Any] = {
    "histogram": Histogram,
    "intervals": Intervals,
    "fuzzy": Membership,
    "budget": Budget,
    "answers": Story,
}
OF_TAB = {
    "Two outputs": "region",
    "Trial by trial": "trials",
    "Growing σ": "growing",
    "More trials": "settling",
    "Drift to uniform": "drift",
    "Danger circle": "danger-circle",
    "More epochs": "epochs",
    "Parameters": "parameters",
    "Estimators": "estimators",
    "Influences": "influences",
    "Reliability": "redundancy",
    "Normality": "quantiles",
}
"""The plot that a page's report gains when it is asked for from one of these tabs."""


class Subject(NamedTuple):
    result: Result
    output: str
    alpha: float = 0.0
    other: str | None = None  # the second output of a region
    pinned: Result | None = None


def _small(name: str, subject: Subject) -> Any:
    (drawn := SMALL[name]()).draw(Shown.of(subject.result, subject.output, subject.alpha, subject.pinned))
    return drawn.figure


def _sobol(subject: Subject) -> Any:
    if "sobol" not in (entry := subject.result.outputs[subject.output]):
        raise StudyError("this result has no Sobol indices. Get them with study.run(sobol=True).")
    (bars := SobolBars()).draw(subject.output, entry)
    return bars.figure


def _region(subject: Subject) -> Figures:
    result, output, other = subject.result, subject.output, subject.other
    if not (others := [one for one in result.outputs if one != output]):
        raise StudyError("a region needs two outputs, and this study has one.")
    pair = output, choice(other or others[min(result.row(output), len(others) - 1)], result.outputs, "second output")
    (cloud := Cloud()).draw(result, pair, (yield from result.region_steps(*pair, min(result.trials, 200_000))))
    return [cloud.figure]


def _growing(subject: Subject) -> Figures:
    result, name = subject[:2]
    results = yield from growth_steps(result)
    factors = np.array([one.study.spec["sigma_scale"] for one in results])
    curves = Curves("factor on all σ")
    curves.draw(spoken(result.study, name), factors, [one.outputs[name] for one in results], "1 % apart at × {}")
    curves.mark(number(result.study.spec.get("sigma_scale", 1)))
    return [curves.sigmas, curves.gaps]


def _settling(subject: Subject) -> Figures:
    result, name = subject[:2]
    course = yield from course_steps(result, name, min(result.trials, 1_000_000))
    (drawn := Convergence()).show(name, result.outputs[name], course)
    return [drawn.estimate, drawn.error]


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


def _parameters(subject: Subject) -> Figures:
    figures = []
    for name in parameter_names(subject.result)[: spread.MOST_PARAMETERS]:
        (drawn := spread.Distribution()).draw(subject.result, name)
        figures.append(drawn.figure)
        yield 0.5
    return figures


def experiment_steps(result: Result) -> Work[paper_experiments.Experiment]:
    """The experiment of Shen et al. (2011) on a curve's points, with no more trials than take a moment."""
    fit = fit_of(result)
    trials = int(min(result.trials, max(1e8 / fit.cost, 256), 200_000))
    return paper_experiments.experiment(fit, trials, result.analysis.settings.seed)


def _estimators(subject: Subject) -> Figures:
    found, names = (yield from experiment_steps(subject.result)), parameter_names(subject.result)
    name = subject.output if subject.output in names else names[-1]
    about = names.index(name), name, subject.result.outputs[name]["unit"]
    (deviations := experiment.Deviations()).draw(found, *about)
    (squares := experiment.Squares()).draw(found)
    (disagreement := experiment.Disagreement()).draw(found, *about)
    return [deviations.figure, squares.figure, disagreement.figure]


def _trials(subject: Subject) -> Figures:
    return list((yield from at_once(trials_figure, subject.result, subject.output)).children)


def _alone(draw: Callable[[], Any]) -> Figures:
    return [(yield from at_once(draw))]


def gallery(subject: Subject) -> dict[str, Callable[[], Figures]]:
    """Those that suit the result's study. Most are one figure, and none is drawn before it is called for."""
    result, study = subject.result, subject.result.study
    single: dict[str, Callable[[], Any]] = {name: partial(_small, name, subject) for name in SMALL}
    single |= {"sobol": partial(_sobol, subject)} | kind_of(result).plots(result, subject.output, subject.alpha)
    single |= {"sketch": partial(sketch_figure, result)} if study.sketch else {}
    slow = {"region": _region, "growing": _growing, "settling": _settling, "trials": _trials}
    lessons = {"azimuth-drift": ("drift", _drift), "danger-circle": ("danger-circle", _danger_circle)}
    lessons |= {"epochs": ("epochs", _epochs)}
    slow |= dict(lessons[name] for name in study.view.lessons if name in lessons)
    if study.kind == "fit":
        slow |= {"parameters": _parameters} | (
            {} if fit_of(result).equation.targets > 1 else {"estimators": _estimators}
        )
    found: dict[str, Callable[[], Figures]] = {name: partial(_alone, draw) for name, draw in single.items()}
    return found | {name: partial(steps, subject) for name, steps in slow.items()}
