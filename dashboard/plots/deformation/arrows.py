"""The map of the displacements. An arrow that leaves its point's ellipse is a movement."""

from typing import Any

import numpy as np
from bokeh.models import HoverTool, WheelZoomTool

from ....engine.core.arrays import Floats
from ....engine.quantities.rounding import percent
from ....engine.results.deformation.sentences import model_of
from ....engine.results.result import Result
from ..lettering import BACKED
from ..network.parts import MM, Plan
from ..style import COLOURS, INK, equal_axes, literal, new_figure, round_down, source, style_legend
from .parts import NAMES, VERDICTS, Clickable, hide_idle, regions, verdicts

_MOST_NAMES = 40  # more would cover the map; hovering still names a point
_TURNS = np.linspace(0, 2 * np.pi, 49)
_WAYS = np.array([np.cos(_TURNS), np.sin(_TURNS)])


class Arrows(Clickable):
    """For one pair of epochs, of whose points some have x and y."""

    def __init__(self, result: Result) -> None:
        model, zoom = model_of(result), WheelZoomTool()
        self.figure = plot = new_figure("", tools=["pan", zoom, "reset"], toolbar_location="right")
        plot.toolbar.update(logo=None, active_scroll=zoom)
        self._plan, self._placed, self._enlarged = Plan(model.epochs[0].survey.axes), model.has[:, 0], 0.0
        self.names = [name for name, own in zip(model.names, self._placed, strict=True) if own]
        self._places = model.places[self._placed][:, self._plan.order]
        low, high = self._places.min(axis=0), self._places.max(axis=0)
        self._extent = float((high - low).max()) or 1.0
        self._box = np.array([low, high]) + 0.16 * self._extent * np.array([[-1], [1]])
        equal_axes(plot, 0.0)(*self._box.T)
        self._plan.orient(plot)
        self._signs = np.array([-1 if letter in self._plan.axes else 1 for letter in "ws"])  # from axes to the screen
        for axis, own in zip(plot.axis, self._plan.order, strict=True):
            axis.axis_label, axis.ticker.desired_num_ticks = f"{'xy'[own]} {self._plan.label(own)} [m]", 4

        self._regions = {method: source("x", "y") for method in ("fuzzy", "mc", "classical")}
        for (method, drawn), width in zip(self._regions.items(), (1.5, 2.2, 1.5), strict=True):
            look = {"color": COLOURS[method], "line_width": width, "name": f"{method} regions"}
            plot.line("x", "y", source=drawn, legend_label=NAMES[method], **look)
        self._points = source("x", "y", "name", "verdict", "marker", "size")
        self._labels = source("x", "y", "label", "colour", "right", "down")
        dots = plot.scatter("x", "y", source=self._points, marker="marker", size="size", color=INK, name="points")
        self._arrows = {word: source("x0", "y0", "x", "y", "angle", "size") for word in VERDICTS if word}
        for word, drawn in self._arrows.items():
            look = {"source": drawn, "color": VERDICTS[word]}
            plot.segment("x0", "y0", "x", "y", line_width=1.5 if word == "stable" else 3, name=word, **look)
            plot.scatter("x", "y", marker="triangle", angle="angle", size="size", legend_label=word, **look)
        self._chosen, self._bar = source("x", "y"), source("x0", "x1", "y", "text")
        plot.scatter("x", "y", source=self._chosen, size=14, color=COLOURS["vpl1"], fill_alpha=0.25, name="chosen")
        words = {"text_font_size": "12px", "text_baseline": "middle"}
        names = {"x_offset": "right", "y_offset": "down", "text_align": "center", "text_font_style": "bold"}
        plot.text("x", "y", "label", source=self._labels, text_color="colour", **names, **words, **BACKED)
        plot.segment("x0", "y", "x1", "y", source=self._bar, color=INK, line_width=3)
        plot.text("x1", "y", "text", source=self._bar, x_offset=5, text_color=INK, **words)
        plot.add_tools(HoverTool(renderers=[dots], tooltips="@name @verdict", visible=False))
        style_legend(plot)

    def nearest(self, x: float, y: float) -> int:
        return int(np.hypot(*(self._places - [x, y]).T).argmin())

    def draw(self, result: Result, alpha: float = 0.0, chosen: str = "") -> None:
        model, order, places = model_of(result), self._plan.order, self._places
        shifts = model.values[model.rows[self._placed][:, order]]
        edges = regions(result, alpha, order, _WAYS)
        self._enlarge(max(float(np.hypot(*shifts.T).max()), 3 * float(np.nanmax(np.abs(edges["mc"])))))
        for method, drawn in self._regions.items():
            if method in edges:
                outlines = places[:, :, None] + self._enlarged * edges[method][self._placed]
                x, y = np.pad(outlines, ((0, 0), (0, 0), (0, 1)), constant_values=np.nan).swapaxes(0, 1)
                drawn.data = {"x": x.ravel(), "y": y.ravel()}
            elif len(drawn.data["x"]):
                drawn.data = {"x": [], "y": []}
        words, tips = np.array(verdicts(result, alpha))[self._placed], places + self._enlarged * shifts
        across, up = (shifts * self._signs).T
        for word, drawn in self._arrows.items():
            own = words == word
            ends = dict(zip(("x0", "y0", "x", "y"), np.hstack([places, tips])[own].T, strict=True))
            drawn.data = ends | {
                "angle": np.arctan2(-across, up)[own],
                "size": np.full(own.sum(), 4 if word == "stable" else 9),
            }
        stable = model.stable[self._placed]
        self._points.data = {
            "x": places[:, 0],
            "y": places[:, 1],
            "name": self.names,
            "verdict": words.tolist(),
            "marker": np.where(stable, "square", "circle").tolist(),
            "size": np.where(stable, 6, 2),
        }
        if len(places) <= _MOST_NAMES:
            self._name(words, tips, self._enlarged * edges.get("fuzzy", edges["mc"])[self._placed])
        marked = places[np.array(self.names) == chosen]
        self._chosen.data = {"x": marked[:, 0], "y": marked[:, 1]}
        hide_idle(self.figure)
        level = percent(1 - model.question.significance)
        self.figure.title.text = f"{'Displacements, ' * (not model.planned)}{level} ellipses, ■ datum"

    def _name(self, words: Any, tips: Floats, outlines: Floats) -> None:
        """Each name stands at its outline, on the side that is furthest from other points, arrows and names."""
        places, step = self._places, 0.04 * self._extent
        ways, edges = _WAYS.T[:-1:3], places[:, None] + outlines.mT[:, :-1:3]
        taken = np.vstack([places + share * (tips - places) for share in (0, 0.3, 0.6, 1)])
        spots, best = edges + step * ways, list[int]()

        def crowding(own: Floats, others: Floats) -> Floats:
            return np.sum(np.maximum(np.linalg.norm(own[:, None] - others, axis=2), 0.01 * step) ** -3, axis=1)

        for k, own in enumerate(spots):
            named = spots[np.arange(k), np.array(best, int)]
            best.append(int((crowding(own, taken) + 20 * crowding(own, named)).argmin()))
        (x, y), (right, up) = edges[np.arange(len(places)), best].T, (ways[best] * self._signs).T
        self._labels.data = {
            "x": x,
            "y": y,
            "label": [literal(name) for name in self.names],
            "colour": [VERDICTS[word] for word in words],
            "right": right * [7 + 3.5 * len(name) for name in self.names],
            "down": -11 * up,
        }

    def _enlarge(self, largest: float) -> None:
        """The scale stays while it suits, so that a slider is seen to change the ellipses."""
        room = 0.2 * self._extent
        if self._enlarged and (not largest or 0.3 < largest * self._enlarged / room < 1.5):
            return
        self._enlarged = float(f"{room / largest:.1g}") if largest else 1.0
        length = round_down(0.15 * self._extent / self._enlarged)
        x, y = (self._box[int(sign < 0), k] + 0.02 * sign * self._extent for k, sign in enumerate(self._signs))
        written = f"{length * MM:.10g} mm" if length < 1 else f"{length:.10g} m"
        self._bar.data = {"x0": [x], "x1": [x + self._signs[0] * length * self._enlarged], "y": [y], "text": [written]}
