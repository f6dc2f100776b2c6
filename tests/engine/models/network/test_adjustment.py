"""The adjustment against an independent one, closed forms and invariances."""

import math
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.engine.models.network.nets import DESIGNS, EVERYTHING, TOTAL_STATION, model, two_distances
from tests.engine.models.network.oracle import Net, gama, survey
from tribrach.engine.core.mistakes import StudyError
from tribrach.engine.models.network.survey import AXES
from tribrach.engine.results.network.adjustment import adjustment_entry, adjustment_warnings


def entry_and_warnings(ours):
    return adjustment_entry(ours), adjustment_warnings(ours)


def values(ours):
    return np.array([output.value for output in ours.outputs])


@pytest.mark.parametrize("correlated", [False, True])
@pytest.mark.parametrize("design", DESIGNS)
def test_against_an_independent_adjustment(design, correlated):
    kinds, roles, defect = DESIGNS[design]
    text = survey(1, kinds, roles, correlated=correlated)[0]
    ours, net = model(text), Net(text)
    state, residuals, cofactors = net.adjust(defect=defect)
    adjustment, count = ours.adjustment, len(net.unknowns)
    assert [output.name for output in ours.outputs] == [f"{name}.{'xyz'[axis]}" for name, axis in net.unknowns]
    assert (adjustment.datum.defect, adjustment.dof) == (defect, len(residuals) - len(state) + defect)
    np.testing.assert_allclose(values(ours), net.coordinates(state), rtol=0, atol=1e-9)
    np.testing.assert_allclose(adjustment.residuals, residuals, rtol=0, atol=1e-9)
    np.testing.assert_allclose(adjustment.cofactors[:count, :count], cofactors[:count, :count], rtol=0, atol=1e-12)

    design_matrix, weights = net.design(state), np.linalg.inv(net.covariance)
    of_residuals = net.covariance - design_matrix @ cofactors @ design_matrix.T
    redundancy, _, normalised = adjustment.reliability
    np.testing.assert_allclose(redundancy, np.diag(of_residuals @ weights), atol=1e-6)
    np.testing.assert_allclose(
        normalised, weights @ residuals / np.diag(weights @ of_residuals @ weights) ** 0.5, atol=1e-4
    )
    assert redundancy.sum() == pytest.approx(adjustment.dof)
    assert adjustment.square_sum == pytest.approx(residuals @ weights @ residuals)


@pytest.mark.parametrize("clockwise", [True, False])
@pytest.mark.parametrize("axes", AXES)
def test_all_sixteen_conventions_find_the_true_points(axes, clockwise):
    text, true = survey(2, EVERYTHING, ["fix=xyz", "adj=xyz?"], axes=axes, clockwise=clockwise, rough=1e-3)
    np.testing.assert_allclose(values(model(text)), np.concatenate(list(true.values())[1:]), rtol=0, atol=1e-5)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.sampled_from([1e3, 5e6, -9e6]))
def test_large_coordinates_lose_nothing(seed, origin):
    near, far = (model(survey(seed, TOTAL_STATION, ["adj=XYZ"], origin=each)[0]) for each in (0.0, origin))
    shift = np.tile([origin, origin / 2, 0], 6)[:, None]
    trials = [each.simulate(each.errors.sampler(1), 0, 64) for each in (near, far)]
    np.testing.assert_allclose(trials[1] - shift, trials[0], rtol=0, atol=3e-8)


def test_distances_and_residuals_do_not_depend_on_the_datum():
    datums = (["adj=XYZ"], ["fix=xyz", "adj=XYz", "adj=xyz"], ["adj=xyz", "adj=XYZ", "adj=XYZ", "adj=xyz"])
    text = survey(3, TOTAL_STATION, ["adj=xyz"])[0]
    found = []
    for roles in datums:
        codes = iter([*roles, *roles[-1:] * 6])
        changed = re.sub('adj="xyz"', lambda _, codes=codes: re.sub("=(.*)", r'="\1"', next(codes)), text)
        ours = model(changed, ties=[["P1", "P4"]])
        found.append([*ours.adjustment.residuals, *ours.simulate(ours.errors.sampler(1), 0, 64)[-1]])
    np.testing.assert_allclose(found[1:], [found[0]] * 2, rtol=0, atol=1e-9)


