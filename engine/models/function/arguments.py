"""What a function is called with: its inputs' values for given errors, exactly as a formula's inputs have them."""

from collections.abc import Mapping

import numpy as np

from ...core.arrays import Floats
from ...core.mistakes import StudyError
from ...kernels.draws import Sampler
from ..formula.layout import Input
from ..formula.model import Formula
from ..formula.program import Definition
from .routine import Points

MOST_EPOCHS = 1_000  # of all series together


class Arguments:
    """It rests on a formula whose outputs are the inputs. All in SI units."""

    def __init__(self, inputs: list[Input], correlations: Mapping[tuple[int, int], float]) -> None:
        if (epochs := sum(one.epochs for one in inputs)) > MOST_EPOCHS:
            cause = f"the series have {epochs:,} epochs in all; for a function the limit is {MOST_EPOCHS:,}."
            raise StudyError(cause, "inputs")
        self.inputs = inputs
        names = [[f"{one.name}[{k + 1}]" for k in range(one.epochs)] or [one.name] for one in inputs]
        self._ends = np.cumsum([len(own) for own in names])
        definitions = tuple(Definition("outputs", name, name) for own in names for name in own)
        self._formula = Formula(inputs, dict(correlations), definitions)
        self.errors = self._formula.errors

    def _points(self, rows: Floats) -> Points:
        parts = zip(self.inputs, np.split(rows, self._ends[:-1]), strict=True)
        return {one.name: part.T if one.epochs else part[0] for one, part in parts}

    def at(self, errors: Floats) -> Points:
        """`errors` are errors × points."""
        return self._points(self._formula.evaluate(errors))

    def drawn(self, sampler: Sampler, first: int, count: int) -> Points:
        return self._points(self._formula.simulate(sampler, first, count))

    def nominal(self) -> Points:
        return self.at(np.zeros((self.errors.size, 1)))

    def grain(self) -> Floats:
        """For each error, the spacing of floating-point numbers at its input's value."""
        grain, nominal = np.zeros(self.errors.size), self.nominal()
        for source in self.errors.sources:
            grain[source.index] = np.spacing(abs(nominal[source.name]).max())
        return grain
