"""One column of a user's table, as the samples or the measured series of an input."""

import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import count, pairwise
from pathlib import PurePath
from typing import Any

from ..core.mistakes import StudyError, at, first_few, quoted, text
from ..quantities.units import Unit, describe, unit
from .study_tables import Tables
from .tables.account import Use, account_of
from .tables.cells import Row, is_workbook, text_rows, workbook_rows
from .tables.numbers import PLAIN, is_number
from .tables.rows import REMARK, LeftOut
from .tables.table import CHOSEN, Table, read_table
from .tables.vocabulary import symbol_of
from .text import decode

_MISSING = re.compile(r"(?i:[-+]?(nan|inf(inity)?)|n/a|null|#(n/a|nv|[\w/]+[!?]))|NA|None")


def _table(data: bytes, entry: Mapping[str, Any]) -> Table:
    sheet = text(entry["sheet"]) if "sheet" in entry else None
    if is_workbook(data):
        read, rows = read_table(data, lambda heading: False, sheet), workbook_rows(data, sheet)[0]
    else:
        contents, notes = decode(data)
        contents = re.sub(r'(?m)^""(?=\r?$)', "NaN", contents)  # how pandas writes it in a lone column
        if _has_decimal_commas(contents):
            contents = re.sub(r"(?m)(\S)[ \t]*\r?$", r"\1;", contents)
        read = read_table(contents, lambda heading: False)
        read, rows = replace(read, notes=(*notes, *read.notes)), text_rows(contents, read.separator)[0]
    return _with_top_checked(read, [row for row in rows if row.filled and row.line < read.rows[0].line])


def _with_top_checked(read: Table, above: list[Row]) -> Table:
    """Above the first number, a missing or damaged one would pass for a part of the heading."""
    if not above or any(map(is_number, above[-1].cells)):
        return read
    last, line = above[-1], read.rows[0].line - 1
    if _MISSING.fullmatch(last.filled[-1]):
        raise StudyError(f"{quoted(last.filled[-1])} is not a number.", read.place(last))
    is_empty = len(above) == 1 and last.line < line and not read.separator  # in a text, that is mere layout
    is_damaged = len(above) > 1 and not last.comment and re.search(r"\d[.,]\d+$", last.text)
    if len(read.header) == 1 and (is_empty or is_damaged):
        note = f"The numbers were read from {read.word} {line + 1} on. Check that none is missing above."
        return replace(read, notes=(*read.notes, note))
    return read


def _has_decimal_commas(contents: str) -> bool:
    """A spreadsheet saves one column without any separator, so only its lone heading shows what a comma is."""
    lines = [re.sub(r"(?<=\d) ?[^\W\d]{1,6}$", "", line) for line in map(str.strip, contents.splitlines()) if line]
    first = next((k for k, line in enumerate(lines) if PLAIN.fullmatch(line)), 0)
    body = [line for line in lines[first:] if "," in line]
    return first > 0 and "," not in lines[first - 1] and bool(body) and all(map(PLAIN.fullmatch, body))


def _check_remarks(read: Table, column: int, key: str) -> None:
    """A damaged or missing number passes for a remark where no other stands in its line."""
    for row in (left.row for left in read.left_out if left.why == REMARK):
        cell, is_within = row.cell(column), read.rows[0].line < row.line < read.rows[-1].line
        is_epoch = is_within or re.match(r"[-+]?\d", row.text) or _MISSING.fullmatch(cell)
        if re.match(r"[-+]?\d", cell) or (key == "values" and is_epoch):
            cause = f"{quoted(cell)} is not a number." if cell else "the cell is empty, and each epoch needs a value."
            raise StudyError(cause, read.place(row))


def _gaps(read: Table) -> list[int]:
    """The empty lines between the numbers, unless all are spaced alike."""
    lines = [row.line for row in read.rows]
    taken = sorted([*lines, *(left.row.line for left in read.left_out if left.row.line > lines[0])])
    steps = [(after - before, before + 1) for before, after in pairwise(taken) if after <= lines[-1]]
    least = min((step for step, _ in steps), default=1)
    return [line for step, line in steps if step > least]


def _column(read: Table, entry: Mapping[str, Any]) -> int:
    if "column" in entry:
        return read.find(entry["column"])
    numeric = [k for k in range(len(read.header)) if read.holds_numbers(k)]
    if len(numeric) != 1:
        labels, last = first_few([read.label(k) for k in numeric], 8), read.key((numeric or [0])[-1])
        cause = f'the table has {len(numeric)} columns of numbers: {labels}. Choose one, as in column = "{last}".'
        if read.separator == "," and read.header == ("", ""):
            cause += " If its comma is a decimal comma, write a heading above the numbers."
        raise StudyError(cause if numeric else "the table has no column of numbers.")
    return numeric[0]


