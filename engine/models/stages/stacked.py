"""The Jacobian of a chain whose first study's is too large to hold."""

from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...quantities.error_vector import Errors


class Stacked:
    """A LargeJacobian, with the `later` outputs' rows under it. It has no slope by the errors of later stages."""

    def __init__(self, large: Any, later: Floats, errors: Errors) -> None:
        self._large, self._later, self._errors = large, later, errors
        self._rows, self._columns = large.shape
        self.shape = self._rows + len(later), errors.size

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, key: Any) -> Any:
        """Some rows, or some columns, or rows of one column."""
        rows, columns = key if isinstance(key, tuple) else (key, slice(None))
        rows, columns = np.arange(self.shape[0])[rows], np.arange(self.shape[1])[columns]
        down, across = np.atleast_1d(rows), np.atleast_1d(columns)
        found, are_first, of_first = np.zeros((len(down), len(across))), down < self._rows, across < self._columns
        found[~are_first] = self._later[np.ix_(down[~are_first] - self._rows, across)]
        if are_first.any() and of_first.any():
            # Each row or each column takes a solution of the normal equations, so the fewer are asked for.
            if are_first.sum() <= of_first.sum():
                part = self._large[down[are_first], across[of_first]]
            else:
                part = self._large[:, across[of_first]][down[are_first]]
            found[np.ix_(are_first, of_first)] = part
        return found.reshape(np.shape(rows) + np.shape(columns))[()]

    def __matmul__(self, errors: Floats) -> Floats:
        return np.vstack([self._large @ errors[: self._columns], self._later @ errors])

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        return self[:, :]

    def variances(self) -> Floats:
        """Each source's part of each output's variance: sources × outputs."""
        found, of_first = np.zeros((len(self._errors.sources), len(self))), self._large.variances()
        found[: len(of_first), : self._rows] = of_first
        squares = np.where(self._errors.sigma == 0, 0.0, self._later * self._errors.sigma) ** 2
        for row, source in zip(found, self._errors.sources, strict=True):
            row[self._rows :] = squares[:, source.index].sum(axis=1)
        return found
