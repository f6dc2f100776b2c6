"""The working is done again from its shown figures alone, as a student would, and held against the result."""

import math
import re
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import panel as pn
import pytest
import sympy
from scipy.linalg import block_diag
from scipy.spatial.transform import Rotation

import tribrach
from tests.dashboard.pages.hands import Hand
from tribrach.engine.models.formula.functions import FUNCTIONS
from tribrach.engine.quantities.units import unit
from tribrach.engine.results.working.adjustment import Variable, adjustment_steps
from tribrach.engine.results.working.rendering import Working
from tribrach.engine.results.working.steps import Equation, Listing, Matrix

GON = math.pi / 200
NUMBER = r"-?\d+\.?\d*(?:e[-+]\d+)?"


def figure(cell):
    return float(re.match(NUMBER, cell.replace("−", "-"))[0])


class Shown:
    """A working's figures as they are printed, by what stands at the left."""

    def __init__(self, working):
        self.text, self.matrices, self.equations, self.tables = str(working), {}, {}, {}
        for step in working.steps:
            if isinstance(step, Matrix):
                cells = np.array([[float(cell.plain) for cell in row] for row in step.cells])
                cells = cells if step.columns else np.diag(cells[:, 0]) if step.is_diagonal else cells[:, 0]
                name = re.split(" = |, block", step.name.plain)[0]
                self.matrices[name] = block_diag(self.matrices[name], cells) if name in self.matrices else cells
            elif isinstance(step, Equation):
                self.equations[step.sides[0].plain] = [side.plain for side in step.sides[1:]]
            elif isinstance(step, Listing):
                for k, heading in enumerate(step.header[1:], 1):
                    self.tables[heading.plain.split(" = ")[0]] = {row[0].plain: row[k].plain for row in step.rows}

    def last(self, left):
        return figure(self.equations[left][-1])

    def column(self, heading):
        return np.array([figure(cell) for cell in self.tables[heading].values()])

    @property
    def start(self):
        line = re.search(r"The approximate values x₀ are (.*)", self.text)
        return np.array(re.findall(rf"= ({NUMBER})", line[1]), float) if line else 0 * self.column("x̂")


def calculated(side, **values):
    """What a calculator makes of one side of an equation. Units are struck out."""
    side = re.sub(r"(?<=\d) (?:m|rad|K|Pa|mm|mgon)(?:[²³⁴]|⁻¹|/(?:m|rad|K|Pa))?(?![a-z])", "", side)
    side = re.sub(r"(sin|cosh?|tan)²\(([^()]*)\)", r"\1(\2)²", side)
    side = re.sub(
        "[⁰¹²³⁴⁵⁶⁷⁸⁹⁻]+", lambda m: f"**({m[0].translate(str.maketrans('⁰¹²³⁴⁵⁶⁷⁸⁹⁻', '0123456789-'))})", side
    )
    side = side.translate(str.maketrans({"−": "-", "·": "*", "√": "sqrt", "π": "pi", "^": "**"}))
    known = {
        "hypot": lambda *sides: sympy.sqrt(sum(one**2 for one in sides)),
        "distance": lambda a, b, c, d: sympy.sqrt((c - a) ** 2 + (d - b) ** 2),
        "azimuth": lambda a, b, c, d: sympy.atan2(d - b, c - a) % (2 * sympy.pi),
        "log10": lambda x: sympy.log(x, 10),
        "log2": lambda x: sympy.log(x, 2),
    }
    return float(sympy.sympify(side, known | values))


def test_trigonometric_levelling_reads_as_in_a_textbook():
    shown = Shown(tribrach.load("trig-levelling").run(64).working())
    assert shown.equations["h"] == ["d · sin(α)", "100 m · sin(0.1570796327 rad)", f"{100 * math.sin(10 * GON):.6f} m"]
    assert shown.equations["∂h/∂α"][::2] == ["d · cos(α)", f"{100 * math.cos(10 * GON):.4f} m/rad"]
    sigma = math.hypot(5 * math.sin(10 * GON), 1e5 * math.cos(10 * GON) * 0.005 * GON)
    assert shown.equations["σ_h"][-1] == f"{sigma:.5f} mm"


