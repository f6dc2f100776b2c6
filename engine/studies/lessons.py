"""The [[lessons]] of a study: steps, each with a few sentences, its settings and its view.

A step does not build on the one before it. It starts from the study as it was opened, so that it shows the same
whichever way one comes to it, and whatever was moved meanwhile.
"""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from typing import Any

from ..core.mistakes import StudyError, at, choice, table, text, whole_number
from ..quantities.numbers import number
from ..quantities.rounding import unbroken
from ..readers.study_tables import Tables, flattened, replaced
from .page_settings import listed_tables, short_text
from .scenarios import Way, anchored, changes_of, removed_keys, written

MOST_LESSONS = 50
MOST_STEPS = 200
MOST_PLAYED = 1_000_000
TALK = "My talk"  # how the title of a recorded lesson begins

_SETTING_KEYS = ("start", "scenario", "set", "unset")
_VIEW_KEYS = ("tab", "output", "alpha", "pair", "play", "pin")
_STEP_KEYS = ("title", "text", "ask", "choices", "answer", *_VIEW_KEYS, *_SETTING_KEYS)


@dataclass(frozen=True)
class Setting:
    """How to get from a study to the one that a step shows."""

    start: Tables | None = None  # the tables to start from, if not the study's own
    scenario: str | None = None
    changes: tuple[tuple[Way, Any], ...] = ()  # None removes an entry

    def applied(self, tables: Tables) -> Tables:
        tables = self.start or tables
        changes = self.changes
        if self.scenario is not None:
            with at("scenario"):
                known = table(tables.get("scenarios", {}))
                changes = (*changes_of(known[choice(self.scenario, known, "scenario")]).items(), *changes)
        for way, value in changes:
            with at(".".join(way)[:200]):
                tables = replaced(tables, way, value)
        return tables


@dataclass(frozen=True)
class Step:
    title: str = ""
    text: str = ""
    ask: str = ""  # a question to put before the step is shown
    choices: tuple[str, ...] = ()
    answer: int | None = None  # the right choice, counted from 1
    setting: Setting = Setting()
    pin: Setting | None = None  # the result to compare with
    tab: str = ""  # the view's title; empty for the first view
    output: str = ""
    alpha: float = 0.0
    pair: tuple[str, ...] = ()  # the outputs on the axes of the view "Two outputs"
    play: int = 0  # the trials to which the view "Trial by trial" plays

    @property
    def lead(self) -> str:
        """The title, fit to stand in one line with the text."""
        return self.title + ("." if self.text and self.title[-1:].isalnum() else "")

    def verdict(self, chosen: int) -> str:
        """What to say to a prediction, counted from 1. 0 is none."""
        if not self.answer or not chosen:
            return ""
        return "✓ Right." if chosen == self.answer else f"✗ The answer is “{self.choices[self.answer - 1]}”."


@dataclass(frozen=True)
class Lesson:
    title: str
    steps: tuple[Step, ...]
    start: Tables | None = None

    def tables(self, opened: Tables, setting: Setting) -> Tables:
        """The study of a step or of its pin, without lessons. `opened` is the study that holds the lesson."""
        return setting.applied(self.start or _bare(opened))


def _bare(tables: Tables) -> Tables:
    return {key: entry for key, entry in tables.items() if key != "lessons"}


def _start(given: Mapping[str, Any]) -> Tables | None:
    with at("start"):
        return _bare(dict(table(given["start"]))) if "start" in given else None


def _setting(given: Mapping[str, Any]) -> Setting:
    removed = [(way, None) for way in removed_keys(given.get("unset", []))]
    with at("set"):
        changes = list(flattened(table(given.get("set", {}))))
    with at("scenario"):
        scenario = text(given["scenario"]) if "scenario" in given else None
    return Setting(_start(given), scenario, (*removed, *changes))


def _words(value: object) -> str:
    return unbroken(short_text(value, 2000))


def _choices(value: object) -> tuple[str, ...]:
    if not isinstance(value, list) or not 2 <= len(value) <= 6:
        raise StudyError('give two to six choices, as in ["It grows", "It shrinks"].')
    return tuple(map(short_text, value))


def read_alpha(value: object) -> float:
    if not 0 <= (alpha := number(value)) <= 1 or abs(10 * alpha - round(10 * alpha)) > 1e-9:
        raise StudyError(f"the α-cut is one of 0, 0.1, ... 1, not {alpha:g}.")
    return round(alpha, 1)


