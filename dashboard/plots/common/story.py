"""One picture of all three answers: the trials, the first-order curve and the fuzzy interval, over their intervals."""

import math

import numpy as np
from bokeh.models import MultiLine, Quad, Segment, Text

from ....engine.methods.verdict import SIGMA_RULE
from ....engine.quantities.rounding import amount, percent, significant
from ..style import COLOURS, INK, VPL, Window, fill_rows, new_figure, numbers, set_range, source
from .answers import Shown, histogram_of, interval_rows, normal_curve
from .limits import LimitLines

_SHOWN = ("classical", "vpl1", "mc", "calibrated", "fuzzy")
_ROW = 0.42  # the height of one interval with its words, where that of the distribution is 1


def _fair_digits(law: float | None, trials: float | None, unit: str, digits: int) -> int:
    """One more, where rounding would part two σ that agree, such as 2.449 and 2.451, or hide that they differ."""
    if not (law and trials):
        return digits
    alike = amount(law, unit, digits) == amount(trials, unit, digits)
    return digits + (digits < 3 and alike != (abs(law / trials - 1) <= SIGMA_RULE))


class Story:
    """Heights are relative, so that density and membership share the picture. Each bar bears its name."""

    def __init__(self) -> None:
        self.figure = plot = new_figure("", min_border_left=22, frame_align=False)  # the words need the width
        plot.yaxis.visible = plot.grid.visible = False
        self._trials = source("left", "right", "top")
        self._lines = source("xs", "ys", "colour", "width", "dash")
        self._bars = source("y", "left", "right", "colour", "method", "width")
        self._words = source("x", "y", "text")
        self._height, self._limits = Window(), LimitLines(plot)
        bins = Quad(
            top="top", bottom=0, fill_color=COLOURS["mc"], fill_alpha=0.6, line_color=COLOURS["mc"], line_alpha=0.3
        )
        plot.add_glyph(self._trials, bins, name="histogram")
        look = {"line_color": "colour", "line_width": "width"}
        plot.add_glyph(self._lines, MultiLine(line_dash={"field": "dash"}, **look), name="outlines")
        plot.add_glyph(self._bars, Segment(x0="left", y0="y", x1="right", y1="y", **look), name="intervals")
        words = Text(text_align="center", y_offset=-4, text_color=INK, text_font_size="13px")
        plot.add_glyph(self._words, words, level="annotation")  # which the frame does not clip

    def draw(self, shown: Shown) -> None:
        edges, density = histogram_of(shown.entry, shown.scale)
        x, law = normal_curve(shown)
        peak = density.max() or 1.0
        peak = min(max(peak, law.max(initial=0.0)), 2.5 * peak)
        before = histogram_of(shown.pinned, shown.scale) if shown.pinned else None
        top = self._height.follow(0, max(peak, before[1].max() if before else 0.0), shown.scale.label)[1]
        self._trials.data = {"left": edges[:-1], "right": edges[1:], "top": density / top}
        lines: list[tuple[object, ...]] = [(x, np.minimum(law / top, 10), COLOURS["vpl1"], 2.5, "solid")]
        if before:
            lines.append(((before[0][1:] + before[0][:-1]) / 2, before[1] / top, INK, 1.5, "dashed"))
        if cuts := shown.entry.get("fuzzy"):
            alphas, ends = numbers([cut["alpha"] for cut in cuts]), shown.placed([cut["interval"] for cut in cuts])
            outline = np.concatenate([ends[:, 0], ends[::-1, 1]]), np.concatenate([alphas, alphas[::-1]])
            cut = shown.placed(shown.cut(shown.entry)["interval"]), np.full(2, shown.alpha)
            lines += [(*outline, COLOURS["fuzzy"], 2, "solid"), (*cut, COLOURS["fuzzy"], 2, "dotted")]
        fill_rows(self._lines, lines)
        self._draw_intervals(shown)
        shown.frame(self.figure)
        self._limits.draw(shown.limits)

    def _draw_intervals(self, shown: Shown) -> None:
        rows, unit = interval_rows(shown, shown.entry), shown.entry["unit"]
        keys = [key for key in _SHOWN if key in rows]
        heights = -_ROW * (1.5 if shown.pinned else 1) * np.arange(1, len(keys) + 1)
        bars = [(key, y, rows[key][2], COLOURS[key], 7) for key, y in zip(keys, heights, strict=True)]
        if shown.pinned:
            before = interval_rows(shown, shown.pinned)
            bars += [("pinned", y - 0.13, before[key][2], INK, 2) for key, y, *_ in bars if key in before]
        ends = np.array([shown.placed(interval) if interval else [math.nan] * 2 for _, _, interval, *_ in bars])
        thinnest = (shown.high - shown.low) / 400  # so that a very short interval still shows
        ends += np.where(np.diff(ends) < thinnest, [-thinnest / 2, thinnest / 2], 0)
        placed = zip(bars, ends.tolist(), strict=True)
        fill_rows(
            self._bars, ((y, left, right, colour, key, width) for (key, y, _, colour, width), (left, right) in placed)
        )

        law, trials = (rows[key][1] if key in rows else None for key in ("vpl1", "mc"))
        digits = _fair_digits(law, trials, unit, shown.digits)

        def sized(size: float, digits: int) -> str:
            """In the axis's own unit where that is the smaller one, so that 85 mm does not stand beside 0.15 m."""
            if shown.scale.factor == 1:
                return amount(size, unit, digits)
            return f"{significant(size * shown.scale.factor, digits)} {shown.scale.unit}"

        def words(key: str) -> str:
            name, sigma, interval = rows[key]
            figures = [f"σ = {sized(sigma, digits)}"] if sigma is not None else []
            if interval and None not in interval:
                figures.append(f"{sized(interval[1] - interval[0], shown.digits)} wide")
            said = ", ".join(figures) or ("unbounded" if interval else "no result")
            return f"{VPL if key == 'vpl1' else name}: {said}"

        middle = (shown.low + shown.high) / 2
        self._words.data = {"x": [middle] * len(keys), "y": heights, "text": list(map(words, keys))}
        intervals = f"{percent(shown.coverage)} intervals"
        self.figure.title.text = (
            f"Results, and {intervals} (thin: pinned)" if shown.pinned else f"Simulated results, and {intervals}"
        )
        set_range(self.figure.y_range, heights[-1] - (0.22 if shown.pinned else 0.14), 1.04)
