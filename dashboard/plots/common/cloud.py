"""The trials of two outputs, under their coverage regions."""

import numpy as np

from ....engine.core.arrays import Floats
from ....engine.methods.regions import Regions
from ....engine.quantities.rounding import percent, significant
from ....engine.results.tables import Table, labelled
from ....engine.studies.study import Result
from ..style import COLOURS, INK, Scale, new_figure, set_range, source, style_legend

DOTS = 2500
_NAMES = {"vpl1": "First-order ellipse", "mc": "Monte Carlo ellipse", "shortest": "Smallest region"}


class Cloud:
    def __init__(self) -> None:
        self.figure = plot = new_figure("Coverage regions")
        self._dots = source("x", "y")
        self._lines = {key: source("x", "y") for key in _NAMES}
        plot.scatter("x", "y", source=self._dots, size=2.5, color=INK, alpha=0.35, line_color=None, name="cloud")
        for key, dash, width in (("shortest", "solid", 2), ("mc", "dotted", 3), ("vpl1", "dashed", 2.5)):
            style = {"color": COLOURS[key], "line_dash": dash, "width": width, "legend_label": _NAMES[key]}
            plot.line("x", "y", source=self._lines[key], name=f"region {key}", **style)
        style_legend(plot)

    def draw(self, result: Result, names: tuple[str, str], found: Regions) -> None:
        outputs = [result.analysis.model.outputs[result.row(name)] for name in names]
        gap = np.full((2, 1), np.nan)
        outlines = found.smallest.outlines if found.smallest else []
        lines = {
            "vpl1": found.first_order.outline() if found.first_order else gap,
            "mc": found.ellipse.outline() if found.ellipse else gap,
            "shortest": np.hstack([gap, *(np.hstack([line, gap]) for line in outlines)]),
        }
        dots, drawn = {}, {key: {} for key in lines}  # type: ignore[var-annotated]
        axes = zip("xy", outputs, (self.figure.x_range, self.figure.y_range), self.figure.axis, strict=True)
        for k, (axis, output, bounds, labels) in enumerate(axes):
            low, high = _extent(found.cloud[k, : 4 * DOTS], [line[k] for line in lines.values()])
            label = result.study.spoken(output.name)
            scale = Scale.of(label, result.outputs[output.name], (high - low) / output.unit.factor)
            zero = np.nan_to_num(output.value)
            dots[axis] = scale(output.unit.express(zero + found.cloud[k, :DOTS]))
            for key, line in lines.items():
                drawn[key][axis] = scale(output.unit.express(zero + line[k]))
            low, high = scale(output.unit.express(zero + np.array([low, high])))
            set_range(bounds, low, high, 0.06)
            labels.axis_label = scale.label
        self._dots.data = dots
        for key, outline in self._lines.items():
            outline.data = drawn[key]
        trials = f"{len(dots['x']):,} trials"
        trials = f"{trials}, their errors × {found.widening:.2f} (σ is estimated)" if found.widening > 1.005 else trials
        self.figure.title.text = f"{percent(result.settings.coverage)} coverage regions, and {trials}"


def _extent(trials: Floats, lines: list[Floats]) -> tuple[float, float]:
    """The trials, and the outlines as far as they do not dwarf them."""
    low, high = np.quantile(trials, [0.002, 0.998])
    reach = np.concatenate(lines).clip(low - (high - low), high + (high - low))
    return float(np.nanmin([low, *reach])), float(np.nanmax([high, *reach]))


def regions_table(result: Result, names: tuple[str, str], found: Regions) -> Table:
    a, b = (result.analysis.model.outputs[result.row(name)].unit for name in names)
    unit = f"{a.symbol}²" if a == b and a.symbol.isalpha() else "·".join(filter(None, [a.symbol, b.symbol]))
    regions = {"vpl1": found.first_order, "mc": found.ellipse, "shortest": found.smallest}
    size = a.factor * b.factor
    if unit == "m²" and found.ellipse and found.ellipse.area < 0.01:
        unit, size = "mm²", 1e-6
    rows = []
    for key, region in regions.items():
        share = f"{100 * region.share:.1f} %" if region and region.share >= 0 else "–"
        factor = f"{region.factor:.2f}" if region and hasattr(region, "factor") else ""
        rows.append([_NAMES[key], share, significant(region.area / size if region else None, 3), factor])
    return Table(["region", "trials inside", labelled("area", unit), "factor k"], rows, list(regions))
