"""Long work as a generator of short steps, so that it can show progress, be stopped, and take turns."""

from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from typing import Any, TypeAlias, TypeVar

T = TypeVar("T")

Work: TypeAlias = Generator[float, None, T]
"""Yields the share done, from 0 to 1, after each step, and returns the answer."""


def finish(work: Work[T], progress: Callable[[float], None] | None = None) -> T:
    """Do all the steps of `work` and return its answer."""
    with closing(work):  # so that a stop calls off a cluster's tasks at once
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


def at_once(function: Callable[..., T], *arguments: Any) -> Work[T]:
    """A plain call as work of one step. It is not made until that step."""
    yield from ()
    return function(*arguments)


def each(
    subject: Any, task: Callable[[Any, Any], Work[T]], jobs: Sequence[Any], cost: float, take: Callable[[T], Any]
) -> Work[None]:
    """Give `take` the answer of task(subject, job) for each job, in order. A cluster needs one job's `cost`, in ns."""
    for k, job in enumerate(jobs):
        yield k / len(jobs)
        take((yield from stage(task(subject, job), k / len(jobs), (k + 1) / len(jobs))))


Spread: TypeAlias = Callable[[Callable[[Any, Any], Work[Any]], Sequence[Any], float, Callable[[Any], Any]], Work[None]]
"""`each` for one model, done here or by a cluster's workers."""


def abreast(works: Sequence[Work[T]]) -> Work[list[T]]:
    """All of `works`, a step of each in turn."""
    answers, running, done = {}, dict(enumerate(works)), [0.0] * len(works)
    while running:
        for k, work in list(running.items()):
            try:
                done[k] = next(work)
            except StopIteration as end:
                answers[k], done[k] = end.value, 1.0
                del running[k]
            yield sum(done) / len(works)
    return [answers[k] for k in range(len(works))]
