"""The probability that an output lies within its limits, and what to decide from it (JCGM 106, 7). In SI units."""

import math
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats
from .limits import Cumulative, Limit

CONFORMS, EXCEEDS, UNDECIDED = "conforms", "exceeds", "undecided"

_SURE = 2.33  # standard errors: Monte Carlo's noise carries a probability across the coverage in 1 run of 100 at most
_SCORES = np.linspace(-7, 7, 1401)


class Chance(NamedTuple):
    """Its two ends differ only where systematic errors vary. Failed trials count as outside."""

    least: float
    greatest: float
    failed: float  # their share
    trials: float  # behind it; infinite if it is exact

    def verdict(self, coverage: float, *, sure: bool = True) -> str:
        """With `sure`, the trials' own noise must leave no doubt. A failed trial speaks for neither side."""
        trials = self.trials if sure else math.inf
        if at_least(self.least, trials) >= coverage:
            return CONFORMS
        outside = 1 - self.greatest - self.failed
        return EXCEEDS if at_least(outside, trials) >= coverage else UNDECIDED


def at_least(share: float, trials: float, errors: float = _SURE) -> float:
    """Wilson's lower bound on a probability, from the share of trials that met its condition."""
    room = errors**2 / trials
    return (share + room / 2 - math.sqrt(room * max(share * (1 - share), 0.0) + room**2 / 4)) / (1 + room)


def _t_below(scores: Floats, dof: float) -> Floats:
    if dof > 1e12:
        return np.array([0.5 * math.erfc(-score / math.sqrt(2)) for score in scores.tolist()])
    from scipy.special import stdtr  # importing SciPy takes longer than most runs

    return stdtr(dof, scores)


def _as_student(scores: Floats, drawn_dof: float, dof: float) -> Floats:
    """The scores of t with `dof` that leave as much beyond them as these do with `drawn_dof`."""
    if dof > 1e12:
        return scores
    from scipy.special import stdtrit

    return -np.sign(scores) * stdtrit(dof, np.maximum(_t_below(-abs(scores), drawn_dof), 1e-30))


def by_law(limit: Limit, centre: float, sigma: float, dof: float) -> float:
    """Of a normal distribution, or of Student's t (JCGM 106, Eq. 11). NaN where the law has no σ."""
    if not math.isfinite(centre + sigma):
        return math.nan
    ends = limit.windows - centre
    below = _t_below(ends.ravel() / sigma, dof).reshape(-1, 2) if sigma else (ends >= 0).astype(float)
    return min(float(np.diff(below).sum()), 1.0)


def student(centre: float, sigma: float, dof: float) -> Cumulative:
    marks = centre + sigma * _as_student(_SCORES, math.inf, dof)
    return Cumulative(marks, _t_below(_SCORES, math.inf))


def of_trials(trials: Floats) -> Cumulative:
    ordered, ranks = np.sort(trials), np.arange(len(trials))
    marks, counts = np.column_stack([np.nextafter(ordered, -math.inf), ordered]), np.column_stack([ranks, ranks + 1])
    return Cumulative(np.maximum.accumulate(marks.ravel()), counts.ravel() / len(trials), 1.0, len(trials))


def widened(found: Cumulative, centre: float, sigma: float, drawn_dof: float, dof: float) -> Cumulative:
    """For a σ that is an estimate, but was drawn as exact: each quantile moves out as that of Student's t does.

    Normal trials become Student's t itself.
    """
    if not (dof < drawn_dof * (1 - 1e-9) and 0 < sigma < math.inf):
        return found
    scores = (found.marks - centre) / sigma
    wider = _as_student(scores, drawn_dof, dof)
    return found._replace(marks=centre + sigma * np.where(abs(wider) > abs(scores), wider, scores))


def _within(found: Cumulative, limit: Limit, shifts: Floats) -> Floats:
    with np.errstate(invalid="ignore"):
        ends = limit.windows[..., None] - shifts
    ends = np.where(np.isinf(limit.windows)[..., None], limit.windows[..., None], ends)
    return np.diff(found.below(ends), axis=1).sum(axis=(0, 1)).clip(0.0, found.valid)


def chance(found: Cumulative, limit: Limit) -> Chance:
    share = float(_within(found, limit, np.zeros(1))[0])
    return Chance(share, share, 1 - found.valid, found.trials)


def over_cuts(random: Cumulative, limit: Limit, reaches: Floats) -> list[Chance]:
    """The least and greatest chance while systematic errors move the `random` errors' distribution as a whole.

    `reaches` are cuts × 2: how far down and up they move it, as in the fuzzy interval (Neumann et al. 2008, Eq. 17).
    Between two shifts that bring a mark onto a limit, the chance is straight, so its extremes are among those.
    """
    windows = limit.windows.ravel()
    shifts = np.sort(np.append(windows[np.isfinite(windows), None] - random.marks, reaches))
    with np.errstate(invalid="ignore"):  # at a step, rounding may take those to its wrong side
        shifts = np.append(shifts, (shifts[1:] + shifts[:-1]) / 2)
    shares, chances = _within(random, limit, shifts), []
    for low, high in reaches.tolist():
        inside = shares[(low <= shifts) & (shifts <= high)]
        least, greatest = (float(inside.min()), float(inside.max())) if inside.size else (0.0, random.valid)
        chances.append(Chance(least, greatest, 1 - random.valid, random.trials))
    return chances
