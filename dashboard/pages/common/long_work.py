"""What the tabs with long work of their own share: fields that follow the study, and a Stop button."""

from collections.abc import Callable
from typing import Any, TypeVar

import panel as pn
from panel.viewable import Viewable
from param.parameterized import Event

from ....engine.core.mistakes import StudyError
from ....engine.core.work import Work
from ....engine.readers.study_tables import Tables
from ....engine.studies.study import Study
from ...controls.layout import Background, Tab
from ...controls.widgets import Button
from ...live.state import State
from ...report import markup

T = TypeVar("T")

BOX: dict[str, object] = {"margin": (0, 8), "min_width": 100}


def subject(study: Study) -> Tables:
    """All of a study that a number can depend on."""
    return {key: entry for key, entry in study.spec.items() if key not in ("view", "title", "description")}


def is_behind(state: State) -> bool:
    """True while the result lacks the user's latest entries, which drawing it would put back to their old values."""
    return state.result.study.spec.get("view") != state.spec.get("view")


class Form:
    """Tells a user's entries from those that the page itself puts into its fields."""

    def __init__(self) -> None:
        self._echo = False
        self._shown: dict[int, dict[str, object]] = {}

    def watch(self, widget: Viewable, entered: Callable[[Any], None]) -> None:
        def changed(event: Event) -> None:
            if not self._echo:
                self._shown.pop(id(widget), None)
                entered(event.new)

        widget.param.watch(changed, "value")

    def show(self, widget: Viewable, **parameters: object) -> None:
        if parameters != self._shown.get(id(widget)):
            self._shown[id(widget)], self._echo = parameters, True
            try:
                widget.param.update(**parameters)
            finally:
                self._echo = False


class Stoppable(Background):
    """Background work with a button that stops it, and then starts it again by redrawing the tab."""

    def __init__(self, tab: Tab, content: Viewable, hint: str = "") -> None:
        """`hint` stands in the row for progress while there is none to show."""
        super().__init__(tab, content)
        self._hint = markup.paragraph(hint, "note")
        self.is_done = False
        self._redraw = tab.redraw
        self._button = Button(self._clicked, label="Stop", visible=False, margin=(0, 8))
        self.row = pn.Row(self.note, self._button, sizing_mode="stretch_width", margin=0, min_height=32)

    def need(self, key: object, work: Callable[[], Work[T]], done: Callable[[T], None]) -> None:
        def finished(answer: T) -> None:
            self.is_done = not self._lane.busy
            self._button.visible, self._content.visible = self._lane.busy, True
            done(answer)

        if key != self._key:
            self.is_done = False
            self._button.param.update(label="Stop", visible=False)
        super().need(key, work, finished)

    def _clicked(self, *_: object) -> None:
        if self._lane.busy:
            self._lane.cancel()  # the key stays, so that only a change or this button starts it again
            self._show(markup.paragraph("Stopped.", "note"), dimmed=True)
            self._button.label = "Run"
        else:
            self._key = None
            self._redraw()

    def _show(self, html: str, *, dimmed: bool) -> None:
        super()._show(html or self._hint, dimmed=dimmed)

    def _progress(self, share: float) -> None:
        super()._progress(share)
        self._button.param.update(label="Stop", visible=True)

    def _failed(self, mistake: StudyError) -> None:
        super()._failed(mistake)
        self._button.visible = self._content.visible = False  # it is the answer to another question
