"""All that a user has done on a page: the study, and what is on show of it. A document never changes."""

from collections.abc import Mapping
from typing import NamedTuple

from ...engine.core.mistakes import StudyError, at
from ...engine.readers.study_tables import Key, Tables, replaced, steps
from ...engine.studies.kinds import family_of, kind_of
from ...engine.studies.lessons import portable
from ...engine.studies.on_show import OnShow, split_shown
from ...engine.studies.study import FORMAT, Study

BLANK: Tables = {"format": FORMAT, "title": "Your own problem", "inputs": {}, "outputs": {}}


class Document(NamedTuple):
    spec: Tables  # the study as it stands, even with a mistake or with files still to come
    start: Tables  # as it was opened: sliders, scenarios and lessons refer to it, and Reset goes back to it
    shown: OnShow = OnShow()
    told: tuple[str, ...] = ()  # what the last change of files did
    opened: Study | None = None  # the study of `start`, where it is at hand
    basis: object = None  # all documents that come from one opening share it
    is_example: bool = False  # its words and its files are ours, and make way for the user's own

    def suits(self, other: "Document") -> bool:
        """Whether the page that was built for the other can show this one."""
        return self.basis is other.basis and _shape(self.spec) == _shape(other.spec)

    def changed(self, changes: Mapping[Key, object]) -> "Document":
        """With other entries in its study, as `Study.replace` sets them."""
        spec = self.spec
        for key, value in changes.items():
            with at(".".join(steps(key))):
                spec = replaced(spec, key, value)
        return self._replace(spec=spec)

    def reset(self) -> "Document":
        """As it was opened. A recorded talk is no setting and stays. So do the open view and a talk's controls."""
        talk = self.spec.get("lessons")
        spec = self.start if talk in (None, self.start.get("lessons")) else self.start | {"lessons": talk}
        now = self.shown
        shown = OnShow(now.tab, presenting=now.presenting, controls=now.controls, fold=now.fold)
        return self._replace(spec=spec, shown=shown, told=())

    def saved(self) -> Tables:
        """The tables of its study file. Their [shown] table, even if empty, marks them as a page's."""
        check_can_be_saved(self.spec)
        tables = portable(self.start, self.spec)
        return tables | {"shown": self.shown.as_table(tables)}


def check_can_be_saved(spec: Tables) -> None:
    if reason := kind_of(spec).unsaved:
        raise StudyError(reason)


def _shape(spec: Tables) -> tuple[str, object]:
    return family_of(spec), kind_of(spec).form(spec)


def begun(tables: Tables) -> Document:
    """The document of tables that have just been opened, and may not run yet."""
    spec, shown = split_shown(tables)
    return Document(spec, spec, shown, basis=object())


def document_of(study: Study | None) -> Document:
    """None starts from nothing, in the editor."""
    if study is None:
        return begun(BLANK)._replace(shown=OnShow("Edit"))
    document = begun(study.spec)
    opened = study if document.spec is study.spec else study.with_spec(document.spec)
    return document._replace(spec=opened.spec, start=opened.spec, opened=opened, is_example=study.is_example)
