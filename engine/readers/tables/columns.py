"""Which column of a table holds what. A fit and a network each add their own guesses."""

from collections.abc import Collection, Mapping

from ...core.mistakes import StudyError, at, suggestion
from .headings import Heading
from .table import CHOSEN, Table

BY_POSITION = "by its position"


class Assignment:
    """`roles` gives the table's column for each role. The user's `chosen` ones are a heading, a number or ""."""

    def __init__(self, table: Table, headings: list[Heading], chosen: Mapping[str, object]) -> None:
        self.table, self.headings, self.chosen = table, headings, chosen
        self.roles: dict[str, int] = {}
        self.notes: list[str] = []
        self.reasons: dict[int, str] = {}  # for a column's role, where its heading does not give it

    def given(self, known: Collection[str], whole: str) -> dict[str, int]:
        """The columns that the user has chosen among the `known` roles of the `whole`."""
        columns = {}
        for role, column in self.chosen.items():
            with at(f"columns.{role}"):
                if role not in known:
                    raise StudyError(f"{whole} has no such column.{suggestion(role, known)}")
                if str(column).strip():
                    columns[role] = self.table.find(column)
        return columns

    def overrule(self, given: Mapping[str, int]) -> None:
        """The user's columns replace the guesses for those roles, and for those columns."""
        guessed = {role: k for role, k in self.roles.items() if k not in given.values() and role not in self.chosen}
        self.roles = guessed | dict(given)
        self.reasons |= dict.fromkeys(given.values(), CHOSEN)

    def label(self, role: str) -> str:
        """How the user can name the role's column: by its heading, or by its number if that is not unique."""
        return self.table.key(self.roles[role])
