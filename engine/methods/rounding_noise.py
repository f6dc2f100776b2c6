"""What lies within an output's rounding error of zero is zero, so that sin(200 gon) is not reported as 1.2e-16."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..core.arrays import Floats
from .monte_carlo import Summary
from .propagation import Line, Propagation
from .protocol import Output

_NOTHING = 1e-14  # of an output's sigma: a contribution below this is a derivative's rounding error


class Noise:
    """Arrays are in SI units, with the outputs as their first axis."""

    def __init__(self, outputs: Sequence[Output]) -> None:
        self._size = 4 * np.array([output.resolution for output in outputs])
        self._zero = np.array([output.unit.offset for output in outputs])

    def places(self, places: Floats) -> Floats:
        """Values, means, or ends of intervals."""
        return np.where(abs(places.T - self._zero) <= self._size, self._zero, places.T).T

    def trials(self, mc: Summary, law: Propagation | None) -> Summary:
        """A sigma at the level of rounding stays only if the first-order law confirms it."""
        still = (mc.sigma <= self._size) & ~(2 * law.sigma > mc.sigma if law else np.False_)
        ends = mc.intervals
        ends = ends._replace(equal_tails=self.places(ends.equal_tails), shortest=self.places(ends.shortest))
        return replace(mc, mean=self.places(mc.mean), sigma=np.where(still, 0.0, mc.sigma), intervals=ends)

    def law(self, law: Propagation, mc: Summary) -> Propagation:
        """Derivatives resolve sigmas that the trials round away, so a small one need not be noise."""
        flat = (law.sigma <= self._size) & ((10 * law.sigma < mc.sigma) | (law.sigma < 1e-3 * self._size))
        floor = np.where(flat, np.inf, _NOTHING * law.sigma)

        def higher(sigma: Floats | None) -> Floats | None:
            return None if sigma is None else np.where(flat & (sigma <= self._size), 0.0, sigma)

        kept = [np.where(line.sigma < floor, 0.0, [line.sigma, line.variance]) for line in law.budget]
        budget = [Line(line.sources, *figures) for line, figures in zip(law.budget, kept, strict=True)]
        sigma, drawn_sigma = np.where(flat, 0.0, law.sigma), np.where(flat, 0.0, law.drawn_sigma)
        first = replace(law, centre=self.places(law.centre), sigma=sigma, drawn_sigma=drawn_sigma, budget=budget)
        mean = None if law.second_mean is None else self.places(law.second_mean)
        return replace(first, second_mean=mean, second_sigma=higher(law.second_sigma), gum_sigma=higher(law.gum_sigma))
