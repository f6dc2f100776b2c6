"""Numbers with one value for each of LANES trials, so that a kernel reads like the code for a single trial.

`Lanes` are LLVM vectors of floats, so sums stay in registers, nothing depends on what the loop vectoriser can prove,
and each operation is several independent instructions that hide one another's latency. They mix with plain numbers.
A comparison gives 1.0 or 0.0 in each lane, and 0.0 for a NaN.
Nothing here checks bounds or works outside a kernel.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.typing import Signature
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 32
Lanes: TypeAlias = Any

# For intrinsics. One is called with Numba types, and gives its signature and the function that emits its code.
DOUBLE, SINGLE, LONG, WORD, BIT = ir.DoubleType(), ir.FloatType(), ir.IntType(64), ir.IntType(32), ir.IntType(1)
Builder: TypeAlias = ir.IRBuilder
Values: TypeAlias = Sequence[ir.Value]
Intrinsic: TypeAlias = tuple[Signature, Callable[..., ir.Value | None]] | None


class _VectorType(types.Type):
    def __init__(self, name: str, element: types.Type, in_llvm: ir.Type) -> None:
        super().__init__(name)
        self.element, self.vector = element, ir.VectorType(in_llvm, LANES)


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: object, kind: _VectorType) -> None:
        super().__init__(manager, kind, kind.vector)


lanes_type = _VectorType("Lanes", types.float64, ir.DoubleType())
_ZERO = lanes_type.vector(None)


def picking(lanes: list[int]) -> ir.Value:
    """The mask of an LLVM shuffle."""
    return ir.VectorType(ir.IntType(32), len(lanes))(lanes)


def as_vector(
    context: BaseContext, builder: Builder, kind: types.Type, value: ir.Value, wanted: _VectorType = lanes_type
) -> ir.Value:
    """A plain number goes into every lane."""
    if kind == wanted:
        return value
    number = context.cast(builder, value, kind, wanted.element)
    first = builder.insert_element(wanted.vector(None), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, picking([0] * LANES))


def _define(kind: _VectorType, operation: object, emit: Callable[[Builder, ir.Value, ir.Value], ir.Value]) -> None:
    plain = types.Number

    def result(a: types.Type, b: types.Type) -> types.Type | None:
        return kind if kind in (a, b) and all(one == kind or isinstance(one, plain) for one in (a, b)) else None

    def lower(context: BaseContext, builder: Builder, signature: Signature, values: Values) -> ir.Value:
        pairs = zip(signature.args, values, strict=True)
        return emit(builder, *(as_vector(context, builder, *pair, kind) for pair in pairs))

    type_callable(operation)(lambda context: result)
    for pair in ((kind, kind), (kind, plain), (plain, kind)):
        lower_builtin(operation, *pair)(lower)


def _instruction(name: str, *flags: str) -> Callable[[Builder, ir.Value, ir.Value], ir.Value]:
    return lambda builder, a, b: getattr(builder, name)(a, b, flags=flags)


for _name, _llvm in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define(lanes_type, getattr(operator, _name), _instruction(_llvm, "contract"))
    _define(lanes_type, getattr(operator, f"i{_name}"), _instruction(_llvm, "contract"))
_define(lanes_type, operator.lt, lambda builder, a, b: builder.uitofp(builder.fcmp_ordered("<", a, b), a.type))
_define(lanes_type, operator.gt, lambda builder, a, b: builder.uitofp(builder.fcmp_ordered(">", a, b), a.type))


def _address(
    context: BaseContext, builder: Builder, kind: types.Array, array: ir.Value, row: ir.Value, column: ir.Value
) -> ir.Value:
    fields = context.make_array(kind)(context, builder, array)
    pointer = cgutils.get_item_pointer(context, builder, kind, fields, [row, column])
    return builder.bitcast(pointer, lanes_type.vector.as_pointer())


@intrinsic
def load(_: object, array: types.Type, row: types.Type, column: types.Type = 0) -> Intrinsic:
    """array[row, column : column + LANES] of a C-ordered array."""

    def emit(context: BaseContext, builder: Builder, signature: Signature, args: Values) -> ir.Value:
        start = args[2] if isinstance(column, types.Integer) else args[1].type(0)
        return builder.load(_address(context, builder, array, args[0], args[1], start), align=8)

    return lanes_type(array, types.intp, types.intp if isinstance(column, types.Integer) else types.Omitted(0)), emit


@intrinsic
def store(_: object, array: types.Type, row: types.Type, value: types.Type, column: types.Type = 0) -> Intrinsic:
    """The reverse of `load`."""

    def emit(context: BaseContext, builder: Builder, signature: Signature, args: Values) -> None:
        start = args[3] if isinstance(column, types.Integer) else args[1].type(0)
        address = _address(context, builder, array, args[0], args[1], start)
        builder.store(as_vector(context, builder, value, args[2]), address, align=8)

    offset = types.intp if isinstance(column, types.Integer) else types.Omitted(0)
    return types.void(array, types.intp, value, offset), emit


@intrinsic
def splat(_: object, value: types.Type) -> Intrinsic:
    """A float in every lane."""
    number = types.float64
    return lanes_type(number), lambda context, builder, _, args: as_vector(context, builder, number, args[0])


@intrinsic
def sqrt(_: object, value: types.Type) -> Intrinsic:
    def emit(context: BaseContext, builder: Builder, signature: Signature, args: Values) -> ir.Value:
        kind = ir.FunctionType(args[0].type, [args[0].type])
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.sqrt.v{LANES}f64"), args)

    return lanes_type(lanes_type), emit


@intrinsic
def where(_: object, condition: types.Type, chosen: types.Type, otherwise: types.Type) -> Intrinsic:
    def emit(context: BaseContext, builder: Builder, signature: Signature, args: Values) -> ir.Value:
        choices = as_vector(context, builder, chosen, args[1]), as_vector(context, builder, otherwise, args[2])
        return builder.select(builder.fcmp_ordered("!=", args[0], _ZERO), *choices)

    return lanes_type(lanes_type, chosen, otherwise), emit


@intrinsic
def anywhere(_: object, condition: types.Type) -> Intrinsic:
    """Whether the condition holds in any lane."""

    def emit(context: BaseContext, builder: Builder, signature: Signature, args: Values) -> ir.Value:
        held = builder.bitcast(builder.fcmp_ordered("!=", args[0], _ZERO), ir.IntType(LANES))
        return builder.icmp_unsigned("!=", held, held.type(0))

    return types.boolean(lanes_type), emit


@intrinsic
def lane(_: object, value: types.Type, number: types.Type) -> Intrinsic:
    return types.float64(lanes_type, types.intp), lambda _, builder, __, args: builder.extract_element(*args)


@intrinsic
def with_lane(_: object, value: types.Type, replacement: types.Type, number: types.Type) -> Intrinsic:
    signature = lanes_type(lanes_type, types.float64, types.intp)
    return signature, lambda _, builder, __, args: builder.insert_element(*args)
