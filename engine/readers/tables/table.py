"""A table as people save it: CSV, text or .xlsx, with any usual separator, decimal mark, encoding and title rows."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache, partial

from ...core.mistakes import StudyError, at, first_few, quoted, suggestion, text
from ..text import check_size, decode
from .cells import MOST_COLUMNS, MOST_ROWS, Row, is_workbook, lined_up, text_rows, workbook_rows
from .numbers import Marks, is_number
from .rows import TITLE, LeftOut, sift
from .vocabulary import KINDS, parts_of, split_unit, symbol_of

__all__ = ["Row", "Table", "is_number", "read_table"]

CHOSEN = "as chosen"
_HEADER_WITHIN = 50  # rows
_UNIT_IN_TITLE = re.compile(r"(?i)(?:\bin\b|\bunits?\b *[:=]?|\beinheit(?:en)? *[:=]?|[\[(]) *([^\[\]()]+)")
_PLACEHOLDER = re.compile(r"[-−](?:9{4,9}(?:[.,](?:0+|9+))?|999(?:[.,]9{2,})?|32768|3[.,]40\d*[eE]\+?0?38|1[eE]\+?30)")


@dataclass(frozen=True)
class Table:
    """Cells as text, every row as wide as the header."""

    header: tuple[str, ...]  # without the units; all "" if the file has no header
    units: tuple[str, ...]  # from "x [mm]" or a row of units; "" where none is given
    rows: tuple[Row, ...]
    notes: tuple[str, ...] = ()  # what was left out or assumed: pass these on as warnings
    word: str = "line"  # what the user calls a row
    left_out: tuple[LeftOut, ...] = ()
    marks: Marks | None = None
    separator: str = ""
    reasons: Mapping[int, str] = field(default_factory=dict)  # for a column's unit, where its heading does not give it

    @cached_property
    def _marks(self) -> Marks:
        return self.marks or Marks.of(cell for row in self.rows for cell in row.cells)

    def label(self, column: int) -> str:
        return quoted(self.header[column]) if self.header[column] else str(column + 1)

    def key(self, column: int) -> str:
        """How the user can name a column: by its heading, or by its number if that is not unique."""
        heading = self.header[column]
        return heading if heading and self.header.count(heading) == 1 else str(column + 1)

    def find(self, given: object) -> int:
        """The column of a heading, or of a number counted from 1."""
        key = str(given).strip()
        for wanted in (key, split_unit(key)):
            among = self.header if wanted is key else list(zip(self.header, self.units, strict=True))
            for same in (str, lambda heading: str(heading).casefold()):
                if len(found := [k for k, heading in enumerate(among) if same(heading) == same(wanted)]) == 1:
                    return found[0]
        if key.isascii() and key.isdigit() and len(key) < 5 and 1 <= int(key) <= len(self.header):
            return int(key) - 1
        if key in self.header:
            raise StudyError(f"several columns are headed {quoted(key)}. Give its number, counted from 1.")
        raise StudyError(f"there is no column {quoted(key)}.{suggestion(key, [h for h in self.header if h])}")

    def place(self, row: Row, column: int | None = None) -> str:
        """Such as "line 4, column 'y'"."""
        return f"{self.word} {row.line}" + ("" if column is None else f", column {self.label(column)}")

    def cells(self, column: int) -> list[str]:
        """The column's cells that are not empty."""
        return [row.cells[column] for row in self.rows if row.cells[column]]

    def holds_numbers(self, column: int) -> bool:
        cells = self.cells(column)[:300]
        return bool(cells) and 2 * sum(map(is_number, cells)) >= len(cells)

    def quantity(self, row: Row, column: int) -> tuple[float, str]:
        """A cell's number and its unit: the one in the cell, or else the column's, or else ""."""
        try:
            number, unit = self._marks.quantity(row.cells[column])
        except StudyError as mistake:
            raise StudyError(mistake.cause, self.place(row, column)) from None
        return number, unit or self.units[column]

    def with_units(self, units: Mapping[int, str], reason: str) -> "Table":
        changed = tuple(units.get(k, symbol) for k, symbol in enumerate(self.units))
        return replace(self, units=changed, reasons={**self.reasons, **dict.fromkeys(units, reason)})

    def with_chosen_units(self, chosen: Mapping[str, object]) -> "Table":
        """With the user's unit for each column that `chosen` names."""
        units = {}
        for key, symbol in chosen.items():
            with at(f"units.{key}"):
                units[self.find(key)] = symbol_of(text(symbol)) or text(symbol).strip()[:40]
        return self.with_units(units, CHOSEN)

    def units_above(self, of_sigmas: bool) -> list[str]:
        """The units that titles and comments state for the values or their sigmas, as in "All lengths in feet"."""
        found = []
        for row, *_ in (left for left in self.left_out[:_HEADER_WITHIN] if left.row.line < self.rows[0].line):
            line = re.sub(r"(?i)(:|units?|einheit),", r"\1", ", ".join(filter(None, row.cells))[:300])
            line = " ".join(row.cells)[:300] if self.separator == " " else line
            for clause in () if line.startswith("CRS:") else re.split(r"[;,] |\. | and | und ", line):
                if of_sigmas == any(KINDS.get(word.lower().removesuffix("s")) == "sigma" for word in parts_of(clause)):
                    for words in (match[1].strip(" .").split() for match in _UNIT_IN_TITLE.finditer(clause)):
                        found += [symbol_of(" ".join(words[:count])) for count in (3, 2, 1)]
        return [symbol for symbol in dict.fromkeys(found) if symbol]


