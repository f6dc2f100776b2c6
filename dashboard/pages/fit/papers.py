"""The tabs that repeat the tables and experiments of Rofatto et al. (2019) and Shen et al. (2011)."""

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np

from ....engine.core.arrays import Floats
from ....engine.quantities.rounding import MISSING, significant
from ....engine.results.fit.records import fit_of
from ....engine.results.fit.tables import parameter_names, plus_minus
from ....engine.results.tables import Table, labelled
from ....engine.studies import paper_experiments as papers
from ....engine.studies.study import Result
from ...controls.layout import TIGHT, Background, Tab, beside, grid, plot, stack, text
from ...live.state import State
from ...plots.fit.experiment import Deviations, Disagreement, Squares
from ...report import markup
from ...report.kinds.fit import experiment_steps


class RofattoTable(Tab):
    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._table = text(css_classes=["paper"], styles=TIGHT)
        self._work = Background(self, self._table)
        self.layout = stack(self._table, self._work.note)

    def redraw(self) -> None:
        settings = self.state.result.study.settings
        trials = settings.trials_for(12)
        trials = 10**6 if trials == "auto" else min(trials, 10**7)
        work = partial(papers.rofatto_widths, trials, settings.seed)
        self._work.need((trials, settings.seed), work, partial(self._show, trials))

    def _show(self, trials: int, widths: Floats) -> None:
        gaps = 100 * np.abs(widths / papers.ROFATTO_WIDTHS - 1).max(axis=2)
        rows = []
        for scenario, k in np.ndindex(gaps.shape):
            pairs = zip(widths[scenario, k], papers.ROFATTO_WIDTHS[scenario, k], strict=True)
            cells = [f"{ours:#.4g} ({printed:g})" for ours, printed in pairs]
            rows.append([f"{scenario + 1}: {papers.ROFATTO_ROWS[k]}", *cells, f"{gaps[scenario, k]:.2f} %"])
        title = f"Rofatto et al. (2019), Table 3: widths of the 95 % intervals from {trials:,} trials"
        table = Table(["scenario", *papers.ROFATTO_COLUMNS, "largest gap"], rows, ["classical", "mc", "mc"] * 4)
        self._table.object = markup.table(table, f"{title} (printed in brackets)") + markup.paragraph(
            "The table keeps the paper's points and sigmas, and follows only Trials and Seed. The classical rows take "
            "Student's t with 2 degrees of freedom. The Laplace rows need one multivariate Laplace vector for each "
            "frame; independent Laplace errors give widths that are 2 to 5 % smaller.",
            "note",
        )


class Estimators(Tab):
    in_report = "estimators"

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._deviations, self._squares, self._disagreement = Deviations(), Squares(), Disagreement()
        self._table = text(css_classes=["estimators"])
        self._found: tuple[Result, papers.Experiment] | None = None
        figures = plot(self._squares.figure), plot(self._disagreement.figure)
        cells = grid(plot(self._deviations.figure), self._table, *figures)
        self._work = Background(self, cells)
        self.layout = stack(cells, self._work.note)

    def redraw(self) -> None:
        result = self.state.result
        if self._found and self._found[0] is result:  # only the output has changed
            self._show(*self._found)
        self._work.need(result, partial(experiment_steps, result), partial(self._show, result))

    def _show(self, result: Result, found: papers.Experiment) -> None:
        self._found, names = (result, found), parameter_names(result)
        name = self.state.output if self.state.output in names else names[-1]
        row, symbol = names.index(name), result.outputs[name]["unit"]
        self._deviations.draw(found, row, name, symbol)
        self._squares.draw(found)
        self._disagreement.draw(found, row, name, symbol)
        rows = []
        for key, deviations in found.deviations.items():
            errors = deviations[row]
            bias = plus_minus(errors.mean(), errors.std() / np.sqrt(len(errors)))
            sigma, rms = significant(errors.std(), 3), significant(np.sqrt(np.mean(errors**2)), 3)
            rows.append([papers.ESTIMATORS[key], bias, sigma, rms])
        table = Table([labelled(name, symbol), "bias ± standard error", "σ", "root mean square"], rows)
        self._table.object = markup.table(table) + markup.paragraph(
            f"The adjusted points of WTLS stand as the truth, and get normal errors scaled by the corrected σ₀ in "
            f"each of {found.correction['trials']:,} trials (Shen et al. 2011). GLS weighs by y alone; "
            "TLS weighs all alike.",
            "note",
        )


