"""The decorators for every kernel, and the guard on parallel launches."""

import functools
import sys
import threading
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np

from tribrach.engine.arrays import Floats

F = TypeVar("F", bound=Callable[..., Any])

# Numba's workqueue layer aborts the process if two threads launch parallel kernels at once.
_launch = threading.RLock()


def _borrowed_from(module: str) -> set[str]:
    """The other modules whose kernels `module` has imported by name, directly or not."""
    kernels = [value for value in vars(sys.modules[module]).values() if numba.extending.is_jitted(value)]
    direct = {kernel.py_func.__module__ for kernel in kernels} - {module}
    return direct.union(*map(_borrowed_from, direct))


@functools.cache
def _fingerprint(module: str) -> int:
    files = [__file__, *(str(sys.modules[name].__file__) for name in sorted(_borrowed_from(module)))]
    return zlib.crc32(b"".join(Path(file).read_bytes() for file in files))


def _compile(function: Callable[..., Any], *, reassociate: bool = False, **options: bool | str) -> Any:
    # Numba's cache watches only the kernel's own file. It names its entries after the function,
    # so a fingerprint in the name makes it notice changes to code that is inlined from other files.
    function.__qualname__ += f"_{_fingerprint(function.__module__):08x}"
    # Full fastmath would assume that there is no NaN, and NaN is how a trial fails.
    fastmath = {"contract", "reassoc"} if reassociate else {"contract"}
    return numba.njit(function, error_model="numpy", fastmath=fastmath, nogil=True, no_cfunc_wrapper=True, **options)


def inline(function: F) -> F:
    """A small function that is inlined into its caller's loop, so that the loop can use vector instructions."""
    return cast(F, _compile(function, forceinline=True))


def part(function: F) -> F:
    """An inlined part of a kernel that only kernels call and that allocates nothing.

    It needs no Python wrapper and counts no references, which matters where tuples of arrays are passed around.
    """
    return cast(F, _compile(function, forceinline=True, no_cpython_wrapper=True, _nrt=False))


def pasted(function: F) -> F:
    """A large part of a kernel with one caller. Numba copies it there, and so compiles it only once."""
    return cast(F, _compile(function, inline="always"))


def solver(function: F) -> F:
    """A cached kernel that allocates nothing, and that other kernels call by its address."""
    return cast(F, _compile(function, cache=True, no_cpython_wrapper=True, _nrt=False))


def kernel(function: F) -> F:
    """A serial kernel, cached on disk."""
    return cast(F, _compile(function, cache=True))


def reduction(function: F) -> F:
    """A serial kernel whose sums may be reordered into vector lanes. The order does not depend on the threads."""
    return cast(F, _compile(function, reassociate=True, cache=True))


def parallel(function: F) -> F:
    """A kernel with a `prange` loop, to be called from Python. Its Numba dispatcher is `.__wrapped__`."""
    compiled = _compile(function, parallel=True, cache=True)

    @functools.wraps(compiled, updated=())
    def launch(*arguments: Any) -> Any:
        with _launch:
            return compiled(*arguments)

    return cast(F, launch)


@kernel
def aligned(rows: int, lanes: int) -> Floats:
    """An empty array that starts on a cache line, as a vector that straddles two takes twice as long to load."""
    room = np.empty(rows * lanes + 8)
    start = (-np.int64(room.ctypes.data) & 63) >> 3
    return room[start : start + rows * lanes].reshape((rows, lanes))


def thread_count() -> int:
    """The threads that the next launch from this thread will use."""
    return numba.get_num_threads()


@contextmanager
def using_threads(count: int | None) -> Iterator[None]:
    """Launch on at most `count` threads inside the block; None changes nothing."""
    before = thread_count()
    numba.set_num_threads(before if count is None else min(count, numba.config.NUMBA_NUM_THREADS))
    try:
        yield
    finally:
        numba.set_num_threads(before)