ASIDE = ("acosh", "sign", "floor")
SMOOTH = [
    *(f"{name}(p * q)" for name in FUNCTIONS if FUNCTIONS[name].parameters in ("x", "angle") and name not in ASIDE),
    *("acosh(p + q)", "atan2(p, q)", "hypot(p, q, 2)", "distance(p, q, q, p^2)", "azimuth(p, q, q, p^2)"),
    *(
        "p^q",
        "p^1.5 / q^-2",
        "pi * (2 * p)^2 / 3",
        "-p * (q - p) / (1 + p)",
        "p - (q - 3 * p) - -q",
        "ln(p) * abs(p - q)",
    ),
]


def test_every_written_derivative_is_the_true_one():
    values = {"p": 0.4, "q": 0.7}
    inputs = {name: {"value": value, "sigma": 0.01} for name, value in values.items()}
    result = tribrach.formula({f"f{k}": formula for k, formula in enumerate(SMOOTH)}, inputs).run(64)
    for formula, name in zip(SMOOTH, result.outputs, strict=True):
        shown = Shown(result.working(name))
        (symbol, sides), *_ = shown.equations.items()
        assert calculated(sides[0], **values) == pytest.approx(result.outputs[name]["value"], rel=1e-12)
        for by in set(values) & set(re.findall(r"\w+", formula)):
            up, down = (calculated(formula, **values | {by: values[by] + step}) for step in (1e-6, -1e-6))
            sides = shown.equations[f"∂{symbol}/∂{by}"]
            assert sides[1:] or formula.startswith("p - (") or "pi" in formula, "it has a formula"
            for side in sides:
                found = calculated(side.replace(symbol, "f"), f=result.outputs[name]["value"], **values)
                assert found == pytest.approx((up - down) / 2e-6, rel=5e-6), (formula, side)


@pytest.mark.parametrize("example", ["parcel-area", "forward-intersection", "edm-reduction", "scanner-height"])
def test_each_line_of_a_formula_works_out_down_to_its_sigma(example):
    result = tribrach.load(example).run(64)
    shown, checked = Shown(result.working()), 0
    for left, (*sides, last) in shown.equations.items():
        for side in sides:
            is_in_numbers = not re.search(
                r"[^\W\d²³]", re.sub(r"\b(m|mm|rad|K|Pa|sin|cos|exp)\b|[²⁴]|\de[-+]", "", side)
            )
            if is_in_numbers and "/∂" not in side:
                scale = 1e3 ** (2 if "mm²" in last else 1) if " mm" in last and " mm" not in side else 1
                assert scale * calculated(side) == pytest.approx(figure(last), rel=2e-5, abs=1e-12), (left, side)
                checked += 1
    assert checked >= 6
    entry, (sigma, symbol) = result.outputs[result.leading], list(shown.equations.values())[-1][-1].split()
    in_si = float(sigma) * unit(symbol).factor
    assert in_si == pytest.approx(entry["vpl1"]["sigma"] * unit(entry["unit"]).factor, rel=5e-6)


def test_a_correlation_is_a_term_of_its_own():
    inputs = {"a": {"value": "20 m", "sigma": "3 mm"}, "b": {"value": "5 m", "sigma": "4 mm"}}
    shown = Shown(tribrach.formula({"c": "a - b"}, inputs, correlations={("a", "b"): 0.5}).run(64).working())
    assert shown.equations["2 ρ_a,b ∂c/∂a σ_a ∂c/∂b σ_b"] == ["2 · 0.5 · 3 mm · (-4 mm)", "-12 mm²"]
    assert shown.equations["σ_c²"] == ["9 mm² + 16 mm² − 12 mm²", "13 mm²"]
    area = tribrach.formula({"c": {"formula": "a * b", "unit": "m²"}}, inputs, correlations={("a", "b"): 0.5}).run(64)
    assert Shown(area.working()).equations["σ_c²"][-1] == f"{0.015**2 + 0.08**2 + 0.015 * 0.08:.6f} m⁴"


def test_a_long_sum_is_cut_short_and_still_adds_up():
    inputs = {f"x{k}": {"value": 1, "sigma": k} for k in range(1, 61)}
    shown = Shown(tribrach.formula({"s": " + ".join(inputs)}, inputs).run(64).working())
    assert shown.last("20 smaller terms") == sum(k * k for k in range(1, 21))
    assert calculated(shown.equations["σ_s²"][0]) == shown.last("σ_s²") == sum(k * k for k in range(1, 61))


