"""Stand-ins for a function's arguments, which note what is done to them.

Whatever would need their numbers, such as an `if` or `math.sin`, ends the trace. NumPy takes a list of them as an array
of objects, and so sums, means, norms and products of small matrices need no code here.
"""

import math
import operator
import sys
import traceback
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from numbers import Real
from typing import Any, NoReturn

import numpy as np

from ..formula.program import MOST_OPERATIONS
from .source_lines import described, in_brackets, library_call, raised_at, users_line


class Untraceable(Exception):
    """Its message completes "It cannot be traced into formulas, as …"."""


class Trace:
    def __init__(self) -> None:
        self.steps: list[Traced] = []  # each after its operands
        self.stopped = ""  # kept here, as the function or NumPy may catch the exception

    def stop(self, reason: str) -> NoReturn:
        frames = list(traceback.walk_stack(sys._getframe()))
        reason = f"it uses {called}" if (called := library_call(frames)) else reason
        self.stopped = self.stopped or reason + in_brackets(users_line(frames))
        raise Untraceable(self.stopped)

    def step(self, op: str, *operands: object, detail: Any = None, epochs: int | None = None) -> "Traced":
        """`op` is an operator or a function of the formula language, or one of these:

        "input", "constant", "number" for a constant that takes no unit, "negative", "epoch" for one of a series,
        and "whole" for the floor of a pure number.
        """
        if len(self.steps) > 2 * MOST_OPERATIONS:
            self.stop(f"it has more than {MOST_OPERATIONS:,} operations")
        taken = tuple(map(self.operand, operands))
        epochs = max((one.epochs for one in taken), default=0) if epochs is None else epochs
        self.steps.append((Series if epochs else Traced)(self, op, taken, detail, epochs))
        return self.steps[-1]

    def operand(self, value: object) -> "Traced":
        if isinstance(value, np.ndarray) and not value.ndim:
            value = value.item()
        if isinstance(value, Traced) and value.trace is self:
            return value
        if isinstance(value, Condition):
            self.stop("it computes with the outcome of a comparison")
        if not isinstance(value, Real) or not math.isfinite(value):
            self.stop(f"a formula has no place for {value if isinstance(value, Real) else type(value).__name__}")
        return self.step("constant", detail=float(value))

    def follow(self, function: Callable[..., Any], epochs: Mapping[str, int]) -> dict[str, "Traced"]:
        """The function's outputs, for inputs with these names and so many epochs."""
        inputs = {name: self.step("input", detail=name, epochs=count) for name, count in epochs.items()}
        try:
            outputs = {name: self._output(value) for name, value in function(**inputs).items()}
        except Exception as error:
            reason = f"it does what a formula cannot{in_brackets(raised_at(error))}: {described(error)}"
            raise Untraceable(self.stopped or reason) from None
        if self.stopped:
            raise Untraceable(self.stopped)
        return outputs

    def leading_to(self, outputs: Iterable["Traced"]) -> list["Traced"]:
        """The steps that these need."""
        places = {step.place for step in outputs}
        for step in reversed(self.steps):
            if step.place in places:
                places.update(one.place for one in step.operands)
        return [step for step in self.steps if step.place in places]

    def _output(self, value: object) -> "Traced":
        if isinstance(value, np.ndarray) and value.size == 1:
            value = value.item()
        return value.choose(1, 0) if isinstance(value, Condition) else self.operand(value)


class _Unknown:
    """What all stand-ins refuse."""

    trace: Trace

    def __bool__(self) -> bool:
        self.trace.stop("it branches on an input, as if, while and max do")

    def __eq__(self, other: object) -> bool:
        self.trace.stop("it tests an input for equality")

    def __float__(self) -> float:
        self.trace.stop("it needs an input as a plain number, as math and SciPy do")

    __int__ = __index__ = __complex__ = __float__

    def __round__(self, digits: int | None = None) -> NoReturn:
        self.trace.stop("it rounds")

    def round(self, *_: object, **__: object) -> NoReturn:
        self.trace.stop("it rounds")


