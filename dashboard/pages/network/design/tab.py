"""The tab "Design". The board in the browser says what a hand has done; all of it goes into the study's tables."""

from dataclasses import replace
from functools import partial

from .....engine.core.mistakes import StudyError, at, choice, quoted
from .....engine.core.remedies import on_page
from .....engine.core.work import Work, at_once
from .....engine.models.network.design.advice import Adviser, Improvement, Ranking
from .....engine.models.network.design.sights import KITS
from .....engine.models.network.design.tolerance import Tolerance
from .....engine.quantities.numbers import number
from .....engine.readers.network.corrections import ROLES
from .....engine.readers.network.demands import read_tolerance
from .....engine.readers.study_tables import Tables
from .....engine.results.network.design.field_list import field_list
from .....engine.results.network.records import details_of, network_of
from .....engine.studies.design import Draft, as_plan
from .....engine.studies.study import Result
from ....controls.component import Message, update
from ....controls.layout import Tab
from ....live.state import State
from ...downloads import file_name
from . import shown
from .board import Board

MOST_POINTS, MOST_OBSERVATIONS = 500, 10_000
_OF_THE_OLD_PLAN = ("description", "labels", "lessons")
_TEXT_KEYS = ("tolerance", "longest_sight")


def _coordinate(edit: Message, axis: str) -> float:
    with at(axis):
        return number(edit[axis])


def _adviser(result: Result) -> tuple[Adviser, Tolerance]:
    tolerance = read_tolerance(result.study.spec, model := network_of(result))
    return Adviser(model, tolerance, result.settings.coverage), tolerance


def _ranking(result: Result) -> Work[tuple[Adviser, Tolerance, Ranking]]:
    yield 0.0
    adviser, tolerance = _adviser(result)
    return adviser, tolerance, (yield from adviser.ranking())


