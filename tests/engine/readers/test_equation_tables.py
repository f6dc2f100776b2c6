"""The tables of equations and shapes, as people write them."""

import numpy as np
import pytest

import tribrach
from tests.shorthand import close, refusal, warned

LINE = "s = a + v * t"
ROWS = [("A", 1, 2.5, 0.5), ("B", 2, 4.25, 0.25), ("C", 4, 8.5, 0.5), ("D", 7, 13.75, 1.0)]
SLOPE = np.polyfit(*np.array([row[1:3] for row in ROWS]).T, 1, w=[1 / row[3] for row in ROWS])[0]


def written(tmp_path, header, rows=ROWS, separator=",", decimal=".", encoding="utf-8"):
    lines = [header, *(separator.join(map(str, row)).replace(".", decimal) for row in rows)]
    (path := tmp_path / "table.csv").write_text("\n".join(lines), encoding)
    return path


@pytest.mark.parametrize(
    ("heading", "power", "factor"),
    [
        ("sigma_s", 1, 1),
        ("σ", 1, 1),
        ("u(s)", 1, 1),
        ("sigma s [µm]", 1, 1000),
        ("var_s", 2, 1),
        ("weight", -2, 1),
        ("2σ s", 1, 2),
    ],
)
def test_a_column_gives_the_sigma_in_any_spelling(tmp_path, heading, power, factor):
    rows = [(*row[:3], factor * row[3] ** power) for row in ROWS]
    result = tribrach.fit(LINE, written(tmp_path, f"Point,t [day],s [mm],{heading}", rows)).run(1000)
    assert (result.outputs["v"]["value"], result.outputs["v"]["unit"]) == (close(SLOPE, 1e-9), "mm/day")
    roles = [column["roles"] for column in result.to_dict()["account"][0]["columns"]]
    assert roles == [["name"], ["t"], ["s"], ["sigma_s"]]


def test_a_german_spreadsheet_with_a_title_and_long_headings_reads_alike(tmp_path):
    path = written(
        tmp_path, "Setzung am Widerlager\n\nPunkt;Zeit in Tagen;Höhe [mm];Fehler [mm]", ROWS, ";", ",", "cp1252"
    )
    assert tribrach.fit("Höhe = a + v * Zeit_in_Tagen", path).run(1000).outputs["v"]["value"] == close(SLOPE, 1e-9)
    study = tribrach.fit(LINE, path, columns={"t": "Zeit in Tagen", "s": 3})
    assert study.run(1000).outputs["v"]["value"] == close(SLOPE, 1e-9)


def test_another_equation_needs_no_file(tmp_path):
    study = tribrach.fit("s = v * t", written(tmp_path, "id,t,s,w"))
    (tmp_path / "table.csv").unlink()
    expected = np.polyfit([row[1] for row in ROWS], [row[3] for row in ROWS], 1)[0]
    assert study.replace({"equations": ["w = a + v * t"]}).run(1000).outputs["v"]["value"] == close(expected, 1e-9)


def test_nothing_is_passed_over_in_silence(tmp_path):
    result = tribrach.fit(LINE, written(tmp_path, "id,t,s,sigma_h", [*ROWS, ("E", 9, "", 1)])).run(1000)
    assert warned(result, "no s and were left out: 'E'")
    assert warned(result, "were not used: 'sigma_h'")
    assert warned(tribrach.fit(LINE, written(tmp_path, "id,t,s,dt")).run(1000), "'dt' was taken for the σ of t")
    assert "line 4, column 's'" in refusal(
        tribrach.fit, LINE, written(tmp_path, "id,t,s,w", [*ROWS[:2], ("C", 4, "8.x", 1), ROWS[3]])
    )
    assert warned(
        tribrach.fit(LINE, written(tmp_path, "id,t,s,sigma_s", [(*row[:3], "") for row in ROWS])).run(64),
        "Empty columns",
    )
    assert warned(tribrach.fit("s = W * t", written(tmp_path, "id,t,s,w")).run(64), "not for the column 'w'")
    assert "it is a time, but s is a length" in refusal(
        tribrach.fit, LINE, written(tmp_path, "id,t,s [mm],sigma_s [s]")
    )
    assert "divide by its unit" in refusal(tribrach.fit, "s = a + b * log(t)", written(tmp_path, "id,t [day],s [mm],w"))


def test_a_shape_reads_east_north_and_feet(tmp_path):
    rows = [(f"P{k}", 2000 + 10 * np.sin(k), 1000 + 10 * np.cos(k)) for k in range(6)]
    outputs = (
        tribrach.fit("circle", written(tmp_path, "Point,Northing (ft),Easting (ft)", rows), sigma=0.01)
        .run(1000)
        .outputs
    )
    assert [outputs[name]["value"] for name in ("x", "y", "radius")] == close([304.8, 609.6, 3.048], 1e-9)
    assert outputs["radius"]["vpl1"]["sigma"] == close(0.003048 / 6**0.5, 0.01)
    assert "must be lengths" in refusal(tribrach.fit, "circle", written(tmp_path, "Point,lat,lon", rows))
