"""A formula study from Python objects, without a file."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...core.mistakes import StudyError, at, quoted, table
from ..study import Study


def _rows(inputs: Any) -> Mapping[str, Any]:
    if not hasattr(inputs, "columns"):
        return table(inputs)
    frame = inputs.set_index("name") if "name" in inputs.columns else inputs
    if frame.index.has_duplicates:
        raise StudyError(f"the name {quoted(frame.index[frame.index.duplicated()][0])} is used twice.")
    return {str(name): row.dropna().to_dict() for name, row in frame.astype(object).iterrows()}


def _pairs(correlations: Any, names: list[str]) -> list[dict[str, Any]]:
    if isinstance(correlations, Mapping):
        return [{"between": pair, "rho": rho} for pair, rho in correlations.items()]
    if hasattr(correlations, "columns"):
        if list(correlations.index) != list(correlations.columns):
            raise StudyError("the table's rows and columns must have the same names, in the same order.")
        names = [str(name) for name in correlations.columns]
    try:
        matrix = np.asarray(correlations, dtype=float)
    except (TypeError, ValueError):
        raise StudyError('expected a matrix, or pairs such as {("a", "b"): 0.5}.') from None
    if matrix.shape != (len(names), len(names)):
        raise StudyError(f"the matrix needs a row and a column for each of the {len(names)} inputs.")
    if not np.allclose(matrix, matrix.T) or not np.allclose(matrix.diagonal(), 1):
        raise StudyError("a correlation matrix is symmetric and has ones on its diagonal.")
    return [{"between": [names[i], names[j]], "rho": matrix[i, j]} for i, j in np.argwhere(np.triu(matrix, 1))]


def formula(
    outputs: Mapping[str, Any],
    inputs: Any,
    *,
    correlations: Any = None,
    let: Any = None,
    title: str = "",
    equations: str | Sequence[str] | None = None,
    unknowns: Mapping[str, float | str] | None = None,
) -> Study:
    """The study of one or more formulas.

    Parameters
    ----------
    outputs : dict
        By name: a formula as text, or a dict with its "formula" and the "unit" to report it in.
    inputs : dict or pandas table
        By name, each with the keys of a study file, and with units, as in {"value": "25 m", "sigma": "3 mm"}.
        A table has a row for each, named by its index or by a column "name".
    correlations : dict, matrix or pandas table
        As {("a", "b"): 0.5}, or in the order of the inputs, or with their names.
    let : dict
        Formulas of intermediate quantities, by name.
    title : str
        For tables and reports.
    equations : str or list of str
        Conditions among the inputs, as "a + b + c = 200 gon". The formulas then take the adjusted inputs.
    unknowns : dict
        Those of the equations, each with a start value, as {"E": "1 rad"}. Formulas may use them too.

    Returns
    -------
    Study

    Examples
    --------
    >>> sides = {"a": {"value": "30 m", "sigma": "5 mm"}, "b": {"value": "40 m", "sigma": "5 mm"}}
    >>> diagonal = tribrach.formula({"d": "hypot(a, b)"}, sides).run(1000).outputs["d"]
    >>> diagonal["value"], round(diagonal["vpl1"]["sigma"], 6), diagonal["unit"]
    (50.0, 0.005, 'm')
    """
    with at("inputs"):
        rows = _rows(inputs)
    with at("correlations"):
        pairs = None if correlations is None else _pairs(correlations, list(rows))
    spec = {"title": title or None, "equations": equations, "unknowns": unknowns, "inputs": rows}
    return Study(spec | {"correlations": pairs, "let": let, "outputs": outputs})
