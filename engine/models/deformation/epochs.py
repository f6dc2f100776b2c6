"""Each epoch as a free network, and the later ones in the frame of the first."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...core.arrays import Bools, Floats
from ...core.caches import recent
from ...core.gravity import Note
from ...core.mistakes import StudyError, named
from ..network.adjustment import Adjustment
from ..network.earth import FLAT, LOCAL
from ..network.equations import Equations, Options
from ..network.grid import compass
from ..network.solving import adjusted
from ..network.survey import BASELINE, DATUM, Survey, Undetermined
from . import motions


@dataclass(frozen=True, eq=False)
class Epoch:
    survey: Survey
    options: Options
    adjustment: Adjustment  # with the stated sigmas
    notes: tuple[str, ...] = ()  # on what it took to make it free

    @property
    def equations(self) -> Equations:
        return self.adjustment.equations

    @property
    def has(self) -> Bools:
        """Points × 3: the coordinates that are adjusted."""
        return self.equations.columns[:-1] >= 0

    @cached_property
    def free_motions(self) -> list[str]:
        """Its datum defect, by name."""
        equations, null = self.equations, self.adjustment.datum.conditions[: self.equations.coordinate_count]
        found = motions.within(np.linalg.qr(null)[0], equations.start[:-1], self.has)
        if len(found) < null.shape[1]:
            raise StudyError(
                f"without its control this network has a datum defect of {null.shape[1]}, of which shifts, rotations "
                f"and scales of the whole explain {len(found)}. It probably falls into parts that no observation "
                "joins. Compare each part alone, or add observations between them."
            )
        return found


@recent
def freed(survey: Survey, options: Options) -> Epoch:
    """With every point adjusted and in the datum, whatever the survey fixes."""
    points = {
        name: replace(point, xy_role=point.xy_role and DATUM, z_role=point.z_role and DATUM)
        for name, point in survey.points.items()
    }
    free, notes = replace(survey, points=points), []
    if "scale" in options.estimate and not any(o.kind in BASELINE for o in survey.observations):
        options = replace(options, estimate=tuple(name for name in options.estimate if name != "scale"))
        notes.append("A free network cannot estimate the scale of its distances. Give it as a Type B effect instead.")
    control = {k for k, o in enumerate(survey.observations) if not o.station}
    tied = {name for o in survey.observations if o.station for name in o.points}
    if control and all(survey.observations[k].target in tied for k in control):
        options = replace(options, excluded=options.excluded | control)
        notes.append(Note("Its observed coordinates are control, and are left out to make the network free."))
    try:
        return Epoch(free, options, adjusted(free, options), tuple(notes))
    except Undetermined:
        # A control point that is only sighted is loose once it is free, like a stray point of a field file.
        crs = options.earth.crs or (LOCAL if survey.from_field else FLAT)
        free, options = replace(free, from_field=True), replace(options, earth=replace(options.earth, crs=crs))
        return Epoch(free, options, adjusted(free, options), tuple(notes))


class Overlap:
    """The coordinates that two epochs or more have. Points stand in the order in which they first come."""

    def __init__(self, *epochs: Epoch) -> None:
        first, numbers = epochs[0], [{name: row for row, name in enumerate(e.equations.names)} for e in epochs]
        if stranger := next((e for e, own in zip(epochs, numbers, strict=True) if not own.keys() & numbers[0]), None):
            raise StudyError(
                f"the epochs have no point in common. The first has {named(first.equations.names, 5)}, and the other "
                f"{named(stranger.equations.names, 5)}. A point needs the same name in both."
            )
        names = list(dict.fromkeys(name for own in numbers for name in own))
        rows = np.array([[own.get(name, -1) for name in names] for own in numbers])
        present = np.array([epoch.has[own] & (own >= 0)[:, None] for epoch, own in zip(epochs, rows, strict=True)])
        has = present.sum(axis=0) > 1
        if not has.any():
            raise StudyError("the epochs have no coordinate in common: one has heights alone, and the other none.")
        if any({*motions.TILTS} & {*epoch.free_motions} for epoch in epochs) and not has.any(axis=0).all():
            raise StudyError(
                "one epoch has no plumb line, as it has only distances in space, so its heights and positions cannot "
                "be compared apart from each other. The other epoch needs both."
            )
        kept = has.any(axis=1)
        self.names = [name for name, is_kept in zip(names, kept, strict=True) if is_kept]
        self.has, self.present = has[kept], (present & has)[:, kept]  # points × 3, and that for each epoch
        self.rows = rows[:, kept]  # epochs × points: each one's number in its network, or −1
        self.axes = np.tile(np.eye(3), (len(epochs), 1, 1))  # from each epoch's to the first's
        self.axes[:, :2, :2] = [compass(first.survey.axes) @ compass(epoch.survey.axes).T for epoch in epochs]

    def places(self, *adjustments: Adjustment) -> list[Floats]:
        """The points' adjusted coordinates in each epoch, all on the first one's axes."""
        parts = zip(adjustments, self.rows, self.axes, strict=True)
        return [adjustment.coordinates[rows] @ axes.T for adjustment, rows, axes in parts]


@recent
def in_frame_of(first: Epoch, second: Epoch) -> Epoch:
    """The second epoch, adjusted again from approximate coordinates in the first one's frame.

    Then both lie on the same Earth, where the scale of a grid is the same for both, and an eccentricity along x is too.
    """
    overlap, later, other = Overlap(first, second), second.equations, first.equations
    on_grid = later.globe is not None and not later.globe.local
    # These rest on the frame that they were written in.
    if np.isin(later.kinds, ("x", "y", "z")).any() or (on_grid and other.globe is None):
        return second
    if np.isin(later.kinds, BASELINE).any() and not (on_grid and other.globe and not other.globe.local):
        return second
    target, source = overlap.places(first.adjustment, second.adjustment)
    free = {*second.free_motions, *([motions.TURN] if on_grid else [])}
    (fit, gap), mirror, notes = motions.robustly_fitted(free, source, target, overlap.has), np.ones(3), second.notes
    if motions.TURN in free and not later.angular.any():
        # Distances alone fit a figure and its mirror image alike.
        flipped, less = motions.robustly_fitted(free, source * (1, -1, 1), target, overlap.has)
        if less < gap / 10 and gap > 0.01 * np.ptp(target[overlap.has[:, 0], :2], axis=0).max():
            fit, mirror = flipped, np.array([1.0, -1.0, 1.0])
            notes += ("Its coordinates are the mirror image of the first epoch's, and were turned over.",)
    places = fit(second.adjustment.coordinates[:-1] @ overlap.axes[1].T * mirror).tolist()
    points = dict(later.survey.points)
    heights = dict(zip(other.names, first.adjustment.coordinates[:, 2].tolist(), strict=False))
    for name, (x, y, z), has in zip(later.names, places, second.has, strict=True):
        # A height that is not adjusted still reduces the distances.
        height = z if has[2] else heights.get(name) if other.globe else points[name].z
        bare = replace(points[name], geographic=None, geocentric=None, ellipsoidal_height=None)
        points[name] = replace(bare, xy=(x, y) if has[0] else None, z=height)
    earth = second.options.earth
    if later.globe and other.globe:
        earth = replace(earth, crs=other.earth.crs, height=other.globe.height)
    survey = replace(second.survey, points=second.survey.points | points, axes=first.survey.axes)
    options = replace(second.options, earth=earth)
    adjustment = adjusted(survey, options)
    return Epoch(
        survey, options, adjustment, (*notes, *(w for w in later.warnings if w not in adjustment.equations.warnings))
    )
