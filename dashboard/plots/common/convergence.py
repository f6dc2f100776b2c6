"""How Monte Carlo's estimate of a sigma settles as the trials grow."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ....engine.core.arrays import Floats, Ints
from ..style import COLOURS, INK, Scale, set_range, source, style_legend
from .curves import log_figure, set_log_range


def running_sigma(trials: Floats, counts: Ints) -> Floats:
    """The standard deviation of the first n trials, for each n of `counts`. Failed trials are left out."""
    valid = ~np.isnan(trials)
    deviations = np.where(valid, trials - (trials[valid][0] if valid.any() else 0.0), 0.0)
    n, first, second = (np.cumsum(power)[counts - 1] for power in (valid, deviations, deviations**2))
    with np.errstate(all="ignore"):
        return np.sqrt(np.maximum(second - first**2 / n, 0) / (n - 1))


class Convergence:
    """Two figures: the `estimate` itself, and its `error` against 1/√M."""

    def __init__(self) -> None:
        self.estimate = left = log_figure("The estimate settles", "trials M", both=False)
        self.error = right = log_figure("Its error falls as 1/√M", "trials M", "error of σ [%]")
        self._data, self._law = source("trials", "sigma", "low", "high", "off", "expected"), source("y")
        band = {"source": self._data, "color": INK, "alpha": 0.18, "legend_label": "two standard errors"}
        left.varea("trials", "low", "high", **band)
        left.line(
            "trials",
            "sigma",
            source=self._data,
            color=COLOURS["mc"],
            width=2.5,
            legend_label="Monte Carlo",
            name="settling",
        )
        left.hspan("y", source=self._law, color=COLOURS["vpl1"], line_width=2, legend_label="First order")
        right.scatter("trials", "off", source=self._data, color=COLOURS["mc"], size=5, legend_label="Monte Carlo")
        right.line("trials", "expected", source=self._data, color=INK, width=2, legend_label="standard error, ∝ 1/√M")
        for plot in (left, right):
            style_legend(plot)

    def draw(self, name: str, entry: Mapping[str, Any], counts: Ints, sigmas: Floats) -> None:
        scale = Scale.of(f"σ of {name}", {**entry, "value": 0.0}, 5 * (entry["mc"]["sigma"] or 1.0))
        final, law = scale(entry["mc"]["sigma"] or None), entry.get("vpl1", {}).get("sigma")
        sigmas = scale(sigmas)
        error = scale(entry["mc"]["errors"]["sigma"] or None) * np.sqrt(entry["mc"]["valid"] / counts)
        off, expected = 100 * np.abs(sigmas / final - 1), 100 * error / final
        self._data.data = {
            "trials": counts,
            "sigma": sigmas,
            "low": final - 2 * error,
            "high": final + 2 * error,
            "off": np.where(off > 1e-9, off, np.nan),
            "expected": expected,
        }
        self._law.data = {"y": [float(scale(law))] if law else []}
        for plot in (self.estimate, self.error):
            set_log_range(plot.x_range, counts.astype(float), 1.1)
        reach = max(min(2.2 * error[0], final), np.nanmax([0.0, *np.abs(sigmas - final)]))
        set_range(self.estimate.y_range, max(final - reach, 0), final + reach, 0.05)
        set_log_range(self.error.y_range, np.concatenate([expected / 20, expected * 3]))
        self.estimate.yaxis[0].axis_label = scale.label
