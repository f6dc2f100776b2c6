"""Second and third derivatives of a model, from differences of its exact solutions."""

import numpy as np

from ...core.angles import wrapped
from ...core.arrays import Floats
from ...methods.protocol import Curvature, Model

MOST_ERRORS = 64  # the work grows with their square


def curvature(model: Model, centre: Floats, jacobian: Floats) -> Curvature | None:
    """None if the errors are too many."""
    errors, outputs = model.errors, model.outputs
    slopes = errors.whiten(jacobian)
    (active,) = np.nonzero(errors.sigma)
    count, sigmas = len(active), np.linalg.norm(np.nan_to_num(slopes), axis=1)
    if not 0 < count <= MOST_ERRORS:
        return None
    # A third difference divides the outputs' rounding by the cube of the step, which is in sigmas.
    rounding = max((o.resolution / sigma for o, sigma in zip(outputs, sigmas, strict=True) if sigma > 0), default=0)
    step = min(max((1e5 * rounding) ** (1 / 3), 0.05), 0.5)

    axes, (i, j) = np.eye(count), np.triu_indices(count, 1)
    star = np.hstack([np.zeros((count, 1)), axes, -axes])
    steepest = np.nan_to_num(slopes[:, active]).T / np.where(sigmas > 0, sigmas, 1.0)
    along = (np.stack([steepest, -steepest], axis=2)[..., None] + star[:, None, None, :]).reshape(count, -1)
    pairs = axes[:, i] + axes[:, j]
    moves = np.hstack([star, pairs, -pairs, along])
    whitened = np.zeros((errors.size, moves.shape[1]))
    whitened[active] = step * moves
    changes = model.evaluate(errors.mean[:, None] + errors.colour(whitened.T).T) - centre[:, None]
    circular = np.array([output.circular for output in outputs])
    changes[circular] = wrapped(changes[circular])

    def diagonal(values: Floats) -> Floats:
        return (values[..., 1 : 1 + count] + values[..., 1 + count :] - 2 * values[..., :1]) / step**2

    at_star, forth, back, beside = np.split(changes, np.cumsum([star.shape[1], len(i), len(i)]), axis=1)
    straight = diagonal(at_star)
    mixed = ((forth + back - 2 * at_star[:, :1]) / step**2 - straight[:, i] - straight[:, j]) / 2
    # The third-order term is the slope of tr(HΣ) along the output's own gradient.
    traces = diagonal(np.einsum("ooij->oij", beside.reshape(len(outputs), len(outputs), 2, -1))).sum(axis=2)
    third = sigmas * (traces[:, 0] - traces[:, 1]) / (2 * step)
    return Curvature(straight.sum(axis=1), (straight**2).sum(axis=1) + 2 * (mixed**2).sum(axis=1), third)
