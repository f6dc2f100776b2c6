"""Quasi-random trials: the sequences against SciPy's, and their stated errors against known truths."""

import json
import math
import sys

import numpy as np
import pytest
from scipy import stats

import tribrach
from tests.shorthand import bounded, close, normal, refusal, study, warned, within
from tribrach._cli import main
from tribrach.dashboard.plots.common.convergence import Convergence, course_steps
from tribrach.engine.core.work import finish
from tribrach.engine.methods import monte_carlo
from tribrach.engine.quantities import sequences
from tribrach.engine.quantities.error_vector import Errors, Source


def shares(dimensions, points, seed=1):
    """Dimensions × points × scrambles, between 0 and 1."""
    errors = Errors([Source("x", np.arange(dimensions), 1.0)])
    return stats.norm.cdf(errors.sample(seed, 32 * points, sampling="quasi")).reshape(dimensions, points, 32)


@pytest.mark.parametrize(("dimensions", "bits"), [(1000, 8), (12, 17)])
def test_the_direction_numbers_are_scipys(dimensions, bits):
    # SciPy goes by the Gray code, so its point 2^(k + 1) − 1 is the k-th direction number alone.
    theirs = stats.qmc.Sobol(dimensions, scramble=False).random_base2(bits)[2 ** np.arange(1, bits + 1) - 1]
    ours = sequences.scrambled(dimensions, 1)[:, 0, :bits].T
    assert np.array_equal(sum((ours >> k & 1) / 2 ** (k + 1) for k in range(32)), theirs)


