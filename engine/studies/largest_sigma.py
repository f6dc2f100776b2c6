"""The search for the sizes of one σ at which a probability is high enough.

Mostly these run from zero to a largest one. Where the error cancels that of a correlated input, they are a window.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from ..core.mistakes import StudyError
from ..core.work import Work, stage
from .kinds.kind import Size
from .study import Study
from .sweeps.variables import with_size

_DOUBLINGS = 40  # how far the search goes from the present σ, each way
_CLOSE = 2 ** (1 / 4096)  # the ratio at which a bisection ends: 0.02 %
_GOLDEN = (3 - math.sqrt(5)) / 2
_USUAL_RUNS = 25


class Chance(NamedTuple):
    probability: float
    error: float = 0.0  # Monte Carlo's standard error


class Limit(NamedTuple):
    """The largest size: 0 if none will do, and infinite if none that was tried is too large."""

    size: float
    error: float = 0.0
    tried: float = math.nan  # in those two cases, the best size and the largest one tried
    probability: float = math.nan  # and the probability there
    least: float = 0.0  # the smallest size that will do


class _Search:
    def __init__(self, chance_of: Callable[[float], Work[Chance]], wanted: float) -> None:
        self._chance_of, self.wanted = chance_of, wanted
        self.tried: dict[float, Chance] = {}

    def at(self, size: float) -> Work[float]:
        if size not in self.tried:
            start, stop = (1 - math.exp(-2 * (len(self.tried) + k) / _USUAL_RUNS) for k in (0, 1))
            self.tried[size] = yield from stage(self._chance_of(size), start, stop)
        return self.tried[size].probability

    def walk(self, size: float, way: int, until: Callable[[float], bool]) -> Work[tuple[float, float | None]]:
        """Up (`way` 1) or down (−1) `until` a probability is met: the last size before it, and that size if any."""
        doublings, step = 0, 1
        while doublings < _DOUBLINGS:
            following = size * 2.0 ** (way * step)
            try:
                if until((yield from self.at(following))):
                    return size, following
            except StudyError:  # the study takes no such size, as a network takes no weights without end
                break
            # Long strides upwards could step over the first size that fails.
            size, doublings, step = following, doublings + step, 1 if way > 0 and doublings < 12 else min(2 * step, 4)
        return size, None

    def crossing(self, good: float, bad: float) -> Work[float]:
        while max(good / bad, bad / good) > _CLOSE:
            middle = math.sqrt(good * bad)
            good, bad = (middle, bad) if (yield from self.at(middle)) >= self.wanted else (good, middle)
        return good

    def best(self) -> float:
        return max(sorted(self.tried), key=lambda size: self.tried[size].probability)

    def summit(self) -> Work[float]:
        """Golden sections about the best size so far, until one will do or the peak is found."""
        while True:
            sizes, size = sorted(self.tried), self.best()
            k, chance = sizes.index(size), self.tried[size]
            plateau = chance.probability <= self.tried[sizes[0]].probability + chance.error + 1e-9
            if chance.probability >= self.wanted or plateau or k == len(sizes) - 1:
                return sizes[0] if plateau and chance.probability < self.wanted else size
            far = max(sizes[k - 1], sizes[k + 1], key=lambda other: abs(math.log(other / size)))
            if abs(math.log(far / size)) < 0.002:
                return size
            yield from self.at(size * (far / size) ** _GOLDEN)

    def one_that_does(self, start: float) -> Work[float]:
        """A size that meets the probability, or else the best there is."""
        if (present := (yield from self.at(start))) < self.wanted:
            if (yield from self.walk(start, -1, lambda found: found >= self.wanted))[1] is None:
                yield from self.walk(start, 1, lambda found: not present / 2 < found < self.wanted)
            return (yield from self.summit())
        return start

    def least(self, good: float) -> Work[float]:
        """0 if a size next to nothing does as well as `good`."""
        for doublings in (20, 10, 5):
            try:
                if (yield from self.at(tiny := good / 2**doublings)) >= self.wanted:
                    break
            except StudyError:
                continue
            return (yield from self.crossing(good, tiny))
        return 0.0


def largest(study: Study, size: Size, chance_of: Callable[[Study], Work[Chance]], wanted: float) -> Work[Limit]:
    """The sizes nearest to the present one at which the probability is `wanted` or more. All runs share their draws."""
    search = _Search(lambda value: chance_of(with_size(study, size, value)), wanted)
    if math.isnan((yield from search.at(size.number or 1.0))):
        return Limit(math.nan)
    good = yield from search.one_that_does(size.number or 1.0)
    if search.tried[good].probability < wanted:
        return Limit(0.0, 0.0, good, search.tried[good].probability)
    least = yield from search.least(good)
    if larger := [size for size, chance in search.tried.items() if size > good and not chance.probability >= wanted]:
        bad: float | None = min(larger)
    else:
        good, bad = yield from search.walk(good, 1, lambda found: not found >= wanted)
    if bad is None:
        return Limit(math.inf, 0.0, good, search.tried[good].probability, least)
    good = yield from search.crossing(good, bad)
    if not (error := search.tried[good].error):
        return Limit(good, least=least)
    # The probability's own error, over its slope.
    below, above = max(good / 1.1, math.sqrt(least * good)), good * 1.1
    fall = (yield from search.at(below)) - (yield from search.at(above))
    return Limit(good, error * (above - below) / fall if fall > 0 else math.nan, least=least)
