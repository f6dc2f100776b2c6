"""Text from the bytes of a file, however an editor saved it."""

import codecs
import re
from pathlib import Path

from ..core.mistakes import StudyError

LARGEST_FILE = 20_000_000  # bytes

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
]


def read_bytes(path: Path) -> bytes:
    """The file's contents, with a plain message if it is missing, unreadable or too large."""
    try:
        with path.open("rb") as file:
            data = file.read(LARGEST_FILE + 1)
    except (OSError, ValueError) as problem:
        raise StudyError(f"cannot read the file: {getattr(problem, 'strerror', None) or problem}.") from None
    check_size(data)
    return data


def check_size(data: bytes) -> None:
    if len(data) > LARGEST_FILE:
        raise StudyError(f"the file is larger than the limit of {LARGEST_FILE // 10**6} MB.")


def decode(data: bytes) -> tuple[str, list[str]]:
    """The text with plain line ends, and a warning if its encoding had to be assumed."""
    check_size(data)
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data[:200].count(0) > len(data[:200]) // 4:  # UTF-16 without its mark
        encoding = "utf-16-le" if data[1:200:2].count(0) > data[:200:2].count(0) else "utf-16-be"
    warnings = []
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as problem:
        if encoding != "utf-8":
            raise StudyError(
                f"the file is damaged: it stops being {encoding.upper()} at byte {problem.start}."
            ) from None
        mostly = data.decode("utf-8", errors="replace")
        if 2 * mostly.count("\ufffd") <= len(mostly) - len(mostly.encode("ascii", errors="ignore")):
            line = data.count(b"\n", 0, problem.start) + 1
            remedy = "Type this line's special characters again, and save it."
            raise StudyError(f"the file mixes UTF-8 with another encoding. {remedy}", f"line {line}") from None
        text = data.decode("cp1252", errors="replace")
        # The degree and micro signs have the same byte in the usual Windows code pages; letters do not.
        if doubtful := re.search(r"\w*[^\x00-\x7f°µ±–—’”]\w*", text):
            line = text.count("\n", 0, doubtful.start()) + 1
            remedy = f"If '{doubtful[0][:40]}' on line {line} looks wrong, save the file as UTF-8."
            warnings.append(f"The file is not UTF-8, so it was read as Windows-1252. {remedy}")
    if "\0" in text:
        raise StudyError("this is not a text file.")
    return re.sub(r"\r+\n?", "\n", text).lstrip("\ufeff").rstrip("\x1a"), warnings
