"""A network's table from a workbook, or from rows in Python, as the text that a study holds."""

import csv
import io
import math
import re
from typing import Any

from ...core.mistakes import StudyError, named, quoted
from ..tables.cells import Row, sheets_of, unseen_note
from ..tables.vocabulary import split_unit
from .headings import NEEDED, role_of


def _holds(rows: list[Row]) -> str:
    """Which of the two tables a sheet holds, by its headings, or ""."""
    for row in rows[:50]:
        roles = {
            key: {role_of(split_unit(cell)[0], key) for cell in row.cells[:100]} - {"", "remark"} for key in NEEDED
        }
        for key in ("observations", "points"):
            if set(NEEDED[key]) < roles[key]:
                return key
    return ""


def filled_sheets(data: bytes) -> dict[str, list[Row]]:
    return {name: rows for name, rows in sheets_of(data).items() if any(any(row.cells) for row in rows)}


def rows_as_text(rows: list[Row]) -> str:
    """Each row stands on the line of its number."""
    lines = {row.line: list(row.cells) for row in rows}
    return as_text([lines.get(line, []) for line in range(1, max(lines) + 1)])


def sheet_text(data: bytes, key: str, *, alone: bool = False) -> tuple[str, list[str]]:
    """The sheet of "points" or "observations", each row on the line of its number, and notes.

    A workbook that comes `alone` must hold both.
    """
    sheets = filled_sheets(data)
    holds = {name: name.lower() if name.lower() in NEEDED else _holds(rows) for name, rows in sheets.items()}
    fitting = sorted((name for name in sheets if holds[name] == key), key=lambda name: name.lower() != key)
    if not fitting and (alone or len(sheets) != 1):
        raise StudyError(
            f"no sheet holds the {key}, with the heading{'s' if key != 'points' else ''} {named(NEEDED[key])}. "
            f"Name that sheet '{key}', or give two files: the points, then the observations."
        )
    name = (fitting or list(sheets))[0]
    others = [
        other for other in sheets if other != name and holds[other] in (key, "" if key == "observations" else key)
    ]
    notes = [f"The {key} were read from the sheet {quoted(name)}. Not read: {named(others)}."] if others else []
    return rows_as_text(sheets[name]), notes + unseen_note(sheets[name])


def as_text(rows: list[list[Any]]) -> str:
    def cell(value: object) -> str:
        if isinstance(value, float):
            # A fourth decimal keeps 1.234 from being taken for a thousand and more.
            return "" if math.isnan(value) else re.sub(r"(\.\d{3})$", r"\g<1>0", repr(float(value)).removesuffix(".0"))
        return "" if value is None or str(value) == "<NA>" else " ".join(str(value).split())

    out = io.StringIO()
    csv.writer(out, delimiter=";", lineterminator="\n").writerows([map(cell, row) for row in rows])
    return out.getvalue()
