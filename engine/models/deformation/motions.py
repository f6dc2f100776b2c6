"""The motions of a whole network that its observations cannot see, and the fit of one epoch onto another by them."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from ...core.arrays import Bools, Floats

SHIFTS = ("shift in x", "shift in y", "shift in z")
TURN, TILTS = "rotation", ("tilt about x", "tilt about y")
SCALE, PLAN_SCALE, HEIGHT_SCALE = "scale", "horizontal scale", "vertical scale"

# Each moves a point p by the matrix times p.
_RATES = {
    TURN: [[0, -1, 0], [1, 0, 0], [0, 0, 0]],
    TILTS[0]: [[0, 0, 0], [0, 0, -1], [0, 1, 0]],
    TILTS[1]: [[0, 0, 1], [0, 0, 0], [-1, 0, 0]],
    SCALE: [[1, 0, 0], [0, 1, 0], [0, 0, 1]],
    PLAN_SCALE: [[1, 0, 0], [0, 1, 0], [0, 0, 0]],
    HEIGHT_SCALE: [[0, 0, 0], [0, 0, 0], [0, 0, 1]],
}
MOTIONS = (*SHIFTS, *_RATES)

_NOTHING = 1e-7  # of a motion that moves the farthest point by one


def reach(places: Floats, has: Bools) -> float:
    """The arm at which a rotation or a scale of `fields` moves a point by one."""
    return float(np.abs(places - _centre(places, has))[has].max(initial=0.0)) or 1.0


def fields(motions: Sequence[str], places: Floats, has: Bools) -> Floats:
    """How each motion moves the coordinates that the points have: coordinates × motions. Both arrays are points × 3."""
    arms = np.where(has, places - _centre(places, has), 0.0) / reach(places, has)
    shifts = {name: np.broadcast_to(axis, arms.shape) for name, axis in zip(SHIFTS, np.eye(3), strict=True)}
    moves = [shifts[name] if name in SHIFTS else arms @ np.array(_RATES[name]).T for name in motions]
    return np.array([move[has] for move in moves]).reshape(len(motions), int(has.sum())).T


def independent(motions: Collection[str], places: Floats, has: Bools) -> list[str]:
    """Those of the motions that move these points in a way that the ones before them do not."""
    kept: list[str] = []
    for name in filter(motions.__contains__, MOTIONS):
        if np.linalg.matrix_rank(fields([*kept, name], places, has), _NOTHING) > len(kept):
            kept.append(name)
    return kept


def within(null: Floats, places: Floats, has: Bools) -> list[str]:
    """The motions that lie in the span of the orthonormal columns of `null`."""
    moves = fields(MOTIONS, places, has)
    sizes, outside = (np.linalg.norm(each, axis=0) for each in (moves, moves - null @ (null.T @ moves)))
    free_motions = [name for name, is_free in zip(MOTIONS, outside <= 1e-5 * sizes, strict=True) if is_free]
    return independent(free_motions, places, has)


def _centre(places: Floats, weights: Floats | Bools) -> Floats:
    return (places * weights).sum(axis=0) / np.maximum(weights.sum(axis=0), 1e-300)


class Similarity(NamedTuple):
    """Takes a place p to `target` + `linear` · (p − `source`)."""

    linear: Floats
    source: Floats
    target: Floats

    def __call__(self, places: Floats) -> Floats:
        return self.target + (places - self.source) @ self.linear.T


def fitted(motions: Collection[str], source: Floats, target: Floats, weights: Floats) -> Similarity:
    """The motion, of any size, that takes `source` closest to `target` by least squares. All are points × 3."""
    centres = [_centre(places, weights) for places in (source, target)]
    a, b = (np.sqrt(weights) * (places - centre) for places, centre in zip((source, target), centres, strict=True))
    linear, moments = np.eye(3), b.T @ a
    if all(name in motions for name in TILTS) and weights.any(axis=0).all():
        left, _, right = np.linalg.svd(moments)
        linear = left @ np.diag([1, 1, np.linalg.det(left @ right)]) @ right
    elif TURN in motions:
        angle = np.arctan2(moments[1, 0] - moments[0, 1], moments[0, 0] + moments[1, 1])
        linear[:2, :2] = [[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]]
    for name, axes in ((SCALE, slice(3)), (PLAN_SCALE, slice(2)), (HEIGHT_SCALE, slice(2, 3))):
        turned = (a @ linear.T)[:, axes]
        if name in motions and (overlap := np.sum(turned * b[:, axes])) > 0:
            linear[axes] *= overlap / np.sum(turned**2)
    shifted = np.array([name in motions for name in SHIFTS])
    return Similarity(linear, centres[0], np.where(shifted, centres[1], centres[0]))


def robustly_fitted(motions: Collection[str], source: Floats, target: Floats, has: Bools) -> tuple[Similarity, float]:
    """The same by the least sum of distances, which a minority of moved points cannot drag along; and their median."""
    weights = has.astype(float)
    for _ in range(30):
        fit = fitted(motions, source, target, weights)
        gaps = np.linalg.norm((fit(source) - target) * has, axis=1)
        before, weights = weights, has / np.maximum(gaps, 1e-3)[:, None]
        if np.allclose(weights, before, rtol=1e-3):
            break
    return fit, float(np.median(gaps[has.any(axis=1)]))
