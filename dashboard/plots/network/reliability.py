"""What snooping does about one blunder: its fates by size, and the coordinates that come out."""

import numpy as np

from ....engine.models.least_squares import POWER
from ....engine.results.network.records import BlunderEntry
from ....engine.results.network.snooping_tables import CASE_WORDS, FATE_WORDS, cases_of, size_of
from ....engine.results.tables import labelled
from ....engine.results.written import METRIC
from ..lettering import NOTES, Labels
from ..style import ALARM, COLOURS, INK, Window, literal, new_figure, numbers, set_range, source, style_legend

_FATES = {
    "found": ("#0072B2", "solid", 3.5),
    "missed": (INK, "dashed", 2.5),
    "accused": (ALARM, "solid", 2),
    "with_others": ("#0072B2", "dotted", 2),
    "undecided": ("#AA4499", "dashdot", 2.5),
}


class Fates:
    def __init__(self) -> None:
        self.figure = plot = new_figure("What becomes of the blunder", y_label="share of the surveys [%]")
        self._curves, self._size, self._least = source("size", *_FATES), source("x", "y"), source("x", "y")
        plot.line("x", "y", source=self._size, color=COLOURS["mc"], line_width=2, name="blunder")
        for fate, (colour, dash, width) in _FATES.items():
            style = {"color": colour, "line_dash": dash, "line_width": width}
            plot.line("size", fate, source=self._curves, legend_label=FATE_WORDS[fate], name=fate, **style)
        plot.scatter("x", "y", source=self._least, size=10, color=_FATES["found"][0])
        self._labels = Labels(plot, NOTES)
        set_range(plot.y_range, -1, 101)
        style_legend(plot)

    def draw(self, blunder: BlunderEntry) -> None:
        """`blunder` is the entry of a result's `reliability`."""
        symbol, factor = unit = METRIC.small(blunder["unit"])
        curves = blunder["curves"]
        sizes = factor * numbers(curves["size"])
        self._curves.data = {"size": sizes} | {fate: 100 * numbers(curves[fate]) for fate in _FATES}
        self._size.data = {"x": [factor * abs(blunder["size"])] * 2, "y": [0, 100]}
        least = [] if blunder["mib"] is None else [blunder["mib"]]
        x, y = [factor * bias for bias in least], [100 * POWER] * len(least)
        self._least.data = {"x": x, "y": y}
        words = [f"identifiable:\n{size_of(bias, unit, 3)}" for bias in least]
        self._labels.show(x, y, words, radius=7, side=-np.pi / 4)
        for item, fate in zip(self.figure.legend[0].items, _FATES, strict=True):
            item.visible = item.renderers[0].visible = max(curves[fate]) > 0.002
        self.figure.xaxis.axis_label = f"size of the blunder [{symbol}]"
        set_range(self.figure.x_range, 0, sizes[-1])


class Loop:
    def __init__(self) -> None:
        self.figure = plot = new_figure("What it does to the result")
        self._bins, self._window = source("left", "right", "x", *CASE_WORDS), Window()
        bars = {"color": COLOURS["mc"], "line_color": None, "alpha": 0.75, "name": "snooped"}
        plot.quad("left", "right", "snooped", 0, source=self._bins, legend_label=CASE_WORDS["snooped"], **bars)
        for case, colour, dash in (("textbook", COLOURS["vpl1"], "solid"), ("untested", ALARM, "dashed")):
            style = {"color": colour, "line_dash": dash, "line_width": 2.5}
            plot.line("x", case, source=self._bins, legend_label=CASE_WORDS[case], name=case, **style)
        style_legend(plot)

    def draw(self, blunder: BlunderEntry, name: str) -> None:
        output = blunder["outputs"][name]
        symbol, factor = METRIC.small(output["unit"])
        edges = factor * numbers(output["edges"])
        densities = {
            case: numbers(errors["density"]) / factor for case, errors in zip(CASE_WORDS, cases_of(output), strict=True)
        }
        self._bins.data = {"left": edges[:-1], "right": edges[1:], "x": (edges[:-1] + edges[1:]) / 2} | densities
        set_range(self.figure.x_range, *self._window.follow(edges[0], edges[-1], (name, blunder["observation"])))
        set_range(self.figure.y_range, 0, 1.08 * np.max(list(densities.values())))
        self.figure.xaxis.axis_label = literal(labelled(f"error of {name}", symbol))
        self.figure.yaxis.axis_label = labelled("density", symbol and f"1/{symbol}")
