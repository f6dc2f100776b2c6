"""A function of plain NumPy becomes the formula study that one would have written."""

import math
import operator
import random

import numpy as np
import pytest
from scipy import optimize, special

import tribrach
from tests.shorthand import close, normal, refusal, warned

SIGHT = {"s": normal("25 m", "3 mm", systematic={"radius": "2 mm"}), "z": normal("80 gon", "1 mgon")}
SIDES = {"a": normal("3 m", "3 mm"), "b": normal("4 m", "5 mm")}


def formulas(study):
    tables = study.to_dict()
    assert "function" not in tables, tables["description"]
    return tables.get("let", {}) | {name: entry["formula"] for name, entry in tables["outputs"].items()}


def is_the_function(f, inputs, **options):
    """Its trials are those that the function gives for the same inputs."""
    study = tribrach.function(f, inputs, **options)
    formulas(study)
    result = study.run(64)
    drawn = tribrach.formula({name: name for name in inputs}, inputs).run(64)
    for k in range(64):
        for name, wanted in f(**{name: drawn.samples(name)[k] for name in inputs}).items():
            assert result.samples(name)[k] == pytest.approx(float(wanted), rel=1e-9, abs=1e-12), formulas(study)
    return study


def test_it_is_the_formula_study_with_the_same_digits_and_can_be_saved(tmp_path):
    def height(s, z):
        d = s * np.sin(z)
        return {"h": s * np.cos(z) + 1.65 + 0.87 * d**2 / 12.742e6, "e": np.pi / 2 - z + 1e-4}

    traced = tribrach.function(height, SIGHT, units={"h": "mm", "e": "gon"}, correlations={("s", "z"): 0.3})
    wanted = {"h": "s * cos(z) + 1.65 m + 0.87 * d^2 / 12742000 m", "e": "pi / 2 - z + 0.0001 rad"}
    assert formulas(traced) == {"d": "s * sin(z)"} | wanted
    outputs = {"h": {"formula": wanted["h"], "unit": "mm"}, "e": {"formula": wanted["e"], "unit": "gon"}}
    written = tribrach.formula(outputs, SIGHT, let={"d": "s * sin(z)"}, correlations={("s", "z"): 0.3})
    traced.save(tmp_path / "height.toml")
    assert tribrach.load(tmp_path / "height.toml").run(1000).to_dict() == written.run(1000).to_dict()


def turned(a, b):
    c, s = np.cos(a / b), np.sin(a / b)
    x, y = np.array([[c, -s], [s, c]]) @ np.array([a, b])
    return {"x": x, "y": y, "back": np.linalg.norm([x, y])}


def newton(a, b):
    x = 1.0
    for _ in range(8):
        x -= (x * x - a * b) / (2 * x)
    return {"x": x}


def in_place(a, b):
    both = np.array([a, b])
    both *= a
    a += 1
    return {"y": both.sum() / a}