class Condition(_Unknown):
    """The outcome of a comparison. `choose` gives its first argument where that holds, and else the second."""

    __array_ufunc__ = None  # so that NumPy's numbers leave a product to `__rmul__`

    def __init__(self, trace: Trace, choose: Callable[[object, object], "Traced"]) -> None:
        self.trace, self._choose = trace, choose

    def choose(self, yes: object, no: object) -> "Traced":
        return self._choose(self.trace.operand(yes), self.trace.operand(no))

    def __and__(self, other: "Condition") -> "Condition":
        return Condition(self.trace, lambda yes, no: self.choose(other.choose(yes, no), no))

    def __or__(self, other: "Condition") -> "Condition":
        return Condition(self.trace, lambda yes, no: self.choose(yes, other.choose(yes, no)))

    def __invert__(self) -> "Condition":
        return Condition(self.trace, lambda yes, no: self.choose(no, yes))

    def __mul__(self, other: object) -> "Traced":
        return self.choose(other, 0)

    __rmul__ = __mul__

    def __array_function__(self, function: Any, _: object, arguments: tuple[Any, ...], options: object) -> "Traced":
        if function is not np.where or len(arguments) != 3 or arguments[0] is not self:
            self.trace.stop(f"it uses {function.__name__} on a comparison")
        return self.choose(*arguments[1:])


class Traced(_Unknown):
    """One step of the calculation. Its operators and NumPy's functions are added below, from `_UFUNCS`."""

    def __init__(self, trace: Trace, op: str, operands: tuple["Traced", ...], detail: Any, epochs: int) -> None:
        self.trace, self.op, self.operands, self.detail, self.epochs = trace, op, operands, detail, epochs
        self.place = len(trace.steps)
        self.line = users_line(traceback.walk_stack(sys._getframe()))
        self.shape = (epochs,) if epochs else ()
        self.ndim, self.size = len(self.shape), epochs or 1

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Any, **options: Any) -> Any:
        if ufunc.__name__ not in _UFUNCS or method != "__call__" or options.keys() - {"out"}:
            self.trace.stop(f"it uses {ufunc.__name__}, which formulas lack")
        return _applied(self.trace, ufunc.__name__, *operands, **options)

    def _alone(self, op: str, axis: object = None, **options: object) -> "Traced":
        if axis not in (None, 0, -1) or any(option is not None for option in options.values()):
            self.trace.stop(f"it uses {op} with options")
        return self.trace.step(op, self, epochs=0) if self.epochs else self

    def mean(self, *axis: object, **options: object) -> "Traced":
        return self._alone("mean", *axis, **options)

    def sum(self, *axis: object, **options: object) -> "Traced":
        return self._alone("sum", *axis, **options)

    def min(self, *axis: object, **options: object) -> "Traced":
        return self._alone("min", *axis, **options)

    def max(self, *axis: object, **options: object) -> "Traced":
        return self._alone("max", *axis, **options)

    def clip(self, low: object = None, high: object = None, out: None = None) -> Any:
        clipped = self if low is None else _applied(self.trace, "maximum", self, low)
        return clipped if high is None else _applied(self.trace, "minimum", clipped, high)

    def copy(self, *_: object) -> "Traced":
        return self

    __copy__ = __deepcopy__ = copy


class Series(Traced):
    """An array of epochs. What a formula cannot do to a whole series is done to its epochs one by one."""

    def __len__(self) -> int:
        return self.epochs

    def __getitem__(self, which: Any) -> Any:
        chosen = range(self.epochs)[which]
        if isinstance(chosen, range):
            return np.array([self[k] for k in chosen], object)
        return self.trace.step("epoch", self, detail=chosen + 1, epochs=0)

    def std(self, *axis: object, ddof: int = 0, **options: object) -> Any:
        deviation = self._alone("std", *axis, **options)  # a formula's is that with n − 1
        factor = math.sqrt((self.epochs - 1) / (self.epochs - ddof))
        return deviation if ddof == 1 else self.trace.step("*", deviation, _pure(self.trace, factor))

    def var(self, *axis: object, **options: Any) -> Any:
        return self.std(*axis, **options) ** 2

    def __isub__(self, other: object) -> NoReturn:
        self.trace.stop("it changes a series in place")

    __iadd__ = __imul__ = __itruediv__ = __ipow__ = __setitem__ = __isub__


def _pure(trace: Trace, number: float) -> Traced:
    """A constant of our own, which takes no unit."""
    return trace.step("number", detail=number)


def _is_number(value: object, number: float) -> bool:
    return isinstance(value, Real) and value == number


