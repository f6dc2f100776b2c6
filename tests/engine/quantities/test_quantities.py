"""Numbers, units and uncertainties as people type them."""

import math
import statistics

import pytest
from scipy import constants, stats

from tests.shorthand import close, normal, output, refusal, run, study, warned, within
from tribrach.engine.quantities.numbers import number, quantity
from tribrach.engine.quantities.rounding import decimals, fixed, significant, tolerance
from tribrach.engine.quantities.units import unit

GON = math.pi / 200


@pytest.mark.parametrize(
    ("text", "si"),
    [
        ("3 mm", 0.003),
        ("3mm", 0.003),
        ("−3 mm", -0.003),
        ("– 3\u00a0mm", -0.003),
        ("+.5 km", 500),
        ("1,5 mm", 0.0015),
        ("0,125 m", 0.125),
        ("1234,567 m", 1234.567),
        ("1.234 m", 1.234),
        ("5 432 109,87 m", 5432109.87),
        ("5\u202f432\u202f109.87 m", 5432109.87),
        ("5.432.109,87 m", 5432109.87),
        ("5,432,109.87 m", 5432109.87),
        ("1,5e−3 m", 0.0015),
        ("100 gon", math.pi / 2),
        ("20 mgon", 0.02 * GON),
        ("3 cc", 3e-4 * GON),
        ("90º", math.pi / 2),
        ("2″", 2 * constants.arcsec),
        ("2''", 2 * constants.arcsec),
        ("2′", 2 * constants.arcmin),
        ("67°39'33.8\"", math.radians(67 + 39 / 60 + 33.8 / 3600)),
        ("67º 39′ 33,8″", math.radians(67 + 39 / 60 + 33.8 / 3600)),
        ("-0°12'14\"", -734 * constants.arcsec),
        ("10°30.5'", math.radians(10 + 30.5 / 60)),
        ("-5 °C", 268.15),
        ("1013.25 hPa", constants.atm),
        ("5 mbar", 500),
        ("1 mmHg", 13595.1 * constants.g / 1000),
        ("2 ppm", 2e-6),
        ("2 mm/km", 2e-6),
        ("60 %", 0.6),
        ("11.5 ppm/°C", 11.5e-6),
        ("11.5e-6 /K", 11.5e-6),
        ("1 ft", constants.foot),
        ("1 ftUS", constants.survey_foot),
        ("1 mi", constants.mile),
        ("1 nmi", constants.nautical_mile),
        ("1 acre", constants.acre),
        ("2 ha", 2e4),
        ("3 mm²", 3e-6),
        ("3 µm", 3e-6),
        ("3 μm", 3e-6),
        ("3 ms", 3e-3),
        ("3 mg", 3e-6),
        ("1.2 kg/m^3", 1.2),
        ("1 mGal", 1e-5),
    ],
)
def test_quantities_are_read_rightly(text, si):
    assert quantity(text).si == close(si)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("1,234 m", "Write 1.234 or 1234"),
        ("1,2,3 m", "not a number"),
        ("1.2.3", "not a number"),
        ("12 34 m", "unknown unit"),
        ("3 mn", "unknown unit"),
        ("3 MGON", "Did you mean 'mgon'"),
        ("3 sec", "unknown unit"),
        ("3 m^0", "unknown unit"),
        ("3 m^9^9^9", "unknown unit"),
        ("3 nm^9*nm^9*nm^9*nm^9*nm^9", "unknown unit"),
        ("68 °Ré", "unknown unit"),
        ("10°61'", "below 60"),
        ("10.5°30'", "only the last part"),
        ("10°30", "not a complete angle"),
        ("12-30-45", "unknown unit"),
        ("mm", "not a number"),
        ("", "not a number"),
        ("nan", "not a number"),
        ("1e999 m", "finite"),
        ("1" * 5000, "too long"),
        (math.nan, "finite"),
        (10**400, "finite"),
        (True, "expected a number"),
        ([1], "expected a number"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_doubtful_quantities_are_refused_by_name(text, words):
    assert words in refusal(quantity, text)


def test_a_plain_number_takes_no_unit():
    assert number("0,95") == 0.95
    assert "not a number" in refusal(number, "95 %")


def test_what_a_unit_measures():
    assert unit("N").dimension == unit("kg m/s^2").dimension
    assert [unit(name).is_angle for name in ("cc", "mrad", "ppm", "mgon/km")] == [True, True, False, False]


@pytest.mark.parametrize(
    ("entry", "unit", "sigma"),
    [
        (normal("500 m", "0.6 mm + 1 ppm"), "mm", 1.1),
        (normal("-500 m", "6e-1 mm+1e+0 ppm"), "mm", 1.1),
        (normal("500 m", "1 metre+2 mm/km"), "m", 1.001),
        (normal("500 m", "1 %"), "m", 5),
        (normal("500 m", "±2 mm"), "mm", 2),
        (normal("500 m", "+/- 2 mm"), "mm", 2),
        (normal("500 m", 0), "m", 0),
        (normal("10 ppm", "2 ppm"), "ppm", 2),
        (normal("60 %", "5 %"), "%", 5),
        (normal("20 °C", "0.5 °C"), "°C", 0.5),
        (normal("10 deg", "3 cc"), "arcsec", 0.972),
        ({"value": -50, "relative_sigma": "2 %"}, None, 1),
        ({"value": "60 %", "relative_sigma": 0.1}, "%", 6),
    ],
)
def test_sigmas(entry, unit, sigma):
    assert output("x", unit=unit, x=entry)["vpl1"]["sigma"] == close(sigma)


def test_a_relative_sigma_follows_the_value():
    moved = study("x", unit="mm", x=normal("500 m", "0.6 mm + 1 ppm")).replace({"inputs.x.value": "2 km"})
    assert moved.run(100).outputs["y"]["vpl1"]["sigma"] == close(2.6)


def test_sigma_scale_leaves_unscaled_and_systematic_parts_alone():
    inputs = {"a": normal(0, 1), "b": normal(0, 1, scaled=False), "c": {"value": 0, "systematic": {"radius": 6**0.5}}}
    budget = study("a + b + c", **inputs).replace({"sigma_scale": 8}).run(100).outputs["y"]["vpl1"]["budget"]
    assert [line["sigma"] for line in budget] == close([8, 1, 1])


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        (normal(5, "1 %"), "x: sigma: '1 %' is ambiguous"),
        (normal("20 °C", "1 %"), "ambiguous"),
        (normal("5 m", 3), "needs a unit, as in '3 mm'"),
        (normal("5 m", "3 mgon"), "is an angle, not a length"),
        (normal("5 m", "-3 mm"), "must not be negative"),
        (normal(5, 1, half_width=1), "only one of sigma and half_width"),
        ({"value": 5, "half_width": 1}, "a normal distribution has no half_width"),
        ({"value": 5, "distribution": "rectangular"}, "needs a sigma"),
        ({"value": 5, "sigm": 1}, "Did you mean 'sigma'"),
        ({"sigma": 1}, "needs a value"),
        (normal(5, 1, distribution="triangle"), "Did you mean 'triangular'"),
        (normal(5, 1, distribution="t"), "needs its degrees of freedom"),
        (normal(5, 1, dof=0), "1 or more"),
        (normal(5, 1, beta=0.5), "trapezoidal"),
        (normal(5, 1, distribution="trapezoidal", beta=2), "between 0 and 1"),
        (normal(-5, 1, distribution="lognormal"), "above zero"),
        (normal(5, 1, epochs=0), "between 1 and 10,000"),
        ({"value": 5, "systematic": 1}, "expected a table"),
        ({"value": 5, "systematic": {"left_radius": 1}}, "needs a radius"),
        ({"value": 5, "systematic": {"radius": 1, "core": 2}}, "larger than the radius"),
        ({"value": 5, "systematic": {"radius": 1, "flank": "gauss"}}, "unknown flank"),
        ({"value": 5, "systematic": {"radius": 1, "per": "epoch"}}, "needs an input with epochs"),
        ({"readings": [1]}, "a list of 2"),
        ({"readings": [1, 2], "sigma": 1}, "in place of sigma"),
        ({"readings": ["1 m", "2 gon"]}, "reading 2: '2 gon' is not a length"),
    ],
)
def test_bad_inputs_are_refused_with_their_place(entry, message):
    found = refusal(study, "x", x=entry)
    assert found.startswith("inputs.x: ")
    assert message in found


