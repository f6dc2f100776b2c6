"""From a text or an Excel workbook to rows of cells, before anything is known about a header."""

import csv
import io
import re
import unicodedata
import warnings
import zipfile
from collections import Counter
from collections.abc import Collection
from itertools import pairwise
from typing import Any, NamedTuple

from ...core.mistakes import StudyError, first_few, quoted, suggestion
from .numbers import PLAIN, is_number
from .vocabulary import symbol_of

MOST_UNPACKED = 200_000_000  # bytes
MOST_ROWS = 200_000
MOST_COLUMNS = 500

_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"
_SAMPLE = 300  # lines that decide the separator
_WORD = re.compile(
    r'"[^"]*"|\[[^\]]{0,20}\]|\([^)\d]{0,20}\)(?!\S)|\S+(?:\s{1,2}(?:\[[^\]]{0,20}\]|\([^)\d]{0,20}\)))?'
)  # "x [m]" is one word
_WIDE = re.compile(r"\S+(?: \S+)*")  # words that stand apart by more than one blank
_WITH_UNIT = re.compile(r"[-+]?\d[\d.,]* ?([mck]?m|ft|m?gon|cc|deg|arcsec|m?rad)( ?\+ ?\d[\d.,]* ?ppm)?")
_FENCE = re.compile(r"\s*(```\w*|[-=+|:\s]*[-=]{3}[-=+|:\s]*)")  # a code fence, or a rule under the header
_COMMENT = re.compile(r"\s*(#(?![A-Z/0]{3,}[!?]|N/A)|//|%|!)\s*")  # but not a spreadsheet's #REF!
_OPENING, _CLOSING = re.compile(r'(^|[,;\t])"([^"]|"")*+$'), re.compile(r'([^"]|"")*+"(?=[,;\t]|$)')
_FORMAT = re.compile(r'[#0.,]+[\\ ]*"([^"]{1,20})"')  # a number format that shows a unit, as 0.0" mm"
_HIDDEN = re.compile(rb'<(?:\w+:)?row\b(?=[^>]*\bhidden="(?:1|true)")[^>]*\br="(\d+)"')
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\ufeff\x1a"))


class Row(NamedTuple):
    line: int  # counted from 1, as an editor or a spreadsheet does
    cells: tuple[str, ...]
    comment: bool = False
    spans: tuple[tuple[int, int], ...] = ()  # where its cells start and end, if blanks separate them
    unseen: bool = False  # hidden or struck through in a workbook

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    @property
    def text(self) -> str:
        return " ".join(self.filled)

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


def _cut(line: str, separator: str) -> list[str]:
    if separator == " ":
        return [word.strip('"') for word in _WORD.findall(line)]
    if '"' not in line:
        return [cell.strip() for cell in line.split(separator)]
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
    except csv.Error:
        return [line]


def _worth(cell: str) -> int:
    """The numbers that a cell holds properly, or −1 if it has digits in any other way."""
    if PLAIN.fullmatch(cell) or _WITH_UNIT.fullmatch(cell):
        return 1 + cell.endswith("ppm")
    return -any(map(str.isdigit, cell))


