"""Tables that hold more, or other things, than their headings seem to say, and the CRS that they are read under."""

import json
import re
import subprocess
import sys

import numpy as np
import pyproj
import pytest

import tribrach
from tribrach.engine.results.entries import figures
from tribrach.engine.results.network.design.field_list import field_list
from tribrach.engine.results.network.exports import geojson
from tribrach.engine.results.network.points import points_line
from tribrach.engine.results.sentences import plain_answer
from tribrach.engine.results.tables import outputs_table

SIGMAS = {
    "instrument": {"direction": "1 mgon", "zenith_angle": "1 mgon", "distance": "2 mm", "height_difference": "1 mm"}
}
TWO = "name,x,y,z,fix\nA,0,0,50,yes\nB,0,80,{},yes\n"
BENCHMARK = "name,height,fix\nBM,10,yes\n"
POLAR = "from,to,direction [gon],zenith_angle [gon],slope_distance [m]\nA,B,0,,\nA,P,100,100,100\n"


def run(points, observations, **keys):
    files = {key: {"name": key, "text": text} for key, text in (("points", points), ("observations", observations))}
    return tribrach.Study({"kind": "network", **files, **SIGMAS, **keys}).run(64)


def fit(tmp_path, text, model="similarity"):
    (path := tmp_path / "points.csv").write_text(text)
    return tribrach.fit(model, path).run(64)


def value(result, name):
    return result.outputs[name]["value"]


def warned(result, words):
    return any(words in warning for warning in result.warnings)


@pytest.mark.parametrize(
    "book",
    [
        "Point,BS,IS,FS,Rise,Fall,RL\nBM,1.50,,,,,10\nK,,1.25,,0.25,,10.25\nT,0.80,,2.00,,0.75,9.5\nE,,,1.10,,0.3,9.2\n",
        "Station;Backsight [mm];Intermediate [mm];Foresight [mm]\nBM;1500;;\nK;;1250;\nT;;;2000\nT;800;;\nE;;;1100\n",
        "Punkt;Rückblick;Zwischenblick;Vorblick\nBM;1,50;;\nK;;1,25;\n;;;2,00\n;0,80;;\nE;;;1,10\n;2,30;;3,10\n",
        "Punkt;R;Z;V\nBM;1,50;;\nK;;1,25;\nW1;0,80;;2,00\nE;;;1,10\n",
        "Back Sight,Inter Sight,Fore Sight,Reduced Level,Remarks\n1.50,,,10,BM\n,1.25,,,K\n0.80,,2.00,,\n,,1.10,,E\n",
    ],
)
def test_a_level_book_has_a_row_for_each_point(book):
    result = run(BENCHMARK, book)
    assert [value(result, "K.z"), value(result, "E.z")] == pytest.approx([10.25, 9.2])
    assert not warned(result, "is not used")


def test_a_level_book_names_a_reading_that_cannot_be_meant():
    with pytest.raises(tribrach.StudyError, match=r"line 2.*no staff reads 1500 m"):
        run(BENCHMARK, "Point,BS,FS\nBM,1500.0,\nE,,1100.0\n")
    with pytest.raises(tribrach.StudyError, match=r"line 4.*no backsight above it"):
        run(BENCHMARK, "Point,BS,FS\nBM,1.5,\nT,,1.1\nE,,1.2\n")


def test_a_traverses_length_is_a_distance():
    result = run(TWO.format(50), "From,To,Bearing [deg],Length [m],sigma_azimuth [arcsec]\nA,P,0,60,5\n")
    assert value(result, "P.x") == pytest.approx(60)
    assert warned(result, "'Length' was read as the horizontal distance")


def test_heights_in_cm_say_nothing_of_the_other_lengths():
    result = run(
        TWO.format(5000).replace("z,", "height [cm],"), "from,to,direction [gon],distance\nA,B,0,80\nA,P,300,60\n"
    )
    assert value(result, "P.x") == pytest.approx(60)


@pytest.mark.parametrize("missing", ["-9999", "-999", "-9999.000", "-99999", "-999.99", "-3.4028235e+38"])
def test_a_placeholder_is_a_missing_value(tmp_path, missing):
    result = fit(tmp_path, f"name,x,y,X,Y\nA,0,0,5,5\nB,9,0,14,5\nC,0,9,5,14\nD,4,4,{missing},{missing}\n")
    assert (value(result, "scale"), value(result, "D.x")) == pytest.approx((1, 9))
    assert warned(result, "was taken for a missing value: line 5")


def test_minus_9999_among_its_like_is_a_number(tmp_path):
    result = fit(tmp_path, "x,y\n0,-10001\n1,-10000\n2,-9999\n", "line")
    assert (value(result, "slope"), result.to_dict()["fit"]["points"]) == (pytest.approx(1), 3)


@pytest.mark.parametrize(
    ("heading", "words", "named"),
    [("Status", "on on off", True), ("Class", "I I II", True), ("Code", "peg peg nail", False)],
)
def test_a_column_of_words_that_could_matter_is_named(tmp_path, heading, words, named):
    rows = zip(("A,0,0,5,5", "B,9,0,14,5", "C,0,9,5,14"), words.split(), strict=True)
    assert warned(fit(tmp_path, f"name,x,y,X,Y,{heading}\n" + "\n".join(map(",".join, rows))), heading) == named


