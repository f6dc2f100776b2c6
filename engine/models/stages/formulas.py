"""A stage of formulas over earlier outputs and inputs of its own. All in SI units."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from itertools import combinations

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.mistakes import StudyError
from ...kernels.draws import Sampler
from ...methods.protocol import Model, Output
from ...quantities.error_vector import drawn, trials_at_once
from ...quantities.units import Unit, unit
from ..equations.reported import as_input
from ..formula.layout import Input, Layout
from ..formula.program import Declared
from .chain import Slopes

Pairs = dict[tuple[int, int], float]


def in_si(output: Output) -> tuple[Unit, float]:
    """An output's unit, and the factor that takes its numbers to SI units.

    A curve is fitted to its columns as they stand, so its parameters' units are mere words, such as "mm/m".
    """
    if output.unit == Unit(output.unit.symbol):
        with suppress(StudyError):
            if not (meant := unit(output.unit.symbol)).offset:
                return meant, meant.factor
    return output.unit, 1.0


class Formulas:
    """`make` gives a formula study's model for inputs and their correlations.

    The `taken` outputs become its first inputs, whose errors are how far they move. Only conditions need their
    `covariance`, for the weights.
    """

    def __init__(
        self,
        takes: Ints,
        taken: Sequence[Output],
        inputs: list[Input],
        pairs: Pairs,
        make: Callable[[list[Input], Pairs], Model],
        covariance: Floats | None = None,
    ) -> None:
        self.takes, self._taken, self.inputs, self._make = takes, taken, inputs, make
        count = len(taken)
        self._factors = np.array([in_si(output)[1] for output in taken])
        self._sigmas = np.zeros(count) if covariance is None else np.sqrt(covariance.diagonal())
        self._pairs = {(a + count, b + count): rho for (a, b), rho in pairs.items()}
        for a, b in combinations(range(count), 2) if covariance is not None else ():
            product = self._sigmas[a] * self._sigmas[b]
            self._pairs[a, b] = float(np.clip(covariance[a, b] / product, -1, 1)) if product else 0.0  # type: ignore[index]
        self.model = self._about(np.zeros(count))
        self.errors = Layout.of(inputs, pairs).errors(inputs, pairs)

    def _about(self, moves: Floats) -> Model:
        taken = [
            as_input(Declared(output.name, in_si(output)[0], 0), (output.value + move) * factor, sigma * factor)
            for output, move, sigma, factor in zip(self._taken, moves, self._sigmas, self._factors, strict=True)
        ]
        return self._make(taken + self.inputs, self._pairs)

    @cached_property
    def _at_values(self) -> Slopes:
        return self._slopes_of(self.model)

    def _slopes_of(self, model: Model) -> Slopes:
        found = model.derivatives()
        assert found
        by_taken, by_errors = np.split(found.jacobian, [len(self.takes)], axis=1)
        return Slopes(found.centre, by_taken * self._factors, by_errors)

    def slopes(self, moves: Floats) -> Slopes:
        return self._slopes_of(self._about(moves[:, 0])) if moves.any() else self._at_values

    @cached_property
    def outputs(self) -> list[Output]:
        slopes = np.nan_to_num(abs(self._at_values.by_taken), posinf=0.0)
        noise = slopes @ np.array([output.resolution for output in self._taken])
        pairs = zip(self.model.outputs, noise.tolist(), strict=True)
        return [replace(output, resolution=output.resolution + more) for output, more in pairs]

    @property
    def cost(self) -> float:
        return self.model.cost + 3.0 * self.errors.size + len(self.takes)

    def evaluate(self, moves: Floats, errors: Floats) -> Floats:
        if (self._factors != 1).any():
            moves = moves * self._factors[:, None]
        return self.model.evaluate(np.vstack([moves, errors]) if len(errors) else moves)

    def simulate(self, moves: Floats, sampler: Sampler, first: int, count: int) -> Floats:
        if not self.errors.size:
            return self.evaluate(moves, np.zeros((0, count)))
        step = trials_at_once(self.errors.size)
        parts = [
            self.evaluate(moves[:, start : start + step], drawn(sampler, first + start, min(step, count - start)))
            for start in range(0, count, step)
        ]
        return np.hstack(parts)
