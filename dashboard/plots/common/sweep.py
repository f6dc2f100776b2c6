"""A sweep's curves and heat maps, in HoloViews."""

from typing import Any, NamedTuple

import holoviews as hv
import holoviews.plotting.bokeh  # registers the backend
import numpy as np
from bokeh.models import ColorBar, HoverTool, Quad
from bokeh.palettes import Purples256, YlGnBu9, interp_palette
from bokeh.plotting import figure as Figure
from contourpy import contour_generator

from ....engine.core.arrays import Floats, Ints
from ....engine.core.mistakes import StudyError, choice
from ....engine.methods.verdict import SIGMA_RULE
from ....engine.quantities.rounding import percent
from ....engine.results.tables import labelled
from ....engine.studies.sweeps.axes import ALPHA, Axis
from ....engine.studies.sweeps.table import Sweep
from ....engine.studies.sweeps.variables import setting_in_words
from ..style import ALARM, COLOURS, INK, SHORT, dress, literal, plain_numbers, style_legend

_DASHES = ("solid", "dashed", "dotted", "dashdot")


class _Ruler(NamedTuple):
    """Where an axis' values are drawn: numbers in ascending order, and words at 0, 1, 2 and so on."""

    axis: Axis
    order: Ints
    places: Floats
    words: str

    @classmethod
    def of(cls, sweep: Sweep, axis: Axis) -> "_Ruler":
        places = np.array(axis.values, float) if axis.is_numeric else np.arange(len(axis.values), dtype=float)
        return cls(axis, places.argsort(), np.sort(places), setting_in_words(sweep.study, axis.name))

    def at(self, positions: Floats) -> Floats:
        """The places of fractional positions in `order`, which may lie half a step beyond its ends."""
        even = np.log(self.places) if self.axis.log else self.places
        first, last = np.diff(even)[[0, -1]] if len(even) > 1 else (abs(even[0]) or 1.0,) * 2
        found = np.interp(positions, np.arange(-1, len(even) + 1), [even[0] - first, *even, even[-1] + last])
        return np.exp(found) if self.axis.log else found

    def options(self, side: str) -> dict[str, object]:
        options: dict[str, object] = {
            f"{side}label": literal(labelled(self.words, self.axis.unit)),
            f"log{side}": self.axis.log,
        }
        if not self.axis.is_numeric:
            options[f"{side}ticks"] = [(k, literal(self.axis.written(k))) for k in range(len(self.places))]
        return options


def _dress(plot: Any, _: object) -> None:
    """The look of every other plot."""
    figure = plot.state
    figure.update(toolbar_location=None, min_border_left=60)
    figure.toolbar.update(active_drag=None, active_scroll=None)
    for bar in figure.select(ColorBar):
        bar.update(background_fill_alpha=0, bar_line_color=None, width=12, title=None, formatter=plain_numbers())
        bar.update(major_label_text_color=INK, major_tick_line_color=None)
    for cells in figure.select(Quad):
        cells.line_color = cells.fill_color  # else a dark page shows through the seams
    if figure.legend:
        style_legend(figure)
    dress(figure)


def _finished(layers: list[hv.Element], title: str, **options: object) -> hv.Overlay:
    def hook(plot: Any, element: object) -> None:
        plot.state.title.text = literal(title)  # HoloViews would fill in any braces of a user's name
        _dress(plot, element)

    usual = {"responsive": True, "min_height": 280, "show_grid": True, "shared_axes": False}
    return hv.Overlay(layers).opts(backend="bokeh", title=" ", hooks=[hook], default_tools=[], **(usual | options))


def _is_wide(values: Floats) -> bool:
    known = values[np.isfinite(values)]
    return bool(known.size and known.min() > 0 and known.max() > 30 * known.min())


def _slices(sweep: Sweep) -> list[tuple[Any, str, str]]:
    """The index, the dashes and the name of each curve: one for each of up to four values of the second axis."""
    if len(sweep.axes) == 1:
        return [(slice(None), "solid", "")]
    axis = sweep.axes[1]
    chosen = np.linspace(0, len(axis.values) - 1, len(axis.values) if len(axis.values) <= 4 else 3).round().astype(int)
    return [((slice(None), k), dash, axis.written(k)) for k, dash in zip(chosen.tolist(), _DASHES, strict=False)]


