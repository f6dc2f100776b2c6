"""The plots of one output: its histogram, its intervals, its membership function and its budget."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from bokeh.models import CustomJS, FixedTicker
from bokeh.plotting import figure as Figure
from numpy.typing import ArrayLike

from ....engine.core.arrays import Floats
from ....engine.quantities.distributions import coverage_factor
from ....engine.quantities.rounding import amount, likelihood, percent, span
from ....engine.readers.limits import SIDES
from ....engine.results.entries import Cut, Ends, Number, OutputEntry, figures
from ....engine.results.tables import budget_lines, budget_name, places_of
from ....engine.studies.study import Result
from ..style import (
    COLOURS,
    INK,
    SHORT,
    Scale,
    Window,
    clear,
    literal,
    new_figure,
    numbers,
    set_range,
    source,
    style_legend,
)
from .limits import LimitLines, Line

IN_A_ROW = {"text_baseline": "middle", "text_font_size": "12px", "text_color": INK}  # words beside or on a bar
_NEAR = 0.6  # the axis grows by at most this share on a side to hold a limit
_LEFT = 62  # pixels before the frame, so that plots above each other share their axis

# On a phone the figures would run into the names. The table has them too. A letter takes some 5.4 pixels.
_FIT = """
const rows = figures.data_source, names = rows.get_array("name")
const letters = rows.get_array("figures").map((figures, k) => figures.length + names[k].length)
figures.visible = plot.properties.inner_width.is_unset || 5.4 * Math.max(...letters) < plot.inner_width
"""


@dataclass(frozen=True)
class Shown:
    """One output of a result, on the axis that all its plots share."""

    entry: OutputEntry
    pinned: OutputEntry | None
    coverage: float
    digits: int
    alpha: float
    scale: Scale
    low: float  # the axis' ends, as drawn
    high: float
    label: Callable[[str], str]  # of an input or an output
    limits: Sequence[Line] = ()

    @classmethod
    def of(
        cls, result: Result, name: str, alpha: float = 0.0, pinned: Result | None = None, window: Window | None = None
    ) -> "Shown":
        entry, settings = result.outputs[name], result.settings
        before = pinned.outputs.get(name) if pinned else None
        before = before if before and before["unit"] == entry["unit"] else None
        label = result.study.spoken
        ends = np.concatenate([_stretch(one) for one in (entry, before) if one])
        limits = numbers(entry["conformance"]["limits"] if "conformance" in entry else [])
        ends = np.append(ends, limits[abs(limits - limits.clip(ends.min(), ends.max())) <= _NEAR * np.ptp(ends)])
        low, high = (window or Window()).follow(ends.min(), ends.max(), (name, entry["unit"]))
        scale = Scale.of(label(name), entry, high - low)
        low, high = scale([low, high]).tolist()
        stated = result.conformance[name].limit.stated if limits.size else ()
        lines = [Line(*line) for line in zip(SIDES, scale(limits).tolist(), stated, strict=False) if line[2]]
        return cls(entry, before, settings.coverage, settings.digits, alpha, scale, low, high, label, lines)

    def cut(self, entry: OutputEntry) -> Cut:
        return entry["fuzzy"][round(10 * self.alpha)]

    def placed(self, values: ArrayLike) -> Floats:
        """Pairs of lower and upper ends on the axis. An unbounded one, or one far away, lies just beyond it."""
        width = self.high - self.low
        ends = self.scale(values)
        return np.where(np.isnan(ends), [-np.inf, np.inf], ends).clip(self.low - width, self.high + width)

    def frame(self, plot: Figure) -> None:
        set_range(plot.x_range, self.low, self.high)
        plot.xaxis[0].axis_label = self.scale.label


def _stretch(entry: OutputEntry) -> Floats:
    """What the axis must hold. An interval far wider than the trials runs off it, rather than squeezing them."""
    low, high = entry["mc"]["histogram"]["range"]
    low, high = (low, high) if low is not None and high is not None else (-1.0, 1.0)
    law = numbers(entry.get("vpl1", {}).get("interval", [])).clip(low - (high - low), high + (high - low))
    fuzzy = numbers(entry["fuzzy"][0]["interval"] if "fuzzy" in entry else [])
    ends = np.concatenate([[low, high], law, fuzzy.clip(low - 20 * (high - low), high + 20 * (high - low))])
    return ends[np.isfinite(ends)]


def histogram_of(entry: OutputEntry, scale: Scale) -> tuple[Floats, Floats]:
    """The bins' edges and their probability densities."""
    counts = numbers(entry["mc"]["histogram"]["counts"])
    valid = max(entry["mc"]["valid"], 1)
    merged = 1 if valid > 20_000 else 2 if valid > 2_000 else 4  # few trials need wider bins
    counts = counts.reshape(-1, merged).sum(axis=1)
    first, last = scale(entry["mc"]["histogram"]["range"])
    edges = np.linspace(first, last, len(counts) + 1)
    return edges, counts / (valid * max(edges[1] - edges[0], 1e-300))


