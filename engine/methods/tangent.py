"""The distribution that each output would have if the model were its tangent: a sum of independent terms.

Its quantiles come from its cumulants (Cornish and Fisher), or else from its characteristic function (Gil-Pelaez).
Both need no trials. Sizes are in units of the output's first-order σ.
"""

import math
from functools import lru_cache
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats
from ..kernels.draws import SCORES
from ..quantities.distributions import NORMAL, Shape, laplace
from ..quantities.error_vector import Errors
from .propagation import Propagation
from .protocol import is_large

_EVERY = 16  # of a distribution's table, for sums over it
_WEIGHTS = np.exp(-(SCORES[::_EVERY] ** 2) / 2) / np.exp(-(SCORES[::_EVERY] ** 2) / 2).sum()
_COSINES = np.cos((np.arange(16) + 0.5) * np.pi / 16)
_PERIOD = 48.0  # what lies further out than this is folded back by the inversion
_FREQUENCIES = (np.arange(192) + 0.5) * 2 * np.pi / _PERIOD
_ARGUMENTS = np.linspace(0, math.sqrt(_FREQUENCIES[-1]), 300) ** 2
_GRAIN = 4e-4  # what the tables of the inversion leave
_LARGEST = 16  # terms of one output that are inverted one by one


class _Term(NamedTuple):
    shape: Shape
    polar: bool  # the offset is multiplied by √2 times the cosine of a uniform direction
    sizes: Floats  # outputs × errors


def _nodes(shape: Shape) -> Floats:
    return (shape.table[::_EVERY] - shape.mean) / shape.sigma


@lru_cache(64)
def _cumulants(shape: Shape, polar: bool) -> Floats:
    """The second, third, fourth and sixth."""
    m2, m3, m4, m6 = (_WEIGHTS @ _nodes(shape) ** power for power in (2, 3, 4, 6))
    if polar:
        m3, m4, m6 = 0.0, 1.5 * m4, 2.5 * m6
    return np.array([m2, m3, m4 - 3 * m2**2, m6 - 15 * m4 * m2 - 10 * m3**2 + 30 * m2**3])


@lru_cache(64)
def _characteristic(shape: Shape, polar: bool) -> Floats:
    """At _ARGUMENTS."""
    if polar:
        squares = 2 * np.outer(_ARGUMENTS, _COSINES) ** 2
        return np.interp(squares, _ARGUMENTS**2, _characteristic(shape, False).real, right=0.0).mean(axis=1)
    kept = _WEIGHTS > 1e-9
    return np.exp(1j * np.outer(_ARGUMENTS, _nodes(shape)[kept])) @ _WEIGHTS[kept] / _WEIGHTS[kept].sum()


def linearised(errors: Errors, drawn: Floats) -> Floats:
    """Drawn errors, errors × trials, as a Jacobian takes them: about their mean, and with the shapes that they form."""
    for source in errors.sources:
        if source.polar:
            offsets, turns = math.sqrt(2) * drawn[source.index], drawn[source.index + 1].astype(np.float32)
            ratio = errors.sigma[source.index + 1] / np.maximum(errors.sigma[source.index], 1e-300)
            drawn[source.index], drawn[source.index + 1] = (
                offsets * np.cos(turns),
                offsets * np.sin(turns) * ratio[:, None],
            )
        elif source.joint:
            drawn[source.index[:-2]] *= np.sqrt((drawn[source.index[-2:]] ** 2).mean(axis=0))
    return drawn - errors.mean[:, None] if errors.mean.any() else drawn


