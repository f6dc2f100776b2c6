"""A fit's points under "Your data"."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import panel as pn
from param.parameterized import Event

from ....engine.core.mistakes import Cell, StudyError
from ....engine.models.fit.columns import Columns, columns_of, count_predictors, frame_of
from ....engine.models.fit.equations import FRAMES, TRANSFORMATIONS
from ....engine.quantities.numbers import number
from ....engine.readers.study_tables import Tables
from ...controls import widgets
from ...controls.layout import Editor, stack, text
from ...controls.sheet import Pages, Sheet
from ...live.state import State
from ...report import markup
from .model import model_controls

PAGE = 100  # rows of a sheet


def switch_point(state: State, row: int) -> None:
    count = _count(state.get("points", {}))
    if row < count:
        switches = list(state.get("points.enable", [True] * count))
        switches[row] = not switches[row]
        state.change({"points.enable": None if all(switches) else switches})


def _count(columns: Mapping[str, list[Any]]) -> int:
    return len(next(iter(columns.values()), []))


def _text(value: Any, role: str) -> str:
    if role == "enable":
        return "on" if value else "off"
    if isinstance(value, float):
        digits = 6 if role.startswith(("sigma", "rho", "radius")) else 15
        return "" if math.isnan(value) else f"{value:.{digits}g}"
    return str(value)


def _value(cell: str, role: str) -> Any:
    """A number if it is one. Other text stays as typed: it may have a unit, or else the study will name the cell."""
    if role in ("name", "enable"):
        return cell != "off" if role == "enable" else cell
    try:
        return number(cell)
    except StudyError:
        return cell.strip()


class PointsTable:
    """A sheet for the columns under one key of the study, a page at a time."""

    def __init__(self, state: State, key: str, noun: str) -> None:
        self._state, self._key = state, key
        self.sheet = Sheet(noun=noun)
        self._pages, self._first = Pages(state, f"Page of {noun}s", PAGE), 0
        self._shown: object = None  # the columns, and the page of them, that the sheet has
        self._rows: list[Tables] = []
        self.sheet.param.watch(self._edited, "rows")
        self.layout = stack(self._pages.widget, self.sheet)

    @property
    def _columns(self) -> Columns:
        model, given = self._state.get("model"), self._state.get("points", {})
        # A line's x and a linear model's x1 stand in for each other.
        choices = [columns_of(name, count_predictors(given)) for name in (model, "line", "linear")]
        columns = next((choice for choice in choices if set(choice.coordinates) <= set(given)), choices[0])
        return columns if self._key == "points" else columns.of_further

    @property
    def _needed(self) -> Sequence[str]:
        return self._columns.coordinates

    @property
    def _roles(self) -> list[str]:
        columns, given = self._columns, self._state.get(self._key, {})
        usual = [*columns.coordinates, *(f"sigma_{role}" for role in columns.coordinates)]
        return list(dict.fromkeys([*(["enable"] if self._key == "points" else []), "name", *usual, *given]))

    def _label(self, role: str) -> str:
        words = "use" if role == "enable" else role.replace("sigma", "σ").replace("rho", "ρ").replace("_", " ")
        if role in ("enable", "name") or role.startswith("rho"):
            return words
        symbol = self._state.get(f"{frame_of(role)}.unit", "m" if self._state.get("model") in TRANSFORMATIONS else "")
        return f"{words} [{symbol}]" if symbol else words

    def show(self, *_: object) -> None:
        given, roles = self._state.get(self._key, {}), self._roles
        self._first = next(iter(self._pages.part_of(range(_count(given)))), 0)
        narrow: Tables = {"enable": {"width": "36px", "switch": True}, "name": {"width": "minmax(60px, 0.6fr)"}}
        columns = [
            {"key": role, "label": label, "width": f"minmax({max(len(label), 14)}ch, 1fr)"} | narrow.get(role, {})
            for role, label in zip(roles, map(self._label, roles), strict=True)
        ]
        if self._shown != (given, self._first):
            self._shown = given, self._first
            given = {"name": [str(k + 1) for k in range(_count(given))], "enable": [True] * _count(given)} | given
            self._rows = [
                {role: _text(given[role][k], role) for role in roles if role in given} | {"row": k}
                for k in range(self._first, min(self._first + PAGE, _count(given)))
            ]
        self.sheet.param.update(columns=columns, rows=self._rows, mistake=self._mistake())

    def _mistake(self) -> Tables:
        mistake = self._state.mistake
        if mistake and mistake.place[:1] == (self._key,) and isinstance(cell := mistake.place[-1], Cell):
            return {"row": cell.row - self._first, "key": cell.key, "text": mistake.cause}
        return {}

    def _edited(self, event: Event) -> None:
        if event.new == self._rows:
            return
        before, roles, first = self._state.get(self._key, {}), self._roles, self._first
        count, last, self._rows = _count(before), first + len(self._rows), event.new
        columns: dict[str, list[Any]] = {}
        for role in roles:
            old = before.get(role) or [str(k + 1) if role == "name" else role == "enable" or "" for k in range(count)]
            # A cell that still shows what the study has keeps all its digits.
            kept = {_text(value, role): value for value in old[first:last]}
            page = []
            for position, row in enumerate(event.new, first + 1):
                cell = str(row.get(role, position if role == "name" else ""))
                stored = old[row["row"]] if isinstance(row.get("row"), int) and 0 <= row["row"] < count else None
                page.append(
                    stored if stored is not None and _text(stored, role) == cell else kept.get(cell, _value(cell, role))
                )
            column = old[:first] + page + old[last:]
            unused = all(column) if role == "enable" else all(cell == "" for cell in column)
            if role in self._needed or not unused:
                columns[role] = column
        self._shown = (columns if _count(columns) else {}), first
        self._state.change({self._key: columns if _count(columns) or self._key == "points" else None})


class PointsEditor(Editor):
    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._tables = PointsTable(state, "points", "point"), PointsTable(state, "further", "further point")
        self._note = text()
        overruling = [f"{frame}.{key}" for frame in FRAMES for key in ("sigma", "factor", "covariance")]
        self._own = widgets.Button(lambda _: state.change(dict.fromkeys(overruling)), label="Use the table's σ")
        self._overruled = pn.Row(self._note, self._own, sizing_mode="stretch_width", margin=0)
        further = markup.heading("Further points") + markup.paragraph(
            "Each is transformed, with an uncertainty from the parameters and from its own coordinates.", "note"
        )
        points = text(markup.heading("Points"))
        self.layout = stack(self._overruled, points, self._tables[0].layout, text(further), self._tables[1].layout)
        self.above = pn.Row(*model_controls(state, sizing_mode=None, width=190, margin=(2, 8)), margin=0)

    def redraw(self) -> None:
        self.layout.visible = "points" in self.state.spec
        for table in self._tables:
            table.show()
        said = []
        for frame in FRAMES:
            if (sigma := self.state.get(f"{frame}.sigma")) is not None:
                said.append(f"The {frame}'s σ is {sigma} for every point, in place of the table's.")
            if self.state.get(f"{frame}.covariance") is not None:
                said.append(f"The {frame} has a covariance matrix, in place of the table's σ.")
            if (factor := self.state.get(f"{frame}.factor", 1)) != 1:
                said.append(f"The {frame}'s σ is multiplied by {factor}.")
        self._note.object, self._overruled.visible = markup.paragraph(" ".join(said), "box"), bool(said)
