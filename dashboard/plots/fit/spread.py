"""How a fit's parameters and residuals spread (Rofatto et al. 2019, Figs. 4 and 5)."""

import numpy as np
from bokeh.core.properties import value
from bokeh.models import FixedTicker

from ....engine.core.arrays import Floats
from ....engine.quantities.rounding import amount, likelihood
from ....engine.results.entries import figures
from ....engine.results.fit.records import details_of
from ....engine.results.fit.tables import parameter_names
from ....engine.results.tables import labelled
from ....engine.studies.study import Result
from ..common.answers import IN_A_ROW, Shown, histogram_of
from ..lettering import NOTES, Labels
from ..style import COLOURS, INK, Window, literal, new_figure, numbers, set_range, source, style_legend
from .parts import FRAME_COLOURS

MOST_PARAMETERS = 8


class Distribution:
    """One parameter's histogram and cumulative distribution, with the ends of its interval and its median."""

    def __init__(self) -> None:
        self.figure = plot = new_figure("", y_label="cumulative [%]")
        self._bars, self._curve = source("left", "right", "top"), source("x", "y")
        self._marks, self._classical = source("x", "y"), source("left", "right")
        self._window = Window()
        plot.quad("left", "right", "top", 0, source=self._bars, color=COLOURS["mc"], fill_alpha=0.6, line_color=None)
        plot.line("x", "y", source=self._curve, color=INK, width=2)
        plot.segment("x", 0, "x", "y", source=self._marks, color=INK, line_dash="dotted")
        plot.scatter("x", "y", source=self._marks, color=INK, size=8)
        self._labels = Labels(plot, NOTES)
        plot.segment("left", -6, "right", -6, source=self._classical, color=COLOURS["classical"], line_width=5)
        set_range(plot.y_range, -12, 112)
        plot.yaxis.ticker = plot.ygrid.ticker = FixedTicker(ticks=[0, 50, 100])
        plot.xaxis.ticker.desired_num_ticks = 4

    def draw(self, result: Result, name: str) -> None:
        shown = Shown.of(result, name, window=self._window)
        entry, tail = shown.entry, 50 * (1 - shown.coverage)
        edges, density = histogram_of(entry, shown.scale)
        low, high = shown.scale(entry["mc"]["interval"])
        # The histogram leaves out the far tails, so the curve is tied to the interval's lower end.
        cumulative = 100 * np.append(0, np.cumsum(density * np.diff(edges)))
        cumulative = (cumulative + tail - np.interp(low, edges, cumulative)).clip(0, 100)
        levels = [tail, 50.0, 100 - tail]
        self._bars.data = {"left": edges[:-1], "right": edges[1:], "top": 90 * density / (density.max() or 1.0)}
        self._curve.data = {"x": edges, "y": cumulative}
        marks = [low, np.interp(50, cumulative, edges), high]
        self._marks.data = {"x": marks, "y": levels}
        self._labels.show(marks, levels, [f"{level:.4g} %" for level in levels], radius=6, side=0.75 * np.pi)
        ends = entry.get("classical", {}).get("interval")
        left, right = shown.placed(ends) if ends else (np.nan, np.nan)
        self._classical.data = {"left": [left], "right": [right]}
        self.figure.title.text = literal(f"{name}: σ = {amount(entry['mc']['sigma'], entry['unit'], shown.digits)}")
        shown.frame(self.figure)


