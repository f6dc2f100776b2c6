"""Fuzzy intervals for systematic errors, by α-cuts (Neumann et al. 2008). All in SI units."""

import math
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats
from ..core.work import Work
from ..quantities.rounding import listed
from .protocol import Bounded, Model, Ranges

ALPHAS = np.arange(11) / 10

_MOST_NUMBERS = 2_000_000  # in one batch of corners


@dataclass(frozen=True)
class Cuts:
    ranges: Floats  # outputs × alphas × 2; infinite where unbounded
    warnings: list[str]


def _corners(model: Model, jacobian: Floats | None, low: Floats, high: Floats) -> Work[Ranges]:
    """The exact model at the corners that the slopes point to, which holds the extremes of a monotone model."""
    varying = np.flatnonzero((high > low).any(axis=1))
    values = np.array([output.value for output in model.outputs])
    circular = np.array([output.circular for output in model.outputs])[:, None]
    step = max(1, min(_MOST_NUMBERS // (len(low) + len(values)), max(64, int(50e6 / max(model.cost, 1.0)))))

    def deviations(errors: Floats) -> Floats:
        away = model.evaluate(errors) - values[:, None]
        return np.where(circular, away - math.tau * np.rint(away / math.tau), away)

    if jacobian is None:
        slopes = np.empty((len(values), len(varying)))
        for start in range(0, len(varying), step):
            own = varying[start : start + step]
            ends = np.zeros((2, len(low), len(own)))
            ends[:, own, np.arange(len(own))] = low[own, 0], high[own, 0]
            slopes[:, start : start + step] = deviations(ends[1]) - deviations(ends[0])
            yield 0.0
    else:
        slopes = jacobian[:, varying]
    patterns = np.unique(np.vstack([slopes >= 0, slopes < 0]), axis=0)
    least, most = np.zeros((2, len(values), low.shape[1]))  # the value itself lies in every cut
    failed = False
    boxes, corners = np.divmod(np.arange(low.shape[1] * len(patterns)), len(patterns))
    for start in range(0, len(boxes), step):
        box, corner = boxes[start : start + step], corners[start : start + step]
        errors = np.zeros((len(low), len(box)))
        errors[varying] = np.where(patterns[corner].T, high[varying][:, box], low[varying][:, box])
        found = deviations(errors)
        failed |= bool(np.isnan(found).any())
        for one in np.unique(box):
            least[:, one] = np.fmin(least[:, one], np.fmin.reduce(found[:, box == one], axis=1))
            most[:, one] = np.fmax(most[:, one], np.fmax.reduce(found[:, box == one], axis=1))
        yield start / len(boxes)

    warnings = ["There is no solution for some of the systematic errors. The fuzzy ranges cover the rest."] * failed
    if jacobian is None:
        warnings.append("This model is not smooth, so its fuzzy ranges are not proven. The true ones may be wider.")
    else:
        # A model that keeps close to its tangent over the widest cut is monotone there, for all that matters.
        moves = slopes * low[varying, 0], slopes * high[varying, 0]
        linear = np.minimum(*moves).sum(axis=1), np.maximum(*moves).sum(axis=1)
        miss = np.maximum(abs(least[:, 0] - linear[0]), abs(most[:, 0] - linear[1]))
        felt = 0.01 * np.maximum(linear[1] - linear[0], np.sqrt(((jacobian * model.errors.sigma) ** 2).sum(axis=1)))
        curved = [o.name for o, m, f in zip(model.outputs, miss, felt, strict=True) if m > max(f, 10 * o.resolution)]
        if curved:
            warnings.append(
                f"The fuzzy range of {listed(curved)} is not proven: it was searched at corners, and the model "
                "is clearly curved over the systematic errors. The true range may be wider."
            )
    return Ranges(values[:, None] + least, values[:, None] + most, warnings)


def cuts(model: Model, jacobian: Floats | None, alphas: Floats = ALPHAS) -> Work[Cuts]:
    """The range of each output over each α-cut, with the random errors at zero (Eq. 15). `alphas` must ascend."""
    low, high = model.errors.cuts(alphas)
    found = yield from (model.ranges(low, high) if isinstance(model, Bounded) else _corners(model, jacobian, low, high))
    # A wider cut holds every narrower one, and so all that was found in it.
    least = np.fmin.accumulate(found.low[:, ::-1], axis=1)[:, ::-1]
    most = np.fmax.accumulate(found.high[:, ::-1], axis=1)[:, ::-1]
    ranges, warnings = np.stack([least, most], axis=2), list(found.warnings)
    for own, output in zip(ranges, model.outputs, strict=True):
        if output.circular and math.isfinite(output.value):
            own[(abs(own - output.value) > math.pi).any(axis=1)] = output.value - math.pi, output.value + math.pi
        elif (unbounded := np.isinf(own).any(axis=1)).any():
            warnings.append(
                f"The fuzzy range of {output.name} is unbounded up to α = {alphas[unbounded].max():g}: "
                "the systematic errors can reach a pole of the formula."
            )
    return Cuts(ranges, warnings)
