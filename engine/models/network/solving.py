"""From a survey to its adjustment, also where the first attempt fails, and with weights that the data give."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...core.arrays import Ints
from ...core.caches import recent
from ...core.gravity import LeftOut, Wrong
from ...core.mistakes import StudyError, named, quoted
from ...core.remedies import CHECK_AXES
from .adjustment import Adjustment
from .checks import group_figures
from .datum import find_datum, not_estimable
from .equations import Equations, Options
from .survey import DISTANCES, FIXED, GROUPS, Survey, Undetermined

_LOST = 30.0  # a σ₀ beyond this may come from a false minimum
_FLIPPED = 0.1  # of a network's width: a point that moves farther may have been mirrored
_SINGLE_TRIES = 3  # points whose approximate coordinates are doubted one by one, before all are
_ROUNDS = 50  # of leaving out stray points
# An estimate with a larger σ, in SI units, rests on nothing but curvature or the instrument's height.
_USELESS = {"scale": 2e-3, "additive_constant": 2.0, "refraction": 500.0, "index": 0.02, "collimation": 0.02}
LEAST_REDUNDANCY = 1.0  # of a group whose variance is estimated
MIRRORED = Wrong(
    "The given coordinates are a mirror image of what the angles measure, so x and y may be swapped, or the angles "
    f"may turn the other way. {CHECK_AXES}."
)


@recent
def adjusted(survey: Survey, options: Options) -> Adjustment:
    """The adjustment with the stated sigmas."""
    adjustment = _without_strays(survey, options) if survey.from_field else _from_best_start(survey, options)
    if options.estimate:
        sigmas = np.sqrt(adjustment.variances[adjustment.equations.coordinate_count :])
        # Rough distances, such as a receiver's pseudoranges, give a rough constant that is of use all the same.
        rough = adjustment.sigmas[np.isin(adjustment.equations.kinds, DISTANCES)].max(initial=0.0)
        limits = _USELESS | {"additive_constant": max(_USELESS["additive_constant"], 100 * rough)}
        if useless := [name for name, sigma in zip(options.estimate, sigmas, strict=True) if sigma > limits[name]]:
            raise not_estimable(useless)
    return adjustment


def _adjust(equations: Equations) -> Adjustment:
    return Adjustment(equations, find_datum(equations), equations.sigmas)


def _without_strays(survey: Survey, options: Options) -> Adjustment:
    """A field file holds sights that lead nowhere, such as a church spire that is seen from one station."""
    strays: set[tuple[str, str]] = set()
    for _ in range(_ROUNDS):
        touching = {
            k for k, o in enumerate(survey.observations) if any((n, p) in strays for n in o.points for p in o.parts)
        }
        points = {
            name: replace(point, **{f"{part}_role": None for part in ("xy", "z") if (name, part) in strays})  # type: ignore[arg-type]
            for name, point in survey.points.items()
        }
        kept = {name: point for name, point in points.items() if point.xy_role or point.z_role}
        try:
            adjustment = _from_best_start(
                replace(survey, points=kept), replace(options, excluded=options.excluded | touching)
            )
            break
        except Undetermined as mistake:
            if mistake.parts <= strays:
                raise
            strays |= mistake.parts
    else:
        raise StudyError(f"the readings leave too many points undetermined: {named(sorted(n for n, _ in strays))}.")
    for part, said in (("xy", "position"), ("z", "height")):
        if names := [n for n in survey.points if (n, part) in strays and (part == "xy" or (n, "xy") not in strays)]:
            note = LeftOut(
                f"Left out with its readings, because they do not determine it: the {said} of {named(names, 100)}."
            )
            adjustment.equations.warnings.append(note)
    return adjustment


def _from_best_start(survey: Survey, options: Options) -> Adjustment:
    """Approximate coordinates on the wrong side of a line lead to no solution or a false one. Then compute others."""
    equations, best, mistake = Equations(survey, options), None, None
    try:
        best = _adjust(equations)
        if not _is_lost(best):
            return _with_doubt(best, equations)
    except StudyError as failure:
        mistake = failure
    for other_options in [] if options.design else _other_starts(equations):
        with suppress(StudyError):
            other = _adjust(Equations(survey, other_options))
            # A start in a frame of its own, which gets a warning, would lose the user's frame and datum.
            same_frame = len(other.equations.warnings) <= len(equations.warnings)
            if same_frame and (not best or other.square_sum < best.square_sum / 4):
                if other_options.reduced and _is_lost(other):
                    continue
                other.equations.warnings.append(_retried(other, equations, "a false" if best else "no"))
                return _with_doubt(other, equations)
    if best is None:
        assert mistake
        raise StudyError(f"{mistake.cause} {MIRRORED}", *mistake.place) if _fits_mirrored(equations) else mistake
    return _with_doubt(best, equations)


def _is_lost(adjustment: Adjustment) -> bool:
    return adjustment.square_sum > _LOST**2 * max(adjustment.dof, 1)


def _with_doubt(adjustment: Adjustment, given: Equations) -> Adjustment:
    """With swapped axes, a network either fits badly or flips over, away from its approximate coordinates."""
    moved = math.inf if _is_lost(adjustment) else _farthest(adjustment, given)[1]
    if moved > _FLIPPED * np.ptp(adjustment.coordinates[:-1, :2], axis=0).max() and _fits_mirrored(given, moved / 20):
        adjustment.equations.warnings.append(MIRRORED)
    return adjustment


def _fits_mirrored(given: Equations, within: float = math.inf) -> bool:
    """Whether the given coordinates hold, `within` so many metres, if the angles turn the other way."""
    if np.isin(given.kinds, ("direction", "angle", "azimuth")).any() and not given.options.design:
        with suppress(StudyError):
            turned = _adjust(Equations(replace(given.survey, clockwise=not given.survey.clockwise), given.options))
            return not _is_lost(turned) and _farthest(turned, given)[1] < within
    return False


def _farthest(adjustment: Adjustment, given: Equations) -> tuple[str, float]:
    """The point that lies farthest from its given place, and how far, in m."""
    placed = [k for k, name in enumerate(given.names) if given.survey.points[name].xy] or [0]
    away = np.linalg.norm(adjustment.coordinates - given.start, axis=1)[placed]
    return given.names[placed[away.argmax()]], float(away.max())


def _other_starts(equations: Equations) -> list[Options]:
    """Directions as written; then without the approximate coordinates that fit worst, each alone, and without any."""
    options, turned = equations.options, (equations.kinds == "direction") & (equations.faces == 2)
    legs, points = equations.legs, equations.survey.points
    misfit = np.abs(equations.linearise(np.zeros(equations.unknown_count))[0] / equations.sigmas)[legs.row]
    ends = np.concatenate([legs.station, legs.target])
    mean = np.bincount(ends, np.log1p(np.tile(misfit, 2))) / np.maximum(np.bincount(ends), 1)
    names = [equations.names[k] for k in np.argsort(-mean[: len(equations.names)], kind="stable")]
    given = [name for name in names if points[name].xy and points[name].xy_role not in (FIXED, None)]
    doubted = [[name] for name in given[:_SINGLE_TRIES]] + ([given] if len(given) > 1 else [])
    as_written = [replace(options, reduced=True)] if turned.any() and not equations.survey.from_field else []
    return as_written + [replace(options, unplaced=frozenset(names)) for names in doubted]


def _retried(adjustment: Adjustment, given: Equations, outcome: str) -> str:
    options = adjustment.equations.options
    if options.reduced:
        return "Some zenith angles are in face II, but the directions fit only as those of face I, and were taken so."
    name, away = _farthest(adjustment, given)
    return (
        f"The approximate coordinates lead to {outcome} solution, so those of {named(sorted(options.unplaced))} were "
        f"computed anew. {quoted(name)} lies {away:,.1f} m from where it was given."
    )


@recent
def groups_of(equations: Equations) -> dict[str, Ints]:
    """The observations of each Type A group that the network has."""
    groups = np.array([GROUPS[kind] for kind in equations.kinds])
    return {name: np.flatnonzero(groups == name) for name in dict.fromkeys(GROUPS.values()) if name in groups}


def reweighted(stated: Adjustment, factors: tuple[float, ...]) -> Adjustment:
    """With each group's sigmas multiplied by its factor."""
    if set(factors) == {1.0}:
        return stated
    sigmas = stated.sigmas.copy()
    for rows, factor in zip(groups_of(stated.equations).values(), factors, strict=True):
        sigmas[rows] *= factor
    return Adjustment(stated.equations, stated.datum, sigmas, stated.corrections)


