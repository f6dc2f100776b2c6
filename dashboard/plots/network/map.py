"""The map of a network, with each point's classical and Monte Carlo confidence ellipse."""

import numpy as np
from bokeh.models import ColumnDataSource, HoverTool

from ....engine.core.arrays import Bools, Floats
from ....engine.models.least_squares import ellipse_factor
from ....engine.models.network.equations import Equations, X
from ....engine.quantities.ellipses import enlargement, outlines
from ....engine.quantities.rounding import percent
from ....engine.results.network.details import point_blocks
from ....engine.results.network.records import details_of, network_of
from ....engine.studies.study import Result
from ..lettering import Labels
from ..maps import Bounds, Clickable, ScaleBar, with_gaps, zoomable
from ..style import ALARM, COLOURS, INK, clear, source, style_legend, trim_legend
from .parts import Plan

_MANY = 80  # points; more get smaller marks
_LINES = {"sights": ("solid", 0.35), "baselines": ("dotted", 0.45), "levelling": ("dashed", 0.6)}


def _positions(equations: Equations, coordinates: Floats) -> tuple[Floats, bool]:
    """x and y of each point, NaN if it has none. Where no line can be drawn so, a circle stands in: not to scale."""
    given = [equations.survey.points[name].xy or (np.nan, np.nan) for name in equations.names]
    places = np.where(equations.roles[:-1, :2] != "", coordinates[:-1, :2], given)
    if (equations.roles[:-1, 0] != "").any() or np.isfinite(places).all():
        return places, True
    turns = np.arange(len(places)) * (2 * np.pi / len(places))
    return np.column_stack([np.cos(turns), np.sin(turns)]), False