def read_pair(value: object) -> tuple[str, ...]:
    if not isinstance(value, list) or len(value) != 2:
        raise StudyError('expected two outputs, as in ["x", "y"].')
    return tuple(map(text, value))


def read_pin(value: object) -> Setting:
    return _setting(table(value, _SETTING_KEYS))


def _step(entry: object) -> Step:
    given = table(entry, _STEP_KEYS)
    for key, needed in (("choices", "ask"), ("answer", "choices")):
        if key in given and needed not in given:
            raise StudyError(f"a step with {key} needs {needed}.")
    readers: dict[str, Any] = dict.fromkeys(("title", "tab", "output"), short_text) | {
        "text": _words,
        "ask": _words,
        "choices": _choices,
        "answer": lambda value: whole_number(value, 1, len(checked["choices"])),
        "alpha": read_alpha,
        "pair": read_pair,
        "play": lambda value: whole_number(value, 1, MOST_PLAYED),
        "pin": read_pin,
    }
    checked: dict[str, Any] = {}
    for key, read in readers.items():
        if key in given:
            with at(key):
                checked[key] = read(given[key])
    return Step(setting=_setting(given), **checked)


def _lesson(entry: object) -> Lesson:
    given = table(entry, ("title", "steps", "start"))
    if not given.get("title") or not given.get("steps"):
        raise StudyError("a lesson needs a title, and steps under [[lessons.steps]].")
    with at("title"):
        title = short_text(given["title"])
    return Lesson(title, listed_tables(given["steps"], _step, "step", "lessons.steps", MOST_STEPS), _start(given))


def read_lessons(entries: object) -> tuple[Lesson, ...]:
    """Only their form is checked here. An edit of the study that spoils a step must not keep the study from running."""
    return listed_tables(entries, _lesson, "lesson", "lessons", MOST_LESSONS)


def portable(opened: Tables, tables: Tables) -> Tables:
    """`tables` fit to be opened as a study of their own: lessons and scenarios still start from those `opened`."""
    if _bare(opened) == _bare(tables):
        return tables
    tables = anchored(opened, tables)
    if not isinstance(lessons := tables.get("lessons"), list):
        return tables
    begun = [{"start": _bare(opened), **lesson} if isinstance(lesson, dict) else lesson for lesson in lessons]
    return tables | {"lessons": begun}


def _differences(old: Tables, new: Tables, way: Way = ()) -> Iterator[tuple[Way, Any]]:
    for key in old | new:
        if isinstance(old.get(key), dict) and isinstance(new.get(key), dict):
            yield from _differences(old[key], new[key], (*way, key))
        elif old.get(key) != new.get(key):
            yield (*way, key), new.get(key)


def way_to(start: Tables, tables: Tables) -> Tables:
    """The keys of a step that lead from `start` to `tables`: the changes if they can say it, or else all tables."""
    start, tables = _bare(start), _bare(tables)
    entries, unset = written(_differences(start, tables))
    keys = {key: entry for key, entry in (("unset", unset), ("set", entries)) if entry}
    with suppress(StudyError):
        if _setting(keys).applied(start) == tables:
            return keys
    return {"start": tables}


def recorded(tables: Tables, opened: Tables, place: tuple[int, int], view: Tables, pinned: Tables | None) -> list[Any]:
    """The lessons of `tables`, with one more step that shows these tables.

    `place` is a lesson and the step after which the new one goes, from 1; a lesson past the last is begun.
    `view` has the step's other keys.
    """
    lessons, now = list(tables.get("lessons", [])), _bare(tables)
    position, after = place
    if position > len(lessons):
        taken = [lesson["title"] for lesson in lessons]
        title = next(title for k in count(1) if (title := f"{TALK} {k}".removesuffix(" 1")) not in taken)
        lessons.append({"title": title, "steps": [], "start": now})
    lesson = lessons[position - 1]
    start = lesson.get("start") or _bare(opened)
    step = {key: value for key, value in view.items() if value} | way_to(start, now)
    if pinned:
        step["pin"] = way_to(start, pinned)
    lessons[position - 1] = lesson | {"steps": [*lesson["steps"][:after], step, *lesson["steps"][after:]]}
    read_lessons(lessons)
    return lessons
