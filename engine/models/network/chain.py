"""The influence chain: which draw reaches which observation (Niemeier and Tengen 2020, Table 2 and Figure 6).

The errors are one of unit variance for each observation (Type A), then each link's draws in SI units (Type B).
Two steps are not linear: the atmospheric correction, and centring by offset and direction. Their inputs are the
`arguments`, which the kernel replaces by their results. Matrices here act on the errors followed by these results.
"""

from itertools import product

import numpy as np
from scipy import sparse

from ...core.arrays import Bools, Floats, Ints
from ...kernels.network.trials import Air, air_scale
from .adjustment import Adjustment
from .effects import KINDS, WEATHER, Link
from .equations import matrix
from .instrument import PARAMETERS
from .legs import HORIZONTAL, SLOPE, ZENITH, X

Entries = list[tuple[Ints, Ints, Floats | float]]  # rows, columns and values


def numbered(*keys: Ints) -> tuple[Ints, Ints]:
    """Number the distinct combinations of the keys. Returns each item's number, and each number's first item."""
    _, first, numbers = np.unique(np.column_stack(keys), axis=0, return_index=True, return_inverse=True)
    return numbers.ravel(), first


def assembled(entries: Entries, shape: tuple[int, int]) -> sparse.csr_array:
    parts = [[each.ravel() for each in np.broadcast_arrays(*entry)] for entry in entries]
    rows, columns, values = (np.concatenate([np.zeros(0, int), *(part[k] for part in parts)]) for k in range(3))
    return matrix(rows, columns, values, shape)


