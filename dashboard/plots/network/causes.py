"""The Ishikawa diagram of a network's influences (Niemeier and Tengen 2020, Figure 4), weighted by their shares."""

from collections import defaultdict

from ....engine.models.network.effects import KINDS
from ....engine.quantities.rounding import significant
from ....engine.results.entries import BudgetLine
from ....engine.results.tables import budget_name
from ....engine.studies.study import Result
from ..style import COLOURS, INK, fill_rows, literal, new_figure, set_range, source

# From the tail to the head, above and below the spine in turn.
BONES = {
    "Total station": ("directions", "angles", "azimuths", "zenith_angles", "distances"),
    "Levelling and GNSS": ("levelling", "baselines", "coordinates"),
    "Pillar and centring": ("pillar", "centring", "target_centre"),
    "Heights": ("instrument_height", "target_height"),
    "Calibration": ("additive_constant", "scale", "index", "collimation"),
    "Atmosphere": ("temperature", "pressure", "humidity", "refraction"),
}
_SLANT, _RIB, _THICKEST = 0.16, 0.78, 16


class Ishikawa:
    """A line is as thick as its share of the first-order variance of one output."""

    def __init__(self) -> None:
        self.figure = plot = new_figure("Influences")
        plot.axis.visible = plot.grid.visible = False
        self._lines = source("x0", "y0", "x1", "y1", "width", "colour", "name", "share")
        self._words = source("x", "y", "text", "align", "baseline", "style", "alpha")
        plot.segment(0.1, 0, 3.2, 0, color=INK, line_width=4)
        plot.scatter(3.2, 0, marker="triangle", angle=-1.5708, size=20, color=INK)
        plot.segment("x0", "y0", "x1", "y1", source=self._lines, color="colour", line_width="width", name="causes")
        styles = {"text_align": "align", "text_baseline": "baseline", "text_font_style": "style", "text_alpha": "alpha"}
        words = plot.text("x", "y", "text", source=self._words, text_color=INK, text_font_size="13px", **styles)
        words.tags = [{"rows": {"span": 54}}]  # see captions.js
        set_range(plot.x_range, -0.02, 3.8)
        set_range(plot.y_range, -1.17, 1.17)

    def draw(self, result: Result, output: str) -> None:
        entry, digits = result.outputs[output], result.settings.digits
        budget = defaultdict(list)
        for line in entry["vpl1"]["budget"]:
            budget[line["name"]].append(line)
        lines: list[tuple[object, ...]] = []
        sigma = significant(1e3 * entry["vpl1"]["sigma"], digits)
        words: list[tuple[object, ...]] = [(3.26, 0, literal(f"{output}\nσ = {sigma} mm"), "left", "middle", "bold", 1)]
        for k, (title, names) in enumerate(BONES.items()):
            foot, side = k // 2 + 1.0, 1 - 2 * (k % 2)
            off = BudgetLine(name="", part="random", sigma=None, share=None)
            ribs = [
                line for name in names for line in budget[name] or ([off | {"name": name}] if name in KINDS else [])
            ]
            for place, line in enumerate(ribs[::side]):
                height = (len(ribs) - place) / (len(ribs) + 1) - 0.05 * side
                x, y, share = foot - _SLANT * height, side * height, line["share"]
                colour = INK if share is None else COLOURS["fuzzy" if line["part"] == "systematic" else "vpl1"]
                lines.append((x - _RIB, y, x, y, _width(share or 0), colour, line["name"], share or 0))
                label = f"{budget_name(line).replace('_', ' ')}: {'off' if share is None else _percent(share)}"
                style = "bold" if (share or 0) >= 0.1 else "normal"
                raised = 0.012 + 0.0025 * _width(share or 0)
                words.append((x - _RIB, y + raised, label, "left", "bottom", style, 0.7 if share is None else 1))
            total = sum(line["share"] or 0 for line in ribs)
            lines.append((foot - _SLANT, side, foot, 0, 1 + _width(total), INK, title, total))
            baseline = "bottom" if side > 0 else "top"
            words.append((foot - _SLANT, 1.03 * side, f"{title}: {_percent(total)}", "center", baseline, "bold", 1))
        fill_rows(self._lines, lines)
        fill_rows(self._words, words)
        self.figure.title.text = literal(
            f"Shares of the first-order variance of {output}: Type A at the tail, then Type B"
        )


def _width(share: float) -> float:
    return 0.7 + _THICKEST * share


def _percent(share: float) -> str:
    return "< 0.1 %" if 1e-12 < share < 0.0005 else f"{100 * share:.1f} %"
