"""The controls of a deformation study that a network's page lacks."""

from panel.viewable import Viewable

from ....engine.core.mistakes import StudyError
from ....engine.models.network.effects import KINDS
from ....engine.quantities.numbers import number
from ....engine.quantities.units import Unit
from ...controls.amounts import figure, rounded, typed_quantity, worded
from ...controls.binding import Changes, Control, Shown, following, section, slider_widget, switch, text_entry
from ...live.state import State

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


def comparison_controls(state: State) -> list[Viewable]:
    def influences() -> list[str]:
        stated = {name: state.get(("effects", name)) for name in KINDS}
        return [name for name, entry in stated.items() if isinstance(entry, dict) and entry.get("enabled", True)]

    def common(name: str) -> Control:
        label = name.replace("_", " ")
        return switch(state, label, ("effects", name, "common"), off=None, name=f"{label} in both epochs")

    def switches(names: list[str]) -> list[Viewable]:
        return [section("The same error in both epochs"), *map(common, names)] if names else []

    limit = text_entry(state, "Limit of a displacement, such as 5 mm", "limit")
    return [limit, following(state, influences, switches)]
