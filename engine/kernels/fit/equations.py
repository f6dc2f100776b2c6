"""The equation of a fit, for LANES trials at once:

    target = G·φ(source)

φ is 1 followed by the source coordinates, or by a curve's orthogonal polynomials, and G is the matrix of coefficients.
The design matrix A holds the derivatives of the right side by the unknowns ξ, which add to G or turn and scale it.
"""

from typing import NamedTuple, cast

import numpy as np

from ...core.arrays import Floats, Ints
from ..grids import Grid, grid
from ..jit import part
from ..lanes import LANES, Lanes, splat, sqrt
from ..tracing import Array, Operand, Traced, Value

_FIRST = cast(int, np.int64(0))  # for each plain number, Numba would compile `_grid` anew


class Rows(NamedTuple):
    """Where each part of a trial's results starts. G in the user's coordinates comes first, row by row."""

    scale: int
    angles: int  # the rotation in the plane, or rx, ry and rz
    squares: int  # vᵀΣ⁻¹v, or the sum of absolute weighted residuals
    matrix: int  # G in working coordinates
    further: int  # the transformed points
    residuals: int

    @classmethod
    def of(cls, cells: int, transformed: int = 0) -> "Rows":
        """For a G of so many `cells`, and so many `transformed` coordinates."""
        return cls(cells, cells + 1, cells + 4, cells + 5, 2 * cells + 5, 2 * cells + 5 + transformed)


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
    at: Rows
    rows: Ints  # the rows of Workspace.results that are wanted
    layout: Ints  # each grid of the Workspace: where it starts, and its columns


class Workspace(NamedTuple):
    """One thread's working memory."""

    results: Grid  # see Rows
    observed: Grid  # points × coordinates
    matrix: Grid  # G
    features: Grid
    adjusted: Grid  # the adjusted source coordinates, at which the group's equations are linearised
    slope: Grid  # ∂target/∂source, for each point of the group
    curvature: Grid  # a curve's second derivative there
    misclosure_covariance: Grid  # M
    system: Grid  # the design matrix, and the misclosures in a last column
    multipliers: Grid  # Lagrange's λ
    b_lambda: Grid  # Bᵀλ; while M is formed, a column of Σ·Bᵀ
    normal: Grid  # N = AᵀM⁻¹A
    right_side: Grid  # AᵀM⁻¹r
    step: Grid  # δξ
    history: Grid  # of the steps, to speed up the iteration
    change: Grid  # as large as G, and one row more
    state: Grid  # of the L1 solver, for each equation
    direction: Grid  # its Newton step of the unknowns


class Cells:
    """For traced code: some of the lanes of a grid, whose cells count row by row."""

    def __init__(self, memory: Array, width: int, step: Operand = LANES) -> None:
        self._memory, self._width, self._step = memory, width, step

    @classmethod
    def of_workspace(cls, name: str, plan: Traced, memory: Array, lane: Operand = 0, width: int = LANES) -> "Cells":
        return cls(memory.since(plan.layout[Workspace._fields.index(name)][0] * LANES + lane), width)

    def __getitem__(self, cell: Operand) -> Value:
        return self._memory.load(cell * self._step, self._width)

    def __setitem__(self, cell: Operand, value: Value) -> None:
        self._memory[cell * self._step] = value.spread(self._width)


@part
def _grid(layout: Ints, memory: Floats, k: int) -> Grid:
    return grid(memory, layout[k, 0] * LANES, layout[k, 1])


@part
def workspace_in(plan: Plan, memory: Floats) -> Workspace:
    p, m, k = plan.layout, memory, _FIRST
    return Workspace(
        _grid(p, m, k), _grid(p, m, k + 1), _grid(p, m, k + 2), _grid(p, m, k + 3), _grid(p, m, k + 4),
        _grid(p, m, k + 5), _grid(p, m, k + 6), _grid(p, m, k + 7), _grid(p, m, k + 8), _grid(p, m, k + 9),
        _grid(p, m, k + 10), _grid(p, m, k + 11), _grid(p, m, k + 12), _grid(p, m, k + 13), _grid(p, m, k + 14),
        _grid(p, m, k + 15), _grid(p, m, k + 16), _grid(p, m, k + 17),
    )  # fmt: skip


