"""Trimble JobXML. Its numbers are metres and decimal degrees, whatever the display's units, and its distances raw."""

import math
import re
from dataclasses import dataclass, field
from xml.parsers import expat

from ...core.accounts import DELETED, NOT_UNDERSTOOD, NOT_USED, READ, SKIPPED, UNUSABLE
from ...core.mistakes import StudyError, quoted
from ...models.network.sets import Reading
from .book import CUT_OFF, Book, Position, Setup, Unusable, in_lines

START = re.compile(r"<(\w+:)?JOBFile\b")
MAX_DEPTH = 50
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,2})?", re.ASCII)
_STATE = {
    "StationRecord": "stations",
    "BackBearingRecord": "backsights",
    "TargetRecord": "targets",
    "AtmosphereRecord": "atmospheres",
    "InstrumentRecord": "instruments",
}
_CIRCLE = {"direction": "HorizontalCircle", "zenith_angle": "VerticalCircle", "slope_distance": "EDMDistance"}
# With these methods, the reading is not of the point that it names.
_INDIRECT = re.compile("DistanceOffset|DualPrism|Circular|Remote|Hidden|Plane")
_AXES = {"IncreasingSouthWest": "sw", "IncreasingNorthWest": "nw", "IncreasingSouthEast": "se"}
_FEET = {"InternationalFeet": "ft", "USSurveyFeet": "ftUS"}
_CUT = {expat.errors.codes[getattr(expat.errors, f"XML_ERROR_{name}")] for name in ("NO_ELEMENTS", "UNCLOSED_TOKEN")}


@dataclass
class _Record:
    tag: str = ""
    line: int = 0
    id: str = ""
    texts: dict[str, str] = field(default_factory=dict)  # by path, such as "Circle/Face"

    def text(self, path: str) -> str:
        return self.texts.get(path, "")

    def number(self, path: str, default: float = math.nan) -> float:
        if not (text := self.text(path)):
            return default
        if len(text) > 40 or not _NUMBER.fullmatch(text):
            raise StudyError(f"<{path.rpartition('/')[2]}> must be a number, not {quoted(text)}.", f"line {self.line}")
        return float(text)

    def flag(self, path: str, default: bool = False) -> bool:
        return self.text(path).lower() in ("true", "1") if self.text(path) else default

    def position(self, path: str) -> Position:
        return Position(*(self.number(f"{path}/{name}") for name in ("North", "East", "Elevation")))


def _records(text: str) -> list[_Record]:
    """The children of <FieldBook>. Entities are never expanded."""
    body = text.lstrip()
    skipped = text[: len(text) - len(body)].count("\n")
    parser = expat.ParserCreate("utf-8")
    parser.buffer_text = True
    records: list[_Record] = []
    path: list[str] = []
    pieces: list[str] = []

    def refuse(cause: str) -> StudyError:
        return StudyError(cause, f"line {parser.CurrentLineNumber + skipped}")

    def start(tag: str, attributes: dict[str, str]) -> None:
        path.append(tag.rpartition(":")[2])
        pieces.clear()
        if path[0] != "JOBFile":
            raise refuse(f"this is not JobXML: its root is {quoted(tag)}, not 'JOBFile'.")
        if len(path) > MAX_DEPTH:
            raise refuse(f"elements may be nested at most {MAX_DEPTH} deep.")
        if len(path) == 3 and path[1] == "FieldBook":
            records.append(_Record(path[2], parser.CurrentLineNumber + skipped, attributes.get("ID", "").strip()))

    def end(_: str) -> None:
        if len(path) in (4, 5) and path[1] == "FieldBook":
            records[-1].texts["/".join(path[3:])] = " ".join("".join(pieces).split())
        path.pop()
        pieces.clear()

    def entity(*_: object) -> None:
        raise refuse("XML entities are not expanded. Write the text itself in their place.")

    parser.StartElementHandler, parser.EndElementHandler, parser.CharacterDataHandler = start, end, pieces.append
    parser.EntityDeclHandler = parser.SkippedEntityHandler = entity
    try:
        parser.Parse(body.encode(errors="replace"), True)
    except expat.ExpatError as error:
        cause = f"broken XML: {expat.ErrorString(error.code)}."
        if error.code in _CUT and path:
            cause = CUT_OFF.replace(", or delete the line", "")
        raise StudyError(cause, f"line {error.lineno + skipped}") from None
    return records


