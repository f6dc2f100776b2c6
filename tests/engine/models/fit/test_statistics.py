"""What a fit reports: intervals, tests, residuals, distributions, fuzzy ranges, further points and PROJ strings."""

import itertools
import json

import numpy as np
import pyproj
import pytest
from scipy import stats

import tribrach
from tests.engine.models.fit import oracle
from tests.engine.models.fit.oracle import NAMES, simulated, study_of, values_of

X = np.arange(8.0)
Y = np.array([0.1, 1.9, 4.2, 5.8, 8.3, 9.9, 12.2, 13.7])


def warned(result, words):
    return [warning for warning in result.warnings if words in warning]


def test_without_sigmas_the_result_is_ordinary_regression():
    result, known = tribrach.fit("line", X, Y).run(trials=1000), stats.linregress(X, Y)
    slope = result.outputs["slope"]
    half = stats.t.ppf(0.975, 6) * known.stderr
    assert slope["classical"]["sigma"] == pytest.approx(known.stderr)
    for part in (slope["classical"], slope["vpl1"]):
        assert part["interval"] == pytest.approx([known.slope - half, known.slope + half])
    assert warned(result, "estimated from the residuals")
    assert "global_test" not in result.to_dict()["adjustment"]


def test_a_priori_and_a_posteriori():
    result = tribrach.fit("line", X, Y, sigma_target=0.02).run(trials=64, coverage=0.9)
    classical, known = result.outputs["slope"]["classical"], stats.linregress(X, Y)
    assert classical["sigma"] == pytest.approx(0.02 / np.sqrt(42))
    assert classical["a_posteriori"]["sigma"] == pytest.approx(known.stderr)
    assert np.diff(classical["a_posteriori"]["interval"]) == pytest.approx(2 * stats.t.ppf(0.95, 6) * known.stderr)
    assert warned(result, "global test fails")


@pytest.mark.parametrize("points", [2, 5])
def test_no_sigma_and_no_residuals_is_not_certainty(points):
    result = tribrach.fit("line", X[:points], 1 + 2 * X[:points]).run(trials=64)
    assert result.outputs["slope"]["value"] == pytest.approx(2)
    assert result.outputs["slope"]["classical"]["sigma"] is None
    assert warned(result, "unknown, not zero")
    json.dumps(result.to_dict(), allow_nan=False)


@pytest.mark.parametrize("model", ["line", "linear", "similarity", "affine", "helmert3d"])
def test_residual_covariance_by_monte_carlo_and_to_first_order(model):
    data = simulated(model, "within", sigma=0.01)
    study = study_of(model, data)
    entry, width = study.run(trials=8192).to_dict()["adjustment"], data[0].shape[1] + data[1].shape[1]
    simulated_, mean = np.array(entry["mc_residuals"]["covariance"]), np.array(entry["mc_residuals"]["mean"])
    adjusted = []
    for p, row in enumerate(entry["residuals"]):
        own, first_order = slice(p * width, (p + 1) * width), np.array(row["covariance"])
        assert simulated_[own, own] == pytest.approx(first_order, abs=0.07 * first_order.max())
        assert mean[own] == pytest.approx(row["source"] + row["target"], abs=0.05 * first_order.max() ** 0.5)
        adjusted.append((data[0][p] - row["source"], data[1][p] - row["target"]))
    source, target = map(np.array, zip(*adjusted, strict=True))
    assert oracle.apply(model, values_of(study, model), source) == pytest.approx(target, abs=1e-9)
    assert sum(sum(row["redundancy"]) for row in entry["residuals"]) == pytest.approx(entry["dof"])


def test_ls_mc_residuals_carry_the_errors_of_both_frames():
    """Rofatto's Eq. 22. With equal sigmas the hat matrix gives it in closed form."""
    study = tribrach.load("similarity").scenario("1: 1 mm in both frames")
    result = study.run(trials=8192).to_dict()
    A = np.vstack([[[x, y, 1, 0], [y, -x, 0, 1]] for x, y in study.model.points.coordinates[:, :2]])
    expected = 1e-6 * (1 + result["outputs"]["scale"]["value"] ** 2) * (np.eye(6) - A @ np.linalg.pinv(A))
    of_target = np.array(result["adjustment"]["mc_residuals"]["covariance"]).reshape(3, 4, 3, 4)[:, 2:, :, 2:]
    assert of_target.reshape(6, 6) == pytest.approx(expected, abs=0.05 * expected.max())


