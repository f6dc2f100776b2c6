"""The pieces that every tab is made of."""

from collections.abc import Callable
from functools import cached_property
from typing import TypeAlias, TypeVar

import panel as pn
from bokeh.plotting import figure as Figure
from panel.viewable import Viewable

from ...engine.core.mistakes import StudyError
from ...engine.core.work import Work
from ..live.state import State
from ..plots.style import set_type
from ..report import markup

T = TypeVar("T")

# The heights of plots, in CSS. --room is what the window leaves under the headings.
_ROOM = "var(--room, 520px)"
HALF = f"max(235px, {_ROOM} / 2 - 4px)"  # two rows share the window
FULL = f"var(--full, max(340px, {_ROOM} - 50px))"  # with two lines of words
TALL = f"max(380px, {_ROOM})"
PICTURE = "var(--picture, 520px)"  # the left of the first view
STORY = f"var(--story, {_ROOM} / 2)"  # each of the two at its right

TIGHT = {"--table": "clamp(14px, 1.03vw, 1em)"}
"""Styles for a place whose tables would outgrow it in large type."""


def text(html: str = "", **options: object) -> pn.pane.HTML:
    """A pane for what `markup` makes."""
    options = {"sizing_mode": "stretch_width", "margin": (2, 8)} | options
    return pn.pane.HTML(html, stylesheets=[markup.CSS], disable_math=True, **options)


def plot(figure: Figure, height: str = HALF, *, large: bool = False) -> pn.pane.Bokeh:
    """A Bokeh figure as wide as its cell. `height` is CSS, and `large` is the type of a presentation."""
    if large:
        set_type(figure, large=True)
    styles = {"height": height, "flex": "none"}
    for renderer in figure.renderers:  # nothing is ever selected or muted, and each glyph adds to a visitor's wait
        renderer.update(nonselection_glyph=None, muted_glyph=None)
    figure.update(sizing_mode="stretch_width", styles=styles, margin=0)
    return pn.pane.Bokeh(figure, styles=styles)


def grid(*cells: Viewable, columns: int = 2, narrowest: int = 380) -> pn.Column:
    """Cells in `columns` columns, or in fewer where they would be narrower than `narrowest` pixels."""
    track = f"minmax(min(100%, max({narrowest}px, {100 / (columns + 1) + 1:.0f}%)), 1fr)"
    styles = {"display": "grid", "grid-template-columns": f"repeat(auto-fit, {track})", "gap": "4px 16px"}
    styles |= TIGHT if columns > 1 else {}
    no_button = ".scroll-button { display: none; }"  # Panel's, which takes the first cell once the cells have changed
    return pn.Column(*cells, sizing_mode="stretch_width", margin=0, styles=styles, stylesheets=[no_button])


def beside(wide: Viewable, narrow: Viewable, ratio: float) -> pn.Column:
    """Two cells, one `ratio` times as wide as the other; on a narrow screen, one above the other."""
    cells = grid(wide, narrow)
    cells.styles |= {"grid-template-columns": f"minmax(0, {ratio}fr) minmax(0, 1fr)"}
    cells.stylesheets += ["@media (max-width: 1100px) { :host { grid-template-columns: minmax(0, 1fr) !important; } }"]
    return cells


def stack(*parts: Viewable) -> pn.Column:
    return pn.Column(*parts, sizing_mode="stretch_width", margin=0)


class Tab:
    """One tab of a page. It is made when it is first opened, and redrawn only while it is open."""

    layout: Viewable
    needs_result = True  # False if it can be drawn before there is one
    in_report = ""  # the name of the plot that a report gains when it is asked for from here

    def __init__(self, state: State) -> None:
        self.state = state
        self.works: list[Background] = []

    def redraw(self) -> None:
        """Show the state's result, output, α and pinned result, any of which may have changed."""

    def leave(self) -> None:
        """Another tab has been opened."""
        for work in self.works:
            work.cancel()


class Editor(Tab):
    """A kind's own part of the view "Your data". Its `layout` stands under the list of files."""

    above: Viewable  # what must be seen without scrolling


TabMaker: TypeAlias = Callable[[State], Tab]


class Background:
    """A tab's slower work, which follows without blocking. Until it is done, `content` is dimmed and `note` says so."""

    def __init__(self, tab: Tab, content: Viewable) -> None:
        tab.works.append(self)
        self._content = content
        self._lane = tab.state.lane(self._failed, self._progress)
        self._key: object = None

    @cached_property
    def note(self) -> pn.pane.HTML:
        return text(min_height=22)

    def need(self, key: object, work: Callable[[], Work[T]], done: Callable[[T], None]) -> None:
        """Start `work`, unless the last work had an equal `key`."""

        def finished(answer: T) -> None:
            done(answer)
            if not self._lane.busy:
                self._show("", dimmed=False)

        if key != self._key:
            self._key = key
            self._show(markup.paragraph("Computing …", "note"), dimmed=False)
            self._lane.submit(work(), finished)

    def cancel(self) -> None:
        if self._lane.busy:
            self._key = None
            self._lane.cancel()
            self._dim(False)

    def _show(self, html: str, *, dimmed: bool) -> None:
        self.note.object = html
        self._dim(dimmed)

    def _dim(self, dimmed: bool) -> None:
        if dimmed != (self._content.styles.get("opacity", "1") != "1"):
            self._content.styles = {**self._content.styles, "opacity": "0.45" if dimmed else "1"}

    def _progress(self, share: float) -> None:
        self._show(markup.paragraph(f"Computing … {share:.0%}", "note"), dimmed=True)

    def _failed(self, mistake: StudyError) -> None:
        self._show(markup.paragraph(f"This cannot be shown: {mistake}", "box mistake"), dimmed=True)
