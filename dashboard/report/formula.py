"""The parts of a report that only a formula has."""

from collections.abc import Callable
from typing import Any

from ...engine.results import sentences
from ...engine.results.leading_figures import law_fails
from ...engine.results.result import Result
from ...engine.results.tables import Table, outputs_table
from .stated import influences, stated
from .template import Page, answer_box, table


def plots(result: Result, output: str, alpha: float) -> dict[str, Callable[[], Any]]:
    return {}


def summary(page: Page, result: Result, output: str) -> str:
    def box(alpha: float) -> str:
        return answer_box(result, sentences.answer(result, output, alpha), fails=law_fails(result, output))

    return page.by_alpha(box) if result.analysis.cuts else box(0.0)


def findings(page: Page, result: Result) -> list[str]:
    return [table(outputs_table(result), "All outputs", most=10_000)] if len(result.outputs) > 1 else []


def adjustment(result: Result) -> list[str]:
    return []


def inputs(result: Result) -> list[str]:
    spec = result.study.spec
    pairs = [[" and ".join(pair["between"]), stated(pair["rho"])] for pair in spec.get("correlations", [])]
    formulas = [[name, formula] for name, formula in spec.get("let", {}).items()]
    formulas += [[name, entry["formula"]] for name, entry in spec["outputs"].items()]
    return [
        table(influences(spec.get("inputs", {}), "input"), words=True, most=300),
        table(Table(["correlation between", "ρ"], pairs)),
        table(Table(["name", "formula"], formulas), words=True),
    ]
