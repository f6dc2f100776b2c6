"""How a study's tables were read, in words."""

from ..core.accounts import Account
from ..core.mistakes import first_few, quoted
from ..quantities.rounding import counted

HEADER = ["column", "taken as", "unit", "why"]


def title(account: Account) -> str:
    return f"Read from {account['file']}: {counted(account['rows'], 'row')}"


def column_rows(account: Account) -> list[list[str]]:
    """A row under HEADER for each of the file's columns."""
    rows = []
    for column in account["columns"]:
        heading = column["heading"][:40] or str(column["column"])
        rows.append([heading, ", ".join(column["roles"]) or "not used", column["unit"], column["why"]])
    return rows


def left_out_line(account: Account, most: int = 8) -> str:
    rows = [f"line {row['line']}, {row['why']} ({quoted(row['text'])})" for row in account["left_out"][:most]]
    total = max(account["rows_left_out"], len(rows))
    return f"Left out: {first_few(rows, most, '; ', total)}." if rows else ""
