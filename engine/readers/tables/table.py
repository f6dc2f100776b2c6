"""A table as people save it: CSV, text or .xlsx, with any usual separator, decimal mark, encoding and title rows."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

from ...core.mistakes import StudyError, at, quoted
from ..text import check_size, decode
from .cells import MOST_COLUMNS, MOST_ROWS, Row, text_rows, workbook_rows
from .numbers import UNITS, Marks, is_number

__all__ = ["Row", "Table", "is_number", "read_table", "split_unit"]

_HEADER_WITHIN = 50  # rows
_BRACKETED = re.compile(r"(.*?)[\s_]*[\[(]\s*([^\[\]()]*?)\s*[\])]")
_AFTER = re.compile(r"(.+?)(?:\s+in\s+|\s*/\s*|[\s_]+)(\S+)")
_SUMMARY = re.compile(r"(grand )?(totals?|sum|summe|gesamt|mean|average|mittel(wert)?|rmse?)\s*:?", re.IGNORECASE)


@dataclass(frozen=True)
class Table:
    """Cells as text, every row as wide as the header."""

    header: tuple[str, ...]  # without the units; all "" if the file has no header
    units: tuple[str, ...]  # from "x [mm]" or a row of units; "" where none is given
    rows: tuple[Row, ...]
    notes: tuple[str, ...] = ()  # what was left out or assumed: pass these on as warnings
    word: str = "line"  # what the user calls a row

    @cached_property
    def _marks(self) -> Marks:
        return Marks.of(cell for row in self.rows for cell in row.cells)

    def label(self, column: int) -> str:
        return quoted(self.header[column]) if self.header[column] else str(column + 1)

    def place(self, row: Row, column: int | None = None) -> str:
        """Such as "line 4, column 'y'"."""
        return f"{self.word} {row.line}" + ("" if column is None else f", column {self.label(column)}")

    def quantity(self, row: Row, column: int) -> tuple[float, str]:
        """A cell's number and its unit: the one in the cell, or else the column's, or else ""."""
        try:
            number, unit = self._marks.quantity(row.cells[column])
        except StudyError as mistake:
            raise StudyError(mistake.cause, self.place(row, column)) from None
        return number, unit or self.units[column]

    def number(self, row: Row, column: int) -> float:
        """A cell's number, in the column's unit."""
        number, unit = self.quantity(row, column)
        if unit != self.units[column]:
            with at(self.place(row, column)):
                raise StudyError(f"expected a number without a unit, not {quoted(row.cells[column])}.")
        return number


def read_table(
    data: bytes | str, known: Callable[[str], bool] | None = None, sheet: str | None = None, *, sparse: bool = False
) -> Table:
    """Read a file's bytes, or pasted text. `known` says whether a heading is expected, and helps to find the header.

    A `sparse` table's rows may hold few numbers or none, so its known headings alone show its header and separator.
    """
    known = known or (lambda heading: False)
    check_size(data if isinstance(data, bytes) else data.encode(errors="replace"))
    if isinstance(data, bytes) and data.startswith(b"\xd0\xcf\x11\xe0"):
        raise StudyError("this is an old or password-protected Excel workbook. Save it as .xlsx or CSV.")
    if isinstance(data, bytes) and data.startswith(b"PK\x03\x04"):
        (rows, notes), word = workbook_rows(data, sheet), "row"
    else:
        text, notes = (data, []) if isinstance(data, str) else decode(data)
        rows, word = text_rows(text, _header_separator(text, known) if sparse else ""), "line"
    rows = [row for row in rows if any(row.cells)]
    if len(rows) > MOST_ROWS or any(any(row.cells[MOST_COLUMNS:]) for row in rows):
        raise StudyError(f"a table may have at most {MOST_ROWS:,} rows and {MOST_COLUMNS} columns.")
    if not rows:
        raise StudyError("the file is empty.")
    if not sparse:
        return _arrange(rows, known, notes, word)
    top = max(range(min(len(rows), _HEADER_WITHIN)), key=lambda index: _recognised(rows[index], known))
    if not _recognised(rows[top], known):
        raise StudyError("the table needs a header that names its columns, and no known heading was found.")
    return _below(rows, top, top + 1, [], notes, word)


def _recognised(row: Row, known: Callable[[str], bool]) -> int:
    return sum(known(split_unit(cell)[0]) for cell in row.cells if cell and not is_number(cell))


def _header_separator(text: str, known: Callable[[str], bool]) -> str:
    """The separator that shows the most known headings, or "" if the numbers' own does as well."""

    def headings(separator: str) -> int:
        return max((_recognised(row, known) for row in text_rows(text[:10_000], separator)[:_HEADER_WITHIN]), default=0)

    return max(["", *";\t|, "], key=headings)


def _width(row: Row) -> int:
    return max(index for index, cell in enumerate(row.cells) if cell) + 1


def _number_columns(rows: list[Row]) -> list[int]:
    """The columns that hold numbers in most of the rows that are rich in numbers."""
    patterns = [[k for k, cell in enumerate(row.cells) if is_number(cell)] for row in rows if not row.comment]
    most = max(map(len, patterns), default=0)
    if most == 0:
        raise StudyError("the table has no rows of numbers.")
    rich = [pattern for pattern in patterns if 2 * len(pattern) > most]
    counts = Counter(column for pattern in rich for column in pattern)
    return sorted(column for column, count in counts.items() if 2 * count >= len(rich)) or sorted(counts)