def units_by_table(tables: Mapping[str, Table], chosen: Mapping[str, object]) -> list[dict[str, object]]:
    """The `chosen` units of each table: those with its prefix, and those without one whose column it has."""
    shares: dict[str, dict[str, object]] = {prefix: {} for prefix in tables}
    for key, symbol in chosen.items():
        mistakes, meant = [], [prefix for prefix in tables if key.startswith(prefix)] or list(tables)
        for prefix in meant:
            try:
                tables[prefix].find(key.removeprefix(prefix))
                shares[prefix][key.removeprefix(prefix)] = symbol
            except StudyError as mistake:
                mistakes.append(mistake)
        if len(mistakes) == len(meant):
            raise StudyError(mistakes[-1].cause, f"units.{key}")
    return list(shares.values())


def read_table(
    data: bytes | str,
    known: Callable[[str], bool],
    sheet: str | None = None,
    *,
    sparse: bool = False,
    names: Collection[str] = (),
) -> Table:
    """Read a file's bytes, or pasted text. `known` says whether a heading is expected, and helps to find the header.

    A `sparse` table's rows may hold few numbers or none, so its known headings alone show its header and separator.
    A line that starts with one of `names` is no comment.
    """
    check_size(data if isinstance(data, bytes) else data.encode(errors="replace"))
    if isinstance(data, bytes) and is_workbook(data):
        (rows, notes), separator = workbook_rows(data, sheet), ""
    else:
        contents, notes = (data, []) if isinstance(data, str) else decode(data)
        rows, separator = text_rows(contents, _header_separator(contents[:10_000], known) if sparse else "", names)
    rows = [row for row in rows if any(row.cells)]
    if len(rows) > MOST_ROWS or any(any(row.cells[MOST_COLUMNS:]) for row in rows):
        raise StudyError(f"a table may have at most {MOST_ROWS:,} rows and {MOST_COLUMNS} columns.")
    if not rows:
        raise StudyError("the file is empty.")
    if not sparse:
        return _without_placeholders(_below(rows, *_arrange(rows, known), notes, separator))
    top = max(range(min(len(rows), _HEADER_WITHIN)), key=lambda index: _recognised(rows[index], known))
    if not _recognised(rows[top], known):
        top = next((index for index, row in enumerate(rows[:_HEADER_WITHIN]) if _width(row) == _width(rows[-1])), 0)
        if any(map(is_number, rows[top].cells)):
            return _without_placeholders(_below(rows, None, top, [], notes, separator))
    return _without_placeholders(_below(rows, top, top + 1, [], notes, separator))


def _without_placeholders(table: Table) -> Table:
    """With empty cells where programs write -9999 or the like for a missing value, unless others lie near it."""
    found: dict[int, list[Row]] = {}
    for row in table.rows:
        for k in (k for k, cell in enumerate(row.cells) if cell[:1] in "-−" and _PLACEHOLDER.fullmatch(cell)):
            found.setdefault(k, []).append(row)
    for k, rows in found.items():
        others = (cell for cell in table.cells(k) if not _PLACEHOLDER.fullmatch(cell))
        if any(2 * _below_zero(cell) > _below_zero(rows[0].cells[k]) > 100 for cell in others):
            continue
        lines, empty = {row.line for row in rows}, rows[0].cells[k]
        where = first_few([str(row.line) for row in rows], 8)
        note = f"{quoted(empty)} in column {table.label(k)} was taken for a missing value: {table.word} {where}."
        emptied = (
            r._replace(cells=(*r.cells[:k], "", *r.cells[k + 1 :])) if r.line in lines else r for r in table.rows
        )
        table = replace(table, rows=tuple(emptied), notes=(*table.notes, note))
    return table


def _below_zero(cell: str) -> int:
    """By how many whole units."""
    return int(whole[1]) if (whole := re.match(r"[-−](\d{1,30})", cell)) else 0


def _recognised(row: Row, known: Callable[[str], bool]) -> int:
    """How many known headings a row has. In a row of numbers, a point called E is none."""
    cells = [cell for cell in row.cells[:MOST_COLUMNS] if cell]
    words = [cell for cell in cells if not is_number(cell)]
    count = sum(known(split_unit(cell)[0]) for cell in words)
    return count if count > len(cells) - len(words) else 0


