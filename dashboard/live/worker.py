"""The one compute thread, on which all visitors' work takes turns.

It lives in an imported module because app.py runs anew for each visitor. Work comes as generators of short steps.
The job that has had the least time goes next, so a slider move overtakes a long run, and no long run starves another.
"""

import asyncio
import itertools
import logging
import threading
import time
import weakref
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeAlias, TypeVar

import panel as pn
from numba.core import event
from panel.io.state import set_curdoc

from ...engine.core.mistakes import StudyError
from ...engine.core.work import Work
from . import sending

T = TypeVar("T")
Post: TypeAlias = Callable[[Callable[[], None]], None]

_TURN = 0.1  # seconds of work before a job lets others pass
_GRACE = 0.15  # a job this young may finish although it has been replaced; else a dragged slider would show nothing
_QUIET = 0.4  # seconds before, and between, reports of progress

_log = logging.getLogger(__name__)
_wake = threading.Condition()
_waiting: set["Lane"] = set()
_recent: deque[tuple[float, int]] = deque(maxlen=200)  # when which lane asked for urgent work
_arrivals = itertools.count()
_thread: threading.Thread | None = None
compiling = threading.Event()


def post_here() -> Post | None:
    """A way for the compute thread to call back into the present page or notebook. None in a plain script."""
    try:
        loop = asyncio.get_running_loop()
    except RuntimeError:
        return None
    document = pn.state.curdoc
    if document is not None and document.session_context:
        page = weakref.ref(document)

        def on_page(callback: Callable[[], None]) -> None:
            def in_one_message() -> None:
                with pn.io.unlocked():
                    callback()

            # Panel drops changes that are made while the browser is still building the page.
            with set_curdoc(page()):
                pn.state.onload(in_one_message)

        def schedule(callback: Callable[[], None]) -> None:
            if (still_open := page()) is not None and still_open.session_context:
                still_open.add_next_tick_callback(partial(on_page, callback))

        def post(callback: Callable[[], None]) -> None:
            # Through the loop: a callback that another thread adds can be lost while Panel holds the page's events.
            loop.call_soon_threadsafe(schedule, callback)

        return post

    def in_notebook(callback: Callable[[], None]) -> None:
        loop.call_soon_threadsafe(callback)

    return in_notebook


@dataclass
class _Job:
    work: Work[Any]
    done: Callable[[Any], None]
    urgent: bool
    arrival: int = field(default_factory=partial(next, _arrivals))
    spent: float = 0.0
    reported: float = field(default_factory=time.monotonic)


def _nothing(_: Any) -> None:
    pass


