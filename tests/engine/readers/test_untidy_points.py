"""Four simulated control points, and a few curves, in files as strangers keep them."""

import numpy as np
import openpyxl
import pytest

import tribrach

TRUTH = np.array([[0, 0, 500, 700], [100, 0, 580, 760], [100, 80, 532, 824], [10, 90, 454, 778]])
US_FOOT = 1200 / 3937


def table(header, sep=",", names=("A", "B", "C", "D"), scale=1.0, tail=""):
    rows = [sep.join([name, *(f"{v:.6f}" for v in row)]) + tail for name, row in zip(names, TRUTH / scale, strict=True)]
    return "\n".join([header, *rows, ""])


NUMBERED, FEET = ("101", "102", "103", "104"), np.array([1, 1, US_FOOT, US_FOOT])

# The file, the target's sigma in m, and words of a warning or "" for none.
READ = {
    "datum and unit in one bracket": (
        table("Pt;x;y;Easting (NAD83, US ft);Northing (NAD83, US ft)", ";", scale=FEET),
        0,
        "ftUS",
    ),
    "gis field names": (table("FID,LOC_X_M,LOC_Y_M,GRID_E_USFT,GRID_N_USFT", scale=FEET), 0, "ftUS"),
    "unit on one axis only": (table("name,x,y,X [US ft],Y", scale=FEET), 0, "like the frame's other"),
    "unit over a group": (table(",Site (m),,State plane (ftUS),\nMark,x,y,X,Y", scale=FEET), 0, "ftUS"),
    "unit in the title": (
        table("Plate 7\nUnits: millimetres\n\nHole,x,y,X,Y", scale=0.001),
        0,
        "a line above the table",
    ),
    "sigma's unit in a comment": (
        table("# coordinates in m; sigmas in mm\nid,x,y,X,Y,sigma", tail=",5"),
        0.005,
        "in mm",
    ),
    "plus or minus": (table("id;x;y;X;Y;± (mm)", ";", tail=";+/-5"), 0.005, "names no frame"),
    "three sigma": (table("id,x,y,X,Y,target 3-sigma (cm)", tail=",1.5"), 0.005, "divided by 3"),
    "expanded uncertainty": (table("id;x;y;X;Y;U (k=2) [mm]", ";", tail=";10"), 0.005, "divided by 2"),
    "sigma squared": (table("id,x,y,X,Y,σX² [mm²],σY² [mm²]", tail=",25,25"), 0.005, ""),
    "statistics at the foot": (
        table("No,x,y,X,Y", names=NUMBERED) + "Min,0,0,454,700\nMax,100,90,580,824\nStd. dev.,55,49,53,51\nn = 4,,,,\n",
        0,
        "Left out",
    ),
    "a mean in another language": (
        table("No,x,y,X,Y", names=NUMBERED) + "Gemiddeld,52.5,42.5,516.5,765.5\n",
        0,
        "Gemiddeld",
    ),
    "an unnamed sum": (table("No,x,y,X,Y") + ",210,170,2066,3062\n", 0, "Left out"),
    "a signature": (table("No,x,y,X,Y") + "\nChecked by K. Novak on,12,,,\n", 0, "Checked by"),
    "two sorted lists": (
        "Old ID\tx\ty\t\tNew ID\tX\tY\nA\t0\t0\t\tD\t454\t778\nB\t100\t0\t\tC\t532\t824\nC\t100\t80\t\tZ\t1\t2\n"
        "D\t10\t90\t\tB\t580\t760\n\t\t\t\tA\t500\t700\n",
        0,
        "side by side",
    ),
    "tabs to line up": (
        "Point\t\tx\ty\tX\tY\nA\t\t0.0\t0.0\t500.0\t700.0\nBenchmark\t100.0\t0.0\t580.0\t760.0\nC\t\t100.0\t80.0\t532.0\t824.0\n"
        "D\t\t10.0\t90.0\t454.0\t778.0\n",
        0,
        "",
    ),
    "a word that may be a unit": (
        table("id,x,y,East (varas),North (varas)"),
        0,
        "'varas' in a heading is no known unit",
    ),
    "wrapped headings": (
        table('Point,"Local\nE [m]","Local\nN [m]","Grid\nE [m]","Grid\nN [m]","Grid ""sigma""\n[mm]"', tail=",5"),
        0.005,
        "",
    ),
    "a site's own grid": (table(",Site grid,,State plane,\nPt,E,N,E,N"), 0, ""),
    "fields with their units": (table("id,x,y,EastingUSft,NorthingUSft,SigmaMM", scale=FEET, tail=",5"), 0.005, "ftUS"),
    "full-width brackets": (table("id,x（m）,y（m）,X（ｆｔＵＳ）,Y【ftUS】", scale=FEET), 0, "ftUS"),
    "units after a dot": (table("id,x.m,y.m,X.m,Y.m,sd.target-mm", tail=",5"), 0.005, ""),
    "a French sigma": (table("id;x;y;X;Y;Écart-type {mm}", ";", tail=";5"), 0.005, "names no frame"),
    "two sigma in words": (table("id,x,y,X,Y,two sigma [mm]", tail=",10"), 0.005, "divided by 2"),
    "a counted mean": (table("No,x,y,X,Y") + "Mean of 4,52.5,42.5,516.5,765.5\nStd,55,49,53,51\n", 0, "Mean of 4"),
    "codes and remarks": (table("Point,x,y,X,Y,Code,Remarks", tail=",17,ok"), 0, ""),
}