def test_y_beside_xy_is_no_yes():
    with pytest.raises(tribrach.StudyError, match=r"line 3.*'y' means that axis alone"):
        run("name,x,y,fix\nA,0,0,xy\nB,0,80,y\n", "from,to,distance\nA,B,80\n")


def test_tables_for_people_keep_the_files_feet_and_degrees():
    points = "name,north [ftUS],east [ftUS],fix\nA,0,0,yes\nB,300,0,yes\n"
    result = run(
        points, "from,to,direction [deg],distance [ftUS]\nA,B,0,300\nA,P,90,400\nB,P,,500\n", ties=[["A", "P"]]
    )
    text = result.as_text(result.kind.checks(result))
    assert value(result, "P.x") == pytest.approx(400 * 1200 / 3937)
    assert all(words in text for words in ("x [ftUS]", "400.000", "θ [°]", "3.2″", "A->P.distance [ftUS]"))
    assert "mgon" not in text
    assert plain_answer(result, "A->P.distance", 0).startswith("Distance from A to P: 400.000")
    assert "ftUS" in points_line(result)
    row = next(row for row in outputs_table(result).rows if row[0] == "P.x [ftUS]")
    assert float(row[1]) == pytest.approx(400, abs=0.001)
    assert float(row[4]) == pytest.approx(result.outputs["P.x"]["mc"]["sigma"] * 3937 / 1200, rel=0.05)
    assert result.to_dict()["outputs"]["P.x"]["unit"] == "m"


def test_a_plan_in_feet_has_its_tolerance_and_its_list_for_the_field_in_feet():
    points = "name,north [ft],east [ft],fix\nA,0,0,yes\nB,300,0,yes\nP,0,400,\n"
    sights = "from,to,direction [deg],distance [ft]\nA,B,0,300\nA,P,90,400\nB,P,,500\n"
    result = run(points, sights, design=True, tolerance="0.05 ft", advise=True, reliability=True)
    text, listed = result.as_text(result.kind.checks(result)), field_list(result).decode()
    assert "meets the tolerance of 0.05 ft" in text
    assert not re.search(r"\b(mm|m?gon)\b", text + listed)
    assert all(words in listed for words in ("expect 400.00 ft", "bearing 90.00 deg", "400 ft away", "3.24 arcsec"))


def test_a_comparison_in_feet_speaks_of_feet():
    def epoch(rise):
        lines = [("A", "B", 1), ("B", "C", 1), ("C", "A", -2), ("A", "P", rise), ("P", "C", 2 - rise)]
        return {
            "points": [{"name": name, "z [ft]": 0, "datum": "yes"} for name in "ABCP"],
            "observations": [{"from": a, "to": b, "dh [ft]": dh, "sigma": "0.002 ft"} for a, b, dh in lines],
        }

    study = {"kind": "deformation", "first": epoch(1), "second": epoch(0.75), "reference": "A,B,C", "limit": "0.1 ft"}
    result = tribrach.Study(study).run(1000)
    text = result.as_text(result.kind.checks(result))
    assert all(words in text for words in ("P, by 0.25 ft down", "dz [ft]", "-0.2500", "The limit of 0.1 ft"))
    assert " mm" not in text
    assert result.outputs["P.dz"]["value"] == pytest.approx(-0.0762)


@pytest.mark.parametrize(
    ("cell", "heading", "shown"),
    [("30-59-59.999", "", "31°00′00.00″"), ("30.0509", " [D.MMSS]", "30°05′09.00″"), ("30.5", " [deg]", "30.50000°")],
)
def test_a_reading_is_shown_in_the_files_form_of_angle(cell, heading, shown):
    result = run(TWO.format(50), f"from,to,azimuth{heading},distance\nA,P,{cell},40\n")
    observed = result.to_dict()["adjustment"]["residuals"][0]["observed"]
    assert result.details.written.reading(observed, "gon") == shown


def test_a_plan_misses_a_coordinate_that_nothing_observes_and_shows_no_students_t():
    points = TWO.format(50) + "P,60,0,50,\nQ,60,80,50,\n"
    sights = "from,to,kind\nA,Q,distance\nB,Q,distance\nA,Q,dh\nA,P,dh\nP,Q,dh\n"
    result = run(points, sights, design=True, tolerance="1 m")
    assert (result.to_dict()["tolerance"]["holds"], result.to_dict()["tolerance"]["unreached"]) == (False, ["P"])
    shown = figures(result.outputs["Q.z"], "classical")
    assert np.diff(shown["interval"]) == pytest.approx(2 * 1.959964 * shown["sigma"])


def under(crs, north, east, **keys):
    points = f"name,north,east,z,fix\nA,{north},{east},1000,yes\nB,{north + 500},{east},1000,yes\n"
    return run(points, POLAR, earth={"crs": crs}, **keys)