class Lane:
    """One line of work for one page: a newer job replaces an older one. Callbacks run on the page's own thread.

    Without `post`, a job is done on the spot. `urgent` is for the work that a visitor is waiting for.
    """

    def __init__(
        self,
        post: Post | None,
        failed: Callable[[StudyError], None] = _nothing,
        progress: Callable[[float], None] = _nothing,
        *,
        urgent: bool = False,
    ) -> None:
        self._post, self._failed, self._progress, self._urgent = post, failed, progress, urgent
        self._current: _Job | None = None
        self._latest: _Job | None = None
        self._wanted = self._place = -1  # the arrival of the latest job, and the lane's place among equals
        self._cancelled = -1  # nothing that arrived up to this number may be heard of again
        self._answer: tuple[_Job, Callable[[], None]] | None = None
        self.busy = False  # until the latest job's callback

    def submit(self, work: Work[T], done: Callable[[T], None], *, later: bool = False) -> None:
        """With `later`, even an urgent lane's job waits for the urgent work of others."""
        global _thread
        self.busy = True
        with _wake:
            self._latest = job = _Job(work, done, self._urgent and not later)
            self._wanted = job.arrival
            if job.urgent and self._post:
                _recent.append((time.monotonic(), id(self)))
            if self._post:
                _waiting.add(self)
                if _thread is None:
                    _thread = threading.Thread(target=_serve, name="tribrach-compute", daemon=True)
                    _thread.start()
                _wake.notify()
        while not self._post and self._step():
            pass

    def cancel(self) -> None:
        with _wake:
            self._current = self._latest = None
            self._cancelled, self.busy = next(_arrivals), False
            _waiting.discard(self)

    def _place_in_queue(self) -> tuple[int, int]:
        now, latest = self._current, self._latest
        # A job that can wait gets no grace, as the urgent one behind it would wait too.
        if latest and not (now and 0 < now.spent < _GRACE and now.urgent >= latest.urgent):
            # A replacement keeps the place of the job that it replaces, or a busy slider would never get a turn.
            self._place = self._place if now and now.urgent and not now.spent else latest.arrival
            self._current, self._latest = latest, None
        assert self._current
        return int(self._current.spent / _TURN) + (0 if self._current.urgent else 3), self._place

    def _step(self) -> bool:
        """Do one step. False if there was nothing left to do."""
        with _wake:
            if not (self._current or self._latest):
                return False
            self._place_in_queue()
            job = self._current
        assert job
        start = time.monotonic()
        try:
            share = next(job.work)
        except StopIteration as end:
            self._finish(job, partial(job.done, end.value))
        except StudyError as mistake:
            self._finish(job, partial(self._failed, mistake))
        except Exception as fault:  # one visitor's fault must not end everyone's thread
            if not self._post:
                raise
            _log.exception("A computation failed.")
            cause = f"Tribrach failed here, which is a fault of its own: {type(fault).__name__}: {fault}"
            self._finish(job, partial(self._failed, StudyError(cause)))
        else:
            job.spent += time.monotonic() - start + 1e-9
            if time.monotonic() > job.reported + _QUIET:
                self._report(job, share)
        return True

    def _report(self, job: _Job, share: float) -> None:
        def tell() -> None:
            if self.busy and job.arrival == self._wanted:
                self._progress(share)

        job.reported = time.monotonic()
        if self._post:
            self._post(tell)

    def _finish(self, job: _Job, callback: Callable[[], None]) -> None:
        with _wake:
            self._current = None
            if not self._latest:
                _waiting.discard(self)
            # If the page has not yet drawn the answer before this one, it never needs to.
            pending, self._answer = self._answer, (job, callback)
        if not self._post:
            self._deliver()
        elif not pending:
            self._post(self._deliver)

    def _deliver(self) -> None:
        with _wake:
            answer, self._answer = self._answer, None
        if answer and answer[0].arrival > self._cancelled:
            self.busy = answer[0].arrival != self._wanted
            answer[1]()


def crowd() -> int:
    """How many pages have asked for urgent work in the last few seconds."""
    with _wake:
        return len({lane for moment, lane in _recent if moment > time.monotonic() - 3})


def is_awaited() -> bool:
    """Whether some visitor waits for a quick answer."""
    with _wake:
        jobs = (lane._latest or lane._current for lane in _waiting)
        return any(job and job.urgent and job.spent < _TURN for job in jobs)


def _serve() -> None:
    while True:
        with _wake:
            _wake.wait_for(lambda: _waiting)
            lane = min(_waiting, key=Lane._place_in_queue)
        try:
            lane._step()
        except Exception:  # its page closed while the answer was on its way
            _log.debug("An answer could not be delivered.", exc_info=True)
        compiling.clear()
        del lane  # or a closed page would live on until the next job


class _CompileWatch(event.Listener):
    _said = False

    def on_start(self, _: object) -> None:
        if not compiling.is_set() and threading.current_thread() is _thread:
            compiling.set()
            if not self._said:
                self._said = True
                print("Compiling the numerical kernels. Each kind of study needs this once.", flush=True)
            with _wake:
                jobs = [(lane, job) for lane in _waiting if (job := lane._latest or lane._current)]
            for lane, job in jobs:
                lane._report(job, 0.0)

    def on_end(self, _: object) -> None:
        pass


event.register("numba:compile", _CompileWatch())
sending.mend()
