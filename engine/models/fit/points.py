"""The points of a fit study and their uncertainties, as arrays."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core.arrays import Floats
from ...core.mistakes import StudyError, quoted
from ...quantities.membership import FuzzyInterval


@dataclass(frozen=True)
class Frame:
    """What a study says of all the coordinates in one frame."""

    unit: str
    sigma: object = None  # as written; it replaces the points' own
    factor: float = 1.0  # on every sigma
    covariance: Floats | None = None
    interval: FuzzyInterval | None = None
    radius: float = 0.0
    shared: bool = False  # one systematic error on each axis moves all the points


@dataclass(frozen=True, eq=False)
class Points:
    """A point's source coordinates precede its target's."""

    names: list[str]
    coordinates: Floats  # points × coordinates
    covariance: Floats  # of each group of points: every point is a group, or all are one
    radii: Floats  # of the systematic errors
    switched_off: tuple[str, ...] = ()  # the names of the rows that are not among them

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def sigmas(self) -> Floats:
        return np.sqrt(np.einsum("gii->gi", self.covariance)).reshape(self.coordinates.shape)

    @cached_property
    def root(self) -> Floats:
        """For each group the L with L·Lᵀ = its covariance. The correlations' symmetric root exists if singular too."""
        sigmas = self.sigmas.reshape(self.covariance.shape[:2])
        if np.count_nonzero(self.covariance) == np.count_nonzero(sigmas):
            return np.sqrt(self.covariance)
        divisor, diagonal = np.where(sigmas > 0, sigmas, 1.0), np.arange(self.covariance.shape[1])
        correlation = self.covariance / divisor[:, :, None] / divisor[:, None, :]
        stray = (np.abs(correlation) * (sigmas == 0)[:, :, None]).any(axis=(1, 2))
        correlation[:, diagonal, diagonal] = 1.0
        values, vectors = np.linalg.eigh(correlation)
        if (impossible := stray | (values[:, 0] < -1e-9 * values[:, -1])).any():
            place = [f"point {quoted(self.names[impossible.argmax()])}"] if len(sigmas) == len(self) else []
            raise StudyError("no errors can have this covariance matrix: it is not positive semi-definite.", *place)
        root = (vectors * np.sqrt(np.where(values > 1e-13 * values[:, -1:], values, 0.0))[:, None, :]) @ vectors.mT
        return sigmas[:, :, None] * np.where(np.abs(root) > 1e-14, root, 0.0)


def diagonal_blocks(matrices: Floats, size: int) -> Floats:
    """The square blocks of `size` rows on the diagonals of a stack of matrices, as one stack."""
    count = matrices.shape[1] // size
    return np.einsum("gpipj->gpij", matrices.reshape(-1, count, size, count, size)).reshape(-1, size, size)


def on_diagonal(blocks: Floats, groups: int) -> Floats:
    """A stack of `groups` block-diagonal matrices, from a stack of blocks."""
    if len(blocks) == groups:
        return blocks
    count, (rows, columns) = len(blocks) // groups, blocks.shape[1:]
    whole = np.zeros((groups, count, rows, count, columns))
    np.einsum("gpipj->gpij", whole)[...] = blocks.reshape(groups, count, rows, columns)
    return whole.reshape(groups, count * rows, count * columns)