@pytest.mark.parametrize("frame", [0, 1])
@pytest.mark.parametrize("method", ["wtls", "l1"])
@pytest.mark.parametrize("model", NAMES)
def test_snooping_names_the_point_with_the_blunder(model, method, frame):
    data = simulated(model, count=14, sigma=0.01)
    study = study_of(model, data, method=method, names=[f"P{k}" for k in range(14)])
    assert method == "l1" or not warned(study.run(trials=64), "Suspect")
    data[frame][4, 0] += 1.0
    result = study_of(model, data, method=method, names=[f"P{k}" for k in range(14)]).run(trials=64)
    assert warned(result, "Suspect")[0].split(": ")[1].startswith("'P4'")
    assert result.to_dict()["adjustment"]["residuals"][4]["suspect"]


def test_normalised_residual_is_the_root_of_what_the_point_adds():
    whole, without = (
        tribrach.fit("line", x, y, sigma_target=0.1).run(trials=64).to_dict()["adjustment"]
        for x, y in ((X, Y), (X[1:], Y[1:]))
    )
    added = whole["global_test"]["statistic"] - without["global_test"]["statistic"]
    assert whole["residuals"][0]["normalised"][0] ** 2 == pytest.approx(added)


def test_snooping_without_sigmas_uses_popes_test():
    source, target, *_ = simulated("affine", count=12, sigma=0.01)
    target[7, 1] += 1
    assert warned(tribrach.fit("affine", source, target).run(trials=64), "Suspect point: '8'")


