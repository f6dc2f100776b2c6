"""A slider move on a simulated dam of 30 points at 10,000 trials, against the limit of 250 ms.

A move is the new study, its run, the answer and the map's data, without the way to the browser.
"""

import itertools
import os

import numpy as np
from timing import draw_only, timed

import tribrach
from tribrach.dashboard.plots.deformation.arrows import Arrows
from tribrach.data.make_dam import PILLARS, dam
from tribrach.engine.results.deformation.sentences import answer

POINTS, TRIALS, LIMIT = 30, 10_000, 0.25
SLIDERS = {
    "centring": ("effects.centring.sigma", "0.4{} mm"),
    "the bounded error": ("effects.pillar.systematic.radius", "0.12{} mm"),
    "the distances' weights": ("type_a.distances.factor", "1.0{}"),
    "all σ": ("sigma_scale", "1.0{}"),
    "the significance level": ("significance", "0.05{}"),
}
_fresh = itertools.count(1)  # so that no move is found in a cache


def large_dam():
    epochs = zip(("first", "second"), dam(crest=POINTS - len(PILLARS)), strict=True)
    return tribrach.load("dam").replace({key: {"network": {"name": "dam.gkf", "text": text}} for key, text in epochs})


def measure(study):
    result = study.run(TRIALS)
    arrows, sampler = Arrows(result), study.model.errors.sampler(1)
    assert len(study.model.names) == POINTS

    def shown(result, alpha=0.0):
        return answer(result, alpha), arrows.draw(result, alpha)

    def moved(key, value):
        return lambda: shown(study.replace({key: value.format(f"{next(_fresh):03}")}).run(TRIALS))

    moves = {name: moved(*slider) for name, slider in SLIDERS.items()}
    moves["the α-cut"] = lambda: shown(result, next(_fresh) / 1000)
    floor, *times = timed([lambda: draw_only(sampler, TRIALS), *moves.values()], 12)[1:].T
    for name, own in zip(moves, times, strict=True):
        usual = np.median(own)
        print(
            f"  {name}: median {1e3 * usual:.0f} ms, best {1e3 * own.min():.0f} ms; {usual / LIMIT:.2f} of the limit, "
            f"{usual / np.median(floor):.1f} times the draws alone"
        )


if __name__ == "__main__":
    print(f"{os.cpu_count()} cores, load average {os.getloadavg()[0]:.1f}")
    for title, changes in (("six reference pillars", {}), ("a search among all points", {"reference": None})):
        print(f"{POINTS} points, {title}")
        measure(large_dam().replace(changes))
