"""Leica GSI from a total station. The instrument has applied ppm and prism constant (word 51) to the distances."""

import math
from collections import Counter
from contextlib import suppress

from ...core.accounts import NOT_UNDERSTOOD, READ, SKIPPED, UNUSABLE
from ...core.mistakes import StudyError, named, quoted
from ...models.network.sets import Reading
from .book import BENDING, Book, Position, Setup, Turned, Unusable, in_lines
from .gsi_levels import is_levelling, read_levelling
from .gsi_words import FEET, SIGHT, Block, read_blocks

_STATION_CODES = ("2", "21")
# A station's position as it is computed back from a target, in metres. A grid's scale does less than _MOVED to it.
_STILL, _MOVED = 0.05, 1.0


def read_gsi(text: str) -> Book:
    book = Book("Leica GSI")
    blocks = read_blocks(text, book)
    feet = any(word.unit in FEET for b in blocks for index, word in b.words.items() if index in (31, 32, 331))
    angles = {block.words[21].unit for block in blocks if block.has(21)}
    book.degrees, book.sexagesimal = bool(angles & {"3", "4"}), "4" in angles
    if feet:
        book.feet = "ft"
        remedy = "If the instrument was set to US survey feet, all lengths are 2 ppm too short."
        book.warnings.append(f"GSI does not say which foot it means, so the international foot is taken. {remedy}")
    levelled = is_levelling(blocks)
    read_levelling([block for block, level in zip(blocks, levelled, strict=True) if level], book)
    _Job([block for block, level in zip(blocks, levelled, strict=True) if not level], book, feet).read()
    return book


def _zenith_angle(values: dict[str, float], rise: float) -> float:
    """That from which the instrument has computed the `rise` from its axis to the prism, in m."""
    slope, flat = values["slope_distance"], values["distance"]
    if slope > abs(rise):
        return math.acos((rise - BENDING * (slope**2 - rise**2)) / slope)
    if not flat > 0:
        raise Unusable("a height difference with no distance")
    return math.atan2(flat, rise - BENDING * flat**2)