def test_a_point_that_is_switched_off_counts_for_nothing():
    data = simulated("similarity", "between")
    keep, cells = np.arange(8) != 2, np.ix_(*[np.arange(16) // 2 != 2] * 2)
    fewer = study_of("similarity", (data[0][keep], data[1][keep], data[2][cells], data[3][cells]))
    off = study_of("similarity", data).replace({"points.enable": keep})
    assert off.run(trials=500).to_dict()["outputs"] == fewer.run(trials=500).to_dict()["outputs"]


@pytest.mark.parametrize(
    ("distribution", "known"),
    [
        ("normal", stats.norm()),
        ("laplace", stats.laplace(0, 0.5**0.5)),
        ("joint-laplace", stats.laplace(0, 0.5**0.5)),
        ("rectangular", stats.uniform(-(3**0.5), 12**0.5)),
        ("triangular", stats.triang(0.5, -(6**0.5), 24**0.5)),
        ("arcsine", stats.arcsine(-(2**0.5), 8**0.5)),
    ],
)
def test_distributions(distribution, known):
    """A line through two points has the first point's y as its intercept."""
    study = tribrach.fit("line", [0, 1], [0, 1], sigma_target=1.0, distribution=distribution)
    assert stats.kstest(study.run(trials=20_000).samples("intercept"), known.cdf).pvalue > 0.01


def test_joint_laplace_stays_laplace_in_a_sum_where_independent_errors_turn_normal():
    for distribution, excess in (("joint-laplace", 3.0), ("laplace", 3 * ((X - 3.5) ** 4).sum() / 42**2)):
        result = tribrach.fit("line", X, Y, sigma_target=0.2, distribution=distribution).run(trials=300_000)
        assert stats.kurtosis(result.samples("slope")) == pytest.approx(excess, abs=0.2)
        assert result.outputs["slope"]["mc"]["sigma"] == pytest.approx(
            result.outputs["slope"]["vpl1"]["sigma"], rel=0.01
        )


def test_drawn_errors_have_the_stated_covariance():
    data = simulated("similarity", "between", count=4)
    fit = study_of("similarity", data).model
    moves = np.array([fit.perturbed(unit) - fit.points.coordinates for unit in np.diag(fit.errors.sigma)])
    for part, stated in ((moves[:, :, :2], data[2]), (moves[:, :, 2:], data[3])):
        assert part.reshape(16, 8).T @ part.reshape(16, 8) == pytest.approx(stated)


def test_higher_orders_of_a_ratio():
    """Through two points the slope is 1/(1 + e), whose expansions are known."""
    slope = (
        tribrach.fit("line", [0, 1], [0, 1], sigma_source=[0, 0.05])
        .replace({"points.sigma_y": [1e-9, 1e-9]})
        .run(trials=64)
        .outputs["slope"]
    )
    assert slope["vpl2"]["mean"] == pytest.approx(1 + 0.05**2, abs=1e-7)
    assert slope["vpl2"]["sigma"] ** 2 == pytest.approx(0.05**2 + 2 * 0.05**4, rel=1e-6)
    assert slope["gum2"]["sigma"] ** 2 == pytest.approx(0.05**2 + 8 * 0.05**4, rel=1e-5)


def test_second_order_mean_predicts_the_bias_of_wtls():
    slope = tribrach.load("line-fit").run(trials=1_000_000).outputs["slope"]
    assert abs(slope["mc"]["mean"] - slope["value"]) > 1e-3
    assert slope["vpl2"]["mean"] == pytest.approx(slope["mc"]["mean"], abs=2e-4)


def test_fuzzy_range_is_the_range_over_all_corners():
    study = tribrach.fit("line", X[:4], Y[:4], sigma_source=0.1, sigma_target=0.2)
    study = study.replace({"source.systematic.radius": 0.01, "target.systematic.radius": 0.03})
    corners = np.array(list(itertools.product([-1, 1], repeat=8)))
    # With equal sigmas WTLS is Deming's regression.
    slopes = []
    for signs in corners:
        axis = np.linalg.eigh(np.cov((X[:4] + 0.01 * signs[:4]) / 0.1, (Y[:4] + 0.03 * signs[4:]) / 0.2))[1][:, 1]
        slopes.append(2 * axis[1] / axis[0])
    assert study.run(trials=1000).outputs["slope"]["fuzzy"][0]["range"] == pytest.approx([min(slopes), max(slopes)])


def test_a_shift_of_the_whole_source_cancels_in_transformed_points():
    study = study_of("rigid", simulated("rigid"), further=[[3.0, 4.0]])
    outputs = study.replace({"source.systematic": {"radius": "2 cm", "per": "frame"}}).run(trials=500).outputs
    angle = outputs["rotation"]["value"] * oracle.GON
    widths = {name: np.diff(entry["fuzzy"][0]["range"])[0] for name, entry in outputs.items()}
    assert widths["tx"] == pytest.approx(0.04 * (abs(np.cos(angle)) + abs(np.sin(angle))))
    assert [widths["rotation"], widths["1.x"]] == pytest.approx([0, 0], abs=1e-9)


@pytest.mark.parametrize("count", [2, 30])
def test_further_points_in_closed_form(count):
    source, target, *_ = simulated("similarity", sigma=0.001)
    further = np.random.default_rng(1).uniform(-50, 50, (count, 2))
    study = tribrach.fit("similarity", source, target, sigma_source=0.003, sigma_target=0.004, further=further)
    result = study.run(trials=50_000).to_dict()
    own = 0.003 * result["outputs"]["scale"]["value"]
    centre = source.mean(axis=0)
    shares = 1 / 8 + ((further - centre) ** 2).sum(axis=1) / ((source - centre) ** 2).sum()
    for row, share, place in zip(
        result["transformed"], shares, oracle.apply("similarity", values_of(study, "similarity"), further), strict=True
    ):
        of_parameters = np.sqrt(share * (own**2 + 0.004**2))
        assert row["target"] == pytest.approx(place)
        assert row["sigma_own"] == pytest.approx([own, own])
        assert row["sigma_parameters"] == pytest.approx([of_parameters] * 2, rel=1e-3)
        assert row["ellipse"]["major"] == pytest.approx(np.hypot(own, of_parameters), rel=1e-3)
        if count == 2:
            for method in ("classical", "vpl1", "mc"):
                assert result["outputs"][f"{row['name']}.y"][method]["sigma"] == pytest.approx(
                    row["sigma"][1], rel=0.01
                )
    assert len(result["outputs"]) == (10 if count == 2 else 6)


def test_further_points_of_l1_come_from_trials():
    result = study_of("affine", simulated("affine"), method="l1", further=[[20.0, 3.0]]).run(trials=8192).to_dict()
    assert result["transformed"][0]["sigma"][0] == pytest.approx(result["outputs"]["1.x"]["mc"]["sigma"], rel=0.05)


@pytest.mark.parametrize("offset", [0.0, 4e6])
@pytest.mark.parametrize("model", ["rigid", "similarity", "affine", "helmert3d"])
def test_proj_string_transforms_as_we_do(model, offset):
    source, target, *covariances = simulated(model)
    source, target = source + offset, target + offset / 2
    result = study_of(model, (source, target, *covariances), further=source).run(trials=64).to_dict()
    by_proj = np.array(pyproj.Transformer.from_pipeline(result["proj"]["string"]).transform(*source.T)).T
    assert by_proj == pytest.approx(np.array([row["target"] for row in result["transformed"]]), abs=2e-8, rel=0)
    assert ("Position vector" in result["proj"]["convention"]) == (model == "helmert3d")


def test_a_saved_study_gives_the_same_digits(tmp_path):
    study = study_of("affine", simulated("affine", "between"), further=[[1.0, 2.0]])
    study.save(tmp_path / "fit.toml")
    assert tribrach.load(tmp_path / "fit.toml").run(trials=500).to_dict() == study.run(trials=500).to_dict()
