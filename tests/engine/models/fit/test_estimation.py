"""Estimates and single trials, against independent solvers."""

import mpmath
import numpy as np
import odrpack
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tribrach
from tests.engine.models.fit import oracle
from tests.engine.models.fit.oracle import GON, NAMES, rows_of, simulated, study_of, values_of

SQUARES = ["wtls", "wls", "approx"]
quick = settings(max_examples=30, deadline=None, derandomize=True)


@pytest.mark.parametrize("correlated", ["no", "within", "between"])
@pytest.mark.parametrize("method", SQUARES)
@pytest.mark.parametrize("model", NAMES)
def test_estimate_and_trials_equal_an_independent_solver(model, method, correlated):
    data = simulated(model, correlated)
    study = study_of(model, data, method=method)
    result = study.run(trials=64, seed=5)
    expected, squares, cofactors = oracle.solve(model, method, *data)
    sigmas = np.sqrt(cofactors.diagonal())
    assert (values_of(study, model) - expected) / sigmas == pytest.approx(0, abs=1e-8)
    factors = np.array([GON if result.outputs[name]["unit"] == "gon" else 1 for name in NAMES[model]])
    classical = [result.outputs[name]["classical"]["sigma"] for name in NAMES[model]]
    assert classical * factors == pytest.approx(sigmas, rel=1e-8)
    adjustment = result.to_dict()["adjustment"]
    assert adjustment["sigma0"] ** 2 * adjustment["dof"] == pytest.approx(squares, rel=1e-8)

    trials = np.array([result.samples(name) for name in NAMES[model]]).T * factors
    errors, sources = study.model.errors.sample(5, 64), data[0].shape[1]
    for trial in (0, 37):
        moved = study.model.perturbed(errors[:, trial])
        own = oracle.solve(model, method, moved[:, :sources], moved[:, sources:], *data[2:])[0]
        assert (trials[trial] - own) / sigmas == pytest.approx(0, abs=2e-6)


@pytest.mark.parametrize("correlated", ["no", "between"])
@pytest.mark.parametrize("method", SQUARES)
@pytest.mark.parametrize("model", NAMES)
def test_derivatives_are_those_of_the_exact_estimate(model, method, correlated):
    further = np.ones((2, oracle.SOURCES.get(model, 2))) * [[1], [12]]
    study = study_of(model, simulated(model, correlated, sigma=0.4), method=method, further=further)
    first = next(key for key in study.spec["further"])
    fit = study.replace(
        {f"further.sigma_{first}": [0.1, 0.3], "source.systematic": {"radius": 0.1, "per": "frame"}}
    ).model
    steps = np.diag(fit.errors.sigma) * 1e-3
    differences = (fit.evaluate(steps) - fit.evaluate(-steps)) / 2e-3
    scaled = fit.derivatives().jacobian * fit.errors.sigma
    assert (scaled - differences) / np.linalg.norm(scaled, axis=1)[:, None] == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("model", NAMES)
def test_l1_reaches_the_least_sum_in_every_trial(model):
    data = simulated(model, sigma=0.02)
    study = study_of(model, data, method="l1")
    fit, sources = study.model, data[0].shape[1]
    errors = np.column_stack([np.zeros(fit.errors.size), fit.errors.sample(1, 4)])
    for own, found in zip(errors.T, fit.evaluate(errors)[rows_of(study, model)].T, strict=True):
        moved = fit.perturbed(own)
        reached, least = oracle.least_absolute_sum(
            model, found, moved[:, :sources], moved[:, sources:], np.sqrt(data[3].diagonal())
        )
        assert reached == pytest.approx(least, rel=1e-6)
    result = study.run(trials=2000)
    assert result.to_dict()["failed"] == 0
    assert "classical" not in result.outputs[NAMES[model][0]]


def test_line_trials_equal_odrpack():
    study = tribrach.load("line-fit")
    result, fit = study.run(trials=200, seed=3), study.model
    errors, weights = fit.errors.sample(3, 200), fit.points.sigmas.T**-2
    for trial, found in enumerate(zip(result.samples("intercept"), result.samples("slope"), strict=True)):
        x, y = fit.perturbed(errors[:, trial]).T.copy()
        odr = odrpack.odr_fit(
            lambda x, b: b[0] + b[1] * x, x, y, np.array([5.5, -0.5]), weight_x=weights[0], weight_y=weights[1],
            sstol=1e-15, partol=1e-15, maxit=200, diff_scheme="central",
        )  # fmt: skip
        assert found == pytest.approx(odr.beta, abs=1e-6)


