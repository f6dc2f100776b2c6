"""Propagation of distributions (JCGM 101), in memory that does not grow with the trials. All in SI units.

A pilot of the first trials shows where each output lies. All trials are then tallied chunk by chunk: moments about
the pilot's median, a histogram, and the tails, which are all that a coverage interval needs.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..core.work import Spread, Work, each, stage
from ..kernels import tally as kernels
from ..kernels.coverage import WHOLE, Tails, intervals
from ..kernels.draws import Sampler
from ..kernels.jit import aligned
from ..kernels.narrowing import narrow
from ..kernels.tally import BINS, CENTRE, FIRST_EDGE, HIGH_TAIL, INVERSE_BIN, LOW_TAIL, PIECE, SLAB, TILE
from ..kernels.threads import sort_each, thread_count, threads_for
from ..quantities.sequences import SCRAMBLES
from . import scrambles
from .limits import Cumulative, Limits, count_below, marks_for
from .pilot_covariance import MOST_TALLIED, PilotCovariance
from .protocol import Model, Output

PILOT = SLAB
_CHUNK = 2**19  # numbers tallied at once: enough to outweigh the calls from Python, and few enough for the last cache
_STEP = 25e6  # nanoseconds of each core's work between two chances to stop
_LONG_TAIL = 10_000  # from here on it pays to find the part of a tail that needs sorting
_MOST_KEPT = 10_000_000  # tail values of all outputs; beyond this they are thinned

# glibc hands freed memory back to the system until it has once seen a large block freed. Without this, every chunk
# would fault its pages in afresh, which takes a quarter of a simple formula's run.
np.empty(30_000_000, np.uint8)


class Intervals(NamedTuple):
    """Each is a lower and an upper end."""

    equal_tails: Floats
    shortest: Floats
    equal_tails_error: Floats
    shortest_error: Floats


@dataclass(frozen=True)
class Summary:
    """The statistics of a run. Arrays have a row for each output, and are NaN where too few trials were valid."""

    trials: int
    failed: int  # trials in which any output failed
    valid: Ints
    mean: Floats
    sigma: Floats
    kurtosis: Floats  # 3 for a normal distribution
    intervals: Intervals
    edges: Floats  # the histogram's first and last
    counts: Ints
    covariance: Floats  # over the trials in which no output failed
    head: Floats  # the pilot's trials
    mean_error: Floats
    sigma_error: Floats
    scrambles: int = 0  # of quasi-random trials, from whose scatter the errors then come
    cumulative: Mapping[int, Cumulative] = field(default_factory=dict)  # by row, for the outputs with limits

    @property
    def wild(self) -> Bools:
        """Where a handful of trials decides the sigma, as it does when the true one is infinite."""
        return self.kurtosis > np.maximum(self.valid / 100, 50)


def _circles(outputs: Sequence[Output]) -> tuple[Bools, Floats]:
    values = np.array([output.value for output in outputs])
    return np.array([output.circular for output in outputs]), np.where(np.isfinite(values), values, 0.0)


def simulate(model: Model, sampler: Sampler, first: int, count: int) -> Work[Floats]:
    """The model's trials as it gives them, outputs × `count` rounded up to a multiple of 64."""
    count = -(-count // 64) * 64
    step = max(128, int(_STEP / max(model.cost, 1.0)) // 128 * 128) * thread_count()
    if count <= step:
        return model.simulate(sampler, first, count)
    block = np.empty((len(model.outputs), count))
    for start in range(0, count, step):
        yield start / count
        block[:, start : start + step] = model.simulate(sampler, first + start, min(step, count - start))
    return block


def trials_of(model: Model, sampler: Sampler, first: int, count: int) -> Work[Floats]:
    """Trials as the statistics see them: circular outputs lie around their value, and a failed one is NaN."""
    block = yield from simulate(model, sampler, first, count)
    kernels.settle(block, *_circles(model.outputs))
    return block[:, :count]


def chunks(trials: int, outputs: int, first: int = 0) -> list[tuple[int, int]]:
    """The first trial and the count of each chunk. They depend on nothing else, and so neither do the sums."""
    size = max(1, _CHUNK // (2 * SLAB * outputs) * 2) * SLAB
    return [(start, min(size, trials - start)) for start in range(first, trials, size)]


def samples(model: Model, sampler: Sampler, trials: int, rows: Sequence[int]) -> Work[Floats]:
    """All trials of the outputs in `rows`."""
    out = np.empty((len(rows), trials))
    for first, count in chunks(trials, len(model.outputs)):
        block = yield from stage(trials_of(model, sampler, first, count), first / trials, (first + count) / trials)
        out[:, first : first + count] = block[list(rows)]
        yield (first + count) / trials
    return out


def tail_share(coverage: float, pilot: int) -> float:
    """The share of trials to keep on each side. The shortest interval may leave all of 1 − p on one of them.

    The tails' thresholds come from `pilot` trials, so the share has a margin of six standard errors.
    """
    return 1 - coverage + 6 * math.sqrt(coverage * (1 - coverage) / pilot) + 10 / pilot


@np.errstate(all="ignore")
def frames_of(head: Floats, outputs: Sequence[Output], coverage: float) -> Floats:
    """For each output, from the pilot: its centre and spread, the histogram's bins and where the tails begin."""
    frames = np.empty((len(outputs), 6))
    for frame, trials, output in zip(frames, head, outputs, strict=True):
        ordered = np.sort(trials)
        count = int(ordered.searchsorted(math.inf))
        if not count:
            frame[:] = 0.0, 1.0, 0.0, 1.0, math.inf, -math.inf
            continue
        least, low, centre, high, most = (ordered[int(p * count)] for p in (0.0005, 0.025, 0.5, 0.975, 0.9995))
        spread = high - low or most - least or abs(centre) * 1e-9 or 1e-9
        # Heavy tails would squeeze the body of the histogram into a few bins.
        left = max(least - 0.15 * spread, low - spread)
        right = min(most + 0.15 * spread, high + spread)
        if output.circular and math.isfinite(output.value):
            left, right = max(left, output.value - math.pi), min(right, output.value + math.pi)
        rank = math.ceil(tail_share(coverage, count) * count)
        tails = (ordered[rank], ordered[count - 1 - rank]) if 2 * rank + 1 < count else (math.inf, -math.inf)
        frame[:] = centre, 1 / max(spread, 1e-300), left, BINS / max(right - left, 1e-300), *tails
    return frames


@dataclass(frozen=True)
class Tally:
    """One chunk of trials."""

    sums: Floats  # outputs × (valid trials, four powers of their scaled deviation)
    counts: Ints
    tails: list[Floats]  # each output's low one, then its high one negated
    complete: int  # the trials in which no output failed
    deviations: Floats  # their sum, for each output
    products: Floats  # and the sums of their products; only those on and below the diagonal count
    by_scramble: Floats | None
    below: Mapping[int, Ints] = field(default_factory=dict)  # by row, the trials at or below each of its gauge's marks


@np.errstate(all="ignore")
def tally(block: Floats, count: int, outputs: Sequence[Output], frames: Floats, marks: Floats | None = None) -> Tally:
    """The tally of the first `count` trials of `block`. Quasi-random ones need the `marks` of their tails."""
    rows, slabs = len(block), -(-count // SLAB)
    threads = threads_for(rows * slabs)
    sums, bins = np.empty((rows, slabs, 5)), np.zeros((threads, rows, BINS + 2), np.int64)
    sizes, tails = np.zeros((rows, 2), np.int64), np.empty((rows, count))
    room = np.empty((threads, 2, SLAB + PIECE))
    kernels.tally(threads, rows * slabs, block, count, *_circles(outputs), frames, room, sums, bins, sizes, tails)
    by_scramble = None if marks is None else scrambles.tally(block, frames, marks)
    kept = []
    for row, (lows, highs) in zip(tails, sizes.tolist(), strict=True):
        kept += [row[:lows].copy(), row[count - highs :].copy()]
    totals, centres = sums.sum(axis=1), frames[:, CENTRE].copy()
    deviations = totals[:, 1] / frames[:, kernels.INVERSE_SPREAD]
    if totals[:, 0].min() < count:
        block = np.ascontiguousarray(block[:, :count][:, ~np.isnan(block[:, :count]).any(axis=0)])
        count, deviations = block.shape[1], (block - centres[:, None]).sum(axis=1)
    # The parts of these sums must not depend on the threads. Large matrices get few, to save memory.
    size = -(-rows // TILE) * TILE * (rows <= MOST_TALLIED)
    products = np.zeros((8 if rows <= 500 else 2, size, size))
    if 1 < rows <= MOST_TALLIED:
        pieces = aligned(threads_for(len(products)), size, PIECE)
        pieces[:, rows:] = 0.0
        kernels.products(len(pieces), len(products), block, count, centres, pieces, products)
    counts = bins[:, :, 1:-1].sum(axis=0)
    return Tally(totals, counts, kept, count, deviations, products.sum(axis=0)[:rows, :rows], by_scramble)


class Totals:
    """Adds up the tallies of a run, which must come in the order of their trials."""

    def __init__(self, head: Floats, frames: Floats, marks: Floats | None, trials: int, coverage: float) -> None:
        rows = len(frames)
        self._head, self._frames, self._trials, self._coverage = head, frames, trials, coverage
        self._sums, self._counts = np.zeros((rows, 5)), np.zeros((rows, BINS), np.int64)
        self._complete, self._deviations, self._products = 0, np.zeros(rows), np.zeros(())
        self._thinning = math.ceil(trials * rows * min(1, 2 * tail_share(coverage, PILOT)) / _MOST_KEPT)
        self._marks, self._by_scramble = marks, np.zeros(())
        self.below: dict[int, Ints] = {}
        self._fresh: list[list[Floats]] = []
        self._fresh_size = 0
        self._thinned: list[list[Floats]] = []

    @np.errstate(all="ignore")
    def add(self, chunk: Tally) -> None:
        self._sums += chunk.sums
        self._counts += chunk.counts
        self._complete += chunk.complete
        self._deviations += chunk.deviations
        self._products = self._products + chunk.products
        if chunk.by_scramble is not None:
            self._by_scramble = self._by_scramble + chunk.by_scramble
        self.below = {row: self.below.get(row, 0) + counts for row, counts in chunk.below.items()}
        self._fresh.append(chunk.tails)
        self._fresh_size += sum(len(tail) + 16 for tail in chunk.tails)  # an empty array takes room too
        if self._thinning > 1 and self._fresh_size > _MOST_KEPT / 2:
            self._thin()

    def _thin(self) -> None:
        # Every k-th of a sorted batch misplaces a rank by k/2 at most, far less than the trials' own noise does.
        k = self._thinning
        start = (k - len(self._thinned) % 2) // 2
        sort_each(batches := _joined(self._fresh))
        self._thinned.append([batch[min(start, max(len(batch) - 1, 0)) :: k].copy() for batch in batches])
        self._fresh, self._fresh_size = [], 0

    def _covariance(self, sigma: Floats) -> Any:
        if len(sigma) == 1:
            return sigma[:, None] ** 2
        if len(sigma) > MOST_TALLIED:
            return PilotCovariance(self._head, sigma)
        products = np.tril(self._products) + np.tril(self._products, -1).T
        covariance = products - np.outer(self._deviations, self._deviations / self._complete)
        return covariance / (self._complete - (self._marks is None) if self._complete > 1 else math.nan)

    def _intervals(self, valid: Ints) -> Floats:
        """For each output, what `intervals` gives."""
        joined, every = _joined(self._thinned or self._fresh), []
        for k, (count, frame) in enumerate(zip(valid.tolist(), self._frames.tolist(), strict=True)):
            tails = Tails(
                joined[2 * k], joined[2 * k + 1], frame[LOW_TAIL], frame[HIGH_TAIL], count, self._thinning, WHOLE
            )
            if len(tails.lower) > _LONG_TAIL and tails.low <= tails.high and self._thinning == 1:
                narrow(tails, self._coverage, frame[kernels.INVERSE_SPREAD], found := np.empty(6, np.int64))
                tails = tails._replace(lower=tails.lower[: found[4]], upper=tails.upper[: found[5]], window=found)
            every.append(tails)
        sort_each([side for tails in every for side in (tails.lower, tails.upper)])
        ends = np.full((len(every), 6, 2), np.nan)
        for tails, out in zip(every, ends, strict=True):
            if tails.trials > 1:
                if tails.low > tails.high:  # every trial was kept, as a low one
                    lower = tails.lower
                    tails = tails._replace(upper=-lower[::-1], low=float(lower[-1]), high=float(lower[0]))
                intervals(tails, self._coverage, out)
        return ends

    def summary(self) -> Summary:
        if self._thinning > 1 and self._fresh:
            self._thin()
        frames, valid = self._frames, self._sums[:, 0].astype(np.int64)
        batches, ends = len(self._thinned), self._intervals(valid)
        with np.errstate(all="ignore"):
            m1, m2, m3, m4 = self._sums[:, 1:].T / valid
            variance = np.maximum(m2 - m1**2, 0.0)
            kurtosis = np.where(variance == 0, 1.0, (m4 - 4 * m1 * m3 + 6 * m1**2 * m2 - 3 * m1**4) / variance**2)
            spread = 1 / frames[:, kernels.INVERSE_SPREAD]
            mean_error = np.sqrt(variance / (valid - 1))
            sigma_error = mean_error * np.sqrt(np.maximum(kurtosis - 1, 0) / 4)
            if self._marks is not None:
                mean_error, sigma_error = scrambles.moment_errors(self._by_scramble, m1, variance)
                places = (ends[:, :2] - frames[:, CENTRE, None, None]) / spread[:, None, None]
                thinned = (self._thinning**2 - 1) * (batches + 1) / 12  # the variance that it gives a rank
                ends[:, 2:5] *= scrambles.interval_factors(self._by_scramble, self._marks, places, thinned)
            # A variance about the trials' own mean falls short by that mean's. At random, this is Bessel's factor.
            sigma = spread * np.sqrt(variance + mean_error**2)
            covariance = self._covariance(sigma)
        equal_tails, shortest, equal_error, rank_error, slide, if_flat = ends.swapaxes(0, 1)
        return Summary(
            trials=self._trials,
            failed=self._trials - self._complete,
            valid=valid,
            mean=frames[:, CENTRE] + m1 * spread,
            sigma=sigma,
            kurtosis=kurtosis,
            intervals=Intervals(equal_tails, shortest, equal_error, np.hypot(rank_error, slide + if_flat)),
            edges=frames[:, [FIRST_EDGE]] + np.array([0, BINS]) / frames[:, [INVERSE_BIN]],
            counts=self._counts,
            covariance=covariance,
            head=self._head,
            mean_error=spread * mean_error,
            sigma_error=spread * sigma_error,
            scrambles=0 if self._marks is None else SCRAMBLES,
        )


def _joined(batches: list[list[Floats]]) -> list[Floats]:
    """Each tail from all batches. This empties the batches, so that the tails are never in memory twice."""
    return [np.concatenate([batch.pop() for batch in batches]) for _ in range(len(batches[0]))][::-1]


class _Counting(NamedTuple):
    """What the pilot has fixed for all chunks."""

    frames: Floats
    marks: Floats | None
    gauges: dict[int, Floats]  # by row, the marks of an output with limits

    def tally(self, block: Floats, count: int, outputs: Sequence[Output]) -> Tally:
        found = tally(block, count, outputs, self.frames, self.marks)  # which settles the block
        return replace(found, below={row: count_below(block[row, :count], at) for row, at in self.gauges.items()})


def _tallied(sampler: Sampler, counting: _Counting, model: Model, chunk: tuple[int, int]) -> Work[Tally]:
    return counting.tally((yield from simulate(model, sampler, *chunk)), chunk[1], model.outputs)


def run(
    model: Model,
    sampler: Sampler,
    trials: int,
    coverage: float,
    spread: Spread | None = None,
    limits: Limits | None = None,
    *,
    everywhere: bool = False,
) -> Work[Summary]:
    """An output with `limits` gets its distribution function: at those alone, or `everywhere`."""
    outputs, pilot = model.outputs, min(trials, PILOT)
    block = yield from stage(simulate(model, sampler, 0, pilot), 0.0, pilot / trials)
    kernels.settle(block, *_circles(outputs))
    frames = frames_of(block[:, :pilot], outputs, coverage)
    marks = scrambles.marks_of(block[:, :pilot], frames, coverage) if sampler.is_quasi else None
    totals = Totals(block[:, :pilot], frames, marks, trials, coverage)
    gauges = {row: marks_for(one, block[row, :pilot], everywhere=everywhere) for row, one in (limits or {}).items()}
    counting = _Counting(frames, marks, gauges)
    totals.add(counting.tally(block, pilot, outputs))
    if rest := chunks(trials, len(outputs), pilot):
        task, cost = partial(_tallied, sampler, counting), rest[0][1] * (model.cost + len(outputs))
        yield from stage((spread or partial(each, model))(task, rest, cost, totals.add), pilot / trials, 1.0)
    yield 1.0
    summary, behind = totals.summary(), trials if sampler.scale.any() else math.inf
    cumulative = {
        row: Cumulative(at, totals.below[row] / trials, float(summary.valid[row] / trials), behind)
        for row, at in gauges.items()
    }
    return replace(summary, cumulative=cumulative)
