"""The user's own points and networks in an open study, without a browser."""

import base64

import numpy as np
import pytest

import tribrach
from tribrach.dashboard.controls import widgets
from tribrach.dashboard.controls.uploads import FileButton
from tribrach.dashboard.live.state import State
from tribrach.dashboard.pages.workbench import Workbench
from tribrach.dashboard.plots.fit.map import Map
from tribrach.engine.results.fit.tables import classical_table
from tribrach.engine.results.network.tables import adjustment_lines
from tribrach.engine.studies.loading import EXAMPLES

PAIRS = """\
name,source_x,source_y,target_x,target_y,sigma_source,sigma_target
A,0,0,612000.003,5833000.001,0.002,0.005
B,100,0,612079.996,5832940.004,0.002,0.005
C,100,80,612127.998,5833003.993,0.002,0.005
D,0,80,612048.036,5833064.042,0.05,0.005
"""
POINTS = "Point,Easting,Northing,Fix\nA,1000,2000,yes\nP,,,\n"
BOOK = "from,to,kind,value,sigma\nA,P,azimuth,100 gon,1 mgon\nA,P,distance,50 m,1 mm\n"


def opened(study, tab):
    bench = Workbench(State(study.replace({"run.trials": 200})))
    bench.state.tab = tab
    return bench


def upload(bench, label, name, text):
    (button,) = (one for one in bench.select(FileButton) if one.label == label)
    for k, piece in enumerate((text[:10], text[10:])):
        button._handle_msg({"name": name, "piece": base64.b64encode(piece.encode()), "first": k == 0, "last": k == 1})


def choice(bench, label):
    return next(one for one in bench.select(widgets.Select) if one.label == label)


def offered(bench):
    return choice(bench, "Scenario").visible, "The paper's table" in dict(bench.view.headings)["Checks"]


def test_own_points_leave_the_example_behind(tmp_path):
    (tmp_path / "site.csv").write_text(PAIRS)
    bench = opened(tribrach.load("similarity"), "Points")
    choice(bench, "Scenario").value = "3: exact source"
    bench.state.change({"sigma_scale": 4})
    upload(bench, "Upload points", "site.csv", PAIRS)
    expected = tribrach.fit("similarity", tmp_path / "site.csv", title="site").replace({"run.trials": 200})
    assert bench.state.result.study.spec | {"method": "wtls", "distribution": "normal"} == expected.spec
    assert offered(bench) == (False, False)

    choice(bench, "Method").value = "wls"
    upload(bench, "Upload points", "again.csv", PAIRS)
    assert (bench.state.spec["title"], bench.state.spec["method"]) == ("again", "wls")
    bench.state.set_spec(bench.state.start)
    assert offered(bench) == (True, True)


def test_a_method_that_the_user_chose_stays():
    bench = opened(tribrach.load("similarity"), "Points")
    choice(bench, "Method").value = "approx"
    upload(bench, "Upload points", "site.csv", PAIRS)
    assert bench.state.result.to_dict()["fit"]["method"] == "approx"


def test_own_network_has_the_axes_of_its_headings_and_only_its_own_influences(tmp_path):
    for name, text in (("points.csv", POINTS), ("book.csv", BOOK)):
        (tmp_path / name).write_text(text)
    bench = opened(tribrach.load("local-tie"), "Your network")
    choice(bench, "Scenario").value = "A better total station"
    upload(bench, "Points", "points.csv", POINTS)
    upload(bench, "Observations", "book.csv", BOOK)
    state, expected = bench.state, tribrach.network(tmp_path / "points.csv", tmp_path / "book.csv", title="book")
    assert state.result.study.spec == expected.replace({"run.trials": 200}).spec
    assert state.result.outputs["P.x"]["value"] == pytest.approx(1050)
    assert "Axes: x points east and y north. The Earth is taken as flat." in adjustment_lines(state.result)
    assert "y north. The Earth is taken as flat. No Type B influence" in bench.tabs["Map"]._note.object
    assert not choice(bench, "Scenario").visible

    state.param.update(tab="Your network")
    state.change({"effects.scale": {"sigma": "1 ppm"}})
    upload(bench, "Observations", "again.csv", BOOK)
    assert "adds Type B: scale." in bench.tabs["Map"]._note.object


