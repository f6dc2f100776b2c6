"""Read a network from two plain tables: its points and its observations."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from ...core.mistakes import StudyError, at, named, quoted, suggestion
from ...models.network.survey import ADJUSTED, ANGULAR, FIXED, Block, Observation, Point, Survey, roles
from ...quantities.numbers import Quantity, quantity
from ...quantities.uncertainty import spread
from ...quantities.units import Unit, describe, unit
from ..tables.numbers import UNITS
from ..tables.table import Row, Table, is_number, read_table


def _key(heading: str) -> str:
    words = re.sub(r"^(σ|stdev|std|sd)(?=[\W_]|d?[xyz]$|$)", "sigma", heading.lower())
    return re.sub(r"[\W_]", "", words)


def _spellings(names: Mapping[str, str]) -> dict[str, str]:
    return {_key(spelling): name for name, others in names.items() for spelling in (name, *others.split())}


_KINDS = {
    "direction": "hz dir horizontal_direction",
    "angle": "horizontal_angle",
    "azimuth": "az bearing",
    "distance": "hd horizontal_distance",
    "slope_distance": "s-distance slope spatial_distance",
    "zenith_angle": "z-angle zenith za v",
    "height_difference": "dh levelling leveling",
}
_KIND_WORDS = _spellings(_KINDS | {"baseline": "vector vec gnss"})
_SIGMAS = {"sigma": "standard_deviation"} | {f"sigma_{axis}": f"s{axis} sigma_d{axis}" for axis in "xyz"}
_POINT_COLUMNS = _spellings(
    {"name": "id point point_id point_name no nr", "x": "", "y": "", "z": "h height elevation up"}
    | {"east": "e easting", "north": "n northing", "fix": "fixed", "adj": "adjust", "datum": "constrained"}
    | dict.fromkeys(("geoid", "xi", "eta", "ellipsoidal_height", "ecef_x", "ecef_y", "ecef_z"), "")
    | {"latitude": "lat", "longitude": "lon long"}
    | _SIGMAS
    | {"sigma_z": "sz sigma_h sigma_height", "sigma_east": "sigma_e", "sigma_north": "sigma_n"}
)
_OBSERVATION_COLUMNS = _spellings(
    {"kind": "type", "from": "station at", "to": "target foresight fs", "backsight": "bs", "setup": "set"}
    | {"value": "val observed", "unit": "", "instrument_height": "hi ih from_dh", "target_height": "ht th to_dh"}
    | dict.fromkeys(("length", "dx", "dy", "dz", "rho_xy", "rho_xz", "rho_yz"), "")
    | _SIGMAS
    | _KINDS
    | {f"sigma_{kind}": " ".join(f"sigma_{word}" for word in others.split()) for kind, others in _KINDS.items()}
)
_PER_ROOT_KM = re.compile(r"(.{1,40}?) ?/ ?(?:√|sqrt) ?\(?km\)?")
_YES, _NO = ("yes", "true", "1", "1.0", "fixed"), ("", "no", "false", "0", "0.0", "-")
_SEXAGESIMAL = re.compile(r"[dg]+m+s+|degminsec")


def _unit(symbol: str) -> Unit:
    if _SEXAGESIMAL.fullmatch(_key(symbol)):
        raise StudyError(
            f"a plain number cannot be read as {quoted(symbol)}. Write degrees, minutes and seconds as 249-58-25 or "
            "249°58'25\", or give the unit deg for decimal degrees and arcsec for a sigma."
        )
    try:
        return unit(
            "ftUS" if symbol.lower() in ("usft", "ftus") else symbol.lower() if symbol.lower() in UNITS else symbol
        )
    except StudyError as mistake:
        usual = "Usual units are m and mm for lengths, and gon, mgon, deg and arcsec for angles."
        raise StudyError(f"{mistake.cause} {usual}") from None


def network_table(data: bytes | str, sheet: str | None = None) -> Table:
    return read_table(data, lambda heading: _key(heading) in _POINT_COLUMNS | _OBSERVATION_COLUMNS, sheet, sparse=True)


class _Sheet:
    """A table whose columns go by their standard names."""

    def __init__(self, name: str, text: str, spellings: Mapping[str, str], needed: tuple[str, ...], bare: Unit) -> None:
        self.name, self.table, self.bare = name, network_table(text), bare
        self.notes = dict.fromkeys(self.table.notes)
        self.columns: dict[str, int] = {}
        self._unused: list[str] = []
        for index, heading in enumerate(self.table.header):
            if (column := spellings.get(_key(heading))) is None:
                if heading:
                    self._unused.append(heading)
                    hint = suggestion(heading, sorted(set(spellings.values())))
                    self.notes[f"The column {quoted(heading)} is not used.{hint if 'Did' in hint else ''}"] = None
            elif self.columns.setdefault(column, index) != index:
                raise StudyError(f"the columns {self.table.label(self.columns[column])} and {quoted(heading)} clash.")
        for column in needed:
            if column not in self.columns:
                raise StudyError(f"the table needs a header with the column '{column}'.{self.unread}")

    @property
    def unread(self) -> str:
        """To end a message about something that is lacking."""
        return f" Columns of {self.name} that are not known, and were ignored: {named(self._unused)}." * bool(
            self._unused
        )

    def text(self, row: Row, column: str) -> str:
        return " ".join(row.cells[self.columns[column]].split()) if column in self.columns else ""

    def place(self, row: Row, column: str = "") -> str:
        return self.table.place(row, self.columns.get(column))

    def quantity(self, row: Row, column: str) -> Quantity:
        if not (cell := self.text(row, column)):
            raise StudyError(f"'{column}' is missing.{self.unread * (column not in self.columns)}", self.place(row))
        if is_number(cell):
            number, symbol = self.table.quantity(row, self.columns[column])
            with at(self.place(row, column)):
                return Quantity(number, _unit(symbol))
        with at(self.place(row, column)):
            return quantity(re.sub(r"^([+-]?\d+)-(\d+)-([\d.,]+)$", "\\1°\\2'\\3\"", cell))

    def measured(self, row: Row, column: str, usual: Unit) -> Quantity:
        """A number in the unit that the table gives it, or else in the `usual` one."""
        given = self.quantity(row, column)
        if not given.unit.symbol:
            if usual is self.bare and usual.factor != 1 and column not in ("x", "y"):
                self.notes[f"Lengths without a unit were read in {usual.symbol}, the unit of the CRS."] = None
            return Quantity(given.number, usual)
        if not given.unit.measures_like(usual):
            cause = f"expected {describe(usual)}, not {describe(given.unit)} in {given.unit.symbol}."
            raise StudyError(cause, self.place(row, column))
        return given

    def length(self, row: Row, column: str) -> float | None:
        return self.measured(row, column, self.bare).si if self.text(row, column) else None

    def angle(self, row: Row, column: str, usual: str = "") -> float | None:
        if not self.text(row, column):
            return None
        if not usual and not self.quantity(row, column).unit.symbol:
            raise StudyError(f"the angle needs a unit, as in '{column} [arcsec]'.", self.place(row, column))
        return self.measured(row, column, unit("deg")).si

    def sigma(self, row: Row, column: str, of: Quantity) -> float:
        column = column if self.text(row, column) else "sigma"
        if not self.text(row, column):
            return math.nan
        if per_root := _PER_ROOT_KM.fullmatch(self.text(row, column)):
            length = self.quantity(row, "length")
            with at(self.place(row, "length")):
                if not length.unit.measures_like(unit("m")) or length.si <= 0:
                    raise StudyError("the line's length must be above zero and have a unit, as in 'length [km]'.")
            with at(self.place(row, column)):
                return spread(per_root[1], of.unit) * math.sqrt(length.si / 1000)
        if re.search(r"[^eE]\+|ppm", self.text(row, column)):
            with at(self.place(row, column)):
                return spread(self.text(row, column), of.unit, 0.0 if math.isnan(of.si) else of.si)
        if not self.quantity(row, column).unit.symbol:
            self.notes[f"Sigmas without a unit were read in the unit of their values, {of.unit.symbol}."] = None
        return self.measured(row, column, of.unit).si


def read_tables(
    points: tuple[str, str], observations: tuple[str, str] | None, axes: str | None, clockwise: bool, grid: Unit | None
) -> Survey:
    """Each table is a pair of its name and its text. Without observations, the points are a field file's control."""
    survey, bare, books = Survey(clockwise=clockwise), grid or unit("m"), []
    if observations:
        with at(observations[0]):
            books.append(_Sheet(*observations, _OBSERVATION_COLUMNS, ("from", "to"), bare))
            _read_observations(books[0], survey)
    with at(points[0]):
        sheet = _Sheet(*points, _POINT_COLUMNS, ("name",), bare)
        survey.axes = _axes(sheet, axes, survey)
        touched = {(name, part) for o in survey.observations for name in o.points for part in o.parts}
        idle: list[str] = []
        for row in sheet.table.rows:
            idle += _read_point(sheet, row, survey, touched)
    if idle:
        sheet.notes[
            f"A sigma is not used where its coordinate is fixed or empty: {named(idle)}. To let a control point's "
            "sigma count, give its coordinates and leave 'fix' empty."
        ] = None
    survey.unread = sheet.unread
    if sheet.unread and "fix" not in sheet.columns:
        survey.unread += " A point is fixed by 'yes' in a column named 'fix'."
    survey.unread += "".join(book.unread for book in books)
    survey.warnings += [f"{table.name}: {note}" for table in (sheet, *books) for note in table.notes]
    return survey


