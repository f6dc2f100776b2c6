"""Exact derivatives of a graph, as further nodes of it."""

from collections.abc import Callable, Mapping

from ...kernels.formula.tape import Op
from .graph import ONE, ZERO, Node, Operand, apply, as_node, in_order

# The partial derivatives of f = op(a, b) by each operand. None is one that vanishes everywhere.
_PARTIALS: dict[Op, Callable[..., tuple[Operand | None, ...]]] = {
    Op.ADD: lambda f, a, b: (1, 1),
    Op.SUBTRACT: lambda f, a, b: (1, -1),
    Op.MULTIPLY: lambda f, a, b: (b, a),
    Op.DIVIDE: lambda f, a, b: (1 / b, -f / b),
    Op.NEGATE: lambda f, a: (-1,),
    Op.SQUARE: lambda f, a: (2 * a,),
    Op.SQRT: lambda f, a: (0.5 / f,),
    Op.ABS: lambda f, a: (apply(Op.SIGN, a),),
    Op.SIGN: lambda f, a: (None,),
    Op.MIN: lambda f, a, b: (_step(b - a), _step(a - b)),
    Op.MAX: lambda f, a, b: (_step(a - b), _step(b - a)),
    Op.SIN: lambda f, a: (apply(Op.COS, a),),
    Op.COS: lambda f, a: (-apply(Op.SIN, a),),
    Op.ATAN2: lambda f, y, x: (x / (x * x + y * y), -y / (x * x + y * y)),
    Op.WRAP: lambda f, a, centre: (1, None),
    Op.EXP: lambda f, a: (f,),
    Op.EXPM1: lambda f, a: (apply(Op.EXP, a),),
    Op.LOG: lambda f, a: (1 / a,),
    Op.LOG1P: lambda f, a: (1 / (1 + a),),
    Op.TANH: lambda f, a: (4 / (apply(Op.EXP, a) + apply(Op.EXP, -a)) ** 2,),
    Op.ASINH: lambda f, a: (1 / apply(Op.SQRT, 1 + a * a),),
    # At a base of zero, a factor of zero cancels the pole beside it: x⁰ and 0ᵖ are constants.
    Op.POWER: lambda f, a, b: (apply(Op.WEIGH, b, a ** (b - 1)), apply(Op.WEIGH, f, apply(Op.LOG, a))),
}


def _step(x: Node) -> Node:
    return 0.5 + 0.5 * apply(Op.SIGN, x)


def _partials(node: Node) -> list[tuple[Node, Node]]:
    partials = _PARTIALS[node.op](node, *node.operands)
    return [(operand, as_node(d)) for operand, d in zip(node.operands, partials, strict=True) if d is not None]


def along(roots: list[Node], direction: Mapping[Node, Node]) -> list[Node]:
    """The derivatives of `roots` as each leaf in `direction` moves at the rate given there."""
    rate = dict(direction)
    for node in in_order(roots):
        if any(operand in rate for operand in node.operands):
            if node.op == Op.WEIGH:  # the weight must stay the first factor
                a, b = node.operands
                terms = [apply(Op.WEIGH, rate.get(a, ZERO), b), apply(Op.WEIGH, a, rate.get(b, ZERO))]
            else:
                terms = [partial * rate[operand] for operand, partial in _partials(node) if operand in rate]
            if terms:
                rate[node] = sum(terms, ZERO)
    return [rate.get(root, ZERO) for root in roots]


def rounding_bounds(roots: list[Node], sizes: Mapping[Node, Node]) -> list[Node]:
    """How far rounding can move `roots`, to first order and in units of the machine epsilon (a running error bound).

    `sizes` gives the same for the leaves. Each operation adds its own size to what its operands pass on.
    """
    bound = dict(sizes)
    for node in in_order(roots):
        if node.op == Op.CONSTANT and node.number % 1:  # such as π or 0.1, which no float holds exactly
            bound[node] = as_node(abs(node.number))
        elif node.operands:
            plain = node.op in (Op.ADD, Op.SUBTRACT, Op.NEGATE, Op.ABS, Op.MIN, Op.MAX)
            slopes = [(operand, ONE) for operand in node.operands] if plain else _partials(node)
            passed = [bound[o] if d is ONE else apply(Op.ABS, d) * bound[o] for o, d in slopes if o in bound]
            bound[node] = sum(passed, apply(Op.ABS, node))
    return [bound.get(root, ZERO) for root in roots]


def gradient(
    weights: Mapping[Node, Node], variables: list[Node], product: Callable[[Node, Node], Node] = Node.__mul__
) -> list[Node]:
    """The derivatives of a weighted sum of nodes by each of the leaves `variables`, all from one backward pass.

    `product` multiplies a node's weight by its partial derivative. By Op.WEIGH, a zero cancels a pole beside it.
    """
    order = in_order(weights)
    varying = set(variables)
    for node in order:
        if not varying.isdisjoint(node.operands):
            varying.add(node)
    adjoint = dict(weights)
    for node in reversed(order):
        if node.operands and node in adjoint and node in varying:
            for operand, partial in _partials(node):
                if operand in varying:
                    adjoint[operand] = adjoint.get(operand, ZERO) + product(adjoint[node], partial)
    return [adjoint.get(variable, ZERO) for variable in variables]
