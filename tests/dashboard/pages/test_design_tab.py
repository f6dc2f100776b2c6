"""The tab Design, with the edits that its board sends, but without a browser."""

import pytest

import tribrach
from tests.engine.models.network.plans import LEVELLING, MGON, PLANE, SPACE, Plan
from tests.shorthand import close
from tribrach.dashboard.live.state import State
from tribrach.dashboard.pages.workbench import Workbench

PLACES = {"A": (0, 0, 0), "B": (0, 400, 0), "P": (500, 100, 0), "Q": (450, 500, 0)}
PAIRS = ["AB", "AP", "BQ", "PA", "BA", "PQ", "AQ"]  # the stations take turns, and each is still one setup


class Hand:
    def __init__(self, example):
        self.bench = Workbench(State(tribrach.load(example).replace({"run.trials": 200})))
        self.state = self.bench.state
        self.state.tab = "Design"
        self.board = self.bench.tabs["Design"].layout

    def __call__(self, do, **edit):
        self.board._handle_msg({"do": do, **edit})
        return self.board.notice

    def undo(self):
        self.state.undo()

    def sight(self, pair, kit="direction and distance"):
        return self("sight", kit=kit, **{"from": pair[0], "to": pair[1]})

    @property
    def ellipses(self):
        assert not self.board.stale, self.state.mistake
        return {name: own["vpl1"][0] if "vpl1" in own else own["bar"] for name, own in self.board.figures["points"]}

    @property
    def reaches(self):
        subjects = self.state.result.details.tolerance["subjects"]
        return {name: own["reach"]["vpl1"] for name, own in subjects.items()}


def drawn(kit="direction and distance"):
    hand = Hand("network-design")
    hand("clear")
    for name, (x, y, _) in PLACES.items():
        assert not hand("place", name=name, x=x, y=y, role="fixed" if name in "AB" else "new")
    for pair in PAIRS:
        assert not hand.sight(pair, kit)
    return hand


def expected(places=PLACES, pairs=PAIRS):
    sights, effects = [(*pair, PLANE) for pair in pairs], {"centring": 5e-4, "scale": 1e-6}
    return Plan(places, ("A", "B"), sights, ppm=1.5, effects=effects).reaches()


def test_the_ellipses_follow_each_edit():
    hand = drawn()
    assert hand.ellipses == close(expected(), 1e-6)
    for x in (600, 700):
        hand("place", name="Q", x=x, y=500, held=True)
    hand("place", name="Q", x=800, y=500)
    assert hand.ellipses == close(expected(PLACES | {"Q": (800, 500, 0)}), 1e-6)
    hand.undo()
    hand("remove between", **{"from": "A", "to": "Q"})
    assert hand.ellipses == close(expected(pairs=PAIRS[:-1]), 1e-6)
    hand("remove point", name="Q")
    assert hand.ellipses == close(expected(pairs=["AB", "AP", "PA", "BA"]), 1e-6)


def test_a_plan_in_space():
    hand = drawn("direction, zenith angle and slope distance")
    hand.state.change({"instrument.zenith_angle": f"{Plan.angle / MGON} mgon"})
    hand("place", name="Q", x=450, y=500, z=60)
    sights, effects = [(*pair, SPACE) for pair in PAIRS], {"centring": 5e-4, "scale": 1e-6}
    plan = Plan(PLACES | {"Q": (450, 500, 60)}, ("A", "B"), sights, (0, 1, 2), ppm=1.5, effects=effects)
    assert hand.reaches == close(plan.reaches(), 1e-6)


def test_a_plan_for_levelling():
    plan = Plan(PLACES, ("A", "B"), [(*pair, LEVELLING) for pair in PAIRS], (2,), effects={})
    assert drawn("levelling").ellipses == close(plan.reaches(), 1e-6)


@pytest.mark.parametrize("example", ["network-design", "tunnel-breakthrough"])
@pytest.mark.parametrize("crs", ["flat", "local"])
def test_the_advice_is_kept_when_it_is_taken(example, crs):
    hand = Hand(example)
    hand.state.change({"earth": {"crs": crs} | ({"height": "300 m"} if crs == "local" else {})})
    promised = hand.board.advice["helpful"][0]["reach"]
    hand("add", rank=0)
    assert f"reaches {promised} mm" in " ".join(hand.board.figures["verdict"])
    hand.undo()
    promised = hand.board.advice["improvement"]
    hand("improve")
    assert hand.board.figures["holds"]
    assert f"is {1e3 * max(hand.reaches.values()):.3g}" in promised
    assert "The plan meets the tolerance" in hand.bench.view.answer


def test_a_blocked_sight_is_not_offered_again():
    hand = Hand("network-design")
    first = hand.board.advice["helpful"][0]["name"]
    hand("block", rank=0)
    assert first not in [own["name"] for own in hand.board.advice["helpful"]]


def test_a_mistake_loses_nothing():
    hand = drawn()
    before = hand.state.spec
    assert hand("place", name="R", x="east", y=1).startswith("x: ")
    assert "a point's name" in hand("place", name="=1;2", x=1, y=1)
    assert "two different points" in hand.sight("AA")
    assert hand.state.spec is before
    hand("set", key="tolerance", value="5 gon")
    assert str(hand.state.mistake).startswith("tolerance: expected a length")
    hand.undo()
    hand("place", name="Q", x=500, y=100)
    assert hand.board.stale
    assert len(hand.board.plan["sights"]) == len(PAIRS)
    hand.undo()
    assert hand.ellipses == close(expected(), 1e-6)


def test_a_measured_network_becomes_a_plan():
    hand = Hand("valley-traverse")
    assert not hand.board.plan
    hand("convert")
    assert hand.board.plan["points"]
    assert hand.state.result.details.adjustment["sigma0"] is None
    assert hand.board.advice["helpful"]


def test_an_empty_plan_says_what_it_lacks():
    hand = Hand("network-design")
    hand("clear")
    assert str(hand.state.mistake) == "The plan has no points yet."
    hand("place", x=0, y=0)
    assert str(hand.state.mistake) == "The plan has no sights yet."


def test_no_lone_direction_is_advised():
    hand = Hand("network-design")
    offered = {own["name"]: own["measures"] for own in hand.board.advice["helpful"]}
    assert (offered["B → P3"], offered["P3 → B"]) == ("direction, distance", "distance")
    hand("improve")
    assert not [warning for warning in hand.state.result.warnings if "single target" in warning]
