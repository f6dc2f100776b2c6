"""How the outputs of a large network follow its errors. The whole matrix would take gigabytes."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ...core.arrays import Floats
from ...quantities.error_vector import Errors
from .adjustment import Adjustment
from .equations import matrix, padded


class Responses:
    """The Jacobian of_unknowns · Qxx · AᵀP · changes, of which only what is asked for is made."""

    def __init__(
        self, adjustment: Adjustment, of_unknowns: sparse.csr_array, changes: sparse.csr_array, errors: Errors
    ) -> None:
        self._adjustment, self._errors = adjustment, errors
        self._outputs = padded(of_unknowns, adjustment.equations.unknown_count)
        self._loads = (changes.T @ adjustment.weighted_design).tocsr()
        self.shape = of_unknowns.shape[0], errors.size
        self._columns: dict[int, Floats] = {}

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, key: Any) -> Any:
        """Some rows, or some columns, or rows of one column."""
        rows, columns = key if isinstance(key, tuple) else (key, slice(None))
        normals, count = self._adjustment.normals, self._outputs.shape[1]
        if isinstance(columns, int | np.integer):
            if columns not in self._columns:
                self._columns[int(columns)] = self[:, [columns]][:, 0]
            return self._columns[int(columns)][rows]
        if isinstance(rows, slice):
            return self._outputs[rows] @ normals.solve_many(self._loads[columns], count)
        found = (self._loads[columns] @ normals.solve_many(self._outputs[np.atleast_1d(rows)], count)).T
        return found if np.ndim(rows) else found[0]

    def __matmul__(self, errors: Floats) -> Floats:
        loads = sparse.csr_array((self._loads.T @ errors).T)
        return self._outputs @ self._adjustment.normals.solve_many(loads, self._outputs.shape[1])

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        return self[:, :]

    @cached_property
    def _sums(self) -> Floats:
        """Sources × triples × 3 × 3: the covariances of each point, and then of the other outputs three by three."""
        equations, sources = self._adjustment.equations, self._errors.sources
        rows = np.concatenate([equations.columns[:-1].ravel(), np.arange(equations.coordinate_count, len(self))])
        triples = matrix(np.arange(len(rows)), rows, 1.0, (-(-len(rows) // 3) * 3, len(self))) @ self._outputs
        index = np.concatenate([source.index for source in sources])
        loads = sparse.diags_array(self._errors.sigma[index]) @ self._loads[index]
        return self._adjustment.normals.summed_responses(triples, loads, [source.index.size for source in sources])

    @property
    def point_covariances(self) -> Floats:
        return self._sums[:, : len(self._adjustment.equations.names)].sum(axis=0)

    def variances(self) -> Floats:
        """Each source's part of each output's variance: sources × outputs."""
        columns = self._adjustment.equations.columns[:-1].ravel()
        parts = self._sums.diagonal(axis1=2, axis2=3).reshape(len(self._sums), -1)
        return np.hstack([parts[:, : len(columns)][:, columns >= 0], parts[:, len(columns) :]])[:, : len(self)]
