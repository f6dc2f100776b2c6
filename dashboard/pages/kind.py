"""What a page may ask of a kind of study. Each question is a function of the state, and has a default."""

from collections.abc import Callable
from dataclasses import dataclass

from panel.viewable import Viewable

from ..controls.binding import Changes
from ..controls.layout import Editor, Tab, TabMaker
from ..live.state import State

Folds = dict[str, Callable[[State], list[Viewable]]]
Tabs = dict[str, dict[str, TabMaker]]


@dataclass(frozen=True, kw_only=True)
class Views:
    distribution: Callable[[State], Viewable | None] = lambda state: None  # one control for all random errors' shape
    systematic: Callable[[State], Changes] | None = None  # gives the study a first systematic error, at one click
    controls: Callable[[State], Folds] = lambda state: {}  # by title; each folds out in the sidebar
    picture: Callable[[State], Tab | None] = lambda state: None  # left in the first view, in place of the budget
    tabs: Callable[[State], Tabs] = lambda state: {}  # by one of `layout.HEADINGS`, and by title
    editor: Callable[[State], Editor | None] = lambda state: None  # under "Your data"
