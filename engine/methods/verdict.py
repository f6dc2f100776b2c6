"""Does the first-order law hold? By JCGM 101, section 8, with the 1 % rule of Wyszkowska (2017) beside it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from ..core.arrays import Floats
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


def _finding(gap: Floats, limit: float, error: Floats, margin: float) -> str:
    if (gap > limit + margin * error).any():
        return "fails"
    return "holds" if (gap + 2 * error <= limit).all() else "undecided"


def _margin(outputs: int, trials: float, scrambles: int) -> float:
    """The standard errors by which a gap must exceed its limit, where that many trials show how large the error is.

    Noise alone should convict any of the outputs in about one run in 5,000. The widening for few trials is fitted to
    repeated runs of a linear model. An error from the scatter of `scrambles` needs Student's t.
    """
    z = NormalDist().inv_cdf(1 - 5e-5 / outputs)
    t = math.sqrt((scrambles - 1) * math.expm1(z**2 / (scrambles - 1.5))) if scrambles else z
    return t * (1 + 4 / math.sqrt(trials))


def _end_error(coverage: float, trials: int) -> float:
    """The standard error of an interval's end, in sigmas, if the output is normal."""
    share, normal = (1 - coverage) / 2, NormalDist()
    return math.sqrt(share * (1 - share) / trials) / normal.pdf(normal.inv_cdf(share))


def _better(plain: Estimate, paired: Estimate, margin: float) -> Estimate:
    """The paired estimate where it is the more precise one, and the whole run does not contradict it."""
    agrees = abs(paired.value - plain.value) <= margin * np.hypot(paired.error, plain.error)
    is_better = agrees & (paired.error < plain.error)
    return Estimate(*(np.where(is_better, *both) for both in zip(paired, plain, strict=True)))


@np.errstate(all="ignore")
def judge(
    outputs: Sequence[Output], law: Propagation, mc: Summary, pairs: Pairs, coverage: float, digits: int
) -> list[Verdict]:
    limits, wild, verdicts = tolerance(law.sigma, digits), mc.wild, []
    straight_ends, straight_errors = pairs.tangent.by_cumulants(coverage)
    for k, output in enumerate(outputs):
        noise = 4 * max(output.resolution, math.ulp(output.value) if math.isfinite(output.value) else 0.0)
        limit, compared = max(float(limits[k]), noise), law.interval(k, coverage, as_drawn=True)
        gaps = plain_gaps = abs(compared - mc.intervals.equal_tails[k])
        widened = law.dof[k] != law.drawn_dof[k] and abs(law.interval(k, coverage) - compared).max() > limit / 2
        sigma_gap, gap_error, student, is_shape = math.nan, math.nan, False, False
        if not mc.valid[k] > 1:
            interval = sigma = "undecided"
        elif not math.isfinite(law.sigma[k]):
            interval = sigma = "fails"
        elif mc.sigma[k] <= noise:
            interval = sigma = "holds" if law.sigma[k] <= 2 * noise else "fails"
        else:
            beyond, end_error = mc.valid[k] * (1 - coverage) / 2, mc.intervals.equal_tails_error[k]
            if beyond < 10:  # so few trials may crowd by chance, and then understate their error many times
                end_error = np.maximum(end_error, mc.sigma[k] * _end_error(coverage, mc.valid[k]) / 2)
            margin, plain = (
                _margin(len(outputs), beyond, mc.scrambles),
                Estimate(mc.intervals.equal_tails[k], end_error),
            )
            shift, shift_error = pairs.shifts.value[k], pairs.shifts.error[k]
            straight = Estimate(straight_ends[k], straight_errors[k])
            for inverted in (False, True):  # the inversion takes longer, and is seldom needed
                straight = Estimate(*pairs.tangent.by_inversion(k, coverage)) if inverted else straight
                paired = law.centre[k] + law.sigma[k] * straight.value + shift
                ends = _better(plain, Estimate(paired, law.sigma[k] * straight.error + shift_error), margin)
                interval = _finding(gaps := abs(compared - ends.value), limit, ends.error, margin)
                if interval != "undecided" or not law.sigma[k] * straight.error.max() > shift_error.max():
                    break
            is_shape = (abs(shift) + shift_error).max() <= max(min(limit, gaps.max() / 2), gaps.max() / 4)

            margin = _margin(len(outputs), mc.valid[k], mc.scrambles)
            plain = Estimate(mc.sigma[k], mc.sigma_error[k])
            true, error = _better(plain, Estimate(pairs.sigma.value[k], pairs.sigma.error[k]), margin)
            sigma_gap, gap_error = float(law.sigma[k] / true - 1), float(error * law.sigma[k] / true**2)
            sigma = _finding(np.array(abs(sigma_gap)), SIGMA_RULE, np.array(0.0 if wild[k] else gap_error), margin)
            explained = true * (1 - SIGMA_RULE) - margin * error <= law.drawn_sigma[k]
            student = bool(law.drawn_sigma[k] > law.sigma[k] * 1.001 and sigma_gap < 0 and explained)
        flat = bool(law.sigma[k] <= noise and sigma_gap < -0.9)
        bent = (sigma == "fails" and not student) or (interval == "fails" and not is_shape)
        cause = "curvature" if bent else "shape" if interval == "fails" else None
        findings = interval, limit, gaps, sigma, sigma_gap, student, bool(widened), flat
        verdicts.append(Verdict(*findings, cause, gap_error, bool(plain_gaps.max() > limit >= gaps.max())))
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
