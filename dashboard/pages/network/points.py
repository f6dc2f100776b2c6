"""The list of adjusted points, and its files for other programs."""

from functools import partial

import panel as pn

from ....engine.core.mistakes import StudyError
from ....engine.results.network import tables
from ....engine.results.network.exports import EXPORTS, doubt_on_the_map
from ....engine.results.network.points import leading_tables
from ...controls.layout import Tab, stack, text
from ...controls.widgets import Button
from ...live.state import State
from ...report import markup
from ..downloads import Saver, file_name

MOST_ROWS = 200
_LABELS = {"csv": "Coordinates as CSV", "geojson": "Map as GeoJSON"}


class Points(Tab):
    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._saver, self._note, self._tables = Saver(), text(), text(css_classes=["points"])
        buttons = [Button(partial(self._save, ending), label=label) for ending, label in _LABELS.items()]
        self.layout = stack(pn.Row(*buttons, self._saver), self._note, self._tables)

    def _save(self, ending: str, _: object) -> None:
        result = self.state.result
        try:
            if self.state.status != "ready":  # a first look must not pass for the result
                raise StudyError("the run has not finished yet.")
            self._saver.save(file_name(result.study.title, f"-points.{ending}"), EXPORTS[ending](result).decode())
            if ending == "geojson" and (doubt := doubt_on_the_map(result)):
                self._note.object = markup.paragraph(doubt, "box warning")
        except StudyError as mistake:
            self._note.object = markup.paragraph(f"Nothing was saved: {mistake}", "box warning")

    def redraw(self) -> None:
        result = self.state.result
        parts = [markup.table(table.first(MOST_ROWS), caption) for caption, table in leading_tables(result)]
        self._note.object = markup.paragraph(tables.axes_line(result), "note")
        self._tables.object = "".join(parts)
