"""Points without approximate coordinates reach the same solution as with them."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.engine.models.network.nets import LOCAL_TIE, TOTAL_STATION, model
from tests.engine.models.network.oracle import GON, Reading, gama, quantity, survey

TRUE = {"A": (0, 0), "B": (400, 30), "C": (180, 350), "P": (150, 120), "Q": (260, 140), "R": (330, 90)}


def exact(fixed, sets):
    """A plane network without noise. `sets` reads like "A: direction B, distance P; B: ..."."""
    true = {name: np.array([*xy, 0.0]) for name, xy in TRUE.items()}
    body = [
        f'<point id="{name}" x="{x}" y="{y}" fix="xy"/>' if name in fixed else f'<point id="{name}" adj="xy"/>'
        for name, (x, y) in TRUE.items()
        if name in sets
    ]
    for station, sights in (part.strip().split(": ") for part in sets.split(";")):
        body.append(f'<obs from="{station}">')
        for kind, target in map(str.split, sights.split(",")):
            value = quantity(Reading(kind, station, target, 0), [true[target] - true[station]], "ne", True)
            value = value if kind == "distance" else (value / GON + 77 * (kind == "direction")) % 400
            body.append(f'<{kind} to="{target}" val="{value:.10f}" stdev="3"/>')
        body.append("</obs>")
    return gama("\n".join(body))


FIGURES = {
    "polar point": ("AB", "A: direction B, direction P, distance P"),
    "intersection": ("AB", "A: direction B, direction P; B: direction A, direction P"),
    "azimuths": ("AB", "A: azimuth P; P: azimuth B"),
    "arcs": ("ABC", "P: distance A, distance B, distance C"),
    "resection": ("ABC", "P: direction A, direction B, direction C"),
    "free station": ("AB", "P: direction A, distance A, direction B, distance B"),
    "Hansen's problem": ("AB", "P: direction A, direction B, direction Q; Q: direction A, direction B, direction P"),
    "traverse without orientation": (
        "AB",
        "P: direction A, distance A, direction Q, distance Q; Q: direction P, direction R, distance R; "
        "R: direction Q, direction B, distance B",
    ),
}


@pytest.mark.parametrize("figure", FIGURES)
def test_the_classic_figures(figure):
    equations = model(exact(*FIGURES[figure])).equations
    np.testing.assert_allclose(equations.start[:-1, :2], [TRUE[name] for name in equations.names], atol=1e-6)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    st.integers(0, 10**6),
    st.sampled_from(
        [("direction",), ("angle",), ("distance",), ("azimuth",), TOTAL_STATION, ("direction", "z-angle"), ("vec",)]
    ),
)
def test_random_networks(seed, kinds):
    text = survey(seed, kinds, [*["fix=xyz"] * 3, "adj=xyz"], count=8)[0]
    bare = re.sub(r'x="\S+" y="\S+" z="\S+" adj', "adj", text)
    assert bare != text
    found, expected = ([output.value for output in model(each).outputs] for each in (bare, text))
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-7)


def test_a_free_network_without_any_coordinates_gets_a_frame_of_its_own():
    ties = [["11", "180"]]
    bare, given = (model(text, ties=ties) for text in (re.sub(r' x="\S+" y="\S+" z="\S+"', "", LOCAL_TIE), LOCAL_TIE))
    assert [o.value for o in bare.outputs[-4:]] == pytest.approx([o.value for o in given.outputs[-4:]], abs=1e-8)
    assert "frame of their own" in " ".join(bare.equations.warnings)
