"""The outputs of a network: coordinates, estimated parameters, then the vector and distance between chosen points."""

from functools import cached_property

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from ...kernels.network.trials import Results
from ...methods.protocol import Output
from ...quantities.units import unit
from .adjustment import Adjustment
from .chain import Entries, assembled
from .earth import chords
from .equations import padded
from .instrument import PARAMETERS

PARTS = ("dx", "dy", "dz", "distance")
_AXES = ("x", "y", "z", "distance")

Ties = tuple[tuple[str, str], ...]


def tie_name(start: str, end: str) -> str:
    return f"{start}->{end}"


def _chords(adjustment: Adjustment, pairs: Ints, shared: Bools, lines: Floats) -> tuple[Floats, Floats]:
    """The lengths of ties in the grid, and what they gain on the Earth: 6 derivatives by the ends, then the gain."""
    lengths, gains = np.linalg.norm(lines, axis=1), np.zeros((len(pairs), 7))
    if (globe := adjustment.equations.globe) and len(pairs):
        zero, placed = np.zeros(len(pairs)), shared[:, 0] & (lengths > 0)
        marks = globe.places(adjustment.coordinates)
        vectors, *by_ends = chords(marks, pairs[:, 0], pairs[:, 1], zero, zero, ~shared[:, 2])
        true = np.linalg.norm(vectors[placed], axis=1, keepdims=True)
        slopes = np.einsum("ki,kij->kj", vectors[placed] / true, np.concatenate(by_ends, axis=2)[placed])
        along = lines[placed] / lengths[placed, None]
        gains[placed] = np.hstack([slopes - np.hstack([-along, along]), true - lengths[placed, None]])
    return lengths, gains


def _output(name: str, value: float, symbol: str, point: str = "", axis: str = "", start: str = "") -> Output:
    return Output(name, value, unit(symbol), False, 1e-13 + 4e-16 * abs(value), point, axis, start)


class Outputs:
    def __init__(self, adjustment: Adjustment, ties: Ties) -> None:
        self.adjustment, equations = adjustment, adjustment.equations
        count, estimate = equations.output_count, equations.options.estimate
        points, axes = np.nonzero(equations.columns >= 0)
        coordinates = [(equations.names[point], "xyz"[axis]) for point, axis in zip(points, axes, strict=True)]
        parameters = equations.initial + adjustment.corrections[equations.coordinate_count : count]
        values = zip(coordinates, adjustment.coordinates[points, axes].tolist(), strict=True)
        self.outputs = [_output(f"{point}.{axis}", value, "m", point, axis) for (point, axis), value in values]
        self.outputs += map(_output, estimate, parameters.tolist(), [PARAMETERS[name] for name in estimate])
        unknowns = np.array([output.value for output in self.outputs])

        pairs = np.array([[equations.names.index(name) for name in tie] for tie in ties], np.int64).reshape(-1, 2)
        shared = (equations.roles[pairs] != "").all(axis=1)
        shifts = equations.shifts(adjustment.corrections)
        lines = shared * (np.diff(equations.start[pairs], axis=1) + np.diff(shifts[pairs], axis=1))[:, 0]
        lengths, gains = _chords(adjustment, pairs, shared, lines)
        ends, rows = equations.columns[pairs].reshape(-1, 6), np.full((len(ties), 4), -1)
        entries: Entries = [(np.arange(count), np.arange(count), 1.0)]
        for k, (tie, line, length) in enumerate(zip(ties, lines, lengths, strict=True)):
            gradients = np.kron([-1.0, 1.0], np.vstack([np.eye(3), line / (length or 1.0)]))
            gradients[3] += gains[k, :6]
            for part in np.flatnonzero([*shared[k], shared[k, 0] and length > 0]):
                rows[k, part] = len(self.outputs)
                name, value = f"{tie_name(*tie)}.{PARTS[part]}", float([*line, length + gains[k, 6]][part])
                self.outputs.append(_output(name, value, "m", tie[1], _AXES[part], tie[0]))
                entries.append((rows[k, part], ends[k], gradients[part]))

        self.of_unknowns = assembled(entries, (len(self.outputs), count))  # the outputs' derivatives
        state_rows = np.where(ends >= 0, ends, equations.unknown_count)
        self.results = Results(unknowns, state_rows, np.ascontiguousarray(lines), rows, gains)

    def classical_covariance(self, rows: list[int]) -> Floats:
        """The a-priori covariance matrix of some outputs, from Qxx."""
        slopes = self.of_unknowns[rows]
        return slopes @ self.adjustment.normals.solve_many(
            padded(slopes, self.adjustment.equations.unknown_count), slopes.shape[1]
        )

    @cached_property
    def classical_sigmas(self) -> list[float]:
        """Each output's a-priori standard deviation, in SI units."""
        variances = self.adjustment.variances
        of_ties = self.classical_covariance(list(range(len(variances), len(self.outputs)))).diagonal()
        return np.sqrt(np.maximum(np.concatenate([variances, of_ties]), 0.0)).tolist()
