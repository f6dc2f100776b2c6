"""The nearest and the farthest point of a zonotope: the set of centre + edges · e, for each e from −1 to 1."""

import numpy as np

from ...core.arrays import Floats


def _directions(size: int) -> Floats:
    """Unit vectors spread evenly over a line, a circle or a sphere, in columns."""
    if size == 1:
        return np.array([[-1.0, 1.0]])
    steps = np.arange(180 if size == 2 else 500) + 0.5
    if size == 2:
        return np.array([np.cos(steps * np.pi / 90), np.sin(steps * np.pi / 90)])
    heights, angles = 1 - 2 * steps / len(steps), steps * np.pi * (3 - 5**0.5)
    return np.array([*(np.sqrt(1 - heights**2) * [np.cos(angles), np.sin(angles)]), heights])


def squared_reach(centre: Floats, edges: Floats) -> tuple[float, float]:
    """The least and the greatest squared length, in up to three dimensions."""
    from scipy.optimize import nnls  # slow to import

    def corners(directions: Floats) -> Floats:
        return centre[:, None] + edges @ np.sign(edges.T @ directions)

    if not edges.any():
        return float(centre @ centre), float(centre @ centre)
    found = corners(_directions(len(centre)))
    order = np.argsort((found**2).sum(axis=0))
    # The corner that lies farthest in a corner's own direction is at least as far out.
    far, most = found[:, order[-24:]], 0.0
    while (reached := float((far**2).sum(axis=0).max())) > most:
        far, most = corners(far), reached

    # The nearest point of the hull of some corners, with more corners until none lies nearer (Gilbert's method).
    hull, scale = found[:, order[:: max(1, len(order) // 16)]], np.sqrt(most)
    for _ in range(200):
        shares = nnls(np.vstack([hull / scale, np.ones(hull.shape[1])]), np.eye(len(centre) + 1)[-1])[0]
        near = hull @ shares / shares.sum()
        corner = corners(-near[:, None])
        if near @ (near - corner[:, 0]) <= 1e-10 * most:
            break
        hull = np.hstack([hull[:, shares > 0], corner])
    return (float(near @ near) if near @ near > 1e-10 * most else 0.0), most
