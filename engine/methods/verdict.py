"""Does the first-order law hold? By JCGM 101, section 8, with the 1 % rule of Wyszkowska (2017) beside it."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from ..core.arrays import Floats, Ints
from ..quantities.rounding import amount, significant, tolerance
from .monte_carlo import Summary
from .pairing import Estimate, Pairs
from .propagation import Propagation
from .protocol import Output

SIGMA_RULE = 0.01


@dataclass(frozen=True)
class Verdict:
    """A finding is "holds", "fails", or "undecided" where Monte Carlo's own noise is too large to tell."""

    interval: str
    tolerance: float  # δ, in SI units
    gaps: Floats  # between the two intervals, at their lower and upper ends
    sigma: str
    sigma_gap: float  # the first-order sigma over Monte Carlo's, minus 1
    student: bool  # the sigmas differ by no more than t distributions explain, which are drawn wider by design
    widened: bool  # the reported first-order interval is wider than the one compared, for dof that are not drawn
    flat: bool  # the first-order sigma is zero but for rounding, and Monte Carlo's is not
    cause: str | None  # of a failure: "curvature", or "shape" if the tangent gives the same gap
    sigma_gap_error: float
    noisy: bool  # the trials' own interval is further off than `gaps`, which have their noise taken out
    biased: bool = False  # the estimate has a bias, which shifts the trials whatever the law

    @property
    def fails(self) -> bool:
        return self.interval == "fails" or (self.sigma == "fails" and not self.student)


def _finding(gaps: Iterable[float], limit: float, errors: Iterable[float], margin: float) -> str:
    ends = list(zip(gaps, errors, strict=True))
    if any(gap > limit + margin * error for gap, error in ends):
        return "fails"
    return "holds" if all(gap + 2 * error <= limit for gap, error in ends) else "undecided"


def _margin(outputs: int, trials: Floats | Ints, scrambles: int) -> Floats:
    """The standard errors by which a gap must exceed its limit, where that many trials show how large the error is.

    Noise alone should convict any of the outputs in about one run in 5,000. The widening for few trials is fitted to
    repeated runs of a linear model. An error from the scatter of `scrambles` needs Student's t.
    """
    z = NormalDist().inv_cdf(1 - 5e-5 / outputs)
    t = math.sqrt((scrambles - 1) * math.expm1(z**2 / (scrambles - 1.5))) if scrambles else z
    return t * (1 + 4 / np.sqrt(trials))


def _end_error(coverage: float, trials: Ints) -> Floats:
    """The standard error of an interval's end, in sigmas, if the output is normal."""
    share, normal = (1 - coverage) / 2, NormalDist()
    return np.sqrt(share * (1 - share) / trials) / normal.pdf(normal.inv_cdf(share))


def _better(plain: Estimate, paired: Estimate, margin: Floats) -> Estimate:
    """The paired estimate where it is the more precise one, and the whole run does not contradict it."""
    agrees = abs(paired.value - plain.value) <= margin * np.hypot(paired.error, plain.error)
    is_better = agrees & (paired.error < plain.error)
    return Estimate(*(np.where(is_better, *both) for both in zip(paired, plain, strict=True)))


