"""The page of a deformation study."""

from typing import Any

from ....engine.results.deformation import sentences, tables
from ....engine.results.deformation.records import model_of
from ....engine.results.tables import Table
from ....engine.studies.study import Result
from ...controls.binding import Changes
from ...controls.layout import CHECKS, FULL, PICTURE, RESULTS, Editor, Tab, grid, plot, stack, text
from ...controls.sidebar import all_distributions
from ...live.state import State
from ...plots.deformation.arrows import Arrows
from ...plots.deformation.profiles import Heights, Tests
from ...plots.style import set_type
from ...report import markup
from ..kind import Folds, Tabs, Views
from ..network.controls import influence_controls
from .controls import comparison_controls, entry, significance

_MOST_ROWS = 200


def _table(content: Table, title: str) -> str:
    title += f", of the first {_MOST_ROWS} points" * (len(content.rows) > _MOST_ROWS)
    return markup.table(content._replace(rows=content.rows[:_MOST_ROWS]), title)


class _Plots:
    """Plots that are made for one pair of epochs. A browser keeps a figure's zoom, so a new view gets new ones."""

    def __init__(self, state: State, height: str) -> None:
        self._state, self._height = state, height
        self.layout, self._plots = stack(), list[Any]()
        self.made_for: object = None

    def draw(self, *kinds: Any) -> None:
        state, model = self._state, model_of(self._state.result)
        if anew := self.made_for != (key := (kinds, model.names, model.epochs[0].survey)):
            self._plots = [kind(state.result) for kind in kinds]
        for one in self._plots:
            one.draw(state.result, state.alpha, state.result.output(state.output).point)
            if anew:
                one.on_click(state.show_point)
                set_type(one.figure, large=state.presenting)
        if anew:
            cells = [plot(one.figure, self._height) for one in self._plots]
            self.made_for, self.layout[:] = key, [grid(*cells, columns=len(cells), narrowest=300)]


class _Picture(Tab):
    """The map, or the heights if the output on show is one."""

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._plots = _Plots(state, PICTURE)
        self.layout = self._plots.layout
        # It is the answer, so it comes first on a phone, and a lesson's question hides it.
        self.layout.styles = {"--picture-place": "0", "filter": "var(--veil)"}

    def redraw(self) -> None:
        self._plots.draw(Heights if self.state.result.output(self.state.output).axis == "z" else Arrows)

    def leave(self) -> None:
        self._plots.made_for = None


class _Points(Tab):
    """Plots, and a table below them."""

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._plots = _Plots(state, FULL)
        self._table = text(css_classes=["points"])
        self.layout = stack(self._plots.layout, self._table)

    def show(self, html: str, *kinds: Any) -> None:
        self._table.object = html
        self._plots.draw(*kinds)

    def leave(self) -> None:
        self._plots.made_for = None


def _pictures(result: Result) -> list[Any]:
    has = model_of(result).has
    return [kind for kind, axis in ((Arrows, 0), (Heights, 2)) if has[:, axis].any()]


class Displacements(_Points):
    def redraw(self) -> None:
        result = self.state.result
        html = _table(tables.displacements_table(result), tables.displacements_caption(result))
        self.show(html + markup.paragraph(sentences.legend(result), "note"), *_pictures(result))


class Verdicts(_Points):
    def redraw(self) -> None:
        result, alpha = self.state.result, self.state.alpha
        html = markup.paragraph(" ".join(sentences.context(result, alpha)))
        if model_of(result).planned:
            self.show(markup.paragraph("A plan has no readings, and so no verdicts.", "box") + html, *_pictures(result))
        else:
            found = tables.verdicts_table(sentences.points_at(result, alpha))
            self.show(html + _table(found, tables.verdicts_caption(result)), Tests)


class StablePoints(Tab):
    needs_result = False  # a wrong name is mended here

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._found, field = text(css_classes=["search"]), {"margin": (4, 8)}
        reference = entry(state, "Search among these reference points; empty for all", "reference", **field)
        stable = entry(state, "Or overrule the search, and take these as stable", "stable", **field)
        self.layout = stack(grid(reference, stable, narrowest=280), self._found)

    def redraw(self) -> None:
        if result := self.state.result:
            parts = [markup.paragraph(next(sentences.context(result)))]
            parts += [markup.table(content, caption) for caption, content in tables.captioned(result)[2:]]
            self._found.object = "".join(parts)


def distribution(state: State) -> Any:
    """The significance level stands with it, as a talk needs both."""
    both = stack(significance(state), all_distributions(state, "effects", "Distribution of Type B"))
    both.styles = {"display": "contents"}
    return both


def systematic(state: State) -> Changes:
    """A bounded error of each point's own, which no datum takes away."""
    spatial = {"zenith_angles", "distances"} & {*model_of(state.result).groups}
    name = "target_height" if state.result.output(state.output).axis == "z" and spatial else "pillar"
    own = state.get(("effects", name), {})
    kept = own if own.get("enabled", True) else {}  # what was switched off stays out
    return {("effects", name): kept | {"systematic": {"radius": "0.3 mm", "per": "point"}}}


def controls(state: State) -> Folds:
    return {"Each influence": influence_controls, "The comparison": comparison_controls}


def editor(state: State) -> Editor:
    from .editor import EpochsEditor

    return EpochsEditor(state)


def tabs(state: State) -> Tabs:
    return {
        RESULTS: {"Displacements": Displacements, "Verdicts": Verdicts},
        CHECKS: {"Stable points": StablePoints},
    }


VIEWS = Views(
    distribution=distribution, systematic=systematic, controls=controls, picture=_Picture, tabs=tabs, editor=editor
)
