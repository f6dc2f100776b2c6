"""A formula as a graph of elementary operations. Equal subexpressions are one node."""

import math
import operator
from collections.abc import Callable, Container, Iterable
from typing import TypeAlias
from weakref import WeakValueDictionary

from ...kernels.formula.tape import Op


class Node:
    """An operation on its `operands`, or a leaf with a `number`: a constant, or the position of an input or error."""

    __slots__ = ("__weakref__", "number", "op", "operands")

    def __init__(self, op: Op, operands: tuple["Node", ...], number: float) -> None:
        self.op, self.operands, self.number = op, operands, number

    def __add__(self, other: "Operand") -> "Node":
        return apply(Op.ADD, self, other)

    def __radd__(self, other: float) -> "Node":
        return apply(Op.ADD, other, self)

    def __sub__(self, other: "Operand") -> "Node":
        return apply(Op.SUBTRACT, self, other)

    def __rsub__(self, other: float) -> "Node":
        return apply(Op.SUBTRACT, other, self)

    def __mul__(self, other: "Operand") -> "Node":
        return apply(Op.MULTIPLY, self, other)

    def __rmul__(self, other: float) -> "Node":
        return apply(Op.MULTIPLY, other, self)

    def __truediv__(self, other: "Operand") -> "Node":
        return apply(Op.DIVIDE, self, other)

    def __rtruediv__(self, other: float) -> "Node":
        return apply(Op.DIVIDE, other, self)

    def __neg__(self) -> "Node":
        return apply(Op.NEGATE, self)

    def __pow__(self, exponent: "Operand") -> "Node":
        """Small whole powers become products, which are exact, quick, and have derivatives at zero."""
        power = as_node(exponent)
        if power.op == Op.CONSTANT and power.number == 0.5:
            return apply(Op.SQRT, self)
        if power.op != Op.CONSTANT or power.number % 1 or not 0 < abs(power.number) <= 16:
            return apply(Op.POWER, self, power)
        whole = int(power.number)
        if whole < 0:
            return 1 / self**-whole
        if whole == 1:
            return self
        half = self ** (whole // 2)
        return half * half * self if whole % 2 else half * half


Operand: TypeAlias = Node | float

_nodes: WeakValueDictionary[tuple[object, ...], Node] = WeakValueDictionary()
_FOLDED: dict[Op, Callable[..., float]] = {
    Op.ADD: operator.add,
    Op.SUBTRACT: operator.sub,
    Op.MULTIPLY: operator.mul,
    Op.DIVIDE: lambda a, b: a / b if b else math.nan,
    Op.NEGATE: operator.neg,
}


def _node(op: Op, operands: tuple[Node, ...], number: float = 0) -> Node:
    key = (op, number, *map(id, operands))
    node = _nodes.get(key)
    if node is None:
        node = _nodes[key] = Node(op, operands, number)
    return node


def leaf(op: Op, number: float) -> Node:
    return _node(op, (), number)


def as_node(operand: Operand) -> Node:
    return operand if isinstance(operand, Node) else leaf(Op.CONSTANT, float(operand) + 0.0)


ZERO, ONE = as_node(0), as_node(1)


def apply(op: Op, *operands: Operand) -> Node:
    """The node for an operation. Only simplifications that keep a NaN are made, so x − x and 0·x stay."""
    nodes = tuple(map(as_node, operands))
    a, b = nodes[0], nodes[-1]
    constants = a.op == b.op == Op.CONSTANT
    if constants and op in _FOLDED and math.isfinite(folded := _FOLDED[op](*(n.number for n in nodes))):
        return as_node(folded)
    if (op in (Op.ADD, Op.SUBTRACT) and b is ZERO) or (op in (Op.MULTIPLY, Op.DIVIDE, Op.WEIGH) and b is ONE):
        return a
    if op == Op.WHERE and a.op == Op.CONSTANT:
        return nodes[1] if a.number else b
    if op == Op.WEIGH and ZERO in nodes:
        return ZERO
    if (op == Op.ADD and a is ZERO) or (op == Op.MULTIPLY and a is ONE):
        return b
    if op == Op.MULTIPLY and a is b:
        return _node(Op.SQUARE, (a,))
    return _node(op, nodes)


def in_order(roots: Iterable[Node], cut: Container[Node] = ()) -> list[Node]:
    """The nodes under `roots`, each after its operands and as late as can be. Nothing under `cut` is visited."""
    order: dict[Node, None] = {}
    stack = [(root, False) for root in roots][::-1]
    while stack:
        node, opened = stack.pop()
        if opened or not node.operands or node in cut:
            order[node] = None
        elif node not in order:
            stack.append((node, True))
            stack.extend([(operand, False) for operand in node.operands[::-1]])
    return list(order)


def rebuild(roots: list[Node], make: Callable[[Node, list[Node]], Node | None]) -> list[Node]:
    """A copy of the graph. `make` gets each node with its copied operands, and may give a node to stand for it."""
    copies: dict[Node, Node] = {}
    for node in in_order(roots):
        operands = [copies[operand] for operand in node.operands]
        copies[node] = make(node, operands) or (apply(node.op, *operands) if operands else node)
    return [copies[root] for root in roots]
