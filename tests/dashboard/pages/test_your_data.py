"""The user's own files on a page, by sequences. What is right comes from the command line's way of reading them."""

import ast
import re
from itertools import permutations
from pathlib import Path

import pytest

import tribrach
from tests.dashboard.pages import hands
from tests.dashboard.pages.hands import CURVE, NEW, OTHER_SITE, Hand, figures, listing, pairs, points, sights
from tribrach.engine.core import remedies
from tribrach.engine.studies.files import settings
from tribrach.engine.studies.kinds import deformation, equations, fit, network
from tribrach.engine.studies.kinds.kind import COMMON_KEYS
from tribrach.engine.studies.loading import EXAMPLES

NETWORK = {"points.csv": points(), "sights.csv": sights()}
P1_P2 = "distance from 'P1' to 'P2'"


@pytest.fixture
def on_disk(tmp_path):
    def write(text, name="file.csv"):
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}-{name}"
        path.write_bytes(text.encode() if isinstance(text, str) else text)
        return path

    return write


def agrees(hand, study, **changes):
    ours, theirs = hand.values(), figures(study.replace(changes).run(64))
    assert list(ours) == list(theirs)
    return all(ours[name] == pytest.approx(theirs[name], rel=1e-9, abs=1e-12) for name in ours)


def page(example="distance", files=None):
    hand = Hand(tribrach.load(example))
    hand.state.change({"run.trials": 100})
    if files:
        hand.add(files)
    return hand


def switched_off(hand):
    equations = hand.state.result.analysis.model.equations
    return [str(equations.survey.observations[k]) for k in sorted(equations.options.excluded)]


@pytest.mark.parametrize("example", ["distance", "similarity", "line-fit", "local-tie", "network-design"])
@pytest.mark.parametrize("order", [["points.csv", "sights.csv"], ["sights.csv", "points.csv"], None])
def test_a_network_comes_in_any_order_and_leaves_the_example_behind(example, order, on_disk):
    hand = page(example, None if order else NETWORK)
    for k, name in enumerate(order or ()):
        hand.add({name: NETWORK[name]})
        assert ("Add the" in hand.bench.view.answer) == (k == 0)
        hand = hand.reloaded()
    assert agrees(hand, tribrach.network(on_disk(points()), on_disk(sights())))
    assert set(hand.state.spec) == {"format", "kind", "title", "run", "points", "observations"}
    assert hand.state.spec["title"] == "sights"


LISTS = {
    "site.csv": listing(hands.LOCAL),
    "grid.csv": listing(hands.in_grid(), "Punkt,E,N"),
    "new.csv": listing(NEW),
}


@pytest.mark.parametrize("order", list(permutations(LISTS)))
def test_three_lists_find_their_uses_in_any_order(order, on_disk):
    hand = page("local-tie" if order[0] == "grid.csv" else "distance")
    for name in order:
        hand.add({name: LISTS[name]})
    assert agrees(
        hand, tribrach.fit("similarity", *map(on_disk, list(LISTS.values())[:2]), further=on_disk(listing(NEW)))
    )


@pytest.mark.parametrize("order", [1, -1])
def test_further_points_come_before_or_after(order, on_disk):
    hand = page("similarity")
    for name, text in [("control.csv", pairs()), ("new.csv", listing(NEW))][::order]:
        hand.add({name: text})
    assert agrees(hand, tribrach.fit("similarity", on_disk(pairs()), further=on_disk(listing(NEW))))
    assert "The paper's table" not in dict(hand.bench.view.headings)["Checks"]


def test_a_method_that_the_user_chose_stays_and_the_examples_does_not():
    assert "method" not in page("similarity", {"control.csv": pairs()}).state.spec
    hand = page("similarity")
    hand.field("Method").value = "approx"
    hand.add({"control.csv": pairs()})
    assert hand.state.result.to_dict()["fit"]["method"] == "approx"


