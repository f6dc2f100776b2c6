"""The tab that puts the user's own network in place of the study's."""

from pathlib import Path
from typing import Any

import panel as pn

from ....engine.core.mistakes import StudyError
from ....engine.core.work import at_once
from ....engine.readers.network.embedding import FILE_KEYS, embedded
from ....engine.results.tables import Table
from ....engine.studies.study import Study
from ...controls.layout import Tab, stack, text
from ...controls.uploads import FileButton, example_behind, users_own
from ...controls.widgets import Select
from ...live.state import State
from ...report import markup

_OF_THE_OLD_NETWORK = (*FILE_KEYS, "description", "axes", "clockwise", "ties", "view", "scenarios", "labels", "lessons")
_INFLUENCES = ("effects", "type_a", "atmosphere")
_AXES = {"by the headings": None, "x north, y east": "ne", "x east, y north": "en"}
_BY_HEADINGS = "By the headings, columns named east and north give x east; columns named x and y give x north."
_POINTS = Table(["name", "x", "y", "z", "fix"], [["A", "1000.000", "2000.000", "50.000", "yes"], ["P", "", "", "", ""]])
_OBSERVATIONS = Table(
    ["from", "to", "kind", "value", "sigma"],
    [["A", "P", "azimuth", "50.0003 gon", "0.5 mgon"], ["A", "P", "distance", "70.7112 m", "1 mm + 1 ppm"]],
)


class Upload(Tab):
    needs_result = False

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._files: dict[str, tuple[str, bytes]] = {}
        self._awaited: dict[str, Any] | None = None  # the uploaded study, until its result is on show
        self._lane = state.lane(self._refuse, urgent=True)
        self._lead, self._note = text(), text(css_classes=["upload"])
        self._axes = Select(label="Axes", options=_AXES, value=None, sizing_mode=None, width=190)
        self._axes.param.watch(lambda _: self._read(("points", "observations")), "value")
        tables = ".csv,.txt,.tsv,.xlsx"
        self.layout = stack(
            self._lead,
            pn.Row(self._button("network", "gama-local XML", ".gkf,.xml")),
            text(markup.paragraph("Or give two tables, as CSV, text or .xlsx. Coordinates may be left empty.")),
            pn.Row(
                self._button("points", "Points", tables),
                self._button("observations", "Observations", tables),
                self._axes,
            ),
            text(markup.paragraph(_BY_HEADINGS, "note")),
            self._note,
            text(markup.table(_POINTS, "A table of points") + markup.table(_OBSERVATIONS, "A table of observations")),
        )

    def _button(self, key: str, label: str, accept: str) -> Any:
        def uploaded(name: str, data: bytes) -> None:
            self._files[key] = name, data
            self._read(("network",) if key == "network" else ("points", "observations"))

        return FileButton(uploaded, label=label, accept=accept, align="end")

    def _read(self, keys: tuple[str, ...]) -> None:
        if missing := [key for key in keys if key not in self._files]:
            self._note.object = markup.paragraph(f"Now choose the {' and the '.join(missing)}.", "box")
            return
        files = {key: self._files[key] for key in keys}
        dropped = _OF_THE_OLD_NETWORK + _INFLUENCES * bool(example_behind(self.state.spec))
        kept = {key: entry for key, entry in users_own(self.state.spec).items() if key not in dropped}
        kept |= {"title": Path(files[keys[-1]][0]).stem} | ({"axes": self._axes.value} if len(keys) > 1 else {})
        self._note.object = markup.paragraph("Adjusting …", "box")
        self._lane.submit(
            at_once(lambda: Study(kept | {k: embedded(*f, k) for k, f in files.items()}, None)), self._show
        )

    def _show(self, study: Study) -> None:
        self._awaited = study.spec
        self.state.set_spec(study.spec)
        self.redraw()

    def redraw(self) -> None:
        influences = (
            "It starts without the example's influences: switch on your own in the sidebar."
            if example_behind(self.state.spec)
            else "The influences in the sidebar keep their settings."
        )
        self._lead.object = markup.paragraph(f"Your network takes the place of this one. {influences}")
        if self._awaited and self.state.result and self.state.result.study.spec == self._awaited:
            self._awaited, self._note.object = None, ""
            self.state.tab = "Map"

    def _refuse(self, mistake: StudyError) -> None:
        self._note.object = markup.paragraph(str(mistake), "box mistake")
