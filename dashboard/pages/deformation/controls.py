"""The controls of a deformation study that a network's page lacks."""

from functools import partial

from panel.viewable import Viewable

from ....engine.core.dates import SECONDS, iso
from ....engine.core.mistakes import StudyError
from ....engine.models.network.effects import KINDS
from ....engine.models.stages.chain import first_of
from ....engine.quantities.numbers import number, quantity
from ....engine.quantities.uncertainty import SPREADS
from ....engine.quantities.units import Unit, unit
from ....engine.readers.tables.dates import read_date
from ...controls.amounts import figure, rounded, typed_quantity, worded
from ...controls.binding import Changes, Control, Shown, following, section, slider_widget, switch, text_entry
from ...controls.shapes import reshaped
from ...controls.spreads import NONE
from ...controls.widgets import Switch
from ...live.state import State

_DATES = 48  # steps of the forecast's slider
_TIMES = (0, 1, 3, 7, 14, 30, 60, 120, 180, 365, 730, 1825)  # days
_LEVELS = (0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2)


def significance(state: State) -> Control:
    def read() -> Shown:
        level = number(state.get("significance", 0.05))
        place = min(range(len(_LEVELS)), key=lambda k: abs(_LEVELS[k] - level))
        return worded("Significance level: ", f"{figure(100 * level)} %") | {"value": place}

    def typed(text: str) -> Changes:
        if not 0 < (level := rounded(typed_quantity(text, Unit("%", 0.01)).si, 15)) <= 0.5:
            raise StudyError("a significance level lies above 0 %, and at 50 % at most.")
        return {"significance": level}

    widget = slider_widget("Significance level", 0, len(_LEVELS) - 1, 1)
    return Control(state, widget, read, lambda place: {"significance": _LEVELS[round(place)]}, typed)


def has_dates(state: State) -> bool:
    return bool(state.spec.keys() & {"epochs", "coordinates"})


def _limit(state: State) -> Control:
    return text_entry(state, "Limit of a displacement, such as 5 mm", "limit")


def _until(state: State, first: float, last: float) -> Control:
    """From the last epoch to twice the epochs' span beyond it. Its left end is no forecast."""
    step = 2 * (last - first) / _DATES

    def read() -> Shown:
        if (until := state.get("until")) is None:
            return worded("Forecast for: ", NONE) | {"value": 0}
        day = read_date(until)
        return worded("Forecast for: ", iso(day)) | {"value": min(max(round((day - last) / step), 1), _DATES)}

    def write(place: float) -> Changes:
        day = last + place * step
        return {"until": iso(round(day) if step > 1 else day) if place else None}

    def typed(words: str) -> Changes:
        return {"until": None if words.strip().lower() in ("", NONE) else iso(read_date(words))}

    return Control(state, slider_widget("Forecast for", 0, _DATES, 1), read, write, typed)


def trend_controls(state: State) -> list[Viewable]:
    def span() -> tuple[float, ...]:
        study = state.result.study if state.result else state.opened
        days = getattr(first_of(study.model), "days", None) if study else None
        return () if days is None else (float(days.min()), float(days.max()))

    return [following(state, span, lambda ends: [_until(state, *ends)] if ends else []), _limit(state)]


def _influences(state: State) -> list[str]:
    stated = {name: state.get(("effects", name)) for name in KINDS}
    return [name for name, entry in stated.items() if isinstance(entry, dict) and entry.get("enabled", True)]


def correlation_time(state: State, name: str) -> Control:
    """Only a normal error can have one, so setting it makes the influence normal."""
    way, label = ("effects", name), f"{name.replace('_', ' ')}: correlation time"

    def changes(time: str | None) -> Changes:
        entry = state.get(way, {})
        if not time:
            return {(*way, "correlation_time"): None}
        normal: Changes = reshaped(state, way, "normal") if entry.keys() & SPREADS else {(*way, "sigma"): "1 mm"}
        return {**normal, (*way, "polar"): None, (*way, "common"): None, (*way, "correlation_time"): time}

    def read() -> Shown:
        time = state.get((*way, "correlation_time"))
        days = quantity(time).si / SECONDS if time else 0
        place = min(range(len(_TIMES)), key=lambda k: abs(_TIMES[k] - days))
        return worded(f"{label}: ", str(time or NONE)) | {"value": place}

    def typed(words: str) -> Changes:
        time = typed_quantity("0" if words.strip().lower() == NONE else words, unit("day"))
        return changes(f"{time.number:g} {time.unit.symbol}" if time.number else None)

    widget = slider_widget(label, 0, len(_TIMES) - 1, 1)
    return Control(state, widget, read, lambda k: changes(f"{_TIMES[round(k)]} day" if k else None), typed)


def time_controls(state: State) -> list[Viewable]:
    def random() -> list[str]:
        return [name for name in _influences(state) if state.get(("effects", name)).keys() & SPREADS]

    def sliders(names: list[str]) -> list[Viewable]:
        return [section("Correlated in time"), *(correlation_time(state, name) for name in names)] if names else []

    return [following(state, random, sliders)]


def comparison_controls(state: State) -> list[Viewable]:
    epochs = "all epochs" if has_dates(state) else "both epochs"

    def common(name: str) -> Control:
        label, way = name.replace("_", " "), ("effects", name)

        def write(is_common: bool) -> Changes:
            return {(*way, "common"): is_common or None, (*way, "correlation_time"): None}

        def read() -> Shown:
            return {"value": state.get((*way, "common")) is True}

        return Control(state, Switch(label=label), read, write, name=f"{label} in {epochs}")

    def switches(names: list[str]) -> list[Viewable]:
        return [section(f"The same error in {epochs}"), *map(common, names)] if names else []

    first = switch(state, "A yearly wave", "annual", off=None) if has_dates(state) else _limit(state)
    return [first, following(state, partial(_influences, state), switches)]
