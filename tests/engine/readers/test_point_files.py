"""Point files as people save them, bad input, and the command line."""

import io
import json
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tribrach
from tribrach._cli import main

SOURCE = np.array([[10.5, 20.25], [110.125, 30.5], [90.75, 140.5], [-5.5, 100.375]])
TARGET = np.array([[1024.61, 2009.91], [1110.39, 1958.34], [1160.90, 2057.93], [1055.81, 2083.60]])
BOTH = np.hstack([SOURCE, TARGET])


def lines(header, numbers=BOTH, names="ABCD", separator=",", tail=""):
    rows = [
        separator.join([*name, *map(str, row)]) + tail for name, row in zip(names or [""] * 4, numbers, strict=True)
    ]
    return "\n".join([header, *rows] if header else rows) + "\n"


@pytest.fixture
def read(tmp_path):
    def read(*contents, model="similarity", **options):
        paths = [tmp_path / f"points{k}.csv" for k in range(len(contents))]
        for path, content in zip(paths, contents, strict=True):
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return tribrach.fit(model, *paths, **options).model

    return read


@pytest.fixture
def command(monkeypatch, capsys, tmp_path):
    monkeypatch.chdir(tmp_path)

    def run(*words, **files):
        for name, content in files.items():
            (tmp_path / f"{name}.csv").write_text(content)
        monkeypatch.setattr(sys, "argv", ["tribrach", *words, "--trials", "500"])
        status, printed = main(), capsys.readouterr()
        return status, printed.out + printed.err

    return run


@pytest.mark.parametrize(
    ("header", "order"),
    [
        ("name,source_x,source_y,target_x,target_y", "0123"),
        ("Punkt,x,y,X,Y", "0123"),
        ("id,X,Y,x,y", "2301"),
        ("Nr,y,x,Y,X", "1032"),
        ("pt,x,X,y,Y", "0213"),
        ("Point ID,Target X,Target Y,Source X,Source Y", "2301"),
        ("name,xs,ys,xt,yt", "0123"),
        ("name,x2,y2,x1,y1", "2301"),
        ("name,x,y,x',y'", "0123"),
        ("name,dstX,dstY,srcX,srcY", "2301"),
        ("name,X_NEW,Y_NEW,X_OLD,Y_OLD", "2301"),
        ("PktNr,Rechts alt,Hoch alt,Hochwert neu,Rechtswert neu", "0132"),
        ("Station,N_local,E_local,Northing,Easting", "1032"),
        ("name,x [m],y [m],E [m],N [m]", "0123"),
        ("name,x,y,North,East", "0132"),
        ("name,xlocal,ylocal,xglobal,yglobal", "0123"),
        ("name,x_ED50,y_ED50,x_ETRS89,y_ETRS89", "0123"),
        ("name,x,y,x,y", "0123"),
        ("mark,u,v,p,q", "0123"),
        ("", "0123"),
    ],
)
def test_spellings_of_coordinates(read, header, order):
    points = read(lines(header, BOTH[:, list(map(int, order))])).points
    assert points.names == list("ABCD")
    assert np.array_equal(points.coordinates, BOTH)


@pytest.mark.parametrize(
    ("header", "cells", "sigmas"),
    [
        ("x,y,X,Y,sx,sy,sX,sY", "1,2,3,4", [1, 2, 3, 4]),
        ("x,y,X,Y,σX,σY", "3,4", [0, 0, 3, 4]),
        ("x,y,X,Y,sigma", "3", [0, 0, 3, 3]),
        ("x,y,X,Y,sigma_target [mm],sigma_source [cm]", "3,1", [0.01, 0.01, 0.003, 0.003]),
        ("x,y,X,Y,weight_X,var_Y", "4,9", [0, 0, 0.5, 3]),
        ("x1,y1,x2,y2,sd_x2,sd_y2,sx1,sy1", "3,4,1,2", [1, 2, 3, 4]),
        ("x,y,East,North,sN,sE", "4,3", [0, 0, 3, 4]),
        ("src_x,src_y,dst_x,dst_y,std_source_x,source_y_sigma,Std Dev X dst,dst_y_err", "1,2,3,4", [1, 2, 3, 4]),
        ("source_x,source_y,target_x,target_y,sigma_x,sigma_y", "3,4", [0, 0, 3, 4]),
        ("x,y,x,y,sx,sy,sx,sy", "1,2,3,4", [1, 2, 3, 4]),
        ("x,y,X,Y,sigma", "3 mm", [0, 0, 0.003, 0.003]),
        ("x,y,X,Y,dX,dY", "3,4", [0, 0, 0, 0]),
    ],
)
def test_spellings_of_sigmas(read, header, cells, sigmas):
    points = read(lines(f"name,{header}", tail=f",{cells}")).points
    assert np.array_equal(points.coordinates, BOTH)
    assert points.sigmas == pytest.approx(np.tile(sigmas, (4, 1)))


