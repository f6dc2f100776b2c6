"""The true range of a formula over boxes of systematic errors (Neumann et al. 2008, Eq. 15)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from ...core.arrays import Floats
from ...core.work import Work, stage
from ...kernels.formula.extremes import MAY_BE_UNDEFINED, Problem, minimise
from ...kernels.formula.intervals import JUMP, STEP, UNDEFINED
from ...kernels.formula.tape import Op
from ...methods.protocol import Output, Ranges
from .calculus import gradient
from .epochs import are_alike, unroll
from .graph import ONE, ZERO, Node, apply, in_order, leaf, rebuild
from .layout import Layout
from .program import Target
from .shifts import with_shifts_outside
from .tape import Tape, fixed_numbers, lines_of
from .whole_series import WholeSeries

BUDGET = 4_000_000
"""Interval operations for one end of one cut."""

QUICK_LOOK = 200  # boxes
_EVERY_EPOCH = 6  # up to here each epoch is a variable of its own
_MOST_STAGED = 30_000  # rows of a search over all epochs; finding its stages takes memory by their square
_CLIMBS = 12


@dataclass
class _Found:
    """Per box: the least and greatest value found, and the bounds that no value lies beyond."""

    low: Floats
    high: Floats
    floor: Floats
    ceiling: Floats
    flags: int = 0
    splits: int = 0
    proven: bool = True


class Search:
    """One graph, laid out for the kernel. Its variables are its ERROR leaves, and the nodes in `cut`."""

    def __init__(self, root: Node, cut: frozenset[Node] = frozenset()) -> None:
        self.root = root
        self.variables = [node for node in in_order([root], cut) if node in cut or node.op == Op.ERROR]
        leaves = [leaf(Op.ERROR, k) for k in range(len(self.variables))]
        copies = dict(zip(self.variables, leaves, strict=True))
        for node in in_order([root], cut):
            if node not in copies:
                copies[node] = apply(node.op, *(copies[o] for o in node.operands)) if node.operands else node
        slopes = gradient({copies[root]: ONE}, leaves, with_steps=True)
        order = in_order([copies[root], *slopes])
        self._fixed = [node for node in order if node.op in (Op.CONSTANT, Op.VALUE)]
        operations = [node for node in order if node.operands]
        row = {node: k for k, node in enumerate(leaves + self._fixed + operations)}
        # A product of intervals already lets a zero cancel a pole.
        code, value_lines = list[tuple[int, int, int, int]](), 0
        for node in operations:
            op = Op.MULTIPLY if node.op == Op.WEIGH else node.op
            code += lines_of(op, row[node], [row[operand] for operand in node.operands])
            value_lines = len(code) if node is copies[root] else value_lines
        slope_rows = np.array([row[slope] for slope in slopes], dtype=np.int64)
        self._layout = np.array(code, dtype=np.int64).reshape(-1, 4), value_lines, row[copies[root]], slope_rows
        self.size = len(row)

    def run(self, values: Floats, ends: dict[Node, Floats], boxes: int, noise: float, budget: int) -> Work[_Found]:
        """`ends` has boxes × 2 for each variable."""
        count = len(self.variables)
        bounds = np.zeros((self.size, 3))
        bounds[count : count + len(self._fixed), :2] = fixed_numbers(self._fixed, values)[:, None]
        problem = Problem(*self._layout, bounds)
        starts = np.array([ends[variable] for variable in self.variables]).reshape(count, boxes, 2)
        budget = min(budget, BUDGET // (self.size + 40))
        found = _Found(np.empty(boxes), np.empty(boxes), np.empty(boxes), np.empty(boxes))
        for box in range(boxes):
            start = np.ascontiguousarray(starts[:, box])
            for sign, value, bound in ((1.0, found.low, found.floor), (-1.0, found.high, found.ceiling)):
                least, limit, proven, splits, flags = minimise(problem, sign, start, noise, budget)
                if found.proven and not proven:  # the warning is certain now, so the narrower cuts get less time
                    budget = min(budget, max(budget // 10, QUICK_LOOK))
                value[box], bound[box] = sign * least, sign * limit
                found.proven &= proven
                found.flags |= flags
                found.splits += splits
                if splits > QUICK_LOOK:
                    yield box / boxes
        return found

    @cached_property
    def stages(self) -> list["Search"]:
        """The same search in independent parts, inner ones first.

        A node whose variables reach the result through it alone can be searched by itself, and is then one variable.
        """
        order = in_order([self.root])
        bit = {node: 1 << k for k, node in enumerate(order)}
        readers = dict.fromkeys(order, 0)
        for node in order:
            for operand in node.operands:
                readers[operand] |= bit[node]
        below: dict[Node, int] = {}  # for each node that varies: it, and the varying nodes under it
        read_by: dict[Node, int] = {}  # all that read those under it
        closed = []
        for node in order:
            varying = [operand for operand in node.operands if operand in below]
            if varying or node.op == Op.ERROR:
                below[node], read_by[node] = bit[node], 0
                for operand in varying:
                    below[node] |= below[operand]
                    read_by[node] |= read_by[operand] | readers[operand]
                # The values of ATAN2 jump at half a turn, where its bounds go on; they agree only after a WRAP.
                if varying and not read_by[node] & ~below[node] and (node.op != Op.ATAN2 or node is self.root):
                    closed.append(node)
        return [Search(node, frozenset(closed[:k])) for k, node in enumerate(closed)]


def _averages(target: Target, layout: Layout) -> int:
    """How many means in a formula depend on errors that are bounded epoch by epoch, in a long series.

    With a step in the epochs one mean counts as two, as epochs that are all alike then miss most of its values.
    """
    per_epoch = {slot.input for slot in layout.slots if slot.systematic and slot.active and slot.count > _EVERY_EPOCH}
    varying: set[Node] = set()
    count, has_step = 0, False
    for node in in_order([target.node]):
        if (node.op == Op.INPUT and node.number in per_epoch) or not varying.isdisjoint(node.operands):
            count += node.op == Op.MEAN
            has_step |= node.op in (Op.LESS, Op.FLOOR)
            if node.op not in (Op.MEAN, Op.FIRST, Op.LAST):
                varying.add(node)
    return count * (2 if has_step else 1)


def _whole_turns_vanish(root: Node, circular: bool) -> set[Node]:
    """The nodes to which a whole turn could be added without changing the output."""
    order = in_order([root])
    harmless = dict.fromkeys(order, True) | {root: circular}
    for node in reversed(order):
        whole_factor = node.op == Op.MULTIPLY and any(o.op == Op.CONSTANT and o.number % 1 == 0 for o in node.operands)
        passes_on = whole_factor or node.op in (Op.ADD, Op.SUBTRACT, Op.NEGATE, Op.WHERE)
        for operand in node.operands:
            harmless[operand] &= node.op in (Op.SIN, Op.COS, Op.WRAP) or (passes_on and harmless[node])
    return {node for node in order if harmless[node]}


@lru_cache(256)
def _plan(target: Target, layout: Layout, has_value: bool) -> tuple[Search, bool]:
    """The search for one output, and whether its copies of each series cover all that the epochs can do.

    The epochs that no formula singles out matter only through means. With one mean, any value of it is reached with
    all of them alike. With more, that holds if the formula is monotone; two halves then find what else they can.
    """
    if not are_alike([target.node], layout):
        node = with_shifts_outside(target.node, layout)
        (root,) = unroll([node], layout, lambda epochs: [1] * epochs, lambda slot: slot.is_bounded and slot.count > 1)
        return search_of(root, target.circular, has_value), True
    exact = _averages(target, layout) <= 1

    def weights(epochs: int) -> list[int]:
        rest = epochs - 3
        if epochs <= _EVERY_EPOCH:
            return [1] * epochs
        return [1, 1, rest, 1] if exact else [1, 1, rest // 2, rest - rest // 2, 1]

    (root,) = unroll([target.node], layout, weights, lambda slot: slot.is_bounded)
    return search_of(root, target.circular, has_value), exact


def search_of(root: Node, circular: bool, has_value: bool) -> Search:
    harmless = _whole_turns_vanish(root, circular)

    def simplify(node: Node, operands: list[Node]) -> Node | None:
        if node.op == Op.SUBTRACT and operands[0] is operands[1]:
            return ZERO
        if node.op == Op.WRAP and node in harmless and has_value:
            # An azimuth's jump at north does no harm here, so it moves to the far side of the azimuth's own value.
            (nominal,) = rebuild(operands[:1], lambda n, _: ZERO if n.op == Op.ERROR else None)
            return apply(Op.WRAP, operands[0], nominal)
        return None

    return Search(rebuild([root], simplify)[0])


@lru_cache(256)
def _nominal_tape(root: Node) -> Tape:
    return Tape(rebuild([root], lambda node, _: ZERO if node.op == Op.ERROR else None))


def _solve(search: Search, values: Floats, low: Floats, high: Floats, noise: float, is_short: bool) -> Work[_Found]:
    boxes = low.shape[1]
    ends = {node: np.column_stack([low[int(node.number)], high[int(node.number)]]) for node in search.variables}
    found = yield from search.run(values, ends, boxes, noise, QUICK_LOOK)
    if found.proven:
        return found
    if (is_short or search.size <= _MOST_STAGED) and len(search.stages) > 1:
        for part in search.stages:
            last = part.root is search.root
            staged = yield from part.run(values, ends, boxes, noise if last else 0.0, BUDGET)
            staged.splits += found.splits
            if last:
                return staged
            if staged.flags or not staged.proven:  # its values may not fill an interval
                break
            # The bounds, not the values found: an extreme that just misses zero would hide a pole further on.
            ends[part.root] = np.column_stack([staged.floor, staged.ceiling])
    return (yield from search.run(values, ends, boxes, noise, BUDGET))


def _climbed(root: Node, layout: Layout, values: Floats, low: Floats, high: Floats) -> Work[Floats]:
    """The least and the greatest value met by following the slopes, 2 × boxes (Frank and Wolfe's method).

    Splitting boxes finds little among an error for each epoch.
    """
    found = np.full((2, low.shape[1]), np.nan)
    for box, (start, stop) in enumerate(zip(low.T, high.T, strict=True)):
        for end, (best, sign) in enumerate(((np.fmin, -1), (np.fmax, 1))):
            point = start + (stop - start) * (0.5 + 1e-6 * np.cos(np.arange(len(start))))  # off any tie
            for step in range(_CLIMBS):
                whole = WholeSeries([root], layout, values, point)
                found[end, box] = best(found[end, box], whole.values[root][0])
                slopes = sign * whole.gradient(root)
                point += (np.where(slopes > 0, stop, np.where(slopes < 0, start, point)) - point) * 2 / (step + 2)
        yield box / low.shape[1]
    return found


def search(
    targets: Sequence[Target], layout: Layout, values: Floats, outputs: Sequence[Output], low: Floats, high: Floats
) -> Work[Ranges]:
    """`low` and `high` are errors × boxes."""
    ranges = Ranges(np.empty((len(outputs), low.shape[1])), np.empty((len(outputs), low.shape[1])), [])
    for k, (target, output) in enumerate(zip(targets, outputs, strict=True)):
        plan, exact = _plan(target, layout, math.isfinite(output.value))
        work = _solve(plan, values, low, high, output.resolution, is_short := are_alike([target.node], layout))
        found = yield from stage(work, k / len(outputs), (k + 1) / len(outputs))
        # The search may count an angle from another turn, and rounds in its own way.
        shift = output.value - _nominal_tape(plan.root).evaluate(values, np.empty((0, 1)))[0, 0]
        shift = shift if math.isfinite(shift) else 0.0
        if not (found.proven or is_short or target.circular):
            climbed = yield from stage(_climbed(target.node, layout, values, low, high), *[(k + 1) / len(outputs)] * 2)
            found.low, found.high = np.fmin(found.low, climbed[0] - shift), np.fmax(found.high, climbed[1] - shift)
            gaps = np.maximum(found.low - found.floor, found.ceiling - found.high)
            found.proven = bool((gaps <= 1e-6 * (found.high - found.low) + output.resolution).all())
        nothing = found.low > found.high + abs(shift) + 1e-9 * np.abs(np.nan_to_num(found.high))
        ranges.low[k], ranges.high[k] = (np.where(nothing, np.nan, end + shift) for end in (found.low, found.high))
        if found.flags & UNDEFINED or nothing.any():
            ranges.warnings.append(
                f"{output.name} has no value for some of the systematic errors. Its fuzzy range covers the rest."
            )
        if not found.proven:
            floor, ceiling = (output.unit.express(end + shift) for end in (found.floor.min(), found.ceiling.max()))
            limits = f", but not beyond {floor:.9g} to {ceiling:.9g} {output.unit.symbol}".rstrip()
            limits = limits if exact and math.isfinite(floor) and math.isfinite(ceiling) else ""
            ranges.warnings.append(
                f"The fuzzy range of {output.name} is not proven within the search budget. It holds the extremes "
                f"that were found; the true range may be wider{limits}."
            )
        elif not exact and (found.splits or found.flags & (JUMP | MAY_BE_UNDEFINED)):
            means = "a mean of steps in" if found.flags & STEP else "several means of"
            ranges.warnings.append(
                f"The fuzzy range of {output.name} is not proven: it takes {means} errors that are bounded "
                "epoch by epoch, and is not monotone in them. The true range may be wider."
            )
    return ranges
