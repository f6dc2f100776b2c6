"""Fits by equations, against NIST's certified values, ODRPACK and SciPy."""

import numpy as np
import odrpack
import pytest
from scipy.optimize import least_squares

import tribrach
from tests.shorthand import close, refusal, warned, within

SETTLEMENT = "s = final * (1 - exp(-t / tau))"
DAYS = [5.0, 12.0, 31.0, 58.0, 92.0, 139.0, 201.0, 299.0]
SUNK = [3.2, 4.8, 13.5, 22.9, 28.1, 35.2, 38.0, 41.6]
TABLE, SIGMAS = {"t": DAYS, "s": SUNK}, {"t": 1.5, "s": 0.8}

# From NIST's Statistical Reference Datasets for nonlinear regression: x, y, the far start, and each value with its σ.
NIST = {
    "y = b1 * (1 - exp(-b2 * x))": (
        [1, 2, 3, 5, 7, 10],
        [109, 149, 149, 191, 213, 224],
        [1, 1],
        [(213.80940889, 12.354515176), (0.54723748542, 0.10455993237)],
    ),
    "y = b1 * x^b2": (
        [1.309, 1.471, 1.490, 1.565, 1.611, 1.680],
        [2.138, 3.421, 3.597, 4.340, 4.882, 5.660],
        [1, 5],
        [(0.76886226176, 0.01828197386), (3.8604055871, 0.051726610913)],
    ),
    "y = b1 * exp(b2 / (x + b3))": (
        list(range(50, 130, 5)),
        [34780, 28610, 23650, 19630, 16370, 13720, 11540, 9744, 8261, 7030, 6005, 5147, 4427, 3820, 3307, 2872],
        [2, 400_000, 25_000],
        [(0.005609636471, 0.00015687892471), (6181.3463463, 23.309021107), (345.22363462, 0.78486103508)],
    ),
}


@pytest.mark.parametrize("equation", NIST)
@pytest.mark.parametrize("guessed", [False, True])
def test_the_certified_values_are_reached_from_a_far_start_or_from_none(equation, guessed):
    x, y, start, certified = NIST[equation]
    starts = None if guessed else {f"b{k + 1}": value for k, value in enumerate(start)}
    result = tribrach.fit(equation, x, y, start=starts).run(1000)
    for k, (value, sigma) in enumerate(certified, 1):
        assert result.outputs[f"b{k}"]["value"] == close(value, 1e-8)
        assert result.outputs[f"b{k}"]["classical"]["a_posteriori"]["sigma"] == close(sigma, 1e-7)


def by_scipy(t, s, rho=0.0):
    """The true days are unknowns too."""
    root = np.linalg.inv(np.linalg.cholesky([[1.5**2, 1.2 * rho], [1.2 * rho, 0.8**2]]))

    def misclosures(u):
        return (root @ [u[2:] - t, u[0] * (1 - np.exp(-u[2:] / u[1])) - s]).ravel()

    found = least_squares(misclosures, [42, 80, *t], "cs", method="lm", xtol=1e-15, ftol=1e-15)
    for _ in range(8):  # the sum alone does not tell the last digits
        design = np.array([misclosures(found.x + 1e-30j * axis).imag / 1e-30 for axis in np.eye(10)]).T
        found.x -= np.linalg.lstsq(design, misclosures(found.x))[0]
    return found.x[:2], 2 * found.cost, np.linalg.inv(design.T @ design)[:2, :2]


