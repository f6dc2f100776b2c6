"""The vector of errors that a model takes, and where each part of it comes from."""

import math
import zlib
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.mistakes import StudyError, at
from ..kernels.draws import SCORES, Sampler, draw_all
from ..kernels.lanes import LANES
from ..kernels.threads import threads_for
from . import correlation, sequences
from .distributions import NORMAL, Shape, stretch_to_student
from .membership import FuzzyInterval, density
from .units import Unit

_AT_ONCE = 2_000_000  # drawn numbers


@dataclass(frozen=True, eq=False)
class Source:
    """One influence: independent errors of one shape, each drawn once in a trial.

    Sources that share a name share a line of the budget, random and systematic ones apart.
    """

    name: str
    index: Ints  # its positions in the vector of errors
    scale: float | Floats  # in SI units, for all positions or for each; an error is its scale times a draw of `shape`
    shape: Shape = NORMAL
    dof: float = math.inf  # of the estimate of its sigma, for Welch-Satterthwaite
    interval: FuzzyInterval | None = None  # only a systematic source has one; it too is multiplied by `scale`
    unit: Unit | None = None  # with it, the budget can state the sensitivity to a single error
    together: str = ""  # names the sets in which it was read with others; they share their degrees of freedom
    polar: bool = False  # each error is an offset, in the direction that the error after it gives
    joint: bool = False  # its last two errors make one factor on the others, and so a Laplace vector of them

    @classmethod
    def systematic(cls, name: str, index: Ints, scale: float | Floats, interval: FuzzyInterval) -> "Source":
        return cls(name, index, scale, density(interval), interval=interval)


class Group(NamedTuple):
    """Sources that are correlated with each other, position by position."""

    members: list[int]
    factor: Floats  # the lower triangular root of the errors' correlation matrix
    score_factor: Floats  # the same for the normal scores behind them
    dof: float = math.inf  # finite for a multivariate t distribution


def linked(count: int, pairs: Collection[tuple[int, int]]) -> list[list[int]]:
    """The numbers below `count`, gathered into the groups that `pairs` connect."""
    label = list(range(count))
    for a, b in pairs:
        keep, drop = sorted((label[a], label[b]))
        if keep != drop:
            label = [keep if group == drop else group for group in label]
    groups: dict[int, list[int]] = {}
    for number, group in enumerate(label):
        groups.setdefault(group, []).append(number)
    return list(groups.values())


