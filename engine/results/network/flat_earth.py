"""Warns where a flat Earth, or a local grid, leaves out something that would matter beside the result's σ."""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...core.mistakes import quoted
from ...core.remedies import ANY_CRS, NAME_GRID
from ...models.network.adjustment import Adjustment
from ...models.network.earth import FLAT, LOCAL, RADIUS, REFRACTION
from ...models.network.equations import Equations
from ...models.network.legs import SLOPE
from ...models.network.survey import FIXED
from .records import written_of

_LEAST = 1e-4  # m
_EVIDENT = 4.0  # standard deviations at which the residuals show a pattern
_GRID_SCALE = 400e-6  # of UTM on its central meridian


class _Pattern(NamedTuple):
    """What an adjustment makes of a pattern of errors in its observations."""

    moves: Floats  # of the coordinates, in m
    visible: float  # the length of what stays in the residuals, in standard deviations
    found: float  # how many times the pattern the residuals hold
    sigma: float  # of that


def _pattern(adjustment: Adjustment, errors: Floats) -> _Pattern:
    step = adjustment.normals.solve(adjustment.weighted_design.T @ errors)
    rest, misfit = (adjustment.whitening @ each for each in (errors - adjustment.design @ step, -adjustment.residuals))
    visible = max(float(np.linalg.norm(rest)), 1e-9)
    found = float(rest @ misfit) / visible**2
    sigma0 = np.sqrt(np.sum((misfit - found * rest) ** 2) / max(adjustment.dof - 1, 1))
    return _Pattern(step[: adjustment.equations.coordinate_count], visible, found, max(sigma0, 1.0) / visible)


def _worst(adjustment: Adjustment, moves: Floats, sigmas: Floats) -> str:
    """The coordinate that is farthest off among those that are off by more than their σ, in words."""
    matters = np.abs(moves) * (np.abs(moves) > np.maximum(sigmas, _LEAST))
    if not matters.any():
        return ""
    row, equations = int(matters.argmax()), adjustment.equations
    point, axis = np.argwhere(equations.columns == row)[0]
    coordinate = f"{'xyz'[axis]} of {quoted(equations.names[point])}"
    return f"{coordinate} by {_length(equations, matters[row])}, where its σ is {_length(equations, sigmas[row])}"


def _length(equations: Equations, metres: float) -> str:
    unit = written_of(equations.survey).small()
    size = unit.factor * metres
    return unit.of(f"{size:.0f}" if size >= 10 else f"{size:.2g}")


def flat_earth_warnings(adjustment: Adjustment, sigmas: Floats, *, of_scale: bool = True) -> list[str]:
    """`sigmas` are those of the coordinates. Observations that show themselves to be reduced already get no warning."""
    equations = adjustment.equations
    if equations.earth.crs not in (FLAT, LOCAL) or equations.options.design:
        return []
    lines = equations.lines(adjustment.corrections)
    curved = _curvature(adjustment, lines, sigmas) if equations.earth.crs == FLAT else []
    return curved + _grid_scale(adjustment, lines, sigmas) if of_scale else curved


def _curvature(adjustment: Adjustment, lines: Floats, sigmas: Floats) -> list[str]:
    equations, legs = adjustment.equations, adjustment.equations.legs
    if "zenith_angle" not in equations.kinds:
        return []
    flat, slope, heights = np.hypot(*lines.T[:2]), np.linalg.norm(lines, axis=1), adjustment.coordinates[:, 2]
    above = (heights[legs.station] + heights[legs.target]) / 2 - heights[:-1][equations.roles[:-1, 2] != ""].mean()
    errors = equations.sensitivity("refraction", lines) * (REFRACTION - flat / np.maximum(slope, 1e-9))
    errors += (legs.quantity == SLOPE) * flat**2 / np.maximum(slope, 1e-9) * above / RADIUS
    pattern = _pattern(adjustment, equations.by_observation(errors))
    if pattern.found < min(0.3, 1 - _EVIDENT * pattern.sigma):
        return []
    if worst := _worst(adjustment, pattern.moves, sigmas):
        effect = f"would change {worst}"
    elif pattern.visible > _EVIDENT:
        drop = (1 - REFRACTION) * flat[equations.kinds[legs.row] == "zenith_angle"].max() ** 2 / (2 * RADIUS)
        effect = f"amount to {_length(equations, drop)} on the longest sight, which swells the residuals"
    else:
        return []
    return [
        f"The Earth is taken as flat, but its curvature and refraction {effect}. Unless the observations are reduced "
        f"already, adjust on the round Earth: {ANY_CRS}."
    ]


def _grid_scale(adjustment: Adjustment, lines: Floats, sigmas: Floats) -> list[str]:
    equations = adjustment.equations
    sizes = np.abs(adjustment.coordinates[:-1][equations.roles[:-1, 0] != "", :2])
    errors = equations.by_observation(_GRID_SCALE * equations.sensitivity("scale", lines))
    # Nobody gives a local frame such large coordinates.
    if not errors.any() or sizes.min() < 5e4 or "scale" in equations.options.estimate:
        return []
    pattern = _pattern(adjustment, errors)
    # Without two known positions, a blunder may look like a scale, but there is no control for it to differ from.
    known = (equations.roles[:-1, 0] == FIXED).sum() + (equations.kinds == "x").sum() + 2 * ("dx" in equations.kinds)
    if known > 1 and abs(pattern.found) > _EVIDENT * pattern.sigma:
        scale = pattern.found
        ppm = 1e6 * _GRID_SCALE * scale
        cause = f"The distances differ from the control by {ppm:+.0f} ppm, as in a map projection. That"
    elif known < 2 or _EVIDENT * pattern.sigma > 1:
        scale = 1.0
        cause = (
            "The coordinates look like those of a map projection, and nothing checks the distances against its scale. "
            f"If they are ground distances, a grid scale of {1e6 * _GRID_SCALE:.0f} ppm, as in UTM,"
        )
    else:
        return []
    worst = _worst(adjustment, scale * pattern.moves, sigmas)
    if not worst and scale == 1:
        return []
    longest = _length(equations, abs(scale) * errors.max())
    effect = f"would change {worst}" if worst else f"is {longest} on the longest distance"
    return [f"{cause} {effect}. {NAME_GRID}, to have the distances reduced."]
