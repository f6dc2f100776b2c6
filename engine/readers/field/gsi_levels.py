"""Leica GSI from a digital level: lines of backsights and foresights, in any order at a station."""

import math
from collections import defaultdict
from typing import NamedTuple

from ...core.accounts import NOT_USED, READ, SKIPPED, UNUSABLE
from ...core.mistakes import named
from .book import Book, Position, Rise, Unusable
from .gsi_words import STAFF, Block

_BACK, _FORE, _SIDE = (331, 335), (332, 336), (333, 334)
_OTHER_POINT = 0.02  # m; two lines that differ by more between two names do not mean the same pegs
_READINGS = "staff readings"


class _Staff(NamedTuple):
    line: int
    word: int
    point: str
    value: float


class _Seen(NamedTuple):
    line: int  # the number of a levelling line
    height: float  # above its start
    counted: bool


def _starts_line(block: Block) -> bool:
    return block.text(41).startswith("?")


def is_levelling(blocks: list[Block]) -> list[bool]:
    """For each block, whether a level wrote it. A total station's may be in the same file."""
    found, level = [], False
    for block in blocks:
        if _starts_line(block) or block.has(330, *STAFF):
            level = True
        elif block.has(21, 22, 31, 84, 85, 88) or (block.has(41) and block.has(42, 43)):
            level = False
        found.append(level)
    return found


def read_levelling(blocks: list[Block], book: Book) -> None:
    lines: list[list[list[_Staff]]] = [[[]]]  # of stations, of readings
    for block in blocks:
        stations = lines[-1]
        try:
            if _starts_line(block):
                lines.append([[]])
                book.count(block.line, READ, "starts of levelling lines")
            elif index := next((index for index in STAFF if block.has(index)), None):
                if math.isnan(value := block.length(index)) or not block.has(11):
                    raise Unusable("a staff reading with no value or no name")
                _add(_Staff(block.line, index, block.text(11), value), stations, book)
            elif block.has(330):
                book.count(block.line, NOT_USED, "a staff reading outside a line")
            elif block.has(83) and block.has(11):
                book.stored.setdefault(block.text(11), Position(math.nan, math.nan, block.length(83)))
                book.count(block.line, SKIPPED, "heights that were keyed in or computed")
            else:
                book.count(block.line, SKIPPED, "codes and the level's own sums")
        except Unusable as why:
            book.count(block.line, UNUSABLE, str(why))
    first_seen: dict[str, _Seen] = {}
    lost: list[int] = []
    for number, stations in enumerate(lines):
        book.rises += _kept_apart(_rises(stations, lost), number, first_seen, book)
    book.recount(lost, _READINGS, UNUSABLE, "a staff reading whose station lacks one backsight and one foresight")


def _add(staff: _Staff, stations: list[list[_Staff]], book: Book) -> None:
    """A station ends where one of its four readings comes again."""
    station = stations[-1]
    if staff.word not in _SIDE and station and station[-1][1:3] == staff[1:3] and staff.point != "0":
        book.count(station.pop().line, SKIPPED, "staff readings that were repeated at once")
        book.records[READ, _READINGS].pop()
    elif staff.word not in _SIDE and any(earlier.word == staff.word for earlier in station):
        stations.append([])
    stations[-1].append(staff)
    book.count(staff.line, READ, _READINGS)


def _rises(stations: list[list[_Staff]], lost: list[int]) -> list[Rise]:
    rises, turning_point = [], "0"
    for station in stations:
        backs, fores, sides = ([s for s in station if s.word in indices] for indices in (_BACK, _FORE, _SIDE))
        if len({s.point for s in backs}) != 1:
            lost += [s.line for s in station]
            continue
        # A turning point with no name is the one that the station before has sighted.
        back = turning_point if backs[0].point == "0" else backs[0].point
        level = sum(s.value for s in backs) / len(backs)
        if len({s.point for s in fores}) == 1 and (fores[0].point != back or back == "0"):
            fore = f"0/{fores[0].line}" if fores[0].point == "0" else fores[0].point
            if len(backs) == len(fores):
                values = tuple(b.value - f.value for b, f in zip(backs, fores, strict=True))
            else:
                values = (level - sum(s.value for s in fores) / len(fores),)
            rises.append(Rise(station[0].line, back, fore, values))
            turning_point = fore if fores[0].point == "0" else "0"
        else:
            lost += [s.line for s in (fores if sides else station)]
        rises += [Rise(s.line, back, s.point, (level - s.value,)) for s in sides if s.point != back]
        lost += [s.line for s in sides if s.point == back]
    return rises


def _counted(rises: list[Rise]) -> set[str]:
    """The turning points that the level has numbered itself, from 1 on."""
    names: set[str] = set()
    for rise in rises[:-1]:
        if rise.fore == str(len(names) + 1):
            names.add(rise.fore)
    return names


def _kept_apart(rises: list[Rise], number: int, first_seen: dict[str, _Seen], book: Book) -> list[Rise]:
    """A level numbers its turning points anew in each line. They are renamed unless the heights show them to be one."""
    heights: dict[str, float] = {}
    for rise in rises:
        heights.setdefault(rise.fore, heights.setdefault(rise.back, 0.0) + rise.values[0])
    counted, ends = _counted(rises), (rises[0].back, rises[-1].fore) if rises else ()
    offsets: dict[int, dict[str, float]] = defaultdict(dict)
    for name, height in heights.items():
        seen = first_seen.setdefault(name, _Seen(number, height, name in counted))
        if seen.line != number:
            offsets[seen.line][name] = height - seen.height
    others = []
    for shared in offsets.values():
        differ = max(shared.values()) - min(shared.values()) > _OTHER_POINT
        unchecked = len(shared) == 1 and all(name in counted and first_seen[name].counted for name in shared)
        others += [name for name in shared if (differ or unchecked) and name.isdigit() and name not in ends]
    new = {name: f"{name}/{rises[0].line}" for name in others}
    if new:
        book.warnings.append(
            f"The levelling line from line {rises[0].line} on uses {named(new)} again, but no heights show them to be "
            f"an earlier line's, so they are taken as other points: {named(new.values())}."
        )
    return [rise._replace(back=new.get(rise.back, rise.back), fore=new.get(rise.fore, rise.fore)) for rise in rises]
