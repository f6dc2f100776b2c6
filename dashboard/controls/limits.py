"""The fields for the limits of the output on show."""

from collections.abc import Iterable
from contextlib import suppress

import panel as pn

from ...engine.core.mistakes import StudyError
from ...engine.quantities.numbers import number
from ...engine.readers.limits import SIDES, Side, read_limits, sides_in
from ...engine.readers.study_tables import Tables
from ..live.state import State
from ..report import markup
from . import widgets
from .component import update
from .layout import stack, text


def _as_table(sides: Iterable[Side]) -> Tables | None:
    limits: Tables = {}
    for side in sides:
        inner = limits
        for key in side.way[:-1]:
            inner = inner.setdefault(key, {})
        inner[side.way[-1]] = side.entry
    return limits or None


def _entry(words: str, unit: str) -> str | float:
    """A bare number takes the unit in the field's label."""
    with suppress(StudyError):
        bare = number(words)
        return f"{words} {unit}" if unit else words if "," in words else bare
    return words


class LimitFields(pn.viewable.Viewer):
    """Text that is refused stays in its field, above the cause, and the study stays as it was."""

    def __init__(self, state: State) -> None:
        super().__init__()
        self._state, self._shown, self._echo = state, tuple[object, ...](), False
        look = {"margin": (4, 0), "styles": {"min-width": "0"}}
        self.fields = {side: widgets.Entry(name=f"{side.title()} limit", **look) for side in SIDES}
        self._row = pn.Row(*self.fields.values(), sizing_mode="stretch_width", margin=(0, 12), styles={"gap": "8px"})
        self.cause = text(margin=(0, 12), visible=False)
        self.remove = widgets.Button(self._remove, margin=(4, 12), align="start", visible=False)
        self._layout = stack(self._row, self.cause, self.remove)
        for field in self.fields.values():
            field.param.watch(self._typed, "value")
        state.param.watch(self._follow, ["spec", "result", "output", "mistake", "presenting"])
        self._follow()

    def _sides(self) -> list[Side]:
        with suppress(StudyError):
            return list(sides_in(self._state.spec.get("limits", {})))
        return []

    def _unit(self) -> str:
        state = self._state
        symbol = state.result.output(state.output).unit.symbol
        return state.result.details.written.whole(symbol).word

    def _at_fault(self) -> list[Side]:
        """Those that keep the study from running, as after their output was renamed."""
        place = self._state.mistake.place if self._state.mistake else ()
        return [side for side in self._sides() if place[:2] == ("limits", side.output)]

    def _follow(self, *_: object) -> None:
        state, faulty = self._state, self._at_fault()
        update(self.remove, label=f"Remove the limits of {faulty[0].output}" if faulty else "", visible=bool(faulty))
        is_there = bool(state.result) and state.output in state.result.outputs.rows
        stated = {side.way[-1]: str(side.entry) for side in self._sides() if side.output == state.output}
        # A talk has little room, and the same spec again must not wipe out a text that is being mended.
        self._row.visible = is_there and bool(stated or not state.presenting)
        if not is_there or self._shown == (now := (state.output, self._unit(), stated)):
            return
        self._shown, self._echo, self.cause.visible = now, True, False
        try:
            for side, field in self.fields.items():
                update(
                    field,
                    label=field.name + (f" [{unit}]" if (unit := self._unit()) else ""),
                    value=stated.get(side, ""),
                )
        finally:
            self._echo = False

    def _typed(self, *_: object) -> None:
        """Both fields count, so that a lower limit that was refused as too high goes in with a new upper one."""
        state = self._state
        if self._echo or not state.result:
            return
        name, sides, unit = state.output, self._sides(), self._unit()
        entries = {side: _entry(words, unit) for side, field in self.fields.items() if (words := field.value.strip())}
        try:
            read_limits({name: entries}, [state.result.output(name)])
        except StudyError as mistake:
            cause = mistake.cause[0].upper() + mistake.cause[1:]
            self.cause.param.update(object=markup.paragraph(f"Not taken. {cause}", "box mistake"), visible=True)
            return
        way = next((side.way[:-1] for side in sides if side.output == name), (name,))
        first = next((k for k, side in enumerate(sides) if side.output == name), len(sides))
        kept = [side for side in sides if side.output != name]
        kept[first:first] = [Side(name, (*way, side), entry) for side, entry in entries.items()]
        self._shown = ()
        state.change({"limits": _as_table(kept)})
        self._follow()

    def _remove(self, *_: object) -> None:
        faulty = self._at_fault()
        self._state.change({"limits": _as_table(side for side in self._sides() if side not in faulty)})

    def __panel__(self) -> pn.viewable.Viewable:
        return self._layout
