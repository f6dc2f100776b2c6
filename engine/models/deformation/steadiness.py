"""Does a point keep to its trend? If not: has it jumped or changed its speed, or is its noise correlated in time?

The test is the sum of the squared residuals of generalised least squares, which follows χ² over every random error.
A change is one more column of that fit. Lengths are in metres, and times in years.
"""

import math
from collections.abc import Iterator
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from scipy import special

from ...core.arrays import Floats
from . import trends
from .model import Deformation, Whitening
from .wander import Wander, estimated, whitened_by_axis

_FEWEST_FOR_NOISE = 20  # epochs
_NOISE_LEVEL = 0.002  # the chance that white noise at any point of a study is called correlated
_LAGS = (1, 4, 16, 64)  # over so many lags the correlations are summed; slow noise shows only in the longer sums


class Fit(NamedTuple):
    statistic: float
    dof: int
    residuals: Floats  # whitened, one axis after another
    last: Floats  # for each axis, the coefficient of the last column


class Change(NamedTuple):
    sort: str  # "outlier", "jump", "bend" or "wave"
    epoch: int  # the odd one, the first after a jump, or that from which a bend starts
    size: Floats  # for each axis: a length, or a change of the velocity
    columns: Floats  # epochs × what it adds to the design
    tries: int  # epochs at which it was sought


class Finding(NamedTuple):
    change: Change | None
    is_correlated: bool


class Noise(NamedTuple):
    """Correlated noise on one axis, as the residuals show it."""

    wander: Wander
    velocity_sigma: float  # m/yr; what the velocity's σ is with it
    axis: int  # among those of the point


def _tails(terms: Floats) -> Floats:
    """The sums from each epoch on."""
    return np.cumsum(terms[::-1], axis=0)[::-1]


