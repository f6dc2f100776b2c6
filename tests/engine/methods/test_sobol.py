import math

import numpy as np
import pytest

import tribrach

UNIFORM = {"value": 0, "distribution": "rectangular", "half_width": math.pi}
NORMAL = {"value": 0, "sigma": 1}


@pytest.fixture(scope="module")
def ishigami():
    return tribrach.formula(
        {"y": "sin(x1) + 7*sin(x2)^2 + 0.1*x3^4*sin(x1)"}, dict.fromkeys(["x1", "x2", "x3"], UNIFORM)
    )


def ishigami_exact():
    v1, v2, v13 = (1 + 0.1 * math.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * math.pi**8 * 8 / 225
    parts = np.array([[v1, v1 + v13], [v2, v2], [0, v13]])
    return parts / (v1 + v2 + v13)


def found(study, output="y", **options):
    """The indices and their errors, as groups × (first, total)."""
    entries = study.run(sobol=True, **options).outputs[output]["sobol"].values()
    return [
        np.array([[own["first"], own["total"]] for own in part]) for part in (entries, [e["errors"] for e in entries])
    ]


def test_ishigami(ishigami):
    indices, errors = found(ishigami, trials=1_000_000)
    assert errors.max() < 0.002
    assert (abs(indices - ishigami_exact()) < 4 * errors).all()


def test_the_errors_are_the_scatter_between_seeds(ishigami):
    indices, errors = np.array([found(ishigami, trials=4000, seed=seed, threads=1) for seed in range(150)]).swapaxes(
        0, 1
    )
    np.testing.assert_allclose(indices.std(axis=0), errors.mean(axis=0), rtol=0.2)
    assert (abs(indices.mean(axis=0) - ishigami_exact()) < 4 * errors.mean(axis=0) / math.sqrt(150)).all()


def test_a_pure_interaction_has_no_first_order_effect():
    indices, errors = found(tribrach.formula({"y": "a * b"}, {"a": NORMAL, "b": NORMAL}), trials=200_000)
    assert (abs(indices - [0, 1]) < 4 * errors).all()


@pytest.mark.parametrize("rho", [-0.4, 0.5, 1])
def test_correlated_inputs_form_one_group(rho):
    inputs = dict.fromkeys("abcd", NORMAL)
    study = tribrach.formula({"y": "a + b + 2*c + d"}, inputs, correlations={("a", "b"): rho, ("c", "d"): 0})
    groups = study.run(200_000, sobol=True).outputs["y"]["sobol"]
    variances = {"a+b": 2 + 2 * rho, "c": 4, "d": 1}
    assert list(groups) == list(variances)
    for name, own in groups.items():
        assert own["budget"] == pytest.approx(variances[name] / (7 + 2 * rho))
        assert all(abs(own[key] - own["budget"]) < 4 * own["errors"][key] for key in ("first", "total"))


def test_an_input_is_one_group_with_its_systematic_part_and_its_epochs():
    series = {
        "value": "5000000 m",
        "sigma": "0.2 mm",
        "epochs": 4,
        "systematic": {"radius": "0.3 mm", "core": "0.3 mm"},
    }
    inputs = {"x": series, "b": {"value": "0 m", "sigma": "0.2 mm"}, "idle": NORMAL, "exact": {"value": 1, "sigma": 0}}
    indices, errors = found(tribrach.formula({"y": "mean(x) + b"}, inputs), trials=200_000)
    assert (abs(indices[:2] - 0.5) < 4 * errors[:2]).all()  # 0.2²/4 + 0.3²/3 = 0.2²
    assert indices[2:].tolist() == [[0, 0]]


def test_an_azimuth_at_north_has_no_jump():
    inputs = {"x": {"value": "100 m", "sigma": "1 mm"}, "y": {"value": "0 m", "sigma": "1 mm"}}
    study = tribrach.formula({"A": {"formula": "azimuth(0 m, 0 m, x, y)", "unit": "gon"}}, inputs)
    np.testing.assert_allclose(found(study, "A", trials=10_000)[0], [[0, 0], [1, 1]], atol=1e-5)


@pytest.mark.parametrize("formula", ["a - a", "sin(a)^2 + cos(a)^2", "3"])
def test_a_constant_output_gets_a_warning_and_no_numbers(formula):
    result = tribrach.formula({"c": formula, "y": "a"}, {"a": NORMAL}).run(5000, sobol=True)
    assert result.outputs["c"]["sobol"]["a"] == {
        "first": None,
        "total": None,
        "errors": {"first": None, "total": None},
        "budget": None,
    }
    assert result.outputs["y"]["sobol"]["a"]["first"] == 1
    assert [text for text in result.warnings if "Sobol" in text] == [
        "There are no Sobol indices of c: it is constant, so there is no variance to share out."
    ]
    assert "Sobol total" in repr(result)


@pytest.mark.parametrize(
    ("formula", "inputs", "words"),
    [
        ("b / a", {"a": NORMAL, "b": NORMAL}, "too noisy"),
        ("sqrt(1 + a) + b", {"a": NORMAL, "b": NORMAL}, "leave out failed trials"),
        ("sqrt(a - 100)", {"a": NORMAL}, "no finite variance"),
        ("a", {"a": 1}, "constant"),
    ],
)
def test_indices_that_cannot_be_trusted_say_so(formula, inputs, words):
    result = tribrach.formula({"y": formula}, inputs).run(20_000, sobol=True)
    assert any("Sobol" in text and words in text for text in result.warnings)


@pytest.mark.parametrize(
    ("example", "changes", "output", "trials"),
    [
        ("similarity", {}, "tx", 40_000),
        ("similarity", {"distribution": "joint-laplace"}, "b", 40_000),
        ("local-tie", {}, "11->180.distance", 2000),
    ],
)
def test_nearly_linear_fits_and_networks_agree_with_their_budget(example, changes, output, trials):
    groups = tribrach.load(example).replace(changes).run(trials, sobol=True).outputs[output]["sobol"]
    assert sum(own["budget"] for own in groups.values()) == pytest.approx(1)
    for own in groups.values():
        assert all(abs(own[key] - own["budget"]) <= 4.5 * own["errors"][key] for key in ("first", "total"))


def test_the_threads_change_no_digit_and_the_run_itself_stays(ishigami):
    one, two = (ishigami.run(300_000, threads=count, sobol=True).to_dict() for count in (1, 2))
    assert one == two
    del one["outputs"]["y"]["sobol"]
    assert one == ishigami.run(300_000).to_dict()


def test_a_sweep_gets_a_column_for_each_index():
    study = tribrach.formula({"y": "a + b"}, {"a": NORMAL, "b": NORMAL})
    table = tribrach.sweep(study, {"a.sigma": [1, 3]}, sobol=True).table
    np.testing.assert_allclose(table["total(a)"], [0.5, 0.9], atol=0.01)
