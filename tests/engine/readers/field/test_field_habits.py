"""What firms and instruments write beside the usual, on a level site whose points follow from the polar formulas."""

import cmath
import math

import pytest

import tribrach
from tests.engine.readers.field.test_field_formats import read, said, values
from tribrach.engine.readers.network.embedding import spec_of_file

# North + i · east.
PLACES = {"S": 100 + 200j, "A": 130 + 160j, "B": 60 + 190j, "C": 110 + 245j, "P": 128 + 221j, "Q": 81 + 222j}
CONTROL = "name,north,east,z,fix\n" + "".join(f"{n},{PLACES[n].real},{PLACES[n].imag},10,yes\n" for n in "ABC")


def polar(target, zero=0.0, station="S"):
    """The direction in gon on a circle whose zero has this bearing, and the distance."""
    line = PLACES[target] - PLACES[station]
    return (cmath.phase(line) * 200 / math.pi - zero) % 400, abs(line)


def adjusted(tmp_path, name, text, control=None):
    (job := tmp_path / name).write_text(text)
    (points := tmp_path / "control.csv").write_text(control or "")
    return tribrach.network(points if control else None, job).replace({"axes": "ne"} if control else {}).run(64)


def place(result, name):
    return complex(*(result.outputs[f"{name}.{axis}"]["value"] for axis in "xy"))


def gsi_sight(target, zero=0.0):
    direction, distance = polar(target, zero)
    angles = f"21.322+{round(direction * 1e5):08} 22.322+10000000"
    return f"110001+{target:0>8} {angles} 31..00+{round(distance * 1e3):08} 87..10+00001500\n"


@pytest.mark.parametrize(("zero", "written"), [(77.7, 77.7), (-77.7, 77.7), (0, 77.7)])
def test_shots_after_a_free_station_take_the_orientation_of_its_sights(tmp_path, zero, written):
    stand = "84..10+00200000 85..10+00100000 86..10+00010000 88..10+00001500"
    station = f"110004+0000000S 25.342+{round(written * 1e5):08} {stand}\n"
    text = "".join(gsi_sight(name, zero) for name in "ABC") + station + gsi_sight("P") + gsi_sight("Q")
    result = adjusted(tmp_path, "job.gsi", text, CONTROL)
    assert [place(result, name) for name in "PQ"] == pytest.approx([PLACES["P"], PLACES["Q"]], abs=0.002)


@pytest.mark.parametrize(
    ("head", "unit", "height"), [("86..", "0", 12.345), ("86.", "1", 3.762756), ("86.16", "0", 1.2345)]
)
def test_a_word_with_a_short_head_has_the_unit_of_its_neighbours(head, unit, height):
    station = f"110001+0000000S 84..1{unit}+00200000 85..1{unit}+00100000 {head}+00012345 88..10+00001500\n"
    assert read("job.gsi", station + gsi_sight("P") + gsi_sight("Q")).points["S"].z == pytest.approx(height)


def test_a_height_difference_stands_in_for_the_zenith_angle(tmp_path):
    sights = "".join(
        f"110002+0000000{n} 21.322+0{k}000000 32..00+00300000 33..00-00004321 87..10+00002000\n"
        for k, n in enumerate("PQ")
    )
    result = adjusted(tmp_path, "job.gsi", "110001+0000000S 88..10+00001500\n" + sights)
    assert result.outputs["P.z"]["value"] - result.outputs["S.z"]["value"] == pytest.approx(-4.321, abs=2e-4)
    assert any("from mark to mark" in warning for warning in result.warnings)


@pytest.mark.parametrize(("peg", "count"), [("1", 6), ("7012", 5)])
def test_turning_points_that_each_line_counts_from_one_are_kept_apart(peg, count):
    def line(start, end):
        readings = zip((start, peg, peg, end), ("331", "332") * 2, strict=True)
        return "410001+?......1\n" + "".join(f"110002+{name:0>8} {word}.08+00150000\n" for name, word in readings)

    assert len(read("job.gsi", line("A", "B") + line("C", "D")).points) == count


def rw5_shot(target, zero, station="S", start="SS,OP{station},"):
    direction, distance = polar(target, zero, station)
    return f"{start.format(station=station)}FP{target},AR{direction:.5f},ZE100.0000,SD{distance:.4f}"


RW5 = "MO,AD{south},UN1,SF1.0,EC0,EO0.0,AU1\nLS,HI1.5,HR1.5\n"


@pytest.mark.parametrize("south", [0, 1])
@pytest.mark.parametrize("targets", ["P", "PQ"])
def test_a_backsight_azimuth_with_no_point_orients_the_network(south, targets):
    text = RW5.format(south=south) + f"OC,OPS,N 100,E 200,EL10,--\nBK,OPS,BP,BS{70 + 200 * south},BC20\n"
    survey = read("job.rw5", text + "".join(rw5_shot(target, 50) + ",--\n" for target in targets))
    assert complex(*survey.points["P"].xy) == pytest.approx(PLACES["P"], abs=1e-3)