class Errors:
    """The errors of a model. The sources' positions together number them from 0 without a gap.

    `correlations` gives Pearson's rho for pairs of positions in `sources`. The sources of a correlated group
    must be interleaved: the k-th errors of its members stand next to each other, in the members' order.
    """

    def __init__(self, sources: Sequence[Source], correlations: Mapping[tuple[int, int], float] | None = None) -> None:
        self.sources = list(sources)
        self.size = sum(source.index.size for source in sources)
        self.warnings: list[str] = []
        self.scale, self.mean, self.sigma = np.zeros((3, self.size))
        for source in sources:
            self.scale[source.index] = source.scale
            self.mean[source.index] = source.shape.mean * source.scale
            self.sigma[source.index] = source.shape.sigma * source.scale
        self.correlations = pairs = correlations or {}
        self.groups = [self._group(members, pairs) for members in linked(len(sources), pairs) if len(members) > 1]

    def _group(self, members: list[int], pairs: Mapping[tuple[int, int], float]) -> Group:
        shapes = [self.sources[member].shape for member in members]
        names = ", ".join(self.sources[member].name for member in members)
        is_t = all(self.sources[m].together for m in members) and len(set(shapes)) == 1 and shapes[0].dof < math.inf
        wanted, of_scores = np.eye(len(members)), np.eye(len(members))
        for (a, b), rho in pairs.items():
            if a in members:
                i, j = members.index(a), members.index(b)
                wanted[i, j] = wanted[j, i] = rho
                with at(f"{self.sources[a].name} and {self.sources[b].name}"):
                    of_scores[i, j] = of_scores[j, i] = (
                        rho if is_t else correlation.score_correlation(shapes[i], shapes[j], rho)
                    )
        if not correlation.is_possible(wanted):
            raise StudyError(
                f"the correlations between {names} contradict each other: no quantities can have them all "
                "(their matrix is not positive semi-definite)."
            )
        score_factor = correlation.triangular_factor(of_scores)
        if not correlation.is_possible(of_scores):
            miss = correlation.largest_miss(shapes, score_factor, wanted)
            self.warnings.append(
                f"With these distributions Monte Carlo cannot draw the correlations between {names} exactly; "
                f"it is off by up to {miss:.2g}."
            )
        return Group(members, correlation.triangular_factor(wanted), score_factor, shapes[0].dof if is_t else math.inf)

    @property
    def has_systematic(self) -> bool:
        return any(source.interval and np.any(source.scale) for source in self.sources)

    def cuts(self, alphas: Floats) -> tuple[Floats, Floats]:
        """The lower and upper ends of every error's α-cuts, errors × alphas. Random errors stay at zero."""
        low, high = np.zeros((2, self.size, len(alphas)))
        for source in self.sources:
            if source.interval:
                scale = self.scale[source.index, None]
                low[source.index], high[source.index] = (scale * end for end in source.interval.cut(alphas))
        return low, high

    def whiten(self, per_error: Floats) -> Floats:
        """A·L, where the rows of A hold one number per error and L·Lᵀ is the errors' covariance."""
        scaled = np.where(self.sigma == 0, 0.0, per_error)
        scaled *= self.sigma
        for members, factor, *_ in self.groups:
            index = np.column_stack([self.sources[member].index for member in members])
            scaled[:, index] = scaled[:, index] @ factor
        return scaled

    def colour(self, whitened: Floats) -> Floats:
        """B·Lᵀ, so that colour(whiten(A)) is A times the errors' covariance."""
        mixed = whitened.copy()
        for members, factor, *_ in self.groups:
            index = np.column_stack([self.sources[member].index for member in members])
            mixed[:, index] = mixed[:, index] @ factor.T
        return mixed * self.sigma

    def sampler(self, seed: int, *, systematic: bool = True, sampling: str = "random") -> Sampler:
        """What the kernels need to draw these errors. With `systematic` off, those sources stay at zero.

        Too many errors for "quasi" are drawn at random.
        """
        scale = self.scale.copy()
        for source in self.sources:
            if source.interval and not systematic:
                scale[source.index] = 0.0
        sampler = self._sampler._replace(key=np.full(self.size, seed, np.uint64).view(np.int64), scale=scale)
        if sampling == "quasi" and self.size <= sequences.MOST_ERRORS:
            return sampler._replace(sequences=sequences.scrambled(self.size, seed))
        return sampler

    def sample(self, seed: int, count: int, first: int = 0, *, sampling: str = "random") -> Floats:
        """The errors of `count` trials from `first` on, errors × count, as the kernels draw them."""
        skipped = int(first) % LANES
        whole = -(-(skipped + count) // LANES) * LANES
        return drawn(self.sampler(seed, sampling=sampling), int(first) - skipped, whole)[:, skipped : skipped + count]

    @cached_property
    def _sampler(self) -> Sampler:
        stream, table = np.zeros(self.size, np.uint64), np.full(self.size, -1)
        shapes = list(dict.fromkeys(source.shape for source in self.sources if source.shape is not NORMAL))
        taken: set[int] = set()
        for source in self.sources:
            # A stream follows from the name, so that adding or removing one source leaves the others' draws alone.
            number = zlib.crc32(source.name.encode(errors="replace"), bool(source.interval))
            while number in taken:
                number = (number + 1) % 2**32
            taken.add(number)
            stream[source.index] = np.uint64(number << 32) + np.arange(source.index.size, dtype=np.uint64)
            if source.shape is not NORMAL:
                table[source.index] = shapes.index(source.shape)
        mixed, mix_count = np.ones((2, self.size), np.int64)
        mix_start, mix = np.zeros(self.size, np.int64), list[float]()
        tables, stretch = [shape.table for shape in shapes], np.full(self.size, -1)
        for members, _, factor, dof in self.groups:
            if dof < math.inf:
                table[np.concatenate([self.sources[member].index for member in members])] = -1
                stretch[self.sources[members[0]].index] = len(tables)
                tables.append(stretch_to_student(len(members), dof))
            for k, member in enumerate(members):
                index = self.sources[member].index
                assert np.array_equal(index, self.sources[members[0]].index + k), "a group must be interleaved"
                mixed[index], mix_start[index], mix_count[index] = len(members), len(mix), k + 1
                mix.extend(factor[k, : k + 1])
        streams = stream.view(np.int64)
        mixing = np.reshape(tables, (-1, SCORES.size)), mixed, mix_start, mix_count, np.array(mix), stretch
        return Sampler(streams, streams, self.scale, table, *mixing, sequences.scrambled(0, 0))


def joined(parts: Sequence[Errors]) -> Errors:
    """Errors that are independent of each other as one vector, in this order."""
    if not any(part.size for part in parts[1:]):
        return parts[0]
    sources: list[Source] = []
    correlations, size = dict[tuple[int, int], float](), 0
    for part in parts:
        correlations |= {(a + len(sources), b + len(sources)): rho for (a, b), rho in part.correlations.items()}
        sources += [replace(source, index=source.index + size) if size else source for source in part.sources]
        size += part.size
    return Errors(sources, correlations)


def part_of(sampler: Sampler, errors: Ints | slice) -> Sampler:
    """What draws some of the errors just as `sampler` does. Correlated ones must stay together."""
    shared = ("tables", "mix")
    fields = {name: field for name, field in sampler._asdict().items() if name not in shared and len(field)}
    return sampler._replace(**{name: field[errors] for name, field in fields.items()})


@cache
def no_draws() -> Sampler:
    """The sampler for a kernel that is given its errors."""
    return Errors([]).sampler(0)


def trials_at_once(size: int) -> int:
    """How many trials of `size` numbers to draw in one piece, to bound the memory. It is a multiple of LANES."""
    return max(1, _AT_ONCE // (LANES * max(size, 1))) * LANES


def drawn(sampler: Sampler, first: int, count: int) -> Floats:
    """Errors × count, for a model that has no kernel of its own. `first` and `count` are multiples of LANES."""
    out, tasks = np.empty((len(sampler.scale), count)), count // LANES
    workspace = np.empty((threads_for(tasks), len(out), LANES))
    draw_all(len(workspace), tasks, sampler, int(first), workspace, out)
    return out
