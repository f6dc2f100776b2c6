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
from ..readers.study_tables import flattened, replaced, steps
from .page_settings import listed_tables, short_text

MOST_LESSONS = 50
MOST_STEPS = 200
MOST_PLAYED = 1_000_000
TALK = "My talk"  # how the title of a recorded lesson begins

_SETTING_KEYS = ("start", "scenario", "set", "unset")
_STEP_KEYS = ("title", "text", "ask", "choices", "answer", "tab", "output", "alpha", "play", "pin", *_SETTING_KEYS)

Tables = dict[str, Any]
Way = tuple[str, ...]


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
                changes = (*flattened(table(known[choice(self.scenario, known, "scenario")])), *changes)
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
    play: int = 0  # the trials to which the view "Trial by trial" plays

    @property
    def lead(self) -> str:
        """The title, fit to stand in one line with the text."""
        return self.title + "." * bool(self.text and self.title[-1:].isalnum())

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


def _way(key: object) -> Way:
    return tuple(map(text, key)) if isinstance(key, list) and key else steps(text(key))


def _setting(given: Mapping[str, Any]) -> Setting:
    with at("unset"):
        keys = given.get("unset", [])
        removed = [(_way(key), None) for key in (keys if isinstance(keys, list) else [keys])]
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


def _alpha(value: object) -> float:
    if not 0 <= (alpha := number(value)) <= 1 or abs(10 * alpha - round(10 * alpha)) > 1e-9:
        raise StudyError(f"the α-cut is one of 0, 0.1, ... 1, not {alpha:g}.")
    return round(alpha, 1)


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
        "alpha": _alpha,
        "play": lambda value: whole_number(value, 1, MOST_PLAYED),
        "pin": lambda value: _setting(table(value, _SETTING_KEYS)),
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
    """`tables` fit to be opened as a study of their own: their lessons still start from those that were `opened`."""
    if not isinstance(lessons := tables.get("lessons"), list) or _bare(opened) == _bare(tables):
        return tables
    anchored = [{"start": _bare(opened), **lesson} if isinstance(lesson, dict) else lesson for lesson in lessons]
    return tables | {"lessons": anchored}


def _differences(old: Tables, new: Tables, way: Way = ()) -> Iterator[tuple[Way, Any]]:
    for key in old | new:
        if isinstance(old.get(key), dict) and isinstance(new.get(key), dict):
            yield from _differences(old[key], new[key], (*way, key))
        elif old.get(key) != new.get(key):
            yield (*way, key), new.get(key)


def _written(start: Tables, tables: Tables) -> Tables:
    """The keys of a step that lead from `start` to `tables`: the changes if they can say it, or else all tables."""
    written: Tables = {}
    for way, value in _differences(start, tables):
        if value is None:
            written.setdefault("unset", []).append(list(way) if "." in "".join(way) else ".".join(way))
        else:
            node = written.setdefault("set", {})
            for key in way[:-1]:
                node = node.setdefault(key, {})
            node[way[-1]] = value
    with suppress(StudyError):
        if _setting(written).applied(start) == tables:
            return written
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
    step = {key: value for key, value in view.items() if value} | _written(start, now)
    if pinned:
        step["pin"] = _written(start, _bare(pinned))
    lessons[position - 1] = lesson | {"steps": [*lesson["steps"][:after], step, *lesson["steps"][after:]]}
    read_lessons(lessons)
    return lessons