@pytest.mark.parametrize(("crs", "metres"), [("EPSG:26918+6360", 1200 / 3937), ("EPSG:2263+5703", 1)])
def test_a_compound_crs_gives_the_unit_of_heights(crs, metres):
    north, east = (4_500_000, 585_000) if "26918" in crs else (200_000, 990_000)
    assert value(under(crs, north, east), "P.z") == pytest.approx(1000 * metres, abs=0.002)


def test_x_and_y_follow_a_crs_that_points_south_and_west():
    points = "name,x,y,z,fix\nA,3200000,-20000,0,yes\nB,3200500,-20000,0,yes\n"
    result = run(points, POLAR, earth={"crs": "EPSG:2053"})
    assert value(result, "P.y") == pytest.approx(-19_900, abs=0.01)  # to the right of south lies west


def test_a_new_point_takes_its_neighbours_geoid():
    points = "name,north,east,z,fix,geoid\nA,5400000,500000,100,yes,47\nB,5400500,500000,100,yes,47\n"
    lacking, given = (run(points + more, POLAR, earth={"crs": "EPSG:25832"}) for more in ("", "P,,,,,47\n"))
    assert value(lacking, "P.z") == pytest.approx(value(given, "P.z"), abs=1e-6)
    assert (warned(lacking, "No geoid height is given for 'P'"), warned(given, "geoid")) == (True, False)


GAUSS = "+proj=tmerc +lon_0=9 +x_0=3500000 +ellps=bessel +type=crs"


def test_the_map_takes_a_datum_shift_inside_a_compound_crs_and_says_if_there_is_none():
    bound = pyproj.CRS(f"{GAUSS} +towgs84=598.1,73.7,418.2,0.202,0.045,-2.455,6.7")
    compound = pyproj.crs.CompoundCRS("with heights", [bound, "EPSG:5783"]).to_wkt()
    shifted, plain = (json.loads(geojson(under(crs, 5_400_000, 3_500_000))) for crs in (compound, GAUSS))
    true = pyproj.Transformer.from_crs(bound, "OGC:CRS84").transform(3_500_000, 5_400_000)
    assert shifted["features"][0]["geometry"]["coordinates"] == pytest.approx(true, abs=1e-8)
    assert "note" not in shifted
    assert "no datum shift" in plain["note"]


def test_the_map_is_made_with_projs_network_off():
    script = """
import numpy, pyproj
from tribrach.engine.models.network.grid import Grid
pyproj.network.set_network_enabled(True)
pyproj.Transformer.transform = lambda self, x, y: (print(pyproj.network.is_network_enabled()), (x, y))[1]
Grid("EPSG:31467").in_wgs84(numpy.array([[5.4e6, 3.5e6]]), "ne")
print(pyproj.network.is_network_enabled())
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == ["False", "True"]


def test_a_proj_string_says_its_order_and_units(tmp_path):
    text = "name,north old [ft],east old [ft],north new [ft],east new [ft]\nA,0,0,5,7\nB,9,0,14,7\nC,0,9,5,16\n"
    proj = fit(tmp_path, text).to_dict()["proj"]
    assert "It takes 'east old', 'north old' in m, in this order" in proj["convention"]
    assert "ft must be converted" in proj["convention"]
    assert pyproj.Transformer.from_pipeline(proj["string"]).transform(0, 0) == pytest.approx((7 * 0.3048, 5 * 0.3048))


def test_a_report_is_not_named_pdf(tmp_path):
    with pytest.raises(tribrach.StudyError, match="print it"):
        tribrach.report(tribrach.load("distance").run(64), tmp_path / "report.PDF")
    assert not list(tmp_path.iterdir())


def test_a_transformation_into_feet_and_a_shape_in_feet_answer_in_feet(tmp_path):
    """The same numbers in metres are the reference."""
    pairs = "A,0,0,1000.02,2000\nB,400,0,1400,2000.03\nC,0,300,999.98,2300\nD,400,300,1400.01,2299.96\n"
    ring = "A,110.02,50\nB,100,60.01\nC,90.01,50\nD,100,39.97\nE,107.07,57.05\n"

    def figures_of(model, axes, rows, symbol):
        (path := tmp_path / "points.csv").write_text(f"name{''.join(f',{a} [{symbol}]' for a in axes)}\n{rows}")
        result = tribrach.fit(model, path).run(1000)
        lines = [line.split() for line in result.kind.checks(result).splitlines()]
        name = "tx" if model == "similarity" else "radius"
        residual = next(float(line[1]) for line in lines if line[:1] == ["B"])
        words = [plain_answer(result, name, 0), *next(line for line in lines if line[:1] == [name])]
        return " ".join(words), residual

    for given in (("similarity", "xyXY", pairs), ("circle", "xy", ring)):
        (in_feet, feet), (in_metres, millimetres) = figures_of(*given, "ftUS"), figures_of(*given, "m")
        assert in_feet.split("[ftUS]")[1] == in_metres.split("[m]")[1]
        assert " ftUS, give or take" in in_feet
        assert 1000 * feet == pytest.approx(millimetres, abs=0.1)
