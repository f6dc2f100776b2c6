"""The lessons from Neumann et al. (2008): their four tables, and what more epochs do and do not buy."""

from collections.abc import Callable, Mapping
from functools import partial

from ....engine.core.work import Work
from ....engine.quantities.numbers import number
from ....engine.quantities.rounding import fixed, percent, span
from ....engine.readers.study_tables import Key, entry_at
from ....engine.results.entries import Figures, OutputEntry
from ....engine.results.tables import Table
from ....engine.studies.scenarios import changes_of
from ....engine.studies.study import Result
from ...controls.layout import FULL, Background, Tab, grid, plot, stack, text
from ...live.state import State
from ...plots.common.series import apart_from, require, swept
from ...plots.formula.epochs import KEY, Bias, Epochs, bias_steps, epochs_steps
from ...report import markup


def _radius(cut: int) -> Callable[[OutputEntry], str]:
    def shown(entry: OutputEntry) -> str:
        low, high = entry["fuzzy"][cut]["range"] if "fuzzy" in entry else (0.0, 0.0)
        return fixed(None if None in (low, high) else (high - low) / 2, 1)

    return shown


def _random(entry: OutputEntry) -> Figures:
    return entry.get("random_only", entry["mc"])


def _interval(cut: int) -> Callable[[OutputEntry], str]:
    return lambda entry: span((entry["fuzzy"][cut] if "fuzzy" in entry else entry["mc"])["interval"], 1)


# For each row: its name, how we find it, and what is printed for w at 7.28 m and at 21.90 m, in mm.
TABLES: dict[str, list[tuple[str, Callable[[OutputEntry], str], str, str]]] = {
    "Monte Carlo, all errors as random": [
        ("σ", lambda entry: fixed(entry["mc"]["sigma"], 1), "4.4", "5.9"),
        ("interval", lambda entry: span(entry["mc"]["interval"], 1), "[-8.6, 8.6]", "[-11.6, 11.7]"),
    ],
    "Fuzzy: the systematic part": [
        ("radius, α = 1", _radius(-1), "0.2", "4.8"),
        ("radius, α = 0", _radius(0), "10.3", "16.1"),
    ],
    "Fuzzy: the random part": [
        ("σ", lambda entry: fixed(_random(entry)["sigma"], 1), "3.9", "5.4"),
        ("interval", lambda entry: span(_random(entry)["interval"], 1), "[-7.6, 7.6]", "[-10.6, 10.7]"),
    ],
    "Fuzzy: the confidence interval (Eq. 17)": [
        ("α = 1", _interval(-1), "[-7.8, 7.8]", "[-15.4, 15.5]"),
        ("α = 0", _interval(0), "[-17.9, 17.9]", "[-26.7, 26.8]"),
    ],
}


class BridgeTables(Tab):
    """Its two stations are the study's first two scenarios."""

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._tables = [text(css_classes=["paper"]) for _ in TABLES]
        self._note = text()
        tables = grid(*self._tables, narrowest=480)
        self._work = Background(self, tables)
        self.layout = stack(tables, self._note, self._work.note)

    def redraw(self) -> None:
        result = self.state.result
        points: list[Mapping[Key, object]] = [
            dict(changes_of(table).items()) for table in list(result.study.spec.get("scenarios", {}).values())[:2]
        ]

        def work() -> Work[list[Result]]:
            require(result, ("station", "height"), ("w",))
            return (yield from swept(result, (points + [{}] * 2)[:2], 100_000))

        self._work.need(apart_from(result, *{key for point in points for key in point}), work, self._draw)

    def _draw(self, results: list[Result]) -> None:
        near, far = (result.outputs["w"] for result in results)
        stations = [str(entry_at(result.study.spec, "inputs.station.value")) for result in results]
        header = [f"w [{near['unit']}]", f"at {stations[0]}", "printed", f"at {stations[1]}", "printed"]
        for pane, (title, rows) in zip(self._tables, TABLES.items(), strict=True):
            cells = [[name, find(near), first, find(far), second] for name, find, first, second in rows]
            pane.object = markup.table(Table(header, cells), title)
        spec, coverage = results[0].study.spec, results[0].settings.coverage
        self._note.object = markup.paragraph(
            f"Live values: {percent(coverage)} intervals from {results[0].trials:,} trials, with the bridge "
            f"{entry_at(spec, 'inputs.height.value')} above the scanner. Printed values: Neumann et al. (2008), in mm, "
            "for 95 %. The paper states no geometry, and none that we tried yields its figures from its Table 1: "
            "at 21.90 m the noise of the zenith angle alone is 6.9 mm, above the printed total of 5.9 mm.",
            "note",
        )


class MoreEpochs(Tab):
    in_report = "epochs"

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._epochs, self._bias, self._words = Epochs(), Bias(), text(css_classes=["finding"])
        self._by_epochs: list[Result] = []
        left, right = plot(self._epochs.figure, FULL), plot(self._bias.figure, FULL)
        self._works = Background(self, left), Background(self, right)
        self.layout = stack(grid(left, right), self._words, grid(*(work.note for work in self._works)))

    def redraw(self) -> None:
        result = self.state.result
        epochs = entry_at(result.study.spec, KEY)
        others = apart_from(result, KEY) if epochs else result
        self._works[0].need(others, partial(epochs_steps, result), self._draw_epochs)
        self._works[1].need(apart_from(result, "sigma_scale"), partial(bias_steps, result), self._bias.draw)
        self._epochs.mark(number(epochs or 0))
        self._draw_epochs(self._by_epochs)

    def _draw_epochs(self, results: list[Result]) -> None:
        self._by_epochs = results
        if results:
            self._epochs.draw(results, self.state.alpha)
            shared = entry_at(results[0].study.spec, "inputs.*.systematic.per") != "epoch"
            finding = (
                "An error that all epochs share survives in their mean, so Monte Carlo levels off too, but lower."
                if shared
                else "Monte Carlo draws the systematic errors anew in each epoch, so they average out. "
                "The fuzzy interval allows that they all pull one way, and levels off at their range."
            )
            self._words.object = markup.paragraph(
                f"{finding} The bias comes from the curve of cos(z). It grows with σ², and epochs do not lessen it."
            )
