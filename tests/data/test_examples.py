"""The formula examples against the papers' printed values, closed forms and quadrature."""

import itertools
import math
import re

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import tribrach
from tests.shorthand import close, normal, output, warned, within
from tribrach.engine.studies.loading import example_names, example_tables

MGON = math.pi / 200_000
FORMULAS = [name for name in example_names() if example_tables(name).get("kind", "formula") == "formula"]


def outputs(name, scenario=None, changes=None, trials=1_000_000):
    study = tribrach.load(name)
    return (study.scenario(scenario) if scenario else study).replace(changes or {}).run(trials).outputs


def variant(name, number, scenario=None, trials=400_000):
    """One of Wyszkowska's variants, which double the sigmas."""
    return outputs(name, scenario, {"sigma_scale": 2 ** (number - 1)}, trials)


def agrees(entry, key, expected):
    """Within four of Monte Carlo's own standard errors."""
    return np.all(abs(np.subtract(entry["mc"][key], expected)) <= 4 * np.array(entry["mc"]["errors"][key]))


@pytest.mark.parametrize("name", FORMULAS)
def test_every_example_describes_itself_and_runs_in_every_scenario_and_at_every_sliders_end(name):
    study = tribrach.load(name)
    assert study.title
    assert 2 <= len(re.findall(r"[.?](?: |$)", study.spec["description"])) <= 3
    assert study.view.output in (None, *study.spec["outputs"])
    changed = [study, *map(study.scenario, study.scenarios), study.replace({"sigma_scale": 2**study.view.doublings})]
    for slider in study.view.sliders:
        for end in (slider.start, slider.stop):
            changed.append(study.replace(dict.fromkeys(slider.keys, f"{end.number} {end.unit.symbol}")))
    for one in changed:
        result = one.run(2000)
        assert [
            text
            for text in result.warnings
            if not any(lesson in text for lesson in ("first-order", "GUM's", "Student's t"))
        ] == []


def test_levelling_line():
    for entry, printed in zip(outputs("levelling-line").values(), (1.000, 1.732, 2.449), strict=True):
        assert entry["vpl1"]["sigma"] == within(printed, 5e-4)
        assert agrees(entry, "sigma", entry["vpl1"]["sigma"])


@pytest.mark.parametrize("number", [1, 12, 13, 15])
def test_trigonometric_levelling(number):
    h, sigma = variant("trig-levelling", number)["h"], 0.005 * 2 ** (number - 1)
    angle, spread = math.pi / 20, sigma * math.pi / 200
    mean = 100 * math.sin(angle) * math.exp(-(spread**2) / 2)
    square = (100**2 + sigma**2) * (1 - math.cos(2 * angle) * math.exp(-2 * spread**2)) / 2
    assert agrees(h, "mean", mean)
    assert agrees(h, "sigma", math.sqrt(square - mean**2))
    assert (h["verdict"]["sigma"] == "fails") == (number >= 13)  # as the paper finds
    if number == 13:
        assert [h[key]["sigma"] for key in ("vpl1", "vpl2", "gum2")] == within([31.93, 32.61, 30.95], 0.005)


@pytest.mark.parametrize("number", [1, 12, 13, 15])
def test_distance_has_a_rice_distribution(number):
    d, sigma = variant("distance", number)["d"], math.hypot(0.01, 0.01 * 2 ** (number - 1))
    exact = stats.rice(100 * 2**0.5 / sigma, scale=sigma) if number > 1 else stats.norm(100 * 2**0.5, sigma)
    assert agrees(d, "sigma", exact.std())
    assert agrees(d, "interval", exact.interval(0.95))
    assert (d["verdict"]["sigma"] == "fails") == (number >= 13)


# The paper has the correlated curves part at variant 11. The gap there is 0.9 %, and its trials are good to 0.2 %.
@pytest.mark.parametrize(("scenario", "rho"), [("Uncorrelated", 0), ("Correlated", 0.5)])
def test_the_azimuth_parts_from_the_law_at_variant_12(scenario, rho):
    nodes, weights = np.polynomial.hermite_e.hermegauss(12)
    for number in (11, 12):
        found, sigma = variant("azimuth", number, scenario)["A"], math.hypot(0.01, 0.01 * 2 ** (number - 1))
        along, across = (sigma * math.sqrt(1 + sign * rho) * nodes for sign in (1, -1))
        gon = np.arctan2(across, 100 * 2**0.5 + along[:, None]) * 200 / math.pi
        exact = math.sqrt(weights @ gon**2 @ weights / math.tau)
        assert agrees(found, "sigma", exact)
        assert (abs(found["vpl1"]["sigma"] / exact - 1) > 0.01) == (number == 12)


