"""Runs a formula as a tape: one precompiled loop over a block of trials for each operation."""

from collections.abc import Callable
from enum import IntEnum

from .. import vmath
from ..by_address import Pointer, value_at
from ..draws import draw
from ..lanes import LANES
from ..threads import threaded
from ..tracing import Array, Traced, Value, least, llvm, span, traced, when, where
from ..vmath import SINCOS_LIMIT, wave


class Op(IntEnum):
    """The operations that every formula function is made of."""

    ADD = 0
    SUBTRACT = 1
    MULTIPLY = 2
    DIVIDE = 3
    NEGATE = 4
    SQUARE = 5
    SQRT = 6
    ABS = 7
    SIGN = 8  # NaN at zero, where abs has no derivative
    WEIGH = 9  # a product in which a first factor of zero also cancels a NaN; for derivatives alone
    MIN = 10
    MAX = 11
    SIN = 12
    COS = 13
    ATAN2 = 14
    WRAP = 15
    EXP = 16
    EXPM1 = 17
    LOG = 18
    LOG1P = 19
    TANH = 20
    ASINH = 21
    POWER = 22
    COPY = 23
    LESS = 24  # 1 if it is so, and else 0
    FLOOR = 25
    WHERE = 26  # of a condition and two values. On a tape its target already holds the second
    SPIKE = 27  # the slope of a step: any size where the step lies in a box, and else 0; for intervals alone
    # Leaves of a graph. On a tape, ERROR draws the errors from its first operand up to its second.
    ERROR = 28
    CONSTANT = 29
    VALUE = 30
    # A tape's last word on an output.
    STORE = 31
    # These are gone once a formula has been unrolled over its epochs.
    INPUT = 32
    MEAN = 33
    FIRST = 34
    LAST = 35
    TYPICAL = 36
    AT = 37  # of a series and an epoch's position, from 0
    LEAST = 38
    GREATEST = 39


# 7 mm / 1 mm may be rounded to just below 7, so FLOOR lifts its argument by this share, up to this amount.
LIFT, MOST_LIFT = 5e-16, 1e-6


# Each with its vector's width. A long chain of operations needs several instructions abreast to hide their latency.
_OPERATIONS: dict[Op, tuple[int, Callable[[Value, Value], Value]]] = {
    Op.ADD: (16, lambda a, b: a + b),
    Op.SUBTRACT: (16, lambda a, b: a - b),
    Op.MULTIPLY: (16, lambda a, b: a * b),
    Op.DIVIDE: (8, lambda a, b: a / b),
    Op.NEGATE: (8, lambda a, _: -a),
    Op.SQUARE: (16, lambda a, _: a * a),
    Op.SQRT: (8, lambda a, _: llvm("sqrt", a)),
    Op.ABS: (8, lambda a, _: abs(a)),
    Op.SIGN: (8, lambda a, _: a / abs(a)),
    Op.WEIGH: (8, lambda a, b: where(a == 0.0, 0.0, a * b)),
    Op.MIN: (8, lambda a, b: where((a < b) | (a != a), a, b)),
    Op.MAX: (8, lambda a, b: where((a > b) | (a != a), a, b)),
    Op.ATAN2: (16, vmath.atan2),
    Op.WRAP: (8, vmath.wrap),
    Op.EXP: (16, lambda a, _: vmath.exp(a)),
    Op.EXPM1: (8, lambda a, _: vmath.expm1(a)),
    Op.LOG: (16, lambda a, _: vmath.log(a)),
    Op.LOG1P: (8, lambda a, _: vmath.log1p(a)),
    Op.TANH: (8, lambda a, _: vmath.tanh(a)),
    Op.ASINH: (8, lambda a, _: vmath.asinh(a)),
    Op.POWER: (8, vmath.power),
    Op.COPY: (16, lambda a, _: a),
    Op.LESS: (8, lambda a, b: where(a != a, a, where(b != b, b, where(a < b, 1.0, 0.0)))),
    Op.FLOOR: (8, lambda a, _: llvm("floor", a + where(abs(a) < MOST_LIFT / LIFT, abs(a) * LIFT, MOST_LIFT))),
}
_USUAL = [op for op in _OPERATIONS if op <= Op.WEIGH]


def _wave(op: Value, angles: Array, out: Array) -> None:
    for t in span(0, out.shape[0], 16):
        out[t] = wave(x := angles.load(t, 16), op - Op.SIN)
        with when((abs(x) > SINCOS_LIMIT).any()):
            for u in span(t, t + 16):
                with when(abs(angles[u]) > SINCOS_LIMIT):
                    out[u] = where(op == Op.SIN, llvm("sin", angles[u]), llvm("cos", angles[u]))


def _operate(op: Value, a: Value, b: Value, target: Value, rows: Array, lanes: Value | int) -> None:
    for known, (width, operate) in _OPERATIONS.items():
        with when(op == known):
            for t in span(0, lanes, width):
                rows[target][t] = operate(rows[a].load(t, width), rows[b].load(t, width))
    with when(op == Op.WHERE):
        for t in span(0, lanes, 8):
            holds, first, second = (rows[row].load(t, 8) for row in (a, b, target))
            rows[target][t] = where(holds == 0.0, second, holds * first)
    with when((op == Op.SIN) | (op == Op.COS)):
        _wave(op, rows[a], rows[target])


@traced()
def run_in_place(code: Traced, rows: Traced) -> None:
    """For another kernel: a tape without errors, on rows of LANES trials. Its inputs and results stand in `rows`."""
    rows = Array(rows.data, rows.element, [rows.shape[0], LANES])
    for k in span(0, code.shape[0]):
        op, target, a, b = (code[k][place] for place in range(4))
        # Rows this short leave the time to the choice of the operation, so the usual ones come first and have no loop.
        for known in _USUAL:
            with when(op == known):
                rows[target][0] = _OPERATIONS[known][1](rows[a].load(0, LANES), rows[b].load(0, LANES))
        with when(op > max(_USUAL)):
            _operate(op, a, b, target, rows, LANES)


@traced()
def _run(job: Traced, thread: Traced, task: Traced) -> None:
    code, sampler, given, first, workspace, out = job
    rows, lanes = workspace[thread], workspace.shape[2]
    start = task * lanes
    count = least(lanes, out.shape[1] - start)
    for k in span(0, code.shape[0]):
        op, target, a, b = (code[k][place] for place in range(4))
        _operate(op, a, b, target, rows, lanes)
        with when(op == Op.STORE):
            out[target].since(start).copy_from(rows[a], count)
        with when(op == Op.ERROR):
            with when(given.shape[0] > 0):
                for e in span(a, b):
                    rows[target + e - a].copy_from(given[e].since(start), count)
            with when(given.shape[0] == 0):
                draw(sampler, a, b, first + start, rows.since(target))


@threaded
def run_tape(job: Pointer, thread: int, task: int) -> None:
    """Fill `out`, outputs × trials. The errors are the columns of `given` or, if that is empty, drawn.

    A line of `code` is an operation, its target row and its operands' rows. `workspace` has these rows for each thread.
    A task is as many trials as a row is long.
    """
    _run(value_at(job), thread, task)
