"""Baarda's data snooping, point by point."""

import math
from typing import NamedTuple

import numpy as np

from ...core.arrays import Bools, Floats
from .. import least_squares
from .adjustment import Adjustment
from .points import diagonal_blocks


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
    """With a sigma that was `estimated` from the same residuals, the threshold is Pope's.

    For l1 it is raised to what `largest` asks for, the largest normalised residual of each of many clean trials.
    """
    problem, dof = adjustment.problem, adjustment.dof
    shape = len(problem.points), problem.equation.targets
    weights, of_multipliers = adjustment.weights, adjustment.multiplier_covariance
    redundancy = np.einsum("gij,gji->gi", adjustment.misclosure_covariance, of_multipliers).reshape(shape)
    scale = np.sqrt(np.einsum("gii->gi", weights)).reshape(shape)
    controls = np.einsum("gii->gi", of_multipliers).reshape(shape)  # the diagonal of P·Qvv·P
    controlled = (controls > least_squares.UNCONTROLLED * scale**2) & (dof > 0)
    detectable = np.sqrt(least_squares.NONCENTRALITY / np.where(controlled, controls, np.nan))
    if problem.method == "l1":
        of_multipliers = weights  # a blunder stays whole in its own residual
    blocks = diagonal_blocks(of_multipliers, shape[1]) / scale[:, :, None] / scale[:, None, :]
    multipliers, variances = adjustment.multipliers.reshape(shape) / scale, np.einsum("pii->pi", blocks)
    tested = (variances > least_squares.UNCONTROLLED) & (dof > 0)
    normalised = multipliers / np.sqrt(np.where(tested, variances, np.nan))
    count = int(tested.sum())
    if estimated and problem.method != "l1":
        threshold = least_squares.tau_threshold(count, dof)
        sizes = np.abs(np.nan_to_num(normalised)) / math.sqrt(max(adjustment.squares, 1e-300) / max(dof, 1))
        normalised = np.copysign(np.where(tested, sizes, np.nan), normalised)
    else:
        threshold, sizes = least_squares.snooping_threshold(count), np.abs(np.nan_to_num(normalised))
    if problem.method == "l1":
        sizes = sizes / (scale * misclosure_sigmas(adjustment))
        normalised = np.copysign(np.where(tested, sizes, np.nan), normalised)
    if largest is not None:
        threshold = max(threshold, float(np.quantile(largest, 1 - least_squares.SIGNIFICANCE)))
    beyond = sizes.max(axis=1) > threshold
    if not beyond.any():
        return Snooping(normalised, redundancy, detectable, threshold, beyond, beyond, np.zeros(len(beyond)))
    regular = blocks + least_squares.UNCONTROLLED * np.eye(shape[1])
    gains = (multipliers * np.linalg.solve(regular, multipliers[:, :, None])[:, :, 0]).sum(axis=1)
    suspects = beyond if problem.method == "l1" else gains > 0.999 * gains.max()
    return Snooping(normalised, redundancy, detectable, threshold, suspects, beyond, gains)