def test_a_formula_without_a_derivative_says_so():
    result = tribrach.formula({"r": "sqrt(x)", "s": "x^2"}, {"x": {"value": 0, "sigma": 1}}).run(64)
    assert "r has no derivatives here" in str(result.working("r"))
    assert Shown(result.working("s")).last("σ_s") == 0
    with pytest.raises(tribrach.StudyError, match="output"):
        result.working("t")


def adjust_again(shown, sign):
    """From A, B, Σ and the misclosures to all the rest. `sign` is that of the shown v against adjusted − observed."""
    m = shown.matrices
    a, covariance = m["A"], m["Σ"]
    b, w = (m["B"], m["w"]) if "B" in m else (-np.eye(len(a)), -m["l"])
    weights = np.linalg.inv(b @ covariance @ b.T)
    g, c = m.get("G", np.zeros((a.shape[1], 0))), m.get("c", [])
    normal, count = a.T @ weights @ a, a.shape[1]
    scale = np.sqrt(np.outer(normal.diagonal(), normal.diagonal()))
    assert np.abs((m["P"] - weights) / np.sqrt(np.outer(*[weights.diagonal()] * 2))).max() < 2e-5
    assert np.abs((m["N"] - normal) / scale).max() < 2e-5
    for matrix, right in ((normal, -a.T @ weights @ w), (m["N"], m["n"])):
        sizes = np.append(normal.diagonal() ** -0.5, np.ones(len(c)))
        bordered = np.block([[matrix, g], [g.T, np.zeros((len(c), len(c)))]])
        inverse = sizes[:, None] * np.linalg.inv(sizes[:, None] * bordered * sizes) * sizes
        cofactors, step = inverse[:count, :count], inverse[:count] @ np.append(right, c)
        sigmas = np.sqrt(cofactors.diagonal())
        assert np.abs((m["Q_xx"] - cofactors) / np.outer(sigmas, sigmas)).max() < 1e-3
        size = 1.0 if "√q" in shown.tables else shown.last("σ₀")
        assert np.abs((m.get("Δx", m.get("x̂")) - step) / (size * sigmas)).max() < 3e-3
    misclosures = a @ m.get("Δx", m.get("x̂")) + w
    residuals = -covariance @ b.T @ weights @ misclosures
    assert np.abs(sign * m["v"] - residuals).max() < 3e-3 * size * np.sqrt(covariance.max())
    sigma0 = math.sqrt(misclosures @ weights @ misclosures / (len(a) - count + len(c)))
    assert shown.last("σ₀") == pytest.approx(sigma0, rel=1e-3)
    return np.sqrt(m["Q_xx"].diagonal())


def similarity(p, x):
    return np.column_stack([p[0] * x[:, 0] + p[1] * x[:, 1] + p[2], -p[1] * x[:, 0] + p[0] * x[:, 1] + p[3]])


MODELS = {  # the number of source coordinates, the true parameters in the outputs' order and units, and the equation
    "line": (1, [2.0, 0.5], lambda p, x: p[0] + p[1] * x),
    "polynomial": (1, [2.0, 0.5, 0.01], lambda p, x: p[0] + p[1] * x + p[2] * x**2),
    "linear": (2, [2.0, 0.5, -1.0], lambda p, x: p[0] + x @ p[1:, None]),
    "general": (2, [0.5, -1.0], lambda p, x: x @ p[:, None]),
    "similarity": (2, [0.8, 0.7, 5e6, 4e5], similarity),
    "rigid": (2, [50, 60, 130], lambda p, x: similarity([np.cos(p[2] * GON), np.sin(p[2] * GON), *p[:2]], x)),
    "affine": (2, [1.1, 0.2, -0.3, 0.9, 50, 60], lambda p, x: x @ p[:4].reshape(2, 2).T + p[4:]),
    "helmert3d": (
        3,
        [50, 60, 70, 20, 30, 140, 1.2],
        lambda p, x: p[:3] + p[6] * Rotation.from_euler("xyz", p[3:6] * GON).apply(x),
    ),
}


