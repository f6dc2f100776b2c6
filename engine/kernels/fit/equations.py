"""The equation of a fit, target = G·φ(source), for LANES trials at once.

φ is 1 followed by the source coordinates, or by a curve's orthogonal polynomials. G is the matrix of coefficients.
"""

from typing import Any, NamedTuple, cast

import numpy as np

from ...core.arrays import Floats, Ints
from ..grids import Grid, from_row, grid
from ..jit import part
from ..lanes import LANES, Lanes, splat, sqrt
from ..tracing import Array, Value

_FIRST = cast(int, np.int64(0))  # for each plain number, Numba would compile `_grid` anew


class Plan(NamedTuple):
    """A fit as the kernels take it, in centred coordinates. A point's source coordinates precede its target's."""

    points: int
    further: int  # points to transform; they follow the others
    group: int  # points that are correlated with each other: one, or all
    sources: int  # coordinates of a point in each frame
    targets: int
    features: int
    unknowns: int
    curved: bool  # φ is polynomials
    turns: bool  # the unknowns turn and scale G instead of adding to it
    fixed_weights: bool
    adjusts_source: bool  # the design matrix takes the adjusted source coordinates, as WTLS does
    wants_residuals: bool
    angles: int  # which to report: none, a rotation in the plane, or three in space
    rounds: int  # 1 if the first step is exact
    tolerance: float  # of a step, in sigmas
    steepness: float  # of a line through the points' extent in x and y
    coordinates: Floats
    load_start: Ints  # a sparse matrix by rows, from errors to coordinates
    load_error: Ints
    load_weight: Floats
    joint: Ints  # rows of (start, stop): normal errors that the last two of them turn into one Laplace vector
    covariance: Floats  # for each group
    factor: Floats  # the fixed weights of each group, as `factorise` leaves them
    feature_of: Ints  # targets × unknowns: the design matrix holds sign · φ[feature_of]
    sign: Floats
    recurrence: Floats  # rows of (α, β, γ): φⱼ₊₁ = γ·((x − α)·φⱼ − β·φⱼ₋₁)
    start: Floats  # G to start from: its entries × LANES
    per_reach: Floats  # for each entry of G; a trial in which their products with G exceed 1 has run away
    to_raw: Floats  # G·to_raw is G for the user's own coordinates, less `origin`
    origin: Floats  # of the target frame
    rows: Ints  # the rows of Room.results that are wanted
    layout: Ints  # each grid of the Room: where it starts, and its columns


class Room(NamedTuple):
    """One thread's working memory."""

    results: Grid  # raw G, scale and three angles, vᵀΣ⁻¹v, G, the transformed points, the residuals
    observed: Grid  # points × coordinates
    matrix: Grid  # G
    features: Grid
    foot: Grid  # where the group's equations are linearised
    slope: Grid  # ∂target/∂source, for each point of the group
    bend: Grid  # a curve's second derivative there
    misclosure_covariance: Grid
    system: Grid  # the design matrix, and the misclosures in a last column
    multipliers: Grid  # Lagrange's λ
    pull: Grid  # Bᵀλ, or another vector over a group's coordinates
    normal: Grid
    sides: Grid  # the right side of the normal equations
    step: Grid
    history: Grid
    change: Grid  # as large as G, and one row more
    state: Grid  # of the L1 solver, for each equation


class Cells:
    """For traced code: some of the lanes of a grid, whose cells count row by row."""

    def __init__(self, memory: Array, width: int, step: Any = LANES) -> None:
        self._memory, self._width, self._step = memory, width, step

    @classmethod
    def of_room(cls, name: str, plan: Any, memory: Array, lane: Any = 0, width: int = LANES) -> "Cells":
        return cls(memory.since(plan.layout[Room._fields.index(name)][0] * LANES + lane), width)

    def __getitem__(self, cell: Any) -> Value:
        return self._memory.load(cell * self._step, self._width)

    def __setitem__(self, cell: Any, value: Value) -> None:
        self._memory[cell * self._step] = value.spread(self._width)


@part
def _grid(layout: Ints, memory: Floats, k: int) -> Grid:
    return grid(memory, layout[k, 0] * LANES, layout[k, 1])