@pytest.fixture
def fit(tmp_path):
    def fit(*texts, model="similarity", further=None, **options):
        paths = [tmp_path / f"{k}.csv" for k in range(len(texts) + 1)]
        for path, text in zip(paths, (*texts, further or ""), strict=True):
            path.write_text(text)
        return tribrach.fit(model, *paths[:-1], further=paths[-1] if further else None, **options)

    return fit


@pytest.mark.parametrize("name", READ)
def test_read_right(fit, name):
    text, sigma, warning = READ[name]
    model = fit(text).model
    assert model.points.coordinates == pytest.approx(TRUTH, abs=1e-5)
    assert model.points.sigmas == pytest.approx(np.tile([0, 0, sigma, sigma], (4, 1)))
    assert any(warning in note for note in model.notes) if warning else not model.notes


@pytest.mark.parametrize(
    ("header", "order"),
    [
        ("load (kg),u(load),sag (mm),u(sag)", "0123"),
        ("weight,weight_err,length,length_err", "0123"),
        ("pH,U,sigma_U,sigma_pH", "0231"),
        ("Re/Os,err,pH,err", "0123"),
        ("t,Δt,s,Δs", "0123"),
        ("T,±,R,±", "0123"),
        ("age,error,depth,error", "0123"),
        ("x,y,SE y,SE x", "0231"),
        ("radius,area,d_radius,d_area", "0213"),
    ],
)
def test_a_curves_sigmas_stay_with_their_values(fit, header, order):
    rows = np.array([[1, 0.1, 2.1, 0.3], [2, 0.1, 3.9, 0.3], [3, 0.1, 6.2, 0.3]])
    text = "\n".join([header, *(",".join(map(str, row)) for row in rows[:, list(map(int, order))])])
    points, factors = fit(text, model="line").model.points, [1, 0.001 if "mm" in header else 1]
    assert points.coordinates == pytest.approx(rows[:, ::2] * factors)
    assert points.sigmas == pytest.approx(rows[:, 1::2] * factors)


@pytest.mark.parametrize(
    ("text", "xs", "warning"),
    [
        ("x;y\n500;1\n1.000;2\n1.500;4\n", [500, 1000, 1500], "read as separating thousands"),
        ("x\ty\n500\t1\n1,000\t2\n1,500\t4\n", [500, 1000, 1500], "read as separating thousands"),
        ("x;y\n1.000;1\n2.000;2\n3.000;4\n", [1, 2, 3], "not as separating thousands"),
        ("x,y\n1,1\n1.125,2\n2,4\n", [1, 1.125, 2], ""),
        ("x;y\n500;1.5\n1.000;2\n1.500;4\n", [500, 1, 1.5], ""),
        ("x,y\n1,2\n2,4\n3,6\n6,12\n", [1, 2, 3, 6], "but was kept"),
    ],
)
def test_doubts_are_said(fit, text, xs, warning):
    model = fit(text, model="line").model
    assert model.points.coordinates[:, 0].tolist() == xs
    assert any(warning in note for note in model.notes) if warning else not model.notes


