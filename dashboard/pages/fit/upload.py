"""Uploading or pasting points, and choosing which column holds what."""

from dataclasses import dataclass, field
from functools import partial
from pathlib import PurePath
from typing import Any

import panel as pn

from ....engine.core.mistakes import StudyError
from ....engine.core.work import at_once
from ....engine.models.fit.columns import Columns, columns_of, count_predictors
from ....engine.models.fit.equations import FRAMES, TRANSFORMATIONS
from ....engine.readers.points import point_files as reader
from ....engine.readers.points.columns import ASK
from ....engine.readers.tables.account import Use, account_of
from ...controls import widgets
from ...controls.layout import stack, text
from ...controls.preview import preview
from ...controls.uploads import FileButton, Paste, users_own
from ...live.state import State
from ...report import markup

_OF_THE_OLD_POINTS = ("points", "further", "read_from", "description", "view", "labels", "lessons", *FRAMES)
_NONE = "–"

Raw = tuple[str, bytes | str]


@dataclass
class Reading:
    """As far as the files could be read."""

    files: list[reader.PointFile] = field(default_factory=list)
    taken: dict[str, str] = field(default_factory=dict)
    entries: dict[str, Any] | None = None
    mistake: StudyError | None = None


def _read(model: str, raws: list[Raw], chosen: dict[str, str], units: dict[str, str]) -> Reading:
    reading = Reading()
    try:
        reading.files = reader.with_units([reader.point_file(*raw) for raw in raws], units)
        reading.taken = reader.taken(reader.assignments(model, reading.files, chosen))
        reading.entries = reader.read_points(model, reading.files, chosen)
        reading.taken = reading.entries["read_from"]["columns"]
    except StudyError as mistake:
        reading.mistake = mistake
    return reading


