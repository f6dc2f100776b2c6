"""Finds for each label of a sketch or a map a place near its owner that is clear of lines, clouds and other labels."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .style import PAPER_ON

LOOK = {"x_offset": "right", "y_offset": "down", "text_align": "align", "text_baseline": "baseline"}
BACKED = {"background_fill_color": PAPER_ON["light"], "background_fill_alpha": 0.7}  # to be read over a cloud

# The picture's true size is known only to the browser. This is that of a small one, in large type.
_PIXELS, _LETTER, _LINE = 380, 8.2, 19

_TURNS = np.radians([0, 30, -30, 60, -60, 90, -90, 120, -120, 150, -150, 180])[:, None]
_GAPS = np.array([5.0, 12, 20, 32, 48, 70, 96])


class Lettered(NamedTuple):
    offset: complex  # from its owner, in pixels
    anchor: complex  # the point of the text that stands there; each part is −1, 0 or 1 from its middle


def _along(path: Any) -> Any:
    """Places every few pixels."""
    lengths = np.append(0, np.cumsum(abs(np.diff(path))))
    return np.interp(np.linspace(0, lengths[-1], int(min(lengths[-1] / 5, 400)) + 2), lengths, path)


def letter(
    words: Sequence[tuple[complex, str, complex]],
    paths: Sequence[Any],
    spots: Any,
    box: Sequence[complex],
    *,
    crowded: bool = False,
) -> list[Lettered]:
    """Each of `words` is a place, its text and the side that it prefers. They keep off `paths` and `spots`.

    Places are complex numbers, and `box` has two opposite corners of the picture. In a `crowded` one, a label would
    rather change sides than stray and pass for another point's.
    """
    middle, diagonal = (box[0] + box[1]) / 2, box[1] - box[0]
    scale = _PIXELS / max(abs(diagonal.real), abs(diagonal.imag))
    taken = np.concatenate([(spots - middle) * scale, *(_along((path - middle) * scale) for path in paths)])
    straying = (_GAPS / 11) ** 2 + abs(_TURNS) / 4 if crowded else _GAPS / 22 + abs(_TURNS) * (0.8 + _GAPS / 12)
    found = []
    for place, text, side in words:
        if not side:
            found.append(Lettered(0, 0))
            continue
        lines = text.split("\n")
        half = complex(_LETTER * max(map(len, lines)), _LINE * len(lines)) / 2
        ways = np.broadcast_to(side / abs(side) * np.exp(1j * _TURNS), (len(_TURNS), len(_GAPS))).ravel()
        offsets = ways * np.tile(_GAPS, len(_TURNS))
        anchors = -(np.sign(ways.real) * (abs(ways.real) > 0.3) + 1j * np.sign(ways.imag) * (abs(ways.imag) > 0.3))
        own = (place - middle) * scale
        centres = own + offsets - anchors.real * half.real - 1j * anchors.imag * half.imag
        away = taken[abs(taken - own) < _GAPS[-1] + 2 * abs(half)] - centres[:, None]
        hits = ((abs(away.real) < half.real + 1) & (abs(away.imag) < half.imag + 1)).sum(axis=1)
        outside = np.maximum(abs(centres.real) + half.real, abs(centres.imag) + half.imag) - _PIXELS / 2
        cost = 3 * np.sqrt(hits) + outside.clip(0) / 2 + straying.ravel()
        best = cost.argmin()
        found.append(Lettered(offsets[best], anchors[best]))
        across = np.linspace(-half.real, half.real, len(text) + 1)
        taken = np.concatenate([taken, *(centres[best] + across + 0.8j * half.imag * row for row in (-1, 0, 1))])
    return found


def columns(lettered: Sequence[Lettered]) -> dict[str, list[Any]]:
    """For a data source whose text has the look LOOK."""
    return {
        "right": [float(offset.real) for offset, _ in lettered],
        "down": [float(-offset.imag) for offset, _ in lettered],
        "align": [("left", "center", "right")[int(anchor.real) + 1] for _, anchor in lettered],
        "baseline": [("bottom", "middle", "top")[int(anchor.imag) + 1] for _, anchor in lettered],
    }
