"""The Taylor expansion of a formula, to third order, at a cost that does not grow with the epochs.

Derivatives are taken along the columns of L, where L·Lᵀ is the errors' covariance, so that correlated inputs need
nothing more. Six copies of a series stand for all its epochs:

    first, typical, A, B, all the others, last

A derivative by A's errors is that of each of the N − 3 epochs that no formula singles out. B is there for the
mixed derivatives between two of them.
"""

from functools import lru_cache

import numpy as np

from tribrach.engine.arrays import Floats, Ints
from tribrach.engine.kernels.tape import Op
from tribrach.engine.models.formula.calculus import along
from tribrach.engine.models.formula.epochs import unroll
from tribrach.engine.models.formula.graph import leaf
from tribrach.engine.models.formula.layout import Layout
from tribrach.engine.models.formula.program import Program
from tribrach.engine.models.formula.tape import Tape
from tribrach.engine.models.protocol import Curvature, Derivatives
from tribrach.engine.sources import Errors

COPIES = 6
_A, _B, _OTHERS = 2, 3, 4


def _weights(epochs: int) -> list[int]:
    return [1] * epochs if epochs <= COPIES else [1, 1, 1, 1, epochs - 5, 1]


@lru_cache(32)
def _tapes(program: Program, layout: Layout) -> list[Tape]:
    """The outputs and their first three derivatives. The n-th takes the errors and n directions, stacked."""
    roots = unroll(program.roots, layout, _weights, lambda slot: slot.active)
    tapes, size = [Tape(roots)], layout.size
    for order in (1, 2, 3):
        roots = along(roots, {leaf(Op.ERROR, e): leaf(Op.ERROR, order * size + e) for e in range(size)})
        tapes.append(Tape(roots))
    return tapes


def expand(program: Program, values: Floats, full: Layout, short: Layout, errors: Errors) -> Derivatives:
    """`short` is the layout with at most COPIES epochs, and `errors` are its errors."""
    tapes, size = _tapes(program, short), short.size

    def derivative(*directions: tuple[Floats, Ints]) -> Floats:
        """Each direction is a matrix and the numbers of its columns to take, one for each derivative wanted."""
        parts, count, step = [], len(directions[0][1]), 1 + 2**18 // max(size, 1)
        for start in range(0, count, step):
            chosen = [matrix[:, columns[start : start + step]] for matrix, columns in directions]
            point = np.broadcast_to(errors.mean[:, None], chosen[0].shape)
            parts.append(tapes[len(directions)].evaluate(values, np.vstack([point, *chosen])))
        return np.hstack(parts) if parts else np.empty((len(program.targets), 0))

    every = np.arange(size)
    alike = every.copy()  # the error whose derivative each one shares
    epochs_for = np.ones(size)  # the epochs that each error speaks for
    long_series = np.zeros(size, int)  # for the errors of A, the length of their series
    partner = every.copy()  # for the errors of A, those of B
    in_full = np.zeros(full.size, int)
    for slot, whole in zip(short.slots, full.slots, strict=True):
        index = slot.index
        if whole.count > COPIES:
            alike[index[[_B, _OTHERS]]], partner[index[_A]], long_series[index[_A]] = index[_A], index[_B], whole.count
            epochs_for[index[[_A, _B, _OTHERS]]] = whole.count - 3, 0, 0
            index = np.repeat(index, [1, 1, whole.count - 3, 0, 0, 1])
        in_full[whole.index] = index

    jacobian = derivative((np.eye(size), alike))
    root = errors.whiten(np.eye(size))
    counted = every[(epochs_for > 0) & root.any(axis=0)]
    i, j = (counted[side] for side in np.triu_indices(len(counted)))
    twice = np.where(i == j, 1, 2)
    in_a = (long_series[i] == long_series[j]) & (long_series[i] > 0)
    same_epoch = twice * epochs_for[i] * np.where(in_a, 1, epochs_for[j])
    two_epochs = (twice * epochs_for[i] * (epochs_for[i] - 1))[in_a]
    second = derivative((root, i), (root, j))
    mixed = derivative((root, i[in_a]), (root, partner[j[in_a]]))

    outputs = np.arange(len(program.targets))
    with np.errstate(all="ignore"):
        towards = errors.colour(errors.whiten(jacobian)).T  # Σ·gradient, a column for each output
        columns = np.tile(counted, len(outputs))
        third = derivative((root, columns), (root, columns), (towards, np.repeat(outputs, len(counted))))
        curvature = Curvature(
            trace=second[:, i == j] @ epochs_for[counted],
            square=second**2 @ same_epoch + mixed**2 @ two_epochs,
            third=third.reshape(len(outputs), len(outputs), -1 if third.size else 0)[outputs, outputs]
            @ epochs_for[counted],
        )
    return Derivatives(tapes[0].evaluate(values, errors.mean[:, None])[:, 0], jacobian[:, in_full], curvature)
