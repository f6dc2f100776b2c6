"""Snooping in every trial, against batched NumPy on the same trials.

python tests/benchmarks/bench_snooping.py

The job is the closed loop: a survey with a blunder of one MIB is snooped, and a point's errors are taken without what
went. Our time includes the draws. NumPy is handed the same errors, so the time to draw as many is taken beside it.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "2"  # its products are large enough for both cores

from functools import partial

import numpy as np
from bench_large import grid
from bench_network import twenty_points
from timing import best

import tribrach
from tribrach.engine.core.work import finish

TRIALS, SEED, ROW, OUTPUTS, BATCH = 200_000, 1, 5, [0, 1, 2], 2048


def by_numpy(errors, testing, response, critical, size):
    """Errors are trials × observations, in σ. A removal is a step of elimination, for all open trials at once."""
    found = []
    for batch in np.array_split(errors, len(errors) // BATCH):
        batch = batch + size * (np.arange(batch.shape[1]) == ROW)
        outputs, w, variances = batch @ response.T, batch @ testing, testing.diagonal()[None]
        still, steps = np.arange(len(batch)), []
        while len(still):
            squares = w**2 / np.where(variances > 1e-9, variances, np.inf)
            worst = squares.argmax(axis=1)
            suspect = squares[np.arange(len(still)), worst] > critical**2
            variances = np.broadcast_to(variances, w.shape)[suspect]
            still, w, worst, each = still[suspect], w[suspect], worst[suspect], np.arange(suspect.sum())
            steps = [(column[suspect], moved[suspect]) for column, moved in steps]
            column, moved = testing[worst], response.T[worst]
            for earlier, its_move in steps:
                share = earlier[each, worst][:, None]
                column, moved = column - share * earlier, moved - share * its_move
            root = np.sqrt(variances[each, worst])[:, None]
            column, moved, statistic = column / root, moved / root, w[each, worst][:, None] / root
            outputs[still] -= statistic * moved
            w, variances = w - statistic * column, variances - column**2
            steps.append((column, moved))
        found.append(outputs)
    return np.concatenate(found)


def compare(title, spec):
    model = tribrach.Study(spec).model
    snooping, adjustment = model.snooping, model.adjustment
    critical = finish(snooping.critical(0.05, TRIALS, SEED)).value
    (size,) = finish(snooping.identifiable(critical, [ROW], TRIALS, SEED))
    design = adjustment.design.toarray() / adjustment.sigmas[:, None]
    estimator = np.linalg.pinv(design, 1e-10)
    errors = (model.errors.sample(SEED, TRIALS) / model.errors.sigma[:, None]).T.copy()
    testing = np.eye(len(design)) - design @ estimator
    theirs = partial(by_numpy, errors, testing, estimator[OUTPUTS], critical, size / adjustment.sigmas[ROW])

    def ours():
        return finish(snooping.closed_loop(critical, ROW, size, OUTPUTS, TRIALS, SEED)).snooped.T

    same = np.mean(np.abs(ours() - theirs()).max(axis=1) < 1e-7)
    assert same > 0.99, f"they must do the same job, but for ties; {same:.2%} of the trials agree"
    random, room = np.random.default_rng(SEED), np.empty((TRIALS // 100, len(design)))
    own, snooped, drawn = best(ours, theirs, lambda: [random.standard_normal(out=room) for _ in range(100)])
    print(
        f"{title}, {len(design)} observations, {TRIALS:,} trials: {own:.3f} s, NumPy {snooped + drawn:.2f} s, "
        f"{(snooped + drawn) / own:.1f}× (target 10), or {snooped / own:.1f}× without NumPy's draws; {same:.2%} agree"
    )


def fixed(spec):
    """With two points held, and Type A alone, which is all that the baseline knows."""
    text = spec["network"]["text"].replace('adj="XYZ"', 'fix="xyz"', 2).replace('adj="XYZ"', 'adj="xyz"')
    return spec | {"network": spec["network"] | {"text": text}, "effects": {}}


if __name__ == "__main__":
    compare("20 points", fixed(twenty_points()))
    compare("100 points", fixed(grid(100)))
