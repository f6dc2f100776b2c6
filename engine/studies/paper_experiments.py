"""The tables and experiments of Rofatto et al. (2019) and Shen et al. (2011), as printed and as computed here."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats
from ..core.mistakes import StudyError
from ..core.work import Work, stage
from ..methods import monte_carlo
from ..models import least_squares
from ..models.fit.adjustment import Adjustment
from ..models.fit.bias import FIRST_TRIALS, Simulation
from ..models.fit.model import Fit
from ..models.fit.noise import Distribution
from ..models.fit.problem import Problem
from ..models.stages.chain import first_of
from ..results.fit.bias import bias_correction
from ..results.fit.records import BiasCorrection
from .loading import load

ROFATTO_COLUMNS = {
    "a [ppm]": 1e6,
    "b [ppm]": 1e6,
    "tx [cm]": 100,
    "ty [cm]": 100,
    "rotation [″]": 648_000 / np.pi,
    "scale [ppm]": 1e6,
}
ROFATTO_ROWS = ("classical", "LS-MC, normal", "LS-MC, joint-laplace")
ROFATTO_WIDTHS = np.array(
    [
        [35.475, 35.475, 0.755, 0.755, 1.619, 35.475],
        [74.797, 74.711, 1.59, 1.59, 3.409, 74.821],
        [80.188, 80.000, 1.710, 1.706, 3.652, 80.143],
        [354.751, 354.751, 7.545, 7.545, 16.19, 354.751],
        [177.626, 177.258, 3.773, 3.773, 8.09, 177.623],
        [187.783, 188.178, 3.988, 3.997, 8.589, 187.816],
        [625.018, 453.981, 10.794, 12.943, 20.587, 627.124],
        [285.013, 206.895, 4.912, 5.895, 9.380, 285.829],
        [307.898, 223.707, 5.318, 6.387, 10.153, 309.024],
        [625.018, 453.981, 10.794, 12.943, 20.587, 627.124],
        [476.861, 714.544, 13.322, 12.957, 32.712, 474.226],
        [502.018, 763.301, 14.091, 13.730, 34.915, 498.606],
    ]
).reshape(4, 3, 6)
"""Table 3, the widths of the 95 % intervals: scenarios × ROFATTO_ROWS × ROFATTO_COLUMNS."""

ESTIMATORS = {"wls": "GLS", "tls": "TLS", "approx": "approximation", "wtls": "WTLS"}
SHEN_LINES = {
    "wls": ("6.100", "-0.611"),
    "tls": ("5.784", "-0.546"),
    "approx": ("5.3960523", "-0.4634489"),
    "wtls": ("5.479910224", "-0.480533407"),
}
"""Table 2: intercept and slope."""

SHEN_SIGMA0 = {"wtls": "1.21791", "approx": "1.22252", "corrected": "1.22603"}
SHEN_DELTA_B = "-0.15887"
SHEN_GAP = ("0.0914", "-0.0185")
SHEN_COVARIANCES = {
    "Table 3": ("0.13065217", "0.00499322", "-0.02462112"),
    "Eq. 32": ("0.1383039", "0.0052724", "-0.0259858"),
    "Eq. 33": ("0.1309128", "0.0050754", "-0.0248147"),
    "Eq. 34": ("0.1244961", "0.0047924", "-0.0234807"),
}
"""Tables 3 and 4: the variances of intercept and slope, and their covariance."""


def rofatto_widths(trials: int, seed: int) -> Work[Floats]:
    """Table 3 from the example `similarity`, laid out like ROFATTO_WIDTHS."""
    study, widths = load("similarity"), np.empty_like(ROFATTO_WIDTHS)
    order = [list(first_of(study.model).equation.outputs).index(column.split()[0]) for column in ROFATTO_COLUMNS]  # type: ignore[attr-defined]
    for k, scenario in enumerate(study.scenarios):
        for row, distribution in enumerate(("normal", "joint-laplace"), 1):
            fit = first_of(study.scenario(scenario).replace({"distribution": distribution}).model)
            assert isinstance(fit, Fit)
            done = (2 * k + row) / 8
            mc = yield from stage(monte_carlo.run(fit, fit.errors.sampler(seed), trials, 0.95), done - 1 / 8, done)
            widths[k, row] = np.diff(mc.intervals.equal_tails)[order, 0]
        factor = least_squares.t_factor(fit.adjustment.dof, 0.95)  # type: ignore[attr-defined]
        widths[k, 0] = 2 * np.sqrt(fit.adjustment.covariance.diagonal()[order]) * factor  # type: ignore[attr-defined]
    return widths * list(ROFATTO_COLUMNS.values())


def estimator(problem: Problem, name: str) -> Problem:
    """The same points for one of ESTIMATORS. TLS is WTLS with one sigma for every coordinate."""
    if name != "tls":
        return Problem(problem.equation, name, problem.points)
    points = problem.points
    variance = float(np.mean(points.sigmas**2))
    alike = np.tile(variance * np.eye(problem.equation.width), (len(points), 1, 1))
    return Problem(problem.equation, "wtls", replace(points, covariance=alike))


def estimators(fit: Fit) -> dict[str, Adjustment]:
    """The fit by those of ESTIMATORS that have a solution."""
    found = {}
    for name in ESTIMATORS:
        if name != "wls" or fit.problem.points.sigmas[:, fit.equation.sources :].any():
            try:
                found[name] = fit.adjustment if name == fit.method else Adjustment(estimator(fit.problem, name))
            except StudyError:
                continue
    return found


class Experiment(NamedTuple):
    """Section 4.2 of Shen et al., on any fit."""

    fits: dict[str, Adjustment]
    correction: BiasCorrection  # of WTLS
    squares: Floats  # Eq. 29's s in each trial (his Fig. 1)
    disagreement: Floats | None  # of WTLS from Schaffrin and Wieser's iteration, for a line (Fig. 2)
    deviations: dict[str, Floats]  # of each estimator from the truth: parameters × trials (Figs. 3 and 4)


def experiment(fit: Fit, trials: int, seed: int) -> Work[Experiment]:
    fits = estimators(fit)
    if "wtls" not in fits:
        raise StudyError("WTLS does not converge on these points.")
    exact = fits["wtls"]
    factors = np.array([output.unit.factor for output in fit.outputs[: len(exact.values)]])
    correction, warnings = yield from stage(bias_correction(exact, factors, trials, seed), 0.0, 0.4)
    if correction is None or fit.estimated_sigma == 0:
        raise StudyError(warnings[0] if warnings else "the points have no residuals.")
    # The very trials of the correction.
    squares = Simulation(exact, exact.squares / exact.dof).trials(seed, FIRST_TRIALS[0], trials)[-1]
    deviations = {}
    for k, (name, fitted) in enumerate(fits.items()):
        yield 0.5 + 0.1 * k
        simulation = Simulation(exact, correction["sigma0"] ** 2, fitted.problem)
        deviations[name] = simulation.trials(seed, FIRST_TRIALS[1], trials)[:-1]
    return Experiment(fits, correction, squares, _disagreement(fit, exact, seed), deviations)


def _disagreement(fit: Fit, exact: Adjustment, seed: int) -> Floats | None:
    """Eqs. 20 and 21, iterated for 1,000 trials at once, against the kernel."""
    points = exact.problem.points
    correlated = np.count_nonzero(points.covariance) > np.count_nonzero(points.sigmas)
    if fit.equation.name != "line" or correlated or len(points) > 1_000 or exact.problem.held.any():
        return None
    truth = replace(points, coordinates=points.coordinates - exact.residuals, radii=0 * points.radii)
    line = replace(fit, method="wtls", points=truth, distribution=Distribution())
    errors = line.errors.sample(seed, 1_000) * np.sqrt(exact.squares / exact.dof)
    ours, (x, y), (of_x, of_y) = line.evaluate(errors)[:2], line.perturbed(errors).T, points.sigmas.T[:, :, None] ** 2
    centre = truth.coordinates[:, 0].mean()
    x, (a, b) = x - centre, (exact.values[0] + centre * exact.values[1], exact.values[1])
    with np.errstate(all="ignore"):
        for _ in range(100):
            weights = 1 / (of_y + b**2 * of_x)
            nu = (of_x * (weights * (y - a - b * x)) ** 2).sum(axis=0)
            n, sx, sy, sxx, sxy = ((weights * term).sum(axis=0) for term in (1, x, y, x * x, x * y))
            b = (n * sxy - sx * sy) / (n * (sxx - nu) - sx**2)
            a = (sy - b * sx) / n
    return ours - np.array([a - centre * b, b])
