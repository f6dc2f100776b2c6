"""The running statistics against NumPy on all the trials, and their stated errors against repeated runs."""

import math
import tracemalloc

import numba
import numpy as np
import pytest
from scipy import stats

import tribrach
from tests.shorthand import bounded, close, normal, output, run, study, warned, within
from tribrach.engine.core.work import finish
from tribrach.engine.kernels import draws, tally
from tribrach.engine.kernels.formula import extremes, intervals, tape
from tribrach.engine.methods import monte_carlo


def by_sorting(trials, coverage):
    """The equal-tail and the shortest interval, word for word as in JCGM 101, 7.7."""
    y = np.sort(trials)
    q = int(coverage * len(y) + 0.5)
    r = (len(y) - q + 1) // 2 - 1
    best = np.argmin(y[q:] - y[:-q])
    return [y[r], y[r + q]], [y[best], y[best + q]]


@pytest.mark.parametrize("coverage", [0.05, 0.5, 0.6827, 0.95, 0.9973])
@pytest.mark.parametrize("trials", [1001, 8193, 300_003])
@pytest.mark.parametrize(
    "formula",
    [
        "exp(x)",
        "5432109.8765 + x / 10000",
        "1 / x",
        "sqrt(x + 1)",  # a sixth of the trials fail
        "log(x - 0.3)",  # most of them fail
        "max(x, 0)",  # ties at one end
        "max(min(x, 1.9), -1.9)",  # at both
        "abs(x) / x",  # nothing but ties
    ],
)
def test_statistics_are_those_of_all_the_trials(formula, trials, coverage):
    result = run(formula, trials=trials, coverage=coverage, x=normal(0, 1))
    every, mc = result.samples("y"), result.outputs["y"]["mc"]
    valid = every[~np.isnan(every)]
    assert (len(every), mc["valid"], result.to_dict()["failed"]) == (trials, len(valid), trials - len(valid))
    assert mc["mean"] == pytest.approx(math.fsum(valid) / len(valid), rel=1e-15, abs=1e-12 * valid.std())
    assert mc["sigma"] == close((valid - valid[0]).std(ddof=1), 1e-11)
    assert (mc["interval"], mc["shortest"]) == by_sorting(valid, coverage)
    counts = np.histogram(valid, 100, mc["histogram"]["range"])[0]
    assert abs(np.cumsum(counts - mc["histogram"]["counts"])).max() <= 1 + 1e-4 * trials  # a trial may lie on an edge
    assert warned(result, "gave no finite result") == (len(valid) < trials)


def test_a_result_that_only_a_few_late_trials_give():
    result = run("sqrt(x - 3.9)", trials=2_000_000, coverage=0.5, seed=3, x=normal(0, 1))
    every, mc = result.samples("y"), result.outputs["y"]["mc"]
    valid = every[~np.isnan(every)]
    assert (mc["mean"], mc["sigma"]) == close((valid.mean(), valid.std(ddof=1)))
    assert mc["interval"] == by_sorting(valid, 0.5)[0]
    assert not warned(result, "too few")
    assert warned(run("sqrt(x - 3.9)", trials=2_000_000, x=normal(0, 1)), "too few for a 95 % interval")


@pytest.mark.parametrize("formula", ["3", "x - x", "sqrt(-1 - x^2)"])
def test_constant_and_empty_results(formula):
    mc, expected = output(formula, trials=20_000, x=normal(1, 1))["mc"], {"3": 3, "x - x": 0}.get(formula)
    assert [mc["mean"], *mc["interval"], *mc["shortest"]] == [expected] * 5
    assert mc["sigma"] == (None if expected is None else 0)


