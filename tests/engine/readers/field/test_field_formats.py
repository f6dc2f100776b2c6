"""Each format and dialect gives back the truth that it was written from."""

import math
import random

import pytest

from tests.engine.readers.field.writers import (
    GON,
    HEIGHTS,
    TRUE,
    block,
    element,
    gsi,
    job,
    jobxml,
    rw5,
    true_sight,
)
from tribrach.engine.core.mistakes import StudyError
from tribrach.engine.models.network.survey import ADJUSTED, DATUM, FIXED, Point, Survey
from tribrach.engine.readers.field import book
from tribrach.engine.readers.field.formats import is_field_file, read_field

JOB = job(collimation=0.003, index=-0.002)
FILES = {"job.gsi": gsi(JOB), "job.rw5": rw5(JOB), "job.jxl": jobxml(JOB)}


def read(name, text, control=None):
    return read_field(name, text, control, False)


def said(survey):
    return " ".join(warning for warning in survey.warnings if "No control gives" not in warning)


def outcomes(survey, outcome):
    return {r["what"]: r["first_lines"] for r in survey.field_file["records"] if r["outcome"] == outcome}


def values(survey, kind):
    size = 1 if "distance" in kind or kind == "height_difference" else GON
    return {(o.station, o.target): size * o.value for o in survey.observations if o.kind == kind}


def assert_true(survey, gon=2e-5, metres=6e-5):
    assert len(survey.observations) == 36
    for o in survey.observations:
        hz, v, slope = true_sight(o.station, o.target)
        zero = true_sight(o.station, next(name for name in TRUE if name != o.station))[0]
        if o.kind == "slope_distance":
            assert o.value == pytest.approx(slope, abs=metres)
        else:
            assert abs(math.remainder(GON * o.value - (hz - zero if o.kind == "direction" else v), 400)) < gon
        assert (o.hi, o.ht) == pytest.approx((HEIGHTS[o.station], HEIGHTS[o.target]), abs=2e-4)
        assert (o.readings, o.face) == (4, 0)


@pytest.mark.parametrize("width", [8, 16])
@pytest.mark.parametrize("angle", "2345")
@pytest.mark.parametrize(("length", "step"), [("0", 1e-3), ("6", 1e-4), ("8", 1e-5), ("1", 3.1e-4), ("7", 3.1e-5)])
def test_gsi_in_every_unit(width, angle, length, step):
    survey = read("job.GSI", gsi(JOB, width, angle, length))
    assert_true(survey, metres=step / 2)
    assert ("which foot" in said(survey)) if length in "17" else not said(survey)


@pytest.mark.parametrize("length", "07")
@pytest.mark.parametrize("mark", ["height", "2", "21", "STN"])
def test_the_ways_to_mark_a_gsi_station(mark, length):
    survey = read("job.gsi", gsi(JOB, length=length, mark=mark))
    assert_true(survey, metres=5e-4)
    assert ("Code 'STN' is taken" in said(survey)) == (mark == "STN")


def test_a_feature_code_is_no_station():
    lines = gsi(JOB).splitlines(keepends=True)
    lines.insert(3, block(("410001", "21"), ("42", "OAK"), ("43", 400), width=16))
    assert_true(read("job.gsi", "".join(lines)))


def test_gsi_that_has_lost_its_line_ends():
    assert_true(read("job.gsi", gsi(JOB, 8).replace("\n", "")))


def shot(name, hz, v, slope, *more):
    return block(("110001", name), ("21.322", hz * 1e5), ("22.322", v * 1e5), ("31..00", slope * 1e3), *more)


def placed(name, north, east, station=(0, 0)):
    dn, de = north - station[0], east - station[1]
    words = [("87..10", 0), ("81..00", east * 1e3), ("82..00", north * 1e3), ("83..00", 0)]
    return shot(name, GON * math.atan2(de, dn) % 400, 100, math.hypot(dn, de), *words)


def test_typed_heights_in_code_blocks():
    text = block(("410001", "2"), ("42", "S"), ("43", "1.538"), ("44", 1300)) + shot("1", 0, 99, 10, ("88..10", 0))
    text += block(("410002", "3"), ("42", 2150)) + shot("2", 50, 99, 10)
    survey = read("job.gsi", text)
    assert {(o.target, o.hi, o.ht) for o in survey.observations} == {("1", 1.538, 1.3), ("2", 1.538, 2.15)}


