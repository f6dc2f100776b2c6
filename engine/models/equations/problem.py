"""Equations with their observed rows, laid out for the tapes and the kernel. All in SI units."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...core.arrays import Bools, Floats
from ...kernels.equations.gauss_helmert import Plan
from ...kernels.lanes import LANES
from ..fit.problem import HELD, Load
from .row import Cells, RowTape, row_tape
from .system import System, slots_under

EPSILON = float(np.finfo(float).eps)
NO_VALUES = np.zeros(0)
NO_LOAD = Load(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))


class Slopes(NamedTuple):
    """Each has the rows as its first axis, and the equations as its second."""

    misclosures: Floats
    by_variables: Floats  # B
    by_unknowns: Floats  # A
    rounding: Floats  # how far it can move each misclosure


class Weighted(NamedTuple):
    """The least-squares problem of a step, in σ."""

    adjusted: Floats
    design: Floats
    misclosures: Floats
    unrest: float  # the length of the last change of the adjusted variables


@dataclass(frozen=True, eq=False)
class Problem:
    system: System
    observed: Floats  # rows × variables
    covariance: Floats  # of each row
    start: Floats

    def columns(self, variables: Floats, unknowns: Floats, *more: Floats) -> Floats:
        """What a tape is given: a column for each row."""
        return np.vstack([variables.T, unknowns[:, None].repeat(len(variables), axis=1), *(part.T for part in more)])

    def slopes(self, variables: Floats, unknowns: Floats) -> Slopes:
        count, width = len(self.system.misclosures), variables.shape[1]
        found = self.system.tape.evaluate(NO_VALUES, self.columns(variables, unknowns)).T
        slopes = found[:, count:-count].reshape(len(variables), count, -1)
        rounding = EPSILON * np.nan_to_num(found[:, -count:], posinf=0.0)  # the root of an exact 0 has no such bound
        return Slopes(found[:, :count], slopes[..., :width], slopes[..., width:], rounding)

    @cached_property
    def variances(self) -> Floats:
        return np.einsum("rjj->rj", self.covariance)

    @cached_property
    def held(self) -> Bools:
        """Rows × equations: those in which no variable has a σ, so that they hold as they stand."""
        width = self.observed.shape[1]
        used = [[j for j in slots_under([misclosure]) if j < width] for misclosure in self.system.misclosures]
        return np.column_stack([~self.variances[:, variables].any(axis=1) for variables in used])

    @cached_property
    def floors(self) -> Floats:
        """The tiny variance that stands in for zero in the equations that are held."""
        floors = np.zeros(self.held.shape)
        if self.held.any():
            slopes = self.slopes(self.observed, self.start)
            typical = np.nan_to_num(np.einsum("rej,rj->re", slopes.by_variables**2, self.variances), posinf=0.0)
            sizes = slopes.rounding.max(axis=0)
            for e, (variances, size) in enumerate(zip(typical.T, sizes, strict=True)):
                usual = np.median(variances[variances > 0]) if variances.any() else 0.0
                floors[self.held[:, e], e] = max(HELD * usual, (1e6 * size) ** 2) or 1e-20
        return floors

    @cached_property
    def _cells(self) -> Cells:
        return tuple((j, k) for j, k in np.argwhere(np.triu(self.covariance.any(axis=0))).tolist())

    @cached_property
    def _row(self) -> RowTape:
        return row_tape(self.system, self._cells, bool(self.held.any()))

    @cached_property
    def _inverse_variances(self) -> Floats:
        return 1 / np.where(self.variances > 0, self.variances, np.inf)

    @cached_property
    def _constants(self) -> Floats:
        columns = [self.covariance[:, j, k] for j, k in self._cells]
        columns += [self._inverse_variances[:, j] for j, k in self._cells if j == k]
        return np.column_stack(columns + (list(self.floors.T) if self.held.any() else []))

    @cached_property
    def rounding(self) -> float:
        """Of the observed variables, as a length in σ."""
        return EPSILON * float(np.sqrt((self.observed**2 * self._inverse_variances).sum()))

    @np.errstate(all="ignore")
    def weighted(self, unknowns: Floats) -> Weighted:
        """With each row moved onto the equations by the shortest way."""
        (rows, width), count, size = self.observed.shape, len(self.system.misclosures), len(unknowns)
        given = self.columns(self.observed, unknowns, self.observed, self._constants)
        for _ in range(30):
            found = self._row.tape.evaluate(NO_VALUES, given)
            given[:width], unrest = found[:width], float(np.sqrt(found[-1].sum()))
            design, misclosures, weights = np.split(found[width:-1].T, [count * size, count * (size + 1)], axis=1)
            roots = np.sqrt(weights).ravel()
            misclosures = roots * misclosures.ravel()
            if not unrest > 1e-10 * np.sqrt(np.square(misclosures).sum()) + 4 * self.rounding:
                break
        return Weighted(found[:width].T, roots[:, None] * design.reshape(rows * count, size), misclosures, unrest)

    def plan(self, load: Load, starts: Floats, root: Floats, tolerance: float, adjusted: Floats | None = None) -> Plan:
        """`starts` are unknowns × a multiple of LANES, or one column for all trials."""
        tape = self._row.in_place
        return Plan(
            code=tape.code,
            numbers=tape.numbers,
            at=self._row.at,
            observed=np.array(self.observed, order="C"),
            adjusted=np.array(self.observed if adjusted is None else adjusted, order="C"),
            constants=np.array(self._constants, order="C"),
            load_start=np.searchsorted(load.coordinate, np.arange(self.observed.size + 1)),
            load_error=load.error,
            load_weight=load.weight,
            start=np.array(starts.repeat(LANES, axis=1) if starts.shape[1] == 1 else starts, order="C"),
            root=np.array(root, order="C"),
            rounds=200,
            tolerance=float(tolerance),
            foresight=1.0,
            least_damping=0.01,
            is_search=False,
        )
