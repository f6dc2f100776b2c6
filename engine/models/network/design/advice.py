"""Which sights would help a plan most, which could go, and which make it meet its tolerance.

`Choices` only sorts them. Each figure given here comes from adjusting the changed plan afresh.
"""

from collections import defaultdict
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ....core.arrays import Floats
from ....core.mistakes import StudyError
from ....core.work import Work, stage
from ..model import NetworkModel
from .choices import Choices
from .sights import Sight
from .tolerance import Tolerance, reach_of, rows_of, shares

LISTED = 5
MOST_ADDED = 100
_WORTH = 1e-3  # the least gain for which a sight is added, as a share of the limit or else of the reach
_HARMLESS = 1.01  # how much a reach that is beyond the limit, or has none, may grow when a sight goes

HOLDS, IMPOSSIBLE, NONE_FOUND = "holds", "impossible", "none found"


class Change(NamedTuple):
    sight: Sight
    reach: Floats  # of each subject, after it


class Ranking(NamedTuple):
    possible: int  # sights that could be added
    helpful: list[Change]  # each alone
    spare: list[Change]  # each alone


class Improvement(NamedTuple):
    outcome: str
    added: list[Sight]  # none unless the plan then holds
    reach: Floats  # with those; or else the least that was found, or that is possible at all
    shares: dict[str, float]  # of the influences in the worst subject, where the plan cannot be made to hold


class Adviser:
    def __init__(self, model: NetworkModel, tolerance: Tolerance, coverage: float) -> None:
        self._choices, self._tolerance, self._coverage = Choices(model, tolerance, coverage), tolerance, coverage
        self._now = reach_of(model, tolerance.subjects, coverage)
        self._limit = tolerance.limit or 0.0

    def _real(self, plan: frozenset[int]) -> tuple[NetworkModel, Floats] | None:
        """None if the plan loses a point."""
        with suppress(StudyError):
            model = self._choices.adjusted(plan)
            if len(model.outputs) == len(self._choices.model.outputs):
                return model, reach_of(model, self._tolerance.subjects, self._coverage)
        return None

    def _badness(self, reach: Floats) -> Floats:
        """The length by which the subjects miss the limit together. If none does, the worst ones count most."""
        if (self._now > self._limit).any() and self._limit:
            return np.linalg.norm(np.maximum(reach - self._limit, 0.0), axis=-1) + 0.01 * np.max(reach, axis=-1)
        return np.mean(reach**8, axis=-1) ** (1 / 8)

    def _others(self, plan: frozenset[int]) -> list[int]:
        return [k for k in range(len(self._choices.sights)) if k not in plan]

    def ranking(self) -> Work[Ranking]:
        helpful = yield from stage(self._helpful(), 0.0, 0.6)
        spare = yield from stage(self._spare(), 0.6, 1.0)
        return Ranking(len(self._choices.sights) - len(self._choices.planned), helpful, spare)

    def _helpful(self) -> Work[list[Change]]:
        choices, found = self._choices, []
        others = self._others(choices.planned)
        estimates = yield from stage(choices.toggled(choices.planned, others), 0.0, 0.5)
        for place in np.argsort(self._badness(estimates).round(12), kind="stable")[:LISTED]:
            yield 0.5
            real = self._real(choices.planned | {others[place]})
            if real and self._badness(real[1]) < (1 - _WORTH) * self._badness(self._now):
                found.append(Change(self._as_added(others[place], choices.planned), real[1]))
        return sorted(found, key=lambda change: change.reach.max().round(9))

    def _as_added(self, new: int, plan: frozenset[int]) -> Sight:
        """Without its direction if that would be the only one of its station, and so measure no angle."""
        sight, others = self._choices.sights[new], (self._choices.sights[k] for k in plan - {new})
        if sight.numbers or any(other.station == sight.station and "direction" in other.kinds for other in others):
            return sight
        return Sight(tuple(o for o in sight.observations if o.kind != "direction") or sight.observations)

    def _spare(self) -> Work[list[Change]]:
        """Without it no subject passes the limit, and no observation loses its check."""
        choices, found = self._choices, list[Change]()
        planned = sorted(choices.planned)
        allowed = np.where(self._now > self._limit, _HARMLESS * self._now, self._limit)
        estimates = yield from stage(choices.toggled(choices.planned, planned), 0.0, 0.3)
        unchecked, defect = _unchecked(choices.model), _defect(choices.model)
        order = np.argsort(self._badness(estimates).round(12), kind="stable")
        for place in [place for place in order if (estimates[place] <= allowed).all()][: 6 * LISTED]:
            yield 0.3 + 0.7 * len(found) / LISTED
            real = self._real(choices.planned - {planned[place]})
            if real and (real[1] <= allowed).all() and _unchecked(real[0]) <= unchecked and _defect(real[0]) == defect:
                found.append(Change(choices.sights[planned[place]], real[1]))
            if len(found) == LISTED:
                break
        return sorted(found, key=lambda change: change.reach.max().round(9))

    def improvement(self) -> Work[Improvement]:
        """Adds the best sight until the plan holds, and then takes back those that the later ones made needless."""
        choices, plan, reach = self._choices, self._choices.planned, self._now
        if reach.max() <= self._limit:
            return Improvement(HOLDS, [], reach, {})
        if (least := choices.least_reach()) is not None and least.max() > self._limit:
            return Improvement(IMPOSSIBLE, [], least, self._blame(choices.whole, least))
        model, added = choices.model, list[int]()
        while reach.max() > self._limit and len(added) < MOST_ADDED:
            done = 0.9 * max(0.0, 1 - float(self._badness(reach) / self._badness(self._now)))
            best = yield from stage(self._best(plan), done, done)
            yield done
            if not best or not (real := self._real(plan | set(best))):
                break
            plan, added, (model, reach) = plan | set(best), added + best, real
        if reach.max() > self._limit:
            return Improvement(NONE_FOUND, [], reach, self._blame(model, reach))
        while len(added) > 1:
            estimates = (yield from stage(choices.toggled(plan, added), 0.9, 0.9)).max(axis=1)
            needless = added[int(estimates.argmin())]
            real = self._real(plan - {needless}) if estimates.min() <= self._limit else None
            if not real or real[1].max() > self._limit:
                break
            plan, reach = plan - {needless}, real[1]
            added.remove(needless)
        return Improvement(HOLDS, [self._as_added(k, plan) for k in added], reach, {})

    def _best(self, plan: frozenset[int]) -> Work[list[int]]:
        """One sight; or else all of one station, since the first direction of a new set says nothing."""
        choices, others = self._choices, self._others(plan)
        # In a free network the datum can change, so estimates are compared with an estimate.
        now = float(self._badness(choices.reach(plan)))
        enough = now - _WORTH * min(now, self._limit)
        badness = self._badness((yield from choices.toggled(plan, others)))
        if others and badness.min() < enough:
            return [others[int(badness.round(12).argmin())]]
        stations, best = defaultdict(list), []
        for k in others:
            stations[choices.sights[k].station].append(k)
        for sights in stations.values():
            yield 1.0
            if (together := float(self._badness(choices.reach(plan | set(sights))))) < enough:
                enough, best = together, sights
        return best

    def _blame(self, model: NetworkModel, reach: Floats) -> dict[str, float]:
        return shares(model, rows_of(model, self._tolerance.subjects)[int(reach.argmax())])


def _unchecked(model: NetworkModel) -> set[int]:
    """The numbers of the observations that nothing controls."""
    return set(model.equations.numbers[np.isnan(model.adjustment.reliability.variance)].tolist())


def _defect(model: NetworkModel) -> int:
    return model.adjustment.datum.defect
