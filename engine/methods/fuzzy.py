"""Fuzzy intervals for systematic errors, by α-cuts (Neumann et al. 2008). All in SI units."""

import math
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats
from ..core.work import Work
from . import corners
from .protocol import Bounded, Model

ALPHAS = np.arange(11) / 10


@dataclass(frozen=True)
class Cuts:
    ranges: Floats  # outputs × alphas × 2; infinite where unbounded
    warnings: list[str]


def cuts(model: Model, jacobian: Floats | None, alphas: Floats = ALPHAS) -> Work[Cuts]:
    """The range of each output over each α-cut, with the random errors at zero (Eq. 15). `alphas` must ascend."""
    low, high = model.errors.cuts(alphas)
    work = model.ranges(low, high) if isinstance(model, Bounded) else corners.search(model, jacobian, low, high)
    found = yield from work
    # A wider cut holds every narrower one, and so all that was found in it.
    least = np.fmin.accumulate(found.low[:, ::-1], axis=1)[:, ::-1]
    most = np.fmax.accumulate(found.high[:, ::-1], axis=1)[:, ::-1]
    ranges, warnings = np.stack([least, most], axis=2), list(found.warnings)
    for ends, output in zip(ranges, model.outputs, strict=True):
        if output.circular and math.isfinite(output.value):
            ends[(abs(ends - output.value) > math.pi).any(axis=1)] = output.value - math.pi, output.value + math.pi
        elif (unbounded := np.isinf(ends).any(axis=1)).any():
            warnings.append(
                f"The fuzzy range of {output.name} is unbounded up to α = {alphas[unbounded].max():g}: "
                "the systematic errors can reach a pole of the formula."
            )
    return Cuts(ranges, warnings)


def intervals(random: Floats, ranges: Floats, values: Floats) -> Floats:
    """Eq. 17: each end of the `random` errors' interval moves as far as that end of the range lies from the value.

    `random` is … × 2, `ranges` and the answer are … × alphas × 2, and `values` has the leading axes alone.
    """
    return random[..., None, :] + (ranges - np.asarray(values)[..., None, None])
