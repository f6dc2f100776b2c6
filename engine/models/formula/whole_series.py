"""A graph at one vector of errors, with an array over the epochs for each node. Its cost is linear in the epochs.

It serves series whose epochs differ, where no few copies can stand for them all. All in SI units.
"""

from collections.abc import Sequence
from functools import cache
from itertools import accumulate

import numpy as np

from ...core.arrays import Floats
from ...kernels.formula.tape import Op
from .calculus import gradient
from .epochs import REDUCTIONS, series_lengths, singled_out
from .graph import ONE, Node, apply, in_order, leaf
from .layout import Layout
from .tape import Tape


@cache
def _operation(op: Op, count: int) -> Tape:
    """One operation on so many given operands, and its partial derivatives."""
    operands = [leaf(Op.ERROR, k) for k in range(count)]
    node = apply(op, *operands)
    return Tape([node, *gradient({node: ONE}, operands)])


def _remembering(terms: Floats, rho: float) -> Floats:
    """Each term, plus `rho` times the result before it."""
    return np.array(list(accumulate(terms.tolist(), lambda before, term: rho * before + term)))


def _reduced(node: Node, series: Floats) -> tuple[Floats, Floats]:
    """A reduction's value, and its slope by each epoch."""
    slopes = np.zeros(len(series))
    if node.op == Op.MEAN:
        return series.mean(keepdims=True), slopes + 1 / len(series)
    if node.op in (Op.LEAST, Op.GREATEST):
        extreme = series.min(keepdims=True) if node.op == Op.LEAST else series.max(keepdims=True)
        reached = series == extreme
        slopes[reached] = 1.0 if reached.sum() == 1 else np.nan  # a tie is a kink
        return extreme, slopes
    slopes[epoch := singled_out(node, len(series))] = 1.0
    return series[[epoch]], slopes


class WholeSeries:
    """`numbers` are those of `Layout.numbers`. `values` has an array for each node, of length 1 for a single number."""

    @np.errstate(all="ignore")
    def __init__(self, roots: Sequence[Node], layout: Layout, numbers: Floats, errors: Floats) -> None:
        self._layout, self._numbers = layout, numbers
        self.lengths = series_lengths(order := in_order(roots), layout)
        self.values: dict[Node, Floats] = {}
        self._partials: dict[Node, Sequence[Floats]] = {}
        for node in order:
            operands = [self.values[operand] for operand in node.operands]
            if node.op == Op.INPUT:
                self.values[node] = layout.stated(int(node.number), numbers) + self.moves(int(node.number), errors)
            elif not operands:
                self.values[node] = np.arange(1.0, node.number + 1) if node.op == Op.AT else np.array([node.number])
            elif node.op in REDUCTIONS:
                self.values[node], *self._partials[node] = _reduced(node, operands[0])
            else:
                given = np.array(np.broadcast_arrays(*operands))
                self.values[node], *self._partials[node] = _operation(node.op, len(given)).evaluate(numbers, given)

    def moves(self, input_: int, errors: Floats) -> Floats:
        """What these errors add to an input, in each epoch."""
        total = np.zeros(self._layout.epochs[input_] or 1)
        for slot in self._layout.slots_of(input_):
            own = errors[slot.index]
            if not slot.systematic and (memory := self._layout.memories[input_]):
                own[1:] *= self._numbers[memory + 1]
                own = _remembering(own, self._numbers[memory])
            total += own
        return total

    @np.errstate(all="ignore")
    def rates(self, root: Node, *, within_epoch: bool = False) -> dict[Node, Floats]:
        """The derivatives of a single number by each node under it.

        `within_epoch` gives those of each epoch of a series instead, down to its inputs and to single numbers.
        """
        rates = {root: np.ones(len(self.values[root]))}
        single = {node for node, length in self.lengths.items() if not length} if within_epoch else set()
        for node in reversed(in_order([root], single)):
            for operand, partial in zip(node.operands, self._partials.get(node, ()), strict=False):
                if node not in single:
                    term = np.where(rates[node] == 0, 0.0, rates[node] * partial)
                    is_spread = within_epoch or self.lengths[operand]
                    rates[operand] = rates.get(operand, 0.0) + (term if is_spread else term.sum(keepdims=True))
        return rates

    def gradient(self, root: Node) -> Floats:
        """The derivatives of a single number by each error."""
        found = np.zeros(self._layout.size)
        for node, rates in self.rates(root).items():
            for slot in self._layout.slots_of(int(node.number)) if node.op == Op.INPUT else ():
                own = rates
                if not slot.systematic and (memory := self._layout.memories[slot.input]):
                    own = _remembering(rates[::-1], self._numbers[memory])[::-1]
                    own[1:] *= self._numbers[memory + 1]
                found[slot.index] = own if slot.count > 1 else own.sum()
        return found

    @np.errstate(all="ignore")
    def resolution(self, root: Node, reach: Floats) -> float:
        """How far rounding can move a single number, where each input may be off by its `reach`."""
        total = 0.0
        for node, rates in self.rates(root).items():
            sizes = abs(rates) * (abs(self.values[node]) + (reach[int(node.number)] if node.op == Op.INPUT else 0.0))
            total += sizes[np.isfinite(sizes)].sum() * np.sqrt(len(sizes))
        return float(np.finfo(float).eps * total)
