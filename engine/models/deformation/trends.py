"""The straight line through each coordinate's epochs, by weighted least squares. Times are in years."""

import numpy as np

from ...core.arrays import Bools, Floats

_SEEN = 0.01  # the share of a yearly wave, at its worst phase, that the dates must show beside a line


def line(years: Floats) -> Floats:
    """The columns of the design matrix for an intercept and a slope."""
    return np.stack([np.ones_like(years), years], axis=-1)


def wave(years: Floats) -> Floats:
    return np.stack([np.cos(2 * np.pi * years), np.sin(2 * np.pi * years)], axis=-1)


def shows_a_wave(years: Floats, present: Bools) -> Bools:
    """For each row. Surveys on one day of each year, or fewer than four, cannot tell a wave from a line."""
    straight, waves = line(years) * present[..., None], wave(years) * present[..., None]
    rest = waves - straight @ (np.linalg.pinv(straight) @ waves)
    return np.linalg.svd(rest, compute_uv=False)[:, -1] > _SEEN * np.sqrt(present.sum(axis=1))


class Trend:
    """The arguments are coordinates × epochs. An epoch that lacks a coordinate has an infinite variance there."""

    def __init__(self, years: Floats, shifts: Floats, variances: Floats, annual: bool) -> None:
        self.years, self.variances, present = years, variances, np.isfinite(variances)
        self.has_wave = shows_a_wave(years, present) if annual else np.zeros(len(years), bool)
        self.design = line(years)
        if annual:
            self.design = np.concatenate([self.design, wave(years) * self.has_wave[:, None, None]], axis=2)
        roots = np.sqrt(variances.min(axis=1, keepdims=True) / variances)
        estimators = np.linalg.pinv(self.design * roots[..., None]) * roots[:, None]
        self.slope_weights = estimators[:, 1]  # the velocity is the sum of the epochs times these
        self.coefficients = np.einsum("cpe,ce->cp", estimators, shifts)  # intercept, slope, cosine and sine