def test_each_scramble_has_one_point_in_every_box():
    found = shares(5, 256)
    assert (np.sort((256 * found).astype(int), axis=1) == np.arange(256)[:, None]).all()
    for across in (2, 16, 64):
        boxes = (across * found[0]).astype(int) * (256 // across) + (256 // across * found[1]).astype(int)
        assert (np.sort(boxes, axis=0) == np.arange(256)[:, None]).all()


def test_a_point_is_uniform_and_its_scrambles_are_independent():
    found = shares(1000, 4)
    assert stats.kstest(found[:, 3].ravel(), "uniform").pvalue > 1e-3
    assert abs(np.corrcoef(found[:, 3].T) - np.eye(32)).max() < 4.5 / 1000**0.5


X, RECTANGLE = normal(0, 1), normal(0, 1, distribution="rectangular")
KNOWN = {
    "one input": ("a", {"a": X}, stats.norm()),
    "a sum": ("(a + b + c + d) / 2", dict.fromkeys("abcd", X), stats.norm()),
    "skewed": ("exp(0.3 * a + 0.4 * b)", {"a": X, "b": X}, stats.lognorm(0.5)),
    "bounded": ("a + b", {"a": RECTANGLE, "b": RECTANGLE}, stats.triang(0.5, -(12**0.5), 48**0.5)),
    "half fail": ("sqrt(a + b)^2", {"a": X, "b": X}, stats.halfnorm(0, 2**0.5)),
}


@pytest.mark.parametrize(("case", "trials"), [*zip(KNOWN, [32_768, 16_384, 5_000, 8_192, 7_777], strict=True)])
def test_stated_errors_hold_the_truth_as_often_as_standard_errors_do(case, trials):
    formula, inputs, truth = KNOWN[case]
    model = study(formula, **inputs).model
    runs = [finish(monte_carlo.run(model, model.errors.sampler(k, sampling="quasi"), trials, 0.95)) for k in range(200)]
    found = np.array([[*r.mean, *r.sigma, *r.intervals.equal_tails[0]] for r in runs])
    stated = np.array([[*r.mean_error, *r.sigma_error, *r.intervals.equal_tails_error[0]] for r in runs])
    misses = found - [truth.mean(), truth.std(), *truth.interval(0.95)]
    # 200 runs know a standard deviation to 5 %, and a share of 95 % to 1.5 %.
    assert np.sqrt((misses**2).mean(axis=0) / (stated**2).mean(axis=0)) == within([1] * 4, 0.25)
    assert (abs(misses) < 2 * stated).mean(axis=0).min() > 0.87
    if case != "half fail":  # whose shortest interval starts at the least trial
        ends, errors = np.array([[r.intervals.shortest[0], r.intervals.shortest_error[0]] for r in runs]).swapaxes(0, 1)
        assert ends.std(axis=0) / np.sqrt((errors**2).mean(axis=0)) == within([1, 1], 0.3)


@pytest.mark.parametrize("name", ["trig-levelling", "scanner-height", "similarity"])
def test_a_sigma_needs_fifty_times_fewer_trials(name):
    example = tribrach.load(name)
    model, random = example.model, example.run(2**16).analysis.mc
    runs = [finish(monte_carlo.run(model, model.errors.sampler(k, sampling="quasi"), 2**16, 0.95)) for k in range(20)]
    assert (50 * np.var([run.sigma for run in runs], axis=0, ddof=1) < random.sigma_error**2).all()
    assert (abs(runs[0].sigma - random.sigma) < 4 * random.sigma_error).all()


def test_correlations_and_systematic_errors_keep_their_meaning():
    problem = study("a + b + c", correlations={("a", "b"): 0.5}, a=X, b=RECTANGLE, c=bounded(0, 1, core=1))
    y = problem.run(2**16, sampling="quasi").outputs["y"]
    assert (y["mc"]["sigma"], y["random_only"]["sigma"]) == close((math.sqrt(3 + 1 / 3), math.sqrt(3)), 5e-4)


def test_digits_do_not_depend_on_threads_and_samples_are_the_trials():
    problem = study("a * b", a=normal(1, 1), b=normal(2, 1)).replace({"run.sampling": "quasi"})
    result = problem.run(600_001, threads=1)
    assert result.to_dict() == problem.run(600_001, threads=2).to_dict() != problem.run(600_001, 2).to_dict()
    assert (result.to_dict()["sampling"], result.samples("y").mean()) == (
        "quasi",
        close(result.outputs["y"]["mc"]["mean"]),
    )


def test_noise_does_not_convict_a_linear_model():
    problem = study("a + b", a=normal(0, 9), b=normal(0, 3))
    for trials in (10, 100, 3_000):
        verdicts = [problem.run(trials, k, digits=5, sampling="quasi").analysis.verdicts[0] for k in range(100)]
        assert not any(verdict.fails for verdict in verdicts)


def test_auto_settles_sooner_and_truly():
    problem = study("a + b", a=normal(0, 3), b=normal(0, 4))
    quasi, random = (problem.run("auto", digits=3, sampling=sampling) for sampling in ("quasi", "random"))
    assert quasi.to_dict()["settled"]
    assert 4 * quasi.trials < random.trials
    assert quasi.outputs["y"]["mc"]["interval"] == within(stats.norm(0, 5).interval(0.95), 0.005)


def test_too_many_errors_are_drawn_at_random_and_that_is_said():
    problem = study("mean(a)", a=normal(0, 1, epochs=1001))
    result = problem.run(1000, sampling="quasi")
    assert (warned(result, "drawn at random"), result.to_dict()["sampling"]) == (True, "random")
    assert result.to_dict()["outputs"] == problem.run(1000).to_dict()["outputs"]
    assert "sampling" in refusal(problem.run, sampling="sobol")


def test_sobol_indices_stay_right():
    found = study("a + 2 * b", a=X, b=X).run(50_000, sobol=True, sampling="quasi").outputs["y"]["sobol"]
    assert (found["a"]["total"], found["b"]["first"]) == within((0.2, 0.8), 0.015)


def test_a_plans_chance_has_a_true_error():
    problem, truth = study("a + b", a=normal(0, 3), b=normal(0, 4)), 2 * stats.norm.cdf(1) - 1
    chances = [tribrach.plan(problem, "y", 5, trials=8192, seed=k, sampling="quasi").chances["mc"] for k in range(100)]
    found, stated = np.array(chances).T
    assert math.sqrt(((found - truth) ** 2).mean() / (stated**2).mean()) == within(1, 0.25)
    assert stated.mean() < 0.5 * math.sqrt(truth * (1 - truth) / 8192)


@pytest.mark.parametrize("words", [["run"], ["sweep", "--vary", "sigma_scale=1,2"], ["plan", "--tolerance", "1cm"]])
def test_each_command_takes_the_flag(monkeypatch, capsys, words):
    found = []
    for sampling in ("quasi", "random"):
        flags = ["trig-levelling", "--trials", "4096", "--sampling", sampling, "--json"]
        monkeypatch.setattr(sys, "argv", ["tribrach", *words, *flags])
        assert main() == 0
        found.append(json.loads(capsys.readouterr().out))
        assert found[-1].pop("sampling") == sampling
    assert found[0] != found[1]


@pytest.mark.parametrize(("formula", "trials"), [("a + b", 2**14), ("3", 1000), ("sqrt(-1 - a^2)", 1000), ("a", 10)])
def test_more_trials_shows_both_kinds(formula, trials):
    result = study(formula, a=X, b=X).run(trials, sampling="quasi")
    course, y = finish(course_steps(result, "y", trials)), result.outputs["y"]
    Convergence().show("y", y, course)
    assert (course.quasi is None) == (trials == 10)
    if formula == "a + b":
        assert [course.quasi.sigmas[-1], course.quasi.errors[-1]] == close(
            [y["mc"]["sigma"], y["mc"]["errors"]["sigma"]], 1e-6
        )
        assert course.random.errors[-1] == close(1 / math.sqrt(trials), 0.1)