def test_a_resection_in_comments_is_read(tmp_path):
    lines = [rw5_shot(name, 31, start=f"--Reading {k}(D):") + "--,HR1.500" for k, name in enumerate("ABC", 1)]
    lines += ["--Reading 4(D):FPA,AR1.0,ZE100.0000,SD9.0--,HR1.500", "--Used XY: No, Used Z: No"]
    lines += ["OC,OPS,N 1,E 2,EL3,--", f"BK,OPS,BPA,BS0,BC{polar('A', 9)[0]:.5f}", rw5_shot("P", 9) + ",--\n"]
    text = RW5.format(south=0) + "--Resection:HI1.500,PNS,N 1,E 2,EL3,--\n" + "\n".join(lines)
    result = adjusted(tmp_path, "job.rw5", text, CONTROL)
    assert place(result, "P") == pytest.approx(PLACES["P"], abs=0.002)
    assert any("a sight that its resection leaves out (line 7)" in warning for warning in result.warnings)


def test_a_setup_that_no_sight_joins_stands_where_it_is_stored_or_is_named():
    first = RW5.format(south=0) + "OC,OPS,N 100,E 200,EL10,--\n" + "".join(rw5_shot(n, 0) + ",--\n" for n in "PQ")
    second = "".join(rw5_shot(name, 0, "A") + ",--\n" for name in "BC")
    survey = read("job.rw5", first + "OC,OPA,N 130,E 160,EL12,--\n" + second)
    assert (complex(*survey.points["B"].xy), survey.points["A"].z) == pytest.approx((PLACES["B"], 12), abs=1e-3)
    assert "falls into 2 parts" in said(survey)
    survey = read("job.rw5", first + "OC,OPA,--\n" + second)
    assert "nothing places those at 'A'" in said(survey)


def record(tag, number, **parts):
    def inner(parts):
        return "".join(f"<{k}>{inner(v) if isinstance(v, dict) else v}</{k}>" for k, v in parts.items())

    return f'<{tag}Record ID="{number}">{inner(parts)}</{tag}Record>\n'


def jobxml(*more, **backsight):
    circle = {"HorizontalCircle": 40, "VerticalCircle": 90, "EDMDistance": 25}
    records = [record("Station", 1, StationName="S", TheodoliteHeight=1), record("BackBearing", 2, **backsight)]
    records += [
        record("Target", 3, TargetHeight=1),
        record("Point", 4, Name="P", Circle=circle, StationID=1, BackBearingID=2, TargetID=3),
    ]
    return f"<JOBFile><FieldBook>\n{''.join([*records, *more])}</FieldBook></JOBFile>"


@pytest.mark.parametrize("circle", [{"Face1HorizontalCircle": 18}, {"Face2HorizontalCircle": 198}])
def test_a_backsight_that_was_only_pointed_at_has_its_circle_reading(circle):
    assert values(read("job.jxl", jobxml(BackSight="A", **circle)), "direction")["S", "A"] == pytest.approx(20)


def test_a_backsights_azimuth_orients_and_other_instruments_are_named():
    others = (
        record("Point", 5, Name="L", LaserOffset={"Azimuth": 1}),
        record("Point", 6, Name="H", LevelData={"LoopID": 1}),
    )
    survey = read("job.jxl", jobxml(*others, OrientationCorrection=50))
    assert survey.points["P"].xy == pytest.approx((0, 25), abs=1e-6)
    assert "a rangefinder's reading (line 6); a level's reading (line 7)" in said(survey)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("00NMSDR33 V04-04.02    1-Jan-26 00:00 113111\n10NMJOB\n", "looks like Sokkia SDR"),
        ("CO,Nikon RAW data format V2.00\nST,1,,2,,1.500,0,0\n", "looks like Nikon RAW"),
        ("ABC 1 2 3\n", "neither gama-local XML nor a field file"),
    ],
)
def test_a_format_that_is_not_read_is_told_from_broken_xml(text, words):
    with pytest.raises(tribrach.StudyError, match=f"{words}.*GSI.*JobXML.*RW5"):
        tribrach.Study(spec_of_file("job.dat", text.encode()))


@pytest.mark.parametrize("azimuth", ["", "{:.5f}"])
def test_an_rw5_shot_with_an_azimuth_beside_its_angle_keeps_the_circles_orientation(tmp_path, azimuth):
    def shot(target, more=""):
        direction, distance = polar(target, 77.7)
        return f"SS,OPS,FP{target},AR{direction:.5f}{more},ZE100,SD{distance:.4f}\n"

    sights = "".join(map(shot, "ABC")) + "".join(shot(n, ",AZ" + azimuth.format(polar(n)[0])) for n in "PQ")
    result = adjusted(tmp_path, "job.rw5", f"MO,UN1,AU1\nOC,OPS\nLS,HI1.5,HR1.5\n{sights}", CONTROL)
    assert [place(result, name) for name in "PQ"] == pytest.approx([PLACES["P"], PLACES["Q"]], abs=0.002)
