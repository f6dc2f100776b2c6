"""What a reader must know about a fit: what it assumes, and what its tests find."""

import math
from collections.abc import Iterator

import numpy as np

from ...core.arrays import Floats
from ...core.gravity import Failed, Note, Weak, Wrong
from ...core.mistakes import named, quoted
from ...models.fit.model import MOST_FOLLOWED, Fit
from ...models.fit.snooping import Snooping
from ...models.fit.truth import dilution
from ...quantities.rounding import significant
from ..global_test import global_test_warnings


def of_assumptions(fit: Fit) -> Iterator[str]:
    yield from fit.notes
    if (sigma := fit.estimated_sigma) == 0:
        yield Failed(
            "No sigma is given, and there are no residuals to estimate one from. The parameters hold, but their "
            "uncertainty is unknown, not zero. Give the target's sigma."
        )
    elif sigma is not None:
        how = "the median of the residuals" if fit.method == "l1" else "the residuals"
        enlarged = f" That sigma is then multiplied by {fit.enlargement:g}." if fit.enlargement != 1 else ""
        yield Note(
            f"No sigma is given, so the source is taken as exact and the target's sigma is estimated from {how}: "
            f"{f'{sigma:.4g} {fit.frames[1].unit}'.strip()}. There is no global test.{enlarged}"
        )
    elif fit.problem.held.any() and fit.problem.groups == len(fit.points):
        yield Note(f"The fit is held fixed where a sigma is 0, at: {named(fit.held)}.")
    if fit.errors_in_source and not fit.equation.conformal:
        # The scatter of a slope's denominator, as a share of it. Beyond this, coverage drifts from what is stated.
        share = dilution(fit)
        if share > 0.15 * math.sqrt(len(fit.points)) * (1 - share):
            where = "in x" if fit.equation.sources == 1 else "in one direction (they lie nearly in a line or plane)"
            yield Weak(
                f"The source points spread by only {significant(share**-0.5)} times their sigma {where}. That "
                "barely determines the fit, so every interval is only a guide. Add points that lie further apart."
            )
    if len(fit.further) > MOST_FOLLOWED:
        yield Note(
            f"The {len(fit.further):,} further points have standard uncertainties from the random errors only. "
            f"Monte Carlo and fuzzy intervals are given for up to {MOST_FOLLOWED} of them."
        )


def of_tests(fit: Fit, tested: Fit, snooping: Snooping) -> list[str]:
    """`snooping` is that of the fit `tested`, which is WTLS where `fit` leaves the source's errors out."""
    dof, warnings = fit.adjustment.dof, []
    if dof == 0 or (fit.estimated_sigma is None and fit.method != "l1"):
        warnings = global_test_warnings(tested.squares, dof)
    if warnings and dof and fit.method == "wls" and fit.errors_in_source:
        if tested is fit:
            warnings[0] += " The method 'wls' leaves the source's sigmas out of this test."
        else:
            warnings[0] += " The test is that of 'wtls', which counts the source's sigmas too."
    if fit.estimated_sigma != 0 and snooping.suspects.any():
        warnings.append(Wrong(suspects_warning(fit.points.names, snooping, absolute=fit.method == "l1")))
    shape = "joint-laplace" if fit.distribution.joint else fit.distribution.shape.name
    if warnings and dof and shape in ("laplace", "joint-laplace", "t"):
        warnings[-1] += f" The tests assume normal errors; {shape} errors fail them more often by chance."
    elif warnings and dof and np.isfinite(fit.distribution.dof) and fit.estimated_sigma is None:
        warnings[-1] += " The tests take the sigmas as exact; estimated ones fail them more often by chance."
    return warnings + _along_curve(fit) + unchecked_points(fit.points.names, fit.held, snooping)


def unchecked_points(points: list[str], held: list[str], snooping: Snooping) -> list[str]:
    exact, free = set(held), np.flatnonzero(np.isnan(snooping.detectable).any(axis=1))
    why = "A blunder of any size in such an uncontrolled point goes into the parameters unseen."
    names = [points[k] for k in free if points[k] not in exact]
    return [Weak(f"No other point checks {named(names)}. {why}")] if names else []


def _along_curve(fit: Fit) -> list[str]:
    count, equation = len(fit.points), fit.equation
    if equation.targets > 1 or fit.is_exact or fit.problem.groups < count:  # then it is declared
        return []
    order = np.argsort(fit.points.coordinates[:, 0], kind="stable") if equation.sources == 1 else np.arange(count)
    with np.errstate(all="ignore"):
        scaled = np.nan_to_num(fit.adjustment.residuals / fit.noisy.sigmas, posinf=0.0, neginf=0.0)[order]
    sizes = np.linalg.norm(scaled, axis=1) * np.sign(fit.adjustment.residuals[order, -1])
    remedy = "Try another model, average the points in blocks, or give their covariance matrix."
    return serial_correlation(sizes, equation.unknowns, remedy)


def serial_correlation(sizes: Floats, unknowns: int, remedy: str) -> list[str]:
    """Whether residuals in σ follow each other, by their first autocorrelation at the 0.1 % level."""
    if (count := len(sizes)) < 15:
        return []
    sizes = np.clip(sizes, *(5 * np.median(abs(sizes)) * np.array([-1, 1])))  # two blunders in a row are no correlation
    # The fit itself makes neighbouring residuals a little unlike each other.
    rho = float(sizes[1:] @ sizes[:-1] / (sizes @ sizes or 1.0)) + unknowns / count
    if rho * math.sqrt(count) < 3.1 or (factor := math.sqrt((1 + (rho := min(rho, 1 - 1 / count))) / (1 - rho))) < 1.1:
        return []
    return [
        Failed(
            f"Neighbouring residuals are correlated (ρ = {rho:.2f}), but the fit takes the errors as independent. "
            f"The parameters' σ are then about {significant(factor)} times too small, or the model does not suit the "
            f"data. {remedy}"
        )
    ]


def suspects_warning(points: list[str], snooping: Snooping, *, absolute: bool = False) -> str:
    """A fit of least `absolute` residuals leaves each blunder in its own residual."""
    suspects, threshold, sizes = snooping.suspects, snooping.threshold, np.abs(np.nan_to_num(snooping.normalised))
    if absolute:
        names = [points[k] for k in np.argsort(-snooping.gains) if suspects[k]]
        return f"Suspect points, whose residuals exceed {threshold:.2f} sigma: {named(names)}. Nothing was removed."
    names = [points[k] for k in np.flatnonzero(suspects)]
    if len(names) > 1:
        return (
            f"Normalised residuals reach {sizes.max():.1f} and exceed {threshold:.2f}, but the suspect point cannot "
            f"be named: a blunder in any of {named(names)} explains them equally well. More points would tell."
        )
    warning = (
        f"Suspect point: {quoted(names[0])}. Its normalised residual is {sizes[suspects].max():.1f}, "
        f"against a limit of {threshold:.2f}, and leaving it out helps most."
    )
    if others := int((snooping.beyond & ~suspects).sum()):
        warning += f" {others} more {'exceeds' if others == 1 else 'exceed'} the limit, but one blunder can cause that."
    return f"{warning} Nothing was removed."
