"""What the plots of equations and shapes share."""

import numpy as np
from bokeh.plotting import figure as Figure

from ....engine.core.arrays import Floats
from ....engine.models.equations.model import EquationFit
from ....engine.readers.study_tables import Tables
from ....engine.results.fit.records import details_of
from ....engine.studies.study import Result
from ..lettering import Labels
from ..style import ALARM, INK, source

MOST_DRAWN = 3000  # points; of more, an even choice is drawn, and every suspect
_MOST_NAMED = 40


def all_rows(fit: EquationFit, spec: Tables) -> Floats:
    """The variables in all the study's rows, in SI units. A row that is not in use may hold NaN."""
    columns = [
        [cell if isinstance(cell, int | float) else np.nan for cell in spec["points"][v.key]] for v in fit.variables
    ]
    values = np.array(columns, float).T * [v.unit.factor for v in fit.variables] + [
        v.unit.offset for v in fit.variables
    ]
    values[fit.rows] = fit.points.coordinates
    return values


class Marks:
    """The points: a cross for one that is not in use, and red for a suspect. A line leads to each from the fit."""

    def __init__(self, plot: Figure) -> None:
        self._points, self._residuals = source("x", "y", "marker", "colour"), source("x0", "y0", "x1", "y1")
        plot.segment("x0", "y0", "x1", "y1", source=self._residuals, color=INK, line_width=1.5, name="residuals")
        style = {"marker": "marker", "color": "colour", "line_width": 1.5}
        self._glyph = plot.scatter("x", "y", source=self._points, size=7, name="points", **style).glyph
        self._labels = Labels(plot)

    def draw(
        self, fit: EquationFit, result: Result | None, places: Floats, feet: Floats, *, named: bool = False
    ) -> None:
        """`places` are those of all rows, and `feet` those of the rows in use. Suspects are always named."""
        is_used, is_suspect = np.isin(np.arange(len(places)), fit.rows), np.zeros(len(places), bool)
        if result:
            is_suspect[fit.rows] = [row["suspect"] for row in details_of(result).adjustment["residuals"]]
        drawn = (np.arange(len(places)) % -(-len(places) // MOST_DRAWN) == 0) | is_suspect
        markers, colours = np.where(is_used, "circle", "x")[drawn], np.where(is_suspect, ALARM, INK)[drawn]
        x, y = places[drawn].T
        self._points.data = {"x": x, "y": y, "marker": markers.tolist(), "colour": colours.tolist()}
        (x0, y0), (x1, y1) = feet[drawn[fit.rows]].T, places[drawn & is_used].T
        self._residuals.data = {"x0": x0, "y0": y0, "x1": x1, "y1": y1}
        self._glyph.size = 7 if len(x) < 150 else 3
        names = dict(zip(fit.rows, fit.points.names, strict=True))
        rows = np.flatnonzero(is_used if len(places) <= _MOST_NAMED else is_suspect)[:_MOST_NAMED]
        texts = [names[row] if named or is_suspect[row] else "" for row in rows.tolist()]
        self._labels.show(places[rows, 0], places[rows, 1], texts, radius=6, first=is_suspect[rows])
