"""A network's points and observations under "Your data": mend a name, fix or free a point, switch a row off."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import panel as pn
from panel.viewable import Viewable

from ....engine.core.mistakes import StudyError, quoted
from ....engine.core.work import at_once
from ....engine.models.network.survey import ANGULAR, Observation, Survey
from ....engine.readers.field.formats import is_table
from ....engine.readers.network.corrections import ROLES, entry_for, numbers_of, role_of
from ....engine.readers.study_tables import Tables, entry_at
from ....engine.results.network.records import written_of
from ....engine.results.written import Written
from ....engine.studies.files import intake
from ....engine.studies.files import network_edits as edits
from ....engine.studies.files.network_settings import names_in, survey_at
from ....engine.studies.files.settings import files_in
from ....engine.studies.kinds.deformation import owners_of
from ...controls.binding import Changes, Control, Shown
from ...controls.layout import Editor, stack, text
from ...controls.sheet import Pages, Sheet
from ...controls.widgets import Button, Entry, Select
from ...live.document import Document
from ...live.state import State
from ...report import markup
from ..common.long_work import Form
from ..data import actions
from .earth import crs_control

FIELD: Tables = {"sizing_mode": None, "width": 190, "margin": (4, 8)}

AXES = {"by the headings": None, "x north, y east": "ne", "x east, y north": "en"}
_SENSES = {"clockwise": None, "anticlockwise": False}
_UNDECLARED = "in no list"
_FIND = "Find a point"
_POINTS = [
    {"key": "name", "label": "name", "width": "minmax(90px, 1fr)"},
    {"key": "role", "label": "role", "width": "100px", "options": list(ROLES)},
    *({"key": axis, "label": f"{axis} [m]", "width": "minmax(max-content, 1fr)", "number": True} for axis in "xyz"),
    {"key": "written", "label": "", "width": "minmax(max-content, 1.5fr)", "plain": True},
]
_OBSERVATIONS = [
    {"key": "use", "label": "use", "width": "36px", "switch": True},
    *({"key": key, "label": key, "width": "minmax(max-content, 1fr)", "plain": True} for key in ("kind", "from", "to")),
    {"key": "value", "label": "value", "width": "minmax(max-content, 1fr)", "number": True},
    {"key": "place", "label": "where", "width": "minmax(max-content, 2fr)", "plain": True},
]


class _Read(NamedTuple):
    owner: edits.Owner
    survey: Survey | None
    slips: dict[str, str]


def _read(spec: Tables, owner: edits.Owner) -> _Read:
    survey = survey_at(spec, owner)
    first, *later = owners_of(spec) or [()]
    other = survey_at(spec, first) if owner in later else None
    return _Read(owner, survey, edits.slips(survey, names_in(other) if other else set()) if survey else {})


def _value(o: Observation, units: Written) -> str:
    if math.isnan(o.value):
        return ""
    return units.reading(o.value * 200 / math.pi, "gon") if o.kind in ANGULAR else units.reading(o.value, "m")


def _observation_row(survey: Survey, k: int, off: set[int]) -> Tables:
    o = survey.observations[k]
    target = f"{o.backsight} → {o.target}" if o.backsight else o.target
    row = {"use": "off" if k in off else "on", "kind": o.kind.replace("_", " "), "from": o.station, "to": target}
    row["value"] = _value(o, written_of(survey))
    return row | {"place": o.place, "entry": entry_for(survey, k), "called": str(o)}


def _point_row(survey: Survey, name: str, network: Tables) -> Tables:
    written = [quoted(old) for old, new in network.get("renamed", {}).items() if new == name]
    row = {"name": name, "called": name, "written": f"written as {', '.join(written)}" if written else ""}
    if not (point := survey.points.get(name)):
        return row | {"role": _UNDECLARED}
    coordinates = zip("xyz", (*(point.xy or (None, None)), point.z), strict=True)
    row |= {axis: f"{value:.4f}" for axis, value in coordinates if value is not None}
    return row | {"role": network.get("roles", {}).get(name, role_of(point))}


class NetworkEditor(Editor):
    def __init__(
        self, state: State, owner: Callable[[], edits.Owner] = tuple, settings: list[Any] | None = None
    ) -> None:
        """`owner` gives the epoch on show. `settings` are widgets to stand beside its own."""
        super().__init__(state)
        self._owner, self._lane = owner, state.lane(urgent=True)
        self._asked: object = None
        self._found = _Read((), None, {})
        self._form, self._find = Form(), Entry(label=_FIND, **FIELD)
        self._form.watch(self._find, lambda words: state.pick(_FIND, words.strip()))
        self._choices = [self._choice("Axes", "axes", AXES), self._choice("Angles turn", "clockwise", _SENSES)]
        self.above = stack()
        self.points = Sheet(self._edit_point, columns=_POINTS, noun="point")
        self.observations = Sheet(self._edit_observation, columns=_OBSERVATIONS, noun="observation")
        self._pages = Pages(state, "Page of points", 15), Pages(state, "Page of observations", 50)
        points = pn.Row(text(markup.heading("Points"), align="end"), self._find, self._pages[0].widget, margin=0)
        observations = pn.Row(text(markup.heading("Observations"), align="end"), self._pages[1].widget, margin=0)
        self._tables = stack(points, self.points, observations, self.observations)
        self._tables.visible = False
        state.param.watch(lambda _: self.points.tell() if state.refusal else None, "refusal")
        if settings is None:
            compare = partial(actions.changed, action=intake.as_first_epoch)
            settings = [Button(lambda _: state.later(compare), label="Compare with another epoch", align="end")]
        crs = crs_control(state)
        crs.widget.param.update(FIELD | {"width": 240})
        self.layout = stack(pn.FlexBox(crs, *self._choices, *settings, margin=0, align_items="end"), self._tables)

    def _choice(self, label: str, key: str, options: Tables) -> Control:
        def read() -> Shown:
            files = [entry for slot, entry in files_in(self.state.spec).items() if slot[:-1] == self._owner()]
            value = self.state.get((*self._owner(), key))
            value = None if value is True else value
            more = {} if value in options.values() else {str(value): value}
            return {"options": options | more, "value": value, "visible": any(map(is_table, files))}

        def write(value: Any) -> Changes:
            return {(*self._owner(), key): value}

        return Control(self.state, Select(label=label, options=options, **FIELD), read, write)

    def _edit(self, changes: Callable[[Tables, edits.Owner, Survey], edits.Changes]) -> None:
        owner = self._found.owner

        def edited(document: Document) -> Document:
            if not (survey := survey_at(document.spec, owner)):
                raise StudyError("The files cannot be read as they are now.")
            return document.changed(changes(document.spec, owner, survey))

        self.state.later(edited)

    def _rename(self, old: str, new: str, *_: object) -> None:
        self._edit(lambda spec, owner, _: edits.renaming(spec, owner, old, new))

    def _edit_point(self, row: Tables, key: str, value: str) -> None:
        if key == "name":
            self._rename(row["called"], value)
        else:
            self._edit(lambda spec, owner, survey: edits.giving_role(spec, owner, survey, row["called"], value))

    def _edit_observation(self, row: Tables, _: str, value: str) -> None:
        def switched(spec: Tables, owner: edits.Owner, survey: Survey) -> edits.Changes:
            return edits.switching(spec, owner, survey, numbers_of(row["entry"], survey), on=value == "on")

        self._edit(switched)

    def redraw(self) -> None:
        spec, owner = self.state.spec, self._owner()
        for choice in self._choices:
            choice.show()
        if self._asked != (spec, owner):
            self._asked = spec, owner
            self._lane.submit(at_once(_read, spec, owner), self._show)
        elif not self._lane.busy:
            self._show(self._found)

    def _show(self, found: _Read) -> None:
        if self._lane.busy:
            return
        before, self._found = self._found, found
        owner, survey, slips = found
        self._tables.visible = survey is not None
        if slips != before.slips:
            self.above[:] = [self._suggestion(*slip) for slip in slips.items()]
        if survey is None:
            return
        wanted = dict(self.state.picked).get(_FIND, "")
        self._form.show(self._find, value=wanted)
        observed = [name for o in survey.observations for name in o.points]
        names = dict.fromkeys([*(name for name in observed if name not in survey.points), *survey.points])
        chosen = {wanted} if wanted in names else {name for name in names if wanted.lower() in name.lower()}
        numbers = [k for k, o in enumerate(survey.observations) if not wanted or chosen.intersection(o.points)]
        network, off = entry_at(self.state.spec, owner) or {}, edits.switched_off(self.state.spec, owner, survey)
        shown = self._pages[0].part_of([name for name in names if name in chosen])
        self.points.rows = [_point_row(survey, name, network) for name in shown]
        self.observations.rows = [_observation_row(survey, k, off) for k in self._pages[1].part_of(numbers)]

    def _suggestion(self, written: str, meant: str) -> Viewable:
        words = markup.paragraph(f"There is a point {quoted(written)}. Did you mean {quoted(meant)}?", "box warning")
        accept = Button(partial(self._rename, written, meant), label=f"Read {written[:30]} as {meant[:30]}")
        return pn.Row(text(words), accept, sizing_mode="stretch_width", margin=0)
