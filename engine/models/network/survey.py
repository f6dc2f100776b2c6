"""A survey as it was written down: points and observations, in metres and radians."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from ...core.accounts import Account, FieldFile
from ...core.arrays import Floats
from ...core.mistakes import StudyError, quoted

MAX_POINTS = 10_000
MAX_OBSERVATIONS = 100_000
MAX_BLOCK = 3_000  # observations in one covariance matrix
MAX_METRES = 1e9

# The Type A group of each kind of observation.
GROUPS = {
    "direction": "directions",
    "angle": "angles",
    "azimuth": "azimuths",
    "distance": "distances",
    "slope_distance": "distances",
    "zenith_angle": "zenith_angles",
    "plumb_x": "zenith_angles",  # a plumb sight's offsets
    "plumb_y": "zenith_angles",
    "height_difference": "levelling",
    "dx": "baselines",
    "dy": "baselines",
    "dz": "baselines",
    "x": "coordinates",
    "y": "coordinates",
    "z": "coordinates",
}
ANGULAR = ("direction", "angle", "azimuth", "zenith_angle")
DISTANCES = ("distance", "slope_distance")
BASELINE = ("dx", "dy", "dz")
AXES = ("ne", "sw", "es", "wn", "en", "nw", "se", "ws")  # where +x and +y point; the first four turn clockwise

FIXED, ADJUSTED, DATUM = "fixed", "adjusted", "datum"


def check_count(observations: int) -> None:
    """Readers also call it with a quick count that cannot be too high, so that a refusal comes at once."""
    if observations > MAX_OBSERVATIONS:
        raise StudyError(f"a network may have at most {MAX_OBSERVATIONS:,} observations.")


@dataclass(frozen=True)
class Point:
    name: str
    place: str  # where the file declares it
    xy: tuple[float, float] | None = None
    z: float | None = None
    xy_role: str | None = None  # FIXED, ADJUSTED or DATUM; None takes no part
    z_role: str | None = None
    # For the round Earth alone: the geoid's height above the ellipsoid, and the deflection of the vertical.
    geoid: float | None = None
    xi: float = 0.0
    eta: float = 0.0
    # In place of xy and z, in the datum of the study's CRS.
    geographic: tuple[float, float] | None = None  # latitude and longitude
    ellipsoidal_height: float | None = None
    geocentric: tuple[float, float, float] | None = None


@dataclass(frozen=True)
class Observation:
    kind: str  # a key of GROUPS
    station: str  # empty for an observed coordinate
    target: str
    value: float  # as read, in either face. NaN in a plan, and for an observed coordinate that is not in the grid
    sigma: float  # NaN where the file states none, and the study's [instrument] must
    place: str
    setup: int = 0  # one stand of the instrument; its directions share an orientation
    backsight: str = ""  # of an angle
    hi: float = 0.0  # of the instrument or antenna above the station's mark
    ht: float = 0.0  # and of the target above its mark
    ppm: float = 0.0  # the share of the distance that is still to be added to its sigma, as a fraction
    face: int = 0  # 1 or 2, or 0 to go by the zenith angle of the same sight
    stand: int | None = None  # setups on one stand share its centring, height and weather; by default none do
    readings: float = 1  # of which this is the mean; the instrument's sigma is divided by the root of it

    @property
    def lift(self) -> float:
        return self.ht - self.hi

    @property
    def points(self) -> list[str]:
        return [name for name in (self.station, self.backsight, self.target) if name]

    @property
    def parts(self) -> tuple[str, ...]:
        """What it needs of each of its points: "xy", "z" or both."""
        if self.kind in ("slope_distance", "zenith_angle"):
            return ("xy", "z")
        return ("z",) if self.kind in ("height_difference", "dz", "z") else ("xy",)

    def __str__(self) -> str:
        kind = self.kind.replace("_", " ")
        if not self.station:
            return f"observed {kind} of {quoted(self.target)}"
        if self.backsight:
            return f"angle at {quoted(self.station)} from {quoted(self.backsight)} to {quoted(self.target)}"
        return f"{kind} from {quoted(self.station)} to {quoted(self.target)}"


@dataclass(frozen=True)
class Block:
    """The correlation matrix of the observations from number `first` on."""

    first: int
    correlation: Floats


@dataclass(eq=False)
class Survey:
    points: dict[str, Point] = field(default_factory=dict)
    observations: list[Observation] = field(default_factory=list)
    blocks: list[Block] = field(default_factory=list)
    axes: str = "ne"
    clockwise: bool = True
    description: str = ""
    warnings: list[str] = field(default_factory=list)
    unread: str = ""  # a sentence on columns that were not used, which may be why the network cannot be solved
    from_field: bool = False  # straight from an instrument: the Earth is round, and stray points are left out
    oriented: bool = True  # False if its north is only that of an instrument's circle
    account: list[Account] = field(default_factory=list)  # of each table that it was read from
    field_file: FieldFile | None = None
    feet: str = ""  # "ft" or "ftUS" if the file has its lengths so, as tables for people then do
    degrees: bool = False  # likewise for its angles
    sexagesimal: bool = False  # and for their minutes and seconds

    @property
    def sense(self) -> float:
        """With `north`: bearing = north + sense · atan2(dy, dx)."""
        return 1.0 if (self.axes in AXES[:4]) == self.clockwise else -1.0

    @property
    def north(self) -> float:
        """The bearing of the x axis."""
        return "nesw".index(self.axes[0]) * (math.pi / 2 if self.clockwise else -math.pi / 2)

    def declare(self, point: Point, *, observed: bool = False) -> None:
        """Add a point, or merge it into an earlier one of its name. Later values hold.

        `observed` coordinates may well differ from an unknown point's approximate ones, so that is no conflict.
        """
        if max(map(abs, (*(point.xy or ()), point.z or 0.0))) > MAX_METRES:
            raise StudyError(f"point {quoted(point.name)} has a coordinate beyond {MAX_METRES:.0e} m.")
        earlier = self.points.get(point.name)
        if earlier is None:
            if len(self.points) >= MAX_POINTS:
                raise StudyError(f"a network may have at most {MAX_POINTS:,} points.")
            self.points[point.name] = point
            return
        given = {key: value for key in _CONFLICTS if (value := getattr(point, key)) is not None}
        merged = self.points[point.name] = replace(earlier, **given)
        for key, value in given.items():
            expected = observed and key in ("xy", "z") and getattr(merged, f"{key}_role") != FIXED
            if getattr(earlier, key) not in (None, value) and not expected:
                self.warnings.append(
                    f"Point {quoted(point.name)} is given two {_CONFLICTS[key]}, {getattr(earlier, key)} and "
                    f"{value}. The later one ({point.place}) holds."
                )

    def observe(self, observation: Observation) -> None:
        check_count(len(self.observations) + 1)
        if len(set(observation.points)) < len(observation.points):
            raise StudyError(f"the {observation} names one point twice.")
        if any(abs(size) > MAX_METRES for size in (observation.value, observation.hi, observation.ht)):
            raise StudyError(f"the {observation} has a value beyond {MAX_METRES:.0e}.")
        if observation.kind in DISTANCES and observation.value <= 0:
            raise StudyError(f"the {observation} must be positive, not {observation.value:g} m.")
        if observation.kind == "zenith_angle" and (observation.value < 0 or observation.value > 2 * math.pi):
            raise StudyError(f"the {observation} must lie between 0 and 400 gon (360°).")
        if observation.sigma <= 0:
            raise StudyError(f"the {observation} needs a standard deviation (sigma) above zero.")
        if observation.sigma < 1e-12 or observation.sigma > 1e6:
            raise StudyError(f"the standard deviation of the {observation} must lie between 1e-12 and 1e6 m or rad.")
        self.observations.append(observation)


class Undetermined(StudyError):
    """The observations leave some coordinates open. `parts` names them, as pairs of a point and "xy" or "z"."""

    parts: frozenset[tuple[str, str]] = frozenset()

    def of(self, parts: Iterable[tuple[str, str]]) -> "Undetermined":
        self.parts = frozenset(parts)
        return self


_CONFLICTS = {"xy": "positions", "z": "heights", "xy_role": "roles in x and y", "z_role": "roles in z"}


def roles(fix: str, adjust: str) -> tuple[str | None, str | None]:
    """The roles of xy and z from codes such as fix="xy", adjust="Z". Capitals in `adjust` mark the datum."""
    for code in (fix.lower(), adjust):
        if code not in ("", "xy", "z", "xyz", "XY", "Z", "XYZ", "XYz", "xyZ"):
            raise StudyError(f"{quoted(code)} is not one of xy, z, xyz, XY, Z, XYZ, XYz and xyZ.")

    def role(part: str) -> str | None:
        if part in fix.lower():
            return FIXED
        return ADJUSTED if part in adjust else DATUM if part.upper() in adjust else None

    xy, z = role("xy"), role("z")
    return xy, z
