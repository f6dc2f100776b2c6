"""The page of a formula study."""

from ...controls.binding import Control
from ...controls.layout import CHECKS, DATA, HEADINGS, PICTURE, RESULTS, TALL, WHAT_IF, Tab, TabMaker
from ...controls.sidebar import all_distributions
from ...live.state import State
from ..common.tabs import TABS
from ..kind import Folds, Tabs, Views
from . import neumann, wyszkowska
from .controls import InputControls, first_systematic
from .editor import Editor
from .sketch import Sketch

LESSONS: dict[str, tuple[str, str, TabMaker]] = {
    "levelling-table": (CHECKS, "The paper's table", wyszkowska.LevellingTable),
    "azimuth-drift": (WHAT_IF, "Drift to uniform", wyszkowska.AzimuthDrift),
    "danger-circle": (WHAT_IF, "Danger circle", wyszkowska.DangerCircle),
    "bridge-tables": (CHECKS, "The paper's tables", neumann.BridgeTables),
    "epochs": (WHAT_IF, "More epochs", neumann.MoreEpochs),
}


def distribution(state: State) -> Control:
    return all_distributions(state, "inputs")


def controls(state: State) -> Folds:
    return {"Each input": lambda state: [InputControls(state)]}


def picture(state: State) -> Tab | None:
    return Sketch(state, PICTURE) if "sketch" in state.start else None


def tabs(state: State) -> Tabs:
    found: Tabs = {heading: {} for heading in HEADINGS}
    for heading, title, make in (LESSONS[name] for name in state.view.lessons if name in LESSONS):
        found[heading][title] = make
    if "sketch" in state.start:
        found[RESULTS] = TABS[RESULTS] | {"Sketch": lambda state: Sketch(state, TALL)}
    return found | {DATA: {"Edit": Editor}}


VIEWS = Views(distribution=distribution, systematic=first_systematic, controls=controls, picture=picture, tabs=tabs)
