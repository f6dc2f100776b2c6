"""A fit's adjustment, transformed points and warnings, as the keys of a result."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ...core.angles import wrapped
from ...core.arrays import Floats
from ...core.gravity import Note, Weak, Wrong
from ...core.mistakes import StudyError, quoted
from ...core.work import Work, stage
from ...methods.analysis import Simulated
from ...models import least_squares
from ...models.fit.adjustment import Adjustment
from ...models.fit.equations import TRANSFORMATIONS
from ...models.fit.model import Fit
from ...models.fit.problem import EXACT_TOLERANCE, Problem
from ...models.fit.snooping import snoop
from ...models.fit.truth import Truths, bias_of, by_pivot, by_wtls
from ...quantities.ellipses import ellipse_entries
from ..entries import Ends, Extras
from ..global_test import alarm, suspects_in_words
from ..json_entries import strict
from ..written import as_the_column
from .bias import NO_RESIDUALS, bias_correction, calibrated, dilution_warning
from .proj_string import coordinates_taken, proj_entry
from .records import AdjustmentEntry, FitDetails, Gap, Summary, Transformed, as_records
from .warnings import of_assumptions, of_tests

RESIDUAL_TRIALS = 8_192
MOST_SIMULATED_RESIDUALS = 120  # their covariance matrix grows with the square


def details(fit: Fit, run: Simulated) -> Work[FitDetails]:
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
    if equation.targets == 3 and math.cos(adjustment.solution.angles[1]) < 0.02:
        warnings.append(
            Note(
                "ry is close to a right angle, where rx and rz turn about the same axis. Their uncertainties mean "
                "little there; the transformation and the transformed points are not affected."
            )
        )
    correction = None
    if fit.bias_correction and fit.is_exact:
        warnings.append(Note(NO_RESIDUALS))
    elif fit.bias_correction:
        correction, more = yield from stage(bias_correction(adjustment, factors, run.trials, run.seed), 0.2, 1.0)
        warnings += map(Weak, more)
    yield 1.0
    outputs = {} if fit.method == "l1" else _classical(fit, entry["sigma0"], run.coverage)
    for name, figures in calibrated(fit, truths, run.coverage).items() if truths else ():
        outputs.setdefault(name, {})["calibrated"] = figures
    transformed = _transformed(fit, run.seed) if len(fit.further) else None
    extent = float(abs(fit.points.coordinates).max())
    proj = proj_entry(equation, adjustment.solution.values, extent) if equation.name in TRANSFORMATIONS else None
    if proj:
        proj["convention"] += f" {coordinates_taken(fit)}"
    return FitDetails(
        outputs=outputs,
        warnings=[*of_assumptions(fit), *warnings],
        alarm=_alarm(fit, entry, biased=bool(biased)),
        truths=truths.trials if truths else None,
        biased=biased,
        account=fit.account,
        written=as_the_column(fit.account, "target_x" if equation.name in TRANSFORMATIONS else ""),
        switched_off=_switched_off(fit),
        further=partial(_not_followed, fit, transformed or []),
        fit=_summary(fit),
        adjustment=entry,
        proj=proj,
        transformed=transformed,
        approximation_gap=_gap(fit, factors) if fit.problem.weighs_source else None,
        bias_correction=correction,
    )


def _alarm(fit: Fit, entry: AdjustmentEntry, *, biased: bool) -> str:
    count = sum(row["suspect"] for row in entry["residuals"])
    suspects = suspects_in_words(count, "point")
    if count > 1 and fit.method != "l1":  # least squares marks several only if it cannot tell which holds the blunder
        suspects = f"any one of {count:,} points may hold a blunder"
    return alarm(entry, "the method is biased by the errors in the source, so use 'wtls'" if biased else "", suspects)


def _not_followed(fit: Fit, transformed: list[Transformed]) -> list[tuple[str, str, float, float]]:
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


def _summary(fit: Fit) -> Summary:
    source, target = (frame.unit for frame in fit.frames)
    summary = Summary(
        model=fit.equation.name, method=fit.method, points=len(fit.points), source_unit=source, target_unit=target
    )
    if fit.taken:
        summary["columns"] = fit.taken
    return summary


def _classical(fit: Fit, sigma0: float | None, coverage: float) -> dict[str, Extras]:
    adjustment = fit.adjustment
    variances = adjustment.covariance.diagonal()
    if len(fit.followed):
        _, design, slopes = adjustment.transform(fit.followed.coordinates)
        of_points = np.einsum("pii->pi", slopes @ fit.followed.covariance @ slopes.mT)
        variances = np.append(variances, ((design @ adjustment.root) ** 2).sum(axis=2) + of_points)
    sigmas = np.sqrt(variances) * (math.nan if fit.estimated_sigma == 0 else 1.0)
    estimated, entries = fit.sigma_dof < fit.distribution.shape.dof, dict[str, Extras]()
    # No probability is known for an interval that leaves errors out, or has other degrees of freedom than its sigma.
    whole = not (fit.method == "wls" and fit.errors_in_source) and fit.sigma_dof in (adjustment.dof, math.inf)
    for output, sigma in zip(fit.outputs, sigmas.tolist(), strict=True):
        value, sigma = output.value / output.unit.factor, sigma / output.unit.factor
        entry = least_squares.classical(value, sigma, adjustment.dof, sigma0, coverage, estimated=estimated)
        entry["probability"] = entry["probability"] if whole else None
        entries[output.name] = {"classical": entry}
    return entries


def _adjustment(fit: Fit, tested: Fit, truths: Truths | None, run: Simulated) -> tuple[AdjustmentEntry, list[str]]:
    """The tests are those of the fit `tested`, whose weights hold every random error."""
    adjustment, equation, estimated = fit.adjustment, fit.equation, fit.estimated_sigma is not None
    dof, squares, residuals = adjustment.dof, fit.squares, adjustment.residuals * (not fit.is_exact) + 0.0
    tests = snoop(adjustment, estimated, truths.largest if truths else None)
    snooping = tests if tested is fit else snoop(tested.adjustment, estimated)
    detectable = snooping.detectable * (math.nan if fit.estimated_sigma == 0 else 1.0)
    columns: dict[str, Sequence[object]] = {
        "name": fit.points.names,
        "source": residuals[:, : equation.sources].tolist(),
        "target": residuals[:, equation.sources :].tolist(),
        "normalised": strict(tests.normalised * (not fit.is_exact) + 0.0),
        "mdb": strict(detectable if equation.targets > 1 else detectable[:, 0]),
        "suspect": (snooping.suspects & (fit.estimated_sigma != 0)).tolist(),
    }
    if tested is not fit:
        columns["normalised_all"] = strict(snooping.normalised)
    if fit.method != "l1":
        columns["redundancy"] = tests.redundancy.tolist()
        columns["covariance"] = (adjustment.residual_covariances * (fit.estimated_sigma != 0)).tolist()
    entry: AdjustmentEntry = {
        "observations": len(fit.points) * equation.targets,
        "unknowns": equation.unknowns,
        "dof": dof,
        "defect": 0,
        "sigma0": least_squares.unit_sigma(squares, dof),
        "threshold": snooping.threshold if math.isfinite(snooping.threshold) else None,
        "residuals": as_records(columns),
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


def _gap(fit: Fit, factors: Floats) -> Gap | None:
    """WTLS less Shen's approximation, as his Eq. 23a predicts it and as it is."""
    adjustment, problem, equation = fit.adjustment, fit.adjustment.problem, fit.equation
    try:
        other = Adjustment(Problem(equation, "approx" if problem.method == "wtls" else "wtls", problem.points))
    except StudyError:
        return None  # the method that was not asked for does not converge
    exact, approximate = (adjustment, other) if problem.method == "wtls" else (other, adjustment)
    parameters, actual = fit.outputs[: len(factors)], exact.values - approximate.values
    actual = np.where([output.circular for output in parameters], wrapped(actual), actual)
    noise = 4 * np.array([output.resolution for output in parameters])
    noise += EXACT_TOLERANCE * np.sqrt(adjustment.covariance.diagonal())  # both are solved no closer than this
    gaps = np.array([approximate.predicted_gap(), actual])
    predicted, found = strict(np.where(abs(gaps) <= noise, 0.0, gaps / factors))
    return Gap(outputs=list(equation.outputs), predicted=predicted, actual=found)


def _transformed(fit: Fit, seed: int) -> list[Transformed]:
    further = fit.further
    targets, _, slopes = fit.adjustment.transform(further.coordinates)
    of_parameters, of_point = fit.target_covariances(further.coordinates, seed), slopes @ further.covariance @ slopes.mT

    def sigmas(covariances: Floats) -> list[Ends]:
        return strict(np.sqrt(np.maximum(np.einsum("pii->pi", covariances), 0.0)))

    total = of_parameters + of_point
    columns: dict[str, Sequence[object]] = {
        "name": further.names,
        "source": further.coordinates.tolist(),
        "target": strict(targets),
        "sigma": sigmas(total),
        "sigma_parameters": sigmas(of_parameters),
        "sigma_own": sigmas(of_point),
        "covariance": strict(total),
    }
    if fit.equation.targets > 1:
        columns["ellipse"] = strict(ellipse_entries(total[:, :2, :2]))
    return as_records(columns)
