"""The files that a page hands out: its report and its numbers. downloads.js adds those of single plots and tables."""

import json
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import param
from panel.custom import JSComponent

from ...engine.core.mistakes import StudyError
from ...engine.core.work import Work
from ...engine.results.exports import result_csv
from ...engine.results.result import Result
from ...engine.studies.planning import Plan
from ...engine.studies.sweeps.table import Sweep
from ..live.state import State

SCRIPT = (Path(__file__).parents[1] / "report" / "downloads.js").read_text(encoding="utf-8")

_TYPES = {"html": "text/html", "csv": "text/csv", "json": "application/json"}


class Saver(JSComponent):
    """Runs downloads.js in the browser, and has it save what `save` is given."""

    _esm = (
        SCRIPT
        + """
    export function render({model}) {
      model.on("msg:custom", ({name, text, type}) => window.tribrach.save(name, text, type))
    }
    """
    )
    width = param.Integer(0)
    height = param.Integer(0)
    margin = param.Parameter(0)

    def save(self, name: str, text: str) -> None:
        self._send_msg({"name": name, "text": text, "type": _TYPES.get(name.rpartition(".")[2], "text/x-toml")})


def file_name(title: object, ending: str) -> str:
    return (re.sub(r"\W+", "-", str(title).lower())[:60].strip("-") or "study") + ending


def _file(state: State, spec: dict[str, Any], shown: Result | Sweep | Plan | None, kind: str) -> Work[tuple[str, str]]:
    """`shown` is None if the page has no whole result of `spec` yet. A first look must not pass for one."""
    output, alpha, tab = state.output, state.alpha, state.tab
    answer = shown or (yield from state.study_of(spec).steps())
    name = file_name(spec.get("title", ""), f"{ {Sweep: '-sweep', Plan: '-plan'}.get(type(answer), '') }.{kind}")
    if kind == "json":
        return name, json.dumps(answer.to_dict(), allow_nan=False)
    if kind == "csv":
        return name, (result_csv(answer) if isinstance(answer, Result) else answer.csv()).decode()
    from ..report.document import report_steps
    from ..report.gallery import OF_TAB, Subject, gallery

    known = output in [own.name for own in answer.study.model.outputs]
    plots = []
    if known and isinstance(answer, Result) and (tab != "Two outputs" or len(answer.outputs) > 1):
        plots = [own for own in gallery(Subject(answer, output)) if own == OF_TAB.get(tab)]
    return name, (yield from report_steps(answer, output if known else None, alpha, plots))


class Downloads:
    """Makes a page's files on the compute thread. A tab with an answer of its own offers that as `current`."""

    def __init__(self, state: State, saver: Saver, complain: Callable[[StudyError], None]) -> None:
        self._state, self._saver, self._complain = state, saver, complain
        self._lanes = {kind: state.lane(complain, urgent=True) for kind in _TYPES}

    def request(self, kind: str, tab: Any) -> None:
        state = self._state
        shown: Any = getattr(tab, "current", state.result)
        if hasattr(tab, "current") and (shown is None or state.status != "ready"):
            self._complain(StudyError("This tab has no finished answer yet, so there is nothing to download."))
        else:
            work = _file(state, state.spec, shown if state.status == "ready" else None, kind)
            self._lanes[kind].submit(work, lambda file: self._saver.save(*file))
