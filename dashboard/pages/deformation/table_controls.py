"""The influences on a table of coordinates by date."""

from panel.viewable import Viewable

from ....engine.models.deformation.table import GROUP, POSITION
from ....engine.quantities.units import unit
from ...controls.binding import Changes, following, section
from ...controls.spreads import spread_slider
from ...live.state import State
from ..network.controls import type_a_row
from .controls import correlation_time


def table_controls(state: State) -> list[Viewable]:
    way, like = ("effects", POSITION), unit("m")
    radii = [(*way, "systematic", side) for side in ("radius", "left_radius", "right_radius", "core")]

    def switched_on() -> Changes:
        return {(*way, "enabled"): None}

    def size(key: str) -> list[Viewable]:
        label = "position (σ)" if key == "sigma" else "position (±)"
        return [spread_slider(state, "position", label, [(*way, key)], lambda: "1 mm", unit=like, before=switched_on)]

    return [
        section("Type A: the table's σ"),
        type_a_row(state, GROUP),
        section("Type B: each point on each axis"),
        following(state, lambda: "half_width" if state.get((*way, "half_width")) else "sigma", size),
        correlation_time(state, POSITION),
        spread_slider(state, "radius", "systematic radius", radii, lambda: "0.5 mm", unit=like, before=switched_on),
    ]
