"""Unrolls series over their epochs, leaving a graph of single numbers.

All epochs of a series are alike, except that a formula can single out the first and the last, and that a series is
reported at its second. So one copy of the graph can stand for many epochs, with a weight that says how many.
"""

from collections import Counter
from collections.abc import Callable, Sequence

from ...core.mistakes import StudyError
from ...kernels.formula.tape import Op
from .graph import ZERO, Node, apply, in_order, leaf
from .layout import Layout, Slot

MOST_OPERATIONS = 500_000  # over all epochs

_REDUCTIONS = (Op.MEAN, Op.FIRST, Op.LAST, Op.TYPICAL)


def series_lengths(order: list[Node], layout: Layout) -> dict[Node, int]:
    """The epochs of each node; 0 for a single number."""
    lengths: dict[Node, int] = {}
    for node in order:
        if node.op == Op.INPUT:
            lengths[node] = layout.epochs[int(node.number)]
        else:
            lengths[node] = 0 if node.op in _REDUCTIONS else max((lengths[o] for o in node.operands), default=0)
    return lengths


def check_size(roots: list[Node], layout: Layout) -> None:
    size = sum(max(length, 1) for length in series_lengths(in_order(roots), layout).values())
    if size > MOST_OPERATIONS:
        cause = f"over all epochs the formulas have {size:,} operations; the limit is {MOST_OPERATIONS:,}."
        raise StudyError(cause, "outputs")


def unroll(
    roots: list[Node], layout: Layout, weights: Callable[[int], Sequence[int]], keep: Callable[[Slot], bool]
) -> list[Node]:
    """`weights(N)` gives the number of epochs that each copy of a series of N stands for.

    The errors of the slots that `keep` rejects stay at zero.
    """
    order = in_order(roots)
    lengths = series_lengths(order, layout)
    slots: dict[int, list[Slot]] = {}
    for slot in filter(keep, layout.slots):
        slots.setdefault(slot.input, []).append(slot)
    copies: dict[Node, list[Node]] = {}
    for node in order:
        count = len(weights(lengths[node])) if lengths[node] else 1
        operands = [copies[operand] for operand in node.operands]
        if node.op == Op.INPUT:
            value, errors = leaf(Op.VALUE, node.number), slots.get(int(node.number), [])
            copies[node] = [value + sum((leaf(Op.ERROR, slot.at(k)) for slot in errors), ZERO) for k in range(count)]
        elif node.op == Op.MEAN:
            copies[node] = [_mean(operands[0], weights(lengths[node.operands[0]]))]
        elif node.op in _REDUCTIONS:
            series = operands[0]
            copies[node] = [series[{Op.FIRST: 0, Op.LAST: -1, Op.TYPICAL: min(1, len(series) - 1)}[node.op]]]
        elif operands:
            copies[node] = [
                apply(node.op, *(copies[k if len(copies) > 1 else 0] for copies in operands)) for k in range(count)
            ]
        else:
            copies[node] = [node]
    return [copies[root][0] for root in roots]


def _mean(series: list[Node], weights: Sequence[int]) -> Node:
    merged: Counter[Node] = Counter()
    for node, weight in zip(series, weights, strict=True):
        merged[node] += weight
    if len(merged) == 1:
        return series[0]
    return sum((weight * node for node, weight in merged.items()), ZERO) / sum(weights)
