"""One equation in two variables as a curve, with its bands. All in SI units."""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...methods.analysis import Analysis
from ...models.equations.model import EquationFit
from ...models.equations.problem import NO_VALUES
from ...quantities.distributions import coverage_factor

AHEAD = 0.3
_STEPS, _GRID = 161, 90
_MOST_TRIALS, _MOST_ON_GRID = 2048, 200


class Bands(NamedTuple):
    """Each is the lower and the upper edge. An edge is a line with gaps: 2 × places."""

    mc: list[Floats]
    first_order: list[Floats]


class Curve:
    """`axes` are the variables that run across and up. The curve of an explicit equation has one place for each x."""

    def __init__(self, fit: EquationFit, places: Floats, ahead: float = AHEAD) -> None:
        """`places` are those of all points. An explicit curve goes on by `ahead` times their range."""
        self._fit, self.is_explicit = fit, bool(fit.system.targets)
        self.axes = [1, 0] if fit.system.targets == [0] else [0, 1]
        low, high = np.nanmin(places[:, self.axes], axis=0), np.nanmax(places[:, self.axes], axis=0)
        spans = np.where(high > low, high - low, np.maximum(abs(high), 1.0))
        self.low, self.high = low - 0.1 * spans, high + spans * [ahead if self.is_explicit else 0.1, 0.1]
        # A time or a length has nothing to show before zero.
        self.low[0] = (
            max(self.low[0], min(0.0, low[0] - 0.02 * spans[0])) if self.is_explicit and low[0] >= 0 else self.low[0]
        )
        if self.is_explicit:
            self._steps = [np.linspace(self.low[0], self.high[0], _STEPS), np.zeros(1)]
        else:
            self._steps = list(np.linspace(self.low, self.high, _GRID).T)
        self._grid = np.array([axis.ravel() for axis in np.meshgrid(*self._steps)])[self.axes]

    @staticmethod
    def suits(fit: EquationFit) -> bool:
        return bool(fit.own) and len(fit.variables) == 2 and len(fit.system.equations) == 1

    def _misclosures(self, unknowns: Floats) -> Floats:
        """Places × sets of unknowns."""
        places, sets = self._grid.shape[1], unknowns.shape[1]
        given = np.vstack([self._grid.repeat(sets, axis=1), np.tile(unknowns, places)])
        found = self._fit.system.plain_tape.evaluate(NO_VALUES, given).reshape(places, sets)
        return np.where(np.isfinite(found), found, np.nan)

    def _line(self, misclosures: Floats) -> Floats:
        """Where they are zero."""
        if self.is_explicit:
            return np.array([self._steps[0], -misclosures])
        import contourpy

        field = np.ma.masked_invalid(misclosures.reshape(_GRID, _GRID))
        contours = contourpy.contour_generator(self._steps[0], self._steps[1], field, line_type="ChunkCombinedNan")
        (line,) = contours.lines(0.0)[0]
        return np.zeros((2, 0)) if line is None else np.asarray(line, float).T

    def of(self, unknowns: Floats) -> Floats:
        return self._line(self._misclosures(unknowns[:, None])[:, 0])

    def bands(self, analysis: Analysis, enlarged: float = 1.0) -> Bands:
        """Where the true curve lies at each place, with the run's coverage."""
        fit, coverage, law = self._fit, analysis.settings.coverage, analysis.law
        rows = slice(len(fit.outputs))  # later stages may follow
        trials = analysis.mc.head[rows, : _MOST_TRIALS if self.is_explicit else _MOST_ON_GRID]
        if (trials := trials[:, np.isfinite(trials[0])]).shape[1] < 2 or not law:
            return Bands([], [])
        values = fit.adjustment.unknowns[:, None]
        centre, ordered = self._misclosures(values)[:, 0], np.sort(self._misclosures(trials), axis=1)
        tail = round((1 - coverage) / 2 * (trials.shape[1] - 1))
        factor = enlarged * coverage_factor(coverage, float(law.dof[rows].min()))
        # Trials take an estimated σ as exact.
        widening = factor / coverage_factor(coverage, float(law.drawn_dof[rows].min()))
        mc = [centre + widening * (ordered[:, k] - centre) for k in (-1 - tail, tail)]
        given = np.vstack([self._grid, values.repeat(len(centre), axis=1)])
        slopes = fit.system.tape.evaluate(NO_VALUES, given)[3:-1]
        root = analysis.model.errors.whiten(law.jacobian[rows])
        with np.errstate(all="ignore"):
            half = factor * np.sqrt(np.einsum("ip,ij,jp->p", slopes, root @ root.T, slopes))
        return Bands(list(map(self._line, mc)), [self._line(centre + half), self._line(centre - half)])

    @property
    def scatter(self) -> float:
        """The largest residual or σ, as a share of the plot along its axis."""
        sizes = np.maximum(abs(self._fit.adjustment.residuals), self._fit.noisy.sigmas).max(axis=0)
        return float((sizes[self.axes] / (self.high - self.low)).max())
