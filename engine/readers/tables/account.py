"""The account of a table: what each column was taken for, in which unit and why, and which rows were left out."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from ...core.mistakes import StudyError, table, text, whole_number
from .rows import LeftOut
from .table import Table

MOST_LEFT_OUT = 50  # rows that are listed one by one


class Use(NamedTuple):
    roles: tuple[str, ...] = ()  # none if the column is not used
    unit: str = ""
    why: str = ""  # empty where the heading says it all


def account_of(name: str, read: Table, uses: Mapping[int, Use], more: Iterable[LeftOut] = ()) -> dict[str, Any]:
    """As plain values, for a study file and for JSON. `more` are rows of the table that its reader left out."""
    columns = []
    for k, heading in enumerate(read.header):
        roles, unit, why = uses.get(k, Use())
        if not roles and not why:
            why = "not understood" if read.cells(k) else "empty"
        if heading or why != "empty":
            columns.append({"column": k + 1, "heading": heading, "roles": list(roles), "unit": unit, "why": why})
    left_out = sorted([*read.left_out, *more])
    return {
        "file": name,
        "rows": len(read.rows) + len(read.left_out) - len(left_out),
        "columns": columns,
        "rows_left_out": len(left_out),
        "left_out": [
            {"line": row.line, "text": " ".join(filter(None, row.cells))[:80], "why": why}
            for row, why, _ in left_out[:MOST_LEFT_OUT]
        ],
    }


def stored_account(given: object) -> list[dict[str, Any]]:
    """The accounts that a study holds, once they are known to have the shape that `account_of` gives."""
    return _checked(given, [_SHAPE])


_SHAPE = {"file": "", "rows": 0, "rows_left_out": 0, "left_out": [{"line": 0, "text": "", "why": ""}]} | {
    "columns": [{"column": 0, "heading": "", "roles": [""], "unit": "", "why": ""}]
}


def _checked(given: object, shape: object) -> Any:
    if isinstance(shape, dict):
        return {key: _checked(table(given, shape).get(key, type(own)()), own) for key, own in shape.items()}
    if isinstance(shape, list):
        if not isinstance(given, list):
            raise StudyError("expected a list.")
        return [_checked(entry, shape[0]) for entry in given]
    return text(given) if isinstance(shape, str) else whole_number(given, 0, 10**9)
