"""The controls of a deformation study that a network's page lacks."""

from typing import Any

from ....engine.core.mistakes import StudyError
from ....engine.models.network.effects import KINDS
from ....engine.quantities.numbers import number
from ....engine.quantities.units import Unit
from ....engine.readers.study_tables import Key
from ...controls.amounts import figure, rounded, typed_quantity, worded
from ...controls.binding import Control, section, slider_widget, switch
from ...controls.layout import stack
from ...controls.widgets import Entry
from ...live.state import State

_LEVELS = (0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2)


def significance(state: State) -> Control:
    def read() -> dict[str, Any]:
        level = number(state.get("significance", 0.05))
        place = min(range(len(_LEVELS)), key=lambda k: abs(_LEVELS[k] - level))
        return worded("Significance level: ", f"{figure(100 * level)} %") | {"value": place}

    def typed(text: str) -> dict[Key, Any]:
        if not 0 < (level := rounded(typed_quantity(text, Unit("%", 0.01)).si, 15)) <= 0.5:
            raise StudyError("a significance level lies above 0 %, and at 50 % at most.")
        return {"significance": level}

    widget = slider_widget("Significance level", 0, len(_LEVELS) - 1, 1)
    return Control(state, widget, read, lambda place: {"significance": _LEVELS[round(place)]}, typed)


def entry(state: State, label: str, key: str, **options: Any) -> Control:
    """A line of text for one entry of the study, which may be a list of names. An empty line removes it."""

    def read() -> dict[str, Any]:
        value = state.get(key, "")
        return {"value": ", ".join(map(str, value)) if isinstance(value, list) else str(value)}

    return Control(state, Entry(label=label, **options), read, lambda words: {key: words.strip() or None})


def comparison_controls(state: State) -> list[Any]:
    holder, made = stack(), dict[str, Control]()

    def follow(*_: object) -> None:
        stated = {name: state.get(("effects", name)) for name in KINDS}
        names = [name for name, own in stated.items() if isinstance(own, dict) and own.get("enabled", True)]
        for name in set(names) - made.keys():
            label = name.replace("_", " ")
            made[name] = switch(state, label, ("effects", name, "common"), off=None, name=f"{label} in both epochs")
        if names != shown:
            shown[:], holder[:] = names, [made[name] for name in names]
        heading.visible = bool(names)

    heading, shown = section("The same error in both epochs"), list[str]()
    follow()
    state.param.watch(follow, "spec")
    return [entry(state, "Limit of a displacement, such as 5 mm", "limit"), heading, holder]
