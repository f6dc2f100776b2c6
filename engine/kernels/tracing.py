"""Kernels that write their own LLVM code, with vectors of any type and width.

A traced function runs once, while Numba compiles its caller, on `Value`s that note what is done to them. That takes a
tenth of the time that Numba needs for the same code, and nothing is left to the loop vectoriser. Python's own `if`,
`for` and variables act while tracing. Those of the finished kernel are `when`, `span`, `repeat` and `Cell`.
Nothing here checks bounds.
"""

import inspect
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeAlias, TypeVar

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.typing import Signature
from numba.extending import lower_builtin, type_callable

from .lanes import BIT, DOUBLE, LONG, SINGLE, WORD, Builder, Values, lanes_type, picking

F = TypeVar("F", bound=Callable[..., Any])

_SIZES = {DOUBLE: 64, SINGLE: 32}

Operand: TypeAlias = "Value | float"
Traced: TypeAlias = Any
"""A traced function's argument. A kernel passes a number, array or tuple, and it arrives as Values and Arrays."""

_b: Builder = None  # the builder of the function being traced. Numba compiles under a lock.


def _vector(element: ir.Type, width: int) -> ir.Type:
    return ir.VectorType(element, width) if width > 1 else element


def _operator(on_whole: str, on_real: str = "", *, reflected: bool = False) -> Callable[..., Any]:
    def apply(self: "Value", other: Operand) -> "Value":
        a, b = (one.ir for one in alike(self, other)[:: -1 if reflected else 1])
        if not on_whole.isidentifier():
            compare = _b.fcmp_unordered if on_whole == "!=" else _b.fcmp_ordered
            return Value((compare if self.is_real else _b.icmp_signed)(on_whole, a, b))
        # In single precision a fused multiplication would show in the digits, so only `fma` makes one.
        flags = ("contract",) if self.element == DOUBLE else ()
        return Value(getattr(_b, on_real if self.is_real else on_whole)(a, b, flags=flags))

    return apply


