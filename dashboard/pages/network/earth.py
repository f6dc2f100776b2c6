"""The sidebar's controls for the Earth under a network, and for its instrument."""

from panel.viewable import Viewable

from ....engine.models.network.earth import FLAT, REFRACTION
from ....engine.models.network.instrument import PARAMETERS, USUAL
from ....engine.readers.network.options import read_estimate
from ...controls.binding import Changes, Control, number_slider, section, switch, text_entry
from ...controls.widgets import Entry, Switch
from ...live.state import State


def crs_control(state: State) -> Control:
    def write(crs: str) -> Changes:
        flat = crs.strip().lower() in (FLAT, "")
        return {("earth", "crs"): crs.strip() or None} | ({("earth", "refraction"): None} if flat else {})

    widget = Entry(label="CRS: flat, local, or as in EPSG:25832")
    return Control(state, widget, lambda: {"value": str(state.get(("earth", "crs"), ""))}, write)


def _estimated(state: State, name: str) -> Control:
    def names() -> list[str]:
        return list(read_estimate(state.get("estimate", [])))

    def write(on: bool) -> Changes:
        others = [other for other in names() if other != name]
        return {"estimate": [*others, name] if on else others or None}

    label = name.replace("_", " ")
    return Control(state, Switch(label=label), lambda: {"value": name in names()}, write, name=f"Estimate {label}")


def earth_controls(state: State) -> list[Viewable]:
    return [
        crs_control(state),
        number_slider(state, "Refraction k", ("earth", "refraction"), 0.01, REFRACTION),
        text_entry(state, "Height of points without z, as in 300 m", ("earth", "height")),
        section("σ of one reading, where the file has none"),
        *(text_entry(state, f"{key.replace('_', ' ')}, as in {USUAL[key]}", ("instrument", key)) for key in USUAL),
        section("Estimate from the data"),
        *(_estimated(state, name) for name in PARAMETERS),
        switch(state, "each group's σ (variance components)", "variance_components", off=None),
    ]
