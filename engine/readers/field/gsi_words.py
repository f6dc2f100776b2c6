"""The blocks and words of Leica's GSI-8 and GSI-16. A word is six characters of head, a sign, and the data."""

import math
import re
from dataclasses import dataclass
from typing import NamedTuple

from ...core.accounts import NOT_UNDERSTOOD, SKIPPED
from ...core.mistakes import StudyError, quoted
from .book import CUT_OFF, FOOT, Book, Unusable, sexagesimal

START = re.compile(r"\*?\d\d[\d.]{4}[+-]", re.ASCII)
_BETWEEN = re.compile(r"\s(?=\*?\d\d[\d.]{4}[+-]|\d\d\.[\d.]{0,2}[+-]\d{8})", re.ASCII)
_SHORT_HEAD = re.compile(r"(\d\d)(\.[\d.]{0,2})(?=[+-])", re.ASCII)  # as some export masks write it
_NUMBER = re.compile(r"\d+\.?\d*|\.\d+", re.ASCII)
_BLANK = re.compile(r"0*[-. ]+")

# By the head's last character.
_METRES = {"0": 1e-3, ".": 1e-3, "6": 1e-4, "8": 1e-5, "1": 1e-3 * FOOT, "7": 1e-4 * FOOT}
_RADIANS = {"2": math.tau / 400e5, "3": math.tau / 360e5, "5": math.tau / 6400e4}
FEET = ("1", "7")

SIGHT = (21, 22, 31, 32)
_ALIKE = ((21, 22, 24, 25), (31, 32, 33), (81, 82, 83, 84, 85, 86), (87, 88))  # words that share a unit
STAFF = (331, 332, 333, 334, 335, 336)
_NUMERIC = (*SIGHT, 33, *STAFF, *range(81, 89))


class Word(NamedTuple):
    unit: str
    sign: int
    data: str


@dataclass
class Block:
    line: int
    words: dict[int, Word]

    def has(self, *indices: int) -> bool:
        return any(index in self.words for index in indices)

    def text(self, index: int) -> str:
        """Without the zeros that pad it."""
        return (self.words[index].data.strip().lstrip("0").strip() or "0") if index in self.words else ""

    def _digits(self, index: int) -> Word | None:
        word = self.words.get(index)
        if word is None or _BLANK.fullmatch(word.data):
            return None
        if not _NUMBER.fullmatch(word.data.strip()):
            raise Unusable(f"word {index} with no number")
        return word

    def length(self, index: int, foot: bool = False) -> float:
        """In metres, or NaN. `foot` is the unit of a typed number, which has none of its own."""
        if not (word := self._digits(index)):
            return math.nan
        if word.unit not in _METRES:
            raise Unusable(f"word {index} with no unit of length")
        whole = FOOT if word.unit in FEET or (foot and word.unit == ".") else 1.0
        size = whole if "." in word.data else 1e-3 * whole if word.unit == "." else _METRES[word.unit]
        return round(word.sign * float(word.data) * size, 9)  # so that equal heights in two units are equal

    def angle(self, index: int) -> float:
        """In radians, or NaN."""
        if not (word := self._digits(index)):
            return math.nan
        if word.unit not in (*_RADIANS, "4") or "." in word.data:
            raise Unusable(f"word {index} with no unit of angle")
        number = int(word.data)
        if word.unit == "4":  # DDDMMSSs
            return word.sign * sexagesimal(number // 10**5, number // 1000 % 100, number % 1000 / 10)
        return word.sign * number * _RADIANS[word.unit]


def _index(word: str) -> int:
    """Levels have indices of three digits. In others, such as 11 and 41, a block's number follows the first two."""
    has_three_digits = word[2].isdigit() and word[:2] in ("33", "37", "39", "53", "56", "57", "59")
    return int(word[: 3 if has_three_digits else 2])


def read_blocks(text: str, book: Book) -> list[Block]:
    """The blocks that are whole. The others are counted in the book, or refused if a station may be lost with them."""
    blocks: list[Block] = []
    lines = text.rstrip().split("\n")
    for line, written in enumerate(lines, 1):
        written = written.strip(" \t\x02\x03\x1a\ufeff")
        if not START.match(written):
            if line == len(lines) and blocks and re.fullmatch(r"\*?\d{0,6}", written) and written:
                raise StudyError(CUT_OFF, f"line {line}")
            if written.startswith(("!", "#")):
                book.count(line, SKIPPED, "comments")
            elif written:
                book.count(line, NOT_UNDERSTOOD, "text that is no GSI block")
            continue
        whole, damaged = _split(written, line)
        if damaged is None:
            blocks += whole
        elif line == len(lines):
            raise StudyError(CUT_OFF, f"line {line}")
        elif len(whole) == 1 and whole[0].has(*SIGHT, *STAFF) and not whole[0].has(41, 84, 85):
            book.count(line, NOT_UNDERSTOOD, "a block with a word of the wrong length")
        else:
            raise StudyError(f"the word {quoted(damaged)} needs 8 or 16 characters after its sign.", f"line {line}")
    if len(blocks) > 1 and blocks[-1].line == text.count("\n") + 1:  # the last line has no end
        last, before = list(blocks[-1].words), list(blocks[-2].words)
        if len(last) < len(before) and last == before[: len(last)]:
            raise StudyError(CUT_OFF, f"line {blocks[-1].line}")
    return blocks


def _split(written: str, line: int) -> tuple[list[Block], str | None]:
    """The blocks of a line, which is one unless a transfer has lost the line ends, and any damaged word."""
    blocks: list[Block] = []
    damaged, width = None, 0
    unitless: list[tuple[dict[int, Word], int]] = []
    pieces = [piece.strip() for piece in _BETWEEN.split(written)]
    for number, piece in enumerate(pieces, 1):
        word = piece.removeprefix("*")
        if short := _SHORT_HEAD.match(word):
            word = short[1] + short[2].rjust(4, ".") + word[short.end() :]
        index, data = _index(word), word[7:]
        if not blocks or index in (11, 41):
            blocks.append(Block(line, {}))
            width = 16 if piece.startswith("*") or len(data) > 8 else 8
        # Text may be padded with blanks, and the widths within word 51 vary.
        exact = index in _NUMERIC or (number == len(pieces) and index in (11, 42, 43))
        if (exact and len(data) != width) or len(data) > width + 2:
            damaged = piece
        blocks[-1].words[index] = Word(word[5], -1 if word[6] == "-" else 1, data)
        if short and word[5] == ".":
            unitless.append((blocks[-1].words, index))
    for words, index in unitless:
        alike = [k for group in _ALIKE if index in group for k in group]
        alike += [*range(31, 34), *range(81, 89)] if index > 30 else []
        unit = next((words[k].unit for k in alike if k in words and words[k].unit != "."), ".")
        words[index] = words[index]._replace(unit=unit)
    return blocks, damaged
