"""What users do with files, as changes of a page's document. The readers load only when a file comes."""

from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from ....engine.core.mistakes import StudyError
from ....engine.readers.study_tables import plain
from ....engine.readers.text import decode
from ....engine.readers.toml import parse_toml
from ....engine.studies.loading import study_of_bytes
from ....engine.studies.on_show import OnShow
from ....engine.studies.study import FORMAT, Study
from ...controls.uploads import MOST_FILES, Upload
from ...live.document import BLANK, Document, begun, document_of

if TYPE_CHECKING:
    from ....engine.studies.files.intake import Outcome

TITLE = "Your data"
RENAMED = dict.fromkeys(("Points", "Your network", "Your epochs", "Data"), TITLE)
"""Other titles by which links and lessons may name this view."""


def empty() -> Document:
    return begun(BLANK)._replace(shown=OnShow(TITLE))


def changed(document: Document, action: Callable[..., "Outcome"], *arguments: Any) -> Document:
    """The document after one of the actions in `engine.studies.files.intake`."""
    from ....engine.studies.files.intake import Standing

    spec, start, told, is_another = action(Standing(document.spec, document.start, document.is_example), *arguments)
    if is_another:
        return Document(spec, start, OnShow(TITLE, presenting=document.shown.presenting), tuple(told), basis=object())
    return document._replace(spec=spec, start=start, told=tuple(told), opened=None)


def _is_study(uploads: list[Upload]) -> bool:
    from ....engine.studies.files.contents import is_study

    if len(uploads) > MOST_FILES:
        raise StudyError(f"Give at most {MOST_FILES} files at a time.")
    return len(uploads) == 1 and is_study(*uploads[0])


def _of_study(name: str, data: bytes) -> Document:
    try:
        return document_of(study_of_bytes(name, data, as_study=True))
    except StudyError:
        # A page saves work as it stands, and so must open it again with its mistake.
        with suppress(StudyError):
            if "shown" in (tables := {"format": FORMAT, **plain(parse_toml(decode(data)[0]))}):
                Study.check_common(tables)
                return begun(tables)
        raise


def opened(uploads: list[Upload]) -> Document:
    """A study file, or a new study of any other files. What needs no checking opens on its answer."""
    if _is_study(uploads):
        return _of_study(*uploads[0])
    from ....engine.readers.field.formats import is_table
    from ....engine.studies.files import intake, settings

    document = changed(empty(), intake.added, uploads)
    if not any(map(is_table, settings.files_in(document.spec).values())):
        with suppress(StudyError):
            return document_of(Study(document.spec, None))
    return document


def added(document: Document, uploads: list[Upload]) -> Document:
    """A study file opens, unless it can be one of two epochs."""
    from ....engine.studies.files import intake, networks

    if _is_study(uploads):
        study = _of_study(*uploads[0])
        if not (networks.is_network(study.spec) and networks.is_comparison(document.spec)):
            return study
    return changed(document, intake.added, uploads)
