"""The one history of a page, behind Undo and Redo."""

from collections import deque
from typing import NamedTuple

from .document import Document

MOST_STEPS = 200

# Looking around is no step. Undo leaves these as they are, unless the step itself has changed them.
_LOOKING = ("tab", "fold", "picked", "played", "presenting")


class _Step(NamedTuple):
    document: Document  # to go back or forth to
    moved: frozenset[str]  # which of _LOOKING the step has changed


class History:
    def __init__(self) -> None:
        self._past: deque[_Step] = deque(maxlen=MOST_STEPS)
        self._future: deque[_Step] = deque()
        self._gesture: object = None

    @property
    def can_undo(self) -> bool:
        return bool(self._past)

    @property
    def can_redo(self) -> bool:
        return bool(self._future)

    def record(self, before: Document, after: Document, gesture: object = None) -> None:
        """An edit with the same `gesture` as the last one goes on with that step."""
        moved = {name for name, value in after.shown._asdict().items() if value != getattr(before.shown, name)}
        if before.spec is after.spec and before.start is after.start and moved <= {*_LOOKING}:
            return
        if gesture is None or gesture != self._gesture:
            self._past.append(_Step(before, frozenset(moved & {*_LOOKING})))
        self._gesture = gesture
        self._future.clear()

    def undo(self, now: Document) -> Document:
        return self._move(now, self._past, self._future)

    def redo(self, now: Document) -> Document:
        return self._move(now, self._future, self._past)

    def _move(self, now: Document, taken_from: deque[_Step], added_to: deque[_Step]) -> Document:
        if not taken_from:
            return now
        document, moved = taken_from.pop()
        added_to.append(_Step(now, moved))
        self._gesture = None
        if not document.suits(now):  # another study has other views
            return document
        staying = {name: getattr(now.shown, name) for name in _LOOKING if name not in moved}
        return document._replace(shown=document.shown._replace(**staying))
