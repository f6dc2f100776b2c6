"""The generator against Philox's known answers, and its normal scores against libm and SciPy."""

import numpy as np
import pytest
from scipy import stats

from tribrach.engine.kernels.draws import philox
from tribrach.engine.quantities.error_vector import Errors, Source

# Philox4x32-10, from the known-answer file of Salmon et al. (2011): counter, key, result.
KNOWN = [
    ([0] * 4, [0] * 2, [0x6627E8D5, 0xE169C58D, 0xBC57AC4C, 0x9B00DBD8]),
    ([0xFFFFFFFF] * 4, [0xFFFFFFFF] * 2, [0x408F276D, 0x41C83B0E, 0xA20BC7C6, 0x6D5451FD]),
    (
        [0x243F6A88, 0x85A308D3, 0x13198A2E, 0x03707344],
        [0xA4093822, 0x299F31D0],
        [0xD16CFE09, 0x94FDCCEB, 0x5001E420, 0x24126EA1],
    ),
]


def scores(seed, stream, first, count):
    one = errors("x")
    one.sampler(seed).stream.view(np.uint64)[0] = stream
    return one.sample(seed, count, first)[0]


def words_of(counter, key):
    return list(philox(*counter, np.uint64(key[1] << 32 | key[0]).view(np.int64)))


def errors(*names):
    return Errors([Source(name, np.array([k]), 1.0) for k, name in enumerate(names)])


@pytest.mark.parametrize(("counter", "key", "words"), KNOWN)
def test_philox_gives_the_known_answers(counter, key, words):
    assert words_of(counter, key) == words


@pytest.mark.parametrize(("counter", "key", "words"), KNOWN)
def test_scores_are_the_box_muller_transform_of_those_words(counter, key, words):
    if counter[1] >= 2**29:  # no trial has so high a number, so take the generator's own words for a lower one
        counter = [counter[0], 7, *counter[2:]]
        words = words_of(counter, key)
    uniform = (np.array(words, float) + 0.5) / 2**32
    pairs = np.sqrt(-2 * np.log(uniform[::2])) * np.exp(2j * np.pi * uniform[1::2])
    found = scores(key[1] << 32 | key[0], counter[3] << 32 | counter[2], 4 * (counter[1] << 32 | counter[0]), 4)
    np.testing.assert_allclose(found, pairs.view(float), atol=1e-14, rtol=0)


def test_scores_are_normal_into_the_tails():
    z = scores(1, 2, 0, 2_000_000)
    assert stats.kstest(z[:300_000], "norm").pvalue > 1e-3
    edges = np.array([-np.inf, *np.arange(-4.25, 4.3, 0.25), np.inf])
    assert stats.chisquare(np.histogram(z, edges)[0], len(z) * np.diff(stats.norm.cdf(edges))).pvalue > 1e-3


def test_neighbouring_trials_streams_and_seeds_are_independent():
    n = 200_000
    rows = [scores(1, 0, 0, n + 4)[lag : n + lag] for lag in range(5)] + [scores(2, 0, 0, n), scores(1, 1, 0, n)]
    for power in (1, 2):
        assert abs(np.corrcoef(np.array(rows) ** power) - np.eye(len(rows))).max() < 4.5 / n**0.5


def test_a_draw_depends_on_its_trial_number_alone():
    assert np.array_equal(errors("a").sample(3, 1000)[:, 644:], errors("a").sample(3, 356, first=644))


def test_adding_an_input_leaves_the_draws_of_the_others_alone():
    assert np.array_equal(errors("a", "b").sample(1, 100), errors("b", "new", "a").sample(1, 100)[[2, 0]])


def test_names_with_the_same_checksum_get_different_draws():
    first, second = errors("plumless", "buckeroo").sample(1, 10_000)
    assert abs(np.corrcoef(first, second)[0, 1]) < 0.05


@pytest.mark.parametrize("count", [1, 2, 3, 4, 5, 9])
def test_a_draw_does_not_depend_on_which_neighbours_are_drawn_with_it(count):
    names = [f"x{k}" for k in range(count)]
    together = Errors([Source(name, np.array([k]), float(k != 3)) for k, name in enumerate(names)]).sample(1, 96)
    assert np.array_equal(together, [errors(name).sample(1, 96)[0] * (name != "x3") for name in names])
