"""An output's limits, and the counts of trials from which the chance of keeping them follows. In SI units."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Ints

_BODY = 512  # marks at equal shares of the pilot
_TAIL = 64  # of its outermost trials on each side are marks too
_BEYOND = 1.07 ** np.arange(1, 120) - 1  # marks outside the pilot, in quarters of its central 95 %
_FEW = 8  # marks, for which comparing is quicker than sorting


@dataclass(frozen=True)
class Limit:
    """A side without a limit is infinite. Those of a circular output lie around its value, as its trials do."""

    lower: float
    upper: float
    stated: tuple[str, str] = ("", "")  # as the study writes them
    slack: float = 0.0  # an output that is beyond a limit by this rounding error lies on it
    turns: bool = False  # they are an arc, which comes again after each full turn

    @property
    def windows(self) -> Floats:
        """The stretches that conform, × 2. Each begins just after its first number, and ends with its second."""
        ends = np.array([np.nextafter(self.lower - self.slack, -math.inf), self.upper + self.slack])
        return ends + math.tau * np.array([[-1], [0], [1]]) if self.turns else ends[None]


Limits = Mapping[int, Limit]
"""By the row of their output."""


class Cumulative(NamedTuple):
    """A distribution function, straight between its marks. Failed trials keep it below 1."""

    marks: Floats
    shares: Floats  # of all trials, at or below each mark
    valid: float = 1.0  # the share that did not fail
    trials: float = math.inf  # behind it; infinite if it is exact

    def below(self, places: Floats) -> Floats:
        return np.interp(places, self.marks, self.shares, left=0.0, right=self.valid)


def marks_for(limit: Limit, pilot: Floats, *, everywhere: bool) -> Floats:
    """Where to count an output's trials: at its limits, and if these may yet be moved, `everywhere` that they lie."""
    marks = [limit.windows.ravel()]
    if everywhere and (ordered := np.sort(pilot[pilot == pilot])).size:
        count = len(ordered)
        seen = np.concatenate([ordered[:_TAIL], ordered[:: max(count // _BODY, 1)], ordered[-_TAIL:]])
        beyond = _BEYOND * (ordered[int(0.975 * count)] - ordered[int(0.025 * count)]) / 4
        # A mark just below each trial catches a step, as an output with `floor` has them.
        marks += [seen, np.nextafter(seen, -math.inf), ordered[0] - beyond, ordered[-1] + beyond]
    every = np.unique(np.concatenate(marks))
    return every[np.isfinite(every)]


def count_below(trials: Floats, marks: Floats) -> Ints:
    """The trials at or below each mark. A failed one is NaN, and below none."""
    if len(marks) <= _FEW:
        return np.array([np.count_nonzero(trials <= mark) for mark in marks])
    return np.sort(trials).searchsorted(marks, side="right")
