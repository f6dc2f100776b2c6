"""Carlson RW5, and the TDS raw format that it grew from. Distances are used as they stand."""

import math
import re

from ...core.accounts import DELETED, NOT_UNDERSTOOD, NOT_USED, READ, SKIPPED, UNUSABLE
from ...core.mistakes import StudyError, quoted
from ...models.network.sets import Reading
from .book import CUT_OFF, FOOT, US_FOOT, Book, Position, Setup, Unusable, in_lines, sexagesimal

START = re.compile(r"(--)?(JB,NM|MO,[A-Z]{2}|OC,OP|SP,PN|LS,H[IR]|BK,OP|(SS|TR|BD|FD),OP)")
_RECORD = re.compile(r"[A-Z][A-Z0-9]{1,2},")
_NUMBER = re.compile(r"([+-]?)(\d{1,15}|(?=\.\d))(?:\.(\d{0,20}))?", re.ASCII)
_BEARING = re.compile(r"([NS])(.+)([EW])")
_UNITS = {"0": FOOT, "1": 1.0, "2": US_FOOT}
_IN_SETS = ("BD", "BR", "FD", "FR", "RB", "RF")
_SHOTS = ("SS", "TR", *_IN_SETS)
_GNSS = ("GPS", "GS", "BP", "EP", "BL", "CV", "G0", "G1", "G2", "G3", "G4", "GT", "AH", "EQ", "RX", "GK")
_WITHOUT_READINGS = {
    "JB": "job headers",
    "OF": "raw parts of offset shots",
    **dict.fromkeys(("AT", "FC", "DE"), "attributes and descriptions"),
    **dict.fromkeys(("CS", "ES", "ST", "HA", "VA", "CT", "RP"), "settings"),
    **dict.fromkeys(("CF", "SD", "SL", "SR"), "stake-out reports"),
}

Fields = dict[str, str]


def read_rw5(text: str) -> Book:
    job = _Job()
    lines = [line.strip() for line in text.split("\n")]
    job.commented_mode = not any(line.startswith("MO,") for line in lines)
    _check_end(lines)
    for line, written in enumerate(lines, 1):
        if written:
            job.read(line, written)
    job.finish()
    return job.book


def _check_end(lines: list[str]) -> None:
    """A last line with no end must be as complete as the record of its kind before it."""
    last = lines[-1]
    if not last or last.startswith("--") or ",--" in last:
        return
    kinds = _SHOTS if last[:2] in _SHOTS else (last[:2],)
    like = next((line.partition(",--")[0] for line in reversed(lines[:-1]) if line[:2] in kinds), "")

    def extent(record: str) -> tuple[int, int]:
        return record.count(","), len(record.rpartition(",")[2].partition(".")[2])

    if len(last) < 6 or (last[:2] != "LS" and extent(last) < extent(like)):
        raise StudyError(CUT_OFF, f"line {len(lines)}")


def _fields(record: str) -> Fields:
    """Each field has a prefix of two characters, and a note runs to the end of the line."""
    pieces = [piece.lstrip() for piece in record.partition(",--")[0].split(",")[1:]]
    fields = {}
    for piece in pieces:
        size = 1 if piece[:1] in "NE" and not piece[1:2].isalpha() else 2
        fields[piece[:size]] = piece[size:].strip()
    return fields


