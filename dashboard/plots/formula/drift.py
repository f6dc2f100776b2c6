"""Fig. 6 of Wyszkowska (2017): an azimuth drifts to the uniform distribution as its target grows uncertain."""

from collections.abc import Mapping

from ....engine.core.work import Work
from ....engine.quantities.rounding import significant
from ....engine.readers.study_tables import Key
from ....engine.studies.study import Result
from ..common.answers import histogram_of
from ..common.series import require, swept
from ..style import COLOURS, INK, Scale, new_figure, set_range, source

KEYS = ("sigma_scale", "inputs.xB.sigma", "inputs.yB.sigma")  # what the figure sets itself
_SIGMAS = (200, 500, 2000)  # of B, in m
_READINGS = {"A": "Centred", "A_printed": "As printed"}


def drift_steps(result: Result) -> Work[list[Result]]:
    require(result, ("xB", "yB"), list(_READINGS))
    points: list[Mapping[Key, object]] = [dict(zip(KEYS, (1, f"{s} m", f"{s} m"), strict=True)) for s in _SIGMAS]
    return (yield from swept(result, points))


class Drift:
    def __init__(self) -> None:
        self._plots = {}
        for name in _READINGS:
            for sigma in _SIGMAS:
                figure, bars = new_figure("", "azimuth [gon]", "density [1/gon]"), source("left", "right", "top")
                figure.quad("left", "right", "top", 0, source=bars, color=COLOURS["mc"], alpha=0.65, line_color=None,
                            name=f"drift {name} {sigma}")  # fmt: skip
                figure.hspan([1 / 400], color=INK, line_dash="dashed", line_width=1.5)
                set_range(figure.y_range, 0, 0.006)
                figure.xaxis.ticker.desired_num_ticks = 4
                figure.yaxis.ticker.desired_num_ticks = 3
                self._plots[name, sigma] = figure, bars
        self.figures = [figure for figure, _ in self._plots.values()]

    def draw(self, results: list[Result]) -> None:
        for name, reading in _READINGS.items():
            for sigma, result in zip(_SIGMAS, results, strict=True):
                (figure, bars), entry = self._plots[name, sigma], result.outputs[name]
                edges, density = histogram_of(entry, Scale("", ""))
                bars.data = {"left": edges[:-1], "right": edges[1:], "top": density}
                set_range(figure.x_range, edges[0], edges[-1])
                figure.xaxis[0].axis_label = f"azimuth [{entry['unit']}]"
                spread = f"{significant(entry['mc']['sigma'], 4)} {entry['unit']}"
                figure.title.text = f"{reading}, B ± {sigma} m: σ = {spread}"
