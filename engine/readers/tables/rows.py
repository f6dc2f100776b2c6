"""Which rows of a table are no data: remarks, comments, totals, and a header that comes again."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from ...core.mistakes import StudyError
from .cells import Row
from .numbers import Marks, is_number

TITLE, COMMENT, REPEATED, REMARK, TOTAL = "above the table", "a comment", "the header again", "a remark", "a total"

_TOTAL = r"(grand )?(totals?|sum|summe|gesamt(summe)?|mean|average|mittel(wert)?|rmse?|σ|∑)"
_TOTALS = re.compile(rf"{_TOTAL}\s*[:=]?", re.IGNORECASE)
# These could name a point, so they count only at the foot of a table.
_STATISTICS = re.compile(
    rf"({_TOTAL}|centroid|schwerpunkt|durchschnitt|somme|moyenne|suma|avg|median|min(imum)?|max(imum)?|st(an)?d(ard)?"
    r"\.? ?(dev|abw)\w*|count|anzahl|number of|misclosure|widerspruch|std|stabw|ø|⌀)\.?"
    r"([ :=(][^\d]*((of|von|n ?=) ?\d+[^\d]*)?)?",
    re.IGNORECASE,
)


class LeftOut(NamedTuple):
    row: Row
    why: str
    doubtful: bool = False  # it might have been data, so a warning must name it


def sift(body: list[Row], header: Row | None, columns: list[int]) -> tuple[list[Row], list[LeftOut], Row | None]:
    """The rows of data, the others, and a last row that was kept although it may be a total.

    `columns` are those that hold numbers. A sparse table has none.
    """
    kept, left_out = [], []
    for row in body:
        if header and row.cells == header.cells:
            left_out.append(LeftOut(row, REPEATED))
        elif row.comment:
            cells = [row.cells[k] for k in columns if k < len(row.cells)] if columns else row.cells
            left_out.append(LeftOut(row, COMMENT, 2 * sum(map(is_number, cells)) > len(columns)))
        elif _TOTALS.fullmatch(row.filled[0]):
            left_out.append(LeftOut(row, TOTAL, True))
        elif _is_remark(row, len(columns)):
            left_out.append(LeftOut(row, REMARK, True))
        else:
            kept.append(row)
    # A foot has a few rows, and any of them may show where it starts.
    for start in range(max(len(kept) - 8, 1), len(kept)):
        if all(_is_foot(kept[:start], row, columns) for row in kept[start:]):
            left_out += [LeftOut(row, TOTAL, True) for row in kept[start:]]
            del kept[start:]
            break
    doubtful = kept[-1] if kept and _sums_up(kept[:-1], kept[-1], columns) else None
    return kept, sorted(left_out), doubtful


def _is_remark(row: Row, number_columns: int) -> bool:
    filled = row.filled
    # A lone word may be a point that has lost its numbers, which the warning then shows.
    few = len(filled) == 1 or 2 * len(filled) <= number_columns
    return number_columns > 0 and few and not any(map(is_number, filled))


def _is_foot(above: list[Row], row: Row, columns: list[int]) -> bool:
    filled = row.filled
    words = " ".join(cell for cell in filled if not is_number(cell))
    if filled[0].endswith((":", "=")) or re.match(r"(?i)n ?=", filled[0]):
        return not above[-1].cells[0].endswith((":", "="))
    if not columns:
        return bool(re.fullmatch(rf"(?i)({_TOTAL}|misclosure|widerspruch|number of)\b[^\d]*", filled[0]))
    if not is_number(filled[0]) and _STATISTICS.fullmatch(words):
        return True
    gap = row.line > above[-1].line + 1 and (len(above) < 2 or above[-1].line == above[-2].line + 1)
    if gap and len(words.split()) > 2 and 2 * sum(is_number(row.cell(k)) for k in columns) <= len(columns):
        return True
    label, others = row.cell(0), [other.cell(0) for other in above[-50:]]
    unlike = all(others) and (not label or (label.isalpha() and not any(other.isalpha() for other in others)))
    return (gap or unlike) and _sums_up(above, row, columns)


def _sums_up(above: Sequence[Row], row: Row, columns: list[int]) -> bool:
    """Whether each number of `row` is the sum of its column, or each is the mean, to the digits that it shows."""
    filled = [k for k in columns if is_number(row.cell(k))]
    if len(above) < 3 or len(filled) < 2:
        return False
    marks = Marks.of(cell for other in (*above[:100], row) for cell in other.cells)
    divisors = {1, len(above)}
    for k in filled:
        try:
            numbers = [marks.quantity(other.cell(k))[0] for other in above]
            given = marks.quantity(row.cells[k])[0]
        except StudyError:
            return False
        decimals = re.search(r"[.,](\d+)\D*$", row.cells[k])
        slack = 0.51 * 10.0 ** -len(decimals[1]) if decimals else 0.0
        divisors = {n for n in divisors if abs(sum(numbers) / n - given) <= slack + 1e-12 * abs(given)}
        if not divisors:
            return False
    return True
