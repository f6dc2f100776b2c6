"""Fuzzy ranges against closed forms and dense grids."""

import math

import numpy as np
import pytest

from tests.shorthand import bounded, close, normal, output, run, study, warned, within
from tribrach.engine.core.work import finish
from tribrach.engine.methods import fuzzy
from tribrach.engine.models.formula import ranges


def widest(result):
    return result.outputs["y"]["fuzzy"][0]["range"]


@pytest.fixture
def splits(monkeypatch):
    """Counts the boxes that the search splits."""
    counts, minimise = [], ranges.minimise

    def counting(*arguments):
        found = minimise(*arguments)
        counts.append(found[3])
        return found

    monkeypatch.setattr(ranges, "minimise", counting)
    return counts


@pytest.mark.parametrize(
    ("formula", "x", "expected"),
    [
        ("x * (1 - x)", bounded(0.5, 0.5), [0, 0.25]),
        ("x * (1 - x)", bounded(0.4, 0.3), [0.09, 0.25]),
        ("x - x", bounded(1, 1), [0, 0]),
        ("x / (1 + x)", bounded(2, 1), [0.5, 0.75]),
        ("cos(x)", bounded(0.1, 0.5), [math.cos(0.6), 1]),
        ("sin(x) + cos(x)", bounded(1, 50), [-(2**0.5), 2**0.5]),
        ("x^3 - 3 * x", bounded(0.1, 1.5), [-2, 2]),
        ("abs(x - 0.3) + x / 2", bounded(0, 1), [0.15, 1.2]),
        ("max(x, -2 * x)", bounded(0.1, 1), [0, 1.8]),
        ("x * exp(-x)", bounded(2, 2), [0, 1 / math.e]),
        ("x^x", bounded(0.55, 0.45), [math.exp(-1 / math.e), 1]),
        ("sqrt(x)", bounded(1, 1), [0, 2**0.5]),
        ("1e-20 * sin(5 * x)", bounded(1, 1), [-1e-20, 1e-20]),
        ("5432109 + (x - 0.3)^2", bounded(0, 1), [5432109, 5432110.69]),
        ("x - 2 * exp(-(1000 * (x - 0.7))^2) * x / 0.7", bounded(0.5, 0.5), [-1.3000004, 1]),  # a narrow well
    ],
)
def test_the_true_range(formula, x, expected):
    result = run(formula, x=x)
    assert widest(result) == within(expected, 2e-7 * np.ptp(expected))
    assert not warned(result, "fuzzy range")


def test_many_extremes_in_two_inputs_at_every_alpha():
    for cut in output("sin(7 * a) * cos(5 * b) + a * b / 3", a=bounded(0.2, 2), b=bounded(-0.4, 1.5, core=0.5))[
        "fuzzy"
    ]:
        side = np.linspace(-1, 1, 801)
        a, b = 0.2 + 2 * (1 - cut["alpha"]) * side[:, None], -0.4 + (1.5 - cut["alpha"]) * side
        grid = np.sin(7 * a) * np.cos(5 * b) + a * b / 3
        assert 0 <= grid.min() - cut["range"][0] + 1e-7 < 3e-4
        assert 0 <= cut["range"][1] - grid.max() + 1e-7 < 3e-4


@pytest.mark.parametrize(
    ("flank", "membership"),
    [
        ("linear", lambda u: 1 - u),
        ("parabolic", lambda u: 1 - u * u),
        ("elliptic", lambda u: math.sqrt(max(1 - u * u, 0))),
        ("cosine", lambda u: (1 + math.cos(math.pi * u)) / 2),
        ("peaked", lambda u: (1 - u) ** 2),
    ],
)
def test_cuts_end_where_the_membership_is_alpha(flank, membership):
    cuts = output("-x", x=bounded(0, 3, core=1, left_radius=2, flank=flank))["fuzzy"]
    assert [cut["alpha"] for cut in cuts] == [k / 10 for k in range(11)]
    for cut in cuts:
        low, high = cut["range"]
        assert [membership((-low - 1) / 2), membership(high - 1)] == within([cut["alpha"]] * 2, 1e-7)


def test_forty_monotone_inputs_need_no_search(splits):
    inputs = {f"x{k}": bounded(2 + k, 0.5) for k in range(40)}
    formula = " + ".join(f"x{k} / x{k + 1} * log(x{k})" for k in range(0, 40, 2))
    expected = [sum((2 + k + d) / (3 + k - d) * math.log(2 + k + d) for k in range(0, 40, 2)) for d in (-0.5, 0.5)]
    assert widest(run(formula, **inputs)) == close(expected)
    assert sum(splits) == 0


def test_thirty_inputs_with_an_inner_extreme_each_are_searched_apart():
    result = run(" + ".join(f"x{k} * (1 - x{k})" for k in range(30)), **{f"x{k}": bounded(0.4, 0.3) for k in range(30)})
    assert widest(result) == close([2.7, 7.5], 1e-7)
    assert not warned(result, "fuzzy range")


def test_an_azimuth_to_the_south_in_a_search_by_parts():
    inputs = {f"x{k}": bounded(0.4, 0.3) for k in range(12)} | {"n": bounded(-10, 1), "e": bounded(0.2, 1)}
    result = run(" + ".join(f"x{k} * (1 - x{k})" for k in range(12)) + " + azimuth(0, 0, n, e) / 1 rad", **inputs)
    assert widest(result) == close([1.08 + math.pi - math.atan(1.2 / 9), 3 + math.pi + math.atan(0.8 / 9)], 1e-7)


