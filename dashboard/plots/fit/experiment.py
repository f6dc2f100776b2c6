"""The simulations of Shen et al. (2011), Figs. 1 to 4."""

import numpy as np
from scipy import special

from ....engine.core.arrays import Floats
from ....engine.results.fit.tables import plus_minus
from ....engine.results.tables import labelled
from ....engine.studies import paper_experiments
from ..style import COLOURS, INK, fill_rows, literal, new_figure, set_range, source, style_legend
from .parts import ESTIMATORS


def _density(values: Floats, low: float, high: float) -> tuple[Floats, Floats]:
    edges = np.linspace(low, high if high > low else low + 1e-300, 61 if len(values) > 5_000 else 26)
    return edges, np.histogram(values, edges)[0] / (len(values) * (edges[1] - edges[0]))


class Squares:
    """Fig. 1: the sum of squares, against what a linear model would give."""

    def __init__(self) -> None:
        self.figure = plot = new_figure("", "sum of squares s (Eq. 29)", "density")
        self._bars, self._curve, self._mean = source("left", "right", "top"), source("x", "y"), source("x")
        plot.quad("left", "right", "top", 0, source=self._bars, color=COLOURS["mc"], fill_alpha=0.6, line_alpha=0.3,
                  legend_label="WTLS", name="squares")  # fmt: skip
        plot.line("x", "y", source=self._curve, color=COLOURS["vpl1"], width=2.5, legend_label="σ₀²·χ², as if linear")
        plot.vspan("x", source=self._mean, line_color=INK, line_dash="dotted", legend_label="mean")
        plot.yaxis.ticker.desired_num_ticks = 4
        style_legend(plot)

    def draw(self, found: paper_experiments.Experiment) -> None:
        entry, dof = found.correction, found.fits["wtls"].dof
        low, high = np.quantile(found.squares, [0.0005, 0.9995])
        edges, density = _density(found.squares, low, high)
        x, scale = np.linspace(low, high, 150), 2 * entry["sigma0_uncorrected"] ** 2
        curve = np.exp(special.xlogy(dof / 2 - 1, x / scale) - x / scale - special.gammaln(dof / 2)) / scale
        self._bars.data = {"left": edges[:-1], "right": edges[1:], "top": density}
        self._curve.data, self._mean.data = {"x": x, "y": curve}, {"x": [entry["mean_squares"]]}
        set_range(self.figure.x_range, low, high, 0.02)
        set_range(self.figure.y_range, 0, 1.1 * density.max())
        delta = plus_minus(entry["delta_b"], entry["delta_b_standard_error"])
        self.figure.title.text = f"Bias of the sum of squares: δb = {delta} (Fig. 1)"


class Disagreement:
    """Fig. 2: two algorithms for the same estimate."""

    def __init__(self) -> None:
        self.figure = plot = new_figure("", "trial")
        self._dots = source("x", "y")
        plot.scatter("x", "y", source=self._dots, size=3, color=ESTIMATORS["wtls"][0], line_color=None)
        plot.yaxis.ticker.desired_num_ticks = 4

    def draw(self, found: paper_experiments.Experiment, row: int, name: str, symbol: str) -> None:
        if found.disagreement is None or not np.isfinite(found.disagreement[row]).any():
            self._dots.data = {"x": [], "y": []}
            self.figure.title.text = "Fig. 2 is for a line through uncorrelated points"
            return
        gaps = found.disagreement[row]
        reach = float(np.nanquantile(np.abs(gaps), 0.99)) or 1e-16
        power = int(np.floor(np.log10(reach)))
        self._dots.data = {"x": np.arange(1, len(gaps) + 1), "y": gaps / 10.0**power}
        set_range(self.figure.x_range, 0, len(gaps))
        set_range(self.figure.y_range, -reach / 10.0**power, reach / 10.0**power, 0.2)
        self.figure.yaxis[0].axis_label = literal(labelled(f"Δ {name}", f"1e{power} {symbol}".strip()))
        self.figure.title.text = "Ours minus Schaffrin and Wieser's iteration (Fig. 2)"


class Deviations:
    """Figs. 3 and 4: each estimator's distance from the truth, with its mean."""

    def __init__(self) -> None:
        self.figure = plot = new_figure("", y_label="density")
        self._lines = {name: source("x", "y") for name in paper_experiments.ESTIMATORS}
        self._means = source("x", "top", "colour")
        plot.vspan([0], line_color=INK, line_width=1)
        for name, line in self._lines.items():
            colour, dash = ESTIMATORS[name]
            plot.line("x", "y", source=line, color=colour, line_dash=dash, width=2.5,
                      legend_label=paper_experiments.ESTIMATORS[name], name=f"deviations {name}")  # fmt: skip
        plot.segment("x", 0, "x", "top", source=self._means, color="colour", line_width=3)
        plot.yaxis.ticker.desired_num_ticks = 4
        style_legend(plot)

    def draw(self, found: paper_experiments.Experiment, row: int, name: str, symbol: str) -> None:
        ends = np.array([np.quantile(errors[row, :10_000], [0.003, 0.997]) for errors in found.deviations.values()])
        low, high, top = ends.min(), ends.max(), 0.0
        for item, (key, line) in zip(self.figure.legend[0].items, self._lines.items(), strict=True):
            item.visible = key in found.deviations
            edges, density = (
                _density(found.deviations[key][row], low, high) if item.visible else (np.zeros(1), np.zeros(0))
            )
            line.data, top = {"x": (edges[1:] + edges[:-1]) / 2, "y": density}, density.max(initial=top)
        means = [(errors[row].mean(), 0.22 * top, ESTIMATORS[key][0]) for key, errors in found.deviations.items()]
        fill_rows(self._means, means)
        set_range(self.figure.x_range, low, high)
        set_range(self.figure.y_range, 0, 1.1 * top)
        self.figure.xaxis[0].axis_label = literal(labelled(f"{name} − truth", symbol))
        self.figure.title.text = f"Spread and mean of the {name} (Figs. 3 and 4)"
