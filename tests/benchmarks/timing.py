"""What the benchmarks share."""

import time

import numpy as np
from numba import njit, prange

from tribrach.engine.kernels.draws import draw
from tribrach.engine.kernels.jit import aligned


def best(*works, rounds=3):
    """The least time of each work, in seconds. They take turns, so that a busy moment hits them alike."""
    times = np.empty((rounds, len(works)))
    for row in times:
        for k, work in enumerate(works):
            start = time.perf_counter()
            work()
            row[k] = time.perf_counter() - start
    return times.min(axis=0) if len(works) > 1 else times.min()


@njit(parallel=True)
def draw_only(sampler, trials):
    """The floor under a run: its random numbers, on two threads, and nothing else."""
    lanes = 64 if len(sampler.scale) > 16 else 512
    for half in prange(2):
        rows = aligned(len(sampler.scale), lanes)
        for block in range(half, trials // lanes, 2):
            draw(sampler, 0, len(rows), lanes * np.int64(block), rows)
