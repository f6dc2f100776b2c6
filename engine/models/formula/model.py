"""A formula study as a model."""

import math
from functools import lru_cache

import numpy as np

from ...core.angles import wrapped
from ...core.arrays import Floats
from ...core.work import Work
from ...kernels.draws import Sampler
from ...kernels.formula.tape import Op
from ...methods.protocol import Derivatives, Output, Ranges
from . import expansion, ranges
from .calculus import rounding_bounds
from .epochs import are_alike, check_size, unroll
from .graph import leaf, rebuild
from .layout import Input, Layout
from .polygons import check_sides
from .program import Declared, Definition, Program, compile_program
from .tape import Tape
from .whole_series import WholeSeries


@lru_cache(32)
def _trial_tape(program: Program, layout: Layout) -> Tape:
    roots = unroll(program.roots, layout, lambda epochs: [1] * epochs, lambda slot: True)
    return Tape(roots, layout.groups().__getitem__)


@lru_cache(32)
def _nominal_tape(program: Program, layout: Layout) -> Tape:
    """The outputs without errors, then bounds on their rounding. It is given the inputs' values, then their sizes."""
    roots, count = unroll(program.roots, layout, lambda epochs: [epochs], lambda slot: False), len(layout.epochs)
    roots = rebuild(roots, lambda node, _: leaf(Op.ERROR, node.number) if node.op == Op.VALUE else None)
    return Tape(roots + rounding_bounds(roots, {leaf(Op.ERROR, k): leaf(Op.ERROR, count + k) for k in range(count)}))


@lru_cache(32)
def _checked(program: Program, layout: Layout) -> tuple[bool, bool]:
    """Whether the epochs are alike without the random errors, and with them."""
    check_size(program.roots, layout)
    return are_alike(program.roots, layout), are_alike(program.roots, layout, at_random=True)


def _reach(one: Input) -> float:
    return (one.random.scale if one.random else 0.0) + (one.systematic.radius if one.systematic else 0.0)


class Formula:
    def __init__(
        self, inputs: list[Input], correlations: dict[tuple[int, int], float], definitions: tuple[Definition, ...]
    ) -> None:
        self.inputs, self._pairs, self.definitions = inputs, correlations, definitions
        declared = tuple(Declared(one.name, one.value.unit, one.epochs) for one in self.inputs)
        self.program = compile_program(declared, definitions)
        self.values = np.array([one.value.si for one in self.inputs])
        self.layout, self.numbers = Layout.of(self.inputs, self._pairs), Layout.numbers(self.inputs)
        self.epochs_are_alike, self._alike_at_random = _checked(self.program, self.layout)
        self.errors = self.layout.errors(self.inputs, self._pairs)
        for polygon in self.program.polygons:
            check_sides(polygon, self.layout, self.numbers)
        self._outputs: list[Output] | None = None

    @property
    def outputs(self) -> list[Output]:
        # Not in __init__, so that a study can be read and checked without loading a kernel.
        if self._outputs is None:
            values, resolutions = self._at_values()
            targets = zip(self.program.targets, values, resolutions, strict=True)
            self._outputs = [Output(t.name, value, t.unit, t.circular, resolution) for t, value, resolution in targets]
        return self._outputs

    def _at_values(self) -> tuple[list[float], list[float]]:
        """The outputs' values and resolutions."""
        reach = np.array([_reach(one) for one in self.inputs])
        if not self.epochs_are_alike:
            whole = WholeSeries(roots := self.program.roots, self.layout, self.numbers, np.zeros(self.errors.size))
            found = np.concatenate([whole.values[root] for root in roots])
            return np.where(np.isfinite(found), found, np.nan).tolist(), [whole.resolution(one, reach) for one in roots]
        sizes = (abs(self.values) + reach) * np.sqrt([max(one.epochs, 1) for one in self.inputs])
        # On a pole the rounding says nothing about the trials around it, so a second point is tried.
        beside = self.values + reach * np.cos(np.arange(1, len(reach) + 1))
        points = np.column_stack([np.append(point, sizes) for point in (self.values, beside)])
        found = _nominal_tape(self.program, self.layout).evaluate(self.values, points)
        values, bounds = np.split(np.where(np.isfinite(found), found, np.nan), 2)
        return values[:, 0].tolist(), (np.finfo(float).eps * np.nan_to_num(np.fmin(*bounds.T))).tolist()

    @property
    def cost(self) -> float:
        return _trial_tape(self.program, self.layout).cost

    def simulate(self, sampler: Sampler, first: int, count: int) -> Floats:
        return _trial_tape(self.program, self.layout).simulate(self.numbers, sampler, first, count)

    def evaluate(self, errors: Floats) -> Floats:
        return _trial_tape(self.program, self.layout).evaluate(self.numbers, errors)

    def derivatives(self) -> Derivatives:
        if self._alike_at_random:
            short = Layout.of(self.inputs, self._pairs, expansion.COPIES)
            errors = self.errors if short == self.layout else short.errors(self.inputs, self._pairs)
            found = expansion.expand(self.program, self.numbers, self.layout, short, errors)
        else:
            found = expansion.expand_uneven(self.program, self.numbers, self.layout, self.errors)
        for k, output in enumerate(self.outputs):
            # A lopsided systematic error can move the centre of an azimuth across north.
            if output.circular and math.isfinite(away := float(found.centre[k]) - output.value):
                found.centre[k] += wrapped(away) - away
        return found

    def ranges(self, low: Floats, high: Floats) -> Work[Ranges]:
        return ranges.search(self.program.targets, self.layout, self.numbers, self.outputs, low, high)