def test_a_circular_output_lies_around_its_value():
    inputs = {"x": "100 m", "e": normal("-1 mm", "10 mm")}
    result = run("azimuth(0, 0, x, e)", unit="gon", trials=100_000, **inputs)
    plain = run("azimuth(0, 0, x, e)", unit="gon", circular=False, trials=100_000, **inputs).samples("y")
    assert 0 <= plain.min() < plain.max() < 400
    around = np.where(plain < 200, plain + 400, plain)
    mc = result.outputs["y"]["mc"]
    np.testing.assert_allclose(result.samples("y"), around, rtol=1e-15)
    assert (mc["mean"], mc["sigma"]) == close((around.mean(), around.std(ddof=1)), 1e-10)
    assert mc["interval"] == close(by_sorting(around, 0.95)[0])
    assert result.warnings == []


def test_covariance_is_over_the_trials_in_which_no_output_failed():
    outputs = {f"y{k}": {"formula": f"5e6 m + {k}*a - b", "unit": ("m", "mm")[k % 2]} for k in range(11)}
    inputs = {"a": normal("1 m", "0.5 m"), "b": normal("2 m", "1 m", distribution="arcsine")}
    for more in ({}, {"root": "sqrt(a)"}):
        result = tribrach.formula(outputs | more, inputs).run(50_001)
        every = np.array([result.samples(name) for name in result.outputs])
        complete = every[:, ~np.isnan(every).any(axis=0)]
        assert result.to_dict()["failed"] == 50_001 - complete.shape[1]
        np.testing.assert_allclose(result.covariance, np.cov(complete), rtol=1e-7)


@pytest.mark.parametrize(
    ("formula", "coverage"), [("exp(x)", 0.95), ("x", 0.3), ("sqrt(x + 1)", 0.9), ("max(x, 0)", 0.9)]
)
@pytest.mark.parametrize("kept", [100_000, 45_000])
def test_thinned_tails_err_far_less_than_the_trials_do(monkeypatch, formula, coverage, kept):
    whole = output(formula, trials=2_000_000, coverage=coverage, x=normal(0, 1))["mc"]
    monkeypatch.setattr(monte_carlo, "_MOST_KEPT", kept)
    thinned = output(formula, trials=2_000_000, coverage=coverage, x=normal(0, 1))["mc"]
    assert (thinned["mean"], thinned["sigma"]) == (whole["mean"], whole["sigma"])
    assert thinned != whole
    errors = np.array(whole["errors"]["interval"])
    assert (abs(np.subtract(thinned["interval"], whole["interval"])) <= 0.25 * errors).all()
    assert np.ptp(thinned["shortest"]) == within(np.ptp(whole["shortest"]), 0.25 * errors.sum())
    assert thinned["errors"]["interval"] == close(errors, 0.15)


def test_memory_does_not_grow_with_the_trials(monkeypatch):
    monkeypatch.setattr(monte_carlo, "_MOST_KEPT", 200_000)
    problem = study("x", x=normal(0, 1))
    problem.run(100)
    peaks = []
    for trials in (3_000_000, 30_000_000):
        tracemalloc.start()
        problem.run(trials)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < peaks[0] + 2e6  # the further trials would take 216 MB, and their tails 28 MB


@pytest.mark.parametrize(
    ("formula", "keys", "lowest"),
    [
        ("X", {}, 0.75),
        ("exp(X / 2)", {}, 0.65),
        ("X", {"distribution": "triangular"}, 0.75),
        ("X", {"distribution": "laplace"}, 0.75),
        ("X", {"distribution": "rectangular"}, 0.75),
    ],
)
@pytest.mark.parametrize(("trials", "coverage"), [(10_000, 0.68), (40_000, 0.95)])
def test_stated_errors_are_the_scatter_of_repeated_runs(formula, keys, lowest, trials, coverage):
    names = [f"x{k}" for k in range(8)]
    outputs = {f"y{name}": formula.replace("X", name) for name in names}
    model = tribrach.formula(outputs, dict.fromkeys(names, normal(0, 1, **keys))).model
    runs = [finish(monte_carlo.run(model, model.errors.sampler(seed), trials, coverage)) for seed in range(25)]

    def ratio(pairs):
        found, stated = (np.concatenate(column) for column in zip(*pairs, strict=True))
        return found.std(axis=0, ddof=1) / np.sqrt((stated**2).mean(axis=0))

    # 200 runs know a standard deviation to 5 %.
    assert ratio((r.mean, r.mean_error) for r in runs) == within(1, 0.2)
    assert ratio((r.sigma, r.sigma_error) for r in runs) == within(1, 0.2)
    assert ratio((r.intervals.equal_tails, r.intervals.equal_tails_error) for r in runs) == within([1, 1], 0.2)
    shortest = ratio((r.intervals.shortest, r.intervals.shortest_error) for r in runs)
    assert lowest < shortest.min() <= shortest.max() < 1.25


