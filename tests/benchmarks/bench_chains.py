"""What a stage adds to a network's run, and how a fit in a stage grows with its points.

python tests/benchmarks/bench_chains.py

Times are of the whole warm call, from the tables to the finished statistics of all methods. The two take turns.
"""

import cmath
import math
import time

import numpy as np
from timing import timed

import tribrach
from tribrach.data import make_chains

TIE = {"d": "distance(`11.x`, `11.y`, `180.x`, `180.y`) - offset", "t": "azimuth(`11.x`, `11.y`, `31.x`, `31.y`)"}
OFFSET = {"offset": {"value": "35 mm", "sigma": "1 mm"}}


def ratio(alone, chained, trials, rounds):
    works = [lambda study=study: study.replace({"sigma_scale": 1.0}).run(trials) for study in (alone, chained)]
    times = timed(works, rounds + 1)[1:]
    return f"{1e3 * np.median(times[:, 0]):.0f} ms alone, × {np.median(times[:, 1] / times[:, 0]):.2f}"


def circle_of(count):
    """A simulated ring of targets, each seen from four pillars."""
    ring = {f"T{k}": make_chains.AXIS + cmath.rect(6, k * math.tau / count) for k in range(count)}
    sights = {pillar: [*(make_chains.PILLARS.keys() - {pillar}), *ring] for pillar in make_chains.PILLARS}
    text = make_chains.survey("ring", make_chains.PILLARS, ring, sights, 0.5, 0.6)
    alone = tribrach.Study({"kind": "network", "network": {"name": "ring.gkf", "text": text}})
    return alone, [{"name": "axis", "kind": "fit", "model": "circle", "points": list(ring)}]


if __name__ == "__main__":
    tie, parcel = tribrach.load("local-tie"), tribrach.load("parcel-survey").replace({"limits": None})
    print("local-tie, 10,000 trials, and two formulas with an input:", ratio(tie, tie.then(TIE, OFFSET), 10_000, 30))
    print("parcel-survey, 100,000 trials, and its area:", ratio(parcel.replace({"then": None}), parcel, 100_000, 30))
    for count in (12, 30, 60):
        alone, then = circle_of(count)
        start = time.perf_counter()
        chained = alone.replace({"then": then})
        first = time.perf_counter() - start
        print(
            f"a circle through {count} points, 10,000 trials: built in {first:.1f} s;", ratio(alone, chained, 10_000, 3)
        )
