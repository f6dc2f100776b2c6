"""What a comparison adds to a result: the search for stable points, and each point's tests. In metres."""

import math
from collections.abc import Iterator

import numpy as np

from ...core.arrays import Floats
from ...core.dates import iso
from ...core.work import Work, stage
from ...methods import monte_carlo
from ...methods.analysis import Simulated
from ...models import least_squares
from ...models.deformation.congruence import Test
from ...models.deformation.model import Deformation
from ...models.deformation.networks import NetworkDeformation
from ...models.deformation.point_tests import PointTest, any_moved
from ...models.deformation.table import TableDeformation
from ..entries import Extras
from ..network.details import add_calibrated, classical_entries
from ..written import Written
from . import records
from .records import Comparison, DeformationDetails, PointEntry, Points
from .trends.entries import add_trends
from .trends.warnings import trend_alarm, trend_warnings
from .verdicts import cut_at, tests_entry
from .warnings import alarm_of, not_used, warnings_of

_ENOUGH_TRIALS = 200_000  # for a limit at the usual levels
_EXACT = 10**9  # degrees of freedom, for a table's σ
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
    question, is_dated = model.question, model.days is not None
    wanted = max(_ENOUGH_TRIALS, round(1000 / question.significance))
    count = min(run.trials, wanted, max(monte_carlo.PILOT, _MOST_NUMBERS // len(model.outputs)))
    if count < 1.25 * run.head.shape[1] and is_dated:  # so few more are not worth adjusting every epoch again
        count = run.head.shape[1]
    every = random = yield from stage(_trials(model, run, count, systematic=False), 0.0, 0.5)
    if model.errors.has_systematic and (question.limit or is_dated) and not model.planned:
        every = yield from stage(_trials(model, run, count, systematic=True), 0.5, 0.7)
    cut, points = cut_at(model, 0.0), dict[str, PointEntry]()
    for point, name in enumerate(model.names):
        test = PointTest(model, point, model.displacement)
        points[name] = entry = PointEntry(**tests_entry(model, test, model.displacement, random, cut))
        if question.limit and not model.planned:
            longer = (every[test.rows] ** 2).sum(axis=0) > question.limit**2
            entry["exceeds"] = float(longer.mean()) if len(longer) else math.nan
        if point % 100 == 99:
            yield 0.7 + 0.1 * point / len(model.names)
    whole: Comparison = {
        "stable": [],
        "congruent": None,
        "significance": question.significance,
        "axes": model.axes,
        "motions": [],
        "epochs": [],
        "search": [],
        "rivals": [],
        "points": points,
    }
    if not model.planned:
        whole["any_moved"] = any_moved(model, model.displacement, random, *cut)
    if question.limit:
        whole["limit"] = question.limit
    if model.planned:
        whole["design"] = True
    if question.until is not None:
        whole["until"] = iso(question.until)
    warnings, alarms, off = list[str](), list[str](), {}
    if is_dated:
        yield from stage(add_trends(model, points, random, every, run.coverage), 0.8, 1.0)
        whole["any_moving"] = any_moved(model, model.velocity, random, *cut)
        warnings += trend_warnings(model, points)
    if isinstance(model, NetworkDeformation):
        _add_datum(model, whole)
        alarms, off = [alarm_of(model, whole)], not_used(model)
    return DeformationDetails(
        outputs=_outputs(model, run, points),
        warnings=[*warnings, *warnings_of(model, points, random.shape[1])],
        alarm=" ".join(filter(None, [*alarms, trend_alarm(model, points) if is_dated else ""])),
        switched_off=off,
        written=Written(model.feet),
        account=[model.table.account] if isinstance(model, TableDeformation) else [],
        deformation=whole,
    )


def _add_datum(model: NetworkDeformation, whole: Comparison) -> None:
    last, rivals = model.search.steps[-1], model.search.rivals
    whole["stable"], whole["motions"], whole["epochs"] = _members(model, last), model.motions, list(_epochs(model))
    whole["rivals"] = [{"points": _members(model, rival), **_test(rival)} for rival in rivals if rival.passed]
    if not model.planned:
        whole["congruent"], whole["search"] = last.passed if last.dof else None, list(_steps(model))


def _members(model: Deformation, test: Test) -> list[str]:
    return [name for name, is_member in zip(model.names, test.members, strict=True) if is_member]


def _test(test: Test) -> records.Congruence:
    return {"statistic": test.statistic, "dof": test.dof, "limit": test.limit, "passed": test.passed}


def _steps(model: NetworkDeformation) -> Iterator[records.Step]:
    before = model.candidates
    for step in model.search.steps:
        removed = [model.names[point] for point in np.flatnonzero(before & ~step.members)]
        yield {"removed": removed, "size": int(step.members.sum()), **_test(step)}
        before = step.members


def _epochs(model: NetworkDeformation) -> Iterator[records.EpochEntry]:
    for k, (epoch, network) in enumerate(zip(model.epochs, model.networks, strict=True)):
        adjustment = network.adjustment
        tested = 0 if epoch.options.design else adjustment.dof
        entry: records.EpochEntry = {
            "points": len(network.equations.names),
            "observations": len(network.equations.values),
            "dof": adjustment.dof,
            "defect": adjustment.datum.defect,
            "sigma0": least_squares.unit_sigma(adjustment.square_sum, tested),
            "global_test": least_squares.global_test(adjustment.square_sum, tested),
            "global_test_all": least_squares.global_test(network.checks.square_sum, tested),
            "suspects": int((np.abs(network.checks.normalised) > network.checks.threshold).sum()),
        }
        yield entry if model.days is None else entry | {"date": iso(model.days[0, k])}


def _outputs(model: Deformation, run: Simulated, points: Points) -> dict[str, Extras]:
    """σ₀ is pooled from all epochs. Each output has its point's `detectable`, which a sweep then follows."""
    networks = model.networks if isinstance(model, NetworkDeformation) else []
    dof = sum(network.adjustment.dof for network in networks)
    squares = sum(network.adjustment.square_sum for network in networks)
    sigma0 = None if model.planned else least_squares.unit_sigma(squares, dof)
    dof = dof if networks else _EXACT
    sigmas = np.sqrt(np.maximum(model.classical_covariance.diagonal(), 0.0))
    sigmas[sigmas**2 < 1e-14 * model.raw_variances] = 0.0  # the datum holds this coordinate
    wholes = np.linalg.norm(model.jacobian * model.errors.sigma, axis=1)
    estimated = model.has_components
    entries = classical_entries(model, run, sigmas, wholes, dof, sigma0, estimated=estimated, planned=model.planned)
    if isinstance(model, NetworkDeformation) and estimated:
        add_calibrated(entries, model, *model.calibrated((model.jacobian * model.errors.sigma) ** 2), run.coverage)
    for row, output in enumerate(model.outputs):
        point, kind = points[output.point], row // len(model.points)
        if kind < 2:  # a forecast has no test
            entries[output.name]["detectable"] = (point["velocity"] if kind else point)["detectable"]
    return entries
