"""The result's `tolerance` and `advice`, in metres."""

from dataclasses import replace

import numpy as np

from ....core.arrays import Floats
from ....core.work import Work, stage
from ....methods.analysis import Simulated
from ....models.network.design.advice import Adviser, Change, Improvement, Ranking
from ....models.network.design.sights import Sight
from ....models.network.design.tolerance import (
    Tolerance,
    factors_of,
    first_order,
    fuzzy_reaches,
    reaches,
    rows_of,
    shares,
)
from ....models.network.model import NetworkModel
from ...details import Judgement
from ..details import point_blocks
from ..records import Advice, ChangeEntry, ImprovementEntry, NetworkDetails, Reach, SightEntry, ToleranceEntry, Worst
from .tables import verdict_line


def tolerance_entry(model: NetworkModel, tolerance: Tolerance, run: Simulated) -> ToleranceEntry:
    """The verdict goes by the first-order law over all errors, as the ranking does. The other methods stand beside."""
    assert tolerance.limit
    rows = rows_of(model, tolerance.subjects)
    factors, simulated = factors_of(rows, run.coverage), point_blocks(rows, run.covariance)
    classical = np.zeros((len(rows), 3, 3))
    for first in range(0, len(rows), 100):
        used, places = np.unique(some := rows[first : first + 100], return_inverse=True)
        covariance = model.classical_covariance(used.clip(0).tolist())
        classical[first : first + 100] = point_blocks(np.where(some >= 0, places.reshape(-1, 3), -1), covariance)
    methods = {"classical": reaches(classical, factors), "vpl1": reaches(first_order(model, rows), factors)}
    if np.isfinite(simulated).all():
        methods["mc"] = reaches(simulated, factors)
    if model.errors.has_systematic:
        methods["fuzzy"] = fuzzy_reaches(model, rows, factors)
    values, subjects = np.array([output.value for output in model.outputs]), dict[str, Reach]()
    for k, name in enumerate(tolerance.subjects):
        outputs = rows[k][rows[k] >= 0]
        away = np.linalg.norm(run.head[outputs] - values[outputs, None], axis=0)
        subjects[name] = {
            "holds": bool(methods["vpl1"][k] <= tolerance.limit),
            "reach": {method: float(found[k]) for method, found in methods.items()},
            "within": float(np.mean(away <= tolerance.limit)),
            "shares": shares(model, outputs.tolist()),
        }
    return {
        "limit": tolerance.limit,
        "holds": all(subject["holds"] for subject in subjects.values()) and not tolerance.unreached,
        "trials": run.head.shape[1],
        "unreached": list(tolerance.unreached),
        "subjects": subjects,
    }


def _sight(sight: Sight) -> SightEntry:
    return {"from": sight.station, "to": sight.target, "kinds": sight.kinds, "numbers": [k + 1 for k in sight.numbers]}


def _worst(tolerance: Tolerance, reach: Floats) -> Worst:
    entry = Worst(worst=list(tolerance.subjects)[int(reach.argmax())], reach=float(reach.max()))
    return entry | {"missing": int((reach > tolerance.limit).sum())} if tolerance.limit else entry


def ranking_entry(tolerance: Tolerance, ranking: Ranking) -> Advice:
    def listed(changes: list[Change]) -> list[ChangeEntry]:
        return [{**_sight(change.sight), **_worst(tolerance, change.reach)} for change in changes]

    return {"possible": ranking.possible, "helpful": listed(ranking.helpful), "spare": listed(ranking.spare)}


def improvement_entry(tolerance: Tolerance, found: Improvement) -> ImprovementEntry:
    added = list(map(_sight, found.added))
    entry: ImprovementEntry = {"outcome": found.outcome, "added": added, **_worst(tolerance, found.reach)}
    return entry | {"shares": found.shares} if found.shares else entry


def with_tolerance(
    model: NetworkModel, tolerance: Tolerance, run: Simulated, details: NetworkDetails
) -> Work[NetworkDetails]:
    if tolerance.limit:
        entry = tolerance_entry(model, tolerance, run)
        worst = max(subject["reach"]["vpl1"] for subject in entry["subjects"].values())
        words = verdict_line(entry, "plan" if model.equations.options.design else "network", details.written.small())
        details = replace(details, tolerance=entry, judgement=Judgement(entry["holds"], worst, words))
    if not tolerance.advise:
        return details
    yield 0.0
    adviser = Adviser(model, tolerance, run.coverage)
    advice = ranking_entry(tolerance, (yield from stage(adviser.ranking(), 0.0, 0.3)))
    if tolerance.limit:
        advice["improvement"] = improvement_entry(tolerance, (yield from stage(adviser.improvement(), 0.3, 1.0)))
    return replace(details, advice=advice)
