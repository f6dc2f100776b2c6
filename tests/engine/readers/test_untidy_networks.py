"""One small simulated survey, in tables as strangers keep them. Each is read right, or refused with its cause.

A is at east 1000, north 2000 and height 50, B at 1100, 2000 and 51, and P at 1030, 2040 and 52.
"""

import json
import math
import sys

import openpyxl
import pytest

import tribrach
from tribrach._cli import main
from tribrach.engine.readers.network.embedding import spec_of_file, survey_of
from tribrach.engine.readers.network.sheet import OfCrs

PLANE = "name,east,north,fix\nA,1000,2000,yes\nB,1100,2000,yes\nP,,,\n"
SPACE = "name,east,north,height,fix\nA,1000,2000,50,yes\nB,1100,2000,51,yes\nP,,,,\n"
HEIGHTS = "name,height,fix\nA,50,yes\nB,,\nP,,\n"
POLAR = """\
from,to,direction [gon],distance [m],sigma_direction [mgon],sigma_distance [mm]
A,B,100.0000,100.000,0.5,2
A,P,40.96655,50.000,0.5,2
"""
SECOND, MGON = math.radians(1 / 3600), math.pi / 200_000

# The points, the observations, the sigmas of the first observations, and words of a warning or "" for none.
READ = {
    "german office": (
        "Koordinatenverzeichnis Los 3\n\nlfd. Nr.;Pkt.-Nr.;Rechts (Y);Hoch (X);Höhe NHN;Art;Bemerkung\n"
        "1;A;1.000,000;2.000,000;50,000;Festpunkt;Bolzen\n"
        "2;B;1.100,000;2.000,000;51,000;Festpunkt;\n3;P;;;;Neupunkt;\n",
        "Standpkt.;i [m];Zielpkt.;t [m];Hz [gon];Zenitwinkel [gon];Schrägstrecke [m];s_Hz [mgon];s_V [mgon];"
        "Stdabw. Schrägstrecke [mm]\nA;1,550;B;1,550;100,00000;99,36340;100,0050;0,5;0,6;2\n"
        ";;P;1,550;40,96655;97,45488;50,0400;0,5;0,6;2\n",
        [0.5 * MGON, 0.002, 0.6 * MGON],
        "",
    ),
    "american traverse": (
        "Pt #,Northing (US Survey Feet),Easting (US Survey Feet),Status,Desc\n"
        "A,6561.6667,3280.8333,Control,IP FND\nB,6561.6667,3608.9167,Control,PK NAIL\nP,,,New,HUB\n",
        'At,From,To,Horiz. Angle,Horiz. Dist. (sft),Angle SD ("),Dist SD (ft)\n'
        "A,B,P,306-52-11.63,164.0417,3,0.01\nB,A,P,29 44 41.57,264.5093,3,0.01\n",
        [3 * SECOND, 0.003048],
        "",
    ),
    "instrument's own abbreviations": (
        SPACE,
        "Stn\tTgt\tHI\tHR\tHA\tVA\tSD\tσ angle [arcsec]\tσ distance [mm]\n"
        "A\tB\t1.5\t1.5\t90°00'00\"\t89°25'37.4\"\t100.0050\t2\t3\n"
        "A\tP\t1.5\t1.5\t36°52'11.6\"\t87°42'33.8\"\t50.0400\t2\t3\n",
        [2 * SECOND, 0.003, 2 * SECOND],
        "was read as directions",
    ),
    "an office program's export": (
        SPACE,
        "Station ID,Point ID,Instr. Height [m],Refl. Height [m],Hz [g],V [g],Slope Dist. [m],sHz [cc],sV [cc],sD [mm]\n"
        "A,B,1.55,1.55,100.00000,99.36340,100.0050,5,6,2\nA,P,1.55,1.55,40.96655,97.45488,50.0400,5,6,2\n",
        [0.5 * MGON, 0.002, 0.6 * MGON],
        "",
    ),
    "control alone": ("Pkt;Rechts;Hoch;fest\nA;1000;2000;x\nB;1100;2000;x\n", POLAR, [0.5 * MGON], "as new: 'P'."),
    "packed angles": (
        PLANE,
        "Station,Target,Direction (DDD.MMSS),s,Distance (m),s\n"
        'A,B,90.0000,2",100.000,2 mm\nA,P,36.521163,2",50.000,2 mm\n',
        [2 * SECOND, 0.002],
        "",
    ),
    "deed bearings": (
        PLANE,
        "From;To;Bearing;Distance (metres);Std. Dev. (sec);Std. Dev. (mm)\n"
        "A;P;N 36°52'11.6\" E;50.0000;5;3\nB;P;N60-15-18.4W;80.6226;5;3\n",
        [5 * SECOND, 0.003],
        "",
    ),
    "printout with gaps": (
        "Point     Easting    Northing    Height   Fixed\n"
        "A        1000.000    2000.000    50.000   yes\n"
        "B        1100.000    2000.000    51.000   yes\n"
        "P                                52.000   z\n",
        "From   To    Direction   Distance   sigma_direction   sigma_distance\n"
        "                 [gon]        [m]            [mgon]             [mm]\n"
        "A      B      100.0000                          0.5\n"
        "       P      40.96655     50.000               0.5                2\n"
        "B      P                  80.6226                                  3\n",
        [0.5 * MGON, 0.5 * MGON, 0.002, 0.003],
        "",
    ),
    "station on a line of its own": (
        SPACE,
        "Station,Inst. Ht,Point,Rod Ht,Hz (deg),V (deg),Slope Dist (m),sigma (arcsec),sigma (mm),Remarks\n"
        "A,1.62,,,,,,,,sunny\n,,B,1.62,90.00000,89.42706,100.0050,2,2,\n,,P,1.62,36.86990,87.70939,50.0400,2,2,windy\n"
        "Booked by J. Smith,,,,,,,,,\n",
        [2 * SECOND, 0.002],
        "Booked by",
    ),
    "units in the title": (
        "Control, all coordinates in US survey feet\n"
        "ID,E,N,fixed\nA,3280.8333,6561.6667,Y\nB,3608.9167,6561.6667,Y\nP,,,N\n",
        "# Angles in degrees, standard deviations in mm\nfrom,to,azimuth,distance,sigma_azimuth,sigma_distance\n"
        "A,P,36.86990,164.0417,2 arcsec,3\n",
        [2 * SECOND, 0.003],
        "read in ftUS",
    ),
    "feet that a distance bears out": (
        "name,E,N,fix\nA,3280.8333,6561.6667,1\nB,3608.9167,6561.6667,1\nP,,,0\n",
        POLAR.replace("[m]", "(ft US)").replace("100.000,", "328.0833,").replace("50.000", "164.0417"),
        [0.5 * MGON, 0.002],
        "read in ftUS",
    ),
    "feet that it does not": (
        PLANE,
        POLAR.replace("[m]", "(ft US)").replace("100.000,", "328.0833,").replace("50.000", "164.0417"),
        [0.5 * MGON, 0.002],
        "read in m, although",
    ),
    "data sheet": (
        PLANE,
        "from;to;type;observed;accuracy\n"
        "A;P;Azimuth;40,96655 gon;±0,5 mgon\nA;P;Distance;50,000 m;±(2 mm + 20 ppm × D)\n",
        [0.5 * MGON, 0.003],
        "",
    ),
    "95 per cent": (
        PLANE,
        POLAR.replace("sigma_distance [mm]", "distance error (95%) [mm]").replace(",2\n", ",3.919928\n"),
        [0.5 * MGON, 0.002],
        "1.96σ",
    ),
    "numbers after a hash": (
        PLANE.replace("\nA", "\n#1").replace("\nB", "\n#2") + "#old,5,5,yes\n",
        POLAR.replace("\nA", "\n#1").replace(",B", ",#2") + "#2,#1,,100.000,,2\n",
        [0.5 * MGON, 0.002],
        "old 5 5",
    ),
    "a sight that is switched off": (
        PLANE,
        POLAR.replace("[mm]", "[mm],use").replace(",2\n", ",2,yes\n") + "B,P,-,88.888,-,2,no\n",
        [0.5 * MGON, 0.002],
        "",
    ),
    "levelling with a sum": (
        HEIGHTS,
        "Nivellement Deich\n"
        "von;nach;Δh [m];Länge [km];σ [mm/√km]\nA;P;+2,0000;0,25;2\nP;B;−1,0000;4;2\n;Summe;1,0000;4,25;\n",
        [0.001, 0.004],
        "Summe",
    ),
    "level book": (
        "BM,RL,Known\nA,50.000,yes\nB,,\nP,,\n",
        "From,To,BS,FS,Dist (m),Sigma (mm)\nA,P,2.735,0.735,84,1\nP,B,0.410,1.410,120,1.5\n",
        [0.001, 0.0015],
        "",
    ),
    "levelling in feet": (
        "Station,Elev_ft,Fixed\nA,164.04199,TRUE\nB,,FALSE\nP,,FALSE\n",
        "From Station,To Station,Elev. Diff.,StdErr\nA,P,6.56168,0.01\nP,B,-3.28084,0.01\n",
        [0.003048],
        "read in ft",
    ),
    "height differences in mm": (
        HEIGHTS,
        "from,to,dh in mm,sd in mm,hi,ht\nA,P,2000,1,1.5,1.3\nP,B,-1000,1,1.5,1.5\n",
        [0.001],
        "mark to mark",
    ),
    "vertical angles from the horizon": (
        SPACE,
        "from,to,azimuth_deg,elevation_angle_deg,slope_m,sigma_angle_arcsec,sigma_slope_mm\n"
        "A,P,36.86990,2.29061,50.0400,2,3\n",
        [2 * SECOND, 0.003, 2 * SECOND],
        "",
    ),
    "a weighted point twice": (
        "name,east,north,sigma [mm]\nA,999.999,2000,2\nA,1000.004,2000,4\nB,1100,2000,2\nP,,,\n",
        POLAR,
        [0.5 * MGON, 0.002],
        "averaged",
    ),
}

