"""What a page may ask of a kind of study. Each question has a default."""

from collections.abc import Callable
from dataclasses import dataclass, field

from panel.viewable import Viewable

from ..controls.binding import Changes
from ..controls.layout import Editor, Tab, TabMaker
from ..live.state import State

RESULTS, CAUSES, CHECKS, WHAT_IF, DATA = HEADINGS = ("Results", "Causes", "Checks", "What if", "Data")
"""What came out, where it comes from, whether to trust it, what would change it, and what went in."""

Titled = dict[str, TabMaker]
Folds = dict[str, Callable[[State], list[Viewable]]]
Tabs = dict[str, Titled]


@dataclass(frozen=True, kw_only=True)
class Views:
    distribution: Callable[[State], Viewable | None] = lambda state: None  # one control for all random errors' shape
    systematic: Callable[[State], Changes] | None = None  # gives the study a first systematic error, at one click
    controls: Folds = field(default_factory=dict)  # by title; each folds out in the sidebar
    picture: Callable[[State], Tab | None] = lambda state: None  # left in the first view, in place of the budget
    tabs: Callable[[State], Tabs] = lambda state: {}  # by one of HEADINGS, and by title
    editor: Callable[[State], Editor | None] = lambda state: None  # under "Your data"
