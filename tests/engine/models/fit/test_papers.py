"""The printed numbers of Rofatto et al. (2019) and Shen et al. (2011), and Shen's general problem."""

import numpy as np
import pytest
from scipy import optimize

import tribrach
from tribrach.engine.core.work import finish
from tribrach.engine.studies import paper_experiments


def test_rofatto_table_3():
    live = finish(paper_experiments.rofatto_widths(trials=400_000, seed=1))
    assert live[:, 0] == pytest.approx(paper_experiments.ROFATTO_WIDTHS[:, 0], rel=7e-4)
    assert live[:, 1] == pytest.approx(paper_experiments.ROFATTO_WIDTHS[:, 1], rel=0.01)
    assert live[:, 2] == pytest.approx(paper_experiments.ROFATTO_WIDTHS[:, 2], rel=0.012)


def test_rofatto_data_fail_the_global_test_in_every_scenario():
    study = tribrach.load("similarity")
    for scenario in study.scenarios:
        result = study.scenario(scenario).run(trials=64)
        assert result.to_dict()["adjustment"]["global_test"]["passed"] is False
        assert any("global test" in warning for warning in result.warnings)


def test_shen_tables_1_to_3():
    study = tribrach.load("line-fit")
    result = study.run(trials=64).to_dict()
    residuals = result["adjustment"]["residuals"]
    of_x = [0.000202, 0.000305, -0.000825, 0.001771, -0.018513, 0.037984, -0.079998, 0.233784, 0.084088, -0.8747]
    of_y = [0.419993, 0.352423, -0.214554, 0.368625, -0.385254, 0.316184, -0.142695, 0.139003, 0.00315, -0.003641]
    assert [row["source"][0] for row in residuals] == pytest.approx(of_x, abs=6e-7)
    assert [row["target"][0] for row in residuals] == pytest.approx(of_y, abs=6e-7)
    assert result["adjustment"]["sigma0"] == pytest.approx(1.21791, abs=5e-6)
    assert result["approximation_gap"]["predicted"] == pytest.approx([0.0914, -0.0185], abs=5e-5)
    assert result["approximation_gap"]["actual"] == pytest.approx([0.0839, -0.0171], abs=5e-5)

    fits = paper_experiments.estimators(study.model)
    assert fits["wtls"].values == pytest.approx([5.479910224, -0.480533407], abs=6e-10)
    assert fits["approx"].values == pytest.approx([5.3960523, -0.4634489], abs=6e-8)
    assert fits["wls"].values == pytest.approx([6.100, -0.611], abs=5e-4)
    assert fits["tls"].values == pytest.approx([5.784, -0.546], abs=5e-4)
    variance = fits["approx"].squares / 8
    assert variance**0.5 == pytest.approx(1.22252, abs=5e-6)
    printed = np.array([[0.13065217, -0.02462112], [-0.02462112, 0.00499322]])
    assert variance * fits["approx"].covariance == pytest.approx(printed, abs=6e-9)


def test_shen_bias_correction_lies_within_his_own_noise():
    entry = (
        tribrach.load("line-fit").replace({"bias_correction": True}).run(trials=200_000).to_dict()["bias_correction"]
    )
    # s is nearly σ₀²·χ² with 8 degrees of freedom, whose standard deviation is 4·σ₀².
    assert entry["delta_b_standard_error"] == pytest.approx(4 * 1.21791**2 / 200_000**0.5, rel=0.02)
    his = (200_000 / 1000) ** 0.5
    assert abs(entry["delta_b"] + 0.15887) < 2 * his * entry["delta_b_standard_error"]
    assert entry["sigma0"] ** 2 == pytest.approx(1.2179056**2 - entry["delta_b"] / 8)
    printed = np.array([[0.1383039, -0.0259858], [-0.0259858, 0.0052724]])
    assert (abs(entry["mse"] - printed) < 2 * his * np.array(entry["mse_standard_error"])).all()
    assert entry["bias"][1] == pytest.approx(-0.0028, abs=4 * entry["bias_standard_error"][1])
    assert entry["covariance_approx"][0][0] == pytest.approx(0.13065217, abs=6e-9)
    assert entry["covariance_linear"][1][1] == pytest.approx((entry["sigma0"] * 0.057985009) ** 2)


def test_standard_errors_of_the_bias_correction_match_its_scatter():
    study = tribrach.load("line-fit").replace({"bias_correction": True})
    runs = [study.run(trials=1000, seed=seed).to_dict()["bias_correction"] for seed in range(60)]
    for key, index in (("delta_b", ()), ("sigma0", ()), ("bias", 1), ("mse", (0, 1))):
        values, errors = ([np.array(run[name])[index] for run in runs] for name in (key, f"{key}_standard_error"))
        assert np.std(values, ddof=1) == pytest.approx(np.mean(errors), rel=0.27)