@pytest.mark.parametrize("height", ["H", "elevation", "RL", "Höhe"])
def test_a_height_is_known_by_the_headings_that_a_network_knows(read, height):
    heights = np.array([[1.0], [7.0], [3.0], [12.0]])
    header = f"name,{height} old,E old,N old,E new,N new,{height} new"
    points = read(lines(header, np.hstack([heights, BOTH, heights + 50])), model="helmert3d").points
    assert np.array_equal(points.coordinates, np.hstack([SOURCE, heights, TARGET, heights + 50]))


@pytest.mark.parametrize(
    ("header", "cells", "sigmas"),
    [
        ("x,y,sx,sy", ",1,2", [1, 2]),
        ("X,Y,dX,dY", ",1,2", [1, 2]),
        ("x,y,xerr,yerr", ",1,2", [1, 2]),
        ("x,y,Wx,Wy", ",4,16", [0.5, 0.25]),
        ("x,y,u(x),u(y)", ",1,2", [1, 2]),
        ("x,y,w", ",4", [0, 0.5]),
        ("x,y,error", ",2", [0, 2]),
        ("time,height,sigma_height,sigma_time", ",2,1", [1, 2]),
        ("t,s,sigma_y", ",2", [0, 2]),
        ("", "", [0, 0]),
    ],
)
def test_spellings_for_curves(read, header, cells, sigmas):
    points = read(lines(header, SOURCE, None, tail=cells), model="line").points
    assert np.array_equal(points.coordinates, SOURCE)
    assert points.sigmas == pytest.approx(np.tile(sigmas, (4, 1)))


@pytest.mark.parametrize(
    ("header", "order"), [("y,x2,x1", [2, 1, 0]), ("temperature,pressure,length", [0, 1, 2]), ("y,a,b", [2, 0, 1])]
)
def test_predictors(read, header, order):
    assert np.array_equal(read(lines(header, BOTH[:, order], None), model="linear").points.coordinates, BOTH[:, :3])


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    st.sampled_from([",", ";", "\t", " ", "   ", "|"]),
    st.booleans(),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from(["", "Passpunkte Brücke 2024\n\n", "# measured 3 May\n"]),
    st.sampled_from(["\n", "\r\n", "\n\n"]),
)
def test_separators_decimal_commas_encodings_and_titles(tmp_path_factory, separator, comma, encoding, title, end):
    text = lines(separator.join(["name", "x", "y", "X", "Y"]), separator=separator)
    text = text.replace(".", ",") if comma and separator != "," else text
    path = tmp_path_factory.mktemp("points") / "points.txt"
    path.write_bytes((title + text).replace("\n", end).encode(encoding))
    assert np.array_equal(tribrach.fit("similarity", path).model.points.coordinates, BOTH)


def test_dashes_for_units_remarks_and_decomposed_letters(read):
    points = read(lines("x,y,X,Y,remark\n-,-,-,-,-", names=None, tail=",checked")).points
    assert points.names == list("1234")
    assert np.array_equal(points.coordinates, BOTH)
    fit = read(lines("name,x,y", SOURCE).replace("A", "A\u0308"), lines("name,x,y", TARGET, "ÄBCD"))
    assert fit.points.names == list("ÄBCD")


def test_workbook(read):
    book, data = openpyxl.Workbook(), io.BytesIO()
    for row in (["Control points"], [], [None, "Source", None, "Target"], ["Point", "x", "y", "x", "y"]):
        book.active.append(row)
    for k, row in enumerate(BOTH.tolist(), 101):
        book.active.append([k, *row])
    book.save(data)
    points = read(data.getvalue()).points
    assert points.names == ["101", "102", "103", "104"]
    assert np.array_equal(points.coordinates, BOTH)


@pytest.mark.parametrize(
    ("top", "unit"),
    [
        ("mapX,mapY,pixelX,pixelY,enable", "m"),
        ("#CRS: EPSG:4326\nmapX,mapY,sourceX,sourceY,enable", "deg"),
        ("#CRS: EPSG:2263\nmapX,mapY,sourceX,sourceY,enable", "ftUS"),
        ("#CRS: EPSG:26918+6360\nmapX,mapY,sourceX,sourceY,enable", "m"),
        ("#CRS: \nmapX,mapY,sourceX,sourceY,enable", "m"),
    ],
)
def test_qgis_points(read, top, unit):
    fit = read(lines(f"{top},dX,dY,residual", BOTH[:, [2, 3, 0, 1]], None, tail=",1,0.1,0.2,0.3") + "9,9,9,9,0,0,0,0\n")
    assert np.array_equal(fit.points.coordinates, BOTH)
    assert not fit.points.sigmas.any()
    assert [frame.unit for frame in fit.frames] == ["px", unit]
    assert ["longitude" in note for note in fit.notes] == [True] * (unit == "deg")


