"""The three tests of a point's displacement or velocity, as entries of the result."""

import numpy as np

from ...core.arrays import Floats
from ...models.deformation.model import Deformation, Vector
from ...models.deformation.point_tests import Ellipsoid, PointTest, verdict
from ...quantities.ellipses import ellipse_entries
from .records import FuzzyTest, TestEntry, Tests


def tests_entry(
    model: Deformation, test: PointTest, vector: Vector, trials: Floats, cut: tuple[Floats, Floats]
) -> Tests:
    """In the vector's unit. `trials` are those of the random errors, and `cut` has the bounds of all errors."""
    size = vector.unit.factor

    def one(shape: Ellipsoid, limit: float) -> TestEntry:
        entry: TestEntry = {"limit": limit, "dof": shape.rank}
        if not model.planned:
            entry = {"verdict": verdict(shape.statistic, shape.statistic, limit), "statistic": shape.statistic, **entry}
        if len(test.rows) > 1:
            (entry["ellipse"],) = ellipse_entries(shape.covariance[:2, :2] / size**2)
        return entry

    limit, detectable = test.limit_and_detectable(trials[test.rows])
    classical = one(test.classical, test.classical.chi_squared(model.question.significance))
    entry = Tests(classical=classical, mc=one(test.random, limit), detectable=detectable / size)
    if not model.planned:
        entry["length"] = float(np.linalg.norm(test.shift)) / size
        if model.errors.has_systematic:
            entry["fuzzy"] = fuzzy_entry(test, *cut, limit)
    return entry


def fuzzy_entry(test: PointTest, low: Floats, high: Floats, limit: float) -> FuzzyTest:
    """For errors between `low` and `high`."""
    ends = test.range(low, high)
    return {"verdict": verdict(*ends, limit), "range": list(ends)}


def cut_at(model: Deformation, alpha: float) -> tuple[Floats, Floats]:
    low, high = model.errors.cuts(np.array([alpha]))
    return low[:, 0], high[:, 0]