@pytest.mark.parametrize("rho", [0.0, 0.7])
def test_errors_in_both_variables_give_the_solution_its_covariance_and_its_exact_derivatives(rho):
    table = TABLE | ({"rho_ts": [rho] * 8} if rho else {})
    result = tribrach.fit(SETTLEMENT, table, sigma=SIGMAS).run(1000)
    observed = np.array([DAYS, SUNK])
    values, squares, covariance = by_scipy(*observed, rho)
    steps = 1e-4 * np.eye(16).reshape(16, 2, 8)
    slopes = np.array([by_scipy(*(observed + d), rho)[0] - by_scipy(*(observed - d), rho)[0] for d in steps]).T / 2e-4
    of_errors = np.kron([[1.5**2, 1.2 * rho], [1.2 * rho, 0.8**2]], np.eye(8))
    for k, entry in enumerate(result.outputs.values()):
        assert entry["value"] == close(values[k], 1e-10)
        assert entry["classical"]["sigma"] == close(covariance[k, k] ** 0.5, 1e-8)
        assert entry["vpl1"]["sigma"] == close((slopes[k] @ of_errors @ slopes[k]) ** 0.5, 1e-6)
    adjustment = result.to_dict()["adjustment"]
    assert adjustment["global_test"]["statistic"] == close(squares, 1e-9)
    assert sum(row["redundancy"][0] for row in adjustment["residuals"]) == close(6, 1e-9)


def test_each_trial_is_the_solution_of_its_own_points():
    model = tribrach.fit(SETTLEMENT, TABLE, sigma=SIGMAS).model
    errors, trials = model.errors.sample(3, 64), model.simulate(model.errors.sampler(3), 0, 64)
    of_name = {source.name: errors[source.index] for source in model.errors.sources}
    for k in range(0, 64, 4):
        expected, _, covariance = by_scipy(DAYS + of_name["t"][:, k], SUNK + of_name["s"][:, k])
        assert (trials[:, k] - expected) / covariance.diagonal() ** 0.5 == within(0, 3e-4)


def test_an_implicit_equation_agrees_with_odrpack():
    random, angles = np.random.default_rng(2), np.linspace(0, 5, 14)
    points = np.array([3 + 5 * np.cos(angles), 2 * np.sin(angles) - 1]) + random.normal(0, [[0.05], [0.02]], (2, 14))
    theirs = odrpack.odr_fit(
        lambda p, b: ((p[0] - b[0]) / b[2]) ** 2 + ((p[1] - b[1]) / b[3]) ** 2 - 1,
        points, np.zeros(14), np.array([3.0, -1, 5, 2]), weight_x=np.array([0.05, 0.02]) ** -2, task="implicit-ODR",
    )  # fmt: skip
    ellipse = "((x - x0) / a)^2 + ((y - y0) / b)^2 = 1"
    outputs = tribrach.fit(ellipse, points.T, sigma={"x": 0.05, "y": 0.02}).run(1000).outputs
    assert [outputs[name]["value"] for name in ("x0", "y0", "a", "b")] == within(theirs.beta, 1e-5)


def test_two_equations_in_each_row_give_what_the_built_in_similarity_gives():
    random = np.random.default_rng(4)
    source = random.uniform(0, 100, (6, 2))
    target = source @ [[0.8, -0.6], [0.6, 0.8]] + [512_000, 5_403_000] + random.normal(0, 0.02, (6, 2))
    target[2, 0] += 0.3
    built_in = tribrach.fit("similarity", source, target, sigma_source=0.01, sigma_target=0.02).run(1000).to_dict()
    table = dict(zip("xyXY", [*source.T, *target.T], strict=True))
    sigmas = {"x": 0.01, "y": 0.01, "X": 0.02, "Y": 0.02}
    own = tribrach.fit("X = a*x + b*y + tx; Y = a*y - b*x + ty", table, sigma=sigmas).run(1000).to_dict()
    for name, entry in own["outputs"].items():
        other = built_in["outputs"][name]
        assert entry["value"] == within(other["value"], 1e-5 * other["vpl1"]["sigma"])
        assert entry["vpl1"]["sigma"] == close(other["vpl1"]["sigma"], 1e-6)
    for row, other in zip(own["adjustment"]["residuals"], built_in["adjustment"]["residuals"], strict=True):
        assert row["suspect"] == other["suspect"] == (row["name"] == "3")
        for key in ("source", "target", "normalised", "mdb", "redundancy"):
            assert row[key] == within(other[key], 1e-6)


