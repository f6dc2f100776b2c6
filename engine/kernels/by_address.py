"""Calling a large kernel from a `prange` loop by its address.

Numba optimises a copy of every callee anew in a parallel kernel, which takes several times as long as compiling the
callee itself.
"""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic


def address_of(function: Any, kinds: tuple[Any, ...]) -> int:
    """Where a kernel lies once it is compiled for arguments of these Numba types. It holds for this process alone."""
    function.compile(kinds)
    compiled = function.overloads[kinds]
    return compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)


@intrinsic
def call_at(_: Any, address: Any, arguments: Any) -> Any:
    """Call a kernel that returns nothing, with a tuple of exactly its types. True if it raised an exception."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kinds = tuple(arguments)
        function = builder.inttoptr(values[0], context.call_conv.get_function_type(types.none, kinds).as_pointer())
        unpacked = [builder.extract_value(values[1], k) for k in range(len(kinds))]
        return context.call_conv.call_function(builder, function, types.none, kinds, unpacked)[0].is_error

    return types.boolean(types.int64, arguments), emit


@intrinsic
def pointer_to(_: Any, value: Any) -> Any:
    """`prange` cannot hand nested tuples to its threads, but it can a pointer. It holds until the caller returns."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return cgutils.alloca_once_value(builder, context.data_model_manager[value].as_data(builder, values[0]))

    return types.CPointer(value)(value), emit


@intrinsic
def value_at(_: Any, pointer: Any) -> Any:
    """What `pointer_to` was given, in a kernel that counts no references. pointer[0] fails on booleans."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return context.data_model_manager[pointer.dtype].from_data(builder, builder.load(values[0]))

    return pointer.dtype(pointer), emit
