"""How a study's tables were read, in words."""

from collections.abc import Mapping
from typing import Any

from ..core.mistakes import first_few, quoted
from .findings import Findings


def accounts_of(result: Findings) -> list[Mapping[str, Any]]:
    return result.analysis.details.parts.get("account", [])


HEADER = ["column", "taken as", "unit", "why"]


def title(account: Mapping[str, Any]) -> str:
    return f"Read from {account['file']}: {account['rows']:,} row{'s' * (account['rows'] != 1)}"


def column_rows(account: Mapping[str, Any]) -> list[list[str]]:
    """A row under HEADER for each of the file's columns."""
    return [
        [own["heading"][:40] or str(own["column"]), ", ".join(own["roles"]) or "not used", own["unit"], own["why"]]
        for own in account["columns"]
    ]


def left_out_line(account: Mapping[str, Any], most: int = 8) -> str:
    rows = [f"line {own['line']}, {own['why']} ({quoted(own['text'])})" for own in account["left_out"][:most]]
    total = max(account["rows_left_out"], len(rows))
    return f"Left out: {first_few(rows, most, '; ', total)}." if rows else ""