@pytest.mark.parametrize("number", [14, 18])
def test_the_azimuth_has_a_projected_normal_distribution(number):
    found, ratio = variant("azimuth", number), 100 * 2**0.5 / (0.01 * 2 ** (number - 1))

    def density(gon):
        along = ratio * math.cos((gon - 50) * math.pi / 200)
        return math.exp(-(ratio**2) / 2) * (1 + along * stats.norm.cdf(along) / stats.norm.pdf(along)) / 400

    for name, start in (("A", -150), ("A_printed", 0)):
        first, second = (integrate.quad(lambda x, k=k: x**k * density(x), start, start + 400)[0] for k in (1, 2))
        assert agrees(found[name], "sigma", math.sqrt(second - first**2))


# Table 2 of Wyszkowska (2017): Monte Carlo's σx and σy from 100,000 trials, then the first-order ones.
@pytest.mark.parametrize(
    ("angle", "simulated", "first_order"),
    [
        ("51", (1.078e-3, 0.069), (1.077e-3, 0.069)),  # printed as 0.066
        ("50.5", (1.128e-3, 0.139), (1.094e-3, 0.139)),
        ("50.05", (0.028, 1.411), (1.109e-3, 1.412)),
        ("50.005", (2.819, 13.728), (1.111e-3, 14.140)),
        ("50.0005", (34.955, 35.286), (1.111e-3, 141.419)),
    ],
)
def test_resection(angle, simulated, first_order):
    found = outputs("resection", f"{angle} gon").values()
    for entry, printed, law, last_digit in zip(found, simulated, first_order, (1e-6, 1e-3), strict=True):
        assert entry["vpl1"]["sigma"] == within(law, last_digit / 2)
        rounding = 5e-7 if printed < 0.01 else 5e-4
        assert entry["mc"]["sigma"] == within(printed, rounding + 3 * 11**0.5 * entry["mc"]["errors"]["sigma"])


@pytest.mark.parametrize(
    ("sigma", "core", "radius", "printed"), [(3.9, 0.2, 10.3, (7.8, 17.9)), (5.4, 4.8, 16.1, (15.45, 26.75))]
)
def test_neumanns_equation_17_on_the_papers_own_components(sigma, core, radius, printed):
    cuts = output("x", trials=10**6, x=normal(0, sigma, systematic={"core": core, "radius": radius}))["fuzzy"]
    assert cuts[-1]["interval"] + cuts[0]["interval"] == within(np.outer(printed, [-1, 1]).ravel(), 0.11)


@pytest.mark.parametrize(("station", "range_term", "incidence"), [(7.28, 0.2, 2.6), (21.9, 0.9, 7.2)])
def test_the_bridge_in_closed_form(station, range_term, incidence):
    scenario = f"Station at {station:.2f} m"
    h, mean, w = outputs("bridge-scan", scenario, trials=20_000).values()
    s, z = 1000 * math.hypot(station, 9), math.atan2(station, 9)
    along = 9 + range_term**2 + incidence**2 + range_term * incidence + 9 / 6
    sigma = math.sqrt(along * math.cos(z) ** 2 + (400 + 400 / 6 + 100 / 3) * (MGON * s * math.sin(z)) ** 2)
    low, high = (s - 3) * math.cos(z + 30 * MGON), (s + 3) * math.cos(z - 30 * MGON)
    for entry, factor in ((h, 1), (mean, 0.1), (w, 0.99**0.5)):
        assert entry["vpl1"]["sigma"] == close(sigma * factor)
        assert agrees(entry, "sigma", sigma * factor)
    assert mean["fuzzy"][0]["range"] == close([low, high])
    assert w["fuzzy"][0]["range"] == close([0.99 * (low - high), 0.99 * (high - low)], 1e-10)
    one = outputs("scanner-height", scenario, trials=1000)["h"]
    assert [one["value"], one["vpl1"]["sigma"], *one["fuzzy"][0]["range"]] == close(
        np.array([9000, sigma, low, high]) / 1000, 1e-5
    )


