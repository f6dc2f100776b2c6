"""The congruence test, and the search for the largest group of points that passes it.

With d the differences of the coordinates, Σ their covariance and the columns of Q orthogonal to the datum's motions,
the statistic is T = dᵀWd with W = Q (QᵀΣQ)⁻¹ Qᵀ. It follows χ² if the points have kept their shape. Leaving point j
out lowers T by gⱼᵀ Wⱼⱼ⁻¹ gⱼ with g = Wd, and leaves the Schur complement of Wⱼⱼ as the weights of the others.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from ...core.arrays import Bools, Floats, Ints

SINGULAR = 1e-11  # an eigenvalue, beside the largest one
_BEAM = 300_000  # numbers in the weight matrices of the groups that the search keeps of each size
_LOOSE = 1e-8  # of a point's weight; with less, the other points would not hold the datum without it
_RIVALS = 20
_NEAR = 6.0  # in T. A group that fits worse by more is over twenty times less likely


class Test(NamedTuple):
    members: Bools  # for each point
    statistic: float
    dof: int
    limit: float

    @property
    def passed(self) -> bool:
        return self.statistic <= self.limit


class Doubt(NamedTuple):
    """How well a covariance is known: the likely factor on it, and the degrees of freedom of that."""

    ratio: float = 1.0
    dof: float = math.inf

    def widening(self, rank: int | Ints, significance: float) -> Floats:
        """The factor on a limit of χ² that makes it one of Fisher's F."""
        if math.isinf(self.dof):
            return np.asarray(self.ratio)
        fisher = rank * special.fdtri(rank, self.dof, 1 - significance)
        return self.ratio * fisher / special.chdtri(rank, significance)


class Search(NamedTuple):
    """`steps` go from all candidates to the stable points, one point at a time. Without them there is one step."""

    steps: list[Test]
    rivals: list[Test]  # other groups of that size which pass too, or fit nearly as well


def fixes_all(motions: Floats) -> bool:
    """Whether these coordinates fix every free motion. `motions` is coordinates × motions."""
    return not motions.shape[1] or (len(motions) > 0 and np.linalg.matrix_rank(motions, 1e-7) == motions.shape[1])


