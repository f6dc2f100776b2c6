"""The fuzzy search for models that prove no range, against brute force."""

from itertools import product
from types import SimpleNamespace

import numpy as np
import pytest

import tribrach
from tribrach.engine.core.work import finish
from tribrach.engine.methods import corners
from tribrach.engine.methods.protocol import Output
from tribrach.engine.quantities.units import BARE


def searched(function, jacobian, cost=10.0):
    """The ranges over errors within ±1 and ±0.5, and the trials that they took."""
    outputs, count = jacobian.shape
    trials = []

    def evaluate(errors):
        trials.append(errors.shape[1])
        return function(errors)

    model = SimpleNamespace(
        outputs=[Output(f"y{k}", 0.0, BARE) for k in range(outputs)],
        errors=SimpleNamespace(sigma=np.ones(count)),
        evaluate=evaluate,
        cost=cost,
    )
    high = np.tile([1.0, 0.5], (count, 1))
    return finish(corners.search(model, jacobian, -high, high)), sum(trials)


@pytest.mark.parametrize("count", [5, 13])
def test_a_nearly_flat_line_reaches_as_far_as_any_corner(count):
    x, y = np.arange(count, dtype=float), 1 + 0.01 * np.resize([0, -1, 1, -1, 0], count)
    study = tribrach.fit("line", x, y, sigma_target=0.02, method="wls").replace({"source.systematic.radius": 0.3})
    moved = x + 0.3 * np.array(list(product([-1, 1], repeat=count)))
    moved -= moved.mean(axis=1, keepdims=True)
    slopes = moved @ y / (moved**2).sum(axis=1)
    low, high = study.run(64).outputs["slope"]["fuzzy"][0]["range"]
    assert low <= slopes.min() + 1e-12
    assert high >= slopes.max() - 1e-12
    assert high - low < 1.02 * np.ptp(slopes)


def test_extremes_inside_the_box_are_found_in_every_cut():
    """Each of x − x² peaks at 1/2, with 1/4."""
    found, _ = searched(lambda e: (e - e**2).sum(axis=0, keepdims=True), np.ones((1, 30)))
    assert found.high[0] == pytest.approx([7.5, 7.5])
    assert found.low[0] == pytest.approx([-60, -22.5])
    assert "not proven" in found.warnings[0]


def test_a_linear_model_needs_only_its_corners():
    slopes = np.random.default_rng(1).normal(size=(200, 500))
    found, trials = searched(lambda e: slopes @ e, slopes)
    assert found.high[:, 0] == pytest.approx(abs(slopes).sum(axis=1))
    assert trials < 2 * 2 * 200 + 20
    assert not found.warnings


def test_the_search_keeps_to_its_budget_and_says_what_it_left():
    slopes = np.random.default_rng(1).normal(size=(200, 500))
    found, trials = searched(lambda e: slopes @ e + 0.1 * (np.roll(slopes, 1, axis=0) @ e) ** 2, slopes, cost=1e5)
    assert trials < 2 * 2 * 200 + 20 + corners.BUDGET / 1e5
    assert (found.high[:, 0] >= abs(slopes).sum(axis=1) - 1e-9).all()
    assert "not proven" in found.warnings[0]


@pytest.mark.parametrize("bend", [0.0, 0.01])
def test_a_costly_model_is_solved_in_its_narrower_cuts_only_if_it_is_curved(bend):
    slopes = np.random.default_rng(1).normal(size=(20, 50))
    found, trials = searched(lambda e: slopes @ e + bend * (slopes @ e) ** 2 / 2, slopes, cost=1e9)
    reach = abs(slopes).sum(axis=1)[:, None] * [1, 0.5]
    assert found.high == pytest.approx(reach + bend * reach**2 / 2)
    assert found.low == pytest.approx(-reach + bend * reach**2 / 2)
    assert (trials < 2 * 2 * 20) == (not bend)
