"""The round Earth against surveys that PROJ and plain vectors make from true places."""

import numpy as np
import pytest

import tribrach
from tests.engine.models.network.globe import World, scattered
from tribrach import StudyError

INSTRUMENT = {"direction": "0.3 mgon", "zenith_angle": "0.5 mgon", "distance": "1 mm + 1 ppm"}
GRIDS = {
    "UTM, far from its meridian": ("EPSG:25832", 720_000, 5_300_000, 1.0),
    "northing first": ("EPSG:31467", 3_560_000, 5_600_000, 1.0),
    "south of the equator": ("EPSG:32719", 350_000, 6_300_000, 1.0),
    "US feet": ("EPSG:2232", 990_000, 470_000, 1200 / 3937),
    "oblique": ("EPSG:2056", 2_700_000, 1_150_000, 1.0),
    "polar": ("EPSG:3031", 400_000, -900_000, 1.0),
    "not conformal": ("EPSG:3035", 3_300_000, 2_100_000, 1.0),
}
UTM = World("EPSG:25832", scattered(1, 720_000, 5_300_000))


def study(points, rows, crs="EPSG:25832", **keys):
    tables = {"kind": "network", "points": points, "observations": rows, "instrument": INSTRUMENT}
    return tribrach.Study(tables | ({"earth": {"crs": crs}} if crs else {}) | keys)


def values(of):
    return {output.name: output.value for output in of.model.outputs}


def assert_finds(of, world, names="CDE", within=2e-6):
    found = [[values(of)[f"{name}.{axis}"] for axis in "xyz"] for name in names]
    np.testing.assert_allclose(found, [world.places[name] for name in names], rtol=0, atol=within)


@pytest.mark.parametrize("grid", GRIDS)
def test_true_places_come_back_in_any_grid(grid):
    crs, east, north, metres = GRIDS[grid]
    world = World(crs, scattered(2, east, north), 47.0, (6e-5, -9e-5), metres)
    ours = study(world.points(), world.sights(faces=(1, 2)), crs, ties=[["A", "E"]])
    assert_finds(ours, world)
    assert values(ours)["A->E.distance"] == pytest.approx(np.linalg.norm(world.chord("A", "E")), abs=2e-6)
    assert ours.model.adjustment.square_sum < 1e-4


@pytest.mark.parametrize("given", ["geographic", "geocentric"])
def test_control_on_the_ellipsoid_and_baselines_between_antennas(given):
    world = World("EPSG:25832", scattered(3, 400_000, 5_700_000, size=40_000), geoid=44.0)
    (longitude, latitude), points = world.degrees["A"], world.points(fixed="")
    on_ellipsoid = {"latitude [deg]": latitude, "longitude [deg]": longitude}
    on_ellipsoid["ellipsoidal_height [m]"] = world.places["A"][2] + 44
    geocentric = {f"ecef_{axis} [m]": value for axis, value in zip("xyz", world.marks["A"], strict=True)}
    points[0] |= (on_ellipsoid if given == "geographic" else geocentric) | {"fix": "yes"}
    points = [{"name": p["name"], "east [m]": None, "north [m]": None} | p for p in points]
    rows = [
        {"from": a, "to": b, "hi [m]": 1.4, "ht [m]": 2.1, "sigma": "3 mm"}
        | dict(zip(("dx [m]", "dy [m]", "dz [m]"), world.chord(a, b, 1.4, 2.1), strict=True))
        for a, b in ("AB", "BC", "CD", "DE", "EA", "AC")
    ]
    ours = study(points, rows, effects={"target_height": {"sigma": "1 m", "per": "observation"}})
    assert_finds(ours, world, "BCDE")
    with pytest.raises(StudyError, match="--crs"):
        study(UTM.points(), rows, "local")


def test_an_antenna_height_acts_along_its_own_vertical():
    world = World("EPSG:25832", scattered(3, 400_000, 5_700_000, size=90_000, count=2))
    row = {"from": "A", "to": "B", "sigma": "1 mm"} | dict(zip(("dx", "dy", "dz"), world.chord("A", "B"), strict=True))
    result = study(world.points("A"), [row], effects={"target_height": {"sigma": "1 m"}}).run(64)
    assert [result.outputs[f"B.{axis}"]["vpl1"]["sigma"] for axis in "xyz"] == pytest.approx([1e-3, 1e-3, 1], rel=1e-3)


def test_a_trial_equals_a_new_adjustment_of_its_observations():
    world = World("EPSG:25832", UTM.places, 47.0, (6e-5, -9e-5))
    rows, keys = world.sights(), {"estimate": ["scale", "refraction"], "ties": [["C", "D"]]}
    ours = study(world.points(), rows, **keys).model
    errors = 30 * ours.errors.sample(1, 1)[:, 0]  # decimetres, so that the grid's scale and the verticals show
    for o, change in zip(ours.equations.observations, errors * ours.adjustment.sigmas, strict=True):
        (row,) = (row for row in rows if (row["from"], row["to"]) == (o.station, o.target))
        (column,) = (column for column in row if column.startswith(o.kind))
        row[column] += change * (200 / np.pi if "gon" in column else 1)
    expected = list(values(study(world.points(), rows, **keys)).values())
    assert abs(expected[2] - ours.outputs[2].value) > 0.01
    # The sigmas of the distances follow their values, which moves the new solution by a micrometre.
    np.testing.assert_allclose(ours.evaluate(errors[:, None])[:, 0], expected, rtol=0, atol=2e-5)