def test_gsi_with_no_station_heights_or_distance():
    survey = read("job.gsi", shot("1", 0, 99, 0) + shot("2", 50, 99, 10))
    assert values(survey, "slope_distance") == {("STATION1", "2"): 10}
    assert len(values(survey, "direction")) == 2
    assert all(words in said(survey) for words in ("No station is recorded", "No target height", "No instrument"))


def test_the_targets_coordinates_show_a_station_that_was_not_recorded():
    text = block(("110001", "S"), ("88..10", 0)) + placed("1", 30, 0) + placed("2", 0, 40) + placed("3", 20, 20)
    survey = read("job.gsi", text + placed("S", 0, 0, (0, 40)) + placed("1", 30, 0, (0, 40)))
    assert values(survey, "slope_distance")["2", "1"] == 50
    assert "line 5 on" in said(survey)


def test_a_free_station_is_recorded_after_its_sights():
    text = block(("110001", "S"), ("88..10", 1500)) + placed("1", 30, 0) + placed("2", 0, 40)
    text += shot("1", 10, 100, 40) + shot("2", 110, 100, 30)
    text += block(("110001", "F"), ("25.342", 29e6), ("84..40", 4e4), ("85..40", 3e4), ("88..10", 1400))
    survey = read("job.gsi", text + placed("3", 50, 40, (30, 40)))
    lengths = {("S", "1"): 30, ("S", "2"): 40, ("F", "1"): 40, ("F", "2"): 30, ("F", "3"): 20}
    assert values(survey, "slope_distance") == lengths
    assert {o.hi for o in survey.observations if o.station == "F"} == {1.4}


def test_a_horizontal_distance_alone():
    text = block(("110001", "S"), ("88..10", 0)) + block(("110002", "1"), ("21.322", 0), ("32..00", 40e3))
    text += block(("110003", "2"), ("21.322", 1e7), ("22.322", GON * math.atan2(4, 3) * 1e5), ("32..00", 4e3))
    survey = read("job.gsi", text)
    assert values(survey, "distance") == {("S", "1"): 40}
    assert values(survey, "slope_distance") == {("S", "2"): pytest.approx(5, abs=1e-5)}


def levelling(orders, names, heights, width=8):
    """A line. Each station's order is a string such as BFFB, and the instrument's horizon is always new."""
    text = block(("410001", "?......1"), width=width) + block(("110002", names[0]), ("83..58", 0), width=width)
    for n in range(len(names) - 1):
        seen = set()
        for letter in orders[n % len(orders)]:
            k = n + (letter == "F")
            word = {"B": 331, "F": 332}[letter] + 4 * (letter in seen)
            staff = heights[n] + 1.4 + 0.01 * n - heights[k]
            text += block(("110003", names[k]), ("32...8", 2e6), (f"{word}.08", staff * 1e5), ("390", 3), width=width)
            seen.add(letter)
        text += block(("110004", names[n + 1]), ("573..8", 0), ("574..8", 4e6), ("83..08", 0), width=width)
    return text


