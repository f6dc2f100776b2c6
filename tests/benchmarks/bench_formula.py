"""Formulas against vectorised NumPy and the peers, the costs outside the trials, and growth with size.

Our times are of the whole warm call, from the study file to the finished JSON, with all methods and statistics.
The baselines give the mean, the sigma and one interval. Peers that are not installed are left out.
"""

import importlib.util
import math
import os
import tempfile
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
from timing import best, parts, scaling

import tribrach
from tribrach.engine.models.formula.functions import FUNCTIONS, Takes

GON = math.pi / 200
# Each input's value and sigma, the formula as the peers write it, and the same for any module with these functions.
PROBLEMS = {
    "trig-levelling": ({"d": (100, 0.005), "a": (10 * GON, 0.005 * GON)}, "d*sin(a)", lambda m, d, a: d * m.sin(a)),
    "azimuth": (
        {"xa": (0, 0.01), "ya": (0, 0.01), "xb": (100, 0.01), "yb": (100, 0.01)},
        "atan2(yb-ya, xb-xa)",
        lambda m, xa, ya, xb, yb: m.arctan2(yb - ya, xb - xa),
    ),
}


def by_numpy(inputs, _, function, trials):
    random = np.random.default_rng(1)
    y = function(np, *(random.normal(value, sigma, trials) for value, sigma in inputs.values()))
    return y.mean(), y.std(ddof=1), np.quantile(y, [0.025, 0.975])


def by_suncal(inputs, text, _, trials):
    import suncal

    model = suncal.Model(f"y = {text}")
    for name, (value, sigma) in inputs.items():
        model.var(name).measure(value).typeb(std=sigma)
    result = model.monte_carlo(samples=trials)
    return result.expected["y"], result.uncertainty["y"], result.expand("y", conf=0.95)


def by_metrolopy(inputs, _, function, trials):
    import metrolopy

    y = function(metrolopy, *(metrolopy.gummy(value, sigma) for value, sigma in inputs.values()))
    y.p, y.cimethod = 0.95, "symmetric"
    y.sim(trials)
    return y.xsim, y.usim, y.cisim


def by_openturns(inputs, text, _, trials):
    import openturns

    draws = openturns.Normal(*zip(*inputs.values(), strict=True)).getSample(trials)
    y = openturns.SymbolicFunction(list(inputs), [text])(draws)
    return y.computeMean()[0], y.computeStandardDeviation()[0], y.computeQuantilePerComponent([0.025, 0.975])


def compare(name, path, trials):
    def ours(threads=None, trials=trials):
        return tribrach.load(path).run(trials, threads=threads).to_dict()

    peers = {"suncal": by_suncal, "metrolopy": by_metrolopy, "openturns": by_openturns}
    others = {"NumPy": by_numpy} | {peer: by for peer, by in peers.items() if importlib.util.find_spec(peer)}
    works = {other: partial(by, *PROBLEMS[name], trials) for other, by in others.items()}
    (entry,) = ours()["outputs"].values()
    sigma = entry["mc"]["sigma"] * (GON if entry["unit"] == "gon" else 1)
    assert all(math.isclose(work()[1], sigma, rel_tol=0.01) for work in works.values()), "they must do the same job"

    # Ours takes turns with the others, several times a round, as each of its runs is short.
    times = best(*works.values(), *[ours] * 8, rounds=8)
    theirs, own = dict(zip(works, times, strict=False)), times[-8:].min()
    print(f"{name}, {trials:,} trials: {1e3 * own:.1f} ms")
    print("  " + ", ".join(f"{other} {1e3 * t:.0f} ms ({t / own:.1f}×)" for other, t in theirs.items()))
    print(f"  {scaling(ours, 60)}")
    print(f"  at ten times the trials, {scaling(lambda threads: ours(threads, 10 * trials), 15)}")
    print(f"  {parts(path, trials)}")


