"""Networks from plain tables: the same result as from gama-local XML, however the tables are saved."""

import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

import tribrach
from tests.engine.models.network.nets import EVERYTHING, model
from tests.engine.models.network.oracle import ANGLES, GON, Net, survey
from tribrach import StudyError

POINTS = """\
name,x,y,z,fix
A,1000.00,2000.00,50.00,yes
B,1100.00,2000.00,51.00,yes
P,,,,
"""
BOOK = """\
from,to,hi,ht,direction [gon],zenith_angle [gon],slope_distance [m],sigma_direction [mgon],sigma_v [mgon],sigma_slope
A,B,1.50,1.50,10.0000,99.3634,100.0050,0.5,0.5,1 mm + 1 ppm
,P,1.50,1.30,60.0003,98.3798,70.7340,0.5,0.5,1 mm + 1 ppm
B,A,1.60,1.60,250.0000,100.6366,100.0045,0.5,0.5,1 mm + 1 ppm
,P,1.60,1.30,199.9996,99.3699,70.7137,0.5,0.5,1 mm + 1 ppm
"""


def study_of(tmp_path, points=POINTS, book=BOOK, encoding="utf-8", **keys):
    for name, text in (("points.csv", points), ("book.csv", book)):
        (tmp_path / name).write_bytes(text.encode(encoding))
    return tribrach.network(tmp_path / "points.csv", tmp_path / "book.csv", **keys)


def values(study):
    return [output.value for output in study.model.outputs]


def test_tables_give_the_result_of_the_same_network_in_xml():
    text = survey(1, EVERYTHING, ["fix=xyz", "adj=xyz"])[0]
    net = Net(text)
    sigmas = np.sqrt(net.covariance.diagonal())
    points = [dict(zip("xyz", xyz, strict=True)) | {"name": n, "fix": n == "P0"} for n, xyz in net.points.items()]
    rows = []
    for k, r in enumerate(net.readings):
        ends, unit = {"from": r.station, "to": r.target}, GON if r.kind in ANGLES else 1
        if r.kind == "dx":
            rows.append(ends | dict(zip(("dx", "dy", "dz"), net.values[k : k + 3], strict=True)))
            rows[-1] |= {"sigma": "3 mm", "rho_xy": 0.3, "rho_yz": 0.3}
        elif r.kind not in ("dy", "dz"):
            rows.append(ends | {"kind": r.kind, "value": r.value / unit, "sigma": sigmas[k] / unit})
            rows[-1] |= {"backsight": r.backsight, "target_height": r.lift}
    # A table correlates a baseline's own components, and not one baseline with the next.
    start = text.index('band="1">', text.index("<vectors>")) + 9
    text = text[:start] + " ".join(["9 2.7 9 2.7 9 0"] * 12)[:-2] + text[text.index("</cov-mat>", start) :]
    expected = model(text)
    for table in (rows, pd.DataFrame(rows), pd.DataFrame(rows).to_dict("list")):
        found = tribrach.network(pd.DataFrame(points).set_index("name"), table).model
        assert [o.value for o in found.outputs] == pytest.approx([o.value for o in expected.outputs], abs=1e-9)
        np.testing.assert_allclose(found.adjustment.cofactors, expected.adjustment.cofactors, atol=1e-15)


def test_a_field_book(tmp_path):
    study = study_of(tmp_path)
    assert values(study) == pytest.approx([1050, 2050, 52], abs=1e-3)
    assert study.model.adjustment.sigmas[:3] == pytest.approx([5e-4 * GON, 1.100005e-3, 5e-4 * GON])
    assert study.model.adjustment.dof == 12 - 5


def european(text):
    return text.replace(",", ";").replace(".", ",")


@pytest.mark.parametrize(
    ("change", "encoding"),
    [
        (european, "cp1252"),
        (lambda text: text.replace(",", "\t"), "utf-16"),
        (lambda text: "Survey of 3 May 2024, job 17\n\n" + text.replace("\n", "\r\n") + "\r\n,,,\r\n", "utf-8-sig"),
        (lambda text: text.replace("name,x,y,z", "Point ID,Northing,Easting,Height"), "utf-8"),
        (lambda text: text.replace("[gon]", "[GON]").replace("[m]", "[M]"), "utf-8"),
        (lambda text: text.replace(",P,1.50", ",P,").replace(",P,1.60", ",P,"), "utf-8"),
        (lambda text: text.replace("\nP,", "\nü,").replace(",P,", ",u\u0308,"), "utf-8"),
    ],
)
def test_saved_in_other_ways(tmp_path, change, encoding):
    found = study_of(tmp_path, change(POINTS), change(BOOK), encoding, axes="ne")
    assert values(found) == values(study_of(tmp_path, axes="ne"))
    assert not found.model.equations.warnings


