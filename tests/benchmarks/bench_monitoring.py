"""Many epochs: a slider on 12 epochs of 30 points against the limit of 500 ms, and how the work grows with the epochs.

A move is the new study, its run at 10,000 trials, the answer and the plot's data, without the way to the browser.
Each size of the growth runs in a process of its own, from the text to the JSON, with the kernels loaded.
"""

import itertools
import json
import re
import subprocess
import sys
import time
from datetime import date, timedelta
from pathlib import Path

import numpy as np
from timing import draw_only, timed

import tribrach
from tribrach.dashboard.plots.deformation.series import Series
from tribrach.data.make_dam_years import campaigns

TRIALS, LIMIT = 10_000, 0.5
WANDER = {"position": {"sigma": "2 mm", "correlation_time": "60 day"}}
_fresh = itertools.count(1)  # so that no move is found in a cache


def dates(count, step):
    return [str(date(2020, 1, 1) + timedelta(days=step * k)) for k in range(count)]


def dam(count):
    texts = campaigns(dates(count, 1400 // count), crest=24)
    epochs = {day: {"network": {"name": f"{day}.gkf", "text": text}} for day, text in texts.items()}
    return tribrach.load("dam-years").replace({"epochs": epochs})


def table(count, points=100, effects=WANDER):
    """Simulated: east, north and height, with white noise and noise that wanders."""
    random, rho = np.random.default_rng(1), np.exp(-1 / 60)
    rows, wander = (
        ["date,point,east,north,height,sigma_east,sigma_north,sigma_height"],
        random.normal(0, 2e-3, (points, 3)),
    )
    places, rates = random.uniform(0, 1000, (points, 3)), random.normal(0, 2e-3, (points, 3))
    for k, day in enumerate(dates(count, 1)):
        wander = rho * wander + random.normal(0, 2e-3 * np.sqrt(1 - rho**2), (points, 3))
        now = places + rates * k / 365.25 + wander + random.normal(0, 1e-3, (points, 3))
        rows += [f"{day},P{n},{e:.4f},{north:.4f},{h:.4f},0.001,0.001,0.001" for n, (e, north, h) in enumerate(now)]
    return {
        "kind": "deformation",
        "coordinates": {"name": "t.csv", "text": "\n".join(rows)},
        "limit": "10 mm",
        "effects": effects,
    }


def sliders(study):
    plot, sampler = Series(study.run(TRIALS)), study.model.errors.sampler(1)

    def moved(key, value):
        def move():
            result = study.replace({key: value(next(_fresh))}).run(TRIALS)
            return result.kind.plain_answer(result, result.leading, 0.0, True), plot.draw(result)

        return move

    moves = {
        "centring": moved("effects.centring.sigma", "0.4{:03} mm".format),
        "all σ": moved("sigma_scale", "1.0{:03}".format),
        "the date": moved("until", lambda k: str(date(2027, 1, 1) + timedelta(days=k))),
    }
    floor, *times = timed([lambda: draw_only(sampler, TRIALS), *moves.values()], 8)[1:].T
    for name, own in zip(moves, times, strict=True):
        usual = np.median(own)
        print(
            f"  {name}: median {1e3 * usual:.0f} ms; {usual / LIMIT:.2f} of the limit, "
            f"{usual / np.median(floor):.1f} times the draws alone"
        )


def one_size(what, count):
    tribrach.load("dam-years").run(128)
    spec = dam(count).spec if what == "networks" else table(count, effects=WANDER if what == "table" else {})
    start = time.perf_counter()
    json.dumps(tribrach.Study(spec | {"title": what}).run(TRIALS).to_dict())
    peak = int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1024
    print(f"  {count:,} epochs: {time.perf_counter() - start:.1f} s, {peak:.0f} MB")


if __name__ == "__main__":
    if sys.argv[1:]:
        one_size(sys.argv[1], int(sys.argv[2]))
        sys.exit()
    for title, changes in (("random errors", {"effects.pillar": None}), ("a bounded error too", {})):
        print(f"12 epochs of 30 points, {title}")
        sliders(dam(12).replace(changes))
    for what, counts in (("networks", (12, 25, 100)), ("table", (100, 1000, 1990)), ("undeclared", (1000,))):
        print(what, flush=True)
        for count in counts:
            subprocess.run([sys.executable, __file__, what, str(count)], check=True)