@pytest.mark.parametrize(
    ("formula", "expected", "alpha"),
    [
        ("1 / (x - 0.35)", [None, None], 0.6),
        ("1 / (x - 0.35)^2", [1 / 1.35**2, None], 0.6),
        ("1 / sqrt(abs(x - 0.35))", [1.35**-0.5, None], 0.6),
        ("log(abs(x - 0.35))", [None, math.log(1.35)], 0.6),
        ("x + 1e-9 / (x - 0.35)", [None, None], 0.6),
        ("tan(2 * x)", [None, None], 0.2),
        ("tan(x + pi / 2)", [None, None], 0.9),
        ("log(x + 1)", [None, math.log(2)], 0),
        ("1 / x", [None, None], 0.9),
    ],
)
def test_poles_are_unbounded_with_a_warning(formula, expected, alpha):
    result = run(formula, x=bounded(0, 1))
    assert widest(result) == pytest.approx(expected)
    assert warned(result, f"unbounded up to α = {alpha}:")


def test_a_jump_is_not_taken_for_a_pole():
    result = run("log(atan2(b, a))", a=bounded(-1.29, 1.01), b=bounded(-0.96, 1.16))
    assert widest(result) == close([math.log(math.atan2(0.2, -0.28)), math.log(math.pi)], 1e-6)
    assert not warned(result, "unbounded")


def test_a_cut_that_leaves_the_domain_covers_the_rest():
    result = run("asin(x)", x=bounded(0.9, 0.5))
    assert widest(result) == close([math.asin(0.4), math.pi / 2], 1e-6)
    assert warned(result, "no value for some of the systematic errors")


def test_a_range_is_found_where_only_a_sliver_of_the_cut_has_a_value():
    assert widest(run("cos(x^1.5)", x=bounded(-1, 1.01))) == within([math.cos(0.001), 1], 1e-12)
    assert widest(run("cos(atan2(sqrt(x), 1))", x=bounded(-1, 4))) == within([0.5, 1], 1e-6)


def test_a_search_that_runs_out_says_so(monkeypatch):
    monkeypatch.setattr(ranges, "BUDGET", 50_000)
    result = run("sin(9 * a * b) * cos(9 * b * a)", a=bounded(1, 3), b=bounded(1, 3))
    assert warned(result, "not proven within the search budget")
    assert warned(result, "but not beyond -1 to 1")
    assert widest(result) == within([-0.5, 0.5], 1e-3)


@pytest.mark.parametrize(("north", "middle"), [("100 m", 400), ("-100 m", 200)])
def test_an_azimuth_range_has_no_jump(north, middle):
    result = run("azimuth(0, 0, n, e)", unit="gon", n=north, e=bounded("-1 m", "3 m"))
    ends = np.arctan(np.array([-4, 2]) / float(north[:-2])) * 200 / math.pi
    assert widest(result) == close(sorted(middle + ends))
    assert not warned(result, "fuzzy range")


def test_an_azimuth_range_as_the_formula_gives_it_and_around_its_own_station():
    plain = run("azimuth(0, 0, 100 m, e)", unit="gon", circular=False, e=bounded("-1 m", "3 m"))
    assert widest(plain) == within([0, 400], 1e-4)
    around = run("azimuth(0, 0, n, e)", unit="gon", n=bounded("1 m", "3 m"), e=bounded("1 m", "3 m"))
    assert widest(around) == within([-150, 250], 1e-4)


def test_the_interval_moves_each_end_of_the_random_one():
    y = output("exp(x)", trials=10**5, x=normal(1, 0.1, systematic={"radius": 0.5, "core": 0.1}))
    alone = output("exp(x)", trials=10**5, x=normal(1, 0.1))["mc"]["interval"]
    assert y["random_only"]["interval"] == alone
    for cut in y["fuzzy"]:
        radius = 0.5 - 0.4 * cut["alpha"]
        assert cut["interval"] == close(alone + np.exp([1 - radius, 1 + radius]) - math.e)


def test_without_a_systematic_part_there_is_no_fuzzy_result():
    assert "fuzzy" not in output("a + b", a=normal(0, 1), b=bounded(0, 0))


class CornersOnly:
    """A model that cannot prove its range, as fits and networks cannot."""

    def __init__(self, model):
        self.errors, self.outputs, self.cost, self.evaluate = model.errors, model.outputs, model.cost, model.evaluate


@pytest.mark.parametrize("smooth", [True, False])
def test_the_corner_search_is_exact_for_a_monotone_model(smooth):
    model = study("a / b - c", a=bounded(2, 0.01), b=bounded(4, 0.01), c=normal(0, 1)).model
    cuts = finish(fuzzy.cuts(CornersOnly(model), model.derivatives().jacobian if smooth else None))
    assert cuts.ranges[0, 0] == close([1.99 / 4.01, 2.01 / 3.99])
    assert bool(cuts.warnings) != smooth


def test_the_corner_search_warns_of_a_curved_model():
    model = study("cos(a)", a=bounded(0.1, 0.5)).model
    assert "not proven" in finish(fuzzy.cuts(CornersOnly(model), model.derivatives().jacobian)).warnings[0]
