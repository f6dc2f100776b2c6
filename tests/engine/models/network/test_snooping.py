"""Simulated snooping against a plain one that really removes observations and adjusts again, on the same trials."""

import math

import numpy as np
import pytest
from scipy import stats

from tests.engine.models.network.nets import DESIGNS, model
from tests.engine.models.network.oracle import Net, gama, survey
from tribrach.engine.core.work import finish
from tribrach.engine.kernels.threads import using_threads
from tribrach.engine.models.network.snooping import FATES

SEED, TRIALS, CRITICAL = 5, 128, 2.6  # a low limit, so that many trials remove several observations
EFFECTS = {
    "centring": {"distribution": "rectangular", "half_width": "2 mm", "per": "setup"},
    "scale": {"sigma": "10 ppm", "per": "network"},
}


class Plain:
    """The tests take the dense covariance of all random errors, and the coordinates that of Type A."""

    def __init__(self, text, effects, defect):
        self.ours, net = model(text, effects=effects), Net(text)
        state, count = net.adjust(defect=defect)[0], len(net.values)

        def observed(errors):
            draws = {name: errors[index] for name, index in zip(effects, self.ours.chain.indices, strict=True)}
            return net.perturbed(state, errors[:count], effects, draws)

        changes = np.array([(observed(e) - observed(-e)) / 2 for e in np.diag(self.ours.errors.sigma)]).T
        self.sigmas = np.sqrt(net.covariance.diagonal())
        changes /= self.sigmas[:, None]  # all is in sigmas from here on
        self.errors = changes @ (self.ours.errors.sample(SEED, TRIALS) / self.ours.errors.sigma[:, None])
        self.every, self.type_a = changes @ changes.T, net.covariance / np.outer(self.sigmas, self.sigmas)
        self.design, self.coordinates = net.design(state) / self.sigmas[:, None], len(net.unknowns)
        self.border = np.zeros((len(state), defect))
        if defect:
            null = np.linalg.svd(net.design(0 * state))[2][-defect:, : self.coordinates].T  # at the given coordinates
            self.border[: self.coordinates] = 1e3 * null * np.array(net.datum)[:, None]

    def estimator(self, kept, covariance):
        weights, design = np.linalg.inv(covariance[np.ix_(kept, kept)]), self.design[kept]
        return np.linalg.solve(design.T @ weights @ design + self.border @ self.border.T, design.T @ weights), weights

    def normalised(self, kept, errors):
        estimator, weights = self.estimator(kept, self.every)
        testing = weights - weights @ self.design[kept] @ estimator
        checked = testing.diagonal() > 1e-7 * weights.diagonal()
        return np.abs(errors[kept].T @ testing) * checked / np.sqrt(np.where(checked, testing.diagonal(), 1))

    def snoop(self, trial, row, size):
        """The blunder's fate, and the errors of the coordinates; None after a tie."""
        errors, kept, tied = self.errors[:, trial].copy(), list(range(len(self.errors))), False
        errors[row] += size / self.sigmas[row]
        while (w := self.normalised(kept, errors)).max() > CRITICAL:
            worst = [kept[k] for k in np.flatnonzero(w > w.max() * (1 - 1e-6))]
            if len(worst) > 1 and row in worst:
                return "undecided", None
            tied |= len(worst) > 1
            kept.remove(worst[0])
        gone = len(errors) - len(kept)
        fate = "missed" if not gone else "accused" if row in kept else "found" if gone == 1 else "with_others"
        return fate, None if tied else (self.estimator(kept, self.type_a)[0] @ errors[kept])[: self.coordinates]


@pytest.fixture(
    scope="module",
    params=[
        ("levelling, free", {}, True),
        ("trilateration, free", {}, False),
        ("plane, one fixed point and one datum point", EFFECTS, True),
        ("baselines, free", {"centring": EFFECTS["centring"]}, True),
    ],
    ids=lambda given: given[0],
)
def plain(request):
    design, effects, correlated = request.param
    kinds, roles, defect = DESIGNS[design]
    return Plain(survey(1, kinds, roles, count=5, correlated=correlated)[0], effects, defect)