REFUSED = {
    "tables swapped": (POLAR, PLANE, "looks like the table of points"),
    "no header": (PLANE, "A,B,100.0,0.5\nA,P,40.96,0.5\n", "needs a header with the column 'from'.*--columns from=1"),
    "a point called E": ("A,1000,2000\nB,1100,2000\nE,1030,2040\n", POLAR, "needs a header with the column 'name'"),
    "unknown headings": (PLANE, POLAR.replace("from,to", "Station,Visée"), "column 'to'.*not known: 'Visée'"),
    "grad may be either": (PLANE, POLAR.replace("[gon]", "(Grad)"), "Write gon for 400 to the turn, or deg for 360"),
    "two eastings": (PLANE.replace("fix", "Easting").replace("yes", "5"), POLAR, "both would be 'east'"),
    "an angle in three columns": (PLANE, "from,to,Deg,Min,Sec\nA,B,5,6,7\n", "ignored: 'Deg', 'Min', 'Sec'"),
    "chains": (PLANE, POLAR.replace("[m]", "[chains]"), "column 'distance': unknown unit 'chains'"),
    "value and sigma in one cell": (PLANE, POLAR.replace("50.000", "50.000 ± 0.002"), "line 3.*sigma apart"),
    "a sight without its target": (PLANE, POLAR + "A,,12.345,,0.5,\n", "line 4: an observation needs a point"),
    "sixty minutes": (PLANE, POLAR.replace("[gon]", "[D.MMSS]"), "line 3.*40.96655 is not D.MMSS"),
    "dms under gon": (PLANE, POLAR.replace("40.96655", "36-52-11"), "looks like degrees.*column is in gon"),
    "a deflection without a unit": (PLANE.replace("fix", "fix,xi").replace("yes", "yes,3"), POLAR, r"xi \[arcsec\]"),
    "a bad value beside a unit": (PLANE, "from,to,kind,value,unit\nA,B,distance,n/a,m\n", "column 'value': 'n/a'"),
}


