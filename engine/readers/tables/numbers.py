"""Numbers in table cells, with a decimal point or comma and with or without grouped digits."""

import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

from ...core.mistakes import StudyError, quoted

UNITS = frozenset(
    {
        "m",
        "mm",
        "cm",
        "dm",
        "km",
        "um",
        "µm",
        "μm",
        "ft",
        "usft",
        "ftus",
        "px",
        "pixel",
        "gon",
        "mgon",
        "cc",
        "deg",
        "°",
    }
    | {"rad", "mrad", "arcsec", "ppm", "%", "metre", "metres", "meter", "meters", "feet"}
)
"""Words that are taken for a unit after a number or in a row below the header."""

PLAIN = re.compile(r"[+-]?(?:\d+(?:[.,]\d+)?|\d+\.|[.,]\d+)(?:[eEdD][+-]?\d{1,3})?", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,' ])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?", re.ASCII)
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}", re.ASCII)  # 1,234: a thousand and more, or one and a bit
_WITH_UNIT = re.compile(r"(.*[\d.])\s*([^\d\s.,]+)")
_SIGNS = str.maketrans({"−": "-", "–": "-", "’": "'"})
_LONGEST = 80


def _split(cell: str) -> tuple[str, str] | None:
    """The digits and the unit of a cell that holds a number."""
    if len(cell) > _LONGEST:
        return None
    if not cell.isascii():
        # NFKC would turn the footnote in 12² into a digit.
        if any(unicodedata.category(letter) == "No" for letter in cell):
            return None
        cell = unicodedata.normalize("NFKC", cell).translate(_SIGNS)
    if PLAIN.fullmatch(cell) or _GROUPED.fullmatch(cell):
        return cell, ""
    match = _WITH_UNIT.fullmatch(cell)
    if match and match[2].lower() in UNITS and (PLAIN.fullmatch(match[1]) or _GROUPED.fullmatch(match[1])):
        return match[1], match[2]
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

    def is_guess(self, cell: str) -> bool:
        """Whether nothing in the table shows that the comma of a cell such as 1,234 is a decimal comma."""
        return not self.decimal and not self.grouping and "," in cell and bool(_EITHER.fullmatch(cell))

    def quantity(self, cell: str) -> tuple[float, str]:
        """The number in `cell`, and the unit written after it or ""."""
        found = _split(cell)
        if found is None:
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
