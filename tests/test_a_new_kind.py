"""A fifth kind of study, which no file outside this test knows, does all that the other four do."""

import ast
import json
import math
import re
import sys
from dataclasses import dataclass, replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import tribrach
from tests.dashboard.pages.hands import CURVE, Hand
from tribrach._cli import main
from tribrach.dashboard.controls.layout import Tab, text
from tribrach.dashboard.pages.kind import CHECKS, Views
from tribrach.dashboard.pages.views import views
from tribrach.dashboard.report.gallery import gallery
from tribrach.dashboard.report.sections import Sections, Subject
from tribrach.engine.core.mistakes import at
from tribrach.engine.core.work import at_once
from tribrach.engine.methods.protocol import Derivatives, Output
from tribrach.engine.quantities import uncertainty
from tribrach.engine.quantities.error_vector import Errors, Source, drawn
from tribrach.engine.quantities.numbers import quantity
from tribrach.engine.quantities.units import unit
from tribrach.engine.results.details import Details
from tribrach.engine.studies.kinds import KINDS
from tribrach.engine.studies.kinds.kind import Kind, Size

ROOT = Path(__file__).parents[1]


class Square:
    """The area and the perimeter of a square whose side is taped."""

    cost = 5.0

    def __init__(self, spec, sigma_scale):
        with at("side"):
            self.side = quantity(spec["side"]["value"]).si
            tape = uncertainty.random_part({"sigma": spec["side"]["sigma"]}, unit("m"))
        self.errors = Errors([Source("tape", np.array([0]), tape.scale * sigma_scale, tape.shape)])
        self.outputs = [Output("area", self.side**2, unit("m^2")), Output("perimeter", 4 * self.side, unit("m"))]

    def evaluate(self, errors):
        return np.array([(self.side + errors[0]) ** 2, 4 * (self.side + errors[0])])

    def simulate(self, sampler, first, count):
        return self.evaluate(drawn(sampler, first, count))

    def derivatives(self):
        return Derivatives(np.array([self.side**2, 4 * self.side]), np.array([[2 * self.side], [4.0]]))


SQUARE = Kind(keys=("side",), build=Square)
TABLES = {"kind": "square", "title": "A plot", "side": {"value": "10 m", "sigma": "2 mm"}, "run": {"trials": 20_000}}


@pytest.fixture
def study(monkeypatch):
    monkeypatch.setitem(KINDS, "square", SQUARE)
    return tribrach.Study(TABLES)


def test_it_runs_and_prints(study, tmp_path, monkeypatch, capsys):
    result = study.run(sobol=True)
    assert result.outputs["area"]["vpl1"]["sigma"] == pytest.approx(0.04)
    assert result.outputs["area"]["mc"]["sigma"] == pytest.approx(0.04, rel=0.02)
    assert "area = 100.000 m" in repr(result)
    assert "perimeter" in result._repr_html_()
    study.save(tmp_path / "plot.toml")
    monkeypatch.setattr(sys, "argv", ["tribrach", "run", str(tmp_path / "plot.toml"), "--sobol", "--json"])
    main()
    assert json.loads(capsys.readouterr().out) == result.to_dict()
    with pytest.raises(tribrach.StudyError, match="unknown key 'sides'"):
        study.replace({"sides": 4})


def test_it_sweeps_and_plans(study):
    sweep = tribrach.sweep(study, {"side.value": "10m:30m:3", "sigma_scale": [1, 2]})
    assert sweep.grid("area", "vpl1_sigma") == pytest.approx(np.outer([0.04, 0.08, 0.12], [1, 2]))
    plan = tribrach.plan(study, "perimeter", "8 mm", "all")
    assert plan.probability == pytest.approx(math.erf(1 / math.sqrt(2)), abs=0.01)
    assert plan.sigma == pytest.approx(1 / 1.96, rel=0.03)


def test_it_plots_and_reports(study, tmp_path):
    result = study.run(sobol=True)
    for name in gallery(Subject(result, "area")):
        assert tribrach.plot(result, name).object
    for answer in (
        result,
        tribrach.sweep(study, {"sigma_scale": [1, 2]}),
        tribrach.plan(study, "area", "0.1 m^2", "all"),
    ):
        tribrach.report(answer, tmp_path / "report.html")
        html = (tmp_path / "report.html").read_text("utf-8")
        assert "area is 100.000 m" in html
        assert "value 10 m, sigma 2 mm" in html
        assert "works out the result again" in html


def test_it_opens_a_page_with_every_shared_view(study):
    hand = Hand(study)
    assert "area: 100.000 m" in hand.bench.view.answer.replace("\u00a0", " ")
    for title in views(hand.state):
        hand.state.tab = title
        assert hand.bench.view.tab == title
        assert "cannot be shown" not in str([pane.object for pane in hand.bench.select(type(text()))])
    hand.field("All σ").value = 1.0
    assert hand.reloaded().values()["area"] == pytest.approx((100, 0.08))
    assert "sigma_scale = 2" in hand.saved()
    hand.add({"line.csv": CURVE})
    assert hand.state.kind == "fit"
    hand.press("undo")
    assert hand.values()["perimeter"] == pytest.approx((40, 0.016))


def test_what_it_answers_itself_takes_the_place_of_each_default(study, monkeypatch, tmp_path):
    @dataclass(frozen=True, kw_only=True)
    class SquareDetails(Details):
        diagonal: float

    class Diagonal(Tab):
        layout = text("the diagonal")

    def details(model, run):
        return at_once(lambda: SquareDetails(diagonal=model.side * math.sqrt(2), warnings=["The tape sags."]))

    def sizes(spec, model):
        return {"tape": Size(("side", "sigma"), 2.0, "mm")}

    kind = replace(SQUARE, details=details, sizes=sizes, leading=lambda result: "perimeter", method="A tape is used.")
    monkeypatch.setitem(KINDS, "square", kind)
    sections = Sections(adjustment=lambda result: [f"<p>Diagonal {result.details.diagonal:.3f}</p>"])
    monkeypatch.setitem(sys.modules, "tribrach.dashboard.report.kinds.square", SimpleNamespace(SECTIONS=sections))
    page = SimpleNamespace(VIEWS=Views(tabs=lambda state: {CHECKS: {"Diagonal": Diagonal}}))
    monkeypatch.setitem(sys.modules, "tribrach.dashboard.pages.square.page", page)

    result = study.run()
    assert (result.to_dict()["diagonal"], result.warnings) == (pytest.approx(14.14214), ["The tape sags."])
    assert tribrach.plan(study, "perimeter", "8 mm", "tape").sigma == pytest.approx(2 / 1.96, rel=0.03)
    tribrach.report(result, tmp_path / "report.html")
    html = (tmp_path / "report.html").read_text("utf-8")
    assert all(words in html for words in ("perimeter is 40.0000 m", "Diagonal 14.142", "A tape is used."))
    hand = Hand(study)
    assert (hand.state.output, dict(hand.bench.view.headings)[CHECKS][0]) == ("perimeter", "Diagonal")


def test_shared_code_never_asks_which_kind_a_study_is():
    """A module with a kind in its path may, and so may the registry."""
    names, asking = set(KINDS), []
    for path in (path for folder in ("engine", "dashboard", "tribrach") for path in (ROOT / folder).rglob("*.py")):
        if re.search("|".join(names), str(path.relative_to(ROOT))):
            continue
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Compare) and "kind" in (words := ast.unparse(node)):
                asking += [f"{path.name}: {words}" for name in names if f"'{name}'" in words]
    assert asking == []
