"""The numbers of a table of points, once it is known which column holds what. Lengths come out in metres."""

import math
from typing import Any, NamedTuple

from ...core.mistakes import StudyError, at, quoted
from ...quantities.units import BARE, Unit, unit
from ..tables.table import Row
from .columns import Assignment

_SPELLINGS = {"usft": "ftUS", "metres": "m", "meters": "m", "pixel": "px"}
_ON = {"1", "true", "yes", "y", "on", "x", "ja", "wahr", "1.0"}
_OFF = {"0", "false", "no", "n", "off", "nein", "falsch", "0.0"}


class Values(NamedTuple):
    columns: dict[str, list[Any]]  # NaN for an empty cell, where that is allowed
    units: dict[str, str]  # of each coordinate, after conversion
    notes: list[str]


def _unit(symbol: str) -> Unit:
    for spelling in (_SPELLINGS.get(symbol.lower(), symbol), symbol.lower()):
        try:
            return unit(spelling)
        except StudyError:
            continue
    return BARE


def _is_length(symbol: str) -> bool:
    return bool(symbol) and _unit(symbol).measures_like(unit("m"))


def _factor(symbol: str, column: str) -> float:
    """From a number's unit to metres, or else to the unit of its coordinate's `column`."""
    symbol = symbol or column
    if _is_length(symbol) and (_is_length(column) or not column):
        return _unit(symbol).factor
    if _SPELLINGS.get(symbol, symbol) == _SPELLINGS.get(column, column):
        return 1.0
    if _unit(symbol).symbol and _unit(symbol).measures_like(_unit(column)):
        return _unit(symbol).factor / _unit(column).factor
    measure = f"are in {column}" if column else "have none"
    raise StudyError(f"the unit {quoted(symbol)} does not fit the coordinates, which {measure}.")


class _Cells:
    def __init__(self, found: Assignment) -> None:
        self.found, self.table = found, found.table
        self.switches = [self._switch(row) for row in self.table.rows]
        self.written = {role: self._written_unit(found.roles[role]) for role in found.columns.coordinates}

    def _switch(self, row: Row) -> bool:
        if (column := self.found.roles.get("enable")) is None:
            return True
        if (word := row.cells[column].lower()) not in _ON | _OFF:
            if not word and not all(row.cells[self.found.roles[role]] for role in self.found.columns.target):
                return True
            raise StudyError(f"expected 1 or 0, not {quoted(word)}.", self.table.place(row, column))
        return word in _ON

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
                        factors[symbol] = self._factor(symbol, owner, power)
                values.append(number * factors[symbol])
            except StudyError:
                if on:
                    raise
                values.append(math.nan)
        return values

    def _factor(self, symbol: str, owner: str | None, power: int) -> float:
        if owner is None:
            return 0.01 if symbol == "%" else _factor(symbol, "")
        if power != 1:
            symbol = symbol.removeprefix("1/").removesuffix("²").removesuffix("^2").removesuffix("2")
        return _factor(symbol, self.written[owner]) ** power

    def refuse(self, role: str, wrong: list[bool], cause: str) -> None:
        for row, on, is_wrong in zip(self.table.rows, self.switches, wrong, strict=True):
            if on and is_wrong:
                column = self.found.roles[role]
                raise StudyError(f"{quoted(row.cells[column])} {cause}.", self.table.place(row, column))

    def spreads(self, role: str, owner: str, needed: list[bool]) -> list[float]:
        """Sigmas or radii, from a column of those, or of weights or variances."""
        kind = self.found.headings[self.found.roles[role]].kind
        power = {"weight": -2, "variance": 2}.get(kind, 1)
        values = self.numbers(role, owner, needed, power)
        if power < 0:
            self.refuse(role, [value <= 0 for value in values], "is no weight: it must be above 0")
        self.refuse(role, [value < 0 for value in values], "must not be negative")
        return values if power == 1 else [v ** (1 / power) if v > 0 else 0.0 if v == 0 else math.nan for v in values]


def read_values(found: Assignment) -> Values:
    found.check()
    cells, table, own = _Cells(found), found.table, found.columns
    columns: dict[str, list[Any]] = {}
    if "name" in found.roles:
        columns["name"] = [row.cells[found.roles["name"]] or table.place(row) for row in table.rows]
    # A point may lack a whole frame, but not a part of one.
    present: dict[str, list[bool]] = {}
    for frame in (own.source, own.target):
        filled = [any(row.cells[found.roles[role]] for role in frame) for row in table.rows]
        present |= dict.fromkeys(frame, filled)
        for role in frame:
            columns[role] = cells.numbers(role, role, filled)
    whole = [all(flags) for flags in zip(*present.values(), strict=True)]
    for kind in ("sigma", "radius"):
        for owner in own.coordinates:
            if (role := f"{kind}_{owner}") in found.roles:
                columns[role] = cells.spreads(role, owner, whole)
    for role, pair in own.correlations.items():
        if role in found.roles:
            first, second = (own.coordinates[k] for k in pair)
            if found.headings[found.roles[role]].kind == "covariance":
                sigmas = [columns.get(f"sigma_{owner}", [0.0] * len(whole)) for owner in (first, second)]
                rows = zip(cells.numbers(role, first, whole, 2), *sigmas, strict=True)
                columns[role] = [cov / (a * b) if a * b else math.inf if abs(cov) > 0 else cov for cov, a, b in rows]
            else:
                columns[role] = cells.numbers(role, None, whole)
            cells.refuse(role, [abs(rho) > 1 for rho in columns[role]], "means a correlation beyond -1 to 1")
    if "enable" in found.roles:
        columns["enable"] = cells.switches

    units = {
        role: "m" if _is_length(symbol) else _SPELLINGS.get(symbol, symbol) for role, symbol in cells.written.items()
    }
    for role in own.coordinates:
        if (
            not units[role]
            and (column := found.roles.get(f"sigma_{role}")) is not None
            and _is_length(table.units[column])
        ):
            units[role] = "m"
    converted = dict.fromkeys(s for s in cells.written.values() if _is_length(s) and _unit(s).factor != 1)
    notes = [f"Coordinates in {' and '.join(converted)} were converted to metres."] if converted else []
    return Values(columns, units, notes)
