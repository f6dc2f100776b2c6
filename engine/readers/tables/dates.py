"""Dates as people, spreadsheets and receivers write them. They come out as days; see core/dates.py."""

import re
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime, timedelta, timezone

from ...core.dates import YEAR, day_of, iso
from ...core.mistakes import StudyError, quoted
from .table import Row, Table
from .vocabulary import meanings, squeezed

DAY_FIRST, MONTH_FIRST = "DD/MM/YYYY", "MM/DD/YYYY"

_MONTHS = meanings(
    **{
        "1": "jan january januar janner janv janvier ene enero",
        "2": "feb february februar fevr fevrier febrero",
        "3": "mar march marz mrz maerz mars marzo",
        "4": "apr april avr avril abr abril",
        "5": "may mai mayo",
        "6": "jun june juni juin junio",
        "7": "jul july juli juil juillet julio",
        "8": "aug august aout ago agosto",
        "9": "sep sept september septembre septiembre",
        "10": "oct october okt oktober octobre octubre",
        "11": "nov november novembre noviembre",
        "12": "dec december dez dezember decembre dic diciembre",
    }
)
_TIME = re.compile(
    r"(?i)(?:[ T_]|, )+(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?([ap]m|uhr)? ?(z|utc|gmt|[-+]\d\d(?::?\d\d)?)?$"
)
_IN_NUMBERS = re.compile(r"(\d{4}|\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d?)\.?")
_WORD = re.compile(r"\d+|[^\W\d_]+")
_IN_NAME = re.compile(r"(?<!\d)((?:19|20)\d\d)([-_.]?)(\d\d)\2(\d\d)(?!\d)")
_LONGEST = 60


def _year(digits: str) -> int:
    return int(digits) if len(digits) > 2 else 1900 + int(digits) + 100 * (int(digits) < 70)


def _with_month_name(words: str) -> tuple[int, int, int] | None:
    """As 3 Jan 2022, Monday, January 3rd, 2022, 03-Jan-22 or 22JAN03. A month alone counts from its first day."""
    parts = _WORD.findall(words)
    months = [_MONTHS[word] for word in map(squeezed, parts) if word in _MONTHS]
    numbers = [part for part in parts if part.isdigit()]
    if len(months) != 1 or len(parts) > 5 or not numbers or numbers[2:] or (not numbers[1:] and len(numbers[0]) != 4):
        return None
    is_year_first = len(numbers[0]) == 4 or re.fullmatch(r"\d\d[A-Z]{3}\d\d", words)
    year, *day = numbers if is_year_first else numbers[::-1]
    return _year(year), int(months[-1]), int(day[0]) if day else 1


def _parsed(cell: str, month_first: bool) -> float | None:
    """None for what is no date in words, or in three numbers."""
    if len(cell) > _LONGEST:
        return None
    time = _TIME.search(cell)
    words = cell[: time.start()] if time else cell
    if numbers := _IN_NUMBERS.fullmatch(words):
        a, _, b, c = numbers.groups()
        year, month, day = (a, b, c) if len(a) == 4 else (c, a, b) if month_first else (c, b, a)
        found = (_year(year), int(month), int(day)) if len(year) > 1 else None
    else:
        found = _with_month_name(words)
    if not found or not 1600 <= found[0] <= 3000:
        return None
    hour, minute, second, half, zone = time.groups() if time else ("0", "0", "", "", "")
    hours = int(hour) % 12 + 12 * (half.lower() == "pm") if half and half.lower() != "uhr" else int(hour)
    ahead = re.fullmatch(r"([-+])(\d\d):?(\d\d)?", zone or "")
    offset = timedelta(minutes=int(f"{ahead[1]}1") * (60 * int(ahead[2]) + int(ahead[3] or 0)) if ahead else 0)
    with suppress(ValueError):
        moment = datetime(*found, hours, int(minute), tzinfo=timezone(offset) if offset else UTC)
        return day_of(moment) + float((second or "0").replace(",", ".")) / 86_400
    return None


def _of_number(cell: str, is_julian: bool) -> tuple[float, str] | None:
    """The day, and how the number was read."""
    if not re.fullmatch(r"\d{4,8}([.,]\d{1,12})?", cell):
        return None
    number = float(cell.replace(",", "."))
    if is_julian:
        return (number - 40_587, "") if number < 1e5 else None
    if 1600 <= number < 3000:
        start, end = (day_of(datetime(int(number) + k, 1, 1)) for k in (0, 1))
        return start + number % 1 * (end - start), "" if number % 1 else "Whole years were read as their 1 January."
    if 10_000 <= number < 80_000:
        return number - 25_569, "Its numbers were read as a spreadsheet's dates. If they are MJD, head the column so."
    day = _parsed(f"{cell[:4]}-{cell[4:6]}-{cell[6:]}", False) if len(cell) == 8 else None
    return None if day is None else (day, "")


def _shown_order(cells: list[str]) -> set[str]:
    """The orders that the cells allow, of those in which the day or the month comes first."""
    orders = {DAY_FIRST, MONTH_FIRST}
    for numbers in filter(None, map(_IN_NUMBERS.match, cells)):
        if len(numbers[1]) < 4 and max(int(numbers[1]), int(numbers[3])) > 12:
            return {DAY_FIRST if int(numbers[1]) > 12 else MONTH_FIRST}
    return orders


