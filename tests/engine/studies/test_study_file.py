"""Study files as editors save them, their mistakes, and studies that are saved, changed or built in code."""

import json

import numpy as np
import pandas as pd
import pytest

import tribrach
from tests.shorthand import close, normal, refusal, study, warned
from tribrach.engine.studies.loading import example_names, example_tables, study_of_bytes

TEXT = '''\
format = 1
title = "Height"
description = """
Two
lines"""

[inputs]
s = { value = "23.677 m", sigma = "300 µm" }
z = { value = "67°39'33.8\\"", sigma = "20 mgon", systematic = { radius = "20 mgon" } }

[outputs]
h = { formula = "s * cos(z)", unit = "m" }
'''


def opened(text, encoding="utf-8"):
    return study_of_bytes("h.toml", text.encode(encoding))


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_files_open_however_they_were_saved(encoding, line_end):
    found = opened(TEXT.replace("\n", line_end), encoding)
    assert (found.to_dict(), found.notes) == (opened(TEXT).to_dict(), [])


def test_no_break_spaces_and_quoted_whole_numbers_are_read():
    pasted = opened(TEXT.replace(" = ", "\u00a0=\u00a0").replace("=\u00a01", '= "1"'))
    assert pasted.run(1000).to_dict() == opened(TEXT).run(1000).to_dict()


def test_an_assumed_code_page_is_reported():
    assert warned(opened(TEXT.replace("Height", "Höhe"), "cp1252").run(1000), "If 'Höhe' on line 2 looks wrong")


@pytest.mark.parametrize(
    ("old", "new", "place", "words"),
    [
        ('"23.677 m"', "23.677 m", "line 8", "needs quotes"),
        ('"23.677 m"', "23,677", "line 8", "decimal comma"),
        ('"23.677 m"', "−23", "line 8", "plain minus"),
        ('"23.677 m"', '"23,677 m"', "inputs.s: value", "Write 23.677 or 23677"),
        ('"23.677 m"', "2024-01-01", "inputs: s: value", "expected a number"),
        ('"Height"', "“Height”", "line 2", "straight quotes"),
        ('\\"', '"', "line 9", "seconds' mark"),
        ('"s * cos(z)"', "s * cos(z)", "line 12", "formulas need quotes"),
        ("z = {", "ζ = {", "line 9", "needs quotes, as in"),
        ("z = {", "s = {", "line 9", "given twice"),
        (', unit = "m"', ',\nunit = "m"', "line 12", "on one line"),
        ("[inputs]", "[input]", "", "Did you mean 'inputs'?"),
        ("format = 1", "format = 2", "format", "needs a newer Tribrach"),
        ("format = 1", "run.coverage = 95", "run: coverage", "write 0.95"),
        ("[outputs]", "[correlations]\nrho = 1\n[outputs]", "correlations", "two pairs of brackets"),
        ("h = {", "# h = {", "outputs", "needs an output"),
        ("format = 1", "a = " + "[" * 5000, "", "nested 12 deep"),
        ("format = 1", "a." * 50_000 + "a = 1", "", "nested 12 deep"),
    ],
    ids=lambda text: text[:20],
)
def test_mistakes_name_the_file_the_place_and_the_cause(old, new, place, words):
    message = refusal(opened, TEXT.replace(old, new))
    assert message.startswith(f"h.toml: {place}")
    assert words in message


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"", "empty"),
        (b"PK\3\4" + bytes(range(256)), "not a text file"),
        (TEXT.encode("utf-16")[:-1], "damaged"),
        (b"#" * 20_000_001, "20 MB"),
        (TEXT.encode() + b"# H\xf6he", "line 13: the file mixes UTF-8 with another encoding"),
    ],
    ids=["empty", "binary", "cut", "large", "mixed"],
)
def test_what_is_no_study_file(data, words):
    assert words in refusal(study_of_bytes, "h.toml", data)


def test_missing_files_and_examples(tmp_path):
    assert "Did you mean 'azimuth'?" in refusal(tribrach.load, "azimut")
    assert "cannot read the file" in refusal(tribrach.load, tmp_path / "none.toml")
    assert "cannot read the file" in refusal(tribrach.load, tmp_path)


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"inputs": {f"x{k}": 1 for k in range(301)}}, "the limit is 300"),
        ({"inputs": {f"x{k}": normal(1, 1, epochs=2) for k in range(31)}}, "at most 30 inputs"),
        ({"outputs": {f"y{k}": "1" for k in range(101)}}, "the limit is 100"),
        ({"let": {f"y{k}": "1" for k in range(1001)}}, "the limit is 1,000"),
        ({"let": {f"y{k}": "1 + " * 100 + "1" for k in range(1000)}}, "the limit is 100,000"),
    ],
)
def test_limits_are_stated(tables, words):
    assert words in refusal(tribrach.Study, {"outputs": {"y": "1"}} | tables)


@pytest.mark.parametrize("name", [name for name in example_names() if "kind" not in example_tables(name)])
def test_a_saved_example_opens_with_the_same_digits(tmp_path, name):
    changed = tribrach.load(name).replace({"sigma_scale": 1 / 3, "run.seed": 2**63 - 1, "run.trials": 640})
    changed.save(tmp_path / "saved.toml")
    assert tribrach.load(tmp_path / "saved.toml").run().to_dict() == changed.run().to_dict()


def test_a_study_from_code_keeps_its_order_and_its_odd_text_when_saved(tmp_path):
    inputs = {"β": normal("0°0'1\"", "1″"), "c": np.float64(0.1) + 0.2, "a": {"readings": np.array([1.1, 1.3, 1.2, 1])}}
    made = tribrach.formula({"z": {"formula": "sin(β) *\n a"}, "y": "c * a"}, inputs, title='"""\\ <b>\t')
    made.save(tmp_path / "saved.toml")
    again = tribrach.load(tmp_path / "saved.toml")
    assert json.dumps(again.run(1000).to_dict()) == json.dumps(made.run(1000).to_dict())


def test_replace_gives_a_new_study_and_leaves_the_old_one():
    first = study("a + b", a=normal(1, 3), b=normal(2, 4))
    second = first.replace(
        {"inputs.a.distribution": "rectangular", "inputs.a.half_width": 27**0.5, "inputs.b.sigma": None}
    )
    assert [one.run(100).outputs["y"]["vpl1"]["sigma"] for one in (first, second)] == close([5, 3])
    assert "no input 'c'" in refusal(first.replace, {"inputs.c.sigma": 1})
    assert "unknown scenario" in refusal(first.scenario, "none")


def test_inputs_and_correlations_from_pandas():
    frame = pd.DataFrame({"name": ["a", "b", "c"], "value": [1, 2, 3], "sigma": [3, 4, None]})
    matrix = pd.DataFrame([[1, 0.5], [0.5, 1]], index=["b", "a"], columns=["b", "a"])
    y = tribrach.formula({"y": "a + b + c"}, frame, correlations=matrix).run(100).outputs["y"]
    assert (y["value"], y["vpl1"]["sigma"]) == close((6, 37**0.5))
    assert "symmetric" in refusal(tribrach.formula, {"y": "a"}, frame, correlations=np.tri(3))
