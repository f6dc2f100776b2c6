"""How every plot looks. Plots are plain Bokeh, so that a report can draw them without Panel."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from bokeh import models
from bokeh.models import ColumnDataSource, Range1d
from bokeh.plotting import figure as Figure

from ...engine.core.arrays import Floats
from ...engine.quantities.rounding import SMALLER, fixed
from ...engine.results.entries import OutputEntry
from ...engine.results.tables import METHODS, labelled, places_of

# The palette of Okabe and Ito, which colour-blind viewers can tell apart. A method has one colour everywhere.
COLOURS = {
    "classical": "#8A8A8A",
    "vpl1": "#1682C8",
    "vpl2": "#56C4E9",
    "gum2": "#CC79A7",
    "mc": "#E69F00",
    "shortest": "#B87800",
    "calibrated": "#B87800",
    "fuzzy": "#009E73",
}
SHORT = METHODS | {"vpl1": "First order", "vpl2": "Second order"}  # the methods' names where room is scarce
VPL = "Textbook formula (VPL)"  # the first order's name on the first view
INK = "#808080"  # for marks and words that belong to no method; it reads on white and on black
INK_ON = {"light": "#444444", "dark": "#D2D2D2"}  # what takes its place where the background is known
PAPER_ON = {"light": "#FFFFFF", "dark": "#121212"}
ALARM = "#D55E00"

# Bokeh spaces ticks evenly on a logarithmic axis of under two decades, where they run into each other.
_LOG_TICKS = """
const [low, high] = [cb_data.start, cb_data.end].sort((a, b) => a - b), decades = Math.log10(high / low), ticks = []
if (!(low > 0 && decades > 0 && decades < Infinity)) return ticks
if (decades < 0.6) {
  const power = 10 ** Math.floor(Math.log10((high - low) / 2.5))
  const step = power * [5, 2, 1].find(k => k == 1 || k * power <= (high - low) / 2.5)
  for (let k = 0; k < 8; k++) ticks.push((Math.ceil(low / step) + k) * step)
} else {
  const stride = Math.ceil(decades / 7)
  for (let power = stride * Math.floor(Math.log10(low) / stride); power <= Math.log10(high); power += stride) {
    ticks.push(...(decades < 2.8 ? [1, 2, 5] : [1]).map(k => k * 10 ** power))
  }
}
return ticks.filter(tick => low <= tick && tick <= high)
"""
_PLAIN_NUMBER = """
const [digits, power] = Number(tick.toPrecision(6)).toExponential().split("e")
const raised = [...String(Number(power))].map(sign => "⁰¹²³⁴⁵⁶⁷⁸⁹"[sign] ?? "⁻").join("")
return Math.abs(power) < 5 ? String(Number(tick.toPrecision(6))) : `${digits == 1 ? "" : digits + "·"}10${raised}`
"""
# A legend is HTML, and only a style sheet lets it wrap.
_LEGEND_CSS = """
:host { width: 100%; }
.bk-grid { display: flex !important; flex-wrap: wrap; width: auto !important; gap: 0 12px !important; }
.bk-item { gap: 4px !important; max-width: 100%; }
.bk-item.bk-hidden { display: none; }
.bk-label { font-size: min(var(--text, 14px) - 2px, 16px) !important; line-height: 1.2; }
.bk-label { min-width: 0 !important; overflow: hidden; text-overflow: ellipsis; }
"""


@cache
def script(*names: str) -> str:
    """Scripts of this folder as one, without their comments and indents, as each figure carries its own copy."""
    lines = (line.strip() for name in names for line in (Path(__file__).parent / name).read_text("utf-8").splitlines())
    return "\n".join(line for line in lines if line and not line.startswith("//"))


def new_figure(title: str, x_label: str = "", y_label: str = "", **options: object) -> Figure:
    """Its ranges do not follow the data, as that costs a second layout in the browser; use `set_range` or a Window."""
    options = {"x_range": Range1d(0, 1), "y_range": Range1d(0, 1), "tools": "", "toolbar_location": None} | options
    title = title or " "  # a title that appears later leaves traces of itself above the plot
    plot = Figure(title=title, x_axis_label=x_label, y_axis_label=y_label, sizing_mode="stretch_both", **options)
    dress(plot)
    return plot


def dress(plot: Figure) -> None:
    """The look that all figures share."""
    plot.update(background_fill_alpha=0, border_fill_alpha=0, outline_line_color=None, min_border_right=22)
    if plot.title:
        plot.title.text_color = INK
    plot.grid.grid_line_color, plot.grid.grid_line_alpha = INK, 0.15
    for axis, grid in zip(plot.axis, plot.grid, strict=True):
        axis.update(axis_label_text_font_style="normal", minor_tick_line_color=None, axis_label_standoff=3)
        axis.update(axis_label_text_color=INK, major_label_text_color=INK)
        axis.update(axis_line_color=INK, major_tick_line_color=INK)
        axis.update(major_tick_out=3, minor_tick_out=0, major_label_standoff=3)
        if isinstance(axis, models.LogAxis):
            axis.update(ticker=models.CustomJSTicker(major_code=_LOG_TICKS), formatter=plain_numbers())
            grid.ticker = axis.ticker
        elif isinstance(axis.formatter, models.BasicTickFormatter):
            axis.formatter.update(power_limit_low=-5, power_limit_high=8)
    plot.xaxis.major_label_policy = models.NoOverlap(min_distance=8)
    set_type(plot)
    if "captions" not in plot.tags:
        plot.tags = [*plot.tags, "captions"]
        plot.js_on_change("inner_width", models.CustomJS(code=script("measuring.js", "captions.js")))


def plain_numbers() -> models.CustomJSTickFormatter:
    return models.CustomJSTickFormatter(code=_PLAIN_NUMBER)


def set_type(drawn: Figure, *, large: bool = False) -> None:
    """The size of all words in a figure, or in a layout of figures."""
    size, title = ("16px", "18px") if large else ("12px", "13px")
    for model in drawn.references():
        if isinstance(model, models.Plot) and model.title:
            model.title.text_font_size = title
        elif isinstance(model, models.Axis):
            model.update(axis_label_text_font_size=size, major_label_text_font_size=size)
        elif isinstance(model, models.Legend):
            model.label_text_font_size = size
        elif isinstance(model, models.Label | models.Text):
            model.text_font_size = size


def style_legend(plot: Figure) -> None:
    """Between the title and the frame, where it covers nothing. It wraps if the plot is narrow."""
    legend = plot.legend[0]
    legend.update(location="center", orientation="horizontal", background_fill_alpha=0.0, border_line_color=None)
    legend.update(padding=0, spacing=0, margin=2, label_height=16, glyph_height=16, label_text_font_size="12px")
    legend.label_text_color = INK
    legend.stylesheets = [_LEGEND_CSS]
    for side in (plot.center, plot.below, plot.right):
        if legend in side:
            side.remove(legend)
    plot.add_layout(legend, "above")


def source(*columns: str) -> ColumnDataSource:
    return ColumnDataSource({column: [] for column in columns})


def fill_rows(drawn: ColumnDataSource, rows: Iterable[Sequence[object]]) -> None:
    """Each row has its cells in the order in which `source` named the columns."""
    drawn.data = dict(zip(drawn.data, map(list, zip(*rows, strict=True)), strict=True))


def clear(drawn: ColumnDataSource) -> None:
    """One that is empty already is not sent again."""
    if not is_empty(drawn):
        drawn.data = {column: [] for column in drawn.data}


def is_empty(drawn: ColumnDataSource) -> bool:
    return not len(next(iter(drawn.data.values())))


def trim_legend(plot: Figure) -> None:
    """Take what is not drawn out of it."""
    for item in plot.legend[0].items:
        item.visible = not is_empty(item.renderers[0].data_source)


def literal(words: str) -> str:
    """Bokeh would read $$, \\( and \\[ in a user's name as the start of a formula."""
    return words.replace("$", "$\u200b").replace("\\", "\\\u200b")


def set_range(bounds: Range1d, low: float, high: float, pad: float = 0.0) -> None:
    if np.isfinite([low, high]).all():
        margin = pad * (high - low) if high > low else max(abs(low) * 1e-9, 1e-9)
        bounds.update(start=float(low - margin), end=float(high + margin))


def numbers(values: object) -> Floats:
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
    def of(cls, name: str, entry: OutputEntry, width: float) -> "Scale":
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

    def __call__(self, values: object) -> Any:
        return (numbers(values) - self.offset) * self.factor
