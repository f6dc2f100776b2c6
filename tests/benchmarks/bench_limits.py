"""Each stated limit, at or just under it: the processor time and the peak memory of the whole command, on one thread.

python tests/benchmarks/bench_limits.py [CASE …] [--FLAG=VALUE …]

A case writes its files and gives the command's arguments. The flags are added to each command, as in --report=a.html.
"""

import itertools
import math
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import tomli_w

RANDOM, GON = np.random.default_rng(1), 200 / np.pi
ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("NUMBA", "OMP", "OPENBLAS")}
INSTRUMENT = {"direction": "0.5 mgon", "zenith_angle": "0.5 mgon", "distance": "0.5 mm", "height_difference": "0.5 mm"}
IN_PLAN, IN_SPACE = ("direction", "distance"), ("direction", "zenith_angle", "slope_distance")


def saved(name, text):
    Path(name).write_text(text)
    return name


def table(name, header, rows):
    return saved(name, "".join(",".join(map(str, row)) + "\n" for row in [header, *rows]))


def run(trials=1000, **spec):
    return ["run", saved("study.toml", tomli_w.dumps(spec)), f"--trials={trials}"]


def inputs(count, **more):
    return {f"x{k}": {"value": 1 + k / count, "sigma": 0.001, **more} for k in range(count)}


def formulas():
    """300 inputs, 1,000 names, 100 outputs, 19,000 operations and 94,000 characters; one formula is 98 deep"""
    terms = (f"x{a}*x{b}" for a, b in RANDOM.permutation(list(itertools.combinations(range(300), 2))))
    let = {f"n{k}": "+".join(itertools.islice(terms, 7 + (k < 600))) for k in range(998)}
    let |= {"n998": "+".join(itertools.islice(terms, 2100)), "n999": "sin(" * 98 + "x0" + ")" * 98}
    outputs = {f"y{k}": "+".join(f"n{n}" for n in range(k, 1000, 100)) for k in range(100)}
    return run(inputs=inputs(300, systematic={"radius": 0.001}), let=let, outputs=outputs)


def series():
    """30 series of 10,000 epochs, and 490,000 operations"""
    means, product = (
        " + ".join(f"mean(x{k}{'^2' * (k % 2)})" for k in range(20)),
        "*".join(f"x{k}" for k in range(20, 30)),
    )
    return run(inputs=inputs(30, epochs=10_000), outputs={"y": f"{means} + mean({product})"})


def readings():
    """100,000 readings of one input"""
    return run(inputs={"s": {"readings": [f"{s:.4f} m" for s in RANDOM.normal(9, 0.01, 10**5)]}}, outputs={"a": "s^2"})


def trials():
    """10¹⁰ trials of `trig-levelling`"""
    return ["run", "trig-levelling", f"--trials={10**10}"]


def quasi():
    """1,000 errors, quasi-random, at 100,000 trials"""
    return [*run(10**5, inputs=inputs(1, epochs=1000), outputs={"y": "mean(x0^2)"}), "--sampling=quasi"]


def sweep():
    """a sweep of 100,000 points, at 10 trials"""
    study = run(inputs=inputs(1), outputs={"y": "x0^2"})[1]
    return ["sweep", study, "--vary=x0=1:2:100000", "--trials=10", "--csv=sweep.csv"]


def rows():
    """a sweep of 2,000,000 rows"""
    study = run(inputs=inputs(1, systematic={"radius": 0.1}), outputs={f"y{k}": f"x0 + {k}" for k in range(100)})[1]
    return ["sweep", study, "--vary=x0=1:2:200", "--vary=alpha=0:1:100", "--trials=100", "--csv=sweep.csv"]


def fit(model, header, columns, *flags):
    points = table("points.csv", header, np.round(np.column_stack(columns), 4).tolist())
    return ["fit", model, points, "--sigma-target=0.01", "--trials=1000", *flags]


def helmert():
    """100,000 points of `helmert3d`"""
    places = RANDOM.uniform(0, 1000, (100_000, 3))
    header = [f"{frame}_{axis}" for frame in ("source", "target") for axis in "xyz"]
    return fit("helmert3d", header, [RANDOM.normal(places + shift, 0.01) for shift in (0, 50)], "--sigma-source=0.01")


def absolute():
    """100,000 points of a line by `l1`"""
    x = RANDOM.uniform(0, 100, 100_000)
    return fit("line", "xy", [x, RANDOM.normal(2 * x, 0.01)], "--method=l1")


def polynomial():
    """degree 20, with 1,000 points"""
    x = np.linspace(-1, 1, 1000)
    noisy = [RANDOM.normal(x, 0.001), RANDOM.normal(np.sin(3 * x), 0.01)]
    return fit("polynomial", "xy", noisy, "--degree=20", "--sigma-source=0.001")


