"""The working of a fit, in the user's own coordinates and parameters."""

import numpy as np
from scipy.linalg import block_diag

from ...core.arrays import Floats
from ...models.fit.equations import GENERAL, Equation
from ...models.fit.model import Fit
from ...models.stages.chain import first_of
from ...quantities.units import Unit
from ..findings import Findings
from .adjustment import Variable, adjustment_steps, all_errors_steps, too_large
from .steps import Heading, Step, equal
from .symbols import Marked, joined, maths, symbol, words
from .variances import output_symbol

_SMALL = 1e4  # observations up to so many σ need no approximate values
_TRANSFORMATIONS = {
    "similarity": ["X = a x + b y + t_x", "Y = −b x + a y + t_y"],
    "rigid": ["X = x cos θ + y sin θ + t_x", "Y = −x sin θ + y cos θ + t_y"],
    "affine": ["X = a_{11} x + a_{12} y + t_x", "Y = a_{21} x + a_{22} y + t_y"],
    "helmert3d": ["(X, Y, Z)^T = (t_x, t_y, t_z)^T + scale · R_z(r_z) R_y(r_y) R_x(r_x) (x, y, z)^T"],
}


def _axes(equation: Equation) -> list[str]:
    if equation.targets > 1:
        return [*"xyz"[: equation.sources], *"XYZ"[: equation.targets]]
    return (
        ["x", "y"]
        if equation.name in ("line", "polynomial")
        else [*(f"x{k + 1}" for k in range(equation.sources)), "y"]
    )


def _parameter(name: str) -> Marked:
    return maths("@_@", symbol(name[0]), symbol(name[1])) if name[1:] in ("x", "y", "z") else symbol(name)


def _equations(equation: Equation) -> list[Step]:
    if equation.name in _TRANSFORMATIONS:
        lines = [line.replace("θ", "(rotation)").split(" = ") for line in _TRANSFORMATIONS[equation.name]]
        return [
            *(equal(*map(maths, sides)) for sides in lines),
            "Small letters are the source, and capitals the target.",
        ]
    if equation.curved:
        features = [maths("x"), *(maths("x^@", str(k)) for k in range(2, equation.features))]
    else:
        features = list(map(symbol, _axes(equation)[:-1]))
    names = list(map(symbol, equation.outputs))
    first = [] if equation.name == GENERAL else [names.pop(0)]
    return [
        equal(maths("y"), joined([*first, *(joined(pair, " · ") for pair in zip(names, features, strict=True))], " + "))
    ]


def _design(fit: Fit, own: list[int], source: Floats) -> Floats:
    """∂targets/∂parameters at points in the user's coordinates, with a row for each target of each point."""
    equation, adjustment = fit.equation, fit.adjustment
    if equation.turns:  # the engine's unknowns are the shifts, and then small turns about the axes
        shifts = equation.targets
        to_turns = np.linalg.inv(adjustment.gradients[shifts:, shifts:])
        changes = np.concatenate(
            [adjustment.changes[:shifts], np.tensordot(to_turns.T, adjustment.changes[shifts:], 1)]
        )
    else:
        cells, generators = np.array(list(equation.outputs.values()))[own], equation.generators
        changes = generators[generators.reshape(len(own), -1)[:, cells].argmax(axis=0)]
    features = source ** np.arange(equation.features) if equation.curved else np.insert(source, 0, 1.0, axis=1)
    return np.einsum("jrf,pf->prj", changes, features).reshape(-1, len(own))


def _function(result: Findings, fit: Fit, name: str, own: list[int]) -> tuple[Variable, Floats] | None:
    """An output that is no unknown: a similarity's scale or rotation, or a further point."""
    row, output, gradients = result.row(name), result.output(name), fit.adjustment.gradients
    if row in own:
        return None
    if row < len(gradients):
        gradient = np.linalg.solve(gradients[own].T, gradients[row])
    else:
        gradient = _design(fit, own, fit.followed.coordinates)[row - len(gradients)]
    return Variable(output_symbol(output), output.unit), gradient


