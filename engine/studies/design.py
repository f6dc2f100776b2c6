"""A planned network, to be edited. Each change gives the tables of a study, even of one that cannot be run."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count
from statistics import fmean
from typing import NamedTuple

from ..core.mistakes import StudyError, at, quoted, table
from ..models.network.design.sights import Sight, Surveyor, sights_of
from ..models.network.instrument import USUAL
from ..models.network.model import NetworkModel
from ..models.network.survey import ADJUSTED, ANGULAR, BASELINE, DATUM, FIXED, MAX_METRES, Observation, Point, Survey
from ..models.network.ties import tie_name
from ..readers.field.formats import is_field_file
from ..readers.network.embedding import file_of
from ..readers.network.options import read_instrument
from ..readers.network.tables import read_tables
from ..readers.network.workbooks import as_text
from ..readers.study_tables import Tables
from .kinds.network import EMPTY_TABLES, survey_and_options

_POINTS, _SIGHTS = "planned points", "planned sights"
_NO_POINTS, _NO_SIGHTS = EMPTY_TABLES["points"], EMPTY_TABLES["observations"]
_OF_MEASUREMENTS = ("network", "snoop", "variance_components")
_WRITTEN_OUT = ("renamed", "roles")  # a plan's tables hold these corrections themselves
_UNSHEETED = {"azimuth": 1.5e-3 * math.pi / 200} | dict.fromkeys(BASELINE, 5e-3)  # sigmas of a gyro and of GNSS
_SHEET = {"slope_distance": "distance", "angle": "direction"}


class Row(NamedTuple):
    observation: Observation
    off: bool = False  # listed, but not planned
    rho: tuple[float, ...] = ()  # a baseline's xy, xz and yz, on its dx


def _rows(survey: Survey, excluded: Iterable[int]) -> tuple[list[Row], list[str]]:
    """The observations, and what a table cannot say of them."""
    off, kinds = set(excluded), [o.kind for o in survey.observations]
    rows, lost = [Row(o, k in off) for k, o in enumerate(survey.observations)], []
    for block in survey.blocks:
        rest = block.correlation.copy()
        for i in range(len(rest)):
            if tuple(kinds[block.first + i : block.first + min(i + 3, len(rest))]) == BASELINE:
                rho = float(rest[i, i + 1]), float(rest[i, i + 2]), float(rest[i + 1, i + 2])
                rows[block.first + i] = rows[block.first + i]._replace(rho=rho)
                rest[i : i + 3, i : i + 3] = 0.0
            rest[i, i] = 0.0
        if rest.any():
            lost.append("A plan keeps correlations only within a baseline, so the others were dropped.")
    sets = {(o.stand, o.setup) for o in survey.observations if o.stand is not None}
    if len({stand for stand, _ in sets}) < len(sets):
        lost.append("In a plan each set is a setup, with its own centring and weather. In the field some shared them.")
    return rows, lost


def _sigma(o: Observation) -> str:
    if math.isnan(o.sigma):
        return ""
    if o.kind in ANGULAR:
        return f"{o.sigma * 2e5 / math.pi:.9g} mgon"
    return f"{1e3 * o.sigma:.9g} mm" + (f" + {1e6 * o.ppm:.9g} ppm" if o.ppm else "")


def _text(rows: list[dict[str, object]], empty: str) -> str:
    """Without the columns that nothing fills."""
    keys = dict.fromkeys(key for row in rows for key in row)
    header = [key for key in keys if any(row.get(key) not in (None, "") for row in rows)]
    return as_text([header, *([row.get(key) for key in header] for row in rows)]) if rows else empty


def _point_cells(point: Point, observed: Mapping[tuple[str, str], float]) -> dict[str, object]:
    x, y = point.xy or (None, None)
    cells: dict[str, object] = {"name": point.name, "x [m]": x, "y [m]": y, "z [m]": point.z}
    for column, role in (("fix", FIXED), ("datum", DATUM)):
        cells[column] = ("xy" if point.xy_role == role else "") + ("z" if point.z_role == role else "")
    for axis in "xyz":
        weight = observed.get((point.name, axis))
        cells[f"sigma_{axis}"] = f"{1e3 * weight**-0.5:.9g} mm" if weight else None
    cells["geoid [m]"] = point.geoid
    return cells | {f"{key} [arcsec]": math.degrees(getattr(point, key)) * 3600 or None for key in ("xi", "eta")}


def _sight_cells(rows: Sequence[Row]) -> list[dict[str, object]]:
    lifted, found = any(row.observation.hi or row.observation.ht for row in rows), list[dict[str, object]]()
    setups: dict[tuple[str, int], int] = {}
    for o, _, rho in rows:
        if o.kind not in ("dy", "dz"):
            setup = setups.setdefault((o.station, o.setup), len(setups) + 1)
            kind = "baseline" if o.kind == "dx" else o.kind
            found.append({"from": o.station, "to": o.target, "kind": kind, "setup": setup, "backsight": o.backsight})
            found[-1]["face"] = o.face if o.kind in ("direction", "zenith_angle") and o.face == 2 else None
            if lifted and o.kind != "height_difference":
                found[-1] |= {"hi [m]": o.hi, "ht [m]": o.ht}
            found[-1] |= {f"rho_{axes}": value or None for axes, value in zip(("xy", "xz", "yz"), rho, strict=False)}
        found[-1][f"sigma_{o.kind[1]}" if o.kind in BASELINE else "sigma"] = _sigma(o)
    return found


@dataclass(frozen=True)
class Draft:
    """Points and sights in the study `spec`. Lengths are in metres."""

    spec: Tables
    points: dict[str, Point]
    rows: list[Row]
    axes: str = "ne"
    clockwise: bool = True
    notes: tuple[str, ...] = ()  # on what was lost when the network became a plan

    @classmethod
    def of(cls, spec: Tables) -> "Draft | None":
        """None where the study is no plan in two tables of grid coordinates; `as_plan` makes it one."""
        if spec.get("design") is not True or "network" in spec or not {"points", "observations"} <= spec.keys():
            return None
        points, sights = file_of(spec, "points"), file_of(spec, "observations")
        axes, clockwise = spec.get("axes", "ne"), spec.get("clockwise", True)
        if sights.text == _NO_SIGHTS:
            placed = {} if points.text == _NO_POINTS else read_tables(points, None, axes, clockwise).points
            return cls(spec, placed, [], axes, clockwise)
        if is_field_file(sights.name, sights.text):
            return None
        survey, options = survey_and_options(spec)
        if any(p.geographic or p.geocentric or p.ellipsoidal_height is not None for p in survey.points.values()):
            return None
        rows, lost = _rows(survey, options.excluded)
        notes = (*(points.notes if points.name == _POINTS else ()), *lost)
        return cls(spec, survey.points, rows, survey.axes, survey.clockwise, notes)

    @property
    def survey(self) -> Survey:
        return Survey(self.points, [row.observation for row in self.rows])

    @property
    def sights(self) -> list[tuple[Sight, bool]]:
        """Each with whether it is switched off."""
        survey = self.survey
        numbers = {off: [k for k, row in enumerate(self.rows) if row.off == off] for off in (False, True)}
        return [(sight, off) for off, rows in numbers.items() for sight in sights_of(survey, rows)]

    def tables(self) -> Tables:
        sights, observed = [row for row in self.rows if row.observation.station], dict[tuple[str, str], float]()
        for o in (row.observation for row in self.rows if not row.observation.station and not row.off):
            observed[o.target, o.kind] = observed.get((o.target, o.kind), 0.0) + o.sigma**-2
        points = _text([_point_cells(point, observed) for point in self.points.values()], _NO_POINTS)
        spec = {key: entry for key, entry in self.spec.items() if key not in _OF_MEASUREMENTS + _WRITTEN_OUT} | {
            "design": True,
            "axes": self.axes,
            "clockwise": None if self.clockwise else False,
            "points": {"name": _POINTS, "text": points}
            | ({"notes": [*dict.fromkeys(self.notes)]} if self.notes else {}),
            "observations": {"name": _SIGHTS, "text": _text(_sight_cells(sights), _NO_SIGHTS)},
            "excluded": [k for k, row in enumerate(sights, 1) if row.off] or None,
        }
        return {key: entry for key, entry in spec.items() if entry is not None}

    def free_name(self) -> str:
        return next(name for k in count(1) if (name := f"P{k}") not in self.points)

    def _point(self, name: str) -> Point:
        if name not in self.points:
            raise StudyError(f"the plan has no point {quoted(name)}.")
        return self.points[name]

    def _with_point(self, point: Point) -> "Draft":
        return replace(self, points=self.points | {point.name: point})

    def placed(self, name: str, x: float, y: float, z: float | None = None) -> "Draft":
        """Moves a point, or adds it. Without `z` it keeps its height, and a new one takes the mean of the others."""
        if not all(abs(value) <= MAX_METRES for value in (x, y, z or 0.0)):
            raise StudyError(f"a coordinate may be at most {MAX_METRES:.0e} m.")
        if name not in self.points and not re.fullmatch(r"\w[\w.-]{0,29}", name):
            raise StudyError(f"a point's name has up to 30 letters, digits, points or hyphens, unlike {quoted(name)}.")
        heights = [point.z for point in self.points.values() if point.z is not None]
        point = self.points.get(name) or Point(name, "", z=round(fmean(heights), 1) if heights else None)
        moved = replace(point, xy=(float(x), float(y)), z=point.z if z is None else float(z))
        return self._with_point(replace(moved, z_role=point.xy_role) if point.z is None and z is not None else moved)

    def with_role(self, name: str, role: str) -> "Draft":
        """FIXED, DATUM or ADJUSTED, for all coordinates that the point has."""
        point = self._point(name)
        point = replace(point, xy_role=role if point.xy else None, z_role=None if point.z is None else role)
        rows = [row for row in self.rows if role != FIXED or row.observation.points != [name]]
        return replace(self._with_point(point), rows=rows)

    def without_point(self, name: str) -> "Draft":
        self._point(name)
        points = {key: point for key, point in self.points.items() if key != name}
        return replace(self, points=points)._only(name not in row.observation.points for row in self.rows)

    def without_sight(self, sight: Sight) -> "Draft":
        return self._only(k not in sight.numbers for k in range(len(self.rows)))

    def cleared(self) -> "Draft":
        return replace(self, points={}, notes=())._only(False for _ in self.rows)

    def _only(self, kept: Iterable[bool]) -> "Draft":
        """With some of the rows, and without the settings that name what has gone."""
        rows, spec = [row for row, keep in zip(self.rows, kept, strict=True) if keep], dict(self.spec)
        sighted = {name for row in rows if not row.off for name in row.observation.points}
        for key, known in (("ties", sighted), ("blocked_sights", self.points)):
            spec[key] = [pair for pair in spec.get(key, []) if all(str(name) in known for name in pair)] or None
        named = {*self.points, *(tie_name(*tie) for tie in spec["ties"] or [])}
        wanted = map(str, spec.get("tolerance_of", []))
        spec["tolerance_of"] = [subject for subject in wanted if {subject, subject.rpartition(".")[0]} & named] or None
        rest = {key: entry for key, entry in spec.items() if entry is not None and key != "blunder"}
        return replace(self, spec=rest, rows=rows)

    def with_sights(self, sights: Iterable[Sight]) -> "Draft":
        """Those that are listed are switched on, and the others added."""
        rows = list(self.rows)
        for sight in sights:
            for number in sight.numbers:
                rows[number] = rows[number]._replace(off=False)
            rows += [] if sight.numbers else map(Row, sight.observations)
        return replace(self, rows=rows)

    def sighted(self, station: str, target: str, kinds: Sequence[str]) -> "Draft":
        """With a new sight. What it needs and the study lacks, a sigma or a height, gets a usual value."""
        if self._point(station) is self._point(target):
            raise StudyError(f"a sight needs two different points, not {quoted(station)} twice.")
        for sight, off in self.sights:
            same = {o.kind for o in sight.observations} == {*kinds}
            if off and same and (sight.station, sight.target) == (station, target):
                return self.with_sights([sight])
        with at("instrument"):
            sheet = dict(table(self.spec.get("instrument", {})))
            instrument = read_instrument(sheet)
        observations, draft = [], self
        for o in Surveyor(self.survey, instrument).sight(station, target, kinds).observations:
            if math.isnan(o.sigma) and o.kind in _UNSHEETED:
                o = replace(o, sigma=_UNSHEETED[o.kind])
            elif math.isnan(o.sigma):
                key = _SHEET.get(o.kind, o.kind)
                sheet.setdefault(key, USUAL[key])
            observations.append(o)
        if any("z" in o.parts for o in observations):
            for point in (self.points[name] for name in (station, target) if self.points[name].z is None):
                draft = draft._with_point(replace(point, z=0.0, z_role=point.z_role or point.xy_role))
        spec = self.spec | ({"instrument": sheet} if sheet else {})
        return replace(draft, spec=spec).with_sights([Sight(tuple(observations))])

    def blocked(self, station: str, target: str) -> "Draft":
        pairs = [*self.spec.get("blocked_sights", []), [station, target]]
        return replace(self, spec=self.spec | {"blocked_sights": pairs})


def as_plan(spec: Tables, model: NetworkModel) -> Tables:
    """Any network as a plan in two tables: its adjusted coordinates, and its sights with the sigmas that they had."""
    equations, (stated, _) = model.equations, survey_and_options(spec)
    survey, excluded = equations.survey, equations.options.excluded
    rows, lost = _rows(survey, excluded)
    points: dict[str, Point] = {}
    places = model.adjustment.coordinates.tolist()
    adjusted = {name: (places[k], equations.roles[k]) for k, name in enumerate(equations.names)}
    for name, point in survey.points.items():
        point = replace(point, geographic=None, geocentric=None, ellipsoidal_height=None)
        if name in adjusted:
            (x, y, z), roles = adjusted[name]
            xy, height = (round(x, 4), round(y, 4)) if roles[0] else point.xy, round(z, 4) if roles[2] else point.z
            point = replace(point, xy=xy, z=height)
        xy_role = point.xy_role if point.xy and (name in adjusted or point.xy_role == FIXED) else None
        z_role = point.z_role if point.z is not None and (name in adjusted or point.z_role == FIXED) else None
        if not model.adjustment.datum.defect:  # a field file marks all its points as datum, needed or not
            xy_role, z_role = (ADJUSTED if role == DATUM else role for role in (xy_role, z_role))
        if name in adjusted or xy_role or z_role:
            points[name] = replace(point, xy_role=xy_role, z_role=z_role)

    def is_kept(number: int) -> bool:
        o = survey.observations[number]
        return number in taking_part or (number in excluded and all(name in points for name in o.points))

    taking_part, kept = set(equations.numbers.tolist()), []
    for number in filter(is_kept, range(len(rows))):
        o, raw = rows[number].observation, stated.observations[number]
        on_the_sheet = math.isnan(raw.sigma) and raw.readings == 1
        kept.append(rows[number]._replace(observation=replace(o, sigma=math.nan, ppm=0.0) if on_the_sheet else o))
    spec = {key: entry for key, entry in spec.items() if key != "blunder"}
    if survey.from_field:
        spec |= {"instrument": USUAL | spec.get("instrument", {})}
        spec |= {"earth": spec.get("earth", {}) | {"crs": equations.earth.crs}}
    for name, factor in (model.components or {}).items():
        group = spec.get("type_a", {}).get(name, {})
        scaled = float(f"{factor * model.type_a[name].factor / float(spec.get('sigma_scale', 1)):.6g}")
        spec["type_a"] = spec.get("type_a", {}) | {name: group | {"factor": scaled}}
    return Draft(spec, points, kept, survey.axes, survey.clockwise, tuple(lost)).tables()