@pytest.mark.parametrize("header", ["Punkt,Y Bau,X Bau", "Punkt,Y,X"])
def test_further_points_follow_a_change_of_the_sources_columns(header):
    control = pairs("Punkt,Y Bau,X Bau,Rechtswert,Hochwert")
    hand = page(files={"control.csv": control})
    hand.add({"new.csv": listing(NEW, header)})
    hand.ask("control.csv", "role", "source_x", "Y Bau")
    hand.ask("control.csv", "role", "target_x", "Rechtswert")
    (first, _) = hand.state.result.to_dict()["transformed"]
    assert first["target"] == pytest.approx(hands.to_grid(*NEW["N1"]), abs=0.01)


def test_a_unit_and_a_model_change_nothing_else(on_disk):
    hand = page(files={"control.csv": pairs(), "new.csv": listing(NEW)})
    hand.field("Target σ").typed = "2.5 mm"
    hand.edit_fit("K5", "enable", "off")
    hand.edit_fit("N2", "source_x", "444", table=1)
    hand = hand.reloaded()
    fewer, further = on_disk(hands.without_line(pairs(), "K5")), on_disk(listing(NEW | {"N2": (444, 300.5)}))
    for model in ("affine", "helmert3d", "line", "rigid", "similarity"):
        hand.field("Model").value = model
        if model in ("helmert3d", "line"):
            assert "Choose what each column is, under Your data" in hand.bench.view.answer
            hand = hand.reloaded()
        else:
            assert agrees(hand, tribrach.fit(model, fewer, further=further, sigma_target="2.5 mm"))
    hand.ask("control.csv", "unit", "ft", "Site E")
    assert "No longer applies: the typed source_x of point 'N2'" in hand.told
    feet = {"units": {"Site E": "ft"}, "further": on_disk(listing(NEW)), "sigma_target": "2.5 mm"}
    assert agrees(hand, tribrach.fit("similarity", fewer, **feet))


def test_own_points_take_a_curve(on_disk):
    hand = page(files={"control.csv": pairs()})
    hand.edit_fit("K5", "enable", "off")
    hand.field("Model").value = "polynomial"
    hand.ask("control.csv", "role", "x", "Site E")
    hand.ask("control.csv", "role", "y", "Site N")
    fewer = on_disk(hands.without_line(pairs(), "K5"))
    assert agrees(hand, tribrach.fit("polynomial", fewer, columns={"x": "Site E", "y": "Site N"}))
    assert "Curve" in dict(hand.bench.view.headings)["Results"]
    hand.add({"curve.csv": CURVE})
    assert agrees(hand, tribrach.fit("polynomial", on_disk(CURVE)))


def test_a_switch_follows_a_point_without_a_name(on_disk):
    hand = page(files={"curve.csv": CURVE})
    hand.edit_fit("4", "enable", "off")
    hand.replace("curve.csv", {"shorter.csv": (shorter := hands.without_line(CURVE, "1.5"))})
    assert agrees(hand, tribrach.fit("line", on_disk(hands.without_line(shorter, "4.5"))))


def test_a_sheet_is_chosen_also_after_a_reload(on_disk):
    book = hands.workbook({"2019": pairs(), "2024": hands.without_line(pairs(seed=2), "K6")})
    hand = page(files={"control.xlsx": book}).reloaded()
    assert "Only the sheet '2019' was read, not '2024'." in hand.state.result.warnings
    hand.ask("control.xlsx", "sheet", "2024")
    study = {"kind": "fit", "model": "similarity", "points": on_disk(book, "c.xlsx"), "sheet": "2024"}
    assert agrees(hand, tribrach.Study(study))
    assert not any("sheet" in warning for warning in hand.state.result.warnings)


def test_a_sheet_of_points_comes_before_a_fuller_one_of_other_numbers():
    raw = "Nr,Hz,V,SD\n" + "".join(f"P{k},{k}.123456789,99.87654321,{50 + k}.13579\n" for k in range(40))
    hand = page(files={"job.xlsx": hands.workbook({"raw": raw, "control": pairs()})})
    assert (hand.state.spec["files"]["points"]["sheet"], hand.state.output) == ("control", "tx")


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({"new.csv": "name,x\nN1,5\nN2,7\n", "control.csv": pairs()}, "new.csv: cannot tell"),
        ({"one.csv": pairs(), "two.csv": pairs(seed=2).replace("K", "Q")}, "not all of 'one.csv'"),
        ({"one.csv": CURVE, "two.csv": "x,y\n1,2\n2,4\n3,7\n"}, "not all of 'one.csv'"),
    ],
)
def test_no_file_of_several_is_dropped_in_silence(files, words):
    hand = page(files=files)
    assert words in (hand.state.refusal or str(hand.state.mistake))


