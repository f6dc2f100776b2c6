"""The global minimum of a formula over a box, by branch and bound with interval arithmetic.

Where an interval derivative keeps its sign, the variable moves to that end of the box. What is left is bounded by
the formula's own interval and by the mean-value form, and split until no part can hold a lower value than the best.
"""

import heapq
import math
from typing import NamedTuple, cast

import numpy as np

from ...core.arrays import Floats, Ints
from ..jit import kernel, part, solver
from .intervals import JUMP, STEP, UNDEFINED, enclose

TOLERANCE = 1e-8  # of the range's width
MAY_BE_UNDEFINED = 4  # `enclose` met UNDEFINED, which loose bounds can also cause
_FINEST = 1e-14  # a side is not split below this share of its first length
# A pole shows as values that keep falling between splits of these two shares; at a jump they have settled.
_COARSE, _FINE = 1e-5, 1e-9
_PROBES = 9
_START = cast(int, np.int64(0))  # for a plain 0, Numba would compile `enclose` a second time


class Problem(NamedTuple):
    """The variables are the first rows of `bounds`, which already holds the constants."""

    code: Ints
    value_lines: int  # the lines of `code` that give the value; the rest give the gradient
    value_row: int
    gradient_rows: Ints
    bounds: Floats


@part
def _value(problem: Problem, sign: float, point: Floats) -> float:
    """sign·f at a point, or +∞ where it has no finite value."""
    for v in range(point.size):
        problem.bounds[v, 0] = problem.bounds[v, 1] = point[v]
    enclose(problem.code, _START, problem.value_lines, problem.bounds)
    low, high = problem.bounds[problem.value_row, 0], problem.bounds[problem.value_row, 1]
    return sign * low if math.isfinite(low) and math.isfinite(high) else math.inf


@solver
def _examine(
    problem: Problem, sign: float, box: Floats, sides: Floats, middle: Floats
) -> tuple[float, float, int, float, int]:
    """Shrink `box` by monotonicity. Returns a lower bound, the value at its middle, the variable to split (or −1),
    the largest share of its first length that a side still has, and the flags of `enclose`."""
    bounds, count, stepped = problem.bounds, sides.size, 0
    while True:
        for v in range(count):
            bounds[v, 0], bounds[v, 1] = box[v, 0], box[v, 1]
        enclose(problem.code, _START, problem.value_lines, bounds)
        flags = int(bounds[problem.value_row, 2])
        stepped |= flags & STEP
        bound = sign * bounds[problem.value_row, 0 if sign > 0 else 1]
        if flags & (JUMP | UNDEFINED):
            break
        enclose(problem.code, problem.value_lines, problem.code.shape[0], bounds)
        moved = False
        for v in range(count):
            rising, falling = bounds[problem.gradient_rows[v], 0] >= 0.0, bounds[problem.gradient_rows[v], 1] <= 0.0
            if box[v, 0] < box[v, 1] and (rising or falling):
                box[v, 0] = box[v, 1] = box[v, 0] if rising == (sign > 0) else box[v, 1]
                moved = True
        if not moved:
            break

    widest, steepest, largest_share, largest_reach, reach = -1, -1, 0.0, 0.0, 0.0
    for v in range(count):
        middle[v] = 0.5 * (box[v, 0] + box[v, 1])
        if box[v, 0] < box[v, 1]:
            row, side = problem.gradient_rows[v], box[v, 1] - box[v, 0]
            part = 0.5 * side * max(abs(bounds[row, 0]), abs(bounds[row, 1]))
            reach += part
            if side > _FINEST * sides[v] and box[v, 0] < middle[v] < box[v, 1]:
                if side / sides[v] > largest_share:
                    widest, largest_share = v, side / sides[v]
                if part > largest_reach:
                    steepest, largest_reach = v, part
    value = _value(problem, sign, middle)
    smooth = not flags and math.isfinite(reach) and math.isfinite(value)
    if smooth:
        bound = max(bound, value - reach)
    if flags & STEP:  # the far side of a step may be no more than an edge of the box
        for end in range(2):
            for v in range(count):
                middle[v] = box[v, end]
            value = min(value, _value(problem, sign, middle))
    bound = math.inf if math.isnan(bound) else bound
    return bound, value, (steepest if smooth else widest), largest_share, flags | stepped


