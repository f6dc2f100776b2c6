"""The words above the plots: the answer, a mistake if there is one, and how far the run has come."""

from html import escape

from ...engine.core.gravity import Gravity
from ...engine.quantities.rounding import unbroken
from ...engine.results.concerns import concerns, gravest
from ...engine.results.leading_figures import alarm, law_fails
from ...engine.results.sentences import answer, averaging, plain_answer
from ...engine.results.tables import run_line
from ...engine.results.warnings import Verdict
from ..controls.wording import on_page
from ..live import worker
from ..live.state import State
from ..report import markup


def _said(state: State) -> str:
    """The verdict on the output on show, as it would stand among the warnings."""
    verdict = state.entry.get("verdict")
    return f"{state.output}: {verdict['text']}" if verdict else ""


def _concerns(state: State) -> list[str]:
    """The gravest first, and without the verdict that the answer gives."""
    said = _said(state)
    return [on_page(_labelled(state, concern)) for concern in concerns(state.result) if concern != said]


def warnings_html(state: State) -> str:
    if not state.result or state.mistake:  # the warnings would be those of another study
        return ""
    return "".join(map(markup.warning_box, _concerns(state)))


def _labelled(state: State, warning: str) -> str:
    """A verdict on another output begins with that one's name, which the page knows only by its label."""
    name, _, rest = warning.partition(": ")
    if isinstance(warning, Verdict) and name in state.result.outputs:
        return Verdict(f"{state.result.study.label(name)}: {rest}")
    return warning


def _lacking(state: State) -> str:
    """A study that is only begun has made no mistake."""
    if state.spec.get("inputs") == state.spec.get("outputs") == {}:
        return "Write a formula under Edit, or add files under Your data. The results follow."
    if "inputs" in state.spec:
        return ""
    from ...engine.studies.files.listing import lacking  # which loads the readers of every kind

    return lacking(state.spec)


def answer_html(state: State) -> str:
    """A sentence for a client in bold, then the figures and the verdict for an expert."""
    result, name = state.result, state.output
    if state.mistake and (wanted := _lacking(state)):
        return markup.paragraph(wanted, "box")
    if state.mistake:
        note = "The plots are out of date: they show the last study that could be run." if result else ""
        return f'<p class="box mistake"><b>{escape(on_page(str(state.mistake)))}</b>{note}</p>'
    if not result:
        waiting = _COMPILING if worker.compiling.is_set() else "Working out the answer …"
        return f'<p class="box"><b>{escape(state.early)}</b>{waiting}</p>'
    figures = f"{answer(result, name, state.alpha, brief=True)} {state.entry.get('verdict', {}).get('text', '')}"
    return _box(state, "" if state.presenting else figures.rstrip(), listed_below=True)


def slide_html(state: State) -> str:
    """The answer for a slide, which has little room and no list of warnings."""
    figures = answer(state.result, state.output, state.alpha, brief=True)
    if state.entry.get("verdict", {}).get("interval") == "holds" and not law_fails(state.result, state.output):
        figures += " The textbook formula holds here."
    return _box(state, figures, listed_below=False)


def _box(state: State, figures: str, *, listed_below: bool) -> str:
    """The gravest warning is quoted after their count, as the others are out of sight. The colour follows it."""
    result, name = state.result, state.output
    lead, style = plain_answer(result, name, state.alpha), state.entry.get("verdict", {}).get("interval", "")
    if fails := law_fails(result, name):  # the box's colour alone must not say so
        lead, style = f"{lead} The textbook formula fails here.", "fails"
    if tolerance := result.analysis.details.parts.get("tolerance"):
        from ...engine.results.network.design.tables import verdict_line  # which would load SciPy for every study

        lead, style = f"{verdict_line(result)} {lead}", style if tolerance["holds"] else "fails"
    parts = [f"<b>{escape(lead)}</b>"]
    if state.pinned and name in state.pinned.outputs:
        parts.append(_span(f"Pinned: {plain_answer(state.pinned, name, state.alpha, named=False)}", "alarm"))
    parts += [_span(words, "alarm") for words in [averaging(result, name)] if words]
    parts += [_span(figures, "figures")] if figures else []
    others, doubt, gravity = _concerns(state), alarm(result), gravest(result)
    count = f"{len(others)} warning{'s' * (len(others) > 1)} below. " if listed_below else ""
    if doubt:
        parts += [_span(f"⚠ {count}{doubt}", "alarm"), *(_span(warning, "line") for warning in others[:1])]
    elif fails and others and isinstance(others[0], Verdict):  # it would say the same of another output
        parts[-1] = parts[-1].replace("</", f" &nbsp;⚠ {count}</") if count else parts[-1]
    elif others:
        parts.append(_span(f"⚠ {count}{others[0]}", "lines" if gravity > Gravity.NOTE else "line"))
    return f'<p class="box {markup.box_style(gravity, style)}">{unbroken(" ".join(parts))}</p>'


_COMPILING = "Tribrach is compiling its numerical kernels for this computer. That happens once, and takes some seconds."


def _span(words: str, style: str) -> str:
    return f'<span class="{style}">{escape(words)}</span>'


def status_line(state: State) -> str:
    result = state.result
    preview = result and result.analysis.settings != result.study.settings
    if state.status == "working" and worker.compiling.is_set():
        return "Compiling the kernels; this happens only once …"
    if state.status == "working" and state.progress is not None:
        return f"Running … {state.progress:.0%}" + (f" (shown: {result.trials:,} trials)" if preview else "")
    if state.status == "stopped":
        return "Stopped. " + (f"Shown: {result.trials:,} trials" if preview else "The plots are out of date.")
    if state.status == "mistake":
        return "Out of date" if result else ""
    return "Running …" if not result else f"First look: {result.trials:,} trials …" if preview else run_line(result)


def stop_label(state: State) -> str:
    """Empty while there is nothing to stop or to run."""
    return "Run" if state.status == "stopped" else "Stop" * (state.status == "working" and state.progress is not None)
