"""Another study as a stage. It takes nothing from those before it, and has errors of its own."""

from dataclasses import replace

import numpy as np

from ...core.arrays import Floats
from ...kernels.draws import Sampler
from ...methods.protocol import Model, is_large
from .chain import Slopes, check_size


class Other:
    def __init__(self, model: Model) -> None:
        self.model, self.errors, self.cost = model, model.errors, model.cost
        self.takes = np.zeros(0, np.int64)
        # Its points are not the first study's, and so do not belong on its map or in its tables.
        self.outputs = [replace(output, point="", axis="", start="") for output in model.outputs]
        check_size(len(self.outputs), self.errors.size)

    def simulate(self, moves: Floats, sampler: Sampler, first: int, count: int) -> Floats:
        return self.model.simulate(sampler, first, count)

    def evaluate(self, moves: Floats, errors: Floats) -> Floats:
        return self.model.evaluate(errors)

    def slopes(self, moves: Floats) -> Slopes:
        nothing = np.zeros((len(self.outputs), 0))
        if found := self.model.derivatives():
            return Slopes(found.centre, nothing, found.jacobian[:, :] if is_large(found.jacobian) else found.jacobian)  # type: ignore[index]
        values = np.array([output.value for output in self.outputs])
        return Slopes(values, nothing, np.full((len(values), self.errors.size), np.nan))
