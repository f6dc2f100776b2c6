"""Does the first-order law hold? By JCGM 101, section 8, with the 1 % rule of Wyszkowska (2017) beside it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from tribrach.engine.arrays import Floats
from tribrach.engine.methods.monte_carlo import Summary
from tribrach.engine.methods.propagation import Propagation
from tribrach.engine.models.protocol import Output
from tribrach.engine.rounding import significant, tolerance

SIGMA_RULE = 0.01


@dataclass(frozen=True)
class Verdict:
    """A finding is "holds", "fails", or "undecided" where Monte Carlo's own noise is too large to tell."""

    interval: str
    tolerance: float  # δ, in SI units
    gaps: Floats  # between the two intervals, at their lower and upper ends
    sigma: str
    sigma_gap: float  # the first-order sigma over Monte Carlo's, minus 1
    student: bool  # a t distribution makes Monte Carlo's sigma larger by design

    @property
    def fails(self) -> bool:
        return self.interval == "fails" or (self.sigma == "fails" and not self.student)


def _finding(gap: Floats, limit: float, error: Floats, margin: float) -> str:
    if (gap > limit + margin * error).any():
        return "fails"
    return "holds" if (gap <= limit).all() and (error <= limit).all() else "undecided"


def judge(outputs: Sequence[Output], law: Propagation, mc: Summary, coverage: float, digits: int) -> list[Verdict]:
    # Noise alone should convict any of the outputs in no more than one run in 5,000.
    margin = NormalDist().inv_cdf(1 - 5e-5 / len(outputs))
    gaps = np.abs([law.interval(k, coverage, as_drawn=True) for k in range(len(outputs))] - mc.intervals.equal_tails)
    limits, sigma_errors, wild = tolerance(law.sigma, digits), mc.sigma_error, mc.wild
    verdicts = []
    for k, output in enumerate(outputs):
        noise = 4 * max(output.resolution, math.ulp(output.value) if math.isfinite(output.value) else 0.0)
        limit, student = max(float(limits[k]), noise), bool(law.drawn_dof[k] < 1e3)
        if not mc.valid[k] > 1:
            findings, sigma_gap = ("undecided", "undecided"), math.nan
        elif not math.isfinite(law.sigma[k]):
            findings, sigma_gap = ("fails", "fails"), math.nan
        elif mc.sigma[k] <= noise:
            findings, sigma_gap = ("holds", "holds") if law.sigma[k] <= 2 * noise else ("fails", "fails"), math.nan
        else:
            sigma_gap = float(law.sigma[k] / mc.sigma[k] - 1)
            error = 0.0 if wild[k] else sigma_errors[k] / mc.sigma[k] * (1 + sigma_gap)
            findings = (
                _finding(gaps[k], limit, mc.intervals.equal_tails_error[k], margin),
                _finding(np.array(abs(sigma_gap)), SIGMA_RULE, np.array(error), margin),
            )
        verdicts.append(Verdict(findings[0], limit, gaps[k], findings[1], sigma_gap, student))
    return verdicts


def in_words(verdict: Verdict, output: Output) -> str:
    def amount(value: float) -> str:
        return f"{significant(value / output.unit.factor)} {output.unit.symbol}".rstrip()

    if not np.isfinite(verdict.gaps).all():
        if verdict.interval == "fails":
            return "The first-order law cannot be used: the model has no derivative at these values."
        return "There are too few valid trials to check the first-order law."
    if math.isnan(verdict.sigma_gap) and verdict.interval == "holds":
        return "The result does not vary with the errors."
    gap, limit = amount(verdict.gaps.max()), amount(verdict.tolerance)
    size = abs(verdict.sigma_gap) * 100
    side = "below" if verdict.sigma_gap < 0 else "above"
    sigma = f"{significant(size) if size >= 1 else f'{size:.1f}'} % {side} Monte Carlo's" if size >= 0.05 else ""
    if verdict.sigma_gap == -1:
        return "The first-order law fails: it gives a σ of zero, but the result does vary."
    first = {
        "holds": f"The first-order {'interval' if verdict.fails else 'law'} holds: "
        f"its ends are within {limit} of Monte Carlo's.",
        "undecided": f"The first-order interval agrees with Monte Carlo as far as these trials can tell; "
        f"more are needed to confirm it to {limit}.",
        "fails": f"The first-order law fails: an end of its interval is off by {gap}, where {limit} is allowed.",
    }[verdict.interval]
    if math.isnan(verdict.sigma_gap):
        return first
    second = f"Its σ is {sigma or 'the same as that of Monte Carlo'}"
    if verdict.sigma == "fails":
        return f"{first} {second}, " + (
            "which draws wider t distributions." if verdict.student else "beyond the 1 % rule."
        )
    if verdict.sigma == "undecided":
        return f"{first} {second}, which may be noise."
    if verdict.interval == "fails":
        return f"{first} {second}, within the 1 % rule: it is the shape that is not normal."
    return f"{first} {second}, within the 1 % rule."
