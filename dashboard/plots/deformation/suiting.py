"""The plots that suit a comparison, by the names that `tribrach.plot` takes."""

from typing import TypeAlias

from ....engine.results.deformation.records import is_dated, model_of
from ....engine.studies.study import Result
from .arrows import Arrows, VelocityArrows
from .parts import has_map
from .profiles import Heights, Tests, VelocityHeights, VelocityTests
from .series import Series

Plot: TypeAlias = Arrows | Heights | Tests | Series


def plots_of(result: Result) -> dict[str, type[Plot]]:
    model, dated = model_of(result), is_dated(result)
    plan, heights = has_map(model), model.has[:, 2].any()
    plots: dict[str, tuple[type[Plot], object]] = {
        "series": (Series, dated),
        "velocities": (VelocityArrows, dated and plan),
        "vertical-velocities": (VelocityHeights, dated and heights),
        "displacements": (Arrows, plan),
        "heights": (Heights, heights),
        "verdicts": (VelocityTests if dated else Tests, not model.planned),
    }
    return {name: plot for name, (plot, suits) in plots.items() if suits}
