"""The errors of a fit, and how each of them moves the points."""

import math
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats, Ints
from ...quantities.distributions import NORMAL, Shape
from ...quantities.error_vector import Errors, Source
from ...quantities.membership import FuzzyInterval
from .equations import FRAMES, Equation
from .points import Frame, Points
from .problem import Load


@dataclass(frozen=True)
class Distribution:
    shape: Shape = NORMAL
    joint: bool = False  # each frame's normal errors share one factor, which makes them a Laplace vector
    dof: float = math.inf


class Noise:
    """Without correlations each random error is that of one coordinate, in its unit."""

    def __init__(
        self, equation: Equation, points: Points, further: Points, frames: list[Frame], distribution: Distribution
    ) -> None:
        self._sources: list[Source] = []
        self._entries: list[tuple[Ints, Ints, Floats]] = []  # coordinate, error, weight
        self._width, self._size, self._distribution = equation.width, 0, distribution
        self._joint: list[tuple[int, int]] = []
        cells = np.arange((len(points) + len(further)) * equation.width).reshape(-1, equation.width)
        fitted, beyond = cells[: len(points)], cells[len(points) :, : equation.sources]
        labels = FRAMES if equation.targets > 1 else ("x", "y")
        parts = [equation.frame(frame) for frame in FRAMES]
        errors = [self._random(label, points.sigmas[:, part]) for label, part in zip(labels, parts, strict=True)]
        self._mix(points, fitted, np.hstack(errors))
        self._mix(further, beyond, self._random("further points", further.sigmas))
        for label, frame, part in zip(labels, frames, parts, strict=True):
            places, radii = fitted[:, part], points.radii[:, part]
            if part.start == 0:
                places, radii = np.vstack([places, beyond]), np.vstack([radii, further.radii])
            if radii.any():
                self._systematic(label, frame, places, radii)
        self.errors = Errors(self._sources)
        self.joint = np.array(self._joint, np.int64).reshape(-1, 2)

    def _take(self, count: int) -> Ints:
        self._size += count
        return np.arange(self._size - count, self._size)

    def _random(self, name: str, sigmas: Floats) -> Ints:
        if not sigmas.any():
            return np.full(sigmas.shape, -1)
        distribution = self._distribution
        # The joint factor comes from two more normal numbers, which move no point by themselves.
        scale = np.append(sigmas, [1.0, 1.0] if distribution.joint else [])
        index = self._take(scale.size)
        self._sources.append(Source(name, index, scale, distribution.shape, distribution.dof, joint=distribution.joint))
        if distribution.joint:
            self._joint.append((int(index[0]), self._size))
        return index[: sigmas.size].reshape(sigmas.shape)

    def _mix(self, points: Points, places: Ints, errors: Ints) -> None:
        group, row, column = np.nonzero(points.root)
        first = group * points.root.shape[1]
        weight = points.root[group, row, column] / points.sigmas.ravel()[first + column]
        self._entries.append((places.ravel()[first + row], errors.ravel()[first + column], weight))

    def _systematic(self, name: str, frame: Frame, places: Ints, radii: Floats) -> None:
        scale = radii.max(axis=0) if frame.shared else radii
        index = self._take(scale.size)
        self._sources.append(Source.systematic(name, index, scale.ravel(), frame.interval or FuzzyInterval()))
        errors, scale = np.broadcast_to(index.reshape(scale.shape), radii.shape), np.broadcast_to(scale, radii.shape)
        moved = radii > 0
        self._entries.append((places[moved], errors[moved], radii[moved] / scale[moved]))

    def load(self, mixing: Floats) -> Load:
        """The moves of the coordinates after each point's have been multiplied by `mixing`."""
        coordinate, error, weight = (np.concatenate(part) for part in zip(*self._entries, strict=True))
        axis = coordinate % self._width
        entry, mixed = np.nonzero(mixing.T[axis])
        places = (coordinate - axis)[entry] + mixed
        # Entries in one cell are summed, as a full covariance matrix would otherwise multiply their number.
        keys, cell = np.unique(places * max(self._size, 1) + error[entry], return_inverse=True)
        weights = np.bincount(cell, weight[entry] * mixing[mixed, axis[entry]]).astype(float)
        return Load(keys // max(self._size, 1), keys % max(self._size, 1), weights)