@part
def room_in(plan: Plan, memory: Floats) -> Room:
    p, m, k = plan.layout, memory, _FIRST
    return Room(
        _grid(p, m, k), _grid(p, m, k + 1), _grid(p, m, k + 2), _grid(p, m, k + 3), _grid(p, m, k + 4),
        _grid(p, m, k + 5), _grid(p, m, k + 6), _grid(p, m, k + 7), _grid(p, m, k + 8), _grid(p, m, k + 9),
        _grid(p, m, k + 10), _grid(p, m, k + 11), _grid(p, m, k + 12), _grid(p, m, k + 13), _grid(p, m, k + 14),
        _grid(p, m, k + 15), _grid(p, m, k + 16),
    )  # fmt: skip


@part
def residuals_of(plan: Plan, room: Room) -> Grid:
    return from_row(room.results, (2 * plan.features + plan.further) * plan.targets + 5)


@part
def curve(plan: Plan, room: Room, x: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """A polynomial's value and its first two derivatives at x. Leaves φ in room.features."""
    zero = splat(0.0)
    p, dp, ddp, q, dq, ddq = splat(1.0), zero, zero, zero, zero, zero
    value, slope, bend = room.matrix[0], zero, zero
    for j in range(1, plan.features):
        t, beta, gamma = x - plan.recurrence[j - 1, 0], plan.recurrence[j - 1, 1], plan.recurrence[j - 1, 2]
        ddp, ddq = (t * ddp + 2.0 * dp - beta * ddq) * gamma, ddp
        dp, dq = (t * dp + p - beta * dq) * gamma, dp
        p, q = (t * p - beta * q) * gamma, p
        room.features[j] = p
        coefficient = room.matrix[j]
        value, slope, bend = value + coefficient * p, slope + coefficient * dp, bend + coefficient * ddp
    return value, slope, bend


@part
def mapped(plan: Plan, room: Room, source: Grid, row: int) -> Lanes:
    """One target coordinate of the point whose source coordinates are source[0], source[1], …"""
    if plan.curved:
        return curve(plan, room, source[0])[0]
    value = room.matrix[row, 0]
    for c in range(plan.sources):
        value += room.matrix[row, 1 + c] * source[c]
    return value


@part
def design(plan: Plan, room: Room, source: Grid, rows: Grid) -> None:
    """Fill `rows` with the derivatives of one point's target coordinates by the unknowns."""
    if plan.curved:
        curve(plan, room, source[0])
    elif plan.turns:
        for r in range(plan.targets):
            turned = splat(0.0)
            for c in range(plan.sources):
                turned += room.matrix[r, 1 + c] * source[c]
            room.features[1 + r] = turned
    else:
        for c in range(plan.sources):
            room.features[1 + c] = source[c]
    for r in range(plan.targets):
        for j in range(plan.unknowns):
            rows[r, j] = room.features[plan.feature_of[r, j]] * plan.sign[r, j]


@part
def advance(plan: Plan, room: Room) -> None:
    """Move G by room.step."""
    size, change = plan.targets, room.change if plan.turns else room.matrix
    if plan.turns:
        for cell in range(size * plan.features):
            change[cell] = splat(0.0)
    for r in range(size):
        for j in range(plan.unknowns):
            if plan.sign[r, j] != 0.0:
                change[r, plan.feature_of[r, j]] += room.step[j] * plan.sign[r, j]
    if not plan.turns:
        return
    # The change is s·I + Ω. Cayley's I + (Ω + Ω²/2) / (1 + |ω|²/4) is an exact rotation, and needs no sine.
    half, squares = change[0, 1] * 0.5, splat(0.0)
    growth = half + sqrt(1.0 + half * half)
    for r in range(size):
        room.matrix[r, 0] += change[r, 0]
        change[r, 1 + r] = splat(0.0)
        for c in range(r):
            squares += change[r, 1 + c] * change[r, 1 + c]
    share = 1.0 / (1.0 + 0.25 * squares)
    for c in range(1, 1 + size):
        for r in range(size):
            once = splat(0.0)
            for k in range(size):
                once += change[r, 1 + k] * room.matrix[k, c]
            change[size, r] = once
        for r in range(size):
            turn = change[size, r]
            for k in range(size):
                turn += 0.5 * change[r, 1 + k] * change[size, k]
            room.matrix[r, c] = (room.matrix[r, c] + share * turn) * (growth * growth)
