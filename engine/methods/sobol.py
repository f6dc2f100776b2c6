"""Sobol indices, by the estimators of Jansen (1999). All arrays have a row for each output.

A and B are two independent runs. For each group of errors, a third takes that group from B and the rest from A:

    V = ½·E[(A − B)²]        total = ½·E[(A − AB)²] / V        first = 1 − ½·E[(B − AB)²] / V

Only differences enter, so coordinates of 10⁷ m lose no digits, and an idle input gets exactly 0.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..core.work import Spread, Work, each, stage
from ..kernels.draws import Sampler
from ..quantities.error_vector import Errors, linked
from ..quantities.rounding import listed
from .monte_carlo import Summary, chunks, trials_of
from .protocol import Model

NOISY = 0.05  # a standard error beyond which an index says little

_OTHER_SEED = np.uint64(2**63).view(np.int64)  # no run's own seed has this bit


@dataclass(frozen=True)
class Indices:
    """Outputs × groups, and NaN where an output does not vary. The errors are standard errors."""

    groups: list[list[str]]  # the names of each group's sources
    first: Floats
    total: Floats
    first_error: Floats
    total_error: Floats
    warnings: list[str]


def groups_of(errors: Errors) -> list[tuple[list[str], Ints]]:
    """The names and the errors of each set of sources that is independent of all others, and varies."""
    sources = errors.sources
    first_of: dict[str, int] = {}
    pairs = {(first_of.setdefault(source.name, k), k) for k, source in enumerate(sources)}
    for members, _, factor, dof in errors.groups:  # a stated correlation of 0 links nothing
        pairs |= {(members[i], members[j]) for i, j in np.argwhere((abs(factor) > 1e-12) | (dof < np.inf)).tolist()}
    groups = []
    for members in linked(len(sources), pairs):
        if names := list(dict.fromkeys(sources[k].name for k in members if np.any(sources[k].scale))):
            groups.append((names, np.concatenate([sources[k].index for k in members])))
    return groups


def _sums(sampler: Sampler, groups: list[Ints], scale: Floats, model: Model, chunk: tuple[int, int]) -> Work[Floats]:
    """Outputs × groups × (valid trials; the sums of v, f and t; and those of vv, ff, tt, vf and vt).

    v, f and t are one trial's terms of the variance, the first-order and the total effect.
    """
    runs = len(groups) + 2

    def run(k: int, swapped: Ints | slice) -> Work[Floats]:
        key = sampler.key.copy()
        key[swapped] ^= _OTHER_SEED
        return stage(trials_of(model, sampler._replace(key=key), *chunk), k / runs, (k + 1) / runs)

    def squared(one: Floats, other: Floats) -> Floats:
        with np.errstate(all="ignore"):
            difference = one - other
            difference *= scale[:, None]
            return np.square(difference, out=difference)

    a, b = (yield from run(0, slice(0))), (yield from run(1, slice(None)))
    variance, sums = squared(a, b), np.empty((len(a), len(groups), 9))
    for k, group in enumerate(groups):
        mixed = yield from run(k + 2, group)
        with np.errstate(all="ignore"):
            v, f, t = variance, variance - squared(b, mixed), squared(a, mixed)
            valid = np.isfinite(f)
            if not valid.all():
                v, f, t = (np.where(valid, term, 0.0) for term in (v, f, t))
            products = [np.einsum("ij,ij->i", x, y) for x, y in ((v, v), (f, f), (t, t), (v, f), (v, t))]
            sums[:, k] = np.column_stack([np.count_nonzero(valid, axis=1), *(x.sum(1) for x in (v, f, t)), *products])
        yield (k + 3) / runs
    return sums


def indices(model: Model, sampler: Sampler, mc: Summary, spread: Spread | None = None) -> Work[Indices]:
    """From as many trials as the run `mc` had, for A, for B and for each group."""
    groups, outputs = groups_of(model.errors), model.outputs
    noise = np.array([4 * max(o.resolution, np.spacing(abs(np.nan_to_num(o.value)))) for o in outputs])
    constant = mc.sigma <= noise
    varies = np.isfinite(mc.sigma) & ~constant
    sums = np.zeros((len(outputs), len(groups), 9))
    if groups and varies.any():
        scale = 1 / np.where(varies, mc.sigma, 1.0)  # so that fourth powers stay finite
        task, jobs = partial(_sums, sampler, [index for _, index in groups], scale), chunks(mc.trials, len(outputs))
        cost = (len(groups) + 2) * jobs[0][1] * (model.cost + 5 * len(outputs))
        yield from (spread or partial(each, model))(task, jobs, cost, sums.__iadd__)
    count, v, f, t, vv, ff, tt, vf, vt = np.moveaxis(sums, 2, 0)
    with np.errstate(all="ignore"):
        v = np.where(varies[:, None] & (v > 0), v, np.nan)
        first, total = f / v, t / v
        # The error of a ratio of two means is that of the mean of f − index·v, over the mean of v.
        first_error = np.sqrt(np.maximum(ff - 2 * first * vf + first**2 * vv, 0)) / v
        total_error = np.sqrt(np.maximum(tt - 2 * total * vt + total**2 * vv, 0)) / v
    noisy = mc.wild | (np.fmax(first_error, total_error) > NOISY).any(axis=1)
    lost = (count < mc.trials).any(axis=1)
    warnings = list(_warnings(model, constant, np.isnan(first).any(axis=1) & ~constant, noisy & varies, lost & varies))
    return Indices([names for names, _ in groups], first, total, first_error, total_error, warnings)


def _warnings(model: Model, constant: Bools, missing: Bools, noisy: Bools, lost: Bools) -> Iterator[str]:
    for where, text in (
        (constant, "There are no Sobol indices of {}: it is constant, so there is no variance to share out."),
        (missing, "There are no Sobol indices of {}: the trials give no finite variance."),
        (noisy, "The Sobol indices of {} are too noisy to rely on: there are too few trials, or the tails are heavy."),
        (lost, "The Sobol indices of {} leave out failed trials. That ties the inputs together and can bias them."),
    ):
        if names := [output.name for output, chosen in zip(model.outputs, where, strict=True) if chosen]:
            yield text.format(listed(names))