@kernel
def _probe(problem: Problem, sign: float, box: Floats) -> tuple[float, float, float, int]:
    """The least, the median and the spread of a few values over the box. They set the scale of the tolerance.

    Last comes UNDEFINED if several points had no value; one alone may have hit a pole.
    """
    point, values, found = np.empty(box.shape[0]), np.zeros(_PROBES), 0
    for k in range(_PROBES):
        for v in range(point.size):
            point[v] = box[v, 0] + (box[v, 1] - box[v, 0]) * ((0.5 + k * math.sqrt(v + 0.382)) % 1.0)
        value, place = _value(problem, sign, point), found
        if value < math.inf:
            while place > 0 and values[place - 1] > value:
                values[place] = values[place - 1]
                place -= 1
            values[place] = value
            found += 1
    spread = values[3 * found // 4] - values[found // 4]
    if not found:
        return math.inf, math.inf, 0.0, UNDEFINED
    return values[0], values[found // 2], spread, UNDEFINED if found < _PROBES - 1 else 0


@kernel
def minimise(
    problem: Problem, sign: float, start: Floats, noise: float, budget: int
) -> tuple[float, float, bool, int, int]:
    """The least value of sign·f over `start`, variables × 2, looking at no more than about `budget` boxes.

    Returns the least value found (−∞ if it is unbounded), a bound below which there is none, whether the two agree
    within the tolerance, the number of splits, and flags: JUMP, STEP, MAY_BE_UNDEFINED, and UNDEFINED if it is sure.
    """
    count = start.shape[0]
    boxes, splits_at = np.empty((budget + 2, count, 2)), np.empty(budget + 2, np.int64)
    sides, middle = np.empty(count), np.empty(count)
    for v in range(count):
        boxes[0, v, 0], boxes[0, v, 1], sides[v] = start[v, 0], start[v, 1], start[v, 1] - start[v, 0]
    best, typical, spread, undefined = _probe(problem, sign, start)
    bound, value, splits_at[0], _, met = _examine(problem, sign, boxes[0], sides, middle)
    met = met & (JUMP | STEP) | (MAY_BE_UNDEFINED if met & UNDEFINED else 0)
    best = coarse_best = min(best, value)
    # Among equal bounds the newest box comes first, so that the search runs down a ridge or into a pole.
    # Once it has reached a finest box for nothing, the oldest comes first, so that the rest is seen as well.
    queue = [(bound, np.int64(0))]
    used, left_open, fine_best, tolerance = 1, math.inf, math.inf, noise
    while queue:
        bound, parent = heapq.heappop(queue)
        parent = abs(parent)
        if best < math.inf:
            typical = typical if typical < math.inf else best
            tolerance = max(TOLERANCE * max(spread, typical - best), noise, 4e-16 * abs(best))
        if bound >= best - tolerance:
            left_open = min(left_open, bound)
            break
        v = splits_at[parent]
        falling = coarse_best - fine_best > 1e-3 * max(spread, typical - coarse_best) + noise
        on_pole = typical - best > 1e12 * spread > 0.0  # as tan(100 gon) is, where rounding gives 1.6e16
        if v < 0 and bound == -math.inf and (falling or on_pole):
            return -math.inf, -math.inf, True, used // 2, met | undefined
        if v < 0 or used >= budget:
            left_open = min(left_open, bound)
            if v >= 0:
                break
            continue
        cut = 0.5 * (boxes[parent, v, 0] + boxes[parent, v, 1])
        split_share = (boxes[parent, v, 1] - boxes[parent, v, 0]) / sides[v]
        for end in range(2):
            for w in range(count):
                boxes[used, w, 0], boxes[used, w, 1] = boxes[parent, w, 0], boxes[parent, w, 1]
            boxes[used, v, end] = cut
            of_box, value, splits_at[used], share, flags = _examine(problem, sign, boxes[used], sides, middle)
            best = min(best, value)
            if split_share < _FINE:
                fine_best = min(fine_best, value)
            elif split_share < _COARSE or share > _FINE:  # a wide box that shrank to a corner may sit on the pole
                coarse_best = min(coarse_best, value)
            if share > _FINE and of_box == math.inf:
                undefined |= flags & UNDEFINED
            if of_box < best:
                heapq.heappush(queue, (max(of_box, bound), np.int64(used if left_open == -math.inf else -used)))
            used += 1
    # The edge of a domain, as that of sqrt, is only found to within the finest box.
    proven = left_open >= best - 100 * tolerance
    return best, min(best, left_open), proven, used // 2, met | undefined
