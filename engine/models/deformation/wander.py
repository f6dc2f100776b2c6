"""Noise whose correlation falls as exp(−Δt / time), beside white noise. The cost is linear in the epochs.

It is a Gauss-Markov process: n[k] = ρ[k] · n[k − 1] + √(1 − ρ[k]²) · σ · z[k], with independent standard normal z.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import linalg

from ...core.arrays import Bools, Floats

_SHARES = 2.0 ** np.arange(-3, 6.1, 0.75)  # of the correlated σ over the white one
_TIMES = 14  # on the grid, from the step between two epochs to a fifth of their span. Longer ones pass for a trend


class Wander(NamedTuple):
    sigma: float = 0.0
    time: float = 0.0  # in the unit of the epochs' times; 0 for white noise, and infinite for a constant

    def correlations(self, gaps: Floats) -> Floats:
        return np.exp(-gaps / self.time) if self.time else 1.0 * (gaps == 0)

    def loads(self, times: Floats, weights: Floats) -> Floats:
        """How a weighted sum of the epochs follows each z, over σ. The epochs are the last axis of both."""
        if not self.time:
            return weights
        rho, sums = self.correlations(np.diff(times)), weights.copy()
        for k in range(times.shape[-1] - 2, -1, -1):
            sums[..., k] += rho[..., k] * sums[..., k + 1]
        sums[..., 1:] *= np.sqrt(1 - rho**2)
        return sums

    def whitened(self, times: Floats, white: Floats, columns: Floats) -> tuple[Floats, float]:
        """L⁻¹ · columns and log det Σ, where Σ = L·Lᵀ holds this noise and the `white` variances.

        The differences x[k] − ρ[k] · x[k − 1] have a tridiagonal covariance.
        """
        rho, bands = self.correlations(np.diff(times)), np.zeros((2, len(times)))
        bands[0] = white + np.append(self.sigma**2, rho**2 * white[:-1] + self.sigma**2 * (1 - rho**2))
        bands[1, :-1] = -rho * white[:-1]
        root, differences = linalg.cholesky_banded(bands, lower=True), columns.copy()
        differences[1:] -= rho[:, None] * columns[:-1]
        return linalg.lapack.dtbtrs(root, differences, uplo="L")[0], 2 * float(np.log(root[0]).sum())


def whitened_by_axis(
    times: Floats, present: Bools, noises: Sequence[tuple[Wander, Floats]], columns: Floats
) -> tuple[Floats, int]:
    """A `Whitening` for independent axes, each with its noise and its white variances. `present` is axes × times."""
    parts = zip(noises, present, np.split(columns, np.cumsum(present.sum(axis=1))), strict=False)
    return np.vstack([wander.whitened(times[own], white, part)[0] for (wander, white), own, part in parts]), len(
        columns
    )


def estimated(times: Floats, values: Floats, white: Floats, design: Floats) -> tuple[Wander, Floats]:
    """The noise about a trend, and the `white` variances in the scale that goes with it.

    They have the greatest restricted likelihood on a grid, with the common scale solved for.
    """
    design = design[:, design.any(axis=0)]
    columns, dof, found = np.column_stack([design, values]), len(times) - design.shape[1], []
    for time in np.geomspace(np.median(np.diff(times)), np.ptp(times) / 5, _TIMES).tolist():
        for sigma in (math.sqrt(np.median(white)) * _SHARES).tolist():
            whitened, log_det = Wander(sigma, time).whitened(times, white, columns)
            squares = np.maximum(np.diagonal(np.linalg.qr(whitened, mode="r")) ** 2, 1e-300)
            misfit = log_det + np.log(squares[:-1]).sum() + dof * math.log(squares[-1])
            found.append((misfit, sigma, time, squares[-1] / dof))
    _, sigma, time, scale = min(found)
    return Wander(sigma * math.sqrt(scale), time), white * scale