def read_date(given: object) -> float:
    """One date of a study file or a flag."""
    cell = " ".join(str(given).split())
    orders = {DAY_FIRST} if re.match(r"\d+\.", cell) else _shown_order([cell])
    days = {day for order in orders if (day := _parsed(cell, order == MONTH_FIRST)) is not None}
    if len(days) > 1:
        raise StudyError(f"{quoted(given)} does not show which is the day and which the month. Write it as 2027-04-10.")
    if not days and (number := _of_number(cell, False)) and not 10_000 <= float(cell.replace(",", ".")) < 80_000:
        return number[0]
    if not days:
        raise StudyError(f"{quoted(given)} is no date. Write it as 2027-04-10.")
    return days.pop()


def date_in_name(name: str) -> str:
    """The ISO date in a file's name, such as dam_20240506.gkf; empty unless there is just one."""
    found = {f"{year}-{month}-{day}" for year, _, month, day in _IN_NAME.findall(name)}
    dates = [date for date in found if _parsed(date, False) is not None]
    return dates[0] if len(dates) == 1 else ""


def is_date(cell: str) -> bool:
    """A bare number is none."""
    return any(_parsed(cell, order) is not None for order in (False, True))


def joined_dates(table: Table, parts: list[int]) -> Table:
    """The table with whole dates in the first of the columns for year, month and day."""

    def joined(row: Row) -> Row:
        cells = [row.cells[k] for k in parts]
        cells[0] = str(_year(cells[0])) if re.fullmatch("[0-9]{1,2}", cells[0]) else cells[0]
        date = "-".join(cells) if any(cells) else ""
        return Row(row.line, (*row.cells[: parts[0]], date, *row.cells[parts[0] + 1 :]))

    return replace(table, rows=tuple(map(joined, table.rows)))


def holds_dates(table: Table, column: int) -> bool:
    """Whether most of its first cells are dates, and not bare numbers."""
    cells = [row.cells[column] for row in table.rows[:50] if row.cells[column]]
    return 2 * sum(map(is_date, cells)) > len(cells)


def read_dates(table: Table, column: int, times: int | None = None) -> tuple[list[float | None], list[str]]:
    """Each row's day, or None where its cell is empty; and warnings. Another column may hold the `times` of day."""
    heading = f"{table.header[column]} {table.units[column]}"
    cells = [row.cells[column] for row in table.rows]
    if times is not None:  # a spreadsheet gives a date the time of midnight
        cells = [
            f"{cell.removesuffix(' 00:00:00')} {row.cells[times]}".strip() if cell else ""
            for cell, row in zip(cells, table.rows, strict=True)
        ]
    distinct, orders, notes = list(dict.fromkeys(filter(None, cells))), {DAY_FIRST, MONTH_FIRST}, dict[str, None]()
    if stated := re.search(r"(?i)\b(?:([dtj]+)[-./]m+|m+[-./][dtj]+)[-./][yja]{2,4}\b", heading):
        orders = {DAY_FIRST if stated[1] else MONTH_FIRST}
    month_first = (orders := orders if stated else _shown_order(distinct)) == {MONTH_FIRST}
    days: dict[str, float | None] = {"": None}

    def refused(cell: str, cause: str) -> StudyError:
        return StudyError(f"{quoted(cell)} {cause}", table.place(table.rows[cells.index(cell)], column))

    if len(distinct) > 2 and all(re.fullmatch(r"\d{4}[.,](0[1-9]|1[0-2])", cell) for cell in distinct):
        raise refused(distinct[0], "could be a year with its month, or a decimal year. Write it as 2027-04-10.")
    for cell in distinct:
        whole = f"{cell}-01" if re.fullmatch(r"\d{4}-\d\d", cell) else cell  # a month counts from its first day
        if (day := _parsed(whole, month_first)) is None:
            if not (number := _of_number(cell, "mjd" in heading.lower())):
                order = f", as the others have the {'month' if month_first else 'day'} first"
                raise refused(cell, f"is no date{order if _parsed(cell, not month_first) else ''}.")
            day, notes[number[1]] = number[0], None
        elif len(orders) > 1 and _parsed(whole, True) != day:
            if not re.match(r"\d+\.", cell):
                remedy = (
                    f"Give the column the unit {DAY_FIRST} or {MONTH_FIRST}, as in the heading 'date [{DAY_FIRST}]'."
                )
                raise refused(cell, f"could have the day or the month first, and no other date shows which. {remedy}")
            notes["No date shows whether the day or the month comes first. Written with points, the day was taken."] = (
                None
            )
        days[cell] = day
    return [days[cell] for cell in cells], [f"Column {table.label(column)}: {note}" for note in notes if note]


def in_years(table: Table, column: int) -> Table:
    """The table with a column of dates as the years since the first of them."""
    days, notes = read_dates(table, column)
    first = min(day for day in days if day is not None)
    # With an exponent, a number cannot be taken for one with thousands.
    cells = ["" if day is None else f"{(day - first) / YEAR:.16e}" for day in days]
    rows = (
        Row(r.line, (*r.cells[:column], cell, *r.cells[column + 1 :]))
        for r, cell in zip(table.rows, cells, strict=True)
    )
    counted = replace(table, rows=tuple(rows), notes=(*table.notes, *notes))
    return counted.with_units({column: "yr"}, f"dates, in years since {iso(first)}")