def _curves(sweep: Sweep, output: str, lines: list[tuple[str, str, Floats]], title: str, label: str) -> hv.Overlay:
    """`lines` holds a method, its name and its values on the grid."""
    ruler, layers = _Ruler.of(sweep, sweep.axes[0]), []
    dots = not ruler.axis.is_numeric or len(ruler.places) < 3
    slices = _slices(sweep)
    for method, name, values in lines:
        for k, (index, dash, _) in enumerate(slices):
            data, look = (ruler.places, values[index][ruler.order]), {"backend": "bokeh", "color": COLOURS[method]}
            width = (5 if method == "mc" else 2) / (1.5 if len(slices) > 1 else 1)
            curve = hv.Curve(data, "x", "y", label=name if k == 0 else "")
            layers.append(curve.opts(line_width=width / (2 if dots else 1), line_dash=dash, **look))
            layers += [hv.Scatter(data, "x", "y").opts(size=3 + 2 * width, **look)] if dots else []
    varied = sweep.axes[-1].name
    if len(varied) > 28:
        varied = f"{varied[:14]}…{varied[-13:]}"
    for _, dash, name in slices if len(slices) > 1 or slices[0][2] else ():
        key = hv.Curve(([np.nan], [np.nan]), "x", "y", label=literal(f"{varied} = {name}"))
        layers.append(key.opts(backend="bokeh", color=INK, line_width=2, line_dash=dash))
    if "verdict" in sweep.columns and (on := [values for method, _, values in lines if method == "mc"]):
        fails, places = sweep.grid(output, "verdict") == "fails", ruler.places[ruler.order.argsort()]
        marks: list[tuple[float, float]] = []
        for index, _, _ in slices:
            marks += zip(places[fails[index]], on[0][index][fails[index]], strict=True)
        if marks:
            crosses = hv.Scatter(marks, "x", "y", label="first order fails")
            layers.append(crosses.opts(backend="bokeh", marker="x", size=8, line_width=1.5, color=ALARM))
    every = np.array([values[index] for _, _, values in lines for index, _, _ in slices])
    options = ruler.options("x") | {"ylabel": literal(label), "logy": _is_wide(every), "padding": (0.05, 0.08)}
    return _finished(layers, title, **options)


def _sigmas(sweep: Sweep, output: str) -> hv.Overlay:
    methods = [key for key in ("mc", "classical", "gum2", "vpl2", "vpl1") if f"{key}_sigma" in sweep.columns]
    if len(sweep.axes) == 2:
        methods = [key for key in methods if key in ("mc", "vpl1")]
    lines = [(key, SHORT[key], sweep.grid(output, f"{key}_sigma")) for key in methods]
    return _curves(sweep, output, lines, f"σ of {output}", labelled("σ", sweep.units[output]))


def _intervals(sweep: Sweep, output: str) -> hv.Overlay:
    """Both ends, or the width where it grows so much that only a logarithmic axis can show it."""
    value, unit, ends, widths = sweep.grid(output, "value"), sweep.units[output], [], []
    for key in (key for key in ("mc", "vpl1", "fuzzy") if f"{key}_low" in sweep.columns):
        low, high = (sweep.grid(output, f"{key}_{end}") for end in ("low", "high"))
        low, high = (np.where(np.isfinite(end), end, np.nan) for end in (low, high))
        name = SHORT[key] + (", α = 0" if key == "fuzzy" and not _has_alpha(sweep) else "")
        ends += [(key, name, high - value), (key, "", low - value)]
        widths.append((key, name, high - low))
    varies = any(("run", "coverage") in axis.keys for axis in sweep.axes)
    interval = f"{'' if varies else percent(sweep.settings.coverage)} interval of {output}".lstrip()
    if _is_wide(np.array([width for _, _, width in widths])):
        return _curves(sweep, output, widths, f"Width of the {interval}", labelled("width", unit))
    return _curves(sweep, output, ends, f"Ends of the {interval}", labelled(f"{output} − its value", unit))


def _has_alpha(sweep: Sweep) -> bool:
    return any(axis.keys == (ALPHA,) for axis in sweep.axes)


def contours(sweep: Sweep, field: Floats, level: float) -> list[Floats]:
    """The lines on which `field` equals `level`, as points × 2 in the axes' units. They run to the map's edge."""
    x, y = (_Ruler.of(sweep, axis) for axis in sweep.axes)
    padded = np.pad(field[np.ix_(x.order, y.order)], 1, "edge")
    across, up = (np.array([-0.5, *range(size), size - 0.5]) for size in field.shape)
    lines: Any = contour_generator(across, up, np.ma.masked_invalid(padded.T), line_type="Separate").lines(level)
    return [np.column_stack([x.at(line[:, 0]), y.at(line[:, 1])]) for line in lines]