@pytest.mark.parametrize("width", [8, 16])
@pytest.mark.parametrize("orders", [["BF"], ["BF", "FB"], ["BFFB"], ["BFFB", "FBBF"], ["BBFF"]], ids=" ".join)
def test_a_level_in_every_order(orders, width):
    survey = read("line.gsi", levelling(orders, ["BM", "1", "2", "3", "BM"], [0, 0.5, 2.25, 1, 0], width))
    rises = {("BM", "1"): 0.5, ("1", "2"): 1.75, ("2", "3"): -1.25, ("3", "BM"): -1}
    assert values(survey, "height_difference") == pytest.approx(rises)
    assert {o.readings for o in survey.observations} == {len(orders[0]) // 2}
    assert not said(survey)


def test_a_level_with_a_repeat_an_intermediate_sight_and_a_lone_backsight():
    staffs = [
        ("A", 331, 1.5),
        ("K", 333, 0.25),
        ("B", 332, 9),
        ("B", 332, 1),
        ("B", 331, 2),
        ("C", 332, 1),
        ("C", 331, 1),
    ]
    survey = read("l.gsi", "".join(block(("110001", n), (f"{word}.06", value * 1e4)) for n, word, value in staffs))
    assert values(survey, "height_difference") == {("A", "B"): 0.5, ("A", "K"): 1.25, ("B", "C"): 1}
    assert list(outcomes(survey, "unusable").values()) == [[7]]
    assert list(outcomes(survey, "skipped").values()) == [[3]]


def test_turning_points_that_share_a_name():
    there = levelling(["BF"], ["A", "1", "2", "B"], [0, 0.5, 1, 0.7])
    same = read("l.gsi", there + levelling(["BF"], ["B", "2", "1", "A"], [0.7, 1, 0.5, 0]))
    others = read("l.gsi", there + levelling(["BF"], ["B", "1", "2", "A"], [0.7, 0.9, 0.2, 0]))
    nameless = read("l.gsi", levelling(["BF"], ["A", "0", "0", "B"], [0, 0.5, 1, 0.7]))
    assert [len(survey.points) for survey in (same, others, nameless)] == [4, 6, 4]
    assert not said(same)
    assert "taken as other points" in said(others)
    assert sum(values(nameless, "height_difference").values()) == pytest.approx(0.7)


@pytest.mark.parametrize("mode", ["MO", "--MO"])
@pytest.mark.parametrize("gon", [False, True])
@pytest.mark.parametrize("unit", [0, 1, 2])
def test_rw5_in_every_unit(unit, gon, mode):
    survey = read("job.rw5", rw5(JOB, unit, gon, mode))
    assert_true(survey, metres=1e-5)
    assert not said(survey)


START = "MO,UN1,AU0\nOC,OP1,N 0,E 0,EL0\nLS,HI1.5,HR1.5\nBK,OP1,BP2,BS30.0000,BC10.0000\n"


@pytest.mark.parametrize(
    "turn", ["AR100.3", "AL269.3000", "DR270.3000", "DL89.30", "AZ120.3000", "BRS59.3000E", "AR-259.3"]
)
@pytest.mark.parametrize("rest", ["ZE60.0000,SD10", "VA30.0000,SD10", "ZE60,HD8.66025"])
def test_rw5_angles_from_a_backsight_that_was_only_pointed_at(turn, rest):
    survey = read("job.rw5", f"{START}TR,OP1,FP3,{turn},{rest},--\n")
    directions = values(survey, "direction")
    assert (directions["1", "3"] - directions["1", "2"]) % 400 == pytest.approx(90.5 / 0.9)
    assert values(survey, "zenith_angle")["1", "3"] == pytest.approx(60 / 0.9)
    assert values(survey, "slope_distance")["1", "3"] == pytest.approx(10, abs=1e-5)


def test_rw5_records_that_are_no_observations():
    records = [
        "RF,OP1,FP3,AR20.0000,ZE90.0000,SD10.000,HR2.0",
        "SS,OP1,FP3,AR20.0000,ZE90.0000,SD10.000",  # the mean
        "SS,OP1,FP4,AR20.0000,ZE-61.0000,SD10.000",
        "SS,OP1,FP4,AR20.7500,ZE61.0000,SD10.000",
        "BD,OP1,FP2,AR0.0000,ZE90.0000,SD0.000",
        "SS,OP1,FP5,AR20.0000,ZE91.0000,SD10.000",
        "DP,PN5",
        "GPS,PN6,LA45.1,LN7.2,EL30",
        "ZZ,AB1",
    ]
    survey = read("job.rw5", START + "\n".join(records) + "\n")
    assert set(survey.points) == {"1", "2", "3"}
    assert {(o.readings, o.ht) for o in survey.observations if o.target == "3"} == {(1, 2.0)}
    found = {
        key: sorted(n for lines in outcomes(survey, key).values() for n in lines) for key in ("skipped", "deleted")
    }
    assert found == {"skipped": [6], "deleted": [10]}
    assert all(words in said(survey) for words in ("unusable, 3 records", "GNSS (line 12)", "'ZZ' (line 13)"))


@pytest.mark.parametrize("raw", [True, False])
def test_jobxml_gets_its_prism_constant_and_ppm(raw):
    survey = read("job.jxl", jobxml(JOB, raw=raw))
    assert_true(survey, gon=1e-9, metres=1e-9)
    assert all(math.isnan(o.sigma) for o in survey.observations)
    assert not said(survey)


def test_jobxml_sigmas_are_those_of_the_means():
    stated = {
        "HorizontalCircleStandardError": 0.0009,
        "VerticalCircleStandardError": "",
        "EDMDistanceStandardError": 0.002,
    }
    sigmas = {o.kind: o.sigma for o in read("job.jxl", jobxml(JOB, sigmas=stated)).observations}
    expected = {"direction": 0.0005 / GON, "zenith_angle": math.nan, "slope_distance": 0.001}
    assert sigmas == pytest.approx(expected, nan_ok=True)


def test_jobxml_records_that_are_no_observations():
    circle = element(None, HorizontalCircle=5, VerticalCircle=80, EDMDistance=9)
    links = {"Name": "B", "StationID": "s0", "BackBearingID": "b0"}
    extra = element("PointRecord", 1, Deleted="true", Circle=circle, **links) + element(
        "PointRecord", 2, MTA=circle, **links
    )
    extra += element("PointRecord", 3, Method="DistanceOffset", Circle=circle, **links)
    extra += element("PointRecord", 4, Name="B", Circle=circle, StationID="lost")
    extra += element("PointRecord", 5, Name="G", ECEFDeltas="") + element("Surprise", 6)
    survey = read("job.jxl", jobxml(JOB, extra=extra))
    assert_true(survey)
    assert [len(outcomes(survey, key)) for key in ("deleted", "unusable", "not used", "not understood")] == [1, 2, 1, 1]


def test_jobxml_with_no_target_height_counts_in_plan():
    circle = element(None, HorizontalCircle=5, VerticalCircle=60, EDMDistance=10)
    extra = element("PointRecord", 1, Name="W", Circle=circle, StationID="s0", BackBearingID="b0")
    survey = read("job.jxl", jobxml(JOB, ppm=0, extra=extra))
    assert values(survey, "distance") == {("A", "W"): pytest.approx(10 * math.sqrt(0.75), abs=1e-5)}
    assert (survey.points["W"].xy_role, survey.points["W"].z_role) == (DATUM, None)


def test_jobxml_follows_the_weather_of_each_reading():
    def ppm(pressure, celsius):
        return 275 - 79 * pressure / (273.15 + celsius)

    circle = element(None, HorizontalCircle=5, VerticalCircle=90, EDMDistance=1000)
    extra = element("InstrumentRecord", "i", RefractiveIndex=275, CarrierWavelength=79)
    extra += element("AtmosphereRecord", "w", Pressure=1000, Temperature=10, PPM=ppm(1000, 10))
    extra += element("StationRecord", "s", StationName="S", TheodoliteHeight=1, InstrumentID="i", AtmosphereID="w")
    extra += element("TargetRecord", "t", TargetHeight=1)
    extra += element(
        "PointRecord", 1, Name="P", Circle=circle, StationID="s", TargetID="t", Pressure=990, Temperature=25
    )
    survey = read("job.jxl", jobxml([], extra=extra))
    assert values(survey, "slope_distance") == {("S", "P"): pytest.approx(1000 + 1e-3 * ppm(990, 25), abs=1e-9)}


def test_control_in_the_file_and_beside_it():
    grid = element(None, North=5, East=7, Elevation="")
    text = jobxml(JOB, extra=element("PointRecord", 1, Name="B", Classification="Control", Grid=grid))
    point = read("job.jxl", text).points["B"]
    assert (point.xy, point.xy_role, point.z_role) == ((5, 7), FIXED, DATUM)
    control = Survey({"0010": Point("0010", "", (1, 2), 3, FIXED, FIXED)}, axes="en")
    survey = read("job.gsi", FILES["job.gsi"], control)
    assert (survey.axes, survey.points["0010"].xy_role, len(survey.points)) == ("en", FIXED, 4)
    with pytest.raises(StudyError, match=r"none of its points .* is among the control points"):
        read("job.jxl", text, control)


def test_a_free_network_starts_at_its_first_station():
    survey = read("job.rw5", FILES["job.rw5"])
    assert {(p.xy_role, p.z_role) for p in survey.points.values()} == {(DATUM, DATUM)}
    assert (survey.points["A"].xy, survey.points["A"].z) == ((500, 700), 10)
    assert math.dist(survey.points["A"].xy, survey.points["B"].xy) == pytest.approx(math.hypot(120, 10), abs=1e-4)


def test_a_free_network_is_oriented_on_the_backsights_azimuth():
    survey = read("job.rw5", f"{START}TR,OP1,FP3,AR70.0000,ZE90.0000,SD10,--\n")
    assert survey.points["3"].xy == pytest.approx((0, 10))


@pytest.mark.parametrize(("known", "other"), ["AB", "BA"])
def test_one_control_point_takes_the_instruments_orientation(known, other):
    control = Survey({known: Point(known, "", (7, 5), 3, FIXED, FIXED)}, axes="en")
    survey = read("job.gsi", FILES["job.gsi"], control)
    north = 5 + math.hypot(120, 10) * (1 if known == "A" else -1)  # the circle reads 0 from A to B
    assert survey.points[other].xy == pytest.approx((7, north), abs=1e-4)
    assert "rotation is free" in said(survey)


def test_control_that_is_not_marked_is_held_fixed():
    control = Survey({"A": Point("A", "", (0, 0), 100, ADJUSTED), "B": Point("B", "", (120, 10), None, ADJUSTED)})
    survey = read("job.gsi", FILES["job.gsi"], control)
    assert [(p.xy_role, p.z_role) for p in survey.points.values()][:3] == [
        (FIXED, FIXED),
        (FIXED, DATUM),
        (DATUM, DATUM),
    ]
    assert "held fixed" in said(survey)


@pytest.mark.parametrize("name", FILES)
def test_a_file_is_known_by_its_contents(name):
    assert is_field_file("job.txt", FILES[name])
    assert_true(read("job.txt", FILES[name]))
    for other in FILES.keys() - {name}:
        with pytest.raises(StudyError, match=rf"line 1: this is not .* so name it \{name[3:]}"):
            read(other, FILES[name])


@pytest.mark.parametrize("text", ["from,to,kind,value\nA,B,distance,5\n", "100001-2,100002-1,dh,5\n", "<gama-local/>"])
def test_a_table_is_no_field_file(text):
    assert not is_field_file("job.txt", text)
    for name in FILES:
        with pytest.raises(StudyError, match="line 1: this is not"):
            read(name, text)


@pytest.mark.parametrize(("name", "last"), [("job.gsi", " 71"), ("job.rw5", ",--X"), ("job.jxl", "</JOBFile")])
def test_a_file_that_is_cut_off_anywhere_in_its_last_reading(name, last):
    text = FILES[name][: FILES[name].rindex(last)]
    for end in range(text.rindex("\n", 0, -40) + 2, len(text)):
        with pytest.raises(StudyError, match=r"line \d+: the file is cut off"):
            read(name, text[:end])


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("job.gsi", "88..16+0000", "88..16+00", "line 1: the word '88.*needs 8 or 16"),
        ("job.gsi", "88..16+0000", "88..16+00x0", "line 1: .* word 88 with no number"),
        ("job.rw5", "MO,", "--", "line 3: no MO record"),
        ("job.rw5", "UN1", "UN7", "line 2: the MO record needs"),
        ("job.rw5", "HI1.5", "HI1.x", "line 4: this LS record has no number"),
        ("job.jxl", "<PPM>25.0", "<PPM>25,0", "line 5: <PPM> must be a number"),
        ("job.jxl", "<JOBFile", '<!DOCTYPE a [<!ENTITY b "c">]><JOBFile', "entities are not expanded"),
        ("job.jxl", "<PPM>", "<a>" * 60, "at most 50 deep"),
        ("job.jxl", "Circle>", "Round>", "holds no readings"),
    ],
)
def test_mistakes(name, old, new, message):
    with pytest.raises(StudyError, match=message):
        read(name, FILES[name].replace(old, new))


