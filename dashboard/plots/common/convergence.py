"""How Monte Carlo's estimate of a sigma settles as the trials grow."""

from typing import NamedTuple

import numpy as np

from ....engine.core.arrays import Floats, Ints
from ....engine.core.work import Work, stage
from ....engine.methods import monte_carlo, scrambles
from ....engine.results.entries import OutputEntry
from ....engine.studies.study import Result
from ..style import COLOURS, INK, Scale, set_range, source, style_legend
from .curves import log_figure, set_log_range


def running_sigma(trials: Floats, counts: Ints) -> Floats:
    """The standard deviation of the first n trials, for each n of `counts`. Failed trials are left out."""
    valid = ~np.isnan(trials)
    deviations = np.where(valid, trials - (trials[valid][0] if valid.any() else 0.0), 0.0)
    n, first, second = (np.cumsum(power)[counts - 1] for power in (valid, deviations, deviations**2))
    with np.errstate(all="ignore"):
        return np.sqrt(np.maximum(second - first**2 / n, 0) / (n - 1))


class Series(NamedTuple):
    """An output's sigma and its standard error after each count of trials, in its unit."""

    counts: Ints
    sigmas: Floats
    errors: Floats


class Course(NamedTuple):
    random: Series
    quasi: Series | None = None  # None for too few trials, or too many errors


def course_steps(result: Result, name: str, most: int) -> Work[Course]:
    """The first `most` trials of an output, drawn in both ways."""
    model, row, seed = result.analysis.model, result.row(name), result.settings.seed
    factor = model.outputs[row].unit.factor
    counts: Ints = np.unique(np.geomspace(min(30, most // 3), most, 120).round().astype(np.int64))
    (trials,) = yield from stage(monte_carlo.samples(model, model.errors.sampler(seed), most, [row]), 0.0, 0.5)
    sigmas, valid = running_sigma(trials, counts), trials[~np.isnan(trials)]
    with np.errstate(all="ignore"):
        squares = ((valid - valid.sum() / len(valid)) / sigmas[-1]) ** 2
        share = np.sqrt(np.maximum((squares**2).sum() / len(valid) - 1, 0) / 4 * most / len(valid) / counts)
    random = Series(counts, sigmas / factor, share * sigmas[-1] / factor)
    sampler, counts = model.errors.sampler(seed, sampling="quasi"), 2 ** np.arange(6, most.bit_length(), dtype=np.int64)
    if not sampler.is_quasi or not len(counts):
        return Course(random)
    (trials,) = yield from stage(monte_carlo.samples(model, sampler, int(counts[-1]), [row]), 0.5, 1.0)
    sigmas, errors = np.array([scrambles.sigma_of(trials[:count]) for count in counts]).T
    return Course(random, Series(counts, sigmas / factor, errors / factor))


class Convergence:
    """Two figures: the `estimate` itself, and its `error`, for random and for quasi-random trials."""

    def __init__(self) -> None:
        self.estimate = left = log_figure("The estimate settles", "trials M", both=False)
        self.error = right = log_figure("Its error falls as 1/√M, or faster", "trials M", "error of σ [%]")
        self._data, self._quasi = (source("trials", "sigma", "low", "high", "off", "expected") for _ in range(2))
        self._law, random, quasi = source("y"), COLOURS["mc"], COLOURS["shortest"]
        left.varea(
            "trials", "low", "high", source=self._data, color=INK, alpha=0.18, legend_label="two standard errors"
        )
        left.line("trials", "sigma", source=self._data, color=random, width=2.5, legend_label="Random", name="settling")
        right.scatter("trials", "off", source=self._data, color=random, size=5, legend_label="Random")
        right.line("trials", "expected", source=self._data, color=random, width=2, legend_label="Random")
        look = {"source": self._quasi, "color": quasi, "legend_label": "Quasi-random"}
        for plot, line, dots in ((left, "sigma", "sigma"), (right, "expected", "off")):
            plot.line("trials", line, width=2.5, line_dash="dashed", name="quasi", **look)
            plot.scatter("trials", dots, marker="diamond", size=11, **look)
        left.hspan("y", source=self._law, color=COLOURS["vpl1"], line_width=2, legend_label="First order")
        for plot in (left, right):
            style_legend(plot)

    def show(self, name: str, entry: OutputEntry, course: Course) -> None:
        scale = Scale.of(f"σ of {name}", {**entry, "value": 0.0}, 5 * (entry["mc"]["sigma"] or 1.0))
        # The dots are measured from the best sigma at hand.
        ends = [(entry["mc"]["errors"]["sigma"] or np.inf, entry["mc"]["sigma"])]
        ends += [(one.errors[-1], one.sigmas[-1]) for one in course if one and np.isfinite(one.errors[-1])]
        final, law = scale(min(ends, key=lambda end: end[0])[1] or None), entry.get("vpl1", {}).get("sigma")
        shown = []
        for data, series in zip((self._data, self._quasi), course, strict=True):
            counts, sigmas, errors = series or np.empty((3, 0))
            sigmas, errors = scale(sigmas), np.where(errors > 0, scale(errors), np.nan)
            off = 100 * np.abs(sigmas / final - 1)
            shown.append(100 * errors / final)
            band = {"low": final - 2 * errors, "high": final + 2 * errors}
            scatter = {"off": np.where(off > 1e-9, off, np.nan), "expected": shown[-1]}
            data.data = {"trials": counts, "sigma": sigmas, **band, **scatter}
        self._law.data = {"y": [float(scale(law))] if law else []}
        counts, sigmas, errors = course.random
        for plot in (self.estimate, self.error):
            set_log_range(plot.x_range, counts.astype(float), 1.1)
        reach = max(min(2.2 * scale(errors[0]), final), np.nanmax([0.0, *np.abs(scale(sigmas) - final)]))
        set_range(self.estimate.y_range, max(final - reach, 0), final + reach, 0.05)
        set_log_range(self.error.y_range, np.concatenate([shown[0] / 20, shown[0] * 3, shown[1] / 5]))
        self.estimate.yaxis[0].axis_label = scale.label
