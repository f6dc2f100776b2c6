"""The numbers of a table of points, once it is known which column holds what. Lengths come out in metres."""

import math
from typing import Any, NamedTuple

from ...core.mistakes import StudyError, at, quoted
from ..tables.account import Use
from ..tables.headings import root_of, unknown_unit
from ..tables.table import Row
from ..tables.vocabulary import SWITCHES, is_length, unit_or_bare
from .columns import PointColumns

_IDLE = {"result": "a result of an earlier fit", "remark": "a remark", "name": "further names"}


class Values(NamedTuple):
    columns: dict[str, list[Any]]  # NaN for an empty cell, where that is allowed
    units: dict[str, str]  # of each coordinate, after conversion
    written: dict[str, str]  # and before
    notes: list[str]
    uses: dict[int, Use]


def _factor(symbol: str, column: str) -> float:
    """From a number's unit to metres, or else to the unit of its coordinate's `column`."""
    symbol = symbol or column
    if is_length(symbol) and (is_length(column) or not column):
        return unit_or_bare(symbol).factor
    if symbol == column:
        return 1.0
    if unit_or_bare(symbol).symbol and unit_or_bare(symbol).measures_like(unit_or_bare(column)):
        return unit_or_bare(symbol).factor / unit_or_bare(column).factor
    measure = f"are in {column}" if column else "have none"
    raise StudyError(f"the unit {quoted(symbol)} does not fit the coordinates, which {measure}.")


class _Cells:
    def __init__(self, found: PointColumns, usual: str) -> None:
        self.found, self.table = found, found.table
        self.switches = [self._switch(row) for row in self.table.rows]
        self.notes: list[str] = []
        self.reasons = dict(self.table.reasons)
        self.stated = {column: self._written_unit(column) for column in found.roles.values()}
        for frame in (found.columns.source, found.columns.target):
            if frame and frame[0].startswith(("source", "target")):
                columns = [found.roles[role] for role in frame]
                self._lend(columns, [self.stated[k] for k in columns], "like the frame's other coordinates")
                self._lend(columns, self.table.units_above(of_sigmas=False), "as a line above the table says")
                sigmas = [found.roles[f"sigma_{role}"] for role in frame if f"sigma_{role}" in found.roles]
                self._lend(sigmas, self.table.units_above(of_sigmas=True), "as a line above the table says")
        self._lend([found.roles[role] for role in found.columns.source], [usual], "like the fit's source")
        self.written = {role: self.stated[found.roles[role]] for role in found.columns.coordinates}

    def _lend(self, columns: list[int], symbols: list[str], reason: str) -> None:
        """Give the columns that have no unit the one length among `symbols`."""
        lengths, bare = set(filter(is_length, symbols)), [k for k in dict.fromkeys(columns) if not self.stated[k]]
        if len(lengths) == 1 and bare:
            self.stated |= dict.fromkeys(bare, symbol := lengths.pop())
            self.reasons |= dict.fromkeys(bare, reason)
            if symbol != "m":
                labels = ", ".join(map(self.table.label, bare))
                self.notes.append(f"No unit in column {labels}: read in {symbol}, {reason}.")

    def _switch(self, row: Row) -> bool:
        if (column := self.found.roles.get("enable")) is None:
            return True
        if (word := row.cells[column].lower()) not in SWITCHES and word != "x":
            if not word and not all(row.cells[self.found.roles[role]] for role in self.found.columns.target):
                return True
            raise StudyError(f"expected 1 or 0, not {quoted(word)}.", self.table.place(row, column))
        return SWITCHES.get(word, True)

    def _written_unit(self, column: int) -> str:
        for row in self.table.rows[:50]:
            try:
                return self.table.units[column] or self.table.quantity(row, column)[1]
            except StudyError:
                continue
        return self.table.units[column]

    def numbers(self, role: str, owner: str | None, needed: list[bool], power: int = 1) -> list[float]:
        """A column, whose unit is that of the coordinate `owner` to a `power`."""
        table, column, values = self.table, self.found.roles[role], []
        factors: dict[str, float] = {}
        for row, on, is_needed in zip(table.rows, self.switches, needed, strict=True):
            if not row.cells[column] and not is_needed:
                values.append(math.nan)
                continue
            try:
                number, symbol = table.quantity(row, column)
                if symbol not in factors:
                    with at(table.place(row, column)):
                        factors[symbol] = self._factor(symbol or self.stated[column], owner, power)
                values.append(number * factors[symbol])
            except StudyError:
                if on:
                    raise
                values.append(math.nan)
        return values

    def _factor(self, symbol: str, owner: str | None, power: int) -> float:
        if owner is None:
            return 0.01 if symbol == "%" else _factor(symbol, "")
        return _factor(symbol if power == 1 else root_of(symbol), self.written[owner]) ** power

    def refuse(self, role: str, wrong: list[bool], cause: str) -> None:
        for row, on, is_wrong in zip(self.table.rows, self.switches, wrong, strict=True):
            if on and is_wrong:
                column = self.found.roles[role]
                raise StudyError(f"{quoted(row.cells[column])} {cause}.", self.table.place(row, column))

    def spreads(self, role: str, owner: str, needed: list[bool]) -> list[float]:
        """Sigmas or radii, from a column of those, or of weights or variances."""
        power = self.found.headings[self.found.roles[role]].power
        values = self.numbers(role, owner, needed, power)
        if power < 0:
            self.refuse(role, [value <= 0 for value in values], "is no weight: it must be above 0")
        self.refuse(role, [value < 0 for value in values], "must not be negative")
        if (times := self.found.headings[self.found.roles[role]].times) != 1 and role.startswith("sigma"):
            label = self.table.label(self.found.roles[role])
            self.notes.append(f"Column {label} was taken to hold {times:.3g}σ, and divided by {times:.3g}.")
            self.reasons[self.found.roles[role]] = f"divided by {times:.3g}"
            values = [value / times**power for value in values]
        return values if power == 1 else [v ** (1 / power) if v > 0 else 0.0 if v == 0 else math.nan for v in values]


