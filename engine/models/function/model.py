"""A Python function as a model that calls it."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from ...core.angles import wrapped
from ...core.arrays import Floats
from ...kernels.draws import Sampler
from ...methods.protocol import Derivatives, Output
from . import differences
from .arguments import Arguments
from .routine import Routine


class Called:
    """`stated` are the outputs to report, still without their values."""

    def __init__(self, routine: Routine, arguments: Arguments, stated: Sequence[Output]) -> None:
        self.routine, self.arguments, self._stated = routine, arguments, stated
        self.inputs, self.errors = arguments.inputs, arguments.errors
        self.cost = routine.nanoseconds + 3 * self.errors.size
        self._rows = [list(routine.sizes).index(output.name) for output in stated]
        self._circular = np.array([output.circular for output in stated])

    def simulate(self, sampler: Sampler, first: int, count: int) -> Floats:
        return np.ascontiguousarray(self.routine(self.arguments.drawn(sampler, first, count))[self._rows])

    def evaluate(self, errors: Floats) -> Floats:
        return self.routine(self.arguments.at(errors))[self._rows]

    @cached_property
    def _values(self) -> Floats:
        return self.routine.singly(self.arguments.nominal())[self._rows, 0]

    @cached_property
    def _centre(self) -> Floats:
        """The outputs at the errors' expectation."""
        if not self.errors.mean.any():
            return self._values
        centre = self.evaluate(self.errors.mean[:, None])[:, 0]
        return np.where(self._circular, self._values + wrapped(centre - self._values), centre)

    def _deviations(self, errors: Floats) -> Floats:
        """These points are of our own choosing, so an exception at one is no mistake of the user's."""
        points = self.arguments.at(self.errors.mean[:, None] + errors)
        away = self.routine.singly(points, lenient=True)[self._rows] - self._centre[:, None]
        away[self._circular] = wrapped(away[self._circular])
        return away

    @cached_property
    def _grain(self) -> Floats:
        return self.arguments.grain()

    @cached_property
    def _sizes(self) -> differences.Sizes:
        return differences.sizes_of(self._deviations, self.errors, self._grain, self._centre)

    @cached_property
    def outputs(self) -> list[Output]:
        # Noise beyond the inputs' own rounding may be a real, fast wiggle, which must not be reported as zero.
        rounding = np.minimum(3 * self._sizes.noise, 16 * self._grain.max(initial=0.0))
        resolutions = np.fmax(rounding, np.spacing(abs(self._values)))
        found = zip(self._stated, self._values.tolist(), resolutions.tolist(), strict=True)
        return [replace(output, value=value, resolution=resolution) for output, value, resolution in found]

    @cached_property
    def _derivatives(self) -> Derivatives:
        slopes = differences.jacobian(self._deviations, self.errors, self._grain, self._sizes)
        return Derivatives(
            self._centre, slopes, differences.curvature(self._deviations, self.errors, slopes, self._sizes)
        )

    def derivatives(self) -> Derivatives:
        return self._derivatives