def test_a_sight_stays_off_in_a_mended_file_and_no_other():
    hand = page(files=NETWORK)
    hand.state.change({"earth": {"crs": "local", "height": "100 m"}, "effects.scale": {"sigma": "1 ppm"}})
    hand.edit("observations", P1_P2, "use", "off")
    hand.replace("sights.csv", {"broken.csv": sights().replace("A,C,", "A,C,x")})
    assert hand.state.status == "mistake"
    hand.add({"shorter.csv": hands.without_line(sights(), "A,C")})
    assert switched_off(hand) == [P1_P2]
    hand.replace("shorter.csv", {"twice.csv": sights() + "P1,P2,9.0334,0.5,353.553,1\n"})
    assert switched_off(hand) == [P1_P2]
    assert hand.state.spec["excluded"][0]["value"] != 353.553
    hand.replace("twice.csv", {"gone.csv": hands.without_line(sights(), "P1,P2") + "P1,P2,9.0334,0.5,353.553,1\n"})
    assert (switched_off(hand), hand.state.spec["earth"]["crs"]) == ([], "local")
    assert f"No longer applies: the switch of the {P1_P2}" in hand.told


@pytest.mark.parametrize("together", [True, False])
def test_another_network_with_the_same_names_starts_clean(together, on_disk):
    hand = page(files=NETWORK)
    hand.state.change({"earth": {"crs": "local"}, "blocked_sights": [["A", "C"]], "effects.scale": {"sigma": "1 ppm"}})
    hand.edit("observations", P1_P2, "use", "off")
    other = {"p.csv": points(OTHER_SITE), "s.csv": sights(OTHER_SITE)}
    for files in [other] if together else [{name: text} for name, text in other.items()]:
        hand.add(files)
    assert agrees(hand, tribrach.network(*map(on_disk, other.values()), effects={"scale": {"sigma": "1 ppm"}}))
    assert "the CRS; the blocked sights; the observations switched off" in hand.told


def test_numbers_of_a_released_study_do_not_land_on_other_rows(on_disk):
    study = tribrach.network(on_disk(points()), on_disk(sights())).replace({"excluded": [32], "run.trials": 100})
    hand = Hand(study)
    assert switched_off(hand) == [P1_P2]
    hand.add({"shorter.csv": hands.without_line(sights(), "A,C")})
    assert switched_off(hand) == [P1_P2]


def test_a_plans_readings_are_adjusted(on_disk):
    planned = re.sub(r"(?m)^(\w+,\w+),[\d.]+,0.5,[\d.]+,1$", r"\1,direction\n\1,distance", sights())
    hand = page(files={"points.csv": points(), "plan.csv": "from,to,kind\n" + planned.partition("\n")[2]})
    hand.state.change({"instrument": {"direction": "1 mgon", "distance": "2 mm"}, "tolerance": "6 mm"})
    assert hand.state.result.to_dict()["adjustment"]["design"]
    hand.add(NETWORK)
    assert agrees(hand, tribrach.network(on_disk(points()), on_disk(sights())))
    assert hand.state.spec["tolerance"] == "6 mm"


@pytest.mark.parametrize("order", [1, -1])
def test_a_field_file_takes_its_control_before_or_after(order):
    hand, paths = page("local-tie"), [EXAMPLES / f"valley-traverse.{ending}" for ending in ("csv", "gsi")]
    for path in paths[::order]:
        hand.add({path.name: path.read_bytes()})
    assert agrees(hand, tribrach.network(*paths))


