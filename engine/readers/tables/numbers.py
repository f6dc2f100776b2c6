"""Numbers in table cells, with a decimal point or comma and with or without grouped digits."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import median

from ...core.mistakes import StudyError, quoted
from .vocabulary import symbol_of

PLAIN = re.compile(r"[+-]?(?:\d+(?:[.,]\d+)?|\d+\.|[.,]\d+)(?:[eEdD][+-]?\d{1,3})?", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,' ])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?", re.ASCII)
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}", re.ASCII)  # 1,234: a thousand and more, or one and a bit
_WITH_UNIT = re.compile(r"(.*[\d.])\s*([^\d\s.,]+(?: [a-zA-Z]+){0,2})")
_SIGNS = str.maketrans({"−": "-", "–": "-", "’": "'"})
_LONGEST = 80


def _split(cell: str) -> tuple[str, str] | None:
    """The digits and the unit of a cell that holds a number."""
    if len(cell) > _LONGEST:
        return None
    cell = cell.removeprefix("±").removeprefix("+/-").lstrip()
    if not cell.isascii():
        # NFKC would turn the footnote in 12² into a digit.
        if any(unicodedata.category(letter) == "No" for letter in cell):
            return None
        cell = unicodedata.normalize("NFKC", cell).translate(_SIGNS)
    if PLAIN.fullmatch(cell) or _GROUPED.fullmatch(cell):
        return cell, ""
    match = _WITH_UNIT.fullmatch(cell)
    if match and (PLAIN.fullmatch(match[1]) or _GROUPED.fullmatch(match[1])) and (symbol := symbol_of(match[2])):
        return match[1], symbol
    return None


def is_number(cell: str) -> bool:
    return _split(cell) is not None


@dataclass(frozen=True)
class Marks:
    """What a table's unambiguous numbers show of its decimal and grouping marks."""

    decimal: frozenset[str]
    grouping: frozenset[str]

    @classmethod
    def of(cls, cells: Iterable[str]) -> "Marks":
        decimal, grouping = set(), set()
        for cell in cells:
            found = _split(cell) if "." in cell or "," in cell else None
            if found is None or _EITHER.fullmatch(found[0]):
                continue
            grouped = _GROUPED.fullmatch(found[0])
            group = grouped[1] if grouped else ""
            decimal |= {mark for mark in ".," if mark in found[0] and mark != group}
            grouping |= {group} & {".", ","}
        return cls(frozenset(decimal), frozenset(grouping))

    @classmethod
    def guessed(cls, columns: Sequence[Sequence[str]], separator: str) -> tuple["Marks", str]:
        """The marks of a table, and a warning if nothing in it shows what numbers such as 1,234 or 1.000 mean."""
        marks = cls.of(cell for column in columns for cell in column)
        if marks.decimal or marks.grouping:
            return marks, ""
        said = ""
        for column in columns:
            digits = [found[0] for found in map(_split, column) if found]
            if not (either := [cell for cell in digits if _EITHER.fullmatch(cell)]):
                continue
            mark, word = (",", "comma") if "," in either[0] else (".", "point")
            start = f"The {word} in numbers such as {quoted(either[0])} was read as"
            whole = [abs(int(cell)) for cell in digits if cell.lstrip("+-").isdigit() and int(cell)]
            # Whole numbers in the same column tell the size: 500 goes with a thousand, and 2 with one.
            ratio = median(whole) / median(abs(float(cell.replace(",", "."))) for cell in either) if whole else 1.0
            if ratio > 32 and max(whole) < 1000 and (mark, separator) != (".", ","):
                return cls(frozenset(), frozenset(mark)), f"{start} separating thousands, like the sizes beside them."
            if mark == "," or ratio > 32 or separator == ";":
                said = said or f"{start} a decimal {word}, not as separating thousands."
        return marks, said

    def quantity(self, cell: str) -> tuple[float, str]:
        """The number in `cell`, and the unit written after it or ""."""
        found = _split(cell)
        if found is None:
            if re.search(r"\d ?(±|\+/-)", cell):
                raise StudyError(f"{quoted(cell)} holds a value and its sigma. Give the sigma a column of its own.")
            raise StudyError(f"{quoted(cell)} is not a number." if cell else "the cell is empty.")
        digits, unit = found
        if either := _EITHER.fullmatch(digits):
            digits = self._settle(digits, either[1])
        elif grouped := _GROUPED.fullmatch(digits):
            digits = digits.replace(grouped[1], "")
        number = float(digits.replace(",", ".").lower().replace("d", "e"))
        if not math.isfinite(number):
            raise StudyError(f"{quoted(cell)} is too large a number.")
        return number, unit

    def _settle(self, digits: str, mark: str) -> str:
        whole = digits.replace(mark, "")
        if mark in self.grouping and mark not in self.decimal:
            return whole
        if mark not in self.grouping and (mark in self.decimal or not self.decimal):
            return digits
        raise StudyError(
            f"{quoted(digits)} may mean {whole} or {digits.replace(',', '.')}0, because the table has both points "
            "and commas in its numbers. Use one decimal mark throughout, and no thousands separator."
        )
