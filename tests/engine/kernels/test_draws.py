"""The generator against Philox's known answers, and its normal scores against libm and SciPy."""

import numba
import numpy as np
import pytest
from scipy import stats

from tribrach.engine.kernels.lanes import DOUBLE, SINGLE
from tribrach.engine.kernels.scores import pair, quantile, radius
from tribrach.engine.kernels.tracing import constant, span, traced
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


def philox(counter, key, rounds):
    """As its paper states it, in plain Python."""
    (c0, c1, c2, c3), (k0, k1) = counter, key
    for _ in range(rounds):
        (high0, low0), (high1, low1) = divmod(c0 * 0xD2511F53, 2**32), divmod(c2 * 0xCD9E8D57, 2**32)
        c0, c1, c2, c3 = high1 ^ c1 ^ k0, low1, high0 ^ c3 ^ k1, low0
        k0, k1 = (k0 + 0x9E3779B9) % 2**32, (k1 + 0xBB67AE85) % 2**32
    return [c0, c1, c2, c3]


def scores(seed, stream, first, count):
    one = errors("x")
    one.sampler(seed).stream.view(np.uint64)[0] = stream
    return one.sample(seed, count, first)[0]


def errors(*names):
    return Errors([Source(name, np.array([k]), 1.0) for k, name in enumerate(names)])


@pytest.mark.parametrize(("counter", "key", "words"), KNOWN)
def test_scores_are_the_box_muller_transform_of_philox(counter, key, words):
    assert philox(counter, key, 10) == words
    low, high = counter[0] // 8 * 8, counter[1] % 2**28  # no trial has a higher number
    first, second = np.array([philox([low + k, high, *counter[2:]], key, 7) for k in range(8)]).T.reshape(2, 16)
    radius = np.sqrt(-2 * np.log((first // 2 + 0.5) / 2**31))
    angle = (second.astype(np.uint32).view(np.int32) + 0.5) / 2**32 * np.pi
    found = scores(key[1] << 32 | key[0], counter[3] << 32 | counter[2], 4 * (high << 32 | low), 32)
    expected = [radius * np.cos(angle) * (-1) ** first, radius * np.sin(angle)]
    np.testing.assert_allclose(found.reshape(2, 16), expected, atol=1e-6, rtol=0)


@traced()
def _transform(words, out):
    for t in span(0, words.shape[0], 16):
        word = words.load(t, 16)
        for k, score in enumerate((radius(word), *pair(constant(SINGLE, 1), word & 0, word), quantile(word))):
            out[k][t] = score.to(DOUBLE)


def test_single_precision_holds_from_the_middle_to_the_farthest_tail():
    steps = np.geomspace(1, 2**31, 20_000).astype(np.int64) - 1
    words = np.concatenate([steps, ~steps, 2**31 - 1 - steps, steps - 2**31, np.arange(-(2**31), 2**31, 2**16)])
    numba.njit(lambda given, found: _transform(given, found))(words.astype(np.int32), out := np.empty((4, len(words))))
    assert out[[0, 2, 3]].all()
    np.testing.assert_allclose(out[0] ** 2, -2 * np.log((words % 2**32 // 2 + 0.5) / 2**31), atol=1e-6, rtol=3e-7)
    np.testing.assert_allclose(out[1] + 1j * out[2], np.exp(1j * np.pi * (words + 0.5) / 2**32), atol=3e-7, rtol=0)
    np.testing.assert_allclose(out[3], stats.norm.ppf(0.5 + (words + 0.5) / 2**32), rtol=6e-7)


def test_scores_are_normal_into_the_tails():
    edges, counts, powers = np.array([-np.inf, *np.arange(-4.75, 4.8, 0.25), np.inf]), 0, 0
    for part in range(16):
        z = scores(1, 2, part * 2**20, 2**20)
        counts += np.bincount(np.clip(np.floor(4 * z).astype(int) + 20, 0, 39), minlength=40)
        powers += np.array([z.sum(), z @ z, z * z @ z, z * z @ (z * z)])
    assert stats.kstest(z[:300_000], "norm").pvalue > 1e-3
    assert stats.chisquare(counts, 2**24 * np.diff(stats.norm.cdf(edges))).pvalue > 1e-3
    assert (abs(powers / 2**24 - [0, 1, 0, 3]) < 4 * np.sqrt(np.array([1, 2, 15, 96]) / 2**24)).all()


def test_neighbouring_trials_streams_and_seeds_are_independent():
    n = 200_000
    rows = [scores(1, 0, 0, n + 32)[lag : n + lag] for lag in (0, 1, 2, 8, 16, 24, 32)]  # 16 apart they share a radius
    rows += [scores(2, 0, 0, n), scores(1, 1, 0, n), scores(1, 2**32, 0, n), scores(2**63 + 1, 0, 0, n)]
    for power in (1, 2):
        assert abs(np.corrcoef(np.array(rows) ** power) - np.eye(len(rows))).max() < 4.5 / n**0.5
    cells = (stats.norm.cdf(rows) * 32).astype(int)
    for other in cells[1:]:
        assert stats.chisquare(np.bincount(32 * cells[0] + other, minlength=1024)).pvalue > 1e-4


def test_two_errors_never_share_a_value():
    assert not np.intersect1d(*errors("a", "b").sample(1, 200_000)).size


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