def test_a_name_is_mended_as_if_the_file_had_been(on_disk):
    hand = page(files={"points.csv": points(), "sights.csv": sights().replace("P1,B,", "p 1,B,")})
    hand.field("Read p 1 as P1").clicks += 1
    assert agrees(hand, tribrach.network(on_disk(points()), on_disk(sights())))
    hand.edit("observations", P1_P2, "use", "off")
    hand.edit("points", "P1", "name", "Tower")
    assert switched_off(hand) == ["distance from 'Tower' to 'P2'"]
    hand.replace("sights.csv", {"mended.csv": sights()})
    assert "the new name of 'p 1'" in hand.told
    assert hand.state.spec["renamed"] == {"P1": "Tower"}


@pytest.mark.parametrize("example", ["local-tie", "valley-traverse"])
def test_a_point_of_any_file_can_be_renamed(example):
    hand = page(example)
    hand.state.change({"ties": None})
    before = hand.values()
    name = next(iter(before)).rpartition(".")[0]
    hand.state.tab = hands.DATA
    hand.field("Find a point").value = name
    hand.edit("points", name, "name", "Tower")
    assert hand.values() == {re.sub(rf"^{name}\.", "Tower.", key): entry for key, entry in before.items()}


def test_a_point_is_fixed_and_freed(on_disk):
    hand = page(files=NETWORK)
    hand.edit("points", "C", "role", "fixed")
    hand.edit("points", "A", "role", "new")
    changed = points().replace("1000,1000,yes", "1000,1000,").replace("1710,", "1710,yes")
    assert agrees(hand, tribrach.network(on_disk(changed), on_disk(sights())))
    hand.edit("points", "C", "role", "new")
    hand.edit("points", "A", "role", "fixed")
    assert "roles" not in hand.state.spec


def test_a_role_and_a_unit_are_corrected():
    book = "from,to,Ri,distance,sigma_azimuth,sigma_distance\nA,P,90.0000,50,1 mgon,1 mm\n"
    hand = page(files={"points.csv": "Point,Easting,Northing,Fix\nA,1000,2000,yes\nP,,,\n", "book.csv": book})
    hand.ask("book.csv", "role", "azimuth", "Ri")
    hand.ask("book.csv", "unit", "D.MMSS", "Ri")
    hand.replace("book.csv", {"again.csv": book.replace(",50,", ",50.1,")})
    hand.press("reset")
    assert [value for value, _ in hand.values().values()] == pytest.approx([1050.1, 2000])
    assert hand.reloaded().file("again.csv")["columns"][2]["chosen_unit"] == "D.MMSS"


@pytest.mark.parametrize("order", [1, -1])
def test_epochs_keep_their_limit_and_stable_points(order):
    hand, paths = page(), [EXAMPLES / f"dam-{k}.gkf" for k in (1, 2)]
    for path in paths[::order]:
        hand.add({path.name: path.read_bytes()})
    hand.state.change({"limit": "4 mm", "stable": "R1, R2, R4"})
    hand.add({"again.gkf": paths[0].read_bytes()})
    hand.replace("dam-2.gkf", {"dam-2.gkf": paths[1].read_text() + "\n"})
    assert agrees(hand, tribrach.compare(*paths, stable=["R1", "R2", "R4"]))
    assert hand.state.spec["limit"] == "4 mm"


def test_an_epochs_corrections_follow_it():
    hand = page(files=NETWORK)
    hand.edit("observations", P1_P2, "use", "off")
    hand.add({"later.csv": sights(seed=2)})
    assert ("excluded" in hand.state.spec["first"], "excluded" in hand.state.spec["second"]) == (True, False)
    before = hand.values()
    hand.field("Swap the epochs").clicks += 1
    assert ("excluded" in hand.state.spec["first"], "excluded" in hand.state.spec["second"]) == (False, True)
    assert hand.values()["P1.dx"][0] == pytest.approx(-before["P1.dx"][0], abs=1e-7)
    hand.field("Adjust this epoch alone").clicks += 1
    assert switched_off(hand) == [P1_P2]


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({"photo.png": b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR"}, "photo.png: this is not a text file."),
        ({"empty.csv": ""}, "empty.csv: the file is empty."),
        ({"letter.txt": "Dear colleague,\nhere are the points."}, "letter.txt: the table has no rows of numbers."),
        ({"other.toml": "[project]\nname = 'x'"}, "other.toml: unknown key 'project'"),
        (
            {f"{k}.csv": sights(seed=k) for k in range(3)} | {"p.csv": points(), "q.csv": points()},
            "one table of points for all surveys, or one for each",
        ),
        ({f"{k}.csv": points() for k in range(13)}, "at most 12 files"),
        ({"a.csv": sights(), "b.csv": pairs()}, "'b.csv' is no table of a network's points"),
    ],
)
def test_a_refused_file_changes_nothing(files, words):
    hand = page(files=NETWORK)
    before = hand.state.document
    hand.add(files)
    assert words in hand.bench.view.refusal
    assert hand.state.document == before