class Sigmas:
    """Each parameter's classical and first-order sigma, as a share of Monte Carlo's."""

    _METHODS = {"classical": "classical, a priori", "vpl1": "first order", "mc": "Monte Carlo"}  # noqa: RUF012

    def __init__(self) -> None:
        self.figure = plot = new_figure("Classical against Monte Carlo", "σ as a share of Monte Carlo's [%]")
        self._bars = {key: source("y", "share", "text") for key in self._METHODS}
        self._ticker = FixedTicker(ticks=[])
        for key, bars in self._bars.items():
            plot.hbar("y", 0.26, "share", source=bars, color=COLOURS[key], line_color=None,
                      legend_label=self._METHODS[key], name=f"sigmas {key}")  # fmt: skip
            plot.text("share", "y", "text", source=bars, x_offset=4, **IN_A_ROW)
        plot.yaxis.ticker, plot.ygrid.visible = self._ticker, False
        style_legend(plot)

    def draw(self, result: Result) -> None:
        names, digits, most = parameter_names(result)[:MOST_PARAMETERS], result.settings.digits, 100.0
        entries = [result.outputs[name] for name in names]
        estimated = "estimated_sigma" in details_of(result).adjustment
        classical = "classical, a posteriori" if estimated else self._METHODS["classical"]
        self.figure.legend[0].items[0].label = value(classical)
        reference = numbers([entry["mc"]["sigma"] or None for entry in entries])
        for k, (key, bars) in enumerate(self._bars.items()):
            sigmas = [figures(entry, key).get("sigma") for entry in entries]
            shares = 100 * numbers(sigmas) / reference
            texts = [
                amount(s, e["unit"], digits) if key != "vpl1" else "" for s, e in zip(sigmas, entries, strict=True)
            ]
            heights = 0.28 * (1 - k) - np.arange(len(names))
            bars.data = {"y": heights, "share": shares, "text": list(map(literal, texts))}
            most = np.nanmax([most, *shares])
        self._ticker.ticks = [-k for k in range(len(names))]
        self.figure.yaxis[0].major_label_overrides = {-k: literal(name) for k, name in enumerate(names)}
        set_range(self.figure.x_range, 0, 1.45 * most)
        set_range(self.figure.y_range, 0.45 - len(names), 0.55)


class ResidualRidges:
    """The residuals of one frame over the trials: a histogram for each coordinate, and the fit's own as a tick."""

    def __init__(self, frame: str) -> None:
        self.figure = plot = new_figure("")
        self._frame, self._ticker, self._window = frame, FixedTicker(ticks=[]), Window()
        self._ridges, self._ticks = source("xs", "ys"), source("x", "low", "high")
        plot.vspan([0], line_color=INK, line_dash="dotted")
        plot.patches("xs", "ys", source=self._ridges, color=COLOURS["mc"], fill_alpha=0.5, name=f"{frame} ridges",
                     legend_label="Monte Carlo")  # fmt: skip
        plot.segment("x", "low", "x", "high", source=self._ticks, color=FRAME_COLOURS[frame], line_width=3,
                     legend_label="the fit's own")  # fmt: skip
        style_legend(plot)
        plot.yaxis.ticker = plot.ygrid.ticker = self._ticker

    def draw(self, labels: list[str], trials: Floats, observed: Floats, symbol: str) -> None:
        """`trials` has a row for each of `labels`."""
        ends = np.quantile(trials, [0.002, 0.998], axis=1).T
        factor, symbol = (1e3, "mm") if symbol == "m" and np.abs(ends).max() < 1 else (1.0, symbol)
        xs, ys = [], []
        for k, (row, (low, high)) in enumerate(zip(trials, ends, strict=True)):
            inside = row[(low <= row) & (row <= high)] - low
            counts = np.bincount((inside * (24 / ((high - low) or 1.0))).astype(int).clip(0, 23), minlength=24)
            xs.append(factor * np.linspace(low, high, 25).repeat(2))
            ys.append(np.concatenate([[0], counts.repeat(2), [0]]) * 0.8 / max(counts.max(), 1) - k)
        rows = -np.arange(len(labels))
        self._ridges.data = {"xs": xs, "ys": ys}
        self._ticks.data = {"x": factor * observed, "low": rows, "high": rows + 0.8}
        self._ticker.ticks = rows.tolist()
        self.figure.yaxis[0].major_label_overrides = {-k: literal(label) for k, label in enumerate(labels)}
        reach = factor * float(np.abs(ends).max())
        set_range(self.figure.x_range, *self._window.follow(-reach, reach, symbol))
        set_range(self.figure.y_range, 0.8 - len(labels), 1)
        self.figure.xaxis[0].axis_label = literal(labelled("observed − adjusted", symbol))
        self.figure.title.text = f"The {self._frame}'s residuals in {trials.shape[1]:,} trials"


def marks_note(result: Result) -> str:
    note = "Bars: the trials' histogram. Curve: their cumulative share."
    if prior := result.outputs[parameter_names(result)[0]].get("classical"):
        holds = "" if prior["probability"] is None else f", which holds {likelihood(prior['probability'])}"
        note += f" Grey: the classical t interval{holds}."
    return note