@pytest.mark.parametrize(
    ("header", "across"),
    [
        ("Y alt;X alt;Rechtswert neu;Hochwert neu", "target Y (east) [m]"),
        ("X alt;Y alt;Rechtswert neu;Hochwert neu", "target X (east) [m]"),
        ("Rechtswert alt;Hochwert alt;Y neu;X neu", "target Y [m]"),
        ("X alt;Y alt;X neu;Y neu", "target X [m]"),
    ],
)
def test_the_map_is_no_mirror_image(tmp_path, header, across):
    rows = "0;0;500;900;0.01;0.002\n100;0;600.01;900;0.01;0.002\n0;40;500;940;0.01;0.002\n"
    sigmas = ";".join(f"sigma {heading}" for heading in header.split(";")[2:])
    (tmp_path / "p.csv").write_text(f"{header};{sigmas}\n{rows}")
    plot = Map()
    plot.draw(tribrach.fit("similarity", tmp_path / "p.csv").run(100))
    points, ellipse = (plot.figure.select_one({"name": n}).data_source.data for n in ("points", "target ellipses"))
    assert (list(points["x"]), list(points["y"])) == ([500, 600.01, 500], [900, 900, 940])
    assert np.ptp(ellipse["x"][:41]) / np.ptp(ellipse["y"][:41]) == pytest.approx(5)
    assert plot.figure.xaxis.axis_label == across


def test_an_estimated_sigma_gives_only_the_a_posteriori_half():
    x, y = np.arange(4.0), np.array([0.1, 0.9, 2.2, 2.9])
    table = classical_table(tribrach.fit("line", x, y).run(100))
    assert table.header == ["classical", "σ a posteriori", "95 % t interval"]
    assert float(table.rows[1][1]) == pytest.approx(np.polyfit(x, y, 1, cov=True)[1][0, 0] ** 0.5, rel=0.02)
    assert "σ a priori" in classical_table(tribrach.fit("line", x, y, sigma_target=0.1).run(100)).header


def test_a_role_and_a_unit_are_corrected_in_the_preview():
    bench = opened(tribrach.load("local-tie"), "Your network")
    upload(bench, "Points", "points.csv", POINTS)
    book = "from,to,Ri,distance,sigma_azimuth,sigma_distance\nA,P,90.0000,50,1 mgon,1 mm\n"
    upload(bench, "Observations", "book.csv", book)
    choice(bench, "Ri is").value = "azimuth"
    choice(bench, "Unit of Ri").value = "D.MMSS"
    entry = bench.state.result.study.spec["observations"]
    assert (entry["columns"], entry["units"]) == ({"azimuth": "Ri"}, {"Ri": "D.MMSS"})
    assert [bench.state.result.outputs[f"P.{axis}"]["value"] for axis in "xy"] == pytest.approx([1050, 2000])


def test_a_unit_of_a_fit_is_corrected_in_the_preview():
    bench = opened(tribrach.load("similarity"), "Points")
    upload(bench, "Upload points", "site.csv", PAIRS)
    choice(bench, "Unit of source_x").value = "ft"
    spec = bench.state.result.study.spec
    assert (spec["points"]["source_x"][1], spec["points"]["source_y"][2]) == pytest.approx((30.48, 24.384))
    assert spec["read_from"]["account"][0]["columns"][1]["why"] == "as chosen"


def test_a_field_file_needs_no_control():
    bench = opened(tribrach.load("local-tie"), "Your network")
    upload(bench, "Field file or workbook", "valley.gsi", (EXAMPLES / "valley-traverse.gsi").read_text())
    assert bench.state.spec["observations"]["name"] == "valley.gsi"
    assert "points" not in bench.state.spec
