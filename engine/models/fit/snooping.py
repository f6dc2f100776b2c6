"""Baarda's data snooping, point by point."""

import math
from typing import NamedTuple

import numpy as np

from tribrach.engine.arrays import Bools, Floats
from tribrach.engine.mistakes import quoted
from tribrach.engine.models import least_squares
from tribrach.engine.models.fit.adjustment import Adjustment
from tribrach.engine.models.fit.points import diagonal_blocks, listed


class Snooping(NamedTuple):
    normalised: Floats  # w of each target coordinate; NaN where no other point checks it
    redundancy: Floats
    threshold: float
    suspects: Bools  # the point that explains the residuals best, or those that do so equally well
    warnings: list[str]


def snoop(adjustment: Adjustment, estimated: bool) -> Snooping:
    """With a sigma that was `estimated` from the same residuals, the threshold is Pope's."""
    problem, dof = adjustment.problem, adjustment.dof
    shape = len(problem.points), problem.equation.targets
    weights, of_multipliers = adjustment.weights, adjustment.multiplier_covariance
    redundancy = np.einsum("gij,gji->gi", adjustment.misclosure_covariance, of_multipliers).reshape(shape)
    if problem.method == "l1":
        of_multipliers = weights  # a blunder stays whole in its own residual
    scale = np.sqrt(np.einsum("gii->gi", weights)).reshape(shape)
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
    beyond = sizes.max(axis=1) > threshold
    if not beyond.any():
        return Snooping(normalised, redundancy, threshold, beyond, [])

    # How much vᵀΣ⁻¹v would fall without each point. Unlike w, it does not depend on the direction of the axes.
    regular = blocks + least_squares.UNCONTROLLED * np.eye(shape[1])
    gains = (multipliers * np.linalg.solve(regular, multipliers[:, :, None])[:, :, 0]).sum(axis=1)
    if problem.method == "l1":
        names = [problem.points.names[k] for k in np.argsort(-gains) if beyond[k]]
        warning = f"Suspect points, whose residuals exceed {threshold:.2f} sigma: {listed(names)}. Nothing was removed."
        return Snooping(normalised, redundancy, threshold, beyond, [warning])
    suspects = gains > 0.999 * gains.max()
    names = [problem.points.names[k] for k in np.flatnonzero(suspects)]
    if len(names) > 1:
        warning = (
            f"Normalised residuals reach {sizes.max():.1f} and exceed {threshold:.2f}, but the suspect point cannot "
            f"be named: a blunder in any of {listed(names)} explains them equally well. More points would tell."
        )
    else:
        warning = (
            f"Suspect point: {quoted(names[0])}. Its normalised residual is {sizes[suspects].max():.1f}, "
            f"against a limit of {threshold:.2f}, and leaving it out helps most."
        )
        if others := int((beyond & ~suspects).sum()):
            warning += (
                f" {others} more {'exceeds' if others == 1 else 'exceed'} the limit, but one blunder can cause that."
            )
        warning += " Nothing was removed."
    return Snooping(normalised, redundancy, threshold, suspects, [warning])
