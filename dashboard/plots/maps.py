"""What all maps share: one scale on both axes, bounds that hug what is drawn, and a bar for what is enlarged."""

from collections.abc import Callable
from typing import Generic, TypeVar

import numpy as np
from bokeh.events import Tap
from bokeh.models import DataRange1d, WheelZoomTool
from bokeh.plotting import figure as Figure
from numpy.typing import ArrayLike

from ...engine.core.arrays import Floats
from ...engine.quantities.rounding import round_down
from .style import new_figure, source

_PADDING = 0.13  # of the bounds, for both edges together

Point = TypeVar("Point")


def equal_axes(plot: Figure, padding: float = _PADDING) -> Callable[[ArrayLike, ArrayLike], None]:
    """Gives both axes one scale. Call what it returns with the x and y that must be in view."""
    extent = source("x", "y")
    hidden = plot.scatter("x", "y", source=extent, fill_color=None, line_color=None)
    # Not synced: bounds that came back from the browser would count as set by hand when the tab is opened again.
    plot.x_range, plot.y_range = (DataRange1d(renderers=[hidden], range_padding=padding, syncable=False) for _ in "xy")
    plot.match_aspect = True

    def hold(x: ArrayLike, y: ArrayLike) -> None:
        extent.data = {"x": [np.nanmin(x), np.nanmax(x)], "y": [np.nanmin(y), np.nanmax(y)]}

    return hold


class Bounds:
    """A map's bounds. They stay put while what is drawn fills them, so that a slider is seen to change it."""

    def __init__(self, plot: Figure) -> None:
        self._hold = equal_axes(plot)
        self.corners = np.full((2, 2), np.nan)  # the least and the greatest x and y

    def follow(self, *drawn: Floats) -> bool:
        """Each of `drawn` has x and y in its last axis. Returns whether the bounds have moved."""
        places = np.concatenate([part.reshape(-1, 2) for part in drawn])
        needed = np.array([np.nanmin(places, axis=0), np.nanmax(places, axis=0)])
        size = np.ptp(self.corners, axis=0)
        beyond = (needed - self.corners) * [[-1], [1]]
        if (beyond <= 0.4 * _PADDING * size).all() and (beyond >= -0.08 * size.max()).all():
            return False
        self.corners = needed
        self.include()
        return True

    def include(self, *places: Floats) -> None:
        """Keep these in view too, until the bounds move."""
        self._hold(*np.vstack([self.corners, *places]).T)


class ScaleBar:
    """A round length of what is enlarged, below a map's lower left corner. Its words are among the map's labels."""

    def __init__(self, plot: Figure, colour: str) -> None:
        self._ends = source("x", "y")
        plot.line("x", "y", source=self._ends, color=colour, line_width=3, name="scale bar")
        self.end, self.words = np.full(2, np.nan), ""

    def draw(self, bounds: Bounds, signs: Floats, enlarged: float) -> None:
        """`signs` is −1 for an axis that runs left or down."""
        size = float(np.ptp(bounds.corners, axis=0).max()) or 1.0
        length = round_down(0.15 * size / enlarged)
        start = np.where(signs > 0, *bounds.corners) - [0, 0.04 * size * signs[1]]
        self.end = start + np.array([signs[0] * length * enlarged, 0])
        self.words = f"{1e3 * length:.10g} mm" if length < 1 else f"{length:.10g} m"
        self._ends.data = {"x": [start[0], self.end[0]], "y": [start[1], self.end[1]]}
        bounds.include(start, self.end)


def with_gaps(paths: Floats) -> dict[str, Floats]:
    """Paths × points × 2 as the x and y of one line."""
    x, y = np.pad(paths, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan).reshape(-1, 2).T
    return {"x": x.copy(), "y": y.copy()}


def zoomable(title: str) -> Figure:
    zoom = WheelZoomTool()
    plot = new_figure(title, tools=["pan", zoom, "reset"], toolbar_location="right")
    plot.toolbar.update(logo=None, active_scroll=zoom)
    return plot


class Clickable(Generic[Point]):
    """A plot whose points can be clicked."""

    figure: Figure

    def nearest(self, x: float, y: float) -> Point | None:
        raise NotImplementedError

    def on_click(self, choose: Callable[[Point], None]) -> None:
        def tapped(event: Tap) -> None:
            if (point := self.nearest(event.x, event.y)) is not None:
                choose(point)

        self.figure.on_event(Tap, tapped)
