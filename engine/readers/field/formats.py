"""Tells a field file's format, and reads it."""

import re
from collections.abc import Callable, Mapping
from pathlib import PurePath
from typing import NamedTuple

from ...core.mistakes import StudyError, quoted
from ...models.network.survey import Survey
from ...quantities.rounding import listed
from . import gsi_words, jobxml, rw5
from .book import Book
from .gsi import read_gsi
from .reduction import reduce_book


class _Format(NamedTuple):
    name: str
    read: Callable[[str], Book]


_FORMATS = {
    ".gsi": _Format("Leica GSI", read_gsi),
    ".jxl": _Format("Trimble JobXML", jobxml.read_jobxml),
    ".rw5": _Format("Carlson RW5", rw5.read_rw5),
}
SUFFIXES = tuple(_FORMATS)
_NOT_READ = {
    "Sokkia SDR": re.compile(r"\x02?\s*00NM\w"),
    "Nikon RAW": re.compile(r"CO,Nikon RAW"),
    "Trimble M5": re.compile(r"For[ _]M5\|"),
    "Trimble DC": re.compile(r"\x02?\s*00(NM|ED|TS)SC V"),
    "Topcon GTS": re.compile(r"GTS-\d+ v\d|JOB {2,}\S.*\n(DATE|NAME|INST|UNITS) {2,}"),
    "Leica IDEX": re.compile(r"HEADER\s+VERSION\s"),
    "Geodimeter": re.compile(r"(\d{1,3}=.*\n){6}"),
}
READABLE = f"The field files that are read are {listed([one.name for one in _FORMATS.values()])}"


def _other_format(text: str) -> str:
    return next((name for name, start in reversed(_NOT_READ.items()) if start.match(text[:2000].lstrip())), "")


def _by_contents(text: str) -> str | None:
    start = text[:20_000].lstrip()
    if start.startswith("<"):
        return ".jxl" if jobxml.START.search(start) else None
    lines = [line.strip(" \t\x02") for line in start.split("\n")]
    if any(rw5.START.match(line) for line in lines):
        return ".rw5"
    # A table's row may start with a number and a sign too, but has separators.
    words = [line.split()[0] for line in lines if gsi_words.START.match(line)]
    return ".gsi" if any(len(word) in (15, 23, 24) and not {",", ";"} & set(word) for word in words) else None


def is_field_file(name: str, text: str) -> bool:
    return PurePath(name).suffix.lower() in SUFFIXES or _by_contents(text) is not None or bool(_other_format(text))


def is_table(file: Mapping[str, str]) -> bool:
    """Whether a file that a study holds is neither a field file nor XML."""
    return not is_field_file(file["name"], file["text"]) and not file["text"].lstrip().startswith("<")


def read_field(
    name: str, text: str, control: Survey | None, faces_apart: bool, renamed: Mapping[str, str] | None = None
) -> Survey:
    """`control` holds the points of a table beside the file, and their observed coordinates."""
    if not text.strip():
        raise StudyError("the file is empty.")
    if other := _other_format(text):
        raise StudyError(f"this looks like {other}, which is not read. {READABLE}: export one of those, or tables.")
    said, found = PurePath(name).suffix.lower(), _by_contents(text)
    if said in _FORMATS and found != said and not (said == ".jxl" and text.lstrip().startswith("<")):
        line, first = next((n, line.strip()) for n, line in enumerate(text.split("\n"), 1) if line.strip())
        hint = f" It looks like {_FORMATS[found].name}, so name it {found}." if found else ""
        raise StudyError(f"this is not {_FORMATS[said].name}: it starts with {quoted(first)}.{hint}", f"line {line}")
    book = _FORMATS[found or said].read(text)
    book.rename(renamed or {})
    return reduce_book(book, name, control, faces_apart)
