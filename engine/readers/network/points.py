"""The rows of a network's table of points."""

import math
import re
from dataclasses import replace

from ...core.angles import COMPASS
from ...core.mistakes import StudyError, at, named, quoted
from ...core.remedies import SET_AXES
from ...models.network.survey import ADJUSTED, FIXED, Observation, Point, Survey, roles
from ...quantities.numbers import Quantity
from ...quantities.units import unit
from ..tables.table import Row
from ..tables.vocabulary import SWITCHES
from .columns import STATUS
from .sheet import Sheet, Usual

_ANSWERS = SWITCHES | STATUS | {"": False, "-": False}
_PARTS = dict.fromkeys(("en", "ne", "yx", "2d", "lage"), "xy") | dict.fromkeys(("h", "1d", "höhe", "height"), "z")
_PARTS |= dict.fromkeys(("enh", "neh", "enz", "nez", "enu", "xyh", "yxh", "yxz", "3d"), "xyz")
_DEGREES, _METRES = Usual("deg", "no unit is stated"), Usual("m", "no unit is stated")


def read_points(sheet: Sheet, survey: Survey, axes: str | None, usual_axes: str) -> None:
    """Declare the points, once the survey has its observations. Without `axes`, x and y have the `usual_axes`."""
    columns = dict(sheet.columns)
    survey.axes = _axes(sheet, axes, usual_axes, survey)
    touched = {(name, part) for o in survey.observations for name in o.points for part in o.parts}
    weighted: set[tuple[str, str]] = set()
    crossed = {role for role, k in columns.items() if all(cell in "xX" for cell in sheet.table.cells(k)[:200])}
    _doubt_single_axis(sheet)
    idle, averaged = [], []
    for row in sheet.table.rows:
        point = _point(sheet, row)
        point, observed, is_idle = _with_roles(sheet, row, point, touched, crossed)
        parts = {(point.name, o.kind) for o in observed}
        idle += [point.name] if is_idle else []
        averaged += [point.name] if parts & weighted else []
        weighted |= parts
        with at(sheet.place(row)):
            survey.declare(point, observed=any((point.name, axis) in weighted for axis in "xyz"))
            for observation in observed:
                survey.observe(observation)
    sheet.columns = columns  # the account keeps east and north
    _new_points(sheet, survey, touched)
    if "adj" not in columns:
        _unobserved_parts(survey)
    if idle:
        remedy = "To let a control point's sigma count, give its coordinates and leave 'fix' empty."
        sheet.note(f"A sigma is not used where its coordinate is fixed or empty: {named(idle)}. {remedy}")
    if averaged:
        sheet.note(
            f"Given more than once with a sigma: {named(averaged)}. Each row counts, so they are averaged by weight."
        )


def _doubt_single_axis(sheet: Sheet) -> None:
    """A y is short for yes, unless the column names axes elsewhere."""
    for role in ("fix", "datum", "adj"):
        words = {sheet.text(row, role).lower(): row for row in reversed(sheet.table.rows)}
        if "y" in words and "n" not in words and words.keys() & {"x", "xy", "xyz"}:
            cause = f"beside {quoted(min(words.keys() & {'x', 'xy', 'xyz'}))}, 'y' means that axis alone, but x and y"
            remedy = f"Write xy or yes, or leave '{role}' empty and give y a small sigma."
            raise StudyError(f"{cause} go together. {remedy}", sheet.place(words["y"], role))


def _unobserved_parts(survey: Survey) -> None:
    """In a network in space, a new point is to be adjusted in all that it gives, so that a warning names the rest."""
    new = [point for point in survey.points.values() if FIXED not in (point.xy_role, point.z_role)]
    for point in new if any(point.xy_role and point.z_role for point in new) else ():
        xy_role = point.xy_role or (ADJUSTED if point.xy else None)
        z_role = point.z_role or (ADJUSTED if point.z is not None else None)
        survey.points[point.name] = replace(point, xy_role=xy_role, z_role=z_role)


def _new_points(sheet: Sheet, survey: Survey, touched: set[tuple[str, str]]) -> None:
    """A list of control alone leaves the new points to the observations. In any other, a lacking name may be a slip."""
    if any({point.xy_role, point.z_role} - {FIXED, None} for point in survey.points.values()):
        return
    names = []
    for name, place in ((name, o.place) for o in survey.observations for name in o.points):
        if name not in survey.points:
            xy_role, z_role = (ADJUSTED if (name, part) in touched else None for part in ("xy", "z"))
            survey.declare(Point(name, place, xy_role=xy_role, z_role=z_role))
            names.append(name)
    if names:
        sheet.note(f"All its points are fixed, so the others that are observed were taken as new: {named(names, 100)}.")


def _axes(sheet: Sheet, axes: str | None, usual: str, survey: Survey) -> str:
    columns = sheet.columns
    if columns.keys() & {"x", "y"} or not columns.keys() & {"east", "north", "latitude", "ecef_x"}:
        if columns.keys() & {"east", "north"}:
            raise StudyError("columns for east and north cannot go with x and y.")
        if axes is None and usual != "ne":
            sheet.note(f"x was taken as {COMPASS[usual[0]]} and y as {COMPASS[usual[1]]}, as the CRS has them.")
        elif axes is None and any(o.kind in ("direction", "angle", "azimuth") for o in survey.observations):
            sheet.note(f"x was taken as north and y as east. If x is east, {SET_AXES}.")
        axes = axes or usual
    elif (axes := axes or "en") not in ("en", "ne") and columns.keys() & {"east", "north"}:
        raise StudyError('columns for east and north cannot go with axes other than "en" and "ne".')
    if "sigma_x" in columns and axes == "en" and columns.get("north", math.inf) < columns.get("east", -1):
        remedy = "Head the sigmas sigma_north and sigma_east."
        sheet.note(f"North comes before east, but sigma_x was taken for east. {remedy}")
    for axis, letter in zip("xy", axes, strict=True):
        word = "north" if letter in "ns" else "east"
        columns |= {f"{p}{axis}": columns[f"{p}{word}"] for p in ("", "sigma_") if f"{p}{word}" in columns}
    return axes


