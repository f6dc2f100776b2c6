"""What an adjustment adds to a result: its tests, its residuals, and each point's ellipse and ellipsoid."""

import math
from typing import Any

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.work import Work
from ...methods.analysis import Details, Simulated
from ...methods.normality import normality_entries
from ...models import least_squares
from ...models.network.adjustment import Adjustment
from ...models.network.equations import Equations
from ...models.network.model import NetworkModel
from ..global_test import global_test_warnings

_GON = 200 / math.pi


def details(model: NetworkModel, run: Simulated) -> Work[Details]:
    adjustment = model.adjustment
    entry, warnings = adjustment_entry(adjustment)
    if warnings and entry["dof"] and not np.array_equal(adjustment.sigmas, model.equations.sigmas):
        warnings.append(
            "The sigmas were scaled and the observations were not, so these tests say how this survey would fare "
            "against another instrument's sigmas."
        )
    yield 0.5
    tests = normality_entries(run.head, np.array([output.resolution for output in model.outputs]))
    outputs = {}
    for output, sigma, test in zip(model.outputs, model.classical_sigmas, tests, strict=True):
        classical = least_squares.classical(output.value, sigma, entry["dof"], entry["sigma0"], run.coverage)
        outputs[output.name] = {"classical": classical} | ({"normality": test} if test else {})
    rows = model.equations.columns[:-1]
    methods = {
        "classical": point_blocks(rows, adjustment.cofactors),
        "vpl1": propagated_blocks(rows, model.jacobian, model.errors.sigma),
        "mc": point_blocks(rows, run.covariance),
    }
    idle = [e.link.name for e, index in zip(model.effects, model.chain.indices, strict=True) if not len(index)]
    if idle:
        warnings.append(f"No observation of this network is subject to: {', '.join(dict.fromkeys(idle))}.")
    parts = {"adjustment": entry, "points": points_entry(model.equations, methods)} | model.equations.survey.parts
    return Details(parts, outputs, model.equations.warnings + warnings)


def adjustment_entry(adjustment: Adjustment) -> tuple[dict[str, Any], list[str]]:
    """The result's `adjustment`, in metres and gon, and its warnings."""
    equations, dof, squares = adjustment.equations, adjustment.dof, adjustment.square_sum
    redundancy, normalised = adjustment.reliability
    threshold = least_squares.snooping_threshold(int(np.isfinite(normalised).sum()))
    to_report = np.where(equations.angular, _GON, 1.0)
    columns = [*(to_report * each for each in (equations.values, adjustment.sigmas, adjustment.residuals))]
    rows = np.column_stack([*columns, redundancy, normalised]).tolist()
    residuals = [
        {
            "kind": o.kind,
            "from": o.station or None,
            **({"backsight": o.backsight} if o.backsight else {}),
            "to": o.target,
            "place": o.place,
            "unit": "gon" if angular else "m",
            "observed": observed,
            "sigma": sigma,
            "residual": residual,
            "redundancy": share,
            "normalised": None if math.isnan(w) else w,
            "suspect": abs(w) > threshold,
        }
        for o, angular, (observed, sigma, residual, share, w) in zip(
            equations.observations, equations.angular.tolist(), rows, strict=True
        )
    ]
    entry = {
        "axes": equations.survey.axes,
        "observations": len(residuals),
        "unknowns": equations.unknown_count,
        "dof": dof,
        "defect": adjustment.datum.defect,
        "iterations": adjustment.iterations,
        "sigma0": least_squares.unit_sigma(squares, dof),
        "global_test": least_squares.global_test(squares, dof),
        "threshold": threshold,
        "residuals": residuals,
    }
    return entry, global_test_warnings(squares, dof) + _suspects(adjustment, threshold)


def _suspects(adjustment: Adjustment, threshold: float) -> list[str]:
    normalised = adjustment.reliability[1]
    sizes, observations = np.nan_to_num(np.abs(normalised)), adjustment.equations.observations
    worst = int(sizes.argmax())
    if sizes[worst] <= threshold:
        return []

    def named(row: int) -> str:
        return f"the {observations[row]} ({observations[row].place})"

    warning = (
        f"Suspect observation: {named(worst)}. Its normalised residual, {normalised[worst]:.1f}, is the largest "
        f"and exceeds {threshold:.2f}."
    )
    equal = [row for row in np.flatnonzero(sizes > 0.999 * sizes[worst]).tolist() if row != worst]
    if equal:
        warning += f" The network cannot tell it from {' or '.join(map(named, equal[:3]))}"
        warning += f" or {len(equal) - 3} more." if len(equal) > 3 else "."
    if others := int((sizes > threshold).sum()) - 1 - len(equal):
        warning += f" {others} more {'exceeds' if others == 1 else 'exceed'} the limit, but one blunder can cause that."
    return [f"{warning} Nothing was removed."]


def point_blocks(rows: Ints, covariance: Floats) -> Floats:
    """Each point's 3 × 3 part of a covariance matrix. `rows` is points × 3, with −1 for what is not adjusted."""
    adjusted = (rows[:, :, None] >= 0) & (rows[:, None, :] >= 0)
    return np.where(adjusted, covariance[rows[:, :, None], rows[:, None, :]], 0.0)


def propagated_blocks(rows: Ints, jacobian: Floats, sigmas: Floats) -> Floats:
    """The same by the first-order law, for independent errors."""
    blocks = np.zeros((len(rows), 3, 3))
    for block, own in zip(blocks, rows.tolist(), strict=True):
        if axes := [axis for axis in range(3) if own[axis] >= 0]:
            part = jacobian[own[axes[0]] : own[axes[-1]] + 1] * sigmas
            block[axes[0] : axes[-1] + 1, axes[0] : axes[-1] + 1] = part @ part.T
    return blocks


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
            figures: dict[str, Any] = {"ellipse": {"major": major[k], "minor": minor[k], "angle": angle[k] * _GON}}
            if rows[k, 2] >= 0:
                figures["ellipsoid"] = {"axes": axes[k], "directions": upwards[k]}
            entry[equations.names[k]][method] = figures
    return entry
