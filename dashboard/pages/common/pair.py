"""The tab for two outputs together."""

from functools import partial

import panel as pn

from ....engine.methods.regions import Regions
from ....engine.studies.study import Result
from ...controls import widgets
from ...controls.layout import FULL, Background, Tab, grid, plot, stack, text
from ...live.state import State
from ...plots.common.cloud import Cloud, regions_table
from ...report import markup
from .long_work import Form

_ABOUT = (
    "The first-order ellipse assumes a linear model and normal errors. The Monte Carlo ellipse is stretched until it "
    "really holds the stated share of the trials. The smallest region holds that share where they lie densest "
    "(JCGM 102)."
)


def affordable(result: Result, seconds: float, most: int) -> int:
    """How many of a result's trials can be drawn again in about this time."""
    return min(result.trials, most, max(2_000, int(seconds * 1e9 / max(result.analysis.model.cost, 1.0))))


class Pair(Tab):
    in_report = "region"

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._cloud, self._table = Cloud(), text(css_classes=["regions"])
        self._choices = [widgets.Select(label=label, options=[]) for label in ("Across", "Up")]
        self._work = Background(self, picture := plot(self._cloud.figure, FULL))
        side = stack(pn.Row(*self._choices, sizing_mode="stretch_width"), self._table, self._work.note)
        self._content = stack(grid(picture, side))
        self._alone = text(markup.paragraph("This study has only one output. Add another under Edit.", "box"))
        self.layout = stack(self._alone, self._content)
        self._form = Form()
        for choice in self._choices:
            self._form.watch(choice, lambda _: setattr(state, "pair", tuple(axis.value for axis in self._choices)))

    def redraw(self) -> None:
        result, names = self.state.result, list(self.state.result.outputs)
        self._alone.visible, self._content.visible = len(names) < 2, len(names) > 1
        if len(names) < 2:
            return
        x, y = self.state.shown_pair
        for choice, name in zip(self._choices, (x, y), strict=True):
            self._form.show(choice, options=names, value=name)
        trials = affordable(result, 0.5, 200_000)
        self._work.need((result, x, y), partial(result.region_steps, x, y, trials), partial(self._draw, result, x, y))

    def _draw(self, result: Result, x: str, y: str, found: Regions) -> None:
        self._cloud.draw(result, (x, y), found)
        notes = [f"From {found.cloud.shape[1]:,} trials. {_ABOUT}"]
        if found.widening > 1.005:
            notes.append("A σ is estimated, so the factor is from F, and the trials' errors are enlarged to match.")
        if not found.ellipse:
            notes.insert(0, "The trials lie on a line, so no region has an area.")
        table = markup.table(regions_table(result, (x, y), found))
        self._table.object = table + "".join(markup.paragraph(note, "note") for note in notes)
