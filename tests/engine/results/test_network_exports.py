"""A network's files for other programs, read back by the standard library and PROJ."""

import csv
import json
import sys
from pathlib import Path

import numpy as np
import pytest

from tests.engine.models.network.globe import World, scattered
from tests.engine.models.network.test_earth import study
from tribrach._cli import main

WORLD = World("EPSG:25832", scattered(1, 720_000, 5_300_000))


@pytest.fixture
def exported(tmp_path, monkeypatch, capsys):
    def exported(of):
        monkeypatch.chdir(tmp_path)
        of.save("net.toml")
        monkeypatch.setattr(
            sys, "argv", ["tribrach", "run", "net.toml", "--csv=p.csv", "--geojson=p.geojson", "--trials=4096"]
        )
        assert main() == 0
        rows = list(csv.DictReader(Path("p.csv").read_text("utf-8-sig").splitlines()))
        return rows, json.loads(Path("p.geojson").read_text("utf-8")), capsys.readouterr().out

    return exported


def test_points_lie_in_their_place_with_sigmas_in_millimetres(exported):
    ours = study(WORLD.points(), WORLD.sights())
    rows, whole, printed = exported(ours)
    entry = ours.run(4096).outputs["C.y"]
    assert [row["role"] for row in rows] == ["fixed"] * 2 + ["adjusted"] * 3
    assert float(rows[2]["y_north_m"]) == pytest.approx(WORLD.places["C"][1], abs=1e-5)
    assert float(rows[2]["sigma_y_mm"]) == pytest.approx(1e3 * entry["mc"]["sigma"], abs=1e-4)
    assert f"{entry['value']:.3f}"[:-1] in next(line for line in printed.splitlines() if line.startswith("  C "))

    shapes = {
        what: [f for f in whole["features"] if f["properties"]["what"] == what]
        for what in ("point", "sight", "ellipse")
    }
    assert [len(own) for own in shapes.values()] == [5, 20, 6]
    for point in shapes["point"]:
        assert point["geometry"]["coordinates"] == pytest.approx(WORLD.degrees[point["properties"]["name"]], abs=1e-8)
    ellipse = next(f for f in shapes["ellipse"] if f["properties"]["method"] == "mc")
    (ring,) = np.array(ellipse["geometry"]["coordinates"]) - WORLD.degrees["C"]
    east, north = ring.T * 111_200 * [[np.cos(np.radians(WORLD.degrees["C"][1]))], [1]]
    assert np.sum(east[:-1] * north[1:] - east[1:] * north[:-1]) > 0, "an outer ring runs anticlockwise"
    reach = 2.4477 * ellipse["properties"]["enlarged"] * float(rows[2]["major_mm"]) / 1e3
    assert np.hypot(east, north).max() == pytest.approx(reach, 0.01)


def test_a_local_frame_is_east_and_north_and_names_stay_text(exported):
    points = [{"name": "A", "x": 10, "y": 20, "fix": "yes"}, {"name": "=1+1"}]
    rows, whole, _ = exported(study(points, [{"from": "A", "to": "=1+1", "azimuth [gon]": 0, "distance [m]": 5}], None))
    assert rows[1]["name"] == "'=1+1"
    assert whole["features"][1]["geometry"]["coordinates"] == [20, 15]
    assert "LOCAL_CS" in whole["crs"]["properties"]["name"]
