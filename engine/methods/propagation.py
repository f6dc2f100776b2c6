"""Variance propagation, for correlated inputs too. All in SI units, with a row for each output."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Floats
from ..quantities.distributions import coverage_factor
from ..quantities.error_vector import Errors, Source
from .protocol import Derivatives, is_large


@dataclass(frozen=True)
class Line:
    """One line of the budget: all sources of one name, the random and the systematic ones apart."""

    sources: list[Source]
    sigma: Floats  # what it would give each output alone
    variance: Floats  # its part of each output's variance, with half of each covariance term; it can be negative


@dataclass(frozen=True)
class Propagation:
    """NaN where a derivative does not exist."""

    centre: Floats
    jacobian: Floats
    sigma: Floats  # VPL I (JCGM 100, Eq. 13)
    dof: Floats  # Welch-Satterthwaite (JCGM 100, Eq. G.2b)
    drawn_dof: Floats  # the same from the t distributions alone, as no other dof shows in Monte Carlo
    drawn_sigma: Floats  # VPL I with each t distribution's true sigma, which is larger than its scale
    budget: list[Line]
    estimated: list[tuple[Source, Floats]]  # each source with degrees of freedom, and its part of the variance
    second_mean: Floats | None = None  # VPL II (Wyszkowska 2017, Eq. 2)
    second_sigma: Floats | None = None
    gum_sigma: Floats | None = None  # JCGM 100, note to 5.1.2

    def interval(self, row: int, coverage: float, *, as_drawn: bool = False) -> Floats:
        half = coverage_factor(coverage, (self.drawn_dof if as_drawn else self.dof)[row]) * self.sigma[row]
        return self.centre[row] + np.array([-half, half])

    def widening(self, row: int, coverage: float, *, systematic: bool = True) -> float:
        """The factor on an interval for the degrees of freedom that Monte Carlo does not draw.

        With `systematic` off, on that of the random errors alone.
        """
        dof, drawn = self.dof[row], self.drawn_dof[row]
        if not systematic and dof < math.inf:
            share = self.random_variance(row) / self.sigma[row] ** 2
            least = min(source.dof for source, _ in self.estimated)
            dof, drawn = (max(count * share**2, least) if share > 0 else math.inf for count in (dof, drawn))
        return coverage_factor(coverage, dof) / coverage_factor(coverage, drawn)

    def random_variance(self, row: int) -> float:
        return float(sum(line.variance[row] for line in self.budget if not line.sources[0].interval))


def taken_as_exact(errors: Errors) -> list[Source]:
    """The sources whose sigma is an estimate, but is drawn as if it were known. A t distribution allows for it."""
    return [source for source in errors.sources if source.dof < source.shape.dof and np.any(source.scale)]


def _effective_dof(variance: Floats, parts: list[Floats], dofs: list[float]) -> Floats:
    total = sum(((part / variance) ** 2 / dof for part, dof in zip(parts, dofs, strict=True)), np.zeros(len(variance)))
    # Strongly correlated inputs can have shares above one. No sum is worse known than its worst part.
    return np.where(total > 0, np.maximum(1 / total, min(dofs, default=1.0)), math.inf)


def _estimated(errors: Errors) -> list[Source]:
    """The sources with degrees of freedom. Those that were read together are one estimate."""
    sets: dict[object, list[Source]] = {}
    for source in errors.sources:
        if source.dof < math.inf:
            sets.setdefault(source.together or source, []).append(source)
    return [
        replace(one[0], index=np.concatenate([s.index for s in one])) if one[1:] else one[0] for one in sets.values()
    ]


def _lines(errors: Errors) -> list[list[Source]]:
    lines: dict[tuple[str, bool], list[Source]] = {}
    for source in errors.sources:
        lines.setdefault((source.name, bool(source.interval)), []).append(source)
    return list(lines.values())


def propagate(derivatives: Derivatives, errors: Errors) -> Propagation:
    if is_large(large := derivatives.jacobian):
        of_source = dict(zip(errors.sources, large.variances(), strict=True))
        sums = [np.sum([of_source[source] for source in sources], axis=0) for sources in _lines(errors)]
        lines = zip(_lines(errors), sums, strict=True)
        budget = [Line(sources, np.sqrt(variances), variances) for sources, variances in lines]
        sigma, dof = np.sqrt(np.sum(sums, axis=0)), np.full(len(derivatives.centre), math.inf)
        return Propagation(derivatives.centre, derivatives.jacobian, sigma, dof, dof, sigma, budget, [])
    with np.errstate(all="ignore"):
        jacobian = np.where(errors.sigma == 0, 0.0, derivatives.jacobian)
        jacobian[~np.isfinite(jacobian)] = np.nan
        jacobian[~np.isfinite(derivatives.centre)] = np.nan
        whitened = errors.whiten(jacobian)
        variance = np.where(np.isfinite(derivatives.centre), np.einsum("ij,ij->i", whitened, whitened), np.nan)
        alone = (jacobian * errors.sigma) ** 2 if errors.groups else np.square(whitened, out=whitened)
        shared = jacobian * errors.colour(whitened) if errors.groups else alone

        budget = []
        for sources in _lines(errors):
            index = np.concatenate([source.index for source in sources])
            budget.append(Line(sources, np.sqrt(alone[:, index].sum(axis=1)), shared[:, index].sum(axis=1)))

        estimated = _estimated(errors)
        parts = [shared[:, source.index].sum(axis=1) for source in estimated]
        dof = _effective_dof(variance, parts, [source.dof for source in estimated])
        drawn = [source for source in estimated if source.shape.dof < math.inf]
        drawn_parts = [part for source, part in zip(estimated, parts, strict=True) if source.shape.dof < math.inf]
        drawn_dof = _effective_dof(variance, drawn_parts, [source.dof for source in drawn])
        sigma = drawn_sigma = np.sqrt(variance)
        if drawn:
            wider = jacobian.copy()
            for source in drawn:
                # A factor that is as good as infinite keeps a derivative of zero at zero.
                wider[:, source.index] *= min(source.shape.deviation, 1e30)
            drawn_sigma = np.linalg.norm(errors.whiten(wider), axis=1)

        higher: list[Floats] = []
        if curvature := derivatives.curvature:
            second = variance + curvature.square / 2
            higher = [derivatives.centre + curvature.trace / 2, np.sqrt(second), np.sqrt(second + curvature.third)]
        shares = list(zip(estimated, parts, strict=True))
        return Propagation(derivatives.centre, jacobian, sigma, dof, drawn_dof, drawn_sigma, budget, shares, *higher)
