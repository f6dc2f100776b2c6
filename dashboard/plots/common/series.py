"""A result's study at other settings, for the curves of lessons and papers."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ....engine.core.mistakes import StudyError
from ....engine.core.work import Work
from ....engine.quantities.rounding import listed
from ....engine.readers.study_tables import Key, Tables, replaced
from ....engine.studies.study import Result
from ....engine.studies.sweeps import grid


def apart_from(result: Result, *keys: Key) -> Tables:
    """The study's tables without the entries that a sweep sets itself. If they are unchanged, so is the sweep."""
    spec = result.study.spec
    for key in keys:
        spec = replaced(spec, key, None)
    return spec


def swept(result: Result, points: Sequence[Mapping[Key, object]], most_trials: int = 200_000) -> Work[list[Result]]:
    """The study of a result at other points, with no more trials than take a few seconds in all."""
    study = result.study
    asked = study.settings.trials_for(study.model.errors.size)
    affordable = max(2_000, int(float(f"{4e9 / (len(points) * max(study.model.cost, 1.0)):.1g}")))
    trials = min(most_trials, affordable, most_trials if asked == "auto" else asked)
    return grid.results(study, points, replace(study.settings, trials=trials, sobol=False))


def growth_steps(result: Result, lowest: int = 0) -> Work[list[Result]]:
    """The study with all σ times 2^`lowest`, and on to the end of its slider, in about a second."""
    model = result.analysis.model
    count = 13 if result.kind.is_light and model.errors.size <= 50 else 7
    factors = np.exp2(np.linspace(lowest, result.study.view.doublings, count)).tolist()
    cost = count * max(model.cost, 1.0) * (1 + model.errors.has_systematic)
    trials = int(np.clip(float(f"{1e9 / cost:.1g}"), 2_000, 200_000))
    return swept(result, [{"sigma_scale": factor} for factor in factors], trials)


def require(result: Result, inputs: Sequence[str], outputs: Sequence[str]) -> None:
    """Refuse a lesson whose inputs or outputs have been edited away."""
    missing = [name for name in inputs if name not in result.study.spec.get("inputs", {})]
    if missing := missing + [name for name in outputs if name not in result.outputs]:
        raise StudyError(f"this lesson needs {listed(missing)}, as in its example.")
