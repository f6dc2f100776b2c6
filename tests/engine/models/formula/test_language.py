"""The formula language: what it means, and what it says about mistakes."""

import math

import mpmath as mp
import numpy as np
import pytest

import tribrach
from tests.shorthand import close, normal, output, refusal, run, study, value, warned, within
from tribrach.engine.models.formula.functions import ALIASES, FUNCTIONS, Takes

KNOWN = {"s": "100 m", "alpha": "50 gon", "x": 3, "t": "20 °C", "dt": "1 °C"}
KNOWN |= {"e3": normal(0, 1, epochs=3), "e4": normal(0, 1, epochs=4)}


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("1 + 2 * 3", 7),
        ("10 - 3 - 2", 5),
        ("24 / 4 / 2", 3),
        ("24 / 4 * 2", 12),
        ("-x^2", -9),
        ("-2^2", -4),
        ("(-x)^3", -27),
        ("2^x^2", 512),
        ("2**-x", 0.125),
        ("x^-2", 1 / 9),
        ("(-x)^17", -(3**17)),
        ("x^0", 1),
        ("x^2.5", 3**2.5),
        ("2 - -x", 5),
        ("x² + x³", 36),
        ("2 × x − 6 ÷ 2 · 1", 3),
        (".5e1 + 2. + 1E-1", 7.1),
        ("x +\n  π", 3 + math.pi),
        ("max(1, x, 2) + min(4, x)", 6),
        ("hypot(2, x, 6)", 7),
        ("atan2(0,-1)", math.pi),
        ("distance(0,0,3,4)", 5),
    ],
)
def test_arithmetic(formula, expected):
    assert value(formula, x=3) == close(expected, 1e-14)


ONE_ARGUMENT = [name for name, f in FUNCTIONS.items() if "," not in f.parameters and f.takes is not Takes.SERIES]


@pytest.mark.parametrize("name", ONE_ARGUMENT + [name for name in ALIASES if name != "arctan2"])
def test_functions_agree_with_mpmath_and_fail_outside_their_domain(name):
    exact = {"abs": abs, "log2": lambda x: mp.log(x, 2)}.get(name) or getattr(mp, name.replace("arc", "a"))
    points = [-30, -1.5, -1 + 1e-9, -0.3, -1e-9, 1e-12, 0.4, 1 - 1e-9, 1 + 1e-9, 2.5, 30]
    found = study(f"{name}(x)", x=normal(0, 1)).model.evaluate(np.array([points]))[0]
    with mp.workdps(40):
        truths = [complex(exact(mp.mpf(x))) for x in points]
    np.testing.assert_allclose(found, [math.nan if z.imag else z.real for z in truths], rtol=2e-15)


@pytest.mark.parametrize(
    ("dx", "dy", "gon"), [(1, 0, 0), (1, 1, 50), (0, 1, 100), (-1, 0, 200), (-1, -1, 250), (0, -1, 300), (1, -1, 350)]
)
def test_azimuths_run_from_x_towards_y(dx, dy, gon):
    assert value("azimuth(5 m, 7 m, 5 m + a, 7 m + b)", unit="gon", a=f"{dx} m", b=f"{dy} m") == within(gon, 1e-12)


def test_resection_finds_the_point_from_which_the_angles_were_taken():
    random = np.random.default_rng(4)
    for _ in range(50):
        *known, new = 5e6 + 3e5j + random.normal(0, 300, 8).view(complex)
        a, b, c = np.angle(np.array(known) - new)
        inputs = {f"c{k}": x for k, x in enumerate(np.array(known).view(float))}
        inputs |= {"alpha": (a - b) % math.tau, "beta": b - c + math.pi * random.integers(2)}
        found = [value(f"resection_{axis}({', '.join(inputs)})", **inputs) for axis in "xy"]
        assert found == within([new.real, new.imag], 1e-7)


def test_resection_holds_at_right_angles_and_in_line():
    # From (0, 0): A and B at a right angle, B and C in line.
    found = [value(f"resection_{axis}(0, 9, 4, 0, -7, 0, pi / 2, pi)") for axis in "xy"]
    assert found == within([0, 0], 1e-14)


@pytest.mark.parametrize(
    ("formula", "unit", "expected"),
    [
        ("s * alpha", "m", 25 * math.pi),
        ("pi - alpha", "gon", 150),
        ("alpha + 200 gon", "deg", 225),
        ("alpha + 0°30'", "deg", 45.5),
        ("-1°30'36\"", "deg", -1.51),
        ("alpha + 1 m / s", "rad", math.pi / 4 + 0.01),
        ("s + 5 mm", "km", 0.100005),
        ("s * (1 + 20 ppm)", "m", 100.002),
        ("s^2 / 2 + 50 m²", "ha", 0.505),
        ("s * 5 m^-1", None, 500),
        ("sqrt(s * s)", "m", 100),
        ("(s^(1/3))^3 + s", "m", 200),
        ("max(s, 0)", "m", 100),
        ("t + 1 K", "°C", 21),
        ("(t + dt) / 2", "°C", 10.5),
        ("t - 15 °C", "K", 5),
        ("t - (-5 °C)", "K", 25),
        ("max(t, -5 °C)", "°C", 20),
        ("t", "K", 293.15),
    ],
)
def test_units_in_formulas(formula, unit, expected):
    assert value(formula, unit=unit, **KNOWN) == close(expected)


