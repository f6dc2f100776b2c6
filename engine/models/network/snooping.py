"""Data snooping by simulation: its true critical value, and what it does about a blunder.

After Lehmann (2012) and Rofatto et al. (2020). Every random error is drawn from its own distribution. The adjustment
is the linear one at the solution, as in the tests themselves.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np
from scipy import sparse

from ...core.arrays import Bools, Floats, Ints
from ...core.mistakes import StudyError
from ...core.work import Work, stage
from ...kernels.jit import aligned
from ...kernels.lanes import LANES
from ...kernels.network import snooping as kernels
from ...kernels.network.solve import Sights
from ..least_squares import POWER
from .adjustment import Adjustment
from .checks import Residual
from .datum import Datum
from .equations import padded
from .model import NetworkModel
from .normals import Normals, compressed

MOST_OBSERVATIONS = 5_000  # the correlations of their tests are a dense matrix
MOST_REMOVED = 100
FATES = ("found", "with_others", "undecided", "accused", "missed")  # in the kernel's order

_STEP = 3e7  # ns

Network = TypeVar("Network", bound=NetworkModel)


class Critical(NamedTuple):
    value: float
    error: float  # its standard error
    trials: int


class Blunder(NamedTuple):
    row: int  # in the adjustment
    size: float | None  # in m or rad; None for the minimal identifiable bias
    outputs: tuple[int, ...] = ()  # none for the point that it moves most


class Closed(NamedTuple):
    """Errors of outputs, outputs × trials, in SI units."""

    clean: Floats
    snooped: Floats
    fates: Ints
    shifts: Floats  # what the blunder adds to `clean` if it stays


class SnoopedNetwork(NetworkModel):
    """A network with what its study asks about its reliability."""

    significance: float | None = None  # None where no simulation is asked for
    blunder: Blunder | None = None
    limit: Critical | None = None  # with which `removed` was found
    whole: "SnoopedNetwork | None" = None  # the network before that

    @cached_property
    def snooping(self) -> "Snooping":
        return Snooping(self)


def remove_blunders(
    model: Network, without: Callable[[list[int]], Network], limit: float | None = None
) -> tuple[Network, list[list[Residual]]]:
    """Iterative data snooping: remove the observation with the largest |w| beyond the limit, and adjust again.

    `without` makes the network anew, less the observations of some numbers. Returns the last network, and for each
    round the residual that went, followed by those that it could not be told from.
    """
    removed: list[list[Residual]] = []
    while rows := model.checks.worst(limit):
        if len(removed) == MOST_REMOVED:
            raise StudyError(f"suspects remain after {MOST_REMOVED} removals. Check the sigmas and the model.", "snoop")
        removed.append([model.checks.residuals[row] for row in rows])
        model = without([worst.number for worst, *_ in removed])
    return model, removed


class _Statistics:
    """w = (P·l − P·A·x) / √(P·Qvv·P)ᵢᵢ, where x has the Type B errors as more unknowns, as in `Checks`."""

    def __init__(self, adjustment: Adjustment, influences: sparse.csr_array | None, checked: Bools) -> None:
        self.normals, self.weighted, self.weights = adjustment.normals, adjustment.weighted_design, adjustment.weights
        if influences is not None and (count := influences.shape[1]):
            whitening, datum = adjustment.whitening, adjustment.datum
            observed = (whitening @ sparse.hstack([adjustment.design, influences])).tocsr()
            priors = sparse.eye_array(count, observed.shape[1], k=observed.shape[1] - count)
            conditions = np.vstack([datum.conditions, np.zeros((count, datum.defect))])
            self.normals = Normals(sparse.vstack([observed, priors], format="csr"), Datum(conditions, datum.pinned))
            self.weighted = (whitening.T @ observed).tocsr()
        variances = self.weights.diagonal() - self.normals.diagonal(self.weighted, self.weighted)
        self.roots = np.sqrt(np.where(checked, variances, 0.0))
        self.scales = checked / np.where(checked, self.roots, 1.0)
        self._correlations: Floats | None = None

    def correlations(self) -> Work[Floats]:
        """With rows of zeros for what nothing controls."""
        if self._correlations is None:
            count, unknowns = self.weighted.shape
            found = np.empty((count, count))
            for first in range(0, count, 256):
                yield first / count
                rows = slice(first, first + 256)
                solved = self.normals.solve_many(self.weighted[rows], unknowns)
                found[rows] = self.weights[rows].toarray() - (self.weighted @ solved).T
                found[rows] *= self.scales[rows, None] * self.scales
            np.fill_diagonal(found, self.roots > 0)
            self._correlations = found
        return self._correlations


def _steps(trials: int, cost: float) -> Iterator[tuple[int, int]]:
    """The first trial and the count of each step, for trials of `cost` ns."""
    size = 2 * LANES * max(1, int(_STEP / cost / LANES))
    return ((first, min(size, trials - first)) for first in range(0, trials, size))


class Snooping:
    """The simulations of one network. Each takes a number of trials that is a multiple of LANES."""

    def __init__(self, model: SnoopedNetwork) -> None:
        adjustment, self.model = model.adjustment, model
        self.count = count = len(adjustment.sigmas)
        check_size(model)
        self.checked = np.isfinite(model.checks.normalised)
        self.statistics = statistics = _Statistics(adjustment, model.checks.influences, self.checked)
        # A group whose Type A is switched off still has its weights, and a real survey has its noise.
        noise = sparse.diags_array(adjustment.sigmas) @ adjustment.equations.correlation_root
        layout = model._layout
        no_sights = Sights(np.zeros((0, 5)), np.zeros((0, 4), np.int64))
        loading = compressed(sparse.hstack([noise, layout.changes[:, count:]]))
        chain = layout.perturbation._replace(sights=no_sights, loading=loading, nominal_loads=np.zeros(count))
        normalising = compressed(
            sparse.diags_array(statistics.scales) @ sparse.hstack([statistics.weights, -statistics.weighted])
        )
        self._parts = chain, compressed(statistics.weighted.T), statistics.normals.for_kernel, normalising
        entries = len(statistics.normals.for_kernel.lower.values) + len(normalising.values)
        self._cost = 3.0 * chain.errors + 0.4 * entries

    def _tests(self, seed: int) -> kernels.Tests:
        return kernels.Tests(*self._parts, self.model.errors.sampler(seed, systematic=False))

    def critical(self, significance: float, trials: int, seed: int) -> Work[Critical]:
        """The 1 − α quantile of the largest |w| of a clean survey."""
        tests, squares = self._tests(seed), np.empty(trials)
        room = kernels.workspace_for(tests, trials)
        for first, count in _steps(trials, self._cost):
            yield first / trials
            kernels.largest_squares(len(room.w), count // LANES, tests, first, room, squares[None, first:][:, :count])
        reach = 2 * math.sqrt(significance * (1 - significance) / trials)
        levels = np.clip(1 - significance + np.array([-reach, 0, reach]), 0, 1)
        low, middle, high = np.sqrt(np.quantile(squares, levels))
        return Critical(float(middle), float(high - low) / 4, trials)

    def identifiable(self, critical: float, rows: Sequence[int], trials: int, seed: int) -> Work[Floats]:
        """The minimal identifiable bias of some observations, in m or rad. NaN where no blunder is large enough."""
        correlations = yield from stage(self.statistics.correlations(), 0.0, 0.05)
        tests, wanted = self._tests(seed), np.array(rows, np.int64)
        chosen, room = wanted[self.checked[wanted]], kernels.workspace_for(tests, trials)
        counts = np.zeros((len(room.w), len(chosen), kernels.BINS + 1), np.int32)
        for first, count in _steps(trials, self._cost + len(chosen) * (10 + 0.06 * self.count)):
            yield 0.05 + 0.95 * first / trials
            kernels.least_blunders(
                len(room.w), count // LANES, tests, first, room, correlations, critical, chosen, counts
            )
        found = np.full(len(wanted), np.nan)
        sizes = [_reaching(histogram, POWER * trials) for histogram in counts.sum(axis=0)]
        found[self.checked[wanted]] = np.array(sizes) * self.statistics.scales[chosen]
        return found

    def curves(self, critical: float, row: int, sizes: Floats, trials: int, seed: int) -> Work[Floats]:
        """The share of each of the FATES, sizes × fates, for positive blunders in one observation."""
        correlations = yield from stage(self.statistics.correlations(), 0.0, 0.05)
        tests, shifts = self._tests(seed), sizes * self.statistics.roots[row]
        room = kernels.workspace_for(tests, trials)
        counts = np.zeros((len(room.w), len(sizes), 8), np.int64)
        for first, count in _steps(trials, self._cost + len(sizes) * (10 + self.count)):
            yield 0.05 + 0.95 * first / trials
            kernels.fates(len(room.w), count // LANES, tests, first, room, correlations, critical, row, shifts, counts)
        return counts.sum(axis=0)[:, : len(FATES)] / trials

    @cached_property
    def _of_type_a(self) -> _Statistics:
        if not self.model.checks.influences.shape[1]:
            return self.statistics
        return _Statistics(self.model.adjustment, None, np.isfinite(self.model.adjustment.reliability.variance))

    def closed_loop(
        self, critical: float, row: int, size: float, outputs: Sequence[int], trials: int, seed: int
    ) -> Work[Closed]:
        """Some outputs' errors when every trial has this blunder, is snooped, and is adjusted without what went."""
        correlations = yield from stage(self.statistics.correlations(), 0.0, 0.05)
        of_type_a = yield from stage(self._of_type_a.correlations(), 0.05, 0.1)
        adjustment, tests = self.model.adjustment, self._tests(seed)
        unknowns = adjustment.equations.unknown_count
        gradients = padded(self.model._outputs.of_unknowns[list(outputs)], unknowns)
        response = (adjustment.weighted_design @ adjustment.normals.solve_many(gradients, unknowns)).T.copy()
        loop = kernels.Loop(row, size, size * self.statistics.roots[row], of_type_a, self._of_type_a.roots, response)
        room = kernels.workspace_for(tests, trials)
        systems, pieces = aligned(len(room.w), kernels.DEEPEST, kernels.DEEPEST + 1), []
        for first, count in _steps(trials, self._cost + 50 + (6 + 0.2 * len(outputs)) * self.count):
            yield 0.1 + 0.9 * first / trials
            out = aligned(len(outputs), count), aligned(len(outputs), count), np.empty(count, np.int64)
            kernels.closed_loop(
                len(room.w), count // LANES, tests, first, room, correlations, critical, loop, systems, *out
            )
            pieces.append(out)
        clean, snooped, fates = (np.concatenate(parts, axis=-1) for parts in zip(*pieces, strict=True))
        return Closed(clean, snooped, fates, size * response[:, row])


def check_size(model: NetworkModel) -> None:
    if (count := len(model.adjustment.sigmas)) > MOST_OBSERVATIONS:
        raise StudyError(f"snooping can be simulated for at most {MOST_OBSERVATIONS:,} observations, not {count:,}.")


def _reaching(counts: Ints, wanted: float) -> float:
    """Where a histogram's running sum reaches `wanted`. The last bin holds the trials that never succeed."""
    sums = np.cumsum(counts[:-1])
    if sums[-1] < wanted:
        return math.nan
    k = int(np.searchsorted(sums, wanted))
    return float(kernels.EDGES[k + 1] - (sums[k] - wanted) / counts[k] * (kernels.EDGES[k + 1] - kernels.EDGES[k]))
