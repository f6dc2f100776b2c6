"""Where in the user's own code something happens, for messages."""

import linecache
import traceback
from collections.abc import Iterable
from itertools import takewhile
from types import FrameType
from typing import NamedTuple

from ...core.mistakes import quoted

_LIBRARIES = ("tribrach", "numpy", "scipy", "pandas")


class Line(NamedTuple):
    frame: FrameType
    number: int

    def __str__(self) -> str:
        source = linecache.getline(self.frame.f_code.co_filename, self.number).strip()
        return f"line {self.number}, {quoted(source)}" if source else f"line {self.number}"


def _package(frame: FrameType) -> str:
    return str(frame.f_globals.get("__name__")).partition(".")[0]


def library_call(frames: Iterable[tuple[FrameType, int]]) -> str:
    """The function of SciPy or pandas that the user's code has called, if `frames` are inside one."""
    name = ""
    for frame, _ in takewhile(lambda pair: _package(pair[0]) in _LIBRARIES, frames):
        if _package(frame) in ("scipy", "pandas"):
            name = f"{frame.f_code.co_name} of {_package(frame).replace('scipy', 'SciPy')}"
    return name


def users_line(frames: Iterable[tuple[FrameType, int]]) -> Line | None:
    """The first of `frames` that belongs to no library."""
    for frame, number in frames:
        if _package(frame) not in _LIBRARIES:
            return Line(frame, number)
    return None


def raised_at(error: BaseException) -> Line | None:
    return users_line(reversed(list(traceback.walk_tb(error.__traceback__))))


def in_brackets(line: Line | None) -> str:
    return f" ({line})" if line else ""


def described(error: BaseException) -> str:
    """Its type and the start of its message."""
    message = " ".join(str(error).split()).rstrip(".")
    return f"{type(error).__name__}: {message[:300]}" if message else type(error).__name__
