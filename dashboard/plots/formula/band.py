"""An output that is a series, as a band over its epochs (Neumann et al. 2008)."""

from typing import Any

import numpy as np

from ....engine.core.arrays import Floats
from ....engine.quantities.rounding import percent
from ....engine.results.entries import Series
from ....engine.results.tables import METHODS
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
    trim_legend,
)

_MOST_DRAWN = 1000  # points along an edge; more epochs than pixels are drawn as their envelope


def series_outputs(result: Result) -> list[str]:
    return [name for name, extras in result.details.outputs.items() if "series" in extras]


def cut_of(series: Series, alpha: float) -> dict[str, Any] | None:
    """The cut at `alpha`, or the next wider one where a long series has only some."""
    return next((cut for cut in series.get("fuzzy", [])[::-1] if cut["alpha"] <= alpha + 1e-9), None)


def _edges(ends: Floats) -> dict[str, Floats]:
    if len(ends) == 1:
        return {"epoch": np.array([0.5, 1.5]), "low": ends[[0, 0], 0], "high": ends[[0, 0], 1]}
    starts = np.arange(0, len(ends), -(-len(ends) // _MOST_DRAWN))
    epochs = (starts + 1 + np.append(starts[1:], len(ends))) / 2
    return {"epoch": epochs, "low": np.fmin.reduceat(ends[:, 0], starts), "high": np.fmax.reduceat(ends[:, 1], starts)}


class Band:
    def __init__(self) -> None:
        self.figure = plot = new_figure("", "epoch")
        self._window, self._value = Window(), source("epoch", "value")
        self._bands = {key: source("epoch", "low", "high") for key in ("fuzzy", "mc", "vpl1")}
        for key, label, alpha in (("fuzzy", "Fuzzy interval", 0.3), ("mc", METHODS["mc"], 0.6)):
            look = {"color": COLOURS[key], "alpha": alpha, "legend_label": label, "name": f"band {key}"}
            plot.varea("epoch", "low", "high", source=self._bands[key], **look)
        for edge in ("low", "high"):
            look = {"color": COLOURS["vpl1"], "width": 1.2, "line_dash": "dashed", "legend_label": SHORT["vpl1"]}
            plot.line("epoch", edge, source=self._bands["vpl1"], **look)
        plot.line("epoch", "value", source=self._value, color=INK, width=2, legend_label="value", name="band value")
        plot.xaxis.ticker.min_interval = 1
        style_legend(plot)

    def draw(self, result: Result, name: str, alpha: float) -> None:
        entry = result.outputs[name]
        series, values = entry["series"], numbers(entry["series"]["value"])
        ends = {"mc": numbers(series["mc"]["interval"]), "vpl1": numbers(series["vpl1"]["interval"])}
        widest = numbers((cut_of(series, 0.0) or series["mc"])["interval"])
        if cut := cut_of(series, alpha):
            ends["fuzzy"] = numbers(cut["interval"])
        every = np.concatenate([values, widest.ravel(), ends["mc"].ravel()])
        low, high = (np.nanmin(every), np.nanmax(every)) if np.isfinite(every).any() else (0.0, 1.0)
        scale = Scale.of(name, entry, high - low)
        for key, band in self._bands.items():
            if key in ends and np.isfinite(ends[key]).any():
                # An epoch without an interval pinches its band to nothing.
                fill = np.nan if key == "vpl1" else np.nan_to_num(values, nan=low)[:, None]
                band.data = _edges(scale(np.where(np.isnan(ends[key]).any(axis=1, keepdims=True), fill, ends[key])))
            else:
                clear(band)
        epochs = np.arange(1, len(values) + 1) if len(values) > 1 else np.array([0.5, 1.5])
        self._value.data = {"epoch": epochs, "value": np.resize(scale(values), len(epochs))}
        set_range(self.figure.x_range, epochs[0], epochs[-1])
        bottom, top = scale([low, high])
        set_range(self.figure.y_range, *self._window.follow(bottom, top, (name, scale)))
        self.figure.yaxis[0].axis_label = scale.label
        title = f"{result.study.spoken(name)}: the {percent(result.settings.coverage)} interval of each epoch"
        self.figure.title.text = literal(title)
        trim_legend(self.figure)


def band_note(result: Result, name: str, alpha: float) -> str:
    series = result.outputs[name]["series"]
    words = "Each interval holds for its own epoch, not for all at once. "
    words += f"Monte Carlo's are from {series['trials']:,} trials."
    return words + (f" The fuzzy interval is that at α = {cut['alpha']:g}." if (cut := cut_of(series, alpha)) else "")
