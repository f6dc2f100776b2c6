"""Every plot of a result by its name, finished and without a page: for `tribrach.plot` and for reports."""

from functools import partial

import numpy as np
from bokeh.plotting import figure as Figure

from ...engine.core.mistakes import StudyError, choice
from ...engine.core.work import at_once
from ...engine.quantities.numbers import number
from ...engine.readers.study_tables import Tables
from ..plots.common.answers import Budget, Histogram, Intervals, Membership, Shown
from ..plots.common.cloud import Cloud
from ..plots.common.convergence import Convergence, course_steps
from ..plots.common.curves import Curves
from ..plots.common.sensitivity import SobolBars
from ..plots.common.series import growth_steps
from ..plots.common.story import Story
from ..plots.sketch.figure import sketch_figure
from ..plots.sketch.trials import trials_figure
from .sections import Figures, Plots, Subject, alone, sections_of

SMALL: Tables = {
    "histogram": Histogram,
    "intervals": Intervals,
    "fuzzy": Membership,
    "budget": Budget,
    "answers": Story,
}


def _small(name: str, subject: Subject) -> Figure:
    (drawn := SMALL[name]()).draw(Shown.of(subject.result, subject.output, subject.alpha, subject.pinned))
    return drawn.figure


def _sobol(subject: Subject) -> Figure:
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
    curves.draw(result.study.spoken(name), factors, [one.outputs[name] for one in results], "1 % apart at × {}")
    curves.mark(number(result.study.spec.get("sigma_scale", 1)))
    return [curves.sigmas, curves.gaps]


def _settling(subject: Subject) -> Figures:
    result, name = subject[:2]
    course = yield from course_steps(result, name, min(result.trials, 1_000_000))
    (drawn := Convergence()).show(name, result.outputs[name], course)
    return [drawn.estimate, drawn.error]


def _trials(subject: Subject) -> Figures:
    return list((yield from at_once(trials_figure, subject.result, subject.output)).children)


def gallery(subject: Subject) -> Plots:
    """Those that suit the result's study."""
    plots = {name: alone(_small, name, subject) for name in SMALL} | {"sobol": alone(_sobol, subject)}
    plots |= sections_of(subject.result).plots(subject)
    if subject.result.study.sketch:
        plots["sketch"] = alone(sketch_figure, subject.result)
    slow = {"region": _region, "growing": _growing, "settling": _settling, "trials": _trials}
    return plots | {name: partial(steps, subject) for name, steps in slow.items()}