def test_a_polynomial_far_from_the_origin_loses_no_trial():
    x = 500_000 + np.linspace(0, 400, 12)
    y = 3 + 2e-3 * (x - 500_200) + 1e-5 * (x - 500_200) ** 2 + np.random.default_rng(1).normal(0, 0.01, 12)
    result = tribrach.fit("y = a + b*x + c*x^2", x, y, sigma={"y": 0.01}).run(4000)
    expected, covariance = np.polyfit(x - 500_200, y, 2, w=np.full(12, 100), cov="unscaled")
    assert result.to_dict()["failed"] == 0
    assert result.outputs["c"]["value"] == close(expected[0], 1e-6)
    assert result.outputs["c"]["mc"]["sigma"] == close(covariance[0, 0] ** 0.5, 0.05)


def test_trials_follow_a_curved_valley():
    x = np.linspace(0, 1.15, 24)
    y = (0.0951 * np.exp(-x) + 0.8607 * np.exp(-3 * x) + 1.5576 * np.exp(-5 * x)).round(4)
    start = {"a": 0.1, "p": 1, "b": 0.9, "q": 3, "c": 1.5, "r": 5}
    assert (
        tribrach.fit("y = a*exp(-p*x) + b*exp(-q*x) + c*exp(-r*x)", x, y, start=start).run(1000).to_dict()["failed"]
        == 0
    )


def test_trials_that_have_no_solution_are_counted():
    """The logarithm's argument turns negative in a third of the trials."""
    study = tribrach.fit("y = a + log(x)", [1, 50, 80], [0, 3.9, 4.4], sigma={"y": 0.1})
    result = study.replace({"variables.x.systematic.radius": 3, "variables.x.systematic.core": 3}).run(6000)
    assert result.to_dict()["failed"] / 6000 == within(1 / 3, 0.03)
    assert warned(result, "gave no finite result")


def test_unknowns_take_their_units_from_the_columns():
    plain = tribrach.fit(SETTLEMENT, TABLE, sigma=SIGMAS).run(1000).outputs
    table = {"t [day]": DAYS, "s [mm]": SUNK}
    for start in (None, {"final": 30, "tau": 50}, {"final": "30 mm", "tau": ""}):
        outputs = tribrach.fit(SETTLEMENT, table, sigma={"t": "36 h", "s": 0.8}, start=start).run(1000).outputs
        assert [entry["unit"] for entry in outputs.values()] == ["mm", "day"]
        assert outputs["tau"]["vpl1"]["sigma"] == close(plain["tau"]["vpl1"]["sigma"], 1e-8)
    wave = "s = a + v*t + q*t^2 + b*sin(2*pi*t / 1 year + phi)"
    assert [o.unit.symbol for o in tribrach.fit(wave, table).model.outputs] == ["mm", "mm/day", "mm/day^2", "mm", ""]
    outputs = tribrach.fit(SETTLEMENT, table, sigma=SIGMAS, start={"final": "m", "tau": "0.1 yr"}).run(1000).outputs
    assert outputs["final"]["value"] == close(plain["final"]["value"] / 1000, 1e-9)
    assert outputs["tau"]["value"] == close(plain["tau"]["value"] / 365.25, 1e-9)


def test_a_direction_may_cross_north():
    places = np.array([[100.0, 1], [0, 90], [-80, 5], [10, -120], [70, 70]])
    read = (np.arctan2(places[:, 1] - 2, places[:, 0] - 1) * 200 / np.pi - 30) % 400
    table = {"X [m]": places[:, 0], "Y [m]": places[:, 1], "r [gon]": read}
    study = tribrach.fit("r = azimuth(x, y, X, Y) - o", table, sigma={"r": "1 mgon"}, start={"x": 0, "y": 0, "o": 25})
    assert [entry["value"] for entry in study.run(1000).outputs.values()] == within([1, 2, 30], 1e-9)