@pytest.mark.parametrize(
    ("model", "method"), [*((model, "wtls") for model in MODELS), ("line", "approx"), ("similarity", "wls")]
)
def test_a_fit_is_done_again_in_the_users_coordinates(model, method):
    (sources, truth, equation), random = MODELS[model], np.random.default_rng(1)
    source = random.uniform(100, 200, (6, sources))
    target = equation(np.array(truth), source)
    target += random.normal(0, 0.02, target.shape)
    given = {"sigma_source": random.uniform(0.01, 0.02, source.shape), "sigma_target": 0.02, "method": method}
    result = tribrach.fit(model, source, target, **given).run(64)
    shown, adjustment = Shown(result.working()), result.to_dict()["adjustment"]
    entries = list(result.outputs.values())[: len(truth)]
    assert adjust_again(shown, -1) == pytest.approx([entry["classical"]["sigma"] for entry in entries], rel=1e-5)
    assert shown.last("σ₀") == pytest.approx(adjustment["sigma0"], rel=1e-5)
    listed = [row["source"] * (method != "wls") + row["target"] for row in adjustment["residuals"]]
    assert shown.matrices["v"] == pytest.approx(np.ravel(listed), abs=1e-5)

    # A and the misclosures are those of the equation as the docs write it.
    residuals = shown.matrices["v"].reshape(6, -1)
    feet = source - residuals[:, :sources] if method == "wtls" else source
    solution = np.array([entry["value"] for entry in entries])
    slopes = [(equation(solution + step, feet) - equation(solution - step, feet)) for step in 1e-3 * np.eye(len(truth))]
    assert shown.matrices["A"] == pytest.approx(np.reshape(slopes, (len(truth), -1)).T / 2e-3, rel=1e-5, abs=1e-5)
    misclosures = (equation(shown.start, feet) - target).ravel()
    if method == "wtls":
        misclosures += residuals[:, sources:].ravel() + shown.matrices["B"] @ shown.matrices["v"]
    assert shown.matrices.get("w", -shown.matrices.get("l", 0)) == pytest.approx(misclosures, abs=5e-5)


def test_a_line_without_sigmas_is_the_textbooks():
    x, y = np.array([1.0, 2, 4, 5, 7]), np.array([2.1, 2.9, 5.2, 5.8, 8.3])
    shown = Shown(tribrach.fit("line", x, y).run(64).working())
    adjust_again(shown, -1)
    assert (shown.matrices["l"] == y).all()
    assert (shown.matrices["N"] == [[5, x.sum()], [x.sum(), x @ x]]).all()
    assert shown.column("σ₀ √q")[::-1] == pytest.approx(np.sqrt(np.polyfit(x, y, 1, cov=True)[1].diagonal()), rel=1e-5)


@pytest.mark.parametrize("output", ["rotation", "scale", "N.y"])
def test_an_output_that_is_no_unknown_follows_from_qxx(output):
    further = {"name": ["N"], "source_x": [300.0], "source_y": [20.0]}
    result = tribrach.load("similarity").scenario("3: exact source").replace({"further": further}).run(64)
    shown = Shown(result.working(output))
    sigma = math.sqrt((shown.matrices["g"] @ shown.matrices["Q_xx"] @ shown.matrices["g"].T).item())
    assert sigma == pytest.approx(result.outputs[output]["vpl1"]["sigma"], rel=1e-5)


POINTS = {"A": (1000.02, 1000.0), "B": (1000.0, 1200.05), "C": (1150.0, 1090.0), "D": (870.0, 1110.1)}
SIGHTS = [
    *(("direction", "A", to, value) for to, value in zip("BCD", (0.0008, 334.4036, 55.2942), strict=True)),
    *(("distance", "A", to, value) for to, value in zip("BCD", (200.003, 174.926, 170.296), strict=True)),
    *(("direction", "B", to, value) for to, value in zip("ACD", (0.0, 59.719, 338.551), strict=True)),
    *(("distance", "B", to, value) for to, value in zip("CD", (186.013, 158.111), strict=True)),
]


def network(tmp_path, body):
    xml = f'<points-observations direction-stdev="10" distance-stdev="3">{body}</points-observations>'
    (path := tmp_path / "small.gkf").write_text(f"<gama-local><network>{xml}</network></gama-local>")
    return tribrach.load(path)


