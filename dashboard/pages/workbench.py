"""One study, live. A page and a notebook cell both show this.

    ┌────────────────┬──────────────────────────────────────────┐      ┌──────────────────┐
    │ All σ          │ title                             status │      │ title, answer    │
    │ distribution   │ the lesson's step                        │      │ headings         │
    │ α-cut          │ the answer, plain and then technical     │      │ three answers    │
    │ scenario       │ Overview  Results  Causes  Checks  …     │      │ picture     ↕    │
    │ output         ├───────────────────┬──────────────────────┤      │ growing σ        │
    │ description    │ the picture of    │ three answers        │      ├──────────────────┤
    │ ▸ each input   │ what is measured  ├──────────────────────┤      │ All σ   distrib. │
    │ ▸ Monte Carlo  │                   │ growing σ            │      │ α-cut   scenario │
    └────────────────┴───────────────────┴──────────────────────┘      └──────────────────┘

All words and tabs belong to one component, as each Panel object adds to the time that a visitor waits.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import panel as pn
import param
from panel.custom import Child, JSComponent

from ..controls import sidebar
from ..controls.layout import Tab, stack
from ..live.state import State
from ..plots.style import set_type
from ..report import markup
from . import banner
from .lessons.player import Player
from .views import headings, kind_of, views

_HERE = Path(__file__).parent
_SPOKEN = ("result", "mistake", "output", "alpha", "pinned", "presenting")  # what the answer depends on


class Bench(JSComponent):
    """Bokeh tells the browser of no component whose name starts with an underscore."""

    title = param.String()
    description = param.String()
    answer = param.String(doc="HTML.")
    warnings = param.String(doc="HTML.")
    status = param.String()
    stop = param.String(doc="The label of the button beside the status; empty hides it.")
    headings = param.List(doc="Each heading with the titles under it.")
    tab = param.String()
    folds = param.List(doc="The titles of the sidebar's groups.")
    fold = param.String(doc="The one that is open, if any.")
    presenting = param.Boolean()
    teaching = param.Boolean()
    veiled = param.Boolean()
    stale = param.Boolean()
    controls = Child()
    folded = Child()
    player = Child()
    body = Child()

    _esm = (_HERE / "workbench.js").read_text(encoding="utf-8")
    _stylesheets = [markup.CSS, (_HERE / "workbench.css").read_text(encoding="utf-8")]  # noqa: RUF012

    def __init__(self, stopped: Callable[[], None], **params: Any) -> None:
        super().__init__(margin=0, sizing_mode="stretch_width", styles={"height": "var(--bench, auto)"}, **params)
        self._stopped = stopped

    def _handle_msg(self, _: object) -> None:
        self._stopped()

    @classmethod
    def _patch_datamodel_ref(cls, props: Any, ref: str) -> None:
        """At each update Panel would walk through every plot to tag the components, which tag themselves."""
        if (tag := f"__ref:{ref}") not in props.tags:
            props.tags.append(tag)


class Workbench(pn.viewable.Viewer):
    """`views.py` says what a kind of study has to offer."""

    def __init__(self, state: State) -> None:
        super().__init__()
        self.state, self._kind = state, kind_of(state)
        self.tabs: dict[str, Tab] = {}  # those that have been opened
        self._folds: dict[str, list[Any]] = {}  # likewise
        self._groups = self._kind.controls(state) | {"Monte Carlo": sidebar.running}
        self._open: Tab | None = None
        self._large: set[str] = set()  # the tabs that are set in large type
        self.player = Player(state, views)
        self.view = Bench(
            lambda: state.run() if state.status == "stopped" else state.stop(),
            folds=list(self._groups),
            controls=sidebar.leading(state, self._kind.distribution(state), self._add_systematic),
            folded=stack(),
            player=self.player.view,
            body=stack(),
        )
        self.view.param.watch(lambda event: setattr(state, "tab", event.new), "tab")
        self.view.param.watch(lambda event: setattr(state, "fold", event.new), "fold")
        state.param.watch(self._unfold, "fold")
        state.param.watch(self._follow_study, "spec")
        state.param.watch(self._switch, "tab")
        state.param.watch(self._redraw, ["result", "output", "alpha", "pair", "pinned", "presenting"])
        state.param.watch(self._show_words, [*_SPOKEN, "status", "progress", "lesson", "veiled"])
        self._follow_study()
        self._switch()
        self._unfold()

    def _follow_study(self, *_: object) -> None:
        """An upload takes away the tabs that belong to an example's data, and Reset brings them back."""
        state, self._makers = self.state, views(self.state)
        self._show(
            title=str(state.get("title", "Untitled study")),
            description=str(state.get("description", "")),
            headings=[[heading, list(tabs)] for heading, tabs in headings(state).items()],
        )
        if state.tab not in self._makers:
            state.tab = ""

    def _show(self, **wanted: Any) -> None:
        if news := {name: new for name, new in wanted.items() if getattr(self.view, name) != new}:
            self.view.param.update(**news)

    def _show_words(self, *events: Any) -> None:
        state, words = self.state, {}
        if not (events and state.result) or any(event.name in _SPOKEN for event in events):
            words = {"answer": banner.answer_html(state), "warnings": banner.warnings_html(state)}
        self._show(
            **words,
            status=banner.status_line(state),
            stop=banner.stop_label(state),
            presenting=state.presenting,
            teaching=bool(state.lesson),
            veiled=state.veiled,
            stale=bool(self._open and self._open.needs_result and state.status == "mistake"),
        )

    def _fold(self, title: str) -> list[Any]:
        if title not in self._folds:
            self._folds[title] = self._groups[title](self.state)
        return self._folds[title]

    def _unfold(self, *_: object) -> None:
        self._show(fold=self.state.fold)
        if self.state.fold in self._groups:
            self.view.folded[:] = self._fold(self.state.fold)

    def _add_systematic(self) -> None:
        if self.state.result:
            self.state.change(self._kind.systematic(self.state))
            self.state.fold = next(iter(self._groups))  # where its slider is

    def _switch(self, *_: object) -> None:
        title = self.state.tab
        if title not in self._makers:
            self.state.tab = ""
            return
        if self._open:
            self._open.leave()
        if title not in self.tabs:
            self.tabs[title] = self._makers[title](self.state)
        self._open = self.tabs[title]
        self._redraw()
        self._show(tab=title)
        self.view.body[:] = [self._open.layout]
        self._show_words()

    def _redraw(self, *_: object) -> None:
        state = self.state
        if not self._open:
            return
        if state.result or not self._open.needs_result:
            self._open.redraw()
        if state.presenting != (state.tab in self._large):
            self._large ^= {state.tab}
            for pane in self._open.layout.select(pn.pane.Bokeh):
                set_type(pane.object, large=state.presenting)

    def select(self, wanted: Any) -> list[Any]:
        """The controls and the open tab's parts that are of a type, or meet a condition. It builds the folded ones."""
        parts = [self.view.controls, *(stack(*self._fold(title)) for title in self._groups), self.view.body]
        return [found for part in parts for found in part.select(wanted)]

    def __panel__(self) -> Any:
        return self.view
