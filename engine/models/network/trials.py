"""Lay an adjustment and its influence chain out as the arrays that the Monte Carlo kernel takes."""

import numpy as np
from scipy import sparse

from ...core.arrays import Ints
from ...kernels.network.solve import Problem, Sights
from ...kernels.network.trials import Perturbation
from .adjustment import Adjustment
from .chain import Chain, assembled, numbered
from .equations import matrix, padded
from .legs import BEARING, HORIZONTAL, SLOPE, ZENITH, X, measure
from .normals import compressed


class SightTable:
    """The distinct sights among some legs, whose changes take the rows from `first` to `stop` of a kernel's array.

    A sight runs from the lower point number to the higher, so a line observed both ways is computed once.
    """

    def __init__(self, adjustment: Adjustment, chosen: Ints, keys: list[Ints], first: int) -> None:
        equations = adjustment.equations
        legs, quantity = equations.legs, equations.legs.quantity[chosen]
        ends = np.column_stack([legs.station, legs.target])[chosen]
        way = np.where(ends[:, 0] < ends[:, 1], 1.0, -1.0)
        ends.sort(axis=1)
        # Directions and horizontal distances ignore heights, so they join a sight in space on the same line.
        line, firsts = numbered(*ends.T, *(key[chosen] for key in keys))
        spatial, lift_of_line = quantity >= SLOPE, np.zeros(len(firsts))
        lifts = way * legs.lift[chosen]
        lift_of_line[line[spatial]] = lifts[spatial]
        lifts = np.where(spatial, lifts, lift_of_line[line])
        sight, firsts = numbered(line, np.unique(lifts, return_inverse=True)[1])

        self.legs, self.way, self.ends = chosen[firsts], way[firsts], ends[firsts]
        lines = self.way[:, None] * equations.lines(adjustment.corrections)[self.legs]
        lines[:, 2] += lifts[firsts] - self.way * legs.lift[self.legs]
        needed = np.zeros((len(firsts), 4), bool)
        needed[sight, quantity] = True
        needed[:, HORIZONTAL] = True
        needed[:, SLOPE] |= needed[:, ZENITH]
        rows = np.where(needed, first + np.cumsum(needed).reshape(needed.shape) - 1, -1)
        self.stop = first + int(needed.sum())
        self.sights = Sights(np.column_stack([lines, np.hypot(*lines.T[:2]), np.linalg.norm(lines, axis=1)]), rows)

        sign = legs.sign[chosen] * np.select(
            [quantity == BEARING, quantity == ZENITH], [equations.survey.sense, way], 1
        )
        self.on_observations = matrix(legs.row[chosen], rows[sight, quantity], sign, (len(equations.values), self.stop))
        # The derivatives of the changes by each sight's dx, dy and dz.
        sight, quantity = np.nonzero(needed)
        gradients = measure(lines[sight], quantity, 1.0)[1]
        gradients[~np.isfinite(gradients)] = 0.0  # a plumb line's horizontal length, which nothing observes
        places = rows[sight, quantity][:, None], 3 * sight[:, None] + np.arange(3)
        self.tangent = matrix(*places, gradients, (self.stop, 3 * len(firsts)))


class Solver:
    """The part of a trial that depends on the adjustment alone."""

    def __init__(self, adjustment: Adjustment) -> None:
        self.adjustment = adjustment
        equations, legs = adjustment.equations, adjustment.equations.legs
        count = equations.unknown_count
        table = SightTable(adjustment, np.flatnonzero(legs.quantity < X), [], count + 1)
        ends = equations.columns[table.ends]  # sights × 2 × 3
        parts = np.arange(3 * len(ends)).reshape(-1, 3)
        apart = assembled([(parts, ends[:, 0], -1.0), (parts, ends[:, 1], 1.0)], (parts.size, count))
        # What the sights do not explain is linear in the unknowns: orientations, levelling, baselines, the
        # instrument's errors, and how the Earth and its grid turn and stretch the small moves of a trial.
        rest = (adjustment.design - table.on_observations @ table.tangent @ apart).tocsr()
        coordinates = abs(adjustment.design[:, : equations.coordinate_count]).sum(axis=1)
        rounding = 1e-11 * np.repeat(coordinates, np.diff(rest.indptr))
        rest.data[(np.abs(rest.data) < rounding) & (rest.indices < equations.coordinate_count)] = 0.0
        rest.eliminate_zeros()
        observed = table.on_observations + padded(rest, table.stop)
        self.weighing = (observed.T @ adjustment.weights).tocsr()
        ends = np.where(ends >= 0, ends, count).reshape(-1, 6)
        weights = compressed(self.weighing @ observed)
        tangent = compressed((table.tangent @ apart + sparse.eye_array(table.stop, count)).T)
        self.problem = Problem(count, table.sights, ends, weights, tangent, adjustment.normals.for_kernel)
        lengths = np.isin(legs.quantity, (HORIZONTAL, SLOPE))
        self.rounding = 1e-15 * float(np.linalg.norm((equations.values / adjustment.sigmas)[legs.row[lengths]]))


class Layout:
    """The part of a trial that the influences add. The `silent` kinds of observation get no Type A noise."""

    def __init__(self, solver: Solver, chain: Chain, silent: tuple[str, ...]) -> None:
        adjustment, equations = solver.adjustment, chain.equations
        legs = equations.legs
        displaced = np.diff(chain.eccentricities.indptr).reshape(-1, 3).any(axis=1) & (legs.quantity < X)
        keys = [legs.station, *chain.leg_draws]
        table = SightTable(adjustment, np.flatnonzero(displaced), keys, chain.width)
        eccentricities = chain.eccentricities[(3 * table.legs[:, None] + np.arange(3)).ravel()]
        eccentricities = sparse.diags_array(np.repeat(table.way, 3)) @ eccentricities
        noise = sparse.diags_array(adjustment.sigmas * ~np.isin(equations.kinds, silent)) @ equations.correlation_root
        direct = padded(noise.tocsr(), chain.width) + chain.on_observations
        air = compressed(chain.arguments), chain.airs, chain.air
        loading = compressed(solver.weighing @ (padded(direct, table.stop) + table.on_observations))
        nominal = solver.weighing @ -adjustment.residuals
        self.perturbation = Perturbation(
            chain.size, table.stop, *air, compressed(eccentricities), table.sights, loading, nominal
        )
        # The observations' first-order changes by the errors and the results of the chain's non-linear steps.
        self.changes = (direct + table.on_observations @ table.tangent @ eccentricities).tocsr()
