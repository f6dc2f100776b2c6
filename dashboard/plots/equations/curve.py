"""A fitted equation: its curve with the bands, or its residuals where it has too many variables for a curve."""

import numpy as np
from bokeh.core.properties import value

from ....engine.core.arrays import Floats
from ....engine.models.equations.model import EquationFit
from ....engine.models.stages.chain import first_of
from ....engine.quantities.ellipses import enlargement
from ....engine.quantities.rounding import percent
from ....engine.results.equations.curves import AHEAD, Curve
from ....engine.results.equations.details import model_of
from ....engine.results.fit.records import details_of
from ....engine.results.tables import labelled
from ....engine.studies.study import Result, Study
from ..fit.parts import ESTIMATORS, WithPoints
from ..style import (
    ALARM,
    COLOURS,
    INK,
    Window,
    clear,
    literal,
    new_figure,
    numbers,
    set_range,
    source,
    style_legend,
    trim_legend,
)
from .parts import Marks, all_rows

_GAP = np.full((2, 1), np.nan)


class CurvePlot(WithPoints):
    ahead = AHEAD  # how far the curve goes on beyond the points, as a share of their range

    def __init__(self) -> None:
        self.figure = plot = new_figure("")
        self._band, self._window, self._factor = source("x", "low", "high"), Window(), 0.0
        self._lines = {key: source("x", "y") for key in ("curve", "start", "mc", "vpl1", "limit")}
        plot.varea(
            "x", "low", "high", source=self._band, color=COLOURS["mc"], alpha=0.3, legend_label="band", name="band"
        )
        for key, label, colour, dash, width in (
            ("mc", "edges", COLOURS["mc"], "solid", 2),
            ("vpl1", "first order", COLOURS["vpl1"], "dashed", 1.5),
            ("curve", "fit", ESTIMATORS["wtls"][0], "solid", 2.5),
            ("start", "start values", INK, "dashdot", 2),
            ("limit", "limit of the test", ALARM, "dashed", 1.5),
        ):
            plot.line(
                "x",
                "y",
                source=self._lines[key],
                color=colour,
                line_dash=dash,
                width=width,
                legend_label=label,
                name=key,
            )
        self._marks = Marks(plot)
        style_legend(plot)

    def draw(self, result: Result) -> None:
        fit = model_of(result)
        if not Curve.suits(fit):
            self.draw_residuals(result)
            return
        curve = Curve(fit, every := all_rows(fit, result.study.spec), self.ahead)
        # A good survey's residuals and band would vanish under the line.
        factor = self._factor = enlargement(curve.scatter, 0.05, self._factor) if 0 < curve.scatter < 0.008 else 1.0
        bands, line = curve.bands(result.analysis, factor), curve.of(fit.adjustment.unknowns)
        if curve.is_explicit:  # a point that is not in use has no residual, but its height above the curve
            x, y = every[:, curve.axes].T
            away = (factor - 1) * np.nan_to_num(y - np.interp(x, line[0], line[1]))
            every[:, curve.axes[1]] += away.clip(*0.1 * (curve.high[1] - curve.low[1]) * np.array([-1, 1]))
        every[fit.rows] = fit.adjustment.adjusted + factor * fit.adjustment.residuals
        lines = {"curve": line, "vpl1": _joined(bands.first_order)}
        lines |= {} if curve.is_explicit else {"mc": _joined(bands.mc)}
        self._show(fit, result, curve, every, lines, bands.mc if curve.is_explicit else [])
        for item in self.figure.legend[0].items[:2]:
            item.label = value(f"{percent(result.settings.coverage)} band by Monte Carlo")
        enlarged = f"The fitted curve, with band and residuals × {factor:,.10g}"
        self.figure.title.text = enlarged if factor > 1 else "The points, and the fitted curve"

    def draw_start(self, study: Study) -> bool:
        """For a fit that has no solution. Returns whether its equation has a curve."""
        if not (isinstance(fit := first_of(study.model), EquationFit) and Curve.suits(fit)):
            return False
        curve = Curve(fit, every := all_rows(fit, study.spec))
        self._show(fit, None, curve, every, {"start": curve.of(fit.first_values)}, [])
        self.figure.title.text = "No solution: the points, and the curve of the start values"
        return True

    def _show(
        self,
        fit: EquationFit,
        result: Result | None,
        curve: Curve,
        every: Floats,
        lines: dict[str, Floats],
        band: list[Floats],
    ) -> None:
        """All in SI units."""
        across, up = (fit.variables[j] for j in curve.axes)
        (left, low), (right, high) = curve.low, curve.high

        def shown(line: Floats) -> Floats:
            heights = line[1].clip(low - 50 * (high - low), high + 50 * (high - low))  # or the browser may not draw it
            return np.array([across.unit.express(line[0]), up.unit.express(heights)])

        self.places = shown(every[:, curve.axes].T).T
        feet = fit.adjustment.adjusted if result else fit.observed
        self._marks.draw(fit, result, self.places, shown(feet[:, curve.axes].T).T)
        band = [edge[:, np.isfinite(band).all(axis=(0, 1))] for edge in band]
        self._fill({key: shown(line) for key, line in lines.items()}, list(map(shown, band)))
        # What the curve does beyond the points is shown as far as it does not dwarf them.
        heights = np.concatenate([[low, high], *(line[1] for line in (*lines.values(), *band))])
        room = (0.4 + self.ahead) * (high - low)
        heights = heights[np.isfinite(heights)].clip(low - room, high + room)
        corners = np.array([[left, right], [heights.min(), heights.max()]])
        self._frame(shown(corners), [labelled(one.name, one.unit.symbol) for one in (across, up)])

    def _fill(self, lines: dict[str, Floats], band: list[Floats]) -> None:
        for key, drawn in self._lines.items():
            if key in lines and lines[key].size:
                drawn.data = {"x": lines[key][0], "y": lines[key][1]}
            else:
                clear(drawn)
        if band:
            self._band.data = {"x": band[0][0], "low": band[0][1], "high": band[1][1]}
        else:
            clear(self._band)
        trim_legend(self.figure)

    def _frame(self, corners: Floats, labels: list[str]) -> None:
        low, high = self._window.follow(corners[1, 0], corners[1, 1], (*labels, *corners[0]))
        set_range(self.figure.x_range, *corners[0])
        set_range(self.figure.y_range, low, high)
        self.reach = np.array([0.025 * np.ptp(corners[0]), 0.04 * (high - low)])
        for axis, label in zip(self.figure.axis, labels, strict=True):
            axis.axis_label = literal(label)

    def draw_residuals(self, result: Result) -> None:
        """Each row's largest normalised residual, along the curve if there is one."""
        fit, entry = model_of(result), details_of(result).adjustment
        every = all_rows(fit, result.study.spec)
        along, label = np.arange(1.0, len(every) + 1), "row of the table"
        if Curve.suits(fit) and fit.system.targets:
            one = fit.variables[j := 1 - fit.system.targets[0]]
            along, label = one.unit.express(every[:, j]), labelled(one.name, one.unit.symbol)
        normalised = np.nan_to_num(numbers([row["normalised"] for row in entry["residuals"]]))
        self.places = np.column_stack([along, np.zeros(len(every))])
        self.places[fit.rows, 1] = np.take_along_axis(normalised, abs(normalised).argmax(axis=1)[:, None], 1)[:, 0]
        self._marks.draw(fit, result, self.places, self.places[fit.rows] * [1, 0])
        ends = np.array([np.nanmin(along), np.nanmax(along)]) + (np.nanmax(along) - np.nanmin(along) or 1.0) * np.array(
            [-0.05, 0.05]
        )
        limit = entry["threshold"] or 0.0
        limits = _joined([np.array([ends, [side * limit] * 2]) for side in (-1, 1)] if limit else [])
        self._fill({"curve": np.array([ends, [0, 0]]), "limit": limits}, [])
        height = 1.1 * max(limit, abs(normalised).max(), 1.0)
        self._frame(np.array([ends, [-height, height]]), [label, "normalised residual [σ]"])
        self.figure.title.text = "Residuals, observed − adjusted"


def _joined(lines: list[Floats]) -> Floats:
    return np.hstack([np.zeros((2, 0)), *(np.hstack([line, _GAP]) for line in lines)])
