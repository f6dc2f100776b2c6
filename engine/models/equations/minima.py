"""Which minimum is the answer: that from the user's start, or one that the search has found."""

import math
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...core.gravity import Weak
from ...core.mistakes import StudyError, named
from .adjustment import Adjustment
from .problem import Problem
from .solving import failure, solution_from
from .starts import search
from .waves import are_aliased, within_a_turn

# How much less likely than another minimum that from the user's start may be: to be named, and to be replaced.
_RIVAL, _BEATEN = 1e-3, 1e-6


class Solved(NamedTuple):
    adjustment: Adjustment
    warnings: list[str]


def _in_words(found: Adjustment) -> str:
    pairs = zip(found.problem.system.unknowns, found.unknowns, strict=True)
    return ", ".join(f"{one.name} = {one.unit.express(value):.5g} {one.unit.symbol}".rstrip() for one, value in pairs)


def _better(found: Adjustment, rival: Adjustment, *, sigmas_known: bool) -> Solved:
    """Among many starts, a wave can fit a few points better by chance. So the user's start has the first claim."""
    odds = (rival.squares / found.squares) ** (found.dof / 2) if rival.squares < found.squares else 1.0
    if sigmas_known:
        odds = max(odds, math.exp(min(rival.squares - found.squares, 0) / 2))
    if odds > _RIVAL:
        return Solved(found, [])
    times = f"{found.squares / rival.squares:.3g} times" if rival.squares else "far"
    if odds < _BEATEN:
        words = f"The start values lead to a local minimum, {_in_words(found)}, whose sum of squares is {times} larger."
        return Solved(rival, [Weak(f"{words} The better solution was found by a search.")])
    words = f"There is another minimum, whose sum of squares is {times} smaller: {_in_words(rival)}."
    return Solved(found, [Weak(f"{words} If it makes sense, start from there.")])


def least_minimum(problem: Problem, given: Floats, row_names: list[str], *, sigmas_known: bool) -> Solved:
    """The start values are `given`, with NaN for those that `problem.start` has guessed."""
    system = problem.system

    def solved(start: Floats) -> Adjustment | None:
        if not (found := solution_from(problem, start)):
            return None
        reduced = within_a_turn(problem, found.unknowns, given)
        return found if (reduced == found.unknowns).all() else solution_from(problem, reduced)

    def is_aliased(unknowns: Floats) -> bool:
        return bool(are_aliased(system, problem.observed, unknowns[None])[0])

    others, is_better = search(system, problem.observed, given)
    found = solved(problem.start)
    # A wave that the iteration has made too quick for the points is no answer, unless it was asked for.
    if not found or (is_aliased(found.unknowns) and not is_aliased(problem.start)):
        found = next((one for one in map(solved, others) if one and not is_aliased(one.unknowns)), None)
        if found:
            words = "The start values led to no solution, so others were searched for, and used."
            return Solved(found, [Weak(words)] if np.isfinite(given).all() else [])
        mistake = failure(problem, problem.start, row_names)
        if guessed := [one.name for one, start in zip(system.unknowns, given, strict=True) if np.isnan(start)]:
            more = f"No start is given for {named(guessed)}, and the table has no such column."
            raise StudyError(f"{mistake.cause} {more}", *mistake.place)
        raise mistake
    if is_aliased(found.unknowns):
        words = "The wave has fewer than two points to a period. At equal steps a longer period fits them just as well"
        return Solved(found, [Weak(f"{words}, so the answer rests on the start values.")])
    if is_better and np.isfinite(given).any() and len(others) and (rival := solved(others[0])):
        return _better(found, rival, sigmas_known=sigmas_known)
    return Solved(found, [])
