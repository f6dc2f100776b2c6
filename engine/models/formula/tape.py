"""Lays a graph out as a tape for the kernel, reusing a row once its last reader is done."""

from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Ints
from ...kernels.draws import Sampler
from ...kernels.formula.tape import Op, run_tape
from ...kernels.jit import aligned
from ...kernels.lanes import LANES
from ...kernels.threads import threads_for
from ...quantities.error_vector import no_draws
from .graph import Node, in_order, leaf

_NOTHING_GIVEN = np.empty((0, 0))


def fixed_numbers(leaves: list[Node], values: Floats) -> Floats:
    """The numbers behind CONSTANT and VALUE leaves, given the inputs' `values`."""
    return np.array([values[int(n.number)] if n.op == Op.VALUE else n.number for n in leaves], dtype=float)


def lines_of(op: Op, target: int, operands: list[int]) -> list[tuple[int, int, int, int]]:
    """One operation on these rows. A line has room for two operands, so a third waits in the target."""
    if op == Op.WHERE:
        return [(Op.COPY, target, operands[2], operands[2]), (op, target, operands[0], operands[1])]
    return [(op, target, operands[0], operands[-1])]


class InPlace(NamedTuple):
    """A tape for a kernel that writes its values into rows of its own, and reads the results there."""

    code: Ints
    numbers: Floats  # what each row starts with. The last row takes the values that nothing reads
    values: Ints  # the row of each VALUE leaf
    roots: Ints


class Tape:
    """`group_of` gives the errors that must be drawn together with one, as correlated errors must."""

    def __init__(self, roots: list[Node], group_of: Callable[[int], range] = lambda e: range(e, e + 1)) -> None:
        order = in_order(roots)
        self._outputs = len(roots)
        self._fixed = [node for node in order if node.op in (Op.CONSTANT, Op.VALUE)]
        readers = Counter([operand for node in order for operand in node.operands] + roots + self._fixed)
        row = {node: k for k, node in enumerate(self._fixed)}
        scratch = len(row)
        self._rows = scratch + max((len(group_of(int(n.number))) for n in order if n.op == Op.ERROR), default=0)
        free: list[int] = []
        code: list[tuple[int, int, int, int]] = []

        def place(node: Node) -> int:
            if not free:
                free.append(self._rows)
                self._rows += 1
            row[node] = free.pop()
            return row[node]

        for node in order:
            if node in row:
                continue
            if node.op != Op.ERROR:
                # The target is placed before the operands are freed: a loop that writes over its input runs scalar.
                code += lines_of(node.op, place(node), [row[operand] for operand in node.operands])
                for operand in node.operands:
                    readers[operand] -= 1
                    if not readers[operand]:
                        free.append(row[operand])
            elif len(group := group_of(int(node.number))) == 1:
                code.append((Op.ERROR, place(node), group.start, group.stop))
            else:
                code.append((Op.ERROR, scratch, group.start, group.stop))
                for k, error in enumerate(leaf(Op.ERROR, e) for e in group):
                    if error in readers:
                        code.append((Op.COPY, place(error), scratch + k, 0))
        code += [(Op.STORE, k, row[root], 0) for k, root in enumerate(roots)]
        self._code = np.array(code, dtype=np.int64).reshape(-1, 4)
        operations = self._code[:, 0]
        self.cost = float(np.where(operations < Op.SIN, 0.3, 2.0).sum())  # nanoseconds a trial

    def in_place(self, values: int) -> InPlace:
        """For a graph of so many VALUE leaves, and no errors."""
        numbers, rows = np.zeros(self._rows + 1), np.full(values, self._rows)
        numbers[: len(self._fixed)] = fixed_numbers(self._fixed, np.zeros(values))
        for row, node in enumerate(self._fixed):
            if node.op == Op.VALUE:
                rows[int(node.number)] = row
        code, stores = np.split(self._code, [len(self._code) - self._outputs])
        return InPlace(code, numbers, rows, stores[:, 2].copy())

    def evaluate(self, values: Floats, errors: Floats) -> Floats:
        """The outputs for each column of `errors`."""
        return self._run(values, no_draws(), np.require(errors, float, ["C", "W"]), 0, errors.shape[1])

    def simulate(self, values: Floats, sampler: Sampler, first: int, count: int) -> Floats:
        return self._run(values, sampler, _NOTHING_GIVEN, first, count)

    def _run(self, values: Floats, sampler: Sampler, given: Floats, first: int, count: int) -> Floats:
        # A long series keeps many rows, which then have to be short to stay in the cache. A long tape gets few trials
        # at a time, which must still be enough tasks for all threads.
        lanes = min(512 if self._rows < 256 and self.cost < 5000 else 128, -(-max(count, 1) // LANES) * LANES)
        tasks, out = -(-count // lanes), aligned(self._outputs, count)
        workspace = aligned(threads_for(tasks), self._rows, lanes)
        workspace[:, : len(self._fixed)] = fixed_numbers(self._fixed, values)[:, None]
        run_tape(len(workspace), tasks, self._code, sampler, given, int(first), workspace, out)
        return out
