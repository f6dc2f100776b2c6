"""The figure of a sketch: what is measured, with the trials as a magnified cloud under the first-order ellipse."""

from typing import Any

import numpy as np
from bokeh.models import DataRange1d, Legend, LegendItem, MultiLine, Patches, Scatter, Text

from ....engine.core.work import Work, finish
from ....engine.quantities.rounding import percent
from ....engine.results.result import Result
from ....engine.studies.sketch_geometry import Geometry
from ..style import COLOURS, INK, literal, new_figure, round_down, source, style_legend
from .drawing import Box, Drawing, Errors, Stroke, Words

HANDLE = "#A64D9B"
STYLES = {  # width, opacity, dash
    "sight": (2.0, 1.0, "solid"),
    "edge": (3.0, 0.75, "solid"),
    "area": (2.5, 1.0, "solid"),
    "guide": (1.5, 0.8, "dashed"),
    "ground": (7.0, 0.3, "solid"),
    "angle": (1.2, 0.8, "solid"),
}
MARKERS = {"known": ("triangle", 15), "station": ("square", 11), "new": ("circle", 6)}


def drawing_steps(result: Result) -> Work[tuple[Drawing, Errors]]:
    geometry, settings = Geometry(result.study), result.analysis.settings
    drawing = Drawing(geometry)
    return drawing, Errors(drawing, (yield from geometry.spreads(settings, result.trials)), settings.coverage)


def _paths(paths: list[Any]) -> dict[str, Any]:
    return {"x": [np.real(path).copy() for path in paths], "y": [np.imag(path).copy() for path in paths]}


def _places(places: Any) -> dict[str, Any]:
    return {"x": np.real(places).copy(), "y": np.imag(places).copy()}


class SketchFigure:
    def __init__(self) -> None:
        self.figure = plot = new_figure("", x_axis_type=None, y_axis_type=None, match_aspect=True, name="sketch")
        plot.update(min_border=2, min_border_right=2)
        self.box: Box | None = None
        self.handles = source("x", "y", "name")
        self._frame, self._areas, self._dots, self._outlines = (source("x", "y") for _ in range(4))
        self._strokes, self._marks = source("x", "y", "width", "alpha", "dash"), source("x", "y", "marker", "size")
        self._words = source("x", "y", "text", "right", "down", "align", "baseline")
        frame = plot.add_glyph(self._frame, Scatter(fill_color=None, line_color=None))
        plot.x_range, plot.y_range = (DataRange1d(renderers=[frame], range_padding=0) for _ in "xy")
        plot.add_glyph(self._areas, Patches(xs="x", ys="y", fill_color=INK, fill_alpha=0.13, line_color=None))
        look = {"line_width": "width", "line_alpha": "alpha", "line_dash": {"field": "dash"}, "line_color": INK}
        plot.add_glyph(self._strokes, MultiLine(xs="x", ys="y", line_join="round", **look), name="strokes")
        ring = Scatter(size=28, fill_color=HANDLE, fill_alpha=0.1, line_color=HANDLE, line_width=2)
        self._rings = plot.add_glyph(self.handles, ring, name="handles")
        plot.add_glyph(self._marks, Scatter(marker="marker", size="size", fill_color=INK, line_color=None))
        dot = Scatter(size=3.5, fill_color=COLOURS["mc"], fill_alpha=0.55, line_color=None)
        dots = plot.add_glyph(self._dots, dot, name="trials")
        line = MultiLine(xs="x", ys="y", line_color=COLOURS["vpl1"], line_width=2)
        outlines = plot.add_glyph(self._outlines, line, name="ellipses")
        look = {"x_offset": "right", "y_offset": "down", "text_align": "align", "text_baseline": "baseline"}
        plot.add_glyph(self._words, Text(text_color=INK, text_font_size="14px", **look), name="words")
        self._items = [LegendItem(label="Trials", renderers=[dots]), LegendItem(label=" ", renderers=[outlines])]
        plot.add_layout(Legend(items=self._items))
        style_legend(plot)

    def _framed(self, drawing: Drawing, errors: Errors) -> Box:
        """The picture's bounds. They stay put while the sketch fits them, so that a slider is seen to move it."""
        reach = [np.quantile(part, [0.005, 0.995]) for part in (errors.dots.real, errors.dots.imag) if part.size]
        cloud = list(reach[0] + 1j * reach[1]) if reach else []
        needed = Box.around([*drawing.box, *cloud], 0.05 * drawing.size)
        if (old := self.box) and Box.around([*old, *needed]) == old and needed.size > 0.5 * old.size:
            return old
        return Box.around([*Box.around(list(drawing.box), 0.17 * drawing.size), *needed])

    def draw(self, drawing: Drawing, errors: Errors, coverage: float, *, held: bool = False, live: bool = True) -> None:
        """While a handle is `held`, the picture keeps its bounds. Only a `live` one shows its handles."""
        self.box = box = self.box if held and self.box else self._framed(drawing, errors)
        self._frame.data = _places(np.array(box))
        bar, corner = round_down(box.size / 5), box.low + 0.02 * box.size * (1 + 1j)
        tick = 0.012j * box.size
        strokes = [*drawing.strokes, Stroke(corner + np.array([tick, 0, bar, bar + tick]), "sight")]
        scale = f"{bar:,.10g} m" if drawing.geometry.sketch.section else f"{bar:,.10g} m     x ↑   y →"
        words = [*drawing.words, Words(corner + bar + tick / 2, scale, 1)]

        self._areas.data = _paths([path for path, style in strokes if style in ("area", "angle")])
        looks = zip(("width", "alpha", "dash"), zip(*(STYLES[style] for _, style in strokes), strict=True), strict=True)
        self._strokes.data = _paths([path for path, _ in strokes]) | {key: list(own) for key, own in looks}
        self._marks.data = _places([place for place, _ in drawing.marks]) | {
            key: [MARKERS[mark][k] for _, mark in drawing.marks] for k, key in enumerate(("marker", "size"))
        }
        handles = drawing.handles if live else {}
        self.handles.data = _places(list(handles.values())) | {"name": list(handles)}
        self._dots.data, self._outlines.data = _places(errors.dots), _paths(errors.outlines)
        sides = np.array([side for *_, side in words])
        self._words.data = _places([place for place, *_ in words]) | {
            "text": [literal(text) for _, text, _ in words],
            "right": 8 * sides.real,
            "down": -8 * sides.imag,
            "align": [_towards(side.real, side, "right", "center", "left") for side in sides],
            "baseline": [_towards(side.imag, side, "top", "middle", "bottom") for side in sides],
        }
        size = "to scale" if errors.factor == 1 else f"magnified {errors.factor:,.10g} times"
        hint = " Drag a ring." if len(handles) > 1 else " Drag the ring." if handles else ""
        self.figure.title.text = (f"Errors {size}." if errors.dots.size else "") + hint or " "
        self._items[1].label = f"First-order {percent(coverage)} {'interval' if errors.flat else 'ellipse'}"
        for item in self._items:
            item.visible = bool(errors.dots.size)


def _towards(part: float, side: complex, *anchors: str) -> str:
    return anchors[1 + int(part > 0.25 * abs(side)) - int(part < -0.25 * abs(side))]


def sketch_figure(result: Result) -> Any:
    """The sketch of a result's study, for a report or a notebook."""
    picture = SketchFigure()
    picture.draw(*finish(drawing_steps(result)), result.analysis.settings.coverage, live=False)
    return picture.figure
