"""What a page shows of a study, and under which headings. Nothing is built before it is opened.

Each kind of study has a module `pages/KIND/page.py` with six functions of the state:

    distribution(state)  one control for the shape of all random errors, or None
    systematic(state)    the changes that give the study a first systematic error, at one click; {} if it can have none
    controls(state)      {title: function of the state that gives a list of widgets}; each folds out in the sidebar
    picture(state)       the Tab at the left of the first view, PICTURE high; with None the budget stands there
    tabs(state)          {heading: {title: Tab class}}, with the headings of `controls.layout.HEADINGS`
    editor(state)        the Editor in "Your data", or None

To add a tab, add it to `tabs`, or to `common/tabs.py` if it suits every kind. Links and lessons name a tab by its title
alone, so a title is unique and never changes. The first view has the empty title.
"""

import importlib
from types import ModuleType

from ..controls.layout import DATA, HEADINGS, Tab, TabMaker
from ..live.state import State
from .common.overview import Overview
from .common.tabs import TABS
from .data.actions import TITLE as YOUR_DATA

OVERVIEW = "Overview"


def kind_of(state: State) -> ModuleType:
    return importlib.import_module(f".{state.kind}.page", __package__)


def _data(state: State) -> Tab:
    from .data.view import DataView  # which loads the readers of every kind

    return DataView(state, kind_of(state).editor(state))


def headings(state: State) -> dict[str, dict[str, TabMaker]]:
    own = kind_of(state).tabs(state)
    found = {heading: own.get(heading, {}) | TABS.get(heading, {}) for heading in HEADINGS}
    found[DATA] |= {YOUR_DATA: _data}
    first: dict[str, TabMaker] = {"": lambda state: Overview(state, kind_of(state).picture(state))}
    return {OVERVIEW: first} | {heading: tabs for heading, tabs in found.items() if tabs}


def views(state: State) -> dict[str, TabMaker]:
    """All of them, by title."""
    return {title: make for tabs in headings(state).values() for title, make in tabs.items()}
