"""The tabs that suit every kind of study. Under each heading they follow the kind's own."""

from ...controls.layout import TabMaker
from ..kind import CAUSES, CHECKS, RESULTS, WHAT_IF
from ..lessons.trials import TITLE, TrialByTrial
from .answers import Answers, BudgetTab
from .growing import Growing
from .pair import Pair
from .sensitivity import PlanTab, SobolTab
from .settling import Settling
from .sweep import SweepTab
from .working import WorkingTab

TABS: dict[str, dict[str, TabMaker]] = {
    RESULTS: {"Three answers": Answers, "Two outputs": Pair, TITLE: TrialByTrial},
    CAUSES: {"Budget": BudgetTab, "Sobol": SobolTab, "Working": WorkingTab},
    CHECKS: {"Growing σ": Growing, "More trials": Settling},
    WHAT_IF: {"Sweep": SweepTab, "Planner": PlanTab},
}
