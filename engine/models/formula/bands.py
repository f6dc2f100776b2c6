"""Every epoch of an output that is a series, by each method, at a cost that is linear in the epochs. In SI units."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...core.angles import wrapped
from ...core.arrays import Floats
from ...core.work import Work
from ...kernels.draws import Sampler
from ...kernels.formula.tape import Op
from ...methods.protocol import Output
from ...quantities.error_vector import Errors
from . import ranges
from .epochs import REDUCTIONS, are_alike, unroll_series
from .graph import ZERO, Node, apply, in_order, leaf
from .layout import Layout
from .model import Formula
from .program import Target
from .tape import Tape
from .whole_series import WholeSeries

_AT_ONCE = 512  # trials


class Trials(NamedTuple):
    """For each epoch; NaN where too few trials were valid."""

    mean: Floats
    sigma: Floats
    interval: Floats  # epochs × 2, with equal tails


@np.errstate(all="ignore")
def _summary(trials: Floats, coverage: float) -> Trials:
    """Of epochs × trials, which it sorts."""
    trials[~np.isfinite(trials)] = np.nan
    trials.sort(axis=1)
    found = np.full((len(trials), 4), np.nan)
    for row, out in zip(trials, found, strict=True):
        valid = row[: row.searchsorted(math.inf)]
        if len(valid) > 1:
            away = valid - valid[len(valid) // 2]
            shift = away.sum() / len(valid)
            out[:2] = valid[len(valid) // 2] + shift, np.sqrt((away @ away - len(valid) * shift**2) / (len(valid) - 1))
        if (rank := (len(valid) + 1) * (1 - coverage) / 2 - 1) >= 0:
            k, share = int(rank), rank % 1
            out[2:] = valid[k] + share * (valid[k + 1] - valid[k]), valid[~k] + share * (valid[~k - 1] - valid[~k])
    return Trials(found[:, 0], found[:, 1], found[:, 2:])


@lru_cache(8)
def _tape(series: Node, layout: Layout, kept: tuple[int, ...] | None) -> Tape:
    (epochs,) = unroll_series([series], layout, lambda epochs: [1] * epochs, lambda slot: True)
    return Tape(epochs if kept is None else [epochs[k] for k in kept], layout.groups().__getitem__)


class _Local(NamedTuple):
    """One epoch's graph. Its VALUE leaves follow the layout's numbers, and its ERROR leaves the layout's errors.

    A reduction stands in it as its value, plus a slope times each error of this epoch, plus an error for all the rest.
    """

    search: ranges.Search
    series: list[Node]  # whose values in this epoch are the first VALUE leaves
    reductions: list[Node]  # each has a VALUE leaf, then one for each of `errors`
    errors: list[list[int]]  # each bounded slot's positions in the vector of errors


@lru_cache(32)
def _local(target: Target, layout: Layout) -> _Local:
    root = target.node.operands[0]
    cut = {node for node in in_order([root]) if node.op in REDUCTIONS and node.operands}
    order, slots = in_order([root], cut), [slot for slot in layout.slots if slot.is_bounded]
    series = [node for node in order if node.op in (Op.INPUT, Op.AT) and not node.operands]
    reductions, errors = [node for node in order if node in cut], [leaf(Op.ERROR, slot.start) for slot in slots]
    copies: dict[Node, Node] = {}
    for k, node in enumerate(series):
        own = [slot for slot in slots if node.op == Op.INPUT and slot.input == node.number]
        copies[node] = sum((leaf(Op.ERROR, slot.start) for slot in own), leaf(Op.VALUE, k))
    for k, node in enumerate(reductions):
        start = len(series) + k * (1 + len(slots))
        linear = sum((leaf(Op.VALUE, start + j) * error for j, error in enumerate(errors, 1)), ZERO)
        copies[node] = leaf(Op.VALUE, start) + (linear + leaf(Op.ERROR, layout.size + k))
    for node in order:
        if node not in copies:
            copies[node] = apply(node.op, *(copies[one] for one in node.operands)) if node.operands else node
    search = ranges.search_of(copies[root], target.circular, True)
    return _Local(search, series, reductions, [slot.index.tolist() for slot in slots])


class Band:
    def __init__(self, formula: Formula, target: Target) -> None:
        self._formula, self._target, self._series = formula, target, target.node.operands[0]
        self._layout, self._numbers = formula.layout, formula.numbers
        self._nominal = self._at(np.zeros(formula.errors.size))
        self.values = self._nominal.values[self._series]
        # Where the epochs are alike, a few stand for all: the typical one, and the ends if a formula singles them out.
        last, has_ends = target.epochs - 1, any(node.op in (Op.FIRST, Op.LAST) for node in in_order([self._series]))
        self._few = (0, min(1, last), last) if has_ends else (min(1, last),)
        self._like = np.full(target.epochs, int(has_ends))
        self._like[[0, last]] = 0, 2 * has_ends

    def _at(self, errors: Floats) -> WholeSeries:
        return WholeSeries([self._series], self._layout, self._numbers, errors)

    def _around(self, values: Floats, centres: Floats) -> Floats:
        return centres + wrapped(values - centres) if self._target.circular else values

    @np.errstate(all="ignore")
    def law(self) -> tuple[Floats, Floats, Floats]:
        """Each epoch's centre, its first-order σ and its degrees of freedom (JCGM 100, Eqs. 13 and G.2b).

        An epoch depends on the series in that epoch and on a few single numbers, so their covariances are enough.
        """
        errors = self._formula.errors
        whole = self._at(errors.mean) if errors.mean.any() else self._nominal
        rates = whole.rates(self._series, within_epoch=True)
        own = [node for node in rates if node.op == Op.INPUT and whole.lengths[node]]
        single = [node for node in rates if not whole.lengths[node] and node.op != Op.CONSTANT]
        # A series has the same covariances within each epoch, so its first stands for them.
        slopes = [whole.gradient(node) for node in single] + [self._first_of(int(node.number)) for node in own]
        rows = np.where(errors.sigma == 0, 0.0, np.reshape(slopes, (len(slopes), errors.size)))
        nodes = [node for node, row in zip(single + own, rows, strict=True) if row.any()]
        rows, factors = rows[rows.any(axis=1)], np.array([rates[node] for node in nodes]).reshape(-1, len(self.values))
        count, towards = len(set(single) & set(nodes)), errors.colour(errors.whiten(rows))

        def variance(part: Floats) -> Floats:
            """The share of the errors at which `part` is 1."""
            within = (rows * part) @ towards.T
            within[:count, count:] = within[count:, :count] = 0.0
            total = np.einsum("ik,ij,jk->k", factors, within, factors)
            back = errors.colour(errors.whiten(rows[:count] * part))
            for factor, both in zip(factors, towards[:count] * part + back, strict=False):
                for node, rate in zip(nodes[count:], factors[count:], strict=True):
                    total += factor * rate * whole.moves(int(node.number), both)
            return total

        total, terms = variance(np.ones(errors.size)), ((rows * towards).sum(axis=1)[:, None] * factors**2).sum(axis=0)
        total[total < 1e-14 * terms] = 0.0
        estimates = _estimates(errors)
        shares = sum(((variance(part) / total) ** 2 / dof for part, dof in estimates), np.zeros(len(total)))
        dof = np.where(shares > 0, np.maximum(1 / shares, min((dof for _, dof in estimates), default=1.0)), math.inf)
        centres = self._around(whole.values[self._series], self.values)
        return centres, np.where(np.isfinite(centres), np.sqrt(total), np.nan), dof

    def _first_of(self, input_: int) -> Floats:
        row = np.zeros(self._layout.size)
        row[[slot.start for slot in self._layout.slots_of(input_)]] = 1.0
        return row

    def trials(self, sampler: Sampler, count: int, coverage: float, typical: Floats) -> Work[Trials]:
        """From `count` trials. `typical` are those of the epoch at which the output is reported."""
        few = self._few if are_alike([self._series], self._layout, at_random=True) else None
        if few and len(few) == 1:
            trials = typical[None, :count].copy()
        else:
            tape, centres = _tape(self._series, self._layout, few), self.values[list(few)] if few else self.values
            trials = np.empty((len(centres), count))
            for first in range(0, count, _AT_ONCE):
                block = tape.simulate(self._numbers, sampler, first, -(-min(_AT_ONCE, count - first) // 64) * 64)
                trials[:, first : first + _AT_ONCE] = self._around(block, centres[:, None])[:, : count - first]
                yield first / count
        found = _summary(trials, coverage)
        return Trials(*(part[self._like] for part in found)) if few else found

    def _ranges_of(self, nodes: list[Node], values: Floats, low: Floats, high: Floats, circular: bool) -> Work[Floats]:
        """Nodes × boxes × 2."""
        targets = [self._target._replace(node=node, circular=circular) for node in nodes]
        outputs = [Output("", value, self._target.unit, circular) for value in values.tolist()]
        found = yield from ranges.search(targets, self._layout, self._numbers, outputs, low, high)
        return np.stack([found.low, found.high], axis=2)

    def ranges(self, low: Floats, high: Floats) -> Work[Floats]:
        """Epochs × boxes × 2, over boxes of systematic errors. `low` and `high` are errors × boxes."""
        if are_alike([self._series], self._layout):
            ops = (Op.FIRST, Op.TYPICAL, Op.LAST) if len(self._few) > 1 else (Op.TYPICAL,)
            nodes, values = [apply(op, self._series) for op in ops], self.values[list(self._few)]
            return (yield from self._ranges_of(nodes, values, low, high, self._target.circular))[self._like]
        local, epochs, boxes = _local(self._target, self._layout), self._target.epochs, low.shape[1]
        index = np.array([np.resize(positions, epochs) for positions in local.errors])
        own = np.stack([low[index], high[index]], axis=3)  # slots × epochs × boxes × 2
        ends = {leaf(Op.ERROR, positions[0]): box for positions, box in zip(local.errors, own, strict=True)}
        nominal = WholeSeries(local.series + local.reductions, self._layout, self._numbers, np.zeros(len(low)))
        numbers = [nominal.values[node] for node in local.series]
        for k, node in enumerate(local.reductions):
            slopes, value = np.nan_to_num(nominal.gradient(node))[index], nominal.values[node]
            (whole,) = yield from self._ranges_of([node], value, low, high, False)
            linear = np.sort(slopes[:, :, None, None] * own, axis=3).sum(axis=0)
            ends[leaf(Op.ERROR, len(low) + k)] = np.sort(whole - value - linear, axis=2)
            numbers += [value, *slopes]
        found, known = np.empty((epochs, boxes, 2)), dict[bytes, int]()
        for epoch, row in enumerate(np.column_stack([np.resize(one, epochs) for one in numbers] or [self.values])):
            box = {node: ends[node][epoch] for node in local.search.variables}
            if (like := known.setdefault(row.tobytes() + np.array([*box.values()]).tobytes(), epoch)) == epoch:
                extremes = yield from local.search.run(row, box, boxes, 0.0, ranges.QUICK_LOOK)
                found[epoch, :, 0], found[epoch, :, 1] = extremes.floor, extremes.ceiling
            found[epoch] = found[like]
            if epoch % 256 == 255:
                yield epoch / epochs
        if self._target.circular:  # the search may count from another turn
            found += (
                math.tau * np.nan_to_num(np.rint((self.values - found[:, -1].mean(axis=1)) / math.tau))[:, None, None]
            )
        return np.where(found[..., :1] == math.inf, np.nan, found)


def _estimates(errors: Errors) -> list[tuple[Floats, float]]:
    """For each σ that is an estimate, 1 at its errors, and its degrees of freedom. Those read together are one."""
    found: dict[object, tuple[Floats, float]] = {}
    for source in errors.sources:
        if source.dof < math.inf:
            found.setdefault(source.together or source, (np.zeros(errors.size), source.dof))[0][source.index] = 1.0
    return list(found.values())
