"""How soon the tab Design answers an edit of a plan with 30 points. The aim is 200 ms.

python tests/benchmarks/bench_design.py

An edit is timed in the server, from the board's message until the new ellipses and redundancies are handed to it. The
ranking follows later, and gives way to the next edit.
"""

import itertools
import statistics
import time

import numpy as np

import tribrach
from tribrach.dashboard.live.state import State
from tribrach.dashboard.pages.workbench import Workbench

POINTS, NEIGHBOURS, ROUNDS = 30, 5, 15
KITS = {"plane": "direction and distance", "space": "direction, zenith angle and slope distance"}
KINDS = {"plane": ("direction", "distance"), "space": ("direction", "zenith_angle", "slope_distance")}


def plan(frame, crs):
    """A rough grid with two fixed corners, in which each point sights its nearest neighbours."""
    k, axes = np.arange(POINTS), "xy" if frame == "plane" else "xyz"
    places = np.column_stack([5e5 + 200 * (k % 6), 55e5 + 200 * (k // 6), 300 + 0 * k])
    places = (places + np.random.default_rng(1).uniform(-40, 40, places.shape)).round(1).tolist()
    nearest = np.linalg.norm(np.array(places)[:, None] - places, axis=2).argsort(axis=1)[:, 1 : NEIGHBOURS + 1]
    points = [
        {"name": f"P{k}", "fix": axes * (k in (0, POINTS - 1))}
        | {f"{a} [m]": own for a, own in zip(axes, place, strict=False)}
        for k, place in enumerate(places)
    ]
    sights = [{"from": f"P{a}", "to": f"P{b}", "kind": kind} for a in k for b in nearest[a] for kind in KINDS[frame]]
    tables = {"points": points, "observations": sights, "instrument.zenith_angle": "0.5 mgon", "tolerance": "3.5 mm"}
    earth = {} if crs == "flat" else {"earth": {"crs": crs, "height": "300 m"}}
    return tribrach.load("network-design").replace(tables | earth), places


def measure(frame, crs):
    study, places = plan(frame, crs)
    bench = Workbench(State(study))
    bench.state.tab = "Design"
    board, stamps = bench.tabs["Design"].layout, {}
    board.param.watch(
        lambda event: event.new and stamps.setdefault(event.name, time.perf_counter()), ["figures", "advice"]
    )
    steps, times = itertools.count(1), {"drag": [], "add a sight": [], "remove a sight": [], "ranking": []}

    def timed(edit, **message):
        stamps.clear()
        start = time.perf_counter()
        board._handle_msg(message)
        times[edit].append(stamps["figures"] - start)
        times["ranking"] += [stamps["advice"] - start] if "advice" in stamps else []

    for _ in range(ROUNDS):  # in this order each plan is a new one, and in no cache
        timed("add a sight", do="sight", kit=KITS[frame], **{"from": "P3", "to": "P27"})
        timed("drag", do="place", name="P14", x=places[14][0] + next(steps), y=places[14][1], held=True)
        timed("remove a sight", do="remove between", **{"from": "P3", "to": "P27"})
    said = ", ".join(f"{name} {1e3 * statistics.median(own):.0f}" for name, own in times.items())
    print(f"{frame}, {crs}, {len(study.model.equations.kinds)} observations; medians in ms: {said}")


if __name__ == "__main__":
    for frame, crs in (("plane", "flat"), ("space", "flat"), ("space", "EPSG:25832")):
        measure(frame, crs)