def _beside(value: float | None, printed: str) -> str:
    """To the printed number's digits, with that in brackets."""
    places = len(printed.partition(".")[2])
    return f"{MISSING if value is None else format(value, f'.{places}f')} ({printed})"


def _elements(matrix: Any) -> list[Any]:
    return [None] * 3 if matrix is None else [matrix[0][0], matrix[1][1], matrix[0][1]]


def _all_beside(values: Iterable[float | None], printed: Iterable[str]) -> list[str]:
    return [_beside(value, digits) for value, digits in zip(values, printed, strict=True)]


def shen_tables(found: papers.Experiment) -> dict[str, Table]:
    fits, entry, covariances = found.fits, found.correction, papers.SHEN_COVARIANCES
    lines, units = [], []
    for key, fit in fits.items():
        lines.append([papers.ESTIMATORS[key], *_all_beside(fit.values, papers.SHEN_LINES[key])])
    for key in (key for key in ("wtls", "approx") if key in fits):
        sigma0 = (fits[key].squares / fits[key].dof) ** 0.5
        units.append([papers.ESTIMATORS[key], _beside(sigma0, papers.SHEN_SIGMA0[key])])
    if "approx" in fits:
        lines.append(["gap by Eq. 23a", *_all_beside(fits["approx"].predicted_gap(), papers.SHEN_GAP)])
    corrected = plus_minus(entry["sigma0"], entry["sigma0_standard_error"])
    units.append(["WTLS, corrected", f"{corrected} ({papers.SHEN_SIGMA0['corrected']})"])
    delta = plus_minus(entry["delta_b"], entry["delta_b_standard_error"])
    units.append(["its δb", f"{delta} ({papers.SHEN_DELTA_B})"])
    approximate = _elements(entry["covariance_approx"])
    simulated = zip(_elements(entry["mse"]), _elements(entry["mse_standard_error"]), covariances["Eq. 32"], strict=True)
    spreads = [
        ["approximation, Eq. 34 (Table 3)", *_all_beside(approximate, covariances["Table 3"])],
        ["WTLS simulated, Eq. 32", *(f"{plus_minus(value, error)} ({printed})" for value, error, printed in simulated)],
        ["WTLS linearised, Eq. 33", *_all_beside(_elements(entry["covariance_linear"]), covariances["Eq. 33"])],
        ["approximation, Eq. 34 (Table 4)", *_all_beside(approximate, covariances["Eq. 34"])],
    ]
    header = ["", "variance of the intercept", "variance of the slope", "covariance"]
    return {
        "Table 2: the line (printed in brackets)": Table(["estimator", "intercept", "slope"], lines),
        "Table 3 and section 4.2: σ₀": Table(["estimator", "σ₀"], units),
        "Tables 3 and 4: covariances": Table(header, spreads),
    }


class ShenTables(Tab):
    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._tables, self._note = [text(css_classes=["paper"], styles=TIGHT) for _ in range(3)], text()
        content = stack(beside(self._tables[0], self._tables[1], 1.5), self._tables[2], self._note)
        self._work = Background(self, content)
        self.layout = stack(content, self._work.note)

    def redraw(self) -> None:
        result = self.state.result
        if fit_of(result).equation.name == "line":
            self._work.need(result, partial(experiment_steps, result), self._show)
        else:
            self._work.cancel()
            for table in self._tables:
                table.object = ""
            self._note.object = markup.paragraph("The paper's tables are for the model 'line'.", "box")

    def _show(self, found: papers.Experiment) -> None:
        for pane, (title, table) in zip(self._tables, shen_tables(found).items(), strict=True):
            pane.object = markup.table(table, title)
        self._note.object = markup.paragraph(
            f"Shen et al. (2011), beside this page's points and {found.correction['trials']:,} trials; ± is a standard "
            "error. The paper ran 1,000 trials, which leave a standard error of 0.19 on δb and of about 5 % on "
            "Eq. 32: choose 1,000 trials and change the seed to see that. Eq. 33 inherits that noise through σ₀. "
            "For Eq. 34, Table 4 differs from Table 3, which is what the observed points give.",
            "note",
        )
