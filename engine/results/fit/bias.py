"""A fit's bias in keys and words: Shen's correction, and the intervals of methods that Monte Carlo misjudges."""

import math

import numpy as np

from ...core.arrays import Floats
from ...core.mistakes import StudyError
from ...core.work import Work
from ...models.fit.adjustment import Adjustment
from ...models.fit.bias import correct
from ...models.fit.model import Fit
from ...models.fit.problem import Problem
from ...models.fit.truth import Bias, Truths
from ...quantities.rounding import amount, decimals, fixed, listed, significant
from ..entries import Figures
from ..json_entries import strict
from .records import BiasCorrection

NO_RESIDUALS = "The bias correction needs residuals, and this fit has none."


def bias_correction(
    adjustment: Adjustment, factors: Floats, trials: int, seed: int
) -> Work[tuple[BiasCorrection | None, list[str]]]:
    """The result's `bias_correction`, and warnings. `factors` are the parameters' units in SI."""
    dof, problem, trials = adjustment.dof, adjustment.problem, max(trials, 2)
    if dof == 0 or adjustment.squares <= 0:
        return None, [NO_RESIDUALS]
    if not (found := (yield from correct(adjustment, trials, seed))):
        return None, ["The bias correction gave no positive variance factor. It needs more trials that converge."]
    units = np.outer(factors, factors)
    entry: dict[str, object] = {
        "trials": trials,
        "outputs": list(problem.equation.outputs),
        "mean_squares": found.mean_squares,
        "delta_b": found.delta,
        "delta_b_standard_error": found.delta_error,
        "sigma0_uncorrected": math.sqrt(adjustment.squares / dof),
        "sigma0": math.sqrt(found.variance),
        "sigma0_standard_error": found.delta_error / (2 * dof * math.sqrt(found.variance)),
        "bias": found.bias / factors,
        "bias_standard_error": found.bias_error / factors,
        "mse": found.mse / units,
        "mse_standard_error": found.mse_error / units,
        "covariance_linear": found.variance * adjustment.covariance / units,
    }
    try:
        approximate = Adjustment(Problem(problem.equation, "approx", problem.points))
        entry["covariance_approx"] = approximate.squares / dof * approximate.covariance / units
    except StudyError:
        entry["covariance_approx"] = None
    lost = f"{found.lost:,} trials of the bias correction did not converge and were left out."
    return strict(entry), [lost] if found.lost else []


def calibrated(fit: Fit, truths: Truths, coverage: float) -> dict[str, Figures]:
    """Each output's `calibrated` entry."""
    ends = np.quantile(truths.trials, [(1 - coverage) / 2, (1 + coverage) / 2], axis=1).T
    entries = {}
    for output, sigma, interval in zip(fit.outputs, truths.sigma, ends, strict=True):
        shown = output.unit.express(interval).tolist()
        entries[output.name] = Figures(sigma=sigma / output.unit.factor, interval=shown, trials=truths.trials.shape[1])
    return entries


def dilution_warning(fit: Fit, best: Fit, bias: Bias) -> str:
    """`best` is the fit by WTLS, or `fit` itself where that is no help."""
    rows = np.flatnonzero(bias.noticeable)
    sizes = abs(bias.size[rows]) / np.maximum(bias.sigma[rows], 1e-200)
    worst = rows[np.argmax(sizes >= 0.999 * sizes.max())]
    output, source = fit.outputs[worst], "x" if fit.equation.targets == 1 else "the source"
    unit = output.unit
    words = (
        f"The method '{fit.method}' is biased by the errors in {source} (regression dilution): {output.name} comes out "
        f"too {'large' if bias.size[worst] > 0 else 'small'} by about "
        f"{amount(abs(bias.size[worst]) / unit.factor, unit.symbol)}, which is {significant(sizes.max())} σ. "
        "Monte Carlo adds errors to the observed points and so doubles the bias. Its intervals of "
        f"{listed([fit.outputs[k].name for k in rows])} miss the truth too often, as the classical and first-order "
        "ones do. Use the method 'wtls'"
    )
    if best is fit:
        return f"{words}, once any blunders are switched off."
    value = fixed(unit.express(best.outputs[worst].value), decimals(bias.sigma[worst] / unit.factor))
    words += f", which gives {output.name} = {value} {unit.symbol}".rstrip()
    return f"{words}. The intervals that this result leads with are those of 'wtls'."