class Tangent:
    """`is_known` is False for an output of correlated errors that are not normal, which are no such sum."""

    @np.errstate(all="ignore")
    def __init__(self, errors: Errors, law: Propagation) -> None:
        self.is_known = law.sigma > 0
        self._terms: list[_Term] = []
        self._doubt = np.zeros(len(law.sigma))  # on the fourth cumulant
        directions = {int(source.index[0]) + 1 for source in errors.sources if source.polar}
        alone = [s for s in errors.sources if s.index.size and int(s.index[0]) not in directions]
        if is_large(law.jacobian):
            shares = dict(zip(errors.sources, law.jacobian.variances() / law.sigma**2, strict=True))
            for source in alone:  # at worst, one error has its source's whole share
                share = shares[source] * (2 if source.polar else 1)
                self._doubt += abs(_cumulants(source.shape, source.polar)[2]) * share**2
                self.is_known &= (share == 0) | (source.shape.mean == 0)
            alone = []
        is_normal = all(source.shape is NORMAL and not (source.polar or source.joint) for source in alone)
        if not is_normal:
            sizes = errors.whiten(law.jacobian) / law.sigma[:, None]
        for members, factor, _, dof in () if is_normal else errors.groups:
            sources = [errors.sources[member] for member in members]
            length = np.linalg.norm([sizes[:, source.index] for source in sources], axis=0)
            if dof < math.inf:
                self._terms.append(_Term(sources[0].shape, False, length))
            elif np.count_nonzero(abs(factor) > 1e-12) == len(members):  # their correlations are 0
                continue
            elif any(source.shape is not NORMAL for source in sources):
                self.is_known &= ~length.any(axis=1)
            alone = [source for source in alone if source not in sources]
        for source in alone:
            if source.polar:
                self._terms.append(
                    _Term(source.shape, True, np.hypot(sizes[:, source.index], sizes[:, source.index + 1]))
                )
                self.is_known &= source.shape.mean == 0
            elif source.joint:
                self._terms.append(_Term(laplace(), False, np.linalg.norm(sizes[:, source.index], axis=1)[:, None]))
            elif source.shape is not NORMAL:
                self._terms.append(_Term(source.shape, False, sizes[:, source.index]))
        self._sums = np.zeros((4, len(law.sigma)))
        self._sums[0] = self._normal = np.ones(len(law.sigma))
        for shape, polar, size in self._terms:
            square = size * size
            sums = [part.sum(axis=1) for part in (square, square * size, square * square, square * square * square)]
            self._sums += (_cumulants(shape, polar) - [1, 0, 0, 0])[:, None] * sums
            self._normal = self._normal - sums[0]

    @property
    def kurtosis(self) -> Floats:
        return 3 + self._sums[2] / self._sums[0] ** 2 + self._doubt

    @np.errstate(all="ignore")
    def by_cumulants(self, coverage: float) -> tuple[Floats, Floats]:
        """Each output's interval with equal tails, outputs × 2, and a bound on the error of its ends."""
        z = NormalDist().inv_cdf((1 + coverage) / 2) * np.array([-1.0, 1.0])
        if not (self._terms or self._doubt.any()):  # it is normal
            return np.tile(z, (len(self._doubt), 1)), np.where(self.is_known[:, None], [0.0, 0.0], math.inf)
        sigma = np.sqrt(self._sums[0])[:, None]
        k3, k4, k6 = (self._sums[k, :, None] / sigma**power for k, power in ((1, 3), (2, 4), (3, 6)))
        first = k3 * (z**2 - 1) / 6 + k4 * (z**3 - 3 * z) / 24 - k3**2 * (2 * z**3 - 5 * z) / 36
        second = k6 * (z**5 - 10 * z**3 + 15 * z) / 720 - k4**2 * (3 * z**5 - 24 * z**3 + 29 * z) / 384
        # The next terms are smaller than the last ones. Their polynomials may vanish at z, so they are not evaluated.
        growth = max(1.0, z[1] / 2) ** 6
        error = growth * (
            0.03 * abs(k6) + 0.1 * k4**2 + 0.3 * abs(k3) * (abs(k4) + k3**2 + 0.03) + 0.15 * self._doubt[:, None]
        )
        return sigma * (z + first + second), np.where(self.is_known[:, None], sigma * error * [1, 1], math.inf)

    def by_inversion(self, row: int, coverage: float) -> tuple[Floats, Floats]:
        """The same for one output, also where a few terms that are far from normal rule it."""
        if not (self._terms and self.is_known[row]):
            return np.zeros(2), np.full(2, math.inf)
        sizes = np.concatenate([term.sizes[row] for term in self._terms])
        owners = np.repeat(np.arange(len(self._terms)), [term.sizes.shape[1] for term in self._terms])
        product, folded = np.ones(len(_FREQUENCIES), complex), 0.0
        for k in np.argsort(-abs(sizes))[:_LARGEST]:
            (shape, polar, _), size = self._terms[owners[k]], sizes[k]
            values = np.interp((size * _FREQUENCIES) ** 2, _ARGUMENTS**2, _characteristic(shape, polar))
            product *= values if size > 0 else values.conj()
            folded += _WEIGHTS[abs(size * _nodes(shape)) > _PERIOD / 2].sum()
        # The rest counts as normal.
        rest = np.argsort(-abs(sizes))[_LARGEST:]
        of_rest = np.array([_cumulants(term.shape, term.polar) for term in self._terms])[owners[rest]]
        variance, skew, excess = (of_rest[:, :3] * sizes[rest, None] ** np.array([2, 3, 4])).sum(axis=0)
        product *= np.exp(-max(self._normal[row] + variance, 0.0) * _FREQUENCIES**2 / 2)
        (ends, densities), (rough, _) = (_quantiles(part, coverage) for part in (product, product[:96]))
        with np.errstate(all="ignore"):
            error = _GRAIN + abs(ends - rough) + (folded + 2e-5) / densities + 0.5 * abs(skew) + 0.1 * abs(excess)
        return ends, np.where(error > 0, error, math.inf)


@lru_cache(1)
def _waves() -> tuple[Floats, Floats]:
    places = np.linspace(-8, 8, 641)
    return places, np.exp(-1j * np.outer(places, _FREQUENCIES)) / (np.pi * (np.arange(len(_FREQUENCIES)) + 0.5))


def _quantiles(characteristic: Floats, coverage: float) -> tuple[Floats, Floats]:
    """The ends of the interval, and the density there. NaN beyond 8 σ."""
    places, waves = _waves()
    shares = np.maximum.accumulate(0.5 - np.einsum("ij,j->i", waves[:, : len(characteristic)], characteristic).imag)
    ends = np.interp([(1 - coverage) / 2, (1 + coverage) / 2], shares, places, math.nan, math.nan)
    return ends, np.interp(ends, places, np.gradient(shares, places))
