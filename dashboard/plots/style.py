"""How every plot looks. Plots are plain Bokeh, so that a report can draw them without Panel."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from bokeh.models import Axis, BasicTickFormatter, ColumnDataSource, DataRange1d, Label, Legend, Plot, Range1d, Text
from bokeh.plotting import figure

from tribrach.engine.arrays import Floats
from tribrach.engine.rounding import SMALLER, fixed
from tribrach.engine.summary import labelled, places_of

# The palette of Okabe and Ito, which colour-blind viewers can tell apart. A method has one colour everywhere.
COLOURS = {
    "classical": "#8A8A8A",
    "vpl1": "#1682C8",
    "vpl2": "#56C4E9",
    "gum2": "#CC79A7",
    "mc": "#E69F00",
    "shortest": "#B87800",
    "fuzzy": "#009E73",
}
INK = "#808080"  # for marks and words that belong to no method; it reads on white and on black
ALARM = "#D55E00"


def new_figure(title: str, x_label: str = "", y_label: str = "", **options: Any) -> Any:
    """Its ranges do not follow the data, as that costs a second layout in the browser; use `set_range` or a Window."""
    options = {"x_range": Range1d(0, 1), "y_range": Range1d(0, 1), "tools": "", "toolbar_location": None} | options
    plot = figure(title=title, x_axis_label=x_label, y_axis_label=y_label, sizing_mode="stretch_both", **options)
    plot.update(background_fill_alpha=0, border_fill_alpha=0, outline_line_color=None, min_border_right=22)
    plot.grid.grid_line_color, plot.grid.grid_line_alpha = INK, 0.15
    for axis in plot.axis:
        axis.update(axis_label_text_font_style="normal", minor_tick_line_color=None, axis_label_standoff=3)
        if isinstance(axis.formatter, BasicTickFormatter):
            axis.formatter.update(power_limit_low=-5, power_limit_high=8)
    set_type(plot)
    return plot


def equal_axes(plot: Any, padding: float = 0.15) -> Callable[[Any, Any], None]:
    """Gives both axes one scale, as on a map. Call what it returns with the x and y that must be in view."""
    extent = source("x", "y")
    hidden = plot.scatter("x", "y", source=extent, fill_color=None, line_color=None)
    plot.x_range, plot.y_range = (DataRange1d(renderers=[hidden], range_padding=padding) for _ in "xy")
    plot.match_aspect = True

    def hold(x: Any, y: Any) -> None:
        extent.data = {"x": [np.nanmin(x), np.nanmax(x)], "y": [np.nanmin(y), np.nanmax(y)]}

    return hold


def set_type(drawn: Any, *, large: bool = False) -> None:
    """The size of all words in a figure, or in a layout of figures."""
    size, title = ("16px", "18px") if large else ("12px", "13px")
    for model in drawn.references():
        if isinstance(model, Plot) and model.title:
            model.title.text_font_size = title
        elif isinstance(model, Axis):
            model.update(axis_label_text_font_size=size, major_label_text_font_size=size)
        elif isinstance(model, Legend):
            model.label_text_font_size = size
        elif isinstance(model, Label | Text):
            model.text_font_size = size


def style_legend(plot: Any, location: str = "top_left") -> None:
    plot.legend[0].update(
        location=location, background_fill_alpha=0.0, border_line_color=None, label_text_font_size="12px"
    )
    # The page's theme sets a legend's type in the browser, and only a style sheet wins over that.
    plot.legend[0].stylesheets = [
        ".bk-label { font-size: calc(var(--text, 14px) - 2px) !important; line-height: 1.2; }"
    ]
    plot.legend[0].update(padding=2, spacing=0, margin=4, label_height=16, glyph_height=16)


def source(*columns: str) -> ColumnDataSource:
    return ColumnDataSource({column: [] for column in columns})


def literal(words: str) -> str:
    """Bokeh would read $$, \\( and \\[ in a user's name as the start of a formula."""
    return words.replace("$", "$\u200b").replace("\\", "\\\u200b")


def set_range(bounds: Range1d, low: float, high: float, pad: float = 0.0) -> None:
    if np.isfinite([low, high]).all():
        margin = pad * (high - low) if high > low else max(abs(low) * 1e-9, 1e-9)
        bounds.update(start=float(low - margin), end=float(high + margin))


def numbers(values: Any) -> Floats:
    """Numbers from a result's JSON, with NaN for null."""
    return np.array(values, dtype=float)


class Window:
    """The stretch of an axis. It stays put while the data fit it well, so that a slider is seen to move them."""

    def __init__(self) -> None:
        self.low, self.high = 0.0, 0.0
        self._subject: object = None

    def follow(self, low: float, high: float, subject: object = None) -> tuple[float, float]:
        """A new `subject` starts afresh."""
        fits = self.low <= low and high <= self.high and high - low > 0.35 * (self.high - self.low)
        if subject != self._subject or not fits:
            room = (high - low) * (0.03 if subject != self._subject else 0.2) or max(abs(low) * 1e-9, 1e-9)
            self.low, self.high, self._subject = low - room, high + room, subject
        return self.low, self.high


@dataclass(frozen=True)
class Scale:
    """How an output is put on an axis. A large value with a small spread is shown as its deviation."""

    label: str
    unit: str
    offset: float = 0.0
    factor: float = 1.0

    @classmethod
    def of(cls, name: str, entry: Mapping[str, Any], width: float) -> "Scale":
        """`width` is the stretch to be shown, in the output's unit."""
        value, unit, offset = entry["value"] or 0.0, entry["unit"], 0.0
        if abs(value) > 2000 * width:
            shown = fixed(value, places_of(entry))
            offset = float(shown)
            name = f"{name} {'−' if offset > 0 else '+'} {shown.lstrip('-')} {unit}".rstrip()
        smaller, factor = SMALLER.get(unit, (unit, 1.0))
        if width * factor < 500 and abs(value - offset) < 10 * width:
            return cls(literal(labelled(name, smaller)), smaller, offset, factor)
        return cls(literal(labelled(name, unit)), unit, offset)

    def __call__(self, values: Any) -> Any:
        return (numbers(values) - self.offset) * self.factor
