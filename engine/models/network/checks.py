"""How well a network checks its observations, and what its residuals say of them (Baarda 1968)."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...core.arrays import Floats, Ints
from ..least_squares import NONCENTRALITY, snooping_threshold
from .adjustment import Adjustment
from .datum import Datum
from .normals import Normals
from .survey import Observation


class Residual(NamedTuple):
    """One observation after an adjustment, in m or rad. NaN where nothing controls it."""

    observation: Observation
    number: int  # in the survey, from 0
    observed: float
    sigma: float
    residual: float
    redundancy: float
    normalised: float
    normalised_all: float
    mdb: float
    mdb_shift: float
    mdb_point: str | None


class Checks:
    """The tests over every random error. `influences` holds each Type B error's effect on the observations, at 1 σ.

    With Σ = Σ_A + B·Bᵀ the observations would be densely correlated. The same tests come sparsely from an adjustment
    that has the Type B errors as more unknowns, each observed as 0 ± 1.
    """

    def __init__(self, adjustment: Adjustment, influences: sparse.csr_array) -> None:
        self.adjustment, self.influences = adjustment, influences
        self.square_sum, self.normalised = adjustment.square_sum, adjustment.reliability.normalised
        if influences.shape[1] and adjustment.dof:
            self.square_sum, self.normalised = self._with_type_b()
        self.threshold = snooping_threshold(int(np.isfinite(self.normalised).sum()))

    def _with_type_b(self) -> tuple[float, Floats]:
        adjustment, count = self.adjustment, self.influences.shape[1]
        whitening, datum = adjustment.whitening, adjustment.datum
        observed = (whitening @ sparse.hstack([adjustment.design, self.influences])).tocsr()
        priors = sparse.eye_array(count, observed.shape[1], k=observed.shape[1] - count)
        conditions = np.vstack([datum.conditions, np.zeros((count, datum.defect))])
        normals = Normals(sparse.vstack([observed, priors], format="csr"), Datum(conditions, datum.pinned))
        misfit = whitening @ adjustment.residuals
        step = normals.solve(observed.T @ misfit)
        misfit -= observed @ step
        weighted, weights = (whitening.T @ observed).tocsr(), adjustment.weights.diagonal()
        variance = weights - normals.diagonal(weighted, weighted)
        checked = np.isfinite(adjustment.reliability.normalised) & (variance > 1e-10 * weights)
        normalised = (whitening.T @ misfit) / np.sqrt(np.where(checked, variance, np.nan))
        return float(misfit @ misfit + step[-count:] @ step[-count:]), normalised

    def worst(self, limit: float | None = None) -> list[int]:
        """The row of the largest normalised residual if it is suspect, then those that cannot be told from it."""
        sizes = np.nan_to_num(np.abs(self.normalised))
        worst = int(sizes.argmax())
        if sizes[worst] <= (limit or self.threshold):
            return []
        return [worst, *(row for row in np.flatnonzero(sizes > 0.999 * sizes[worst]).tolist() if row != worst)]

    @cached_property
    def residuals(self) -> list[Residual]:
        adjustment, equations, reliability = self.adjustment, self.adjustment.equations, self.adjustment.reliability
        mdb, (reach, points) = np.sqrt(NONCENTRALITY / reliability.variance), adjustment.reach
        columns = [equations.values, adjustment.sigmas, adjustment.residuals]
        columns += [reliability.redundancy, reliability.normalised]
        numbers = np.column_stack([*columns, self.normalised, mdb, mdb * reach]).tolist()
        return [
            Residual(o, number, *row, equations.names[point] if row[-1] > 1e-12 else None)  # type: ignore[call-arg]
            for o, number, row, point in zip(
                equations.observations, equations.numbers.tolist(), numbers, points, strict=True
            )
        ]


def group_figures(adjustment: Adjustment, rows: Ints) -> tuple[float, float]:
    """A group's redundancy, and its σ₀ = √(vᵀPv / redundancy), which is NaN where nothing checks the group."""
    redundancy = float(adjustment.reliability.redundancy[rows].sum())
    squares = float(adjustment.residuals[rows] @ (adjustment.weights @ adjustment.residuals)[rows])
    return redundancy, math.sqrt(max(squares, 0.0) / redundancy) if redundancy > 1e-6 else math.nan
