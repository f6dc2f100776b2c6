"""What a fit's page draws and lists."""

import numpy as np
import pytest

import tribrach
from tribrach.dashboard.plots.fit.map import Map
from tribrach.engine.results.fit.tables import classical_table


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
