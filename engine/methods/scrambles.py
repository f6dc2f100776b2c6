"""The standard errors of quasi-random trials, from the scatter between their independent scrambles.

Each scramble has its own sums, and its own counts of trials below some marks in both tails. Those counts scatter less
than random ones would, and an interval's errors shrink by as much. Deviations are scaled as in the output's frame.
"""

import numpy as np

from ..core.arrays import Bools, Floats
from ..kernels.tally import CENTRE, INVERSE_SPREAD, by_scramble
from ..kernels.threads import threads_for
from ..quantities.sequences import SCRAMBLES

_MARKS = 16  # in each tail
_NEAR = 2.5  # the marks on either side of an end that speak for it
# With one input, a scramble's count has a variance of up to 1/4 at an end, but of 1/6 on average over the marks.
_SPARE = SCRAMBLES / 16
_FLOOR = 3e-7  # of a sigma: what single precision and the tables of distributions may leave, whatever the trials


def marks_of(head: Floats, frames: Floats, coverage: float) -> Floats:
    """From the pilot, outputs × marks: those of the low tail and then those of the high one, each ascending."""
    shares = (1 - coverage) * (np.arange(_MARKS) + 0.5) / _MARKS
    ranks = np.append(shares, 1 - shares[::-1]) * np.count_nonzero(head == head, axis=1)[:, None]
    marks = np.take_along_axis(np.sort(head), ranks.astype(np.int64), axis=1)
    with np.errstate(all="ignore"):
        return (marks - frames[:, [CENTRE]]) * frames[:, [INVERSE_SPREAD]]


def tally(block: Floats, frames: Floats, marks: Floats) -> Floats:
    """Outputs × (valid trials, two powers of their deviation, the counts below the marks) × scrambles."""
    sums = np.zeros((len(block), 3 + 2 * _MARKS, SCRAMBLES))
    by_scramble(threads_for(len(block)), len(block), block, frames, marks, sums)
    return sums


def variance_of_total(sums: Floats, trials: Floats) -> Floats:
    """Of a sum over all scrambles, which run along the last axis. Their `trials` may differ in number."""
    total = trials.sum(axis=-1, keepdims=True)
    residuals = sums - trials * (sums.sum(axis=-1, keepdims=True) / total)
    return (residuals**2).sum(axis=-1) / (1 - ((trials / total) ** 2).sum(axis=-1))


def moment_errors(sums: Floats, mean: Floats, variance: Floats) -> tuple[Floats, Floats]:
    """Of each output's mean and sigma."""
    trials, first, second = sums[:, 0], sums[:, 1], sums[:, 2]
    squared, floor = trials.sum(axis=1) ** 2, _FLOOR**2 * variance
    of_mean = variance_of_total(first, trials) / squared
    of_variance = variance_of_total(second - 2 * mean[:, None] * first, trials) / squared
    return np.sqrt(of_mean + floor), np.sqrt(np.where(variance == 0, 0.0, of_variance / (4 * variance)) + floor)


@np.errstate(all="ignore")
def sigma_of(trials: Floats) -> tuple[float, float]:
    """With its error, from the first trials of one output: a multiple of SCRAMBLES, NaN where one failed."""
    valid = trials == trials
    deviations = np.where(valid, trials - trials[valid.argmax()], 0.0)
    sums = np.array([[term.reshape(-1, SCRAMBLES).sum(axis=0) for term in (valid, deviations, deviations**2)]])
    mean, square = sums.sum(axis=2).T[1:] / valid.sum()
    of_mean, of_sigma = moment_errors(sums, mean, variance := np.maximum(square - mean**2, 0.0))
    return float(np.sqrt(variance + of_mean**2)[0]), float(of_sigma[0])


def interval_factors(sums: Floats, marks: Floats, ends: Floats, thinned: float) -> Floats:
    """What the first three errors that `coverage.intervals` gives are multiplied by: outputs × 3 × both ends.

    `ends` are outputs × both intervals × both ends. `thinned` is the variance that thinning has added to a rank.
    """
    trials, below = sums[:, None, :1], sums[:, 3:].reshape(len(sums), 2, _MARKS, SCRAMBLES)
    places = (marks.reshape(len(sums), 1, 2, _MARKS) < ends[..., None]).sum(axis=-1, keepdims=True)

    def calmed(counts: Floats, offset: float) -> Floats:
        """The variance of the counts near each end, over that of random ones. It goes to 1 if there are few."""
        share = counts.sum(axis=-1) / trials.sum(axis=-1)
        ours, random = variance_of_total(counts, trials) + thinned, trials.sum(axis=-1) * share * (1 - share)
        near = abs(np.arange(counts.shape[2]) + offset - places) <= _NEAR
        return ((ours[:, None] + _SPARE) * near).sum(axis=-1) / ((random[:, None] + _SPARE) * near).sum(axis=-1)

    # The shortest interval's place hangs on the trials between neighbouring marks, as the cube root of their variance.
    between = calmed(np.diff(below, axis=2), 1.0)[:, 1:].mean(axis=2, keepdims=True)
    return np.concatenate([np.sqrt(calmed(below, 0.5)), np.cbrt(between).repeat(2, axis=2)], axis=1)


def hits(where: Bools) -> Floats:
    """How many trials of each scramble meet a condition. The first is that of a chunk."""
    return np.bincount(np.flatnonzero(where) % SCRAMBLES, minlength=SCRAMBLES).astype(float)


def share_error(counts: Floats, trials: int, *, quasi: bool) -> float:
    """Of the share of a run's trials that `hits` has counted. It is never below that of about one trial."""
    sizes, share = (trials - 1 - np.arange(SCRAMBLES, dtype=np.float64)) // SCRAMBLES + 1, counts.sum() / trials
    variance = variance_of_total(counts, sizes) if quasi else trials * share * (1 - share)
    return float(np.sqrt(max(float(variance), 1.0))) / trials
