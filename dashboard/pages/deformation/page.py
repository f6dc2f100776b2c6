"""The page of a deformation study."""

from panel.viewable import Viewable

from ....engine.models.deformation.table import POSITION
from ....engine.results.deformation import answers, sentences, tables
from ....engine.results.deformation.records import is_dated, model_of
from ....engine.results.deformation.trends import tables as trend_tables
from ....engine.results.tables import Table
from ...controls.binding import Changes, text_entry
from ...controls.layout import FULL, PICTURE, Editor, Tab, grid, plot, stack, text
from ...controls.sidebar import all_distributions
from ...live.state import State
from ...plots.deformation.suiting import Plot, plots_of
from ...report import markup
from ..kind import CHECKS, RESULTS, Tabs, Views
from ..network.controls import influence_controls
from .controls import comparison_controls, has_dates, significance, time_controls, trend_controls
from .table_controls import table_controls

_MOST_ROWS = 200


def _table(content: Table, title: str) -> str:
    title += f", of the first {_MOST_ROWS} points" if len(content.rows) > _MOST_ROWS else ""
    return markup.table(content._replace(rows=content.rows[:_MOST_ROWS]), title)


class _Plots:
    """Plots that are made for one study's epochs. A browser keeps a figure's zoom, so a new view gets new ones."""

    def __init__(self, state: State, height: str) -> None:
        self._state, self._height = state, height
        self.layout, self._plots = stack(), list[Plot]()
        self.made_for: object = None

    def draw(self, *names: str) -> None:
        """Those of these plots that suit the study."""
        state, model = self._state, model_of(self._state.result)
        kinds = [kind for name in names if (kind := plots_of(state.result).get(name))]
        if anew := self.made_for != (key := (kinds, model.names, model.origin)):
            self._plots = [kind(state.result) for kind in kinds]
        for one in self._plots:
            one.draw(state.result, state.alpha, state.result.output(state.output).point)
            if anew:
                one.on_click(state.show_point)
        if anew:
            cells = [plot(one.figure, self._height, large=state.presenting) for one in self._plots]
            self.made_for, self.layout[:] = key, [grid(*cells, columns=max(len(cells), 1), narrowest=300)]


class _Picture(Tab):
    """The series of the point on show. Without dates the map, or the heights if the output on show is one."""

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._plots = _Plots(state, PICTURE)
        self.layout = self._plots.layout
        # It is the answer, so it comes first on a phone, and a lesson's question hides it.
        self.layout.styles = {"--picture-place": "0", "filter": "var(--veil)"}

    def redraw(self) -> None:
        result = self.state.result
        is_height = result.output(self.state.output).axis == "z"
        self._plots.draw("series" if is_dated(result) else "heights" if is_height else "displacements")

    def leave(self) -> None:
        self._plots.made_for = None


class _Points(Tab):
    """Plots, and a table below them."""

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._plots = _Plots(state, FULL)
        self._table = text(css_classes=["points"])
        self.layout = stack(self._plots.layout, self._table)

    def show(self, html: str, *names: str) -> None:
        self._table.object = html
        self._plots.draw(*names)

    def leave(self) -> None:
        self._plots.made_for = None


class Displacements(_Points):
    def redraw(self) -> None:
        result = self.state.result
        html = _table(tables.displacements_table(result), tables.displacements_caption(result))
        self.show(html + markup.paragraph(sentences.legend(result), "note"), "displacements", "heights")


class _OfTrends(_Points):
    def tables(self, *keys: str) -> str:
        found = trend_tables.captioned(self.state.result, self.state.alpha)
        return "".join(_table(found[key][1], found[key][0]) for key in keys if key in found)


class Velocities(_OfTrends):
    def redraw(self) -> None:
        result = self.state.result
        is_height = result.output(self.state.output).axis.endswith("z") or "velocities" not in plots_of(result)
        self.show(self.tables("velocities"), "vertical-velocities" if is_height else "velocities", "series")


class Forecast(_OfTrends):
    def redraw(self) -> None:
        hint = markup.paragraph("For a forecast, set a date or a limit in the sidebar.", "box")
        self.show(self.tables("crossings", "forecasts") or hint, "series")


class Steadiness(_OfTrends):
    def redraw(self) -> None:
        self.show(self.tables("trends"), "series")


class Verdicts(_OfTrends):
    def redraw(self) -> None:
        result, alpha = self.state.result, self.state.alpha
        html = markup.paragraph(" ".join(answers.context(result, alpha)))
        if model_of(result).planned:
            none = markup.paragraph("A plan has no readings, and so no verdicts.", "box")
            self.show(none + html, "displacements", "heights")
        elif is_dated(result):
            self.show(html + self.tables("verdicts"), "verdicts")
        else:
            found = tables.verdicts_table(sentences.points_at(result, alpha))
            self.show(html + _table(found, tables.verdicts_caption(result)), "verdicts")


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
            parts += [markup.table(content, caption) for caption, content in tables.of_datum(result)]
            self._found.object = "".join(parts)


def distribution(state: State) -> Viewable:
    """The significance level and the forecast stand with it, as a talk needs them all."""
    trends = trend_controls(state) if has_dates(state) else []
    both = stack(*trends, significance(state), all_distributions(state, "effects", "Distribution of Type B"))
    both.styles = {"display": "contents"}
    return both


def systematic(state: State) -> Changes:
    """A bounded error of each point's own, which no datum takes away."""
    spatial = {"zenith_angles", "distances"} & {*model_of(state.result).groups}
    name = "target_height" if state.result.output(state.output).axis.endswith("z") and spatial else "pillar"
    name = POSITION if "coordinates" in state.spec else name
    effect = state.get(("effects", name), {})
    kept = effect if effect.get("enabled", True) else {}  # what was switched off stays out
    return {("effects", name): kept | {"systematic": {"radius": "0.3 mm", "per": "point"}}}


def editor(state: State) -> Editor:
    from .editor import DatedEditor, EpochsEditor, TableEditor

    return (TableEditor if "coordinates" in state.spec else DatedEditor if has_dates(state) else EpochsEditor)(state)


def influences(state: State) -> list[Viewable]:
    if "coordinates" in state.spec:
        return table_controls(state)
    return influence_controls(state) + (time_controls(state) if has_dates(state) else [])


def tabs(state: State) -> Tabs:
    found: Tabs = {RESULTS: {"Displacements": Displacements, "Verdicts": Verdicts}, CHECKS: {}}
    if has_dates(state):
        found[RESULTS] = {"Velocities": Velocities, "Forecast": Forecast, **found[RESULTS]}
        found[CHECKS]["Is it steady?"] = Steadiness
    if "coordinates" not in state.spec:
        found[CHECKS]["Stable points"] = StablePoints
    return found


VIEWS = Views(
    distribution=distribution,
    systematic=systematic,
    controls={"Each influence": influences, "The comparison": comparison_controls},
    picture=_Picture,
    tabs=tabs,
    editor=editor,
)
