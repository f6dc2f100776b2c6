"""An output's entry in a result, as --json prints it. Numbers are in the output's own unit."""

from typing import TYPE_CHECKING, Any, NotRequired, TypeAlias, TypedDict, cast

if TYPE_CHECKING:  # they load SciPy, which a formula does without
    from ..methods.normality import Normality
    from ..models.least_squares import Classical

Number: TypeAlias = float | Any
"""None where it is not finite. `float | None` would have mypy ask for a test even of numbers that must exist."""

Ends: TypeAlias = list[Number]


class Figures(TypedDict, total=False):
    """What one method says. Each has only those that it knows."""

    mean: Number
    sigma: Number
    interval: Ends
    dof: Number
    probability: Number
    trials: int


class BudgetLine(TypedDict):
    name: str
    part: str  # "random" or "systematic"
    sigma: Number
    share: Number
    input_unit: NotRequired[str]  # these three for a source that is one error
    input_sigma: NotRequired[Number]
    sensitivity: NotRequired[Number]


class FirstOrder(Figures):
    budget: list[BudgetLine]


class MonteCarlo(Figures):
    shortest: Ends
    errors: dict[str, Number]  # the standard errors of the mean, the sigma and both intervals
    valid: int
    histogram: dict[str, list[Number]]  # its range and its counts


class Cut(TypedDict):
    alpha: float
    range: Ends
    interval: Ends


class VerdictEntry(TypedDict):
    interval: str
    tolerance: Number
    gaps: Ends
    sigma: str
    sigma_gap: Number
    sigma_gap_error: Number
    cause: str | None
    text: str


class ConformanceCut(TypedDict):
    alpha: float
    probability: Ends  # the least and the greatest
    verdict: str


class ConformanceEntry(TypedDict):
    """The probability of lying within the limits."""

    limits: Ends
    vpl1: NotRequired[Number]
    mc: Number
    mc_error: Number
    probability: Number  # Monte Carlo's, with estimated σ allowed for
    fuzzy: NotRequired[Ends]
    cuts: NotRequired[list[ConformanceCut]]
    verdict: str


class SobolEntry(TypedDict):
    first: Number
    total: Number
    errors: dict[str, Number]
    budget: NotRequired[Number]


class Series(TypedDict):
    """An output that is a series. Each list has an entry for each epoch."""

    value: list[Number]
    vpl1: NotRequired[dict[str, list[Any]]]  # its "sigma" and "interval"
    mc: dict[str, list[Any]]  # its "mean", "sigma" and "interval"
    fuzzy: NotRequired[list[dict[str, Any]]]  # for some α: "alpha", and each epoch's "range" and "interval"
    trials: int


class Extras(TypedDict, total=False):
    """What a kind of study may add to an output's entry."""

    classical: "Classical"
    calibrated: Figures
    normality: "Normality"
    detectable: Number
    epochs: int
    series: Series


class OutputEntry(Extras):
    unit: str
    value: Number
    vpl1: NotRequired[FirstOrder]
    vpl2: NotRequired[Figures]
    gum2: NotRequired[Figures]
    mc: MonteCarlo
    random_only: NotRequired[Figures]
    fuzzy: NotRequired[list[Cut]]
    verdict: NotRequired[VerdictEntry]
    conformance: NotRequired[ConformanceEntry]
    sobol: NotRequired[dict[str, SobolEntry]]


def figures(entry: OutputEntry, method: str) -> Figures:
    """Empty for a method that does not apply. A plan's classical interval is shown with the normal factor."""
    found = cast(dict[str, Any], entry.get(method, {}))
    return cast(Figures, found | found["normal"] if "normal" in found else found)
