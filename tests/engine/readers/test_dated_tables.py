"""Dates as they are written, in tables of coordinates and as the x of a fit."""

import io
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pyproj
import pytest

import tribrach
from tests.shorthand import close, refusal, warned, within

MOMENTS = [datetime(2022, 1, 3) + timedelta(days=days) for days in (0, 110, 250, 400, 777)]
YEARS = np.array([(moment - MOMENTS[0]).days for moment in MOMENTS]) / 365.25


def compared(text, **keys):
    return tribrach.Study({"kind": "deformation", "coordinates": {"name": "t.csv", "text": text}} | keys)


def rows(header, line, moments=MOMENTS):
    """A height that sinks by 4 mm a year."""
    return "\n".join(
        [header, *(line(moment, 100 - 0.004 * years) for moment, years in zip(moments, YEARS, strict=True))]
    )


WRITINGS = ["%Y-%m-%d", "%d.%m.%Y", "%d.%m.%y", "%d/%m/%Y", "%m/%d/%Y", "%-m/%-d/%y 12:00 AM", "%Y/%m/%d", "%Y%m%d"]
WRITINGS += ["%d-%b-%y", "%-d %B %Y", '"%b %-d, %Y"', "%Y-%m-%dT02:00:00+02:00", "%Y-%m-%d 00:00:00.000Z", "%y%^b%d"]


@pytest.mark.parametrize("form", WRITINGS)
def test_a_date_in_any_writing(form):
    def written(moment):  # Windows knows neither %-d nor %^b
        own = {"%-d": moment.day, "%-m": moment.month, "%^b": f"{moment:%b}".upper()}
        plain = form
        for mark, words in own.items():
            plain = plain.replace(mark, str(words))
        return moment.strftime(plain)

    result = compared(rows("date,point,z,sigma [mm]", lambda moment, z: f"{written(moment)},M1,{z:.9f},1")).run(1000)
    assert result.to_dict()["deformation"]["points"]["M1"]["series"]["dates"] == [f"{m:%Y-%m-%d}" for m in MOMENTS]
    assert result.outputs["M1.vz"]["value"] == close(-0.004, 1e-6)
    assert not result.warnings


@pytest.mark.parametrize(
    ("header", "line"),
    [
        (
            "Messung der Mauer\n\nPunkt;Datum;Uhrzeit;Höhe [m];Stdabw [mm]",
            lambda m, z: f"M1;{m:%d.%m.%Y};07:30;{z:.9f};0,5",
        ),
        ("Target\tTimestamp\tdH (mm)\tsigma (mm)", lambda m, z: f"M1\t{m:%Y-%m-%d %H:%M}\t{1000 * (z - 100):.6f}\t0.5"),
        ("epoch,date,name,elevation [ft],sigma [ft]", lambda m, z: f"{m.day},{m:%Y-%m-%d},M1,{z / 0.3048:.9f},0.002"),
        ("MJD site height sigma_h", lambda m, z: f"{(m - datetime(1858, 11, 17)).days} M1 {z:.9f} 0.002"),
        ("point,date,N,E,H,sN,sE,sH", lambda m, z: f"M1,{m:%Y-%m-%d},5500000.0,400000.0,{z:.9f},0.001,0.001,0.002"),
    ],
)
def test_a_table_as_systems_write_it(header, line):
    assert compared(rows(header, line)).run(128).outputs["M1.vz"]["value"] == close(-0.004, 1e-6)


def test_a_workbook_with_real_dates(tmp_path):
    book = openpyxl.Workbook()
    for row in [
        ("Date", "Point", "Height"),
        *((m, "M1", 100 - 0.004 * t) for m, t in zip(MOMENTS, YEARS, strict=True)),
    ]:
        book.active.append(row)
    book.save(file := io.BytesIO())
    (tmp_path / "a.xlsx").write_bytes(file.getvalue())
    assert tribrach.compare(tmp_path / "a.xlsx", sigma="1 mm").run(128).outputs["M1.vz"]["value"] == close(-0.004, 1e-6)


def test_a_receivers_latitude_and_longitude():
    def line(moment, z):
        longitude, latitude, _ = pyproj.Geod(ellps="GRS80").fwd(179.9999999, -43.5, 30, 10 * (100 - z))
        return f"{moment:%Y-%m-%d},{latitude:.12f},{longitude:.12f},{z:.9f},2,3,5"

    result = compared(rows("date,lat,lon,h,sigma_n [mm],sigma_e [mm],sigma_u [mm]", line)).run(128)
    found = [result.outputs[f"t.v{axis}"] for axis in "xyz"]
    assert [one["value"] for one in found] == within([0.02, 0.04 * np.cos(np.pi / 6), -0.004], 1e-6)
    assert [one["vpl1"]["sigma"] / found[2]["vpl1"]["sigma"] for one in found] == close([0.6, 0.4, 1], 1e-9)
    assert "to the north-east" in result.kind.plain_answer(result, "t.vx", 0.0, True)