def test_two_lists_are_matched_by_name(read):
    source = lines("", SOURCE, separator=" ", tail=" 55.1") + "new 1.5 2.5 55.2\n"
    fit = read(source, lines("Nr;X;Y;sigma", TARGET[::-1], "DCBA", ";", ";0.01") + "far;7.5;8.5;0.01\n")
    assert np.array_equal(fit.points.coordinates, BOTH)
    assert fit.points.sigmas[0] == pytest.approx([0, 0, 0.01, 0.01])
    assert (fit.further.names, fit.further.coordinates.tolist()) == (["new"], [[1.5, 2.5]])
    assert any("'far'" in note and "left out" in note for note in fit.notes)
    with pytest.raises(tribrach.StudyError, match="no point's name in common"):
        read(source, lines("name,x,y", TARGET, "EFGH"))


def test_x_that_points_north_is_found_from_the_points_or_asked_for(read):
    text = lines("name,x,y,East,North,sE,sN", BOTH[:, [0, 1, 3, 2]], tail=",1,2")
    fit = read(text)
    assert np.array_equal(fit.points.coordinates, BOTH)
    assert fit.points.sigmas[0].tolist() == [0, 0, 2, 1]
    assert any("northings" in note for note in fit.notes)
    two = "\n".join(text.splitlines()[:3])
    with pytest.raises(tribrach.StudyError, match=r"nothing tells which.*target_x=North,target_y=East"):
        read(two)
    assert np.array_equal(read(two, columns={"target_x": "North", "target_y": 4}).points.coordinates, BOTH[:2])


def test_lengths_are_converted_to_metres(read):
    fit = read(lines("name,x [mm],y [mm],X [ft],Y [ft],sX,sY [mm]", tail=",1,2"))
    assert fit.points.coordinates == pytest.approx(BOTH * [0.001, 0.001, 0.3048, 0.3048])
    assert fit.points.sigmas[0] == pytest.approx([0, 0, 0.3048, 0.002])
    outputs = read(lines("x [s],y [V]", SOURCE, None), model="polynomial").outputs
    assert [output.unit.symbol for output in outputs] == ["V", "V/s", "V/s^2"]


@pytest.mark.parametrize("companion", ["rho_XY,0.5", "cov_XY,3"])
def test_correlated_coordinates(read, companion):
    heading, cell = companion.split(",")
    covariance = read(lines(f"name,x,y,X,Y,sX,sY,{heading}", tail=f",2,3,{cell}")).points.covariance
    assert covariance[0, 2:, 2:] == pytest.approx(np.array([[4, 3], [3, 9]]))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (lines("name,x,y,X,Y", names="ABCA"), "repeated: 'A'"),
        (lines("name,x,y,X,Y", BOTH[:, [0, 1, 3, 2]]), "look mirrored"),
        (lines("name,x,y,X,Y,quality", tail=",3"), "not used: 'quality'"),
        (lines("name,x,y,x,y"), "do not say which frame"),
        (lines("name,x,y,X,Y,sigma", tail=","), "Empty columns"),
        (lines(""), "taken in their order"),
        (lines("name,x,y,X,Y") + "E,1,2,,\n", "computed for them: 'E'"),
    ],
)
def test_warnings(read, text, words):
    assert any(words in warning for warning in read(text).notes)


