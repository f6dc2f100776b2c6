"""What a comparison of two epochs adds to a result: the search for stable points, and each point's tests. In metres."""

import math
from collections.abc import Iterator

import numpy as np

from ...core.arrays import Floats
from ...core.work import Work, stage
from ...methods import monte_carlo
from ...methods.analysis import Simulated
from ...models import least_squares
from ...models.deformation.congruence import Test
from ...models.deformation.model import Deformation
from ...models.deformation.point_tests import Ellipsoid, PointTest, any_moved, verdict
from ...quantities.ellipses import ellipse_entries
from ..entries import Extras
from ..network.details import add_calibrated, classical_entries
from ..network.records import written_of
from . import records
from .records import Comparison, DeformationDetails, FuzzyTest, PointEntry, Points, TestEntry
from .warnings import alarm_of, not_used, warnings_of

_ENOUGH_TRIALS = 200_000  # for a limit at the usual levels
_MOST_NUMBERS = 30_000_000  # of the trials, which are all kept


def _trials(model: Deformation, run: Simulated, count: int, *, systematic: bool) -> Work[Floats]:
    """The run's first `count` trials, less those that failed."""
    known = (run.head if systematic else run.random_head)[:, :count]
    blocks, sampler = [known], model.errors.sampler(run.seed, systematic=systematic)
    for first, size in monte_carlo.chunks(count, len(model.outputs), known.shape[1]):
        work = monte_carlo.trials_of(model, sampler, first, size)
        blocks.append((yield from stage(work, first / count, (first + size) / count)))
        yield (first + size) / count
    trials = np.hstack(blocks)
    valid = np.isfinite(trials[0])
    return trials if valid.all() else trials[:, valid]


def details(model: Deformation, run: Simulated) -> Work[DeformationDetails]:
    question = model.question
    wanted = max(_ENOUGH_TRIALS, round(1000 / question.significance))
    count = min(run.trials, wanted, max(monte_carlo.PILOT, _MOST_NUMBERS // len(model.outputs)))
    every = random = yield from stage(_trials(model, run, count, systematic=False), 0.0, 0.6)
    if model.errors.has_systematic and question.limit and not model.planned:
        every = yield from stage(_trials(model, run, count, systematic=True), 0.6, 0.8)
    low, high = (bounds[:, 0] for bounds in model.errors.cuts(np.zeros(1)))
    points: Points = {}
    for point, name in enumerate(model.names):
        test = PointTest(model, point)
        limit, detectable = test.limit_and_detectable(random[test.rows])
        classical = _entry(model, point, test.classical, test.classical.chi_squared(question.significance))
        entry = PointEntry(classical=classical, mc=_entry(model, point, test.random, limit), detectable=detectable)
        points[name] = entry
        if not model.planned:
            entry["length"] = float(np.linalg.norm(test.shift))
            if model.errors.has_systematic:
                entry["fuzzy"] = fuzzy_entry(test, low, high, limit)
            if question.limit:
                longer = (every[test.rows] ** 2).sum(axis=0) > question.limit**2
                entry["exceeds"] = float(longer.mean()) if len(longer) else math.nan
        if point % 100 == 99:
            yield 0.8 + 0.2 * point / len(model.names)
    whole: Comparison = {
        "stable": _members(model, model.search.steps[-1]),
        "congruent": None if model.planned or not model.search.steps[-1].dof else model.search.steps[-1].passed,
        "significance": question.significance,
        "axes": model.epochs[0].survey.axes,
        "motions": model.motions,
        "epochs": list(_epochs(model)),
        "search": [] if model.planned else list(_steps(model)),
        "rivals": [{"points": _members(model, rival), **_test(rival)} for rival in model.search.rivals if rival.passed],
        "points": points,
    }
    if not model.planned:
        whole["any_moved"] = any_moved(model, random, low, high)
    if question.limit:
        whole["limit"] = question.limit
    if model.planned:
        whole["design"] = True
    outputs, warnings = _outputs(model, run, points), list(warnings_of(model, points, random.shape[1]))
    alarm, off = alarm_of(model, whole), not_used(model)
    return DeformationDetails(
        outputs=outputs,
        warnings=warnings,
        alarm=alarm,
        switched_off=off,
        written=written_of(model.equations.survey),
        deformation=whole,
    )


def fuzzy_entry(test: PointTest, low: Floats, high: Floats, limit: float) -> FuzzyTest:
    """For errors between `low` and `high`."""
    ends = test.range(low, high)
    return {"verdict": verdict(*ends, limit), "range": list(ends)}


def _entry(model: Deformation, point: int, shape: Ellipsoid, limit: float) -> TestEntry:
    entry: TestEntry = {"limit": limit, "dof": shape.rank}
    if not model.planned:
        entry = {"verdict": verdict(shape.statistic, shape.statistic, limit), "statistic": shape.statistic, **entry}
    if model.has[point, 0]:
        (entry["ellipse"],) = ellipse_entries(shape.covariance[:2, :2])
    return entry


def _members(model: Deformation, test: Test) -> list[str]:
    return [name for name, is_member in zip(model.names, test.members, strict=True) if is_member]


def _test(test: Test) -> records.Congruence:
    return {"statistic": test.statistic, "dof": test.dof, "limit": test.limit, "passed": test.passed}


def _steps(model: Deformation) -> Iterator[records.Step]:
    before = model.candidates
    for step in model.search.steps:
        removed = [model.names[point] for point in np.flatnonzero(before & ~step.members)]
        yield {"removed": removed, "size": int(step.members.sum()), **_test(step)}
        before = step.members


def _epochs(model: Deformation) -> Iterator[records.EpochEntry]:
    for epoch, network in zip(model.epochs, model.networks, strict=True):
        adjustment = network.adjustment
        tested = 0 if epoch.options.design else adjustment.dof
        yield {
            "points": len(network.equations.names),
            "observations": len(network.equations.values),
            "dof": adjustment.dof,
            "defect": adjustment.datum.defect,
            "sigma0": least_squares.unit_sigma(adjustment.square_sum, tested),
            "global_test": least_squares.global_test(adjustment.square_sum, tested),
            "global_test_all": least_squares.global_test(network.checks.square_sum, tested),
            "suspects": int((np.abs(network.checks.normalised) > network.checks.threshold).sum()),
        }


def _outputs(model: Deformation, run: Simulated, points: Points) -> dict[str, Extras]:
    """σ₀ is pooled from both epochs. Each output has its point's `detectable`, which a sweep then follows."""
    dof = sum(network.adjustment.dof for network in model.networks)
    squares = sum(network.adjustment.square_sum for network in model.networks)
    sigma0 = None if model.planned else least_squares.unit_sigma(squares, dof)
    sigmas = np.sqrt(np.maximum(model.classical_covariance.diagonal(), 0.0))
    sigmas[sigmas**2 < 1e-14 * model.typical_variance] = 0.0  # the datum holds this coordinate
    wholes = np.linalg.norm(model.jacobian * model.errors.sigma, axis=1)
    estimated = model.has_components
    entries = classical_entries(model, run, sigmas, wholes, dof, sigma0, estimated=estimated, planned=model.planned)
    if estimated:
        add_calibrated(entries, model, *model.calibrated((model.jacobian * model.errors.sigma) ** 2), run.coverage)
    for output in model.outputs:
        entries[output.name]["detectable"] = points[output.point]["detectable"]
    return entries
