import math

import numpy as np
import pytest

from tests.engine.models.network.nets import model, network, two_distances
from tests.engine.models.network.oracle import GON, gama
from tribrach.engine.core.mistakes import StudyError
from tribrach.engine.readers.network.embedding import spec_of_file
from tribrach.engine.readers.network.gama import read_gama


def test_the_way_a_value_is_written_sets_the_unit_of_its_stdev():
    body = '<obs from="A"><direction to="B" val="100"/><direction to="C" val="-10-30-36.0"/></obs>'
    gon, dms = read_gama(gama(body, defaults='direction-stdev="10"')).observations
    assert (gon.value, gon.sigma) == pytest.approx((math.pi / 2, 1e-3 * GON))
    assert (dms.value, dms.sigma) == pytest.approx((math.radians(-10.51), math.radians(10 / 3600)))


def test_default_sigmas():
    body = """<obs from="A"><distance to="B" val="4000"/><s-distance to="B" val="4000" stdev="7"/></obs>
    <height-differences><dh from="A" to="B" val="1" dist="0.25"/></height-differences>"""
    found = [o.sigma for o in read_gama(gama(body, defaults='distance-stdev="5 3 0.5"')).observations]
    assert found == pytest.approx([0.011, 0.007, 0.005])


def test_a_band_matrix_is_read_by_rows():
    body = (
        '<vectors><vec from="A" to="B" dx="1" dy="2" dz="3"/><cov-mat dim="3" band="1">4 1 9 2 16</cov-mat></vectors>'
    )
    survey = read_gama(gama(body))
    sigmas = np.array([o.sigma for o in survey.observations]) * 1e3
    np.testing.assert_allclose(
        survey.blocks[0].correlation * np.outer(sigmas, sigmas), [[4, 1, 0], [1, 9, 2], [0, 2, 16]]
    )


def test_a_left_out_observation_leaves_its_covariance_block():
    points = '<point id="A" z="0" fix="z"/><point id="B" adj="z"/>'
    lines = '<dh from="A" to="B" val="1"/><dh from="A" to="Lost" val="5"/><dh from="A" to="B" val="1.012"/>'
    matrix = '<cov-mat dim="3" band="2">4 1 2  9 1  10</cov-mat>'
    ours = model(gama(f"{points}<height-differences>{lines}{matrix}</height-differences>"))
    assert ours.outputs[0].value == pytest.approx(1 + 0.012 * (4 - 2) / (4 + 10 - 2 * 2))


@pytest.mark.parametrize(
    ("encoding", "declared"),
    [
        ("utf-8", "utf-8"),
        ("utf-8-sig", "utf-8"),
        ("utf-16", "utf-16"),
        ("iso-8859-2", "iso-8859-2"),
        ("utf-8", "cp1250"),
    ],
)
def test_encodings(encoding, declared):
    text = f'<?xml version="1.0" encoding="{declared}"?>\n' + two_distances().replace('"P"', '"Říp"')
    ours = network.build(spec_of_file("a.gkf", text.replace("\n", "\r\n").encode(encoding)))
    assert ours.outputs[0].name == "Říp.x"
    assert not ours.equations.warnings


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("</obs>", "", "line 8: <obs> cannot hold the element 'obs'"),
        ("</network>", "", "line 11: broken XML inside <network> of line 2"),
        ('stdev="5"', 'stddev="5"', "line 7: <distance> has no attribute 'stddev'. Did you mean 'stdev'"),
        ("70.7", "70,7", "line 7: 'val' of <distance> must be a number.*decimal point"),
        ('x="100"', 'x="nan"', "line 5: point 'B': 'x' of <point> must be a number"),
        (' y="50"', "", "line 6: point 'P': <point> needs the attribute 'y'"),
        ('adj="xy"', 'adj="x"', "line 6: point 'P': 'x' is not one of"),
        ('to="P"', 'to="A"', "line 7: .* names one point twice"),
        ("</obs>", '<cov-mat dim="2" band="0">1 1</cov-mat></obs>', "line 7: <cov-mat> has dim=2"),
        ("<gama-local>", '<!DOCTYPE g [<!ENTITY p "P">]><gama-local>', "line 1: XML entities are not expanded"),
        ("<gama-local>", "<html>", "not gama-local XML"),
    ],
)
def test_mistakes_name_their_line(old, new, message):
    with pytest.raises(StudyError, match=message):
        read_gama(two_distances().replace(old, new, 1))


def test_an_unknown_entity_does_not_vanish_from_a_name():
    with pytest.raises(StudyError, match="line 6: XML entities"):
        read_gama('<!DOCTYPE gama-local SYSTEM "gama-local.dtd">' + two_distances().replace('id="P"', 'id="P&x;"'))
