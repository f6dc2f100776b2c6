"""Working coordinates, centred and orthogonalised, in which a fit's normal equations lose no digits."""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats
from ...core.mistakes import StudyError
from .equations import GENERAL, Equation

EPSILON = float(np.finfo(float).eps)


@dataclass(frozen=True, eq=False)
class Basis:
    equation: Equation
    centre: Floats  # of each of a point's coordinates
    mixing: Floats  # working coordinates = mixing · (coordinates − centre); it leaves the target alone
    recurrence: Floats  # rows of (α, β, γ) for a curve's polynomials: φⱼ₊₁ = γ·((x − α)·φⱼ − β·φⱼ₋₁)
    to_raw: Floats  # φ = to_raw · (1, the user's coordinates or their powers)

    def working(self, coordinates: Floats) -> Floats:
        """Whole points, or their source coordinates alone."""
        width = coordinates.shape[1]
        return (coordinates - self.centre[:width]) @ self.mixing[:width, :width].T

    def features(self, source: Floats) -> tuple[Floats, Floats, Floats]:
        """φ at working source coordinates, points × features; then ∂φ/∂x and ∂²φ/∂x², with an axis more for x."""
        count, sources = source.shape
        if not self.equation.curved:
            slopes = np.broadcast_to(np.eye(sources + 1, sources, -1), (count, sources + 1, sources))
            return np.column_stack([np.ones(count), source]), slopes, np.zeros_like(slopes)
        value, slope, bend = np.zeros((3, self.equation.features + 1, count))
        value[1] = 1.0
        for j, (alpha, beta, gamma) in enumerate(self.recurrence.tolist(), 1):
            t = source[:, 0] - alpha
            value[j + 1] = gamma * (t * value[j] - beta * value[j - 1])
            slope[j + 1] = gamma * (t * slope[j] + value[j] - beta * slope[j - 1])
            bend[j + 1] = gamma * (t * bend[j] + 2 * slope[j] - beta * bend[j - 1])
        return value[1:].T, slope[1:].T[:, :, None], bend[1:].T[:, :, None]


def spread_rank(coordinates: Floats, centred: bool = True) -> int:
    """The dimensions that points span, beyond the rounding of their coordinates."""
    size = np.abs(coordinates).max(axis=0)
    offsets = (coordinates - coordinates.mean(axis=0) * centred) / np.where(size > 0, size, 1.0)
    values = np.linalg.svd(offsets, compute_uv=False)
    return int((values > 50 * EPSILON * np.sqrt(coordinates.size)).sum())


def check_geometry(equation: Equation, coordinates: Floats, switched_off: int = 0) -> None:
    """Refuse points that cannot determine the equation's unknowns."""
    count, name = len(coordinates), equation.name
    what = f"a polynomial of degree {equation.features - 1}" if equation.curved else f"the model '{name}'"
    if count < equation.fewest_points:
        off = f" ({switched_off} more switched off)" if switched_off else ""
        there = "is 1" if count == 1 else f"are {count}"
        raise StudyError(f"too few points: {what} needs at least {equation.fewest_points}, and there {there}{off}.")
    source = coordinates[:, : equation.sources]
    if equation.curved or name == "line":
        if (distinct := len(np.unique(source))) < equation.features or not spread_rank(source):
            raise StudyError(f"{what} needs {equation.features} different values of x, and the points have {distinct}.")
    elif equation.targets == 1:
        if spread_rank(source, centred=name != GENERAL) < equation.sources:
            constant = "" if name == GENERAL else "constant, or is "
            raise StudyError(f"the fit is not determined: one of the x columns is {constant}a combination of others.")
    else:
        for frame in ("source", "target") if equation.conformal else ("source",):
            rank = spread_rank(coordinates[:, equation.frame(frame)])
            if rank == 0:
                raise StudyError(f"all the points coincide in the {frame} frame, so they determine no transformation.")
            if rank == 1 and name in ("affine", "helmert3d"):
                free = "what happens across it" if name == "affine" else "the rotation about it"
                raise StudyError(
                    f"the points lie in a line in the {frame} frame, which leaves {free} undetermined. "
                    "Add a point off the line."
                )