@recent
def variance_components(stated: Adjustment) -> dict[str, float]:
    """The factor on each group's sigmas that makes its σ₀ one, by Förstner's iteration (1979).

    A group is missing, and keeps its sigmas, if it has too little redundancy or its estimate runs away.
    """
    groups = groups_of(stated.equations)
    if stated.equations.options.design or not stated.dof:
        raise StudyError("they come from residuals, and this network has none.", "variance_components")
    names = [name for name, rows in groups.items() if group_figures(stated, rows)[0] >= LEAST_REDUNDANCY]
    while names:
        factors, adjustment = dict.fromkeys(names, 1.0), stated
        for _ in range(200):
            figures = {name: group_figures(adjustment, groups[name]) for name in names}
            if all(abs(sigma0 - 1) < 1e-5 for _, sigma0 in figures.values()):
                return factors
            factors = {name: factors[name] * figures[name][1] for name in names}
            if not all(1e-3 < factors[name] < 1e4 and figures[name][0] > 0.1 for name in names):
                break
            adjustment = reweighted(stated, tuple(factors.get(name, 1.0) for name in groups))
        names.remove(min(names, key=lambda name: np.nan_to_num(factors[name] * figures[name][0])))
    return {}


@recent
def likely_components(stated: Adjustment) -> dict[str, tuple[float, float]]:
    """Each group's factor as it is likely to be, with its degrees of freedom.

    With little redundancy, the factor that fits best may lie far from the truth, and near zero. Here the logarithms of
    the factors have a normal prior about their mean, which counts for about one observation.
    """
    groups = groups_of(stated.equations)
    names = [name for name, rows in groups.items() if group_figures(stated, rows)[0] >= LEAST_REDUNDANCY]
    logs, adjustment, prior = np.zeros(len(names)), stated, 2.0 * (len(names) > 1)
    for _ in range(40):
        redundancy, sigma0 = np.nan_to_num([group_figures(adjustment, groups[name]) for name in names]).T
        ratio = np.maximum(sigma0**2, 1e-6)
        slope = redundancy * (ratio - 1) - prior * (logs - logs.mean())
        step = np.clip(slope / (redundancy * (ratio + 1) + prior), -1.0, 1.0)
        logs = np.clip(logs + step, -7.0, 9.0)
        if abs(step).max() < 2e-3:
            break
        factors = dict(zip(names, np.exp(logs).tolist(), strict=True))
        adjustment = reweighted(stated, tuple(factors.get(name, 1.0) for name in groups))
    return {name: (math.exp(logs[k]), max(float(redundancy[k]), 1.0)) for k, name in enumerate(names)}