class _Job:
    """Goes through the blocks, and keeps the instrument's state."""

    def __init__(self, blocks: list[Block], book: Book, feet: bool) -> None:
        self.blocks, self.book, self.feet = blocks, book, feet
        self.names = {block.text(11) for block in blocks}
        sights = [block for block in blocks if block.has(22)]
        # Some recording masks repeat the station's coordinates with every reading.
        self.repeats_station = 2 * sum(block.has(84) for block in sights) > len(sights)
        self.station_lines = any(map(self.is_station, blocks))
        self.station_codes = self.find_station_codes()
        self.hi = self.ht = math.nan
        self.typed_hi = False  # in a code block, so the instrument's own word 88 may be stale
        self.unnamed: list[Setup] = []
        self.oriented: list[tuple[Setup, Setup, Block]] = []  # a station's block, between two of its setups
        self.with_33: list[int] = []  # lines whose height difference depends on what it is taken to span
        self.stands: list[complex | None] = []  # for each reading of the setup, where its coordinates put the station
        self.direction = math.nan
        self.stands_agree = self.repeats_station  # once two directions give one stand, the axes are the usual ones
        self.lacking: dict[str, list[int]] = {"instrument": [], "target": []}

    def is_station(self, block: Block) -> bool:
        if not block.has(11):
            return False
        if block.has(84, 85):
            return not (block.has(22) and self.repeats_station)
        return block.has(86, 88) and not block.has(*SIGHT)

    def find_station_codes(self) -> tuple[str, ...]:
        """Offices choose their own codes. Failing the usual ones, it is that whose word 42 names points."""
        coded = [block for block in self.blocks if block.has(41) and block.has(42)]
        if self.station_lines or any(block.text(41) in _STATION_CODES for block in coded):
            return _STATION_CODES
        naming = Counter(block.text(41) for block in coded if self.looks_like_station(block))
        for code, count in naming.most_common(1):
            if 2 * count >= sum(block.text(41) == code for block in coded):
                self.book.warnings.append(
                    f"Code {quoted(code)} is taken to mark a station, with its name in word 42 and its height in 43."
                )
                return (code,)
        return ()

    def looks_like_station(self, block: Block) -> bool:
        try:
            return block.text(42) in self.names and 0 <= block.length(43, self.feet) < 3
        except Unusable:
            return False

    def read(self) -> None:
        for block in self.blocks:
            try:
                if block.has(41):
                    self.code(block)
                elif self.is_station(block):
                    self.station(block)
                elif block.has(*SIGHT):
                    self.reading(block)
                elif block.has(11) and block.has(81, 82, 83):
                    self.store(block, 81)
                    self.book.count(block.line, READ, "stored coordinates")
                elif block.has(87):
                    self.ht = block.length(87)
                    self.book.count(block.line, READ, "target heights")
                elif block.has(12, 13, 16, 17, 18, 19, 51, 58, 59, *range(71, 80), *range(531, 600)):
                    self.book.count(block.line, SKIPPED, "remarks and settings")
                else:
                    self.book.count(block.line, NOT_UNDERSTOOD, f"a block of the words {named(map(str, block.words))}")
            except Unusable as why:
                if block.has(41) or self.is_station(block):
                    raise StudyError(
                        f"this block sets a station or a height, but has {why}.", f"line {block.line}"
                    ) from None
                self.book.count(block.line, UNUSABLE, str(why))
        self.join_orientation_sights()
        self.warn()

    def code(self, block: Block) -> None:
        code = block.text(41)
        if code in self.station_codes and block.has(42) and (not self.station_lines or self.looks_like_station(block)):
            self.set_up(block.text(42), block.line)
            self.hi = block.length(43, self.feet)
            self.typed_hi = not math.isnan(self.hi)
            if abs(self.hi) > 3:
                self.book.warnings.append(f"The instrument height in line {block.line} is read as {self.hi:.3f} m.")
            if code == "2" and block.has(44):
                self.ht = block.length(44, self.feet)
            self.book.count(block.line, READ, "stations")
        elif code == "3" and block.has(42) and self.typed_hi and self.station_codes == _STATION_CODES:
            self.ht = block.length(42, self.feet)
            self.book.count(block.line, READ, "target heights")
        else:
            self.book.count(block.line, SKIPPED, "codes")

    def station(self, block: Block) -> None:
        name = block.text(11)
        claimed = self.claim_orientation_sights(block) if block.has(25) else None
        self.set_up(name, block.line)
        if claimed:
            self.oriented.append((claimed, self.book.setups[-1], block))
        self.hi, self.typed_hi = block.length(88), False
        self.store(block, 84)
        if block.has(87):
            self.ht = block.length(87)
        self.book.count(block.line, READ, "stations")

    def claim_orientation_sights(self, block: Block) -> Setup | None:
        """Leica's setup programs record their sights first, with no coordinates, and then the station."""
        if not self.book.setups:
            return None
        setup = self.book.setups[-1]
        first = next((n for n in range(len(self.stands), 0, -1) if self.stands[n - 1] is not None), 0)
        if first == 0 and not (self.unnamed and setup is self.unnamed[0]):
            return None
        if claimed := setup.readings[first:]:
            name, hi = block.text(11), block.length(88)
            if any(r.target == name for r in claimed):  # a foresight to the next station
                return None
            del setup.readings[first:]
            readings = [
                Reading(r.line, r.target, r.values, r.face, r.hi if math.isnan(hi) else hi, r.ht) for r in claimed
            ]
            self.book.setups.append(Setup(name, readings[0].line, readings))
            lines = {r.line for r in readings}
            self.lacking["instrument"] = [line for line in self.lacking["instrument"] if line not in lines]
            self.book.warnings.append(
                f"The sights in {in_lines(list(lines))} are taken as those that oriented station {quoted(name)}, "
                "which follows them."
            )
            return self.book.setups[-1]
        return None

    def join_orientation_sights(self) -> None:
        """They were read before the circle was turned by word 25, and may be all that orients the later shots."""
        for before, after, block in self.oriented:
            shots = {r.target for r in after.readings if "direction" in r.values}
            if shots and not shots & {r.target for r in before.readings}:
                with suppress(Unusable):
                    if not math.isnan(turn := block.angle(25)):
                        self.book.turned.append(Turned(before, after, turn))

    def set_up(self, name: str, line: int) -> None:
        self.book.setups.append(Setup(name, line))
        self.stands = []

    def store(self, block: Block, east: int) -> None:
        position = Position(*(block.length(east + k) for k in (1, 0, 2)))
        if not all(map(math.isnan, position)):
            self.book.stored.setdefault(block.text(11), position)

    def reading(self, block: Block) -> None:
        values = {"direction": block.angle(21), "zenith_angle": block.angle(22) or math.nan}
        values |= {"slope_distance": block.length(31), "distance": block.length(32)}
        hi, ht, stand = block.length(88), block.length(87), self.stand(block, values)
        if not self.book.setups or self.has_moved(stand, hi):
            self.set_up(self.name_of(stand), block.line)
            self.unnamed.append(self.book.setups[-1])
            self.typed_hi = False
        self.hi = self.hi if self.typed_hi or math.isnan(hi) else hi
        self.ht = self.ht if math.isnan(ht) else ht
        heights = [0.0 if math.isnan(height) else height for height in (self.hi, self.ht)]
        if math.isnan(values["zenith_angle"]) and not math.isnan(rise := block.length(33)):
            values["zenith_angle"] = _zenith_angle(values, rise - heights[0] + heights[1])
            self.with_33 += [block.line] if heights[0] != heights[1] else []
        self.book.sight(self.book.setups[-1], Reading(block.line, block.text(11), values, 1, heights[0], heights[1]))
        if stand is not None and self.stands and self.stands[-1] is not None and abs(stand - self.stands[-1]) < _STILL:
            self.stands_agree |= abs(math.sin(values["direction"] - self.direction)) > 0.1
        self.stands.append(stand)
        self.direction = values["direction"]
        for end, height in zip(self.lacking, (self.hi, self.ht), strict=True):
            if math.isnan(height) and block.has(22):
                self.lacking[end].append(block.line)
        if stand is not None and block.has(81):
            self.store(block, 81)
            self.book.stored.setdefault(self.book.setups[-1].station, self.position(block, stand, values, heights))
        self.book.count(block.line, READ, "readings")

    def position(self, block: Block, stand: complex, values: dict[str, float], heights: list[float]) -> Position:
        rise = values["slope_distance"] * math.cos(values["zenith_angle"]) + heights[0] - heights[1]
        return Position(stand.real, stand.imag, block.length(83) - rise)

    def stand(self, block: Block, values: dict[str, float]) -> complex | None:
        """The station's north and east, if the reading has them, or has coordinates that were computed from them."""
        if block.has(84):
            found = complex(block.length(85), block.length(84))
        else:
            flat = (values["slope_distance"] or math.nan) * math.sin(values["zenith_angle"])
            bearing = values["direction"]
            target = complex(block.length(82), block.length(81))
            stored = self.book.stored.get(block.text(11))
            if target == 0 and not (stored and abs(complex(*stored[:2])) < _STILL):  # none were computed
                return None
            found = target - flat * complex(math.cos(bearing), math.sin(bearing))
        return None if math.isnan(abs(found)) else found

    def has_moved(self, stand: complex | None, hi: float) -> bool:
        """Whether the instrument stands elsewhere, although no station was recorded."""
        earlier = next((each for each in reversed(self.stands[-20:]) if each is not None), None)
        if stand is not None and earlier is not None:
            return self.stands_agree and abs(stand - earlier) > _MOVED
        return bool(self.unnamed) and self.book.setups[-1] is self.unnamed[-1] and abs(hi - self.hi) > 0

    def name_of(self, stand: complex | None) -> str:
        if stand is not None:
            for name, position in self.book.stored.items():
                if abs(complex(*position[:2]) - stand) < _STILL:
                    return name
        number = len(self.unnamed) + 1
        while f"STATION{number}" in self.names:
            number += 1
        return f"STATION{number}"

    def warn(self) -> None:
        if unnamed := [setup for setup in self.unnamed if setup.readings]:
            self.book.warnings.append(
                f"No station is recorded for the readings from {in_lines([setup.line for setup in unnamed])} on. They "
                f"are taken as read at {named(setup.station for setup in unnamed)}. A block with the words 11 and 88 "
                "marks a station."
            )
        if self.with_33:
            self.book.warnings.append(
                f"With no zenith angle in {in_lines(self.with_33)}, the height difference 33 is used. It is taken to "
                "run from mark to mark."
            )
        for end, lines in self.lacking.items():
            if lines:
                self.book.warnings.append(f"No {end} height is recorded for {in_lines(lines)}, so it is taken as 0.")
