"""A small picture of each example, as SVG, for the home page.

Building all examples would hold up the first page by a second, so the pictures are stored. After changing an example's
geometry, run `python -m tests.thumbnails`.
"""

import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from tribrach.dashboard.plots.sketch.drawing import STYLES, Box, Drawing, Mark, Stroke
from tribrach.dashboard.plots.style import COLOURS
from tribrach.engine.models.equations.model import EquationFit
from tribrach.engine.models.equations.shapes import principal_axes
from tribrach.engine.models.fit.model import Fit
from tribrach.engine.models.formula.model import Formula
from tribrach.engine.models.network.grid import compass
from tribrach.engine.models.stages.chain import first_of
from tribrach.engine.results.equations.curves import Curve
from tribrach.engine.studies.loading import EXAMPLES, example_names, load
from tribrach.engine.studies.sketch_geometry import Geometry
from tribrach.engine.studies.study import Study

WIDTH, HEIGHT, _MARGIN = 120, 96, 10
_MARKS = {
    "known": "m0 -5l5 9h-10z",
    "station": "m-3.5 -3.5h7v7h-7z",
    "new": "m-4 0a4 4 0 1 0 8 0a4 4 0 1 0 -8 0",
    "dot": "m-2 0a2 2 0 1 0 4 0a2 2 0 1 0 -4 0",
}


def _svg(content: str) -> str:
    return f'<svg viewBox="0 0 {WIDTH} {HEIGHT}" aria-hidden="true">{content}</svg>'


def _picture(strokes: Sequence[Stroke], marks: Sequence[Mark], *, equal: bool = True) -> str:
    """Without `equal`, each axis has its own scale."""
    box = Box.around(np.concatenate([[place for place, _ in marks], *(path for path, _ in strokes)]))
    middle, size = (box.low + box.high) / 2, box.high - box.low
    across, up = (WIDTH - 2 * _MARGIN) / (size.real or 1e-9), (HEIGHT - 2 * _MARGIN) / (size.imag or 1e-9)
    across, up = (min(across, up),) * 2 if equal else (across, up)

    def path(places: Iterable[Any]) -> str:
        away = [place - middle for place in places]
        return "M" + " ".join(f"{WIDTH / 2 + one.real * across:.1f} {HEIGHT / 2 - one.imag * up:.1f}" for one in away)

    parts = []
    for places, style in strokes:
        width, opacity, dash = STYLES[style]
        look = f'stroke-width="{0.6 * width:.1f}" opacity="{opacity}"' + ' stroke-dasharray="3 2"' * (dash != "solid")
        fill = 'fill="currentColor" fill-opacity=".15"' if style in ("area", "angle") else 'fill="none"'
        parts.append(f'<path d="{path(places)}" stroke="currentColor" {look} {fill}/>')
    for place, mark in marks:
        colour = COLOURS["mc"] if mark in ("new", "dot") else "currentColor"
        parts.append(f'<path d="{path([place])}{_MARKS[mark]}" fill="{colour}"/>')
    return _svg("".join(parts))


def _of_inputs(model: Formula) -> str:
    """The shapes of the first uncertain inputs, for a formula that measures no place."""
    shapes = [one.random.shape.name for one in model.inputs if one.random]
    shapes = (shapes if len(shapes) <= 4 else [*shapes[:2], *shapes[-3:-1]]) or ["normal"]
    x = np.linspace(-1, 1, 25)
    curves = {"rectangular": np.full(25, 0.7), "arcsine": 0.3 / np.sqrt(1.1 - x**2)}
    strokes = []
    for k, name in enumerate(shapes):
        top = x + 1j * curves.get(name, np.exp(-4.5 * x**2))
        strokes.append(Stroke(np.array([-1, *top, 1, -1]) + 2.5 * (k % 2) - 1.6j * (k // 2), "area"))
    return _picture(strokes, [])


def _of_points(points: Mapping[str, Any]) -> str:
    if "x" in points:
        x, y = np.array(points["x"]), np.array(points["y"])
        ends = np.array([x.min(), x.max()])
        line = Stroke(ends + 1j * np.polyval(np.polyfit(x, y, 1), ends), "sight")
        return _picture([line], [Mark(place, "new") for place in x + 1j * y], equal=False)
    frames = [np.array(points[f"{frame}_x"]) + 1j * np.array(points[f"{frame}_y"]) for frame in ("source", "target")]
    # Side by side, each at a scale of its own.
    source, target = ((own - own.mean()) / abs(own - own.mean()).max() for own in frames)
    source, target = 0.6 * source - 0.8, target + 0.8
    strokes = [Stroke(np.append(own, own[0]), "area") for own in (source, target)]
    return _picture(strokes, [*(Mark(place, "station") for place in source), *(Mark(place, "new") for place in target)])


def _of_equations(fit: EquationFit) -> str:
    places = fit.observed
    if fit.shape:  # a flat arc shows only across its chord
        places = places @ principal_axes(places)[1].T
        x = np.linspace(places[:, 0].min(), places[:, 0].max(), 20)
        line = np.array([x, np.polyval(np.polyfit(*places.T, 2), x)])
    else:
        curve = Curve(fit, places)
        places, line = places[:, curve.axes], curve.of(fit.adjustment.unknowns)[:, ::8]
    return _picture([Stroke([1, 1j] @ line, "sight")], [Mark(place, "new") for place in places @ [1, 1j]], equal=False)


def _of_network(equations: Any) -> str:
    on_the_map = equations.start[:, :2] @ compass(equations.survey.axes) @ [1, 1j]
    places = dict(zip(equations.names, on_the_map, strict=False))
    sights = sorted({(o.station, o.target) for o in equations.observations if {o.station, o.target} <= set(places)})
    strokes = [Stroke(np.array([places[a], places[b]]), "angle") for a, b in sights]
    return _picture(strokes, [Mark(place, "dot") for place in places.values()])


def thumbnail(study: Study) -> str:
    if study.sketch:
        drawing = Drawing(Geometry(study))
        return _picture(drawing.strokes, drawing.marks)
    if isinstance(study.model, Formula):
        return _of_inputs(study.model)
    if isinstance(study.model, EquationFit):
        return _of_equations(study.model)
    if isinstance(study.model, Fit):
        return _of_points(study.spec["points"])
    return _of_network(model.equations) if hasattr(model := first_of(study.model), "equations") else _svg("")


def thumbnails() -> dict[str, str]:
    return {name: thumbnail(load(EXAMPLES / f"{name}.toml")) for name in example_names()}


if __name__ == "__main__":
    (EXAMPLES / "thumbnails.json").write_text(json.dumps(thumbnails(), indent=0) + "\n", encoding="utf-8")
