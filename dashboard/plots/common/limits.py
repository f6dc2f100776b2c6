"""An output's limits in its plots: a line at each, and a tint on what lies beyond."""

from collections.abc import Sequence
from typing import NamedTuple

from bokeh.models import Text, VStrip
from bokeh.plotting import figure as Figure

from ..style import ALARM, clear, fill_rows, literal, source

_WORDS = 0.3  # the share of the axis that a limit's words may take


class Line(NamedTuple):
    side: str  # "lower" or "upper"
    place: float  # as drawn
    stated: str


class LimitLines:
    """A limit far from the trials stays off the axis, and its words point to it."""

    def __init__(self, plot: Figure, *, named: bool = True) -> None:
        self._plot, self._lines = plot, source("x0", "x1", "x", "y", "text", "align", "x_offset", "y_offset")
        beyond = VStrip(x0="x0", x1="x1", fill_color=ALARM, fill_alpha=0.08, line_color=ALARM, line_width=2)
        plot.add_glyph(self._lines, beyond, name="limits")
        if named:
            words = Text(x_offset="x_offset", y_offset="y_offset", text_align={"field": "align"}, text_baseline="top")
            words.update(text_color=ALARM, text_font_size="12px", name="limit words")
            plot.add_glyph(self._lines, words, level="annotation")

    def draw(self, lines: Sequence[Line]) -> None:
        """After the plot's ranges have been set."""
        low, high, top = self._plot.x_range.start, self._plot.x_range.end, self._plot.y_range.end
        width, rows, taken = high - low, [], -1.0
        for side, place, stated in lines:
            share, words = (place - low) / width, literal(f"{side} limit {stated}")
            words = f"← {words}" if share < 0 else f"{words} →" if share > 1 else words
            share = min(max(share, 0.0), 1.0)
            leftwards = share >= _WORDS if side == "lower" else share > 1 - _WORDS
            start = share - _WORDS if leftwards else share
            second_row, taken = start < taken, start + _WORDS
            edge = min(max(place, low - width), high + width)
            far = low - 2 * width if side == "lower" else high + 2 * width
            look = ("right", -5) if leftwards else ("left", 5)
            rows.append((edge, far, low + share * width, top, words, *look, 18 if second_row else 2))
        if rows:
            fill_rows(self._lines, rows)
        else:
            clear(self._lines)