@lru_cache(8)  # an edit of a plan changes only one of its two tables
def _header_separator(contents: str, known: Callable[[str], bool]) -> str:
    """The separator that shows the most known headings, or "" if the numbers' own does as well."""

    def headings(separator: str) -> int:
        rows = text_rows(contents, separator)[0][:_HEADER_WITHIN]
        return max((_recognised(row, known) for row in rows), default=0)

    best = max(["", *";\t|,"], key=headings)
    return " " if headings(best) < 2 and headings(" ") > headings(best) else best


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


def _arrange(rows: list[Row], known: Callable[[str], bool]) -> tuple[int | None, int, list[int]]:
    """The header's row if there is one, the body's first row, and the columns that hold numbers."""
    columns = _number_columns(rows[:500] + rows[500:][-500:])

    def numbers(row: Row) -> int:
        return sum(is_number(row.cell(k)) for k in columns)

    def could_be_header(row: Row) -> bool:
        filled = sum(bool(row.cell(k)) for k in columns)
        fits = not row.comment or _width(row) in (width, width - 1) or recognised(row) > 1
        return not any(map(is_number, row.cells)) and 2 * filled > len(columns) and fits and not _is_units(row)

    recognised = partial(_recognised, known=known)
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
    return top, first if top is None else top + 1, columns


def _below(rows: list[Row], top: int | None, first: int, columns: list[int], notes: list[str], separator: str) -> Table:
    """The table with its header in row `top` and its body from row `first`. A sparse one has no number `columns`."""
    word, heading_row = "line" if separator else "row", None if top is None else rows[top]
    body = lined_up(heading_row, rows[first:]) if heading_row else rows[first:]
    header, units = _headings(heading_row, rows[top - 1] if top else None) if heading_row else ([], [])
    reasons = {}
    if heading_row and body and _is_units(body[0]):
        given = [cell.strip("[]() -") for cell in body[0].cells]
        if separator == " " and len(given) < len(header):
            if not body[1:] or len(given) != len(header) - 1 or header[0].lower() in ("x", "y"):
                raise StudyError(
                    "cannot tell which unit is whose. Write - where there is none.", f"line {body[0].line}"
                )
            given.insert(0, "")  # names have none
        stated = {k: symbol_of(cell) or cell for k, cell in enumerate(given[: len(units)]) if cell}
        units, body = [stated.get(k, symbol) for k, symbol in enumerate(units)], body[1:]
        reasons = dict.fromkeys(stated, "from the row of units")

    kept, left_out, doubtful = sift(body, heading_row, columns)

    def shown(row: Row) -> str:
        return f"{word} {row.line} ({quoted(row.text)})"

    if said := [shown(left.row) for left in left_out if left.doubtful]:
        notes.append(f"Left out as remarks or totals: {first_few(said, 5)}.")
    if doubtful:
        notes.append(f"The last row is the sum or the mean of those above it, but was kept: {shown(doubtful)}.")
    if not kept:
        raise StudyError("the table has no rows of numbers.")

    width = max(map(_width, kept))
    if heading_row:
        for row in kept:
            if any(map(is_number, row.cells[len(header) :])):
                raise StudyError(
                    f"there are {_width(row)} cells, but the header in {word} {heading_row.line} has {len(header)}. Is "
                    "a heading missing, or does a cell hold the separator, as a decimal comma or a blank in a name?",
                    f"{word} {row.line}",
                )
        width = max(width, _width(heading_row))

    def padded(cells: Sequence[str]) -> tuple[str, ...]:
        return (*cells[:width], *[""] * (width - len(cells)))

    kept = [Row(row.line, padded(row.cells)) for row in kept]
    marks, guess = Marks.guessed(list(zip(*(row.cells for row in kept), strict=True)), separator)
    titles = [LeftOut(row, TITLE) for row in rows[: first if top is None else top]]
    notes += [guess] if guess else []
    return Table(
        padded(header), padded(units), tuple(kept), tuple(notes), word, (*titles, *left_out), marks, separator, reasons
    )


def _is_units(row: Row) -> bool:
    cells = row.filled
    units = [cell for cell in cells if symbol_of(cell) or (cell[0] + cell[-1]) in ("[]", "()")]
    return 2 * len(units) >= sum(cell != "-" for cell in cells) and not any(map(is_number, cells))


def _headings(row: Row, above: Row | None) -> tuple[list[str], list[str]]:
    """The headings and their units. Group names in the row above lend their units, and tell x, y, x, y apart."""
    headings, units = map(list, zip(*map(split_unit, row.cells), strict=True))
    if above is None or sum(map(bool, above.cells)) < 2 or above.spans:
        return headings, units
    group, repeated = ("", ""), {cell for cell, count in Counter(row.cells).items() if count > 1}
    for index, cell in enumerate(row.cells):
        group = split_unit(above.cells[index]) if any(above.cells[index : index + 1]) else group
        if cell in repeated and cell:
            headings[index] = f"{group[0]} {headings[index]}".strip()
        if not above.comment and 2 < len(above.cells) <= len(row.cells) and symbol_of(group[1]):
            units[index] = units[index] or group[1]
    return headings, units
