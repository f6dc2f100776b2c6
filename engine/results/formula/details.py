"""A formula's series, and the warnings about how it is written."""

import math

from ...core.gravity import Wrong
from ...core.mistakes import quoted
from ...core.work import Work
from ...kernels.formula.tape import Op
from ...methods.analysis import Simulated
from ...models.formula.model import Formula
from ...quantities.rounding import listed
from ..details import Details
from ..entries import Extras


def _doubtful_angles(formula: Formula) -> list[str]:
    """An angle without a unit counts as radians. That is surely a slip beside units, or beyond a full turn."""
    with_units = any(one.value.unit.symbol for one in formula.inputs)
    sizes = {Op.CONSTANT: float, Op.INPUT: lambda k: formula.values[int(k)]}
    calls = [
        quoted(call)
        for call, angle in formula.program.bare_angles
        if with_units or (angle.op in sizes and abs(sizes[angle.op](angle.number)) > math.tau)
    ]
    hint = "If gon or degrees are meant, give that unit; to confirm radians, write rad."
    if not calls:
        return []
    return [f"The angle in {listed(list(dict.fromkeys(calls)))} has no unit, and counts as radians. {hint}"]


def details(formula: Formula, run: Simulated) -> Work[Details]:
    yield 1.0
    series = {target.name: Extras(epochs=target.epochs) for target in formula.program.targets if target.epochs}
    warnings = [*_doubtful_angles(formula), *map(Wrong, formula.program.warnings)]
    if same := [one.name for one in formula.inputs if one.same_readings]:
        remedy = "Add the display's resolution as a rectangular input."
        warnings.append(f"The readings of {listed(same)} are all the same, so they give a σ of zero. {remedy}")
    return Details(outputs=series, warnings=warnings)
