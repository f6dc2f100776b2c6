"""The fields for one setting of a sweep. They show and give its values as `tribrach sweep --vary` writes them."""

from collections.abc import Callable, Mapping
from contextlib import suppress

from ....engine.core.mistakes import StudyError
from ....engine.quantities.numbers import quantity
from ....engine.results.tables import labelled
from ....engine.studies.sweeps.lists import joined, split
from ...controls.layout import stack
from ...controls.widgets import Entry, Select
from .long_work import Form

NOTHING = "nothing else"
_LIST = "list"
_SPACINGS = {"even steps": "", "equal ratios": "log", "a list": _LIST}
_ROW = {"display": "flex", "flex-flow": "row wrap", "align-items": "end"}


def _symbol(written: str) -> str | None:
    """The unit of a quantity, or None if it is none."""
    with suppress(StudyError):
        return quantity(written).unit.symbol
    return None


class AxisFields:
    """A setting, and either its first value, last value and count, or a list. A bare number has the label's unit."""

    def __init__(self, label: str, prefix: str, changed: Callable[[], None]) -> None:
        """`prefix` tells the labels of the second setting's fields from those of the first."""
        self._prefix, self._changed, self._form = prefix, changed, Form()
        self._offered: Mapping[str, str] = {}
        self._unit = ""

        def place(width: int) -> dict[str, object]:
            return {"margin": (2, 8), "sizing_mode": None, "styles": {"flex": f"{width} 1 {width}px", "min-width": "0"}}

        self._key, self._spacing = Select(label=label, **place(260)), Select(options=_SPACINGS, **place(110))
        self._ends = [Entry(**place(90)), Entry(**place(90))]
        self._count, self._list = Entry(**place(60)), Entry(**place(270))
        self._spacing.label, self._count.label = f"{prefix}spacing", f"{prefix}points"
        self.layout = stack(self._key, *self._ends, self._count, self._list, self._spacing)
        self.layout.styles = _ROW
        self._form.watch(self._key, self._chosen)
        self._form.watch(self._spacing, self._respaced)
        for field in (*self._ends, self._count, self._list):
            self._form.watch(field, lambda _: changed())

    def show(self, offered: Mapping[str, str], options: dict[str, str], pair: str) -> None:
        """`offered` has values to start from for each setting, and `options` the settings by their labels."""
        key, _, values = pair.partition("=")
        self._offered = offered
        self._form.show(self._key, options=options, value=key.strip())
        self._fill(values)

    def _fill(self, values: str) -> None:
        parts, shown = [part.strip() for part in values.split(":")], self._form.show
        used, is_grid = self._key.value != NOTHING, len(parts) in (3, 4) and self._key.value != "scenario"
        usual = self._offered.get(self._key.value, "").split(":")
        numeric = len(usual) > 2 and self._key.value != "scenario"
        # The unit that the setting is offered in, or for any other that of the last value.
        ends = (usual if numeric else parts if is_grid else ["", ""])[1]
        self._unit = _symbol(ends) or ""

        def bare(written: str) -> str:
            same = self._unit and _symbol(written) == self._unit
            return written.removesuffix(self._unit).strip() if same else written

        if is_grid and _symbol(parts[0]) == "" and (last := _symbol(parts[1])):
            parts[0] += f" {last}"  # as in "1 to 5 cm"
        grid = parts if is_grid else usual if numeric else ["", "", ""]
        for field, word, written in zip(self._ends, ("from", "to"), grid, strict=False):
            shown(field, label=labelled(self._prefix + word, self._unit), value=bare(written), visible=used and is_grid)
        shown(self._count, value=grid[2], visible=used and is_grid)
        listed = values  # as it was typed, if it cannot be read
        with suppress(StudyError):
            pieces = parts[:2] if is_grid else self._pieces(values)
            # Beside a value in another unit, a bare number would be read in that one.
            listed = joined([*map(bare, pieces)] if {*map(_symbol, pieces)} <= {self._unit, ""} else pieces)
        label = labelled(f"{self._prefix}values", self._unit)
        shown(self._list, label=label, value=listed, visible=used and not is_grid)
        spacing = _LIST if not is_grid else "log" if parts[-1] == "log" else ""
        shown(self._spacing, value=spacing, visible=used and (numeric or is_grid))

    def _chosen(self, key: str) -> None:
        # At once: if it came with the next result, it could replace what the user has typed by then.
        self._fill(self._offered.get(key, ""))
        self._changed()

    def _respaced(self, _: str) -> None:
        self._fill(self.pair.partition("=")[2])
        self._changed()

    def _pieces(self, text: str) -> list[str]:
        return split(text, names=self._key.value == "scenario")

    def _with_unit(self, written: str) -> str:
        return f"{written.strip()} {self._unit}" if self._unit and _symbol(written) == "" else written.strip()

    @property
    def pair(self) -> str:
        """KEY=VALUES, or empty if no setting is chosen."""
        if (key := self._key.value) == NOTHING:
            return ""
        if self._spacing.value == _LIST:
            with suppress(StudyError):
                return f"{key}={joined([*map(self._with_unit, self._pieces(self._list.value))])}"
            return f"{key}={self._list.value.strip()}"  # the sweep says what is wrong with it
        grid = [*(self._with_unit(end.value) for end in self._ends), self._count.value.strip(), self._spacing.value]
        return f"{key}={':'.join(grid).removesuffix(':')}"
