"""Work on a Dask cluster. Answers are taken in the order of their jobs, so the digits are those of a local run."""

import logging
import pickle
import time
import zlib
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import lru_cache, partial
from itertools import islice
from typing import Any, TypeAlias, TypeVar

from ..core.mistakes import StudyError, quoted
from ..core.version import VERSION
from ..core.work import Work, finish
from ..methods.protocol import Model

Job = TypeVar("Job")
Answer = TypeVar("Answer")

_PATIENCE = 20  # seconds to wait for the scheduler, and for its first worker
_BATCH = 0.2e9  # nanoseconds of work in one Dask task, next to which its overhead is small
_MOST_JOBS = 64  # in one task, as their answers travel together


Client: TypeAlias = Any
"""A `dask.distributed.Client`. Dask is optional, and slow to import."""


@contextmanager
def connected(address: str) -> Iterator[Client]:
    """A client of the scheduler at `address`, once it has a worker."""
    try:
        import distributed
    except ImportError:
        raise StudyError('this needs Dask. Install it from a clone, with: pip install ".[cluster]"') from None
    for name in ("distributed", "distributed.client"):  # they log tracebacks of what we report in one line
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        client = distributed.Client(address, timeout=_PATIENCE, set_as_default=False)
    except (OSError, ValueError) as problem:
        raise StudyError(f"there is no Dask scheduler at {quoted(address)}: {problem}.") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_PATIENCE)
        except TimeoutError:
            raise StudyError(f"the scheduler at {quoted(address)} has no worker.") from None
        yield client


@lru_cache(4)
def _study(packed: bytes) -> Any:
    make, tables = pickle.loads(zlib.decompress(packed))
    return make(tables, None)


def _work(version: str, packed: bytes, task: Callable[[Any, Job], Work[Answer]], jobs: list[Job]) -> list[Answer]:
    """Runs on a worker."""
    if version != VERSION:
        raise StudyError(f"a worker has Tribrach {VERSION}, but this is {version}. Install the same one.")
    return [finish(task(_study(packed), job)) for job in jobs]


def _on_model(task: Callable[[Model, Job], Work[Answer]], study: Any, job: Job) -> Work[Answer]:
    return task(study.model, job)


def _done_soon(future: Any) -> bool:
    """Dask's own `result(timeout)` can fail with an UnboundLocalError when a busy machine lets the time run out."""
    deadline = time.monotonic() + 0.1
    while not future.done() and time.monotonic() < deadline:
        time.sleep(0.002)
    return bool(future.done())


class Cluster:
    """The workers of a `distributed.Client`, each with its own copy of a study."""

    def __init__(self, client: Client, study: Any) -> None:
        if not all(hasattr(client, name) for name in ("submit", "nthreads")):
            raise StudyError(f"expected a dask.distributed.Client, not {quoted(client)}.", "client")
        # Each task carries the study itself, so that none depends on a worker that may be lost.
        self._client, self._packed = client, zlib.compress(pickle.dumps((type(study), study.spec)))

    def each(
        self,
        task: Callable[[Any, Job], Work[Answer]],
        jobs: Sequence[Job],
        cost: float,
        take: Callable[[Answer], object],
    ) -> Work[None]:
        """Give `take` the answer to each job, in order. One job takes about `cost` nanoseconds."""
        from distributed import KilledWorker
        from distributed.client import ClosedClientError

        client, packed, done = self._client, self._packed, 0
        waiting: deque[Any] = deque()
        try:
            threads = self._threads()
            size = max(1, min(int(_BATCH / max(cost, 1.0)), _MOST_JOBS, len(jobs) // (4 * threads)))
            batches = (list(jobs[start : start + size]) for start in range(0, len(jobs), size))
            while done < len(jobs):
                # Only a few tasks run ahead, so answers never pile up in memory, and a stop leaves little running.
                for batch in islice(batches, max(0, 3 * threads - len(waiting))):
                    waiting.append(client.submit(_work, VERSION, packed, task, batch, pure=False))
                if _done_soon(waiting[0]):
                    answers = waiting[0].result()
                    waiting.popleft().release()
                else:
                    answers, threads = [], self._threads()  # workers come and go
                for answer in answers:
                    take(answer)
                done += len(answers)
                yield done / len(jobs)
        except (CancelledError, ClosedClientError, OSError):
            raise StudyError("the Dask scheduler has gone away, and the work with it. Start it again.") from None
        except KilledWorker:
            raise StudyError("the same piece of work has ended several workers. They may lack memory.") from None
        finally:
            if client.status == "running":
                client.cancel(list(waiting))

    def spread(
        self,
        task: Callable[[Model, Job], Work[Answer]],
        jobs: Sequence[Job],
        cost: float,
        take: Callable[[Answer], object],
    ) -> Work[None]:
        """As `each`, for a task that takes the study's model."""
        return self.each(partial(_on_model, task), jobs, cost, take)

    def _threads(self) -> int:
        return max(1, sum(self._client.nthreads().values()))
