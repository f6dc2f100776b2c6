"""Rounding noise is reported as 0, and small numbers that are real are kept."""

import re

import numpy as np
import pytest

import tribrach
from tests.shorthand import normal, output, run

NOISE = re.compile(r"\de-(1[2-9]|[2-9]\d)")


@pytest.mark.parametrize(
    "formula",
    ["100 * sin(200 gon)", "k - 0.1 - 0.2", "sin(z)^2 + cos(z)^2 - 1", "s * cos(z)", "(s + 1000.1) - s - 1000.1"],
)
def test_a_formula_prints_none(formula):
    result = run(formula, s=normal(100, 0.002), z=normal("100 gon", "1 mgon"), k=0.3)
    assert result.outputs["y"]["value"] == 0
    assert not NOISE.search(repr(result))


def test_small_numbers_that_are_real_stay():
    charge = output("2 * e", e=normal(1.6e-19, 1e-27))
    assert [charge["value"], charge["vpl1"]["sigma"]] == pytest.approx([3.2e-19, 2e-27], abs=0)
    assert output("x", x=normal(1e7, 1e-10))["vpl1"]["sigma"] == pytest.approx(1e-10, abs=0)


@pytest.mark.parametrize("sigmas", [{}, {"sigma_target": 0.1, "sigma_source": 0.01}])
@pytest.mark.parametrize("model", ["polynomial", "similarity", "affine"])
def test_an_exact_fit_prints_none(model, sigmas):
    source = np.array([[0.1, 0.2], [100.3, 0.7], [50.9, 80.1], [3.3, 60.7]])[:, : 1 if model == "polynomial" else 2]
    result = tribrach.fit(model, source, 3 * source, method="approx", **sigmas).run(1000)
    assert not NOISE.search(repr(result) + result.kind.checks(result))