def _general(seed=0, m=9, n=3):
    rng = np.random.default_rng(seed)
    design = rng.normal(0, 5, (m, n))
    return rng, design + rng.normal(0, 0.1, (m, n)), design @ np.arange(1, n + 1) + rng.normal(0, 0.1, m)


def _cofactor(rng, size, rank=None):
    root = rng.normal(0, 0.1 / np.sqrt(size), (size, rank or 2 * size))
    return root @ root.T


def _minimum(y, A, Q_y, Q_A):
    """Of Eq. 25, which needs neither cofactor matrix to be regular."""

    def whitened(xi):
        spread = np.kron(xi, np.eye(len(y)))
        return np.linalg.solve(np.linalg.cholesky(Q_y + spread @ Q_A @ spread.T), y - A @ xi)

    return optimize.least_squares(whitened, np.linalg.lstsq(A, y)[0], "3-point", xtol=1e-15, ftol=1e-15, gtol=1e-15).x


def _values(study):
    return [output.value for output in study.model.outputs]


@pytest.mark.parametrize(("rank_y", "rank_A"), [(None, None), (None, 5), (4, None)])
def test_general_problem_with_full_and_singular_cofactors(rank_y, rank_A):
    rng, A, y = _general()
    Q_y, Q_A = _cofactor(rng, 9, rank_y), _cofactor(rng, 27, rank_A)
    study = tribrach.wtls(y, A, Q_y, Q_A)
    assert _values(study) == pytest.approx(_minimum(y, A, Q_y, Q_A), abs=1e-8)
    output = study.run(trials=20_000).outputs["xi2"]
    assert output["mc"]["sigma"] == pytest.approx(output["vpl1"]["sigma"], rel=0.03)


def test_kronecker_form_equals_its_product():
    rng, A, y = _general(1)
    Q_y, Q_0, Q_x = _cofactor(rng, 9), 100 * _cofactor(rng, 3, 2), _cofactor(rng, 9)
    assert _values(tribrach.wtls(y, A, Q_y, (Q_0, Q_x))) == pytest.approx(
        _minimum(y, A, Q_y, np.kron(Q_0, Q_x)), abs=1e-8
    )


def test_unit_cofactors_give_the_svd_solution():
    _, A, y = _general(2)
    last = np.linalg.svd(np.column_stack([A, y]))[2][-1]
    assert _values(tribrach.wtls(y, A, 1.0, np.ones(27))) == pytest.approx(-last[:3] / last[3], abs=1e-10)


def test_shen_line_as_a_general_problem():
    x, y, of_x, of_y = (np.array(column) for column in tribrach.load("line-fit").spec["points"].values())
    study = tribrach.wtls(y, np.column_stack([np.ones(10), x]), np.diag(of_y**2), ([[0, 0], [0, 1]], np.diag(of_x**2)))
    assert _values(study) == pytest.approx([5.479910224, -0.480533407], abs=6e-10)
    gap = study.run(trials=64).to_dict()["approximation_gap"]
    assert gap["predicted"] == pytest.approx([0.0914, -0.0185], abs=5e-5)


def test_a_singular_misclosure_covariance_acts_as_a_constraint():
    rng, A, y = _general(3)
    Q_y = _cofactor(rng, 9, 7)
    bordered = np.block([[Q_y, A], [A.T, np.zeros((3, 3))]])
    assert _values(tribrach.wtls(y, A, Q_y)) == pytest.approx(
        np.linalg.solve(bordered, np.r_[y, 0, 0, 0])[9:], abs=1e-6
    )


def test_structured_similarity_as_a_general_problem():
    """Each source coordinate stands twice in A, so Q_A is singular and no Kronecker product."""
    study = tribrach.load("similarity").replace({"method": "wtls"})
    points = study.model.points
    A, moves = np.zeros((6, 4)), np.zeros((6, 4, 6))
    for p, ((x, y), (of_x, of_y)) in enumerate(zip(points.coordinates[:, :2], points.sigmas[:, :2], strict=True)):
        A[2 * p : 2 * p + 2] = [[x, y, 1, 0], [y, -x, 0, 1]]
        moves[2 * p : 2 * p + 2, :2, 2 * p] = of_x * np.array([[1, 0], [0, -1]])
        moves[2 * p : 2 * p + 2, :2, 2 * p + 1] = of_y * np.array([[0, 1], [1, 0]])
    root = moves.transpose(1, 0, 2).reshape(24, 6)
    general = tribrach.wtls(points.coordinates[:, 2:].ravel(), A, points.sigmas[:, 2:].ravel() ** 2, root @ root.T)
    assert _values(general) == pytest.approx(_values(study)[:4], abs=1e-8, rel=0)
