"""Each method's sigma along a sweep, and how far it lies from Monte Carlo's."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from bokeh.models import Label, Range1d
from bokeh.plotting import figure as Figure

from ....engine.core.arrays import Floats
from ....engine.methods.verdict import SIGMA_RULE
from ....engine.results.entries import OutputEntry, figures
from ....engine.results.tables import METHODS, labelled
from ..style import ALARM, COLOURS, INK, SHORT, VPL, literal, new_figure, numbers, set_range, source, style_legend

_LAWS = {"vpl1": "solid", "vpl2": "dashed", "gum2": "dotted"}
_OF_GAP: tuple[Literal["sigma_gap", "sigma_gap_error"], ...] = ("sigma_gap", "sigma_gap_error")


def log_figure(title: str, x_label: str = "", y_label: str = "", *, both: bool = True) -> Figure:
    """A figure with a logarithmic x axis, or with `both`."""
    plot = new_figure(title, x_label, y_label, x_axis_type="log", y_axis_type="log" if both else "linear")
    for bounds in (plot.x_range, plot.y_range) if both else (plot.x_range,):
        bounds.update(start=1, end=10)
    return plot


def set_log_range(bounds: Range1d, values: Floats, pad: float = 1.3, *, backwards: bool = False) -> None:
    if (positive := values[np.isfinite(values) & (values > 0)]).size:
        ends = [float(positive.min() / pad), float(positive.max() * pad)]
        bounds.update(start=ends[backwards], end=ends[not backwards])


def parting(x: Floats, gaps: Floats, noise: Floats) -> float | None:
    """Where the relative gap first passes 1 %, on its way to a gap that noise cannot explain. `x` is logarithmic."""
    size = np.abs(gaps)
    if not (sure := np.flatnonzero(size > SIGMA_RULE + 2 * np.nan_to_num(noise))).size:
        return None
    if not (within := np.flatnonzero(size[: sure[0]] <= SIGMA_RULE)).size:
        return float(x[0])
    k = within[-1]
    return float(x[k] * (x[k + 1] / x[k]) ** np.nan_to_num((SIGMA_RULE - size[k]) / (size[k + 1] - size[k])))


class Curves:
    """Two figures, `sigmas` and `gaps`. A `brief` one shows `gaps` alone, and of the first order alone."""

    def __init__(self, x_label: str, *, brief: bool = False) -> None:
        self._title = "Does the textbook formula hold as the errors grow?" if brief else "σ by each method"
        self._data = source("x", "mc", *_LAWS, *(f"gap {key}" for key in _LAWS))
        self._now, self._parted, self._is_brief = source("x"), source("x"), brief
        self._label = Label(
            x=1, y=3, y_units="screen", text="", text_color=ALARM, text_font_size="12px", name="parting"
        )
        self.gaps = log_figure("How far each law lies from Monte Carlo", x_label, "difference in σ [%]", both=False)
        band = {"color": COLOURS["mc"], "alpha": 0.3, "line_color": COLOURS["mc"], "line_alpha": 1}
        self.gaps.hstrip(-100 * SIGMA_RULE, 100 * SIGMA_RULE, legend_label=f"{METHODS['mc']} ± 1 %", **band)
        self._plots = {"gap {}": self.gaps}
        if not brief:
            self.sigmas = log_figure(self._title, x_label)
            self._plots["{}"] = self.sigmas
        self.first = self.gaps if brief else self.sigmas
        for key in ["vpl1"] if brief else _LAWS:
            style = {"source": self._data, "color": COLOURS[key], "width": 2.5, "line_dash": _LAWS[key]}
            for column, plot in self._plots.items():
                plot.line("x", column.format(key), legend_label=VPL if brief else SHORT[key], name=key, **style)
        dots = {"color": COLOURS["vpl1"], "size": 5} if brief else {"color": COLOURS["mc"], "size": 8}
        legend = VPL if brief else METHODS["mc"]
        self.first.scatter(
            "x", "gap vpl1" if brief else "mc", source=self._data, legend_label=legend, name="curves", **dots
        )
        for plot in self._plots.values():
            plot.vspan("x", source=self._now, line_color=INK, line_width=1.5, legend_label="the slider", name="slider")
            plot.vspan("x", source=self._parted, line_color=ALARM, line_width=2, line_dash="dashed")
            style_legend(plot)
        self.first.add_layout(self._label)

    def mark(self, x: float) -> None:
        if (data := {"x": [x] if x > 0 else []}) != self._now.data:
            self._now.data = data

    def draw(self, name: str, x: Floats, entries: Sequence[OutputEntry], words: str) -> float | None:
        """Returns where first order and Monte Carlo part by 1 %. `words` has a {} for that place."""
        data = {key: numbers([figures(entry, key).get("sigma") for entry in entries]) for key in ("mc", *_LAWS)}
        data = {key: np.where(sigmas > 0, sigmas, np.nan) for key, sigmas in data.items()}
        # The verdict knows Monte Carlo's σ with less noise.
        found = numbers([[e["verdict"][key] if "verdict" in e else None for key in _OF_GAP] for e in entries])
        true = np.where(found[:, 0] > -1, data["vpl1"] / np.maximum(1 + found[:, 0], 1e-300), np.nan)
        true = np.where(np.isfinite(true), true, data["mc"])
        gaps = {key: data[key] / true - 1 for key in _LAWS}
        self._data.data = {"x": x, **data, **{f"gap {key}": (100 * gap).clip(-1e3, 1e3) for key, gap in gaps.items()}}
        parted = parting(x, gaps["vpl1"], np.minimum(found[:, 1], 0.05))
        self._parted.data = {"x": [parted] if parted else []}
        late = parted and abs(np.log(parted / x[0])) > abs(np.log(parted / x[-1]))
        shown = words.format(f"{float(f'{parted:.2g}'):,g}") if parted else ""
        shown = "over 1 % apart from the start" if parted == x[0] else shown
        self._label.update(
            x=parted or x[0], text=shown, text_align="right" if late else "left", x_offset=-6 if late else 6
        )
        for plot in self._plots.values():
            set_log_range(plot.x_range, x, 1.15, backwards=bool(x[0] > x[-1]))
            for item in plot.legend[0].items:
                if (key := item.renderers[0].name) in _LAWS:
                    item.visible = bool(np.isfinite(data[key]).any())
        reach = np.clip(110 * np.nanmax(np.abs([0.0, *gaps["vpl1"]])), 3, 20)
        set_range(self.gaps.y_range, -reach, reach)
        if self._is_brief:  # on the side that the curve leaves free
            top = np.nanmean([0.0, *np.sign(gaps["vpl1"][abs(gaps["vpl1"]) > SIGMA_RULE])]) < 0
            self._label.update(y=0.85 * float(reach) * (1 if top else -1), y_units="data", text_baseline="middle")
        else:
            drawn = np.concatenate([data["mc"], data["vpl1"]])
            set_log_range(self.sigmas.y_range, np.append(drawn, drawn / 1.6), 2)  # with room below for the label
            self.sigmas.yaxis[0].axis_label = literal(labelled(f"σ of {name}", entries[0]["unit"]))
        self.first.title.text = self._title
        return parted