def test_an_order_that_the_file_does_not_show_is_named():
    text = "date,z,sigma\n03/04/2020,1.0,0.001\n02/11/2021,1.1,0.001\n"
    assert "line 2, column 'date': '03/04/2020' could have the day or the month first" in refusal(compared, text)
    for heading, first in (("date [DD/MM/YYYY]", "2020-04-03"), ("Date (mm/dd/yyyy)", "2020-03-04")):
        points = compared(text.replace("date", heading)).run(128).to_dict()["deformation"]["points"]
        assert points["t"]["series"]["dates"][0] == first
    assert warned(compared(text.replace("/", ".")).run(128), "the day or the month")


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("point,z,sigma\nA,1,1\nA,2,1", "needs a header with the column 'date'"),
        ("date,point,z\n2020-01-01,A,1\n2021-01-01,A,2", "z has no σ"),
        ("date,point,z,sigma\n2020-01-01,A,1,1\n2021-02-30,A,2,1", "line 3, column 'date': '2021-02-30' is no date"),
        ("date,point,z,sigma\n13/01/2020,A,1,1\n01/14/2021,A,2,1", "as the others have the day first"),
        (
            "date,point,z,sigma\n2020-01-01,A,1,1\n2020-01-01,A,2,1",
            "line 3: 'A' has the date 2020-01-01 twice, also in line 2",
        ),
        ("date,point,z,sigma\n2020-01-01,A,1,1\n,A,2,1", "line 3, column 'date': the date is missing"),
        ("date,point,z,sigma\n2020-01-01,A,1,1\n2021-01-01,A,2x,1", "line 3, column 'z'"),
        ("date,point,z,sigma\n2020-01-01,A,1,1\n2021-01-01,A,2,0", "line 3, column 'sigma': a σ must lie above zero"),
        ("date,point,z,sigma\n2020-01-01,A,1,1\n2021-01-01,B,2,1", "no point has coordinates on two dates"),
        ("date,point,east,sigma\n2020-01-01,A,1,1\n2021-01-01,A,2,1", "none for north"),
        ("date,X,Y,Z,sigma\n2020-01-01,4075580,931854,4801568,1\n2021-01-01,4075580,931854,4801568,1", "geocentric"),
    ],
)
def test_a_bad_table_gets_the_place_and_the_cause(text, said):
    assert said in refusal(compared, text)


def test_points_with_dates_and_axes_of_their_own():
    lines = ["date,point,east,north,z,sigma [mm],use", "2022-01-03,once,1,2,3,1,", "2023-05-05,A,9,9,9,1,no"]
    for k, (moment, years) in enumerate(zip(MOMENTS, YEARS, strict=True)):
        plan = f"{10 + 0.003 * years:.9f},20" if k != 2 else ","
        lines += [
            f"{moment:%Y-%m-%d},A,{plan},5,1,yes",
            *([f"{moment:%Y-%m-%d} 12:00,B,,,{0.001 * years:.9f},1,"] * (k > 1)),
        ]
    result = compared("\n".join(lines[:1] + lines[:0:-1])).run(128)
    found = {name: entry["value"] for name, entry in result.outputs.items() if ".v" in name}
    assert found == pytest.approx({"A.vx": 0.003, "A.vy": 0, "A.vz": 0, "B.vz": 0.001}, abs=1e-8)
    assert warned(result, "not compared: 'once'")
    assert warned(result, "Not measured from the first date to the last: 'B'")


@pytest.mark.parametrize(
    ("model", "header", "keys"),
    [
        ("line", "Datum;Setzung [m];sigma", {}),
        ("line", "date;height;temperature", {"columns": {"x": "date", "y": "height"}}),
        ("height = intercept + slope * date", "date;height;temperature", {}),
    ],
)
def test_dates_are_the_x_of_a_fit(tmp_path, model, header, keys):
    (tmp_path / "a.csv").write_text(rows(header, lambda m, z: f"{m:%d.%m.%Y};{z:.9f};0.001"))
    found = tribrach.fit(model, tmp_path / "a.csv", **keys).run(128).to_dict()
    assert found["outputs"]["slope"]["value"] == close(-0.004, 1e-6)
    assert "in years since 2022-01-03" in found["account"][0]["columns"][0]["why"]


def test_a_date_beside_a_whole_curve_stays_a_remark(tmp_path):
    (tmp_path / "a.csv").write_text("t,s,date\n1,2.0,03/04/2020\n2,4.1,03/04/2020\n3,6.0,04/04/2020\n")
    assert tribrach.fit("line", tmp_path / "a.csv").run(128).outputs["slope"]["value"] == close(2)


