"""A line against odrpack, and how fits grow with the points. bench_targets.py has LS-MC against NumPy.

python tests/benchmarks/bench_fit.py

Our times are of the whole warm call, from reading the study to the finished statistics. Each is the best of a few
rounds, which alternate with the baseline's so that both meet the same load.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # the quickest for matrices this small

import tracemalloc

import numpy as np
from timing import best, parts, scaling

import tribrach

MILLION = 1_000_000
ODR_FITS = 300


def ls_mc_by_numpy(points, trials, chunk=8192):
    """Rofatto's Eq. 17 by batched normal equations, in chunks that stay in the cache."""
    rng, centre = np.random.default_rng(1), points.coordinates.mean(axis=0)
    weights, out = 1 / points.sigmas[:, 2:].ravel(), np.empty((6, trials))
    for start in range(0, trials, chunk):
        count = min(chunk, trials - start)
        moved = points.coordinates - centre + points.sigmas * rng.standard_normal((count, 3, 4))
        design = np.zeros((count, 6, 4))
        design[:, 0::2, 0], design[:, 0::2, 1], design[:, 0::2, 2] = moved[:, :, 0], moved[:, :, 1], 1
        design[:, 1::2, 0], design[:, 1::2, 1], design[:, 1::2, 3] = moved[:, :, 1], -moved[:, :, 0], 1
        design *= weights[:, None]
        observed = (moved[:, :, 2:].reshape(count, 6) * weights)[:, :, None]
        a, b, c, d = np.linalg.solve(design.mT @ design, design.mT @ observed)[:, :, 0].T
        shifts = c + centre[2] - a * centre[0] - b * centre[1], d + centre[3] + b * centre[0] - a * centre[1]
        out[:, start : start + count] = a, b, *shifts, np.hypot(a, b), np.arctan2(b, a)
    return out.mean(axis=1), out.std(axis=1, ddof=1), np.quantile(out, [0.025, 0.975], axis=1)


def line_by_odrpack(points, fits):
    """With exact derivatives, from the observed line, at odrpack's default tolerances."""
    import odrpack

    rng, (of_x, of_y) = np.random.default_rng(1), points.sigmas.T**-2
    slopes, start, ones = [], np.array([5.47991, -0.480533]), np.ones(len(points))
    for x, y in (points.coordinates + points.sigmas * rng.standard_normal((fits, len(points), 2))).mT.copy():
        found = odrpack.odr_fit(
            lambda x, b: b[0] + b[1] * x, x, y, start, weight_x=of_x, weight_y=of_y,
            jac_beta=lambda x, b: np.array([ones, x]), jac_x=lambda x, b: b[1] * ones,
        )  # fmt: skip
        slopes.append(found.beta[1])
    return np.std(slopes, ddof=1)


def row(title, example, baseline, name, factor=1.0):
    def ours(threads=None):
        return tribrach.load(example).run(MILLION, threads=threads).to_dict()

    times = best(baseline, *[ours] * 4, rounds=8)
    theirs, both = times[0], times[1:].min()
    print(
        f"{title}\n"
        f"  {both * 1e3:.1f} ms against {theirs * factor * 1e3:,.0f} ms for {name}: {theirs * factor / both:,.0f}×"
    )
    print(f"  {scaling(ours, 25)}\n  {parts(example, MILLION)}")
    study = tribrach.load(example)
    fixed = best(lambda: study.replace({"sigma_scale": 2}).run(64), rounds=10)
    print(f"  a changed study with 64 trials, which is the cost outside the trials: {fixed * 1e3:.1f} ms")


def growth(model, counts=(100, 1_000, 10_000), trials=2_048):
    print(f"{model} by WTLS, {trials:,} trials: per point")
    for count in counts:
        rng = np.random.default_rng(1)
        source = rng.uniform(0, 1000, (count, {"line": 1, "helmert3d": 3}.get(model, 2)))
        target = source + rng.normal(50, 0.02, source.shape)

        def run(source=source, target=target):
            return tribrach.fit(model, source, target, sigma_source=0.01, sigma_target=0.02).run(trials).to_dict()

        seconds = best(run, rounds=3)
        tracemalloc.start()
        run()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print(
            f"  {count:>6,} points: {seconds / count * 1e6:6.1f} µs, {peak / count / 1e3:5.1f} kB "
            f"({seconds:.3f} s, {peak / 1e6:.1f} MB)"
        )


def main():
    print(f"Load average {os.getloadavg()[0]:.1f}, {os.cpu_count()} cores")
    line = tribrach.load("line-fit")
    assert (
        abs(line_by_odrpack(line.model.points, ODR_FITS) / line.run(100_000).outputs["slope"]["mc"]["sigma"] - 1) < 0.15
    )
    row(
        "Pearson-York line by WTLS, 1,000,000 trials",
        "line-fit",
        lambda: line_by_odrpack(line.model.points, ODR_FITS),
        f"odrpack (from {ODR_FITS} fits)",
        MILLION / ODR_FITS,
    )
    for model in ("line", "similarity", "helmert3d"):
        growth(model)


if __name__ == "__main__":
    main()