class Map(Clickable[str]):
    """A point with a height alone gets a bar for its interval in place of an ellipse."""

    def __init__(self, *, plain_lines: bool = True, ellipses: bool = True) -> None:
        self._plain_lines, self._has_ellipses = plain_lines, ellipses
        self.figure = plot = zoomable("Map")
        self._points = source("x", "y", "name", "marker")
        self._lines = {name: source("x0", "y0", "x1", "y1") for name in (*_LINES, "suspect")}
        self._ellipses = {name: source("x", "y") for name in ("classical", "mc", "pinned")}
        self._chosen, self._bounds = source("x", "y"), Bounds(plot)
        styles = {name: (INK, dash, alpha, 1) for name, (dash, alpha) in _LINES.items()}
        for name, (colour, dash, alpha, width) in (styles | {"suspect": (ALARM, "solid", 1, 2.5)}).items():
            style = {"color": colour, "line_dash": dash, "alpha": alpha, "line_width": width}
            plot.segment("x0", "y0", "x1", "y1", source=self._lines[name], legend_label=name, name=name, **style)
        for name, label, colour, dash, width in (
            ("mc", "Monte Carlo", COLOURS["mc"], "solid", 3),
            ("classical", "Classical", COLOURS["classical"], "solid", 1.8),
            ("pinned", "Pinned", INK, "dashed", 1.5),
        ):
            style = {"color": colour, "line_dash": dash, "line_width": width}
            plot.line("x", "y", source=self._ellipses[name], legend_label=label, name=f"{name} ellipses", **style)
        plot.scatter("x", "y", source=self._chosen, size=15, color=ALARM, fill_alpha=0.2, name="chosen")
        self._dots = plot.scatter("x", "y", source=self._points, marker="marker", size=6, color=INK, name="points")
        self._bar, self._labels = ScaleBar(plot, COLOURS["mc"]), Labels(plot)
        plot.add_tools(HoverTool(renderers=[self._dots], tooltips="@name", visible=False))
        style_legend(plot)
        plot.legend[0].update(click_policy="hide", inactive_fill_alpha=0.1)
        self.equations: Equations | None = None
        self._enlarged = 0.0

    def nearest(self, x: float, y: float) -> str | None:
        return self.equations.names[np.nanargmin(np.hypot(*(self.places - [x, y]).T))] if self.equations else None

    def draw(self, result: Result, chosen: tuple[str, ...] = (), pinned: Result | None = None) -> None:
        """`chosen` names the points to mark."""
        network = network_of(result)
        equations = network.equations
        if equations is not self.equations:
            self._lay_out(equations, network.adjustment.coordinates)
        if self._has_ellipses:
            self._draw_ellipses(result, pinned)
        else:
            self._bounds.follow(self.places)
            self.figure.title.text = "Redundancy r of each observation" + ("" if self._to_scale else ", in a sketch")
        residuals = details_of(result).adjustment["residuals"]
        suspect = np.array([residual["suspect"] for residual in residuals])[equations.legs.row]
        self._connect(self._lines["suspect"], equations, suspect)
        marked = self.places[[equations.names.index(name) for name in chosen]].reshape(-1, 2)
        self._chosen.data = {"x": marked[:, 0], "y": marked[:, 1]}
        self._name(equations.names, chosen)
        trim_legend(self.figure)

    def _draw_ellipses(self, result: Result, pinned: Result | None) -> None:
        network = network_of(result)
        equations, coverage = network.equations, result.settings.coverage
        rows = equations.columns[:-1]
        covariances = {"classical": network.adjustment.point_covariances}
        covariances["mc"] = point_blocks(rows, result.analysis.mc.covariance)
        if pinned and network_of(pinned).equations is equations:
            covariances["pinned"] = point_blocks(rows, pinned.analysis.mc.covariance)
        shapes = {name: self._shapes(equations, covariance, coverage) for name, covariance in covariances.items()}
        before = self._enlarged
        largest = max(np.nanmax(np.abs(shape), initial=0.0) for shape in shapes.values())
        self._enlarged = enlargement(largest, 1.3 * self._room, before)
        placed = {name: self.places[:, None] + self._enlarged * shape.mT for name, shape in shapes.items()}
        if self._bounds.follow(self.places, *placed.values()) or self._enlarged != before:
            self._bar.draw(self._bounds, self._plan.signs, self._enlarged)
        for name, drawn in self._ellipses.items():
            if name in shapes:
                drawn.data = with_gaps(placed[name])
            else:
                clear(drawn)
        flat = (equations.columns[:, 0] >= 0).any()
        enlarged = f", enlarged {self._enlarged:,.10g} times" if self._to_scale else ", in a sketch of the lines"
        self.figure.title.text = f"{percent(coverage)} {'ellipses' if flat else 'intervals of the heights'}{enlarged}"

    def _lay_out(self, equations: Equations, coordinates: Floats) -> None:
        self.equations, self._plan, self._enlarged = equations, Plan(equations.survey.axes), 0.0
        places, self._to_scale = _positions(equations, coordinates)
        self.places = places[:, self._plan.order]
        low, high = np.nanmin(self.places, axis=0), np.nanmax(self.places, axis=0)
        self.extent = float((high - low).max()) or 1.0
        # Far-off fixed points must not make the ellipses of the new ones run into each other.
        new = self.places[(equations.columns[:-1] >= 0).any(axis=1) & np.isfinite(self.places[:, 0])]
        spread = max(float(np.ptp(new, axis=0).max()), 0.3 * self.extent) if len(new) > 4 else self.extent
        self._room = spread * float(np.clip(0.33 / max(len(new), 1) ** 0.5, 0.02, 0.1))  # for the largest ellipse
        names = equations.names
        markers = ["circle" if (columns >= 0).any() else "triangle" for columns in equations.columns[:-1]]
        self._points.data = {"x": self.places[:, 0], "y": self.places[:, 1], "name": names, "marker": markers}
        self._dots.glyph.size = 6 if len(names) <= _MANY else 3
        legs = equations.legs
        level = equations.kinds[legs.row] == "height_difference"
        for name, kept in zip(_LINES, (legs.quantity < X, (legs.quantity >= X) & ~level, level), strict=True):
            self._connect(self._lines[name], equations, kept & self._plain_lines)
        self._plan.lay_out(self.figure)
        self.figure.axis.visible = self.figure.grid.visible = self._to_scale

    def _name(self, names: list[str], chosen: tuple[str, ...]) -> None:
        x, y = np.vstack([self.places, self._bar.end]).T
        first = [*(name in chosen for name in names), True]
        self._labels.show(x, y, [*names, self._bar.words], side=[np.nan] * len(names) + [0], first=first)

    def _connect(self, drawn: ColumnDataSource, equations: Equations, chosen: Bools) -> None:
        legs = equations.legs
        chosen = chosen & (legs.station < len(self.places))  # an observed coordinate is no line
        if chosen.any() or len(drawn.data["x0"]):
            pairs = np.unique(np.sort(np.column_stack([legs.station, legs.target])[chosen], axis=1), axis=0)
            drawn.data = dict(zip(("x0", "y0", "x1", "y1"), self.places[pairs].reshape(-1, 4).T, strict=True))

    def _shapes(self, equations: Equations, blocks: Floats, coverage: float) -> Floats:
        """Each point's outline about itself, in m: points × 2 × steps."""
        rows, order = equations.columns[:-1], self._plan.order
        shapes = outlines(blocks[:, order][:, :, order], ellipse_factor(coverage), 48 if len(rows) < 200 else 20)
        bars = (rows[:, 0] < 0) & (rows[:, 2] >= 0)
        upright = np.linspace(-1, 1, shapes.shape[2]) * ellipse_factor(coverage, 1)
        shapes[bars, 1] = np.sqrt(np.maximum(blocks[bars, 2, 2], 0.0))[:, None] * upright
        return shapes