@pytest.mark.parametrize(("formula", "unit"), [("s", "m"), ("s * s", "m^2"), ("alpha / 2", "rad"), ("sin(alpha)", "")])
def test_an_output_without_a_unit_is_in_si_units(formula, unit):
    assert output(formula, **KNOWN)["unit"] == unit


@pytest.mark.parametrize(
    "name", ["E", "e", "lambda", "α", "Δh", "höhe", "高さ", "ऊंचाई", "_a1", "sin", "pi", "m", "None"]
)
def test_any_identifier_can_name_an_input(name):
    assert value(f"2*{name} + sin(0)", **{name: 4}) == 8


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("", "the formula is empty"),
        ("s * cos(alfa)", "unknown name 'alfa'. Did you mean 'alpha'?"),
        ("coss(alpha)", "no function 'coss'. Did you mean 'cos'?"),
        ("s(1 + x)", "write s*(...)"),
        ("sin", "Write sin(angle)"),
        ("atan2(x)", "has 1 argument. Write atan2(y, x)"),
        ("s *", "ends where a number"),
        ("(x + 1", "a closing bracket"),
        ("x + 1)", "was not opened"),
        ("s cos(alpha)", "'cos' at character 3. Is a * missing"),
        ("2 (x + 1)", "Is a * missing"),
        ("2 s", "write 2*s"),
        ("h = s", "only the right-hand side"),
        ("[x + 1]", "round brackets"),
        ("x * 1,5", "Decimals take a point"),
        ("max(x, 1,5)", "Decimals take a point"),
        ("5 m^(2)", "the unit's power"),
        ("__import__('os')", "cannot have"),
        ("x.real", "unknown name 'x.real'"),
        ("s + alpha", "'alpha' is an angle, but stands beside a length"),
        ("s + 5", "Give the number a unit"),
        ("alpha + 200", "'200 gon'"),
        ("sin(s)", "sin takes an angle, but 's' is a length"),
        ("exp(s)", "a number without a unit"),
        ("s^x", "plain number as its exponent"),
        ("x^s", "the exponent 's' is a length"),
        ("((s^99)^99)^99", "powers of the units"),
        ("t + 273.15 K", "already in kelvin"),
        ("t + dt", "Give a correction or a difference in K"),
        ("s / (t + dt)", "Give a correction or a difference in K"),
        ("17.27 * t / (t + 237.3 K)", "(t - 0 °C)"),
        ("mean(x)", "needs a series"),
        ("e3 + e4", "series of 3 and 4 epochs"),
        ("y + 1", "depends on itself"),
        ("(" * 101 + "x" + ")" * 101, "nested more than 100 deep"),
        ("-" * 5000 + "x", "nested more than 100 deep"),
        ("x + " * 6000 + "x", "the limit is 20,000"),
    ],
    ids=lambda text: text[:20],
)
def test_mistakes_are_named_at_their_formula(formula, words):
    message = refusal(study, formula, **KNOWN)
    assert message.startswith("outputs.y.formula: ")
    assert words in message


@pytest.mark.parametrize(
    ("formula", "keys", "words"),
    [
        ("s", {"unit": "gon"}, "gives a length, but the unit 'gon' is for an angle"),
        ("x", {"unit": "gon"}, "would count as radians"),
        ("t - dt", {"unit": "°C"}, "For a difference use the unit K"),
        ("s", {"circular": True}, "only an output in an angle unit"),
        ("a", {"let": {"a": "b + 1", "b": "a"}}, "a → b → a"),
        ("x", {"let": {"x": "1"}}, "used twice"),
        ("x", {"let": {"2a": "1"}}, "cannot be a name"),
        ("a", {"let": {"a": "2 h", "h": "s"}}, "write 2*h"),  # not two hours
    ],
)
def test_mistakes_in_definitions(formula, keys, words):
    assert words in refusal(study, formula, **keys, **KNOWN)


def test_likely_slips_with_units_give_a_warning():
    assert warned(run("sin(alpha * pi / 200)", **KNOWN), "already in radians")
    assert warned(run("s * 11.5 ppm / 1 K * dt", **KNOWN), "If a difference is meant")
    assert run("s * 11.5 ppm / 1 K * (t - dt) + s * 273.15 K / t", **KNOWN).warnings == []


def test_definitions_may_come_in_any_order_and_be_reported():
    outputs = {"c": "d + b", "d": "2 * a", "a": "a", "x": "x"}
    result = tribrach.formula(outputs, {"x": 3}, let={"b": "a + 1", "a": "x^2"}).run(100)
    assert {name: entry["value"] for name, entry in result.outputs.items()} == {"c": 28, "d": 18, "a": 9, "x": 3}


def test_formulas_near_the_limits_work():
    assert value("sqrt(" * 99 + "x" + ")" * 99, x=1) == 1
    chain = {f"a{k}": f"a{k - 1} + a{k - 1} / 1000" for k in range(1, 1000)}
    assert output("a999", let=chain, a0=normal(0, 1))["vpl1"]["sigma"] == close(1.001**999)


def test_too_many_operations_over_the_epochs_are_refused():
    formula = " + ".join(f"sin({k} * x)" for k in range(2, 30))
    assert "the limit is 500,000" in refusal(study, f"mean({formula})", x=normal(0, 1, epochs=10_000))