def test_a_systematic_error_is_one_for_the_column_or_one_for_each_point():
    x, y = np.array([0.0, 1, 2, 5]), [0.1, 1.0, 2.1, 4.9]
    response = np.linalg.pinv(np.column_stack([np.ones(4), x]))
    for per, radii in (("point", abs(response).sum(axis=1)), ("column", [1, 0])):
        entry = {"sigma": 0.1, "systematic": {"radius": 0.2, "per": per}}
        outputs = tribrach.fit("y = a + b*x", x, y, sigma={"y": entry}).run(1000).outputs
        for radius, output in zip(radii, outputs.values(), strict=True):
            assert np.diff(output["fuzzy"][0]["range"])[0] == within(0.4 * radius, 1e-9)


def test_a_sigma_may_grow_with_the_value_and_a_sigma_of_zero_holds_the_fit():
    known, read = np.array([50.0, 200, 600, 1200]), np.array([50.002, 200.003, 600.001, 1200.008])
    sigmas = 0.001 + 2e-6 * read
    table = {"D [m]": known, "d [m]": read}
    outputs = tribrach.fit("d = c + k*D", table, sigma={"d": "1 mm + 2 ppm"}).run(1000).outputs
    assert outputs["c"]["value"] == within(np.polyfit(known, read, 1, w=1 / sigmas)[1], 1e-10)
    result = tribrach.fit("d = c + k*D", table | {"sigma_d [mm]": [0, 2, 2, 2]}).run(1000)
    assert result.outputs["c"]["value"] + 50 * result.outputs["k"]["value"] == within(50.002, 1e-9)
    assert warned(result, "held fixed")
    assert "cannot hold exactly" in refusal(tribrach.fit("d = c + k*D", table | {"sigma_d": [0, 0, 0, 1]}).run, 1000)


def test_a_poor_local_minimum_makes_way_for_a_far_better_one():
    x = np.linspace(0, 30, 40)
    y = 2 * np.sin(0.9 * x) + np.random.default_rng(1).normal(0, 0.1, 40)
    result = tribrach.fit("y = a * sin(w * x)", x, y, start={"a": 1, "w": 0.4}).run(1000)
    assert result.outputs["w"]["value"] == within(0.9, 0.005)
    assert warned(result, "local minimum")
    assert not warned(tribrach.fit("y = a * sin(w * x)", x, y, start={"a": 1, "w": 0.88}).run(1000), "minimum")


@pytest.mark.parametrize(
    ("equation", "more", "words"),
    [
        ("s = k * final * (1 - exp(-t / tau))", {}, "'k', 'final' cannot be told apart"),
        ("s = a + b + c*t", {}, "'a', 'b' cannot be told apart"),
        ("s = a * t + 0 * b", {}, "'b' cannot be determined"),
        ("s = a * log(-b^2 - t)", {}, "no finite value for '1'"),
        ("s = final * time", {"start": {"final": 1}}, "'time' is no column"),
        ("s = a * t", {"start": {"a": 1, "b": 1}}, "unknowns.b: no equation has this unknown"),
        ("s = 2 * t", {}, "no unknown"),
        ("y = a * x", {}, "no name in them is a column"),
        ("s = a * t = 3", {}, "one ="),
        ("s = a * (t", {}, "right side: the formula ends"),
        ("s = a*t + b; a = 2*b", {}, "equations.2: it has no column"),
        ("s = a*t; 2*s = 2*a*t", {"sigma": 1}, "equations.2: it follows from"),
        ("s = a * t", {"sigma": {"s": "1 mm"}}, "s is a pure number"),
        ("s = a * t", {"sigma": {"u": 1}}, "unknown key 'u'"),
        ("s = a * t", {"sigma": -1}, "must not be negative"),
        ("s = a * t", {"method": "l1"}, "not for equations"),
        ("s = " + " + ".join(f"a{k} * t^{k}" for k in range(9)), {}, "at least 9 points"),
        ("s = " + " + ".join(f"a{k} * t" for k in range(31)), {}, "the limit is 30"),
        ("s = __import__('os').getcwd() * t", {}, "cannot have"),
    ],
)
def test_what_has_no_answer_is_refused_with_its_cause(equation, more, words):
    assert words in refusal(lambda: tribrach.fit(equation, TABLE, **more).run(1000))


