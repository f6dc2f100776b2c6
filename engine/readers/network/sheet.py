"""A network's table whose cells go by their roles, and which keeps count of the unit that it read each column in."""

import math
import re
from collections import defaultdict
from typing import NamedTuple

from ...core.accounts import Account
from ...core.mistakes import StudyError, at, named, quoted
from ...quantities.numbers import Quantity, quantity
from ...quantities.uncertainty import spread
from ...quantities.units import Unit, describe, unit
from ..tables.account import Use, account_of
from ..tables.headings import root_of
from ..tables.rows import LeftOut
from ..tables.table import CHOSEN, Row, is_number, read_table
from ..tables.vocabulary import symbol_of
from .angles import IN_PARTS, OF_ANGLES, unpacked, written_angle
from .columns import Columns
from .headings import is_known, is_known_by_date

_NAMES = ("name", "from", "to", "backsight")
_PER_ROOT_KM = re.compile(r"(.{1,40}?) ?(?:/|per) ?(?:√|sqrt) ?\(?km\)?")


class File(NamedTuple):
    name: str
    text: str
    notes: tuple[str, ...] = ()  # from reading its bytes
    columns: tuple[tuple[str, str], ...] = ()  # the user's column for a role
    units: tuple[tuple[str, str], ...] = ()  # and unit for a column, or for all bare "lengths" or "angles"
    renamed: tuple[tuple[str, str], ...] = ()  # a point's name as it is written, and as it is meant


class OfCrs(NamedTuple):
    """What a study's CRS says of coordinates that do not say it themselves."""

    plane: Unit
    heights: Unit | None
    axes: str


class Usual(NamedTuple):
    """The unit of numbers that state none."""

    symbol: str
    why: str
    warning: str = ""


