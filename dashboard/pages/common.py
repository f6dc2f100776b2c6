"""The tabs that suit every kind of study."""

from tribrach.dashboard.layout import TabMaker
from tribrach.dashboard.pages.answers import Answers
from tribrach.dashboard.pages.growing import Growing
from tribrach.dashboard.pages.pair import Pair
from tribrach.dashboard.pages.sensitivity import PlanTab, SobolTab
from tribrach.dashboard.pages.settling import Settling
from tribrach.dashboard.pages.sweep import SweepTab

ANSWERS: dict[str, TabMaker] = {"Three answers": Answers}
FURTHER: dict[str, TabMaker] = {
    "Growing σ": Growing,
    "Two outputs": Pair,
    "More trials": Settling,
    "Sweep": SweepTab,
    "Sobol": SobolTab,
    "Planner": PlanTab,
}