def test_line_through_a_round_cloud_is_the_principal_axis_in_every_trial():
    """Many of these lines pass through the vertical on their way from the observed one."""
    rng = np.random.default_rng(4)
    x, y = rng.normal(size=(2, 8)) * [[1.0], [1.6]]
    fit = tribrach.fit("line", x, y, sigma_source=0.7, sigma_target=0.7).model
    errors, slopes = fit.errors.sample(1, 1024), fit.simulate(fit.errors.sampler(1), 0, 1024)[1]
    axes = np.array([np.linalg.eigh(np.cov(fit.perturbed(own).T))[1][:, 1] for own in errors.T])
    assert (slopes > 0).any()
    assert (slopes < 0).any()
    assert np.sin(np.arctan(slopes) - np.arctan2(axes[:, 1], axes[:, 0])) == pytest.approx(0, abs=1e-5)


def test_line_takes_the_lower_of_two_minima():
    x, y = np.array([0.0, 1, 2, 3, 4, 5]), np.array([0.0, 3, 1, 0.5, 4, 1])
    of_x, of_y = np.array([3, 0.02, 0.02, 3, 0.5, 2]), np.array([0.02, 2, 0.5, 0.02, 0.02, 1])
    slopes = np.tan(np.linspace(-1.57, 1.57, 200_001))[:, None]
    weights = 1 / (of_y**2 + slopes**2 * of_x**2)
    misclosures = y - slopes * x
    sums = (weights * (misclosures - np.average(misclosures, 1, weights)[:, None]) ** 2).sum(axis=1)
    assert ((sums[1:-1] < sums[:-2]) & (sums[1:-1] < sums[2:])).sum() > 1
    slope = tribrach.fit("line", x, y, sigma_source=of_x, sigma_target=of_y).model.outputs[1].value
    assert slope == pytest.approx(slopes[sums.argmin(), 0], rel=1e-3)


def test_correlation_between_x_and_y_is_a_shear():
    """With y' = y + k·x the errors of a point become correlated, and the slope grows by k."""
    own = tribrach.load("line-fit")
    x, y, of_x, of_y = (np.array(own.spec["points"][key]) for key in ("x", "y", "sigma_x", "sigma_y"))
    sheared = np.hypot(of_y, 0.8 * of_x)
    columns = {"x": x, "y": y + 0.8 * x, "sigma_x": of_x, "sigma_y": sheared, "rho_xy": 0.8 * of_x / sheared}
    before, after = (study.run(trials=100_000).outputs["slope"] for study in (own, tribrach.fit("line", columns)))
    assert after["value"] == pytest.approx(before["value"] + 0.8, abs=1e-10)
    assert after["vpl1"]["sigma"] == pytest.approx(before["vpl1"]["sigma"], rel=1e-9)
    assert after["mc"]["sigma"] == pytest.approx(before["mc"]["sigma"], rel=0.015)


angles = st.floats(-np.pi, np.pi)


@quick
@given(angles, st.sampled_from(["rigid", "similarity"]), st.sampled_from([*SQUARES, "l1"]))
def test_any_rotation_in_a_national_grid(angle, model, method):
    source = np.random.default_rng(1).uniform(-200, 200, (5, 2)) + np.array([32_612_000, 5_833_000])
    target = oracle.apply("rigid", [4_500_000, 5_300_000, angle], source - source[0])
    study = tribrach.fit(model, source, target, sigma_source="1 mm", sigma_target="1 mm", method=method, further=source)
    result = study.run(trials=256).to_dict()
    assert result["failed"] == 0
    assert abs(result["outputs"]["rotation"]["value"]) <= 200
    assert np.exp(1j * result["outputs"]["rotation"]["value"] * GON) == pytest.approx(np.exp(1j * angle), abs=1e-11)
    assert result["outputs"]["rotation"]["mc"]["sigma"] < 1e-3
    assert np.array([point["target"] for point in result["transformed"]]) == pytest.approx(target, abs=1e-8, rel=0)


@quick
@given(angles, st.floats(-np.pi / 2, np.pi / 2), angles)
def test_any_rotation_of_geocentric_points(rx, ry, rz):
    source = np.random.default_rng(2).uniform(-300, 300, (5, 3)) + np.array([4_157_000, 664_000, 4_774_000])
    target = oracle.apply("helmert3d", [600, 70, 400, rx, ry, rz, 1.00001], source)
    study = tribrach.fit("helmert3d", source, target, sigma_source="1 mm", sigma_target="2 mm")
    found = values_of(study, "helmert3d")
    assert oracle.rotation(*found[3:6]) == pytest.approx(oracle.rotation(rx, ry, rz), abs=1e-10)
    assert oracle.apply("helmert3d", found, source) == pytest.approx(target, abs=3e-8, rel=0)
    assert study.run(trials=64).to_dict()["failed"] == 0


