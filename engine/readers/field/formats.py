"""Tells a field file's format, and reads it."""

from pathlib import PurePath

from ...core.mistakes import StudyError
from ...models.network.survey import Survey

SUFFIXES = (".gsi", ".jxl", ".rw5")


def is_field_file(name: str, text: str) -> bool:
    return PurePath(name).suffix.lower() in SUFFIXES


def read_field(name: str, text: str, control: Survey | None, faces_apart: bool) -> Survey:
    """`control` holds the points of a table beside the file, and their observed coordinates."""
    raise StudyError("field files cannot be read yet.")