@pytest.mark.parametrize(
    ("roles", "motions"),
    [
        ('adj="XY" adj="XY" adj="XY" adj="xy"', "shift x  shift y  rotation"),
        ('fix="xy" adj="XY" adj="XY" adj="XY"', "rotation"),
        ('fix="xy" adj="xy" fix="xy" adj="xy"', None),
    ],
)
def test_a_plane_network_is_done_again(roles, motions, tmp_path):
    roles = dict(zip(POINTS, roles.split(), strict=True))
    body = "".join(f'<point id="{name}" x="{x}" y="{y}" {roles[name]}/>' for name, (x, y) in POINTS.items())
    for station in "AB":
        sights = (f'<{kind} to="{to}" val="{value}"/>' for kind, at, to, value in SIGHTS if at == station)
        body += f'<obs from="{station}">{"".join(sights)}</obs>'
    result = network(tmp_path, body).replace({"ties": [["B", "D"]]}).run(64)
    shown, entries = Shown(result.working("B->D.distance")), [e for n, e in result.outputs.items() if "->" not in n]
    assert adjust_again(shown, 1)[:-2] == pytest.approx([1e3 * entry["vpl1"]["sigma"] for entry in entries], rel=1e-5)
    assert shown.column("x̂")[:-2] == pytest.approx([entry["value"] for entry in entries], abs=1e-6)
    assert shown.last("σ₀") == pytest.approx(result.to_dict()["adjustment"]["sigma0"], rel=1e-5)
    variance = (shown.matrices["g"] @ shown.matrices["Q_xx"] @ shown.matrices["g"].T).item()
    assert math.sqrt(variance) == pytest.approx(1e3 * result.outputs["B->D.distance"]["vpl1"]["sigma"], rel=1e-5)
    assert re.search(rf"G =\n +{motions}\n", shown.text) if motions else "Datum" not in shown.text

    new = [name for name in POINTS if "adj" in roles[name]]
    places = POINTS | dict(zip(new, shown.start[:-2].reshape(-1, 2), strict=True))
    for (kind, at, to, value), reduced in zip(SIGHTS, shown.matrices["l"], strict=True):
        dx, dy = np.subtract(places[to], places[at])
        direction = math.atan2(dy, dx) / GON - shown.start[-2:]["AB".index(at)]
        difference = value - math.hypot(dx, dy) if kind == "distance" else (value - direction + 200) % 400 - 200
        assert reduced == pytest.approx(1e3 * difference, abs=1e-3)


class Tags(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.words = set(), ""
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)

    def handle_data(self, data):
        self.words += data


def test_levelling_starts_from_the_given_heights_and_names_stay_text(tmp_path):
    name = "&lt;img src=x&gt;$a_{1}^@$"
    body = f'<point id="A" z="10" fix="z"/><point id="{name}" z="11" adj="z"/><height-differences>'
    body += f'<dh from="A" to="{name}" val="1.004" stdev="1"/><dh from="{name}" to="A" val="-0.999" stdev="2"/>'
    working = network(tmp_path, f"{body}</height-differences>").run(64).working()
    shown, page = Shown(working), Tags(working._repr_html_())
    adjust_again(shown, 1)
    assert (list(shown.start), list(shown.matrices["l"]), list(shown.matrices["Δx"])) == ([11], [4, 1], [3])
    assert "img" not in page.tags
    assert "Δh A→<img src=x>$a_{1}^@$" in page.words


def test_feet_degrees_and_both_faces_are_kept():
    points = {"name": list("ABP"), "x [ft]": [0, 0, 100.0], "y [ft]": [0, 100, 0.0], "fixed": ["xy", "xy", ""]}
    sights = {"from": "A", "to": list("BPBP"), "face": [1, 1, 2, 2], "distance [ft]": [100, 100.01, 100, 100.02]}
    sights |= {"direction [deg]": [10, 280.001, 190.0005, 100.0002]}
    sights |= {"sigma_direction [arcsec]": 3, "sigma_distance [ft]": 0.01}
    shown = Shown(tribrach.network(pd.DataFrame(points), pd.DataFrame(sights)).run(64).working("P.x"))
    adjust_again(shown, 1)
    assert shown.tables["x̂"]["ω_A"] == "79.99975 deg"  # the bearing to B is 90°, and its two faces average 10.00025°
    assert shown.tables["√q"]["x_P"] == shown.equations["σ_x_P"][-1] == f"{0.01 / math.sqrt(2):.8f} ft"


