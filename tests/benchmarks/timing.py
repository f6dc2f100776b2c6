"""What the benchmarks share."""

import time

import numpy as np

import tribrach
from tribrach.engine.core.work import finish
from tribrach.engine.kernels.by_address import value_at
from tribrach.engine.kernels.draws import draw
from tribrach.engine.kernels.jit import aligned
from tribrach.engine.kernels.threads import thread_count, threaded
from tribrach.engine.methods import monte_carlo


def timed(works, rounds):
    """Seconds, rounds × works. They take turns, so that a busy moment hits them alike."""
    times = np.empty((rounds, len(works)))
    for row in times:
        for k, work in enumerate(works):
            start = time.perf_counter()
            work()
            row[k] = time.perf_counter() - start
    return times


def best(*works, rounds=3):
    """The least time of each work."""
    least = timed(works, rounds).min(axis=0)
    return least if len(works) > 1 else least[0]


def scaling(work, rounds):
    """Of work(threads). On a shared host one core is quiet more often than two, which biases the best times."""
    one, two = timed([lambda: work(1), lambda: work(2)], rounds).T
    usual, at_best = np.median(one / two), one.min() / two.min()
    return f"two threads against one: {usual:.2f}× in the median round, {at_best:.2f}× by best times"


@threaded
def _draw(job, thread, task):
    sampler, room = value_at(job)
    draw(sampler, 0, room.shape[1], task * room.shape[2], room[thread])


def draw_only(sampler, trials):
    """The floor under a run: its random numbers, on all threads, and nothing else."""
    room = aligned(thread_count(), len(sampler.scale), 32 if len(sampler.scale) > 16 else 512)
    _draw(len(room), trials // room.shape[2], sampler, room)


def spent(source, trials, whole, rounds):
    """Where the seconds of `whole` go. Each part is the difference between two works that are timed in turn."""
    model = tribrach.load(source).model
    sampler, chunks = model.errors.sampler(1), monte_carlo.chunks(trials, len(model.outputs))
    frames = monte_carlo.frames_of(model.simulate(sampler, 0, monte_carlo.PILOT), model.outputs, 0.95)

    def simulated(then):
        for first, count in chunks:
            then(finish(monte_carlo.simulate(model, sampler, first, count)), count)

    stages = {
        "draws": lambda: draw_only(sampler, trials),
        "the model": lambda: simulated(lambda *_: None),
        "tallies": lambda: simulated(lambda *chunk: monte_carlo.tally(*chunk, model.outputs, frames)),
        "tails and intervals": lambda: finish(monte_carlo.run(model, sampler, trials, 0.95)),
        "outside Monte Carlo": whole,
    }
    return dict(zip(stages, np.diff(best(*stages.values(), rounds=rounds), prepend=0), strict=True))


def parts(source, trials):
    found = spent(source, trials, lambda: tribrach.load(source).run(trials).to_dict(), 60)
    return "in ms: " + ", ".join(f"{stage} {1e3 * t:.1f}" for stage, t in found.items())