class Steadiness:
    def __init__(self, model: Deformation, point: int) -> None:
        self._model, self._rows = model, model.displacement.of(point)
        self._present, self._design = model.present[self._rows], model.trend.design[self._rows]
        self._years, self._shifts = model.trend.years[self._rows[0]], model.shifts[self._rows]
        self._variances, self._count = model.trend.variances[self._rows], int(self._present.any(axis=0).sum())
        self._stated = model.whitening(point)
        self.fit = self._fitted(self._stated)
        self._doubt = model.doubt(model.jacobian[self._rows])

    def limit(self, significance: float) -> float:
        dof = self.fit.dof
        return float(special.chdtri(dof, significance) * self._doubt.widening(dof, significance)) if dof else 0.0

    def _fitted(self, whitening: Whitening, more: Floats | None = None) -> Fit:
        axes = len(self._rows)
        own = self._design if more is None else np.concatenate([self._design, np.tile(more, (axes, 1, 1))], axis=2)
        design = (own[:, :, None] * np.eye(axes)[:, None, :, None])[self._present].reshape(-1, axes * own.shape[2])
        white, rank = whitening(np.column_stack([design, self._shifts[self._present]]))
        found, _, used, _ = np.linalg.lstsq(white[:, :-1], white[:, -1], 1e-9)
        residuals = white[:, -1] - white[:, :-1] @ found
        statistic = float(residuals @ residuals) if rank > used else 0.0
        return Fit(statistic, max(rank - int(used), 0), residuals, found.reshape(axes, -1)[:, -1].astype(float))

    def _likeliest_epochs(self) -> list[int]:
        """Of an outlier, a jump and a bend: where each takes most from the weighted squares. Running sums try all."""
        years, drops = self._years, np.zeros((3, len(self._years)))
        for design, shifts, variances in zip(self._design, self._shifts, self._variances, strict=True):
            roots = np.sqrt(variances.min() / variances)
            basis = np.linalg.qr(design[:, design.any(axis=0)] * roots[:, None])[0]
            residuals = roots * shifts - basis @ (basis.T @ (roots * shifts))
            terms = np.column_stack([residuals, basis]) * roots[:, None]
            weights, first, second = (_tails(roots**2 * years**power) for power in range(3))
            bend = _tails(terms * years[:, None]) - years[:, None] * _tails(terms)
            lengths = roots**2, weights, second - 2 * years * first + years**2 * weights
            for drop, products, length in zip(drops, (terms, _tails(terms), bend), lengths, strict=True):
                rest = length - (products[:, 1:] ** 2).sum(axis=1)
                shows = rest > 1e-9 * np.maximum(length, 1e-6)
                drop += np.where(shows, products[:, 0] ** 2, 0.0) / np.where(shows, rest, 1.0) / variances.min()
        return (drops * self._present.any(axis=0)).argmax(axis=1).tolist()

    def _changes(self) -> Iterator[tuple[Change, Fit]]:
        """The simplest first."""
        years, epochs = self._years[:, None], np.arange(len(self._years))[:, None]
        odd, jump, bend = self._likeliest_epochs()
        for sort, epoch, column in (
            ("outlier", odd, np.where(epochs == odd, 1.0, 0.0)),
            ("jump", jump, np.where(epochs >= jump, 1.0, 0.0)),
            ("bend", bend, np.maximum(years - years[bend], 0.0)),
        ):
            fit = self._fitted(self._stated, column)
            yield (change := Change(sort, epoch, fit.last, column, self._count)), fit
        # A speed that changes all the time is told as the bend that comes nearest to it.
        yield change._replace(columns=years**2), self._fitted(self._stated, years**2)
        if not self._model.question.annual and self._count >= _FEWEST_FOR_NOISE and np.ptp(years) >= 1:
            wave = trends.wave(self._years)
            yield Change("wave", 0, np.zeros(len(self._rows)), wave, 1), self._fitted(self._stated, wave)

    def _correlation_scores(self, fit: Fit) -> Floats:
        """For each axis, how many standard errors its residuals' summed correlations lie above those of white noise."""
        scores = np.zeros(len(self._rows))
        for axis, own in enumerate(np.split(fit.residuals, np.cumsum(self._present.sum(axis=1))[:-1])):
            sums = np.append(0.0, np.cumsum(own))
            for lags in (lags for lags in _LAGS if len(own) >= max(_FEWEST_FOR_NOISE, 10 * lags) and own.any()):
                before = sums[:-1] - sums[np.maximum(np.arange(len(own)) - lags, 0)]
                # This is a spectrum near zero over the white one, so it is about χ², and its cube root about normal.
                ratio, dof = max(1 + 2 * (own @ before) / (own @ own), 0.0), len(own) / (2 * lags)
                scores[axis] = max(scores[axis], (ratio ** (1 / 3) - 1 + 2 / (9 * dof)) / math.sqrt(2 / (9 * dof)))
        return scores

    def _is_correlated(self, fit: Fit) -> bool:
        level = _NOISE_LEVEL / (len(self._model.points) * len(_LAGS))
        return bool(self._correlation_scores(fit).max() > -special.ndtri(level))

    @cached_property
    def _noises(self) -> list[tuple[Wander, Floats]]:
        parts = zip(self._present, self._shifts, self._variances, self._design, strict=True)
        return [
            estimated(self._years[own], shifts[own], white[own], design[own])
            if own.sum() >= _FEWEST_FOR_NOISE
            else (Wander(), white[own])
            for own, shifts, white, design in parts
        ]

    def noise(self) -> Noise:
        axis = int(self._correlation_scores(self.fit).argmax())
        (wander, white), own = self._noises[axis], self._present[axis]
        weights = self._model.trend.slope_weights[self._rows[axis], own]
        variance = weights**2 @ white + wander.sigma**2 * (wander.loads(self._years[own], weights) ** 2).sum()
        return Noise(wander, math.sqrt(variance), axis)

    def _is_needed(self, change: Change, without: Fit, with_it: Fit, level: float) -> bool:
        """Where the rest scatters more than its σ allow, the change must stand out from that scatter."""
        drop, added = without.statistic - with_it.statistic, without.dof - with_it.dof
        level /= 4 * change.tries
        if added < 1 or drop <= special.chdtri(added, level) * self._doubt.widening(added, level):
            return False
        if not with_it.dof or with_it.statistic <= special.chdtri(with_it.dof, 0.01):
            return True
        return bool(drop / added > special.fdtri(added, with_it.dof, 1 - level) * with_it.statistic / with_it.dof)

    def finding(self, level: float, *, thorough: bool = True) -> Finding:
        """`level` is the chance of a false alarm. Only if `thorough` is a change sought under correlated noise."""
        if not self.fit.dof or self.fit.statistic < special.chdtri(
            len(self._rows), level / 4
        ):  # no change could gain enough
            return Finding(None, False)
        change, fit = min(self._changes(), key=lambda one: round(one[1].statistic - 2 * one[1].dof, 6))
        is_needed = self._is_needed(change, self.fit, fit, level)
        if not self._is_correlated(fit if is_needed else self.fit):
            return Finding(change if is_needed else None, False)
        if is_needed and thorough:
            whitening = partial(whitened_by_axis, self._years, self._present, self._noises)
            is_needed = self._is_needed(change, self._fitted(whitening), self._fitted(whitening, change.columns), level)
        return Finding(change if is_needed and thorough else None, True)