def _validity_layers(sweep: Sweep, output: str) -> list[hv.Element]:
    verdict, layers = sweep.grid(output, "verdict"), []
    fails = np.where(verdict.astype(bool), verdict == "fails", np.nan)
    gap = np.log(np.maximum(abs(sweep.grid(output, "sigma_gap")), 1e-6))
    off = contours(sweep, gap, np.log(SIGMA_RULE))
    for lines, name, look in (
        (off, "σ off by 1 %", {"color": "white", "line_width": 4}),  # a casing, for dark cells and a dark page
        (off, "σ off by 1 %", {"color": "#222222", "line_width": 2, "line_dash": "dashed"}),
        (contours(sweep, fails, 0.5), "limit of the first-order law", {"color": ALARM, "line_width": 3}),
    ):
        if lines:
            joined = np.vstack([np.vstack([line, [np.nan, np.nan]]) for line in lines])
            layers.append(hv.Curve(joined, "x", "y", label=name).opts(backend="bokeh", **look))
    if (fails == 1).any():
        x, y = (ruler.places[ruler.order.argsort()] for ruler in (_Ruler.of(sweep, axis) for axis in sweep.axes))
        i, j = np.nonzero(fails == 1)
        marks = hv.Scatter((x[i], y[j]), "x", "y", label="first order fails")
        layers.append(marks.opts(backend="bokeh", marker="x", size=min(8, 130 / max(sweep.shape)), color=ALARM))
    return layers


def _map(sweep: Sweep, output: str, values: Floats, title: str, unit: str, **look: Any) -> hv.Overlay:
    x, y = (_Ruler.of(sweep, axis) for axis in sweep.axes)
    i, j = (index.ravel() for index in np.indices(sweep.shape))
    shown = np.where(np.isfinite(values), values, np.nan)[x.order[i], y.order[j]]
    cells = {"x": x.at(i - 0.5), "y": y.at(j - 0.5), "x1": x.at(i + 0.5), "y1": y.at(j + 0.5), "z": shown}
    for name, ruler, index in (("across", x, i), ("up", y, j)):
        cells[name] = np.array([ruler.axis.written(k) for k in ruler.order])[index]
    tips = HoverTool(tooltips=[(x.axis.name, "@across"), (y.axis.name, "@up"), (labelled(title, unit), "@z{%.4g}")])
    tips.formatters = {"@z": "printf"}
    colours = interp_palette(YlGnBu9[:1:-1], 256)
    look = {"cmap": colours, "logz": _is_wide(shown), "clipping_colors": {"NaN": "#80808030"}} | look
    heat = hv.Rectangles(cells, ["x", "y", "x1", "y1"], ["z", "across", "up"])
    look["cmap"] = list(look["cmap"])  # without its darkest part, on which no contour would show
    heat.opts(backend="bokeh", fill_color="z", colorbar=True, tools=[tips], **look)
    layers = [heat, *(_validity_layers(sweep, output) if "verdict" in sweep.columns else [])]
    return _finished(layers, labelled(title, unit), **x.options("x"), **y.options("y"), padding=0, show_grid=False)


def names(sweep: Sweep) -> list[str]:
    """The plots that suit a sweep, the most telling first."""
    curves = ["intervals", "sigma"] if sweep.axes[0].keys == (ALPHA,) else ["sigma", "intervals"]
    if "detectable" in sweep.columns:
        curves.insert(0 if sweep.axes[0].keys == (("significance",),) else 2, "detectable")
    return curves if len(sweep.axes) == 1 else ["map", *(["validity"] if "verdict" in sweep.columns else []), *curves]


def view(sweep: Sweep, output: str, name: str) -> hv.Overlay:
    """One of `names`, or any column of numbers in the sweep's table."""
    unit = sweep.units[choice(output, sweep.units, "output")]
    if name in ("map", "validity") and len(sweep.axes) == 1:
        raise StudyError("a map needs a sweep over two settings.")
    choice(name, [*names(sweep), *(column for column, cells in sweep.columns.items() if cells.dtype != object)], "plot")
    if name in ("sigma", "intervals"):
        return (_sigmas if name == "sigma" else _intervals)(sweep, output)
    if name == "validity":
        gap = np.maximum(100 * abs(sweep.grid(output, "sigma_gap")), 1e-3)
        title = f"Error of the first-order σ of {output}"
        return _map(sweep, output, gap, title, "%", logz=True, clim=(0.1, 300), cmap=Purples256[:70:-1])
    if name == "map" and _has_alpha(sweep) and "fuzzy_low" in sweep.columns:
        width = sweep.grid(output, "fuzzy_high") - sweep.grid(output, "fuzzy_low")
        return _map(sweep, output, width, f"Width of the fuzzy interval of {output}", unit)
    if name == "map":
        return _map(sweep, output, sweep.grid(output, "mc_sigma"), f"Monte Carlo σ of {output}", unit)
    method = "mc" if name == "detectable" else name.partition("_")[0]
    unit, values = unit if method in COLOURS or name == "value" else "", sweep.grid(output, name)
    if len(sweep.axes) == 2:
        return _map(sweep, output, values, f"{name} of {output}", unit)
    colour = method if method in COLOURS else "classical"
    return _curves(sweep, output, [(colour, "", values)], output, labelled(name, unit))


def figure(sweep: Sweep, output: str, name: str) -> Figure:
    """The same as a Bokeh figure."""
    drawn = hv.render(view(sweep, output, name), backend="bokeh")
    drawn.renderers[0].name = f"sweep {name}"
    return drawn
