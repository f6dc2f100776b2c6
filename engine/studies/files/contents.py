"""What a file holds, by its contents. A study keeps a file as an `Entry`: its name, its text, and how to read it."""

import base64
import binascii
import re
from contextlib import suppress
from itertools import combinations
from pathlib import PurePath
from typing import Literal, NamedTuple, TypeAlias

from ...core.mistakes import StudyError, at, choice, text
from ...readers.field.formats import is_field_file
from ...readers.network.dated_table import is_by_date
from ...readers.network.embedding import decoded, file_of
from ...readers.network.sheet import Sheet
from ...readers.network.workbooks import filled_sheets, rows_as_text
from ...readers.points.columns import PointColumns, assign
from ...readers.points.held_files import held_file
from ...readers.study_tables import Tables
from ...readers.tables.cells import Row, is_workbook, unseen_note
from ...readers.tables.columns import BY_POSITION
from ...readers.tables.table import Table, is_number
from ...readers.text import check_size

Entry: TypeAlias = Tables
Holds: TypeAlias = Literal["study", "network", "observations", "control", "pairs", "list", "dated", "curve"]
"""A study file; gama-local XML; a table of observations or a field file; points of which some are fixed; points in two
frames; points in one frame; coordinates by date; and any other table of numbers."""

_STUDY = re.compile(r"(?m)^\s*(?:(?:format|kind) *= *[\d\"']|\[+(?:inputs|outputs)[\].])")


class Piece(NamedTuple):
    """A file, or one sheet of a workbook."""

    holds: Holds
    entry: Entry


def _reads_as_study(name: str, contents: str) -> bool:
    return name.lower().endswith((".toml", ".toml.txt")) or bool(_STUDY.search(contents[:20_000]))


def is_study(name: str, data: bytes) -> bool:
    with at(name):
        return not is_workbook(data) and _reads_as_study(name, decoded(data)[0])


def _network_table(entry: Entry, key: str) -> Sheet | None:
    with suppress(StudyError):
        return Sheet(file_of({key: entry}, key), key)
    return None


def _is_whole(found: PointColumns) -> bool:
    return all(role in found.roles for role in found.columns.coordinates)


def _links_points(table: Table) -> bool:
    """Whether two columns hold much the same names, and repeat them, as stations and targets do."""
    columns = [table.cells(k) for k in range(min(len(table.header), 8))]
    names = [set(cells) for cells in columns if 1 < len(set(cells)) < len(cells) and not any(map(is_number, cells))]
    return any(2 * len(first & second) > min(len(first), len(second)) for first, second in combinations(names, 2))


def _names_sights(entry: Entry) -> bool:
    book = _network_table(entry | {"text": entry["text"][:20_000].rpartition("\n")[0]}, "observations")
    return bool(book and {"from", "to"} < book.columns.keys())


def holds(entry: Entry) -> Holds:
    """Refuses a file that is none of these."""
    if is_field_file(entry["name"], entry["text"]):
        return "observations"
    if entry["text"].lstrip().startswith("<"):
        return "network"
    if _reads_as_study(entry["name"], entry["text"]):
        return "study"
    if is_by_date(entry) and not _names_sights(entry):
        return "dated"
    book, points = _network_table(entry, "observations"), _network_table(entry, "points")
    if book and ({"from", "to"} < book.columns.keys() or _links_points(book.table)):
        return "observations"
    roles = points.columns.keys() if points else set()
    is_control = "name" in roles and bool(roles & {"fix", "datum", "adj"})
    try:
        table = held_file(entry, "similarity").table
    except StudyError:
        if is_control:  # it may have no numbers at all
            return "control"
        raise
    both, one = assign(table, "similarity", {}), assign(table, "similarity", {}, one_frame=True)
    is_list = _is_whole(one) and "name" in one.roles
    if _is_whole(both) and not (BY_POSITION in both.reasons.values() and is_list and "name" not in both.roles):
        return "pairs"
    if is_control or ("name" in roles and "z" in roles and not roles & {"x", "east"} and len(table.header) < 4):
        return "control"
    return "list" if is_list or ("name" in roles and roles & {"latitude", "ecef_x"}) else "curve"


def _sheet_entry(name: str, rows: list[Row]) -> Entry:
    entry = {"name": name, "text": rows_as_text(rows)}
    return entry | ({"notes": notes} if (notes := unseen_note(rows)) else {})


def _entries(name: str, data: bytes) -> list[Entry]:
    check_size(data)
    if not is_workbook(data):
        contents, notes = decoded(data)
        if not contents.strip():
            raise StudyError("the file is empty.")
        return [{"name": name, "text": contents} | ({"notes": notes} if notes else {})]
    if not (sheets := filled_sheets(data)):
        raise StudyError("the workbook is empty.")
    if len(sheets) == 1:
        return [_sheet_entry(name, *sheets.values())]
    workbook = base64.b64encode(data).decode()
    return [_sheet_entry(name, rows) | {"sheet": sheet, "workbook": workbook} for sheet, rows in sheets.items()]


def pieces_of(name: str, data: bytes) -> list[Piece]:
    """One piece, or one for each sheet that holds data."""
    name = PurePath(name).name
    with at(name):
        entries = _entries(name, data)
    pieces, mistakes = [], []
    for entry in entries:
        try:
            pieces.append(Piece(holds(entry), entry))
        except StudyError as mistake:
            mistakes.append(mistake)
    if not pieces:
        raise mistakes[0]
    return pieces


def _workbook(entry: Entry) -> dict[str, list[Row]]:
    with at(entry["name"]):
        try:
            return filled_sheets(base64.b64decode(text(entry["workbook"])))
        except binascii.Error:
            raise StudyError("the study's copy of this workbook is damaged.") from None


def sheet_names(entry: Entry) -> list[str]:
    return list(_workbook(entry)) if "workbook" in entry else []


def with_sheet(entry: Entry, sheet: str) -> Entry:
    sheets = _workbook(entry)
    rows = sheets[choice(sheet, sheets, "sheet")]
    return _sheet_entry(entry["name"], rows) | {"sheet": sheet, "workbook": entry["workbook"]}


def called(entry: Entry) -> str:
    return f"{entry['name']} ({entry['sheet']})" if "sheet" in entry else entry["name"]


def is_mended(old: Entry, new: Entry) -> bool:
    """Whether two tables have one name, or most of their numbers in common."""
    before, after = ({*re.findall(r"\d+\.\d+|\d{3,}", one["text"].replace(",", " ,"))} for one in (old, new))
    return called(old) == called(new) or 3 * len(before & after) > 2 * max(len(before), len(after))


def in_time(first: Entry, second: Entry) -> bool | None:
    """Whether the files' names put them in this order, by a count or a date that starts with its year. None if not."""
    numbers = [list(map(int, re.findall(r"\d{1,12}", called(entry)))) for entry in (first, second)]
    if len(numbers[0]) != len(numbers[1]) or numbers[0] == numbers[1]:
        return None
    differences = sum(a != b for a, b in zip(*numbers, strict=True))
    return numbers[0] < numbers[1] if differences == 1 or min(numbers)[0] > 1900 else None
