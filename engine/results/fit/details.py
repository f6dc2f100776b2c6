"""A fit's adjustment, transformed points and warnings, as the keys of a result."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...core.gravity import Note, Weak, Wrong
from ...core.mistakes import StudyError, quoted
from ...core.work import Work, stage
from ...methods.analysis import Details, Simulated
from ...models import least_squares
from ...models.fit.adjustment import Adjustment
from ...models.fit.equations import TRANSFORMATIONS
from ...models.fit.model import Fit
from ...models.fit.problem import EXACT_TOLERANCE, Problem
from ...models.fit.snooping import snoop
from ...models.fit.truth import Truths, bias_of, by_pivot, by_wtls
from ..json_entries import strict
from .bias import NO_RESIDUALS, bias_correction, calibrated, dilution_warning
from .proj_string import proj_entry
from .warnings import of_assumptions, of_tests

RESIDUAL_TRIALS = 8_192
MOST_SIMULATED_RESIDUALS = 120  # their covariance matrix grows with the square

_GON = 200 / math.pi


def details(fit: Fit, run: Simulated) -> Work[Details]:
    adjustment, equation = fit.adjustment, fit.equation
    factors = np.array([output.unit.factor for output in fit.outputs[: len(equation.outputs)]])
    best, bias, truths = _by_wtls(fit), None, None
    if fit.method != "wtls" and fit.errors_in_source:
        bias = bias_of(fit, best, run.seed, run.trials)
    biased = frozenset(fit.outputs[k].name for k in np.flatnonzero(bias.noticeable if bias else []))
    if fit.method == "l1" and fit.estimated_sigma != 0:
        truths = yield from stage(by_pivot(fit, run.seed, run.trials), 0.0, 0.2)
    elif biased and best is not fit:
        truths = yield from stage(by_wtls(best, run.seed, run.trials), 0.0, 0.2)
    entry, warnings = _adjustment(fit, best if fit.method == "wls" else fit, truths, run)
    if bias and biased:
        warnings.insert(0, Wrong(dilution_warning(fit, best, bias)))
    parts: dict[str, Any] = {"fit": _summary(fit), "adjustment": entry}
    parts |= {"account": fit.account} if fit.account else {}
    if equation.name in TRANSFORMATIONS:
        parts["proj"] = proj_entry(equation, adjustment.solution.values, float(abs(fit.points.coordinates).max()))
    if len(fit.further):
        parts["transformed"] = _transformed(fit, run.seed)
    if fit.problem.weighs_source and (gap := _gap(adjustment)) is not None:
        noise = 4 * np.array([output.resolution for output in fit.outputs[: len(factors)]])
        noise += EXACT_TOLERANCE * np.sqrt(adjustment.covariance.diagonal())  # both are solved no closer than this
        parts["approximation_gap"] = {"outputs": list(equation.outputs)} | {
            key: strict(np.where(abs(values) <= noise, 0.0, values / factors)) for key, values in gap.items()
        }
    if equation.targets == 3 and math.cos(adjustment.solution.values[14]) < 0.02:
        warnings.append(
            Note(
                "ry is close to a right angle, where rx and rz turn about the same axis. Their uncertainties mean "
                "little there; the transformation and the transformed points are not affected."
            )
        )
    if fit.bias_correction and fit.is_exact:
        warnings.append(Note(NO_RESIDUALS))
    elif fit.bias_correction:
        correction, more = yield from stage(bias_correction(adjustment, factors, run.trials, run.seed), 0.2, 1.0)
        parts |= {"bias_correction": correction} if correction else {}
        warnings += map(Weak, more)
    yield 1.0
    outputs = {} if fit.method == "l1" else _classical(fit, entry["sigma0"], run.coverage)
    for name, own in calibrated(fit, truths, run.coverage).items() if truths else ():
        outputs.setdefault(name, {})["calibrated"] = own
    warnings = of_assumptions(fit) + warnings
    further, off = partial(_not_followed, fit, parts.get("transformed", [])), _switched_off(fit)
    trials, leading = truths.trials if truths else None, _leading(fit, run)
    return Details(parts, outputs, warnings, trials, biased, leading=leading, switched_off=off, further=further)


def _leading(fit: Fit, run: Simulated) -> str:
    """A transformation is for its points, so the least certain coordinate leads, or else the shift."""
    if fit.equation.name not in TRANSFORMATIONS:
        return ""
    variances = zip(fit.outputs, np.nan_to_num(run.covariance.diagonal()).tolist(), strict=True)
    of_points = {output.name: variance for output, variance in variances if output.point}
    return max(of_points, key=of_points.__getitem__, default="tx")


def _not_followed(fit: Fit, transformed: list[dict[str, Any]]) -> list[tuple[str, str, float, float]]:
    """The coordinates of further points that are no outputs, named as outputs would be."""
    axes = "xyz"[: fit.equation.targets] if fit.equation.targets > 1 else "y"
    return [
        (f"{point['name']}.{axis}", fit.frames[1].unit, value, sigma)
        for point in transformed[len(fit.followed) :]
        for axis, value, sigma in zip(axes, point["target"], point["sigma"], strict=True)
    ]


def _switched_off(fit: Fit) -> dict[str, list[str]]:
    off = {"Points switched off": fit.points.switched_off, "Further points switched off": fit.further.switched_off}
    return {Weak(words): list(map(quoted, names)) for words, names in off.items()}


def _by_wtls(fit: Fit) -> Fit:
    """The fit that allows for the errors in the source, or `fit` itself if it needs none or there is none."""
    if fit.method not in ("wls", "approx") or not fit.errors_in_source:
        return fit
    try:
        (exact := replace(fit, method="wtls")).adjustment  # noqa: B018  solves it
    except StudyError:
        return fit
    return exact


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
    estimated, entries = fit.sigma_dof < fit.distribution.shape.dof, {}
    # No probability is known for an interval that leaves errors out, or has other degrees of freedom than its sigma.
    whole = not (fit.method == "wls" and fit.errors_in_source) and fit.sigma_dof in (adjustment.dof, math.inf)
    for output, sigma in zip(fit.outputs, sigmas.tolist(), strict=True):
        value, sigma = output.value / output.unit.factor, sigma / output.unit.factor
        entry = least_squares.classical(value, sigma, adjustment.dof, sigma0, coverage, estimated=estimated)
        entries[output.name] = {"classical": entry if whole else entry | {"probability": None}}
    return entries


def _adjustment(fit: Fit, tested: Fit, truths: Truths | None, run: Simulated) -> tuple[dict[str, Any], list[str]]:
    """The tests are those of the fit `tested`, whose weights hold every random error."""
    adjustment, equation, estimated = fit.adjustment, fit.equation, fit.estimated_sigma is not None
    dof, squares, residuals = adjustment.dof, fit.squares, adjustment.residuals * (not fit.is_exact) + 0.0
    own = snoop(adjustment, estimated, truths.largest if truths else None)
    snooping = own if tested is fit else snoop(tested.adjustment, estimated)
    detectable = snooping.detectable * (math.nan if fit.estimated_sigma == 0 else 1.0)
    columns: dict[str, list[Any]] = {
        "name": fit.points.names,
        "source": residuals[:, : equation.sources].tolist(),
        "target": residuals[:, equation.sources :].tolist(),
        "normalised": strict(own.normalised * (not fit.is_exact) + 0.0),
        "mdb": strict(detectable if equation.targets > 1 else detectable[:, 0]),
        "suspect": (snooping.suspects & (fit.estimated_sigma != 0)).tolist(),
    }
    if tested is not fit:
        columns["normalised_all"] = strict(snooping.normalised)
    if fit.method != "l1":
        columns["redundancy"] = own.redundancy.tolist()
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
    if estimated:
        entry["estimated_sigma"] = fit.estimated_sigma or None
    elif fit.method != "l1":
        entry["global_test"] = least_squares.global_test(squares, dof)
    if tested is not fit:
        entry["global_test_all"] = least_squares.global_test(tested.squares, dof)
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
    return entry, of_tests(fit, tested, snooping)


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
        return strict(np.sqrt(np.maximum(np.einsum("pii->pi", covariances), 0.0)))

    total = of_parameters + own
    columns: dict[str, list[Any]] = {
        "name": further.names,
        "source": further.coordinates.tolist(),
        "target": strict(targets),
        "sigma": sigmas(total),
        "sigma_parameters": sigmas(of_parameters),
        "sigma_own": sigmas(own),
        "covariance": strict(total),
    }
    if fit.equation.targets > 1:
        major, minor, angle = least_squares.error_ellipse(total[:, :2, :2])
        rows = strict(np.column_stack([major, minor, angle * _GON]))
        columns["ellipse"] = [dict(zip(("major", "minor", "angle"), row, strict=True)) for row in rows]
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