@pytest.mark.parametrize(("separator", "mark"), [("\t", "."), ("\t", ","), (";", ","), (", ", "."), (" | ", ".")])
def test_every_number_may_carry_its_unit(tmp_path, separator, mark):
    book = """\
from,to,kind,value,sigma
A,B,direction,10.0000 gon,0.5 mgon
A,P,direction,60.0003 gon,0.5 mgon
A,P,distance,70.7110 m,1 mm + 1 ppm
A,P,zenith_angle,98.3798 gon,5 cc
"""
    saved = book.replace(",", separator).replace(".", mark)
    assert values(study_of(tmp_path, book=saved)) == values(study_of(tmp_path, book=book))


def test_one_workbook_with_both_tables(tmp_path):
    book = openpyxl.Workbook()
    for name, text in (("Points", POINTS), ("observations", BOOK)):
        sheet = book.create_sheet(name)
        frame = pd.read_csv(io.StringIO(text))
        for row in [list(frame), *frame.astype(object).where(frame.notna(), None).to_numpy().tolist()]:
            sheet.append(row)
    book.save(tmp_path / "job.xlsx")
    assert values(tribrach.network(tmp_path / "job.xlsx", tmp_path / "job.xlsx")) == values(study_of(tmp_path))


def test_most_points_may_lack_numbers(tmp_path):
    points = "name;z;fix\nBM;100,000;yes\nNew A;;\nNew B\nNew C;;\n"
    book = "from;to;dh;sigma [mm]\nBM;New A;1,5;1\nNew A;New B;-0,25;1\nNew B;New C;2;1\n"
    assert values(study_of(tmp_path, points, book)) == pytest.approx([101.5, 101.25, 103.25])


def test_levelling_sigmas_by_the_root_of_the_length(tmp_path):
    points, book = (
        "name,z,fix\nA,0,yes\nB,,\n",
        "from,to,dh,length [km],sigma\nA,B,1,4,2 mm/√km\nB,A,-1,250 m,2 mm/sqrt(km)",
    )
    assert study_of(tmp_path, points, book).model.adjustment.sigmas == pytest.approx([0.004, 0.001])
    with pytest.raises(StudyError, match=r"line 2, column 'length': .* have a unit"):
        study_of(tmp_path, points, book.replace(" [km]", ""))


def test_sexagesimal_angles_and_weighted_points():
    points = [{"name": "A", "east": 0, "north": 0, "sigma": "2 mm"}, {"name": "P"}]
    rows = [
        {"from": "A", "to": "P", "kind": "azimuth", "value": "30-00-00", "sigma": '2"'},
        {"from": "A", "to": "P", "kind": "distance", "value": "100 ft", "sigma": "1 mm"},
    ]
    assert values(tribrach.network(points, rows)) == pytest.approx([0, 0, 15.24, 30.48 * 0.75**0.5])


def test_what_was_assumed_is_said(tmp_path):
    book = BOOK.replace("direction [gon]", "direction").replace("direction [mgon]", "direction").replace(",ht", ",htt")
    warnings = " ".join(study_of(tmp_path, book=book.replace("B,A,1.60", "B,A,")).model.equations.warnings)
    assert "An empty instrument_height was read as 0, first on line 4" in warnings
    for words in ("x was taken as north", "read as gon", "unit of their values, gon", "'htt' is not used"):
        assert words in warnings


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("70.7340", "70.7e", "book.csv: line 3, column 'slope_distance': unknown unit 'e'"),
        ("98.3798,70.7340,0.5", "98.3798,70.7340,0", "book.csv: line 3: the direction from 'A' to 'P' needs a stand"),
        ("70.7340", "70 gon", "line 3, column 'slope_distance': expected a length"),
        ("from,to", "start,to", "book.csv: the table needs a header with the column 'from'"),
        ("P,,,,", "P,5,,,", "points.csv: line 4: point 'P' needs both x and y"),
        ("P,,,,", "P,,,,yes", "points.csv: line 4: point 'P' .* no coordinates"),
        ("51.00,yes", "51.00,maybe", "line 3, column 'fix': expected yes or no.* 'maybe'"),
    ],
)
def test_mistakes_name_their_cell(tmp_path, old, new, message):
    with pytest.raises(StudyError, match=message):
        study_of(tmp_path, POINTS.replace(old, new), BOOK.replace(old, new))