class Design(Tab):
    needs_result = False  # a plan that is only begun cannot be adjusted

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self.layout = self._board = Board(self.act, kits=list(KITS), sizing_mode="stretch_width", margin=0)
        self._show = partial(update, self._board)
        self._draft: Draft | None = None
        self._read: object = None  # the tables that the draft is of
        self._drawn: Result | None = None
        self._drags = 0
        self._open = self._held = False
        self._advising = state.lane(lambda mistake: self._show(advice={"refused": on_page(mistake)}))
        self._converting = state.lane(lambda mistake: self._show(notice=str(mistake)), urgent=True)
        self._advised: Tables | None = None  # the tables that the advice is for
        self._ranking: Ranking | None = None
        self._improvement: Improvement | None = None
        state.param.watch(lambda *_: self.redraw() if self._open else None, ["spec", "status"])

    def redraw(self) -> None:
        state = self.state
        self._open = state.hurried = True
        news: dict[str, object] = {"stale": state.status == "mistake"}
        if self._read is not state.spec:
            self._read, news["notice"] = state.spec, self._follow()
            news["plan"] = shown.plan(self._draft) if self._draft else {}
            wanted = state.get("tolerance_of", [])
            news["settings"] = {key: str(state.get(key, "")) for key in _TEXT_KEYS} | {
                "tolerance_of": ", ".join(map(str, wanted)) if isinstance(wanted, list) else str(wanted),
                "blocked": len(pairs) if isinstance(pairs := state.get("blocked_sights"), list) else 0,
            }
        if state.result and self._drawn is not state.result:
            self._drawn, news["figures"] = state.result, shown.figures(state.result)
        self._show(**news)
        self._advise()

    def leave(self) -> None:
        self._open = self._held = self.state.hurried = False
        if self._advising.busy:
            self._forget_advice()

    def _follow(self) -> str:
        """Reads the draft from the study, and says why there is none."""
        if self._draft and self._draft.spec is self.state.spec:
            return ""
        self._draft = None
        try:
            draft = Draft.of(self.state.spec)
        except StudyError as mistake:
            return f"The plan cannot be shown: {mistake}"
        if draft and (len(draft.points) > MOST_POINTS or len(draft.rows) > MOST_OBSERVATIONS):
            return f"A plan can be edited here up to {MOST_POINTS} points and {MOST_OBSERVATIONS:,} observations."
        self._draft = draft
        return ""

    def _forget_advice(self) -> None:
        self._advising.cancel()
        self._advised = self._ranking = self._improvement = None
        self._show(advice={})

    def _advise(self) -> None:
        """Only while the plan rests: a ranking would hold up the ellipses."""
        state = self.state
        if self._advised is not None and self._advised is not state.spec:
            self._forget_advice()
        rests = state.status == "ready" and not self._held and state.result.study.spec == state.spec
        if rests and self._draft and self._advised is None:
            self._advised = state.spec
            self._advising.submit(_ranking(state.result), partial(self._ranked, state.result))

    def _ranked(self, result: Result, found: tuple[Adviser, Tolerance, Ranking]) -> None:
        adviser, tolerance, ranking = found
        self._ranking, advice = ranking, shown.ranking(tolerance, ranking)
        subjects = entry["subjects"] if (entry := details_of(result).tolerance) else {}
        if all(subject["holds"] for subject in subjects.values()):
            self._show(advice=advice)
            return

        def improved(improvement: Improvement) -> None:
            self._improvement = improvement
            self._show(advice=advice | shown.improvement(tolerance, ranking.possible, improvement))

        self._show(advice=advice | {"improvement": "Looking for the sights that make it hold …"})
        self._advising.submit(adviser.improvement(), improved)

    def act(self, edit: Message) -> None:
        """Does what the board asks. A drag is many edits that are `held`, and one step for Undo."""
        state = self.state
        self._drags += not self._held
        self._held = bool(edit.get("held"))
        self._show(notice="")
        try:
            if edit["do"] == "convert" and state.status == "ready":
                self._converting.submit(at_once(as_plan, state.spec, network_of(state.result)), state.set_spec)
            elif edit["do"] == "export" and state.status == "ready":
                name = file_name(state.get("title", ""), "-field-list.csv")
                self._board.tell(name=name, text=field_list(state.result).decode())
            elif edit["do"] in ("convert", "export"):
                raise StudyError("The network has no finished result yet.")
            elif edit["do"] == "set":
                state.set_spec(self._with_setting(edit["key"], str(edit["value"]).strip()))
            elif self._draft and (draft := self._edited(self._draft, edit)):
                spec = draft.tables()
                if self._held:  # only a point has moved, so the tables need no reading here
                    self._draft, self._read = replace(draft, spec=spec), None
                with state.edit((self, self._drags)):
                    state.set_spec(spec)
        except StudyError as mistake:
            self._show(notice=on_page(mistake))
        self.redraw()
        self._show(heard=int(edit.get("number", self._board.heard)))

    def _with_setting(self, key: object, text: str) -> Tables:
        key = choice(key, (*_TEXT_KEYS, "tolerance_of", "blocked_sights"), "setting")
        value = text if key in _TEXT_KEYS else [name.strip() for name in text.split(",") if name.strip()]
        return {name: entry for name, entry in self.state.spec.items() if name != key} | ({key: value} if value else {})

    def _edited(self, draft: Draft, edit: Message) -> Draft | None:
        """None for an edit that has come too late: it is about a sight or an advice that has gone."""
        name = str(edit.get("name", "")).strip()
        match edit["do"]:
            case "place":
                z = _coordinate(edit, "z") if str(edit.get("z", "")).strip() else None
                draft = draft.placed(name or draft.free_name(), _coordinate(edit, "x"), _coordinate(edit, "y"), z)
                return draft.with_role(name or [*draft.points][-1], ROLES[edit["role"]]) if "role" in edit else draft
            case "role":
                return draft.with_role(name, ROLES[edit["role"]])
            case "remove point":
                return draft.without_point(name)
            case "sight":
                return draft.sighted(edit["from"], edit["to"], KITS[edit["kit"]])
            case "remove sight" | "switch on" if found := shown.sight_of(draft, edit["key"]):
                return draft.without_sight(found[0]) if edit["do"] == "remove sight" else draft.with_sights(found[:1])
            case "remove between":
                between = [
                    s for s, off in draft.sights if not off and (s.station, s.target) == (edit["from"], edit["to"])
                ]
                if not between:
                    raise StudyError(f"the plan has no sight from {quoted(edit['from'])} to {quoted(edit['to'])}.")
                return draft.without_sight(between[-1])
            case "clear":
                kept = {key: entry for key, entry in draft.spec.items() if key not in _OF_THE_OLD_PLAN}
                return replace(draft, spec=kept | {"title": "Your own plan"}).cleared()
        return self._advised_edit(draft, edit)

    def _advised_edit(self, draft: Draft, edit: Message) -> Draft | None:
        if edit["do"] == "improve" and self._improvement:
            return draft.with_sights(self._improvement.added)
        if edit["do"] not in ("add", "block", "drop") or not self._ranking:
            return None
        for sight, _ in (self._ranking.spare if edit["do"] == "drop" else self._ranking.helpful)[edit["rank"] :][:1]:
            if edit["do"] == "block":
                return draft.blocked(sight.station, sight.target)
            return draft.without_sight(sight) if edit["do"] == "drop" else draft.with_sights([sight])
        return None
