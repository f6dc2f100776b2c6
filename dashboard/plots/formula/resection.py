"""The map of a resection: the known points, the danger circle and the trials. North, which is x, is up."""

import math

import numpy as np

from ....engine.core.arrays import Floats
from ....engine.core.work import Work
from ....engine.methods.regions import Ellipse, first_order_ellipse
from ....engine.quantities.numbers import quantity
from ....engine.studies.study import Result
from ..common.curves import Curves
from ..common.series import require, swept
from ..lettering import Labels
from ..maps import equal_axes
from ..style import ALARM, COLOURS, INK, new_figure, source, style_legend

ANGLES = ("inputs.alpha.value", "inputs.beta.value")
EXCESS = tuple(round(step * 10.0**-power, 6) for power in range(-1, 5) for step in (1, 0.7, 0.5, 0.3, 0.2, 0.14))[2:31]
"""Of both angles over 50 gon, at which the new point lies on the circle."""

_POINTS = ("xA", "yA", "xB", "yB", "xC", "yC")


def approach_steps(result: Result) -> Work[list[Result]]:
    require(result, (*_POINTS, "alpha", "beta"), ("x", "y"))
    return (yield from swept(result, [dict.fromkeys(ANGLES, f"{50 + excess:.6f} gon") for excess in EXCESS]))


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
        self._hold = equal_axes(plot, 0.2)
        self._circle, self._trials, self._law = (source("x", "y") for _ in range(3))
        self._points = source("x", "y")
        plot.line(
            "y", "x", source=self._circle, color=ALARM, line_dash="dotted", width=1.5, legend_label="danger circle"
        )
        plot.scatter("y", "x", source=self._trials, color=COLOURS["mc"], size=5, alpha=0.4, line_color=None,
                     legend_label="Monte Carlo", name="resection trials")  # fmt: skip
        plot.line("y", "x", source=self._law, color=COLOURS["vpl1"], width=2.5, legend_label="first-order ellipse")
        plot.scatter("y", "x", source=self._points, marker="triangle", size=14, color=INK, fill_alpha=0)
        self._labels = Labels(plot)
        style_legend(plot)

    def draw(self, known: Floats, result: Result) -> None:
        """`known` has a row for each of A, B and C, in metres. The result has the outputs x and y."""
        analysis, rows = result.analysis, [result.row("x"), result.row("y")]
        circle, trials = circle_through(known), analysis.mc.head[rows, :2000]
        points = np.vstack([known, analysis.values[rows]]).T
        ellipse = first_order_ellipse(analysis.model, analysis.law, rows, analysis.settings.coverage)
        outline = ellipse.outline() if ellipse else np.empty((2, 0))
        for drawn, (x, y) in ((self._circle, circle), (self._trials, trials), (self._law, outline)):
            drawn.data = {"x": x, "y": y}
        self._points.data = {"x": points[0], "y": points[1]}
        self._labels.show(points[1], points[0], list("ABCP"), radius=9)
        self._hold(*np.hstack([circle, points])[::-1])


class Approach:
    """The map, and each method's sigma as the new point nears the circle."""

    def __init__(self) -> None:
        self._map, self._curves = ResectionMap(), Curves("both angles, less 50 gon [gon]")
        self.figures = [self._map.figure, self._curves.sigmas]

    def place(self, result: Result) -> None:
        """Show where the study now stands, unless it has been edited into something else."""
        inputs = result.study.spec["inputs"]
        if all("value" in inputs.get(name, {}) for name in (*_POINTS, "alpha")) and {"x", "y"} <= {*result.outputs}:
            self._map.draw(np.reshape([quantity(inputs[name]["value"]).si for name in _POINTS], (3, 2)), result)
            self._curves.mark(quantity(inputs["alpha"]["value"]).si * 200 / math.pi - 50)

    def draw(self, name: str, results: list[Result]) -> None:
        self._curves.draw(name, np.array(EXCESS), [one.outputs[name] for one in results], "1 % apart at {} gon")