def normal_curve(shown: Shown) -> tuple[Floats, Floats]:
    """The first-order law's density along the axis; empty if it has no sigma."""
    if not (law := shown.entry.get("vpl1", {})).get("sigma"):
        return np.empty(0), np.empty(0)
    centre, sigma = float(shown.scale(law["mean"])), law["sigma"] * shown.scale.factor
    x = np.linspace(max(shown.low, centre - 5 * sigma), min(shown.high, centre + 5 * sigma), 151)
    return x, np.exp(-0.5 * ((x - centre) / sigma) ** 2) / (sigma * math.sqrt(math.tau))


class Histogram:
    """The trials under the first-order normal curve."""

    def __init__(self, title: str = "Distribution") -> None:
        self.figure = plot = new_figure(title, min_border_left=_LEFT)
        self._bars = source("left", "right", "top")
        self._curve, self._before = source("x", "y"), source("x", "y")
        self._height = Window()
        plot.quad("left", "right", "top", 0, source=self._bars, color=COLOURS["mc"], line_width=0.5,
                  fill_alpha=0.6, line_alpha=0.3, legend_label="Monte Carlo", name="histogram")  # fmt: skip
        plot.line(
            "x", "y", source=self._curve, color=COLOURS["vpl1"], width=2.5, legend_label="First order", name="curve"
        )
        plot.line("x", "y", source=self._before, color=INK, width=1.5, line_dash="dashed", legend_label="Pinned")
        self._limits = LimitLines(plot)
        plot.yaxis.ticker.desired_num_ticks = 4
        style_legend(plot)

    def draw(self, shown: Shown) -> None:
        edges, density = histogram_of(shown.entry, shown.scale)
        self._bars.data = {"left": edges[:-1], "right": edges[1:], "top": density}
        top = density.max() or 1.0
        x, y = normal_curve(shown)
        top = min(max(top, y.max(initial=0.0)), 2.5 * top)
        self._curve.data = {"x": x, "y": np.minimum(y, 10 * top)}
        if shown.pinned:
            edges, density = histogram_of(shown.pinned, shown.scale)
            self._before.data = {"x": (edges[1:] + edges[:-1]) / 2, "y": density}
            top = max(top, density.max())
        else:
            clear(self._before)
        for item, drawn in zip(self.figure.legend[0].items[1:], (len(x), shown.pinned), strict=True):
            item.visible = bool(drawn)
        shown.frame(self.figure)
        set_range(self.figure.y_range, 0, self._height.follow(0, 1.05 * top, shown.scale.label)[1])
        self.figure.yaxis[0].axis_label = f"density [1/{shown.scale.unit}]" if shown.scale.unit else "density"
        self._limits.draw(shown.limits)


def interval_rows(shown: Shown, entry: OutputEntry) -> dict[str, tuple[str, Number, Ends | None]]:
    """For each method: its name, its sigma and its interval."""
    rows = {}
    for key in ("classical", "vpl1", "vpl2", "gum2", "mc"):
        if part := figures(entry, key):
            ends = part.get("interval")
            if key in ("vpl2", "gum2") and part["sigma"] is not None and (mean := entry["vpl2"]["mean"]) is not None:
                half = coverage_factor(shown.coverage, entry["vpl1"]["dof"] or math.inf) * part["sigma"]
                ends = [mean - half, mean + half]
            holds = f", holds {likelihood(part['probability'])}" if part.get("probability") else ""
            rows[key] = SHORT[key] + holds, part["sigma"], None if ends is None or None in ends else ends
    rows["shortest"] = SHORT["shortest"], None, None if None in entry["mc"]["shortest"] else entry["mc"]["shortest"]
    if calibrated := entry.get("calibrated"):
        rows["calibrated"] = "Calibrated", calibrated["sigma"], calibrated["interval"]
    if "fuzzy" in entry:
        rows["fuzzy"] = f"Fuzzy, α = {shown.alpha:g}", None, shown.cut(entry)["interval"]
    return rows