@pytest.mark.parametrize("metres", [20, 150, 800])
def test_polar_point(metres):
    x, y, dh = outputs("polar-point", f"Sight of {metres} m", trials=100_000).values()
    sin, cos = math.sin(95_000 * MGON), math.cos(95_000 * MGON)
    slope, zenith = (2e-3 + 2e-6 * metres) ** 2 + 1e-6 / 6, (1 + 4 / 6) * (metres * MGON) ** 2
    along, across = slope * sin**2 + zenith * cos**2, 2 * (metres * sin * MGON) ** 2
    assert [x["value"] - 1000, y["value"] - 2000] == close([metres * sin / 2**0.5] * 2)
    sigmas = np.sqrt([1e-6 + (along + across) / 2] * 2 + [slope * cos**2 + zenith * sin**2])
    assert [entry["vpl1"]["sigma"] for entry in (x, y, dh)] == close(sigmas)
    assert all(agrees(entry, "sigma", sigma) for entry, sigma in zip((x, y, dh), sigmas, strict=True))


@pytest.mark.parametrize("gon", [100, 10, 0.1])
def test_forward_intersection(gon):
    x, y = outputs("forward-intersection", f"Rays meet at {gon} gon").values()
    meeting = gon * math.pi / 200
    assert [x["value"], y["value"]] == close([100 / math.tan(meeting / 2), 100], 1e-9)
    # The point error of an intersection is σ·√(a² + b²) / sin γ.
    point_error = 2 * MGON * 2**0.5 * math.hypot(x["value"], 100) / math.sin(meeting)
    assert math.hypot(x["vpl1"]["sigma"], y["vpl1"]["sigma"]) == close(point_error, 1e-9)
    ends = 100 / np.tan((meeting + stats.norm.ppf([0.975, 0.025]) * 2**0.5 * 2 * MGON) / 2)
    assert agrees(x, "interval", ends)
    assert (x["verdict"]["interval"] == "fails") == (gon == 0.1)


def test_open_traverse():
    x, y = outputs("open-traverse").values()
    arms = 200 * MGON * np.arange(1, 6)
    across = math.sqrt((arms**2).sum() + (0.5 * arms[-1]) ** 2 + (0.5 * arms.sum()) ** 2 / 6)
    assert [x["value"], y["value"]] == within([1000, 0], 1e-10)
    assert [x["vpl1"]["sigma"], y["vpl1"]["sigma"]] == close([0.0024 * 5**0.5, across])
    assert agrees(y, "sigma", across)
    assert y["fuzzy"][0]["range"] == close([-0.5 * arms.sum(), 0.5 * arms.sum()], 1e-8)
    assert x["fuzzy"][0]["range"] == within([1000 - (0.25 * arms**2).sum() / 400, 1000], 1e-11)
    end = 200 * np.exp(1j * np.arange(5) * math.pi / 8).sum()
    assert [entry["value"] for entry in outputs("open-traverse", "Curved", trials=100).values()] == close(
        [end.real, end.imag]
    )


@pytest.mark.parametrize(("scenario", "rho"), [("Corners surveyed apart", 0), ("Corners from one session", 0.75)])
def test_parcel_area(scenario, rho):
    area, perimeter = outputs("parcel-area", scenario, trials=200_000).values()
    corners = np.array([0, 42.10 + 4.35j, 38.60 + 33.90j, -3.25 + 26.20j])
    after, before = np.roll(corners, -1), np.roll(corners, 1)
    assert area["value"] == close((corners.conj() * after).imag.sum() / 2, 1e-10)
    assert perimeter["value"] == close(abs(after - corners).sum(), 1e-10)
    sigma = 0.02 * math.sqrt((1 - rho) * (abs(after - before) ** 2).sum()) / 2
    assert area["vpl1"]["sigma"] == close(sigma, 1e-10)
    assert agrees(area, "sigma", sigma)


def test_edm_reduction():
    distance, correction = outputs("edm-reduction").values()
    assert distance["value"] == within(141.42136, 1e-6)

    def ppm(t, p):
        """The same correction with its constants multiplied out for 658 nm, and another fit to the vapour pressure."""
        return 286.34 - (0.29535 * p - 4.126e-4 * 60 * 10 ** (7.5 * t / (237.3 + t) + 0.7857)) / (1 + t / 273.15)

    slopes = {line["name"]: line["sensitivity"] for line in correction["vpl1"]["budget"]}
    assert slopes["T"] == close(ppm(12.5, 1013.25) - ppm(11.5, 1013.25), 1e-3)
    assert slopes["p"] == close(ppm(12, 1014) - ppm(12, 1013), 1e-3)
    sigma = math.sqrt(2 * 0.1**2 + 0.5**2 + 0.6**2 + (2 + slopes["T"] ** 2 + (5 * slopes["p"]) ** 2) * 0.14142136**2)
    assert distance["vpl1"]["sigma"] == close(sigma / 1000, 1e-7)
    assert agrees(distance, "sigma", sigma / 1000)
    hot = outputs("edm-reduction", "2 km on a hot day", trials=100)
    assert hot["correction"]["value"] == within(ppm(32, 960), 0.02)
    assert hot["D"]["value"] == within(2000 * (1 + 1e-6 * ppm(32, 960)), 4e-5)


