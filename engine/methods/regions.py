"""Coverage regions for two outputs (JCGM 102, 6.5 and 7.7). All in SI units, as deviations from the two values."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Floats
from ..core.mistakes import StudyError
from ..core.work import Work, stage
from ..quantities import ellipses
from ..quantities.error_vector import Errors, Source
from . import monte_carlo
from .propagation import Propagation, taken_as_exact
from .protocol import Model

MOST_TRIALS = 400_000

_CELLS = 256  # along each side of the grid
_BLURS = (0.6, 1.2, 2.4, 5.0, 10.0, 20.0)  # cells
_FLAT = 1e-12  # a determinant of a correlation matrix below this means a line


@dataclass(frozen=True)
class Ellipse:
    """All y with (y − centre)ᵀ·covariance⁻¹·(y − centre) ≤ factor²."""

    centre: Floats
    covariance: Floats
    factor: float
    share: float  # of the trials that it really holds

    @property
    def area(self) -> float:
        return math.pi * self.factor**2 * math.sqrt(max(np.linalg.det(self.covariance), 0.0))

    def outline(self, points: int = 181) -> Floats:
        """2 × points."""
        return self.centre[:, None] + ellipses.outlines(self.covariance, self.factor, points - 1)


@dataclass(frozen=True)
class Smallest:
    outlines: list[Floats]  # closed, each 2 × points; there may be holes and islands
    area: float
    share: float


@dataclass(frozen=True)
class Regions:
    """A region is None where it does not exist, as when the trials lie on a line."""

    cloud: Floats  # 2 × valid trials
    first_order: Ellipse | None
    ellipse: Ellipse | None
    smallest: Smallest | None
    widening: float = 1.0  # the factor on the trials' errors that allows for estimated sigmas


def _root(covariance: Floats) -> Floats | None:
    """The lower triangular root, or None if the distribution has no area."""
    sigmas = np.sqrt(covariance.diagonal())
    if not np.isfinite(covariance).all() or not sigmas.all() or 1 - (covariance[0, 1] / sigmas.prod()) ** 2 < _FLAT:
        return None
    return np.asarray(np.linalg.cholesky(covariance), dtype=float)


def _whitened(cloud: Floats, centre: Floats, root: Floats) -> Floats:
    u = (cloud[0] - centre[0]) / root[0, 0]
    return np.array([u, (cloud[1] - centre[1] - root[1, 0] * u) / root[1, 1]])


def _smallest(points: Floats, coverage: float) -> Work[Smallest]:
    """The region of highest density, from a grid of counts (7.7.4).

    Picking cells by their own counts overstates what they hold. So half of the trials shape the density, and the
    other half set the level at which it is cut. The counts are blurred by the width that gives the least area.
    """
    from contourpy import contour_generator
    from scipy import ndimage

    outside = min(0.001, (1 - coverage) / 50)
    low, high = np.quantile(points, [outside, 1 - outside], axis=1)
    cell = np.where(high > low, high - low, 1.0) * 1.3 / _CELLS
    corner = (low + high - cell * (_CELLS - 1)) / 2
    places = (points - corner[:, None]) / cell[:, None]
    nearest = np.rint(places[:, ::2].clip(-1, _CELLS)).astype(np.int64) + 1
    counts = np.bincount(nearest[0] * (_CELLS + 2) + nearest[1], minlength=(_CELLS + 2) ** 2)
    counts = counts.reshape(_CELLS + 2, -1)[1:-1, 1:-1].astype(float)
    candidates: list[tuple[float, float, float, Floats, Floats]] = []
    for blur in _BLURS:
        density = ndimage.gaussian_filter(counts, blur, mode="constant")
        density[[0, -1]] = density[:, [0, -1]] = 0.0  # so that every outline closes
        heights = ndimage.map_coordinates(density, places[:, 1::2], order=1)
        level = float(np.quantile(heights, 1 - coverage, method="lower"))
        # A level of zero would mean all that lies outside too.
        area = (density > level).sum() * (1 + 0.003 * (len(_BLURS) - len(candidates))) if level else math.inf
        candidates.append((area, -blur, max(level, 1e-9), density, heights))
        yield len(candidates) / len(_BLURS)
    _, _, level, density, heights = min(candidates, key=lambda candidate: candidate[:2])
    # Straight lines across whole cells would cut off parts of a thin ridge that count as inside.
    fine = np.linspace(0, _CELLS - 1, 4 * _CELLS - 3)
    between = np.maximum(1 - abs(fine[:, None] - np.arange(_CELLS)), 0)
    lines = contour_generator(fine, fine, between @ density.T @ between.T, line_type="Separate").lines(level)
    outlines = [corner[:, None] + cell[:, None] * np.asarray(line).T for line in lines]
    # Outlines of holes run the other way round, so their areas subtract.
    area = abs(sum(x[:-1] @ y[1:] - x[1:] @ y[:-1] for x, y in outlines)) / 2
    return Smallest(outlines, float(area), float((heights >= level).mean()))


def _factor(dof: float, coverage: float) -> float:
    """√(2·F(2, dof)) at `coverage`, which becomes √χ²(2) for a sigma that is known."""
    square = -2 * math.log1p(-coverage)
    return math.sqrt(square if dof > 1e12 else dof * math.expm1(min(square / dof, 700)))


def _joint_factor(errors: Errors, jacobian: Floats, estimated: list[Source], coverage: float) -> float:
    """The factor of two outputs' ellipse, if the sigmas of some sources are `estimated`. For one alone it is F's.

    Welch-Satterthwaite's sum Σ share²/ν becomes a matrix. Its eigenvalues give the degrees of freedom in two
    directions, and the squares of their two factors are averaged.
    """
    if not estimated:
        return _factor(math.inf, coverage)
    scaled = jacobian / np.maximum(np.linalg.norm(errors.whiten(jacobian), axis=1, keepdims=True), 1e-150)
    whitened = errors.whiten(scaled)
    variances, axes = np.linalg.eigh(whitened @ whitened.T)
    to_unit = (axes[:, variances > _FLAT] / np.sqrt(variances[variances > _FLAT])).T
    slopes, spread = to_unit @ scaled, errors.colour(to_unit @ whitened)
    total = np.zeros((len(to_unit), len(to_unit)))
    for source in estimated:
        share = slopes[:, source.index] @ spread[:, source.index].T
        total += np.linalg.matrix_power((share + share.T) / 2, 2) / source.dof
    least = min(source.dof for source in estimated)
    eigenvalues = np.linalg.eigvalsh(total).tolist()
    dofs = [max(1 / share, least) if share > 0 else math.inf for share in eigenvalues] or [math.inf]
    return math.sqrt(np.mean([_factor(dof, coverage) ** 2 for dof in dofs]))


def first_order_ellipse(model: Model, law: Propagation | None, rows: list[int], coverage: float) -> Ellipse | None:
    """Around the outputs' own values, not their deviations. None without derivatives."""
    if not law or not np.isfinite(law.sigma[rows]).all():
        return None
    jacobian = law.jacobian[rows] * (law.sigma[rows, None] > 0)
    factors = model.errors.whiten(jacobian)
    factor = _joint_factor(model.errors, jacobian, [source for source, _ in law.estimated], coverage)
    return Ellipse(law.centre[rows], factors @ factors.T, factor, math.nan)


