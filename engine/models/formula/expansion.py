"""The Taylor expansion of a formula, to third order, at a cost that does not grow with the epochs.

Derivatives are taken along the columns of L, where L·Lᵀ is the errors' covariance, so that correlated inputs need
nothing more. Six copies of a series stand for all its epochs:

    first, typical, A, B, all the others, last

A derivative by A's errors is that of each of the N − 3 epochs that no formula singles out. B is there for the
mixed derivatives between two of them.

Where the epochs differ, each needs its own copy. The higher derivatives then cost the square of the epochs, and are
left out for a long series.
"""

from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...kernels.formula.tape import Op
from ...methods.protocol import Curvature, Derivatives
from ...quantities.error_vector import Errors
from .calculus import along, gradient
from .epochs import series_lengths, unroll
from .graph import ZERO, Node, apply, in_order, leaf
from .layout import Layout
from .program import Program
from .tape import Tape
from .whole_series import WholeSeries

COPIES = 6
_A, _B, _OTHERS = 2, 3, 4
_MOST_CURVED = 20_000_000  # outputs × errors × (errors + operations), where the epochs differ
_LINEAR = (Op.ADD, Op.SUBTRACT, Op.NEGATE, Op.MEAN, Op.FIRST, Op.LAST, Op.TYPICAL, Op.AT)


def _weights(epochs: int) -> list[int]:
    return [1] * epochs if epochs <= COPIES else [1, 1, 1, 1, epochs - 5, 1]


class _Tapes(NamedTuple):
    """Each takes the errors, with what else it needs stacked below them."""

    values: Tape
    first: Tape  # along a direction
    third: Tape  # along three directions
    second: Tape  # Hessian times a direction, of the outputs' sum under weights that follow the direction


@lru_cache(32)
def _tapes(program: Program, layout: Layout, in_full: bool) -> _Tapes:
    size = layout.size
    errors = [leaf(Op.ERROR, e) for e in range(size)]
    directions = [{error: leaf(Op.ERROR, k * size + e) for e, error in enumerate(errors)} for k in (1, 2, 3)]
    roots = unroll(
        program.roots, layout, (lambda epochs: [1] * epochs) if in_full else _weights, lambda slot: slot.active
    )
    weights: dict[Node, Node] = {}
    for k, root in enumerate(roots):
        weights[root] = weights.get(root, ZERO) + leaf(Op.ERROR, 2 * size + k)
    first = along(roots, directions[0])
    third = along(along(first, directions[1]), directions[2])
    second = along(gradient(weights, errors, partial(apply, Op.WEIGH)), directions[0])
    return _Tapes(Tape(roots), Tape(first), Tape(third), Tape(second))


def expand(program: Program, values: Floats, full: Layout, short: Layout | None, errors: Errors) -> Derivatives:
    """`short` is the layout with at most COPIES epochs, and `errors` are its errors. Without it no epoch is spared."""
    copies = COPIES if short else full.size
    tapes, short = _tapes(program, short or full, not short), short or full
    size, outputs = short.size, len(program.targets)

    def derivative(tape: Tape, *given: Floats) -> Floats:
        return tape.evaluate(values, np.vstack([errors.mean[:, None].repeat(given[0].shape[1], axis=1), *given]))

    every = np.arange(size)
    alike = every.copy()  # the error whose derivative each one shares
    epochs_for = np.ones(size)  # the epochs that each error speaks for
    long_series = np.zeros(size, int)  # for the errors of A, the length of their series
    partner = every.copy()  # for the errors of A, those of B
    in_full = np.zeros(full.size, int)
    for slot, whole in zip(short.slots, full.slots, strict=True):
        index = slot.index
        if whole.count > copies:
            alike[index[[_B, _OTHERS]]], partner[index[_A]], long_series[index[_A]] = index[_A], index[_B], whole.count
            epochs_for[index[[_A, _B, _OTHERS]]] = whole.count - 3, 0, 0
            index = np.repeat(index, [1, 1, whole.count - 3, 0, 0, 1])
        in_full[whole.index] = index

    jacobian = derivative(tapes.first, np.eye(size)[:, alike])
    root = errors.whiten(np.eye(size))
    counted = every[(epochs_for > 0) & root.any(axis=0)]
    count, epochs, series = len(counted), epochs_for[counted], long_series[counted]
    # How many pairs of errors each second derivative stands for. Two errors of A lie in one epoch, or in two.
    in_a = (series[:, None] == series) & (series > 0)
    same_epoch, two_epochs = epochs[:, None] * np.where(in_a, 1, epochs), in_a * epochs * (epochs - 1)

    sums, batch = np.zeros((3, outputs)), 1 + 2**18 // max(size * count, 1)
    with np.errstate(all="ignore"):
        towards = errors.colour(errors.whiten(jacobian)).T  # Σ·gradient, a column for each output
        for start in range(0, outputs if count else 0, batch):
            rows = np.arange(start, min(start + batch, outputs))
            columns, each = root[:, np.tile(counted, len(rows))], rows.repeat(count)
            second = errors.whiten(derivative(tapes.second, columns, np.eye(outputs)[:, each]).T)
            second = second.reshape(len(rows), count, size)
            plain, mixed = second[:, :, counted], second[:, :, partner[counted]]
            third = derivative(tapes.third, columns, columns, towards[:, each])[each, np.arange(len(each))]
            sums[0, rows] = plain.diagonal(axis1=1, axis2=2) @ epochs
            sums[1, rows] = (plain**2 * same_epoch + mixed**2 * two_epochs).sum(axis=(1, 2))
            sums[2, rows] = third.reshape(len(rows), count) @ epochs
    centre = tapes.values.evaluate(values, errors.mean[:, None])[:, 0]
    return Derivatives(centre, jacobian[:, in_full], Curvature(*sums))


def _is_linear(order: list[Node], layout: Layout) -> bool:
    uncertain, varying = {slot.input for slot in layout.slots if slot.active}, set[Node]()
    for node in order:
        vary = [operand in varying for operand in node.operands]
        if any(vary) or (node.op == Op.INPUT and node.number in uncertain):
            varying.add(node)
            is_scaled = (node.op == Op.MULTIPLY and not all(vary)) or (node.op == Op.DIVIDE and not vary[1])
            if vary and not (is_scaled or node.op in _LINEAR):
                return False
    return True


def expand_uneven(program: Program, values: Floats, layout: Layout, errors: Errors) -> Derivatives:
    """For series whose epochs differ."""
    whole, roots = WholeSeries(program.roots, layout, values, errors.mean), program.roots
    centre, jacobian = (
        np.concatenate([whole.values[root] for root in roots]),
        np.array(list(map(whole.gradient, roots))),
    )
    if _is_linear(order := in_order(roots), layout):
        return Derivatives(centre, jacobian, Curvature(*np.zeros((3, len(roots)))))
    operations = sum(max(length, 1) for length in series_lengths(order, layout).values())
    # An extreme bends only where another epoch takes over, which no derivative sees.
    has_kinks = any(node.op in (Op.LEAST, Op.GREATEST) for node in order)
    if has_kinks or len(roots) * layout.size * (layout.size + operations) > _MOST_CURVED:
        return Derivatives(centre, jacobian)
    return Derivatives(centre, jacobian, expand(program, values, layout, None, errors).curvature)