class Value:
    """A number, or a vector of them. It mixes with plain numbers and with values of its own element. >> is unsigned."""

    def __init__(self, value: ir.Value) -> None:
        self.ir, self.width = value, getattr(value.type, "count", 1)
        self.element = getattr(value.type, "element", value.type)
        self.is_real = self.element in _SIZES
        self.size: int = _SIZES.get(self.element) or self.element.width  # in bits

    __add__ = __radd__ = _operator("add", "fadd")
    __mul__ = __rmul__ = _operator("mul", "fmul")
    __sub__, __rsub__ = _operator("sub", "fsub"), _operator("sub", "fsub", reflected=True)
    __truediv__, __rtruediv__ = _operator("_", "fdiv"), _operator("_", "fdiv", reflected=True)
    __floordiv__, __mod__ = _operator("udiv"), _operator("urem")
    __and__, __or__, __xor__ = _operator("and_"), _operator("or_"), _operator("xor")
    __lshift__, __rshift__, signed_shift = _operator("shl"), _operator("lshr"), _operator("ashr")
    __lt__, __gt__, __le__, __ge__ = _operator("<"), _operator(">"), _operator("<="), _operator(">=")
    __eq__, __ne__ = _operator("=="), _operator("!=")

    def __neg__(self) -> "Value":
        return Value(_b.fneg(self.ir)) if self.is_real else 0 - self

    def __invert__(self) -> "Value":
        return self ^ -1

    def __abs__(self) -> "Value":
        return llvm("fabs", self)

    def __bool__(self) -> bool:
        raise TypeError("a traced value is not known yet; use `when` or `where`")

    def to(self, element: ir.Type) -> "Value":
        """The same number in another type. Whole numbers have a sign on the way to or from reals, and none else."""
        wider = (_SIZES.get(element) or element.width) > self.size
        ways = [["trunc", "zext"], ["sitofp"] * 2], [["fptosi"] * 2, ["fptrunc", "fpext"]]
        way = ways[self.is_real][element in _SIZES][wider]
        return Value(getattr(_b, way)(self.ir, _vector(element, self.width)))

    def view(self, element: ir.Type) -> "Value":
        """The same bits as other elements, of which there may be more or fewer."""
        width = self.width * self.size // (_SIZES.get(element) or element.width)
        return Value(_b.bitcast(self.ir, _vector(element, width)))

    def pick(self, lanes: Sequence[int], more: "Value | None" = None) -> "Value":
        """A vector of these lanes. Those of `more` count on from this one's."""
        return Value(_b.shuffle_vector(self.ir, (self if more is None else more).ir, picking(list(lanes))))

    def lane(self, number: int) -> "Value":
        return Value(_b.extract_element(self.ir, WORD(number)))

    def spread(self, width: int) -> "Value":
        if self.width == width:
            return self
        return Value(_b.insert_element(_vector(self.element, width)(None), self.ir, WORD(0))).pick([0] * width)

    def total(self) -> "Value":
        """The sum of the lanes, in an order that is the same on every processor."""
        if self.width == 2:
            return self.lane(0) + self.lane(1)
        return (self.pick(range(self.width // 2)) + self.pick(range(self.width // 2, self.width))).total()

    def any(self) -> "Value":
        return self.view(ir.IntType(self.width)) != 0


def constant(element: ir.Type, *numbers: float) -> Value:
    plain = [float(number) if element in _SIZES else int(number) for number in numbers]
    return Value(ir.VectorType(element, len(plain))(plain) if plain[1:] else element(plain[0]))


def alike(*operands: Operand) -> list[Value]:
    """Values and plain numbers, all of one type and width. Plain numbers alone become doubles or longs."""
    known = [one for one in operands if isinstance(one, Value)]
    element = known[0].element if known else DOUBLE if isinstance(operands[0], float) else LONG
    width = max([one.width for one in known], default=1)
    return [one.spread(width) if isinstance(one, Value) else constant(element, *[one] * width) for one in operands]


def call(name: str, returns: ir.Type, *arguments: ir.Value) -> ir.Value:
    kind = ir.FunctionType(returns, [one.type for one in arguments])
    return _b.call(cgutils.get_or_insert_function(_b.module, kind, name), arguments)


def llvm(name: str, *operands: Operand) -> Value:
    """One of LLVM's functions of numbers of one type, such as sqrt or rint."""
    first, *_ = values = alike(*operands)
    element = f"{'f' if first.is_real else 'i'}{first.size}"
    suffix = f"v{first.width}{element}" if first.width > 1 else element
    more = [BIT(1)] if name == "cttz" else []  # it is never asked about zero
    return Value(call(f"llvm.{name}.{suffix}", first.ir.type, *(one.ir for one in values), *more))


def fma(a: Operand, b: Operand, c: Operand) -> Value:
    return llvm("fmuladd", a, b, c)


def polynomial(x: Value, coefficients: Sequence[Operand], halvings: int = 0) -> Value:
    """The highest power comes first. Each halving splits it into its even and odd part, which need not wait in turn."""
    if halvings:
        even, odd = (polynomial(x * x, coefficients[::-1][k::2][::-1], halvings - 1) for k in range(2))
        return fma(odd, x, even)
    total = alike(x, coefficients[0])[1]
    for coefficient in coefficients[1:]:
        total = fma(total, x, coefficient)
    return total


def where(condition: Value, chosen: Operand, otherwise: Operand) -> Value:
    width = max(condition.width, alike(chosen, otherwise)[0].width)
    return Value(_b.select(*(one.spread(width).ir for one in (condition, *alike(chosen, otherwise)))))


def least(a: Operand, b: Operand) -> Value:
    """`b` if either is NaN, as one instruction has it."""
    a, b = alike(a, b)
    return where(a < b, a, b)


def greatest(a: Operand, b: Operand) -> Value:
    a, b = alike(a, b)
    return where(a > b, a, b)


def _index(number: Operand) -> Value:
    return number.to(LONG) if isinstance(number, Value) else constant(LONG, number)


class Array:
    """A C-ordered array. An index gives a row, or else an element; a vector of indices gives a vector."""

    def __init__(self, data: ir.Value, element: ir.Type, shape: Sequence[Operand]) -> None:
        self.data, self.element, self.shape = data, element, [_index(size) for size in shape]

    @classmethod
    def on_stack(cls, element: ir.Type, size: int) -> "Array":
        data = cgutils.alloca_once(_b, element, size)
        data.align = 64
        return cls(data, element, [size])

    def since(self, start: Operand) -> "Array":
        """self[start:]"""
        offset = math.prod(self.shape[1:], start=_index(start))
        return Array(_b.gep(self.data, [offset.ir]), self.element, [self.shape[0] - _index(start), *self.shape[1:]])

    def _pointer(self, index: Operand, width: int) -> ir.Value:
        return _b.bitcast(_b.gep(self.data, [_index(index).ir]), _vector(self.element, width).as_pointer())

    def load(self, start: Operand, width: int) -> Value:
        return Value(_b.load(self._pointer(start, width), align=1))

    def __getitem__(self, index: Any) -> Any:
        if self.shape[1:]:
            return Array(self.since(index).data, self.element, self.shape[1:])
        if (width := _index(index).width) == 1:
            return self.load(index, 1)
        gathered = _vector(self.element, width)(None)
        for k in range(width):
            gathered = _b.insert_element(gathered, self[index.lane(k)].ir, WORD(k))
        return Value(gathered)

    def __setitem__(self, start: Operand, value: Operand) -> None:
        value = value if isinstance(value, Value) else constant(self.element, value)
        _b.store(value.ir, self._pointer(start, value.width), align=1)

    def copy_from(self, source: "Array", count: Value) -> None:
        cgutils.raw_memcpy(_b, self.data, source.data, count.ir, constant(self.element, 0).size // 8)

    def claim(self, index: Operand, amount: Value) -> Value:
        """Add to an element, safely among threads, and return what stood there before."""
        return Value(_b.atomic_rmw("add", self._pointer(index, 1), amount.ir, "monotonic"))


class Cell:
    """A variable that a loop or a branch may change."""

    def __init__(self, start: Operand) -> None:
        self._pointer = cgutils.alloca_once(_b, alike(start)[0].ir.type)
        self.value = start

    @property
    def value(self) -> Value:
        return Value(_b.load(self._pointer))

    @value.setter
    def value(self, new: Operand) -> None:
        _b.store(alike(new)[0].ir, self._pointer)


@contextmanager
def when(condition: Value) -> Iterator[None]:
    with _b.if_then(condition.ir):
        yield


@contextmanager
def repeat(condition: Callable[[], Value]) -> Iterator[None]:
    """A `while` loop. LLVM is told to leave it as it is, which saves most of the time to compile."""
    head, body, end = (_b.append_basic_block() for _ in range(3))
    _b.branch(head)
    _b.position_at_end(head)
    _b.cbranch(condition().ir, body, end)
    _b.position_at_end(body)
    yield
    module = _b.module
    hints = module.add_metadata(["llvm.loop.unroll.disable"]), module.add_metadata(["llvm.loop.isvectorized", WORD(1)])
    loop = ir.MDValue(module, [], name=str(len(module.metadata)))
    loop.operands = loop, *hints
    _b.branch(head).set_metadata("llvm.loop", loop)
    _b.position_at_end(end)


def span(start: Operand, stop: Operand, step: Operand = 1) -> Iterator[Value]:
    """The kernel's `range`, with a step above zero. Do not break out of it."""
    counter = Cell(_index(start))
    with repeat(lambda: counter.value < stop):
        yield counter.value
        counter.value += step


def _wrapped(context: BaseContext, kind: types.Type, value: ir.Value) -> Traced:
    if isinstance(kind, types.Array):
        assert kind.layout == "C"
        fields = context.make_array(kind)(context, _b, value)
        shape = [Value(size) for size in cgutils.unpack_tuple(_b, fields.shape)]
        return Array(fields.data, context.get_data_type(kind.dtype), shape)
    if isinstance(kind, types.BaseTuple):
        entries = [_wrapped(context, one, _b.extract_value(value, k)) for k, one in enumerate(kind)]
        return kind.instance_class(*entries) if isinstance(kind, types.BaseNamedTuple) else tuple(entries)
    return Value(context.cast(_b, value, kind, types.int64) if isinstance(kind, types.Integer) else value)


def traced(results: int = 0) -> Callable[[F], F]:
    """Let Numba's kernels call a traced function too. If it has `results`, it maps floats or Lanes to the same."""

    def decorate(function: F) -> F:
        def typer(*kinds: types.Type) -> types.Type:
            kind = lanes_type if lanes_type in kinds else types.float64
            return [types.none, kind, types.UniTuple(kind, 2)][results]

        def lower(context: BaseContext, builder: Builder, signature: Signature, arguments: Values) -> ir.Value:
            global _b
            _b = builder
            values = [_wrapped(context, *pair) for pair in zip(signature.args, arguments, strict=True)]
            found = function(*(alike(*(value.to(DOUBLE) for value in values)) if results else values))
            if results == 2:
                return context.make_tuple(builder, signature.return_type, [one.ir for one in found])
            return found.ir if results else context.get_dummy_value()

        typer.pysig = inspect.signature(function)  # type: ignore[attr-defined]
        type_callable(function)(lambda context: typer)
        lower_builtin(function, types.VarArg(types.Any))(lower)
        return function

    return decorate
