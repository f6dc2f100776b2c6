"""The labels of points, on every plot. The browser places them, as only it knows the pixels: see placing.js."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from bokeh.models import CustomJS, GlyphRenderer, Text
from bokeh.plotting import figure as Figure
from numpy.typing import ArrayLike

from .style import INK, PAPER_ON, script, source


class Manner(NamedTuple):
    size: int  # of the type, in pixels
    style: str
    widest: float  # a text is cut to so many times the type's size
    firmness: float  # how much a label prefers its side
    loose: float  # pixels from its mark, beyond which a label has a leader even if no other point is near


NAMES = Manner(12, "bold", 11, 1, 23)
NOTES = Manner(12, "normal", 14, 3, 23)
SKETCHED = Manner(14, "normal", 30, 4, 62)


class Labels:
    """A label is nearer to its own point than to any other, or has a leader line."""

    def __init__(self, plot: Figure, manner: Manner = NAMES, name: str = "labels") -> None:
        self._rows = source("x", "y", "text", "colour", "radius", "side", "first", "tip_x", "tip_y")
        glyph = Text(text_color=INK, text_font_size=f"{manner.size}px", text_font_style=manner.style)
        glyph.update(background_fill_color=PAPER_ON["light"], background_fill_alpha=0.7)  # to be read over a cloud
        options = {"lettering": manner._asdict()}
        # As an annotation it is painted last, when all that it must avoid has its pixels.
        plot.renderers.append(
            GlyphRenderer(data_source=self._rows, glyph=glyph, name=name, level="annotation", tags=[options])
        )
        code = script("measuring.js", "placing.js", "lettering.js")
        plot.js_on_change("inner_width", CustomJS(args={"glyph": glyph}, code=code))

    def show(
        self,
        x: ArrayLike,
        y: ArrayLike,
        texts: Sequence[str],
        *,
        colours: Sequence[str] = (),
        radius: ArrayLike = 5.0,
        side: ArrayLike = np.nan,
        first: ArrayLike = False,
        tips: tuple[ArrayLike, ArrayLike] = (np.nan, np.nan),
    ) -> None:
        """Give every point, with an empty text if it has no label: the others keep away from it all the same.

        `radius` is that of a point's mark in pixels; with 0 the label may stand on it. `side` is the angle on the
        screen at which the label would best stand. Points that are `first` are named in a crowd too. `tips` holds x and
        y of the ends of the points' arrows. Each of these is one value for all, or one for each point.
        """
        numbers = {"x": x, "y": y, "radius": radius, "side": side, "first": first, "tip_x": tips[0], "tip_y": tips[1]}
        columns = {key: np.full(len(texts), values, float) for key, values in numbers.items()}
        words = {"text": list(texts), "colour": [c if c != INK else "" for c in colours] or [""] * len(texts)}
        shown = self._rows.data
        if any(shown[key] != column for key, column in words.items()) or not all(
            np.array_equal(shown[key], column, equal_nan=True) for key, column in columns.items()
        ):
            self._rows.data = {**columns, **words}
