"""The lessons from Wyszkowska (2017): her Table 1, her Fig. 6, and her Table 2 with a map."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from ....engine.core.arrays import Floats
from ....engine.quantities.numbers import quantity
from ....engine.quantities.rounding import fixed, significant
from ....engine.readers.study_tables import Key
from ....engine.results.result import Result
from ....engine.results.tables import Table
from ...controls.layout import FULL, HALF, TIGHT, Background, Tab, grid, needing, plot, stack, text
from ...live.state import State
from ...plots.common.answers import histogram_of
from ...plots.common.curves import Curves
from ...plots.formula.resection import ResectionMap
from ...plots.style import COLOURS, INK, Scale, new_figure, set_range, source
from ...report import markup
from ..common.growing import apart_from, swept
from ..common.settling import Settling, sigmas_after

# σ of H1, H2 and H3 in mm, by the number of trials.
TABLE_1 = {
    1_000: ("0.97542", "1.69348", "2.41906"),
    10_000: ("1.00419", "1.73926", "2.46086"),
    25_000: ("1.00103", "1.74134", "2.44893"),
    50_000: ("0.99634", "1.73236", "2.45045"),
    100_000: ("0.99578", "1.73513", "2.44849"),
    None: ("1.000", "1.732", "2.449"),
}
# σ in m, by the angle in gon: x and y by Monte Carlo, then x and y by the first-order law.
TABLE_2 = {
    51: ("0.001078", "0.069", "0.001077", "0.066"),
    50.5: ("0.001128", "0.139", "0.001094", "0.139"),
    50.05: ("0.028", "1.411", "0.001109", "1.412"),
    50.005: ("2.819", "13.728", "0.001111", "14.140"),
    50.0005: ("34.955", "35.286", "0.001111", "141.419"),
}


class LevellingTable(Tab):
    NAMES = ("H1", "H2", "H3")

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._settling, self._table = Settling(state, HALF), text(css_classes=["paper"])
        self._work = Background(state, self._table)
        self.layout = stack(self._settling.layout, self._table, self._work.note)

    def redraw(self) -> None:
        result = self.state.result
        self._settling.redraw()
        counts = np.array([count for count in TABLE_1 if count])
        work = needing(result, (), self.NAMES, partial(sigmas_after, result, self.NAMES, counts))
        self._work.need(result, work, partial(self._draw, result))

    def _draw(self, result: Result, sigmas: Floats) -> None:
        ours = [*sigmas.T.tolist(), [result.outputs[name]["vpl1"]["sigma"] for name in self.NAMES]]
        rows = [
            [f"{count:,} trials" if count else "first order", *(fixed(sigma, 5) for sigma in own), *printed]
            for (count, printed), own in zip(TABLE_1.items(), ours, strict=True)
        ]
        header = [f"σ of {name} [{result.outputs[name]['unit']}]" for name in self.NAMES]
        table = Table(["", *header, *(f"printed {name} [mm]" for name in self.NAMES)], rows)
        self._table.object = markup.table(
            table, "Table 1 of Wyszkowska (2017), live and as printed"
        ) + markup.paragraph("Her random numbers are not ours, so the two agree only within the band above.", "note")

    def leave(self) -> None:
        self._settling.leave()
        self._work.cancel()


class AzimuthDrift(Tab):
    SIGMAS = (200, 500, 2000)  # of B, in m
    READINGS = (("A", "Centred"), ("A_printed", "As printed"))

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._plots = {}
        for name, _ in self.READINGS:
            for sigma in self.SIGMAS:
                figure, bars = new_figure("", "azimuth [gon]", "density [1/gon]"), source("left", "right", "top")
                figure.quad("left", "right", "top", 0, source=bars, color=COLOURS["mc"], alpha=0.65, line_color=None,
                            name=f"drift {name} {sigma}")  # fmt: skip
                figure.hspan([1 / 400], color=INK, line_dash="dashed", line_width=1.5)
                set_range(figure.y_range, 0, 0.006)
                figure.xaxis.ticker.desired_num_ticks = 4
                figure.yaxis.ticker.desired_num_ticks = 3
                self._plots[name, sigma] = figure, bars
        plots = grid(*(plot(figure) for figure, _ in self._plots.values()), columns=3, narrowest=220)
        self._work = Background(state, plots)
        note = (
            "Fig. 6 of Wyszkowska (2017). The dashed line is the uniform distribution, whose σ is 115.47 gon. "
            "Counting from 0 to 400 gon, as she does, tears the hump apart at north and so inflates σ."
        )
        self.layout = stack(plots, text(markup.paragraph(note, "note")), self._work.note)

    def redraw(self) -> None:
        result, keys = self.state.result, ("sigma_scale", "inputs.xB.sigma", "inputs.yB.sigma")
        points: list[Mapping[Key, Any]] = [dict(zip(keys, (1, f"{s} m", f"{s} m"), strict=True)) for s in self.SIGMAS]
        work = needing(result, ("xB", "yB"), [name for name, _ in self.READINGS], partial(swept, result, points))
        self._work.need(apart_from(result, *keys), work, self._draw)

    def _draw(self, results: list[Result]) -> None:
        for name, reading in self.READINGS:
            for sigma, result in zip(self.SIGMAS, results, strict=True):
                (figure, bars), entry = self._plots[name, sigma], result.outputs[name]
                edges, density = histogram_of(entry, Scale("", ""))
                bars.data = {"left": edges[:-1], "right": edges[1:], "top": density}
                set_range(figure.x_range, edges[0], edges[-1])
                figure.xaxis[0].axis_label = f"azimuth [{entry['unit']}]"
                figure.title.text = (
                    f"{reading}, B ± {sigma} m: σ = {significant(entry['mc']['sigma'], 4)} {entry['unit']}"
                )

    def leave(self) -> None:
        self._work.cancel()


class DangerCircle(Tab):
    POINTS = ("xA", "yA", "xB", "yB", "xC", "yC")
    ANGLES = ("inputs.alpha.value", "inputs.beta.value")
    EXCESS = tuple(round(step * 10.0**-power, 6) for power in range(-1, 5) for step in (1, 0.7, 0.5, 0.3, 0.2, 0.14))[
        2:31
    ]

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._map, self._curves = ResectionMap(), Curves("both angles, less 50 gon [gon]")
        self._table = text(css_classes=["paper"], styles=TIGHT)
        self._results: list[Result] = []
        curves = plot(self._curves.sigmas, FULL)
        self._work = Background(state, curves)
        self.layout = stack(grid(plot(self._map.figure, FULL), curves), self._table, self._work.note)

    def redraw(self) -> None:
        result = self.state.result
        inputs = result.study.spec["inputs"]
        if all("value" in inputs.get(name, {}) for name in (*self.POINTS, "alpha")) and {"x", "y"} <= set(
            result.outputs
        ):
            self._map.draw(np.reshape([quantity(inputs[name]["value"]).si for name in self.POINTS], (3, 2)), result)
            self._curves.mark(quantity(inputs["alpha"]["value"]).si * 200 / math.pi - 50)
        points: list[Mapping[Key, Any]] = [
            dict.fromkeys(self.ANGLES, f"{50 + excess:.6f} gon") for excess in self.EXCESS
        ]
        work = needing(result, (*self.POINTS, "alpha", "beta"), ("x", "y"), partial(swept, result, points))
        self._work.need(apart_from(result, *self.ANGLES), work, self._draw)
        self._draw(self._results)

    def _draw(self, results: list[Result]) -> None:
        self._results, name = results, self.state.output
        if not results or name not in results[0].outputs:
            return
        self._curves.draw(name, np.array(self.EXCESS), [one.outputs[name] for one in results], "1 % apart at {} gon")
        rows = []
        for angle, printed in TABLE_2.items():
            outputs = results[self.EXCESS.index(round(angle - 50, 6))].outputs
            ours = [significant(outputs[axis][key]["sigma"], 4) for key in ("mc", "vpl1") for axis in "xy"]
            rows.append([f"{angle:g}", *(cell for pair in zip(ours, printed, strict=True) for cell in pair)])
        unit = results[0].outputs["x"]["unit"]
        columns = [f"σ{axis}, {method} [{unit}]" for method in ("Monte Carlo", "first order") for axis in "xy"]
        table = Table(["angles [gon]", *(cell for column in columns for cell in (column, "printed"))], rows)
        self._table.object = markup.table(
            table, "Table 2 of Wyszkowska (2017), live and as printed"
        ) + markup.paragraph(
            f"From {results[0].trials:,} trials. The printed values are in metres; 0.066 is a misprint of 0.0686.",
            "note",
        )

    def leave(self) -> None:
        self._work.cancel()
