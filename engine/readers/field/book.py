"""A field book: what every format is read into, with an account of its records. Metres and radians."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ...core.accounts import DELETED, NOT_UNDERSTOOD, NOT_USED, READ, SKIPPED, UNUSABLE, Records
from ...core.mistakes import StudyError, first_few
from ...models.network.sets import Reading
from ...quantities.rounding import counted, listed

MAX_RECORDS = 200_000
FOOT, US_FOOT = 0.3048, 1200 / 3937
CUT_OFF = "the file is cut off in this line. Copy it from the instrument again, or delete the line."
BENDING = (1 - 0.13) / (2 * 6_371_000)  # (1 − k) / 2R, with which instruments reduce a slope distance
_LINES_SHOWN = 20


class Unusable(Exception):
    """A reading that cannot be an observation. The text says why, as a noun: "a negative distance"."""


class Position(NamedTuple):
    north: float
    east: float
    height: float  # each may be NaN


@dataclass
class Setup:
    """The readings that the file gives one orientation."""

    station: str
    line: int
    readings: list[Reading] = field(default_factory=list)
    zero: float = 0.0  # the bearing of the circle's zero, as far as the file tells

    def point_at(self, line: int, target: str, direction: float) -> None:
        """A backsight that was only pointed at has the direction to which the circle was set."""
        known = {r.target for r in self.readings if "direction" in r.values}
        if known and target not in ("", "0", self.station, *known) and not math.isnan(direction):
            self.readings.insert(0, Reading(line, target, {"direction": direction % math.tau}, hi=self.readings[0].hi))


class Circle(NamedTuple):
    """The readings of a setup that share an orientation."""

    station: str
    stand: int  # the same for as long as the instrument stays on its tripod
    readings: list[Reading]
    zero: float


class Turned(NamedTuple):
    """Two setups of one station, between which the instrument says that it has turned its circle."""

    before: Setup
    after: Setup
    turn: float


class Rise(NamedTuple):
    """One station of a level."""

    line: int
    back: str
    fore: str
    values: tuple[float, ...]  # back less fore, once or twice


@dataclass
class Book:
    format: str
    setups: list[Setup] = field(default_factory=list)
    turned: list[Turned] = field(default_factory=list)
    rises: list[Rise] = field(default_factory=list)
    stored: dict[str, Position] = field(default_factory=dict)  # keyed in or computed, and not to be trusted
    control: dict[str, tuple[Position, int]] = field(default_factory=dict)  # marked as such, with the line
    axes: str = "ne"  # where the stored north and east grow
    feet: str = ""  # as in a Survey
    degrees: bool = False
    sexagesimal: bool = False
    warnings: list[str] = field(default_factory=list)
    records: dict[tuple[str, str], list[int]] = field(default_factory=lambda: defaultdict(list))
    total: int = 0

    def count(self, line: int, outcome: str, what: str) -> None:
        self.total += 1
        if self.total > MAX_RECORDS:
            raise StudyError(f"a field file may have at most {MAX_RECORDS:,} records.", f"line {line}")
        self.records[outcome, what].append(line)

    def recount(self, lines: list[int], was: str, outcome: str, what: str) -> None:
        """Give records that were read as `was` another outcome."""
        moved = Counter(lines)
        kept: list[int] = []
        for line in self.records[READ, was]:
            (self.records[outcome, what] if moved[line] > 0 else kept).append(line)
            moved[line] -= 1
        self.records[READ, was] = kept

    def sight(self, setup: Setup, reading: Reading) -> None:
        """Add a reading, or raise Unusable. A value of NaN or a distance of 0 was not measured.

        The face follows from the zenith angle. With a height that is NaN, the sight counts in plan alone.
        """
        values = {k: v for k, v in reading.values.items() if not math.isnan(v) and (v or "distance" not in k)}
        sigmas = {kind: sigma for kind, sigma in reading.sigmas.items() if 1e-9 < sigma < 1e3}
        zenith, hi, ht = values.get("zenith_angle"), reading.hi, reading.ht
        if not reading.target:
            raise Unusable("a target with no name")
        if reading.target == setup.station:
            raise Unusable("a target with the station's own name")
        if zenith is not None and not 0 <= zenith <= math.tau:
            raise Unusable("a zenith angle outside the circle")
        if any(not 0 < value < 1e6 for kind, value in values.items() if "distance" in kind):
            raise Unusable("a distance that is negative, or beyond 1,000 km")
        if abs(values.get("direction", 0)) > 2 * math.tau:
            raise Unusable("a direction outside the circle")
        face = reading.face if zenith is None else 1 + (zenith > math.pi)
        if "slope_distance" in values:
            values.pop("distance", None)
        if zenith is not None and abs(math.sin(zenith)) > 0.01:
            sine, cosine = abs(math.sin(zenith)), math.cos(zenith)
            if math.isnan(hi + ht) and (slope := values.get("slope_distance")):
                values["distance"] = slope * sine * (1 - BENDING * slope * cosine)
                sigmas["distance"] = sigmas.get("slope_distance", math.nan)
            elif not math.isnan(hi + ht) and (flat := values.pop("distance", None)):
                values["slope_distance"] = flat / sine * (1 + BENDING * flat / sine * cosine)
        if math.isnan(hi + ht):
            values = {kind: value for kind, value in values.items() if kind in ("direction", "distance")}
            hi = ht = 0.0
        if not values:
            raise Unusable("no measured value")
        setup.readings.append(Reading(reading.line, reading.target, values, face, hi, ht, sigmas))

    def rename(self, names: Mapping[str, str]) -> None:
        """`names` has a point's name as it is meant for one as it is written."""

        def meant(name: str) -> str:
            return names.get(name, name)

        for setup in self.setups:
            setup.station = meant(setup.station)
            setup.readings = [replace(r, target=meant(r.target)) if r.target in names else r for r in setup.readings]
        self.rises = [rise._replace(back=meant(rise.back), fore=meant(rise.fore)) for rise in self.rises]
        self.stored = {meant(name): position for name, position in self.stored.items()} | self.stored
        self.control = {meant(name): given for name, given in self.control.items()} | self.control

    def account(self) -> list[Records]:
        order = (READ, DELETED, SKIPPED, NOT_USED, UNUSABLE, NOT_UNDERSTOOD)
        return [
            {"outcome": outcome, "what": what, "count": len(lines), "first_lines": sorted(lines)[:_LINES_SHOWN]}
            for (outcome, what), lines in sorted(self.records.items(), key=lambda item: order.index(item[0][0]))
            if lines
        ]

    def left_out(self) -> list[str]:
        """One warning for each outcome that loses something."""
        warnings = []
        for outcome in (NOT_USED, UNUSABLE, NOT_UNDERSTOOD):
            found = [(what, lines) for (fate, what), lines in self.records.items() if fate == outcome and lines]
            if count := sum(len(lines) for _, lines in found):
                which = first_few([f"{what} ({in_lines(lines)})" for what, lines in found], 8, "; ")
                warnings.append(f"Left out as {outcome}, {counted(count, 'record')}: {which}.")
        return warnings


def in_lines(lines: list[int]) -> str:
    numbers = [str(line) for line in sorted(set(lines))]
    return f"line{'s' if len(numbers) > 1 else ''} {listed(numbers)}"


def sexagesimal(degrees: int, minutes: int, seconds: float) -> float:
    if minutes > 59 or seconds > 60:  # rounding gives 60″ now and then
        raise Unusable("a packed angle with more than 59 minutes or 60 seconds")
    return math.radians(degrees + minutes / 60 + seconds / 3600)
