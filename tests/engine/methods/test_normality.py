import numpy as np
import pytest
from scipy import stats
from statsmodels.stats import diagnostic

from tribrach.engine.methods.normality import NAMES, envelope, normality, normality_entries


def samples(size):
    random = np.random.default_rng(size)
    return np.vstack([random.normal(5e6, 1e-3, (6, size)), random.standard_t(8, (3, size)), random.uniform(0, 1, size)])


@pytest.mark.parametrize("size", [12, 50, 1000, 5000])
def test_against_scipy_and_statsmodels(size):
    rows = samples(size)
    ours = normality(rows)
    for k, row in enumerate(rows - rows[:, :1]):
        w, a, d, francia = ((outcome.statistic[k], outcome.p[k]) for outcome in ours.values())
        assert w == pytest.approx(tuple(stats.shapiro(row)), rel=1e-4, abs=1e-9)
        assert a == pytest.approx(diagnostic.normal_ad(row), rel=1e-6, abs=1e-20)
        distance, p = diagnostic.lilliefors(row, pvalmethod="approx")
        assert d[0] == pytest.approx(distance)
        # Above 0.1 both interpolate simulated tables. The next test checks ours.
        assert d[1] == pytest.approx(p, rel=1e-6) if d[1] < 0.1 else p >= 0.09
        blom = stats.norm.ppf((np.arange(1, size + 1) - 3 / 8) / (size + 1 / 4))
        assert francia[0] == pytest.approx(stats.pearsonr(np.sort(row), blom)[0] ** 2)


@pytest.mark.parametrize("size", [20, 1000])
def test_p_values_of_normal_samples_are_uniform(size):
    for name, outcome in normality(np.random.default_rng(1).normal(size=(4000, size))).items():
        assert np.mean(outcome.p < 0.05) == pytest.approx(0.05, abs=0.015), name
        assert stats.kstest(outcome.p, "uniform").statistic < 0.05, name


def test_entries_state_their_sample_size_and_skip_failed_and_constant_trials():
    rows = np.vstack([np.random.default_rng(1).uniform(size=3000), np.full(3000, 7.0)])
    rows[:, ::10] = np.nan
    uniform, constant = normality_entries(rows, np.full(2, 1e-12))
    assert constant is None
    assert uniform["sample_size"] == 1000
    assert all(uniform[name]["p"] < 1e-4 for name in NAMES)
    assert normality_entries(rows[:, :5], np.zeros(2)) == [None, None]


def test_the_envelope_holds_each_ordered_value_95_times_in_100():
    ordered = np.sort(np.random.default_rng(1).normal(size=(20000, 40)), axis=1)
    low, high = envelope(40)
    np.testing.assert_allclose(np.mean((low < ordered) & (ordered < high), axis=0), 0.95, atol=0.007)