class Intervals:
    """All methods' intervals on one axis."""

    HEIGHT = 290  # pixels, with which each row has room for its words above its bar

    def __init__(self) -> None:
        self.brief = False  # only the leading methods, which leaves room for large type
        self.figure = plot = new_figure("Intervals", min_border_left=_LEFT)
        plot.yaxis.visible = plot.grid.visible = False
        self._bars = source("y", "left", "right", "colour", "method", "x", "name", "end", "figures")
        self._before, self._value = source("y", "left", "right"), source("x")
        self._limits = LimitLines(plot, named=False)  # the rows' own words leave no room
        plot.vspan("x", source=self._value, line_color=INK, line_dash="dotted", line_alpha=0.4)
        plot.segment("left", "y", "right", "y", source=self._bars, color="colour", line_width=7, name="intervals")
        for end in ("left", "right"):  # an interval thinner than a pixel still shows
            plot.scatter(
                end, "y", source=self._bars, marker="dash", angle=math.pi / 2, size=9, color="colour", line_width=2
            )
        plot.segment("left", "y", "right", "y", source=self._before, color=INK, line_width=2)
        words = {"y": "y", "y_offset": -5, "text_font_size": "12px", "text_color": INK, "source": self._bars}
        plot.text("x", text="name", **words)
        figures = plot.text("end", text="figures", text_align="right", x_offset=-4, **words)
        fit = CustomJS(args={"plot": plot, "figures": figures}, code=_FIT)
        plot.js_on_change("inner_width", fit)
        self._bars.js_on_change("data", fit)

    def draw(self, shown: Shown) -> None:
        rows, places = interval_rows(shown, shown.entry), places_of(shown.entry, shown.digits)
        unit = shown.entry["unit"]
        if self.brief:
            rows = {key: row for key, row in rows.items() if key not in ("vpl2", "gum2", "shortest")}

        def bars(ends: list[Ends | None], lowered: float) -> dict[str, object]:
            placed = np.array([shown.placed(one) if one else [np.nan, np.nan] for one in ends])
            return {"y": -np.arange(len(ends)) - lowered, "left": placed[:, 0], "right": placed[:, 1]}

        self._bars.data = bars([ends for _, _, ends in rows.values()], 0.0) | {
            "method": list(rows),
            "colour": [COLOURS[key] for key in rows],
            "x": [shown.low] * len(rows),
            "end": [shown.high] * len(rows),
            "name": [name + (f", σ = {amount(s, unit, shown.digits)}" if s else "") for name, s, _ in rows.values()],
            "figures": [f"{span(ends, places)} {unit}" if ends else "no result" for _, _, ends in rows.values()],
        }
        if shown.pinned:
            before = interval_rows(shown, shown.pinned)
            self._before.data = bars([before[key][2] if key in before else None for key in rows], 0.22)
        else:
            clear(self._before)
        self._value.data = {"x": shown.scale([shown.entry["value"]])}
        is_limited = any(shown.low <= line.place <= shown.high for line in shown.limits)
        title = f"{percent(shown.coverage)} intervals" + (", and the limits" if is_limited else "")
        self.figure.title.text = title + (" (thin: pinned)" if shown.pinned else "")
        shown.frame(self.figure)
        set_range(self.figure.y_range, 0.6 - len(rows), 0.85)
        self._limits.draw(shown.limits)


