"""One study, live: its controls, its answer and its tabs. A page and a notebook cell both show this."""

import importlib
from typing import Any

import panel as pn

from ..controls import sidebar, widgets
from ..controls.layout import Tab, TabMaker, stack, text
from ..live.state import State
from ..plots.style import set_type
from ..report import markup
from .banner import Banner


class Workbench(pn.viewable.Viewer):
    """Each kind of study has a `page` module that offers `controls(state)` and `tabs(state)`."""

    def __init__(self, state: State) -> None:
        super().__init__()
        self.state = state
        kind = importlib.import_module(f".{state.kind}.page", __package__)
        self.details = stack(*kind.controls(state), *sidebar.running(state))
        self.sidebar = stack(*sidebar.leading(state), self.details)

        self._makers = kind.tabs(state)
        self.tabs: dict[str, Tab] = {}  # those that have been opened
        self._open: Tab | None = None
        titles = list(self._makers)
        state.tab = state.tab if state.tab in titles else titles[0]
        self._menu = widgets.TabBar(titles=titles, value=state.tab, sizing_mode="stretch_width", margin=(0, 8, 4, 8))
        self._menu.param.watch(lambda event: setattr(state, "tab", event.new), "value")
        self._body = stack()
        self._title, self._description = text(align="center"), text(css_classes=["description"])
        self._description.styles = {"display": "var(--detail, block)"}
        banner = Banner(state)
        top = pn.Row(self._title, banner.status, sizing_mode="stretch_width", margin=0)
        self.main = stack(top, self._description, banner, self._menu, self._body, banner.warnings)

        state.param.watch(self._show_title, "spec")
        state.param.watch(lambda _: self._offer(kind.tabs(state)), "spec")
        state.param.watch(self._switch, "tab")
        state.param.watch(self._redraw, ["result", "output", "alpha", "pinned", "presenting"])
        state.param.watch(self._dim, ["status", "result"])
        state.param.watch(self._set_type, "presenting")
        self._show_title()
        self._switch()

    def _show_title(self, *_: object) -> None:
        self._title.object = markup.heading(str(self.state.get("title", "Untitled study")), 2)
        self._description.object = markup.paragraph(str(self.state.get("description", "")))

    def _offer(self, makers: dict[str, TabMaker]) -> None:
        """An upload takes away the tabs that belong to an example's data, and Reset brings them back."""
        self._makers, self._menu.titles = makers, list(makers)
        if self.state.tab not in makers:
            self.state.tab = next(iter(makers))

    def _switch(self, *_: object) -> None:
        title = self.state.tab
        if title not in self._makers:
            return
        if self._open:
            self._open.leave()
        if title not in self.tabs:
            self.tabs[title] = self._makers[title](self.state)
        self._open = self.tabs[title]
        self._menu.value = title
        self._redraw()
        self._set_type()
        self._body[:] = [self._open.layout]
        self._dim()

    def _redraw(self, *_: object) -> None:
        if self._open and (self.state.result or not self._open.needs_result):
            self._open.redraw()

    def _set_type(self, *_: object) -> None:
        for pane in self._open.layout.select(pn.pane.Bokeh) if self._open else ():
            set_type(pane.object, large=self.state.presenting)

    def _dim(self, *_: object) -> None:
        stale = self._open and self._open.needs_result and (self.state.status == "mistake" or not self.state.result)
        self._body.styles = {"opacity": "0.4" if stale else "1"}

    def __panel__(self) -> Any:
        return pn.Row(pn.Column(self.sidebar, width=290), self.main, sizing_mode="stretch_width")
