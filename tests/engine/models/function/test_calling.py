"""A function that cannot be traced is called, and gives what its formula would."""

import math
import pickle
import random

import mpmath
import numpy as np
import pytest
from scipy import optimize, special

import tribrach
from tests.shorthand import bounded, close, normal, refusal, warned, within

SIDES = {"a": normal("3 m", "3 mm"), "b": normal("3.001 m", "5 mm")}


def called(f, inputs, **options):
    study = tribrach.function(f, inputs, **options)
    assert "function" in study.spec
    return study


def slopes(study):
    return study.model.derivatives().jacobian


def test_all_methods_give_what_the_formula_gives():
    inputs = {
        "s": normal(
            "25 m", "0.3 m", distribution="rectangular", systematic={"left_radius": "0.1 m", "right_radius": "0.3 m"}
        ),
        "z": normal("40 gon", "5 gon"),
        "k": {"readings": [1.01, 0.99, 1.02, 0.98, 1.0, 1.03]},
    }
    options = {"correlations": {("s", "z"): 0.4}}
    study = called(lambda s, z, k: {"h": k * s * math.cos(z)}, inputs, units={"h": "mm"}, **options)
    written = tribrach.formula({"h": {"formula": "k * s * cos(z)", "unit": "mm"}}, inputs, **options)
    ours, exact = (one.run(2000, sobol=True).outputs["h"] for one in (study, written))
    for method in ("vpl1", "vpl2", "gum2", "mc"):
        assert ours[method]["sigma"] == close(exact[method]["sigma"], 1e-8)
    assert ours["vpl2"]["mean"] == close(exact["vpl2"]["mean"], 1e-9)
    assert ours["fuzzy"][0]["interval"] == close(exact["fuzzy"][0]["interval"], 1e-8)
    assert ours["sobol"]["k"]["total"] == close(exact["sobol"]["k"]["total"], 1e-8)


@pytest.mark.parametrize("sigma", [1e-10, 1e-7, 1e-4, 0.01, 3.0])
def test_derivatives_hold_at_utm_coordinates_for_any_sigma(sigma):
    def f(x1, y1, x2, y2):
        angle = math.atan2(y2 - y1, x2 - x1)
        return {"d": math.hypot(x2 - x1, y2 - y1), "y": y2 + 10 * math.sin(angle), "area": (x1 * y2 - x2 * y1) / 2}

    values = {"x1": 32_500_000.123, "y1": 5_400_000.456, "x2": 32_500_030.123, "y2": 5_400_040.456}
    study = called(f, {name: normal(value, sigma) for name, value in values.items()})
    x1, y1, x2, y2 = values.values()
    exact = [[-0.6, -0.8, 0.6, 0.8], [0.096, -0.072, -0.096, 1.072], [y2 / 2, -x2 / 2, -y1 / 2, x1 / 2]]
    assert slopes(study) == close(np.array(exact), 2e-5)


def test_derivatives_match_mpmath_over_many_sizes():
    chance = np.random.default_rng(1)
    for _ in range(20):
        size, x, share = 10 ** chance.uniform(-9, 9), chance.uniform(0.3, 2), 10 ** chance.uniform(-13, 0)
        study = called(lambda p: {"y": math.erf(p / size) * math.exp(p / size)}, {"p": normal(x * size, share * size)})  # noqa: B023
        assert slopes(study)[0, 0] * size == close(float(mpmath.diff(lambda t: mpmath.erf(t) * mpmath.exp(t), x)), 2e-6)


def test_derivatives_of_a_rough_iteration_beside_a_kink_and_at_a_jump():
    rough = called(
        lambda m: {"e": optimize.bisect(lambda e: e - 0.3 * math.sin(e) - m, 0, 3, xtol=1e-8)}, {"m": normal(1, 1e-5)}
    )
    assert slopes(rough)[0, 0] == close(1 / (1 - 0.3 * math.cos(rough.model.outputs[0].value)), 1e-4)
    assert slopes(called(lambda x: {"y": max(x, 0)}, {"x": normal(1e-3, 1)}))[0, 0] == close(1, 1e-9)
    assert warned(called(lambda x: {"y": 1.0 if x > 0 else 0.0}, {"x": normal(0, 1)}).run(1000), "no derivative")


def test_the_range_is_searched_inside_the_box_too():
    result = called(lambda x, y: {"w": 1 - math.pow(x - 0.3, 2) + y}, {"x": bounded(0, 1), "y": bounded(0, 0.5)}).run(
        1000
    )
    assert result.outputs["w"]["fuzzy"][0]["range"] == within([1 - 1.3**2 - 0.5, 1.5], 1e-9)
    assert warned(result, "not proven")


def test_an_azimuth_at_north_stays_in_one_piece():
    inputs = {"x": normal("100 m", "1 cm"), "y": normal("0 m", "1 cm")}
    study = called(lambda x, y: {"t": math.atan2(y, x) % math.tau}, inputs, units={"t": "mrad"})
    entry = study.run(5000).outputs["t"]
    assert (entry["vpl1"]["sigma"], entry["mc"]["sigma"]) == (close(0.1, 1e-7), close(0.1, 0.04))


def aliased(a, b):
    total = a
    total += b
    return {"y": special.erf(total - 2 * a)}


