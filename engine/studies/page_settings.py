"""The [view] and [labels] tables of a study: what its dashboard page shows. They change no number."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from ..core.mistakes import StudyError, at, choice, flag, table, text, whole_number
from ..core.work import T
from ..quantities.numbers import Quantity, quantity

LESSONS: tuple[str, ...] = ("levelling-table", "azimuth-drift", "danger-circle", "bridge-tables", "epochs")
LESSONS += ("rofatto-table", "shen-tables")


@dataclass(frozen=True)
class Slider:
    """One more slider. It sets all its `keys` to the same value, in the unit of `start`."""

    label: str
    keys: tuple[str, ...]
    start: Quantity
    stop: Quantity
    log: bool  # even steps in the logarithm of the distance from `origin`
    origin: float


@dataclass(frozen=True)
class View:
    output: str | None = None  # the one shown first
    doublings: int = 6  # how far the slider on all sigmas reaches
    lessons: tuple[str, ...] = ()  # extra tabs, by name
    sliders: tuple[Slider, ...] = ()
    sweep: tuple[str, ...] = ()  # each as --vary takes it
    sweep_trials: int | None = None
    tolerance: str | None = None  # of the planner's question
    planned: str | None = None  # and the input whose σ it varies


def texts(value: object) -> tuple[str, ...]:
    return tuple(map(text, value if isinstance(value, list) else [value]))


def _slider(entry: object) -> Slider:
    given = table(entry, ("label", "keys", "start", "stop", "log", "origin"))
    if missing := [key for key in ("label", "keys", "start", "stop") if key not in given or given[key] == []]:
        raise StudyError(f"a slider needs {missing[0]}.")
    start, stop, origin = (quantity(given.get(key, 0)) for key in ("start", "stop", "origin"))
    if start.unit != stop.unit or start.number >= stop.number or (origin.number and origin.unit != start.unit):
        raise StudyError("start must lie below stop, and all must have the same unit.")
    if (log := flag(given.get("log", False))) and start.number <= origin.number:
        raise StudyError("a logarithmic slider must start above its origin, which is 0 unless given.")
    return Slider(text(given["label"]), texts(given["keys"]), start, stop, log, origin.number)


def listed_tables(entries: object, read: Callable[[object], T], what: str, heading: str, most: int) -> tuple[T, ...]:
    """The tables that stand under [[heading]], each of them `what`."""
    if not isinstance(entries, list) or len(entries) > most:
        raise StudyError(f"write up to {most} {what}s, each under [[{heading}]].")
    found = []
    for position, entry in enumerate(entries, 1):
        with at(f"{what} {position}"):
            found.append(read(entry))
    return tuple(found)


def short_text(value: object, most: int = 200) -> str:
    if len(words := text(value)) > most:
        raise StudyError(f"this has {len(words):,} characters; the limit is {most:,}.")
    return words


def read_labels(entries: object) -> dict[str, str]:
    """Plain words for inputs and outputs, by name. One whose name has gone is idle, so that an edit breaks nothing."""
    labels = {}
    for name, words in table(entries).items():
        with at(name[:100]):
            if isinstance(words, dict):
                raise StudyError('expected text in quotes. A name with a dot needs quotes too, as in "180.x" = "...".')
            labels[name] = short_text(words).strip()
    return labels


def read_view(entries: Mapping[str, Any]) -> View:
    readers: dict[str, Any] = {
        "output": text,
        "doublings": lambda value: whole_number(value, 1, 30),
        "lessons": lambda names: tuple(choice(name, LESSONS, "lesson") for name in texts(names)),
        "sliders": lambda entries: listed_tables(entries, _slider, "slider", "view.sliders", 50),
        "sweep": texts,
        "sweep_trials": lambda value: whole_number(value, 10, 10**8),
        "tolerance": text,
        "planned": text,
    }
    checked = {}
    for key, value in table(entries, readers).items():
        with at(key):
            checked[key] = readers[key](value)
    return View(**checked)
