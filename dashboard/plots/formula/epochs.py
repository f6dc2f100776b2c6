"""What repeating a measurement does to the intervals of its mean, and the bias that it leaves."""

from typing import Any

import numpy as np

from ....engine.core.arrays import Floats
from ....engine.core.work import Work
from ....engine.quantities.numbers import number
from ....engine.results.entries import Cut
from ....engine.results.tables import METHODS, labelled
from ....engine.studies.study import Result
from ..common.curves import log_figure, set_log_range
from ..common.series import require, swept
from ..style import COLOURS, INK, literal, numbers, set_range, source, style_legend

KEY = "inputs.*.epochs"
_MEAN = "h_mean"
_COUNTS = (1, 2, 5, 10, 20, 50, 100, 200, 500, 1000)


def epochs_steps(result: Result) -> Work[list[Result]]:
    require(result, (), [_MEAN])
    return (yield from swept(result, [{KEY: count} for count in _COUNTS], 10_000))


def bias_steps(result: Result) -> Work[list[Result]]:
    require(result, (), [_MEAN])
    doublings = range(result.study.view.doublings + 1)
    return (yield from swept(result, [{"sigma_scale": 2.0**k} for k in doublings], 10_000))


def _half(intervals: list[Any]) -> Floats:
    return np.diff(numbers(intervals))[:, 0] / 2


class Epochs:
    def __init__(self) -> None:
        self.figure = plot = log_figure("More epochs do not shrink a systematic error", "epochs", both=False)
        self._data, self._now = source("epochs", "mc", "fuzzy", "range"), source("x")
        for key, colour, label in (("fuzzy", "fuzzy", "Fuzzy interval"), ("mc", "mc", METHODS["mc"])):
            style = {"source": self._data, "color": COLOURS[colour], "legend_label": label}
            plot.line("epochs", key, width=2.5, name=f"epochs {key}", **style)
            plot.scatter("epochs", key, size=6, **style)
        plot.line("epochs", "range", source=self._data, color=COLOURS["fuzzy"], width=1.5, line_dash="dashed",
                  legend_label="systematic alone")  # fmt: skip
        plot.vspan("x", source=self._now, line_color=INK, line_width=1.5, legend_label="the slider")
        style_legend(plot)

    def mark(self, epochs: float) -> None:
        self._now.data = {"x": [epochs] if epochs else []}

    def draw(self, results: list[Result], alpha: float) -> None:
        epochs, entries = _COUNTS, [one.outputs[_MEAN] for one in results]
        plain = [Cut(alpha=alpha, interval=entry["mc"]["interval"], range=[0, 0]) for entry in entries]
        cuts = [entry["fuzzy"][round(10 * alpha)] for entry in entries] if "fuzzy" in entries[0] else plain
        data = {"fuzzy": _half([cut["interval"] for cut in cuts]), "range": _half([cut["range"] for cut in cuts])}
        data["mc"] = _half([entry["mc"]["interval"] for entry in entries])
        self._data.data = {"epochs": list(epochs), **data}
        set_log_range(self.figure.x_range, numbers(epochs), 1.15)
        set_range(self.figure.y_range, 0, 1.1 * np.nanmax([1e-12, *data["fuzzy"], *data["mc"]]))
        label = labelled("half-width of the mean's interval", entries[0]["unit"])
        self.figure.yaxis[0].axis_label = literal(f"{label}, α = {alpha:g}")


class Bias:
    def __init__(self) -> None:
        self.figure = plot = log_figure("The bias of a non-linear model", "factor on all σ")
        self._data = source("factor", "vpl2", "mc", "sigma")
        plot.line(
            "factor", "sigma", source=self._data, color=INK, width=1.5, line_dash="dotted", legend_label="σ, for scale"
        )
        plot.line("factor", "vpl2", source=self._data, color=COLOURS["vpl2"], width=2.5, name="bias",
                  legend_label="bias to second order, ½ tr(HΣ)")  # fmt: skip
        plot.scatter("factor", "mc", source=self._data, color=COLOURS["mc"], size=7,
                     legend_label="Monte Carlo, where above its noise")  # fmt: skip
        style_legend(plot)

    def draw(self, results: list[Result]) -> None:
        entries = [one.outputs[_MEAN] for one in results]
        factors = numbers([number(one.study.spec.get("sigma_scale", 1)) for one in results])
        value = numbers([entry["value"] for entry in entries])
        second, simulated = (numbers([entry[key]["mean"] for entry in entries]) - value for key in ("vpl2", "mc"))
        clear = np.abs(simulated) > 3 * numbers([entry["mc"]["errors"]["mean"] for entry in entries])
        sigma = numbers([entry["mc"]["sigma"] for entry in entries])
        biases = {
            "vpl2": np.where(second != 0, np.abs(second), np.nan),
            "mc": np.where(clear, np.abs(simulated), np.nan),
        }
        self._data.data = {"factor": factors, **biases, "sigma": sigma}
        set_log_range(self.figure.x_range, factors, 1.15)
        set_log_range(self.figure.y_range, np.concatenate([np.abs(second), sigma]), 2)
        words = "value less mean" if second[-1] < 0 else "mean less value"
        self.figure.yaxis[0].axis_label = literal(labelled(words, entries[0]["unit"]))
