"""The view "Your data": the files in use, how each is read, and under them the kind's own editor."""

from functools import partial

from ....engine.core.mistakes import StudyError
from ....engine.core.work import at_once
from ....engine.readers.network.embedding import FILE_KEYS
from ....engine.readers.study_tables import Tables
from ....engine.studies.files import intake, listing
from ....engine.studies.files.settings import Slot, files_in
from ...controls import uploads
from ...controls.layout import Editor, Tab, stack
from ...live.document import Document
from ...live.state import State
from . import actions
from .files import Files

_READ_BY = (
    "kind",
    "model",
    "equations",
    "unknowns",
    "files",
    "read_from",
    *FILE_KEYS,
    "first",
    "second",
    "epochs",
    "coordinates",
    "sigma",
    "earth",
    "axes",
)


def _listed(spec: Tables) -> list[Tables]:
    return [
        file._asdict() | {"slot": list(file.slot), "columns": [column._asdict() for column in file.columns]}
        for file in listing.files_listed(spec)
    ]


def _about_a_file(asked: Tables, document: Document) -> Document:
    slot: Slot = tuple(asked["slot"])
    if slot not in files_in(document.spec):
        raise StudyError("That file is no longer in use.")
    match asked["do"]:
        case "role" | "unit":
            choose = listing.with_role if asked["do"] == "role" else listing.with_unit
            entry = choose(document.spec, slot, str(asked["column"]), str(asked["value"]))
            return actions.changed(document, intake.read_as, slot, entry)
        case "sheet":
            return actions.changed(document, intake.from_sheet, slot, str(asked["value"]))
        case "use" if tuple(asked["value"]) in listing.USES:
            return actions.changed(document, intake.used_as, slot, tuple(asked["value"]))
        case "remove":
            return actions.changed(document, intake.without, slot)
    return document


class DataView(Tab):
    needs_result = False

    def __init__(self, state: State, editor: Editor | None) -> None:
        super().__init__(state)
        self.files, self.editor = Files(self._receive, self._do, sizing_mode="stretch_width", margin=(2, 8)), editor
        self.files.uses = [[list(slot), words] for slot, words in listing.USES.items()]
        self.layout = stack(editor.above, self.files, editor.layout) if editor else stack(self.files)
        self._lane = state.lane(urgent=True)
        self._read: object = None  # what the files on show were listed from
        state.param.watch(self._follow, ["spec", "told", "mistake"])
        state.param.watch(lambda _: self.files.tell() if state.refusal else None, "refusal")

    def _receive(self, files: list[uploads.Upload], slot: list[str] | None) -> None:
        if slot is None:
            self.state.later(lambda document: actions.added(document, files))
        else:
            self.state.later(lambda document: actions.changed(document, intake.replacing, tuple(slot), files))

    def _do(self, asked: Tables) -> None:
        if asked["do"] == "new":
            self.state.later(lambda _: actions.empty())
        elif asked["do"] == "title":
            self.state.change({"title": str(asked["value"]).strip()})
        else:
            self.state.later(partial(_about_a_file, asked))

    def _follow(self, *_: object) -> None:
        if self.state.tab == actions.TITLE:
            self.redraw()

    def redraw(self) -> None:
        spec = self.state.spec
        self.files.param.update(title=str(spec.get("title", "")), told=list(self.state.told))
        if (read := [spec.get(key) for key in _READ_BY]) != self._read:
            self._read = read
            self._lane.submit(at_once(_listed, spec), partial(setattr, self.files, "files"))
        if self.editor:
            self.editor.redraw()