def _units_beside(read: Table, column: int) -> dict[int, str]:
    """By line, from a column headed "unit", or where the blank before a unit was taken for a separator."""
    if column + 1 == len(read.header):
        return {}
    heading = read.header[column + 1].casefold()
    beside = {row.line: row.cells[column + 1] for row in read.rows}
    if heading in ("unit", "units", "einheit"):
        return beside
    with suppress(StudyError):
        if not heading and read.separator == " " and not read.holds_numbers(column + 1):
            for symbol in set(beside.values()):
                _unit(symbol)  # other words are remarks
            return beside
    return {}


def _unit(symbol: str) -> Unit:
    return unit(symbol_of(symbol) or symbol)


def read_column(name: str, data: bytes, key: str, entry: Mapping[str, Any]) -> Tables:
    """The entries that hold a file's numbers under `key`. `entry` may choose its `column`, `sheet` and `unit`.

    An empty cell is left out of samples. In a series it is refused, as the later epochs would move up.
    """
    return _entries(name, read := _table(data, entry), _column(read, entry), key, entry)


def read_columns(name: str, data: bytes, key: str, taken: Collection[str]) -> dict[str, Tables]:
    """An input for each column of numbers, named after its heading or its file, and unlike the names `taken`."""
    read, inputs = _table(data, {}), dict[str, Tables]()
    if read.separator == "," and read.header == ("", ""):
        _column(read, {})  # refuses, as the comma may be a decimal one
    for column in filter(read.holds_numbers, range(len(read.header))):
        word = re.sub(r"[\W²³]+", "_", read.header[column] or PurePath(name).stem)
        word = re.sub(r"^[\d_]+|_+$", "", word)[:40] or "x"
        free = (f"{word}_{k}" if k > 1 else word for k in count(1))
        inputs[next(one for one in free if one not in {*taken, *inputs})] = _entries(name, read, column, key, {})
    if not inputs:
        raise StudyError("the table has no column of numbers.")
    return inputs


def _entries(name: str, read: Table, column: int, key: str, entry: Mapping[str, Any]) -> Tables:
    _check_remarks(read, column, key)
    notes = list(read.notes)
    if key == "values" and (gaps := _gaps(read)):
        if len(read.header) == 1:
            raise StudyError("it is empty, and each epoch needs a value.", f"{read.word} {gaps[0]}")
        notes.append(f"Empty {read.word}s do not count as epochs: {first_few(list(map(str, gaps)), 8)}.")
    empty = [row for row in read.rows if not row.cells[column]]
    if empty and (key == "values" or len(empty) == len(read.rows)):
        raise StudyError("the cell is empty, and each epoch needs a value.", read.place(empty[0], column))
    if empty:
        notes.append(f"Empty cells were left out: {read.word} {first_few([str(row.line) for row in empty], 8)}.")
    cells = [(row, *read.quantity(row, column)) for row in read.rows if row.cells[column]]
    beside = _units_beside(read, column)
    cells = [(row, number, beside.get(row.line) or written) for row, number, written in cells]

    symbol, why = read.units[column] or cells[0][2], read.reasons.get(column, "")
    if "unit" in entry:
        if symbol and _unit(symbol) != _unit(text(entry["unit"])):
            raise StudyError(f"the column is in {symbol}, but the input's unit is {quoted(entry['unit'])}.")
        symbol, why = text(entry["unit"]), CHOSEN
    elif not symbol and len(above := read.units_above(of_sigmas=False)) == 1:
        symbol, why = above[0], "from the title"
    with at(f"column {read.label(column)}"):
        like = _unit(symbol)
    numbers = []
    for row, number, written in cells:
        if written not in ("", symbol):
            if not (own := _unit(written)).measures_like(like):
                raise StudyError(f"{quoted(f'{number:g} {written}')} is not {describe(like)}.", read.place(row, column))
            number = like.express(number * own.factor + own.offset)
        numbers.append(number)

    uses = {k: Use(why="not chosen") for k in range(len(read.header)) if read.cells(k)}
    uses[column] = Use((key,), like.symbol, why)
    origin: Tables = {"account": [account_of(name, read, uses, [LeftOut(row, "empty") for row in empty])]}
    origin |= {"notes": [f"{name}: {note}" for note in notes]} if notes else {}
    return {key: numbers, **({"unit": like.symbol} if like.symbol else {}), "read_from": origin}
