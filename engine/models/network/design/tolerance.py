"""A tolerance, and how far the errors of a network's points and ties reach beside it. All in metres.

The reach is the largest semi-axis of the ellipse or ellipsoid that holds the error with the coverage probability. For
a single coordinate that is the half-width of its interval.
"""

from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ....core.arrays import Floats, Ints
from ...least_squares import ellipse_factor
from ..model import NetworkModel

Subjects = dict[str, tuple[str, ...]]
"""Points, ties or single outputs, each with the names of its outputs."""


class Tolerance(NamedTuple):
    limit: float | None
    subjects: Subjects
    unreached: tuple[str, ...]  # new points that no observation touches, and that therefore miss any limit
    advise: bool = False
    longest: float = np.inf  # of a new sight
    blocked: frozenset[frozenset[str]] = frozenset()  # pairs of points that cannot see each other


def points_and_ties(model: NetworkModel) -> Subjects:
    """Each with the outputs along its axes."""
    along_axes = (output for output in model.outputs if output.axis in ("x", "y", "z"))
    groups = (list(group) for _, group in groupby(along_axes, lambda output: (output.start, output.point)))
    return {group[0].subject: tuple(output.name for output in group) for group in groups}


def rows_of(model: NetworkModel, subjects: Subjects) -> Ints:
    """Subjects × 3: the numbers of their outputs, and then −1."""
    numbers = {output.name: k for k, output in enumerate(model.outputs)}
    return np.array([([numbers[name] for name in names] + [-1, -1])[:3] for names in subjects.values()]).reshape(-1, 3)


def factors_of(rows: Ints, coverage: float) -> Floats:
    return np.array([ellipse_factor(coverage, dimensions) for dimensions in (1, 2, 3)])[(rows >= 0).sum(axis=1) - 1]


def gathered(rows: Ints, of_outputs: Floats) -> Floats:
    """Rows of a matrix by subject: subjects × 3 × columns, with zeros for the axes that one lacks."""
    picked = of_outputs[rows.ravel().clip(0)]  # a large network's Jacobian takes only a flat list of rows
    return np.where(rows[:, :, None] >= 0, picked.reshape(*rows.shape, -1), 0.0)


def reaches(blocks: Floats, factors: Floats) -> Floats:
    """From covariance matrices, … × subjects × 3 × 3."""
    if blocks[..., 2, 2].any():
        largest = np.linalg.eigvalsh(blocks)[..., -1]
    else:  # many times quicker, and a ranking needs hundreds of thousands
        a, b, c = blocks[..., 0, 0], blocks[..., 1, 1], blocks[..., 0, 1]
        largest = (a + b) / 2 + np.hypot((a - b) / 2, c)
    return factors * np.sqrt(np.maximum(largest, 0.0))


def first_order(model: NetworkModel, rows: Ints, sigmas: Floats | None = None) -> Floats:
    """Each subject's covariance matrix from all errors, Type A and Type B, or from errors with these `sigmas`."""
    sigmas, blocks = model.errors.sigma if sigmas is None else sigmas, []
    for some in np.split(rows, range(100, len(rows), 100)):
        part = gathered(some, model.jacobian) * sigmas
        blocks.append(part @ part.mT)
    return np.concatenate(blocks)


def reach_of(model: NetworkModel, subjects: Subjects, coverage: float) -> Floats:
    rows = rows_of(model, subjects)
    return reaches(first_order(model, rows), factors_of(rows, coverage))


def shares(model: NetworkModel, rows: Sequence[int]) -> dict[str, float]:
    """Each influence's share of some outputs' variance along their largest axis, the largest first."""
    part = model.jacobian[[row for row in rows if row >= 0]] * model.errors.sigma
    variances = (np.linalg.eigh(part @ part.T)[1][:, -1] @ part) ** 2
    found, total = dict[str, float](), float(variances.sum())
    for source in model.errors.sources if total else ():
        found[source.name] = found.get(source.name, 0.0) + float(variances[source.index].sum()) / total
    return dict(sorted(found.items(), key=lambda item: -item[1]))


def _directions(dimensions: int) -> Floats:
    """Unit vectors all round, about 1° apart in the plane and 4° in space."""
    if dimensions == 1:
        return np.array([[1.0, 0, 0], [-1.0, 0, 0]])
    steps = np.arange(360 if dimensions == 2 else 2500)
    up = 0.0 * steps if dimensions == 2 else 1 - (2 * steps + 1) / len(steps)
    turns = steps * (np.pi / 180 if dimensions == 2 else np.pi * (3 - 5**0.5))
    return np.column_stack([np.sqrt(1 - up**2) * np.cos(turns), np.sqrt(1 - up**2) * np.sin(turns), up])


def fuzzy_reaches(model: NetworkModel, rows: Ints, factors: Floats) -> Floats:
    """How far the random errors' ellipse can reach, when the systematic ones shift it within their cut 0."""
    errors = model.errors
    index = np.concatenate([source.index for source in errors.sources if source.interval])
    low, high = (end[index, 0] for end in errors.cuts(np.zeros(1)))
    random = errors.sigma.copy()
    random[index] = 0.0
    found, ways = [], {dimensions: _directions(dimensions) for dimensions in (1, 2, 3)}
    slopes = model.jacobian[:, index]
    for subject, block, factor in zip(rows, first_order(model, rows, random), factors, strict=True):
        way = ways[int((subject >= 0).sum())]
        along = way @ gathered(subject[None], slopes)[0]
        spread = factor * np.sqrt(np.maximum(((way @ block) * way).sum(axis=1), 0.0))
        found.append((spread + along @ (high + low) / 2 + np.abs(along) @ (high - low) / 2).max())
    return np.array(found)
