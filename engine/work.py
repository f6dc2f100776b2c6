"""Long work as a generator of short steps, so that it can show progress, be stopped, and take turns."""

from collections.abc import Callable, Generator
from typing import TypeAlias, TypeVar

T = TypeVar("T")

Work: TypeAlias = Generator[float, None, T]
"""Yields the share done, from 0 to 1, after each step, and returns the answer."""


def finish(work: Work[T], progress: Callable[[float], None] | None = None) -> T:
    """Do all the steps of `work` and return its answer."""
    while True:
        try:
            done = next(work)
        except StopIteration as end:
            return end.value
        if progress:
            progress(done)


def stage(work: Work[T], start: float, stop: float) -> Work[T]:
    """`work` as the part of a larger job that takes its progress from `start` to `stop`."""
    while True:
        try:
            done = next(work)
        except StopIteration as end:
            return end.value
        yield start + done * (stop - start)
