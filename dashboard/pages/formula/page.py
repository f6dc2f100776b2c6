"""The page of a formula study."""

from typing import Any

from ...controls.layout import TabMaker
from ...live.state import State
from ..common import tabs as common
from . import neumann, wyszkowska
from .controls import InputControls
from .editor import Editor

LESSONS: dict[str, tuple[str, TabMaker]] = {
    "levelling-table": ("The paper's table", wyszkowska.LevellingTable),
    "azimuth-drift": ("Drift to uniform", wyszkowska.AzimuthDrift),
    "danger-circle": ("Danger circle", wyszkowska.DangerCircle),
    "bridge-tables": ("The paper's tables", neumann.BridgeTables),
    "epochs": ("More epochs", neumann.MoreEpochs),
}


def controls(state: State) -> list[Any]:
    return [InputControls(state)]


def tabs(state: State) -> dict[str, TabMaker]:
    lessons = dict(LESSONS[name] for name in state.view.lessons)
    editor: dict[str, TabMaker] = {"Edit": Editor}
    usual = common.ANSWERS | lessons | common.FURTHER
    return usual | editor if state.opened else editor | usual
