"""Displacements in words, for the owner of the structure."""

import math
from collections import Counter
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from ...core.angles import COMPASS
from ...methods.protocol import Output
from ...models.deformation.model import Deformation
from ...models.deformation.point_tests import PointTest
from ...models.deformation.zonotope import squared_reach
from ...models.least_squares import POWER
from ...quantities.rounding import listed, percent, significant
from ..findings import Findings
from ..written import Shown
from .records import Points, comparison_of, is_dated, model_of, verdict_of
from .tables import chance
from .verdicts import cut_at, fuzzy_entry
from .wording import called, heading, length, span_of, undecided

DATUM = (
    "Each epoch is adjusted as a free network. The stable points are the largest group of reference points that passes "
    "the congruence test, and the datum gives their displacements the least sum of squares."
)
METHOD = (
    "A point has moved if T = dᵀΣ⁻¹d of its displacement d exceeds a limit. "
    "The classical test takes Σ from Type A alone and the limit from "
    "χ². Monte Carlo's takes Σ from every random error, and the limit from the trials. The fuzzy test lets the "
    "systematic errors vary within their bounds, and is undecided where T can then fall on both sides of that limit."
)

_PARTS = {"x": "displacement in x", "y": "displacement in y", "z": "change of height"}
_PARTS |= {"vx": "velocity in x", "vy": "velocity in y", "vz": "vertical velocity"}
_PARTS |= {f"forecast_{axis}": f"forecast {_PARTS[axis]}" for axis in "xyz"}


@lru_cache(12)
def points_at(result: Findings, alpha: float = 0.0) -> Points:
    """The result's points, with the fuzzy verdicts of another α-cut."""
    model, points = model_of(result), comparison_of(result)["points"]
    if not alpha or not model.errors.has_systematic or model.planned:
        return dict(points)
    low, high = cut_at(model, alpha)
    return {
        name: entry
        | {"fuzzy": fuzzy_entry(PointTest(model, point, model.displacement), low, high, entry["mc"]["limit"])}
        for point, (name, entry) in enumerate(points.items())
    }


def heading_of(model: Deformation, name: str) -> str:
    """Where a point went."""
    return heading(model, point := model.names.index(name), model.values[model.displacement.of(point)])


def _detectable(points: Points, unit: Shown) -> str:
    return span_of([entry["detectable"] for entry in points.values()], unit)


def is_adrift(result: Findings, alpha: float) -> bool:
    """Whether no stable points were found, and systematic errors cannot be the cause."""
    part, model = comparison_of(result), model_of(result)
    if part["congruent"] is not False or model.question.stable is not None:
        return False
    points = points_at(result, alpha)
    return not model.errors.has_systematic or any(verdict_of(points[name]) == "moved" for name in part["stable"])


def answer(result: Findings, alpha: float = 0.0) -> str:
    """The one sentence to lead with."""
    part, points, model = comparison_of(result), points_at(result, alpha), model_of(result)
    unit = result.details.written.small()
    if model.planned:
        if not (sizes := _detectable(points, unit)):
            return "The datum of this plan follows every point, so no movement would be detected for certain."
        return f"This network would detect a movement of {sizes}, depending on the point, in {percent(POWER)} of cases."
    if is_adrift(result, alpha):
        return (
            "The network has changed its shape, and no group of points is stable: which of them moved cannot be told."
        )
    moved, open_ = ([n for n, entry in points.items() if verdict_of(entry) == word] for word in ("moved", "undecided"))
    if open_ and not moved:
        return f"Movement is neither proven nor ruled out.{undecided(open_)}"
    if not moved:
        seen = f"; a movement of {sizes} would probably have shown" if (sizes := _detectable(points, unit)) else ""
        return f"None of the {len(points):,} points was found to have moved{seen}."
    largest = max(moved, key=lambda name: points[name]["length"])
    how = f"{called(largest)}, by {length(points[largest]['length'], unit)} {heading_of(model, largest)}"
    verb = "moved" if part["any_moved"] else "may have moved"
    words = f"{len(moved):,} of {len(points):,} points {verb}{'; the largest is' if moved[1:] else ':'} {how}."
    if not part["any_moved"]:
        words += f" Among so many points, {'those may be false alarms' if moved[1:] else 'that may be a false alarm'}."
    return words + undecided(open_)


def spoken(name: str, output: Output | None) -> str:
    return f"{_PARTS[output.axis]} of {output.point}" if output and output.point else name.replace("_", " ")


def legend(result: Findings) -> str:
    """For the table of displacements."""
    part = comparison_of(result)
    x, y = (COMPASS[letter] for letter in part["axes"])
    model = model_of(result)
    axes = f"x points {x} and y {y}. " if model.oriented else "x and y are the first epoch's own. "
    least = f"the least that its test finds in {percent(POWER)} of cases, in the worst direction"
    return f"{axes if model.has[:, 0].any() else ''}σ is Monte Carlo's. The detectable movement is {least}."