class Membership:
    """The fuzzy range and the fuzzy interval for every α, and the chosen cut against Monte Carlo's interval."""

    def __init__(self) -> None:
        self.figure = plot = new_figure("Systematic errors as a fuzzy interval", y_label="membership α")
        self._shapes, self._cut = source("alpha", "range", "interval"), source("x", "y")
        self._band = source("left", "right")
        green = COLOURS["fuzzy"]
        plot.quad("left", "right", 1, 0, source=self._band, color=COLOURS["mc"], fill_alpha=0.3, line_color=None,
                  legend_label="Monte Carlo")  # fmt: skip
        plot.patch("range", "alpha", source=self._shapes, color=green, fill_alpha=0.45, legend_label="systematic alone")
        plot.line("interval", "alpha", source=self._shapes, color=green, width=2, legend_label="plus random")
        plot.line("x", "y", source=self._cut, color=green, width=6, name="cut")
        plot.scatter("x", "y", source=self._cut, color=green, size=11)
        self._limits = LimitLines(plot)
        set_range(plot.y_range, -0.07, 1.07)
        plot.yaxis.ticker = plot.ygrid.ticker = FixedTicker(ticks=[0, 0.5, 1])
        style_legend(plot)

    def draw(self, shown: Shown) -> None:
        entry = shown.entry
        left, right = shown.scale(entry["mc"]["interval"])
        self._band.data = {"left": [left], "right": [right]}
        cuts = entry.get("fuzzy", [])
        alphas = numbers([cut["alpha"] for cut in cuts])
        shapes = {"alpha": np.concatenate([alphas, alphas[::-1]])}
        for key in ("range", "interval"):
            ends = shown.placed(numbers([cut[key] for cut in cuts]).reshape(-1, 2))
            shapes[key] = np.concatenate([ends[:, 0], ends[::-1, 1]])
        self._shapes.data = shapes
        chosen = shown.placed(shown.cut(entry)["interval"]) if cuts else np.empty(0)
        self._cut.data = {"x": chosen, "y": np.full(len(chosen), shown.alpha)}
        for item in self.figure.legend[0].items[1:]:
            item.visible = bool(cuts)
        shown.frame(self.figure)
        self._limits.draw(shown.limits)


class Budget:
    """Each source's share of the first-order variance."""

    MOST = 7

    def __init__(self) -> None:
        self.figure = plot = new_figure(
            "Budget: each source's σ and share", "share of the first-order variance [%]", min_border_left=16
        )
        plot.yaxis.visible = plot.ygrid.visible = False
        self._bars = source("y", "share", "colour", "name", "figures", "end")
        plot.hbar(
            "y", 0.84, "share", source=self._bars, fill_color="colour", fill_alpha=0.55, line_color=None, name="budget"
        )
        words = {"y": "y", "source": self._bars, **IN_A_ROW}
        plot.text(0, text="name", x_offset=5, **words).tags = [{"rows": {"span": 1}}]  # see captions.js
        plot.text("end", text="figures", text_align="right", x_offset=-4, **words)

    def draw(self, shown: Shown) -> None:
        lines, unit = budget_lines(shown.entry), shown.entry["unit"]
        rest = lines[self.MOST - 1 :] if len(lines) > self.MOST else []
        rows = [
            (literal(budget_name(line, shown.label)), 100 * line["share"],
             "fuzzy" if line["part"] == "systematic" else "vpl1",
             f"{amount(line['sigma'], unit, shown.digits)} ")
            for line in lines[: len(lines) - len(rest)]
        ]  # fmt: skip
        if rest:
            rows.append((f"{len(rest)} others", 100 * sum(line["share"] for line in rest), "classical", ""))
        shares = [share for _, share, _, _ in rows]
        low, high = min([0.0, *shares]), max([100.0, *shares])
        end = high + 0.5 * (high - low)  # the figures stand beyond the longest bar
        self._bars.data = {
            "y": -np.arange(len(rows) or 1),
            "share": shares or [0],
            "colour": [COLOURS[key] for _, _, key, _ in rows] or [INK],
            "name": [name for name, *_ in rows] or ["The first-order law gives no variance to share out."],
            "figures": [f"{sigma}({share:.1f} %)" for _, share, _, sigma in rows] or [""],
            "end": [end] * (len(rows) or 1),
        }
        set_range(self.figure.x_range, low, end)
        self.figure.xaxis[0].bounds = low, high
        set_range(self.figure.y_range, 0.5 - max(len(rows), 5), 0.5)
