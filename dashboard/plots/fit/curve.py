"""A fitted curve by every estimator, and the cloud of its parameters."""

from typing import NamedTuple

import numpy as np
from bokeh.core.properties import value

from ....engine.core.arrays import Floats
from ....engine.methods.regions import first_order_ellipse
from ....engine.models.fit.adjustment import Adjustment
from ....engine.models.fit.points import diagonal_blocks
from ....engine.quantities.distributions import coverage_factor
from ....engine.quantities.rounding import percent
from ....engine.results.fit.records import details_of, fit_of
from ....engine.results.tables import labelled
from ....engine.studies import paper_experiments
from ....engine.studies.study import Result
from ..lettering import Labels
from ..style import ALARM, COLOURS, INK, Scale, Window, literal, new_figure, numbers, set_range, source, style_legend
from .parts import ESTIMATORS, WithPoints, all_rows, ellipses_at

NAMES = paper_experiments.ESTIMATORS | {"l1": "L1"}
_DOTS = 2500


class Curves(NamedTuple):
    """What takes long to find. With several predictors, x is the fitted y and the only curve is the diagonal."""

    fits: dict[str, Adjustment]
    x: Floats
    lines: dict[str, Floats]
    band: Floats  # the lower and upper end at each x; NaN if there is none

    @classmethod
    def of(cls, result: Result) -> "Curves":
        fit, settings = fit_of(result), result.settings
        fits = paper_experiments.estimators(fit) | {fit.method: fit.adjustment}
        sources = all_rows(result)[1][:, :-1], fit.further.coordinates
        known = np.concatenate([_abscissae(result, points) for points in sources])
        low, high = np.nanmin(known), np.nanmax(known)
        x = np.linspace(low - 0.15 * (high - low), high + 0.15 * (high - low), 121)
        band = np.full((2, len(x)), np.nan)
        if fit.equation.sources > 1:
            return cls(fits, x, {fit.method: x}, band)
        basis, count = fit.problem.basis, int(np.clip(1e8 / fit.cost, 256, 4096))
        if (trials := fit.matrix_trials(settings.seed, count)[0]).shape[1] > 1:
            curves = np.sort(np.einsum("xf,ft->xt", basis.features(basis.working(x[:, None]))[0], trials), axis=1)
            tail = round((1 - settings.coverage) / 2 * (curves.shape[1] - 1))
            band = curves[:, [tail, -1 - tail]].T + basis.centre[1]
            if fit.sigma_dof < fit.distribution.shape.dof:  # the trials take an estimated sigma as exact
                widening = coverage_factor(settings.coverage, fit.sigma_dof) / coverage_factor(settings.coverage)
                band = band.mean(axis=0) + widening * (band - band.mean(axis=0))
        return cls(fits, x, {name: found.transform(x[:, None])[0][:, 0] for name, found in fits.items()}, band)


def _abscissae(result: Result, sources: Floats) -> Floats:
    return sources[:, 0] if sources.shape[1] == 1 else fit_of(result).adjustment.transform(sources)[0][:, 0]