def predictors():
    """50 predictors of 1,000 points, in a table of 500 columns"""
    x = RANDOM.uniform(0, 100, (1000, 499))
    header = ["y", *(f"x{k}" for k in range(1, 51)), *(f"note {k}" for k in range(449))]
    return fit("linear", header, [RANDOM.normal(x[:, :50].sum(axis=1), 0.01), x])


def correlated():
    """1,500 correlated coordinates of a line, at 64 trials"""
    x = np.arange(750.0)
    covariance = 1e-4 * 0.5 ** abs(x[:, None] - x)
    errors = RANDOM.multivariate_normal(0 * x, covariance, 2)
    frame = {"covariance": covariance.round(12).tolist()}
    points = {"x": (x + errors[0]).tolist(), "y": (2 * x + errors[1]).tolist()}
    return run(64, kind="fit", model="line", points=points, source=frame, target=frame)


def grid(count):
    """The places of points 100 m apart, and each point's four neighbours."""
    width, k = round(math.sqrt(count)), np.arange(count)
    places = np.column_stack([100.0 * (k % width), 100.0 * (k // width), 0 * k])
    near = ([s - width, s + width, *(t for t in (s - 1, s + 1) if t // width == s // width)] for s in range(count))
    sights = [(s, t) for s, targets in enumerate(near) for t in targets if 0 <= t < count]
    return places + np.random.default_rng(2).uniform(-10, 10, places.shape), sights


def measured(offset, kinds):
    flat = math.hypot(*offset[:2])
    true = {"direction": GON * math.atan2(offset[1], offset[0]), "zenith_angle": GON * math.atan2(flat, offset[2])}
    true |= {"distance": flat, "slope_distance": math.hypot(*offset), "height_difference": offset[2]}
    return [round(RANDOM.normal(true[kind] % 400 if kind == "direction" else true[kind], 5e-4), 5) for kind in kinds]


def survey(count, kinds, observations=None, name="sights.csv", sunk=0):
    """A free grid. To reach a number of `observations`, sights are repeated. So many points have `sunk` by 5 cm."""
    places, sights = grid(count)
    places[:sunk, 2] -= 0.05
    sights = sorted(itertools.islice(itertools.cycle(sights), observations // len(kinds))) if observations else sights
    axes = {IN_PLAN: "xy", IN_SPACE: "xyz"}.get(kinds, "z")
    points = [[k, *(round(place["xyz".index(axis)], 2) for axis in axes), axes] for k, place in enumerate(places)]
    header = ["from", "to", *(f"{kind} [{'gon' if kind in IN_SPACE[:2] else 'm'}]" for kind in kinds)]
    return {
        "points": table("points.csv", ["name", *axes, "datum"], points),
        "observations": table(name, header, [[s, t, *measured(places[t] - places[s], kinds)] for s, t in sights]),
        "axes": "ne",
        "instrument": INSTRUMENT,
    }


def levelling():
    """10,000 levelled points, 100,000 observations and 200 ties"""
    ties = [["0", str(k)] for k in range(1, 10_000, 50)]
    return run(kind="network", ties=ties, **survey(10_000, ("height_difference",), 100_000))


def unknowns():
    """25,000 unknowns and 100,000 observations in 3D"""
    return run(kind="network", effects={"centring": {"sigma": "0.5 mm"}}, **survey(6250, IN_SPACE, 100_000))


def systematic():
    """189 million outputs times systematic errors"""
    return run(kind="network", effects={"centring": {"systematic": {"radius": "0.5 mm"}}}, **survey(3100, IN_PLAN))


def freedom():
    """193 million outputs times errors, with a `dof`"""
    return run(kind="network", effects={"scale": {"sigma": "1 ppm", "dof": 5}}, **survey(3500, IN_PLAN))


def block():
    """3,000 observations in one covariance block"""
    points = "".join(f'<point id="{k}" z="0" {"adj" if k else "fix"}="z"/>' for k in range(1500))
    rises = "".join(
        f'<dh from="{k // 2}" to="{(k // 2 + 1 + k % 2) % 1500}" val="{RANDOM.normal(0, 1e-3):.5f}"/>'
        for k in range(3000)
    )
    body = f'{points}<height-differences>{rises}<cov-mat dim="3000" band="1">{"1 0.2 " * 2999}1</cov-mat>'
    text = f"<gama-local><network><points-observations>{body}</height-differences></points-observations></network>"
    return ["adjust", saved("block.gkf", text + "</gama-local>"), "--trials=1000"]


def snooping():
    """simulated snooping of 5,000 observations"""
    return run(kind="network", reliability=True, **survey(625, IN_PLAN, 5000))


def ranking():
    """a ranking of 200 points and 4,840 sights"""
    plan = {"design": True, "advise": True, "tolerance": "1.5 mm", "longest_sight": "310 m"}
    return run(kind="network", **plan, **survey(200, IN_PLAN))


def field_file(name, station, shot, rounds, start="", end=""):
    places, sights = grid(100)
    records = []
    for s, pairs in itertools.groupby(sights, lambda pair: pair[0]):
        targets = [t for _, t in pairs] * rounds
        records += [station(s + 1), *(shot(s + 1, t + 1, *measured(places[t] - places[s], IN_SPACE)) for t in targets)]
    return run(kind="network", observations=saved(name, "\n".join([start, *records, end])), instrument=INSTRUMENT)


def gsi():
    """199,900 records of GSI"""

    def shot(_, target, direction, zenith, distance):
        angles = f"21.322+{direction % 400 * 1e5:08.0f} 22.322+{zenith * 1e5:08.0f}"
        return f"110001+{target:08} {angles} 31..06+{distance * 1e4:08.0f} 51....+0000+000 87..10+00001500"

    return field_file("job.gsi", lambda name: f"410001+00000002 42....+{name:08} 43....+00001500", shot, 555)


def rw5():
    """199,900 records of RW5"""

    def shot(station, target, direction, zenith, distance):
        return f"SS,OP{station},FP{target},AR{direction % 400:.5f},ZE{zenith:.5f},SD{distance:.5f},--a pillar"

    start = "MO,AD0,UN1,SF1.0,EC0,EO0.0,AU1\nLS,HI1.5,HR1.5"
    return field_file("job.rw5", lambda name: f"OC,OP{name}", shot, 555, start)


def jobxml():
    """19 MB of JobXML"""

    def station(name):
        stand = f"<StationName>{name}</StationName><TheodoliteHeight>1.5</TheodoliteHeight>"
        return f'<StationRecord ID="{name}">{stand}</StationRecord>'

    def shot(station, target, direction, zenith, distance):
        circle = {"HorizontalCircle": 0.9 * direction, "VerticalCircle": 0.9 * zenith, "EDMDistance": distance}
        values = "".join(f"<{tag}>{value:.5f}</{tag}>" for tag, value in circle.items())
        links = f"<StationID>{station}</StationID><TargetID>T</TargetID>"
        return f"<PointRecord><Name>{target}</Name><Circle>{values}</Circle>{links}</PointRecord>"

    start = '<JOBFile><FieldBook><TargetRecord ID="T"><TargetHeight>1.5</TargetHeight></TargetRecord>'
    return field_file("job.jxl", station, shot, 230, start, "</FieldBook></JOBFile>")


def workbook():
    """a workbook with 100,000 points that unpacks to 180 MB"""
    import openpyxl

    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    sheet.append(["x", "y", *(f"note {k}" for k in range(52))])
    for x in range(100_000):
        sheet.append([x, round(RANDOM.normal(2 * x, 0.01), 3), *[1] * 52])
    book.save("points.xlsx")
    return ["fit", "line", "points.xlsx", "--sigma-target=0.01", "--trials=1000"]


def comparison(count, kinds, observations=None, **more):
    epochs = {
        key: survey(count, kinds, observations, f"{key}.csv", sunk) for key, sunk in (("first", 0), ("second", 5))
    }
    return run(kind="deformation", **epochs, **more)


def compare_heights():
    """a comparison of 6,000 heights, with nearly 200 million coordinates times errors"""
    return comparison(6000, ("height_difference",), 16_600)


def compare_points():
    """a comparison in 3D, with nearly 200 million coordinates times errors"""
    return comparison(1240, IN_SPACE, effects={"centring": {"sigma": "0.5 mm"}})


CASES = [formulas, series, readings, trials, quasi, sweep, rows, helmert, absolute, polynomial, predictors]
CASES += [correlated, workbook, levelling, unknowns, systematic, freedom, block, snooping, ranking, gsi, rw5, jobxml]
CASES += [compare_heights, compare_points]


def measure(case, flags):
    # Another process writes the files, as a child's peak memory starts from its parent's.
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(1, None, os.chdir, [folder]) as writer:
        command = [sys.executable, "-m", "tribrach", *writer.submit(case).result(), *flags]
        running = subprocess.Popen(command, cwd=folder, env=os.environ | ONE_THREAD, stdout=subprocess.DEVNULL)
        _, status, used = os.wait4(running.pid, 0)
    peak = used.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6)
    figures = f"{used.ru_utime + used.ru_stime:.0f} s, {peak:.1f} GB"
    print(f"{case.__doc__}: {'FAILED after ' if status else ''}{figures}", flush=True)
    return not status


if __name__ == "__main__":
    flags = [word for word in sys.argv[1:] if word.startswith("--")]
    chosen = [{case.__name__: case for case in CASES}[word] for word in sys.argv[1:] if word not in flags]
    sys.exit(sum(not measure(case, flags) for case in chosen or CASES))
