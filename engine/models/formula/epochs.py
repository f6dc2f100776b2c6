"""Unrolls series over their epochs, leaving a graph of single numbers.

Often all epochs of a series are alike, except that a formula can single out the first and the last, and that a series
is reported at its second. One copy of the graph can then stand for many epochs, with a weight that says how many.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial, reduce

from ...core.mistakes import StudyError
from ...kernels.formula.tape import Op
from .graph import ZERO, Node, apply, as_node, in_order, leaf
from .layout import Layout, Slot

MOST_OPERATIONS = 500_000  # over all epochs

_UNEVEN = (Op.AT, Op.LEAST, Op.GREATEST)
REDUCTIONS = (Op.MEAN, Op.FIRST, Op.LAST, Op.TYPICAL, *_UNEVEN)


def counting(epochs: int) -> Node:
    """The series 1, 2, 3 and so on. It is an AT without operands."""
    return leaf(Op.AT, epochs)


def singled_out(node: Node, epochs: int) -> int:
    """The position of the epoch that a FIRST, LAST, TYPICAL or AT takes."""
    if node.op == Op.AT:
        return int(node.operands[1].number)
    return {Op.FIRST: 0, Op.LAST: epochs - 1, Op.TYPICAL: min(1, epochs - 1)}[node.op]


def are_alike(roots: list[Node], layout: Layout, *, at_random: bool = False) -> bool:
    """Whether a few copies can stand for all epochs: with the systematic errors, or `at_random` with all."""
    for node in in_order(roots) if any(layout.epochs) else ():
        k = int(node.number) if node.op == Op.INPUT else None
        if node.op in _UNEVEN or (k is not None and (layout.measured[k] or (at_random and layout.memories[k]))):
            return False
    return True


def series_lengths(order: list[Node], layout: Layout) -> dict[Node, int]:
    """The epochs of each node; 0 for a single number."""
    lengths: dict[Node, int] = {}
    for node in order:
        if node.op == Op.INPUT:
            lengths[node] = layout.epochs[int(node.number)]
        elif node.op == Op.AT and not node.operands:
            lengths[node] = int(node.number)
        else:
            lengths[node] = 0 if node.op in REDUCTIONS else max((lengths[o] for o in node.operands), default=0)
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
    return [copies[0] for copies in unroll_series(roots, layout, weights, keep)]


def _input(layout: Layout, input_: int, slots: list[Slot], count: int) -> list[Node]:
    start, memory, errors = layout.measured[input_], layout.memories[input_], [ZERO] * count
    for slot in slots:
        own = [leaf(Op.ERROR, slot.at(k)) for k in range(count)]
        if memory and not slot.systematic:  # first-order autoregression, in which every epoch keeps the σ of the first
            for k in range(1, count):
                own[k] = leaf(Op.VALUE, memory) * own[k - 1] + leaf(Op.VALUE, memory + 1) * own[k]
        errors = [before + error for before, error in zip(errors, own, strict=True)]
    return [leaf(Op.VALUE, start + k if start else input_) + error for k, error in enumerate(errors)]


def unroll_series(
    roots: list[Node], layout: Layout, weights: Callable[[int], Sequence[int]], keep: Callable[[Slot], bool]
) -> list[list[Node]]:
    """As `unroll`, with all copies of each root."""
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
            copies[node] = _input(layout, int(node.number), slots.get(int(node.number), []), count)
        elif not operands:
            copies[node] = [as_node(k + 1) for k in range(count)] if node.op == Op.AT else [node]
        elif node.op == Op.MEAN:
            copies[node] = [_mean(operands[0], weights(lengths[node.operands[0]]))]
        elif node.op in (Op.LEAST, Op.GREATEST):
            either = partial(apply, Op.MIN if node.op == Op.LEAST else Op.MAX)
            copies[node] = [reduce(either, dict.fromkeys(operands[0]))]
        elif node.op in REDUCTIONS:
            copies[node] = [operands[0][singled_out(node, len(operands[0]))]]
        else:
            copies[node] = [
                apply(node.op, *(copies[k if len(copies) > 1 else 0] for copies in operands)) for k in range(count)
            ]
    return [copies[root] for root in roots]


def _mean(series: list[Node], weights: Sequence[int]) -> Node:
    merged: Counter[Node] = Counter()
    for node, weight in zip(series, weights, strict=True):
        merged[node] += weight
    if len(merged) == 1:
        return series[0]
    return sum((weight * node for node, weight in merged.items()), ZERO) / sum(weights)
