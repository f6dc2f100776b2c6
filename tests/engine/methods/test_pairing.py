"""The verdict from paired trials, against laws whose true gaps are known."""

import math
from collections import Counter

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import tribrach
from tribrach.dashboard.live.state import State
from tribrach.dashboard.pages.banner import answer_html
from tribrach.engine.methods.propagation import propagate
from tribrach.engine.methods.protocol import Derivatives
from tribrach.engine.methods.tangent import Tangent
from tribrach.engine.quantities import distributions
from tribrach.engine.quantities.error_vector import Errors, Source
from tribrach.engine.results.tables import methods_table
from tribrach.engine.studies.loading import example_names

Z = stats.norm.ppf(0.975)
BOX = distributions.rectangular()


def tangent(sources, slopes):
    errors = Errors(sources)
    return Tangent(errors, propagate(Derivatives(np.zeros(1), np.array([slopes], float)), errors))


def ends_of(cdf):
    return [optimize.brentq(lambda x, p=p: cdf(x) - p, -9, 9) for p in (0.025, 0.975)]


def with_normal(law, share):
    """The interval of a sum of unit variance, of which `law` has this share."""

    def cdf(x):
        return integrate.quad(lambda p: stats.norm.cdf(x - share**0.5 * law.ppf(p), scale=(1 - share) ** 0.5), 0, 1)[0]

    return ends_of(cdf)


SKEWED = math.sqrt(math.log1p(0.3**2))
LAWS = {
    "rectangular": (BOX, stats.uniform(-(3**0.5), 12**0.5)),
    "arcsine": (distributions.arcsine(), stats.arcsine(-(2**0.5), 8**0.5)),
    "laplace": (distributions.laplace(), stats.laplace(0, 0.5**0.5)),
    "t": (distributions.student(4), stats.t(4)),
    "lognormal": (distributions.lognormal(0.3), stats.lognorm(SKEWED, -1 / 0.3, math.exp(-(SKEWED**2) / 2) / 0.3)),
}


@pytest.mark.parametrize("share", [0.05, 0.3, 0.6, 0.95])
@pytest.mark.parametrize("name", LAWS)
def test_the_tangents_interval_is_that_of_a_convolution_within_its_stated_error(name, share):
    shape, law = LAWS[name]
    found = tangent(
        [Source("a", np.array([0]), 1.0, shape), Source("b", np.array([1]), 1.0)], [share**0.5, (1 - share) ** 0.5]
    )
    true, (ends, errors), (rough, bounds) = (
        with_normal(law, share),
        found.by_inversion(0, 0.95),
        found.by_cumulants(0.95),
    )
    assert (abs(ends - true) <= errors).all()
    assert errors.max() < 0.003
    assert (abs(rough[0] - true) <= bounds[0] + 1e-5).all()


def test_a_polar_offset_is_one_term():
    turn = Source("centring", np.array([1]), math.pi / 3**0.5, BOX)
    found = tangent([Source("centring", np.array([0]), 1.0, polar=True), turn], [0.6, 0.8 / turn.scale])
    true = ends_of(
        lambda x: integrate.quad(lambda a: stats.norm.cdf(x / (2**0.5 * math.cos(a * math.pi / 2))), 0, 1)[0]
    )
    ends, errors = found.by_inversion(0, 0.95)
    assert (abs(ends - true) <= errors).all()
    assert errors.max() < 0.02


@pytest.mark.parametrize("trials", [1000, 10_000])
def test_no_wrong_law_is_approved_and_no_right_one_convicted(trials):
    """y = x + c·x² rises all through the trials, so its quantiles are those of x."""
    random, found = np.random.default_rng(trials), Counter()
    for seed in range(300):
        sigma, times = 10 ** random.uniform(0, 1), 2 ** random.uniform(-2.5, 2.5)
        tolerance = 0.5 if sigma >= 9.95 else 0.05
        bend = min(times * tolerance / (Z * sigma) ** 2, 0.08 / sigma)
        times = bend * (Z * sigma) ** 2 / tolerance  # the true gap, over the tolerance
        study = tribrach.formula({"y": "x + c * x^2"}, {"x": {"value": 0, "sigma": sigma}, "c": bend})
        finding = study.run(trials, seed=seed).outputs["y"]["verdict"]["interval"]
        found["wrong" if times > 1 else "right" if times < 0.5 else "just right", finding] += 1
    print(f"\n{trials:,} trials:", dict(found))
    assert found["wrong", "holds"] == found["right", "fails"] == found["just right", "fails"] == 0
    assert found["right", "holds"] > 0.95 * sum(count for (truth, _), count in found.items() if truth == "right")


def test_rare_wild_trials_that_no_pair_has_seen_are_not_overlooked():
    verdict = (
        tribrach.formula({"y": "x + 2000 * max(x - 4, 0)"}, {"x": {"value": 0, "sigma": 1}})
        .run()
        .outputs["y"]["verdict"]
    )
    assert (verdict["sigma"], verdict["cause"]) == ("fails", "curvature")


def test_few_outputs_of_the_examples_stay_undecided():
    verdicts = [verdict for name in example_names() for verdict in tribrach.load(name).run().analysis.verdicts]
    assert len(verdicts) > 200
    assert np.mean(["undecided" in (verdict.interval, verdict.sigma) for verdict in verdicts]) <= 0.05


@pytest.mark.parametrize(
    ("formula", "cause", "style"),
    [("a + b", "shape", 'box "'), ("exp(a) + b", "curvature", "box fails"), ("b", None, "box holds")],
)
def test_only_curvature_turns_the_answer_red(formula, cause, style):
    inputs = {"a": {"value": 0, "sigma": 1, "distribution": "rectangular"}, "b": {"value": 0, "sigma": 0.1}}
    state = State(tribrach.formula({"y": formula}, inputs).replace({"run.trials": 20_000}))
    assert state.entry["verdict"]["cause"] == cause
    assert style in answer_html(state)


def test_a_table_has_the_higher_orders_and_the_shortest_interval_only_where_they_differ():
    def rows(formula):
        entry = tribrach.formula({"y": formula}, {"x": {"value": 1, "sigma": 0.3}}).run(100_000).outputs["y"]
        return [row[0] for row in methods_table(entry, 0.95).rows]

    assert rows("2 * x") == ["First order (VPL I)", "Monte Carlo"]
    assert len(rows("x^3")) == 5
