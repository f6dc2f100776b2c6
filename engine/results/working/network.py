"""The working of a network, in the units of its files."""

import math

import numpy as np

from ...core.arrays import Floats
from ...models.network.equations import Equations
from ...models.network.model import NetworkModel
from ...models.network.survey import ANGULAR, FIXED, Observation
from ...models.stages.chain import first_of
from ...quantities.rounding import SMALLER
from ...quantities.units import Unit, unit
from ..findings import Findings
from .adjustment import Datum, Variable, adjustment_steps, all_errors_steps, too_large
from .steps import Heading, Step
from .symbols import Marked, joined, maths, number, symbol, text, with_unit, words
from .variances import output_symbol

_KINDS = {"height_difference": "Δh", "slope_distance": "slope", "zenith_angle": "zenith"}


def _variable(name: Marked, stated: Unit, equations: Equations) -> Variable:
    """In feet or degrees if the files are."""
    survey = equations.survey
    shown = {"m": survey.feet or "m", "gon": "deg" if survey.degrees else "gon"}.get(stated.symbol, stated.symbol)
    return Variable(name, unit(shown), unit(SMALLER[shown][0]) if shown in SMALLER else None)


def _observation(o: Observation, equations: Equations) -> Variable:
    way = f"{o.station}: {o.backsight}→{o.target}" if o.backsight else "→".join(o.points)
    face = " II" if o.face == 2 else ""
    name = text(f"{_KINDS.get(o.kind, o.kind.replace('_', ' '))} {way}{face}")
    return _variable(name, unit("gon" if o.kind in ANGULAR else "m"), equations)


def _orientations(equations: Equations) -> list[Variable]:
    firsts = np.asarray((-equations.orienting).argmax(axis=0)).ravel()[equations.output_count :]
    stations = [equations.observations[row].station for row in firsts]
    names = (
        f"{name},{stations[: k + 1].count(name)}" if stations.count(name) > 1 else name
        for k, name in enumerate(stations)
    )
    return [_variable(maths("ω_@", name), unit("gon"), equations) for name in names]


def _fixed(equations: Equations) -> list[Marked]:
    length, fixed = _variable(text(""), unit("m"), equations).unit, []
    for point, axis in zip(*np.nonzero(equations.roles[:-1] == FIXED), strict=True):
        value = with_unit(number(round(length.express(equations.start[point, axis]), 6), 15), length.symbol)
        fixed.append(words("$@_@ = @$", symbol("xyz"[axis]), equations.names[point], value))
    return fixed


def _datum(equations: Equations, constraints: Floats) -> Datum | None:
    """The engine's constraints are any mixture of the free motions. A textbook has one column for each."""
    if not constraints.shape[1]:
        return None
    points, axes = np.nonzero(equations.columns >= 0)
    fixed = np.flatnonzero(equations.roles[:-1, 0] == FIXED)
    centre = equations.start[fixed if fixed.size else points[equations.in_datum]].mean(axis=0)
    (x, y, z), (on_x, on_y, on_z) = (equations.start[points] - centre).T, (axes == k for k in range(3))
    motions = {"shift x": on_x, "shift y": on_y, "shift z": on_z, "rotation": on_y * x - on_x * y}
    motions |= {"scale": on_x * x + on_y * y + on_z * z, "scale in x and y": on_x * x + on_y * y}
    motions |= {"tilt about x": on_z * y - on_y * z, "tilt about y": on_x * z - on_z * x}
    basis, columns = np.linalg.qr(constraints)[0], dict[str, Floats]()
    for name, motion in motions.items():
        column = np.pad(motion * equations.in_datum, (0, len(basis) - len(motion))).astype(float)
        is_free = np.linalg.norm(column - basis @ (basis.T @ column)) < 1e-8 * np.linalg.norm(column)
        if is_free and np.linalg.matrix_rank(np.array([*columns.values(), column])) > len(columns):
            columns[name] = column
    if len(columns) < constraints.shape[1]:
        return Datum([f"motion {k + 1}" for k in range(constraints.shape[1])], constraints.round(14))
    return Datum(list(columns), np.column_stack(list(columns.values())).round(9))


def _adjustment(result: Findings, model: NetworkModel, name: str) -> list[Step]:
    adjustment, equations, row = model.adjustment, model.equations, result.row(name)
    count, outputs = len(equations.values), model.outputs[: equations.output_count]
    if refusal := too_large(count, equations.unknown_count, count):
        return refusal
    unknowns = [_variable(output_symbol(output), output.unit, equations) for output in outputs]
    orientations = (equations.orientations + adjustment.corrections[len(outputs) :]) % math.tau
    solution = np.array([*(output.value for output in outputs), *orientations])
    design, root = adjustment.design.toarray(), adjustment.sigmas[:, None] * equations.correlation_root.toarray()
    is_linear = np.array_equal(design, equations.linearise(np.zeros(len(solution)))[1].toarray())
    output, function = result.output(name), None
    if row >= len(outputs):
        gradient = np.pad(model.gradient(row), (0, len(orientations)))
        function = _variable(output_symbol(output), output.unit, equations), gradient
    steps: list[Step] = []
    if fixed := _fixed(equations):
        steps.append(words("The fixed coordinates are @.", joined(fixed, ", ")))
    if len(orientations):
        steps.append(words("A direction is the bearing less the orientation $ω$ of its set."))
    if (equations.faces == 2).any():
        steps.append("II marks face II, where a direction is half a turn more, and a zenith angle a full turn less z.")
    if equations.globe:
        steps.append(
            "Computed values and derivatives are those on the round Earth, so plane formulas give slightly others."
        )
    if equations.options.design:
        steps.append(words("A plan has no observed values, so it has no residuals and no $σ_0$."))
    steps = [Heading("Model"), *steps] if steps else []
    return steps + adjustment_steps(
        unknowns=unknowns + _orientations(equations),
        observations=[_observation(o, equations) for o in equations.observations],
        design=design,
        covariance=root @ root.T,
        observed=equations.values,
        solution=solution,
        residuals=None if equations.options.design else adjustment.residuals,
        start=solution - adjustment.corrections if is_linear else None,
        datum=_datum(equations, adjustment.datum.conditions),
        function=function,
    )


def network_steps(result: Findings, name: str) -> list[Step]:
    """The working of a network's adjustment, and then of one output's first-order σ."""
    model = first_of(result.analysis.model)
    assert isinstance(model, NetworkModel)
    reason = (
        "The result's first-order σ counts every error that is switched on, also the Type B influences, which the "
        "weights leave out. Without those it is the σ a priori of the normal equations."
    )
    small = _variable(text(name), result.output(name).unit, model.equations).fine
    return _adjustment(result, model, name) + all_errors_steps(result, name, reason, small)
