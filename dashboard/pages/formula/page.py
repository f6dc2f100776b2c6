"""The page of a formula study."""

from ...controls.layout import PICTURE, TALL, TabMaker
from ...controls.sidebar import all_distributions
from ...live.state import State
from ..common.tabs import TABS
from ..kind import CHECKS, DATA, HEADINGS, RESULTS, WHAT_IF, Tabs, Views
from . import neumann, wyszkowska
from .conditions import ConditionsTab
from .controls import first_systematic, has_series, input_controls
from .editor import Editor
from .series import SeriesTab
from .sketch import Sketch

LESSONS: dict[str, tuple[str, str, TabMaker]] = {
    "levelling-table": (CHECKS, "The paper's table", wyszkowska.LevellingTable),
    "azimuth-drift": (WHAT_IF, "Drift to uniform", wyszkowska.AzimuthDrift),
    "danger-circle": (WHAT_IF, "Danger circle", wyszkowska.DangerCircle),
    "bridge-tables": (CHECKS, "The paper's tables", neumann.BridgeTables),
    "epochs": (WHAT_IF, "More epochs", neumann.MoreEpochs),
}


def tabs(state: State) -> Tabs:
    found: Tabs = {heading: {} for heading in HEADINGS}
    for heading, title, make in (LESSONS[name] for name in state.view.lessons if name in LESSONS):
        found[heading][title] = make
    if "equations" in state.spec:
        found[CHECKS]["Conditions"] = ConditionsTab
    if "sketch" in state.start:
        found[RESULTS] = TABS[RESULTS] | {"Sketch": lambda state: Sketch(state, TALL)}
    if has_series(state):
        found[RESULTS] = TABS[RESULTS] | found[RESULTS] | {"Series": SeriesTab}
    return found | {DATA: {"Edit": Editor}}


VIEWS = Views(
    distribution=lambda state: all_distributions(state, "inputs"),
    systematic=first_systematic,
    controls={"Each input": input_controls},
    picture=lambda state: Sketch(state, PICTURE) if "sketch" in state.start else None,
    tabs=tabs,
)