def read_values(found: PointColumns, usual: str = "") -> Values:
    """Source coordinates without a unit are in the `usual` one."""
    found.check()
    cells, table, layout = _Cells(found, usual), found.table, found.columns
    columns: dict[str, list[Any]] = {}
    if "name" in found.roles:
        columns["name"] = [row.cells[found.roles["name"]] or table.place(row) for row in table.rows]
    # A point may lack a whole frame, but not a part of one.
    present: dict[str, list[bool]] = {}
    for frame in (layout.source, layout.target):
        filled = [any(row.cells[found.roles[role]] for role in frame) for row in table.rows]
        present |= dict.fromkeys(frame, filled)
        for role in frame:
            columns[role] = cells.numbers(role, role, filled)
    whole = [all(flags) for flags in zip(*present.values(), strict=True)]
    for kind in ("sigma", "radius"):
        for owner in layout.coordinates:
            if (role := f"{kind}_{owner}") in found.roles:
                columns[role] = cells.spreads(role, owner, whole)
    for role, pair in layout.correlations.items():
        if role in found.roles:
            first, second = (layout.coordinates[k] for k in pair)
            if found.headings[found.roles[role]].kind == "covariance":
                sigmas = [columns.get(f"sigma_{owner}", [0.0] * len(whole)) for owner in (first, second)]
                rows = zip(cells.numbers(role, first, whole, 2), *sigmas, strict=True)
                columns[role] = [cov / (a * b) if a * b else math.inf if abs(cov) > 0 else cov for cov, a, b in rows]
            else:
                columns[role] = cells.numbers(role, None, whole)
            cells.refuse(role, [abs(rho) > 1 for rho in columns[role]], "means a correlation beyond -1 to 1")
    if "enable" in found.roles:
        columns["enable"] = cells.switches

    units = {role: "m" if is_length(symbol) else symbol for role, symbol in cells.written.items()}
    for role in layout.coordinates:
        column = found.roles.get(f"sigma_{role}")
        if not units[role] and column is not None and is_length(cells.stated[column]):
            units[role] = "m"
    converted = dict.fromkeys(s for s in cells.written.values() if is_length(s) and unit_or_bare(s).factor != 1)
    notes = [f"Coordinates in {' and '.join(converted)} were converted to metres."] if converted else []
    for role in layout.coordinates:
        column = found.roles[role]
        if role[0] in "st" and not cells.written[role] and (word := unknown_unit(table.header[column])):
            notes.append(f"{quoted(word)} in a heading is no known unit, so its numbers were taken as they are.")
    notes += _bare_sigmas(cells)
    return Values(columns, units, cells.written, list(dict.fromkeys(cells.notes + notes)), _uses(cells, units))


def _bare_sigmas(cells: _Cells) -> list[str]:
    """A sigma without a unit is in its coordinate's, which needs saying if other sigmas are not."""
    roles = cells.found.roles
    sigmas = {
        roles[f"sigma_{role}"]: symbol or "m" for role, symbol in cells.written.items() if f"sigma_{role}" in roles
    }
    others = {cells.stated[k] for k in sigmas if is_length(cells.stated[k])}
    notes = []
    for k, symbol in sigmas.items():
        is_comparable = "source_x" in roles or (is_length(symbol) and symbol in cells.written.values())
        if not cells.stated[k] and others - {symbol} and is_comparable:
            read = f"was read in {symbol} like its coordinate, not in {min(others)}"
            notes.append(f"Column {cells.table.label(k)} has no unit, and {read}.")
    return notes


def _uses(cells: _Cells, units: dict[str, str]) -> dict[int, Use]:
    found = cells.found
    uses = {k: Use(why=_IDLE.get(heading.kind, "")) for k, heading in enumerate(found.headings) if cells.table.cells(k)}
    if found.second_names is not None:
        uses[found.second_names] = Use(("name",), why="of the second list")
    for role in (role for role in found.columns.known if role in found.roles):
        k = found.roles[role]
        kind, _, owner = role.partition("_")
        symbol = "" if role in ("name", "enable") else cells.stated[k]
        why = [found.reasons.get(k), cells.reasons.get(k)]
        if (written := found.headings[k].kind) in ("weight", "variance", "covariance") and role not in units:
            role = f"{written}_{owner}"
        elif kind in ("sigma", "radius") and not symbol:
            symbol = cells.written[owner] or units[owner]
            why.append("the unit of its coordinate")
        uses[k] = Use((*uses.get(k, Use()).roles, role), symbol, "; ".join(dict.fromkeys(filter(None, why))))
    return uses
