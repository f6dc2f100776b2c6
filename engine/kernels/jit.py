"""The decorators for every kernel."""

import functools
import math
import pickle
import sys
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.runtime import rtsys

from ..core.arrays import Floats

F = TypeVar("F", bound=Callable[..., Any])


def _borrowed_from(module: str) -> set[str]:
    """The other modules of kernels from which `module` has imported a function by name, directly or not."""
    homes = {str(getattr(value, "__module__", "")) for value in vars(sys.modules[module]).values()}
    direct = {home for home in homes if home.startswith(f"{__package__}.")} - {module}
    return direct.union(*map(_borrowed_from, direct))


@functools.cache
def _fingerprint(module: str) -> int:
    files = [str(sys.modules[name].__file__) for name in sorted(_borrowed_from(module))]
    return zlib.crc32(b"".join(Path(file).read_bytes() for file in files))


def _compile(function: Callable[..., Any], *, cache: bool = False, **options: Any) -> Any:
    # Numba's cache watches only the kernel's own file. It names its entries after the function,
    # so a fingerprint in the name makes it notice changes to code that is inlined from other files.
    function.__qualname__ += f"_{_fingerprint(function.__module__):08x}"
    # Full fastmath would assume that there is no NaN, and NaN is how a trial fails.
    options |= {"error_model": "numpy", "fastmath": {"contract"}, "nogil": True, "no_cfunc_wrapper": True}
    compiled: Any = numba.njit(function, **options)
    if cache:
        with suppress(RuntimeError, OSError):  # no folder can be written to, so each run compiles
            compiled._cache = _Cache(function)
    return compiled


class _Unrefreshed:
    """Numba's context, to load a kernel with. Refreshing it would import all that compiling needs, and SciPy too."""

    def __init__(self, context: Any) -> None:
        self._context = context

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def refresh(self) -> None:
        rtsys.initialize(self._context)


class _Cache(FunctionCache):
    """A run does without it where it cannot be read or written, as on a full disk."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            return super().load_overload(signature, _Unrefreshed(context))

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            super().save_overload(signature, compiled)


class _Unfinished(JITCodeLibrary):
    """Code that is only ever inlined. Its callers optimise it and make the machine code, so it does neither."""

    def _optimize_final_module(self) -> None:
        self._finalized = True
        self._get_module_for_linking()  # keeps a copy for the callers
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"


class _ForInlining(Compiler):
    def define_pipelines(self) -> Any:
        self.state.library = _Unfinished(self.state.targetctx.codegen(), self.state.func_id.func_qualname)
        return super().define_pipelines()


def inline(function: F) -> F:
    """A small function that is inlined into its caller's loop, so that the loop can use vector instructions."""
    return cast(F, _compile(function, forceinline=True))


def part(function: F) -> F:
    """An inlined part of a kernel that only kernels call and that allocates nothing.

    It needs no Python wrapper and counts no references, which matters where tuples of arrays are passed around.
    """
    return cast(
        F, _compile(function, forceinline=True, no_cpython_wrapper=True, _nrt=False, pipeline_class=_ForInlining)
    )


def pasted(function: F) -> F:
    """A large part of a kernel with one caller. Numba copies it there, and so compiles it only once."""
    return cast(F, _compile(function, inline="always"))


def solver(function: F) -> F:
    """A cached kernel that allocates nothing, and that only other kernels call."""
    return cast(F, _compile(function, cache=True, no_cpython_wrapper=True, _nrt=False))


def kernel(function: F) -> F:
    """A serial kernel, cached on disk."""
    return cast(F, _compile(function, cache=True))


def entry(function: F) -> F:
    """A `kernel` that allocates nothing and returns no array. It is much quicker to compile, and to call."""
    return cast(F, _compile(function, cache=True, _nrt=False))


def parallel(function: F) -> F:
    """A cached kernel with a `prange` loop. Only threads.py has one."""
    return cast(F, _compile(function, cache=True, parallel=True, no_cpython_wrapper=True))


def aligned(*shape: int) -> Floats:
    """An empty array that starts on a cache line, as a vector that straddles two takes twice as long to load."""
    size = math.prod(shape)
    workspace = np.empty(size + 8)
    start = -workspace.ctypes.data % 64 // 8
    return workspace[start : start + size].reshape(shape)
