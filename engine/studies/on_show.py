"""What a page shows of a study. A link holds this record, and so does the [shown] table of a saved study."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from ..core.mistakes import StudyError, at, flag, table, text, whole_number
from ..readers.study_tables import Tables
from .lessons import MOST_PLAYED, read_alpha, read_pair, read_pin, way_to
from .page_settings import texts


class OnShow(NamedTuple):
    tab: str = ""  # the open view's title; the first view has the empty one
    output: str = ""  # empty for the leading one
    alpha: float = 0.0
    pair: tuple[str, ...] = ()  # the outputs on the axes of "Two outputs"; empty for the usual ones
    pinned: Tables | None = None  # the study of the result to compare with
    lesson: int = 0  # the running one, from 1
    step: int = 0  # from 1
    asking: bool = False  # the step's question is still open
    chosen: int = 0  # the prediction that was made, from 1
    played: int = 1  # the trials that "Trial by trial" has played
    presenting: bool = False
    controls: tuple[str, ...] = ()  # the names of those that a presentation shows; empty for the leading ones
    fold: str = ""  # the sidebar's open group
    picked: tuple[tuple[str, str], ...] = ()  # what a view's own lists stand at, by their labels

    def entries(self) -> Tables:
        """Those that are not the usual ones, as plain values, and without the pin."""
        usual = OnShow()._asdict()
        plain = {"pair": list(self.pair), "controls": list(self.controls), "picked": dict(self.picked)}
        unusual = [key for key, value in self._asdict().items() if value != usual[key] and key != "pinned"]
        return {key: plain.get(key, getattr(self, key)) for key in unusual}

    def as_table(self, tables: Tables) -> Tables:
        """The [shown] table for the study `tables`."""
        return self.entries() | ({"pin": way_to(tables, self.pinned)} if self.pinned else {})


def _count(value: object) -> int:
    return whole_number(value, 0, 10**6)


READERS: dict[str, Callable[[Any], Any]] = {
    "tab": text,
    "output": text,
    "alpha": read_alpha,
    "pair": read_pair,
    "lesson": _count,
    "step": _count,
    "asking": flag,
    "chosen": _count,
    "played": lambda value: whole_number(value, 1, MOST_PLAYED),
    "presenting": flag,
    "controls": texts,
    "fold": text,
    "picked": lambda entries: tuple((label, text(name)) for label, name in table(entries).items()),
}


def read_entries(entries: Mapping[str, Any]) -> OnShow:
    """The opposite of `OnShow.entries`. Other keys are passed over."""
    checked = {}
    for key in READERS.keys() & entries.keys():
        with at(key):
            checked[key] = READERS[key](entries[key])
    return OnShow(**checked)


def split_shown(tables: Tables) -> tuple[Tables, OnShow]:
    """A study without its [shown] table, and what that says."""
    if "shown" not in tables:
        return tables, OnShow()
    study = {key: entry for key, entry in tables.items() if key != "shown"}
    with at("shown"):
        entries = table(tables["shown"], (*READERS, "pin"))
        shown = read_entries(entries)
        if "pin" not in entries:
            return study, shown
        with at("pin"):
            pin = read_pin(entries["pin"])
    try:
        return study, shown._replace(pinned=pin.applied(study))
    except StudyError:  # an edit has spoilt the pin, which must not keep the study from opening
        return study, shown
