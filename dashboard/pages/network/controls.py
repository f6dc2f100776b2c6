"""The sidebar's controls for a network: a switch and a slider for each influence, and one influence in detail."""

import math
from typing import Any

import panel as pn

from ....engine.models.network.effects import KINDS, TYPE_A
from ....engine.quantities import distributions
from ....engine.quantities.numbers import number
from ....engine.readers.study_tables import Key
from ...controls.binding import Control, reshaped, section, select, slider_widget, spread_slider, switch
from ...controls.layout import stack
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


def _usual_size(name: str) -> str:
    return USUAL[name].get("sigma") or USUAL[name]["half_width"]


def _radius(state: State, name: str, label: str) -> Control:
    keys = [("effects", name, "systematic", key) for key in ("radius", "left_radius", "right_radius", "core")]
    return spread_slider(state, label, keys, _usual_size(name))


def _switch_widget(name: str) -> Any:
    """The slider beside it shows the name, so its own label is for screen readers."""
    options = {"sizing_mode": None, "width": 16, "margin": (10, 0, 0, 12)}
    return Switch(label=_spoken(name), stylesheets=["span { display: none; }"], **options)


def _row(on: Control, slider: Any) -> pn.Row:
    def dim(*_: object) -> None:
        slider.styles = {"opacity": "1"} if on.widget.value else {"opacity": "0.6", "pointer-events": "none"}

    on.widget.param.watch(dim, "value")
    dim()
    return pn.Row(on, slider, sizing_mode="stretch_width", margin=0)


def _type_a(state: State, name: str) -> pn.Row:
    factor, enabled = ("type_a", name, "factor"), ("type_a", name, "enabled")

    def read() -> dict[str, Any]:
        value = number(state.get(factor, 1))
        return {"label": f"{_spoken(name)}: σ × {value:g}", "value": min(max(math.log2(value), -5), 5)}

    slider = Control(state, slider_widget(name, -5, 5, 0.25), read, lambda v: {factor: float(f"{2.0**v:.3g}")})
    on = Control(state, _switch_widget(name), lambda: {"value": state.get(enabled, True)}, lambda v: {enabled: v})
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
            label = f"{_spoken(name)} ({_SIZES.get(key, key)})"
            keys = [("effects", name, key)]
            shown[key] = (
                spread_slider(state, label, keys, _usual_size(name)) if key in _SIZES else _radius(state, name, label)
            )
            holder[:] = [shown[key]]

    def read() -> dict[str, Any]:
        return {"value": bool(_entry(state, name)) and _entry(state, name).get("enabled", True)}

    def write(on: bool) -> dict[Key, Any]:
        if not _entry(state, name):
            return {("effects", name): USUAL[name]}
        return {("effects", name, "enabled"): None if on else False}

    follow()
    state.param.watch(follow, "spec")
    return _row(Control(state, _switch_widget(name), read, write), holder)


def _distribution(state: State, name: str) -> Control:
    """A change of distribution keeps the sigma, so that only the shape changes."""

    def read() -> dict[str, Any]:
        value = _entry(state, name).get("distribution", "normal")
        random = bool(_SIZES.keys() & _entry(state, name).keys())
        return {"options": list(dict.fromkeys([*distributions.PLAIN, value])), "value": value, "disabled": not random}

    def write(chosen: str) -> dict[Key, Any]:
        return {("effects", name, key): value for key, value in reshaped(_entry(state, name), chosen).items()}

    return Control(state, Select(label="Its distribution", options=list(distributions.PLAIN)), read, write)


def _in_detail(state: State) -> Any:
    chosen, holder, shown = Select(label="Influence", options={}), stack(), dict[str, list[Control]]()
    layout = stack(section("One influence in detail"), chosen, holder)

    def follow(*_: object) -> None:
        names = [name for name in KINDS if _entry(state, name) and _entry(state, name).get("enabled", True)]
        layout.visible = bool(names)
        if not names:
            return
        name = chosen.value if chosen.value in names else names[0]
        chosen.param.update(options={_spoken(own): own for own in names}, value=name)
        if name not in shown:
            for old in shown.popitem()[1] if shown else []:
                old.release()
            shown[name] = [
                _distribution(state, name),
                select(state, "One draw for", ("effects", name, "per"), _SHARES, KINDS[name].per),
                _radius(state, name, "systematic radius"),
            ]
            if KINDS[name].axes == (0, 1):
                shown[name].append(switch(state, "An offset in any direction", ("effects", name, "polar")))
            holder[:] = shown[name]

    follow()
    chosen.param.watch(follow, "value")
    state.param.watch(follow, "spec")
    return layout


def influence_controls(state: State) -> list[Any]:
    observations, shown = stack(), dict[str, pn.Row]()

    def follow(*_: object) -> None:
        """Only the kinds of observation that the network has, which an upload can change."""
        study: Any = state.result.study if state.result else state.opened
        names = [name for name in TYPE_A if name in study.model.groups]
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