@pytest.mark.parametrize(
    ("header", "line"),
    [
        ("Sensor,Date,dElevation (mm)", lambda m, z: f"M1,{m:%Y-%m-%d},{1000 * (z - 100):.6f}"),
        ("Point,Date,Height Displacement [m]", lambda m, z: f"M1,{m:%Y-%m-%d},{z - 100:.9f}"),
        ("Date,Site,North (mm),East (mm),Vertical (mm)", lambda m, z: f"{m:%Y-%m-%d},M1,0,0,{1000 * (z - 100):.6f}"),
        ("Date,Point,E,N,dH [mm]", lambda m, z: f"{m:%Y-%m-%d},M1,500,700,{1000 * (z - 100):.6f}"),
        ("Date,Point,H,dH [mm]", lambda m, z: f"{m:%Y-%m-%d},M1,100,{1000 * (z - 100):.6f}"),
        ("Date,Point,H,dH [mm]", lambda m, z: f"{m:%Y-%m-%d},M1,{z:.9f},{m.day}"),
        ("Date,Point,dE [mm],dN [mm],H", lambda m, z: f"{m:%Y-%m-%d},M1,0,0,{z:.9f}"),
        ("Point,Date,Z,Site", lambda m, z: f"M1,{m:%Y-%m-%d},{z:.9f},Dam\nM2,{m:%Y-%m-%d},5,Dam"),
        ("ID,Point,Date,Z", lambda m, z: f"{m:%j}1,M1,{m:%Y-%m-%d},{z:.9f}\n{m:%j}2,M2,{m:%Y-%m-%d},5"),
        ("year,month,day,point,z", lambda m, z: f"{m:%y},{m.month},{m.day},M1,{z:.9f}"),
        ("Datum;Punkt;Höhe [m ü. NN]", lambda m, z: f"{m:%Y-%m-%d};M1;{z:.9f}"),
        ("date,point,z", lambda m, z: f"{m:%Y-%m-%d},M1,{'NULL' if m == MOMENTS[2] else z}"),
    ],
)
def test_the_columns_that_move_are_found(header, line):
    result = compared(rows(header, line), sigma="1 mm").run(1000)
    assert result.outputs["M1.vz"]["value"] == close(-0.004, 1e-6)
    assert not result.warnings


def test_a_solutions_quality_names_no_points():
    text = rows("date,z,Quality", lambda m, z: f"{m:%Y-%m-%d},{z:.9f},{'final' if m.year < 2023 else 'rapid'}")
    assert list(compared(text, sigma="1 mm").run(128).outputs) == ["t.dz", "t.vz"]
    assert warned(compared(text.replace("Quality", "Orbits"), sigma="1 mm").run(128), "named by 'Orbits'")


def test_large_displacements_without_a_unit_are_doubted():
    text = rows("date,point,dH", lambda m, z: f"{m:%Y-%m-%d},M1,{1000 * (z - 100):.1f}")
    assert warned(compared(text, sigma="1 mm").run(128), "were read in metres")


@pytest.mark.parametrize("text", ["Point,2022-01-01,2023-01-01\nA,1.0,1.1", "Date,BM1,BM2\n2022-01-01,1.0,2.0"])
def test_a_wide_table_is_told_its_shape(text):
    with pytest.raises(tribrach.StudyError, match="a row for each point and date"):
        compared(text, sigma="1 mm").run(128)


def test_a_lone_text_file_is_a_table_whatever_its_ending(tmp_path):
    (tmp_path / "M1.txt").write_text(rows("date height", lambda m, z: f"{m:%Y-%m-%d} {z:.9f}"))
    assert tribrach.compare(tmp_path / "M1.txt", sigma="1 mm").run(128).outputs["M1.vz"]["value"] == close(-0.004, 1e-6)


def test_of_two_columns_of_dates_the_heading_decides():
    text = rows("point,Processed,Date,z", lambda m, z: f"M1,2025-01-01 10:{m:%m},{m:%Y-%m-%d},{z:.9f}")
    assert compared(text, sigma="1 mm").run(128).outputs["M1.vz"]["value"] == close(-0.004, 1e-6)
    text = rows("point,Seen,Processed,z", lambda m, z: f"M1,{m:%Y-%m-%d},2025-01-01,{z:.9f}")
    assert warned(compared(text, sigma="1 mm").run(128), "taken from 'Seen', and not from 'Processed'")


def test_zeros_for_a_missed_target_are_a_gap():
    text = rows("date,point,z", lambda m, z: f"{m:%Y-%m-%d},M1,{0 if m == MOMENTS[2] else z}")
    result = compared(text, sigma="1 mm").run(128)
    assert result.outputs["M1.vz"]["value"] == close(-0.004, 1e-6)
    assert warned(result, "Coordinates of 0 were taken for missing values: line 4")


def test_months_are_no_decimal_years():
    text = rows("date,point,z", lambda m, z: f"{m:%Y-%m},M1,{z:.9f}")
    series = compared(text, sigma="1 mm").run(128).to_dict()["deformation"]["points"]["M1"]["series"]
    assert series["dates"] == [f"{m:%Y-%m}-01" for m in MOMENTS]
    with pytest.raises(tribrach.StudyError, match="a year with its month, or a decimal year"):
        compared(text.replace("-", "."), sigma="1 mm").run(128)
