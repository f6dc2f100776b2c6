"""The plots of Sobol indices and of a plan."""

import math

import numpy as np
from bokeh.models import FixedTicker

from ....engine.quantities.rounding import percent
from ....engine.results.entries import OutputEntry
from ....engine.results.tables import labelled
from ....engine.studies.planning import Curves, Plan
from ..style import COLOURS, INK, literal, new_figure, numbers, set_range, source, style_legend


class SobolBars:
    """Each group's first-order and total index, with two standard errors, beside its share of the budget."""

    MOST = 10
    _BARS = (
        ("budget", "first-order budget", COLOURS["vpl1"]),
        ("first", "Sobol: alone", COLOURS["mc"]),
        ("total", "Sobol: with interactions", COLOURS["shortest"]),
    )

    def __init__(self) -> None:
        self.figure = plot = new_figure("Share of the variance", "share [%]")
        plot.ygrid.visible = False
        plot.yaxis.update(major_tick_line_color=None, ticker=FixedTicker(ticks=[]))
        self._bars = {key: source("y", "share", "low", "high") for key, _, _ in self._BARS}
        for key, label, colour in self._BARS:
            bars = self._bars[key]
            plot.hbar("y", 0.24, "share", source=bars, color=colour, legend_label=label, name=f"sobol {key}")
            plot.segment("low", "y", "high", "y", source=bars, color=INK, line_width=2)
        style_legend(plot)

    def draw(self, name: str, entry: OutputEntry) -> None:
        groups = sorted(entry["sobol"].items(), key=lambda item: -(item[1]["total"] or 0))[: self.MOST]
        rows, ends = -np.arange(len(groups)), [0.0, 100.0]
        for k, (key, _, _) in enumerate(self._BARS):
            share = 100 * numbers([indices.get(key) for _, indices in groups])
            error = 200 * numbers([indices["errors"].get(key) for _, indices in groups])
            heights = rows + 0.27 * (1 - k)
            self._bars[key].data = {"y": heights, "share": share, "low": share - error, "high": share + error}
            ends += share[np.isfinite(share)].tolist()
        axis, more = self.figure.yaxis[0], len(entry["sobol"]) > self.MOST
        axis.ticker.ticks = rows.tolist()
        labels = [literal(group) for group, _ in groups]
        axis.major_label_overrides = dict(zip(rows.tolist(), labels, strict=True))
        which = f" (the largest {self.MOST})" if more else ""
        self.figure.title.text = literal(f"Share of the variance of {name}{which}")
        set_range(self.figure.x_range, min(ends), max(ends) + 2)
        set_range(self.figure.y_range, 0.4 - max(len(groups), 3), 0.6)


class Chances:
    """The probability of meeting the tolerance against one σ, by each method."""

    def __init__(self) -> None:
        self.figure = plot = new_figure("", y_label="probability [%]", x_axis_type="log", min_border_left=56)
        set_range(plot.x_range, 1, 10)
        self._lines = {key: source("x", "y") for key in ("mc", "vpl1", "fuzzy")}
        self._limits, self._wanted, self._now = source("x", "y", "colour"), source("y"), source("x", "y")
        plot.hspan("y", source=self._wanted, line_color=INK, line_dash="dashed")
        for (key, line), label in zip(self._lines.items(), ("Monte Carlo", "First order", "Worst case"), strict=True):
            width = 5 if key == "mc" else 2
            plot.line("x", "y", source=line, color=COLOURS[key], width=width, legend_label=label, name=f"chance {key}")
        plot.line("x", "y", source=self._now, color=INK, line_dash="dotted", width=2, legend_label="as it is now")
        plot.scatter("x", "y", source=self._limits, color="colour", size=11, name="limits")
        style_legend(plot)

    def draw(self, plan: Plan, curves: Curves) -> None:
        assert plan.source
        (name, size), wanted = plan.source, 100 * plan.question.settings.coverage
        for item, (key, line) in zip(self.figure.legend[0].items, self._lines.items(), strict=False):
            chances = 100 * numbers(curves.chances.get(key, []))
            line.data = {"x": curves.sizes[: len(chances)], "y": chances}
            item.visible = bool(np.isfinite(chances).any())
        found = {key: limit.size for key, limit in plan.limits.items() if 0 < limit.size < math.inf}
        self._limits.data = {"x": [*found.values()], "y": [wanted] * len(found), "colour": [*map(COLOURS.get, found)]}
        self._wanted.data = {"y": [wanted]}
        self._now.data = {"x": [size.number or math.nan] * 2, "y": [0, 101]}
        what = "all σ" if size.key == ("sigma_scale",) else f"σ of {name}"
        varied = f"factor on {what}" if size.is_factor else what
        self.figure.xaxis[0].axis_label = literal(labelled(varied, size.symbol))
        self.figure.title.text = literal(f"{plan.output.name} within {plan.band}; dashed: {percent(wanted / 100)}")
        lowest = min([wanted, *(100 * p for curve in curves.chances.values() for p in curve if not math.isnan(p))])
        set_range(self.figure.x_range, curves.sizes[0], curves.sizes[-1])
        set_range(self.figure.y_range, lowest, 100, 0.04)