def test_a_blunder_is_named_and_kept():
    text = survey(4, ("direction", "distance"), ["adj=XY"])[0]
    clean, warnings = entry_and_warnings(model(text))
    assert clean["global_test"]["passed"]
    assert not warnings
    match = re.search(r'<distance to="P2"[^>]*val="([\d.]+)', text)
    entry, warnings = entry_and_warnings(model(text.replace(match[1], str(float(match[1]) + 0.04))))
    line = text.count("\n", 0, match.start()) + 1
    assert not entry["global_test"]["passed"]
    assert f"Suspect observation: the distance from 'P0' to 'P2' (line {line})" in warnings[1]
    assert entry["observations"] == clean["observations"]


def test_a_levelling_loop_spreads_its_misclosure_and_cannot_place_a_blunder():
    loop = "".join(f'<dh from="{a}" to="{b}" val="{v}" stdev="2"/>' for a, b, v in ("AB1", "BC2", ("C", "A", -2.97)))
    points = '<point id="A" z="10" fix="z"/><point id="B" adj="z"/><point id="C" adj="z"/>'
    ours = model(gama(f"{points}<height-differences>{loop}</height-differences>"))
    entry, warnings = entry_and_warnings(ours)
    assert values(ours) == pytest.approx([10.99, 12.98])
    assert [r["redundancy"] for r in entry["residuals"]] == pytest.approx([1 / 3] * 3)
    assert entry["sigma0"] == pytest.approx(30 / (2 * math.sqrt(3)))
    assert "cannot tell it from" in warnings[1]


def test_a_factor_on_a_group_is_the_same_as_other_sigmas_in_the_file():
    text = survey(5, ("direction", "distance"), ["adj=XY"])[0]
    other = re.sub(r'(<distance [^>]*stdev=")([\d.]+)', lambda m: f"{m[1]}{float(m[2]) / 4!r}", text)
    scaled, rewritten = model(text, type_a={"distances": {"factor": 0.25}}), model(other)
    trials = [each.simulate(each.errors.sampler(1), 0, 64) for each in (scaled, rewritten)]
    np.testing.assert_allclose(*trials, rtol=0, atol=1e-10)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (two_distances().replace('"B"><distance to="P"', '"B"><distance to="A"'), "line 6.*not determine 'P'"),
        (survey(1, ["distance"], ["adj=xy"], count=4)[0], "datum.*'P0', 'P1', 'P2', 'P3'.*fix more points"),
        (
            two_distances().replace('"B"><distance to="P"', '"B"><distance to="A"').replace('x="100"', 'x="0"'),
            "'B' and 'A' coincide",
        ),
        (two_distances(stdev=0), "line 7: the distance from 'A' to 'P' needs a standard deviation"),
        (two_distances(point=""), "'P'.*mirror"),
        (two_distances(value=40), "does not converge. Point 'P'"),
        (two_distances().replace('x="0" y="0" ', ""), "line 4: point 'A' is fixed in x and y, but no value"),
        (two_distances().replace('adj="xy"', 'fix="xy"'), "nothing to adjust"),
    ],
    ids=["undetermined", "no datum", "coincident", "zero sigma", "mirror", "arcs apart", "no value", "all fixed"],
)
def test_a_network_that_cannot_be_adjusted_says_where(text, message):
    with pytest.raises(StudyError, match=message):
        model(text)


def test_a_loose_point_in_a_free_network_is_not_taken_for_a_datum_defect():
    text = survey(6, ("direction", "distance"), ["adj=XY"])[0]
    spur = '<point id="Spur" x="500" y="0" adj="XY"/><obs from="P0"><distance to="Spur" val="400" stdev="1"/></obs>'
    with pytest.raises(StudyError, match=r"do not determine 'Spur'\."):
        model(text.replace("</points-observations>", f"{spur}</points-observations>"))


@pytest.mark.parametrize(
    ("addition", "warning"),
    [
        ('<obs from="A"><distance to="p" val="70" stdev="1"/></obs>', r"'p' is not declared.*line 9.*Did you mean 'P'"),
        ('<point id="P" x="51" y="50"/>', r"'P' is given two positions.*line 9"),
        ('<point id="P" z="3" adj="z"/>', "no observation touches it: z of 'P'"),
        ('<obs from="A"><direction to="P" val="0" stdev="1"/></obs>', "set at 'A' .line 9. has the single target"),
    ],
)
def test_what_is_left_out_is_named(addition, warning):
    ours = model(two_distances().replace("</points-observations>", f"{addition}\n</points-observations>"))
    assert values(ours) == pytest.approx([50, 50])
    assert re.search(warning, " ".join(ours.equations.warnings))
