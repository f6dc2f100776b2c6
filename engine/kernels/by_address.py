"""Calling a kernel by its address.

Numba optimises a copy of every callee anew in each caller, and in a parallel kernel that takes several times as long
as compiling the callee itself. By address, one parallel kernel serves all the others.
"""

from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.typing import Signature
from numba.extending import intrinsic

from .lanes import Builder, Intrinsic, Values

Pointer: TypeAlias = Any
"""To a tuple, inside a kernel. `value_at` gives the tuple."""


def address_of(function: Any, kinds: tuple[types.Type, ...]) -> int:
    """Where a kernel lies once it is compiled for arguments of these Numba types. It holds for this process alone."""
    function.compile(kinds)
    compiled = function.overloads[kinds]
    return compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)


@intrinsic
def call_at(_: object, address: types.Type, arguments: types.Type) -> Intrinsic:
    """Call a kernel that returns nothing, with a tuple of exactly its types."""

    def emit(context: BaseContext, builder: Builder, signature: Signature, values: Values) -> None:
        kinds = tuple(arguments)
        function = builder.inttoptr(values[0], context.call_conv.get_function_type(types.none, kinds).as_pointer())
        unpacked = [builder.extract_value(values[1], k) for k in range(len(kinds))]
        context.call_conv.call_function(builder, function, types.none, kinds, unpacked)

    return types.void(types.int64, arguments), emit


@intrinsic
def call_c_at(_: object, address: types.Type, argument: types.Type) -> Intrinsic:
    """Call a C function that takes a pointer, given as a number, and returns nothing."""

    def emit(context: BaseContext, builder: Builder, signature: Signature, values: Values) -> None:
        kind = ir.FunctionType(ir.VoidType(), [values[1].type])
        builder.call(builder.inttoptr(values[0], kind.as_pointer()), values[1:])

    return types.void(types.int64, types.int64), emit


@intrinsic
def as_number(_: object, pointer: types.Type) -> Intrinsic:
    """A pointer without its type. A kernel that is called by address receives it as the pointer it was."""
    return types.int64(pointer), lambda _, builder, __, values: builder.ptrtoint(values[0], ir.IntType(64))


@intrinsic
def pointer_to(_: object, value: types.Type) -> Intrinsic:
    """A pointer to a tuple, which is quicker to pass than the tuple. It holds until the caller returns."""

    def emit(context: BaseContext, builder: Builder, signature: Signature, values: Values) -> ir.Value:
        return cgutils.alloca_once_value(builder, context.data_model_manager[value].as_data(builder, values[0]))

    return types.CPointer(value)(value), emit


@intrinsic
def value_at(_: object, pointer: types.Type) -> Intrinsic:
    """What `pointer_to` was given, in a kernel that counts no references. pointer[0] fails on booleans."""

    def emit(context: BaseContext, builder: Builder, signature: Signature, values: Values) -> ir.Value:
        return context.data_model_manager[pointer.dtype].from_data(builder, builder.load(values[0]))

    return pointer.dtype(pointer), emit
