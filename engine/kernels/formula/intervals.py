"""Interval arithmetic on a formula's graph: bounds on each node while the variables stay in a box.

Ends are rounded to nearest, not outwards, so a bound holds to within rounding error.
An interval of two NaNs is empty: the formula has no value anywhere in the box.
"""

import math
from typing import TypeAlias

import numpy as np

from ...core.arrays import Floats, Ints
from ..jit import part, solver
from .tape import LIFT, MOST_LIFT, Op

JUMP = 1  # the formula may have a pole or a jump in the box
UNDEFINED = 2  # it may have no value in part of the box
STEP = 8  # it may have a step in the box, whose direction its slopes tell

Bounds: TypeAlias = tuple[float, float, int]


@part
def _times(a: float, b: float) -> float:
    return 0.0 if a == 0.0 or b == 0.0 else a * b


@part
def _multiply(a0: float, a1: float, b0: float, b1: float) -> tuple[float, float]:
    p, q, r, s = _times(a0, b0), _times(a0, b1), _times(a1, b0), _times(a1, b1)
    return min(p, q, r, s), max(p, q, r, s)


@part
def _divide(a0: float, a1: float, b0: float, b1: float) -> Bounds:
    if b0 == 0.0 and b1 == 0.0:
        return math.nan, math.nan, UNDEFINED
    if b0 < 0.0 < b1:
        return -math.inf, math.inf, JUMP
    low, high = _multiply(a0, a1, -math.inf if b1 == 0.0 else 1.0 / b1, math.inf if b0 == 0.0 else 1.0 / b0)
    return low, high, JUMP if b0 == 0.0 or b1 == 0.0 else 0


@part
def _wave(a0: float, a1: float, at_a0: float, at_a1: float, crest: float) -> Bounds:
    """A sine wave with a maximum at `crest`."""
    first, last = (a0 - crest) / math.tau, (a1 - crest) / math.tau
    high = 1.0 if np.ceil(first) <= last else max(at_a0, at_a1)
    low = -1.0 if np.ceil(first - 0.5) <= last - 0.5 else min(at_a0, at_a1)
    return (at_a0, at_a0, 0) if a0 == a1 else (low, high, 0)


@part
def _angle(y0: float, y1: float, x0: float, x1: float) -> Bounds:
    """The directions to a box, going on past half a turn where the box lies across the negative x axis."""
    if x0 <= 0.0 <= x1 and y0 <= 0.0 <= y1 and (x0 < x1 or y0 < y1):
        return (0.0 if y0 == 0.0 else -math.pi), math.pi, JUMP
    low, high = math.inf, -math.inf
    for y in (y0, y1):
        for x in (x0, x1):
            angle = math.atan2(y + 0.0, x + 0.0)
            angle += math.tau if x1 < 0.0 and y < 0.0 <= y1 else 0.0
            low, high = min(low, angle), max(high, angle)
    return low, high, 0


@part
def _power(a0: float, a1: float, b0: float, b1: float) -> Bounds:
    if b0 == b1 and b0 == np.rint(b0):
        p, q = a0**b0, a1**b0
        if not a0 <= 0.0 <= a1 or b0 == 0.0:
            return min(p, q), max(p, q), 0
        if b0 > 0.0:
            return min(p, q, 0.0), max(p, q), 0
        return (min(p, q) if b0 % 2.0 == 0.0 or a0 == 0.0 else -math.inf), math.inf, JUMP
    if a1 < 0.0:
        return math.nan, math.nan, UNDEFINED
    base = max(a0, 0.0) + 0.0
    p, q, r, s = base**b0, base**b1, a1**b0, a1**b1
    return min(p, q, r, s), max(p, q, r, s), UNDEFINED if a0 < 0.0 else JUMP if a0 == 0.0 and b0 <= 0.0 else 0


@part
def _rising(op: int, x: float) -> float:
    if op == Op.SQRT:
        return math.sqrt(x)
    if op == Op.LOG:
        return math.log(x)
    if op == Op.LOG1P:
        return math.log1p(x)
    if op == Op.EXP:
        return math.exp(x)
    if op == Op.EXPM1:
        return math.expm1(x)
    return math.tanh(x) if op == Op.TANH else math.asinh(x)


