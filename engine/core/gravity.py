"""How grave a warning is. It is marked where it is made, as in `LeftOut("…")`, and stays a string."""

from enum import IntEnum
from typing import ClassVar, Self


class Gravity(IntEnum):
    NOTE = 0
    WEAK = 1
    ASSUMED = 2  # any warning without a mark, such as a reader's on what it guessed or passed over
    LEFT_OUT = 3
    FAILED = 4
    WRONG = 5


class Marked(str):
    gravity: ClassVar[Gravity]

    def __add__(self, more: str) -> Self:
        return type(self)(f"{self}{more}")


class Note(Marked):
    """The figures hold, and this says how they came about."""

    gravity = Gravity.NOTE


class Weak(Marked):
    """A figure is unchecked, unproven or rough."""

    gravity = Gravity.WEAK


class LeftOut(Marked):
    """Data or trials take no part."""

    gravity = Gravity.LEFT_OUT


class Failed(Marked):
    """A test that the figures rest on fails."""

    gravity = Gravity.FAILED


class Wrong(Marked):
    """It names what probably spoils the figures, such as a blunder or swapped axes."""

    gravity = Gravity.WRONG


def gravity_of(warning: str) -> Gravity:
    return warning.gravity if isinstance(warning, Marked) else Gravity.ASSUMED


def reworded(warning: str, words: str) -> str:
    """Other words with the same mark."""
    return type(warning)(words)