def _separator(lines: list[str]) -> str:
    """The separator of the lines that hold digits. A space stands for any run of blanks."""
    lines = [re.sub(r'"[^"]*"', "0", line) for line in lines if any(map(str.isdigit, line))]
    # The lines at the end are more surely data than those at the top.
    lines = lines[-_SAMPLE:]

    def score(separator: str) -> int:
        return sum(_worth(cell) for line in lines for cell in _cut(line, separator))

    def is_ragged(separator: str) -> bool:
        return len({len(_cut(line, separator)) for line in lines[len(lines) // 2 :]}) > 1

    for separator in ";|\t":
        holders = [line for line in lines if separator in line.strip()]
        cells = [cell for line in holders for cell in _cut(line, separator)]
        numbers = sum(is_number(cell) or bool(_WITH_UNIT.fullmatch(cell)) for cell in cells)
        if 3 * len(holders) < len(lines) or numbers < max(len(holders), 1):
            continue
        if separator != "\t":
            return separator
        # Tabs may only line up columns that blanks or commas separate.
        parts = (cell for line in holders for cell in line.split("\t"))
        crowded = any(not is_number(cell) and sum(map(is_number, cell.split())) > 1 for cell in parts)
        if not ((crowded or is_ragged("\t")) and not is_ragged(" ")) and score("\t") >= score(","):
            return separator
    return max(", ", key=score)


def _records(text: str) -> list[tuple[int, str]]:
    """The numbered lines. A quoted cell may run over a few of them, as a wrapped spreadsheet heading does."""
    lines = re.split(r"\r\n|\r|\n", unicodedata.normalize("NFC", text).translate(_INVISIBLE))
    if len(lines) > 2 * MOST_ROWS:
        raise StudyError(f"a table may have at most {MOST_ROWS:,} rows.")
    records, index = [], 0
    while index < len(lines):
        last, rest = index, lines[index]
        while rest.count('"') % 2 and _OPENING.search(rest):
            ends = (
                (k, _CLOSING.match(lines[k])) for k in range(last + 1, min(last + 5, len(lines))) if '"' in lines[k]
            )
            end, closing = next(ends, (last, None))
            if not closing:
                break
            last, rest = end, lines[end][closing.end() :]
        line = " ".join(lines[index : last + 1])
        if line.strip() and not _FENCE.fullmatch(line[:1000]):
            records.append((index + 1, line))
        index = last + 1
    return records


def text_rows(text: str, separator: str = "", names: Collection[str] = ()) -> tuple[list[Row], str]:
    """The rows and their separator. A line that starts with one of the points' `names`, such as #3, is no comment."""
    records = _records(text)
    declared = re.fullmatch(r'"?sep=(.)"?[,;\t]*', records[0][1].strip(" "), re.IGNORECASE) if records else None
    if declared:
        records = records[1:]
    marks = [_COMMENT.match(line) for _, line in records]
    marks = [mark if mark and re.split(r"[\s,;|]", mark.string.strip())[0] not in names else None for mark in marks]
    plain = [line for (_, line), mark in zip(records, marks, strict=True) if not mark]
    if not any(letter.isdigit() for line in plain[1:] for letter in line) and sum(map(bool, marks)) > len(plain):
        marks, plain = [None] * len(records), [line for _, line in records]  # the points are named #1, #2, …
    separator = declared[1] if declared else separator or _separator([line[:5000] for line in plain])
    rows = [
        Row(number, tuple(_cut(line[mark.end() :] if mark else line, separator)), bool(mark))
        for (number, line), mark in zip(records, marks, strict=True)
    ]
    if separator == " " and rows:
        width = Counter(len(row.cells) for row in rows).most_common(1)[0][0]
        rows = [_with_spans(row, line, width) for row, (_, line) in zip(rows, records, strict=True)]
    return (_without_tab_runs(rows) if separator == "\t" else rows), separator


def _with_spans(row: Row, line: str, width: int) -> Row:
    if row.comment or not ("  " in line or "\t" in line):
        return row
    line = line.replace("\t", " \t").expandtabs()
    words = list(_WORD.finditer(line))
    # Headings of several words stand apart by more than one blank.
    wide = list(_WIDE.finditer(line))
    if len(words) > width == len(wide) or (len(wide) > 2 and not any(is_number(word[0]) for word in words)):
        words = wide if len(words) != width else words
    return row._replace(cells=tuple(word[0].strip('"') for word in words), spans=tuple(w.span() for w in words))


def _without_tab_runs(rows: list[Row]) -> list[Row]:
    """Where tabs only line the columns up, a run of them is one separator. A spreadsheet's rows are equally long."""
    filled = [tuple(filter(None, row.cells)) for row in rows]
    most = max((len(cells) for cells, row in zip(filled, rows, strict=True) if not row.comment), default=0)
    full = [row for cells, row in zip(filled, rows, strict=True) if len(cells) == most and not row.comment]
    lengths = {len("\t".join(row.cells).rstrip("\t").split("\t")) for row in full}
    if len(lengths) < 2 or len({len(row.cells) for row in full}) < 2 or 2 * len(full) < sum(len(c) > 1 for c in filled):
        return rows
    return [row._replace(cells=cells) for cells, row in zip(filled, rows, strict=True)]


def lined_up(header: Row, body: list[Row]) -> list[Row]:
    """Where blanks line the columns up, a row with gaps gets each of its cells under the heading that it stands by."""
    width = len(header.spans)
    if all(len(row.cells) >= width for row in body):
        return body
    full = [row.spans for row in (header, *body[:_SAMPLE]) if len(row.spans) == width]
    extents = [(min(spans[k][0] for spans in full), max(spans[k][1] for spans in full)) for k in range(width)]
    if any(left[1] > right[0] for left, right in pairwise(extents)):
        return body

    def placed(row: Row) -> Row:
        under = [[k for k, (a, b) in enumerate(extents) if a < end and start < b] for start, end in row.spans]
        columns = [places[0] for places in under if len(places) == 1]
        if not 0 < len(set(columns)) == len(row.cells) < width:
            return row
        cells = dict(zip(columns, row.cells, strict=True))
        return row._replace(cells=tuple(cells.get(k, "") for k in range(width)))

    return [placed(row) for row in body]


def _cell_text(cell: Any) -> str:
    if type(value := cell.value) not in (int, float):
        return "" if value is None else " ".join(str(value).split())
    text = repr(value).removesuffix(".0")
    text += "0" if re.fullmatch(r"-?\d{1,3}\.\d{3}", text) else ""  # never to be read as thousands
    shown = _FORMAT.fullmatch(cell.number_format)
    return f"{text} {symbol}" if shown and (symbol := symbol_of(shown[1])) else text


def _sheet_rows(page: Any, xml: bytes) -> list[Row]:
    """openpyxl's quick reader does not tell which rows are hidden, so they are looked up in the sheet's `xml`."""
    page.reset_dimensions()  # some programs write a wrong size, which would cut the table short
    hidden, rows = set(map(int, _HIDDEN.findall(xml))), []
    for line, cells in enumerate(page.iter_rows(max_row=MOST_ROWS + 1000), 1):
        if cells:
            unseen = line in hidden or any(cell.value is not None and cell.font.strike for cell in cells)
            rows.append(Row(line, tuple(map(_cell_text, cells)), unseen=unseen))
    return rows


def unseen_note(rows: list[Row]) -> list[str]:
    """A filter hides rows that still count, and so a row is not left out for its looks."""
    lines = [str(row.line) for row in rows if row.unseen and any(map(is_number, row.cells))]
    said = f"Hidden or struck through, but read all the same: row {first_few(lines, 8)}. Delete what is not to count."
    return [said] if lines else []


def is_workbook(data: bytes | str) -> bool:
    return isinstance(data, bytes) and data.startswith((b"PK\x03\x04", _OLD_WORKBOOK))


def sheets_of(data: bytes, hidden: str | None = None) -> dict[str, list[Row]]:
    """The rows of each visible sheet, and of the one named `hidden`."""
    if data.startswith(_OLD_WORKBOOK):
        raise StudyError("this is an old or password-protected Excel workbook. Save it as .xlsx or CSV.")
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings():
            if sum(entry.file_size for entry in archive.infolist()) > MOST_UNPACKED:
                raise StudyError(f"the workbook unpacks to more than {MOST_UNPACKED // 10**6} MB.")
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no numbers
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            pages = [page for page in book.worksheets if page.title == hidden or page.sheet_state == "visible"]
            sheets = {page.title: _sheet_rows(page, archive.read(page._worksheet_path)) for page in pages}
    except StudyError:
        raise
    except Exception as damage:  # openpyxl passes on whatever its zip and XML parsers raise
        raise StudyError("this is not an .xlsx workbook, or it is damaged. Save it again as .xlsx or CSV.") from damage
    return sheets


def workbook_rows(data: bytes, sheet: str | None) -> tuple[list[Row], list[str]]:
    """The rows of the named sheet, or else of the one with the most numbers, and a note if there was a choice."""
    sheets = sheets_of(data, sheet)
    if sheet is not None:
        if sheet not in sheets:
            raise StudyError(f"there is no sheet {quoted(sheet)}.{suggestion(sheet, sheets)}")
        return sheets[sheet], unseen_note(sheets[sheet])
    counts = {name: sum(is_number(cell) for row in rows for cell in row.cells) for name, rows in sheets.items()}
    filled = [name for name, count in counts.items() if count > 3]
    name = max(counts, key=lambda name: counts[name], default="")
    others = ", ".join(quoted(other) for other in filled if other != name)
    rows = sheets.get(name, [])
    return rows, ([f"Only the sheet {quoted(name)} was read, not {others}."] if others else []) + unseen_note(rows)