def test_the_shortest_interval_of_a_skewed_result():
    low, high = output("a^2 + b^2", trials=1_000_000, a=normal(0, 1), b=normal(0, 1))["mc"]["shortest"]
    assert (low, high) == within((0, stats.chi2(2).ppf(0.95)), 0.04)


@pytest.mark.parametrize("name", ["bridge-scan", "resection", "scanner-height"])
def test_digits_do_not_depend_on_threads_or_steps(monkeypatch, name):
    problem = tribrach.load(name)
    first = problem.run(9001, threads=1).to_dict()
    assert problem.run(9001, threads=64).to_dict() == first
    # A machine with more cores splits each launch differently, as does a shorter step.
    monkeypatch.setattr("tribrach.engine.kernels.threads.thread_count", lambda: 7)
    monkeypatch.setattr(monte_carlo, "_STEP", 5e6 if name == "bridge-scan" else 1e4)
    assert problem.run(9001).to_dict() == first
    assert problem.run(9001, seed=2).to_dict()["outputs"] != first["outputs"]


def test_more_trials_continue_the_same_sequence():
    problem = study("a * b", a=normal(1, 1), b=bounded(2, 1))
    assert np.array_equal(problem.run(300_000).samples("y")[:1001], problem.run(1001).samples("y"))


def test_editing_a_formula_compiles_nothing():
    def signatures():
        every = [f for module in (draws, extremes, intervals, tally, tape) for f in vars(module).values()]
        every += [getattr(f, "__wrapped__", None) for f in every]
        return sum(len(f.signatures) for f in every if numba.extending.is_jitted(f))

    tribrach.load("bridge-scan").run(100)
    before = signatures()
    with numba.core.event.install_recorder("numba:compile") as recorder:
        run("tanh(a)^b + azimuth(0, 0, a, b) / pi", a=normal(1, 0.1, distribution="t", dof=5), b=bounded(2, 1))
        run("3", trials=10)
        study("mean(log(a))", a=normal(1, 1, epochs=3)).run("auto", digits=1)
    assert not recorder.buffer
    assert signatures() == before > 0


def test_progress_rises_to_one_and_can_stop_the_run():
    problem, shares = study("x", x=normal(0, 1, systematic={"radius": 1})), []
    problem.run(12_000_000, progress=shares.append)
    assert shares == sorted(shares)
    assert shares[-1] == 1
    assert np.diff([0, *shares]).max() < 0.11

    def stop(share):
        if share > 1e-4:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        problem.run(10**10, progress=stop)


@pytest.mark.parametrize("coverage", [0.6, 0.95])
@pytest.mark.parametrize(
    "formula", ["x", "exp(x)", "x^2", "1 / x", "sin(9 * x)", "x + 9 * abs(x) / x", "min(x, 1.7)", "r"]
)
def test_sorting_only_part_of_the_tails_changes_nothing(monkeypatch, formula, coverage):
    problem = study(formula, x=normal(0, 1), r=normal(0, 1, distribution="rectangular"))
    narrowed = problem.run(400_001, coverage=coverage).outputs["y"]["mc"]
    monkeypatch.setattr(monte_carlo, "_LONG_TAIL", math.inf)
    assert problem.run(400_001, coverage=coverage).outputs["y"]["mc"] == narrowed
