"""The tab that shows an output epoch by epoch."""

from ...controls.layout import FULL, Tab, plot, stack, text
from ...live.state import State
from ...plots.formula.band import Band, band_note, series_outputs
from ...report import markup


class SeriesTab(Tab):
    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._band, self._note = Band(), text()
        self._plot = plot(self._band.figure, FULL)
        self.layout = stack(self._plot, self._note)

    def redraw(self) -> None:
        state = self.state
        names = series_outputs(state.result)
        self._plot.visible = bool(names)
        words = "No output is a series. Under Edit, add one that has no mean, min or the like around it."
        if names:
            name = state.output if state.output in names else names[0]
            self._band.draw(state.result, name, state.alpha)
            spoken, words = state.result.study.spoken, band_note(state.result, name, state.alpha)
            if name != state.output:
                words = f"{spoken(state.output)} is one number, so the first series is shown. {words}"
        self._note.object = markup.paragraph(words, "note")
