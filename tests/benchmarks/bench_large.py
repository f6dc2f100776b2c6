"""How a network's time and memory grow with its size, and what the round Earth costs.

python tests/benchmarks/bench_large.py

Times are of the whole warm call, from the file's text to the JSON. Each size has a process of its own, for its memory.
"""

import json
import math
import resource
import subprocess
import sys
import time

import numpy as np
from bench_network import simulated
from timing import best

import tribrach

EFFECTS = {"centring": {"sigma": "0.5 mm"}, "instrument_height": {"sigma": "0.5 mm"}, "scale": {"sigma": "1 ppm"}}


def grid(points):
    """A free network in 3D, in which each point sights its four neighbours."""
    width, k = round(math.sqrt(points * 1.2)), np.arange(points)
    places = np.column_stack([100.0 * (k % width), 100.0 * (k // width), 0 * k])
    places += np.random.default_rng(2).uniform(-10, 10, places.shape)
    near = {s: [s - width, s + width, *(t for t in (s - 1, s + 1) if t // width == s // width)] for s in range(points)}
    sights = {station: [t for t in targets if 0 <= t < points] for station, targets in near.items()}
    return simulated(places, sights, ("direction", "z-angle", "s-distance"), "XYZ") | {"effects": EFFECTS}


def whole(spec, note):
    """The note makes the text new, so that nothing is found in a cache."""
    network = spec["network"] | {"text": f"{spec['network']['text']}<!-- {note} -->"}
    start = time.perf_counter()
    json.dumps(tribrach.Study(spec | {"network": network}).run(1000).to_dict())
    return time.perf_counter() - start


def one_size(points):
    whole(grid(300), "warm")
    spec = grid(points)
    seconds = min(whole(spec, note) for note in range(3 if points < 1000 else 1))
    print(seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3))


def round_earth():
    flat = tribrach.Study(grid(30))
    curved = flat.replace({"earth.crs": "local"})
    times = best(lambda: flat.run(100_000), lambda: curved.run(100_000), rounds=5)
    print(f"30 points, 100,000 trials: the round Earth runs at {times[0] / times[1]:.0%} of the flat speed (target 70)")


def main():
    round_earth()
    first = None
    for points in map(int, sys.argv[1:] or (300, 3000)):
        printed = subprocess.check_output([sys.executable, __file__, "--one", str(points)], text=True)
        seconds, peak = map(float, printed.split())
        first = first or seconds
        print(f"{points:,} points, 1,000 trials: {seconds:.2f} s, {seconds / first:.1f} times the first, {peak:.0f} MB")


if __name__ == "__main__":
    one_size(int(sys.argv[2])) if sys.argv[1:2] == ["--one"] else main()
