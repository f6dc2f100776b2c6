"""The tab that puts the user's own network in place of the study's."""

import re
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import panel as pn

from ....engine.core.mistakes import StudyError
from ....engine.core.work import at_once
from ....engine.readers.field.formats import SUFFIXES, is_field_file
from ....engine.readers.network.embedding import FILE_KEYS, embedded, file_of, spec_of_file
from ....engine.readers.network.headings import ROLES
from ....engine.readers.network.sheet import Sheet
from ....engine.readers.network.tables import read_tables, sheets_of
from ....engine.results.tables import Table
from ....engine.studies.study import Study
from ...controls.layout import Tab, stack, text
from ...controls.preview import preview
from ...controls.uploads import FileButton, example_behind, users_own
from ...controls.widgets import Select
from ...live.state import State
from ...report import markup

_OF_THE_OLD_NETWORK = (*FILE_KEYS, "description", "axes", "clockwise", "ties", "view", "scenarios", "labels", "lessons")
_INFLUENCES = ("effects", "type_a", "atmosphere")
_AXES = {"by the headings": None, "x north, y east": "ne", "x east, y north": "en"}
_BY_HEADINGS = "By the headings, columns named east and north give x east; columns named x and y give x north."
_TWO_TABLES = (
    "Or give two tables, as CSV, text or .xlsx. Coordinates may be left empty. "
    "A field file may stand for the observations, with its control as the points."
)
_POINTS = Table(["name", "x", "y", "z", "fix"], [["A", "1000.000", "2000.000", "50.000", "yes"], ["P", "", "", "", ""]])
_OBSERVATIONS = Table(
    ["from", "to", "kind", "value", "sigma"],
    [["A", "P", "azimuth", "50.0003 gon", "0.5 mgon"], ["A", "P", "distance", "70.7112 m", "1 mm + 1 ppm"]],
)

Files = dict[str, dict[str, Any]]


@dataclass
class Reading:
    """As far as the files could be read."""

    sheets: dict[str, Sheet] = field(default_factory=dict)
    accounts: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    study: Study | None = None
    mistake: StudyError | None = None


def _reading(kept: dict[str, Any], files: Files) -> Reading:
    reading = Reading()
    try:
        given = {key: file_of(files, key) for key in ROLES if key in files}
        tables = {key: file for key, file in given.items() if not is_field_file(file.name, file.text)}
        reading.sheets = sheets_of(tables.get("points"), tables.get("observations"))
        if len(tables) == 2 and "earth" not in kept:  # a CRS may change the unit of bare coordinates
            survey = read_tables(tables["points"], tables["observations"], kept["axes"], True)
            reading.accounts, reading.warnings = dict(zip(ROLES, survey.parts["account"], strict=True)), survey.warnings
        if "network" in files or len(given) == 2 or len(given) > len(tables):
            title = Path(files.get("network", files.get("observations", {}))["name"]).stem
            reading.study = Study(
                kept | {"title": title} | {key: files[key] for key in FILE_KEYS if key in files}, None
            )
    except StudyError as mistake:
        reading.mistake = mistake
    return reading


class Upload(Tab):
    needs_result = False

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._files: Files = {}
        self._awaited: dict[str, Any] | None = None  # the uploaded study, until its result is on show
        self._lane = state.lane(self._refuse, urgent=True)
        self._lead, self._note, self._previews = text(), text(css_classes=["upload"]), stack()
        self._samples = text(
            markup.table(_POINTS, "A table of points") + markup.table(_OBSERVATIONS, "A table of observations")
        )
        self._axes = Select(label="Axes", options=_AXES, value=None, sizing_mode=None, width=190)
        self._axes.param.watch(lambda _: self._read(self._files), "value")
        tables, jobs = ".csv,.txt,.tsv,.xlsx", ",".join(SUFFIXES)
        self.layout = stack(
            self._lead,
            pn.Row(
                self._button("network", "gama-local XML", ".gkf,.xml"),
                self._button("alone", "Field file or workbook", f"{jobs},.xlsx"),
            ),
            text(markup.paragraph(_TWO_TABLES)),
            pn.Row(
                self._button("points", "Points", tables),
                self._button("observations", "Observations", f"{tables},{jobs}"),
                self._axes,
            ),
            text(markup.paragraph(_BY_HEADINGS, "note")),
            self._note,
            self._previews,
            self._samples,
        )

    def _button(self, key: str, label: str, accept: str) -> Any:
        def embed(name: str, data: bytes) -> Files:
            if key in ("points", "observations"):
                return {k: own for k, own in self._files.items() if k != "network"} | {key: embedded(name, data, key)}
            return {k: own for k, own in spec_of_file(name, data).items() if k in FILE_KEYS}

        def uploaded(name: str, data: bytes) -> None:
            self._lane.submit(at_once(partial(embed, name, data)), self._read)

        return FileButton(uploaded, label=label, accept=accept, align="end")

    def _read(self, files: Files, *, correcting: bool = False) -> None:
        self._files = files
        dropped = _OF_THE_OLD_NETWORK + _INFLUENCES * bool(example_behind(self.state.spec))
        kept = {key: entry for key, entry in users_own(self.state.spec).items() if key not in dropped}
        if correcting and "ties" in self.state.spec and self.state.spec.keys() & files.keys():
            kept["ties"] = self.state.spec["ties"]
        if "network" not in files:
            kept["axes"] = self._axes.value
        self._note.object = markup.paragraph("Reading …", "box")
        self._lane.submit(at_once(partial(_reading, kept, files)), partial(self._show, correcting))

    def _show(self, correcting: bool, reading: Reading) -> None:
        self._previews[:] = [
            preview(
                sheet.table,
                reading.accounts.get(key) or sheet.account(),
                partial(self._set_unit, key, sheet),
                partial(self._set_role, key, sheet),
                ROLES[key],
            )
            for key, sheet in reading.sheets.items()
        ]
        self._samples.visible = reading.study is None
        if reading.mistake:
            self._refuse(reading.mistake)
        elif reading.study is None:
            missing = " and the ".join(key for key in ROLES if key not in self._files)
            self._note.object = markup.paragraph(f"Now choose the {missing}.", "box")
        else:
            self._note.object = "".join(markup.paragraph(own, "box warning") for own in reading.warnings)
            # A guess that needs checking keeps the user here.
            self._awaited = None if correcting or reading.warnings else reading.study.spec
            self.state.set_spec(reading.study.spec)
            self.redraw()

    def _set_role(self, key: str, sheet: Sheet, column: int, role: str) -> None:
        chosen = dict(self._files[key].get("columns", {}))
        name = sheet.table.key(column)
        chosen = {own: held for own, held in chosen.items() if held != name}
        if role:
            chosen[role] = name
        else:
            chosen |= dict.fromkeys(sheet.assigned.roles_of(column), "")
        self._correct(key, "columns", chosen)

    def _set_unit(self, key: str, sheet: Sheet, column: int, symbol: str) -> None:
        chosen = self._files[key].get("units", {}) | {sheet.table.key(column): symbol}
        self._correct(key, "units", {name: own for name, own in chosen.items() if own})

    def _correct(self, key: str, part: str, chosen: dict[str, str]) -> None:
        self._read(self._files | {key: self._files[key] | {part: chosen}}, correcting=True)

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
        self._note.object = markup.paragraph(re.sub(r", as in --columns .*", " below.", str(mistake)), "box mistake")