@part
def curve(plan: Plan, work: Workspace, x: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """A polynomial's value and its first two derivatives at x. Leaves φ in work.features."""
    zero = splat(0.0)
    p, dp, ddp, q, dq, ddq = splat(1.0), zero, zero, zero, zero, zero
    value, slope, curvature = work.matrix[0], zero, zero
    for j in range(1, plan.features):
        t, beta, gamma = x - plan.recurrence[j - 1, 0], plan.recurrence[j - 1, 1], plan.recurrence[j - 1, 2]
        ddp, ddq = (t * ddp + 2.0 * dp - beta * ddq) * gamma, ddp
        dp, dq = (t * dp + p - beta * dq) * gamma, dp
        p, q = (t * p - beta * q) * gamma, p
        work.features[j] = p
        coefficient = work.matrix[j]
        value, slope, curvature = value + coefficient * p, slope + coefficient * dp, curvature + coefficient * ddp
    return value, slope, curvature


@part
def mapped(plan: Plan, work: Workspace, source: Grid, row: int) -> Lanes:
    """One target coordinate of the point whose source coordinates are source[0], source[1], …"""
    if plan.curved:
        return curve(plan, work, source[0])[0]
    value = work.matrix[row, 0]
    for c in range(plan.sources):
        value += work.matrix[row, 1 + c] * source[c]
    return value


@part
def design(plan: Plan, work: Workspace, source: Grid, rows: Grid) -> None:
    """Fill `rows` with the derivatives of one point's target coordinates by the unknowns."""
    if plan.curved:
        curve(plan, work, source[0])
    elif plan.turns:
        for r in range(plan.targets):
            turned = splat(0.0)
            for c in range(plan.sources):
                turned += work.matrix[r, 1 + c] * source[c]
            work.features[1 + r] = turned
    else:
        for c in range(plan.sources):
            work.features[1 + c] = source[c]
    for r in range(plan.targets):
        for j in range(plan.unknowns):
            rows[r, j] = work.features[plan.feature_of[r, j]] * plan.sign[r, j]


@part
def advance(plan: Plan, work: Workspace) -> None:
    """Move G by work.step."""
    size, change = plan.targets, work.change if plan.turns else work.matrix
    if plan.turns:
        for cell in range(size * plan.features):
            change[cell] = splat(0.0)
    for r in range(size):
        for j in range(plan.unknowns):
            if plan.sign[r, j] != 0.0:
                change[r, plan.feature_of[r, j]] += work.step[j] * plan.sign[r, j]
    if not plan.turns:
        return
    # The change is s·I + Ω. Cayley's I + (Ω + Ω²/2) / (1 + |ω|²/4) is an exact rotation, and needs no sine.
    half, squares = change[0, 1] * 0.5, splat(0.0)
    growth = half + sqrt(1.0 + half * half)
    for r in range(size):
        work.matrix[r, 0] += change[r, 0]
        change[r, 1 + r] = splat(0.0)
        for c in range(r):
            squares += change[r, 1 + c] * change[r, 1 + c]
    share = 1.0 / (1.0 + 0.25 * squares)
    for c in range(1, 1 + size):
        for r in range(size):
            once = splat(0.0)
            for k in range(size):
                once += change[r, 1 + k] * work.matrix[k, c]
            change[size, r] = once
        for r in range(size):
            turn = change[size, r]
            for k in range(size):
                turn += 0.5 * change[r, 1 + k] * change[size, k]
            work.matrix[r, c] = (work.matrix[r, c] + share * turn) * (growth * growth)
