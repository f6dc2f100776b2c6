"""The study of a Python function. It is traced into formulas if it can be, and otherwise called."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...core.mistakes import StudyError, at, choice, quoted, table, text
from ...models.formula.program import check_name
from ...models.function import conversions, dimensions, writing
from ...models.function.arguments import Arguments
from ...models.function.routine import Routine, agree, spread_of
from ...models.function.tracer import Trace, Untraceable
from ...quantities.units import Unit, unit
from ...readers.study_tables import Tables
from ..kinds.function import arguments_of, in_words
from ..study import Study
from .formula import formula

_PROBES = 32  # trials at which the function is examined, and its formulas are checked
_RUN = 1e9  # nanoseconds that the default trials of a called function may take, roughly


def _units(units: object, routine: Routine) -> dict[str, Unit]:
    with at("units"):
        stated = {choice(name, routine.sizes, "output"): symbol for name, symbol in table(units).items()}
    found = {}
    for name, symbol in stated.items():
        with at(f"units.{name}"):
            found[name] = unit(text(symbol))
    return found


def _traced(base: Study, routine: Routine, arguments: Arguments, units: Mapping[str, Unit]) -> Study:
    trace, inputs = Trace(), {one.name: one.value.unit for one in arguments.inputs}
    with np.errstate(all="ignore"):
        outputs = trace.follow(routine.function, {one.name: one.epochs for one in arguments.inputs})
    if list(outputs) != list(routine.sizes):
        raise Untraceable("its formulas would give other outputs")
    conversions.check_traced(outputs, units)
    steps = trace.leading_to(outputs.values())
    dimension = dimensions.solve(steps, inputs, outputs, units)
    try:
        let, entries = writing.written(steps, dimension, inputs, outputs, units)
        tables: Tables = {key: entry for key, entry in base.spec.items() if key != "outputs"}
        tables["description"] = f"The formulas were traced from the Python function {routine.name}."
        return base.with_spec(tables | ({"let": let} if let else {}) | {"outputs": entries})
    except StudyError as mistake:
        raise Untraceable(f"a formula would refuse it: {mistake.cause.rstrip('.')}") from None


def _check(study: Study, errors: Floats, answers: Floats) -> None:
    """A function may treat stand-ins otherwise than numbers, as by `isinstance`."""
    rounding = np.array([output.resolution for output in study.model.outputs])
    if not agree(answers, study.model.evaluate(errors), 1e-7 * spread_of(answers) + 16 * rounding):
        raise Untraceable("the formulas that were traced from it give other numbers than it does")


def _called(base: Study, routine: Routine, units: Mapping[str, Unit]) -> Study:
    if series := [name for name, size in routine.sizes.items() if size > 1]:
        cause = f"the output {quoted(series[0])} holds {routine.sizes[series[0]]:,} numbers. Give each its own name."
        raise StudyError(f"{cause} Only a traced function may return a series, and here {routine.reason}.", "f")
    outputs = {name: {"unit": units[name].symbol} if name in units else {} for name in routine.sizes}
    tables = base.spec | {"description": in_words(routine), "function": routine, "outputs": outputs}
    if not routine.takes_arrays or routine.nanoseconds > 1e3:
        tables["run"] = {"trials": int(np.clip(_RUN / routine.nanoseconds, 1_000, 100_000))}
    return base.with_spec(tables)


def function(
    f: Callable[..., Mapping[str, Any]],
    inputs: Any,
    *,
    units: Mapping[str, str] | None = None,
    correlations: Any = None,
    title: str = "",
) -> Study:
    """The study of a Python function.

    A function of plain NumPy is traced, and gives an ordinary formula study. Any other is called in every trial: it
    has numerical derivatives and a searched fuzzy range, and cannot be saved. Its result says why it is called.

    Parameters
    ----------
    f : function
        It takes the inputs by name, in SI units and radians, and returns a dict of outputs in those units too.
        A temperature is in kelvin, and a series is an array. The same inputs must always give the same outputs.
    inputs : dict or pandas table
        As `formula` takes them, with units, as in {"value": "25 m", "sigma": "3 mm"}.
    units : dict
        The unit to report each output in. In a traced function, bare constants take the SI unit that they then need.
    correlations : dict, matrix or pandas table
        As {("a", "b"): 0.5}, or in the order of the inputs, or with their names.
    title : str
        For tables and reports.

    Returns
    -------
    Study

    Raises
    ------
    StudyError
        If units do not fit, or if `f` raises an exception, here or in a run. It then states the inputs.

    Examples
    --------
    >>> import numpy as np
    >>> def height(s, z):
    ...     return {"h": s * np.cos(z) + 1.65}
    >>> inputs = {"s": {"value": "25 m", "sigma": "3 mm"}, "z": {"value": "80 gon", "sigma": "1 mgon"}}
    >>> study = tribrach.function(height, inputs, units={"h": "m"})
    >>> study.to_dict()["outputs"]["h"]["formula"]
    's * cos(z) + 1.65 m'
    >>> round(study.run(1000).outputs["h"]["value"], 4)
    9.3754
    """
    if not callable(f):
        raise StudyError(f"expected a function, not {quoted(f)}. For a formula as text, use tribrach.formula.", "f")
    base = formula({"_unused": "0"}, inputs, correlations=correlations, title=title)
    arguments = arguments_of(base.spec, 1.0)
    routine = Routine(f, arguments.nominal())
    for name in routine.sizes:
        with at(f"outputs.{name[:100]}"):
            check_name(name)
    stated = _units({} if units is None else units, routine)
    errors = arguments.errors.sample(0, _PROBES)
    errors[:, 0] = 0.0
    answers = routine.examine(arguments.at(errors))
    conversions.check_inputs(f, {one.name: one.value.unit for one in arguments.inputs})
    conversions.check_outputs(f, dict(zip(routine.sizes, answers[:, 0].tolist(), strict=True)), stated)
    try:
        study = _traced(base, routine, arguments, stated)
        _check(study, errors[:, : answers.shape[1]], answers)
    except Untraceable as reason:
        routine.reason = str(reason)
        return _called(base, routine, stated)
    return study