def test_a_curve_that_never_levels_off_has_no_final_value():
    message = refusal(
        lambda: tribrach.fit("s = final * t / (tau^2 + t)", {"t": DAYS, "s": np.power(DAYS, 1.1)}).run(1000)
    )
    assert "does not converge to a minimum" in message


def test_sweeps_plans_sobol_indices_and_saving_work(tmp_path):
    study = tribrach.fit("y = a + b*x", [0, 1, 2, 3], [1.1, 2.9, 5.0, 7.1], sigma={"y": 0.1, "x": 0.05})
    slope = study.run(1000).outputs["b"]["value"]
    table = tribrach.sweep(study.replace({"sigma_scale": 3}), {"y.sigma+x.sigma": [0.01, 0.02]}, trials=1000).table
    expected = np.array([0.01, 0.02]) * np.sqrt((1 + slope**2) / 5)
    assert table[table["output"] == "b"]["vpl1_sigma"].to_numpy() == close(expected, 0.005)
    indices = study.run(40_000, sobol=True).outputs["b"]["sobol"]
    assert indices["y"]["total"] == within(0.01 / (0.01 + 0.0025 * slope**2), 0.03)
    study.save(tmp_path / "own.toml")
    assert tribrach.load(tmp_path / "own.toml").run(1000).to_dict() == study.run(1000).to_dict()
    assert study.kind == "fit"


@pytest.mark.parametrize(
    ("step", "count", "period"), [(30, 37, 365.25), (1, 72, 12.42), (1, 21, 10), (0.5, 300, 12.42)]
)
@pytest.mark.parametrize("start", [None, 0.28, 2.7])
def test_a_wave_at_equal_steps_gets_its_true_period_and_no_alias(step, count, period, start):
    t = 100 + step * np.arange(count)
    s = 4 * np.sin(2 * np.pi * t / period + 1) + np.random.default_rng(2).normal(0, 0.5, count)
    starts = start and {"A": 1, "T": start * period, "phi": 0}
    outputs = (
        tribrach.fit("s = A * sin(2*pi*t/T + phi)", {"t": t, "s": s}, sigma={"s": 0.5}, start=starts).run(64).outputs
    )
    assert abs(outputs["T"]["value"]) == close(period, 0.03)
    assert abs(outputs["phi"]["value"]) <= np.pi


def test_a_wave_that_is_too_quick_for_its_points_is_fitted_only_on_request():
    t = np.arange(30.0)
    result = tribrach.fit("y = a * sin(w * x)", t, np.sin(7 * t) + np.cos(t) / 50, start={"a": 1, "w": 7}).run(64)
    assert result.outputs["w"]["value"] == within(7, 0.001)
    assert warned(result, "fewer than two points to a period")


def test_a_guessed_orientation_lies_within_a_turn():
    places = np.array([[100.0, 1], [0, 90], [-80, 5], [10, -120], [70, 70]])
    read = (np.arctan2(places[:, 1] - 2, places[:, 0] - 1) * 200 / np.pi - 390) % 400
    table = {"X [m]": places[:, 0], "Y [m]": places[:, 1], "r [gon]": read}
    outputs = tribrach.fit("r + o = azimuth(x, y, X, Y)", table, sigma={"r": "1 mgon"}).run(64).outputs
    assert [entry["value"] for entry in outputs.values()] == within([390, 1, 2], 1e-8)


