"""The lessons from Wyszkowska (2017): her Table 1, her Fig. 6, and her Table 2 with a map."""

from functools import partial

import numpy as np

from ....engine.core.arrays import Floats
from ....engine.core.work import Work
from ....engine.quantities.rounding import fixed, significant
from ....engine.results.tables import Table
from ....engine.studies.study import Result
from ...controls.layout import FULL, HALF, TIGHT, Background, Tab, grid, plot, stack, text
from ...live.state import State
from ...plots.common.series import apart_from, require
from ...plots.formula import drift, resection
from ...report import markup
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
        self._work = Background(self, self._table)
        self.layout = stack(self._settling.layout, self._table, self._work.note)

    def redraw(self) -> None:
        result = self.state.result
        self._settling.redraw()
        counts = np.array([count for count in TABLE_1 if count])

        def work() -> Work[Floats]:
            require(result, (), self.NAMES)
            return (yield from sigmas_after(result, self.NAMES, counts))

        self._work.need(result, work, partial(self._draw, result))

    def _draw(self, result: Result, sigmas: Floats) -> None:
        ours = [*sigmas.T.tolist(), [result.outputs[name]["vpl1"]["sigma"] for name in self.NAMES]]
        rows = [
            [f"{count:,} trials" if count else "first order", *(fixed(sigma, 5) for sigma in live), *printed]
            for (count, printed), live in zip(TABLE_1.items(), ours, strict=True)
        ]
        header = [f"σ of {name} [{result.outputs[name]['unit']}]" for name in self.NAMES]
        table = Table(["", *header, *(f"printed {name} [mm]" for name in self.NAMES)], rows)
        note = markup.paragraph("Her random numbers are not ours, so the two agree only within the band above.", "note")
        self._table.object = markup.table(table, "Table 1 of Wyszkowska (2017), live and as printed") + note

    def leave(self) -> None:
        self._settling.leave()
        super().leave()


class AzimuthDrift(Tab):
    in_report = "drift"

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._plots = drift.Drift()
        plots = grid(*map(plot, self._plots.figures), columns=3, narrowest=220)
        self._work = Background(self, plots)
        note = (
            "Fig. 6 of Wyszkowska (2017). The dashed line is the uniform distribution, whose σ is 115.47 gon. "
            "Counting from 0 to 400 gon, as she does, tears the hump apart at north and so inflates σ."
        )
        self.layout = stack(plots, text(markup.paragraph(note, "note")), self._work.note)

    def redraw(self) -> None:
        result = self.state.result
        self._work.need(apart_from(result, *drift.KEYS), partial(drift.drift_steps, result), self._plots.draw)


class DangerCircle(Tab):
    in_report = "danger-circle"

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._plots = resection.Approach()
        self._table = text(css_classes=["paper"], styles=TIGHT)
        self._results: list[Result] = []
        picture, curves = (plot(figure, FULL) for figure in self._plots.figures)
        self._work = Background(self, curves)
        self.layout = stack(grid(picture, curves), self._table, self._work.note)

    def redraw(self) -> None:
        result = self.state.result
        self._plots.place(result)
        self._work.need(apart_from(result, *resection.ANGLES), partial(resection.approach_steps, result), self._draw)
        self._draw(self._results)

    def _draw(self, results: list[Result]) -> None:
        self._results, name = results, self.state.output
        if not results or name not in results[0].outputs:
            return
        self._plots.draw(name, results)
        rows = []
        for angle, printed in TABLE_2.items():
            outputs = results[resection.EXCESS.index(round(angle - 50, 6))].outputs
            ours = [significant(outputs[axis][key]["sigma"], 4) for key in ("mc", "vpl1") for axis in "xy"]
            rows.append([f"{angle:g}", *(cell for pair in zip(ours, printed, strict=True) for cell in pair)])
        unit = results[0].outputs["x"]["unit"]
        columns = [f"σ{axis}, {method} [{unit}]" for method in ("Monte Carlo", "first order") for axis in "xy"]
        table = Table(["angles [gon]", *(cell for column in columns for cell in (column, "printed"))], rows)
        note = f"From {results[0].trials:,} trials. The printed values are in metres; 0.066 is a misprint of 0.0686."
        title = "Table 2 of Wyszkowska (2017), live and as printed"
        self._table.object = markup.table(table, title) + markup.paragraph(note, "note")