def _point(sheet: Sheet, row: Row) -> Point:
    def angle(role: str, usual: Usual) -> float | None:
        return sheet.measured(row, role, usual, unit(usual.symbol or "arcsec")).si if sheet.entry(row, role) else None

    name = sheet.text(row, "name")
    x, y = (sheet.length(row, axis, sheet.usual["grid"]) for axis in "xy")
    latitude, longitude = angle("latitude", _DEGREES), angle("longitude", _DEGREES)
    ecef = [length for axis in "xyz" if (length := sheet.length(row, f"ecef_{axis}", _METRES)) is not None]
    with at(sheet.place(row)):
        if not name:
            raise StudyError("the point has no name.")
        if (x is None) != (y is None):
            raise StudyError(f"point {quoted(name)} needs both x and y, or neither.{sheet.unread}")
        if (latitude is None) != (longitude is None) or 0 < len(ecef) < 3:
            raise StudyError(f"point {quoted(name)} needs latitude and longitude together, and so ecef_x, y and z.")
        if abs(latitude or 0) > math.pi / 2 or abs(longitude or 0) > 2 * math.pi:
            raise StudyError(f"point {quoted(name)} has a latitude beyond 90°, or a longitude beyond 360°.")
    return Point(
        name,
        f"{sheet.name}, {sheet.place(row)}",
        None if x is None or y is None else (x, y),
        sheet.length(row, "z", sheet.usual["heights"]),
        geoid=sheet.length(row, "geoid"),
        xi=angle("xi", Usual("", "")) or 0.0,
        eta=angle("eta", Usual("", "")) or 0.0,
        geographic=None if latitude is None or longitude is None else (latitude, longitude),
        ellipsoidal_height=sheet.length(row, "ellipsoidal_height"),
        geocentric=(ecef[0], ecef[1], ecef[2]) if ecef else None,
    )


def _with_roles(
    sheet: Sheet, row: Row, point: Point, touched: set[tuple[str, str]], crossed: set[str]
) -> tuple[Point, list[Observation], bool]:
    """The point with its roles, its observed coordinates, and whether it has a sigma that cannot be used."""
    name = point.name
    # The model works out the grid coordinates of a point that is given in another way.
    x, y = point.xy or (math.nan if point.geographic or point.geocentric else None,) * 2
    z = math.nan if point.z is None and (point.ellipsoidal_height is not None or point.geocentric) else point.z
    given = ("xy" if x is not None else "") + ("z" if z is not None else "")

    def code(role: str) -> str:
        """A plain yes fixes the coordinates that are given, and adjusts those that are observed."""
        word = sheet.text(row, role)
        if word in ("x", "X") and role in crossed:
            word = "yes"  # a cross in a box
        is_answer = word.lower() in (_ANSWERS if role == "fix" else {*SWITCHES, "", "-", "fixed"})
        if not is_answer:
            word = _PARTS.get(word.lower(), word)
            if word.lower() not in ("xy", "z", "xyz"):
                cause = f"expected yes or no, or xy, z or xyz for some of the coordinates, not {quoted(word)}."
                raise StudyError(cause, sheet.place(row, role))
            return word
        if not _ANSWERS[word.lower()]:
            return ""
        if role == "fix" and not given:
            raise StudyError(f"point {quoted(name)} is fixed, but has no coordinates.{sheet.unread}", sheet.place(row))
        return given if role == "fix" or not touched else "".join(p for p in ("xy", "z") if (name, p) in touched)

    fix, datum, adjust = map(code, ("fix", "datum", "adj"))
    with at(sheet.place(row)):
        stated = zip(roles(fix, datum.upper()), roles("", adjust), ("xy", "z"), strict=True)
        xy_role, z_role = (a or b or (ADJUSTED if (name, part) in touched else None) for a, b, part in stated)
    observed, idle = [], not given and bool(sheet.entry(row, "sigma"))
    for axis, value, role in zip("xyz", (x, y, z), (xy_role, xy_role, z_role), strict=True):
        column = next((name for name in (f"sigma_{axis}", "sigma") if sheet.entry(row, name)), None)
        if column and value is None:
            idle |= column != "sigma"
        elif column and role == FIXED:  # as an observation it would add a degree of freedom, and no information
            idle |= not re.fullmatch(r"[-0.,]+ ?[a-z]*", sheet.text(row, column))
        elif column and value is not None:
            usual = sheet.usual["heights" if axis == "z" else "grid"]
            of = Quantity(0.0, unit("m")) if math.isnan(value) else sheet.measured(row, axis, usual, unit("m"))
            observed.append(Observation(axis, "", name, value, sheet.sigma(row, f"sigma_{axis}", of)[0], point.place))
            xy_role, z_role = (xy_role, z_role or ADJUSTED) if axis == "z" else (xy_role or ADJUSTED, z_role)
    # A point that nothing touches is to be adjusted all the same, so that a warning names it.
    return replace(point, xy_role=xy_role or (None if z_role else ADJUSTED), z_role=z_role), observed, idle
