"""Opens a study from a file, from its bytes, or from the name of an example."""

import re
import tomllib
from os import PathLike, fspath
from pathlib import Path
from typing import Any

from ..core.mistakes import StudyError, at, suggestion, table, whole_number
from ..readers.study_tables import plain
from ..readers.text import decode, read_bytes
from ..readers.toml import parse_toml
from .study import FORMAT, Study

EXAMPLES = Path(__file__).parents[2] / "data"


def example_names() -> list[str]:
    return sorted(path.stem for path in EXAMPLES.glob("*.toml"))


def example_tables(name: str) -> dict[str, Any]:
    """An example's file as it stands, which is quicker than loading it."""
    return tomllib.loads((EXAMPLES / f"{name}.toml").read_text(encoding="utf-8"))


def study_of_bytes(name: str, data: bytes, folder: Path | None = None, *, as_study: bool = False) -> Study:
    """The study in a file's contents. Without a `folder` it may name no other file, as is right for an upload."""
    if not as_study and (suffix := Path(name).suffix.lower()) not in ("", ".toml"):
        from ..readers.network.embedding import SUFFIXES, spec_of_file

        if suffix in SUFFIXES:
            return Study(spec_of_file(name, data), None)
    with at(name):
        text, notes = decode(data)
        if not text.strip():
            raise StudyError("the file is empty.")
        study = Study(parse_toml(text), folder)
    study.notes = notes
    return study


def load(source: str | PathLike[str]) -> Study:
    """Open a study.

    Parameters
    ----------
    source : path or str
        A study file; one file that holds a network, which is gama-local XML, a field file or a workbook; or the
        name of an example.

    Returns
    -------
    Study

    Raises
    ------
    StudyError
        If the file cannot be read, or holds a mistake.

    Examples
    --------
    >>> tribrach.load("local-tie").kind
    'network'
    """
    name = fspath(source)
    path = Path(name)
    with at(name):
        if re.fullmatch(r"[\w-]{1,100}", name) and not path.is_file():
            if name not in (names := example_names()):
                hint = suggestion(name, names) or " 'tribrach examples' lists the examples."
                raise StudyError(f"there is no such file or example.{hint}")
            path = EXAMPLES / f"{name}.toml"
        data = read_bytes(path)
    study = study_of_bytes(name, data, path.parent)
    study.is_example = path.parent == EXAMPLES
    return study


def with_stages_in(study: Study, name: str) -> Study:
    """The study, gone on with the stages, limits and labels of a file. That names further files from its own folder."""
    from .kinds.chain.embedding import embed

    before = len(study.spec.get("then", []))
    with at(name):
        given = plain(table(parse_toml(decode(read_bytes(Path(name)))[0]), ("format", "then", "limits", "labels")))
        with at("format"):
            whole_number(given.pop("format", FORMAT), FORMAT, FORMAT)
        if not (given.get("then") or given.get("limits")):
            raise StudyError("the file has no [[then]] and no [limits].")
        spec = dict(study.spec)
        for key, entry in embed(given, Path(name).parent).items():
            with at(key):
                spec[key] = [*spec.get(key, []), *entry] if key == "then" else spec.get(key, {}) | table(entry)
        try:
            return study.with_spec(spec)
        except StudyError as mistake:  # the file counts its own stages
            if not (stage := re.fullmatch(r"then\.(\d+)", mistake.place[0] if mistake.place else "")):
                raise
            raise StudyError(mistake.cause, f"then.{int(stage[1]) - before}", *mistake.place[1:]) from None
