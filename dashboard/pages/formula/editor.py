"""The tab in which users write their own problem."""

from collections.abc import Mapping
from contextlib import suppress
from functools import partial

import panel as pn

from ....engine.core.mistakes import StudyError, at
from ....engine.models.fit.equations import split_equations
from ....engine.models.formula.functions import FUNCTIONS
from ....engine.readers.study_tables import Tables
from ...controls import widgets
from ...controls.binding import Changes, Control
from ...controls.layout import Tab, grid, plot, stack, text
from ...controls.sheet import Sheet
from ...controls.uploads import FileButton, Upload
from ...live.document import Document
from ...live.state import State
from ...plots.common.answers import Histogram, Intervals, Shown
from ...plots.style import Window
from ...report import markup, typeset
from .rows import COLUMNS, locate, rows_of, spec_of, with_usual_distribution

_NOUNS = {"inputs": "input", "formulas": "formula", "correlations": "correlation"}
_MOST_TYPESET = 20

_HELP = [
    "Give values with their units: 23.677 m, 75.1771 gon, 67°39'33.8\". A σ may be 3 mm or 0.6 mm + 1 ppm. "
    "Repeated readings go in the value's cell, with semicolons between them, and take the t distribution.",
    "Samples or a measured series come from a table: each of its columns of numbers becomes an input. With epochs, "
    "ρ in time is the correlation of the noise in neighbouring epochs, and h[3] is the third.",
    "Formulas know + − * / ^, pi, numbers with units such as 200 gon, and "
    + ", ".join(name if "," not in f.parameters else f"{name}({f.parameters})" for name, f in FUNCTIONS.items())
    + ".",
    "Conditions, such as a + b + c = 200 gon, adjust the inputs before the formulas take them. Equations may have "
    "unknowns, each with a start value, as in E = 1 rad. Put semicolons between them.",
]


def _condition_controls(state: State) -> list[Control]:
    def equations() -> Mapping[str, object]:
        given = state.get("equations", [])
        return {"value": "; ".join(map(str, given)) if isinstance(given, list) else str(given)}

    def unknowns() -> Mapping[str, object]:
        return {"value": "; ".join(f"{name} = {start}" for name, start in dict(state.get("unknowns", {})).items())}

    def with_unknowns(words: str) -> Changes:
        pairs = (pair.partition("=") for pair in split_equations(words))
        return {"unknowns": {name.strip(): start.strip() for name, _, start in pairs} or None}

    return [
        Control(
            state,
            widgets.Entry(label="Conditions"),
            equations,
            lambda text: {"equations": split_equations(text) or None},
        ),
        Control(state, widgets.Entry(label="Unknowns"), unknowns, with_unknowns),
    ]


def _with_columns(key: str, files: list[Upload], document: Document) -> Document:
    from ....engine.readers.column_file import read_columns  # which loads the readers of tables

    inputs = dict(document.spec.get("inputs", {}))
    for name, data in files:
        with at(name):
            inputs |= read_columns(
                name, data, key, [*inputs, *document.spec.get("let", {}), *document.spec.get("outputs", {})]
            )
    return document.changed({"inputs": inputs})


def _file_buttons(state: State) -> pn.Row:
    def receive(key: str, files: list[Upload], _: object) -> None:
        state.later(partial(_with_columns, key, files))

    labels = {"samples": "Add samples from a file …", "values": "Add a measured series from a file …"}
    style = ".file { padding: 3px 8px; border: 1px solid #80808066; }"
    buttons = (
        FileButton(partial(receive, key), label=label, css_classes=[key], margin=(0, 8, 6, 8), stylesheets=[style])
        for key, label in labels.items()
    )
    return pn.Row(*buttons, margin=0, sizing_mode="stretch_width", styles={"flex-wrap": "wrap"})


class Editor(Tab):
    needs_result = False

    def __init__(self, state: State) -> None:
        super().__init__(state)
        look: dict = {"sizing_mode": "stretch_width", "margin": (0, 8)}
        self._sheets = {key: Sheet(columns=COLUMNS[key], noun=_NOUNS[key], css_classes=[key], **look) for key in _NOUNS}
        self._origin: Tables = {}  # the study from which the rows were made
        self._written: Tables | None = None  # the study that they say now
        self._filling = False
        self._typeset = pn.pane.LaTeX(renderer="katex", sizing_mode="stretch_width", margin=(4, 12))
        self._typeset.styles = {"font-size": "16px", "overflow-x": "auto", "overflow-y": "hidden", "line-height": "2.2"}
        self._window, self._plots = Window(), (Histogram(), Intervals())
        self._results = stack(grid(*(plot(one.figure) for one in self._plots)))
        field = widgets.Entry(label="Title")
        title = Control(state, field, lambda: {"value": str(state.get("title", ""))}, lambda words: {"title": words})
        notes = text("".join(markup.paragraph(line, "note") for line in _HELP))
        inputs, formulas, correlations = (self._sheets[key] for key in ("inputs", "formulas", "correlations"))
        others = stack(title, *_condition_controls(state))
        self.layout = stack(
            inputs, _file_buttons(state), formulas, self._typeset, self._results, grid(correlations, others), notes
        )
        self._follow()
        for sheet in self._sheets.values():
            sheet.param.watch(self._edited, "rows")
        state.param.watch(self._follow, "spec")
        state.param.watch(self._mark, ["mistake", "status"])
        self._mark()

    @property
    def _rows(self) -> dict[str, list[Tables]]:
        return {key: sheet.rows for key, sheet in self._sheets.items()}

    def _follow(self, *_: object) -> None:
        """Fill the sheets anew, but only those whose part of the study something else has changed."""
        spec = self.state.spec
        if spec is not self._written:
            fresh = rows_of(spec)
            stale = rows_of(self._written) if self._written else {}
            self._filling = True
            for key, sheet in self._sheets.items():
                sections = ("let", "outputs") if key == "formulas" else (key,)
                if fresh[key] != stale.get(key) or any(spec.get(s) != (self._written or {}).get(s) for s in sections):
                    sheet.rows = fresh[key]
                    self._origin |= {section: spec.get(section, {}) for section in sections}
            self._filling, self._written = False, spec
        lines = []
        for row in self._rows["formulas"][:_MOST_TYPESET]:
            with suppress(StudyError):
                lines.append(typeset.equation(str(row.get("name", "")), str(row.get("formula", ""))))
        self._typeset.object = " ".join(rf"${{{line}}} \qquad$" for line in lines)

    def _edited(self, _: object) -> None:
        if self._filling:
            return
        if (rows := list(map(with_usual_distribution, self._rows["inputs"]))) != self._rows["inputs"]:
            self._sheets["inputs"].rows = rows  # which leads back here
            return
        try:
            spec = spec_of(self._rows, self.state.spec, self._origin)
        except StudyError as mistake:
            self.state.refuse(mistake)
        else:
            self._written = spec
            self.state.set_spec(spec)
            self._written = self.state.spec

    def _mark(self, *_: object) -> None:
        mistake = self.state.mistake
        fault = locate(mistake, self._rows) if mistake else None
        for key, sheet in self._sheets.items():
            here = (
                mistake and fault and fault.sheet == key and {"row": fault.row, "key": fault.key, "text": mistake.cause}
            )
            sheet.mistake = here or {}
        self._results.param.update(visible=bool(self.state.result), styles={"opacity": "0.4" if mistake else "1"})

    def redraw(self) -> None:
        if (state := self.state).result:
            shown = Shown.of(state.result, state.output, state.alpha, state.pinned, self._window)
            self._plots[1].brief = state.presenting
            for one in self._plots:
                one.draw(shown)
            self._mark()