def test_a_sigma_that_cannot_be_used_is_named_and_adds_no_degree_of_freedom(tmp_path):
    points = "name,x,y,z,fix,sigma [mm]\nA,1000,2000,50,yes,20\nB,1100,2000,51,yes,0\nP,,,,,5\n"
    found, plain = (study_of(tmp_path, own).run(64).to_dict() for own in (points, POINTS))
    assert found["adjustment"] == plain["adjustment"]
    assert any("not used where its coordinate is fixed or empty: 'A', 'P'." in line for line in found["warnings"])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("50.00,yes", "50.00,x", r"points.csv: line 2, column 'fix': expected yes or no, or xy, z or xyz"),
        (",fix", ",Status", r"ignored: 'Status'. A point is fixed by 'yes' in a column named 'fix'"),
        ("direction [gon]", "direction [dms]", r"line 2, column 'direction': .* as 249-58-25"),
        ("direction [gon]", "direction [DD.MMSS]", r"line 5, .* 199.9996 is not D.MMSS"),
        ("direction [gon]", "direction [Strich]", r"unknown unit .* gon, mgon, deg and arcsec"),
    ],
)
def test_a_mistake_says_what_to_write(tmp_path, old, new, message):
    with pytest.raises(StudyError, match=message):
        study_of(tmp_path, POINTS.replace(old, new), BOOK.replace(old, new)).run(64)


def test_degrees_minutes_and_seconds_under_the_unit_dms():
    points = [{"name": "A", "x": 0, "y": 0, "fix": True}, {"name": "P"}]
    sight = {"from": "A", "to": "P", "distance": 10, "sigma_distance": "1 mm", "sigma_azimuth": "1 arcsec"}
    for angle in ({"azimuth [dms]": "30-00-00"}, {"azimuth": "30-00-00", "unit": "dms"}):
        assert values(tribrach.network(points, [sight | angle])) == pytest.approx([75**0.5, 5])


LEVELS = "name,z,fix\nA,50.000,yes\nB,,\n"


@pytest.mark.parametrize(
    ("heading", "cells", "note"),
    [
        ("sigma [mm]", ("2", "4"), None),
        ("var_dh [mm²]", ("4", "16"), "σ²"),
        ("weight dh", ("250000", "62500"), "1/σ²"),
        ("sigma_dh [mm],weight dh", ("2,7", "4,7"), None),
    ],
)
def test_a_variance_or_a_weight_may_stand_for_a_sigma(tmp_path, heading, cells, note):
    book = f"from,to,dh,{heading}\nA,B,1.000,{cells[0]}\nA,B,1.005,{cells[1]}\n"
    result = study_of(tmp_path, LEVELS, book).run(100)
    height = result.outputs["B.z"]
    assert height["value"] == pytest.approx(51.001, abs=1e-9)  # the mean with weights of 4 to 1
    assert height["classical"]["sigma"] == pytest.approx(0.004 / 5**0.5)
    assert not note or any(note in warning for warning in result.warnings)


@pytest.mark.parametrize("heading", ["stdev_{}", "St. Dev. {}", "sigma {}"])
def test_a_sigma_of_one_coordinate_is_not_taken_for_all(tmp_path, heading):
    points = f"name,x,y,{heading.format('x')},{heading.format('y')}\nA,0,0,0.003,0.005\nB,100,0,0.003,0.005\n"
    outputs = study_of(tmp_path, points, "from,to,distance,sigma\nA,B,100.000,1\n").run(100).outputs
    sigmas = [outputs[name]["classical"]["sigma"] for name in ("A.x", "A.y")]
    assert sigmas == pytest.approx([0.003, 0.005], rel=1e-4)
