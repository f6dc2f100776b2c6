"""The map of the displacements. An arrow that leaves its point's ellipse is a movement."""

import numpy as np
from bokeh.models import HoverTool

from ....engine.core.arrays import Floats
from ....engine.quantities.ellipses import enlargement
from ....engine.quantities.rounding import percent
from ....engine.results.deformation.records import model_of
from ....engine.studies.study import Result
from ..lettering import Labels
from ..maps import Bounds, Clickable, ScaleBar, with_gaps, zoomable
from ..network.parts import Plan
from ..style import COLOURS, INK, clear, source, style_legend, trim_legend
from .parts import NAMES, VERDICTS, regions, vector_of, verdicts

_TURNS = np.linspace(0, 2 * np.pi, 49)
_WAYS = np.array([np.cos(_TURNS), np.sin(_TURNS)])


class Arrows(Clickable[str]):
    """For one study's epochs, of whose points some have x and y."""

    of_velocities = False

    def __init__(self, result: Result) -> None:
        model = model_of(result)
        self.figure = plot = zoomable("")
        self._plan, self._placed, self._enlarged = Plan(model.axes), model.has[:, 0], 0.0
        self.names = [name for name, placed in zip(model.names, self._placed, strict=True) if placed]
        self._places = model.places[self._placed][:, self._plan.order]
        low, high = self._places.min(axis=0), self._places.max(axis=0)
        self._extent = float((high - low).max()) or 1.0
        self._bounds = Bounds(plot)
        self._plan.lay_out(plot)

        self._regions = {method: source("x", "y") for method in ("fuzzy", "mc", "classical")}
        for (method, drawn), width in zip(self._regions.items(), (1.5, 2.2, 1.5), strict=True):
            look = {"color": COLOURS[method], "line_width": width, "name": f"{method} regions"}
            plot.line("x", "y", source=drawn, legend_label=NAMES[method], **look)
        self._points = source("x", "y", "name", "verdict", "marker", "size")
        dots = plot.scatter("x", "y", source=self._points, marker="marker", size="size", color=INK, name="points")
        self._arrows = {word: source("x0", "y0", "x", "y", "angle", "size") for word in VERDICTS if word}
        for word, drawn in self._arrows.items():
            look = {"source": drawn, "color": VERDICTS[word]}
            plot.segment("x0", "y0", "x", "y", line_width=1.5 if word == "stable" else 3, name=word, **look)
            plot.scatter("x", "y", marker="triangle", angle="angle", size="size", legend_label=word, **look)
        self._chosen = source("x", "y")
        plot.scatter("x", "y", source=self._chosen, size=14, color=COLOURS["vpl1"], fill_alpha=0.25, name="chosen")
        self._bar, self._labels = ScaleBar(plot, INK), Labels(plot)
        plot.add_tools(HoverTool(renderers=[dots], tooltips="@name @verdict", visible=False))
        style_legend(plot)

    def nearest(self, x: float, y: float) -> str:
        return self.names[np.hypot(*(self._places - [x, y]).T).argmin()]

    def draw(self, result: Result, alpha: float = 0.0, chosen: str = "") -> None:
        model, order, places = model_of(result), self._plan.order, self._places
        vector = vector_of(result, self.of_velocities)
        shifts = model.values[vector.rows[self._placed][:, order]] / vector.unit.factor
        edges = regions(result, alpha, self.of_velocities, order, _WAYS)
        before = self._enlarged
        largest = max(float(np.hypot(*shifts.T).max()), 3 * float(np.nanmax(np.abs(edges["mc"]))))
        self._enlarged = enlargement(largest, 0.28 * self._extent, before)
        outlines = {key: places[:, None] + self._enlarged * edge[self._placed].mT for key, edge in edges.items()}
        for method, drawn in self._regions.items():
            if method in edges:
                drawn.data = with_gaps(outlines[method])
            else:
                clear(drawn)
        words, tips = (
            np.array(verdicts(result, alpha, self.of_velocities))[self._placed],
            places + self._enlarged * shifts,
        )
        if self._bounds.follow(places, tips, *outlines.values()) or self._enlarged != before:
            self._bar.draw(self._bounds, self._plan.signs, self._enlarged)
        across, up = (shifts * self._plan.signs).T
        for word, drawn in self._arrows.items():
            kept = words == word
            ends = dict(zip(("x0", "y0", "x", "y"), np.hstack([places, tips])[kept].T, strict=True))
            heads = np.full(kept.sum(), 4 if word == "stable" else 9)
            drawn.data = ends | {"angle": np.arctan2(-across, up)[kept], "size": heads}
        stable = model.stable[self._placed]
        marks = {"marker": np.where(stable, "square", "circle").tolist(), "size": np.where(stable, 6, 2)}
        self._points.data = {
            "x": places[:, 0],
            "y": places[:, 1],
            "name": self.names,
            "verdict": words.tolist(),
            **marks,
        }
        self._name(words.tolist(), tips, chosen)
        marked = places[np.array(self.names) == chosen]
        self._chosen.data = {"x": marked[:, 0], "y": marked[:, 1]}
        trim_legend(self.figure)
        level = percent(1 - model.question.significance)
        what = "" if model.planned else "Velocities, " if self.of_velocities else "Displacements, "
        self.figure.title.text = f"{what}{level} ellipses{', ■ datum' if stable.any() else ''}"

    def _name(self, words: list[str], tips: Floats, chosen: str) -> None:
        """A name stands at its point, behind its arrow. In a crowd, those that have moved are named."""
        x, y = np.vstack([self._places, self._bar.end]).T
        tip_x, tip_y = np.vstack([tips, self._bar.end]).T
        labels, colours = (
            [*self.names, self._bar.words + ("/yr" if self.of_velocities else "")],
            [*(VERDICTS[word] for word in words), INK],
        )
        first = [*(word == "moved" or name == chosen for name, word in zip(self.names, words, strict=True)), True]
        side = [np.nan] * len(words) + [0]
        self._labels.show(x, y, labels, colours=colours, side=side, first=first, tips=(tip_x, tip_y))


class VelocityArrows(Arrows):
    of_velocities = True