class _Job:
    """Goes through the records, and keeps the controller's state."""

    def __init__(self) -> None:
        self.book = Book("Carlson RW5")
        self.commented_mode = False
        self.unit: float | None = None
        self.gon = False
        self.north = 0.0  # the bearing from which azimuths count
        self.resection: tuple[Setup, float] | None = None  # with the instrument's height
        self.hi = self.ht = math.nan
        self.station = ""
        self.setups: dict[bool, Setup] = {}  # of this backsight: circle readings, and azimuths
        self.backsight: tuple[int, Fields] = (0, {})
        self.in_sets: set[str] = set()
        self.no_heights: list[int] = []
        self.in_plan: list[int] = []

    def read(self, line: int, record: str) -> None:
        if record.startswith("--MO,") and self.commented_mode:
            record = record[2:]
        if record.startswith(("--Resection:", "--Reading", "--Used XY")) and self.resect(line, record):
            return
        if record.startswith("--"):
            self.book.count(line, SKIPPED, "comments")
            return
        if not _RECORD.match(record):
            self.book.count(line, NOT_UNDERSTOOD, "text that is no RW5 record")
            return
        kind, fields = record.partition(",")[0], _fields(record)
        try:
            if kind in _SHOTS:
                self.shot(line, kind, fields)
            elif kind in _SETTERS:
                self.book.count(line, READ, _SETTERS[kind](self, line, fields))
            elif kind in _WITHOUT_READINGS:
                self.book.count(line, SKIPPED, _WITHOUT_READINGS[kind])
            elif kind in _GNSS:
                self.book.count(line, NOT_USED, "GNSS")
            else:
                self.book.count(line, NOT_UNDERSTOOD, f"the record type {quoted(kind)}")
        except Unusable as why:
            if kind in ("OC", "LS"):  # the readings that follow would be wrong
                raise StudyError(f"this {kind} record has {why}.", f"line {line}") from None
            self.book.count(line, UNUSABLE, str(why))

    def _number(self, fields: Fields, key: str) -> re.Match[str] | None:
        if not fields.get(key):
            return None
        if not (match := _NUMBER.fullmatch(fields[key])):
            raise Unusable(f"no number in the field {key}")
        return match

    def length(self, line: int, fields: Fields, key: str) -> float:
        if self.unit is None:
            raise StudyError(
                "no MO record has given the units. Put one first, such as MO,UN1,AU0: UN0 is feet, UN1 metres and "
                "UN2 US survey feet; AU0 is degrees and AU1 gon.",
                f"line {line}",
            )
        match = self._number(fields, key)
        return float(match[0]) * self.unit if match else math.nan

    def angle(self, fields: Fields, key: str) -> float:
        """Degrees are packed: 189.1420 is 189°14′20″."""
        if not (match := self._number(fields, key)):
            return math.nan
        if self.gon:
            return float(match[0]) * math.pi / 200
        digits = (match[3] or "").ljust(4, "0")
        size = sexagesimal(int(match[2] or 0), int(digits[:2]), float(f"{digits[2:4]}.{digits[4:]}"))
        return -size if match[1] == "-" else size

    def mode(self, line: int, fields: Fields) -> str:
        if fields.get("UN") not in _UNITS or fields.get("AU", "0") not in ("0", "1"):
            raise StudyError("the MO record needs the units UN0, UN1 or UN2, and AU0 or AU1.", f"line {line}")
        self.unit, self.gon = _UNITS[fields["UN"]], fields.get("AU") == "1"
        self.book.feet = {"0": "ft", "2": "ftUS"}.get(fields["UN"], "")
        self.book.degrees = self.book.sexagesimal = not self.gon
        self.north = math.pi if fields.get("AD") == "1" else 0.0
        if fields.get("EO", "").strip("0.+-"):
            self.book.warnings.append(f"The EDM offset EO in line {line} is not applied.")
        return "units"

    def _store(self, line: int, name: str, fields: Fields) -> None:
        position = Position(*(self.length(line, fields, key) for key in ("N", "E", "EL")))
        if not math.isnan(position.north):
            self.book.stored[name] = position

    def store_point(self, line: int, fields: Fields) -> str:
        self._store(line, fields.get("PN", ""), fields)
        return "stored coordinates"

    def occupy(self, line: int, fields: Fields) -> str:
        if not (name := fields.get("OP") or fields.get("PN")):
            raise Unusable("no point's name")
        self.orient(name)
        self._store(line, name, fields)
        return "stations"

    def set_backsight(self, line: int, fields: Fields) -> str:
        self.orient(fields.get("OP") or self.station)
        self.angle(fields, "BS"), self.angle(fields, "BC")  # a bad one is blamed on this line
        self.backsight = (line, fields)
        return "backsights"

    def set_heights(self, line: int, fields: Fields) -> str:
        self.hi = self.length(line, fields, "HI") if fields.get("HI") else self.hi
        self.ht = self.length(line, fields, "HR") if fields.get("HR") else self.ht
        return "heights of instrument and target"

    def delete_point(self, line: int, fields: Fields) -> str:
        gone = []
        for setup in self.book.setups:
            gone += [r.line for r in setup.readings if r.target == fields.get("PN")]
            setup.readings[:] = [r for r in setup.readings if r.target != fields.get("PN")]
        self.book.recount(gone, "readings", DELETED, "readings")
        return "deletions"

    def orient(self, station: str) -> None:
        """End the setup."""
        line, fields = self.backsight
        azimuth, circle = self.north + self.angle(fields, "BS"), self.angle(fields, "BC")
        for azimuths, setup in self.setups.items():
            setup.point_at(line, fields.get("BP", ""), azimuth if azimuths else circle)
            if not azimuths and not math.isnan(azimuth):
                setup.zero = azimuth - (0.0 if math.isnan(circle) else circle)
        self.station, self.backsight, self.setups, self.in_sets = station, (0, {}), {}, set()

    def resect(self, line: int, comment: str) -> bool:
        """SurvCE writes a resection's sights as comments. False for a comment that only starts like one."""
        head, _, rest = comment.partition(":")
        fields = _fields("," + rest.replace("--,", ",").replace(",,", ","))
        try:
            if head == "--Resection":
                self.resection = None
                if not fields.get("PN"):
                    raise Unusable("a resection with no station's name")
                self.resection = Setup(fields["PN"], line), self.length(line, fields, "HI")
                self.book.setups.append(self.resection[0])
                self._store(line, fields["PN"], fields)
                self.book.count(line, READ, "stations")
            elif head == "--Used XY":
                if self.resection and "No" in rest and (sights := self.resection[0].readings):
                    self.book.recount(
                        [sights.pop().line], "readings", NOT_USED, "a sight that its resection leaves out"
                    )
                return False
            elif "FP" in fields and "AR" in fields:
                if not self.resection:
                    raise Unusable("a resection's sight with no station")
                setup, hi = self.resection
                values = {"direction": self.angle(fields, "AR"), "zenith_angle": self.angle(fields, "ZE")}
                values["slope_distance"] = self.length(line, fields, "SD")
                ht = self.length(line, fields, "HR") if fields.get("HR") else self.ht
                self.book.sight(setup, Reading(line, fields["FP"], values, 1 + ("(R)" in head), hi, ht))
                self.book.count(line, READ, "readings")
            else:
                return False
        except Unusable as why:
            self.book.count(line, UNUSABLE, str(why))
        return True

    def direction(self, fields: Fields) -> float:
        if bearing := _BEARING.fullmatch(fields.get("BR", "")):
            angle = self.angle({"BR": bearing[2]}, "BR") * (1 if bearing[1] + bearing[3] in ("NE", "SW") else -1)
            return angle + math.pi * (bearing[1] == "S")
        circle = self.angle(self.backsight[1], "BC") if self.backsight[1].get("BC") else 0.0
        zeros = {"AR": (0, 1), "AZ": (self.north, 1), "AL": (circle, -1), "DR": (circle + math.pi, 1)}
        for key, (zero, sign) in (zeros | {"DL": (circle + math.pi, -1)}).items():
            if fields.get(key):
                return zero + sign * self.angle(fields, key)
        return math.nan

    def shot(self, line: int, kind: str, fields: Fields) -> None:
        if fields.get("OP", self.station) != self.station:
            self.orient(fields["OP"])
        if not self.station:
            raise Unusable("a reading with no station")
        target = fields.get("FP") or fields.get("BP", "")
        if kind not in _IN_SETS and target in self.in_sets:
            self.book.count(line, SKIPPED, "means of sets")
            return
        zenith = self.angle(fields, "ZE") if fields.get("ZE") else math.pi / 2 - self.angle(fields, "VA")
        values = {"direction": self.direction(fields), "zenith_angle": zenith}
        values |= {"slope_distance": self.length(line, fields, "SD"), "distance": self.length(line, fields, "HD")}
        if values["slope_distance"] == 0 and math.isclose(zenith, math.pi / 2, abs_tol=1e-12):
            values["zenith_angle"] = math.nan  # what the controller writes when it has measured neither
            if values["direction"] == 0:
                raise Unusable("a dummy reading with no distance")
        if fields.get("CE"):
            if values["slope_distance"] > 0:
                raise Unusable("a slope distance with a change of elevation")
            self.in_plan.append(line)
        ht = self.length(line, fields, "HR") if fields.get("HR") else self.ht
        if math.isnan(self.hi + ht) and not math.isnan(values["zenith_angle"]):
            self.no_heights.append(line)
        azimuths = bool(fields.get("BR") or (fields.get("AZ") and not fields.get("AR")))  # as `direction` chooses
        if azimuths not in self.setups:
            self.setups[azimuths] = Setup(self.station, line)
            self.book.setups.append(self.setups[azimuths])
        hi, ht = (0.0 if math.isnan(height) else height for height in (self.hi, ht))
        self.book.sight(self.setups[azimuths], Reading(line, target, values, 1 + (kind in ("BR", "FR")), hi, ht))
        if kind in ("FD", "FR", "RF"):
            self.in_sets.add(target)
        self.book.count(line, READ, "readings")

    def finish(self) -> None:
        self.orient("")
        if self.no_heights:
            self.book.warnings.append(
                f"No LS record gives both heights for {in_lines(self.no_heights)}, so the missing ones are taken as 0."
            )
        if self.in_plan:
            self.book.warnings.append(f"The changes of elevation CE in {in_lines(self.in_plan)} are not used.")


# Each returns what its records are called in the account.
_SETTERS = {
    "MO": _Job.mode,
    "SP": _Job.store_point,
    "OC": _Job.occupy,
    "BK": _Job.set_backsight,
    "LS": _Job.set_heights,
    "DP": _Job.delete_point,
}