class Congruence:
    """`has` is points × 3. The other arrays have a row for each of those coordinates."""

    def __init__(self, has: Bools, shifts: Floats, covariance: Floats, motions: Floats, significance: float) -> None:
        self._has, self._shifts, self._covariance, self._motions = has, shifts, covariance, motions
        self._significance, self._points = significance, np.nonzero(has)[0]
        self.doubt = Doubt()

    def holds_datum(self, members: Bools) -> bool:
        return fixes_all(self._motions[members[self._points]])

    def _root(self, members: Bools) -> Floats:
        """R with W = R·Rᵀ, for the members' coordinates. A singular covariance takes its pseudo-inverse."""
        rows = members[self._points]
        free = np.linalg.qr(self._motions[rows], mode="complete")[0][:, self._motions.shape[1] :]
        variances, axes = np.linalg.eigh(free.T @ self._covariance[np.ix_(rows, rows)] @ free)
        kept = variances > SINGULAR * variances.max(initial=0.0)
        return free @ axes[:, kept] / np.sqrt(variances[kept])

    def whitened(self, members: Bools, slopes: Floats) -> Floats:
        """The slopes of the terms whose squares add up to the members' statistic."""
        return self._root(members).T @ slopes[members[self._points]]

    def _limit(self, dof: Ints) -> Floats:
        ranks = np.arange(1, dof.max() + 1)
        limits = special.chdtri(ranks, self._significance) * self.doubt.widening(ranks, self._significance)
        return np.append(0.0, limits)[dof]

    def test(self, members: Bools) -> Test:
        root = self._root(members)
        statistic = float(np.sum((self._shifts[members[self._points]] @ root) ** 2))
        return Test(members, statistic, root.shape[1], float(self._limit(np.array([root.shape[1]]))[0]))

    def search(self, candidates: Bools) -> Search:
        if (whole := self.test(candidates)).passed:
            return Search([whole], [])
        groups = self._largest(candidates)
        # If the points fall into two blocks, the search may have ended in the smaller one.
        rest = candidates & ~groups[0].members if groups else candidates & False
        if groups and rest.sum() >= groups[0].members.sum() and self.holds_datum(rest):
            block = self.test(rest)
            groups += [block] if block.passed and block.dof else self._largest(rest)
        if not groups:
            return Search([whole], [])
        groups = list({group.members.tobytes(): group for group in groups}.values())
        best, *others = sorted(groups, key=lambda group: (-group.members.sum(), group.statistic / group.limit))
        path = self._shrink(candidates, ~best.members, 1)
        steps = [whole, *(level[0] for level in path)][: int((candidates & ~best.members).sum())]
        return Search([*steps, best], [other for other in others if other.members.sum() == best.members.sum()])

    def _largest(self, candidates: Bools) -> list[Test]:
        size = int(self._has[candidates].any(axis=0).sum() * candidates.sum())
        levels = self._shrink(candidates, None, max(_BEAM // size**2, 1 if size > 300 else 8))
        return [group for level in levels[-1:] for group in level if level[0].passed]

    def _shrink(self, candidates: Bools, leaving: Bools | None, width: int) -> list[list[Test]]:
        """The best groups of one point less, two less and so on, each made from the `width` best of the size before.

        It ends when a group passes, or else when all that are `leaving` have left. For about ten points, `width` holds
        every subset.
        """
        which, has = np.flatnonzero(candidates), self._has[candidates]
        has = has[:, has.any(axis=0)]
        (count, size), of_candidates = has.shape, self._root(candidates)
        root = np.zeros((has.size, of_candidates.shape[1]))
        root[has.ravel()] = of_candidates
        white = self._shifts[candidates[self._points]] @ of_candidates
        # Each has a row for each group that is kept. A point's block is padded to `size` coordinates.
        weights, pulls = (root @ root.T)[None], (root @ white)[None]
        members, statistics, dofs = np.ones((1, count), bool), np.array([white @ white]), np.array([len(white)])
        blocks = np.arange(has.size).reshape(count, size)
        scales = weights[0].diagonal().reshape(count, size).max(axis=1)
        scales = np.maximum(scales, 1e-6 * np.median(scales))
        padding = np.eye(size) * (~has * scales[:, None])[:, None]
        allowed, levels = np.ones(count, bool) if leaving is None else leaving[which], list[list[Test]]()
        while True:
            group, point = np.nonzero(members & allowed & (dofs[:, None] > has.sum(axis=1)))
            rows = blocks[point]
            values, axes = np.linalg.eigh(
                weights[group[:, None, None], rows[:, :, None], rows[:, None]] + padding[point]
            )
            firm = values[:, 0] > _LOOSE * scales[point]
            if not firm.any():
                return levels
            group, point, rows = group[firm], point[firm], rows[firm]
            roots = axes[firm] / np.sqrt(values[firm])[:, None]
            drops = np.einsum("kij,ki->kj", roots, pulls[group[:, None], rows])
            statistics = np.maximum(statistics[group] - (drops**2).sum(axis=1), 0.0)
            dofs, members = dofs[group] - has.sum(axis=1)[point], members[group]
            members[np.arange(len(point)), point] = False
            limits = self._limit(dofs)
            order = np.argsort(statistics / limits, kind="stable")
            keys = np.packbits(members[order], axis=1)
            best = order[
                np.sort(np.unique(keys.view(f"V{keys.shape[1]}"), return_index=True)[1])[: max(width, _RIVALS)]
            ]
            levels.append([])
            near = np.maximum(limits[best], statistics[best[0]] + _NEAR)
            for k in best[: max(1, min(_RIVALS, np.count_nonzero(statistics[best] <= near)))]:
                levels[-1].append(Test(candidates.copy(), float(statistics[k]), int(dofs[k]), float(limits[k])))
                levels[-1][-1].members[which] = members[k]
            if leaving is None and levels[-1][0].passed:
                return levels
            best = best[:width]
            columns = weights[group[best, None], rows[best]].mT @ roots[best]
            weights = weights[group[best]]
            weights -= columns @ columns.mT
            pulls = pulls[group[best]] - np.einsum("kij,kj->ki", columns, drops[best])
            members, statistics, dofs = members[best], statistics[best], dofs[best]
