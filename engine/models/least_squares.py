"""The textbook statistics of a least-squares adjustment, shared by fits and networks."""

import math
from typing import NotRequired, TypedDict

from scipy import special

SIGNIFICANCE = 0.05
"""Of the global test, and of all the tests of data snooping together."""

SINGLE_SIGNIFICANCE = 0.001
"""Baarda's level for the test of one observation."""

POWER = 0.8
"""With which that test finds a blunder of the minimal detectable size."""

NONCENTRALITY = float(special.ndtri(1 - SINGLE_SIGNIFICANCE / 2) + special.ndtri(POWER)) ** 2
"""Baarda's λ, 17.0746: the square of the shift of a normalised residual that the test finds with that power."""

UNCONTROLLED = 1e-8
"""No other observation checks one whose redundancy number is below this, so it cannot be tested."""


def t_factor(dof: float, coverage: float) -> float | None:
    """Student's two-sided factor, or None without redundancy."""
    return float(special.stdtrit(dof, (1 + coverage) / 2)) if dof > 0 else None


def unit_sigma(squares: float, dof: int) -> float | None:
    """The a-posteriori σ₀ = √(vᵀΣ⁻¹v / dof), or None without redundancy."""
    return math.sqrt(squares / dof) if dof > 0 else None


class Spread(TypedDict):
    """A standard deviation, and Student's interval from it."""

    sigma: float | None
    interval: list[float] | None


class Classical(Spread):
    """The a-priori spread, the probability that its interval truly holds, and the spread from σ₀."""

    probability: float | None
    a_posteriori: Spread
    normal: NotRequired[dict[str, object]]  # of a plan: its `interval` and `probability` without Student's t


def classical(
    value: float, sigma: float, dof: int, sigma0: float | None, coverage: float, *, estimated: bool = False
) -> Classical:
    """An output's `classical` entry, in the unit of `value` and of the a-priori `sigma` (Rofatto 2019, Eq. 24).

    Student's factor is made for a sigma that is `estimated`. On one that is known it gives an interval that holds more
    than `coverage`, namely `probability`.
    """
    factor = t_factor(dof, coverage)

    def spread(sigma: float | None) -> Spread:
        if sigma is None or not math.isfinite(sigma):
            return {"sigma": None, "interval": None}
        interval = None if factor is None else [float(value - factor * sigma), float(value + factor * sigma)]
        return {"sigma": float(sigma), "interval": interval}

    probability = None if factor is None else coverage if estimated else math.erf(factor / math.sqrt(2))
    a_posteriori = spread(None if sigma0 is None else sigma * sigma0)
    return {**spread(sigma), "probability": probability, "a_posteriori": a_posteriori}


class GlobalTest(TypedDict):
    """The statistic vᵀΣ⁻¹v with its bounds, and the same bounds for σ₀."""

    statistic: float
    bounds: list[float]
    sigma0_bounds: list[float]
    significance: float
    passed: bool


def global_test(squares: float, dof: int) -> GlobalTest | None:
    """The two-sided χ² test of `squares` = vᵀΣ⁻¹v, or None without redundancy."""
    if dof <= 0:
        return None
    low, high = (float(special.chdtri(dof, tail)) for tail in (1 - SIGNIFICANCE / 2, SIGNIFICANCE / 2))
    return {
        "statistic": float(squares),
        "bounds": [low, high],
        "sigma0_bounds": [math.sqrt(low / dof), math.sqrt(high / dof)],
        "significance": SIGNIFICANCE,
        "passed": bool(low <= squares <= high),
    }


class Tested(TypedDict):
    """What the `adjustment` of every result holds."""

    observations: int
    dof: int
    defect: int
    sigma0: float | None
    global_test: NotRequired[GlobalTest | None]
    global_test_all: NotRequired[GlobalTest | None]  # over every random error, where the weights leave some out


def _single_significance(tests: int) -> float:
    # Baarda's level alone would accuse ten innocent observations in 10,000, so Šidák's correction takes over.
    return min(SINGLE_SIGNIFICANCE, -math.expm1(math.log1p(-SIGNIFICANCE) / max(tests, 1)))


def snooping_threshold(tests: int) -> float:
    """The critical |w| = |v| / σ_v with a-priori sigmas: Baarda's 3.29, and more beyond 51 `tests`."""
    return float(-special.ndtri(_single_significance(tests) / 2))


def tau_threshold(tests: int, dof: int) -> float:
    """Pope's critical |τ| = |v| / (σ₀ σ_v), for a σ₀ from the same residuals. Infinite below two degrees of freedom."""
    if dof < 2:
        return math.inf
    t = float(special.stdtrit(dof - 1, _single_significance(tests) / 2))
    return math.sqrt(dof) * abs(t) / math.sqrt(dof - 1 + t * t)


def ellipse_factor(coverage: float, dimensions: int = 2, dof: float = math.inf) -> float:
    """What enlarges a standard ellipse or ellipsoid to hold a normal point with probability `coverage`.

    From χ², or from F if the covariance rests on a variance that was estimated with `dof` degrees of freedom.
    """
    if dof > 1e9:
        return math.sqrt(special.chdtri(dimensions, 1 - coverage))
    return math.sqrt(dimensions * special.fdtri(dimensions, dof, coverage))
