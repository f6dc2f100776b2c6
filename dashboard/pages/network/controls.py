"""The sidebar's controls for a network: a switch and a slider for each influence, and one influence in detail."""

import math
from typing import Any

import panel as pn

from ....engine.core.mistakes import StudyError
from ....engine.models.network.effects import KINDS, TYPE_A
from ....engine.quantities import distributions
from ....engine.quantities.numbers import number
from ....engine.quantities.units import unit
from ....engine.readers.study_tables import Key
from ...controls.amounts import figure, rounded, typed_factor, worded
from ...controls.binding import Control, Picker, section, select, slider_widget, switch
from ...controls.layout import stack
from ...controls.shapes import reshaped, shape_of, stated
from ...controls.spreads import spread_slider
from ...controls.widgets import Select, Switch
from ...live.state import State

# What an influence starts as when it is switched on (Niemeier and Tengen 2020, Tables 1 and 2).
USUAL: dict[str, dict[str, Any]] = {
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


def _entry(state: State, name: str) -> dict[str, Any]:
    entry = state.get(("effects", name))
    return entry if isinstance(entry, dict) else {}


def _switched_on(state: State, name: str) -> dict[Key, Any]:
    return {("effects", name, "enabled"): None} if _entry(state, name) else {("effects", name): USUAL[name]}


def _size(state: State, name: str, key: str, called: str, label: str) -> Control:
    """The slider for an influence's sigma, half_width or radius. Using it switches the influence on."""
    radii = [("effects", name, "systematic", side) for side in ("radius", "left_radius", "right_radius", "core")]

    def usual() -> Any:
        return USUAL[name].get("sigma") or USUAL[name]["half_width"]

    keys = [("effects", name, key)] if key in _SIZES else radii
    like = unit(KINDS[name].unit)
    return spread_slider(state, called, label, keys, usual, unit=like, before=lambda: _switched_on(state, name))


def _switch_widget(name: str) -> Any:
    """The slider beside it shows the name, so its own label is for screen readers."""
    options = {"sizing_mode": None, "width": 16, "margin": (10, 0, 0, 12)}
    return Switch(label=_spoken(name), stylesheets=["span { display: none; }"], **options)


def _row(on: Control, slider: Any) -> pn.Row:
    def dim(*_: object) -> None:
        slider.styles = {"--dimmed": "1" if on.widget.value else "0.6"}

    on.widget.param.watch(dim, "value")
    dim()
    return pn.Row(on, slider, sizing_mode="stretch_width", margin=0)


def _type_a(state: State, name: str) -> pn.Row:
    factor, enabled = ("type_a", name, "factor"), ("type_a", name, "enabled")

    def read() -> dict[str, Any]:
        value = number(state.get(factor, 1))
        return worded(f"{_spoken(name)}: σ × ", figure(value)) | {"value": min(max(math.log2(value), -5), 5)}

    def write(position: float) -> dict[Key, Any]:
        return {factor: rounded(2.0**position, 3), enabled: None}

    def typed(text: str) -> dict[Key, Any]:
        if not (value := typed_factor(text)):
            raise StudyError("the factor must lie above 0. To draw no noise, use the switch.")
        return {factor: value, enabled: None}

    slider = Control(state, slider_widget(_spoken(name), -5, 5, 0.25), read, write, typed)
    on = Control(
        state,
        _switch_widget(name),
        lambda: {"value": state.get(enabled, True)},
        lambda value: {enabled: value},
        name=f"{_spoken(name)} on or off",
    )
    return _row(on, stack(slider))


def _type_b(state: State, name: str) -> pn.Row:
    holder, shown = stack(), dict[str, Control]()

    def follow(*_: object) -> None:
        """The slider is for the size that the study states, which a change of distribution can alter."""
        entry = _entry(state, name) or USUAL[name]
        key = next((key for key in _SIZES if key in entry), "radius")
        if key not in shown:
            if shown:
                shown.popitem()[1].release()
            shown[key] = _size(state, name, key, _spoken(name), f"{_spoken(name)} ({_SIZES.get(key, key)})")
            holder[:] = [shown[key]]

    def read() -> dict[str, Any]:
        return {"value": bool(_entry(state, name)) and _entry(state, name).get("enabled", True)}

    def write(on: bool) -> dict[Key, Any]:
        return _switched_on(state, name) if on else {("effects", name, "enabled"): False}

    follow()
    state.param.watch(follow, "spec")
    return _row(Control(state, _switch_widget(name), read, write, name=f"{_spoken(name)} on or off"), holder)


def _distribution(state: State, name: str) -> Control:
    """A change of distribution keeps the sigma, so that only the shape changes."""

    def read() -> dict[str, Any]:
        value, first = shape_of(_entry(state, name)), shape_of(stated(state, ("effects", name)))
        options = list(dict.fromkeys([*distributions.PLAIN, first, value]))
        return {"options": options, "value": value, "disabled": not _SIZES.keys() & _entry(state, name).keys()}

    widget = Select(label="Its distribution", options=list(distributions.PLAIN))
    called = f"distribution of {_spoken(name)}"
    return Control(state, widget, read, lambda chosen: reshaped(state, ("effects", name), chosen), name=called)


def _in_detail(state: State) -> Any:
    chosen = Picker(state, "Influence")
    holder, shown = stack(), dict[str, list[Control]]()
    layout = stack(section("One influence in detail"), chosen.widget, holder)

    def follow(*_: object) -> None:
        names = [name for name in KINDS if _entry(state, name) and _entry(state, name).get("enabled", True)]
        layout.visible = bool(names)
        if not names:
            return
        name = chosen.offer({_spoken(other): other for other in names}, names[0])
        if name not in shown:
            for old in shown.popitem()[1] if shown else []:
                old.release()
            shown[name] = [
                _distribution(state, name),
                select(state, "One draw for", ("effects", name, "per"), _SHARES, KINDS[name].per),
                _size(state, name, "radius", f"systematic radius of {_spoken(name)}", "systematic radius"),
            ]
            if KINDS[name].axes == (0, 1):
                shown[name].append(switch(state, "An offset in any direction", ("effects", name, "polar")))
            holder[:] = shown[name]

    follow()
    state.param.watch(follow, ["spec", "picked"])
    return layout


def influence_controls(state: State) -> list[Any]:
    observations, shown = stack(), dict[str, pn.Row]()

    def follow(*_: object) -> None:
        """Only the kinds of observation that the network has, which an upload can change."""
        study: Any = state.result.study if state.result else state.opened
        names = [name for name in TYPE_A if study and name in study.model.groups]
        shown.update({name: _type_a(state, name) for name in names if name not in shown})
        if (rows := [shown[name] for name in names]) != observations.objects:
            observations[:] = rows

    follow()
    state.param.watch(follow, "result")
    type_b = [_type_b(state, name) for name in KINDS]
    return [
        section("Type A: the observations"),
        observations,
        section("Type B: other influences"),
        *type_b,
        _in_detail(state),
    ]