def test_one_word_against_the_order_of_the_frames_is_said(fit):
    assert any("'Mine grid E' and" in note for note in fit(table("Pt,Mine grid E,Mine grid N,MGA E,MGA N")).model.notes)


def test_what_a_workbook_only_shows(tmp_path):
    book = openpyxl.Workbook()
    sheet = book.active
    sheet.append(["x", "y", "X", "Y", "sigma"])
    for line, row in enumerate(TRUTH.tolist(), 2):
        sheet.append([*row, 5])
        sheet.cell(line, 5).number_format = '0.0" mm"'
    sheet.row_dimensions[3].hidden = True
    sheet["B5"].font = openpyxl.styles.Font(strike=True)
    book.save(tmp_path / "points.xlsx")
    model = tribrach.fit("similarity", tmp_path / "points.xlsx").model
    assert model.points.sigmas == pytest.approx(np.tile([0, 0, 0.005, 0.005], (4, 1)))
    assert any("read all the same: row 3, 5." in note for note in model.notes)


def test_a_point_at_the_centre_is_a_point(fit):
    assert len(fit(table("No,x,y,X,Y") + "E,52.5,42.5,516.5,765.5\n").model.points) == 5


def test_lists_without_names(fit):
    source, target = ("".join(f"{x:.2f} {y:.2f}\n" for x, y in half) for half in (TRUTH[:, :2], TRUTH[:, 2:]))
    model = fit(source, target).model
    assert np.array_equal(model.points.coordinates, TRUTH)
    assert any("row by row" in note for note in model.notes)
    with pytest.raises(tribrach.StudyError, match="lists of 4 and 5 points cannot be paired"):
        fit(source, target + "1.00 2.00\n")


@pytest.mark.parametrize(
    "options", [{"sigma_target": 2}, {"sigma_target": [2] * 4}, {"covariance_target": [4 * np.eye(2)] * 4}]
)
def test_bare_numbers_are_in_the_unit_of_the_file(fit, options):
    model = fit(table("name,x [mm],y [mm],X [mm],Y [mm]"), further="name,x,y\nP,50,40\n", **options).model
    assert model.points.sigmas[0] == pytest.approx([0, 0, 0.002, 0.002])
    assert model.further.coordinates[0] == pytest.approx([0.05, 0.04])


def test_a_chosen_unit_is_stored_with_the_account(fit, tmp_path):
    fit(table("name,x,y,X,Y", scale=FEET), units={"X": "US ft", "5": "ftUS"}).save(tmp_path / "study.toml")
    study = tribrach.load(tmp_path / "study.toml")
    assert study.model.points.coordinates == pytest.approx(TRUTH, abs=1e-5)
    (account,) = study.run(64).to_dict()["account"]
    assert account["columns"][3] == {
        "column": 4,
        "heading": "X",
        "roles": ["target_x"],
        "unit": "ftUS",
        "why": "as chosen",
    }
    with pytest.raises(tribrach.StudyError, match="read_from: account: expected a list"):
        study.replace({"read_from.account": 3})


def test_a_length_makes_the_source_of_qgis_metres(fit):
    text = "mapX,mapY,sourceX,sourceY,enable\n" + "".join(f"{X},{Y},{x},{y},1\n" for x, y, X, Y in TRUTH)
    assert fit(text, sigma_source=0.5).model.frames[0].unit == "px"
    model = fit(text, sigma_source="2 cm").model
    assert (model.frames[0].unit, model.points.sigmas[0, 0]) == ("m", 0.02)
    assert any("metres, not pixels" in note for note in model.notes)
    with pytest.raises(tribrach.StudyError, match="which are in px"):
        fit(text.replace("source", "pixel"), sigma_source="2 cm")


def test_fahrenheit():
    inputs = {"t": {"value": "68 °F", "sigma": "0.9 °F"}}
    outputs = {name: {"formula": "t", "unit": symbol} for name, symbol in (("c", "°C"), ("f", "°F"))}
    found = tribrach.Study({"inputs": inputs, "outputs": outputs}).run(64).outputs
    assert [found[name]["value"] for name in "cf"] == pytest.approx([20, 68])
    assert [found[name]["vpl1"]["sigma"] for name in "cf"] == pytest.approx([0.5, 0.9])
