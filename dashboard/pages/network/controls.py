"""The sidebar's controls for a network: a switch and a slider for each influence, and one influence in detail."""

import math
from collections.abc import Callable
from functools import cache, partial

import panel as pn
from panel.viewable import Viewable

from ....engine.core.mistakes import StudyError
from ....engine.models.network.effects import KINDS, TYPE_A
from ....engine.models.stages.chain import first_of
from ....engine.quantities import distributions
from ....engine.quantities.numbers import number
from ....engine.quantities.units import unit
from ....engine.readers.study_tables import Tables
from ...controls.amounts import figure, rounded, typed_factor, worded
from ...controls.binding import Changes, Control, Picker, Shown, following, section, select, slider_widget, switch
from ...controls.layout import stack
from ...controls.shapes import reshaped, shape_of, stated
from ...controls.spreads import spread_slider
from ...controls.widgets import Select, Switch
from ...live.state import State

# What an influence starts as when it is switched on (Niemeier and Tengen 2020, Tables 1 and 2).
USUAL: dict[str, Tables] = {
    "pillar": {"distribution": "rectangular", "sigma": "0.1 mm"},
    "centring": {"distribution": "triangular", "half_width": "0.1 mm", "polar": True},
    "target_centre": {"distribution": "rectangular", "sigma": "0.1 mm"},
    "instrument_height": {"distribution": "rectangular", "half_width": "0.1 mm"},
    "target_height": {"distribution": "rectangular", "half_width": "0.1 mm"},
    "additive_constant": {"sigma": "0.5 mm"},
    "scale": {"sigma": "0.2 ppm"},
    "temperature": {"distribution": "rectangular", "half_width": "0.5 K"},
    "pressure": {"distribution": "rectangular", "half_width": "0.5 hPa"},
    "humidity": {"distribution": "rectangular", "half_width": "2.5 %"},
    "refraction": {"sigma": 0.1},
    "index": {"sigma": "0.5 mgon"},
    "collimation": {"sigma": "0.5 mgon"},
}
_SHARES = {
    "the whole network": "network",
    "each setup": "setup",
    "each point": "point",
    "each sight": "sight",
    "each observation": "observation",
}
_SIZES = {"sigma": "σ", "half_width": "±"}


def _spoken(name: str) -> str:
    return name.replace("_", " ")


def _entry(state: State, name: str) -> Tables:
    entry = state.get(("effects", name))
    return entry if isinstance(entry, dict) else {}


def _switched_on(state: State, name: str) -> Changes:
    return {("effects", name, "enabled"): None} if _entry(state, name) else {("effects", name): USUAL[name]}


def _size(state: State, name: str, key: str, called: str, label: str) -> Control:
    """The slider for an influence's sigma, half_width or radius. Using it switches the influence on."""
    radii = [("effects", name, "systematic", side) for side in ("radius", "left_radius", "right_radius", "core")]

    def usual() -> object:
        return USUAL[name].get("sigma") or USUAL[name]["half_width"]

    keys = [("effects", name, key)] if key in _SIZES else radii
    like = unit(KINDS[name].unit)
    return spread_slider(state, called, label, keys, usual, unit=like, before=lambda: _switched_on(state, name))


def _row(on: Control, slider: pn.Column) -> pn.Row:
    slider.styles = pn.bind(lambda is_on: {"--dimmed": "1" if is_on else "0.6"}, on.widget.param.value)
    return pn.Row(on, slider, sizing_mode="stretch_width", margin=0)


def _on_or_off(state: State, name: str, is_on: Callable[[], object], write: Callable[[bool], Changes]) -> Control:
    """The slider beside it shows the name, so its own label is for screen readers."""
    options = {"sizing_mode": None, "width": 16, "margin": (10, 0, 0, 12)}
    widget = Switch(label=_spoken(name), stylesheets=["span { display: none; }"], **options)
    return Control(state, widget, lambda: {"value": is_on()}, write, name=f"{_spoken(name)} on or off")


def _is_on(state: State, name: str) -> bool:
    return bool(_entry(state, name)) and _entry(state, name).get("enabled", True)


def type_a_row(state: State, name: str) -> pn.Row:
    factor, enabled = ("type_a", name, "factor"), ("type_a", name, "enabled")

    def read() -> Shown:
        value = number(state.get(factor, 1))
        return worded(f"{_spoken(name)}: σ × ", figure(value)) | {"value": min(max(math.log2(value), -5), 5)}

    def write(position: float) -> Changes:
        return {factor: rounded(2.0**position, 3), enabled: None}

    def typed(text: str) -> Changes:
        if not (value := typed_factor(text)):
            raise StudyError("the factor must lie above 0. To draw no noise, use the switch.")
        return {factor: value, enabled: None}

    slider = Control(state, slider_widget(_spoken(name), -5, 5, 0.25), read, write, typed)
    return _row(_on_or_off(state, name, lambda: state.get(enabled, True), lambda on: {enabled: on}), stack(slider))


def _type_b(state: State, name: str) -> pn.Row:
    def stated_size() -> str:
        """A change of distribution can alter it."""
        return next((key for key in _SIZES if key in (_entry(state, name) or USUAL[name])), "radius")

    def slider(key: str) -> list[Control]:
        return [_size(state, name, key, _spoken(name), f"{_spoken(name)} ({_SIZES.get(key, key)})")]

    def write(on: bool) -> Changes:
        return _switched_on(state, name) if on else {("effects", name, "enabled"): False}

    return _row(_on_or_off(state, name, partial(_is_on, state, name), write), following(state, stated_size, slider))


def _distribution(state: State, name: str) -> Control:
    """A change of distribution keeps the sigma, so that only the shape changes."""

    def read() -> Shown:
        value, first = shape_of(_entry(state, name)), shape_of(stated(state, ("effects", name)))
        options = list(dict.fromkeys([*distributions.PLAIN, first, value]))
        return {"options": options, "value": value, "disabled": not _SIZES.keys() & _entry(state, name).keys()}

    widget = Select(label="Its distribution", options=list(distributions.PLAIN))
    called = f"distribution of {_spoken(name)}"
    return Control(state, widget, read, lambda chosen: reshaped(state, ("effects", name), chosen), name=called)


def _in_detail(state: State) -> pn.Column:
    picker, heading = Picker(state, "Influence"), section("One influence in detail")

    def chosen() -> str:
        names = [name for name in KINDS if _is_on(state, name)]
        heading.visible = picker.widget.visible = bool(names)
        return picker.offer({_spoken(name): name for name in names}, names[0]) if names else ""

    def controls(name: str) -> list[Control]:
        if not name:
            return []
        per = select(state, "One draw for", ("effects", name, "per"), _SHARES, KINDS[name].per)
        radius = _size(state, name, "radius", f"systematic radius of {_spoken(name)}", "systematic radius")
        found = [_distribution(state, name), per, radius]
        if KINDS[name].axes == (0, 1):
            found.append(switch(state, "An offset in any direction", ("effects", name, "polar")))
        return found

    return stack(heading, picker.widget, following(state, chosen, controls))


def influence_controls(state: State) -> list[Viewable]:
    def groups() -> list[str]:
        """Only the kinds of observation that the network has, which an upload can change."""
        study = state.result.study if state.result else state.opened
        return [name for name in TYPE_A if study and name in getattr(first_of(study.model), "groups", ())]

    row = cache(partial(type_a_row, state))
    type_a = following(state, groups, lambda names: [row(name) for name in names])
    type_b = [_type_b(state, name) for name in KINDS]
    first, second = section("Type A: the observations"), section("Type B: other influences")
    return [first, type_a, second, *type_b, _in_detail(state)]
