"""Random formulas against SymPy and NumPy, and random text against crashes. All are seeded."""

import json
import math
import random

import numpy as np
import pytest
import sympy
from scipy import optimize

import tribrach
from tests.shorthand import bounded, normal, run, warned
from tribrach.engine.models.formula import ranges
from tribrach.engine.readers.study_tables import replaced

words = str.split

SMOOTH = [
    *("({} + {})", "({} - {})", "({} * {})", "({} * {})", "({} / (2 + {}**2))", "(-{})", "{}**2", "{}**3"),
    *("sin({})", "cos({})", "atan({})", "tanh({})", "asinh({})", "exp(sin({}))", "sqrt(1 + {}**2)", "log(2 + cos({}))"),
    *("(2 + sin({}))**cos({})", "atan2({}, 2 + sin({}))", "asin(sin({}) / 2)", "tan(sin({}))", "cosh(cos({}))"),
]
ROUGH = [
    *SMOOTH,
    *("({} / {})", "abs({})", "max({}, {})", "min({}, {})", "sqrt({})", "log({})", "tan({})", "acos({})", "atanh({})"),
    *("atan2({}, {})", "atan2({}, {})", "azimuth(0, 0, {}, {})", "hypot({}, {})", "{}**1.5", "{}**-2", "sin(5 * {})"),
]
NUMPY = {name: getattr(np, name) for name in words("sin cos tan atan asin acos tanh asinh atanh cosh exp log sqrt")}
NUMPY |= {"abs": abs, "max": np.maximum, "min": np.minimum, "atan2": np.atan2, "hypot": np.hypot}
NUMPY["azimuth"] = lambda xa, ya, xb, yb: np.atan2(yb - ya, xb - xa) % math.tau