@part
def _operate(op: int, a0: float, a1: float, b0: float, b1: float) -> Bounds:
    if op == Op.ADD:
        return a0 + b0, a1 + b1, 0
    if op == Op.SUBTRACT:
        return a0 - b1, a1 - b0, 0
    if op == Op.MULTIPLY:
        low, high = _multiply(a0, a1, b0, b1)
        return low, high, 0
    if op == Op.DIVIDE:
        return _divide(a0, a1, b0, b1)
    if op == Op.NEGATE:
        return -a1, -a0, 0
    if op == Op.SQUARE or op == Op.ABS:
        low, high = max(a0, -a1, 0.0), max(-a0, a1)
        return (low, high, 0) if op == Op.ABS else (low * low, high * high, 0)
    if op == Op.SIGN:
        return (1.0 if a0 > 0.0 else -1.0), (-1.0 if a1 < 0.0 else 1.0), 0
    if op == Op.MIN:
        return min(a0, b0), min(a1, b1), 0
    if op == Op.MAX:
        return max(a0, b0), max(a1, b1), 0
    if op == Op.SIN:
        return _wave(a0, a1, math.sin(a0), math.sin(a1), math.pi / 2)
    if op == Op.COS:
        return _wave(a0, a1, math.cos(a0), math.cos(a1), 0.0)
    if op == Op.ATAN2:
        return _angle(a0, a1, b0, b1)
    if op == Op.WRAP:
        turns = np.rint((a0 - b0) / math.tau)
        if turns != np.rint((a1 - b0) / math.tau):
            return b0 - math.pi, b0 + math.pi, JUMP
        return a0 - math.tau * turns, a1 - math.tau * turns, 0
    if op == Op.POWER:
        return _power(a0, a1, b0, b1)
    if op == Op.COPY:
        return a0, a1, 0
    if op == Op.LESS:
        return (1.0, 1.0, 0) if a1 < b0 else (0.0, 0.0, 0) if a0 >= b1 else (0.0, 1.0, STEP)
    if op == Op.FLOOR:
        low, high = np.floor(a0 + min(abs(a0) * LIFT, MOST_LIFT)), np.floor(a1 + min(abs(a1) * LIFT, MOST_LIFT))
        return low, high, STEP if low < high else 0
    if op == Op.SPIKE:
        return 0.0, (math.inf if a0 < a1 else 0.0), 0
    edge = 0.0 if op == Op.SQRT or op == Op.LOG else -1.0 if op == Op.LOG1P else -math.inf
    if a1 < edge:
        return math.nan, math.nan, UNDEFINED
    pole = a0 == edge and (op == Op.LOG or op == Op.LOG1P)
    return _rising(op, max(a0, edge)), _rising(op, a1), UNDEFINED if a0 < edge else JUMP if pole else 0


@part
def _choose(bounds: Floats, target: int, condition: int, first: int) -> None:
    """The target holds the second value. A branch that is not taken anywhere in the box leaves no trace."""
    low, high, met = math.nan, math.nan, int(bounds[condition, 2])
    if bounds[condition, 0] == 0.0:
        low, high, met = bounds[target, 0], bounds[target, 1], met | int(bounds[target, 2])
    if bounds[condition, 1] == 1.0:
        low, high = np.fmin(low, bounds[first, 0]), np.fmax(high, bounds[first, 1])
        met |= int(bounds[first, 2])
    bounds[target, 0], bounds[target, 1], bounds[target, 2] = low, high, met


@solver
def enclose(code: Ints, start: int, stop: int, bounds: Floats) -> None:
    """Run lines `start` to `stop` of `code` on `bounds`: for each node its two ends, and the flags met on its way.

    A line holds an operation and the rows of its result and its two operands. Lines from a later `start` are slopes.
    """
    for k in range(start, stop):
        op, target, a, b = code[k, 0], code[k, 1], code[k, 2], code[k, 3]
        if op == Op.WHERE:
            _choose(bounds, target, a, b)
            continue
        a0, a1, b0, b1 = bounds[a, 0], bounds[a, 1], bounds[b, 0], bounds[b, 1]
        if start:  # a slope may meet the empty branch that is not taken, which a factor of zero must cancel
            a0, a1 = (-math.inf, math.inf) if math.isnan(a0) else (a0, a1)
            b0, b1 = (-math.inf, math.inf) if math.isnan(b0) else (b0, b1)
        low, high, flags = math.nan, math.nan, 0
        if not (math.isnan(a0) or math.isnan(b0)):
            low, high, flags = _operate(op, a0, a1, b0, b1)
            if not flags & UNDEFINED:  # a NaN here came from ∞ − ∞, and bounds nothing
                low, high = (-math.inf if math.isnan(low) else low), (math.inf if math.isnan(high) else high)
        bounds[target, 0], bounds[target, 1] = low, high
        bounds[target, 2] = flags | int(bounds[a, 2]) | int(bounds[b, 2])
