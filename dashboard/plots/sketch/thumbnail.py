"""A small picture of a study, as SVG. It takes no trials and no figure, so a page can show twenty."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ..style import COLOURS
from .drawing import STYLES, Box, Drawing, Mark, Stroke

WIDTH, HEIGHT, _MARGIN = 120, 96, 10
_MARKS = {"known": "m0 -5l5 9h-10z", "station": "m-3.5 -3.5h7v7h-7z", "new": "m-4 0a4 4 0 1 0 8 0a4 4 0 1 0 -8 0"}


def svg(content: str) -> str:
    return f'<svg viewBox="0 0 {WIDTH} {HEIGHT}" aria-hidden="true">{content}</svg>'


def picture(strokes: Sequence[Stroke], marks: Sequence[Mark], *, equal: bool = True) -> str:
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
        colour = COLOURS["mc"] if mark == "new" else "currentColor"
        parts.append(f'<path d="{path([place])}{_MARKS[mark]}" fill="{colour}"/>')
    return svg("".join(parts))


def of_sketch(drawing: Drawing) -> str:
    return picture(drawing.strokes, drawing.marks)