def test_readings_are_a_type_a_evaluation():
    metres = [10.012, 10.015, 10.009, 10.011, 10.016, 10.010]
    y = output("x", trials=400_000, x={"readings": [f"{x} m" for x in metres[:-1]] + ["10010 mm"]})
    student = stats.t(5, statistics.mean(metres), stats.sem(metres))
    assert (y["value"], y["vpl1"]["sigma"], y["vpl1"]["dof"]) == close((student.mean(), stats.sem(metres), 5), 1e-11)
    assert y["vpl1"]["interval"] == within(student.interval(0.95), 1e-12)
    assert y["mc"]["interval"] == within(student.interval(0.95), 4e-5)


def test_readings_of_a_direction_may_lie_on_both_sides_of_zero():
    y = output("x", unit="gon", x={"readings": ["0.003 gon", "399.999 gon", "0.001 gon"]})
    assert (y["value"], y["vpl1"]["sigma"]) == close((0.001, stats.sem([0.003, -0.001, 0.001])), 1e-9)


def test_three_readings_have_no_finite_sigma_and_say_so():
    assert warned(run("x", x={"readings": [1, 2, 4]}), "no finite sigma")


def test_equal_readings_give_no_uncertainty_and_say_so():
    assert warned(run("x", x={"readings": ["1.002 m"] * 4}), "readings of x are all the same")


@pytest.mark.parametrize(
    ("sigma", "value", "shown"),
    [
        (0.00035, 100.021474, ("100.02147", "0.00035")),  # JCGM 100, 7.2.2
        (0.0996, 1.2345, ("1.23", "0.10")),
        (0.0994, 1.2345, ("1.234", "0.099")),
        (1234, 56789, ("56800", "1200")),
        (0.02, -0.0001, ("0.000", "0.020")),
        (1e-4, 5432109.8765, ("5432109.87650", "0.00010")),
        (1.5e-15, 6.6743e-11, ("6.67430e-11", "1.5e-15")),
        (0, 0.1 + 0.2, ("0.3", "0")),
        (None, None, ("–", "–")),
    ],
)
def test_rounding_follows_the_sigma(sigma, value, shown):
    assert (fixed(value, decimals(sigma)), significant(sigma)) == shown


def test_the_numerical_tolerance_is_half_of_the_last_digit():
    # The first three are the examples of JCGM 101, 7.9.2.
    found = [tolerance(*case) for case in ((0.00035, 2), (0.00035, 1), (2.0, 1), (0.0996, 2))]
    assert found == close([0.000005, 0.00005, 0.5, 0.005])
    assert tolerance(0.001, 2) == within(5e-5, 1e-18)