def files(folder, points, observations):
    for name, text in (("points.csv", points), ("book.csv", observations)):
        (folder / name).write_text(text)
    return folder / "points.csv", folder / "book.csv"


@pytest.mark.parametrize("name", READ)
def test_read_right(tmp_path, name):
    points, observations, sigmas, warning = READ[name]
    study = tribrach.network(*files(tmp_path, points, observations))
    survey, found = survey_of(study.spec), {output.name: output.value for output in study.model.outputs}
    truth = {key: value for key, value in {"P.x": 1030, "P.y": 2040, "P.z": 52}.items() if key in found}
    assert truth
    assert {key: found[key] for key in truth} == pytest.approx(truth, abs=2e-4)
    assert [o.sigma for o in survey.observations[: len(sigmas)]] == pytest.approx(sigmas)
    assert any(warning in line for line in survey.warnings) if warning else not survey.warnings
    assert not any("later one" in line or "not used" in line for line in survey.warnings)


@pytest.mark.parametrize("name", REFUSED)
def test_refused_with_the_cause(tmp_path, name):
    with pytest.raises(tribrach.StudyError, match=REFUSED[name][2]):
        tribrach.network(*files(tmp_path, *REFUSED[name][:2]))


def read(points, observations, grid=None):
    tables = {"points": points, "observations": observations}
    return survey_of({key: {"name": key, "text": text} for key, text in tables.items()}, grid)