def _widening(errors: Errors, law: Propagation | None, rows: list[int], coverage: float) -> float:
    """The factor on a region for the degrees of freedom that Monte Carlo does not draw."""
    if not (undrawn := taken_as_exact(errors)):
        return 1.0
    if not law or not np.isfinite(law.sigma[rows]).all() or not law.sigma[rows].any():
        return _factor(min(source.dof for source in undrawn), coverage) / _factor(math.inf, coverage)
    every = [source for source, _ in law.estimated]
    drawn = [source for source in every if source.dof >= source.shape.dof]
    with_all, as_drawn = (_joint_factor(errors, law.jacobian[rows], sources, coverage) for sources in (every, drawn))
    return max(with_all / as_drawn, 1.0)


def regions(
    model: Model,
    law: Propagation | None,
    rows: list[int],
    seed: int,
    trials: int,
    coverage: float,
    truths: Floats | None = None,
) -> Work[Regions]:
    """From the first `trials` trials of a run, or MOST_TRIALS of them; or from `truths` in their place."""
    values, widening = np.nan_to_num([model.outputs[row].value for row in rows]), 1.0
    if truths is None:
        # The errors are enlarged, and not the region: a curved one, stretched about its centre, would leave its curve.
        sampler, widening = model.errors.sampler(seed), _widening(model.errors, law, rows, coverage)
        widened = sampler._replace(scale=widening * sampler.scale)
        work = monte_carlo.samples(model, widened, min(trials, MOST_TRIALS), rows)
        cloud = (yield from stage(work, 0.0, 0.6)) - values[:, None]
    else:
        cloud = truths[rows] - values[:, None]
    cloud = cloud[:, ~np.isnan(cloud).any(axis=0)]
    if cloud.shape[1] < 10:
        raise StudyError("fewer than ten trials gave a result for both outputs.")

    if first_order := first_order_ellipse(model, law, rows, coverage):
        centre, share = first_order.centre - values, math.nan
        if (root := _root(first_order.covariance)) is not None:
            share = float((np.hypot(*_whitened(cloud, centre, root)) <= first_order.factor).mean())
        first_order = replace(first_order, centre=centre, share=share)

    centre, covariance = cloud.mean(axis=1), np.cov(cloud)
    if (root := _root(covariance)) is None:
        return Regions(cloud, first_order, None, None, widening)
    points = _whitened(cloud, centre, root)
    distances = np.hypot(*points)
    factor = float(np.quantile(distances, coverage, method="inverted_cdf"))  # 7.7.2
    ellipse = Ellipse(centre, covariance / widening**2, factor * widening, float((distances <= factor).mean()))
    found = yield from stage(_smallest(points, coverage), 0.6, 1.0)
    outlines = [centre[:, None] + root @ outline for outline in found.outlines]
    smallest = Smallest(outlines, found.area * root.diagonal().prod(), found.share)
    return Regions(cloud, first_order, ellipse, smallest, widening)