@pytest.mark.parametrize(
    "f",
    [
        turned,
        newton,
        in_place,
        lambda a, b: {"mean": np.mean([a, b]), "sum": sum([a, b, 2]), "std": np.std([a, b, 2 * a], ddof=1)},
        lambda a, b: {
            "y": a - a.mean() + np.sum(b),
            "dot": np.dot([a, b], [2.0, 3.0]),
            "poly": np.polyval([1, 2, 3], a),
        },
        lambda a, b: {"y": np.log(a) - np.log10(b), "root": a ** (1 / 3) + 1, "power": b ** (a / b), "k": 3},
        lambda a, b: {"az": np.arctan2(-a, b) % (2 * np.pi), "deg": np.degrees(np.arcsin(a / b)), "a": a},
        lambda a, b: {"y": np.clip(a, 2.999, 3.001), "z": np.maximum(a + 1, b), "w": abs(a - 3), "v": -(a**2) - -b * a},
        lambda a, b: {"y": np.where((a < 3) | ~(b >= 4), a, 2 * b), "z": (a > 3) * b, "sign": np.sign(a - 3)},
        lambda a, b: {"floor": np.floor(a), "ceil": np.ceil(b), "rest": -a % 0.7, "whole": b // 0.0013},
        lambda a, b: {"y": np.where(a > 3, np.sqrt(np.maximum(a - 3, 0)), 0.0), "hit": a > 3},
    ],
)
def test_loops_and_short_arrays_are_traced(f):
    is_the_function(f, SIDES)


def test_random_expressions_are_written_as_they_were_computed():
    chance = random.Random(1)
    binary = [operator.add, operator.sub, operator.mul, operator.truediv, np.hypot, np.minimum, np.arctan2]
    unary = [operator.neg, np.sin, np.tanh, abs, np.square, lambda x: x**-1, lambda x: 1.5 ** np.cos(x)]

    def expression(depth):
        if not depth:
            number = chance.choice([-2, 0.3, math.pi, 1e-3, 7])
            return chance.choice([lambda p, q: p, lambda p, q: q, lambda p, q: np.float64(number)])
        function, parts = chance.choice(unary + 2 * binary), [expression(depth - 1), expression(depth // 2)]
        return lambda p, q: function(*(part(p, q) for part in parts[: 1 + (function in binary)]))

    for _ in range(12):
        y, z = expression(4), expression(3)
        is_the_function(lambda p, q: {"y": y(p, q), "z": z(p, q)}, {"p": normal(0.7, 0.01), "q": normal(-1.9, 0.01)})  # noqa: B023


def test_bare_constants_take_the_unit_that_they_need():
    fall = {"t": normal("2 s", "0.01 s")}
    study = tribrach.function(lambda t: {"h": 9.81 * t**2 / 2}, fall, units={"h": "m"})
    assert formulas(study) == {"h": "9.81 m / 1 s^2 * t^2 / 2"}
    assert study.run(1000).outputs["h"]["vpl1"]["sigma"] == close(9.81 * 2 * 0.01)

    def corrected(s, m, t):  # s and m are also units
        return {"d": s * (1 + 1.2e-5 * (t - 293.15)) + 0.003 + 2e-6 * m}

    inputs = {"s": normal("30 m", "1 mm"), "m": normal("5 kg", "0.1 kg"), "t": normal("25 °C", "1 K")}
    result = tribrach.function(corrected, inputs).run(1000)
    assert (result.outputs["d"]["unit"], result.warnings) == ("m", [])
    assert result.outputs["d"]["value"] == close(30 * (1 + 6e-5) + 0.003 + 1e-5)


def test_a_function_that_takes_its_inputs_for_celsius_or_gon_is_warned_of():
    inputs = {"s": normal("30 m", "1 mm"), "t": normal("25 °C", "1 K")}
    assert warned(tribrach.function(lambda s, t: {"d": s * 1.2e-5 * (t - 20)}, inputs).run(1000), "absolute zero")
    assert warned(tribrach.function(lambda s, z: {"h": s * np.cos(z * np.pi / 200)}, SIGHT).run(1000), "radians")


def test_an_angle_that_the_function_converts_is_not_wrapped_as_radians():
    study = tribrach.function(lambda z: {"gon": z * 63.662}, {"z": normal("0 gon", "5 gon")})
    assert study.run(20_000).outputs["gon"]["mc"]["sigma"] == close(5, 0.02)


def caught(a, b):
    try:
        return {"y": math.sin(a)}
    except Exception:
        return {"y": np.sin(a)}


@pytest.mark.parametrize(
    ("f", "reason"),
    [
        (lambda a, b: {"y": a if a > 0 else b}, "it branches on an input, as if, while and max do (line "),
        (lambda a, b: {"y": math.hypot(a, b)}, "as a plain number"),
        (caught, "'return {\"y\": math.sin(a)}'"),
        (lambda a, b: {"y": special.erf(a / b)}, "it uses erf"),
        (lambda a, b: {"y": optimize.brentq(lambda x: x**3 - a * b, 0, 9)}, "it uses brentq of SciPy"),
        (lambda a, b: {"y": a if isinstance(a, float) else b}, "give other numbers"),
        (lambda a, b: {"y": round(a, 3)}, "it rounds"),
        (lambda a, b: {"a": a + b}, "used twice"),
    ],
)
def test_any_other_function_is_called_and_says_why(f, reason):
    result = tribrach.function(f, SIDES).run(64)
    assert reason in result.to_dict()["function"]["reason"]
    assert "cannot be traced" in str(result)
    assert [entry["value"] for entry in result.outputs.values()] == close(list(f(3.0, 4.0).values()))


@pytest.mark.parametrize(
    ("f", "units", "words"),
    [
        (lambda a, b: {"y": a + b * b}, None, "an area stands beside a length"),
        (lambda a, b: {"y": np.cos(a) * b}, None, "cos takes an angle or a pure number, and not a length"),
        (lambda a, b: {"y": a * b}, {"y": "m"}, "units.y: f gives an area, but the unit 'm' is for a length"),
        (lambda a, b: {"area": a * b}, {"aera": "m^2"}, "units: unknown output 'aera'. Did you mean 'area'?"),
        (lambda a, b: {"y": a}, {"y": "furlong"}, "units.y: unknown unit"),
        (lambda a, c: {"y": a}, None, "f: it must take the inputs a, b by name"),
        (lambda a, b: a * b, None, "f: it must return a dict"),
        (lambda a, b: {"y": 1j * a}, None, "must be a real number"),
        (lambda a, b: {"y": None}, None, "must be a real number"),
        (lambda a, b: {"y": [a, b]}, None, "holds 2 numbers"),
        (lambda a, b: {"my y": a}, None, "cannot be a name"),
        ("a * b", None, "use tribrach.formula"),
    ],
)
def test_a_mistake_gets_its_place_and_cause(f, units, words):
    assert words in refusal(tribrach.function, f, SIDES, units=units)
