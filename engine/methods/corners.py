"""The range of a model that cannot prove one: a search that starts at corners of the boxes of systematic errors.

A place in a box is a share from 0 to 1 for each error that varies. Ranges are deviations from the values, in SI units.
"""

import math
from collections.abc import Callable

import numpy as np

from ..core.angles import wrapped
from ..core.arrays import Bools, Floats, Ints
from ..core.work import Work, stage
from ..quantities.rounding import listed
from .protocol import Model, Ranges, is_large

BUDGET = 3e8
"""Nanoseconds of the model's `cost` for all that follows the corners that the slopes point to."""

_MOST_NUMBERS = 2_000_000  # in one batch of trials
_LONG = 1e10  # nanoseconds of the model's `cost` for those corners in all boxes
_PROBES = 16  # random corners, which show how far an output leaves its tangent
_EVERY_CORNER = 10  # up to so many errors, all corners are tried
_STRAIGHT = 1e-4  # an output that keeps to its tangent within this share of its range is not searched further
_SETTLED = 1e-6  # a move that widens a range by less than this share does not count
_SIDES = np.array([-1.0, 1.0])


class _Search:
    """`reach` is how far each output is known to go: outputs × boxes × (downwards, upwards)."""

    def __init__(self, model: Model, low: Floats, high: Floats) -> None:
        self.model, self.varying = model, np.flatnonzero((high > low).any(axis=1))
        self.low, self.high = low[self.varying].T, high[self.varying].T
        self.values = np.array([output.value for output in model.outputs])
        self._circular = np.flatnonzero([output.circular for output in model.outputs])
        self._size, cost = len(low), model.cost + len(low) + len(self.values)
        self._step = max(1, min(_MOST_NUMBERS // (len(low) + len(self.values)), max(64, int(50e6 / cost))))
        self.affordable = int(BUDGET / cost)  # trials
        self.reach = np.zeros((len(self.values), len(self.low), 2))  # the value itself lies in every cut
        self.failed = False

    def deviations(self, errors: Floats) -> Floats:
        """Outputs × trials, from trials × the errors that vary."""
        every = np.zeros((self._size, len(errors)))
        every[self.varying] = errors.T
        away = self.model.evaluate(every) - self.values[:, None]
        away[self._circular] = wrapped(away[self._circular])
        self.failed |= bool(np.isnan(away).any())
        return away

    def errors_at(self, boxes: Ints, places: Floats | Bools) -> Floats:
        return self.low[boxes] * (1 - places) + self.high[boxes] * places

    def batches(self, count: int) -> list[Ints]:
        return [np.arange(start, min(start + self._step, count)) for start in range(0, count, self._step)]

    def secants(self) -> Work[Floats]:
        """In place of the slopes, for a model that has none: outputs × the errors that vary."""
        slopes = np.empty((len(self.values), len(self.varying)))
        for batch in self.batches(len(self.varying)):
            alone = batch[:, None] == np.arange(len(self.varying))
            slopes[:, batch] = self.deviations(alone * self.high[0]) - self.deviations(alone * self.low[0])
            yield 0.0
        return slopes

    def try_corners(self, corners: Bools, tried: int | None = None) -> Work[Ints]:
        """Each of `corners` in every box, or the first `tried`. Returns the best one for each entry of `reach`."""
        best, farthest = np.zeros(self.reach.shape, np.int64), np.full(self.reach.shape, -math.inf)
        count = len(self.low[:tried]) * len(corners)
        for batch in self.batches(count):
            boxes, which = np.divmod(batch, len(corners))
            found = self.deviations(self.errors_at(boxes, corners[which]))
            for box in np.unique(boxes):
                for side, sign in enumerate(_SIDES):
                    values = np.fmax(sign * found[:, boxes == box], -math.inf)
                    better = values.max(axis=1) > farthest[:, box, side]
                    best[better, box, side] = which[boxes == box][values[better].argmax(axis=1)]
                    farthest[better, box, side] = values[better].max(axis=1)
            yield batch[-1] / count
        self.reach = np.maximum(self.reach, farthest)
        return best

    def along(self, slopes: Floats) -> Floats:
        """What `reach` would be if the model were its tangent."""
        centres, radii = slopes @ (self.high + self.low).T / 2, abs(slopes) @ (self.high - self.low).T / 2
        return radii[..., None] + centres[..., None] * _SIDES

    def follow(self, slopes: Floats, corners: Bools, noise: Floats) -> Work[Ints]:
        """Try the `corners` that the slopes point to.

        Where that takes long, a model that keeps to its tangent in the widest box is taken to do so in the others.
        """
        if len(self.low) > 1 and len(self.low) * len(corners) * self.model.cost > _LONG:
            best, linear = (yield from stage(self.try_corners(corners, 1), 0.0, 0.5)), self.along(slopes)
            allowed = np.maximum(_STRAIGHT * linear[:, 0].sum(axis=1), noise)
            if (abs(self.reach[:, 0] - linear[:, 0]) <= allowed[:, None]).all():
                self.reach[:, 1:], best[:, 1:] = np.maximum(linear[:, 1:], 0.0), best[:, :1]
                return best
            return (yield from stage(self.try_corners(corners), 0.5, 1.0))
        return (yield from self.try_corners(corners))

    def _heights(self, ends: Ints, each: int, places: Callable[[Ints, Ints], Floats]) -> Work[Floats]:
        """How far `each` trials take every one of `ends`, which index `reach`. `places` gets the end and the trial."""
        heights = np.empty(len(ends) * each)
        for batch in self.batches(len(heights)):
            end, trial = np.divmod(batch, each)
            rows, boxes, sides = ends[end].T
            found = self.deviations(self.errors_at(boxes, places(end, trial)))
            heights[batch] = _SIDES[sides] * found[rows, np.arange(len(batch))]
            yield 0.0
        self.affordable -= len(heights)
        return np.fmax(heights, -math.inf).reshape(-1, each)

    def move(self, ends: Ints, places: Floats, enough: Floats) -> Work[tuple[Floats, Bools]]:
        """One round for each of `ends`: its new place, and whether that has gained more than `enough`.

        Each error alone goes to both bounds and the middle, and a parabola through those gives its best place. Then
        the 1, 2, 4, … most promising of these moves are tried together.
        """
        count = len(self.varying)

        def alone(end: Ints, trial: Ints) -> Floats:
            moved = places[end]
            moving = np.flatnonzero(trial < 3 * count)  # the last trial stays where it is
            moved[moving, trial[moving] // 3] = trial[moving] % 3 / 2
            return moved

        found = yield from self._heights(ends, 3 * count + 1, alone)
        here, three = found[:, -1], found[:, :-1].reshape(len(ends), count, 3)
        with np.errstate(all="ignore"):
            slope, bend = (three[..., 2] - three[..., 0]) / 2, three[..., 0] + three[..., 2] - 2 * three[..., 1]
            inside = (abs(slope) < -bend) & np.isfinite(bend)
            goals = np.where(inside, 0.5 - slope / bend / 2, three.argmax(axis=2) / 2)
            promise = np.where(inside, three[..., 1] - slope**2 / bend / 2, three.max(axis=2))
        goals = np.where(promise > here[:, None], goals, places)
        ranks = np.argsort(np.argsort(-promise, axis=1, kind="stable"), axis=1)

        def together(end: Ints, trial: Ints) -> Floats:
            return np.where(ranks[end] < 2 ** trial[:, None], goals[end], places[end])

        joint = yield from self._heights(ends, count.bit_length() + 1, together)
        found = np.hstack([found, joint])
        every, best, single = np.arange(len(ends)), found.argmax(axis=1), 3 * count + 1
        reached = np.where((best < single)[:, None], alone(every, best), together(every, (best - single).clip(0)))
        self.reach[*ends.T] = np.maximum(self.reach[*ends.T], found.max(axis=1))
        return reached, found.max(axis=1) > here + enough

    def climb(self, rows: Ints, corners: Bools, best: Ints, enough: Floats) -> Work[Ints]:
        """Move on from the best corners until no move widens a range. Returns the outputs that were not finished."""
        # The widest box comes first, and in it the outputs in the order given.
        ends = np.array([(row, box, side) for box in range(len(self.low)) for row in rows for side in (0, 1)])
        places, each, budget = np.zeros((0, len(self.varying))), 4 * len(self.varying) + 2, max(self.affordable, 1)
        while len(ends) and self.affordable >= each:
            fresh = ends[len(places) : max(self.affordable // (8 * each), 1)]  # leaving some rounds for each
            places = np.vstack([places, corners[best[*fresh.T]]])
            going, waiting = ends[: len(places)], ends[len(places) :]
            work = self.move(going, places, enough[going[:, 0]])
            places, gained = yield from stage(work, *[1 - self.affordable / budget] * 2)
            ends, places = np.vstack([going[gained], waiting]), places[gained]
        return np.unique(ends[:, 0])


def search(model: Model, jacobian: Floats | None, low: Floats, high: Floats) -> Work[Ranges]:
    """`low` and `high` are errors × boxes, the widest box first."""
    found = _Search(model, low, high)
    count, outputs = len(found.varying), model.outputs
    slopes = (yield from found.secants()) if jacobian is None else jacobian[:, found.varying]
    noise = 10 * np.array([output.resolution for output in outputs])
    # These corners hold the extremes of a monotone model.
    corners = np.unique(np.vstack([slopes >= 0, slopes < 0]), axis=0)
    best = yield from stage(found.follow(slopes, corners, noise), 0.0, 0.5)

    probes = np.random.default_rng(0).random((_PROBES, count)) < 0.5
    errors = found.errors_at(np.zeros(_PROBES, np.int64), probes)
    linear = found.along(slopes)[:, 0]
    # The extremes add up their errors' bends, where a random corner lets them cancel.
    scatter = math.sqrt(count) * np.fmax.reduce(abs(found.deviations(errors) - slopes @ errors.T), axis=1)
    bend = np.fmax(scatter, abs(found.reach[:, 0] - linear).max(axis=1))
    width = found.reach[:, 0].sum(axis=1)
    share = np.where(
        bend <= noise * math.sqrt(count), 0.0, np.nan_to_num(bend, nan=math.inf) / np.maximum(width, 1e-200)
    )
    unfinished = np.zeros(0, np.int64)
    if count and len(bent := np.argsort(-share)[: np.count_nonzero(share > _STRAIGHT)]):
        if count <= _EVERY_CORNER and 2 * (trials := 2**count * len(found.low)) <= found.affordable:
            corners, found.affordable = np.indices([2] * count).reshape(count, -1).T > 0, found.affordable - trials
            best = yield from stage(found.try_corners(corners), 0.5, 0.6)
        work = found.climb(bent, corners, best, np.maximum(_SETTLED * width, noise))
        unfinished = yield from stage(work, 0.6, 1.0)

    warnings = ["There is no solution for some of the systematic errors. The fuzzy ranges cover the rest."]
    warnings *= found.failed
    if jacobian is None:
        warnings.append("This model is not smooth, so its fuzzy ranges are not proven. The true ones may be wider.")
    else:
        # A model that keeps close to its tangent over the widest cut is monotone there, for all that matters.
        miss = abs(found.reach[:, 0] - linear).max(axis=1)
        parts = jacobian.variances().T if is_large(jacobian) else (jacobian * model.errors.sigma) ** 2
        felt = 0.01 * np.maximum(linear.sum(axis=1), np.sqrt(parts.sum(axis=1)))
        doubtful = miss > np.maximum(felt, noise)
        doubtful[unfinished] |= ((share > 0.01) & ~(bend < felt))[unfinished]  # unless it is lost beside σ
        if names := [output.name for output, is_doubtful in zip(outputs, doubtful, strict=True) if is_doubtful]:
            warnings.append(
                f"The fuzzy range of {listed(names)} is not proven: the "
                "model is clearly curved over the systematic errors, and a search from corners can miss an extreme. "
                "The true range may be wider."
            )
    return Ranges(found.values[:, None] - found.reach[..., 0], found.values[:, None] + found.reach[..., 1], warnings)
