"""Exact derivatives of a graph, as further nodes of it."""

from collections.abc import Callable, Iterable, Mapping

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
    # On a step itself these are the slopes of the side that is taken.
    Op.LESS: lambda f, a, b: (None, None),
    Op.FLOOR: lambda f, a: (None,),
    Op.WHERE: lambda f, holds, a, b: (None, holds, 1 - holds),
}
# Over a box a step has a slope too, whose sign tells whether a formula is monotone across it.
_WITH_STEPS: dict[Op, Callable[..., tuple[Operand | None, ...]]] = _PARTIALS | {
    Op.LESS: lambda f, a, b: (-apply(Op.SPIKE, f), apply(Op.SPIKE, f)),
    Op.FLOOR: lambda f, a: (apply(Op.SPIKE, f),),
    Op.WHERE: lambda f, holds, a, b: (a - b, holds, 1 - holds),
}


def _step(x: Node) -> Node:
    return 0.5 + 0.5 * apply(Op.SIGN, x)


def _partials(node: Node, with_steps: bool = False) -> list[tuple[Node, Node]]:
    partials = (_WITH_STEPS if with_steps else _PARTIALS)[node.op](node, *node.operands)
    return [(operand, as_node(d)) for operand, d in zip(node.operands, partials, strict=True) if d is not None]


def _chosen(node: Node, known: Mapping[Node, Node]) -> Node:
    """What is `known` of the branch that a WHERE takes."""
    holds, a, b = node.operands
    return apply(Op.WHERE, holds, known.get(a, ZERO), known.get(b, ZERO))


def _in_use(order: list[Node], roots: Iterable[Node]) -> dict[Node, Node]:
    """For each node, 1 where it counts and 0 where it lies only in branches that are not taken."""
    used = dict.fromkeys(roots, ONE)
    for node in reversed(order):
        shares = [used[node]] * len(node.operands)
        if node.op == Op.WHERE:
            shares[1:] = (apply(Op.WEIGH, used[node], side) for side in (node.operands[0], 1 - node.operands[0]))
        for operand, share in zip(node.operands, shares, strict=True):
            other = used.get(operand, share)
            used[operand] = ONE if ONE in (share, other) else share if share is other else apply(Op.MAX, share, other)
    return used


def along(roots: list[Node], direction: Mapping[Node, Node]) -> list[Node]:
    """The derivatives of `roots` as each leaf in `direction` moves at the rate given there."""
    rate = dict(direction)
    for node in in_order(roots):
        if any(operand in rate for operand in node.operands):
            if node.op == Op.WEIGH:  # the weight must stay the first factor
                a, b = node.operands
                terms = [apply(Op.WEIGH, rate.get(a, ZERO), b), apply(Op.WEIGH, a, rate.get(b, ZERO))]
            elif node.op == Op.WHERE:
                terms = [_chosen(node, rate)]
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
        elif node.op == Op.WHERE:
            bound[node] = _chosen(node, bound)
        elif node.operands:
            plain = node.op in (Op.ADD, Op.SUBTRACT, Op.NEGATE, Op.ABS, Op.MIN, Op.MAX)
            slopes = [(operand, ONE) for operand in node.operands] if plain else _partials(node)
            passed = [bound[o] if d is ONE else apply(Op.ABS, d) * bound[o] for o, d in slopes if o in bound]
            bound[node] = sum(passed, apply(Op.ABS, node))
    return [bound.get(root, ZERO) for root in roots]


def gradient(
    weights: Mapping[Node, Node],
    variables: list[Node],
    product: Callable[[Node, Node], Node] = Node.__mul__,
    with_steps: bool = False,
) -> list[Node]:
    """The derivatives of a weighted sum of nodes by each of the leaves `variables`, all from one backward pass.

    `product` multiplies a node's weight by its partial derivative. By Op.WEIGH, a zero cancels a pole beside it.
    `with_steps` is for intervals.
    """
    order = in_order(weights)
    varying = set(variables)
    for node in order:
        if not varying.isdisjoint(node.operands):
            varying.add(node)
    adjoint = dict(weights)
    used = _in_use(order, weights) if any(node.op == Op.WHERE for node in order) else {}
    for node in reversed(order):
        if node.operands and node in adjoint and node in varying:
            for operand, partial in _partials(node, with_steps):
                if operand in varying:
                    term = product(adjoint[node], partial)
                    if used.get(node, ONE) is not ONE:  # a branch that is not taken may have no slope
                        term = apply(Op.WEIGH, used[node], term)
                    adjoint[operand] = adjoint.get(operand, ZERO) + term
    return [adjoint.get(variable, ZERO) for variable in variables]
