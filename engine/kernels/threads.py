"""The one place where kernels go onto several threads.

Each thread starts with an equal run of the tasks, and then helps the others with theirs. So a slow or busy core does
not hold up the rest, and two launches over the same trials mostly find them in the same core's cache.
"""

import ctypes
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import prange, types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.typing import Signature
from numba.extending import intrinsic

from ..core.arrays import Floats, Ints
from .by_address import Pointer, address_of, as_number, call_at, call_c_at, pointer_to, value_at
from .jit import entry, parallel, part, solver
from .lanes import Builder, Intrinsic, Values

# Numba's workqueue layer aborts the process if two threads launch parallel kernels at once.
_launching = threading.RLock()

_NEXT, _STOP = 0, 1  # in a thread's row of the queue
_QUEUE = types.int64[:, ::1]


def thread_count() -> int:
    """The threads that the next launch from this thread may use."""
    return numba.get_num_threads()


def threads_for(tasks: int) -> int:
    return 1 if tasks < 2 else min(tasks, thread_count())


@contextmanager
def using_threads(count: int | None) -> Iterator[None]:
    """Launch on at most `count` threads inside the block; None changes nothing."""
    before = numba.get_num_threads()
    numba.set_num_threads(before if count is None else min(count, numba.config.NUMBA_NUM_THREADS))
    try:
        yield
    finally:
        numba.set_num_threads(before)


@intrinsic
def claim(_: object, counters: types.Type, row: types.Type, column: types.Type, amount: types.Type) -> Intrinsic:
    """Add `amount` to counters[row, column], safely among threads, and return what stood there before."""

    def emit(context: BaseContext, builder: Builder, signature: Signature, args: Values) -> ir.Value:
        fields = context.make_array(counters)(context, builder, args[0])
        pointer = cgutils.get_item_pointer(context, builder, counters, fields, args[1:3])
        return builder.atomic_rmw("add", pointer, args[3], "monotonic")

    return types.int64(counters, types.intp, types.intp, types.int64), emit


@part
def _work(worker: int, job: int, queue: Ints, thread: int) -> None:
    for k in range(len(queue)):
        owner = (thread + k) % len(queue)
        task = claim(queue, owner, _NEXT, 1)
        while task < queue[owner, _STOP]:
            call_at(worker, (job, thread, task))
            task = claim(queue, owner, _NEXT, 1)


@parallel
def _launch(worker: int, job: int, queue: Ints) -> None:
    for thread in prange(len(queue)):
        _work(worker, job, queue, np.int64(thread))  # type: ignore[arg-type]


def threaded(function: Callable[[Pointer, int, int], None]) -> Callable[..., None]:
    """Turn function(job, thread, task) into a call from Python that does all tasks: (threads, tasks, *arguments).

    The function finds the arguments with `value_at(job)`. It can neither allocate nor raise, so it takes its thread's
    part of a workspace among them. Their types must be the same in every call.
    """
    worker, addresses = solver(function), list[int]()

    def start(launch: int, address: int, tasks: int, queue: Ints, arguments: tuple[object, ...]) -> None:
        job, threads = as_number(pointer_to(arguments)), len(queue)
        if threads == 1:
            for task in range(tasks):
                call_at(address, (job, np.int64(0), task))
        else:
            for thread in range(threads):
                queue[thread, _NEXT], queue[thread, _STOP] = thread * tasks // threads, (thread + 1) * tasks // threads
            call_at(launch, (address, job, queue))

    start.__qualname__ = f"start_{function.__module__.rpartition('.')[2]}_{function.__name__}"
    starter: Any = entry(start)

    def run(threads: int, tasks: int, *arguments: object) -> None:
        queue = np.empty((threads, 16), np.int64)  # so wide that no two threads share a cache line
        with _launching if threads > 1 or not addresses else nullcontext():
            if not addresses:  # finding the types takes longer than a short run, so it is done once and then enforced
                whole, kind = types.int64, numba.typeof(arguments)
                starter.compile((whole, whole, whole, _QUEUE, kind))
                starter.disable_compile()
                address = address_of(worker, (types.CPointer(kind), whole, whole))
                addresses.extend([address_of(_launch, (whole, whole, _QUEUE)), address])
            starter(*addresses, tasks, queue, arguments)

    run.__wrapped__ = worker  # type: ignore[attr-defined]
    return run


# NumPy's vectorised sort is faster than any that Numba compiles, and lets go of the GIL. No Python code runs in this
# callback, so it cannot swallow a Ctrl-C.
_SORT = ctypes.CFUNCTYPE(None, ctypes.py_object)(np.ndarray.sort)
_SORT_ADDRESS = ctypes.cast(_SORT, ctypes.c_void_p).value


@threaded
def _sort(job: Pointer, thread: int, task: int) -> None:
    sort, identities = value_at(job)
    call_c_at(sort, identities[task])


def sort_each(arrays: Sequence[Floats]) -> None:
    """Sort each array in place."""
    # A thread that waits for the GIL has to be woken, which short sorts do not repay.
    if threads_for(len(arrays)) == 1 or sum(map(len, arrays)) < 10_000 * len(arrays):
        for array in arrays:
            array.sort()
    else:
        _sort(threads_for(len(arrays)), len(arrays), _SORT_ADDRESS, np.array([id(array) for array in arrays]))
