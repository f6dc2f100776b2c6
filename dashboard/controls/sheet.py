"""An editable table of text, which shows a mistake at its cell.

Tabulator closes an open cell whenever the server touches the table, and with it goes what was being typed.
Here every cell is a plain input field, and typing wins over whatever the server sends meanwhile.
"""

from collections.abc import Callable, Sequence
from typing import TypeVar

import param

from ...engine.readers.study_tables import Tables
from ..live.state import State
from .binding import Picker
from .component import MAKE, Component, beside

T = TypeVar("T")


class Pages:
    """The choice of a page, for a table that is too long to be shown at once."""

    def __init__(self, state: State, label: str, length: int) -> None:
        self._picker, self._length = Picker(state, label), length
        self.widget = self._picker.widget
        self.widget.param.update(sizing_mode=None, width=170, margin=(4, 8), visible=False)

    def part_of(self, rows: Sequence[T]) -> Sequence[T]:
        count, length = len(rows), self._length
        options = {f"{k + 1} to {min(k + length, count)} of {count}": str(k) for k in range(0, max(count, 1), length)}
        first, self.widget.visible = int(self._picker.offer(options, "0")), count > length
        return rows[first : first + length]


class Sheet(Component):
    """A column may have a `hint` or `options`, or be a `switch`; one that is `plain` or a `number` cannot be edited."""

    columns = param.List(doc="Each has a key, a label and a CSS grid width.")
    rows = param.List(doc="Each maps the columns' keys to text. Other keys travel with the row, unseen.")
    mistake = param.Dict(doc="The row's position, the column's key and the text; or empty.")
    noun = param.String("row", doc="What a row is, for the buttons and for screen readers.")
    fixed = param.Boolean(doc="Rows neither come nor go, and each edit is told on its own.")

    def __init__(self, edited: Callable[[Tables, str, str], None] | None = None, **params: object) -> None:
        """With `edited`, which gets a row, a column's key and the new text, the sheet is `fixed`."""
        received = (lambda sent: edited(sent["row"], str(sent["key"]), str(sent["value"]))) if edited else None
        super().__init__(received, **{"sizing_mode": "stretch_width", "margin": (0, 8), "fixed": bool(edited)} | params)

    _stylesheets = [beside(__file__, "sheet.css")]  # noqa: RUF012

    _esm = MAKE + beside(__file__, "sheet.js")
