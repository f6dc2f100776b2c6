"""A tolerance, and how far the errors of a network's points and ties reach beside it. All in metres.

The reach is the largest semi-axis of the ellipse or ellipsoid that holds the error with the coverage probability. For
a single coordinate that is the half-width of its interval.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ....core.arrays import Floats, Ints
from ....core.mistakes import StudyError, at, choice, flag, quoted, suggestion
from ....quantities.numbers import quantity
from ....quantities.units import unit
from ...least_squares import ellipse_factor
from ..model import NetworkModel
from ..survey import FIXED
from ..ties import tie_name

KEYS = ("tolerance", "tolerance_of", "advise", "longest_sight", "blocked_sights")

Subjects = dict[str, tuple[str, ...]]
"""Points, ties or single outputs, each with the names of its outputs."""


class Tolerance(NamedTuple):
    limit: float | None
    subjects: Subjects
    unreached: tuple[str, ...]  # new points that no observation touches, and that therefore miss any limit
    advise: bool = False
    longest: float = np.inf  # of a new sight
    blocked: frozenset[frozenset[str]] = frozenset()  # pairs of points that cannot see each other


def _length(given: object, example: str, lowest: float) -> float:
    size = quantity(given)
    if not size.unit.measures_like(unit("m")):
        raise StudyError(f"expected a length with its unit, such as '{example}', not {quoted(given)}.")
    if not lowest <= size.si <= 1e9:
        raise StudyError(f"must lie between {lowest:g} m and 1e9 m, not at {quoted(given)}.")
    return float(size.si)


def _subjects(model: NetworkModel, wanted: object) -> Subjects:
    lengths = {output.name for output in model.outputs} - set(model.equations.options.estimate)
    stems = {name: f"{name}." for name in model.equations.names}
    stems |= {tie_name(*tie): f"{tie_name(*tie)}.d" for tie in model.ties}
    whole = {
        name: own for name, stem in stems.items() if (own := tuple(stem + a for a in "xyz" if stem + a in lengths))
    }
    if wanted is None:
        return whole
    if not isinstance(wanted, list) or not wanted:
        raise StudyError('expected a list of points, ties or outputs, as in ["P", "A->B", "Q.z"].')
    known = {output.name: (output.name,) for output in model.outputs if output.name in lengths} | whole
    return {name: known[choice(name, known, "new point, tie or output")] for name in map(str, wanted)}


def _blocked(model: NetworkModel, pairs: object) -> frozenset[frozenset[str]]:
    if not isinstance(pairs, list) or any(not isinstance(pair, list) or len(pair) != 2 for pair in pairs):
        raise StudyError('expected a list of pairs of points, as in [["A", "B"]].')
    points = model.equations.survey.points
    for name in (str(name) for pair in pairs for name in pair if str(name) not in points):
        raise StudyError(f"{quoted(name)} is not a point of the network.{suggestion(name, points)}")
    return frozenset(frozenset(map(str, pair)) for pair in pairs)


def read_tolerance(spec: Mapping[str, Any], model: NetworkModel) -> Tolerance:
    """The KEYS of a study. Without a limit, sights can still be ranked."""
    limit, longest, equations = None, np.inf, model.equations
    if "tolerance" in spec:
        with at("tolerance"):
            limit = _length(spec["tolerance"], "5 mm", 1e-9)
    if "longest_sight" in spec:
        with at("longest_sight"):
            longest = _length(spec["longest_sight"], "300 m", 0.0)
    with at("tolerance_of"):
        subjects = _subjects(model, spec.get("tolerance_of"))
    with at("blocked_sights"):
        blocked = _blocked(model, spec.get("blocked_sights", []))
    with at("advise"):
        if (advise := flag(spec.get("advise", False))) and not equations.options.design:
            raise StudyError("sights are ranked for a plan. Add --design, or design = true.")
    taking_part = set(equations.names)
    unreached = tuple(
        name
        for name, point in equations.survey.points.items()
        if name not in taking_part and {point.xy_role, point.z_role} - {None, FIXED} and "tolerance_of" not in spec
    )
    return Tolerance(limit, subjects, unreached, advise, longest, blocked)


def rows_of(model: NetworkModel, subjects: Subjects) -> Ints:
    """Subjects × 3: the numbers of their outputs, and then −1."""
    numbers = {output.name: k for k, output in enumerate(model.outputs)}
    return np.array([([numbers[name] for name in own] + [-1, -1])[:3] for own in subjects.values()]).reshape(-1, 3)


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
    for own, block, factor in zip(rows, first_order(model, rows, random), factors, strict=True):
        way = ways[int((own >= 0).sum())]
        along = way @ gathered(own[None], slopes)[0]
        spread = factor * np.sqrt(np.maximum(((way @ block) * way).sum(axis=1), 0.0))
        found.append((spread + along @ (high + low) / 2 + np.abs(along) @ (high - low) / 2).max())
    return np.array(found)
