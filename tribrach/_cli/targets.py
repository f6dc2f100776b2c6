"""The files that a command writes. None may be one that it reads, or one that it writes twice."""

import os
import sys
from collections.abc import Callable, Iterable
from functools import cache
from itertools import combinations
from pathlib import Path
from typing import Any, TypeVar

from tribrach.engine.core.mistakes import StudyError, quoted

T = TypeVar("T")

_watches: list[list[str]] = []


@cache
def _listen() -> None:
    """Python reports every file that is opened, so no reader, and no library behind one, can be overlooked."""

    def note(event: str, details: tuple[Any, ...]) -> None:
        if event == "open" and _watches and not isinstance(details[0], int):
            _watches[-1].append(os.fsdecode(details[0]))

    sys.addaudithook(note)


def _same(one: str, other: str) -> bool:
    """Whether writing one would spoil the other, however they are spelt or linked. A pipe or a device is safe."""
    try:
        return os.path.samefile(one, other) and os.path.isfile(one)
    except (OSError, ValueError):
        return False


def _check_place(name: str) -> None:
    try:
        path = Path(os.path.realpath(name))
        cause = "this is a folder" if path.is_dir() else "" if path.parent.is_dir() else "there is no such folder"
    except (OSError, ValueError) as problem:
        cause = str(getattr(problem, "strerror", None) or problem)
    if cause:
        raise StudyError(f"cannot write the file: {cause}.", name)


def guarded(read: Callable[[], T], targets: Iterable[str | None]) -> T:
    """What `read` returns. A target that cannot or must not be written is refused now, and not after the work."""
    names = [name for name in targets if name is not None]
    if not names:
        return read()
    for name in names:
        _check_place(name)
    for one, other in combinations(names, 2):
        alike = os.path.normcase(os.path.realpath(one)) == os.path.normcase(os.path.realpath(other))
        if _same(one, other) or (alike and not os.path.exists(one)):
            raise StudyError("two flags would write this one file. Give each a name of its own.", other)
    _listen()
    _watches.append(opened := list[str]())
    try:
        found = read()
    finally:
        _watches.pop()
    for name in names:
        if source := next((source for source in opened if _same(name, source)), None):
            also = "" if Path(source) == Path(name) else f", as {quoted(source)}"
            raise StudyError(f"this run reads the file{also}, and will not write over it. Choose another name.", name)
    return found
