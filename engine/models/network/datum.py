"""Find what the observations leave open, and tell a datum defect from a point that is not determined."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import SuperLU, splu

from ...core.arrays import Floats, Ints
from ...core.mistakes import StudyError, named
from .equations import Equations, matrix
from .legs import BEARING, SLOPE, ZENITH, Z
from .survey import Undetermined

MOST_DENSE = 800  # unknowns; a larger matrix is never held whole

_SINGULAR = 1e-11  # a pivot of the balanced normal matrix, whose diagonal is about 1
_NULL = 1e-8  # a singular value of the balanced design
_STILL = 1e-5  # a component of a unit null vector
_NEEDS = {
    "scale": "distances, and a length that is known without them, from control or baselines",
    "additive_constant": "distances that check each other, best of different lengths along a line",
    "refraction": "zenith angles that are reciprocal, or between points of known height",
    "index": "zenith angles in both faces, or reciprocal ones",
    "collimation": "directions in both faces",
}


@dataclass(frozen=True)
class Datum:
    """Inner constraints: `conditions`ᵀ · corrections = 0 gives the datum points their least sum of squared shifts."""

    conditions: Floats  # unknowns × defect
    pinned: Ints  # unknowns that, held at zero, make the normal equations regular

    @property
    def defect(self) -> int:
        return len(self.pinned)


def find_datum(equations: Equations) -> Datum:
    count = equations.coordinate_count
    null = _null_space(equations)
    if null.shape[1] == 0:
        return Datum(np.zeros((equations.unknown_count, 0)), np.zeros(0, np.int64))
    motions = _rigid_part(equations, null)
    if motions.shape[1] < null.shape[1]:
        raise _undetermined(equations, null, motions)
    held = null * equations.in_datum[:, None]
    _, grip, axes = np.linalg.svd(held, full_matrices=False)
    if grip[-1] < _STILL:
        loose = _moving(equations, null @ axes[grip < _STILL].T)
        names = _names(loose)
        raise Undetermined(
            f"the observations and the datum do not determine {named(names)}.{equations.hint} Add observations, fix "
            'more points, or mark more as datum points: with capitals in XML, as in adj="XY", or in the column "datum" '
            "of a table.",
            equations.survey.points[names[0]].place,
        ).of(loose)
    conditions = np.zeros((equations.unknown_count, null.shape[1]))
    conditions[:count] = held
    return Datum(conditions, linalg.qr(null.T, mode="r", pivoting=True)[1][: null.shape[1]].astype(np.int64))


def _null_space(equations: Equations) -> Floats:
    """An orthonormal basis of the movements of the coordinates that change no observation.

    It is judged on flat geometry alone: weights can differ by more than rounding allows for, and the little that
    curvature says about a network's place is no datum.
    """
    count, legs, zero = equations.coordinate_count, equations.legs, np.zeros(equations.unknown_count)
    lines = equations.lines(zero, flat=True)
    arms = np.where(legs.quantity == BEARING, np.hypot(*lines.T[:2]), np.linalg.norm(lines, axis=1))
    metres = np.full(len(equations.values), np.inf)  # across the sight, for a radian
    np.minimum.at(metres, legs.row, np.where(np.isin(legs.quantity, (BEARING, ZENITH)), arms, 1.0))
    design = sparse.diags_array(metres) @ equations.linearise(zero, flat=True)[1]
    # x, y and z of a point share one scale, so that a direction in which nothing holds it stays small.
    sizes = design.multiply(design).sum(axis=0)
    of_points = np.where(equations.columns >= 0, sizes[equations.columns], 0.0).max(axis=1)
    sizes[:count] = np.maximum(of_points[np.nonzero(equations.columns >= 0)[0]], 1.0)
    scales = np.where(sizes > 0, sizes, 1.0) ** -0.5
    design = design @ sparse.diags_array(scales)
    null = _by_pivots(design) if len(scales) <= MOST_DENSE else _by_iteration(design)
    if not null.size:
        return null[:count]
    if equations.options.estimate:
        free = np.abs(np.linalg.qr(null)[0][count : equations.output_count]).max(axis=1) > _STILL
        if free.any():
            parameters = zip(equations.options.estimate, free, strict=True)
            raise not_estimable([name for name, is_free in parameters if is_free])
    return np.linalg.qr((null * scales[:, None])[:count])[0]


def _by_pivots(design: sparse.csr_array) -> Floats:
    factor, order, rank, _ = linalg.lapack.dpstrf((design.T @ design).toarray().T, tol=_SINGULAR, overwrite_a=True)
    null = np.zeros((len(order), len(order) - rank))
    if 0 < rank < len(order):
        null[order[:rank] - 1] = -linalg.solve_triangular(factor[:rank, :rank], factor[:rank, rank:])
    null[order[rank:] - 1] = np.eye(len(order) - rank)
    return null


def _by_iteration(design: sparse.csr_array) -> Floats:
    """Inverse iteration on a few vectors. The design itself then judges them, as its square would drown in rounding."""
    count, random = design.shape[1], np.random.default_rng(1)
    factor = factored(design.T @ design + 1e-14 * sparse.eye_array(count))
    for most in (12, 60, 300):  # of more loose coordinates than this, a random mixture names them all
        vectors = random.standard_normal((count, width := min(most, count)))
        for _ in range(3):
            vectors = np.linalg.qr(factor.solve(vectors))[0]
        _, lengths, axes = np.linalg.svd(np.linalg.qr(np.vstack([design @ vectors, np.zeros((width, width))]), "r"))
        if (lengths < _NULL).sum() < width - 3:
            break
    return vectors @ axes[lengths < _NULL].T


def factored(normal: sparse.sparray) -> SuperLU:
    """With these options SuperLU gives the sparse L·D·Lᵀ, in an order that keeps L thin."""
    return splu(sparse.csc_array(normal), "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True})


def not_estimable(names: list[str]) -> StudyError:
    needs = " ".join(f"{name.replace('_', ' ').capitalize()} needs {_NEEDS[name]}." for name in names)
    return StudyError(
        f"this network cannot determine {named(names)}. {needs} A Type B effect can stand in.", "estimate"
    )


def _rigid_part(equations: Equations, null: Floats) -> Floats:
    """The part of the null space that shifts, turns, tilts or scales whole connected pieces of the network."""
    legs, points = equations.legs, len(equations.start)
    # A point's position and its height are two nodes: levelling and plane observations may connect differently.
    level, spatial = legs.quantity == Z, np.isin(legs.quantity, (SLOPE, ZENITH))
    starts = np.concatenate([legs.station + points * level, legs.station[spatial], legs.target[spatial]])
    ends = np.concatenate([legs.target + points * level, legs.station[spatial] + points, legs.target[spatial] + points])
    pieces = connected_components(matrix(starts, ends, 1.0, (2 * points, 2 * points)), directed=False)[1]
    piece_of = np.where(equations.roles != "", pieces.reshape(2, points).T[:, [0, 0, 1]], -1)

    bending = []
    for piece in np.unique(piece_of[equations.columns >= 0]):
        point, axis = np.nonzero(piece_of == piece)
        columns = equations.columns[point, axis]
        moves = np.where(columns[:, None] >= 0, null[columns], 0.0)
        if np.abs(moves).max() < _STILL**2:
            continue
        x, y, z = (equations.start[point] - equations.start[point].mean(axis=0)).T
        on_x, on_y, on_z = (axis == k for k in range(3))
        motions = [on_x, on_y, on_z, on_y * x - on_x * y, on_x * x + on_y * y, on_z * z]
        motions += [on_z * x, on_z * y, on_x * z, on_y * z] if on_x.any() else []
        basis = linalg.orth(np.column_stack(motions), rcond=1e-10)
        bending.append(moves - basis @ (basis.T @ moves))
    _, bent, axes = np.linalg.svd(np.vstack(bending), full_matrices=False)
    return null @ axes[bent < _STILL].T


def _undetermined(equations: Equations, null: Floats, motions: Floats) -> StudyError:
    """Name the points that can still move when the most observed ones are held."""
    legs = equations.legs
    degree = np.bincount(np.concatenate([legs.station, legs.target]), minlength=len(equations.start))
    held: list[int] = []
    for column in np.argsort(-degree[np.nonzero(equations.columns >= 0)[0]], kind="stable"):
        if len(held) < motions.shape[1] and np.linalg.matrix_rank(motions[[*held, column]], _STILL) > len(held):
            held.append(column)
    if held:
        null = null - motions @ np.linalg.lstsq(motions[held], null[held])[0]
    loose = _moving(equations, null)
    names = _names(loose)
    return Undetermined(
        f"the observations do not determine {named(names)}.{equations.hint} Add observations, or fix or remove the "
        "loose coordinates. If they should suffice, check the approximate coordinates.",
        equations.survey.points[names[0]].place,
    ).of(loose)


def _moving(equations: Equations, movements: Floats) -> list[tuple[str, str]]:
    sizes = np.linalg.norm(movements, axis=1)
    points, axes = np.array(np.nonzero(equations.columns >= 0))[:, sizes > 1e-4 * sizes.max()]
    return [(equations.names[point], "z" if axis == 2 else "xy") for point, axis in zip(points, axes, strict=True)]


def _names(parts: list[tuple[str, str]]) -> list[str]:
    return list(dict.fromkeys(name for name, _ in parts))