@pytest.fixture
def short_search(monkeypatch):
    """Formulas with poles use up the whole budget, which takes seconds."""
    monkeypatch.setattr(ranges, "BUDGET", ranges.BUDGET // 20)


def formula_from(chance, forms, depth):
    if not depth:
        return chance.choice("abc")
    form = chance.choice(forms)
    depths = [depth - 1, chance.randrange(depth)]
    chance.shuffle(depths)
    return "(" + form.format(*(formula_from(chance, forms, max(d, depth - 2)) for d in depths)) + ")"


def by_numpy(formula, points):
    with np.errstate(all="ignore"):
        return eval(formula, NUMPY | dict(zip("abc", points, strict=True)))


@pytest.mark.parametrize("seed", range(25))
def test_derivatives_agree_with_sympy(seed):
    chance = random.Random(seed)
    formula = formula_from(chance, SMOOTH, 2) + " * " + formula_from(chance, SMOOTH, 1)
    values, sigmas = ([chance.uniform(*reach) for _ in "abc"] for reach in ((-1.5, 1.5), (0.05, 0.2)))
    matrix = np.corrcoef(np.random.default_rng(seed).normal(size=(3, 5)))
    y = run(formula, correlations=matrix, **dict(zip("abc", map(normal, values, sigmas), strict=True))).outputs["y"]

    symbols, tensors = sympy.symbols("a b c"), []
    derivatives = {(): sympy.sympify(formula)}
    for order in (1, 2, 3):
        for index in np.ndindex(*[3] * order):
            if index == tuple(sorted(index)):
                derivatives[index] = derivatives[index[:-1]].diff(symbols[index[-1]])
    at_values = sympy.lambdify(symbols, list(derivatives.values()), "math", docstring_limit=0)(*values)
    numbers = dict(zip(derivatives, at_values, strict=True))
    for order in (1, 2, 3):
        tensors.append(np.reshape([numbers[tuple(sorted(i))] for i in np.ndindex(*[3] * order)], [3] * order))
    f, (g, h, t) = numbers[()], tensors
    s = matrix * np.outer(sigmas, sigmas)
    first, second = g @ s @ g, np.trace(h @ s @ h @ s) / 2
    third = np.einsum("i,ij,jkl,kl", g, s, t, s)

    assert [line["sensitivity"] for line in y["vpl1"]["budget"]] == pytest.approx(g, rel=1e-10, abs=1e-13)
    assert (y["value"], y["vpl2"]["mean"]) == pytest.approx((f, f + np.trace(h @ s) / 2), rel=1e-10, abs=1e-13)
    variances = [(y[method]["sigma"] or 0) ** 2 for method in ("vpl1", "vpl2", "gum2")]
    assert variances == pytest.approx([first, first + second, max(first + second + third, 0)], rel=1e-9, abs=1e-20)


def rough_study(seed):
    chance = random.Random(seed)
    formula = formula_from(chance, ROUGH, 3)
    values, radii = (np.array([chance.uniform(*reach) for _ in "abc"]) for reach in ((-2, 2), (0.05, 1.5)))
    inputs = {name: bounded(x, r, core=r / 4) for name, x, r in zip("abc", values, radii, strict=True)}
    return formula, values, radii, run(formula, circular=False, **inputs)


@pytest.mark.usefixtures("short_search")
def test_every_sampled_point_lies_in_the_fuzzy_range():
    spread = np.random.default_rng(0).uniform(-1.2, 1.2, (3, 10_000)).clip(-1, 1)  # corners and faces too
    checked = 0
    for seed in range(80):
        formula, values, radii, result = rough_study(seed)
        if warned(result, "not proven"):
            continue
        for cut in result.outputs["y"]["fuzzy"][::5]:
            found = by_numpy(formula, values[:, None] + radii[:, None] * (1 - 0.75 * cut["alpha"]) * spread)
            if (found := found[np.isfinite(found)]).size:
                low, high = cut["range"]
                slack = 1e-6 * np.ptp(np.quantile(found, [0.05, 0.95])) + 1e-9 * abs(found)
                assert (found >= low - slack).all() if low is not None else warned(result, "unbounded"), formula
                assert (found <= high + slack).all() if high is not None else warned(result, "unbounded"), formula
                checked += 1
    assert checked > 150


@pytest.mark.parametrize("seed", range(20))
def test_the_fuzzy_range_of_a_smooth_formula_is_proven_and_no_wider_than_an_optimiser_finds(seed):
    formula = formula_from(random.Random(seed), SMOOTH, 3)
    result = run(formula, circular=False, a=bounded(0.3, 1), b=bounded(-0.6, 1), c=bounded(1.1, 1))
    box = [(-0.7, 1.3), (-1.6, 0.4), (0.1, 2.1)]
    grid = np.array(np.meshgrid(*(np.linspace(*side, 31) for side in box))).reshape(3, -1)
    on_grid = by_numpy(formula, grid)
    assert not warned(result, "fuzzy range"), formula
    for sign, end in zip((1, -1), result.outputs["y"]["fuzzy"][0]["range"], strict=True):
        start = grid[:, np.argmin(sign * on_grid)]
        best = optimize.minimize(lambda x, sign=sign: sign * by_numpy(formula, x), start, bounds=box, tol=1e-14)
        assert end == pytest.approx(sign * best.fun, abs=1e-6 * np.ptp(on_grid) + 1e-14), formula


@pytest.mark.parametrize("seed", range(20))
def test_trials_are_the_formula_at_the_drawn_inputs(seed):
    formula = formula_from(random.Random(seed), ROUGH, 3)
    inputs = {"a": normal(0.5, 1), "b": normal(-1, 0.5, distribution="rectangular"), "c": bounded(1, 2)}
    result = tribrach.formula({"y": {"formula": formula, "circular": False}, "a": "a", "b": "b", "c": "c"}, inputs).run(
        777
    )
    expected = by_numpy(formula, [result.samples(name) for name in "abc"])
    np.testing.assert_allclose(result.samples("y"), np.where(np.isinf(expected), np.nan, expected), 1e-7, 1e-10)


WORDS = words("a b s t z k e 0 1 2 0.5 1e99 1e-99 200 pi m mm gon °C % ° ' \" + - * / ^ ** ² ( ( ) ) , , . = − é \\ \0")
WORDS += words("sin( tan( sqrt( log( exp( abs( max( atan2( azimuth( acosh( mean( sum( first( last(")
ANY = [*ROUGH, "({} ^ {})", "exp({})", "mean({})", "sum({})", "last({})", "({} * 1e99)", "({} + 1 m)", "({} * 0)"]
INPUTS = {
    "a": normal(0, 1, systematic={"radius": 1}),
    "b": normal(1, 0.1, epochs=8, systematic={"radius": 0.5, "per": "epoch"}),
    "c": 0,
    "s": normal("100 m", "1 %"),
    "z": bounded("100 gon", "1 gon"),
    "t": {"readings": ["20 °C", "21 °C"]},
}


def result_or_refusal(tables):
    try:
        result = tribrach.Study(tables, None).run(100)
    except tribrach.StudyError as mistake:
        assert 10 < len(str(mistake)) < 1000  # noqa: PT017
        return 0
    text = json.dumps(result.to_dict()["warnings"]) + repr(result)
    json.dumps(result.to_dict(), allow_nan=False)
    assert " nan" not in text, tables
    return 1


@pytest.mark.filterwarnings("error")
@pytest.mark.usefixtures("short_search")
def test_random_text_gives_a_result_or_a_clear_error():
    chance, results = random.Random(1), 0
    for _ in range(1200):
        text = chance.choice(["", " "]).join(chance.choices(WORDS, k=chance.randint(1, 7)))
        results += result_or_refusal({"inputs": INPUTS, "outputs": {"y": text}})
    assert results > 20


@pytest.mark.filterwarnings("error")
@pytest.mark.usefixtures("short_search")
def test_formulas_on_their_poles_and_edges_give_a_result_or_a_clear_error():
    chance = random.Random(2)
    formulas = [formula_from(chance, ANY, 2) for _ in range(40)]
    assert sum(result_or_refusal({"inputs": INPUTS, "outputs": {"y": formula}}) for formula in formulas) > 20


ODD = [0, 1, -1, 2, 0.5, 1e99, 1e-99, 1e-320, 10**30, math.inf, math.nan, True, "", "x", "1 m", "1 %", "t", "lognormal"]
ODD += ["1e99 Gm", "auto", "epoch", "rectangular", [], [1, 2], ["a", "s"], [[]], {}, {"radius": 1}, {"a": {}}, None]
KEYS = [f"inputs.a.{key}" for key in words("value sigma half_width relative_sigma distribution dof beta epochs")]
KEYS += [f"inputs.a.systematic.{key}" for key in words("radius core left_radius flank per")]
KEYS += words("inputs inputs.a inputs.s.value inputs.s.sigma inputs.t.readings inputs.a.systematic let let.u outputs")
KEYS += words("outputs.y outputs.y.unit outputs.y.circular correlations correlations.1.rho correlations.1.between")
KEYS += words("format kind title sigma_scale run run.coverage run.digits run.seed scenarios view view.sliders")


def odd_tables(chance):

    tables = {"inputs": INPUTS, "outputs": {"y": {"formula": "s * a^2"}}}
    tables["correlations"] = [{"between": ["a", "s"], "rho": 0.5}]
    for key in chance.sample(KEYS, chance.randint(1, 2)):
        try:
            tables = replaced(tables, key, chance.choice(ODD))
        except tribrach.StudyError:
            continue
    return tables


@pytest.mark.filterwarnings("error")
def test_odd_entries_give_a_result_or_a_clear_error():
    chance = random.Random(3)
    assert sum(result_or_refusal(odd_tables(chance)) for _ in range(800)) > 40
