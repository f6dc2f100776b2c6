"""What a study asks of a network that is already adjusted: ties between its points, and a tolerance."""

import math
from collections.abc import Collection, Iterator, Mapping

from ...core.mistakes import StudyError, at, choice, flag, quoted, suggestion
from ...core.remedies import MAKE_A_PLAN
from ...models.network.design.tolerance import Subjects, Tolerance, points_and_ties
from ...models.network.equations import Equations
from ...models.network.model import NetworkModel
from ...models.network.survey import FIXED
from ...models.network.ties import Ties
from ...quantities.numbers import quantity
from ...quantities.units import unit

MAX_TIES = 200
TOLERANCE_KEYS = ("tolerance", "tolerance_of", "advise", "longest_sight", "blocked_sights")


def _pairs(entries: object) -> list[tuple[str, str]]:
    if not isinstance(entries, list | tuple) or any(not isinstance(e, list | tuple) or len(e) != 2 for e in entries):
        raise StudyError('expected a list of pairs of points, as in [["A", "B"]].')
    return [(str(start), str(end)) for start, end in entries]


def _check_known(pair: tuple[str, str], known: Collection[str], whole: str) -> None:
    for name in pair:
        if name not in known:
            raise StudyError(f"{quoted(name)} is not a point of the {whole}.{suggestion(name, known)}")


def read_ties(entries: object, equations: Equations) -> Ties:
    """Pairs of a start and an end, each pair once."""
    ties = _pairs(entries)
    if len(ties) > MAX_TIES:
        raise StudyError(f"at most {MAX_TIES} ties are allowed.")
    for start, end in ties:
        _check_known((start, end), equations.names, "adjustment")
        if start == end:
            raise StudyError(f"a tie needs two different points, not {quoted(start)} twice.")
        roles = equations.roles[[equations.names.index(start), equations.names.index(end)]]
        if not (roles != "").all(axis=0).any():
            raise StudyError(f"{quoted(start)} and {quoted(end)} have no coordinate in common.")
    return tuple(dict.fromkeys(ties))


def _length(given: object, example: str, lowest: float) -> float:
    size = quantity(given)
    if not size.unit.measures_like(unit("m")):
        raise StudyError(f"expected a length with its unit, such as '{example}', not {quoted(given)}.")
    if not lowest <= size.si <= 1e9:
        raise StudyError(f"must lie between {lowest:g} m and 1e9 m, not at {quoted(given)}.")
    return float(size.si)


def _subjects(model: NetworkModel, wanted: object) -> Subjects:
    if wanted is None:
        return points_and_ties(model)
    if not isinstance(wanted, list) or not wanted:
        raise StudyError('expected a list of points, ties or outputs, as in ["P", "A->B", "Q.z"].')
    known = {output.name: (output.name,) for output in model.outputs if output.point} | points_and_ties(model)
    return {name: known[choice(name, known, "new point, tie or output")] for name in map(str, wanted)}


def _unreached(equations: Equations) -> Iterator[str]:
    """The points with a coordinate that is to be adjusted, and that no observation touches."""
    roles = dict(zip(equations.names, equations.roles[:, [0, 2]].tolist(), strict=False))
    for point in equations.survey.points.values():
        wanted = zip((point.xy_role, point.z_role), roles.get(point.name, ("", "")), strict=True)
        if any(role not in (None, FIXED) and not taken for role, taken in wanted):
            yield point.name


def read_tolerance(spec: Mapping[str, object], model: NetworkModel) -> Tolerance:
    """The TOLERANCE_KEYS of a study. Without a limit, sights can still be ranked."""
    equations = model.equations
    with at("tolerance"):
        limit = _length(spec["tolerance"], "5 mm", 1e-9) if "tolerance" in spec else None
    with at("longest_sight"):
        longest = _length(spec["longest_sight"], "300 m", 0.0) if "longest_sight" in spec else math.inf
    with at("tolerance_of"):
        subjects = _subjects(model, spec.get("tolerance_of"))
    with at("blocked_sights"):
        blocked = _pairs(spec.get("blocked_sights", []))
        for pair in blocked:
            _check_known(pair, equations.survey.points, "network")
    with at("advise"):
        advise = flag(spec.get("advise", False))
        if advise and not equations.options.design:
            raise StudyError(f"sights are ranked for a plan. {MAKE_A_PLAN}.")
    unreached = () if "tolerance_of" in spec else tuple(_unreached(equations))
    return Tolerance(limit, subjects, unreached, advise, longest, frozenset(map(frozenset, blocked)))
