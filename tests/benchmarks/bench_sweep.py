"""A 30 × 30 sweep of the azimuth at 100,000 trials a point, against one run with as many trials in all."""

import os

from timing import best

import tribrach

TRIALS, SIDE, ROUNDS, LIMIT = 100_000, 30, 3, 3.0
GRIDS = {
    "σ against σ": {"xB.sigma": f"0.01m:100m:{SIDE}:log", "yB.sigma": f"0.01m:100m:{SIDE}:log"},
    "σ against correlation": {"sigma_scale": f"1:10000:{SIDE}:log", "rho": f"-0.9:0.9:{SIDE}"},
}


def main():
    study = tribrach.load("azimuth")
    tribrach.sweep(study, {"rho": [0, 0.5]}, trials=TRIALS).table  # noqa: B018  loads the kernels and pandas
    works = {"one run": lambda: study.run(TRIALS * SIDE**2)}
    works |= {name: lambda vary=vary: tribrach.sweep(study, vary, trials=TRIALS).table for name, vary in GRIDS.items()}
    single, *sweeps = best(*works.values(), rounds=ROUNDS)
    print(f"one run of {TRIALS * SIDE**2:,} trials: {single:.2f} s (best of {ROUNDS}, {os.cpu_count()} cores)")
    for name, taken in zip(GRIDS, sweeps, strict=True):
        print(f"{SIDE} × {SIDE} sweep, {name}: {taken:.2f} s, {taken / single:.2f} times as long (limit {LIMIT:g})")


if __name__ == "__main__":
    main()