def fast_paths(trials=1_000_000):
    def milliseconds(formula, correlations=None, **keys):
        inputs = {f"x{k}": {"value": 0.5 + 0.04 * k * (-1) ** k, "sigma": 0.001, **keys} for k in range(8)}
        study = tribrach.formula(
            {"y": formula}, dict(list(inputs.items())[: max(2, formula.count("x"))]), correlations=correlations
        )
        return 1e3 * best(lambda: study.run(trials), rounds=5)

    times = {"normal": milliseconds("x0 + x1"), "correlated": milliseconds("x0 + x1", {("x0", "x1"): 0.5})}
    for name in ("rectangular", "triangular", "trapezoidal", "arcsine", "laplace", "lognormal", "t"):
        times[name] = milliseconds("x0 + x1", distribution=name, dof=5)
    print(
        f"A sum of two inputs, {trials:,} trials, in ms: " + ", ".join(f"{name} {t:.1f}" for name, t in times.items())
    )
    times = {"power": milliseconds("x0 ^ x1")}
    for name, function in FUNCTIONS.items():
        count = len(function.parameters.removesuffix(", ...").split(","))
        if function.takes is not Takes.SERIES and count <= 2:
            times[name] = milliseconds(f"{name}({'1 + ' * (name == 'acosh')}{', '.join(['x0', 'x1'][:count])})")
    slowest = max(times, key=times.get)
    print(f"Each of {len(times)} functions, in ms: {min(times.values()):.1f} to {times[slowest]:.1f} ({slowest})")


def slider_moves():
    times = {}
    for name in ("azimuth", "resection", "scanner-height", "bridge-scan"):
        study, factors = tribrach.load(name), iter(range(1, 100))

        def move(study=study, factors=factors):
            result = study.replace({"sigma_scale": 1 + next(factors) / 100}).run(64)
            return next(iter(result.outputs.values())), result.warnings

        times[name] = best(move, rounds=20)
    print("A slider move outside the trials, in ms: " + ", ".join(f"{name} {1e3 * t:.1f}" for name, t in times.items()))


def growth():
    def sum_of(count):
        inputs = {f"x{k}": {"value": 1, "sigma": 0.1, "systematic": {"radius": 0.1}} for k in range(count)}
        return tribrach.formula({"y": " + ".join(f"sin({name})" for name in inputs)}, inputs).run(100_000)

    bridge = tribrach.load("bridge-scan")

    def measured_series(epochs):
        h = {"values": 9000 + np.sin(np.arange(epochs) / 50), "unit": "mm", "sigma": "2 mm", "autocorrelation": 0.8}
        outputs = {"w": "h - mean(h)", "sag": "mean(h) - min(h)"}
        return tribrach.formula(outputs, {"h": h | {"systematic": {"radius": "1 mm"}}}).run(10_000)

    for what, sizes, work in (
        ("trials", (10**6, 10**7, 10**8), tribrach.load("trig-levelling").run),
        ("inputs", (3, 30, 300), sum_of),
        ("measured epochs", (100, 1_000, 10_000), measured_series),
        ("epochs", (100, 1_000, 10_000), lambda epochs: bridge.replace({"inputs.*.epochs": epochs}).run(10_000)),
    ):
        cells = []
        for size in sizes:
            seconds = best(partial(work, size), rounds=2)
            tracemalloc.start()
            work(size)
            cells.append(f"{size:,}: {seconds:.3f} s, {tracemalloc.get_traced_memory()[1] / 1e6:.0f} MB")
            tracemalloc.stop()
        print(f"By {what}: " + "; ".join(cells))


def main():
    print(f"{os.cpu_count()} cores, load average {os.getloadavg()[0]:.1f}")
    with tempfile.TemporaryDirectory() as folder:
        for name, trials in (("trig-levelling", 2_000_000), ("azimuth", 2_000_000), ("azimuth", 1_000_000)):
            # The example reports the azimuth in two ways, and the baselines in one.
            tribrach.load(name).replace({"outputs.A_printed": None}).save(path := Path(folder, f"{name}.toml"))
            compare(name, path, trials)
    fast_paths()
    slider_moves()
    growth()


if __name__ == "__main__":
    main()