def _notes(fit: Fit) -> list[Step]:
    notes: list[Step] = []
    if fit.problem.weighs_source:
        notes.append(
            words(
                "The source has errors too, so this is the Gauss-Helmert model. "
                "Each equation $f$ is its right side less its left."
            )
        )
    if fit.method == "approx" and fit.problem.weighs_source:
        notes.append(
            words(
                "The approximation departs from the steps below in one way: "
                "it takes $A$, $B$ and $w = f(x_0, L)$ at the observed coordinates."
            )
        )
    if fit.method == "wls" and fit.errors_in_source:
        notes.append(
            "The method wls weighs by the target alone, as if the source were exact. The global test allows for the "
            "source too, so its σ₀ is smaller than the one below."
        )
    if fit.estimated_sigma is None and fit.held:
        notes.append("A point with a σ of 0 gets a tiny variance, which holds the fit to it.")
    return notes


def _adjustment(result: Findings, fit: Fit, name: str) -> list[Step]:
    equation, adjustment, problem, points = fit.equation, fit.adjustment, fit.problem, fit.points
    count, sources, own = len(points), equation.sources, list(range(equation.unknowns))
    is_target = np.tile(np.arange(equation.width) >= sources, count)
    taken = is_target | problem.weighs_source
    if refusal := too_large(int(is_target.sum()), len(own), int(taken.sum())):
        return refusal
    units = [Unit(frame.unit) for frame in fit.frames]
    coordinates = [
        Variable(maths("@_@" if len(axis) == 1 else "@(@)", symbol(axis), point), units[k >= sources])
        for point in points.names
        for k, axis in enumerate(_axes(equation))
    ]
    rows = [
        Variable(maths("f_@" if equation.targets == 1 else "f_{@,@}", point, axis), units[1])
        for point in points.names
        for axis in _axes(equation)[sources:]
    ]
    residuals = np.zeros_like(points.coordinates) if fit.is_exact else -adjustment.residuals
    feet = (points.coordinates + residuals * problem.adjusts_source)[:, :sources]
    conditions = block_diag(*(np.hstack([slope, -np.eye(equation.targets)]) for slope in adjustment.transform(feet)[2]))
    unmixing, is_known = np.kron(np.eye(count), adjustment.unmixing), fit.estimated_sigma is None
    covariance = unmixing @ block_diag(*problem.covariance) @ unmixing.T if is_known else np.eye(len(taken))
    observed = points.coordinates.ravel()
    sigma = np.sqrt(covariance.diagonal()[is_target]) if is_known else fit.estimated_sigma or np.inf
    is_linear = not (equation.turns or problem.weighs_source) and (np.abs(observed[is_target]) < _SMALL * sigma).all()
    return _notes(fit) + adjustment_steps(
        unknowns=[Variable(_parameter(fit.outputs[k].name), fit.outputs[k].unit) for k in own],
        observations=[one for one, is_taken in zip(coordinates, taken, strict=True) if is_taken],
        design=_design(fit, own, feet),
        covariance=covariance[np.ix_(taken, taken)],
        observed=observed[taken],
        solution=adjustment.values[own],
        residuals=residuals.ravel()[taken],
        conditions=conditions if problem.weighs_source else None,
        equations=rows,
        start=np.zeros(len(own)) if is_linear else None,
        function=_function(result, fit, name, own),
        sigmas_known=is_known,
        observed_minus_adjusted=True,
    )


def fit_steps(result: Findings, name: str) -> list[Step]:
    """The working of a fit, and then of one output's first-order σ."""
    fit = first_of(result.analysis.model)
    assert isinstance(fit, Fit)
    steps: list[Step] = [Heading("Model"), *_equations(fit.equation)]
    if fit.method == "l1":
        return [
            *steps,
            "The method l1 minimises the sum of absolute residuals by a search, so it has no normal equations "
            "and no derivatives. Choose wls or wtls to see those.",
        ]
    reason = (
        "The result's first-order σ counts every error, also those that the weights leave out, and its derivatives "
        "keep the terms that the residuals multiply. So it can differ from the classical σ of the normal equations."
    )
    return steps + _adjustment(result, fit, name) + all_errors_steps(result, name, reason)
