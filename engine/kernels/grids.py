"""Small matrices of `Lanes`, in memory that the caller owns, and their factorisation. Nothing here checks bounds."""

import operator
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.typing import Signature
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from .jit import part
from .lanes import LANES, Builder, Intrinsic, Values, lanes_type

Grid: TypeAlias = Any

_POINTER = lanes_type.vector.as_pointer()


class _GridType(types.Type):
    def __init__(self) -> None:
        super().__init__("Grid")


_grid = _GridType()


@register_model(_GridType)
class _GridModel(models.StructModel):
    def __init__(self, manager: object, numba_type: _GridType) -> None:
        super().__init__(manager, numba_type, [("data", types.CPointer(types.float64)), ("columns", types.intp)])


def _new_grid(context: BaseContext, builder: Builder, data: ir.Value, columns: ir.Value) -> ir.Value:
    made = cgutils.create_struct_proxy(_grid)(context, builder)
    made.data, made.columns = data, columns
    return made._getvalue()


@intrinsic
def grid(_: object, array: types.Type, start: types.Type, columns: types.Type) -> Intrinsic:
    """A grid over a C-ordered array, from its element `start` on. The array must be an argument of the kernel."""

    def generate(context: BaseContext, builder: Builder, signature: Signature, arguments: Values) -> ir.Value:
        data = context.make_array(array)(context, builder, arguments[0]).data
        return _new_grid(context, builder, builder.gep(data, [arguments[1]]), arguments[2])

    return (_grid(array, types.intp, types.intp), generate) if array.layout == "C" else None


def _address(builder: Builder, cells: ir.Value, row: ir.Value, column: ir.Value) -> ir.Value:
    cell = builder.add(builder.mul(row, builder.extract_value(cells, 1)), column)
    return builder.gep(builder.extract_value(cells, 0), [builder.mul(cell, cell.type(LANES))], inbounds=True)


@intrinsic
def from_row(_: object, cells: types.Type, row: types.Type) -> Intrinsic:
    """The part of a grid from `row` down."""

    def generate(context: BaseContext, builder: Builder, signature: Signature, arguments: Values) -> ir.Value:
        data = _address(builder, arguments[0], arguments[1], arguments[1].type(0))
        return _new_grid(context, builder, data, builder.extract_value(arguments[0], 1))

    return _grid(_grid, types.intp), generate


def _cell(context: BaseContext, builder: Builder, signature: Signature, arguments: Values) -> ir.Value:
    """A single index counts the cells row by row."""
    kind, index = signature.args[1], arguments[1]
    if isinstance(kind, types.Integer):
        place = [context.get_constant(types.intp, 0), context.cast(builder, index, kind, types.intp)]
    else:
        place = [context.cast(builder, builder.extract_value(index, k), kind[k], types.intp) for k in range(2)]
    return builder.bitcast(_address(builder, arguments[0], *place), _POINTER)


def _store(context: BaseContext, builder: Builder, signature: Signature, arguments: Values) -> ir.Value:
    builder.store(arguments[2], _cell(context, builder, signature, arguments), align=8)
    return context.get_dummy_value()


type_callable(operator.getitem)(lambda _: lambda cells, index: lanes_type if cells == _grid else None)
type_callable(operator.setitem)(
    lambda _: lambda cells, index, value: types.none if (cells, value) == (_grid, lanes_type) else None
)
lower_builtin(operator.getitem, _GridType, types.Any)(lambda *given: given[1].load(_cell(*given), align=8))
lower_builtin(operator.setitem, _GridType, types.Any, lanes_type)(_store)


@part
def factorise(matrix: Grid, size: int) -> None:
    """Overwrite the lower triangle with L of L·D·Lᵀ, and the diagonal with 1/D. The upper triangle is scratch."""
    for i in range(size):
        pivot = matrix[i, i]
        for j in range(i):
            entry = matrix[i, j]
            for k in range(j):
                entry -= matrix[k, i] * matrix[j, k]
            matrix[j, i] = entry
            scaled = entry * matrix[j, j]
            matrix[i, j] = scaled
            pivot -= entry * scaled
        matrix[i, i] = 1.0 / pivot


@part
def eliminate(factor: Grid, size: int, sides: Grid, column: int) -> None:
    """Multiply one column of `sides` by L⁻¹."""
    for i in range(1, size):
        entry = sides[i, column]
        for j in range(i):
            entry -= factor[i, j] * sides[j, column]
        sides[i, column] = entry


@part
def substitute(factor: Grid, size: int, sides: Grid, column: int, solution: Grid) -> None:
    """Finish a solve that `eliminate` began: multiply the column by L⁻ᵀ·D⁻¹."""
    for i in range(size - 1, -1, -1):
        entry = sides[i, column] * factor[i, i]
        for j in range(i + 1, size):
            entry -= factor[j, i] * solution[j]
        solution[i] = entry