class Chain:
    def __init__(self, adjustment: Adjustment, links: tuple[Link, ...], air: Air) -> None:
        self.equations, self.links, self.air = adjustment.equations, links, air
        equations, legs = self.equations, self.equations.legs
        self.size = len(equations.values)
        self.indices: list[Ints] = []  # of each link's errors; for a polar link, offsets and directions alternate
        self._plumb = legs.in_space & (legs.quantity >= X) & ~legs.baseline
        self._distance = np.isin(legs.quantity, (HORIZONTAL, SLOPE))
        lines = equations.lines(adjustment.corrections)
        self._slopes = {link.name: equations.sensitivity(link.name, lines) for link in links if link.name in PARAMETERS}
        self._slopes["scale"] = self._distance * equations.values[legs.row]
        # A baseline's component or a plumb sight's offset takes its ends' eccentricities as they are, each in its own
        # horizon. A sight's go through the geometry.
        straight = np.flatnonzero(legs.baseline | self._plumb)
        along = {end: np.eye(3)[legs.quantity[straight] - X] for end in ("station", "target")}
        if equations.globe:
            frames = equations.globe.places(adjustment.coordinates).frames
            for end, straight_on in along.items():
                turned = frames[getattr(legs, end)[straight], legs.quantity[straight] - X]
                along[end] = np.where(legs.baseline[straight, None], turned, straight_on)

        self.draws = draws = [self._allot(link) for link in links]
        arguments: Entries = []
        on_observations: Entries = []
        weather = [
            (link, of_link["station", 0]) for link, of_link in zip(links, draws, strict=True) if link.name in WEATHER
        ]
        self.airs = 0
        if weather and self._distance.any():
            rows = legs.row[self._distance]
            airs, first = numbered(*(errors[self._distance] for _, errors in weather))
            self.airs = len(first)
            for link, errors in weather:
                arguments.append(
                    (3 * np.arange(self.airs) + WEATHER.index(link.name), errors[self._distance][first], 1.0)
                )
            on_observations.append((rows, self.size + 3 * airs, equations.values[rows]))
        count = 3 * self.airs

        eccentricities: Entries = []
        self.leg_draws: list[Ints] = []  # legs that agree in all of these are displaced alike
        for link, index, of_link in zip(links, self.indices, draws, strict=True):
            moved = 0
            if link.polar and len(index):
                arguments.append((count + np.arange(len(index)), index, 1.0))
                moved, count = self.size + count - index[0], count + len(index)
            for (end, axis), errors in of_link.items():
                if KINDS[link.name].axes:
                    columns = np.where(errors >= 0, errors + moved, -1)
                    sign = 1.0 if end == "target" else -1.0
                    eccentricities.append((3 * np.arange(len(errors)) + axis, columns, sign))
                    on_observations.append((legs.row[straight], columns[straight], sign * along[end][:, axis]))
                    self.leg_draws.append(errors)
                elif link.name not in WEATHER:
                    on_observations.append((legs.row, errors, self._slopes[link.name]))

        self.arguments = assembled(arguments, (count, self.size))
        self.width = self.size + count
        self.eccentricities = assembled(eccentricities, (3 * len(legs.row), self.width))  # x, y, z of each leg
        self.on_observations = assembled(on_observations, (len(equations.values), self.width))

    def _allot(self, link: Link) -> dict[tuple[str, int], Ints]:
        """Give the link its errors. Returns the error that each leg takes at each end and axis, or −1."""
        kind, legs = KINDS[link.name], self.equations.legs
        count, sighted = len(legs.row), legs.quantity < X
        keys = np.concatenate([self._sharers(link, end) for end in kind.ends])
        sharers, first = numbered(keys)
        sharers = sharers.reshape(len(kind.ends), count)
        axes = kind.axes or (0,)
        reached: list[Bools] = [self._slopes[link.name] != 0 if link.name in self._slopes else self._distance]
        if kind.axes:
            upright, level = np.isin(legs.quantity, (SLOPE, ZENITH)), sighted | self._plumb
            reached = [(upright if axis == 2 else level) | (legs.baseline & kind.antennas) for axis in axes]
        used = np.zeros((len(first), len(axes)), bool)
        for k, legs_reached in enumerate(reached):
            used[sharers[:, legs_reached], k] = True
        errors = np.where(used, self.size + np.cumsum(used).reshape(used.shape) - 1, -1)
        self.indices.append(errors[used])
        self.size += int(used.sum())
        # A direction takes its sight's vertical draws too, without effect, so that the sight is computed once.
        takes = sighted | self._plumb | (legs.baseline & kind.antennas) if kind.axes else reached[0]
        ends = product(enumerate(kind.ends), enumerate(axes))
        return {(end, axis): np.where(takes, errors[sharers[e], k], -1) for (e, end), (k, axis) in ends}

    def _sharers(self, link: Link, end: str) -> Ints:
        """A key for each leg: legs with the same key share a draw at this end."""
        legs, points = self.equations.legs, len(self.equations.start)
        point, setup = getattr(legs, end), self.equations.stands[legs.row]
        # Where an effect acts at both ends, each tripod has its own draw.
        tripod = point if len(KINDS[link.name].ends) > 1 else 0
        sharers = {"network": np.zeros_like(point), "point": point, "setup": setup * points + tripod}
        sharers["sight"] = (setup * points + legs.target) * points + tripod
        sharers["observation"] = legs.row * points + tripod
        return sharers[link.per]

    def first_order(self, sigma: Floats) -> sparse.csr_array:
        """The errors and the results of the non-linear steps, as linear functions of errors with these sigmas.

        A polar offset r has no derivative that helps, but its x and y are uncorrelated and each has the variance
        σ²/2. The offset stands in for x and the direction for y, which gives the exact covariance.
        """
        steps = np.diag([0.01, 1.0, 0.01])
        ahead, behind = np.empty(3), np.empty(3)
        air_scale(self.air, steps[0], steps[1], steps[2], ahead)
        air_scale(self.air, -steps[0], -steps[1], -steps[2], behind)
        airs = 3 * np.arange(self.airs)[:, None]
        entries: Entries = [(airs, airs + np.arange(3), (ahead - behind) / (2 * steps.diagonal()))]
        offsets = np.arange(3 * self.airs, self.width - self.size, 2)
        sigmas = self.arguments @ sigma
        entries.append((offsets, offsets, 0.5**0.5))
        entries.append((offsets + 1, offsets + 1, 0.5**0.5 * sigmas[offsets] / sigmas[offsets + 1]))
        results = assembled(entries, (len(sigmas), len(sigmas))) @ self.arguments
        return sparse.vstack([sparse.eye_array(self.size), results], format="csr")
