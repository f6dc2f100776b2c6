"""What the plots of a deformation share: the verdicts' colours, and the regions in which a point counts as stable."""

import numpy as np

from ....engine.core.arrays import Floats
from ....engine.results.deformation.records import model_of, test_by
from ....engine.results.deformation.sentences import points_at, verdict_of
from ....engine.studies.study import Result
from ..style import ALARM, COLOURS, INK

VERDICTS = {"moved": ALARM, "undecided": COLOURS["fuzzy"], "stable": INK, "": INK}
NAMES = {"classical": "Classical", "mc": "Monte Carlo", "fuzzy": "Fuzzy"}


def verdicts(result: Result, alpha: float) -> list[str]:
    """Empty words for a plan."""
    planned = model_of(result).planned
    return ["" if planned else verdict_of(entry) for entry in points_at(result, alpha).values()]


def regions(result: Result, alpha: float, axes: list[int], directions: Floats) -> dict[str, Floats]:
    """By each method, the edge of the displacements that are not called moved, seen along the other axes.

    Each is points × axes × directions, in m: the edge's farthest place in each direction, or NaN without those axes.
    """
    model, entries = model_of(result), list(points_at(result).values())
    has_axes = model.has[:, axes].all(axis=1)
    rows = model.rows[has_axes][:, axes]
    slopes = model.jacobian[rows]
    spread = slopes * (model.errors.sigma * model.random)
    covariances = {"classical": model.classical_covariance[rows[:, :, None], rows[:, None]], "mc": spread @ spread.mT}
    found = {}
    for method, covariance in covariances.items():
        limits = np.array([test_by(entry, method)["limit"] for entry in entries])[has_axes, None, None]
        pulled = covariance @ directions
        found[method] = pulled * np.sqrt(limits / np.maximum((pulled * directions).sum(axis=1, keepdims=True), 1e-40))
    if model.errors.has_systematic:
        low, high = (bounds[~model.random, 0] for bounds in model.errors.cuts(np.array([alpha])))
        bounded = -slopes[:, :, ~model.random]
        found["fuzzy"] = found["mc"] + np.array(
            [slope @ np.where(slope.T @ directions > 0, high[:, None], low[:, None]) for slope in bounded]
        )
    whole = {method: np.full((len(has_axes), *directions.shape), np.nan) for method in found}
    for method, edge in found.items():
        whole[method][has_axes] = edge
    return whole