def of_point(result: Findings, name: str, alpha: float = 0.0) -> str:
    part, entry, model = comparison_of(result), points_at(result, alpha)[name], model_of(result)
    unit = result.details.written.small()
    found = f"a movement in any direction is found in {percent(POWER)} of cases"
    least = f" From {length(entry['detectable'], unit)} on, {found}." if math.isfinite(entry["detectable"]) else ""
    who = called(name, opening=True)
    if model.planned:
        return f"{who}:{least or ' the datum follows it.'}"
    shift = f"{length(entry['length'], unit)} {heading_of(model, name)}"
    if is_adrift(result, alpha):
        return f"{who} differs by {shift}, but there are no stable points to measure that from."
    words = {
        "moved": f"{who} {'moved' if part['any_moved'] else 'may have moved'}, by {shift}.",
        "undecided": f"{who} is undecided: its {shift} may be a movement, or systematic errors.",
        "stable": f"{who} is stable: the errors can explain its {length(entry['length'], unit)}.",
    }[verdict_of(entry)]
    if "exceeds" in entry:
        words += f" The chance that it is over {unit.stated(part['limit'])} is {chance(entry['exceeds'])}."
    return words + least


def context(result: Findings, alpha: float = 0.0) -> Iterator[str]:
    """What stands behind the answer."""
    part, points, model = comparison_of(result), points_at(result, alpha), model_of(result)
    level, stable, unit = (
        percent(part["significance"]),
        listed(part["stable"] or [""], 12),
        result.details.written.small(),
    )
    if model.planned:
        yield f"That holds for a test at the {level} level, in the worst direction, if {stable} stay stable."
        if "limit" in part:
            weak = [name for name, entry in points.items() if entry["detectable"] > part["limit"]]
            where = f"too small to be detected at {listed(weak)}" if weak else "detected at every point"
            yield f"A movement of {unit.stated(part['limit'])} would be {where}."
        if model.errors.has_systematic:
            yield f"Beyond that, the systematic errors can hide or feign up to {length(_bias(model, alpha), unit)}."
        return
    if is_adrift(result, alpha):
        yield f"For want of stable points the datum rests on {stable}; the verdicts show only a change of shape."
        return
    if not part["stable"]:
        yield "The coordinates are taken to share one datum, which nothing here tests."
    elif model.question.stable is not None:
        yield f"The datum rests on {stable}, as chosen."
    elif part["congruent"]:
        left = [name for step in part["search"] for name in step["removed"]]
        without = f", without {listed(left)}" if left and model.question.reference else ""
        yield f"The datum rests on the stable points {stable}{without}."
    elif part["congruent"] is False:
        yield f"The datum rests on {stable}. They are not congruent, but the systematic errors may explain that."
    else:
        yield f"The datum rests on {stable}, untested."
    tests = [entry.get("velocity", entry) for entry in points.values()]
    classical = Counter(entry["classical"]["verdict"] for entry in tests)
    simulated = Counter(entry["mc"]["verdict"] for entry in tests)
    if classical != simulated and any(source.name not in model.groups for source in model.errors.sources):
        yield (
            f"The classical test, which knows only the noise of the readings, calls {classical['moved']} "
            f"moved; with every random error it is {simulated['moved']}."
        )
    if "limit" in part and not is_dated(result):
        yield from _of_limit(points, part["limit"], unit)
    if len(points) < 2:
        return
    yield (
        f"Each point is tested at the {level} level, so among {len(points):,} points that did not move, expect "
        f"{float(significant(len(points) * part['significance'])):g} false alarms."
    )


def _bias(model: Deformation, alpha: float) -> float:
    """The longest displacement that the systematic errors can give any point, in m."""
    low, high = (bounds[~model.random, 0] for bounds in model.errors.cuts(np.array([alpha])))
    slopes = (model.jacobian[rows[rows >= 0]][:, ~model.random] for rows in model.rows)
    return math.sqrt(max(squared_reach(slope @ (high + low) / 2, slope * (high - low) / 2)[1] for slope in slopes))


def _of_limit(points: Points, limit: float, unit: Shown) -> Iterator[str]:
    """Noise alone makes a displacement longer than a limit that is small beside its σ, which is no finding."""
    likely = [name for name, entry in points.items() if entry["exceeds"] > 0.5]
    over = [name for name in likely if verdict_of(points[name]) != "stable"]
    words = f"The limit of {unit.stated(limit)}"
    if over:
        chances = [f"{name} ({chance(points[name]['exceeds'])})" for name in over]
        yield f"{words} is probably exceeded at {listed(chances, 5)}."
    elif not likely:
        name = max(points, key=lambda name: points[name]["exceeds"])
        yield f"{words} is probably kept; it is likeliest to be exceeded at {name} ({chance(points[name]['exceeds'])})."
    if coarse := [name for name in likely if name not in over]:
        yield f"At {listed(coarse)} the survey is too coarse to show that {unit.stated(limit)} is kept."
