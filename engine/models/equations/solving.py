"""From start values to a solution that is checked, or to the reason why there is none."""

from contextlib import suppress

import numpy as np

from ...core.arrays import Floats
from ...core.mistakes import StudyError, named, quoted
from .adjustment import Adjustment
from .problem import Problem, Weighted
from .system import place_of

_SINGULAR = 1e-12  # the least singular value of the design matrix, with its columns of length one
_CONVERGED = 1e-5  # the step that is left, in σ a posteriori
_HUGE = 1e100


def _is_finite(weighted: Weighted) -> bool:
    return bool((abs(weighted.misclosures) < _HUGE).all() and (abs(weighted.design) < _HUGE).all())


def _descended(problem: Problem, start: Floats) -> Floats:
    """By MINPACK's Levenberg-Marquardt method."""
    from scipy.optimize import leastsq  # it is slow to load

    last: dict[bytes, Weighted] = {}

    def at(unknowns: Floats) -> Weighted:
        if (key := unknowns.tobytes()) not in last:
            last.clear()
            last[key] = problem.weighted(unknowns)
        return last[key]

    def misclosures(unknowns: Floats) -> Floats:
        found = at(unknowns)
        return found.misclosures if _is_finite(found) else np.full(len(found.misclosures), _HUGE)

    most = int(np.clip(2e7 / problem.observed.size, 60, 2000))
    options = {"ftol": 1e-15, "xtol": 1e-15, "maxfev": most, "full_output": True}
    with np.errstate(all="ignore"):
        return np.array(leastsq(misclosures, start, Dfun=lambda unknowns: at(unknowns).design, **options)[0])


def inseparable(design: Floats) -> list[int]:
    """The unknowns that can change, alone or together, with no effect on the equations."""
    lengths = np.linalg.norm(design, axis=0)
    if not len(lengths):
        return []
    _, values, directions = np.linalg.svd(np.linalg.qr(design / np.where(lengths > 0, lengths, 1.0), mode="r"))
    return np.flatnonzero(np.linalg.norm(directions[values <= _SINGULAR * values[0]], axis=0) > 1e-4).tolist()


def solution_from(problem: Problem, start: Floats) -> Adjustment | None:
    """None unless the way from this start ends at a regular minimum."""
    if not _is_finite(problem.weighted(start)):
        return None
    unknowns = _descended(problem, start) if len(start) else start
    with suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
        # MINPACK stops where the sum no longer falls, which under large residuals is before the last digits.
        before = np.inf
        for _ in range(20):
            weighted = problem.weighted(unknowns)
            if not _is_finite(weighted) or inseparable(weighted.design):
                return None
            basis, triangle = np.linalg.qr(weighted.design)
            step, size = basis.T @ weighted.misclosures, float(np.linalg.norm(weighted.misclosures))
            length = float(np.linalg.norm(step))
            if not 1e-11 * size < length < 0.9 * before or length > 0.01 * size > 1e3 * problem.rounding:
                break
            unknowns, before = unknowns - np.linalg.solve(triangle, step), length
        found = Adjustment(problem, unknowns)
        allowed = _CONVERGED * size / np.sqrt(max(found.dof, 1)) + 8 * found.rounding
        if length + weighted.unrest <= allowed and found.is_minimum:
            return found
    return None


def failure(problem: Problem, start: Floats, row_names: list[str]) -> StudyError:
    """Why no solution is found from `start`. A problem of one row has no `row_names`."""
    names = [one.name for one in problem.system.unknowns]
    at_start = problem.slopes(problem.observed, start)
    if len(broken := np.flatnonzero(~np.isfinite(at_start.misclosures).all(axis=1))):
        where = f" for {named([row_names[k] for k in broken], 5)}" if row_names else ""
        return StudyError(
            f"at the start values the equations have no finite value{where}, as under the root or the logarithm of a "
            "negative number, or a division by zero. Check those values, or give other starts.",
            "unknowns" if names else "equations",
        )
    # A defect of the equations themselves shows everywhere, also beside a start that is singular only by chance.
    shaken = np.random.default_rng(0).uniform(0.6, 1.4, (4, len(start))) * np.where(start == 0, 0.1, start)
    beside = [problem.slopes(problem.observed, point) for point in shaken]
    if names and np.allclose(beside[0].by_unknowns @ shaken[0], beside[0].misclosures, 1e-9, 0):
        remedy = "Put a number in place of one, as in a*x + b*y = 1."
        return StudyError(
            f"any multiple of {named(names)} fits as well, so only their ratios are determined. {remedy}", "unknowns"
        )
    designs = [slopes.by_unknowns.reshape(-1, len(start) or 1) for slopes in beside]
    defects = [inseparable(design) for design in designs if design.size and (abs(design) < _HUGE).all()]
    if defects and all(defects) and len(tied := min(defects, key=len)) > 1:
        return StudyError(
            f"{named([names[k] for k in tied])} cannot be told apart: these data determine only a combination of them. "
            "Put a number in place of one, or leave it out. If the start values are far off, give better ones.",
            "unknowns",
        )
    if defects and all(defects):
        return StudyError(
            f"{quoted(names[tied[0]])} cannot be determined: it has no effect on the equations near its start. "
            "Give a better start, or leave it out.",
            "unknowns",
        )
    if not names:
        return StudyError("the adjustment does not converge. Check the equations, and look for a blunder.", "equations")
    return StudyError(
        "the adjustment does not converge to a minimum from these start values. Give better ones. If that does not "
        f"help, the data may not determine all of {named(names)}, or the equations do not suit them.",
        "unknowns",
    )


def checked(found: Adjustment, row_names: list[str]) -> Adjustment:
    """Refuses a solution whose degrees of freedom would be wrong, or that is held where it cannot be."""
    problem, rows = found.problem, slice(20)
    by_variables = np.nan_to_num(found.conditions[rows]) * np.sqrt(problem.variances[rows, None])
    slopes = np.concatenate([by_variables, found.design[rows] @ found.root], axis=2)
    slopes /= np.maximum(np.linalg.norm(slopes, axis=2, keepdims=True), 1e-300)
    for count in range(2, slopes.shape[1] + 1):
        if (np.linalg.matrix_rank(slopes[:, :count], 1e-8) < count).all():
            cause = "it follows from the equations before it, or contradicts them. Leave it out."
            raise StudyError(cause, place_of(count - 1, slopes.shape[1]))
    # A true constraint leaves next to nothing for the tiny variance that stands in for zero.
    if (found.multipliers[..., 0] ** 2 * problem.floors).sum() > max(1e4, found.squares / 2):
        where = f" ({named([row_names[k] for k in np.flatnonzero(problem.held.any(axis=1))])})" if row_names else ""
        raise StudyError(
            f"the equations cannot hold exactly wherever no σ is given{where}. Give those a σ.", "equations"
        )
    return found
