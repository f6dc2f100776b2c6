"""The working of a fit by equations, of a shape, and of conditions among a formula's inputs."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import block_diag

from ...core.arrays import Floats
from ...models.equations.adjustment import Adjustment
from ...models.equations.conditions import Conditions
from ...models.equations.system import trees_of
from ...models.formula.parser import parse
from ...models.stages.chain import first_of
from ...quantities.rounding import SMALLER, listed
from ...quantities.units import Unit, unit
from ...readers.formula import read_definitions
from ..equations.details import model_of
from ..findings import Findings
from .adjustment import Variable, adjustment_steps, all_errors_steps, too_large
from .expressions import typeset
from .steps import Heading, Step, equal
from .symbols import Marked, maths, symbol, words


def _variable(name: str | Marked, of: Unit) -> Variable:
    return Variable(name, of, unit(SMALLER[of.symbol][0]) if of.symbol in ("m", "gon", "deg") else None)


def _equations(found: Adjustment) -> list[Step]:
    return [Heading("Model"), *(equal(*map(typeset, sides)) for sides in trees_of(found.problem.system.equations))]


def _adjustment(
    found: Adjustment,
    rows: Sequence[str],
    *,
    sigmas_known: bool = True,
    function: tuple[Variable, Floats] | None = None,
) -> list[Step]:
    """A problem of one row has no names of `rows`."""
    problem, system = found.problem, found.problem.system
    uncertain = np.flatnonzero(problem.variances.any(axis=0)).tolist()
    count, size = len(found.design) * len(system.equations), len(found.unknowns)
    if refusal := too_large(count, size, len(found.design) * len(uncertain)):
        return refusal

    def of_rows(name: str, of: Unit) -> list[Variable]:
        return [_variable(maths("@(@)", symbol(name), row), of) for row in rows] or [_variable(name, of)]

    def by_row(each: list[list[Variable]]) -> list[Variable]:
        return [one for row in zip(*each, strict=True) for one in row]

    # Where only the left sides are uncertain, and no right side has them, these are plain observation equations.
    conditions = found.conditions[:, :, uncertain]
    is_markov = uncertain == system.targets and (conditions == np.eye(len(uncertain))).all()
    equations = [of_rows(f"f{e + 1}" if system.units[1:] else "f", of) for e, of in enumerate(system.units)]
    observations = by_row([of_rows(system.variables[j].name, system.variables[j].unit) for j in uncertain])
    covariance = block_diag(*problem.covariance[:, uncertain][:, :, uncertain])
    return ([] if is_markov else [words("Each equation $f$ is its left side less its right.")]) + adjustment_steps(
        unknowns=[_variable(one.name, one.unit) for one in system.unknowns],
        observations=observations,
        design=found.design.reshape(count, size) * (-1 if is_markov else 1),
        covariance=covariance if sigmas_known else np.eye(len(observations)) * observations[0].fine.factor ** 2,
        observed=problem.observed[:, uncertain].ravel(),
        solution=found.unknowns,
        residuals=-found.residuals[:, uncertain].ravel(),
        conditions=None if is_markov else block_diag(*conditions),
        equations=by_row(equations),
        function=function,
        sigmas_known=sigmas_known,
        observed_minus_adjusted=True,
    )


def equation_steps(result: Findings, name: str) -> list[Step]:
    fit, output = model_of(result), result.output(name)
    steps = _equations(fit.adjustment)
    if fit.shape:
        centroid = listed([f"{value:.12g} m" for value in fit.origin])
        steps.append(f"The coordinates count from the points' centroid, which is {centroid}.")
    function = None
    if name not in [one.name for one in fit.system.unknowns]:
        function = _variable(name, output.unit), fit.gradients[result.row(name)]
    steps += _adjustment(fit.adjustment, fit.points.names, sigmas_known=fit.estimated_sigma is None, function=function)
    reason = (
        "The result's first-order σ counts the systematic errors too, and its derivatives keep the terms that the "
        "residuals multiply. So it can differ from the classical σ of the normal equations."
    )
    return steps + all_errors_steps(result, name, reason)


def conditions_steps(result: Findings, name: str) -> list[Step]:
    model = first_of(result.analysis.model)
    assert isinstance(model, Conditions)
    steps = _equations(model.adjustment)
    steps += _adjustment(model.adjustment, []) if model.adjustment.problem.variances.any() else []
    formulas = [one for one in read_definitions(result.study.spec) if one.section == "let" or one.name == name]
    steps += [Heading("Formula"), *(equal(symbol(one.name), typeset(parse(one.formula))) for one in formulas[-20:])]
    reason = (
        "The formulas take the adjusted inputs. These derivatives are by the observed ones, through the adjustment."
    )
    return steps + all_errors_steps(result, name, reason)
