"""The tables of a stage that fits a shape or equations to earlier points."""

from typing import TYPE_CHECKING

import numpy as np

from ....core.mistakes import StudyError, at, choice, named, quoted, suggestion
from ....models.fit.equations import SHAPE_NAMES
from ....quantities.units import describe, unit
from ....readers.study_tables import Tables
from .. import kind_of
from .earlier import Earlier

if TYPE_CHECKING:
    from ....models.stages.fit import PointsFit

_LINE = "y = intercept + slope * x"


def _point_names(stage: Tables, earlier: Earlier) -> list[str]:
    given = stage.get("points")
    given = given.split(",") if isinstance(given, str) else given
    if not isinstance(given, list) or not given or not all(type(name) in (str, int) for name in given):
        raise StudyError('expected the names of earlier points, as in ["T1", "T2", "T3", "T4"].')
    points = [str(name).strip() for name in given]
    known = dict.fromkeys(name[:-2] for name in earlier.names if name.endswith((".x", ".y", ".z")))
    for point in points:
        if point not in known:
            raise StudyError(f"no earlier stage has coordinates of {quoted(point)}.{suggestion(point, known)}")
    if len(set(points)) < len(points):
        raise StudyError(f"{named(point for point in points if points.count(point) > 1)} is named twice.")
    return points


def _coordinate(name: str, earlier: Earlier) -> float:
    """In m."""
    if earlier.known(name) in earlier.constants:
        return earlier.constants[name]
    output = earlier.chain.outputs[earlier.rows_of([name])[0]]
    if not output.unit.measures_like(unit("m")):
        raise StudyError(f"{quoted(name)} is {describe(output.unit)}, and no coordinate.")
    return output.value


def points_fit(stage: Tables, earlier: Earlier) -> "PointsFit":
    # SciPy is slow to load, and a stage of formulas does without it.
    from ....models.equations.shapes import SHAPES
    from ....models.equations.system import names_in
    from ....models.stages.fit import MOST_EQUATIONS, PointsFit
    from ....readers.equations.embedding import equations_of

    spec = {"kind": "fit"} | {key: stage[key] for key in ("model", "equations", "unknowns") if key in stage}
    if "equations" not in stage:
        with at("model"):
            if choice(stage.get("model"), (*SHAPE_NAMES, "line"), "model") == "line":
                spec = {key: entry for key, entry in spec.items() if key != "model"} | {"equations": _LINE}
    if "equations" in spec:
        equations = equations_of(spec)
        columns = {axis: f"{axis} [m]" for axis in "xyz" if axis in names_in(equations)}
        if not columns:
            raise StudyError("they must name the points' coordinates, as x, y or z.", "equations")
    else:
        equations, columns = SHAPES[stage["model"]].equations, {axis: axis for axis in SHAPES[stage["model"]].axes}
    with at("points"):
        if len(given := stage.get("points", "")) > (most := MOST_EQUATIONS // len(equations)) and type(given) is list:
            raise StudyError(f"there are {len(given):,} of them; the limit for this fit in a stage is {most}.")
        points = _point_names(stage, earlier)
        table = {key: [_coordinate(f"{point}.{axis}", earlier) for point in points] for axis, key in columns.items()}
    kind = kind_of(spec := spec | {"points": {"name": points, **table}})
    rough = kind.build(kind.embed(spec, None), 1.0)
    cells = [f"{point}.{variable.name}" for point in points for variable in rough.variables]
    takes = earlier.rows_of([name for name in cells if name in earlier.rows])
    uncertain = np.flatnonzero([name in earlier.rows for name in cells])
    return PointsFit(takes, uncertain, earlier.chain.random_covariance(takes), rough)
