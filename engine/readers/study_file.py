"""Opens a study from a file, from its bytes, or from the name of an example."""

import re
import tomllib
from contextlib import suppress
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import tribrach.data
from tribrach.engine.mistakes import StudyError, at, quoted, suggestion
from tribrach.engine.readers.text import decode, read_bytes
from tribrach.engine.spec import DEEPEST
from tribrach.engine.study import Study

EXAMPLES = Path(tribrach.data.__file__).parent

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


def example_names() -> list[str]:
    return sorted(path.stem for path in EXAMPLES.glob("*.toml"))


def example_tables(name: str) -> dict[str, Any]:
    """An example's file as it stands, which is quicker than loading it."""
    return tomllib.loads((EXAMPLES / f"{name}.toml").read_text(encoding="utf-8"))


def parse_toml(text: str) -> dict[str, Any]:
    # Text that is copied from a web page or a PDF has no-break spaces, which TOML allows only inside quotes.
    spaced = text.replace("\u00a0", " ")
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
        if re.search("overwrite|twice|duplicate", cause, re.IGNORECASE):
            cause, hint = "This name is given twice", ""
        raise StudyError(f"{quoted(line)} is not valid TOML. {cause}.{hint}", f"line {number}") from None


def study_of_bytes(name: str, data: bytes, folder: Path | None = None) -> Study:
    """The study in a file's contents. Without a `folder` it may name no other file, as is right for an upload."""
    if Path(name).suffix.lower() in (".gkf", ".xml"):
        from tribrach.engine.models.network import spec_of_file

        return Study(spec_of_file(name, data), None)
    with at(name):
        text, notes = decode(data)
        if not text.strip():
            raise StudyError("the file is empty.")
        study = Study(parse_toml(text), folder)
    study.notes = notes
    return study


def load(source: str | PathLike[str]) -> Study:
    """Open a study file, a gama-local network (.gkf or .xml), or an example by its name."""
    name = fspath(source)
    path = Path(name)
    with at(name):
        if re.fullmatch(r"[\w-]{1,100}", name) and not path.is_file():
            if name not in (names := example_names()):
                hint = suggestion(name, names) or " 'tribrach examples' lists the examples."
                raise StudyError(f"there is no such file or example.{hint}")
            path = EXAMPLES / f"{name}.toml"
        data = read_bytes(path)
    return study_of_bytes(name, data, path.parent)