def _add(trace: Trace, a: Any, b: Any) -> Traced:
    if _is_number(a, 0) or _is_number(b, 0):  # Python's sum starts so
        return trace.operand(b if _is_number(a, 0) else a)
    return trace.step("+", a, b)


def _floor_divide(trace: Trace, a: Any, b: Any) -> Traced:
    return trace.step("whole", trace.step("/", a, b))


def _remainder(trace: Trace, a: Any, b: Any) -> Traced:
    if isinstance(a, Traced) and a.op == "atan2" and _is_number(b, math.tau):
        return trace.step("azimuth", 0, 0, *a.operands[::-1])
    a, b = trace.operand(a), trace.operand(b)
    return trace.step("-", a, trace.step("*", b, _floor_divide(trace, a, b)))


def _scaled(times: float, over: float, trace: Trace, a: Any) -> Traced:
    return trace.step("/", trace.step("*", a, _pure(trace, times)), _pure(trace, over))


def _compared(mark: str, trace: Trace, a: Any, b: Any) -> Condition:
    sides = trace.operand(a), trace.operand(b)
    return Condition(trace, lambda yes, no: trace.step("where", *sides, yes, no, detail=mark))


def _step(op: str, trace: Trace, *operands: Any) -> Traced:
    return trace.step(op, *operands)


_OPS = {name: name for name in "sin cos tan sinh cosh tanh exp log log10 log2 sqrt hypot sign floor".split()}  # noqa: SIM905
_OPS |= {f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "tan2", "sinh", "cosh", "tanh")}
_OPS |= {"subtract": "-", "multiply": "*", "divide": "/", "power": "^", "float_power": "^", "negative": "negative"}
_OPS |= {"absolute": "abs", "fabs": "abs", "minimum": "min", "maximum": "max"}
_MARKS = {"less": "<", "less_equal": "<=", "greater": ">", "greater_equal": ">="}

_UFUNCS: dict[str, Callable[..., Any]] = {
    **{name: partial(_step, op) for name, op in _OPS.items()},
    **{name: partial(_compared, mark) for name, mark in _MARKS.items()},
    **dict.fromkeys(("degrees", "rad2deg"), partial(_scaled, 180, math.pi)),
    **dict.fromkeys(("radians", "deg2rad"), partial(_scaled, math.pi, 180)),
    **dict.fromkeys(("positive", "conjugate"), Trace.operand),
    "add": _add,
    "floor_divide": _floor_divide,
    "remainder": _remainder,
    "square": lambda trace, a: trace.step("^", a, 2),
    "reciprocal": lambda trace, a: trace.step("/", _pure(trace, 1), a),
    "ceil": lambda trace, a: trace.step("negative", trace.step("floor", trace.step("negative", a))),
}


def _applied(trace: Trace, name: str, *operands: Any, **options: Any) -> Any:
    build = partial(_UFUNCS[name], trace)
    if not options and all(isinstance(one, _Unknown) or not np.ndim(one) for one in operands):
        return build(*operands)
    return np.frompyfunc(build, len(operands), 1)(*(np.array(one, object) for one in operands), **options)


def _method(name: str, order: Callable[[Any], Any] = tuple) -> Callable[..., Any]:
    def method(*operands: Any) -> Any:
        if name == "multiply" and isinstance(operands[-1], Condition):
            return NotImplemented
        return _applied(operands[0].trace, name, *order(operands))

    return method


_BINARY = {"add": "add", "sub": "subtract", "mul": "multiply", "truediv": "divide", "pow": "power"}
_BINARY |= {"mod": "remainder", "floordiv": "floor_divide"}
_OTHERS = {"neg": "negative", "pos": "positive", "abs": "absolute", "floor": "floor", "ceil": "ceil"}
_OTHERS |= {"lt": "less", "le": "less_equal", "gt": "greater", "ge": "greater_equal"}

for _name in _UFUNCS:  # in an array of objects, np.sin calls each one's method `sin`
    setattr(Traced, _name, _method(_name))
for _special, _name in (_BINARY | _OTHERS).items():
    setattr(Traced, f"__{_special}__", _method(_name))
for _special, _name in _BINARY.items():
    setattr(Traced, f"__r{_special}__", _method(_name, operator.itemgetter(1, 0)))
