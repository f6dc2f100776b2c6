"""The user's function, and all calls of it. Arguments and answers are in SI units and radians."""

import inspect
import math
import pickle
import random
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any, TypeAlias

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from ...core.held import Held
from ...core.mistakes import StudyError, first_few, quoted
from .source_lines import described, in_brackets, raised_at

Points: TypeAlias = Mapping[str, Floats]
"""Each input's value at some points. A series has its epochs as a second axis."""

_FEWEST_AT_ONCE = 32  # points; a short array could pass for a vector, and would gain nothing
_CHANGES = (
    "it draws random numbers, or gives different answers for the same inputs. State each random quantity as an input, "
    "keep nothing from call to call, and make the study again after changing a variable that the function uses."
)


def taken(points: Points, which: Ints | slice) -> Points:
    return {name: values[which] for name, values in points.items()}


def size_of(points: Points) -> int:
    return len(next(iter(points.values())))


def finite(values: Floats) -> Floats:
    return np.where(np.isfinite(values), values, np.nan)


def spread_of(values: Floats) -> Floats:
    """How far the values in each row lie apart: between their quartiles, or else in all."""
    spreads = np.zeros(len(values))
    for k, row in enumerate(values):
        if len(row := np.sort(row[np.isfinite(row)])):
            spreads[k] = row[3 * len(row) // 4] - row[len(row) // 4] or row[-1] - row[0]
    return spreads


def agree(a: Floats, b: Floats, allowed: Floats) -> bool:
    """Whether outputs × points differ by no more than rounding, and what each output is `allowed`."""
    a, b = finite(a), finite(b)
    close: Bools = abs(a - b) <= allowed[:, None] + 16 * np.finfo(float).eps * abs(a)
    return bool((close | (np.isnan(a) & np.isnan(b))).all())


def _numbers(name: str, value: object) -> Floats:
    try:
        array = np.asarray(value)
    except ValueError:
        array = np.asarray(None)
    if array.dtype.kind not in "fiub" or not array.size or array.size not in (1, *array.shape[:1]):
        raise StudyError(f"the output {quoted(name)} must be a real number, not {quoted(repr(value))}.", "f")
    return array.astype(float).ravel()


def _stated(points: Points, k: int) -> str:
    def shown(value: Any) -> str:
        return f"[{first_few(list(map(repr, value.tolist())), 4)}]" if value.ndim else repr(float(value))

    given = first_few([f"{name} = {shown(values[k])}" for name, values in points.items()], 30)
    return f"{given}, in SI units and radians"


def _random_states(function: Callable[..., Any]) -> bytes:
    """Of the usual generators, and those that the function names. A rare draw might not show in a few answers."""
    generators: list[object] = []
    with suppress(TypeError, ValueError):
        outer = inspect.getclosurevars(function)
        generators = [*outer.nonlocals.values(), *outer.globals.values()]
    own = [one for one in generators if type(one) in (np.random.Generator, np.random.RandomState, random.Random)]
    return pickle.dumps([random.getstate(), np.random.get_state(), own])  # noqa: NPY002


class Routine(Held):
    """A function that takes its inputs by name and returns a dict. It is first called at the one point `nominal`."""

    def __init__(self, function: Callable[..., Any], nominal: Points) -> None:
        self.function, self._nominal = function, nominal
        name = str(getattr(function, "__name__", ""))
        self.name = name if name.isidentifier() else "f"
        self.reason = ""  # why it is called, and not traced
        self.takes_arrays = False
        self.nanoseconds = 1.0  # of one trial, to the nearest power of ten
        self._check_signature()
        with np.errstate(all="ignore"):
            answer = self._answer(nominal, 0, {name: values[0].copy() for name, values in nominal.items()})
        if not isinstance(answer, Mapping) or not answer or not all(isinstance(name, str) for name in answer):
            cause = f'it must return a dict of outputs by name, such as {{"h": h}}, and not {quoted(repr(answer))}.'
            raise StudyError(cause, "f")
        self.sizes = {name: _numbers(name, value).size for name, value in answer.items()}  # above 1 for a series
        self._first = np.array(self._row(answer))[:, None]
        self._negligible = np.zeros(len(self.sizes))  # a difference between two calls, for each output

    def _check_signature(self) -> None:
        try:
            signature = inspect.signature(self.function)
        except (TypeError, ValueError):  # compiled code may not tell it
            return
        try:
            signature.bind(**self._nominal)
        except TypeError as misfit:
            names = first_few(list(self._nominal), 12)
            raise StudyError(f"it must take the inputs {names} by name, and need no others: {misfit}.", "f") from None

    def __repr__(self) -> str:
        return f"<the Python function {self.name}>"

    def __reduce__(self) -> tuple[Any, ...]:
        """For Dask, whose cloudpickle can also send a function that a notebook has defined."""
        try:
            from cloudpickle import dumps
        except ImportError:
            dumps = pickle.dumps
        try:
            return _unpacked, (dumps(vars(self)),)
        except (pickle.PicklingError, TypeError, AttributeError) as error:
            raise StudyError(f"it cannot be sent to another process: {described(error)}.", "f") from error

    def __deepcopy__(self, _: object) -> "Routine":
        return self

    def _answer(self, points: Points, k: int, arguments: Mapping[str, Any]) -> Any:
        try:
            return self.function(**arguments)
        except Exception as error:
            raised = f"{described(error)}{in_brackets(raised_at(error))}"
            raise StudyError(f"it raised {raised} for {_stated(points, k)}.", "f") from error

    def _row(self, answer: Any) -> list[float]:
        """A series is reported at its second epoch, as in a formula."""
        if not (type(answer) is dict or isinstance(answer, Mapping)) or answer.keys() != self.sizes.keys():
            names = first_few(list(self.sizes), 12)
            raise StudyError(f"it must always return the outputs {names}, and not {quoted(repr(answer))}.", "f")
        row = []
        for name, size in self.sizes.items():
            if not isinstance(value := answer[name], float):
                if len(epochs := _numbers(name, value)) != size:
                    raise StudyError(f"the output {quoted(name)} must always hold as many numbers.", "f")
                value = epochs[min(1, size - 1)]
            row.append(value)
        return row

    def _row_at(self, points: Points, k: int, arguments: Mapping[str, Any]) -> list[float]:
        answer = self._answer(points, k, arguments)
        try:
            return self._row(answer)
        except StudyError as mistake:
            raise StudyError(f"{mistake.cause} That was for {_stated(points, k)}.", "f") from None

    def singly(self, points: Points, *, lenient: bool = False) -> Floats:
        """Outputs × points, by one call for each. If `lenient`, a call that raises gives NaN."""
        rows, names = [], list(points)
        with np.errstate(all="ignore"):
            for k, values in enumerate(zip(*(column.copy() for column in points.values()), strict=True)):
                try:
                    rows.append(self._row_at(points, k, dict(zip(names, values, strict=False))))
                except StudyError:
                    if not lenient:
                        raise
                    rows.append([math.nan] * len(self.sizes))
        return finite(np.array(rows, float).reshape(-1, len(self.sizes)).T)

    def _at_once(self, points: Points) -> Floats | None:
        """By one call with arrays. None if the function cannot take them."""
        count = size_of(points)
        try:
            with np.errstate(all="ignore"):
                answer = self.function(**{name: values.copy() for name, values in points.items()})
            return finite(np.array([np.broadcast_to(_numbers(name, answer[name]), count) for name in self.sizes]))
        except Exception:  # single calls will show it with its inputs, if it is a real one
            return None

    def __call__(self, points: Points) -> Floats:
        """Outputs × points. Each call with arrays is held to single calls, at the points where it would fail first."""
        count = size_of(points)
        if (found := self._at_once(points) if self.takes_arrays and count >= _FEWEST_AT_ONCE else None) is not None:
            rows = [*points.values(), *np.nan_to_num(found)]
            extremes = [end for row in rows for end in (row.argmin(), row.argmax())]
            failed = np.isnan(found).any(axis=0).argmax()
            spots = np.unique([*extremes, failed, *np.linspace(0, count - 1, 8, dtype=int)])
            if not agree(found[:, spots], self.singly(taken(points, spots)), 1e-7 * spread_of(found[:, :256])):
                found = None
        found = self.singly(points) if found is None else found
        self.check_unchanged()
        return found

    def check_unchanged(self) -> None:
        if not agree(self._first, self.singly(self._nominal), self._negligible):
            raise StudyError(_CHANGES, "f")

    def examine(self, points: Points) -> Floats:
        """Learn what the function takes and costs, and refuse one that is no function of its inputs alone.

        Returns its answers at the `points`, or at the first few if it is slow.
        """
        states = [_random_states(self.function)]
        for _ in range(2):  # a function that sets its own seed ends in the same state each time
            start = time.perf_counter()
            self.singly(self._nominal)
            is_slow = time.perf_counter() - start > 0.05
            states.append(_random_states(self.function))
        points = taken(points, slice(8 if is_slow else None))
        found = self.singly(points, lenient=True)
        self._negligible = 1e-6 * spread_of(found)
        start = time.perf_counter()
        again = self.singly(taken(points, slice(None, None, -1)), lenient=True)[:, ::-1]
        seconds = (time.perf_counter() - start) / size_of(points)
        if states[0] != states[1] != states[2] or not agree(found, again, self._negligible):
            raise StudyError(_CHANGES, "f")
        self.check_unchanged()
        if size_of(points) >= _FEWEST_AT_ONCE and all(values.ndim == 1 for values in points.values()):
            many = np.arange(64 * size_of(points) if seconds < 1e-3 else size_of(points)) % size_of(points)
            valid = many[~np.isnan(found[:, many]).all(axis=0)]
            start = time.perf_counter()
            at_once = self._at_once(taken(points, valid)) if len(valid) else None
            if at_once is not None and agree(at_once, found[:, valid], 1e-7 * spread_of(found)):
                self.takes_arrays, seconds = True, (time.perf_counter() - start) / len(valid)
        self.nanoseconds = 10.0 ** round(math.log10(max(seconds * 1e9, 10)))
        return found


def _unpacked(packed: bytes) -> Routine:
    routine = object.__new__(Routine)
    vars(routine).update(pickle.loads(packed))
    return routine