@pytest.mark.parametrize(
    ("equation", "curve", "start"),
    [
        ("y = a * sqrt(x)", lambda x, a: a * np.sqrt(x), [2]),
        ("y = b + sqrt(x / b)", lambda x, b: b + np.sqrt(x / b), [0.3]),
        ("y = a * (1 - exp(-(x / b)^c))", lambda x, a, b, c: a * (1 - np.exp(-((x / b) ** c))), [12, 12, 0.7]),
    ],
)
def test_a_series_may_start_at_zero_under_a_root(equation, curve, start):
    x, y = np.array([0.0, 1, 4, 9, 16, 30]), [0.1, 2.1, 3.9, 6.1, 7.9, 10.2]
    expected = least_squares(lambda u: curve(x, *u) - y, start, "3-point", xtol=1e-14, ftol=1e-14, gtol=1e-14).x
    result = tribrach.fit(equation, x, y, start=dict(zip("abc"[equation[4] == "b" :], start, strict=False))).run(64)
    assert [entry["value"] for entry in result.outputs.values()] == close(expected, 1e-5)
    assert all(entry["vpl1"]["sigma"] > 0 for entry in result.outputs.values())


def test_a_conic_far_from_the_origin_needs_no_start():
    angles = np.linspace(0, 6, 12)
    points = np.column_stack([100 + 5 * np.cos(angles), 200 + 3 * np.sin(angles)])
    points += np.random.default_rng(1).normal(0, 0.01, (12, 2))
    outputs = tribrach.fit("A*x^2 + B*x*y + C*y^2 + D*x + E*y = 1", points, sigma=0.01).run(64).outputs
    assert outputs["A"]["value"] / outputs["C"]["value"] == close(9 / 25, 0.01)
    assert "only their ratios" in refusal(lambda: tribrach.fit("A*x + B*y + C = 0", points, sigma=0.01).run(64))


def test_a_factor_multiplies_any_sigma_and_a_plan_finds_it():
    x, y = [0, 1, 2, 3], [1.1, 2.9, 5.0, 7.1]

    def sigma_of_slope(study):
        return study.run(64).outputs["b"]["vpl1"]["sigma"]

    scaled = tribrach.fit("y = a + b*x", x, y, sigma=0.1).replace({"variables.y.factor": 2})
    assert sigma_of_slope(scaled) == close(
        sigma_of_slope(tribrach.fit("y = a + b*x", x, y, sigma={"x": 0.1, "y": 0.2}))
    )
    table = tribrach.sweep(scaled, {"y.sigma": [0.1]}, outputs="b", trials=64).table
    assert table["vpl1_sigma"][0] == close(sigma_of_slope(scaled.replace({"variables.y.factor": None})))
    assert warned(scaled.replace({"variables.x.sigma": 1, "variables.y.sigma": 1}).run(64), "has no effect")

    study = tribrach.fit("d = b * D", {"D": [100, 900], "d [m]": [100.001, 900.002]}, sigma={"d": "1 mm + 2 ppm"})
    sigma = 1 / np.hypot(100 / 0.0012, 900 / 0.0028)
    assert tribrach.plan(study, "b", "0.01 mm", "d", trials=20_000).sigma == close(1e-5 / (1.96 * sigma), 0.03)


def test_a_rate_in_an_equation_is_not_taken_for_an_unknown():
    table = {"t [h]": DAYS, "s [mm]": SUNK}
    assert "could be a unit or a division" in refusal(tribrach.fit, "s = a + 2 mm/h * t", table)
    assert [output.name for output in tribrach.fit("s = a + 2 mm / 1 h * t", table).model.outputs] == ["a"]


def test_an_unknown_has_the_unit_of_the_column_that_it_stands_beside():
    x = np.linspace(-30, 60, 19)
    trough = {"x [m]": x, "s [mm]": -18 * np.exp(-((x - 12) ** 2) / 162) + np.cos(x) / 10}
    outputs = tribrach.fit("s = S * exp(-(x - x0)^2 / (2 * i^2))", trough).model.outputs
    assert [output.unit.symbol for output in outputs] == ["mm", "m", "m"]
    wave = {"r [deg]": 4 * x, "d [arcsec]": 3 * np.sin(np.radians(4 * x - 200)) + np.cos(x) / 10}
    assert [output.unit.symbol for output in tribrach.fit("d = a * sin(r - phi)", wave).model.outputs] == [
        "arcsec",
        "deg",
    ]
