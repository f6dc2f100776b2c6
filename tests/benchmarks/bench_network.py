"""Networks against NumPy, with the floor that the random numbers set, and how time grows with size.

python tests/benchmarks/bench_network.py [LARGE.gkf]

Our times are of the whole warm call, from the file's text to the finished statistics. The baselines run on one
BLAS thread, which is the quickest for matrices this small. Without LARGE.gkf a simulated railway survey stands in.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import itertools
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from scipy import linalg
from timing import best, draw_only, scaling

import tribrach
from tribrach.engine.readers.network.embedding import spec_of_file

GON = 200 / np.pi
_fresh = itertools.count()


def run_anew(spec, trials, threads=None):
    """A comment makes the text new, so that no reading or adjustment is found in a cache."""
    network = spec["network"] | {"text": f"{spec['network']['text']}<!-- {next(_fresh)} -->"}
    return tribrach.Study(spec | {"network": network}).run(trials, threads=threads)


def simulated(places, sights, kinds, role):
    """gama-local XML of points at `places`, in which station k observes `kinds` to the points sights[k]."""
    random, body = np.random.default_rng(1), []
    for k, (x, y, z) in enumerate(places):
        body.append(f'<point id="{k}" x="{x:.2f}" y="{y:.2f}" z="{z:.2f}" adj="{role}"/>')
    for station, targets in sights.items():
        body.append(f'<obs from="{station}">')
        for target in targets:
            dx, dy, dz = places[target] - places[station]
            flat = np.hypot(dx, dy)
            true = {"direction": GON * np.arctan2(dy, dx) % 400, "z-angle": GON * np.arctan2(flat, dz)}
            true |= {"distance": flat, "s-distance": np.hypot(flat, dz)}
            body += [f'<{k} to="{target}" val="{true[k] + random.normal(0, 5e-4):.5f}"/>' for k in kinds]
        body.append("</obs>")
    text = (
        '<gama-local><network><points-observations direction-stdev="5" zenith-angle-stdev="5" distance-stdev="0.5">'
        + "\n".join(body)
        + "</points-observations></network></gama-local>"
    )
    return spec_of_file("simulated.gkf", text.encode())


def twenty_points():
    """Each point sights its four nearest neighbours along a ring: 240 observations and 80 unknowns."""
    turns = np.arange(20) * np.pi / 10
    places = np.column_stack([100 * np.cos(turns), 100 * np.sin(turns), 0 * turns])
    places += np.random.default_rng(2).uniform(-8, 8, places.shape)
    sights = {k: [(k + step) % 20 for step in (-2, -1, 1, 2)] for k in range(20)}
    return simulated(places, sights, ("direction", "z-angle", "s-distance"), "XYZ")


def railway(points):
    """Marks on both sides of a track, with a free station for every four of them."""
    k = np.arange(points)
    places = np.column_stack([20.0 * k, np.where(k % 5 == 0, 0, 12 * (-1.0) ** k), 0.0 * k])
    sights = {s: [t for t in range(max(s - 7, 0), min(s + 8, points)) if t % 5] for s in range(0, points, 5)}
    return simulated(places, sights, ("direction", "distance"), "XY")


class GaussNewton:
    """The adjustment of a free network of sights, baselines and levelling, vectorised over the observations.

    It has the easier job: Type A noise alone, a start at the nominal solution, and always just two steps.
    """

    def __init__(self, model):
        equations, adjustment = model.equations, model.adjustment
        self.legs, self.sigmas = equations.legs, adjustment.sigmas
        self.start, self.residuals = adjustment.coordinates[:-1], adjustment.residuals
        self.rows = [np.flatnonzero(self.legs.quantity == quantity) for quantity in (0, 2, 3)]
        self.straight = np.flatnonzero(self.legs.quantity > 3)
        self.axis = self.legs.quantity[self.straight] - 4
        self.sets = np.unique(equations.setups[self.rows[0]], return_inverse=True)[1]
        self.each = np.arange(len(self.sigmas))[:, None]
        self.columns = np.hstack([equations.columns[self.legs.target], equations.columns[self.legs.station]])
        self.design = np.zeros(equations.shape)
        self.design[self.rows[0], self.start.size + self.sets] = -1 / self.sigmas[self.rows[0]]
        self.datum = 1e8 * adjustment.datum.conditions @ adjustment.datum.conditions.T
        self.nominal = self.linearise(np.zeros(equations.unknown_count))

    def linearise(self, state):
        places = self.start + state[: self.start.size].reshape(-1, 3)
        lines = places[self.legs.target] - places[self.legs.station]
        lines[:, 2] += self.legs.lift
        values, slopes = np.empty(len(lines)), np.zeros(lines.shape)
        bearings, distances, zeniths = self.rows
        x, y, _ = lines[bearings].T
        square = x * x + y * y
        values[bearings] = np.arctan2(y, x) - state[self.start.size + self.sets]
        slopes[bearings, 0], slopes[bearings, 1] = -y / square, x / square
        values[distances] = length = np.linalg.norm(lines[distances], axis=1)
        slopes[distances] = lines[distances] / length[:, None]
        x, y, z = lines[zeniths].T
        flat = np.hypot(x, y)
        values[zeniths] = np.arctan2(flat, z)
        slopes[zeniths] = np.column_stack([x * z / flat, y * z / flat, -flat]) / (flat * flat + z * z)[:, None]
        values[self.straight], slopes[self.straight, self.axis] = lines[self.straight, self.axis], 1.0
        slopes /= self.sigmas[:, None]
        self.design[self.each, self.columns] = np.hstack([slopes, -slopes])
        return values

    def trial(self, noise):
        observed, state = self.nominal - self.residuals + self.sigmas * noise, np.zeros(len(self.datum))
        for _ in range(2):
            misclosures = (observed - self.linearise(state)) / self.sigmas
            factor = linalg.cho_factor(self.design.T @ self.design + self.datum, check_finite=False)
            state += linalg.cho_solve(factor, self.design.T @ misclosures, check_finite=False)
        return self.start.ravel() + state[: self.start.size]


def gauss_newton_seconds(model, trials=100):
    baseline, random = GaussNewton(model), np.random.default_rng(1)
    errors = np.zeros((model.errors.size, 1))
    errors[: len(baseline.sigmas), 0] = noise = random.standard_normal(len(baseline.sigmas))
    assert np.abs(baseline.trial(noise) - model.evaluate(errors)[: baseline.start.size, 0]).max() < 1e-9
    return best(lambda: [baseline.trial(random.standard_normal(len(noise))) for _ in range(trials)], rounds=5) / trials


def normal_equations_seconds(model, trials=300):
    random = np.random.default_rng(1)
    design, misclosures = (
        random.standard_normal(model.equations.shape),
        random.standard_normal(len(model.adjustment.sigmas)),
    )
    return (
        best(lambda: [np.linalg.solve(design.T @ design, design.T @ misclosures) for _ in range(2 * trials)], rounds=5)
        / trials
    )


def compare(name, spec, trials, baseline, targets):
    model = run_anew(spec, 1000).study.model
    sampler = model.errors.sampler(1)
    draw_only(sampler, 128)
    theirs = trials * baseline(model)
    ours = best(lambda: run_anew(spec, trials), rounds=5)
    floor = best(lambda: draw_only(sampler, trials))
    print(
        f"{name}, {trials:,} trials: {ours:.3f} s against {theirs:.1f} s, {theirs / ours:.0f} times as fast "
        f"({targets}); its {model.errors.size:,} draws a trial alone take {floor:.3f} s\n"
        f"  {scaling(lambda threads: run_anew(spec, trials, threads), 15)}"
    )


def large(what):
    """In a process of its own, for the sake of its peak memory."""
    import resource

    spec = railway(int(what)) if what.isdigit() else spec_of_file(what, Path(what).read_bytes())
    run_anew(twenty_points(), 1000)
    start = time.perf_counter()
    study = tribrach.Study(spec)
    study.model.adjustment.reliability  # noqa: B018  the adjustment is not done without it
    adjusted = time.perf_counter()
    study.run(10_000)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    print(
        f"{len(study.model.equations.names):,} points: adjusted in {adjusted - start:.2f} s (limit 5), "
        f"10,000 trials in {time.perf_counter() - adjusted:.2f} s (limit 60), {peak:.0f} MB (limit 1,000)"
    )


def main():
    study = tribrach.load("local-tie")
    compare("local-tie", study.spec, 100_000, gauss_newton_seconds, "reach 100, aim 300")
    compare("20 points in 3D", twenty_points(), 200_000, normal_equations_seconds, "reach 15, aim 50")
    sizes = itertools.count(1)
    moves = {"an influence": ("effects.scale.sigma", "{} ppm"), "the weights": ("type_a.distances.factor", "1.{}")}
    for name, (key, value) in moves.items():
        taken = best(lambda key=key, value=value: study.replace({key: value.format(next(sizes))}).run(10_000))
        print(f"local-tie, a slider on {name} and 10,000 trials: {1e3 * taken:.0f} ms")
    print(f"local-tie, 1,000,000 trials: {best(lambda: study.run(1_000_000), rounds=1):.2f} s", flush=True)
    for what in ("83", sys.argv[1] if sys.argv[1:] else "833"):
        subprocess.run([sys.executable, __file__, "--large", what], check=True)
    print(f"{os.cpu_count()} cores, load average {os.getloadavg()[0]:.1f}")


if __name__ == "__main__":
    large(sys.argv[2]) if sys.argv[1:2] == ["--large"] else main()
