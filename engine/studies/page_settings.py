"""The [view] table of a study: what its dashboard page shows. It changes no number."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ..core.mistakes import StudyError, at, choice, flag, table, text, whole_number
from ..quantities.numbers import Quantity, quantity

LESSONS = ("levelling-table", "azimuth-drift", "danger-circle", "bridge-tables", "epochs")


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


def _texts(value: object) -> tuple[str, ...]:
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
    return Slider(text(given["label"]), _texts(given["keys"]), start, stop, log, origin.number)


def _sliders(entries: object) -> tuple[Slider, ...]:
    if not isinstance(entries, list) or len(entries) > 50:
        raise StudyError("write up to 50 sliders, each under [[view.sliders]].")
    sliders = []
    for position, entry in enumerate(entries, 1):
        with at(f"slider {position}"):
            sliders.append(_slider(entry))
    return tuple(sliders)


def read_view(entries: Mapping[str, Any]) -> View:
    readers: dict[str, Any] = {
        "output": text,
        "doublings": lambda value: whole_number(value, 1, 30),
        "lessons": lambda names: tuple(choice(name, LESSONS, "lesson") for name in _texts(names)),
        "sliders": _sliders,
        "sweep": _texts,
        "sweep_trials": lambda value: whole_number(value, 10, 10**8),
        "tolerance": text,
        "planned": text,
    }
    checked = {}
    for key, value in table(entries, readers).items():
        with at(key):
            checked[key] = readers[key](value)
    return View(**checked)
