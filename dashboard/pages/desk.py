"""The place of a workbench. Another study, or another kind of it, gets a new workbench there, and keeps the history."""

from collections.abc import Callable

from panel.viewable import Viewable

from ..live.document import Document
from ..live.state import State
from . import components as components
from .workbench import Workbench


class Desk:
    def __init__(self, place: Viewable, changed: Callable[[], None], make_state: type[State] = State) -> None:
        """`place` is a Panel column. `changed` is called after each change of the document."""
        self.bench: Workbench | None = None
        self._place, self._changed, self._make_state = place, changed, make_state

    @property
    def state(self) -> State:
        assert self.bench
        return self.bench.state

    def open(self, document: Document) -> None:
        """As one step of Undo."""
        if self.bench:
            self.state.show(document)
        else:
            self.build(document)

    def build(self, document: Document) -> None:
        before = self.bench.state if self.bench else None
        if before:
            before.close()
        state = self._make_state(document, before)
        with state.edit(undoable=False):
            self.bench = Workbench(state)
        state.param.watch(self._follow, "changes")
        self._place[:] = [self.bench]
        self._follow()
        state.go_on()

    def _follow(self, *_: object) -> None:
        if self.state.successor:
            self.build(self.state.successor)
        else:
            self._changed()
