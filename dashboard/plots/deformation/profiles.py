"""The points side by side: their changes of height, and their tests."""

import numpy as np
from bokeh.models import FixedTicker, HoverTool, Span

from ....engine.core.arrays import Bools
from ....engine.quantities.rounding import percent
from ....engine.results.deformation.records import model_of, test_by
from ....engine.studies.study import Result
from ..maps import Clickable
from ..network.parts import MM
from ..style import COLOURS, INK, Window, literal, new_figure, set_range, source, style_legend, trim_legend
from .parts import NAMES, VERDICTS, regions, tests_at, vector_of, verdicts

_LEAST, _MOST = 0.1, 30.0  # of a displacement in units of its limit; further out, nothing changes


class _Row(Clickable[str]):
    """A plot with some of the points along its x axis."""

    of_velocities = False

    def __init__(self, result: Result, shown: Bools, label: str, **options: object) -> None:
        self._shown, self._window = shown, Window()
        self.names = [name for name, is_shown in zip(model_of(result).names, shown, strict=True) if is_shown]
        self._x = np.arange(len(self.names), dtype=float)
        self.figure = plot = new_figure("", "", label, **options)
        set_range(plot.x_range, -0.7, len(self.names) - 0.3)
        ticks = list(range(0, len(self.names), -(-len(self.names) // 40)))
        plot.xaxis.ticker = FixedTicker(ticks=ticks)
        plot.xaxis.major_label_overrides = {k: literal(self.names[k]) for k in ticks}
        if sum(len(self.names[k]) + 1 for k in ticks) > 32:
            plot.xaxis.major_label_orientation = "vertical"
        plot.xaxis.major_label_policy.min_distance, plot.xgrid.visible = 0, False
        self._chosen = source("x0", "x1")
        plot.vstrip("x0", "x1", source=self._chosen, fill_color=COLOURS["vpl1"], fill_alpha=0.1, line_color=None)

    def nearest(self, x: float, y: float) -> str:
        return self.names[np.abs(self._x - x).argmin()]

    def _mark(self, chosen: str) -> None:
        x = self._x[np.array(self.names) == chosen]
        self._chosen.data = {"x0": x - 0.5, "x1": x + 0.5}


class Heights(_Row):
    """Each point's dz, before the bands in which the methods would call it stable."""

    def __init__(self, result: Result) -> None:
        name, symbol = ("vz", "mm/yr") if self.of_velocities else ("dz", "mm")
        super().__init__(result, model_of(result).has[:, 2], f"{name} [{symbol}]")
        plot = self.figure
        self._bands = {method: source("x", "low", "high") for method in ("fuzzy", "mc", "classical")}
        for (method, drawn), width in zip(self._bands.items(), (0.8, 0.6, 0.36), strict=True):
            look = {"color": COLOURS[method], "fill_alpha": 0.25, "line_alpha": 0.8, "name": f"{method} bands"}
            plot.vbar("x", width, "high", "low", source=drawn, legend_label=NAMES[method], **look)
        plot.add_layout(Span(location=0, dimension="width", line_color=INK))
        self._arrows, heads = {word: source("x", "y", "marker", "name") for word in VERDICTS if word}, []
        for word, drawn in self._arrows.items():
            look = {"source": drawn, "color": VERDICTS[word]}
            plot.segment("x", 0, "x", "y", line_width=2.5, name=word, **look)
            heads.append(plot.scatter("x", "y", marker="marker", size=10, legend_label=word, **look))
        plot.add_tools(HoverTool(renderers=heads, tooltips=f"@name: @y{{0.00}} {symbol}", visible=False))
        style_legend(plot)

    def draw(self, result: Result, alpha: float = 0.0, chosen: str = "") -> None:
        model, vector = model_of(result), vector_of(result, self.of_velocities)
        shifts = MM * model.values[vector.rows[self._shown, 2]] / vector.unit.factor
        down_and_up = regions(result, alpha, self.of_velocities, [2], np.array([[-1.0, 1.0]]))
        edges = {key: MM * edge[self._shown, 0] for key, edge in down_and_up.items()}
        for method, drawn in self._bands.items():
            low, high = edges.get(method, np.zeros((0, 2))).T
            drawn.data = {"x": self._x[: len(low)], "low": low, "high": high}
        words = np.array(verdicts(result, alpha, self.of_velocities))[self._shown]
        markers, names = np.where(shifts < 0, "inverted_triangle", "triangle"), np.array(self.names)
        for word, drawn in self._arrows.items():
            marked = words == word
            marks = {"marker": markers[marked].tolist(), "name": names[marked].tolist()}
            drawn.data = {"x": self._x[marked], "y": shifts[marked], **marks}
        reach = np.concatenate([shifts, *(edge.ravel() for edge in edges.values())])
        set_range(self.figure.y_range, *self._window.follow(float(reach.min()), float(reach.max())), 0.03)
        self._mark(chosen)
        trim_legend(self.figure)
        level = percent(1 - model.question.significance)
        spatial = "; verdicts in 3D" if model.has[self._shown, 0].any() and not model.planned else ""
        self.figure.title.text = (
            f"{'Vertical velocities' if self.of_velocities else 'Heights'} and {level} bands{spatial}"
        )


class Tests(_Row):
    """√(T / limit), which is the displacement in units of the least one that is called a movement."""

    def __init__(self, result: Result) -> None:
        every = np.ones(len(model_of(result).names), bool)
        super().__init__(
            result, every, f"{'velocity' if self.of_velocities else 'displacement'} ÷ its limit", y_axis_type="log"
        )
        plot = self.figure
        plot.title.text = f"Above the line, a point {'moves' if self.of_velocities else 'has moved'}"
        set_range(plot.y_range, 0.85 * _LEAST, 1.15 * _MOST)
        plot.add_layout(Span(location=1, dimension="width", line_color=VERDICTS["moved"], line_width=2))
        self._ranges = source("x", "low", "high")
        self._dots = {method: source("x", "y") for method in ("mc", "classical")}
        look = {"color": COLOURS["fuzzy"], "fill_alpha": 0.35, "name": "fuzzy ranges"}
        plot.vbar("x", 0.6, "high", "low", source=self._ranges, legend_label=NAMES["fuzzy"], **look)
        for (method, drawn), marker in zip(self._dots.items(), ("circle", "diamond"), strict=True):
            look = {"color": COLOURS[method], "marker": marker, "name": f"{method} tests"}
            plot.scatter("x", "y", source=drawn, size=11, legend_label=NAMES[method], **look)
        style_legend(plot)

    def draw(self, result: Result, alpha: float = 0.0, chosen: str = "") -> None:
        entries = tests_at(result, alpha, self.of_velocities)

        def placed(statistics: list[float], method: str) -> object:
            limits = np.array([test_by(entry, method)["limit"] or np.inf for entry in entries])[: len(statistics)]
            return np.sqrt(statistics / limits).clip(_LEAST, _MOST)

        for method, drawn in self._dots.items():
            statistics = [test_by(entry, method).get("statistic", 0.0) for entry in entries]
            drawn.data = {"x": self._x, "y": placed(statistics, method)}
        low, high = ([entry["fuzzy"]["range"][end] for entry in entries if "fuzzy" in entry] for end in (0, 1))
        self._ranges.data = {"x": self._x[: len(low)], "low": placed(low, "mc"), "high": placed(high, "mc")}
        self._mark(chosen)
        trim_legend(self.figure)


class VelocityHeights(Heights):
    of_velocities = True


class VelocityTests(Tests):
    of_velocities = True
