"""The trials of one point: its clouds and its Q-Q plots (Niemeier and Tengen 2020, Figures 8 to 10)."""

import numpy as np

from ....engine.core.arrays import Floats
from ....engine.methods.normality import SMALLEST, envelope, normal_quantiles, sample_of
from ....engine.models.least_squares import ellipse_factor
from ....engine.quantities.ellipses import outlines
from ....engine.quantities.rounding import percent
from ....engine.results.network.records import network_of
from ....engine.studies.study import Result
from ..maps import equal_axes
from ..style import COLOURS, INK, Window, clear, literal, new_figure, set_range, source
from .parts import MM, Plan, Subject

_DOTS = 1500


def covariances_of(result: Result, subject: Subject) -> dict[str, Floats]:
    """The subject's covariance matrix by each method, in m²."""
    rows, network = subject.rows(result), network_of(result)
    return {"classical": network.classical_covariance(rows), "mc": result.analysis.mc.covariance[np.ix_(rows, rows)]}


def share_inside(result: Result, subject: Subject) -> float | None:
    """Of the first trials, those within the Monte Carlo confidence ellipsoid. None if it is flat."""
    rows, mc = subject.rows(result), result.analysis.mc
    covariance = mc.covariance[np.ix_(rows, rows)]
    if not np.isfinite(covariance).all() or np.linalg.matrix_rank(covariance) < len(rows):
        return None
    away = mc.head[rows] - mc.mean[rows, None]
    squares = np.sum(away * np.linalg.solve(covariance, away), axis=0)
    return float(np.mean(squares[np.isfinite(squares)] <= ellipse_factor(result.settings.coverage, len(rows)) ** 2))


class Cloud:
    """Trials in a plane, inside the outline that the confidence ellipsoid casts on it."""

    def __init__(self, plane: str) -> None:
        self.figure = plot = new_figure("Trials")
        self.axes = ["xyz".index(letter) for letter in plane]
        self._dots, self._hold = source("x", "y"), equal_axes(plot, 0.0)
        self._outlines = {name: source("x", "y") for name in ("classical", "mc")}
        self._window = Window()
        plot.scatter(
            "x", "y", source=self._dots, size=2.5, color=COLOURS["mc"], alpha=0.45, line_color=None, name=plane
        )
        for name, drawn in self._outlines.items():
            plot.line("x", "y", source=drawn, color=COLOURS[name], line_width=2, name=f"{name} outline {plane}")
        for axis in plot.axis:
            axis.ticker.desired_num_ticks = 5

    def suits(self, subject: Subject) -> bool:
        return all(axis in subject.outputs for axis in self.axes)

    def draw(self, result: Result, subject: Subject) -> None:
        plan, coverage = Plan(network_of(result).equations.survey.axes), result.settings.coverage
        axes = self.axes if 2 in self.axes else plan.order
        within = [list(subject.outputs).index(axis) for axis in axes]
        rows, mc = np.array(subject.rows(result))[within], result.analysis.mc
        values = np.array([result.analysis.model.outputs[row].value for row in rows])[:, None]
        x, y = (MM * (mc.head[rows, :_DOTS] - values)).astype(np.float32)
        self._dots.data = {"x": x, "y": y}
        reach, factor = 1e-6, ellipse_factor(coverage, len(subject.outputs))
        for name, covariance in covariances_of(result, subject).items():
            centre = mc.mean[rows, None] - values if name == "mc" else 0.0
            shape = MM * (centre + outlines(covariance[np.ix_(within, within)], factor))
            self._outlines[name].data = {"x": shape[0], "y": shape[1]}
            # The same scale in both planes, and for every coverage.
            reach = float(np.fmax(reach, 3.6 * MM * np.sqrt(covariance.diagonal().max())))
        reach = self._window.follow(0.0, reach, subject.name)[1]
        self._hold([-reach, reach], [-reach, reach])
        if 2 not in axes:
            plan.orient(self.figure)
        for drawn, axis in zip(self.figure.axis, axes, strict=True):
            drawn.axis_label = f"Δ{'xyz'[axis]} {plan.label(axis)} [mm]"
        shape_name = "ellipsoid" if len(subject.outputs) == 3 else "ellipse"
        self.figure.title.text = subject.title(f"trials, {percent(coverage)} {shape_name}")


class Quantiles:
    """The ordered trials against a normal distribution like them, with its point-wise 95 % envelope."""

    def __init__(self, name: str) -> None:
        self.figure = plot = new_figure("Q-Q plot", "normal quantile [σ]", "trials − mean [mm]", min_border_left=62)
        self._drawn = source("x", "y", "low", "high", "normal")
        plot.varea("x", "low", "high", source=self._drawn, color=INK, alpha=0.25)
        plot.line("x", "normal", source=self._drawn, color=INK, line_dash="dashed")
        plot.scatter("x", "y", source=self._drawn, size=3, color=COLOURS["mc"], line_color=None, name=name)
        plot.yaxis.ticker.desired_num_ticks = 5
        set_range(plot.x_range, -3.6, 3.6)

    def draw(self, result: Result, output: str) -> None:
        trials = np.sort(sample_of(result.analysis.mc.head[[result.row(output)]])[0])
        if len(trials) < SMALLEST:
            clear(self._drawn)
            return
        trials = MM * (trials - trials.mean())
        sigma, normal = trials.std(ddof=1), normal_quantiles(len(trials))
        low, high = (sigma * bound for bound in envelope(len(trials)))
        columns = {"x": normal, "y": trials, "low": low, "high": high, "normal": sigma * normal}
        self._drawn.data = {name: column.astype(np.float32) for name, column in columns.items()}
        set_range(self.figure.y_range, min(low[0], trials[0]), max(high[-1], trials[-1]), 0.03)
        self.figure.title.text = literal(f"Q-Q plot of {output}, 95 % envelope")
