"""One study, run with one change after another. All runs share their random draws, so curves come out smooth."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, replace
from functools import partial
from typing import Any, Literal

import numpy as np

from ...core.mistakes import StudyError, at, choice, quoted
from ...core.work import Work, abreast, each, stage
from ...methods import fuzzy
from ...methods.settings import Settings, read_settings
from ...readers.study_tables import Key, steps
from ..cluster import Client, Cluster
from ..study import Result, Study, finish_on
from .axes import ALPHA, Axis, changes_at, read_axes
from .table import Point, Sweep, point_of

USUAL_TRIALS = 100_000
MOST_ROWS = 2_000_000

_ABREAST = 16


def _result(settings: Settings, study: Study, changes: Mapping[Key, Any]) -> Work[Result]:
    """A change to the [run] table holds over `settings`."""
    if run := {steps(key)[-1]: value for key, value in changes.items() if steps(key)[:-1] == ("run",)}:
        settings = read_settings({name: value for name, value in asdict(settings).items() if value is not None} | run)
    # A ranking of sights takes longer than the run, and no curve shows it.
    changed = study.replace({**changes, "advise": None} if study.spec.get("advise") else changes)
    yield 0.0
    return (yield from changed.steps(settings))


def results(study: Study, points: Sequence[Mapping[Key, Any]], settings: Settings) -> Work[list[Result]]:
    """A result for each of `points`, which are changes as `Study.replace` takes them."""
    found: list[Result] = []
    yield from each(study, partial(_result, settings), points, 0.0, found.append)
    return found


def _point(
    settings: Settings, names: list[str] | None, alphas: list[float], study: Study, changes: Mapping[Key, Any]
) -> Work[Point | StudyError]:
    """A few numbers for each output. A whole result holds far too much to keep one for each point of a grid."""
    try:
        result = yield from stage(_result(settings, study, changes), 0.0, 0.95)
    except StudyError as mistake:
        return mistake
    yield 0.95
    analysis, ranges = result.analysis, None
    if analysis.cuts and alphas == [0]:
        ranges = analysis.cuts.ranges[:, :1]
    elif analysis.cuts:
        ordered, position = np.unique(alphas, return_inverse=True)
        work = fuzzy.cuts(analysis.model, analysis.law.jacobian if analysis.law else None, ordered)
        ranges = (yield from stage(work, 0.95, 1.0)).ranges[:, position]
    return point_of(result, names, alphas, ranges)


def _points(task: Callable[[Study, Any], Work[Any]], study: Study, batch: list[Any]) -> Work[list[Any]]:
    """Trials push the interpreter out of the processor's caches. Taking each stage of several small runs in a row,
    and not one whole run after another, halves the time spent outside the trials."""
    return abreast([task(study, changes) for changes in batch])


def settings_for(study: Study, settings: Settings) -> Settings:
    """The same trials at every point, and fewer than for a single run unless the user has said how many."""
    usual = settings.trials_for(study.model.errors.size)
    return replace(settings, trials=settings.trials or min(USUAL_TRIALS, int(usual)))


def sweep_steps(
    study: Study, axes: Sequence[Axis], settings: Settings, outputs: list[str] | None = None, client: Client = None
) -> Work[Sweep]:
    """The sweep as short steps."""
    settings = settings_for(study, settings)
    alphas = next(([float(value) for value in axis.values] for axis in axes if axis.keys == (ALPHA,)), None)
    # α changes no trial, so one run serves all its values.
    runs = [axis for axis in axes if axis.keys != (ALPHA,)]
    places = itertools.product(*(range(len(axis.values)) for axis in runs))
    jobs = [changes_at(study, zip(runs, place, strict=True)) for place in places]
    if (rows := len(jobs) * len(alphas or [0]) * len(outputs or study.model.outputs)) > MOST_ROWS:
        raise StudyError(f"the table would have {rows:,} rows; the limit is {MOST_ROWS:,}. Choose fewer outputs.")
    if alphas and not runs and not study.model.errors.has_systematic:
        raise StudyError("α cuts the systematic errors, and this study has none.", axes[0].name)

    points: list[Point | StudyError] = []
    trials = settings.trials if isinstance(settings.trials, int) else USUAL_TRIALS
    is_small = trials * len(study.model.outputs) <= 2e6 and study.model.errors.size <= 1000
    width = max(1, min(_ABREAST, len(jobs) // 8, 128 // len(study.model.outputs))) if is_small else 1
    batches = [jobs[start : start + width] for start in range(0, len(jobs), width)]
    task = partial(_points, partial(_point, settings, outputs, alphas or [0]))
    do = partial(each, study) if client is None else Cluster(client, study).each
    yield from do(task, batches, width * (2e6 + trials * study.model.cost), points.extend)
    if isinstance(points[0], StudyError) and all(isinstance(point, StudyError) for point in points):
        raise points[0]
    return Sweep(study, axes, settings, points)


def chosen_outputs(study: Study, outputs: str | Sequence[str] | None) -> list[str] | None:
    if outputs is None:
        return None
    known = [output.name for output in study.model.outputs]
    if isinstance(outputs, str):
        outputs = [outputs]
    if not isinstance(outputs, list | tuple) or not outputs:
        raise StudyError(f"expected the name of an output, or a list of names, not {quoted(outputs)}.")
    return list(dict.fromkeys(choice(name, known, "output") for name in outputs))


def sweep(
    study: Study,
    vary: Mapping[Any, Any],
    *,
    outputs: str | Sequence[str] | None = None,
    trials: int | Literal["auto"] | None = None,
    seed: int | None = None,
    threads: int | None = None,
    coverage: float | None = None,
    digits: int | None = None,
    sobol: bool | None = None,
    sampling: str | None = None,
    client: Client = None,
    progress: Callable[[float], None] | None = None,
) -> Sweep:
    """Run a study over a grid of one or two settings. All points share their random draws.

    Parameters
    ----------
    study : Study
        The one whose settings are varied.
    vary : dict
        For each setting a list of values with their units, or text such as "1mm:100mm:20:log". A tuple of settings
        gets each value together. A σ is the size in effect, after every factor on it.
    outputs : str or list of str
        Those to keep.
    trials, seed, threads, coverage, digits, sobol, sampling, client, progress
        As in `Study.run`.

    Returns
    -------
    Sweep

    Examples
    --------
    >>> study = tribrach.formula({"area": "a * a"}, {"a": {"value": "20 m", "sigma": "5 mm"}})
    >>> grid = tribrach.sweep(study, {"a.sigma": ["5 mm", "10 mm"]}, trials=1000)
    >>> grid.grid("area", "vpl1_sigma").round(2)
    array([0.2, 0.4])
    """
    study, axes = read_axes(study, vary)
    settings = study.settings_with(
        trials=trials, seed=seed, coverage=coverage, digits=digits, sobol=sobol, sampling=sampling
    )
    with at("outputs"):
        names = chosen_outputs(study, outputs)
    return finish_on(threads, sweep_steps(study, axes, settings, names, client), progress)