class Sheet:
    def __init__(self, file: File, key: str, names: frozenset[str] = frozenset()) -> None:
        """`key` is "points", "observations" or "coordinates". A line that starts with one of `names` is no comment."""
        units = dict(file.units)
        chosen: list[str] = [kind for kind in ("lengths", "angles") if kind in units]
        self.usual = {kind: Usual(symbol_of(units[kind]) or units.pop(kind), CHOSEN) for kind in chosen}
        self.name, self._renamed = file.name, dict(file.renamed)
        with at(file.name):
            read = read_table(
                file.text, is_known_by_date if key == "coordinates" else is_known, sparse=True, names=names
            )
            self.table = read.with_chosen_units({k: symbol for k, symbol in units.items() if k not in self.usual})
            self.assigned = Columns(self.table, key, dict(file.columns))
        self.columns = self.assigned.roles
        self.notes = dict.fromkeys([*self.table.notes, *self.assigned.warnings()])
        self._sigmas_above = self.table.units_above(of_sigmas=True)
        self.left_out: list[LeftOut] = []
        self._units: dict[int, dict[str, str]] = defaultdict(dict)  # of each column, with the reason for each

    @property
    def unread(self) -> str:
        """To end a message about something that is lacking."""
        unknown = [self.table.header[k] or str(k + 1) for k in self.assigned.unknown]
        return f" Columns of {self.name} that are not known, and were ignored: {named(unknown)}." if unknown else ""

    def note(self, warning: str) -> None:
        self.notes[warning] = None

    def text(self, row: Row, role: str) -> str:
        cell = " ".join(row.cells[self.columns[role]].split()) if role in self.columns else ""
        return self._renamed.get(cell, cell) if self._renamed and role in _NAMES else cell

    def entry(self, row: Row, role: str) -> str:
        """A cell that is to hold a number. A dash says that there is none."""
        cell = self.text(row, role)
        return cell if cell.strip("-–—") else ""

    def place(self, row: Row, role: str = "") -> str:
        return self.table.place(row, self.columns.get(role))

    def stated_units(self, *roles: str) -> set[str]:
        """Those of the columns' headings, or else of their first cells."""
        found = set()
        for k in (self.columns[role] for role in roles if role in self.columns):
            rows = [row for row in self.table.rows[:200] if is_number(row.cells[k])]
            found |= {self.table.units[k]} if self.table.units[k] else {self.table.quantity(row, k)[1] for row in rows}
        return found - {""}

    def measured(self, row: Row, role: str, usual: Usual, like: Unit) -> Quantity:
        """A length or an angle, in the unit that the table gives it or else in the `usual` one."""
        if not (cell := self.entry(row, role)):
            raise StudyError(f"'{role}' is missing.{'' if role in self.columns else self.unread}", self.place(row))
        k = self.columns[role]
        symbol, why = self.table.units[k], self.table.reasons.get(k, "")
        number, written = self.table.quantity(row, k) if is_number(cell) else (math.nan, symbol)
        with at(self.place(row, role)):
            if math.isnan(number):
                geographic = role in ("latitude", "longitude")
                given = written_angle(cell, symbol, geographic=geographic) if like.is_angle else None
                symbol = "dms" if given or re.search(r"\d ?['′]", cell) else ""
                given = given or quantity(cell)
                symbol, why = symbol or given.unit.symbol, "in its cells"
            else:
                symbol, why = (written, why if written == symbol else "in its cells") if written else usual[:2]
                if not written and usual.warning:
                    self.note(usual.warning)
                if symbol in IN_PARTS:
                    given = unpacked(number, symbol)
                else:
                    symbol = OF_ANGLES.get(symbol.lower(), symbol) if like.is_angle else symbol
                    given = Quantity(number, table_unit(symbol))
            if not given.unit.measures_like(like):
                if not given.unit.symbol:
                    raise StudyError(f"{quoted(cell)} needs a unit, as in the heading '{role} [{like.symbol}]'.")
                raise StudyError(f"expected {describe(like)}, not {describe(given.unit)} in {given.unit.symbol}.")
        self._units[k].setdefault(symbol, why)
        return given

    def length(self, row: Row, role: str, usual: Usual | None = None) -> float | None:
        return self.measured(row, role, usual or self.usual["lengths"], unit("m")).si if self.entry(row, role) else None

    def sigma(self, row: Row, role: str, of: Quantity) -> tuple[float, float]:
        """The sigma of a value, or NaN; and for a value that is only planned, the share of it still to be added."""
        role = role if self.entry(row, role) else "sigma"
        if not (cell := self.entry(row, role)):
            return math.nan, 0.0
        k, share = self.columns[role], 0.0
        written = "{:.17e} {}".format(*self.table.quantity(row, k)) if is_number(cell) else cell
        if (heading := self.assigned.headings[k]).power != 1:
            size = self._from_power(row, k, of.unit)
        elif per_root := _PER_ROOT_KM.fullmatch(written):
            with at(self.place(row, role)):
                size = spread(per_root[1], of.unit)
            self._units[k].setdefault(self.table.units[k] or f"{quantity(per_root[1]).unit.symbol}/√km", "")
            size *= math.sqrt(self._line_length(row) / 1000)
        elif (not is_number(cell) and re.search(r"[^eE]\+|ppm|^±|\(", cell)) or "ppm" in cell:
            with at(self.place(row, role)):
                size = spread(cell, of.unit, 0.0 if math.isnan(of.si) else of.si)
                share = spread(cell, of.unit, 1.0) - size if math.isnan(of.si) else 0.0
            self._units[k].setdefault("as written", "in its cells")
        else:
            size = self.measured(row, role, self._usual_sigma(row, k, of), of.unit).si
        if (times := heading.times) != 1:
            self.note(f"The column {self.table.label(k)} was taken to hold {times:.3g}σ, and divided by {times:.3g}.")
            self.assigned.reasons[k] = f"divided by {times:.3g}"
        return size / times, share / times

    def _from_power(self, row: Row, k: int, like: Unit) -> float:
        """The sigma that a variance or a weight stands for."""
        (number, symbol), heading = self.table.quantity(row, k), self.assigned.headings[k]
        symbol, what = root_of(symbol) or like.symbol, "σ²" if heading.power > 0 else "1/σ²"
        self.note(f"The column {self.table.label(k)} was taken to hold {what}, with σ in {symbol}.")
        self._units[k].setdefault(symbol, f"holds {what}")
        with at(self.table.place(row, k)):
            if number <= 0:
                raise StudyError(f"{quoted(row.cells[k])} is no {heading.kind}: it must be above 0.")
            return spread(f"{number ** (1 / heading.power):.17e} {symbol}", like)

    def _usual_sigma(self, row: Row, k: int, of: Quantity) -> Usual:
        if self.table.units[k] or not is_number(row.cells[k]):
            return Usual("", "")
        for symbol in self._sigmas_above:
            if symbol not in IN_PARTS and "/" not in symbol and symbol != "px" and unit(symbol).measures_like(of.unit):
                return Usual(symbol, "as a line above the table says", f"Sigmas without a unit were read in {symbol}.")
        in_parts = any(set(units) & set(IN_PARTS) for units in self._units.values())
        if of.unit.symbol == "deg" and in_parts and self.table.quantity(row, k)[0] >= 0.1:
            return Usual("arcsec", "beside degrees, minutes and seconds", "Sigmas without a unit were read in arcsec.")
        said = f"Sigmas without a unit were read in the unit of their values, {of.unit.symbol}."
        return Usual(of.unit.symbol, "the unit of its values", said)

    def _line_length(self, row: Row) -> float:
        cause = "a sigma per √km needs the line's length above zero, and that must have a unit, as in 'length [km]'."
        try:
            length = self.measured(row, "length", Usual("", ""), unit("km")).si
        except StudyError as mistake:
            raise StudyError(cause, *mistake.place) from None
        if length <= 0:
            raise StudyError(cause, self.place(row, "length"))
        return length

    def read_in(self, *roles: str) -> set[str]:
        """The units in which these columns have been read."""
        return {symbol for role in roles if role in self.columns for symbol in self._units[self.columns[role]]}

    def account(self) -> Account:
        uses = {}
        for k in range(len(self.table.header)):
            roles = tuple(role for role, column in self.columns.items() if column == k)
            units = self._units.get(k) or {self.table.units[k]: self.table.reasons.get(k, "")}
            reasons = dict.fromkeys(filter(None, [self.assigned.reasons.get(k), *units.values()]))
            uses[k] = (
                Use(roles, ", ".join(units), "; ".join(reasons)) if roles else Use(why=self.assigned.reasons.get(k, ""))
            )
        return account_of(self.name, self.table, uses, self.left_out)


def table_unit(symbol: str) -> Unit:
    try:
        return unit(symbol_of(symbol) or symbol)
    except StudyError as mistake:
        usual = "Usual units are m and mm for lengths, and gon, mgon, deg and arcsec for angles."
        raise StudyError(f"{mistake.cause} {usual}") from None
