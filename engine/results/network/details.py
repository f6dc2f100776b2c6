"""What an adjustment adds to a result: its tests, its residuals, and each point's ellipse and ellipsoid."""

import math
from typing import Any

import numpy as np
from scipy import special

from ...core.arrays import Floats, Ints
from ...core.gravity import Note, Weak
from ...core.work import Work
from ...methods.analysis import Details, Simulated
from ...methods.normality import normality_entries
from ...models import least_squares
from ...models.network.equations import Equations
from ...models.network.model import NetworkModel
from ...models.network.solving import MIRRORED
from .adjustment import GON, adjustment_entry, adjustment_warnings, switched_off
from .flat_earth import flat_earth_warnings
from .points import leading_tables


def details(model: NetworkModel, run: Simulated) -> Work[Details]:
    adjustment, equations, entry = model.adjustment, model.equations, adjustment_entry(model)
    yield 0.5
    tests = normality_entries(run.head, np.array([output.resolution for output in model.outputs]))
    outputs = {}
    sigmas, factor = model.sigmas, least_squares.t_factor(entry["dof"], run.coverage)
    for output, sigma, whole, test in zip(model.outputs, model.classical_sigmas, sigmas, tests, strict=True):
        in_unit = output.value / output.unit.factor, sigma / output.unit.factor
        classical = least_squares.classical(*in_unit, entry["dof"], entry["sigma0"], run.coverage)
        if factor and whole > output.resolution:  # the interval knows Type A alone, and the truth feels every influence
            dof = entry["dof"] if model.components else math.inf
            classical["probability"] = float(2 * special.stdtr(dof, factor * sigma / whole) - 1)
        outputs[output.name] = {"classical": classical} | ({"normality": test} if test else {})
    rows = equations.columns[:-1]
    methods = {
        "classical": adjustment.point_covariances,
        "vpl1": model.point_covariances,
        "mc": point_blocks(rows, run.covariance),
    }
    warnings = equations.warnings + flat_earth_warnings(adjustment, sigmas[: equations.coordinate_count])
    warnings += adjustment_warnings(model)
    idle = [e.link.name for e, index in zip(model.effects, model.chain.indices, strict=True) if not len(index)]
    if idle:
        warnings.append(Weak(f"No observation of this network is subject to: {', '.join(dict.fromkeys(idle))}."))
    parts = {"adjustment": entry, "points": points_entry(equations, methods)} | _assumptions(equations)
    alarm = "Do not rely on this yet: the axes may be swapped." * (MIRRORED in warnings)
    parts |= equations.survey.parts
    words = Note("Planned observations switched off") if equations.options.design else Weak("Observations switched off")
    off: dict[str, list[str]] = {words: switched_off(model)}
    return Details(parts, outputs, warnings, tables=leading_tables, alarm=alarm, switched_off=off)


def _assumptions(equations: Equations) -> dict[str, Any]:
    """The result's `earth` where it is round, and its `instrument` where that gave sigmas."""
    parts: dict[str, Any] = {}
    if globe := equations.globe:
        name = "a local grid" if globe.local else globe.grid.name
        parts["earth"] = {
            "crs": equations.earth.crs,
            "name": name,
            "refraction": globe.refraction,
            "height": globe.height,
        }
    for key, constant, share in equations.instrument:
        sigma = {key: constant * (GON if key in ("direction", "zenith_angle") else 1.0)}
        parts["instrument"] = (
            parts.get("instrument", {}) | sigma | ({"distance_ppm": 1e6 * share} if key == "distance" else {})
        )
    return parts


def point_blocks(rows: Ints, covariance: Floats) -> Floats:
    """Each point's 3 × 3 part of a covariance matrix. `rows` is points × 3, with −1 for what is not adjusted."""
    adjusted = (rows[:, :, None] >= 0) & (rows[:, None, :] >= 0)
    return np.where(adjusted, covariance[rows[:, :, None], rows[:, None, :]], 0.0)


def points_entry(equations: Equations, methods: dict[str, Floats]) -> dict[str, Any]:
    """The result's `points`: by each method, the standard ellipse, and in space the standard ellipsoid."""
    rows = equations.columns[:-1]
    entry: dict[str, Any] = {name: {} for name, own in zip(equations.names, rows, strict=True) if own[0] >= 0}
    for method, blocks in methods.items():
        if not np.isfinite(blocks).all():  # too few trials succeeded, and the result says so
            continue
        major, minor, angle = (each.tolist() for each in least_squares.error_ellipse(blocks[:, :2, :2]))
        variances, directions = np.linalg.eigh(blocks)
        axes, directions = np.sqrt(np.maximum(variances[:, ::-1], 0)).tolist(), directions.mT[:, ::-1]
        upwards = (directions * np.where(directions[:, :, 2:] < 0, -1, 1)).tolist()
        for k in np.flatnonzero(rows[:, 0] >= 0).tolist():
            figures: dict[str, Any] = {"ellipse": {"major": major[k], "minor": minor[k], "angle": angle[k] * GON}}
            if rows[k, 2] >= 0:
                figures["ellipsoid"] = {"axes": axes[k], "directions": upwards[k]}
            entry[equations.names[k]][method] = figures
    return entry