@pytest.mark.parametrize(
    ("model", "text", "message"),
    [
        ("line", "x,y\n1,2\n2,3.O\n3,4\n", r"line 3, column 'y': '3.O' is not a number"),
        ("line", "x,y,sy\n1,2,1\n2,3,\n3,4,1\n", r"line 3, column 'sy': the cell is empty"),
        ("line", "x,y,sy\n1,2,1\n2,3,-1\n3,4,1\n", r"line 3, column 'sy': '-1' must not be negative"),
        ("line", "x,y,wy\n1,2,1\n2,3,0\n3,4,1\n", r"line 3.*no weight"),
        ("line", "x,y,sx,sy,rho\n1,2,1,1,2\n2,3,1,1,0\n", r"line 2.*correlation"),
        ("line", "x,y\n1,2\n1,3\n1,4\n", "2 different values of x"),
        ("line", "1,2,3\n2,3,4\n4,5,7\n", "cannot tell which column holds x, y"),
        ("polynomial", "x,y\n1,2\n2,3\n", "degree 2 needs at least 3"),
        ("linear", "x1,x2,y\n1,2,1\n2,4,3\n3,6,2\n4,8,7\n", "combination of others"),
        ("similarity", "x,y,X,Y\n1,2,3,4\n", "too few points"),
        ("similarity", "x,y,X,Y\n1,2,3,4\n1,2,5,6\n", "coincide in the source"),
        ("similarity", lines("name,x,y,X,Y") + "E,1,2,3,\n", r"line 6, column 'Y': the cell is empty"),
        ("affine", "x,y,X,Y\n500000.1,0.1,3,4\n500000.2,0.2,5,6\n500000.3,0.3,7,9\n", "lie in a line"),
        ("helmert3d", lines("name,x,y,X,Y"), "cannot tell which column holds source_x"),
    ],
)
def test_bad_files(read, model, text, message):
    with pytest.raises(tribrach.StudyError, match=message):
        read(text, model=model)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"method": "wtsl"}, "Did you mean 'wtls'"),
        ({"sigma_scale": 0}, "scales a fit's weights"),
        ({"degree": 3}, "only a polynomial"),
        ({"points": "/some/file.csv"}, "may not name files"),
        ({"further": "more.csv"}, "may not name files"),
        ({"points.source_x.2": "abc"}, r"row 2 \(point 'B'\), column 'source_x'"),
        ({"points.source_x.2": float("nan")}, r"row 2 \(point 'B'\), column 'source_x'"),
        ({"points.enable": [True, False, False]}, "2 more switched off"),
        ({"points.name": ["A"]}, "1 entries for 3 points"),
        ({"target.sigma": "3 gon"}, "does not fit the coordinates"),
        ({"target.sigma": 0}, "weighs by the target's sigmas"),
        ({"points.sigma_target_x": [0, 0, 0], "points.sigma_target_y": [0, 0, 0.01]}, "no fit passes exactly"),
        ({"source.covariance": [[1, 0], [0, 1]]}, "expected a matrix of 6 rows"),
        ({"source.covariance": [[[1, 2], [2, 1]]] * 3}, "not positive semi-definite"),
        ({"source.covariance": [[[1, 0.5], [0, 1]]] * 3}, "not symmetric"),
        ({"method": "l1", "bias_correction": True}, "sum of squares"),
        ({"distribution": "t"}, "degrees of freedom"),
    ],
)
def test_bad_studies(changes, message):
    with pytest.raises(tribrach.StudyError, match=message):
        tribrach.load("similarity").replace(changes).run(trials=64)


def test_arrays_tables_and_rows_give_the_same_study():
    table = pd.DataFrame(BOTH, columns=["x", "y", "X", "Y"], index=list("ABCD"))
    for given_ in (
        (table,),
        (table.to_dict("records"),),
        (table[["x", "y"]], table[["X", "Y"]]),
        (table[["x", "y"]].reset_index(names="name"), table[["X", "Y"]][::-1].reset_index(names="name")),
        (SOURCE.tolist(), TARGET),
    ):
        points = tribrach.fit("similarity", *given_, sigma_target="5 mm").model.points
        assert np.array_equal(points.coordinates, BOTH)
        assert points.sigmas[3] == pytest.approx([0, 0, 0.005, 0.005])
    with pytest.raises(tribrach.StudyError, match="4 points and the target 3"):
        tribrach.fit("similarity", SOURCE, TARGET[:3])


def test_command_line(command):
    files = {"a": lines("P,u,v", SOURCE), "b": lines("P,N,E", TARGET[:, ::-1]), "c": "name,u,v\nnew,10.5,20.25\n"}
    words = [
        "fit",
        "similarity",
        "a.csv",
        "b.csv",
        "--sigma-target",
        "1 cm",
        "--transform",
        "c.csv",
        "--radius-source",
        "2 mm",
    ]
    status, text = command(*words, "--bias-correction", **files)
    assert status == 0, text
    for part in (
        "Read from b.csv",
        "target_x",
        "a posteriori",
        "Residuals",
        "Further points",
        "+proj=helmert",
        "δb",
        "fuzzy",
    ):
        assert part in text
    result = json.loads(command(*words, "--json")[1])
    assert result["transformed"][0]["target"] == pytest.approx(
        TARGET[0] - result["adjustment"]["residuals"][0]["target"]
    )
    assert result["fit"]["columns"]["source_y"] == "v"


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--sigma-target", "-1 mm"], "--sigma-target: "),
        (["--method", "ols"], "--method: unknown method"),
        (["--columns", "target_x=Q"], "a.csv: columns.target_x: there is no column 'Q'"),
        (["--columns", "target_x=Y,target_y=Y"], "two coordinates"),
        (["--columns", "target_x"], "ROLE=COLUMN"),
        (["--transform", "none.csv"], "none.csv: cannot read"),
    ],
)
def test_command_line_mistakes(command, words, message):
    status, text = command("fit", "similarity", "a.csv", *words, a=lines("name,x,y,X,Y"))
    assert status == 2
    assert message in text