@pytest.mark.parametrize(
    ("scenario", "last", "finding"), [("One wide rectangular", 10, "fails"), ("Four equal rectangular", 1, "holds")]
)
def test_jcgm_additive(scenario, last, finding):
    y, halves = outputs("jcgm-additive", scenario)["Y"], 3**0.5 * np.array([1, 1, 1, last])
    signs = np.array(list(itertools.product([1, -1], repeat=4)))

    def cdf(x):
        return signs.prod(axis=1) @ np.maximum(x + signs @ halves, 0) ** 4 / (24 * (2 * halves).prod())

    end = optimize.brentq(lambda x: cdf(x) - 0.975, 0, halves.sum())
    assert agrees(y, "interval", [-end, end])
    assert y["verdict"]["interval"] == finding


def test_jcgm_mass():
    result = tribrach.load("jcgm-mass").run()
    dm = result.outputs["dm"]
    means = np.array([math.log((8000 + a) / (8000 - a)) / (2 * a) for a in (1000, 50)])
    square = sum(1 / (8000**2 - a**2) for a in (1000, 50)) - 2 * means.prod()
    first, lever = 0.05**2 + 0.02**2, 100_001.234**2 * 0.1**2 / 3
    assert (dm["value"], dm["vpl1"]["sigma"]) == close((1.234, first**0.5), 1e-10)
    assert dm["gum2"]["sigma"] == close(math.sqrt(first + lever * (1000**2 + 50**2) / 3 / 8000**4), 1e-10)
    assert agrees(dm, "sigma", math.sqrt(first + lever * square))
    assert warned(result, "first-order law fails")


@pytest.mark.parametrize("x1", [0, 0.01, 0.05])
@pytest.mark.parametrize("rho", [0, 0.9])
def test_jcgm_loss(x1, rho):
    loss = outputs("jcgm-loss", f"X1 = {x1}" + ", correlated" * bool(rho))["dY"]
    mean, sigma = 1e6 * x1**2 + 50, math.sqrt((1e4 * x1) ** 2 + 50**2 * (1 + rho**2))
    assert (loss["vpl1"]["sigma"], loss["vpl2"]["mean"], loss["gum2"]["sigma"]) == close((1e4 * x1, mean, sigma))
    assert agrees(loss, "mean", mean)
    assert agrees(loss, "sigma", sigma)
    if not rho:
        exact = stats.ncx2(2, (x1 / 0.005) ** 2, scale=25)
        best = optimize.minimize_scalar(
            lambda p: exact.ppf(p + 0.95) - exact.ppf(p), bounds=(0, 0.05), options={"xatol": 1e-12}
        )
        assert agrees(loss, "interval", exact.interval(0.95))
        assert agrees(loss, "shortest", exact.ppf([best.x, best.x + 0.95]))


def test_jcgm_gauge_block():
    block, length = outputs("jcgm-gauge-block")["dL"], 50_000_623
    d_alpha, d_theta = length * 1e-6 / 3**0.5, length * 0.05 / 3**0.5
    parts, dofs = np.array([25, 5.8, 3.9, 6.7, d_alpha * 0.1, d_theta * 11.5e-6]) ** 2, np.array([18, 24, 5, 8, 50, 2])
    products = d_alpha**2 * (0.2**2 + 0.5**2 / 2) + (d_theta * 2e-6) ** 2 / 3
    assert block["value"] == within(838, 1e-7)
    assert block["vpl1"]["sigma"] == close(parts.sum() ** 0.5)
    assert block["vpl1"]["dof"] == close(parts.sum() ** 2 / (parts**2 / dofs).sum())
    assert block["gum2"]["sigma"] == close(math.sqrt(parts.sum() + products), 1e-9)
    assert agrees(block, "sigma", math.sqrt(parts.sum() + products))
    wider = math.sqrt(parts.sum() + products + (2 * parts / (dofs - 2 + 1e-9))[:4].sum())
    assert agrees(outputs("jcgm-gauge-block", "With t distributions")["dL"], "sigma", wider)