@pytest.mark.parametrize(("degree", "offset"), [(10, -6.0), (5, 2000.0), (3, 5e6)])
def test_ill_conditioned_polynomials_keep_their_digits(degree, offset):
    rng = np.random.default_rng(3)
    x = offset + rng.uniform(-3, 3, 60)
    y = np.sin(x) + rng.normal(0, 0.01, 60)
    with mpmath.workdps(120):
        design = mpmath.matrix([[mpmath.mpf(value) ** k for k in range(degree + 1)] for value in x])
        inverse = (design.T * design) ** -1
        exact = [float(b) for b in inverse * design.T * mpmath.matrix(y.tolist())]
        sigmas = [0.01 * float(mpmath.sqrt(inverse[k, k])) for k in range(degree + 1)]
    outputs = tribrach.fit("polynomial", x, y, degree=degree, sigma_target=0.01).run(trials=64).outputs.values()
    assert [output["value"] for output in outputs] == pytest.approx(exact, rel=1e-10)
    assert [output["classical"]["sigma"] for output in outputs] == pytest.approx(sigmas, rel=1e-10)


def test_nearly_collinear_predictors_are_as_accurate_as_qr():
    rng = np.random.default_rng(5)
    first = 1950 + np.arange(16.0)
    x = np.column_stack([first, 3 * first + rng.normal(0, 1e-4, 16), rng.normal(1e5, 1, 16)])
    y = x @ [2.0, -1.0, 0.5] + rng.normal(0, 0.1, 16)
    with mpmath.workdps(60):
        solved = mpmath.qr_solve(mpmath.matrix(np.column_stack([np.ones(16), x]).tolist()), mpmath.matrix(y.tolist()))
    found = [output.value for output in tribrach.fit("linear", x, y).model.outputs]
    assert found == pytest.approx([float(b) for b in solved[0]], rel=1e-8)


def test_wtls_is_the_same_in_both_directions():
    source, target, of_source, of_target = simulated("similarity", "within")
    forth = values_of(study_of("similarity", (source, target, of_source, of_target)), "similarity")
    back = values_of(study_of("similarity", (target, source, of_target, of_source)), "similarity")
    assert oracle.apply("similarity", back, oracle.apply("similarity", forth, source)) == pytest.approx(
        source, abs=1e-9
    )


@pytest.mark.parametrize("method", [*SQUARES, "l1"])
def test_a_point_with_no_error_is_held_fixed(method):
    source, target, *_ = simulated("similarity")
    sigmas = np.array([0.0] + [0.2] * 7)
    study = tribrach.fit("similarity", source, target, sigma_source=sigmas, sigma_target=sigmas, method=method)
    assert oracle.apply("similarity", values_of(study, "similarity"), source)[0] == pytest.approx(target[0], abs=1e-8)
    result = study.run(trials=256)
    assert result.to_dict()["failed"] == 0
    assert any("held fixed" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("model", "method"), [("line", "wtls"), ("similarity", "wtls"), ("rigid", "l1"), ("polynomial", "wtls")]
)
def test_a_trial_does_not_depend_on_threads_or_neighbours(model, method):
    study = study_of(model, simulated(model, sigma=0.5), method=method)
    assert study.run(trials=3000, threads=1).to_dict() == study.run(trials=3000, threads=2).to_dict()
    errors = study.model.errors.sample(1, 64)
    assert np.array_equal(study.model.evaluate(errors)[:, 41], study.model.evaluate(errors[:, 41:42])[:, 0])


def test_ten_thousand_points():
    rng = np.random.default_rng(6)
    source = rng.uniform(0, 1000, (10_000, 2))
    target = oracle.apply("similarity", oracle.TRUE["similarity"], source) + rng.normal(0, 0.01, source.shape)
    result = tribrach.fit("similarity", source, target, sigma_source=0.004, sigma_target=0.01).run(trials=128)
    variance = 0.01**2 + 0.004**2 * (1.1**2 + 0.6**2)
    expected = np.sqrt(variance / ((source - source.mean(axis=0)) ** 2).sum())
    assert result.outputs["a"]["classical"]["sigma"] == pytest.approx(expected, rel=1e-5)
    assert result.outputs["a"]["mc"]["sigma"] == pytest.approx(expected, rel=0.25)


def test_a_scanned_map_with_residuals_of_kilometres_keeps_its_digits():
    """The minimum is so flat in metres that an optimiser stops millimetres short of it."""
    rng = np.random.default_rng(7)
    pixels = rng.uniform(0, 1000, (6, 2)) * [1, -1]
    places = oracle.apply("affine", [1560, 10, 35, 1535, 6.7e6, 4.4e6], pixels) + rng.normal(0, 2e4, (6, 2))
    with mpmath.workdps(50):
        design = mpmath.matrix(np.column_stack([pixels, np.ones(6)]).tolist())
        first, second = (
            [float(b) for b in mpmath.qr_solve(design, mpmath.matrix(own))[0]] for own in places.T.tolist()
        )
    exact = [*first[:2], *second[:2], first[2], second[2]]
    assert values_of(tribrach.fit("affine", pixels, places), "affine") == pytest.approx(exact, rel=1e-13)