class Lines(WithPoints):
    def __init__(self) -> None:
        self.figure = plot = new_figure("")
        self._band, self._ellipses = source("x", "low", "high"), source("x", "y")
        self._points, self._feet = source("x", "y", "marker", "colour"), source("x0", "y0", "x1", "y1")
        self._lines = {name: source("x", "y") for name in NAMES}
        self._window = Window()
        plot.varea(
            "x", "low", "high", source=self._band, color=COLOURS["mc"], alpha=0.28, legend_label="band", name="band"
        )
        for name, line in self._lines.items():
            colour, dash = ESTIMATORS[name]
            plot.line(
                "x", "y", source=line, color=colour, line_dash=dash, width=2.5, legend_label=NAMES[name], name=name
            )
        plot.line("x", "y", source=self._ellipses, color=INK, width=1, alpha=0.8)
        plot.segment("x0", "y0", "x1", "y1", source=self._feet, color=INK, line_width=1.5)
        plot.scatter(
            "x", "y", source=self._points, marker="marker", color="colour", size=7, line_width=1.5, name="points"
        )
        style_legend(plot)

    def draw(self, result: Result, curves: Curves | None = None) -> None:
        fit, details, curves = fit_of(result), details_of(result), curves or Curves.of(result)
        _, coordinates, switches = all_rows(result)
        single = fit.equation.sources == 1
        self.places = np.column_stack([_abscissae(result, coordinates[:, :-1]), coordinates[:, -1]])
        used, rows = self.places[switches], details.transformed or []
        further = np.column_stack(
            [_abscissae(result, fit.further.coordinates), numbers([r["target"][0] for r in rows])]
        )
        blocks = diagonal_blocks(fit.noisy.covariance, fit.equation.width)[:, -2:, -2:] * (
            1 if single else [[0, 0], [0, 1]]
        )
        adjusted = fit.points.coordinates - fit.adjustment.residuals
        self._ellipses.data = ellipses_at(used, blocks, 1.0)
        feet = _abscissae(result, adjusted[:, :-1])
        self._feet.data = {"x0": used[:, 0], "y0": used[:, 1], "x1": feet, "y1": adjusted[:, -1]}
        everything = np.vstack([self.places, further])
        colours = np.full(len(everything), INK, object)
        suspects = [row["suspect"] for row in details.adjustment["residuals"]]
        colours[np.flatnonzero(switches)[suspects]], colours[len(switches) :] = ALARM, COLOURS["vpl1"]
        markers = ["circle" if on else "x" for on in switches] + ["diamond"] * len(rows)
        self._points.data = {"x": everything[:, 0], "y": everything[:, 1], "marker": markers, "colour": list(colours)}
        self._band.data = {"x": curves.x, "low": curves.band[0], "high": curves.band[1]}
        legend = self.figure.legend[0]
        for item, (name, line) in zip(legend.items[1:], self._lines.items(), strict=True):
            line.data = {"x": curves.x, "y": curves.lines[name]} if name in curves.lines else {"x": [], "y": []}
            item.visible = name in curves.lines
        coverage = percent(result.settings.coverage)
        band = f"{coverage} band of {NAMES[fit.method]}"
        if result.details.biased:
            band = f"{coverage} of the trials of {NAMES[fit.method]} (biased)"
        legend.items[0].update(label=value(band), visible=single)

        low, high = np.nanmin(everything[:, 1]), np.nanmax(everything[:, 1])
        spread = np.sqrt(blocks[:, 1, 1]).clip(0, high - low)
        low, high = min(low, (used[:, 1] - spread).min()), max(high, (used[:, 1] + spread).max())
        margin = 0.08 * (high - low)
        low, high = self._window.follow(low - margin, high + margin, (curves.x[0], curves.x[-1]))
        set_range(self.figure.x_range, curves.x[0], curves.x[-1])
        set_range(self.figure.y_range, low, high)
        self.reach = np.array([0.025 * np.ptp(curves.x), 0.04 * (high - low)])
        units = [frame.unit for frame in fit.frames]
        headings = {role: name for role in "xy" if not (name := fit.taken.get(role, "0")).isdigit()}
        x_label = labelled(headings.get("x", "x"), units[0]) if single else labelled("fitted y", units[1])
        self.figure.xaxis[0].axis_label = literal(x_label)
        self.figure.yaxis[0].axis_label = literal(labelled(headings.get("y", "y"), units[1]))
        self.figure.title.text = "Points, standard ellipses and residuals"


class ParameterCloud:
    """The first two parameters in each trial, and each estimator's."""

    def __init__(self) -> None:
        self.figure = plot = new_figure("")
        self._dots, self._ellipse = source("x", "y"), source("x", "y")
        self._marks = source("x", "y", "colour")
        self._windows = Window(), Window()
        plot.scatter(
            "x", "y", source=self._dots, size=2.5, color=COLOURS["mc"], alpha=0.5, line_color=None, name="cloud"
        )
        plot.line("x", "y", source=self._ellipse, color=COLOURS["vpl1"], width=2, legend_label="first order")
        plot.scatter("x", "y", source=self._marks, color="colour", size=10, line_color="white")
        self._labels = Labels(plot)
        plot.xaxis.ticker.desired_num_ticks = 4
        style_legend(plot)

    def draw(self, result: Result, curves: Curves) -> None:
        fit, analysis = fit_of(result), result.analysis
        rows = [0, min(1, len(fit.equation.outputs) - 1)]
        trials = analysis.mc.head[rows, :_DOTS]
        marks = np.array([found.values[rows] for found in curves.fits.values()]).T
        first_order = first_order_ellipse(analysis.model, analysis.law, rows, analysis.settings.coverage)
        outline = first_order.outline() if first_order else np.zeros((2, 0))
        dots, ellipse, placed = {}, {}, {}
        ranges = self.figure.x_range, self.figure.y_range
        for k, (axis, bounds, labels, window) in enumerate(
            zip("xy", ranges, self.figure.axis, self._windows, strict=True)
        ):
            name, ends = fit.outputs[rows[k]].name, np.append(marks[k], np.nanquantile(trials[k], [0.003, 0.997]))
            if fit.sigma_dof < np.inf:  # the ellipse then reaches beyond the trials
                ends = np.append(ends, outline[k])
            low, high = window.follow(np.nanmin(ends), np.nanmax(ends), name)
            scale = Scale.of(name, result.outputs[name], high - low)
            dots[axis], ellipse[axis], placed[axis] = scale(trials[k]), scale(outline[k]), scale(marks[k])
            set_range(bounds, scale(low), scale(high), 0.08)
            labels.axis_label = scale.label
        self._dots.data, self._ellipse.data = dots, ellipse
        colours = [ESTIMATORS[name][0] for name in curves.fits]
        self._marks.data = placed | {"colour": colours}
        names = ["approx." if name == "approx" else NAMES[name] for name in curves.fits]
        self._labels.show(placed["x"], placed["y"], names, colours=colours, radius=7)
        estimated = f" (F for an estimated σ, ν = {fit.sigma_dof:g})" if fit.sigma_dof < np.inf else ""
        self.figure.legend[0].items[0].update(
            label=value(f"first order, {percent(analysis.settings.coverage)}{estimated}"), visible=bool(analysis.law)
        )
        self.figure.title.text = f"The parameters in {trials.shape[1]:,} trials of {NAMES[fit.method]}"