def _polynomials(x: Floats, weights: Floats, centre: float, features: int) -> tuple[Floats, Floats]:
    """Forsythe's polynomials, orthonormal over the weighted points: their recurrence, and their coefficients."""
    recurrence, powers = np.zeros((features - 1, 3)), np.eye(features + 1, features, -1)
    before, value, beta = np.zeros_like(x), np.ones_like(x), 0.0
    for j in range(1, features):
        alpha = float(weights @ (x * value**2))
        following = (x - alpha) * value - beta * before
        norm = float(np.sqrt(weights @ following**2))
        recurrence[j - 1] = alpha, beta, 1 / norm
        powers[j + 1] = (np.roll(powers[j], 1) - (centre + alpha) * powers[j] - beta * powers[j - 1]) / norm
        before, value, beta = value, following / norm, norm
    return recurrence, powers[1:]


def basis_for(equation: Equation, coordinates: Floats, weights: Floats) -> Basis:
    """`weights` has one rough weight for each point."""
    weights, sources = weights / weights.sum(), equation.sources
    centre = np.zeros(equation.width) if equation.name == GENERAL else weights @ coordinates
    source, mixing = coordinates[:, :sources] - centre[:sources], np.eye(equation.width)
    if equation.curved:
        with np.errstate(all="ignore"):
            recurrence, to_raw = _polynomials(source[:, 0], weights, float(centre[0]), equation.features)
        if not (
            np.isfinite(to_raw).all() and (np.abs(to_raw.diagonal()) > 1e-140).all() and np.abs(to_raw).max() < 1e140
        ):
            raise StudyError("the powers of x leave the range of numbers. Lower the degree, or rescale x.")
        return Basis(equation, centre, mixing, recurrence, to_raw)
    if not equation.conformal and sources > 1:
        mixing[:sources, :sources] = np.linalg.inv(np.linalg.qr(source * np.sqrt(weights)[:, None], mode="r")).T
    to_raw = np.eye(sources + 1)
    to_raw[1:, 1:] = mixing[:sources, :sources]
    to_raw[1:, 0] = -mixing[:sources, :sources] @ centre[:sources]
    return Basis(equation, centre, mixing, np.zeros((0, 3)), to_raw)


def starts(basis: Basis, working: Floats, weights: Floats) -> Floats:
    """G in closed form for each row of `weights`, as if the source were exact: rows × targets × features."""
    equation = basis.equation
    source, target = working[:, : equation.sources], working[:, equation.sources :]
    weights = weights / weights.sum(axis=1, keepdims=True)

    def moments(left: Floats, right: Floats) -> Floats:
        return np.stack([(weights * column) @ right for column in left.T], axis=1)

    if not equation.conformal:
        first = int(equation.name == GENERAL)
        features = basis.features(source)[0][:, first:]
        normal = moments(features, features)
        normal += 1e-14 * normal * np.eye(features.shape[1])
        solved = np.zeros((len(weights), equation.targets, equation.features))
        solved[:, :, first:] = np.linalg.solve(normal, moments(features, target)).mT
        return solved
    # Procrustes' solution, which holds for any rotation.
    source_mean, target_mean = weights @ source, weights @ target
    left, values, right = np.linalg.svd(moments(target, source) - target_mean[:, :, None] * source_mean[:, None, :])
    handedness = np.sign(np.linalg.det(left @ right))
    left[:, :, -1] *= handedness[:, None]
    values[:, -1] *= handedness
    matrices = left @ right
    if equation.name != "rigid":
        extent = weights @ (source**2).sum(axis=1) - (source_mean**2).sum(axis=1)
        with np.errstate(all="ignore"):
            matrices *= (values.sum(axis=1) / extent)[:, None, None]
    return np.concatenate([target_mean[:, :, None] - matrices @ source_mean[:, :, None], matrices], axis=2)


def mirrored(source: Floats, target: Floats) -> bool | None:
    """Whether a mirror image of the source fits the target far better. None if the points cannot show it."""
    if len(source) <= source.shape[1]:
        return None
    source, target = source - source.mean(axis=0), target - target.mean(axis=0)
    left, values, right = np.linalg.svd(target.T @ source)
    extent, total = float((source**2).sum()), float((target**2).sum())
    if not extent or not total:
        return None
    # What the best similarity leaves unexplained, of the better handedness and of the other.
    better, worse = (total - (values[:-1].sum() + sign * values[-1]) ** 2 / extent for sign in (1, -1))
    if worse < 9 * max(better, 1e-13 * total):
        return None
    return bool(np.linalg.det(left @ right) < 0)
