"""The page of a formula study."""

from typing import Any

from tribrach.dashboard.layout import TabMaker
from tribrach.dashboard.pages import common
from tribrach.dashboard.pages.formula_inputs import InputControls
from tribrach.dashboard.state import State


def controls(state: State) -> list[Any]:
    return [InputControls(state)]


def tabs(state: State) -> dict[str, TabMaker]:
    return common.ANSWERS | common.FURTHER
