"""Runs a formula as a tape: one precompiled loop over a block of trials for each operation."""

import math
from enum import IntEnum
from typing import Any

from ...core.arrays import Floats
from ..by_address import value_at
from ..draws import draw
from ..jit import part, solver
from ..threads import threaded
from ..vmath import SINCOS_LIMIT, asinh, atan2, exp, expm1, log, log1p, power, sincos, tanh, wrap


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
    # Leaves of a graph. On a tape, ERROR draws the errors from its first operand up to its second.
    ERROR = 24
    CONSTANT = 25
    VALUE = 26
    # A tape's last word on an output.
    STORE = 27
    # These are gone once a formula has been unrolled over its epochs.
    INPUT = 28
    MEAN = 29
    FIRST = 30
    LAST = 31
    TYPICAL = 32


@solver
def _arithmetic(op: int, a: Floats, b: Floats, out: Floats) -> None:
    n = out.size
    if op == Op.ADD:
        for t in range(n):
            out[t] = a[t] + b[t]
    elif op == Op.SUBTRACT:
        for t in range(n):
            out[t] = a[t] - b[t]
    elif op == Op.MULTIPLY or op == Op.SQUARE:
        for t in range(n):
            out[t] = a[t] * b[t]
    elif op == Op.DIVIDE:
        for t in range(n):
            out[t] = a[t] / b[t]
    elif op == Op.NEGATE:
        for t in range(n):
            out[t] = -a[t]
    elif op == Op.SQRT:
        for t in range(n):
            out[t] = math.sqrt(a[t])
    elif op == Op.ABS:
        for t in range(n):
            out[t] = abs(a[t])
    elif op == Op.SIGN:
        for t in range(n):
            out[t] = a[t] / abs(a[t])
    elif op == Op.WEIGH:
        for t in range(n):
            out[t] = 0.0 if a[t] == 0.0 else a[t] * b[t]
    elif op == Op.MIN:
        for t in range(n):
            out[t] = a[t] if (a[t] < b[t]) | (a[t] != a[t]) else b[t]
    else:
        for t in range(n):
            out[t] = a[t] if (a[t] > b[t]) | (a[t] != a[t]) else b[t]


@solver
def _angular(op: int, a: Floats, b: Floats, out: Floats) -> None:
    n = out.size
    if op == Op.ATAN2:
        for t in range(n):
            out[t] = atan2(a[t], b[t])
    elif op == Op.WRAP:
        for t in range(n):
            out[t] = wrap(a[t], b[t])
    else:
        beyond = 0
        for t in range(n):
            sine, cosine = sincos(a[t])
            out[t] = sine if op == Op.SIN else cosine
            beyond += abs(a[t]) > SINCOS_LIMIT
        if beyond:
            for t in range(n):
                if abs(a[t]) > SINCOS_LIMIT:
                    out[t] = math.sin(a[t]) if op == Op.SIN else math.cos(a[t])


@solver
def _exponential(op: int, a: Floats, b: Floats, out: Floats) -> None:
    n = out.size
    if op == Op.EXP:
        for t in range(n):
            out[t] = exp(a[t])
    elif op == Op.EXPM1:
        for t in range(n):
            out[t] = expm1(a[t])
    elif op == Op.LOG:
        for t in range(n):
            out[t] = log(a[t])
    elif op == Op.LOG1P:
        for t in range(n):
            out[t] = log1p(a[t])
    elif op == Op.TANH:
        for t in range(n):
            out[t] = tanh(a[t])
    elif op == Op.ASINH:
        for t in range(n):
            out[t] = asinh(a[t])
    else:
        for t in range(n):
            out[t] = power(a[t], b[t])


@part
def _copy(source: Floats, target: Floats) -> None:
    for t in range(min(source.size, target.size)):
        target[t] = source[t]


@threaded
def run_tape(job: Any, thread: int, task: int) -> None:
    """Fill `out`, outputs × trials. The errors are the columns of `given` or, if that is empty, drawn.

    A line of `code` is an operation, its target row and its operands' rows. `room` has these rows for each thread.
    A task is as many trials as a row is long.
    """
    code, sampler, given, first, room, out = value_at(job)
    rows, start = room[thread], task * room.shape[2]
    for k in range(code.shape[0]):
        op, target, a, b = code[k, 0], code[k, 1], code[k, 2], code[k, 3]
        if op <= Op.MAX:
            _arithmetic(op, rows[a], rows[b], rows[target])
        elif op <= Op.WRAP:
            _angular(op, rows[a], rows[b], rows[target])
        elif op <= Op.POWER:
            _exponential(op, rows[a], rows[b], rows[target])
        elif op == Op.COPY:
            _copy(rows[a], rows[target])
        elif op == Op.STORE:
            _copy(rows[a], out[target][start:])
        elif given.size:
            for e in range(a, b):
                _copy(given[e][start:], rows[target + e - a])
        else:
            draw(sampler, a, b, first + start, rows[target:])
