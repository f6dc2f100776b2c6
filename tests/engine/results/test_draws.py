"""A table of trials must hold the inputs that really made its outputs."""

import numpy as np
import pytest

import tribrach
from tribrach import StudyError

INPUTS = {
    "s": {"value": "25 m", "sigma": "3 mm", "systematic": {"radius": "2 mm"}},
    "z": {"value": "80 gon", "sigma": "1 mgon", "distribution": "rectangular"},
    "T": {"value": "20 °C", "sigma": "2 K"},
    "i": "1500 mm",
}
OUTPUTS = {"h": {"formula": "s * cos(z) + i", "unit": "mm"}, "warm": {"formula": "T", "unit": "°F"}}


@pytest.mark.parametrize("sampling", ["random", "quasi"])
def test_the_inputs_columns_give_the_outputs_columns(sampling):
    study = tribrach.formula(OUTPUTS, INPUTS).replace({"correlations": [{"between": ["s", "z"], "rho": 0.6}]})
    result = study.run(9000, seed=3, sampling=sampling)
    table = result.draws(8300)
    assert table.attrs["inputs"] == list(INPUTS)
    assert table.attrs["outputs"] == list(OUTPUTS)
    assert table.attrs["units"] == {"s": "m", "z": "gon", "T": "°C", "i": "mm", "h": "mm", "warm": "°F"}
    assert np.allclose(table["h"], 1000 * table["s"] * np.cos(table["z"] * np.pi / 200) + table["i"], rtol=1e-12)
    assert np.allclose(table["warm"], 1.8 * table["T"] + 32, rtol=1e-12)
    assert np.array_equal(table["h"], result.samples("h")[:8300])
    assert len(result.draws()) == 9000


@pytest.mark.parametrize(
    ("name", "changes"),
    [("similarity", {}), ("similarity", {"distribution": "joint-laplace"}), ("local-tie", {}), ("dam", {})],
)
def test_the_parts_of_many_errors_add_up_to_the_output(name, changes):
    result = tribrach.load(name).replace(changes).run(200)
    table, output = result.draws(130), result.leading
    assert all(column.endswith(f" → {output}") for column in table.attrs["inputs"])
    assert np.array_equal(table[output], result.samples(output)[:130])
    away = table[output] - result.outputs[output]["value"]
    assert abs(table[table.attrs["inputs"]].sum(axis=1) - away).max() < 0.01 * away.std()


def test_a_series_has_one_column():
    inputs = {"h": {"value": "1 m", "sigma": "2 mm", "epochs": 50}, "c": {"value": "3 mm", "sigma": "1 mm"}}
    table = tribrach.formula({"level": "mean(h) + c"}, inputs).run(100).draws(100)
    assert np.allclose(table["level"], 1 + table["h → level"] + table["c"] / 1000, rtol=1e-12)


def test_bad_counts_are_refused():
    result = tribrach.formula(OUTPUTS, INPUTS).run(100)
    for count in (0, 101, 2.5, "all"):
        with pytest.raises(StudyError, match=r"^count: "):
            result.draws(count)
    with pytest.raises(StudyError, match="unknown output 'H'"):
        result.draws(10, "H")
