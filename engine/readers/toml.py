"""TOML as people type it, with a hint for each usual slip."""

import re
import tomllib
from contextlib import suppress
from typing import Any

from ..core.mistakes import StudyError, quoted
from .study_tables import DEEPEST

_HINTS = {
    r"^```": "Remove the lines of backticks around the text.",
    r"[“”„‘’]": 'Use straight quotes, "like these", around text.',
    r"°[^\"]*\"\"": "Inside quotes, write the seconds' mark as \\\" or as ″.",
    r"= *[-+]?\d+,\d": 'A number with a decimal comma needs quotes, as in "1,5", or a point.',
    r"= *[-+−]?[\d.]+ *[^\W\deE]|= *[-+−]?[\d.]+ *[°%]": 'A number with a unit needs quotes, as in "3 mm".',
    r"= *[−–]": "Use the plain minus sign, or put the number in quotes.",
    r"^\s*\w*[^\x00-\x7f]\w* *=": 'A name with letters beyond A to Z needs quotes, as in "α" = ...',
    r"= *(?!true|false|inf|nan)[^\W\d]": 'Text and formulas need quotes, as in "s * cos(z)".',
    r"\{[^}]*$": "A table in braces must stand on one line.",
}
_THOUSANDS = r"(?m)^(?:[^#\n]{0,200}[{,.])?[ \t]{0,80}(?:sweep_)?(?:trials|seed|epochs) ?= ?([1-9]\d{0,2}\.\d{3})\b"
_BACKSLASH = " A backslash starts an escape in double quotes. Write a path with forward slashes, or in single quotes."


def parse_toml(text: str) -> dict[str, Any]:
    # Text that is copied from a web page or a PDF has no-break spaces, which TOML allows only inside quotes.
    spaced = text.replace("\u00a0", " ")
    if found := re.search(_THOUSANDS, text):
        cause = f"the point in {found[1]} could be a decimal point or separate thousands."
        number = text.count("\n", 0, found.end()) + 1
        raise StudyError(f"{cause} Write {found[1].replace('.', '')} if you mean that.", f"line {number}")
    # The parser's time grows with the square of a dotted key's length.
    if re.search(rf"(?m)^[ \t\[]*(?:(?:[\w-]+|\"[^\"\n]*\"|'[^'\n]*')[ \t]*\.[ \t]*){{{4 * DEEPEST}}}", spaced):
        raise StudyError(f"tables and lists may be nested {DEEPEST} deep at most.")
    try:
        with suppress(tomllib.TOMLDecodeError):
            return tomllib.loads(text)
        return tomllib.loads(spaced)
    except RecursionError:
        raise StudyError(f"tables and lists may be nested {DEEPEST} deep at most.") from None
    except ValueError as problem:
        cause = re.sub(r" \(at .*", "", str(problem))[:200]
        lines = text.rstrip("\n").split("\n")
        where = re.search(r"at line (\d+)", str(problem))
        number = min(int(where[1]), len(lines)) if where else len(lines)
        line = lines[number - 1].strip()[:1000]
        bare = re.sub(r'"(?:[^"\\]|\\.)*"(?!")', '""', line)
        hint = next((f" {hint}" for pattern, hint in _HINTS.items() if re.search(pattern, bare)), "")
        if re.search("escape|hex value", cause, re.IGNORECASE):
            hint = _BACKSLASH
        if re.search("overwrite|twice|duplicate", cause, re.IGNORECASE):
            cause, hint = "This name is given twice", ""
        raise StudyError(f"{quoted(line)} is not valid TOML. {cause}.{hint}", f"line {number}") from None
