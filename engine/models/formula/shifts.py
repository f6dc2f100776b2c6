"""Takes what all epochs share out of means and extremes: min(h + s) is min(h) + s.

An offset then cancels exactly in max(h) − min(h) or std(h). Interval arithmetic could not see that by itself.
"""

from typing import TypeAlias

from ...kernels.formula.tape import Op
from .epochs import REDUCTIONS, series_lengths
from .graph import ZERO, Node, apply, in_order, leaf
from .layout import Layout

_Sum: TypeAlias = dict[Node, float]  # each term's factor


def _added(a: _Sum, b: _Sum, factor: float) -> _Sum:
    total = a | {term: a.get(term, 0.0) + factor * own for term, own in b.items()}
    return {term: own for term, own in total.items() if own and term is not ZERO}


def _whole(terms: _Sum) -> Node:
    return sum((factor * term for term, factor in terms.items()), ZERO)


def with_shifts_outside(root: Node, layout: Layout) -> Node:
    """The same function, in which the systematic errors that a whole input shares are ERROR leaves already."""
    lengths = series_lengths(order := in_order([root]), layout)
    parts: dict[Node, tuple[_Sum, _Sum]] = {}  # the terms that are series, and those that are single numbers
    for node in order:
        operands = [parts[operand] for operand in node.operands]
        wholes = [_whole(own | shared) for own, shared in operands]
        other = node.op == Op.MULTIPLY and bool(lengths[node.operands[1]])  # the place of a product's series
        if node.op in (Op.ADD, Op.SUBTRACT, Op.NEGATE):
            first = ({}, {}) if node.op == Op.NEGATE else operands[0]
            sign = 1.0 if node.op == Op.ADD else -1.0
            parts[node] = _added(first[0], operands[-1][0], sign), _added(first[1], operands[-1][1], sign)
        elif node.op in REDUCTIONS and operands:
            own, shared = operands[0]
            parts[node] = {}, _added(shared, {apply(node.op, _whole(own), *wholes[1:]): 1.0} if own else {}, 1.0)
        elif node.op in (Op.MULTIPLY, Op.DIVIDE) and lengths[node] and not lengths[node.operands[not other]]:
            own, shared = (
                {apply(node.op, _whole(terms), wholes[not other]): 1.0} if terms else {} for terms in operands[other]
            )
            parts[node] = own, shared
        else:
            term = {apply(node.op, *wholes) if operands else node: 1.0}
            slots = layout.slots_of(int(node.number)) if node.op == Op.INPUT else []
            shared = {leaf(Op.ERROR, slot.start): 1.0 for slot in slots if slot.is_bounded and slot.count == 1}
            is_series = any(own for own, _ in operands) if operands else lengths[node]
            parts[node] = (term, shared) if is_series else ({}, term | shared)
    return _whole(parts[root][0] | parts[root][1])
