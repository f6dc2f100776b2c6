"""The number of trials that settles a result to a number of digits (JCGM 101, 7.9)."""

import math
from typing import NamedTuple

import numpy as np

from ..core.arrays import Bools, Floats
from ..core.work import Work, stage
from ..kernels.draws import Sampler
from ..quantities.rounding import tolerance
from .monte_carlo import PILOT, run, trials_of
from .protocol import Model

CAP = 10_000_000

# JCGM 101 may stop after two batches, whose spread is so poorly known that it often stops too early.
_FEWEST_BATCHES = 10
_MOST_NUMBERS = 20_000_000  # in one batch, over all outputs


class Settled(NamedTuple):
    trials: int
    settled: Bools  # for each output


def _statistics(trials: Floats, coverage: float) -> Floats:
    """The mean, the sigma, both ends of the interval and the kurtosis of one output in one batch."""
    trials = trials[~np.isnan(trials)]
    if len(trials) < 2:
        return np.full(5, np.nan)
    outside = int((1 - coverage) / 2 * len(trials))
    trials.sort()
    squares = (trials - trials.mean()) ** 2
    variance = squares.mean()
    kurtosis = (squares**2).mean() / variance**2 if variance else 1.0
    return np.array([trials.mean(), math.sqrt(variance), trials[outside], trials[-1 - outside], kurtosis])


def _double(model: Model, sampler: Sampler, coverage: float, digits: int) -> Work[Settled]:
    """Batches of quasi-random trials are not independent. But a run knows its errors, and is best at a power of two."""
    trials = 2 ** math.ceil(math.log2(max(2 * PILOT, 1000 / (1 - coverage))))
    noise, done = np.array([output.resolution for output in model.outputs]), 0.0
    while True:
        trials = min(trials, CAP)
        mc = yield from stage(run(model, sampler, trials, coverage), done, done := trials / CAP)
        error = np.column_stack([mc.mean_error, mc.sigma_error, mc.intervals.equal_tails_error]).max(axis=1)
        with np.errstate(all="ignore"):
            settled = (2 * error <= np.maximum(noise, tolerance(mc.sigma, digits))) & ~mc.wild
        if trials == CAP or (settled | (mc.valid < 2)).all():
            return Settled(trials, settled)
        trials *= 2


def settle(model: Model, sampler: Sampler, coverage: float, digits: int) -> Work[Settled]:
    """Add batches until twice the standard error of each mean, sigma and interval end is within the tolerance."""
    if sampler.is_quasi:
        return (yield from _double(model, sampler, coverage, digits))
    wanted = min(100 / (1 - coverage), CAP / _FEWEST_BATCHES, _MOST_NUMBERS / len(model.outputs))
    batch = -(-math.ceil(max(1e4, wanted)) // 1600) * 1600
    noise = np.array([output.resolution for output in model.outputs])
    batches: list[list[Floats]] = []
    done = 0.0
    while True:
        block = yield from stage(trials_of(model, sampler, len(batches) * batch, batch), done, done)
        with np.errstate(all="ignore"):
            batches.append([_statistics(row, coverage) for row in block])
            count, last = len(batches), (len(batches) + 1) * batch > CAP
            if last or (count >= _FEWEST_BATCHES and count % (1 + count // 50) == 0):
                table = np.array(batches)
                sigma = np.sqrt((table[:, :, 1] ** 2).mean(axis=0) + table[:, :, 0].var(axis=0))
                error = table[:, :, :4].std(axis=0, ddof=1).max(axis=1) / math.sqrt(count)
                excess = np.where(2 * error > noise, 2 * error / tolerance(sigma, digits), 0.0)
                # One huge trial widens the tolerance along with the error, which must not pass for having settled.
                wild = np.median(table[:, :, 4], axis=0) > batch / 10
                settled = (excess <= 1) & ~wild & np.isfinite(error)
                hopeless = np.isnan(table[:, :, 0]).all(axis=0)  # no batch had two valid trials
                if last or (settled | hopeless).all():
                    return Settled(count * batch, settled)
                share = min(1.0, excess.max() ** -2) if np.isfinite(error).all() and not wild.any() else 0.0
                done = max(done, count * batch / CAP, share)
        yield done
