"""How uncertain is this result? Variance propagation, Monte Carlo and fuzzy intervals side by side.

The names in `__all__` are the public interface; docs/python.md describes them. All else is private.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tribrach.dashboard.notebook import explore, plot
    from tribrach.dashboard.report import report
    from tribrach.engine.mistakes import StudyError
    from tribrach.engine.models.fit.in_code import fit, wtls
    from tribrach.engine.models.formula.in_code import formula
    from tribrach.engine.models.network.in_code import network
    from tribrach.engine.planning import Plan, plan
    from tribrach.engine.readers.study_file import load
    from tribrach.engine.result import Result
    from tribrach.engine.study import Study
    from tribrach.engine.sweep import sweep
    from tribrach.engine.sweep_table import Sweep

__all__ = [
    "Plan",
    "Result",
    "Study",
    "StudyError",
    "Sweep",
    "explore",
    "fit",
    "formula",
    "load",
    "network",
    "plan",
    "plot",
    "report",
    "sweep",
    "wtls",
]
__version__ = "0.1.0"

# Each is imported when it is first used, so that `tribrach --help` need not wait for Numba.
_HOMES = {
    "Plan": "engine.planning",
    "Result": "engine.result",
    "Study": "engine.study",
    "StudyError": "engine.mistakes",
    "Sweep": "engine.sweep_table",
    "explore": "dashboard.notebook",
    "fit": "engine.models.fit.in_code",
    "formula": "engine.models.formula.in_code",
    "load": "engine.readers.study_file",
    "network": "engine.models.network.in_code",
    "plan": "engine.planning",
    "plot": "dashboard.notebook",
    "report": "dashboard.report",
    "sweep": "engine.sweep",
    "wtls": "engine.models.fit.in_code",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'tribrach' has no attribute {name!r}")
    return getattr(importlib.import_module(f"tribrach.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
