"""A distribution of SciPy as plain numbers, which a study file can hold."""

import math
import warnings
from typing import Any

import numpy as np

from ..core.mistakes import StudyError
from .distributions import KEPT_SCORES
from .numbers import LARGEST


def is_distribution(value: object) -> bool:
    return not isinstance(value, type) and (hasattr(value, "ppf") or hasattr(value, "icdf"))


def as_quantiles(frozen: Any) -> dict[str, Any]:
    """Its name, its quantiles at KEPT_SCORES, and its mean and sigma if they are finite."""
    is_classic = hasattr(frozen, "ppf")
    family = getattr(frozen, "dist", frozen)
    if not hasattr(family, "pdf") or (not is_classic and frozen.pdf(frozen.median()) == math.inf):
        raise StudyError("this distribution is discrete. Give samples of it instead.")
    tails = np.array([0.5 * math.erfc(-z / math.sqrt(2)) for z in KEPT_SCORES[KEPT_SCORES < 0].tolist()])
    below, above = (frozen.ppf, frozen.isf) if is_classic else (frozen.icdf, frozen.iccdf)
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")  # SciPy's integrals and roots may not settle so far out
        try:
            median, mean = (float(np.reshape(one, ())) for one in (frozen.median(), frozen.mean()))
            sigma = float(frozen.std() if is_classic else frozen.standard_deviation())
            sides = below(tails[::-1]) - median, above(tails[::-1]) - median
        except (TypeError, ValueError, RuntimeError):
            raise StudyError("give the distribution one number for each parameter, as in stats.gamma(2).") from None
    if not math.isfinite(median):
        raise StudyError("the distribution's parameters are not valid: SciPy gives it no median.")
    # Outwards from the median. Where SciPy fails far out in a tail, the last good quantile stays.
    left, right = (
        np.maximum.accumulate(np.where((sign * side > 0) & (abs(side) < LARGEST / 2), sign * side, 0.0))
        for sign, side in zip((-1, 1), sides, strict=True)
    )
    quantiles = median + np.concatenate([-left[::-1], [0.0], right])
    moments = {key: moment for key, moment in (("mean", mean), ("sigma", sigma)) if math.isfinite(moment)}
    name = getattr(family, "name", None) or type(frozen).__name__
    return {"name": str(name), **moments, "quantiles": quantiles.tolist()}
