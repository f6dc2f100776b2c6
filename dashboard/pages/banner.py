"""What stands above the tabs: the answer in words, a mistake if there is one, and how far the run has come."""

from html import escape
from typing import Any

import panel as pn

from ...engine.results.leading_figures import alarm
from ...engine.results.sentences import answer
from ...engine.results.tables import run_line
from ..controls import widgets
from ..controls.layout import stack, text
from ..live import worker
from ..live.state import BLANK, State
from ..report import markup


class Banner(pn.viewable.Viewer):
    def __init__(self, state: State) -> None:
        super().__init__()
        self._state = state
        self._answer = text(min_height=56, css_classes=["answer"])
        self.warnings = text(css_classes=["warnings"])
        self._status = text(margin=(0, 8), css_classes=["status"], align="center", sizing_mode=None)
        self._stop = widgets.Button(lambda _: state.run() if state.status == "stopped" else state.stop(), margin=(0, 8))
        self.status = pn.Row(self._status, self._stop, height=32, margin=0, align="center")
        state.param.watch(self._show_answer, ["result", "mistake", "output", "alpha", "pinned", "presenting"])
        state.param.watch(self._show_status, ["result", "status", "progress"])
        self._show_answer()
        self._show_status()

    def _show_answer(self, *_: object) -> None:
        state, result = self._state, self._state.result
        if state.spec == BLANK and not result:
            self._answer.object = markup.paragraph("Name your inputs and write a formula. The results follow.", "box")
        elif state.mistake:
            note = "<br>The plots are out of date: they show the last study that could be run." if result else ""
            self._answer.object = f'<p class="box mistake"><b>{escape(str(state.mistake))}</b>{note}</p>'
        elif result:
            verdict = state.entry.get("verdict")
            lines = [f"<b>{escape(answer(result, state.output, state.alpha, brief=True))}</b>"]
            if state.pinned and state.output in state.pinned.outputs:
                lines.append(f"Pinned: {escape(answer(state.pinned, state.output, state.alpha, brief=True))}")
            said, style = "", ""
            if verdict and result.analysis.verdicts:
                said = f"{state.output}: {verdict['text']}"
                style = "fails" if result.analysis.verdicts[result.row(state.output)].fails else verdict["interval"]
                if not state.presenting:
                    lines.append(escape(verdict["text"]))
                elif style == "fails":  # the box's colour alone must not have to say so
                    lines[0] += " The first-order law fails."
            others = [warning for warning in result.warnings if warning != said]
            # The warnings stand under the plots, out of sight, so the one that matters most begins here.
            doubt = alarm(result)
            first = doubt or next((warning for warning in others if "first-order" not in warning), "")
            count = f"⚠ {len(others)} warning{'s' * (len(others) > 1)} below"
            if first:
                lines[-1] += f'<span class="{"alarm" if doubt else "line"}">{count}. {escape(first)}</span>'
            elif others:
                lines[0] += f" &nbsp;{count}"
            style = "fails" if doubt else style
            self._answer.object = f'<p class="box {style}">{"<br>".join(lines)}</p>'
            self.warnings.object = "".join(markup.paragraph(warning, "box warning") for warning in others)

    def _show_status(self, *_: object) -> None:
        state, result = self._state, self._state.result
        long = state.status == "working" and state.progress is not None
        preview = result and result.analysis.settings != result.study.settings
        if state.status == "working" and worker.compiling.is_set():
            line = "Compiling the kernels; this happens only once …"
        elif long:
            line = f"Running … {state.progress:.0%}" + (f" (shown: {result.trials:,} trials)" if preview else "")
        elif state.status == "stopped":
            line = "Stopped. " + (f"Shown: {result.trials:,} trials" if preview else "The plots are out of date.")
        elif state.status == "mistake":
            line = "Out of date" if result else ""
        else:
            line = (
                "Running …"
                if not result
                else f"First look: {result.trials:,} trials …"
                if preview
                else run_line(result)
            )
        self._status.object = markup.paragraph(line, "note")
        stopped = state.status == "stopped"
        self._stop.param.update(visible=long or stopped, label="Run" if stopped else "Stop")

    def __panel__(self) -> Any:
        return stack(self._answer)
