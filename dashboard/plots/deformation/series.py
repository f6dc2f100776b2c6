"""One point's displacement against the date, with its trend's bands and the limit."""

import numpy as np
from bokeh.models import DatetimeTickFormatter

from ....engine.core.dates import SECONDS, YEAR
from ....engine.models.deformation.point_tests import PointTest
from ....engine.models.deformation.trends import wave
from ....engine.quantities.distributions import coverage_factor
from ....engine.quantities.rounding import percent
from ....engine.results.deformation.records import model_of
from ....engine.results.deformation.trends.entries import velocities_at
from ....engine.results.deformation.trends.sentences import fastest
from ....engine.results.deformation.wording import heading
from ....engine.studies.study import Result
from ..style import (
    ALARM,
    COLOURS,
    INK,
    Window,
    clear,
    literal,
    new_figure,
    set_range,
    source,
    style_legend,
    trim_legend,
)
from .parts import NAMES

_MS = 1000 * SECONDS  # of Bokeh's dates, in a day
_MOST_BARS = 60
_MOST_AHEAD = 2.0  # spans of the epochs, to show where the limit is reached


class Series:
    """It counts from the start of the trend, as the forecast does, and goes along the point's velocity."""

    def __init__(self, result: Result) -> None:
        self.figure = plot = new_figure("", "date", x_axis_type="datetime")
        plot.xaxis.formatter = DatetimeTickFormatter(days="%d %b %Y", months="%b %Y", years="%Y")
        self._window, self._bands = Window(), {method: source("x", "low", "high") for method in ("fuzzy", "mc")}
        for (method, drawn), alpha in zip(self._bands.items(), (0.3, 0.6), strict=True):
            look = {"color": COLOURS[method], "alpha": alpha, "name": f"{method} band"}
            plot.varea("x", "low", "high", source=drawn, legend_label=NAMES[method], **look)
        self._trend, self._limit, self._until = (source("x", "y") for _ in range(3))
        self._epochs, self._bars = source("x", "y", "size"), source("x", "low", "high")
        plot.segment("x", "low", "x", "high", source=self._bars, color=INK)
        plot.scatter("x", "y", size="size", source=self._epochs, color=INK, legend_label="epochs", name="epochs")
        plot.line("x", "y", source=self._trend, color=COLOURS["vpl1"], width=2, legend_label="trend", name="trend")
        plot.line("x", "y", source=self._limit, color=ALARM, width=2, legend_label="limit", name="limit")
        plot.line("x", "y", source=self._until, color=INK, line_dash="dashed", legend_label="forecast", name="until")
        style_legend(plot)

    def on_click(self, _: object) -> None:
        """It shows one point, so there is none to choose."""

    def draw(self, result: Result, alpha: float = 0.0, chosen: str = "") -> None:
        model, unit, coverage = model_of(result), result.details.written.small(), result.settings.coverage
        assert model.days is not None
        name = chosen or fastest(result)
        point, question = model.names.index(name), model.question
        rows, way = model.displacement.of(point), PointTest(model, point, model.velocity).heading
        speed, sign = velocities_at(result, alpha)[name]["speed"], 1.0
        widest = velocities_at(result)[name]["speed"].get("fuzzy", speed["interval"])
        if len(rows) == 1:  # a height is drawn the right way up
            way, sign = abs(way), float(way[0])
        start, slope, *waves = unit.factor * way @ model.trend.coefficients[rows]

        present = model.present[rows].all(axis=0)
        days, shifts = model.days[point, present], unit.factor * way @ model.shifts[rows][:, present] - start
        halves = coverage_factor(coverage) * unit.factor * model.sigmas_along(point, way)[present]
        self._epochs.data = {
            "x": _MS * days,
            "y": shifts,
            "size": np.full(len(days), 7 if len(days) <= _MOST_BARS else 3),
        }
        bars = slice(None if len(days) <= _MOST_BARS else 0)
        self._bars.data = {"x": _MS * days[bars], "low": (shifts - halves)[bars], "high": (shifts + halves)[bars]}

        first, last = float(model.starts[point]), float(model.days[point, -1])
        span, limit = last - first, (question.limit or 0.0) * unit.factor * sign
        reached = [
            first + YEAR * (question.limit or 0.0) / one for one in (widest[0], abs(slope) / unit.factor) if one > 0
        ]
        end = max([last + 0.2 * span, question.until or last, *(d for d in reached if d < last + _MOST_AHEAD * span)])
        end += 0.04 * (end - first)
        years = np.linspace(0, (end - first) / YEAR, 600 if waves else 2)
        self._trend.data = {
            "x": _MS * (first + YEAR * years),
            "y": slope * years + (wave(years) @ waves if waves else 0),
        }
        ends, at_end = _MS * np.array([first, end]), sign * unit.factor * years[-1]
        for drawn, speeds in zip(self._bands.values(), (speed.get("fuzzy"), speed["interval"]), strict=True):
            if speeds and np.isfinite(speeds).all():
                drawn.data = {"x": ends, "low": [0.0, at_end * speeds[0]], "high": [0.0, at_end * speeds[1]]}
            else:
                clear(drawn)

        seen = np.concatenate([shifts - halves, shifts + halves, at_end * np.nan_to_num(widest), [0.0, limit]])
        low, high = self._window.follow(float(seen.min()), float(seen.max()), name)
        set_range(self.figure.y_range, low, high)
        set_range(self.figure.x_range, ends[0] - 0.02 * np.ptp(ends), ends[1])
        self._limit.data = {"x": ends, "y": [limit] * 2} if limit else {"x": [], "y": []}
        until = question.until
        self._until.data = {"x": [], "y": []} if until is None else {"x": [_MS * until] * 2, "y": [low, high]}
        words = "change of height" if len(rows) == 1 else f"displacement {heading(model, point, way)}"
        self.figure.yaxis[0].axis_label = literal(f"{words} [{unit.symbol}]")
        self.figure.title.text = literal(f"{name}: the trend and its {percent(coverage)} bands")
        trim_legend(self.figure)