def test_the_critical_value_is_the_quantile_of_the_largest_residual(plain):
    largest = plain.normalised(list(range(len(plain.errors))), plain.errors).max(axis=1)
    found = finish(plain.ours.snooping.critical(0.1, TRIALS, SEED))
    assert found.value == pytest.approx(math.sqrt(np.quantile(largest**2, 0.9)), rel=1e-6)


@pytest.mark.parametrize("row", [0, 7])
def test_every_trial_has_the_same_fate_and_coordinates(plain, row):
    snooping, sizes = plain.ours.snooping, plain.sigmas[row] * np.array([0.0, 3.0, 7.0])
    curves = finish(snooping.curves(CRITICAL, row, sizes, TRIALS, SEED))
    assert (curves.max(axis=0) > 0).sum() >= 3
    for size, shares in zip(sizes, curves, strict=True):
        closed = finish(snooping.closed_loop(CRITICAL, row, size, range(plain.coordinates), TRIALS, SEED))
        expected = [plain.snoop(trial, row, size) for trial in range(TRIALS)]
        fates = [fate for fate, _ in expected]
        assert [FATES[fate] for fate in closed.fates] == fates
        assert shares.tolist() == [fates.count(fate) / TRIALS for fate in FATES]
        for ours, (_, errors) in zip(closed.snooped.T, expected, strict=True):
            if errors is not None:
                np.testing.assert_allclose(ours, errors, rtol=0, atol=2e-8)


def test_the_identifiable_bias_is_where_four_trials_in_five_succeed(plain):
    snooping, rows = plain.ours.snooping, [0, 3, 7]
    critical = finish(snooping.critical(0.05, 32_000, SEED)).value
    for row, bias in zip(rows, finish(snooping.identifiable(critical, rows, 32_000, SEED)), strict=True):
        found = finish(snooping.curves(critical, row, np.array([bias]), 32_000, SEED))[0, FATES.index("found")]
        assert found == pytest.approx(0.8, abs=1e-3)


def levelling(*lines):
    points = '<point id="A" z="0" fix="z"/>' + "".join(
        f'<point id="{name}" z="0" adj="z"/>' for name in sorted({*"".join(lines)} - {"A"})
    )
    body = "".join(f'<dh from="{a}" to="{b}" val="0" stdev="1"/>' for a, b in lines)
    return gama(f"{points}<height-differences>{body}</height-differences>")


def test_separate_loops_have_the_critical_value_of_independent_tests():
    snooping = model(levelling("AB", "BA", "AC", "CA", "AD", "DA", "AE")).snooping
    found = finish(snooping.critical(0.05, 320_000, 1))
    exact = stats.norm.isf((1 - 0.95 ** (1 / 3)) / 2)
    density = 6 * stats.norm.pdf(exact) * 0.95 ** (2 / 3)
    assert found.error == pytest.approx(math.sqrt(0.05 * 0.95 / 320_000) / density, rel=0.2)
    assert found.value == pytest.approx(exact, abs=4 * found.error)
    assert np.isnan(finish(snooping.identifiable(found.value, range(7), 3200, 1))).all()


def test_a_tie_is_settled_for_either_side_alike():
    closed = finish(model(levelling("AB", "BA")).snooping.closed_loop(3.0, 0, 0.1, [0], 3200, 1))
    assert {FATES[fate] for fate in closed.fates} == {"undecided"}
    assert np.mean(closed.snooped > 0.05) == 0.5
    assert np.std(closed.snooped % 0.1 - 0.1 * (closed.snooped % 0.1 > 0.05)) == pytest.approx(1e-3, rel=0.05)


def test_no_digit_depends_on_the_threads(plain):
    snooping, found = plain.ours.snooping, []
    for threads in (1, 2):
        with using_threads(threads):
            works = [
                snooping.critical(0.05, 6400, 1),
                snooping.identifiable(3.0, range(5), 6400, 1),
                snooping.curves(3.0, 1, plain.sigmas[1] * np.arange(8.0), 6400, 1),
            ]
            closed = finish(snooping.closed_loop(3.0, 1, 4 * plain.sigmas[1], [0], 6400, 1))
            found.append([*map(finish, works), closed.snooped])
    np.testing.assert_equal(*found)
