"""The tables of a study that calls a Python function. Only `tribrach.function` can make them."""

from dataclasses import dataclass
from pathlib import Path
from typing import TypedDict

from ...core.mistakes import StudyError, at, choice, flag, table, text
from ...core.work import Work
from ...methods.analysis import Simulated
from ...methods.protocol import Output
from ...models.function.arguments import Arguments
from ...models.function.model import Called
from ...models.function.routine import Routine
from ...quantities.rounding import listed
from ...quantities.units import unit
from ...readers.formula import MOST_OUTPUTS, read_parts
from ...readers.study_tables import Tables
from ...results.details import Details
from ...results.findings import Findings
from ...results.tables import Block, in_full
from . import formula
from .kind import Kind


class CallEntry(TypedDict):
    name: str
    reason: str  # why it is not traced
    arrays: bool  # it is called with many trials at once


@dataclass(frozen=True, kw_only=True)
class CallDetails(Details):
    function: CallEntry


def _routine(spec: Tables) -> Routine:
    if not isinstance(routine := spec["function"], Routine):
        cause = "a study file never names or runs code. Write formulas, or use tribrach.function in Python."
        raise StudyError(cause, "function")
    return routine


def embed(spec: Tables, folder: Path | None) -> Tables:
    _routine(spec)
    return formula.embed(spec, folder)


def arguments_of(spec: Tables, sigma_scale: float) -> Arguments:
    if not spec.get("inputs"):
        raise StudyError("a function needs at least one input.", "inputs")
    inputs, correlations, _ = read_parts(spec | {"outputs": {"unused": "0"}}, sigma_scale)
    return Arguments(inputs, correlations)


def _output(name: str, entry: object) -> Output:
    entry = table(entry, ("unit", "circular", "description"))
    with at("unit"):
        reported = unit(text(entry.get("unit", "")))
    with at("circular"):
        if (circular := flag(entry.get("circular", reported.is_angle))) and not reported.is_angle:
            raise StudyError("only an output in an angle unit can be circular.")
    return Output(name, 0.0, reported, circular)


def build(spec: Tables, sigma_scale: float) -> Called:
    routine, outputs = _routine(spec), []
    with at("outputs"):
        if not 0 < len(stated := table(spec.get("outputs", {}))) <= MOST_OUTPUTS:
            raise StudyError(f"there are {len(stated):,} outputs, but there must be 1 to {MOST_OUTPUTS}.")
    for name, entry in stated.items():
        with at(f"outputs.{name[:100]}"):
            outputs.append(_output(choice(name, routine.sizes, "output"), entry))
    return Called(routine, arguments_of(spec, sigma_scale), outputs)


def details(model: Called, run: Simulated) -> Work[Details]:
    yield 1.0
    routine = model.routine
    entry = CallEntry(name=routine.name, reason=routine.reason, arrays=routine.takes_arrays)
    warnings = []
    if same := [one.name for one in model.inputs if one.same_readings]:
        remedy = "Add the display's resolution as a rectangular input."
        warnings.append(f"The readings of {listed(same)} are all the same, so they give a σ of zero. {remedy}")
    return CallDetails(function=entry, warnings=warnings)


def in_words(routine: Routine) -> str:
    way = "with arrays of trials" if routine.takes_arrays else "once for each trial"
    return (
        f"The Python function {routine.name} is called {way}. It cannot be traced into formulas, as {routine.reason}."
    )


def _tables(result: Findings) -> list[Block]:
    return [*in_full(result), in_words(result.study.spec["function"])]


KIND = Kind(
    keys=("function", "inputs", "correlations", "together", "outputs"),
    build=build,
    embed=embed,
    details=details,
    unsaved=(
        "this study calls a Python function, and a study file or a link never holds or runs code. "
        "Keep the script or notebook that makes it, or write the function in plain NumPy, which is saved as formulas."
    ),
    tables=_tables,
    trial="calls the Python function",
    method=(
        "The function's derivatives are numerical: central differences with Richardson's extrapolation. Its range over "
        "systematic errors is searched from the corners of their bounds, and is not proven."
    ),
)