def read_jobxml(text: str) -> Book:
    book = Book("Trimble JobXML")
    records = _records(text)
    by_id = {(record.tag, record.id): record for record in records if record.tag in _STATE}
    setups: dict[tuple[str, str], Setup] = {}
    in_plan: list[int] = []
    for record in records:
        if record.flag("Deleted"):
            book.count(record.line, DELETED, "points and readings")
        elif record.tag in _STATE:
            book.count(record.line, READ, _STATE[record.tag])
        elif record.tag != "PointRecord":
            if record.tag == "CorrectionsRecord":
                book.axes = _AXES.get(record.text("GridOrientation"), "ne")
            elif record.tag == "UnitsRecord":
                book.feet, angles = _FEET.get(record.text("DistanceUnits"), ""), record.text("AngleUnits")
                book.degrees, book.sexagesimal = angles.endswith("Degrees"), angles == "DMSDegrees"
            known = record.tag.endswith("Record")
            outcome = (SKIPPED, "settings and notes") if known else (NOT_UNDERSTOOD, quoted(record.tag))
            book.count(record.line, *outcome)
        elif "Circle" in record.texts:
            try:
                in_plan += _reading(record, by_id, setups, book)
                book.count(record.line, READ, "readings")
            except Unusable as why:
                book.count(record.line, UNUSABLE, str(why))
        else:
            book.count(record.line, *_point(record, book))
    for (_, key), setup in setups.items():
        if backsight := by_id.get(("BackBearingRecord", key)):
            _orient(setup, backsight)
    book.setups = list(setups.values())
    if in_plan:
        book.warnings.append(
            f"The height of instrument or target is empty for {in_lines(in_plan)}, so that counts in plan alone."
        )
    return book


def _orient(setup: Setup, backsight: _Record) -> None:
    """Circle readings have no orientation applied."""
    second = backsight.number("Face2HorizontalCircle") - 180
    direction = math.radians(backsight.number("Face1HorizontalCircle", second))
    setup.point_at(backsight.line, backsight.text("BackSight"), direction)
    setup.zero = math.radians(backsight.number("OrientationCorrection", 0.0))


def _point(record: _Record, book: Book) -> tuple[str, str]:
    """A point with no reading. Returns what becomes of it."""
    name = record.text("Name")
    if "MTA" in record.texts:
        return SKIPPED, "means of sets"
    if "Grid" in record.texts:
        book.stored.setdefault(name, record.position("Grid"))
        if record.text("Classification") == "Control":
            book.control[name] = (record.position("Grid"), record.line)
            return READ, "control points"
        return READ, "stored coordinates"
    if record.text("Classification") == "Control":
        return NOT_USED, "a control point with no grid coordinates"
    if any(tag in record.texts for tag in ("ECEFDeltas", "ECEF", "WGS84", "RTXECEF")):
        return NOT_USED, "GNSS"
    if "Laser" in record.texts or "LaserOffset" in record.texts:
        return NOT_USED, "a rangefinder's reading"
    if "LevelData" in record.texts:
        return NOT_USED, "a level's reading"
    if "ComputedGrid" in record.texts:
        book.stored.setdefault(name, record.position("ComputedGrid"))
    return SKIPPED, "points that were keyed in or computed"


def _reading(
    record: _Record, by_id: dict[tuple[str, str], _Record], setups: dict[tuple[str, str], Setup], book: Book
) -> list[int]:
    """Returns its line, if it has a zenith angle that is lost for want of a height."""

    def linked(source: _Record, kind: str) -> _Record:
        key = source.text(f"{kind}ID")
        if key and (f"{kind}Record", key) not in by_id:
            raise Unusable(f"a reading whose {kind}Record is not in the file")
        return by_id.get((f"{kind}Record", key), _Record()) if key else _Record()

    station, target = linked(record, "Station"), linked(record, "Target")
    if not (name := station.text("StationName")):
        raise Unusable("a reading with no station")
    if _INDIRECT.search(record.text("Method")):
        raise Unusable(f"the offset method {quoted(record.text('Method'))}")
    values, sigmas = {}, {}
    for kind, tag in _CIRCLE.items():
        size = 1.0 if kind == "slope_distance" else math.pi / 180
        values[kind] = record.number(f"Circle/{tag}") * size
        sigmas[kind] = record.number(f"Circle/{tag}StandardError") * size
    if values["slope_distance"] > 0:
        ppm = _ppm(record, linked(station, "Atmosphere"), by_id.get(("InstrumentRecord", station.text("InstrumentID"))))
        values["slope_distance"] += target.number("PrismConstant", 0.0) + 1e-6 * ppm * values["slope_distance"]
    hi, ht = station.number("TheodoliteHeight"), target.number("TargetHeight")
    face = 1 + (record.text("Circle/Face") == "Face2")
    setup = setups.setdefault((name, record.text("BackBearingID") or station.id), Setup(name, record.line))
    book.sight(setup, Reading(record.line, record.text("Name"), values, face, hi, ht, sigmas))
    if "ComputedGrid" in record.texts:
        book.stored.setdefault(record.text("Name"), record.position("ComputedGrid"))
    return [record.line] if math.isnan(hi + ht) and not math.isnan(values["zenith_angle"]) else []


def _ppm(reading: _Record, atmosphere: _Record, instrument: _Record | None) -> float:
    """The station's correction J − N·p / T, brought to the pressure and temperature of this reading."""
    if not atmosphere.flag("ApplyPPMToRawDistances", default=True):
        return 0.0
    now, then = (
        each.number("Pressure") / max(273.15 + each.number("Temperature"), 1.0) for each in (reading, atmosphere)
    )
    change = (instrument or _Record()).number("CarrierWavelength") * (then - now)  # Trimble's name for N
    return atmosphere.number("PPM", 0.0) + (0.0 if math.isnan(change) else change)
