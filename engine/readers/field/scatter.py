"""What a field book's repeated readings say, as the result's JSON in metres and gon, and as warnings."""

import math
from collections.abc import Sequence
from itertools import product
from statistics import fmean, median

from ...core.accounts import FaceError, Repeats, Scatter
from ...core.angles import GON_PER_RAD
from ...core.mistakes import first_few, quoted
from ...models.network import sets
from ...models.network.sets import Reading, Residual
from ...quantities.rounding import amount
from .book import Rise, in_lines

_ERRORS = {"collimation": "direction", "index": "zenith_angle"}
_GROUPS = {"direction": ["direction"], "zenith_angle": ["zenith_angle"], "distance": ["slope_distance", "distance"]}

# A reading strays if it is this many robust sigmas from its sight's others, and misses the target by enough to matter.
_STRAY, _MATTERS = 6.0, 0.003
_LEAST_SIGMA = {"gon": 3e-4 / GON_PER_RAD, "m": 3e-4}  # rounding can make most residuals zero
_LEAST_RESIDUALS = 20

Circle = tuple[str, Sequence[Reading]]  # a station, and its readings with one orientation


def evaluate(circles: Sequence[Circle], rises: Sequence[Rise], faces_apart: bool) -> tuple[Repeats, list[str]]:
    scatter, warnings = dict[str, Scatter](), []
    for name, kinds in _GROUPS.items():
        found = []
        for (station, readings), kind in product(circles, kinds):
            if residuals := [v for v in sets.residuals(readings, kind) if v.redundancy > 1e-6]:
                found.append((station, kind, residuals))
        if found:
            scatter[name] = _scatter(name, found)
            warnings += _strays(name, found)
    if twice := [rise.values for rise in rises if len(rise.values) == 2]:
        sigma = math.sqrt(fmean((first - second) ** 2 / 2 for first, second in twice))
        scatter["height_difference"] = {"unit": "m", "readings": 2 * len(twice), "dof": len(twice), "sigma": sigma}
    errors: dict[str, FaceError] = {}
    for name, kind in _ERRORS.items():
        if error := sets.face_error((readings for _, readings in circles), kind):
            sigma_of_it = None if error.sigma is None else GON_PER_RAD * error.sigma
            errors[name] = FaceError(
                unit="gon", value=GON_PER_RAD * error.value, sigma=sigma_of_it, sights=error.sights
            )
            if not faces_apart and kind in scatter:
                warnings += _one_faced(circles, name, errors[name], scatter[kind]["sigma"])
    return Repeats(scatter=scatter, collimation=errors.get("collimation"), index=errors.get("index")), warnings


def _unit(name: str) -> tuple[str, float]:
    return ("m", 1.0) if name == "distance" else ("gon", GON_PER_RAD)


def _scatter(name: str, found: list[tuple[str, str, list[Residual]]]) -> Scatter:
    """The experimental standard deviation of one reading in one face, pooled over the setups (JCGM 100, 4.2.4)."""
    unit, size = _unit(name)
    every = [v for *_, checked in found for v in checked]
    dof = round(sum(v.redundancy for v in every))
    stated = [v.reading.sigmas.get(kind, math.nan) ** 2 for _, kind, checked in found for v in checked]
    sigma = size * math.sqrt(sum(v.value**2 for v in every) / dof)
    entry = Scatter(unit=unit, readings=len(every), dof=dof, sigma=sigma)
    if not math.isnan(sum(stated)):
        entry["stated"] = size * math.sqrt(fmean(stated))
    if name == "distance":
        entry["mean_length"] = fmean(v.reading.length for v in every)
    return entry


def _strays(name: str, found: list[tuple[str, str, list[Residual]]]) -> list[str]:
    """A mean hides a blunder from the adjustment, so the worst reading of each setup is tested here."""
    unit, size = _unit(name)

    def normalised(v: Residual) -> float:
        return abs(v.value) / math.sqrt(v.redundancy)

    every = [normalised(v) for *_, checked in found for v in checked]
    if len(every) < _LEAST_RESIDUALS:
        return []
    limit = _STRAY * max(1.4826 * median(every), _LEAST_SIGMA[unit])
    named = []
    for station, _, checked in found:
        worst = max(checked, key=normalised)
        blunder = abs(worst.value) / worst.redundancy
        if normalised(worst) > limit and not blunder * (1 if unit == "m" else worst.reading.length) < _MATTERS:
            lines = [v.reading.line for v in checked if normalised(v) > 0.99 * normalised(worst)]
            where = in_lines(lines).replace(" and ", " or ")
            sight_name = f"{quoted(station)} to {quoted(worst.reading.target)}"
            named.append(f"{sight_name} by {amount(size * blunder, unit)} ({where})")
    if not named:
        return []
    return [
        f"A {name.replace('_', ' ')} strays from the other readings of its sight, and is still in their mean: "
        f"{first_few(named, 8, '; ')}."
    ]


def _one_faced(circles: Sequence[Circle], name: str, error: FaceError, scatter: float) -> list[str]:
    """An error that is both real and larger than the noise, in sights from which no second face removes it."""
    if error["sigma"] is None or abs(error["value"]) < max(2 * scatter, 4 * error["sigma"], 3e-4):
        return []
    single = []
    for _, readings in circles:
        sights = sets.sights(readings, _ERRORS[name])
        # A collimation error that all directions of a setup share goes into its orientation.
        if name == "index" or any(r.face != readings[0].face for r in readings):
            single += [sight[0].line for sight in sights if len(sets.faces(sight)) == 1]
    if not single:
        return []
    return [
        f"The faces show {'an' if name == 'index' else 'a'} {name} error of {amount(error['value'], 'gon')}, which "
        f"stays in the sights that have one face alone ({in_lines(single)}). Estimate '{name}' to remove it."
    ]
