"""A fit's adjustment, transformed points and warnings, as the keys of a result."""

import math
from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...core.mistakes import StudyError, named, quoted
from ...core.work import Work
from ...methods.analysis import Details, Simulated
from ...models import least_squares
from ...models.fit.adjustment import Adjustment
from ...models.fit.bias import bias_correction, finite
from ...models.fit.equations import TRANSFORMATIONS
from ...models.fit.model import MOST_FOLLOWED, Fit
from ...models.fit.problem import Problem
from ...models.fit.snooping import Snooping, snoop
from ..global_test import global_test_warnings
from .proj_string import proj_entry

RESIDUAL_TRIALS = 8_192
MOST_SIMULATED_RESIDUALS = 120  # their covariance matrix grows with the square

_GON = 200 / math.pi


def details(fit: Fit, run: Simulated) -> Work[Details]:
    adjustment, equation = fit.adjustment, fit.equation
    factors = np.array([output.unit.factor for output in fit.outputs[: len(equation.outputs)]])
    entry, warnings = _adjustment(fit, run)
    parts: dict[str, Any] = {"fit": _summary(fit), "adjustment": entry}
    if equation.name in TRANSFORMATIONS:
        parts["proj"] = proj_entry(equation, adjustment.solution.values)
    if len(fit.further):
        parts["transformed"] = _transformed(fit, run.seed)
    if fit.problem.weighs_source and (gap := _gap(adjustment)) is not None:
        parts["approximation_gap"] = {"outputs": list(equation.outputs)} | {
            key: finite(values / factors) for key, values in gap.items()
        }
    if equation.targets == 3 and math.cos(adjustment.solution.values[14]) < 0.02:
        warnings.append(
            "ry is close to a right angle, where rx and rz turn about the same axis. Their uncertainties mean "
            "little there; the transformation and the transformed points are not affected."
        )
    if fit.bias_correction:
        correction, more = yield from bias_correction(adjustment, factors, run.trials, run.seed)
        parts |= {"bias_correction": correction} if correction else {}
        warnings += more
    yield 1.0
    outputs = {} if fit.method == "l1" else _classical(fit, entry["sigma0"], run.coverage)
    return Details(parts, outputs, _assumptions(fit) + warnings)


def _assumptions(fit: Fit) -> list[str]:
    warnings, sigma = list(fit.notes), fit.estimated_sigma
    if sigma == 0:
        warnings.append(
            "No sigma is given, and there are no residuals to estimate one from. The parameters hold, but their "
            "uncertainty is unknown, not zero. Give the target's sigma."
        )
    elif sigma is not None:
        how = "the median of the residuals" if fit.method == "l1" else "the residuals"
        warnings.append(
            f"No sigma is given, so the source is taken as exact and the target's sigma is estimated from {how}: "
            f"{f'{sigma:.4g} {fit.frames[1].unit}'.strip()}. There is no global test."
            + f" That sigma is then multiplied by {fit.enlargement:g}."
            * (fit.enlargement != 1)
        )
    elif fit.problem.held.any() and fit.problem.groups == len(fit.points):
        warnings.append(f"The fit is held fixed where a sigma is 0, at: {named(fit.held)}.")
    if len(fit.further) > MOST_FOLLOWED:
        warnings.append(
            f"The {len(fit.further):,} further points have standard uncertainties from the random errors only. "
            f"Monte Carlo and fuzzy intervals are given for up to {MOST_FOLLOWED} of them."
        )
    return warnings


def _summary(fit: Fit) -> dict[str, Any]:
    summary = {"model": fit.equation.name, "method": fit.method, "points": len(fit.points)}
    units = {"source_unit": fit.frames[0].unit, "target_unit": fit.frames[1].unit}
    return summary | units | ({"columns": fit.taken} if fit.taken else {})


def _classical(fit: Fit, sigma0: float | None, coverage: float) -> dict[str, dict[str, Any]]:
    adjustment = fit.adjustment
    variances = adjustment.covariance.diagonal()
    if len(fit.followed):
        _, design, slopes = adjustment.transform(fit.followed.coordinates)
        own = np.einsum("pii->pi", slopes @ fit.followed.covariance @ slopes.mT)
        variances = np.append(variances, ((design @ adjustment.root) ** 2).sum(axis=2) + own)
    sigmas = np.sqrt(variances) * (math.nan if fit.estimated_sigma == 0 else 1.0)
    return {
        output.name: {
            "classical": least_squares.classical(
                output.value / output.unit.factor, sigma / output.unit.factor, adjustment.dof, sigma0, coverage
            )
        }
        for output, sigma in zip(fit.outputs, sigmas.tolist(), strict=True)
    }


