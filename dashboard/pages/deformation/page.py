"""The page of a deformation study."""

from panel.viewable import Viewable

from ....engine.results.deformation import sentences, tables
from ....engine.results.deformation.records import model_of
from ....engine.results.tables import Table
from ....engine.studies.study import Result
from ...controls.binding import Changes, text_entry
from ...controls.layout import FULL, PICTURE, Editor, Tab, grid, plot, stack, text
from ...controls.sidebar import all_distributions
from ...live.state import State
from ...plots.deformation.arrows import Arrows
from ...plots.deformation.profiles import Heights, Tests
from ...report import markup
from ..kind import CHECKS, RESULTS, Views
from ..network.controls import influence_controls
from .controls import comparison_controls, significance

_MOST_ROWS = 200
_Plot = Arrows | Heights | Tests


def _table(content: Table, title: str) -> str:
    title += f", of the first {_MOST_ROWS} points" if len(content.rows) > _MOST_ROWS else ""
    return markup.table(content._replace(rows=content.rows[:_MOST_ROWS]), title)


class _Plots:
    """Plots that are made for one pair of epochs. A browser keeps a figure's zoom, so a new view gets new ones."""

    def __init__(self, state: State, height: str) -> None:
        self._state, self._height = state, height
        self.layout, self._plots = stack(), list[_Plot]()
        self.made_for: object = None

    def draw(self, *kinds: type[_Plot]) -> None:
        state, model = self._state, model_of(self._state.result)
        if anew := self.made_for != (key := (kinds, model.names, model.epochs[0].survey)):
            self._plots = [kind(state.result) for kind in kinds]
        for one in self._plots:
            one.draw(state.result, state.alpha, state.result.output(state.output).point)
            if anew:
                one.on_click(state.show_point)
        if anew:
            cells = [plot(one.figure, self._height, large=state.presenting) for one in self._plots]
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

    def show(self, html: str, *kinds: type[_Plot]) -> None:
        self._table.object = html
        self._plots.draw(*kinds)

    def leave(self) -> None:
        self._plots.made_for = None


def _pictures(result: Result) -> list[type[_Plot]]:
    has = model_of(result).has
    return [*([Arrows] if has[:, 0].any() else []), *([Heights] if has[:, 2].any() else [])]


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
        reference = text_entry(state, "Search among these reference points; empty for all", "reference", **field)
        stable = text_entry(state, "Or overrule the search, and take these as stable", "stable", **field)
        self.layout = stack(grid(reference, stable, narrowest=280), self._found)

    def redraw(self) -> None:
        if result := self.state.result:
            parts = [markup.paragraph(next(sentences.context(result)))]
            parts += [markup.table(content, caption) for caption, content in tables.captioned(result)[2:]]
            self._found.object = "".join(parts)


def distribution(state: State) -> Viewable:
    """The significance level stands with it, as a talk needs both."""
    both = stack(significance(state), all_distributions(state, "effects", "Distribution of Type B"))
    both.styles = {"display": "contents"}
    return both


def systematic(state: State) -> Changes:
    """A bounded error of each point's own, which no datum takes away."""
    spatial = {"zenith_angles", "distances"} & {*model_of(state.result).groups}
    name = "target_height" if state.result.output(state.output).axis == "z" and spatial else "pillar"
    effect = state.get(("effects", name), {})
    kept = effect if effect.get("enabled", True) else {}  # what was switched off stays out
    return {("effects", name): kept | {"systematic": {"radius": "0.3 mm", "per": "point"}}}


def editor(state: State) -> Editor:
    from .editor import EpochsEditor

    return EpochsEditor(state)


VIEWS = Views(
    distribution=distribution,
    systematic=systematic,
    controls={"Each influence": influence_controls, "The comparison": comparison_controls},
    picture=_Picture,
    tabs=lambda state: {
        RESULTS: {"Displacements": Displacements, "Verdicts": Verdicts},
        CHECKS: {"Stable points": StablePoints},
    },
    editor=editor,
)
