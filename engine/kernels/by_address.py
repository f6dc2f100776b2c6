"""Calling a kernel by its address.

Numba optimises a copy of every callee anew in each caller, and in a parallel kernel that takes several times as long
as compiling the callee itself. By address, one parallel kernel serves all the others.
"""

from typing import Any

from llvmlite import ir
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
    """Call a kernel that returns nothing, with a tuple of exactly its types."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kinds = tuple(arguments)
        function = builder.inttoptr(values[0], context.call_conv.get_function_type(types.none, kinds).as_pointer())
        unpacked = [builder.extract_value(values[1], k) for k in range(len(kinds))]
        context.call_conv.call_function(builder, function, types.none, kinds, unpacked)

    return types.void(types.int64, arguments), emit


@intrinsic
def call_c_at(_: Any, address: Any, argument: Any) -> Any:
    """Call a C function that takes a pointer, given as a number, and returns nothing."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        kind = ir.FunctionType(ir.VoidType(), [values[1].type])
        builder.call(builder.inttoptr(values[0], kind.as_pointer()), values[1:])

    return types.void(types.int64, types.int64), emit


@intrinsic
def as_number(_: Any, pointer: Any) -> Any:
    """A pointer without its type. A kernel that is called by address receives it as the pointer it was."""
    return types.int64(pointer), lambda _, builder, __, values: builder.ptrtoint(values[0], ir.IntType(64))


@intrinsic
def pointer_to(_: Any, value: Any) -> Any:
    """A pointer to a tuple, which is quicker to pass than the tuple. It holds until the caller returns."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return cgutils.alloca_once_value(builder, context.data_model_manager[value].as_data(builder, values[0]))

    return types.CPointer(value)(value), emit


@intrinsic
def value_at(_: Any, pointer: Any) -> Any:
    """What `pointer_to` was given, in a kernel that counts no references. pointer[0] fails on booleans."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return context.data_model_manager[pointer.dtype].from_data(builder, builder.load(values[0]))

    return pointer.dtype(pointer), emit