def _axes(sheet: _Sheet, axes: str | None, survey: Survey) -> str:
    columns = sheet.columns
    if not columns.keys() & {"east", "north"}:
        if axes is None and any(o.kind in ("direction", "angle", "azimuth") for o in survey.observations):
            sheet.notes['x was taken as north and y as east. If x is east, set axes = "en" (--axes en).'] = None
        return axes or "ne"
    if columns.keys() & {"x", "y"} or axes not in (None, "en", "ne"):
        raise StudyError('columns for east and north cannot go with x and y, or with axes other than "en" and "ne".')
    for axis, word in zip("xy", ("north", "east") if axes == "ne" else ("east", "north"), strict=True):
        columns |= {f"{p}{axis}": columns[f"{p}{word}"] for p in ("", "sigma_") if f"{p}{word}" in columns}
    return axes or "en"


def _read_point(sheet: _Sheet, row: Row, survey: Survey, touched: set[tuple[str, str]]) -> list[str]:
    """Returns the point's name if it has a sigma that cannot be used."""
    name, place = sheet.text(row, "name"), f"{sheet.name}, {sheet.place(row)}"
    x, y, z = (sheet.length(row, axis) for axis in "xyz")
    xy = None if x is None or y is None else (x, y)
    latitude, longitude = sheet.angle(row, "latitude", "deg"), sheet.angle(row, "longitude", "deg")
    ecef = [sheet.measured(row, c, unit("m")).si for c in ("ecef_x", "ecef_y", "ecef_z") if sheet.text(row, c)]
    if (latitude is None) != (longitude is None) or 0 < len(ecef) < 3:
        raise StudyError("a point needs both latitude and longitude, or all of ecef_x, y and z.", sheet.place(row))
    point = Point(
        name,
        place,
        xy,
        z,
        geoid=sheet.length(row, "geoid") or 0.0,
        xi=sheet.angle(row, "xi") or 0.0,
        eta=sheet.angle(row, "eta") or 0.0,
        geographic=None if latitude is None or longitude is None else (latitude, longitude),
        ellipsoidal_height=sheet.length(row, "ellipsoidal_height"),
        geocentric=(ecef[0], ecef[1], ecef[2]) if ecef else None,
    )
    if not xy and (point.geographic or ecef):
        x = y = math.nan
    if z is None and (point.ellipsoidal_height is not None or ecef):
        z = math.nan
    given = "xy" * (x is not None) + "z" * (z is not None)

    def code(column: str) -> str:
        """A plain yes fixes the coordinates that are given, and adjusts those that are observed."""
        word = sheet.text(row, column)
        if word.lower() in _NO:
            return ""
        if word.lower() not in _YES:
            if word.lower() not in ("xy", "z", "xyz"):
                cause = f"expected yes or no, or xy, z or xyz for some of the coordinates, not {quoted(word)}."
                raise StudyError(cause, sheet.place(row, column))
            return word
        if column == "fix" and not given:
            raise StudyError(f"point {quoted(name)} is fixed, but has no coordinates.", sheet.place(row))
        return given if column == "fix" else "".join(part for part in ("xy", "z") if (name, part) in touched)

    fix, datum, adjust = map(code, ("fix", "datum", "adj"))
    with at(sheet.place(row)):
        if not name:
            raise StudyError("the point has no name.")
        if (x is None) != (y is None):
            raise StudyError(f"point {quoted(name)} needs both x and y, or neither.")
        stated = zip(roles(fix, datum.upper()), roles("", adjust), ("xy", "z"), strict=True)
        xy_role, z_role = (a or b or (ADJUSTED if (name, part) in touched else None) for a, b, part in stated)
    observed, idle = [], not given and bool(sheet.text(row, "sigma"))
    for axis, value, role in zip("xyz", (x, y, z), (xy_role, xy_role, z_role), strict=True):
        column = next((own for own in (f"sigma_{axis}", "sigma") if sheet.text(row, own)), None)
        if column and value is None:
            idle |= column != "sigma"
        elif column and role == FIXED:  # as an observation it would add a degree of freedom, and no information
            idle |= not re.fullmatch(r"[-0.,]+ ?[a-z]*", sheet.text(row, column))
        elif column and value is not None:
            sigma = sheet.sigma(
                row,
                f"sigma_{axis}",
                Quantity(value, sheet.bare) if math.isnan(value) else sheet.measured(row, axis, sheet.bare),
            )
            observed.append(Observation(axis, "", name, value, sigma, place))
            xy_role, z_role = (xy_role, z_role or ADJUSTED) if axis == "z" else (xy_role or ADJUSTED, z_role)
    with at(sheet.place(row)):
        # A point that nothing touches is to be adjusted all the same, so that a warning names it.
        survey.declare(replace(point, xy_role=xy_role or (None if z_role else ADJUSTED), z_role=z_role))
        for observation in observed:
            survey.observe(observation)
    return [name] * idle


