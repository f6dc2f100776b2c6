"""Single trials from the kernel against a full, independent adjustment of the same perturbed observations."""

import math
import tomllib
from importlib.resources import files

import numpy as np
import pytest
from scipy import optimize

from tests.engine.models.network.nets import DESIGNS, EVERYTHING, LOCAL_TIE, model, two_distances
from tests.engine.models.network.oracle import Net, survey
from tribrach.engine.kernels.network.trials import Air, air_scale
from tribrach.engine.kernels.threads import using_threads
from tribrach.engine.models.network.effects import SHARES

# Far larger than real ones, so that a wrong second-order term shows.
LARGE = {
    "pillar": {"sigma": "20 mm", "per": "point"},
    "centring": {"distribution": "triangular", "half_width": "50 mm", "polar": True, "per": "setup"},
    "target_centre": {"sigma": "10 mm", "per": "sight"},
    "instrument_height": {"distribution": "rectangular", "half_width": "30 mm", "per": "setup"},
    "target_height": {"sigma": "20 mm", "per": "sight"},
    "additive_constant": {"sigma": "10 mm", "per": "network"},
    "scale": {"sigma": "100 ppm", "per": "network"},
    "temperature": {"sigma": "10 K", "per": "setup"},
    "pressure": {"systematic": {"radius": "50 hPa"}, "per": "network"},
    "humidity": {"distribution": "rectangular", "half_width": "30 %", "per": "sight"},
}


def assert_trials_are_exact(text, effects, defect, trials=(0, 45)):
    ours, net = model(text, effects=effects), Net(text)
    found, errors = ours.simulate(ours.errors.sampler(7), 64, 64), ours.errors.sample(7, 64, 64)
    state = net.adjust(defect=defect)[0]
    for trial in trials:
        draws = {name: errors[index, trial] for name, index in zip(effects, ours.chain.indices, strict=True)}
        values = net.perturbed(state, errors[: len(net.values), trial], effects, draws)
        expected = net.coordinates(net.adjust(values, defect)[0])
        assert np.abs(expected - net.coordinates(state)).max() > 1e-4
        np.testing.assert_allclose(found[:, trial], expected, rtol=0, atol=3e-9)


@pytest.mark.parametrize("design", DESIGNS)
def test_a_trial_equals_a_full_adjustment(design):
    kinds, roles, defect = DESIGNS[design]
    assert_trials_are_exact(survey(1, kinds, roles, correlated=True)[0], LARGE, defect)


@pytest.mark.parametrize("per", SHARES)
def test_every_way_to_share_a_draw(per):
    text = survey(2, EVERYTHING, ["fix=xyz", "adj=xyz"], count=5, axes="en")[0]
    assert_trials_are_exact(text, {name: effect | {"per": per} for name, effect in LARGE.items()}, 0, trials=(3,))


def test_a_trial_of_the_example_equals_a_full_adjustment():
    given = tomllib.loads((files("tribrach.data") / "local-tie.toml").read_text(encoding="utf-8"))["effects"]
    assert_trials_are_exact(LOCAL_TIE, {name: given[name] | {"enabled": True} for name in LARGE}, 3)


def test_trials_far_from_the_nominal_geometry_are_exact_too():
    """Sigmas of metres on sights of 100 m: the first-order solution is off by decimetres."""
    text = survey(3, ("direction", "distance"), ["fix=xy", "fix=xy", "adj=xy"], rough=2000)[0]
    ours, net = model(text), Net(text)
    errors = 3 * ours.errors.sample(1, 4)
    found = ours.evaluate(errors)
    linear = ours.derivatives().centre[:, None] + ours.derivatives().jacobian @ errors
    assert np.abs(found - linear).max() > 0.1
    for trial in range(4):
        values = net.values + np.sqrt(net.covariance.diagonal()) * errors[:, trial]
        np.testing.assert_allclose(found[:, trial], net.coordinates(net.adjust(values)[0]), rtol=0, atol=1e-7)


def test_arcs_that_barely_meet_give_the_least_squares_point():
    ours = model(two_distances(50.02, 30, 'x="50" y="1.4"'))
    found, errors = ours.simulate(ours.errors.sampler(1), 0, 256), ours.errors.sample(1, 256)
    a, b = 50.02 + 0.03 * errors
    x = np.where(a + b > 100, (a**2 - b**2 + 100**2) / 200, (a + 100 - b) / 2)
    y = np.where(a + b > 100, np.sqrt(np.abs(a**2 - x**2)), 0)
    assert 20 < np.sum(a + b < 100) < 100
    np.testing.assert_allclose(found[0], x, atol=1e-6)
    np.testing.assert_allclose(np.abs(found[1]), y, atol=2e-3)
    assert (found[1] > -2e-3).all(), "a trial jumped to the mirror image"


def test_a_blunder_does_not_make_trials_inexact():
    """Large residuals make Gauss-Newton's curvature wrong, so the oracle here is SciPy's minimiser."""
    text = survey(4, ("direction", "distance"), ["fix=xy", "fix=xy", "adj=xy"])[0]
    start = text.index('val="', text.index("<distance")) + 5
    text = text[:start] + str(float(text[start : text.index('"', start)]) + 20) + text[text.index('"', start) :]
    ours, net = model(text), Net(text)
    errors, sigmas = ours.errors.sample(1, 1)[:, 0], np.sqrt(net.covariance.diagonal())

    def misfit(state):
        off = net.computed(state[:, None])[:, 0] - net.values - sigmas * errors
        return np.where(net.angular, (off + math.pi) % math.tau - math.pi, off) / sigmas

    best = optimize.least_squares(
        misfit, net.adjust()[0], lambda x: net.design(x) / sigmas[:, None], method="lm", xtol=1e-15, ftol=1e-15
    )
    np.testing.assert_allclose(
        ours.simulate(ours.errors.sampler(1), 0, 64)[:, 0], net.coordinates(best.x), rtol=0, atol=1e-7
    )


def test_a_trial_depends_on_its_number_alone():
    ours = model(survey(5, EVERYTHING, ["adj=XYZ"])[0], effects=LARGE)
    sampler = ours.errors.sampler(3)
    whole = ours.simulate(sampler, 0, 320)
    with using_threads(1):
        assert np.array_equal(ours.simulate(sampler, 192, 128), whole[:, 192:])


def test_derivatives_agree_with_differences():
    effects = LARGE | {"centring": {"sigma": "5 mm"}}
    ours = model(survey(6, EVERYTHING, ["adj=XYZ"], correlated=True)[0], effects=effects, ties=[["P0", "P3"]])
    steps = np.diag(0.01 * ours.errors.sigma)
    differences = (ours.evaluate(steps) - ours.evaluate(-steps)) / 0.02
    # The law leaves out the residuals' share of the curvature: millimetres in 100 m.
    np.testing.assert_allclose(ours.derivatives().jacobian * ours.errors.sigma, differences, rtol=0, atol=1e-6)


def test_the_atmospheric_correction_has_the_textbook_sensitivities():
    """About 1 ppm for a kelvin and 0.3 ppm for a hectopascal (Niemeier and Tengen 2020, 5.2.2)."""
    out = np.empty(3)
    air_scale(Air(288.15, 101325.0, 0.6, 658e-9), *np.diag([1.0, 100.0, 0.1]), out)
    np.testing.assert_allclose(out * 1e6, [1.0, -0.28, 0.067], rtol=0.02)
