"""The parts of a report that only a fit has."""

from collections.abc import Callable
from functools import partial
from typing import Any

from ...engine.results.fit import tables
from ...engine.results.fit.sentences import summary_of
from ...engine.results.result import Result
from ..plots.fit.curve import Lines
from ..plots.fit.map import Map
from ..plots.fit.parts import fit_of
from ..plots.fit.spread import Sigmas
from .markup import paragraph
from .stated import options
from .template import Page, answer_box, drawn, table

_OPTIONS = ("model", "degree", "method", "distribution", "dof", "beta", "source", "target", "bias_correction")
_ALL_RESIDUALS_UP_TO, _LARGEST = 60, 20  # points


def _transforms(result: Result) -> bool:
    return fit_of(result).equation.targets > 1


def plots(result: Result, output: str, alpha: float) -> dict[str, Callable[[], Any]]:
    return {
        "fit": partial(drawn, Map if _transforms(result) else Lines, result),
        "sigmas": partial(drawn, Sigmas, result),
    }


def summary(page: Page, result: Result, output: str) -> str:
    return answer_box(result, summary_of(result))


def findings(page: Page, result: Result) -> list[str]:
    """A transformation is for its points, and a curve for its parameters."""
    parts, residuals, further = tables.parts_of(result), "", ""
    test = paragraph(f"{'. '.join(tables.adjustment_lines(result))}.")
    picture = page.figure(plots(result, "", 0.0)["fit"](), 460)
    parameters = table(tables.parameters_table(result), "Parameters")
    if parts["adjustment"]["dof"]:
        most = _ALL_RESIDUALS_UP_TO if parts["fit"]["points"] <= _ALL_RESIDUALS_UP_TO else _LARGEST
        residuals = table(tables.residuals_table(result, most), tables.residuals_caption(result, most))
    if "transformed" in parts:
        title = "Transformed points" if _transforms(result) else "The curve at further points"
        further = table(tables.transformed_table(result, len(parts["transformed"])), title, most=1_000)
    if _transforms(result):
        return [test, residuals, further, picture, parameters]
    return [test, parameters, picture, further, residuals]


def adjustment(result: Result) -> list[str]:
    parts, found = tables.parts_of(result), [table(tables.classical_table(result))]
    if "bias_correction" in parts:
        found += [paragraph(tables.bias_line(parts["bias_correction"])), table(tables.bias_table(result))]
    if "proj" in parts:
        found += [paragraph(f"PROJ: {parts['proj']['string']}"), paragraph(parts["proj"]["convention"], "note")]
    return found


def inputs(result: Result) -> list[str]:
    spec = result.study.spec
    return [table(options(spec, _OPTIONS), words=True), table(tables.points_table(result), "Points")]