@np.errstate(all="ignore")
def judge(
    outputs: Sequence[Output], law: Propagation, mc: Summary, pairs: Pairs, coverage: float, digits: int
) -> list[Verdict]:
    limits, wild, verdicts = tolerance(law.sigma, digits), mc.wild, []
    valid, (shifts, shift_errors) = np.maximum(mc.valid, 1), pairs.shifts
    beyond = valid * (1 - coverage) / 2
    end_margins, margins = (_margin(len(outputs), trials, mc.scrambles) for trials in (beyond, valid))
    # Few trials may crowd by chance, and then understate their error many times.
    least_errors = np.where(beyond < 10, mc.sigma * _end_error(coverage, valid) / 2, 0.0)
    plain = Estimate(mc.intervals.equal_tails, np.maximum(mc.intervals.equal_tails_error, least_errors[:, None]))

    def ends_with(straight: Estimate) -> Estimate:
        ends = law.centre[:, None] + law.sigma[:, None] * straight.value + shifts
        return _better(plain, Estimate(ends, law.sigma[:, None] * straight.error + shift_errors), end_margins[:, None])

    ends = ends_with(straight := Estimate(*pairs.tangent.by_cumulants(coverage)))
    sigmas = _better(Estimate(mc.sigma, mc.sigma_error), pairs.sigma, margins)
    bends = (abs(shifts) + shift_errors).max(axis=1)
    for k, output in enumerate(outputs):
        noise = 4 * max(output.resolution, math.ulp(output.value) if math.isfinite(output.value) else 0.0)
        limit, compared = max(float(limits[k]), noise), law.interval(k, coverage, as_drawn=True)
        gaps = plain_gaps = abs(compared - mc.intervals.equal_tails[k])
        widened = law.dof[k] != law.drawn_dof[k] and abs(law.interval(k, coverage) - compared).max() > limit / 2
        sigma_gap, gap_error, student = math.nan, math.nan, False
        if not mc.valid[k] > 1:
            interval = sigma = "undecided"
        elif not math.isfinite(law.sigma[k]):
            interval = sigma = "fails"
        elif mc.sigma[k] <= noise:
            interval = sigma = "holds" if law.sigma[k] <= 2 * noise else "fails"
        else:
            interval = _finding(gaps := abs(compared - ends.value[k]), limit, ends.error[k], end_margins[k])
            if interval == "undecided" and law.sigma[k] * straight.error[k].max() > shift_errors[k].max():
                straight.value[k], straight.error[k] = pairs.tangent.by_inversion(k, coverage)  # it takes longer
                ends = ends_with(straight)
                interval = _finding(gaps := abs(compared - ends.value[k]), limit, ends.error[k], end_margins[k])
            true, error = sigmas.value[k], sigmas.error[k]
            sigma_gap, gap_error = float(law.sigma[k] / true - 1), float(error * law.sigma[k] / true**2)
            sigma = _finding([abs(sigma_gap)], SIGMA_RULE, [0.0 if wild[k] else gap_error], margins[k])
            explained = true * (1 - SIGMA_RULE) - margins[k] * error <= law.drawn_sigma[k]
            student = bool(law.drawn_sigma[k] > law.sigma[k] * 1.001 and sigma_gap < 0 and explained)
        flat, gap, cause = bool(law.sigma[k] <= noise and sigma_gap < -0.9), max(gaps.tolist()), None
        if sigma == "fails" and not student:
            cause = "curvature"
        elif interval == "fails":
            cause = "shape" if bends[k] <= max(min(limit, gap / 2), gap / 4) else "curvature"
        findings = interval, limit, gaps, sigma, sigma_gap, student, bool(widened), flat
        verdicts.append(Verdict(*findings, cause, gap_error, max(plain_gaps.tolist()) > limit >= gap))
    return verdicts


def _of_sigma(verdict: Verdict) -> str:
    """How the two sigmas compare, as the rest of a sentence that starts with "Its σ is"."""
    size = abs(verdict.sigma_gap) * 100
    side = "below" if verdict.sigma_gap < 0 else "above"
    if size < 0.05:
        gap = "the same as Monte Carlo's"
    elif not -0.9 < verdict.sigma_gap < 9:
        ratio = 1 + verdict.sigma_gap
        gap = f"{significant(ratio)} times Monte Carlo's" if ratio > 1e-6 else "nothing beside Monte Carlo's"
    else:
        gap = f"{significant(size) if size >= 1 else f'{size:.1f}'} % {side} Monte Carlo's"
    if verdict.student and verdict.sigma != "holds":
        return f"{gap}, which draws wider t distributions."
    if verdict.sigma == "fails":
        return f"{gap}, beyond the 1 % rule."
    if verdict.sigma == "undecided":
        return f"{gap}, but these trials cannot tell it to 1 %."
    return f"{gap}, within the 1 % rule."


def in_words(verdict: Verdict, output: Output) -> str:
    if not np.isfinite(verdict.gaps).all():
        if verdict.interval == "fails":
            return "The first-order law cannot be used: the model has no derivative at these values."
        return "There are too few valid trials to check the first-order law."
    if math.isnan(verdict.sigma_gap):
        if verdict.interval == "holds":
            return "The result does not vary with the errors, or by no more than rounding."
        return "The first-order law fails: it gives a σ, but the trials do not vary."
    if verdict.flat and verdict.fails:
        return "The first-order law fails: it gives a σ of zero, but the result does vary."
    if verdict.biased and verdict.fails:
        return "The method is biased, which shifts the trials. They are no check of the first-order law."
    unit, sigma = output.unit, _of_sigma(verdict)
    gap, limit = (amount(size / unit.factor, unit.symbol) for size in (verdict.gaps.max(), verdict.tolerance))
    if verdict.interval == "fails":
        text = f"The first-order law fails: an end of its interval is off by {gap}, where {limit} is allowed."
        if verdict.cause == "shape":
            text += " The model is as good as linear: the cause is the shape of the inputs, which is not normal."
        elif verdict.sigma != "fails":
            text += " The cause is the model's curvature."
    elif verdict.interval == "holds":
        what = "interval" if verdict.fails else "law"
        text = f"The first-order {what} holds: its ends are within {limit} of Monte Carlo's"
        text += ", apart from the noise of the trials." if verdict.noisy else "."
    elif verdict.fails:
        return f"The first-order law fails: its σ is {sigma} More trials are needed to check its interval."
    else:
        text = (
            "The first-order interval agrees with Monte Carlo as far as these trials can tell; "
            f"more are needed to confirm it to {limit}."
        )
    aside = " The check leaves out the interval's widening for degrees of freedom, which Monte Carlo does not draw."
    return f"{text} Its σ is {sigma}{aside if verdict.widened else ''}"
