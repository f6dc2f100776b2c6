"""The editor's sheets and the typeset formulas, without a browser."""

import pytest

import tribrach
from tribrach.dashboard.live.state import State
from tribrach.dashboard.pages.formula.editor import Editor
from tribrach.dashboard.pages.formula.rows import rows_of, spec_of
from tribrach.dashboard.report import typeset
from tribrach.engine.studies.loading import example_names, example_tables

FORMULAS = [name for name in example_names() if "kind" not in example_tables(name)]


@pytest.mark.parametrize("name", FORMULAS)
def test_rows_lose_nothing_of_a_study(name):
    spec = tribrach.load(name).spec
    assert spec_of(rows_of(spec), spec, spec) == spec


class Typist:
    def __init__(self, example="scanner-height"):
        self.state = State(tribrach.load(example).replace({"run.trials": 1000}))
        self.sheets = Editor(self.state)._sheets

    def write(self, sheet, row, **cells):
        rows = [*self.sheets[sheet].rows, {}][: max(row + 1, len(self.sheets[sheet].rows))]
        rows[row] = rows[row] | {key.replace("__", "."): text for key, text in cells.items()}
        self.sheets[sheet].rows = rows


@pytest.mark.parametrize(
    ("sheet", "row", "cells", "column", "words"),
    [
        ("inputs", 0, {"value": "23,677 m"}, "value", "decimal comma"),
        ("inputs", 0, {"value": ""}, "value", "needs a value"),
        ("inputs", 1, {"sigma": "20 mm"}, "sigma", "a length, not an angle"),
        ("inputs", 1, {"sigma": "20 mgn"}, "sigma", "Did you mean 'mgon'"),
        ("inputs", 1, {"half_width": "1 mgon"}, "half_width", "only one of"),
        ("inputs", 1, {"distribution": "t"}, "dof", "degrees of freedom"),
        ("inputs", 1, {"systematic__core": "1 gon"}, "systematic.radius", "larger than the radius"),
        ("inputs", 1, {"epochs": "many"}, "epochs", "whole number"),
        ("inputs", 1, {"name": "s"}, "name", "used twice"),
        ("inputs", 5, {"name": "2nd", "value": "1"}, "name", "cannot be a name"),
        ("inputs", 5, {"value": "1"}, "name", "needs a name"),
        ("formulas", 0, {"formula": "s * cos(z"}, "formula", "closing bracket"),
        ("formulas", 0, {"formula": "s + z"}, "formula", "angle"),
        ("formulas", 0, {"unit": "gon"}, "unit", "a length"),
        ("formulas", 1, {"name": "g", "formula": "sinn(z)", "role": "intermediate"}, "formula", "'sin'"),
        ("correlations", 0, {"rho": "2"}, "rho", "between -1 and 1"),
        ("correlations", 0, {"between__1": "rang_term"}, "between.1", "range_term"),
    ],
)
def test_a_mistake_is_shown_at_its_cell_and_loses_nothing(sheet, row, cells, column, words):
    typist = Typist()
    good, before = typist.state.result, typist.sheets[sheet].rows
    typist.write(sheet, row, **cells)
    shown = typist.sheets[sheet].mistake
    assert (shown["row"], shown["key"]) == (row, column)
    assert words in shown["text"]
    assert (typist.state.result, typist.state.status) == (good, "mistake")
    assert all(text in typist.sheets[sheet].rows[row].values() for text in cells.values())

    typist.sheets[sheet].rows = before
    assert (typist.state.status, typist.sheets[sheet].mistake) == ("ready", {})
    assert typist.state.result.to_dict() == good.to_dict()


def test_readings_in_a_cell_are_a_type_a_evaluation():
    typist = Typist("levelling-line")
    typist.write("inputs", 0, value="1 mm; 2 mm; 3 mm; 6 mm", sigma="")
    first_order = typist.state.result.outputs["H1"]["vpl1"]
    assert (first_order["mean"], first_order["sigma"], first_order["dof"]) == pytest.approx((3, (14 / 3 / 4) ** 0.5, 3))
    assert (
        typist.state.spec["inputs"]["h1"].get("distribution", "t")
        == typist.sheets["inputs"].rows[0]["distribution"]
        == "t"
    )


def test_readings_share_a_unit_and_take_their_distribution_with_them():
    typist = Typist("levelling-line")
    typist.write("inputs", 0, value="1,5; 2,5; 5 mm", sigma="")
    assert typist.state.result.outputs["H1"]["value"] == pytest.approx(3)
    typist.write("inputs", 0, value="4 mm", sigma="2 mm")
    assert typist.state.result.outputs["H1"]["vpl1"]["interval"] == pytest.approx([4 - 3.92, 4 + 3.92], abs=1e-3)


def test_a_slider_and_the_sheets_follow_each_other():
    typist = Typist("bridge-scan")
    typist.write("inputs", 3, systematic__radius="4 mm")
    typist.state.change({"inputs.range_noise.sigma": "5 mm"})
    assert typist.sheets["inputs"].rows[2]["sigma"] == "5 mm"
    typist.write("inputs", 2, description="changed")
    inputs = typist.state.spec["inputs"]
    assert inputs["constant"]["systematic"] == {"radius": "4 mm", "per": "epoch"}
    assert inputs["range_noise"]["sigma"] == "5 mm"


@pytest.mark.parametrize(
    ("formula", "latex"),
    [
        ("a - (b - c)", r"a - \left(b - c\right)"),
        ("a / b * c / (d + e)", r"\dfrac{a \cdot c}{b \cdot \left(d + e\right)}"),
        ("(-a)^2", r"{\left(-a\right)}^{2}"),
        ("-a^2", r"-{a}^{2}"),
        ("(a^b)^c", r"{\left({a}^{b}\right)}^{c}"),
        ("sqrt(xA + alpha_0)", r"\sqrt{{x}_{A} + {\alpha }_{0}}"),
        ("1e-6 m * range_term", r"1\times 10^{-6}\,\text{m} \cdot \text{range\_term}"),
    ],
)
def test_typesetting_keeps_the_meaning(formula, latex):
    assert typeset.equation("y", formula) == f"y = {latex}"


def test_a_name_cannot_carry_markup_or_commands():
    assert typeset.name(r"<b>\href{x}$") == r"\text{bhrefx}"
