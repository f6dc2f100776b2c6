"""What the plots of a deformation share: the verdicts' colours, and the regions in which a point counts as stable."""

import numpy as np

from ....engine.core.arrays import Floats
from ....engine.models.deformation.model import Deformation, Vector
from ....engine.results.deformation.records import Tests, model_of, test_by, verdict_of
from ....engine.results.deformation.sentences import points_at
from ....engine.results.deformation.trends.entries import velocities_at
from ....engine.studies.study import Result
from ..style import ALARM, COLOURS, INK

VERDICTS = {"moved": ALARM, "undecided": COLOURS["fuzzy"], "stable": INK, "": INK}
NAMES = {"classical": "Classical", "mc": "Monte Carlo", "fuzzy": "Fuzzy"}


def has_map(model: Deformation) -> bool:
    """A table may hold changes of the coordinates, which put all points in one place."""
    places = model.places[model.has[:, 0], :2]
    return len(places) > 0 and (model.days is None or bool(np.ptp(places, axis=0).max() > 1))


def vector_of(result: Result, of_velocities: bool) -> Vector:
    return model_of(result).velocity if of_velocities else model_of(result).displacement


def tests_at(result: Result, alpha: float, of_velocities: bool) -> list[Tests]:
    return list((velocities_at if of_velocities else points_at)(result, alpha).values())


def verdicts(result: Result, alpha: float, of_velocities: bool) -> list[str]:
    """Empty words for a plan."""
    planned = model_of(result).planned
    return ["" if planned else verdict_of(entry) for entry in tests_at(result, alpha, of_velocities)]


def regions(
    result: Result, alpha: float, of_velocities: bool, axes: list[int], directions: Floats
) -> dict[str, Floats]:
    """By each method, the edge of the displacements or velocities that are not called moved, seen along the other axes.

    Each is points × axes × directions, in m or m/yr: the edge's farthest place in each direction, or NaN without those
    axes.
    """
    model, entries, vector = model_of(result), tests_at(result, 0.0, of_velocities), vector_of(result, of_velocities)
    has_axes = model.has[:, axes].all(axis=1)
    rows = vector.rows[has_axes][:, axes]
    slopes = model.jacobian[rows]
    spread = slopes * (model.errors.sigma * model.random)
    covariances = {"classical": model.classical_covariance[rows[:, :, None], rows[:, None]], "mc": spread @ spread.mT}
    found = {}
    for method, covariance in covariances.items():
        limits = np.array([test_by(entry, method)["limit"] for entry in entries])[has_axes, None, None]
        pulled = covariance @ directions
        found[method] = pulled * np.sqrt(limits / np.maximum((pulled * directions).sum(axis=1, keepdims=True), 1e-80))
    if model.errors.has_systematic:
        low, high = (bounds[~model.random, 0] for bounds in model.errors.cuts(np.array([alpha])))
        found["fuzzy"] = found["mc"].copy()
        for edge, slope in zip(found["fuzzy"], -slopes[:, :, ~model.random], strict=True):
            acts = slope.any(axis=0)
            edge += slope[:, acts] @ np.where(slope[:, acts].T @ directions > 0, high[acts, None], low[acts, None])
    whole = {method: np.full((len(model.names), *directions.shape), np.nan) for method in found}
    for method, edge in found.items():
        whole[method][has_axes] = edge / vector.unit.factor
    return whole
