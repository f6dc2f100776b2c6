"""Monte Carlo trial by trial: the histogram as it builds up, and the σ as it settles."""

import math
from dataclasses import dataclass

import numpy as np
from bokeh.layouts import row
from bokeh.models import Row

from ....engine.core.arrays import Floats, Ints
from ....engine.core.mistakes import StudyError, at, whole_number
from ....engine.core.work import Work, finish
from ....engine.methods import monte_carlo
from ....engine.quantities.rounding import amount, counted
from ....engine.studies.lessons import MOST_PLAYED
from ....engine.studies.study import Result
from ..common.convergence import running_sigma
from ..common.curves import log_figure, set_log_range
from ..style import COLOURS, INK, Scale, literal, new_figure, set_range, source, style_legend

_STRIDES = (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8)
COUNTS = np.array([*range(1, 20), *(round(k * 10**n) for n in range(1, 6) for k in _STRIDES if k * 10**n >= 20), 10**6])
"""The counts of trials at which the film has a frame."""

_BINS = 48
_CURVED = 50  # with fewer trials, the normal curve would give away what they have yet to show
_SINGLE = 400  # up to so many trials, each is a dot of its own


@dataclass(frozen=True)
class Film:
    """The run of one output after each count of trials, in its unit."""

    counts: Ints
    edges: Floats
    heights: Floats  # counts × bins
    sigmas: Floats
    first: Floats  # the trials that are drawn singly

    def frame(self, count: int) -> int:
        """The last one with no more trials than `count`."""
        return max(int(np.searchsorted(self.counts, count, "right")) - 1, 0)


def film_steps(result: Result, name: str, counts: Ints) -> Work[Film]:
    """The trials are those of the result's own run, and go on beyond its end."""
    model, position = result.analysis.model, result.row(name)
    sampler = model.errors.sampler(result.settings.seed)
    trials = yield from monte_carlo.samples(model, sampler, int(counts[-1]), [position])
    trials = model.outputs[position].unit.express(trials[0])
    if not len(valid := trials[:20_000][np.isfinite(trials[:20_000])]):
        raise StudyError("no trial gave a result.")
    low, high = np.quantile(valid, [0.001, 0.999])
    room = 0.12 * (high - low) or max(abs(low) * 1e-9, 1e-9)
    edges = np.linspace(low - room, high + room, _BINS + 1)
    parts = [np.histogram(part, edges)[0] for part in np.split(trials, counts[:-1])]
    yield 1.0
    histograms = np.cumsum(parts, axis=0, dtype=float)
    return Film(counts, edges, histograms, running_sigma(trials, counts), trials[:_SINGLE].copy())


class Trials:
    """Two figures: the `histogram` and the `estimate` of σ."""

    def __init__(self) -> None:
        self.histogram = left = new_figure("", "", "trials in each bin")
        self.estimate = right = log_figure("", "trials", both=False)
        self._bars, self._dots, self._curve = source("left", "right", "top"), source("x", "y"), source("x", "y")
        self._newest, self._path, self._end, self._law = (source(*keys) for keys in ("xy", "xy", "xy", "y"))
        mc, law = COLOURS["mc"], {"color": COLOURS["vpl1"], "line_width": 2.5, "legend_label": "First order"}
        left.quad("left", "right", "top", 0, source=self._bars, color=mc, alpha=0.6, name="played bars",
                  legend_label="Monte Carlo")  # fmt: skip
        left.scatter("x", "y", source=self._dots, color=mc, size=9, legend_label="Monte Carlo", name="played dots")
        left.scatter("x", "y", source=self._newest, size=18, fill_color=None, line_color=INK, line_width=2)
        left.line("x", "y", source=self._curve, **law)
        right.line("x", "y", source=self._path, color=mc, width=3, legend_label="Monte Carlo", name="played sigma")
        right.scatter("x", "y", source=self._end, color=mc, size=10)
        right.hspan("y", source=self._law, **law)
        for plot in (left, right):
            style_legend(plot)

    def draw(self, result: Result, name: str, film: Film, frame: int) -> None:
        entry, count, label = result.outputs[name], int(film.counts[frame]), result.study.spoken(name)
        scale = Scale.of(label, entry, film.edges[-1] - film.edges[0])
        edges, heights, single = scale(film.edges), film.heights[frame], count <= _SINGLE
        self._bars.data = {"left": edges[:-1], "right": edges[1:], "top": 0 * heights if single else heights}
        x = scale(film.first[: count if single else 0])
        bins = np.searchsorted(edges, x)
        y = np.array([(bins[:k] == number).sum() + 0.5 for k, number in enumerate(bins)])
        self._dots.data, self._newest.data = {"x": x, "y": y}, {"x": x[-1:], "y": y[-1:]}

        law, x, y = entry.get("vpl1", {}), np.empty(0), np.empty(0)
        if law.get("sigma") and count >= _CURVED:
            x, sigma = np.linspace(edges[0], edges[-1], 151), law["sigma"] * scale.factor
            y = np.exp(-0.5 * ((x - scale(law["mean"])) / sigma) ** 2) / (sigma * math.sqrt(math.tau))
        self._curve.data = {"x": x, "y": y * count * (edges[1] - edges[0])}
        self.histogram.legend[0].items[1].visible = bool(len(x))
        set_range(self.histogram.x_range, edges[0], edges[-1])
        expected = film.heights[-1].max() * count / film.counts[-1]
        set_range(self.histogram.y_range, 0, max(1.15 * heights.max(), 1.4 * expected, 8))
        self.histogram.xaxis[0].axis_label = scale.label
        self.histogram.title.text = literal(f"{label}, after {counted(count, 'trial')}")

        final = float(np.nan_to_num(film.sigmas[-1])) or 1.0
        scale = Scale.of("σ", {**entry, "value": 0.0}, 5 * final)
        counts, sigmas = film.counts[: frame + 1], scale(film.sigmas[: frame + 1])
        self._path.data, self._end.data = {"x": counts, "y": sigmas}, {"x": counts[-1:], "y": sigmas[-1:]}
        self._law.data = {"y": [float(scale(law["sigma"]))] if law.get("sigma") else []}
        set_log_range(self.estimate.x_range, np.array([1.0, max(film.counts[-1], 10)]), 1.3)
        set_range(self.estimate.y_range, 0, 1.15 * float(scale(np.nanmax([1.4 * final, *film.sigmas]))))
        self.estimate.yaxis[0].axis_label = scale.label
        now = film.sigmas[frame]
        self.estimate.title.text = f"σ so far: {amount(now, entry['unit'], 3)}" if now >= 0 else "One trial has no σ"


def trials_figure(result: Result, output: str, count: int = 100) -> Row:
    """The two figures after `count` trials."""
    with at("count"):
        count = whole_number(count, 1, MOST_PLAYED)
    counts = np.union1d(COUNTS[: COUNTS.searchsorted(max(count, 1001))], [count])
    film, plots = finish(film_steps(result, output, counts)), Trials()
    plots.draw(result, output, film, film.frame(count))
    return row(plots.histogram, plots.estimate, sizing_mode="stretch_both")
