"""The map of a resection: the known points, the danger circle and the trials. North, which is x, is up."""

import math

import numpy as np

from ....engine.core.arrays import Floats
from ....engine.methods.regions import Ellipse, first_order_ellipse
from ....engine.results.result import Result
from ..style import ALARM, COLOURS, INK, equal_axes, new_figure, source, style_legend


def circle_through(points: Floats) -> Floats:
    """The outline, 2 × n, of the circle through three points; empty if they lie on a line."""
    sides = points[1:] - points[0]
    if abs(np.linalg.det(sides)) <= 1e-9 * (sides**2).sum():
        return np.empty((2, 0))
    centre = np.linalg.solve(2 * sides, (sides**2).sum(axis=1))
    return Ellipse(points[0] + centre, np.eye(2), float(np.hypot(*centre)), math.nan).outline()


class ResectionMap:
    def __init__(self) -> None:
        self.figure = plot = new_figure("The trials and the danger circle", "y, east [m]", "x, north [m]")
        self._hold = equal_axes(plot, 0.3)
        self._circle, self._trials, self._law = (source("x", "y") for _ in range(3))
        self._points = source("x", "y", "name")
        plot.line(
            "y", "x", source=self._circle, color=ALARM, line_dash="dotted", width=1.5, legend_label="danger circle"
        )
        plot.scatter("y", "x", source=self._trials, color=COLOURS["mc"], size=5, alpha=0.4, line_color=None,
                     legend_label="Monte Carlo", name="resection trials")  # fmt: skip
        plot.line("y", "x", source=self._law, color=COLOURS["vpl1"], width=2.5, legend_label="first-order ellipse")
        plot.scatter("y", "x", source=self._points, marker="triangle", size=14, color=INK, fill_alpha=0)
        plot.text(
            "y", "x", text="name", source=self._points, x_offset=8, y_offset=-4, text_color=INK, text_font_size="12px"
        )
        style_legend(plot)

    def draw(self, known: Floats, result: Result) -> None:
        """`known` has a row for each of A, B and C, in metres. The result has the outputs x and y."""
        analysis, rows = result.analysis, [result.row("x"), result.row("y")]
        circle, trials = circle_through(known), analysis.mc.head[rows, :2000]
        points = np.vstack([known, analysis.values[rows]]).T
        ellipse = first_order_ellipse(analysis.model, analysis.law, rows, analysis.settings.coverage)
        outline = ellipse.outline() if ellipse else np.empty((2, 0))
        for own, (x, y) in ((self._circle, circle), (self._trials, trials), (self._law, outline)):
            own.data = {"x": x, "y": y}
        self._points.data = {"x": points[0], "y": points[1], "name": list("ABCD")}
        self._hold(*np.hstack([circle, points])[::-1])
