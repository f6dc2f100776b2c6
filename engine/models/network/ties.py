"""The outputs of a network: the adjusted coordinates, then the vector and distance between chosen pairs of points."""

from functools import cached_property

import numpy as np

from ...core.mistakes import StudyError, quoted, suggestion
from ...kernels.network.trials import Results
from ...methods.protocol import Output
from ...quantities.units import unit
from .adjustment import Adjustment
from .chain import Entries, assembled
from .equations import Equations

MAX_TIES = 200
PARTS = ("dx", "dy", "dz", "distance")

Ties = tuple[tuple[str, str], ...]


def tie_name(start: str, end: str) -> str:
    return f"{start}->{end}"


def read_ties(entries: object, equations: Equations) -> Ties:
    if not isinstance(entries, list | tuple) or any(not isinstance(e, list | tuple) or len(e) != 2 for e in entries):
        raise StudyError('expected a list of pairs of points, as in [["A", "B"]].')
    if len(entries) > MAX_TIES:
        raise StudyError(f"at most {MAX_TIES} ties are allowed.")
    ties = tuple(dict.fromkeys((str(start), str(end)) for start, end in entries))
    for tie in ties:
        for name in tie:
            if name not in equations.names:
                raise StudyError(f"{quoted(name)} is not a point of the adjustment.{suggestion(name, equations.names)}")
        if tie[0] == tie[1]:
            raise StudyError(f"a tie needs two different points, not {quoted(tie[0])} twice.")
        if not (equations.roles[[equations.names.index(name) for name in tie]] != "").all(axis=0).any():
            raise StudyError(f"{quoted(tie[0])} and {quoted(tie[1])} have no coordinate in common.")
    return ties


class Outputs:
    def __init__(self, adjustment: Adjustment, ties: Ties) -> None:
        self.adjustment, equations = adjustment, adjustment.equations
        count = equations.coordinate_count
        points, axes = np.nonzero(equations.columns >= 0)
        names = [f"{equations.names[point]}.{'xyz'[axis]}" for point, axis in zip(points, axes, strict=True)]
        values = adjustment.coordinates[points, axes].tolist()

        pairs = np.array([[equations.names.index(name) for name in tie] for tie in ties], np.int64).reshape(-1, 2)
        shared = (equations.roles[pairs] != "").all(axis=1)
        shifts = equations.shifts(adjustment.corrections)
        lines = shared * (np.diff(equations.start[pairs], axis=1) + np.diff(shifts[pairs], axis=1))[:, 0]
        ends, rows = equations.columns[pairs], np.full((len(ties), 4), -1)
        entries: Entries = [(np.arange(count), np.arange(count), 1.0)]
        for k, (tie, line) in enumerate(zip(ties, lines, strict=True)):
            length = float(np.linalg.norm(line))
            gradients = np.vstack([np.eye(3), line / (length or 1.0)])
            for part in np.flatnonzero([*shared[k], shared[k, 0] and length > 0]):
                rows[k, part] = len(names)
                names.append(f"{tie_name(*tie)}.{PARTS[part]}")
                values.append(float([*line, length][part]))
                entries.append((rows[k, part], ends[k], np.outer([-1.0, 1.0], gradients[part])))

        metre = unit("m")
        self.outputs = [
            Output(n, v, metre, resolution=1e-13 + 4e-16 * abs(v)) for n, v in zip(names, values, strict=True)
        ]
        self.of_coordinates = assembled(entries, (len(names), count))  # the outputs' derivatives
        state_rows = np.where(ends >= 0, ends, equations.unknown_count).reshape(-1, 6)
        self.results = Results(np.array(values[:count]), state_rows, np.ascontiguousarray(lines), rows)

    @cached_property
    def classical_sigmas(self) -> list[float]:
        """Each output's a-priori standard deviation from Qxx, in m."""
        count = self.adjustment.equations.coordinate_count
        of_ties, cofactors = self.of_coordinates[count:], self.adjustment.cofactors[:count, :count]
        variances = np.concatenate([cofactors.diagonal(), of_ties.multiply(of_ties @ cofactors).sum(axis=1)])
        return np.sqrt(np.maximum(variances, 0.0)).tolist()