def _adjustment(fit: Fit, run: Simulated) -> tuple[dict[str, Any], list[str]]:
    adjustment, equation, estimated = fit.adjustment, fit.equation, fit.estimated_sigma is not None
    dof, squares, residuals = adjustment.dof, adjustment.squares, adjustment.residuals
    if fit.estimated_sigma == 0:
        squares = 0.0
    snooping = snoop(adjustment, estimated)
    columns: dict[str, list[Any]] = {
        "name": fit.points.names,
        "source": residuals[:, : equation.sources].tolist(),
        "target": residuals[:, equation.sources :].tolist(),
        "normalised": finite(snooping.normalised),
        "suspect": (snooping.suspects & (fit.estimated_sigma != 0)).tolist(),
    }
    if fit.method != "l1":
        columns["redundancy"] = snooping.redundancy.tolist()
        columns["covariance"] = (adjustment.residual_covariances * (fit.estimated_sigma != 0)).tolist()
    entry: dict[str, Any] = {
        "observations": len(fit.points) * equation.targets,
        "unknowns": equation.unknowns,
        "dof": dof,
        "defect": 0,
        "sigma0": least_squares.unit_sigma(squares, dof),
        "threshold": snooping.threshold if math.isfinite(snooping.threshold) else None,
        "residuals": [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)],
    }
    warnings = []
    if estimated:
        entry["estimated_sigma"] = fit.estimated_sigma or None
    elif fit.method != "l1":
        entry["global_test"] = least_squares.global_test(squares, dof)
    if dof == 0 or "global_test" in entry:
        warnings = global_test_warnings(squares, dof)
    if warnings and dof and fit.method == "wls" and fit.points.sigmas[:, : equation.sources].any():
        warnings[0] += " The method 'wls' leaves the source's sigmas out of this test; 'wtls' counts them."
    if residuals.size <= MOST_SIMULATED_RESIDUALS and dof > 0:
        trials = fit.residual_trials(run.seed, min(run.trials, RESIDUAL_TRIALS)).reshape(residuals.size, -1)
        if trials.shape[1] > 1:
            mean = trials.mean(axis=1)
            trials -= mean[:, None]
            covariance = np.einsum("it,jt->ij", trials, trials) / (trials.shape[1] - 1)
            entry["mc_residuals"] = {
                "trials": trials.shape[1],
                "mean": mean.tolist(),
                "covariance": covariance.tolist(),
            }
    return entry, warnings + (_suspects(fit, snooping) if fit.estimated_sigma != 0 else [])


def _suspects(fit: Fit, snooping: Snooping) -> list[str]:
    suspects, threshold, sizes = snooping.suspects, snooping.threshold, np.abs(np.nan_to_num(snooping.normalised))
    if not suspects.any():
        return []
    if fit.method == "l1":
        names = [fit.points.names[k] for k in np.argsort(-snooping.gains) if suspects[k]]
        return [f"Suspect points, whose residuals exceed {threshold:.2f} sigma: {named(names)}. Nothing was removed."]
    names = [fit.points.names[k] for k in np.flatnonzero(suspects)]
    if len(names) > 1:
        return [
            f"Normalised residuals reach {sizes.max():.1f} and exceed {threshold:.2f}, but the suspect point cannot "
            f"be named: a blunder in any of {named(names)} explains them equally well. More points would tell."
        ]
    warning = (
        f"Suspect point: {quoted(names[0])}. Its normalised residual is {sizes[suspects].max():.1f}, "
        f"against a limit of {threshold:.2f}, and leaving it out helps most."
    )
    if others := int((snooping.beyond & ~suspects).sum()):
        warning += f" {others} more {'exceeds' if others == 1 else 'exceed'} the limit, but one blunder can cause that."
    return [f"{warning} Nothing was removed."]


def _gap(adjustment: Adjustment) -> dict[str, Floats] | None:
    problem = adjustment.problem
    try:
        other = Adjustment(Problem(problem.equation, "approx" if problem.method == "wtls" else "wtls", problem.points))
    except StudyError:
        return None  # the method that was not asked for does not converge
    exact, approximate = (adjustment, other) if problem.method == "wtls" else (other, adjustment)
    actual, angles = (
        exact.values - approximate.values,
        np.array([*problem.equation.outputs.values()]) > problem.equation.cells,
    )
    actual[angles] -= math.tau * np.rint(actual[angles] / math.tau)
    return {"predicted": approximate.predicted_gap(), "actual": actual}


def _transformed(fit: Fit, seed: int) -> list[dict[str, Any]]:
    further = fit.further
    targets, _, slopes = fit.adjustment.transform(further.coordinates)
    of_parameters, own = fit.target_covariances(further.coordinates, seed), slopes @ further.covariance @ slopes.mT

    def sigmas(covariances: Floats) -> list[Any]:
        return finite(np.sqrt(np.maximum(np.einsum("pii->pi", covariances), 0.0)))

    total = of_parameters + own
    columns: dict[str, list[Any]] = {
        "name": further.names,
        "source": further.coordinates.tolist(),
        "target": finite(targets),
        "sigma": sigmas(total),
        "sigma_parameters": sigmas(of_parameters),
        "sigma_own": sigmas(own),
        "covariance": finite(total),
    }
    if fit.equation.targets > 1:
        major, minor, angle = least_squares.error_ellipse(total[:, :2, :2])
        rows = finite(np.column_stack([major, minor, angle * _GON]))
        columns["ellipse"] = [dict(zip(("major", "minor", "angle"), row, strict=True)) for row in rows]
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