def test_lines_that_are_not_understood_are_named():
    lines = FILES["job.gsi"].splitlines(keepends=True)
    lines[2] = lines[2].replace("21.322+00", "21.322+0")
    survey = read("job.gsi", "Job 7\n" + "".join(lines) + block(("990001", "1")))
    assert sorted(outcomes(survey, "not understood").values()) == [[1], [4], [54]]
    assert sum(r["count"] for r in survey.field_file["records"]) == 54


def test_the_limit_of_records(monkeypatch):
    monkeypatch.setattr(book, "MAX_RECORDS", 30)
    for name, text in FILES.items():
        with pytest.raises(StudyError, match="at most 30 records"):
            read(name, text)


@pytest.mark.parametrize("name", [*FILES, "line.gsi"])
def test_damage_gives_a_survey_or_a_message(name):
    whole = FILES.get(name) or levelling(["BFFB"], ["A", "1", "0", "B"], [0, 1, 2, 1])
    draw, surveys = random.Random(1), 0
    for trial in range(80):
        text = whole
        for _ in range(1 + trial % 3):
            at = draw.randrange(len(text))
            text = (
                text[:at] + draw.choice(["", "0", "9", "-", ".", ",", " ", "\n", "x"]) + text[at + draw.randrange(3) :]
            )
        try:
            survey = read(name, text)
        except StudyError:
            continue
        surveys += 1
        assert all(math.isfinite(o.value + o.hi + o.ht) for o in survey.observations)
    assert surveys