def test_the_page_and_the_report_show_the_same_steps_and_only_when_asked(monkeypatch, tmp_path):
    asked, working = [], tribrach.Result.working
    monkeypatch.setattr(tribrach.Result, "working", lambda result, name: asked.append(name) or working(result, name))
    hand = Hand(tribrach.load("trig-levelling").replace({"run.trials": 64}))
    hand.state.change({"sigma_scale": 2})
    assert not asked
    hand.bench.view.tab = "Working"
    hand.state.change({"sigma_scale": 4})
    html = working(hand.state.result)._repr_html_()
    assert "20 mgon" in Tags(html).words.replace("\xa0", " ")
    assert html in [pane.object for pane in hand.bench.select(pn.pane.HTML)]
    tribrach.report(hand.state.result, tmp_path / "report.html")
    assert html in (tmp_path / "report.html").read_text("utf-8")


def test_a_plan_has_qxx_and_no_residuals():
    result = tribrach.load("network-design").run(64)
    shown = Shown(result.working())
    a, sigmas = shown.matrices["A"], [1e3 * entry["classical"]["sigma"] for entry in result.outputs.values()][:6]
    assert np.sqrt(np.linalg.inv(a.T @ shown.matrices["P"] @ a).diagonal()[:6]) == pytest.approx(sigmas, rel=1e-4)
    assert re.search(r"direction A→B \[1/mgon²\] +\[ +4 \]", shown.text), "σ is 0.5 mgon"
    assert not {"l", "n", "v"} & set(shown.matrices)
    assert "Q_xx = N⁻¹, columns 1–" in shown.text
    assert max(len(line) for line in shown.text.splitlines() if line.endswith(" ]")) <= 120


def test_conditions_need_no_unknowns():
    angles = [Variable(name, unit("gon"), unit("mgon")) for name in ("alpha", "beta", "gamma")]
    steps = adjustment_steps(
        unknowns=[],
        observations=angles,
        equations=[Variable("sum", unit("gon"), unit("mgon"))],
        design=np.zeros((1, 0)),
        conditions=np.ones((1, 3)),
        covariance=np.diag([1.0, 1.0, 4.0]) * (GON / 1e3) ** 2,
        observed=np.array([50.002, 70.003, 80.001]) * GON,
        solution=np.zeros(0),
        residuals=np.array([-1.0, -1.0, -4.0]) * GON / 1e3,
    )
    shown = Shown(Working(steps))
    assert [*shown.matrices["w"], *shown.matrices["k"], *shown.matrices["v"]] == [6, -1, -1, -1, -4]
    assert shown.last("σ₀") == pytest.approx(math.sqrt(6), rel=1e-5)
    assert shown.tables["L̂"] == {"α": "50.001 gon", "β": "70.002 gon", "γ": "79.997 gon"}
    assert shown.column("σ") == pytest.approx(np.sqrt([5 / 6, 5 / 6, 4 / 3]), rel=1e-5)


def test_what_has_no_matrices_says_why():
    x = np.arange(41.0)
    result = tribrach.fit("line", x, np.sin(x), sigma_target=0.5).run(64)
    shown = Shown(result.working("slope"))
    assert not shown.matrices
    assert "too large to check by hand: it has 41 observations" in shown.text
    assert shown.last("σ_slope") == pytest.approx(0.5 / math.sqrt(41 * x.var()), rel=1e-5)
    assert "no normal equations" in str(tribrach.load("line-fit").replace({"method": "l1"}).run(64).working())


def test_a_kind_without_a_working_of_its_own_gets_the_sum_of_variances():
    result = tribrach.load("dam").run(64)
    *_, (summands, total), (_, sigma) = Shown(result.working()).equations.values()
    assert calculated(summands) == pytest.approx(figure(total), rel=1e-5)
    assert figure(sigma) == pytest.approx(1e3 * result.outputs[result.leading]["vpl1"]["sigma"], rel=1e-5)