def _read_observations(book: _Sheet, survey: Survey) -> None:
    setups: dict[tuple[str, str], int] = {}
    heights: dict[int, float] = {}  # of the instrument, which a field book gives once for a setup
    station, stand, noted = "", 0, set()
    for row in book.table.rows:
        # A field book names the station once, and a new station starts a new setup.
        if book.text(row, "from") not in ("", station):
            station, stand = book.text(row, "from"), stand + 1
        if not station or not book.text(row, "to"):
            raise StudyError("an observation needs a point in 'from' and one in 'to'.", book.place(row))
        setup = setups.setdefault((station, book.text(row, "setup") or f" {stand}"), len(setups))
        instrument, target = book.length(row, "instrument_height"), book.length(row, "target_height")
        if instrument is not None:
            heights[setup] = instrument
        blank = Observation("", station, book.text(row, "to"), 0.0, 0.0, f"{book.name}, {book.place(row)}", setup)
        readings = list(_readings(book, row))
        if not readings:
            raise StudyError(f"the row has no observation: give a kind and a value.{book.unread}", book.place(row))
        if any(kind in ("slope_distance", "zenith_angle") for kind, *_ in readings):
            instrument = heights.get(setup)
            for column, height in (("instrument_height", instrument), ("target_height", target)):
                if height is None and column in book.columns and column not in noted:
                    noted.add(column)
                    book.notes[f"An empty {column} was read as 0, first on {book.place(row)}."] = None
        blank = replace(blank, hi=instrument or 0.0, ht=target or 0.0)
        for kind, column, sigma_column in readings:
            if kind == "dx" and (correlation := _correlation(book, row)) is not None:
                survey.blocks.append(Block(len(survey.observations), correlation))
            value = _value(book, row, column, kind in ANGULAR)
            sigma = book.sigma(row, sigma_column, value)
            backsight = book.text(row, "backsight") if kind == "angle" else ""
            with at(book.place(row)):
                if kind == "angle" and not backsight:
                    raise StudyError("an angle needs a point in the column 'backsight'.")
                written = book.text(row, sigma_column) or book.text(row, "sigma")
                planned = math.isnan(value.number) and "ppm" in written
                ppm = spread(written, value.unit, 1.0) - sigma if planned else 0.0
                survey.observe(replace(blank, kind=kind, value=value.si, sigma=sigma, backsight=backsight, ppm=ppm))