class Upload:
    def __init__(self, state: State) -> None:
        self._state, self._lane = state, state.lane(self._refuse, urgent=True)
        self._raws: list[Raw] = []
        self._lists: dict[str, Raw] = {}
        self._chosen: dict[str, str] = {}
        self._units: dict[str, str] = {}
        self._selects: dict[str, Any] = {}
        self._read_as: Columns | None = None
        self._echo = False
        self._note, self._preview = text(css_classes=["upload"]), stack()
        self._choices = pn.FlexBox(sizing_mode="stretch_width", margin=0)
        self._confirm = widgets.Button(self._use_all, label="Use these columns", align="end")
        pasting = Paste(self._paste, label="Or paste points, from a spreadsheet or a text", sizing_mode="stretch_width")
        buttons = {"points": "Upload points"}
        if state.start["model"] in TRANSFORMATIONS:
            buttons |= {"source": "Source list", "target": "Target list"}
        row = pn.Row(*(self._button(*own) for own in (buttons | {"further": "Further points"}).items()), margin=0)
        lists = " Source list and Target list take a file for each frame, matched by name." * ("source" in buttons)
        lead = text(markup.paragraph(f"Your points take the place of these: CSV, text or .xlsx.{lists}", "note"))
        self.layout = stack(lead, row, pasting, self._note, self._preview, self._choices)
        state.param.watch(self._follow_model, "spec")

    def _button(self, key: str, label: str) -> Any:
        return FileButton(lambda name, data: self._receive(key, (name, data)), label=label)

    def _paste(self, _: str, data: bytes) -> None:
        self._receive("points", ("Pasted points", data))

    def _receive(self, key: str, raw: Raw) -> None:
        if key == "further":
            model, origin = self._state.get("model"), self._state.get("read_from", {})
            self._lane.submit(
                at_once(lambda: reader.read_further(model, reader.point_file(*raw), origin)), self._show_further
            )
            return
        self._lists = {} if key == "points" else self._lists | {key: raw}
        if len(self._lists) == 1:
            other = FRAMES[key == "source"]
            self._note.object = markup.paragraph(f"Now choose the {other} list. Its points are matched by name.", "box")
            return
        self._raws, self._chosen, self._selects = [self._lists[f] for f in FRAMES] if self._lists else [raw], {}, {}
        self._units = {}
        self._submit(fresh=True)

    def _follow_model(self, *_: object) -> None:
        """A model with other coordinates needs other columns of the file."""
        if (
            self._raws
            and self._state.spec is not self._state.start
            and columns_of(self._state.get("model")) != self._read_as
        ):
            self._chosen, self._selects = {}, {}
            self._submit(fresh=True)
        elif self._state.spec is self._state.start:  # after Reset
            self._raws, self._note.object, self._preview[:], self._choices[:] = [], "", [], []

    def _submit(self, *, fresh: bool) -> None:
        model = self._state.get("model")
        self._read_as = columns_of(model)
        self._lane.submit(
            at_once(partial(_read, model, self._raws, dict(self._chosen), dict(self._units))),
            partial(self._show, fresh),
        )

    def _show(self, fresh: bool, reading: Reading) -> None:
        self._preview[:] = [self._preview_of(reading, number) for number in range(len(reading.files))]
        self._show_choices(reading)
        if reading.mistake:
            self._refuse(reading.mistake)
        elif entries := reading.entries:
            notes = entries["read_from"].get("notes", [])
            self._note.object = "".join(markup.paragraph(note, "box warning") for note in notes)
            old = self._state.spec
            kept = {key: entry for key, entry in users_own(old).items() if key not in _OF_THE_OLD_POINTS}
            if not fresh and old.get("read_from", {}).get("file") == entries["read_from"]["file"]:
                # Other columns of the same file: the sliders and the further points stay.
                kept |= {key: old[key] for key in ("further", *FRAMES) if key in old}
                entries = entries | {f: {**old.get(f, {}), **entries[f]} for f in FRAMES if f in entries}
            self._state.set_spec(
                kept | entries | {"title": " to ".join(PurePath(file.name).stem for file in reading.files)}
            )

    def _preview_of(self, reading: Reading, number: int) -> Any:
        file, prefix = reading.files[number], f"{FRAMES[number]}." * (len(reading.files) > 1)

        def set_unit(column: int, symbol: str) -> None:
            units = self._units | {prefix + file.table.key(column): symbol}
            self._units = {key: own for key, own in units.items() if own}
            self._submit(fresh=True)

        if reading.entries:
            return preview(file.table, reading.entries["read_from"]["account"][number], set_unit)
        taken = {role: key for role, key in reading.taken.items() if not prefix or FRAMES[number] in role}
        uses = {
            file.table.find(key): Use((role,), file.table.units[file.table.find(key)]) for role, key in taken.items()
        }
        return preview(file.table, account_of(file.name, file.table, uses), set_unit)

    def _show_choices(self, reading: Reading) -> None:
        if not reading.files:
            self._choices[:] = []
            return
        own = columns_of(self._state.get("model"), count_predictors(reading.taken))
        names = ["name"] if len(reading.files) == 1 else [f"{frame}_name" for frame in FRAMES]
        roles = [*names, *own.coordinates, *(f"sigma_{role}" for role in own.coordinates)]
        roles += [role for role in reading.taken if role not in roles]
        if list(self._selects) != roles:
            self._selects = {role: self._select(role, reading.files[-("target" in role)]) for role in roles}
            self._choices[:] = [*self._selects.values(), self._confirm]
        self._echo = True
        for role, select in self._selects.items():
            select.value = reading.taken.get(role, _NONE)
        self._echo = False

    def _select(self, role: str, file: reader.PointFile) -> Any:
        options = [_NONE, *(file.table.key(k) for k in range(len(file.table.header)))]
        label = role.replace("sigma", "σ").replace("_", " ")
        select = widgets.Select(
            label=label, options=list(dict.fromkeys(options)), sizing_mode="fixed", width=124, margin=(4, 2, 4, 8)
        )
        select.param.watch(partial(self._changed, role), "value")
        return select

    def _changed(self, role: str, event: Any) -> None:
        if self._echo:
            return
        changes = {role: event.new}
        coordinates = columns_of(self._state.get("model"), count_predictors(self._selects)).coordinates
        if role in coordinates and event.new != _NONE:
            # The other coordinates stay as shown, and one that held this column takes the one set free.
            for other in (other for other in coordinates if other != role):
                held, same_file = self._selects[other].value, len(self._raws) == 1 or other[:6] == role[:6]
                changes[other] = event.old if held == event.new and same_file else held
        self._chosen |= {own: "" if column == _NONE else column for own, column in changes.items()}
        self._submit(fresh=False)

    def _use_all(self, _: object) -> None:
        self._chosen = {role: "" if select.value == _NONE else select.value for role, select in self._selects.items()}
        self._submit(fresh=False)

    def _show_further(self, found: tuple[dict[str, list[Any]], dict[str, Any]]) -> None:
        self._note.object = "".join(markup.paragraph(note, "box warning") for note in found[1].get("notes", []))
        self._state.change({"further": found[0], "read_from": found[1]})

    def _refuse(self, mistake: StudyError) -> None:
        said, asks, _ = str(mistake).partition(ASK)
        self._note.object = markup.paragraph(
            said + "Choose them below, and press 'Use these columns'." * bool(asks), "box mistake"
        )
