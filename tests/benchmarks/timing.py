"""What the benchmarks share."""

import time

import numpy as np

from tribrach.engine.kernels.by_address import value_at
from tribrach.engine.kernels.draws import draw
from tribrach.engine.kernels.jit import aligned
from tribrach.engine.kernels.threads import thread_count, threaded


def best(*works, rounds=3):
    """The least time of each work, in seconds. They take turns, so that a busy moment hits them alike."""
    times = np.empty((rounds, len(works)))
    for row in times:
        for k, work in enumerate(works):
            start = time.perf_counter()
            work()
            row[k] = time.perf_counter() - start
    return times.min(axis=0) if len(works) > 1 else times.min()


@threaded
def _draw(job, thread, task):
    sampler, room = value_at(job)
    draw(sampler, 0, room.shape[1], task * room.shape[2], room[thread])


def draw_only(sampler, trials):
    """The floor under a run: its random numbers, on all threads, and nothing else."""
    room = aligned(thread_count(), len(sampler.scale), 32 if len(sampler.scale) > 16 else 512)
    _draw(len(room), trials // room.shape[2], sampler, room)
