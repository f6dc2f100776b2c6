"""What the plots of a fit share."""

import numpy as np

from ....engine.core.arrays import Floats
from ....engine.models.fit.columns import columns_of
from ....engine.quantities.ellipses import outlines
from ....engine.results.fit.records import fit_of
from ....engine.studies.study import Result
from ..maps import Clickable, with_gaps

# None of these is the colour of a method of propagation, but for the classical fit's grey.
ESTIMATORS = {
    "wls": ("#8A8A8A", "dashed"),
    "tls": ("#A0702D", "dotted"),
    "approx": ("#1FA5B8", "dashdot"),
    "wtls": ("#8B55D6", "solid"),
    "l1": ("#D6457F", "solid"),
}
FRAME_COLOURS = {"source": "#1FA5B8", "target": "#8B55D6"}
MOST_DRAWN = 300  # points that get ellipses


def ellipses_at(centres: Floats, covariances: Floats, factor: float) -> dict[str, Floats]:
    """Standard ellipses times `factor`, as one line with gaps."""
    shapes = centres[:MOST_DRAWN, :2, None] + outlines(covariances[:MOST_DRAWN], factor, 40)
    return with_gaps(shapes.mT)


def all_rows(result: Result) -> tuple[list[str], Floats, list[bool]]:
    """Names, coordinates and switches of all the study's points. One that is switched off may hold NaN."""
    equation, given = fit_of(result).equation, result.study.spec["points"]
    roles = columns_of(equation.name, equation.sources).coordinates
    columns = [[value if isinstance(value, int | float) else np.nan for value in given[role]] for role in roles]
    coordinates = np.array(columns, float).T
    switches = [bool(on) for on in given.get("enable", [True] * len(coordinates))]
    coordinates[switches] = fit_of(result).points.coordinates
    return [str(name) for name in given.get("name", range(1, len(coordinates) + 1))], coordinates, switches


class WithPoints(Clickable[int]):
    places: Floats = np.zeros((0, 2))  # of all the study's points, as drawn
    reach: Floats = np.ones(2)  # how far from a point a click may be, along each axis

    def nearest(self, x: float, y: float) -> int | None:
        distances = np.nan_to_num(np.hypot(*((self.places - [x, y]) / self.reach).T), nan=np.inf)
        return int(distances.argmin()) if distances.size and distances.min() < 1 else None
