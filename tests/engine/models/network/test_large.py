"""The sparse ways of a large network give what the dense ones give for the same small one."""

import numpy as np
import pytest

import tribrach
from tests.engine.models.network.nets import DESIGNS, spec
from tests.engine.models.network.oracle import survey
from tribrach import StudyError
from tribrach.engine.methods import monte_carlo
from tribrach.engine.models.network import datum, model, normals

EFFECTS = {
    "centring": {"sigma": "1 mm"},
    "instrument_height": {"sigma": "1 mm", "systematic": {"radius": "1 mm", "per": "network"}},
    "scale": {"sigma": "5 ppm"},
}


def as_if_large(monkeypatch):
    for module, name in ((datum, "MOST_DENSE"), (normals, "MOST_DENSE"), (model, "_FEW_DERIVATIVES")):
        monkeypatch.setattr(module, name, 0)
    monkeypatch.setattr(monte_carlo, "MOST_TALLIED", 0)


def assert_same(found, expected, path=""):
    if isinstance(expected, dict | list):
        assert len(found) == len(expected), path
        for key in expected if isinstance(expected, dict) else range(len(expected)):
            if key != "directions" or "ellipsoid" not in path:  # of equal axes they are arbitrary
                assert_same(found[key], expected[key], f"{path}/{key}")
    else:
        assert found == (pytest.approx(expected, rel=1e-5, abs=1e-8) if isinstance(expected, float) else expected), path


@pytest.mark.parametrize(
    "design", ["levelling, free", "triangulation, free", "total station, partly free", "everything"]
)
def test_the_whole_result_is_the_same(design, monkeypatch):
    kinds, roles, _ = DESIGNS[design]
    text = survey(1, kinds, roles, correlated=True)[0]

    def result(note):
        return tribrach.Study(spec(f"{text}<!-- {note} -->", effects=EFFECTS, ties=[["P1", "P4"]])).run(1024)

    dense = result("dense")
    expected = dense.to_dict()
    as_if_large(monkeypatch)
    sparse = result("sparse")
    assert not isinstance(sparse.analysis.law.jacobian, np.ndarray)
    found = sparse.to_dict()
    for one, other in zip(found["outputs"].values(), expected["outputs"].values(), strict=True):
        # Of a large network the tangent's shape is only bounded, and not worked out.
        gaps = [entry["verdict"].pop("gaps") for entry in (one, other)]
        assert gaps[0] == pytest.approx(gaps[1], abs=0.05 * other["verdict"]["tolerance"])
    assert_same(found, expected)
    pair = list(dense.outputs)[1:3]
    assert_same(sparse.regions(*pair), dense.regions(*pair))


def test_a_loose_point_is_named(monkeypatch):
    as_if_large(monkeypatch)
    text = survey(7, ("direction", "distance"), ["adj=XY"])[0]
    spur = '<point id="Spur" x="500" y="0" adj="XY"/><obs from="P0"><distance to="Spur" val="400" stdev="1"/></obs>'
    with pytest.raises(StudyError, match=r"do not determine 'Spur'\."):
        tribrach.Study(spec(text.replace("</points-observations>", f"{spur}</points-observations>")))


def test_two_large_epochs_are_compared_like_small_ones(monkeypatch):
    def result(note):
        first, second = (spec(f"{survey(1, *DESIGNS['levelling, free'][:2])[0]}<!-- {note} {k} -->") for k in (1, 2))
        epochs = {"first": {"network": first["network"]}, "second": {"network": second["network"]}}
        return tribrach.Study({"kind": "deformation", **epochs}).run(1024).to_dict()["deformation"]

    expected = result("dense")
    as_if_large(monkeypatch)
    assert_same(result("sparse"), expected)
