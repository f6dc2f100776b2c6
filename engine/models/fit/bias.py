"""The bias of the variance factor and of the parameters, by simulation (Shen et al. 2011, Eqs. 27 to 34)."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...core.angles import wrapped
from ...core.arrays import Floats
from ...core.work import Work, stage
from .adjustment import Adjustment
from .noise import Distribution, Noise
from .points import Frame, Points
from .problem import TRIAL_TOLERANCE, Problem

STEP = 2_000_000  # simulated coordinates between two reports of progress
FIRST_TRIALS = 2**40, 2**41  # of the two simulations: beyond any Monte Carlo run, so that all three are independent


class Simulation:
    """Normal errors of `variance` times the a-priori covariance, on the adjusted points as the truth (Eq. 28).

    The trials are solved with the method and the weights of `estimator`, which is the adjustment's own unless given.
    """

    def __init__(self, adjustment: Adjustment, variance: float, estimator: Problem | None = None) -> None:
        problem = adjustment.problem
        equation, points, sources = problem.equation, problem.points, problem.equation.sources
        source = (points.coordinates - adjustment.residuals)[:, :sources]
        truth = replace(points, coordinates=np.hstack([source, adjustment.transform(source)[0]]))
        estimator = estimator or problem
        self.problem = Problem(equation, estimator.method, replace(estimator.points, coordinates=truth.coordinates))
        none = Points([], np.zeros((0, sources)), np.zeros((0, sources, sources)), np.zeros((0, sources)))
        noisy = replace(truth, covariance=variance * points.covariance, radii=np.zeros_like(points.radii))
        noise = Noise(equation, noisy, none, [Frame(""), Frame("")], Distribution())
        cells = np.array(list(equation.outputs.values()))
        self._errors, self._values, self._angles = noise.errors, adjustment.values, cells > equation.cells
        rows = np.append(cells, self.problem.rows().squares)
        self._plan = self.problem.plan(noise.load(self.problem.basis.mixing), rows, TRIAL_TOLERANCE)

    def trials(self, seed: int, first: int, count: int) -> Floats:
        """The parameters' deviations from the truth, and Eq. 29's s in a last row. Failed trials are left out."""
        rounded = -(-count // 64) * 64
        out = self.problem.run(self._plan, self._errors.sampler(seed), first, np.zeros((0, 0)), rounded)[:, :count]
        deviations = out[:-1]
        deviations -= self._values[:, None]
        deviations[self._angles] = wrapped(deviations[self._angles])
        return out if np.isfinite(out[-1]).all() else out[:, np.isfinite(out[-1])]

    def moments(self, seed: int, first: int, count: int) -> Work[tuple[int, Floats, Floats, Floats]]:
        """The trials that converged; the means of the rows of `trials`, of their products, and of those squared."""
        step, size = max(STEP // self.problem.working.size // 64, 1) * 64, len(self._values) + 1
        done, sums, products, squares = 0, np.zeros(size), np.zeros((size, size)), np.zeros((size, size))
        for start in range(0, count, step):
            rows = self.trials(seed, first + start, min(step, count - start))
            done += rows.shape[1]
            sums += rows.sum(axis=1)
            # einsum, as the threads of BLAS would compete with the kernel's and make the digits depend on them.
            products += np.einsum("it,jt->ij", rows, rows)
            rows *= rows
            squares += np.einsum("it,jt->ij", rows, rows)
            yield min(start + step, count) / count
        return done, sums / max(done, 1), products / max(done, 1), squares / max(done, 1)


def _standard_error(mean: Any, mean_square: Any, count: int) -> Any:
    return np.sqrt(np.maximum(mean_square - mean**2, 0.0) / (count - 1))


class Correction(NamedTuple):
    """In SI units. Each error is the standard error of what precedes it."""

    mean_squares: float  # of Eq. 29
    delta: float  # Eq. 30
    delta_error: float
    variance: float  # the corrected variance factor, Eq. 31
    bias: Floats
    bias_error: Floats
    mse: Floats  # Eq. 32
    mse_error: Floats
    lost: int  # trials that did not converge


def correct(adjustment: Adjustment, trials: int, seed: int) -> Work[Correction | None]:
    """For a fit with residuals. None if too few trials converge to give a positive variance factor."""
    dof, biased = adjustment.dof, adjustment.squares / adjustment.dof
    moments = Simulation(adjustment, biased).moments(seed, FIRST_TRIALS[0], trials)
    first, means, products, _ = yield from stage(moments, 0, 0.5)
    mean_squares, delta = float(means[-1]), float(means[-1]) - dof * biased
    if first < 2 or (variance := biased - delta / dof) <= 0:
        return None
    delta_error = float(_standard_error(means[-1], products[-1, -1], first))

    moments = Simulation(adjustment, variance).moments(seed, FIRST_TRIALS[1], trials)
    count, means, products, squares = yield from stage(moments, 0.5, 1)
    if count < 2:
        return None
    bias, mse = means[:-1], products[:-1, :-1]
    bias_error, mse_error = _standard_error(bias, mse.diagonal(), count), _standard_error(mse, squares[:-1, :-1], count)
    lost = 2 * trials - first - count
    return Correction(mean_squares, delta, delta_error, variance, bias, bias_error, mse, mse_error, lost)
