"""The tabs that suit every kind of study."""

from ...controls.layout import TabMaker
from .answers import Answers
from .growing import Growing
from .pair import Pair
from .sensitivity import PlanTab, SobolTab
from .settling import Settling
from .sweep import SweepTab

ANSWERS: dict[str, TabMaker] = {"Three answers": Answers}
FURTHER: dict[str, TabMaker] = {
    "Growing σ": Growing,
    "Two outputs": Pair,
    "More trials": Settling,
    "Sweep": SweepTab,
    "Sobol": SobolTab,
    "Planner": PlanTab,
}
