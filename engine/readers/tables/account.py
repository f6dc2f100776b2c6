"""The account of a table: what each column was taken for, in which unit and why, and which rows were left out."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple, get_args, get_origin, is_typeddict

from ...core.accounts import Account, ColumnAccount, RowAccount
from ...core.mistakes import StudyError, table, text, whole_number
from .rows import LeftOut
from .table import Table

MOST_LEFT_OUT = 50  # rows that are listed one by one


class Use(NamedTuple):
    roles: tuple[str, ...] = ()  # none if the column is not used
    unit: str = ""
    why: str = ""  # empty where the heading says it all


def account_of(name: str, read: Table, uses: Mapping[int, Use], more: Iterable[LeftOut] = ()) -> Account:
    """`more` are rows of the table that its reader left out."""
    columns = []
    for k, heading in enumerate(read.header):
        roles, unit, why = uses.get(k, Use())
        if not roles and not why:
            why = "not understood" if read.cells(k) else "empty"
        if heading or why != "empty":
            columns.append(ColumnAccount(column=k + 1, heading=heading, roles=list(roles), unit=unit, why=why))
    left_out = sorted([*read.left_out, *more])
    rows = len(read.rows) + len(read.left_out) - len(left_out)
    first = [RowAccount(line=row.line, text=row.text[:80], why=why) for row, why, _ in left_out[:MOST_LEFT_OUT]]
    return Account(file=name, rows=rows, columns=columns, rows_left_out=len(left_out), left_out=first)


def stored_account(given: object) -> object:
    """The accounts that a study holds, checked against `Account`. What they lack is empty."""
    return _checked(given, list[Account])


def _checked(given: object, shape: type) -> object:
    if is_typeddict(shape):
        fields = shape.__annotations__
        entries = table(given, fields)
        return {key: _checked(entries.get(key, field()), field) for key, field in fields.items()}
    if get_origin(shape) is list:
        if not isinstance(given, list):
            raise StudyError("expected a list.")
        return [_checked(entry, *get_args(shape)) for entry in given]
    return text(given) if shape is str else whole_number(given, 0, 10**9)
