"""Lists of values as people type them."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tribrach
from tribrach import StudyError
from tribrach.engine.studies.sweeps.axes import read_axes

STUDY = tribrach.formula({"y": "a"}, {"a": {"value": 1, "sigma": 1}})


def read(text):
    (axis,) = read_axes(STUDY, {"a": text})[1]
    assert read_axes(STUDY, {"a": axis.pair.partition("=")[2]})[1][0].values == axis.values
    return axis.values, axis.unit


@pytest.mark.parametrize(
    ("texts", "values", "unit"),
    [
        (["0,5 1,5 2,5", "0,5; 1,5; 2,5;", "0,5, 1,5, 2,5"], (0.5, 1.5, 2.5), ""),
        (["0.5 1.5\t2.5", "0,5\n1,5\n2,5", "0,5 1,5; 2,5"], (0.5, 1.5, 2.5), ""),
        (["0,5 1,5 mm", "0,5 mm 1,5 mm", "0,5mm,1,5mm", "0.5,1.5 mm", "0,5; 1,5 mm", "0,5mm 0,15cm"], (0.5, 1.5), "mm"),
        (["0,5 1", ".5 1", "0,5, 1,0"], (0.5, 1), ""),
        (["0,5 mm 1 mm"], (0.5, 1), "mm"),
        (["−1 −0,5 0 +1"], (-1, -0.5, 0, 1), ""),
        (["100 200 300"], (100, 200, 300), ""),
        (["0,05", "0,05;"], (0.05,), ""),
        (["67° 30' 68° 15' 0\""], (67.5, 68.25), "deg"),
        (["normal rectangular", "normal, rectangular"], ("normal", "rectangular"), ""),
        (["0,5 mm + 1 ppm, 1,5 mm + 2 ppm"], ("0,5 mm + 1 ppm", "1,5 mm + 2 ppm"), ""),
        # Commas between values, as they have always been read.
        (["1,5", "1, 5", "01,05"], (1, 5), ""),
        (["0,1mm,2mm", "0,1 mm,2 mm"], (0, 1, 2), "mm"),
        (["0,5mm"], (0, 5), "mm"),
        (["800;1 200", "800, 1 200"], (800, 1200), ""),
        (["1 000,2 000", "1 000, 2 000"], (1000, 2000), ""),
        (["1 000"], (1000,), ""),
    ],
)  # fmt: skip
def test_a_list_is_read(texts, values, unit):
    assert [read(text) for text in texts] == [(values, unit)] * len(texts)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0,5, 1,2", "two ways.*'0,5; 1,2' or '0; 5; 1; 2'"),
        ("1,5 mm", "two ways.*'1,5 mm;' or '1; 5 mm'"),
        ("0,5mm,1mm", "two ways"),
        ("100,5 200,5", "two ways"),
        ("0,1 162", "two ways"),
        ("1,000 10,000", "which commas or blanks stand between values"),
        ("1 000 2 000", "which commas or blanks stand between values"),
        ("0,5,1,5", "given twice. If there are decimal commas"),
        ("1 2 2", "given twice.$"),
    ],
)
def test_an_ambiguity_is_named(text, message):
    with pytest.raises(StudyError, match=message):
        read(text)


@settings(max_examples=300, deadline=None, derandomize=True)
@given(
    st.lists(st.integers(-200, 3000), min_size=2, max_size=5, unique=True),
    st.sampled_from([(".", ","), (".", ", "), (".", " "), (".", ";"), (",", " "), (",", "; ")]),
    st.sampled_from(["", "mm", " mm"]),
)
def test_a_list_is_never_misread(tenths, marks, unit):
    (decimal, separator), values = marks, tuple(count / 10 for count in sorted(tenths))
    try:
        found = read(separator.join(f"{value:g}{unit}".replace(".", decimal) for value in values))
    except StudyError as mistake:
        assert marks == (",", " ") and "semicolons" in str(mistake)  # noqa: PT017, PT018
    else:
        assert found == (values, unit.strip())