def test_a_study_that_lacks_a_file_is_saved_and_opened():
    hand = page(files={"points.csv": points()})
    other = page()
    other.open({"study.toml": hand.saved()})
    other.add({"sights.csv": sights()})
    assert "P1.x" in other.values()


@pytest.mark.parametrize("title", ["Points", "Your network", "Your epochs"])
def test_the_released_titles_lead_to_the_view(title):
    hand = page("dam")
    hand.state.tab = title
    assert hand.bench.view.tab == hands.DATA


def test_every_setting_is_named_so_that_it_is_carried_over_or_told():
    keys = {*COMMON_KEYS, *fit.KEYS, *equations.KEYS, *network.KEYS, *deformation.KEYS} - {"shown", "units", "sheet"}
    assert keys == {*settings.OF_THE_USER, *settings.OF_THE_DATA, *settings.DATA}


def test_no_message_names_a_flag_on_a_page():
    """A flag may stand in what only a terminal prints, and among the remedies, which have other words for a page."""
    flagged = set()
    for path in (Path(EXAMPLES).parent / "engine").rglob("*.py"):
        tree = ast.parse(path.read_text("utf-8"))
        docstrings = {id(node.value) for node in ast.walk(tree) if isinstance(node, ast.Expr)}
        for node in ast.walk(tree):
            is_message = isinstance(node, ast.Constant) and id(node) not in docstrings
            if is_message and re.search(r"(^|[ (])--[a-z]{3}", str(node.value)):
                flagged.add(path.name)
    assert flagged == {"remedies.py", "terminal.py"}
    constants = [words for name, words in vars(remedies).items() if name.isupper() and name[0] != "_"]
    assert sum("--" in words for words in constants) > 10
    assert [words for words in constants if "--" in remedies.on_page(f"Wrong. {words}.")] == []


@pytest.mark.parametrize(
    ("files", "ending"),
    [
        (
            {"a.csv": "from,to,dist,dist\nA,B,1.5,2.5\n", "p.csv": points()},
            "Set one of them to 'not used', under Your data.",
        ),
        ({"a.csv": "a,b,c\n1.5,2.5,3.5\n2.5,3.1,4.7\n3.5,1.2,9.1\n"}, "Choose what each column is, under Your data."),
    ],
)
def test_a_question_about_columns_names_the_view_and_no_example_of_the_flag(files, ending):
    mistake = page("distance", files).state.mistake
    assert "--columns" in str(mistake)
    assert remedies.on_page(mistake).endswith(ending)


def test_an_example_stays_one_through_undo_and_reload_and_its_saved_file_is_the_users_own():
    hand = page("valley-traverse")
    name = next(file["name"] for file in hand.data.files.files if file["columns"])
    hand.ask(name, "unit", "m", hand.file(name)["columns"][1]["key"])
    assert hand.reloaded().state.document.is_example
    saved = hand.saved()
    hand.add(NETWORK)
    assert "a new study was begun" not in hand.told
    assert not hand.state.document.is_example
    assert not hand.reloaded().state.document.is_example
    hand.press("undo")
    assert hand.state.document.is_example
    hand.open({"mine.toml": saved})
    hand = hand.reloaded()
    hand.add(NETWORK)
    assert "a new study was begun" in hand.told