def test_packed_angles_that_are_not_declared_get_a_warning():
    packed = ["12.3456", "45.0712", "78.5901", "101.2233", "150.4140", "199.1559", "250.3108", "301.4847"]
    book = "from,to,direction [deg]\n" + "".join(f"A,P,{angle}\n" for angle in packed)
    assert any("look packed" in line for line in read(PLANE, book).warnings)
    assert not read(PLANE, book.replace("12.3456", "12.7456")).warnings


@pytest.mark.parametrize(("horizon", "heading", "warned"), [(90, "V", True), (100, "V", False), (90, "V [gon]", False)])
def test_bare_zenith_angles_in_degrees_get_a_warning(horizon, heading, warned):
    book = f"from,to,{heading}\n" + "".join(f"A,P,{horizon + slope}\n" for slope in (-1.7, 0.4, 2.9))
    assert any("as degrees would" in line for line in read(SPACE, book).warnings) == warned


def test_a_pasted_copy_gets_a_warning():
    rows = "".join(f"A,P,{50 + k / 1000:.4f}\n" for k in range(5))
    assert "From line 7 on, rows repeat those from line 2" in read(PLANE, f"from,to,distance\n{rows}{rows}").warnings[0]
    assert not read(PLANE, f"from,to,distance\n{rows}" + "A,P,50.0010\n" * 9).warnings


def test_points_on_the_earth():
    points = (
        'name;Lat;Lon;h;X (ECEF);Y (ECEF);Z (ECEF);geoid;ξ ["];fix;sigma_north [mm]\n'
        "A;33°30'00\"S;70,25 W;612,5;;;;28,5;10;yes;\nB;;;;1800000,5;-5000000,5;-3500000,5;;;;3\n"
    )
    survey = read(points, "from,to,dx,dy,dz\nA,B,1,2,3\n")
    first, second = survey.points.values()
    assert first.geographic == pytest.approx((math.radians(-33.5), math.radians(-70.25)))
    assert (first.ellipsoidal_height, first.geoid, first.xi) == pytest.approx((612.5, 28.5, 10 * SECOND))
    assert (first.xy_role, first.z_role, second.geocentric) == ("fixed", "fixed", (1800000.5, -5000000.5, -3500000.5))
    assert (survey.observations[-1].kind, survey.observations[-1].sigma) == ("y", 0.003)
    assert math.isnan(survey.observations[-1].value)