def _readings(book: _Sheet, row: Row) -> Iterator[tuple[str, str, str]]:
    """The kind, the value's column and the sigma's column of each observation in a row."""
    word = book.text(row, "kind")
    kind = _KIND_WORDS.get(_key(word))
    if (word or book.text(row, "value")) and kind is None:
        cause = f"unknown kind of observation {quoted(word)}.{suggestion(word, [*_KINDS, 'baseline'])}"
        raise StudyError(cause, book.place(row, "kind"))
    if kind == "baseline" or any(book.text(row, f"d{axis}") for axis in "xyz"):
        yield from ((f"d{axis}", f"d{axis}", f"sigma_{axis}") for axis in "xyz")
    if kind in _KINDS and (book.text(row, "value") or not book.text(row, kind)):
        yield kind, "value", f"sigma_{kind}"
    yield from ((kind, kind, f"sigma_{kind}") for kind in _KINDS if book.text(row, kind))


def _value(book: _Sheet, row: Row, column: str, angular: bool) -> Quantity:
    usual = unit("gon") if angular else book.bare
    if not book.text(row, column) and (column == "value" or not any(book.text(row, f"d{a}") for a in "xyz")):
        return Quantity(math.nan, usual)
    symbol = book.text(row, "unit")
    if symbol and (not _SEXAGESIMAL.fullmatch(_key(symbol)) or (angular and is_number(book.text(row, column)))):
        with at(book.place(row, "unit")):
            if _unit(symbol).measures_like(usual):
                return book.measured(row, column, _unit(symbol))
            if column == "value":
                raise StudyError(f"{quoted(symbol)} is not a unit for {describe(usual)}.")
    if angular and not book.quantity(row, column).unit.symbol:
        book.notes["Angles without a unit were read as gon."] = None
    return book.measured(row, column, usual)


def _correlation(book: _Sheet, row: Row) -> np.ndarray | None:
    xy, xz, yz = (book.quantity(row, c).si if book.text(row, c) else 0.0 for c in ("rho_xy", "rho_xz", "rho_yz"))
    correlation = np.array([[1, xy, xz], [xy, 1, yz], [xz, yz, 1]])
    if math.hypot(xy, xz, yz) > 2 or np.linalg.eigvalsh(correlation)[0] < 1e-12:
        raise StudyError("the baseline's correlations are not positive definite.", book.place(row))
    return correlation if xy or xz or yz else None
