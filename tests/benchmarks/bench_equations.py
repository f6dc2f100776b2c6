"""A circle and a settlement curve against SciPy and against NumPy, and how a shape grows with its points.

python tests/benchmarks/bench_equations.py [speed | growth | edits]

Our times are of the whole warm call, from the table to the finished statistics of all methods. The baselines have exact
derivatives, start from the solution, and give a mean, a σ and one interval. They take turns with ours.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # the quickest for matrices this small

import resource
import subprocess
import sys
import time

import numpy as np
from scipy.optimize import least_squares
from timing import best

import tribrach

TRIALS, BY_NUMPY, BY_SCIPY, CHUNK = 1_000_000, 100_000, 300, 4096
RANDOM = np.random.default_rng(1)
ANGLES = np.linspace(0.3, 5.9, 9)
RING = 4.2 * np.array([np.cos(ANGLES), np.sin(ANGLES)]) + RANDOM.normal(0, 0.002, (2, 9))
DAYS = np.array([5.0, 12, 30, 60, 90, 140, 200, 300])
CURVE = np.array([DAYS, 42 * (1 - np.exp(-DAYS / 80))]) + RANDOM.normal(0, [[1], [0.8]], (2, 8))
SETTLEMENT = "s = final * (1 - exp(-t / tau))"


def statistics(found):
    return found.mean(axis=0), found.std(axis=0, ddof=1), np.quantile(found, [0.025, 0.975], axis=0)


def circle_rows(x, y, unknowns):
    dx, dy = x - unknowns[..., :1], y - unknowns[..., 1:2]
    reach = np.sqrt(dx * dx + dy * dy)
    return reach - unknowns[..., 2:], np.stack([-dx / reach, -dy / reach, np.full_like(reach, -1)], axis=-1)


def circle_by_scipy(start, trials):
    def fitted(x, y):
        rows = lambda unknowns: circle_rows(x, y, unknowns)  # noqa: E731
        return least_squares(lambda u: rows(u)[0], start, lambda u: rows(u)[1], method="lm").x

    return statistics(np.array([fitted(*points) for points in RING + RANDOM.normal(0, 0.002, (trials, 2, 9))]))


def circle_by_numpy(start, trials):
    found = []
    for _ in range(trials // CHUNK):
        x, y = RING[:, None] + 0.002 * RANDOM.standard_normal((2, CHUNK, 9))
        unknowns, step = np.tile(start, (CHUNK, 1)), np.inf
        while np.abs(step).max() > 1e-7:  # our tolerance, 10⁻⁴ σ
            misclosures, design = circle_rows(x, y, unknowns)
            step = np.linalg.solve(design.mT @ design, design.mT @ misclosures[..., None])[..., 0]
            unknowns -= step
        found.append(unknowns)
    return statistics(np.vstack(found))


def curve_by_scipy(start, trials):
    """The true days are unknowns too."""

    def misclosures(u, t, s):
        return np.concatenate([u[2:] - t, (u[0] * (1 - np.exp(-u[2:] / u[1])) - s) / 0.8])

    def design(u, t, s):
        decay, matrix = np.exp(-u[2:] / u[1]), np.eye(16, 10, 2)
        matrix[8:] = np.column_stack([1 - decay, -u[0] * decay * u[2:] / u[1] ** 2, np.diag(u[0] * decay / u[1])]) / 0.8
        return matrix

    drawn = CURVE + RANDOM.normal(0, [[1], [0.8]], (trials, 2, 8))
    fits = [least_squares(misclosures, [*start, *t], design, method="lm", args=(t, s)).x[:2] for t, s in drawn]
    return statistics(np.array(fits))


def curve_by_numpy(start, trials):
    """The Gauss-Helmert iteration."""
    found = []
    for _ in range(trials // CHUNK):
        t, s = CURVE[:, None] + np.array([[[1]], [[0.8]]]) * RANDOM.standard_normal((2, CHUNK, 8))
        unknowns, days, step = np.tile(start, (CHUNK, 1)), t, np.full(2, np.inf)
        while np.abs(step / [0.7, 3.7]).max() > 1e-4:
            final, tau = unknowns[:, :1], unknowns[:, 1:]
            decay = np.exp(-days / tau)
            slope = final * decay / tau
            design = np.stack([1 - decay, -slope * days / tau], axis=-1)
            weights, misclosures = 1 / (0.64 + slope * slope), final * (1 - decay) + slope * (t - days) - s
            weighted = (design * weights[..., None]).mT
            step = np.linalg.solve(weighted @ design, weighted @ misclosures[..., None])[..., 0]
            unknowns = unknowns - step
            days = t - slope * weights * (misclosures - (design @ step[..., None])[..., 0])
        found.append(unknowns)
    return statistics(np.vstack(found))


def speed():
    studies = {
        "circle of 9 points": lambda: tribrach.fit("circle", RING.T, sigma=0.002),
        "settlement curve": lambda: tribrach.fit(
            SETTLEMENT, {"t": CURVE[0], "s": CURVE[1]}, start={"final": 30, "tau": 50}, sigma={"t": 1, "s": 0.8}
        ),
    }
    baselines = (circle_by_scipy, circle_by_numpy), (curve_by_scipy, curve_by_numpy)
    for (title, study), (by_scipy, by_numpy) in zip(studies.items(), baselines, strict=True):
        outputs = study().run(TRIALS).outputs.values()
        start, sigmas = (
            np.array(column) for column in zip(*((o["value"], o["mc"]["sigma"]) for o in outputs), strict=True)
        )
        assert np.allclose(by_numpy(start, BY_NUMPY)[1], sigmas, rtol=0.02)
        assert np.allclose(by_scipy(start, BY_SCIPY)[1], sigmas, rtol=0.2)
        ours, scipy, numpy = best(
            lambda study=study: study().run(TRIALS).to_dict(),
            lambda work=by_scipy, start=start: work(start, BY_SCIPY),
            lambda work=by_numpy, start=start: work(start, BY_NUMPY),
            rounds=7,
        )
        scipy, numpy = scipy * TRIALS / BY_SCIPY, numpy * TRIALS / (BY_NUMPY // CHUNK * CHUNK)
        print(f"{title}, {TRIALS:,} trials: {ours:.3f} s; {scipy / ours:,.0f}× SciPy's loop, {numpy / ours:.1f}× NumPy")


def cylinder(count):
    angles, heights = RANDOM.uniform(0, 2 * np.pi, count), RANDOM.uniform(0, 20, count)
    points = np.column_stack([4 * np.cos(angles) + 0.01 * heights, 4 * np.sin(angles), heights])
    points += RANDOM.normal([512_300, 5_403_200, 300], 0.003, (count, 3))
    tribrach.fit("cylinder", points[:30], sigma="3 mm").run(1000)
    start = time.perf_counter()
    tribrach.fit("cylinder", points, sigma="3 mm").run(1000).to_dict()
    seconds, memory = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
    print(f"cylinder of {count:,} points, 1,000 trials: {seconds:.2f} s, {memory:,.0f} MB for the whole process")


def growth():
    for count in (1_000, 10_000, 100_000):
        subprocess.run([sys.executable, __file__, str(count)], check=True)


def edits():
    """A new equation is a new tape for the same kernel."""
    table, times = {"t": CURVE[0], "s": CURVE[1]}, []
    for right in (
        "a + b * t",
        "a * t / (b + t)",
        "a * t^b",
        "a * log(1 + t / b)",
        "a * tanh(t / b)",
        "a * atan(t / b)",
    ):
        start = time.perf_counter()
        tribrach.fit(f"s = {right}", table, sigma={"t": 1, "s": 0.8}).run(10_000)
        times.append(time.perf_counter() - start)
    print(f"a new equation, guessed starts, 10,000 trials: {1e3 * min(times[1:]):.0f} to {1e3 * max(times[1:]):.0f} ms")


if __name__ == "__main__":
    for word in sys.argv[1:] or ["speed", "edits", "growth"]:
        cylinder(int(word)) if word.isdigit() else {"speed": speed, "growth": growth, "edits": edits}[word]()