def test_bare_coordinates_take_the_unit_of_the_crs():
    from tribrach.engine.quantities.units import unit

    survey = read(SPACE, POLAR, OfCrs(unit("ftUS"), None, "ne"))
    assert (*survey.points["A"].xy, survey.points["A"].z) == pytest.approx([k * 1200 / 3937 for k in (1000, 2000, 50)])
    assert survey.observations[1].value == 100
    assert ["read in ftUS" in line for line in survey.warnings] == [True]
    assert not read(PLANE, POLAR, OfCrs(unit("ftUS"), None, "ne")).warnings


def test_a_plan_has_no_values():
    planned, bare = read(PLANE, "from,to,kind,sigma\nA,P,distance,1 mm + 2 ppm\nA,P,direction,\n").observations
    assert (planned.sigma, planned.ppm) == pytest.approx((0.001, 2e-6))
    assert all(map(math.isnan, (planned.value, bare.value, bare.sigma)))


def test_a_workbook_is_searched_for_its_two_tables(tmp_path):
    book = openpyxl.Workbook()
    for name, text in (("Deckblatt", "Job 17\n"), ("Messungen", f"Tuesday\n{POLAR}"), ("Koordinaten", PLANE)):
        sheet = book.create_sheet(name)
        for line in text.splitlines():
            sheet.append(line.split(","))
    book.save(tmp_path / "job.xlsx")
    assert [o.value for o in tribrach.load(tmp_path / "job.xlsx").model.outputs] == pytest.approx(
        [1030, 2040], abs=1e-4
    )
    del book["Koordinaten"]
    book.save(tmp_path / "job.xlsx")
    with pytest.raises(tribrach.StudyError, match="no sheet holds the points"):
        spec_of_file("job.xlsx", (tmp_path / "job.xlsx").read_bytes())


def test_choices_are_stored_and_accounted_for(tmp_path, monkeypatch, capsys):
    book = (
        "Site 4\n"
        "wo,wohin,Ri,L,Temp,sigma_direction [mgon],sigma_distance [mm]\n"
        "A,B,90.0000,100,12,1,2\nA,P,36.521163,50,13,1,2\n"
    )
    paths = files(tmp_path, PLANE, book)
    flags = ["--columns", "from=wo,to=2,direction=Ri,distance=L", "--units", "Ri=D.MMSS,lengths=m", "--trials", "64"]
    monkeypatch.setattr(sys, "argv", ["tribrach", "adjust", *map(str, paths), *flags, "--json"])
    assert not main()
    result = json.loads(capsys.readouterr().out)
    assert result["outputs"]["P.x"]["value"] == pytest.approx(1030, abs=1e-4)
    account = result["account"][1]
    assert account["columns"][2] == {
        "column": 3,
        "heading": "Ri",
        "roles": ["direction"],
        "unit": "D.MMSS",
        "why": "as chosen",
    }
    assert (account["columns"][4]["roles"], account["columns"][4]["why"]) == ([], "not understood")
    assert account["left_out"] == [{"line": 1, "text": "Site 4", "why": "above the table"}]

    columns = {"from": "wo", "to": 2, "direction": "Ri", "distance": "L"}
    entry = {"file": "book.csv", "columns": columns, "units": {"Ri": "D.MMSS", "lengths": "m"}}
    tribrach.Study({"kind": "network", "points": "points.csv", "observations": entry}, tmp_path).save(
        tmp_path / "s.toml"
    )
    again = tribrach.load(tmp_path / "s.toml").run(64)
    assert again.to_dict()["account"][1] == account
    assert "Read from book.csv: 2 rows" in str(again)
    tribrach.report(again, tmp_path / "report.html")
    assert "Read from book.csv: 2 rows" in (tmp_path / "report.html").read_text()
