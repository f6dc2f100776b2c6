"""A number type that holds one value for each of LANES trials, as an LLVM vector.

A network's work is thousands of very short sparse sums. Loops over trials would send every partial sum through
memory; with this type the kernels read like scalar code and the sums stay in vector registers, on any processor.
Arithmetic mixes Lanes with floats. A comparison gives 1.0 or 0.0 in each lane.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from tribrach.engine.kernels.jit import part

LANES = 32
Lanes: TypeAlias = Any

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_ZERO = ir.Constant(_VECTOR, [0.0] * LANES)
_INT = ir.IntType(32)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(f"Lanes{LANES}")


_lanes = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _spread(builder: Any, value: Any) -> Any:
    if value.type == _VECTOR:
        return value
    first = builder.insert_element(_ZERO, value, _INT(0))
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(_INT, LANES), [0] * LANES))


def _define(operation: Any, emit: Callable[[Any, Any, Any], Any]) -> None:
    pairs = [(_lanes, _lanes), (_lanes, types.float64), (types.float64, _lanes)]
    type_callable(operation)(lambda context: lambda a, b: _lanes if (a, b) in pairs else None)
    for pair in pairs:
        lower_builtin(operation, *pair)(
            lambda _, builder, __, args: emit(builder, *(_spread(builder, a) for a in args))
        )


def _arithmetic(instruction: str) -> Callable[[Any, Any, Any], Any]:
    return lambda builder, a, b: getattr(builder, instruction)(a, b, flags=["contract"])


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define(getattr(operator, _name), _arithmetic(_instruction))
    _define(getattr(operator, f"i{_name}"), _arithmetic(_instruction))
_define(operator.lt, lambda builder, a, b: builder.uitofp(builder.fcmp_ordered("<", a, b), _VECTOR))
_define(operator.gt, lambda builder, a, b: builder.uitofp(builder.fcmp_ordered(">", a, b), _VECTOR))


def _address(context: Any, builder: Any, kind: Any, array: Any, row: Any, column: Any) -> Any:
    fields = context.make_array(kind)(context, builder, array)
    pointer = cgutils.get_item_pointer(context, builder, kind, fields, [row, column])
    return builder.bitcast(pointer, _VECTOR.as_pointer())


@intrinsic
def load(_: Any, array: Any, row: Any, column: Any = 0) -> Any:
    """array[row, column : column + LANES] of a C-ordered array."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        start = args[2] if isinstance(column, types.Integer) else args[1].type(0)
        return builder.load(_address(context, builder, array, args[0], args[1], start), align=8)

    return _lanes(array, types.intp, types.intp if isinstance(column, types.Integer) else types.Omitted(0)), emit


@intrinsic
def store(_: Any, array: Any, row: Any, value: Any, column: Any = 0) -> Any:
    """The reverse of `load`. A float goes into every lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        start = args[3] if isinstance(column, types.Integer) else args[1].type(0)
        builder.store(_spread(builder, args[2]), _address(context, builder, array, args[0], args[1], start), align=8)

    offset = types.intp if isinstance(column, types.Integer) else types.Omitted(0)
    return types.void(array, types.intp, value, offset), emit


@intrinsic
def splat(_: Any, value: Any) -> Any:
    """A float in every lane."""
    return _lanes(types.float64), lambda _, builder, __, args: _spread(builder, args[0])


@intrinsic
def sqrt(_: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR])
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.sqrt.v{LANES}f64"), args)

    return _lanes(_lanes), emit


@intrinsic
def where(_: Any, condition: Any, chosen: Any, otherwise: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(builder.fcmp_ordered("!=", args[0], _ZERO), *(_spread(builder, a) for a in args[1:]))

    return _lanes(_lanes, chosen, otherwise), emit


@intrinsic
def anywhere(_: Any, condition: Any) -> Any:
    """Whether the condition holds in any lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered("!=", args[0], _ZERO), ir.IntType(LANES))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(_lanes), emit


@intrinsic
def _lane(_: Any, value: Any, lane: Any) -> Any:
    return types.float64(_lanes, types.intp), lambda _, builder, __, args: builder.extract_element(*args)


@intrinsic
def _with_lane(_: Any, value: Any, number: Any, lane: Any) -> Any:
    return _lanes(_lanes, types.float64, types.intp), lambda _, builder, __, args: builder.insert_element(*args)


@part
def small_atan2(y: Lanes, x: Lanes) -> Lanes:
    """atan2 for any arguments, and fast where all the angles are below 0.02 rad."""
    t = y / x
    square = t * t
    if anywhere((square > 4e-4) + (x < 1e-300)):
        for lane in range(LANES):
            t = _with_lane(t, math.atan2(_lane(y, lane), _lane(x, lane)), lane)
        return t
    return t + t * square * (-1 / 3 + square * (1 / 5 + square * (-1 / 7 + square * (1 / 9))))
