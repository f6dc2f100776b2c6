"""The figure of a sketch: what is measured, with the trials as a magnified cloud under the first-order ellipse."""

import cmath
from typing import Any

import numpy as np
from bokeh.core.properties import value
from bokeh.models import Legend, LegendItem, MultiLine, Patches, Scatter
from bokeh.plotting import figure as Figure

from ....engine.core.work import Work, finish
from ....engine.quantities.rounding import percent, round_down
from ....engine.studies.sketch_geometry import Geometry
from ....engine.studies.study import Result
from ..lettering import SKETCHED, Labels
from ..maps import equal_axes
from ..style import COLOURS, INK, new_figure, source, style_legend
from .drawing import STYLES, Box, Drawing, Errors, Stroke, Words

HANDLE = "#A64D9B"
_RING = 28  # pixels across a handle
MARKERS = {"known": ("triangle", 15), "station": ("square", 11), "new": ("circle", 6)}


def drawing_steps(result: Result) -> Work[tuple[Drawing, Errors]]:
    geometry, settings = Geometry(result.study), result.settings
    drawing = Drawing(geometry)
    return drawing, Errors(drawing, (yield from geometry.spreads(settings, result.trials)), settings.coverage)


def _paths(paths: list[Any]) -> dict[str, Any]:
    return {"x": [np.real(path).copy() for path in paths], "y": [np.imag(path).copy() for path in paths]}


def _places(places: Any) -> dict[str, Any]:
    return {"x": np.real(places).copy(), "y": np.imag(places).copy()}


class SketchFigure:
    def __init__(self) -> None:
        self.figure = plot = new_figure("", x_axis_type=None, y_axis_type=None, name="sketch")
        plot.update(min_border=2, min_border_right=2, frame_align=False)
        self.box: Box | None = None
        self.handles = source("x", "y", "name")
        self._areas, self._dots, self._outlines = (source("x", "y") for _ in range(3))
        self._strokes, self._marks = source("x", "y", "width", "alpha", "dash"), source("x", "y", "marker", "size")
        self._hold = equal_axes(plot, 0.0)
        self._hold([0, 1], [0, 1])
        plot.add_glyph(self._areas, Patches(xs="x", ys="y", fill_color=INK, fill_alpha=0.13, line_color=None))
        look = {"line_width": "width", "line_alpha": "alpha", "line_dash": {"field": "dash"}, "line_color": INK}
        plot.add_glyph(self._strokes, MultiLine(xs="x", ys="y", line_join="round", **look), name="strokes")
        dot = Scatter(size=4, fill_color=COLOURS["mc"], fill_alpha=0.6, line_color=None)
        dots = plot.add_glyph(self._dots, dot, name="trials")
        line = MultiLine(xs="x", ys="y", line_color=COLOURS["vpl1"], line_width=2)
        outlines = plot.add_glyph(self._outlines, line, name="ellipses")
        ring = Scatter(size=_RING, fill_color=HANDLE, fill_alpha=0.1, line_color=HANDLE, line_width=2)
        plot.add_glyph(self.handles, ring, name="handles")
        plot.add_glyph(self._marks, Scatter(marker="marker", size="size", fill_color=INK, line_color=None))
        self._words = Labels(plot, SKETCHED, "words")
        self._items = [LegendItem(label="Trials", renderers=[dots]), LegendItem(label=" ", renderers=[outlines])]
        plot.add_layout(Legend(items=self._items))
        style_legend(plot)

    def _framed(self, drawing: Drawing, errors: Errors) -> Box:
        """The picture's bounds. They stay put while the sketch fits them, so that a slider is seen to move it."""
        reach = [np.quantile(part, [0.005, 0.995]) for part in (errors.dots.real, errors.dots.imag) if part.size]
        cloud = list(reach[0] + 1j * reach[1]) if reach else []
        needed = Box.around([*drawing.box, *cloud], 0.05 * drawing.size)
        # An ellipse far larger than its cloud runs off the picture, rather than squeezing it.
        if (whole := Box.around(np.concatenate([list(needed), *errors.outlines]))).size < 1.3 * needed.size:
            needed = Box.around(list(whole), 0.02 * whole.size) if whole != needed else needed
        if (old := self.box) and Box.around([*old, *needed]) == old and needed.size > 0.5 * old.size:
            return old
        return Box.around([*Box.around(list(drawing.box), 0.15 * drawing.size), *needed])

    def draw(self, drawing: Drawing, errors: Errors, coverage: float, *, held: bool = False, live: bool = True) -> None:
        """While a handle is `held`, the picture keeps its bounds. Only a `live` one shows its handles."""
        self.box = box = self.box if held and self.box else self._framed(drawing, errors)
        self._hold(np.real(box), np.imag(box))
        bar, corner = round_down(box.size / 5), box.low + 0.02 * box.size * (1 + 1j)
        tick = 0.012j * box.size
        strokes = [*drawing.strokes, Stroke(corner + np.array([tick, 0, bar, bar + tick]), "sight")]
        scale = f"{bar:,.10g} m" if drawing.geometry.sketch.section else f"{bar:,.10g} m     x ↑   y →"

        self._areas.data = _paths([path for path, style in strokes if style in ("area", "angle")])
        looks = zip(("width", "alpha", "dash"), zip(*(STYLES[style] for _, style in strokes), strict=True), strict=True)
        self._strokes.data = _paths([path for path, _ in strokes]) | {key: list(column) for key, column in looks}
        self._marks.data = _places([place for place, _ in drawing.marks]) | {
            key: [MARKERS[mark][k] for _, mark in drawing.marks] for k, key in enumerate(("marker", "size"))
        }
        handles = drawing.handles if live else {}
        self.handles.data = _places(list(handles.values())) | {"name": list(handles)}
        self._dots.data, self._outlines.data = _places(errors.dots), _paths(errors.outlines)
        self._letter([*drawing.words, Words(corner + bar + tick / 2, scale, 1)], drawing, list(handles.values()))
        size = "to scale" if errors.factor == 1 else f"magnified {errors.factor:,.10g} times"
        hint = " Drag a ring." if len(handles) > 1 else " Drag the ring." if handles else ""
        self.figure.title.text = (f"Errors {size}." if errors.dots.size else "") + hint or " "
        self._items[1].label = value(f"First-order {percent(coverage)} {'interval' if errors.flat else 'ellipse'}")
        for item in self._items:
            item.visible = bool(errors.dots.size)

    def _letter(self, words: list[Words], drawing: Drawing, handles: list[complex]) -> None:
        radii = {place: MARKERS[mark][1] / 2 + 3 for place, mark in drawing.marks}
        radii |= dict.fromkeys(handles, _RING / 2 + 2)
        named = {place for place, _, _ in words}
        words = words + [Words(place, "", 1) for place in radii if place not in named]
        places = np.array([place for place, _, _ in words])
        clearances = [radii.get(place, 4 if side else 0) for place, _, side in words]
        sides = [cmath.phase(side) for _, _, side in words]
        self._words.show(places.real, places.imag, [text for _, text, _ in words], radius=clearances, side=sides)


def sketch_figure(result: Result) -> Figure:
    """The sketch of a result's study, for a report or a notebook."""
    picture = SketchFigure()
    picture.draw(*finish(drawing_steps(result)), result.settings.coverage, live=False)
    return picture.figure
