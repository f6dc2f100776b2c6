"""The parts of a report that depend on the kind of study. Each kind has a module of its name beside this one."""

import importlib
from collections.abc import Callable
from typing import Any, Protocol, cast

from ...engine.results.result import Result
from .template import Page


class Kind(Protocol):
    def plots(self, result: Result, output: str, alpha: float) -> dict[str, Callable[[], Any]]:
        """The figures that only this kind has, each drawn when it is called for."""

    def summary(self, page: Page, result: Result, output: str) -> str:
        """The box that opens the report."""

    def findings(self, page: Page, result: Result) -> list[str]:
        """What the study is for, such as its points and their map."""

    def adjustment(self, result: Result) -> list[str]:
        """Its tests, and the rest that an expert checks."""

    def inputs(self, result: Result) -> list[str]: ...


def kind_of(result: Result) -> Kind:
    return cast(Kind, importlib.import_module(f".{result.study.kind}", __package__))
