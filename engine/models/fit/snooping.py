"""Baarda's data snooping, point by point."""

import math
from typing import NamedTuple, Protocol

import numpy as np

from ...core.arrays import Bools, Floats
from .. import least_squares
from .adjustment import Adjustment
from .points import diagonal_blocks


class Misclosures(Protocol):
    """What the tests need of an adjustment. Arrays have the groups of points as their first axis."""

    dof: int
    weights: Floats
    multipliers: Floats
    misclosure_covariance: Floats

    @property
    def squares(self) -> float: ...

    @property
    def multiplier_covariance(self) -> Floats: ...


class Snooping(NamedTuple):
    normalised: Floats  # w of each target coordinate; NaN where no other point checks it
    redundancy: Floats
    detectable: Floats  # Baarda's minimal detectable bias of each target coordinate; NaN with `normalised`
    threshold: float
    suspects: Bools  # the point that explains the residuals best, or those that do so equally well
    beyond: Bools  # the points with a w above the threshold
    gains: Floats  # how much vᵀΣ⁻¹v would fall without each point; unlike w, it does not depend on the axes


def misclosure_sigmas(adjustment: Adjustment) -> Floats:
    """For l1, which weighs by the target alone: what both frames' errors give its residuals, points × targets."""
    points, sources = adjustment.problem.points, adjustment.problem.equation.sources
    slopes = adjustment.transform(points.coordinates[:, :sources])[2]
    of_source = ((slopes * points.sigmas[:, None, :sources]) ** 2).sum(axis=2)
    return np.sqrt(np.einsum("gii->gi", adjustment.misclosure_covariance) + of_source)


def snoop(adjustment: Adjustment, estimated: bool, largest: Floats | None = None) -> Snooping:
    """For l1 the threshold is raised to what `largest` asks for, the largest normalised residuals of clean trials."""
    problem = adjustment.problem
    absolute = misclosure_sigmas(adjustment) if problem.method == "l1" else None
    return snoop_rows(adjustment, (len(problem.points), problem.equation.targets), estimated, absolute, largest)


def snoop_rows(
    adjustment: Misclosures,
    shape: tuple[int, ...],
    estimated: bool,
    absolute: Floats | None = None,
    largest: Floats | None = None,
) -> Snooping:
    """`shape` is points × equations. With a sigma `estimated` from the same residuals, the threshold is Pope's.

    A fit of least `absolute` residuals gives their sigmas.
    """
    dof = adjustment.dof
    weights, of_multipliers = adjustment.weights, adjustment.multiplier_covariance
    redundancy = np.einsum("gij,gji->gi", adjustment.misclosure_covariance, of_multipliers).reshape(shape)
    scale = np.sqrt(np.einsum("gii->gi", weights)).reshape(shape)
    controls = np.einsum("gii->gi", of_multipliers).reshape(shape)  # the diagonal of P·Qvv·P
    controlled = (controls > least_squares.UNCONTROLLED * scale**2) & (dof > 0)
    detectable = np.sqrt(least_squares.NONCENTRALITY / np.where(controlled, controls, np.nan))
    if absolute is not None:
        of_multipliers = weights  # a blunder stays whole in its own residual
    blocks = diagonal_blocks(of_multipliers, shape[1]) / scale[:, :, None] / scale[:, None, :]
    multipliers, variances = adjustment.multipliers.reshape(shape) / scale, np.einsum("pii->pi", blocks)
    tested = (variances > least_squares.UNCONTROLLED) & (dof > 0)
    normalised = multipliers / np.sqrt(np.where(tested, variances, np.nan))
    count = int(tested.sum())
    if estimated and absolute is None:
        threshold = least_squares.tau_threshold(count, dof)
        sizes = np.abs(np.nan_to_num(normalised)) / math.sqrt(max(adjustment.squares, 1e-300) / max(dof, 1))
        normalised = np.copysign(np.where(tested, sizes, np.nan), normalised)
    else:
        threshold, sizes = least_squares.snooping_threshold(count), np.abs(np.nan_to_num(normalised))
    if absolute is not None:
        sizes = sizes / (scale * absolute)
        normalised = np.copysign(np.where(tested, sizes, np.nan), normalised)
    if largest is not None:
        threshold = max(threshold, float(np.quantile(largest, 1 - least_squares.SIGNIFICANCE)))
    beyond = sizes.max(axis=1) > threshold
    if not beyond.any():
        return Snooping(normalised, redundancy, detectable, threshold, beyond, beyond, np.zeros(len(beyond)))
    regular = blocks + least_squares.UNCONTROLLED * np.eye(shape[1])
    gains = (multipliers * np.linalg.solve(regular, multipliers[:, :, None])[:, :, 0]).sum(axis=1)
    suspects = beyond if absolute is not None else gains > 0.999 * gains.max()
    return Snooping(normalised, redundancy, detectable, threshold, suspects, beyond, gains)