def test_the_errors_of_instrument_and_air_are_estimated():
    rows = UTM.sights(faces=(1, 2), k=-0.4, scale=2e-5, constant=-0.003, index=0.004, collimation=-0.002)
    names = ["scale", "additive_constant", "refraction", "index", "collimation"]
    result = study(UTM.points(), rows, estimate=names).run(64)
    assert [result.outputs[name]["value"] for name in names] == pytest.approx([20, -0.003, -0.4, 0.004, -0.002], 1e-3)
    # Each of 40 zenith angles gives the index error, and in two faces it is independent of all else.
    assert result.outputs["index"]["classical"]["sigma"] == pytest.approx(0.0005 / 40**0.5, 1e-6)


@pytest.mark.parametrize(("name", "fixed"), [("scale", "A"), ("collimation", "AB"), ("refraction", "AB")])
def test_an_unknown_that_nothing_determines_is_refused_by_name(name, fixed):
    rows = [UTM.sight("A", target, hi=0, ht=0) for target in "BCDE"]
    for row in rows[:1] if name == "refraction" else []:
        del row["zenith_angle [gon]"]
    rows += [{"from": "A", "to": "B", "azimuth [gon]": 10.0}] * (fixed == "A")
    if name == "collimation":
        rows = [{key: row[key] for key in ("from", "to", "direction [gon]")} | {"distance [m]": 900} for row in rows]
    with pytest.raises(StudyError, match=f"cannot determine '{name}'"):
        study(UTM.points(fixed), rows, estimate=[name])


def test_uncertain_refraction_costs_a_one_way_sight_and_not_a_reciprocal_one():
    world = World("EPSG:25832", {"A": np.array([500_000, 5e6, 0.0]), "B": np.array([501_000, 5e6, 0.0])})
    points = world.points()
    points[1]["fix"] = "xy"
    effects, rows = {"refraction": {"sigma": 0.2, "per": "network"}}, world.sights(ht=1.5)
    rows = [{key: value for key, value in row.items() if not key.startswith(("dir", "slope"))} for row in rows]

    def share(rows):
        budget = study(points, rows, effects=effects).run(64).outputs["B.z"]["vpl1"]["budget"]
        return next(line["sigma"] or 0 for line in budget if line["name"] == "refraction")

    assert share(rows[:1]) == pytest.approx(0.2 * 1000.4**2 / (2 * 6_371_000), 1e-3)
    assert share(rows) < 1e-7


def test_a_free_network_has_the_defect_of_a_flat_one():
    points = [{"name": name, "datum": "yes"} for name in UTM.places]
    ours = study(points, UTM.sights(), "local", ties=[["A", "E"]])
    assert ours.model.adjustment.datum.defect == 4
    assert values(ours)["A->E.distance"] == pytest.approx(np.linalg.norm(UTM.chord("A", "E")), abs=1e-4)


def test_swapped_axes_and_unknown_grids_are_named():
    swapped = [p | {"east [m]": p.get("north [m]"), "north [m]": p.get("east [m]")} for p in UTM.points()]
    with pytest.raises(StudyError, match="swapped"):
        study(swapped, UTM.sights())
    for crs, message in (("EPSG:4326", "no projected CRS"), ("UTM", "knows no CRS 'UTM'")):
        with pytest.raises(StudyError, match=f"earth: crs: .*{message}"):
            study(UTM.points(), UTM.sights(), crs)


def flat_warnings(world, rows, shift):
    points = [
        {"name": name}
        | ({"east": east - shift[0], "north": north - shift[1], "height": z, "fix": "yes"} if name in "AB" else {})
        for name, (east, north, z) in world.places.items()
    ]
    return " ".join(study(points, rows, None).run(64).warnings)


@pytest.mark.parametrize(("size", "warned"), [(15, False), (500, True)])
def test_a_flat_adjustment_warns_where_curvature_matters(size, warned):
    places = {name: place * [1, 1, size / 15_000] for name, place in scattered(4, 679_800, 5e6, size).items()}
    world = World("EPSG:25832", places)  # where the grid is true to scale
    rows = [world.sight("A", target) for target in "BCDE"]
    assert ("curvature" in flat_warnings(world, rows, (679_000, 5e6))) == warned


def test_a_flat_adjustment_is_quiet_about_what_is_reduced_already():
    world = World("EPSG:25832", {name: p * [1, 1, 0.01] for name, p in scattered(4, 680_600, 5e6, 500).items()})
    words = flat_warnings(world, world.sights(k=1.0), (0, 0))
    assert "curvature" not in words
    assert "projection" not in words


def test_a_flat_adjustment_finds_the_scale_of_a_grid():
    world = World("EPSG:25832", {name: p * [1, 1, 0] for name, p in scattered(4, 500_000, 5e6, 300).items()})
    assert "by +400 ppm, as in a map projection" in flat_warnings(world, world.sights(k=1.0), (0, 0))
