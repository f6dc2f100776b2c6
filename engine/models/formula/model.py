"""A formula study as a model."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from tribrach.engine.arrays import Floats
from tribrach.engine.kernels.draws import Sampler
from tribrach.engine.kernels.tape import Op
from tribrach.engine.models.formula import expansion, ranges
from tribrach.engine.models.formula.epochs import check_size, unroll
from tribrach.engine.models.formula.graph import in_order
from tribrach.engine.models.formula.inputs import read_correlations, read_definitions, read_inputs
from tribrach.engine.models.formula.layout import Layout
from tribrach.engine.models.formula.program import Declared, Program, compile_program
from tribrach.engine.models.formula.tape import Tape
from tribrach.engine.models.protocol import Derivatives, Details, Output, Ranges, Simulated
from tribrach.engine.work import Work


@lru_cache(32)
def _trial_tape(program: Program, layout: Layout) -> Tape:
    roots = unroll(program.roots, layout, lambda epochs: [1] * epochs, lambda slot: True)
    return Tape(roots, layout.groups().__getitem__)


@lru_cache(32)
def _nominal_tape(program: Program, layout: Layout) -> tuple[Tape, list[list[int]]]:
    """The outputs with every error at zero, and the inputs that each of them uses."""
    check_size(program.roots, layout)
    used = [[int(node.number) for node in in_order([root]) if node.op == Op.INPUT] for root in program.roots]
    return Tape(unroll(program.roots, layout, lambda epochs: [epochs], lambda slot: False)), used


class Formula:
    def __init__(self, spec: Mapping[str, Any], sigma_scale: float) -> None:
        self.inputs = read_inputs(spec, sigma_scale)
        self._pairs = read_correlations(spec, self.inputs)
        declared = tuple(Declared(one.name, one.value.unit, one.epochs) for one in self.inputs)
        self.program = compile_program(declared, read_definitions(spec))
        self._values = np.array([one.value.si for one in self.inputs])
        self._layout = Layout.of(self.inputs, self._pairs)
        self._nominal, self._used = _nominal_tape(self.program, self._layout)
        self.errors = self._layout.errors(self.inputs, self._pairs)
        self._outputs: list[Output] | None = None

    @property
    def outputs(self) -> list[Output]:
        # Not in __init__, so that a study can be read and checked without loading a kernel.
        if self._outputs is None:
            values = self._nominal.evaluate(self._values, np.empty((0, 1)))[:, 0]
            self._outputs = []
            for (name, _, unit, circular, _), value, used in zip(self.program.targets, values, self._used, strict=True):
                alike = [self.inputs[k] for k in used if self.inputs[k].value.unit.dimension == unit.dimension]
                size = max((abs(one.value.si) * max(one.epochs, 1) ** 0.5 for one in alike), default=0.0)
                value = float(value) if np.isfinite(value) else np.nan
                self._outputs.append(Output(name, value, unit, circular, 4 * np.finfo(float).eps * size))
        return self._outputs

    @property
    def cost(self) -> float:
        return _trial_tape(self.program, self._layout).cost

    def simulate(self, sampler: Sampler, first: int, count: int) -> Floats:
        return _trial_tape(self.program, self._layout).simulate(self._values, sampler, first, count)

    def evaluate(self, errors: Floats) -> Floats:
        return _trial_tape(self.program, self._layout).evaluate(self._values, errors)

    def derivatives(self) -> Derivatives:
        short = Layout.of(self.inputs, self._pairs, expansion.COPIES)
        errors = self.errors if short == self._layout else short.errors(self.inputs, self._pairs)
        return expansion.expand(self.program, self._values, self._layout, short, errors)

    def ranges(self, low: Floats, high: Floats) -> Work[Ranges]:
        return ranges.search(self.program, self._layout, self._values, self.outputs, low, high)

    def details(self, run: Simulated) -> Work[Details]:
        yield 1.0
        series = {target.name: {"epochs": target.epochs} for target in self.program.targets if target.epochs}
        return Details(outputs=series, warnings=list(self.program.warnings))