def _arrange(rows: list[Row], known: Callable[[str], bool], notes: list[str], word: str) -> Table:
    columns = _number_columns(rows[:500] + rows[500:][-500:])

    def numbers(row: Row) -> int:
        return sum(is_number(row.cells[k]) for k in columns if k < len(row.cells))

    def could_be_header(row: Row) -> bool:
        filled = sum(bool(row.cells[k]) for k in columns if k < len(row.cells))
        fits = not row.comment or _width(row) in (width, width - 1) or recognised(row) > 1
        return not any(map(is_number, row.cells)) and 2 * filled > len(columns) and fits and not _is_units(row)

    def recognised(row: Row) -> int:
        return _recognised(row, known)

    plain = [index for index, row in enumerate(rows) if not row.comment]
    first = next((index for index in plain if 2 * numbers(rows[index]) > len(columns)), plain[0])
    width = _width(rows[first])
    # A title may be full of numbers too, so a row of known headings a little further down has the last word.
    named = [index for index in range(min(first + 20, len(rows) - 1)) if recognised(rows[index]) > 1]
    named = [index for index in named if not any(map(is_number, rows[index].cells))]
    if named and named[0] > first and _width(rows[named[0]]) != width:
        first = named[0] + 1
    candidates = [index for index in range(first) if index in named or could_be_header(rows[index])]
    top = max(candidates, key=lambda index: (recognised(rows[index]), not rows[index].comment, index), default=None)
    if top is None:
        # Without a header, a damaged first row must not pass for a title.
        while (
            first > 0 and not rows[first - 1].comment and numbers(rows[first - 1]) and _width(rows[first - 1]) == width
        ):
            first -= 1
    return _below(rows, top, first if top is None else top + 1, columns, notes, word)


def _below(rows: list[Row], top: int | None, first: int, columns: list[int], notes: list[str], word: str) -> Table:
    """The table with its header in row `top` and its body from row `first`. A sparse one has no number `columns`."""
    headings, body = [] if top is None else _headings(rows[top], rows[top - 1] if top else None), rows[first:]
    header, units = [split_unit(cell)[0] for cell in headings], [split_unit(cell)[1] for cell in headings]
    if top is not None and body and _is_units(body[0]):
        given = [cell.strip("[]() -") for cell in body[0].cells] + [""] * len(units)
        units, body = [new or old for new, old in zip(given, units, strict=False)], body[1:]

    kept, left_out = [], []
    for row in body:
        if top is not None and row.cells == rows[top].cells:
            continue  # the header again, as on each page of a printout
        if row.comment:
            cells = [row.cells[k] for k in columns if k < len(row.cells)] if columns else row.cells
            left_out += [row] if 2 * sum(map(is_number, cells)) > len(columns) else []
        elif _is_remark(row, len(columns)):
            left_out.append(row)
        else:
            kept.append(row)
    if left_out:
        shown = ", ".join(f"{word} {row.line} ({quoted(' '.join(row.cells).strip())})" for row in left_out[:5])
        more = f" and {len(left_out) - 5} more" if len(left_out) > 5 else ""
        notes.append(f"Left out as remarks or totals: {shown}{more}.")
    if not kept:
        raise StudyError("the table has no rows of numbers.")

    width = max(map(_width, kept))
    if top is not None:
        room = len(header)
        for row in kept:
            if any(map(is_number, row.cells[room:])):
                raise StudyError(
                    f"there are {_width(row)} cells, but the header in {word} {rows[top].line} has {room}. Is a "
                    "heading missing, or does a cell hold the separator, as a decimal comma or a blank in a name?",
                    f"{word} {row.line}",
                )
        width = max(width, _width(rows[top]))

    def padded(cells: Sequence[str]) -> tuple[str, ...]:
        return (*cells[:width], *[""] * (width - len(cells)))

    kept = [Row(row.line, padded(row.cells)) for row in kept]
    marks = Marks.of(cell for row in kept for cell in row.cells)
    if guess := next((cell for row in kept for cell in row.cells if marks.is_guess(cell)), None):
        notes.append(f"The comma in numbers such as {quoted(guess)} was read as a decimal comma.")
    return Table(padded(header), padded(units), tuple(kept), tuple(notes), word)


def _is_remark(row: Row, number_columns: int) -> bool:
    filled = [cell for cell in row.cells if cell]
    if _SUMMARY.fullmatch(filled[0]):
        return True
    # A lone word may be a point that has lost its numbers, which the note then shows.
    few = len(filled) == 1 or 2 * len(filled) <= number_columns
    return number_columns > 0 and few and not any(map(is_number, filled))


def _is_units(row: Row) -> bool:
    cells = [cell for cell in row.cells if cell]
    units = [cell for cell in cells if cell.lower() in UNITS or (cell[0] + cell[-1]) in ("[]", "()")]
    return 2 * len(units) >= sum(cell != "-" for cell in cells) and not any(map(is_number, cells))


def split_unit(heading: str) -> tuple[str, str]:
    heading = " ".join(heading.split())
    if len(heading) <= 100:
        for pattern in (_BRACKETED, _AFTER):
            match = pattern.fullmatch(heading)
            if match and match[1] and (match[2].lower() in UNITS or heading.endswith("]")):
                return match[1], match[2].strip("-")
    return heading, ""


def _headings(row: Row, above: Row | None) -> list[str]:
    """The header's cells. Where they repeat, as x, y, x, y, the group names in the row above tell them apart."""
    cells = list(row.cells)
    filled = [cell for cell in cells if cell]
    if above is None or len(set(filled)) == len(filled) or sum(map(bool, above.cells)) < 2:
        return cells
    group = ""
    for index, cell in enumerate(cells):
        group = (above.cells[index] if index < len(above.cells) else "") or group
        if cell and filled.count(cell) > 1:
            cells[index] = f"{group} {cell}".strip()
    return cells
