"""Equations that repeat themselves have many equal minima: periods that the points cannot resolve, and whole turns."""

import math
from functools import lru_cache

import numpy as np

from ...core.angles import wrapped
from ...core.arrays import Bools, Floats
from ...kernels.formula.tape import Op
from ..formula.graph import in_order
from ..formula.tape import Tape
from .problem import NO_VALUES, Problem
from .system import System, slots_under

_MOST_PHASES = 500_000  # evaluated at once


@lru_cache(64)
def _phase_tape(system: System) -> Tape | None:
    """The angles of the sines and cosines whose frequency is unknown."""
    width, phases = len(system.variables), []
    for phase in dict.fromkeys(
        node.operands[0] for node in in_order(system.misclosures) if node.op in (Op.SIN, Op.COS)
    ):
        if max(slots_under(system.slopes_of(phase)[:width]), default=0) >= width:
            phases.append(phase)
    return Tape(phases) if phases else None


def has_waves(system: System) -> bool:
    return _phase_tape(system) is not None


def are_aliased(system: System, observed: Floats, unknowns: Floats) -> Bools:
    """For each set of unknowns: whether a wave typically turns by more than half a turn from one row to the next."""
    if not (tape := _phase_tape(system)) or len(observed := np.unique(observed, axis=0)) < 2:
        return np.zeros(len(unknowns), bool)
    found = []
    for part in np.array_split(unknowns, min(len(unknowns), -(-len(unknowns) * len(observed) // _MOST_PHASES))):
        given = np.vstack([np.tile(observed.T, len(part)), part.T.repeat(len(observed), axis=1)])
        phases = tape.evaluate(NO_VALUES, given).reshape(-1, len(part), len(observed))
        with np.errstate(all="ignore"):
            gaps = np.sort(np.diff(np.sort(phases), axis=2), axis=2)
            # Repeated readings at one place leave gaps of zero, which do not count.
            middle = (gaps.shape[2] + (gaps == 0).sum(axis=2, keepdims=True) - 1) // 2
        found.append((np.take_along_axis(gaps, middle, axis=2)[..., 0] > math.pi).any(axis=0))
    return np.concatenate(found)


def within_a_turn(problem: Problem, unknowns: Floats, given: Floats) -> Floats:
    """With each phase or orientation brought near its `given` start. Without one, an angle runs from 0 to a turn."""
    usual = [math.pi if one.unit.is_angle else 0.0 for one in problem.system.unknowns]
    centres, unknowns = np.where(np.isnan(given), usual, given), unknowns.copy()
    here = problem.slopes(problem.observed, unknowns)
    for k in np.flatnonzero(abs(unknowns - centres) > math.pi):
        turned = unknowns.copy()
        turned[k] = centres[k] + wrapped(unknowns[k] - centres[k])
        change = problem.slopes(problem.observed, turned).misclosures - here.misclosures
        if (abs(change) <= 1e-6 * abs(here.by_unknowns[..., k]).max()).all():
            unknowns = turned
    return unknowns