def overwriting(a, b):
    a *= 2
    return {"y": special.erf(a - 2 * b)}


def only_in_the_tail(a, b):
    """Arrays and numbers agree until one trial passes the limit."""
    return {"y": special.erf(a - b) + (0.01 if np.any(a > 3.009) else 0.0)}


@pytest.mark.parametrize(
    ("f", "takes_arrays"),
    [
        (lambda a, b: {"y": special.erf(a - b)}, True),
        (overwriting, True),
        (only_in_the_tail, True),
        (aliased, False),
        (lambda a, b: {"y": np.max([a, b])}, False),
        (lambda a, b: {"y": special.erf(a - np.mean([a, b]))}, False),
        (lambda a, b: {"y": special.erf(a / np.linalg.norm([a, b]))}, False),
        (lambda a, b: {"y": special.erf(a - a.mean() + b - 3)}, False),
        (lambda a, b: {"y": np.median([a, b, 3 + 0 * a])}, False),
    ],
)
def test_trials_are_never_mixed_up(f, takes_arrays):
    result = called(f, SIDES).run(3000)
    drawn = tribrach.formula({"a": "a", "b": "b"}, SIDES).run(3000)
    assert drawn.samples("a").max() > 3.009
    one_by_one = [f(a, b)["y"] for a, b in zip(drawn.samples("a"), drawn.samples("b"), strict=True)]
    assert result.samples("y") == within(one_by_one, 1e-14)
    assert result.to_dict()["function"]["arrays"] == takes_arrays


def test_a_function_that_draws_or_remembers_is_refused():
    generator, seen, setting = np.random.default_rng(1), [], {"k": 1.0}
    for f in (
        lambda a, b: {"y": a + random.gauss(0, 1e-3)},
        lambda a, b: {"y": a + np.random.default_rng().normal(0, 1e-3)},
        lambda a, b: {"y": a + (generator.random() < 1e-6)},
        lambda a, b: {"y": a + 1e-6 * len(seen.append(a) or seen)},
    ):
        assert "random numbers, or gives different answers" in refusal(tribrach.function, f, SIDES)
    study = called(lambda a, b: {"y": setting["k"] * math.sin(a)}, SIDES)
    setting["k"] = 1.1
    assert "make the study again" in refusal(study.run, 100)


def test_an_exception_is_shown_with_the_inputs_that_raised_it():
    def f(a, b):
        if a > 3.008:
            raise ArithmeticError("out of range")
        return {"y": a * b}

    with pytest.raises(tribrach.StudyError, match=r"ArithmeticError: out of range \(line \d+, 'raise Ar") as caught:
        called(f, SIDES).run(5000)
    assert 3.008 < float(caught.value.cause.split("a = ")[1].split(",")[0]) < 3.02
    assert "a = 3.0, b = 3.001" in refusal(tribrach.function, lambda a, b: {"y": math.sqrt(a - b)}, SIDES)
    assert warned(called(lambda a, b: {"y": np.sqrt(float(b - a))}, SIDES).run(1000), "gave no finite result")


def test_it_is_never_saved_and_no_file_can_name_one(tmp_path):
    study = called(lambda a, b: {"y": math.hypot(a, b)}, SIDES)
    assert "never holds or runs code" in refusal(study.save, tmp_path / "study.toml")
    assert not list(tmp_path.iterdir())
    for copy in (
        tribrach.Study(study.to_dict()),
        tribrach.Study(pickle.loads(pickle.dumps(study.spec))),
    ):  # as Dask does
        assert copy.run(200).to_dict() == study.run(200).to_dict()
    (tmp_path / "named.toml").write_text('function = "math.hypot"\ninputs.a = 1\noutputs.y = {}')
    assert "never names or runs code" in refusal(tribrach.load, tmp_path / "named.toml")


RHO = 200 / math.pi


@pytest.mark.parametrize(
    ("f", "unit", "words"),
    [
        (lambda z, t: {"y": np.degrees(z / 100)}, "deg", "must return radians"),
        (lambda z, t: {"y": math.degrees(z)}, "deg", "must return radians"),
        (lambda z, t: {"y": float(z) * 200 / math.pi}, "gon", "must return radians"),
        (lambda z, t: {"y": RHO * float(z) % 400}, "gon", "must return radians"),
        (lambda z, t: {"y": math.sin(math.radians(z))}, "", "in radians already"),
        (lambda z, t: {"y": t - 273.15}, "°C", "in kelvin"),
        (lambda z, t: {"y": z if t < 290 else None}, "gon", "That was for z = "),
    ],
)
def test_a_function_that_converts_units_itself_or_gives_no_number_is_refused(f, unit, words):
    inputs = {"z": normal("250 gon", "1 mgon"), "t": normal("16 °C", "1 K")}
    assert words in refusal(lambda: tribrach.function(f, inputs, units={"y": unit}).run(200))


def test_angles_beyond_a_turn_and_conversions_of_constants_are_no_mistake():
    def f(z):
        return {"back": z + math.radians(180) + 0 * math.sin(z)}

    study = called(f, {"z": normal("250 gon", "1 mgon")}, units={"back": "gon"})
    assert study.run(200).outputs["back"]["value"] % 400 == close(50)
