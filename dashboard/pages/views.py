"""What a page shows of a study, and under which headings. Nothing is built before it is opened.

To add a tab, add it to its kind's `tabs`, or to `common/tabs.py` if it suits every kind. Links and lessons name a tab
by its title alone, so a title is unique and never changes. The first view has the empty title.
"""

from ...engine.studies.kinds import part_of_kind
from ..controls.layout import Tab, TabMaker
from ..live.state import State
from .common.overview import Overview
from .common.tabs import TABS
from .data.actions import TITLE as YOUR_DATA
from .kind import DATA, HEADINGS, Views

OVERVIEW = "Overview"


def views_of_kind(state: State) -> Views:
    """The VIEWS of the module KIND/page.py, if there is one."""
    return part_of_kind(f"{__package__}.{state.kind}.page", "VIEWS", Views())


def _data(state: State) -> Tab:
    from .data.view import DataView  # which loads the readers of every kind

    return DataView(state, views_of_kind(state).editor(state))


def headings(state: State) -> dict[str, dict[str, TabMaker]]:
    of_kind = views_of_kind(state).tabs(state)
    found = {heading: of_kind.get(heading, {}) | TABS.get(heading, {}) for heading in HEADINGS}
    found[DATA] |= {YOUR_DATA: _data}
    first: dict[str, TabMaker] = {"": lambda state: Overview(state, views_of_kind(state).picture(state))}
    return {OVERVIEW: first} | {heading: tabs for heading, tabs in found.items() if tabs}


def views(state: State) -> dict[str, TabMaker]:
    """All of them, by title."""
    return {title: make for tabs in headings(state).values() for title, make in tabs.items()}
